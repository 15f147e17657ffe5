"""The words for what limits a sized design: parts with no strength to spare, and rules that it only just keeps."""

from collections.abc import Iterator, Sequence

from ncg_cad.analysis.strength.life.checks import StrengthCheck
from ncg_cad.analysis.strength.life.connections import YieldCheck

from .arrangement import SHAFT_GAP, shaft_clearance
from .freedom import PlaneFreedom, PlaneSize
from .requirements import MAX_WIDTH_IN_MODULES, MIN_WIDTH_IN_MODULES, Box
from .search import SizeSearch
from .trials import Trial

_NEAR = 1.1  # a quantity limits a design if it is within this factor of its bound
_WORDS_BY_FAILURE_MODE = {
    "root": "the root stress of",
    "body": "the stress in the body of",
    "flank": "the contact stress of",
    "heat": "the temperature of",
    "key": "the key or flats of",
    "shaft": "the shaft of",
}


def describe_check(check: StrengthCheck) -> str:
    """Return words such as "the contact stress of gear2"."""
    return f"{_WORDS_BY_FAILURE_MODE[check.failure_mode]} {check.gear.name}"


def describe_limits(trial: Trial, search: SizeSearch, within: Box, room: Box, labels: Sequence[str]) -> list[str]:
    """Return what keeps a design from being lighter or smaller or, if it only has the most margin, stronger.

    `within` is the user's box, and `room` is the one in which the most margin was sought.
    """
    if list(labels) == ["most margin"]:
        weakest = min(trial.targets, key=lambda check: check.safety_factor / trial.targets[check])
        bound = "the box" if room == within else "a box a quarter larger than the best design's"
        return [describe_check(weakest), *([bound] if _fills(trial, room) else [])]
    limits: list[str] = []
    for plane, size in zip(search.runner.planes, trial.proposal.sizes, strict=True):
        if not plane.is_kept:
            limits += _plane_limits(trial, plane, size)
    gears = {gear.name: gear for gear in trial.machine.components}
    shafts = {shaft.name: shaft for shaft in trial.machine.mechanism.shafts}
    for gear, shaft in search.arrangement.passing_pairs:
        gear, shaft = gears[gear.name], shafts[shaft.name]
        if shaft_clearance(gear, shaft) < SHAFT_GAP + (_NEAR - 1) * abs((gear.axis or 0j) - shaft.axis):
            limits.append(f"the room between {gear.name} and {shaft.name}")
    return [*limits, *(["the box"] if _fills(trial, within) else [])]


def _fills(trial: Trial, box: Box) -> bool:
    return any(_NEAR * side > limit for side, limit in zip(trial.box, box, strict=True))


def _plane_limits(trial: Trial, plane: PlaneFreedom, size: PlaneSize) -> Iterator[str]:
    """Yield the limits within one plane. If nothing else is near its bound, that is the number of its teeth."""
    stage = f"stage {plane.stage_indices[0] + 1}" if len(trial.proposal.sizes) > 1 else ""
    in_stage = stage and f" in {stage}"
    gears = [gear for gear in trial.machine.components if gear.stage in plane.stage_indices]
    checks = [check for check in trial.targets if check.gear in gears]
    limits = []
    for is_connection in (False, True):
        shortfalls = {
            check: check.shortfall(trial.targets[check])
            for check in checks
            if isinstance(check, YieldCheck) == is_connection
        }
        if shortfalls and _NEAR * shortfalls[weakest := max(shortfalls, key=shortfalls.__getitem__)] > 1:
            is_raised = trial.rating and trial.targets[weakest] > trial.rating.load.safety
            needs = f" (a plastic needs a safety factor of {trial.targets[weakest]:g} there)" if is_raised else ""
            limits.append(describe_check(weakest) + needs)
    bored = {gear: gear.member.required_scale(gear.member.body) for gear in gears if gear.member.body.bore}
    if bored and _NEAR * bored[tightest := max(bored, key=bored.__getitem__)] > 1:
        limits.append(f"the wall round the bore of {tightest.name}")
    if plane.keeps_width and size.width < MIN_WIDTH_IN_MODULES * size.module * (1 - 1e-9):
        limits.append(f"the kept face{in_stage}, which is only {size.width / size.module:.1f} modules wide")
    if not limits and plane.scale_reason:
        limits.append(f"the fixed size{in_stage}, as {plane.scale_reason}")
    elif not limits and size.module <= plane.modules.min():
        limits.append(f"the {'kept' if plane.keeps_module else 'smallest'} module{in_stage}")
    elif not limits and size.width < _NEAR * MIN_WIDTH_IN_MODULES * size.module:
        limits.append(f"the narrowest face of {MIN_WIDTH_IN_MODULES} modules{in_stage}")
    if size.width * _NEAR > MAX_WIDTH_IN_MODULES * size.module:
        limits.append(f"the widest face of {MAX_WIDTH_IN_MODULES} modules{in_stage}")
    yield from limits or [f"the steps between standard modules{in_stage}"]
