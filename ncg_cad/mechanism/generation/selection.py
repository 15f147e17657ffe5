"""From a stage as it is described to one whose tooth count and pitch curve are settled.

Most descriptions settle both at once. Where the count is left open, or a drawing may be rounded or
fitted more or less, the choices are tried in order with real teeth, and the first that runs well is taken.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ncg_cad.base import limits, progress
from ncg_cad.base.errors import DesignError, InputError, LowContactRatioError, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.profile_shifts import shifts_for_distance
from ncg_cad.mechanism.solved.solver import solve_stage
from ncg_cad.mechanism.solved.stage import GearSet
from ncg_cad.pitch.curves import CurveRequirements, CurveShape
from ncg_cad.pitch.kinds.existing import Existing
from ncg_cad.pitch.rolling.gear_pair import MatePosition, PairTransmission
from ncg_cad.pitch.rolling.polar import PolarCurve

from .cache import Cache, find_cached_selection
from .existing_gear import solve_existing_stage
from .generated_teeth import GeneratedTeeth
from .tooth_generation import generate_and_check

_SIZE_TOLERANCE = 1e-4  # relatively: a centre distance that was typed to five digits
_CANDIDATE_COUNTS = 4


class _SizeConflictError(InputError, DesignError):
    """A slip in the input, which can be given advice as a fault of the design is."""


class PlaneSolution(NamedTuple):
    gear_set: GearSet
    generated: GeneratedTeeth | None = None  # their teeth, if those were needed to choose them


class _LowContactCandidate(NamedTuple):
    """A choice that has less contact than is wanted."""

    max_contact_ratio: float  # its contact ratio
    gear_set: GearSet
    generate_teeth: Callable[[float], GeneratedTeeth]  # its teeth, by the least contact ratio that is of use


def select_solution(stage: Stage, hand: int, cache: Cache) -> PlaneSolution:
    if before := find_cached_selection(stage, cache):
        bodies = {key: getattr(stage, key) for key in ("driver", "mate")}
        return PlaneSolution(GearSet((solve_stage(before.description.replace(**bodies), before.shape, hand),)))
    solution = _resolve_stage(stage, hand)
    # Such a shift is rare in this convention, and usual in the other. A centre distance would have told them apart.
    if stage.ring_sign_changes and min(stage.shifts[1], sum(stage.shifts)) > 1e-9 and not stage.center_distance:
        facts = {"shift": stage.shifts[1], "distance": solution.gear_set.first_stage.center_distance}
        return _with_finding(solution, Finding("ring-shift-sign", facts, [stage.ring_sign_changes]))
    return solution


def _with_finding(solution: PlaneSolution, finding: Finding) -> PlaneSolution:
    lead = solution.gear_set.first_stage
    told = replace(lead, input=replace(lead.input, shape=lead.shape.with_finding(finding)))
    return PlaneSolution(GearSet((told,)), solution.generated)


def _resolve_stage(stage: Stage, hand: int) -> PlaneSolution:
    if stage.diametral_pitch:
        stage = stage.replace(module=stage.normal_module, diametral_pitch=None)
    if isinstance(stage.pitch, Existing):
        return PlaneSolution(GearSet((solve_existing_stage(stage, stage.pitch, hand),)))
    if stage.teeth is None:
        return _select_tooth_count(stage, hand)
    if stage.module and stage.center_distance:
        return _solve_with_both_sizes(stage, hand, stage.module, stage.center_distance)
    return _first_working_solution(
        [partial(_solve_with_shape, stage, hand, shape) for shape in _candidate_shapes(stage, stage.driver_teeth)]
    )


def _candidate_shapes(stage: Stage, teeth: int) -> list[Callable[[], CurveShape]]:
    ratio = stage.requested_ratio
    if stage.internal and (ratio <= 1 if ratio else not stage.curve.is_motion_law):
        raise DesignError(
            "a ring must turn more slowly than its driver",
            code="ring-too-fast",
            ideas=[[{"turns": f"{n}:1"} for n in (2, 3, 4)]],
        )
    with errors_under_key("pitch"):
        return stage.curve.candidate_shapes(
            CurveRequirements(
                ratio,
                stage.internal,
                teeth,
                stage.rack is not None,
                is_sized_by_module=bool(stage.module and stage.teeth),
            )
        )


def _solve_with_shape(stage: Stage, hand: int, shape: Callable[[], CurveShape]) -> PlaneSolution:
    with errors_under_key("pitch"):
        found = shape()
        if found.reading and found.reading.unknown_unit_message and not (stage.module or stage.center_distance):
            raise InputError(
                found.reading.unknown_unit_message, otherwise="convert it, or let `module` and `teeth` set the size"
            )
    return PlaneSolution(GearSet((solve_stage(stage, found, hand),)))


def _first_working_solution(choices: Sequence[Callable[[], PlaneSolution]]) -> PlaneSolution:
    """Or else the one that drives with most contact; or else the first, with all of its faults."""
    if len(choices) == 1:
        return choices[0]()
    first: PlaneSolution | DesignError | None = None
    short_of_contact: list[_LowContactCandidate] = []
    for number, choice in enumerate(choices, 1):
        progress.report_step(f"trying teeth on pitch curve {number} of {len(choices)}")
        try:
            solution = choice()
        except DesignError as error:
            first = first or error
            continue
        # Clearing tips that collide is slow, and worth it only to keep the curve that the user gave.
        is_first = first is None
        first = first or solution
        shape = solution.gear_set.first_stage.shape
        made = partial(_generate_teeth, solution, is_first and shape.overlap_fraction is None)
        try:
            generated = made(shape.target_contact_ratio)
            if generated.drives_continuously and generated.contact_ratio >= shape.target_contact_ratio:
                return PlaneSolution(solution.gear_set, generated)
            short_of_contact += [
                _LowContactCandidate(generated.contact_ratio, solution.gear_set, made)
            ] * generated.drives_continuously
        except LowContactRatioError as slip:
            short_of_contact.append(_LowContactCandidate(slip.at_most, solution.gear_set, made))
        except DesignError:
            continue
    if best := _best_contact_solution(short_of_contact):
        return best
    if isinstance(first, PlaneSolution):
        return first
    raise first or DesignError("no tooth count fits", code="teeth-not-whole")


def _best_contact_solution(choices: Sequence[_LowContactCandidate]) -> PlaneSolution | None:
    """Of those that drive. Teeth are made only for one that may beat the best so far."""
    best, least = None, 1.0
    for choice in sorted(choices, key=lambda own: -own.max_contact_ratio):
        with suppress(DesignError):
            if choice.max_contact_ratio < least or not (generated := choice.generate_teeth(least)).drives_continuously:
                continue
            if best is None or generated.contact_ratio > least:
                best = PlaneSolution(choice.gear_set, generated)
                least = generated.contact_ratio
    return best


def _generate_teeth(solution: PlaneSolution, clear_tips: bool, least_contact: float) -> GeneratedTeeth:
    gears, generated = solution
    return generated or generate_and_check(
        gears.blanks, gears.meshes, shorten_tips=clear_tips, min_contact_ratio=least_contact
    )


def _solve_with_both_sizes(stage: Stage, hand: int, module: float, distance: float) -> PlaneSolution:
    solution = _resolve_stage(stage.replace(module=None), hand)
    found = solution.gear_set.first_stage.tooling.module
    if abs(found / module - 1) <= (
        1e-9 if stage.can_change_center_distance and not isinstance(stage.shift, tuple) else _SIZE_TOLERANCE
    ):
        return solution
    if (
        stage.can_change_center_distance
        and not isinstance(stage.shift, tuple)
        and (shifts := shifts_for_distance(stage, found / module))
    ):
        return _resolve_stage(stage.replace(center_distance=None, shift=shifts), hand)
    needed = float(f"{distance * module / found:.7g}")
    raise _SizeConflictError(
        f"a module of {module:g} and center_distance = {distance:g} disagree: that module puts the shafts "
        f"{needed:g} mm apart",
        code="keys-conflict",
        ideas=[[{"center_distance": needed}], [{"module": float(f"{found:.7g}")}]],
        otherwise="leave out one of them, or leave out `teeth` to have the count chosen",
    )


def _select_tooth_count(stage: Stage, hand: int) -> PlaneSolution:
    """The size is kept, and the module adjusted to the nearest count that works."""
    assert stage.module is not None
    exact = 60.0
    for _ in range(2):  # a drawing's corners, and so its length, depend a little on the count
        shape = _first_solvable_shape(stage, max(round(exact), limits.MIN_TEETH))
        curve = PolarCurve.from_shape(shape, stage.curve.sector, stage.curve.symmetry)
        if stage.center_distance:
            side: MatePosition = "outside" if stage.internal else "beside"
            curve = PairTransmission(curve, shape.ratio, side, distance=stage.center_distance).curve
        exact = curve.total_length / (math.pi * stage.module * stage.trace.transverse_factor)
        if exact > limits.MAX_TEETH:
            raise InputError(
                f"a module of {stage.module:g} makes {exact:.0f} teeth, over the limit of {limits.MAX_TEETH}; "
                "use a larger one",
                code="over-limit",
            )
    # The mate's count must be whole too.
    step = getattr(shape.ratio, "denominator", 1) if stage.curve.sector is None else 1
    step = math.lcm(step, curve.lobes if curve.is_stepped else 1)
    near = range(max(round(exact / step) - _CANDIDATE_COUNTS, 1) * step, limits.MAX_TEETH + 1, step)[
        : 2 * _CANDIDATE_COUNTS + 1
    ]
    counts = sorted(near, key=lambda count: abs(count - exact))[:_CANDIDATE_COUNTS]
    solution = _first_working_solution(
        [partial(_resolve_stage, stage.replace(teeth=count, module=None), hand) for count in counts]
    )
    chosen = solution.gear_set.first_stage
    if abs(chosen.tooling.module / stage.module - 1) <= _SIZE_TOLERANCE:
        return solution
    teeth = chosen.description.driver_teeth
    module = chosen.tooling.module
    return _with_finding(solution, Finding.from_facts("teeth-chosen", teeth=teeth, module=module, asked=stage.module))


def _first_solvable_shape(stage: Stage, teeth: int) -> CurveShape:
    """The most faithful that can be solved at all."""
    shapes = _candidate_shapes(stage, teeth)
    for shape in shapes:
        with suppress(DesignError):
            return shape()
    with errors_under_key("pitch"):
        return shapes[0]()  # for its error
