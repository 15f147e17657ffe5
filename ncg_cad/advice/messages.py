"""The words that go with advice: its side effects, or the reason why there is none."""

import math
from dataclasses import replace

from ncg_cad.base.advice import Advice
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.pitch.kinds.named import Circle
from ncg_cad.pitch.sampling import format_angle

from .budget import EffortAccount

NO_VALUE_WORKS = "none of the changes that were tried is enough on its own, so several keys must change together"
_NOT_TRIED = "no remedy was tried, because the trials would take too much computing time for a minor warning"
_NOTHING_WORKS = "no change to one or two keys was found that cures it"
_BUDGET_EXHAUSTED = "no cure was found within the computing time that the search is allowed"
_NOTHING_AVOIDS = "no simple change was found that avoids it"
_NOTHING_CURES = "no change was found that cures it"
_STALL_SPEED_FRACTION = 0.05  # a mate nearly stalls if it slows to this fraction of its mean speed


def no_tooth_advice_message(stage: Stage, account: EffortAccount) -> str:
    """Return the way out for teeth that fail or lose contact, for use if the search found no advice.

    It is "" if the budget allows no trials, since no search was then made.
    """
    if not account.budget.allows_trials:
        return ""
    outcome = _BUDGET_EXHAUSTED if account.is_exhausted else _NOTHING_WORKS
    if stage.pitch and stage.pitch.is_existing_gear:
        return f"{outcome}, so try a larger mate with `turns`, or design a new pair in place of the old gear"
    if isinstance(stage.pitch, Circle):
        return f"{outcome}, so change the cutter and the numbers of teeth together"
    return f"{outcome}, so make the pitch curve itself gentler"


def works_only_alone_message(advice: Advice) -> str:
    """Return the way out for a stage whose advice works for that stage alone, but not within its train."""
    return f"{advice} cures the stage on its own but not in this train, so rearrange the stages too"


def attach_advice(finding: Finding, advice: tuple[Advice, ...], was_tried: bool) -> Finding:
    """Return the finding with its advice, or else with a note that says why it has none.

    `was_tried` is False if there were remedies to try, but the budget allowed no trial.
    """
    minor_note = _NOTHING_AVOIDS if was_tried else _NOT_TRIED
    note = _NOTHING_CURES if finding.is_grave else minor_note
    return replace(finding, advice=advice, no_advice_note="" if advice else note)


def describe_near_stall(solved: SolvedStage) -> str:
    """Return a clause that says where the mate slows so much that no teeth could follow, or "" if it never does."""
    phi = solved.transmission.curve.phi
    speed_over_mean = solved.transmission.speed(phi) * float(solved.transmission.ratio)
    if speed_over_mean.min() > _STALL_SPEED_FRACTION:
        return ""
    return (
        f"the mate almost stops when the driver is at {format_angle(phi[speed_over_mean.argmin()])}, "
        f"where it has only {format_number(100 * speed_over_mean.min(), 1)} % of its mean speed"
    )


def describe_side_effects(before: SolvedStage | None, after: SolvedStage, contact_ratio: float) -> str:
    """Return the effect of a change in a few words, such as "contact ratio 1.42, centre distance 60 mm".

    The new contact ratio is always given. So is any departure from the user's pitch curve, and any noticeable change in
    the centre distance, the module or the ratio. If `before` is None, only the centre distance of those three is given.
    """
    effects = [f"contact ratio {math.floor(100 * contact_ratio) / 100:.2f}"]
    if after.shape.overlap_fraction is not None:
        effects.append(f"likeness {after.shape.overlap_fraction:.2f}")
    elif after.shape.max_deviation * after.transmission.curve.scale > after.description.tolerance:
        effects.append(f"curve moved {format_number(after.shape.max_deviation * after.transmission.curve.scale, 2)} mm")
    if before is None or not math.isclose(before.center_distance, after.center_distance, rel_tol=1e-3):
        effects.append(f"centre distance {format_number(after.center_distance, 5)} mm")
    if before and not math.isclose(before.tooling.module, after.tooling.module, rel_tol=0.01):
        effects.append(f"module {format_number(after.tooling.module, 3)}")
    if before and not all(
        math.isclose(old, new, rel_tol=0.02)
        for old, new in zip(before.transmission.ratio_range, after.transmission.ratio_range, strict=True)
    ):
        low, high = (format_number(ratio, 3) for ratio in after.transmission.ratio_range)
        effects.append(f"ratio {low}" if low == high else f"ratio {low} to {high}")
    return ", ".join(effects)
