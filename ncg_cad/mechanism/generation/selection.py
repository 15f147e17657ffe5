"""Settle the tooth count and the pitch curve of a stage, and solve it.

Most descriptions leave no choice. But the tooth count may be left open, or a drawing may be rounded or fitted to a
greater or lesser degree. The candidates are then tried in order with real teeth, and the first that runs well is taken.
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
from ncg_cad.base.formatting import format_number
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.profile_shifts import shifts_for_distance
from ncg_cad.mechanism.solved.solver import solve_stage
from ncg_cad.mechanism.solved.stage import GearSet
from ncg_cad.pitch.curves import CurveRequirements, CurveShape
from ncg_cad.pitch.kinds.existing import Existing
from ncg_cad.pitch.rolling.gear_pair import MatePosition, PairTransmission
from ncg_cad.pitch.rolling.polar import PolarCurve

from .cache import Cache, find_cached_selection
from .generated_teeth import GeneratedTeeth
from .tooth_generation import generate_and_check

# Two modules agree if they differ by less than this fraction. It allows for a centre distance typed to five digits.
_SIZE_TOLERANCE = 1e-4
_TOOTH_COUNTS_TRIED = 4  # the number of tooth counts that are tried if `teeth` is left out


class _SizeConflictError(InputError, DesignError):
    """The module and the centre distance disagree. This is an error of input, but it gets advice like a DesignError."""


class PlaneSolution(NamedTuple):
    """The solved stages of a plane, with their teeth if those had to be generated to choose among candidates."""

    gear_set: GearSet
    generated: GeneratedTeeth | None = None  # without crowning and tip relief


class _LowContactCandidate(NamedTuple):
    """A candidate whose contact ratio is below its target, and which is kept in case none does better."""

    max_contact_ratio: float  # its contact ratio, or an upper bound on that if the check stopped early
    gear_set: GearSet
    generate_teeth: Callable[[float], GeneratedTeeth]  # returns its teeth, given the lowest contact ratio of interest


def select_solution(stage: Stage, rotation_sense: int, cache: Cache) -> PlaneSolution:
    """Solve the first stage of a plane, choosing its tooth count and its pitch curve where those are left open.

    A choice in the `cache` is reused if it was made for a stage that differs only in its bodies.
    """
    if cached := find_cached_selection(stage, cache):
        bodies = {key: getattr(stage, key) for key in ("driver", "mate")}
        return PlaneSolution(
            GearSet((solve_stage(cached.description.replace(**bodies), cached.shape, rotation_sense),))
        )
    solution = _resolve_stage(stage, rotation_sense)
    # A positive shift on a ring, with a positive sum of shifts, is rare in ISO's sign convention and usual in AGMA's.
    # So warn of it, unless there is a centre distance, which would have shown up a wrong sign.
    if stage.ring_sign_changes and min(stage.shifts[1], sum(stage.shifts)) > 1e-9 and not stage.center_distance:
        facts = {"shift": stage.shifts[1], "distance": solution.gear_set.first_stage.center_distance}
        return _with_finding(solution, Finding("ring-shift-sign", facts, [stage.ring_sign_changes]))
    return solution


def _with_finding(solution: PlaneSolution, finding: Finding) -> PlaneSolution:
    """Return a one-stage solution with a finding added to those of its pitch curve."""
    stage = solution.gear_set.first_stage
    stage_with_finding = replace(stage, input=replace(stage.input, shape=stage.shape.with_finding(finding)))
    return PlaneSolution(GearSet((stage_with_finding,)), solution.generated)


def _resolve_stage(stage: Stage, rotation_sense: int) -> PlaneSolution:
    """Solve a stage by the method that suits the keys which it gives for its size and its teeth."""
    if stage.diametral_pitch:
        stage = stage.replace(module=stage.normal_module, diametral_pitch=None)
    if isinstance(stage.pitch, Existing):
        from .existing_gear import solve_existing_stage

        return PlaneSolution(GearSet((solve_existing_stage(stage, stage.pitch, rotation_sense),)))
    if stage.teeth is None:
        return _select_tooth_count(stage, rotation_sense)
    if stage.module and stage.center_distance:
        return _solve_with_both_sizes(stage, rotation_sense, stage.module, stage.center_distance)
    return _first_working_solution(
        [
            partial(_solve_with_shape, stage, rotation_sense, make_shape)
            for make_shape in _candidate_shapes(stage, stage.driver_teeth)
        ]
    )


def _candidate_shapes(stage: Stage, tooth_count: int) -> list[Callable[[], CurveShape]]:
    """Return a function for each pitch curve that the driver may have, with the most faithful to the user's first.

    DesignError is raised if the mate is a ring that would not turn more slowly than its driver.
    """
    ratio = stage.requested_ratio
    # If no ratio is given, a law of motion may supply one. Any other curve gets 1:1.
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
                tooth_count,
                stage.rack is not None,
                is_sized_by_module=bool(stage.module and stage.teeth),
            )
        )


def _solve_with_shape(stage: Stage, rotation_sense: int, make_shape: Callable[[], CurveShape]) -> PlaneSolution:
    """Solve a stage with one candidate pitch curve. Raise InputError if its size would rest on an unknown unit."""
    with errors_under_key("pitch"):
        shape = make_shape()
        if shape.reading and shape.reading.unknown_unit_message and not (stage.module or stage.center_distance):
            raise InputError(
                shape.reading.unknown_unit_message, otherwise="convert it, or let `module` and `teeth` set the size"
            )
    return PlaneSolution(GearSet((solve_stage(stage, shape, rotation_sense),)))


def _first_working_solution(candidates: Sequence[Callable[[], PlaneSolution]]) -> PlaneSolution:
    """Solve the candidates in order, and return the first whose teeth drive with its target contact ratio.

    If none does, return the one that drives with the highest contact ratio. If none drives at all, return the first
    with all of its faults, or raise its error. A single candidate is returned without generating its teeth.
    """
    if len(candidates) == 1:
        return candidates[0]()
    first_outcome: PlaneSolution | DesignError | None = None
    low_contact: list[_LowContactCandidate] = []
    for number, solve_candidate in enumerate(candidates, 1):
        progress.report_step(f"trying teeth on pitch curve {number} of {len(candidates)}")
        try:
            solution = solve_candidate()
        except DesignError as error:
            first_outcome = first_outcome or error
            continue
        # Shortening tips that collide is slow. It is worth doing only to keep the curve that the user gave, which is
        # the first candidate unless that was fitted.
        is_first = first_outcome is None
        first_outcome = first_outcome or solution
        shape = solution.gear_set.first_stage.shape
        generate = partial(_generate_teeth, solution, is_first and shape.overlap_fraction is None)
        try:
            generated = generate(shape.target_contact_ratio)
            if generated.drives_continuously and generated.contact_ratio >= shape.target_contact_ratio:
                return PlaneSolution(solution.gear_set, generated)
            if generated.drives_continuously:
                low_contact.append(_LowContactCandidate(generated.contact_ratio, solution.gear_set, generate))
        except LowContactRatioError as shortfall:
            low_contact.append(_LowContactCandidate(shortfall.at_most, solution.gear_set, generate))
        except DesignError:
            continue
    if best := _best_contact_solution(low_contact):
        return best
    if isinstance(first_outcome, PlaneSolution):
        return first_outcome
    raise first_outcome or DesignError(
        f"no tooth count up to {limits.MAX_TEETH} gives both gears a whole number of teeth",
        code="teeth-not-whole",
        otherwise="use smaller numbers in `turns`",
    )


def _best_contact_solution(candidates: Sequence[_LowContactCandidate]) -> PlaneSolution | None:
    """Return the candidate that drives continuously with the highest contact ratio, or None if none drives.

    A candidate's teeth are generated only if its upper bound shows that it may beat the best so far.
    """
    best, ratio_to_beat = None, 1.0
    for candidate in sorted(candidates, key=lambda candidate: -candidate.max_contact_ratio):
        if candidate.max_contact_ratio < ratio_to_beat:
            continue
        with suppress(DesignError):
            generated = candidate.generate_teeth(ratio_to_beat)
            if generated.drives_continuously and (best is None or generated.contact_ratio > ratio_to_beat):
                best = PlaneSolution(candidate.gear_set, generated)
                ratio_to_beat = generated.contact_ratio
    return best


def _generate_teeth(solution: PlaneSolution, shorten_tips: bool, min_contact_ratio: float) -> GeneratedTeeth:
    """Return the teeth that a solution has already, or else generate and check them."""
    gear_set, generated = solution
    return generated or generate_and_check(
        gear_set.blanks, gear_set.meshes, shorten_tips=shorten_tips, min_contact_ratio=min_contact_ratio
    )


def _solve_with_both_sizes(stage: Stage, rotation_sense: int, module: float, center_distance: float) -> PlaneSolution:
    """Solve a stage that gives its tooth count, its module and its centre distance, although two of them fix the third.

    If they disagree, a round involute pair gets the profile shifts that reconcile them, unless both of its shifts are
    given. Any other disagreement raises an error.
    """
    solution = _resolve_stage(stage.replace(module=None), rotation_sense)
    implied_module = solution.gear_set.first_stage.tooling.module
    can_choose_shifts = stage.can_change_center_distance and not isinstance(stage.shift, tuple)
    tolerance = 1e-9 if can_choose_shifts else _SIZE_TOLERANCE
    if abs(implied_module / module - 1) <= tolerance:
        return solution
    if can_choose_shifts and (shifts := shifts_for_distance(stage, implied_module / module)):
        return _resolve_stage(stage.replace(center_distance=None, shift=shifts), rotation_sense)
    implied_distance = float(f"{center_distance * module / implied_module:.7g}")
    raise _SizeConflictError(
        f"a module of {format_number(module, 6)} and a centre distance of {format_number(center_distance, 6)} mm "
        f"disagree, since that module puts the shafts {format_number(implied_distance, 6)} mm apart",
        code="keys-conflict",
        ideas=[[{"center_distance": implied_distance}], [{"module": float(f"{implied_module:.7g}")}]],
        otherwise="leave out one of them, or leave out `teeth` to have the count chosen",
    )


def _select_tooth_count(stage: Stage, rotation_sense: int) -> PlaneSolution:
    """Solve a stage that leaves out `teeth`, with the count that works and is nearest to what its module gives.

    The size of the gears is kept, and the module is adjusted to the count. A finding reports a noticeable adjustment.
    """
    assert stage.module is not None
    fractional_count = 60.0  # a first guess
    for _ in range(2):  # A drawing's rounded corners, and so its length, depend a little on the count.
        shape = _first_solvable_shape(stage, max(round(fractional_count), limits.MIN_TEETH))
        curve = PolarCurve.from_shape(shape, stage.curve.sector, stage.curve.symmetry)
        if stage.center_distance:
            mate_position: MatePosition = "outside" if stage.internal else "beside"
            curve = PairTransmission(curve, shape.ratio, mate_position, distance=stage.center_distance).curve
        fractional_count = curve.total_length / (math.pi * stage.module * stage.trace.transverse_factor)
        if fractional_count > limits.MAX_TEETH:
            raise InputError(
                f"a module of {format_number(stage.module, 6)} gives the driver {fractional_count:.0f} teeth, "
                f"which is over the limit of {limits.MAX_TEETH}; use a larger module",
                code="over-limit",
            )
    # The count must be a multiple of `step`, so that the mate and each stepped lobe have whole numbers of teeth too.
    step = getattr(shape.ratio, "denominator", 1) if stage.curve.sector is None else 1
    step = math.lcm(step, curve.lobes if curve.is_stepped else 1)
    lowest_count = max(round(fractional_count / step) - _TOOTH_COUNTS_TRIED, 1) * step
    nearby_counts = range(lowest_count, limits.MAX_TEETH + 1, step)[: 2 * _TOOTH_COUNTS_TRIED + 1]
    counts = sorted(nearby_counts, key=lambda count: abs(count - fractional_count))[:_TOOTH_COUNTS_TRIED]
    solution = _first_working_solution(
        [partial(_resolve_stage, stage.replace(teeth=count, module=None), rotation_sense) for count in counts]
    )
    chosen = solution.gear_set.first_stage
    if abs(chosen.tooling.module / stage.module - 1) <= _SIZE_TOLERANCE:
        return solution
    teeth = chosen.description.driver_teeth
    module = chosen.tooling.module
    return _with_finding(solution, Finding.from_facts("teeth-chosen", teeth=teeth, module=module, asked=stage.module))


def _first_solvable_shape(stage: Stage, tooth_count: int) -> CurveShape:
    """Return the most faithful candidate pitch curve that can be computed at all, or raise the error of the first."""
    shape_makers = _candidate_shapes(stage, tooth_count)
    for make_shape in shape_makers:
        with suppress(DesignError):
            return make_shape()
    with errors_under_key("pitch"):
        return shape_makers[0]()  # This failed above, and is called again to raise its error.
