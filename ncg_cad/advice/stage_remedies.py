"""The remedies for a stage that is refused or loses contact, and their translation into the keys that it uses."""

import math
from fractions import Fraction

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import InputError, NcgError, ToothError
from ncg_cad.base.numeric import round_up
from ncg_cad.mechanism.description.stage import INCH, Stage
from ncg_cad.mechanism.generation.tooth_counts import more_teeth_changes
from ncg_cad.mechanism.solved.planet_counts import changes_with_ring_count
from ncg_cad.mechanism.solved.stage import SolvedStage

# If the pressure angles are within this range, in degrees, no other pressure angle is likely to do better.
_USUAL_PRESSURE_ANGLES = (19, 29)


def propose_remedies(stage: Stage, solved: SolvedStage | None, error: NcgError | None) -> tuple[Remedies, Remedies]:
    """Return the likely remedies for a stage, with those nearest to the cause first, and then the last resorts.

    The last resorts change more than the user may want, so they are tried only if no likely remedy works. `solved` is
    None if the stage could not be solved, and `error` is None if the fault is a loss of contact.
    """
    error_remedies = [*filter(None, [stage.ring_sign_changes]), *(error.ideas if error else [])]
    # A stage without a `pitch` takes its teeth from an earlier stage, so it has no keys that change them.
    if stage.pitch is None or isinstance(error, InputError):
        return error_remedies, []
    if error is not None and not isinstance(error, ToothError):
        # If the curve could not be solved, the curve's remedies may help: `fit` may cure any fault of a drawn shape.
        return error_remedies + (stage.pitch.remedies(None) if solved is None and not error.ideas else []), []
    # The fault is in the teeth. An unusually large shift or backlash is the first suspect.
    unusual_key_remedies: Remedies = [
        [{"shift": 0}] if max(map(abs, stage.shifts)) > 0.3 else [],
        [{"backlash": round_up(solved.tooling.module / 20, 2)}]
        if solved and stage.backlash > solved.tooling.module / 4
        else [],
    ]
    curve_remedies = stage.pitch.remedies(solved.shape if solved else None)
    general_remedies = [
        *unusual_key_remedies,
        *curve_remedies,
        _larger_ring_changes(stage, solved),
        more_teeth_changes(stage, solved),
    ]
    # Changes to the cutter come before those, unless the cutter has the usual proportions already.
    has_usual_cutter = solved and all(
        _USUAL_PRESSURE_ANGLES[0] < angle < _USUAL_PRESSURE_ANGLES[1] for angle in solved.pressure_angles
    )
    has_usual_cutter = has_usual_cutter and getattr(stage.cutter, "addendum", 1) == 1
    likely_remedies = (
        [*error_remedies, *general_remedies, *stage.cutter.remedies()]
        if has_usual_cutter
        else [*error_remedies, *stage.cutter.remedies(), *general_remedies]
    )
    return likely_remedies, [
        *stage.cutter.sharp_curve_remedies(),
        *stage.trace.remedies(),
        *stage.pitch.rounder_remedies(),
    ]


def _larger_ring_changes(stage: Stage, solved: SolvedStage | None) -> list[Changes]:
    """Return changes of `turns` that give a ring ever more teeth, so that its tips clear those of its pinion.

    There are none unless the stage is a solved pair of a whole ring and its pinion.
    """
    if not stage.internal or solved is None or not solved.transmission.curve.is_full_turn:
        return []
    z_pinion, z_ring = solved.driver.teeth, solved.mate.teeth
    # Each lobe of the ring has as many teeth as a lobe of the pinion. A round pair may have any counts.
    step = z_pinion // math.gcd(z_pinion, solved.transmission.curve.lobes) if solved.transmission.curve.lobes else 1
    # Each count exceeds the pinion's by at least the `surplus`, and the present ring's by at least a fifth of that.
    ring_counts = sorted(
        {
            step * math.ceil(max(z_ring + surplus / 5, z_pinion + surplus) / step)
            for surplus in (9, 12, 20, z_pinion, 2 * z_pinion)
        }
    )
    return [{"turns": "{}:{}".format(*Fraction(count, z_pinion).as_integer_ratio())} for count in ring_counts]


def alters_existing_gear(stage: Stage, changes: Changes) -> bool:
    """Return whether the stage's driver is an existing gear, and these changes would give it other teeth."""
    tooth_keys = ("teeth", "module", "center_distance", "diametral_pitch", "shift", "cutter", "trace")
    return bool(stage.pitch and stage.pitch.is_existing_gear) and any(
        key.partition(".")[0] in tooth_keys for key in changes
    )


def in_stage_keys(stage: Stage, changes: Changes) -> Changes:
    """Return the changes, rewritten in the keys and the form in which this stage gives its size and its teeth.

    If the stage gives a diametral pitch, a new module becomes a new diametral pitch. If it gives the tooth counts of
    both gears, a new count or new turns become a new pair of counts.
    """
    if stage.diametral_pitch and "module" in changes:
        diametral_pitch = float(f"{INCH / changes['module']:.7g}")
        changes = {key: value for key, value in changes.items() if key != "module"} | {
            "diametral_pitch": diametral_pitch
        }
    if stage.planets and isinstance(stage.teeth, tuple):
        return changes_with_ring_count(stage, changes)
    if (
        not isinstance(stage.teeth, tuple)
        or not changes.keys() & {"teeth", "turns"}
        or isinstance(changes.get("teeth"), list)
    ):
        return changes
    ratio = Fraction(changes["turns"].replace(":", "/")) if "turns" in changes else stage.requested_ratio or Fraction(1)
    # The driver's count is rounded up until the mate's is whole too. `turns` is kept only if the stage gives it.
    driver_teeth = ratio.denominator * math.ceil(changes.get("teeth", stage.teeth[0]) / ratio.denominator)
    kept_changes = {key: value for key, value in changes.items() if key != "turns" or stage.turns}
    return kept_changes | {"teeth": [driver_teeth, int(driver_teeth * ratio)]}


def applicable_remedies(stage: Stage, remedies: Remedies) -> Remedies:
    """Return the remedies in the keys that this stage uses, without any changes that would alter an existing gear."""
    rewritten = ([in_stage_keys(stage, changes) for changes in remedy] for remedy in remedies)
    return [[changes for changes in remedy if not alters_existing_gear(stage, changes)] for remedy in rewritten]
