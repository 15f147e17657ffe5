"""What is said beside advice: its side effects, or why there is none."""

import math
from dataclasses import replace

from ncg_cad.base.advice import Advice
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.pitch.kinds.named import Circle
from ncg_cad.pitch.sampling import format_angle

from .budget import EffortAccount

NO_VALUE_WORKS = "none of the changes that were tried is enough on its own, so several keys must change together"
_NOT_TRIED = "no change was tried, as these teeth are slow to make"
_NOTHING_WORKS = "no change of one or two keys that was tried cures it"
_BUDGET_EXHAUSTED = (
    "the likeliest changes do not cure it, and these teeth are too slow to try all; make the curve gentler"
)
_NOTHING_AVOIDS = "no simple change that was tried avoids it"
_NOTHING_CURES = "no change was found that cures it"
_STALL_SPEED_FRACTION = 0.05  # of the mate's mean speed


def no_tooth_advice_message(stage: Stage, account: EffortAccount) -> str:
    """What is left to do for teeth that fail or lose contact, where no advice was found."""
    if not account.budget.allows_trials:
        return ""
    if account.is_exhausted:
        return _BUDGET_EXHAUSTED
    if isinstance(stage.pitch, Circle):
        return f"{_NOTHING_WORKS}, so change the cutter and the numbers of teeth together"
    return f"{_NOTHING_WORKS}, so the pitch curve itself must be gentler"


def works_only_alone_message(advice: Advice) -> str:
    return f"{advice} cures the stage on its own but not in this train, so rearrange the stages too"


def attach_advice(finding: Finding, advice: tuple[Advice, ...], was_tried: bool) -> Finding:
    """The finding with its advice, or else with a sentence that says why it has none."""
    no_cure = _NOTHING_CURES if finding.is_grave else _NOTHING_AVOIDS if was_tried else _NOT_TRIED
    return replace(finding, advice=advice, no_advice_note="" if advice else no_cure)


def describe_near_stall(solved: SolvedStage) -> str:
    """Where the mate slows so much that no teeth could be expected to follow, or "" if it does not."""
    phi = solved.transmission.curve.phi
    share = solved.transmission.speed(phi) * float(solved.transmission.ratio)  # of its mean speed
    if share.min() > _STALL_SPEED_FRACTION:
        return ""
    return f"the mate all but stalls at {format_angle(phi[share.argmin()])}, at {100 * share.min():.1g} % of its mean speed"


def describe_side_effects(before: SolvedStage | None, after: SolvedStage, contact_ratio: float) -> str:
    """What else a change does that the user may mind."""
    told = [f"contact ratio {math.floor(100 * contact_ratio) / 100:.2f}"]
    if after.shape.overlap_fraction is not None:
        told.append(f"likeness {after.shape.overlap_fraction:.2f}")
    elif after.shape.max_deviation * after.transmission.curve.scale > after.description.tolerance:
        told.append(f"curve moved {after.shape.max_deviation * after.transmission.curve.scale:.2g} mm")
    if before is None or not math.isclose(before.center_distance, after.center_distance, rel_tol=1e-3):
        told.append(f"centre distance {after.center_distance:.5g} mm")
    if before and not math.isclose(before.tooling.module, after.tooling.module, rel_tol=0.01):
        told.append(f"module {after.tooling.module:.3g}")
    if before and not all(
        math.isclose(a, b, rel_tol=0.02)
        for a, b in zip(before.transmission.ratio_range, after.transmission.ratio_range, strict=True)
    ):
        low, high = (f"{ratio:.3g}" for ratio in after.transmission.ratio_range)
        told.append(f"ratio {low}" if low == high else f"ratio {low} to {high}")
    return ", ".join(told)
