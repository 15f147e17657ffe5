"""Ideas for a stage that is refused or loses contact, with those nearest the cause first."""

import math
from fractions import Fraction

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import InputError, NcgError, ToothError
from ncg_cad.base.numeric import round_up
from ncg_cad.mechanism.description.stage import INCH, Stage
from ncg_cad.mechanism.generation.tooth_counts import more_teeth_changes
from ncg_cad.mechanism.solved.planet_counts import changes_with_ring_count
from ncg_cad.mechanism.solved.stage import SolvedStage

_USUAL_PRESSURE_ANGLES = (19, 29)  # degrees: no other pressure angle is likely to do better


def propose_remedies(stage: Stage, solved: SolvedStage | None, fault: NcgError | None) -> tuple[Remedies, Remedies]:
    """What to try first, and what only if none of that works, since it changes more than the user may want."""
    of_fault = [*filter(None, [stage.ring_sign_changes]), *(fault.ideas if fault else [])]
    if stage.pitch is None or isinstance(fault, InputError):  # the first has the teeth of an earlier stage
        return of_fault, []
    if fault is not None and not isinstance(fault, ToothError):
        # Any fault of a drawing's shape is one that `fit` may cure.
        return of_fault + (stage.pitch.remedies(None) if solved is None and not fault.ideas else []), []
    unusual: Remedies = [
        [{"shift": 0}] if max(map(abs, stage.shifts)) > 0.3 else [],
        [{"backlash": round_up(solved.tooling.module / 20, 2)}]
        if solved and stage.backlash > solved.tooling.module / 4
        else [],
    ]
    of_the_curve = stage.pitch.remedies(solved.shape if solved else None)
    others = [*unusual, *of_the_curve, _larger_ring_changes(stage, solved), more_teeth_changes(stage, solved)]
    is_sound = solved and all(
        _USUAL_PRESSURE_ANGLES[0] < angle < _USUAL_PRESSURE_ANGLES[1] for angle in solved.pressure_angles
    )
    is_sound = is_sound and getattr(stage.cutter, "addendum", 1) == 1
    direct = (
        [*of_fault, *others, *stage.cutter.remedies()] if is_sound else [*of_fault, *stage.cutter.remedies(), *others]
    )
    return direct, [*stage.cutter.sharp_curve_remedies(), *stage.trace.remedies(), *stage.pitch.rounder_remedies()]


def _larger_ring_changes(stage: Stage, solved: SolvedStage | None) -> list[Changes]:
    """A ring's tips clear its pinion's when it has enough teeth more."""
    if not stage.internal or solved is None or not solved.transmission.curve.is_full_turn:
        return []
    pinion, ring = solved.driver.teeth, solved.mate.teeth
    # Each lobe of the ring has as many teeth as one of the pinion's; a round pair may have any counts.
    step = pinion // math.gcd(pinion, solved.transmission.curve.lobes) if solved.transmission.curve.lobes else 1
    larger = sorted(
        {step * math.ceil(max(ring + more / 5, pinion + more) / step) for more in (9, 12, 20, pinion, 2 * pinion)}
    )
    return [{"turns": "{}:{}".format(*Fraction(count, pinion).as_integer_ratio())} for count in larger]


def alters_existing_gear(stage: Stage, idea: Changes) -> bool:
    of_teeth = ("teeth", "module", "center_distance", "diametral_pitch", "shift", "cutter", "trace")
    return bool(stage.pitch and stage.pitch.is_existing_gear) and any(key.partition(".")[0] in of_teeth for key in idea)


def in_stage_keys(stage: Stage, idea: Changes) -> Changes:
    """A stage that gives both tooth counts must be told of a new count, or new turns, in the same way.

    So must one that gives a diametral pitch of a new module.
    """
    if stage.diametral_pitch and "module" in idea:
        pitch = float(f"{INCH / idea['module']:.7g}")
        idea = {key: value for key, value in idea.items() if key != "module"} | {"diametral_pitch": pitch}
    if stage.planets and isinstance(stage.teeth, tuple):
        return changes_with_ring_count(stage, idea)
    if (
        not isinstance(stage.teeth, tuple)
        or not idea.keys() & {"teeth", "turns"}
        or isinstance(idea.get("teeth"), list)
    ):
        return idea
    ratio = Fraction(idea["turns"].replace(":", "/")) if "turns" in idea else stage.requested_ratio or Fraction(1)
    own = ratio.denominator * math.ceil(idea.get("teeth", stage.teeth[0]) / ratio.denominator)
    rest = {key: value for key, value in idea.items() if key != "turns" or stage.turns}
    return rest | {"teeth": [own, int(own * ratio)]}


def applicable_remedies(stage: Stage, ideas: Remedies) -> Remedies:
    """The ideas in the keys that this stage uses, less those that would change a gear that exists."""
    in_its_terms = ([in_stage_keys(stage, idea) for idea in remedy] for remedy in ideas)
    return [[idea for idea in remedy if not alters_existing_gear(stage, idea)] for remedy in in_its_terms]
