"""The error for a design of which no size lasts and fits, with what comes nearest and the changes that would do."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ncg_cad.advice.budget import NO_ADVICE, EffortAccount
from ncg_cad.advice.train_trials import TrainTrials
from ncg_cad.analysis.strength.bore_sizes import body_changes
from ncg_cad.analysis.strength.life.connections import YieldCheck
from ncg_cad.base.advice import Advice, Changes
from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number, format_with_unit
from ncg_cad.base.numeric import round_down
from ncg_cad.parts.body.materials import MATERIALS

from .freedom import plane_freedoms
from .limiting import describe_check
from .requirements import NO_BOX, Requirements
from .search import SizeSearch, by_area, by_mass
from .trials import Trial, TrialRunner

_LOAD_RESERVE = 0.97  # the lower load that is proposed is this fraction of what was found to last
_BOX_RESERVE = 1.005  # the same for the larger box
_WAY_OUT_BY_FAULT = {
    "contact": "give the teeth more contact by a larger `cutter.addendum`, a smaller helix angle or another cutter",
    "collision": "rearrange the stages by their `direction`, or set `through_shafts = false`",
}


class NothingFitsError(DesignError):
    """No size both lasts and fits. The JSON has what comes `nearest`, and each of the `changes` that would do alone."""

    code = "nothing-fits"
    details: dict[str, Any] = {}

    def entry(self) -> dict[str, Any]:
        return super().entry() | {"designs": []} | self.details


def describe_box(box: Sequence[float]) -> str:
    """Return the sides of a box as in "300 × 200 mm". A height that is not limited is left out."""
    sides = [format_number(side, 4) if math.isfinite(side) else "any" for side in box]
    return f"{' × '.join(sides[:2] if sides[2:] == ['any'] else sides)} mm"


def nothing_fits_error(
    search: SizeSearch, requirements: Requirements, smallest: Trial | None, strongest: Trial | None
) -> NothingFitsError:
    """Return the error for a search that found nothing.

    smallest: the acceptable design that comes nearest to fitting, if any size is acceptable.
    strongest: the sound design in the box that comes nearest to lasting, if there is one.
    """
    within = requirements.within
    nearest = smallest or strongest
    causes = ["no gears were found that last" + (f" and fit in {describe_box(within)}" if within != NO_BOX else "")]
    changes: list[dict[str, Any]] = []
    way_out = "see what `ncg check` advises"
    if smallest:
        causes.append(f"the nearest that last sweep {describe_box(smallest.box)}")
        changes.append(_larger_box(search, requirements, smallest))
    if strongest:
        weakest = min(strongest.targets, key=lambda check: check.safety_factor / strongest.targets[check])
        shortfall = (
            "is too high"
            if weakest.failure_mode == "heat" or not weakest.safety_factor > 1e-6
            else f"has a safety factor of {format_number(round_down(weakest.safety_factor, 2))}, "
            f"where {format_number(strongest.targets[weakest])} is needed"
        )
        causes.append(
            f"in the strongest{' that fit' if within != NO_BOX else ''}, {describe_check(weakest)} {shortfall}"
        )
        if isinstance(weakest, YieldCheck) and _has_kept_bore(search, weakest.gear.name):
            causes.append(f"the bore of {weakest.gear.name} is kept, and a larger one would help")
        changes += [*_stronger_material(search, requirements), *_lower_load(strongest, requirements)]
    elif not smallest and (faulty := [trial for trial in search.runner.trials if trial.faults]):
        nearest = min(faulty, key=_distance_from_soundness)
        causes.append(f"in the nearest, {nearest.faults[0].text}")
        way_out = _WAY_OUT_BY_FAULT.get(nearest.faults[0].kind, way_out)
    if not smallest:
        causes += _held_reasons(search)
    if changes:
        way_out = f"one change would do: {', or '.join(change['text'] for change in changes)}"
    elif requirements.keep:
        way_out = f"keep fewer keys, or {way_out}"
    error = NothingFitsError("; ".join(causes), otherwise=way_out)
    error.details = {"nearest": nearest.entry() if nearest and nearest.rating else None, "changes": changes}
    return error


def _has_kept_bore(search: SizeSearch, gear_name: str) -> bool:
    gear = next(gear for gear in search.runner.train.mechanism.placements if gear.name == gear_name)
    return any(gear.stage in plane.stage_indices and not plane.may_change_bore(gear) for plane in search.runner.planes)


def _distance_from_soundness(trial: Trial) -> tuple[float, ...]:
    """Return a key that sorts faulty trials: those that could be rated first, and then by their faults and contact."""
    if not trial.rating:
        return (1, len(trial.faults))
    return (0, len(trial.faults), -min(stage.check.contact_ratio[0] for stage in trial.machine.stages))


def _held_reasons(search: SizeSearch) -> Iterator[str]:
    """Yield a clause for each size or tooth count that sizing could not change."""
    for plane in search.runner.planes:
        stage = f"stage {plane.stage_indices[0] + 1}"
        if plane.is_kept:
            yield f"{stage} stays as it is"
            continue
        if plane.described.cutter.kind != "involute":
            yield f"{stage} keeps its {plane.described.cutter.kind} cutter as it is"
        if plane.scale_reason:
            yield f"{stage} cannot grow, as {plane.scale_reason}"
        if plane.held_teeth_reason:
            yield f"{stage} has its own numbers of teeth, as {plane.held_teeth_reason}"


def _larger_box(search: SizeSearch, requirements: Requirements, smallest: Trial) -> dict[str, Any]:
    """Return the change to a box that holds a design. If a new search would miss that design, its keys are named."""
    length, breadth, height = (
        max(math.ceil(_BOX_RESERVE * side), limit)
        for side, limit in zip(smallest.box, requirements.within, strict=True)
    )
    box = length, breadth, height
    change = {
        "kind": "box",
        "text": f"a box of {describe_box(box)}",
        "within": [side if math.isfinite(side) else None for side in box],
    }
    runner = search.runner
    new_search = SizeSearch(TrialRunner(runner.train, runner.planes, runner.load, starting_keys=runner.starting_keys))
    if new_search.start() and new_search.minimize(by_mass if requirements.least == "mass" else by_area, box, effort=0):
        return change
    advice = Advice(smallest.changes, "")
    return change | {"text": f"{change['text']} together with {advice}", "set": advice.entry()["set"]}


def _stronger_material(search: SizeSearch, requirements: Requirements) -> Iterator[dict[str, Any]]:
    """Yield the weakest of the usual stronger materials with which a design was found, if there is one."""
    runner = search.runner
    options, gears = runner.train.options, runner.train.mechanism.placements
    present = [material for gear in gears if (material := options.material_of(gear.member.body))]
    if not present or requirements.keeps("material") or runner.load.allowable_bending:
        return
    weakest = min(present, key=lambda material: material.root_strength())
    for name in weakest.stronger_materials:
        if MATERIALS[name].root_strength() <= weakest.root_strength():
            continue
        changes: Changes = {}
        for gear in gears:
            material = options.material_of(gear.member.body)
            if material and material.root_strength() < MATERIALS[name].root_strength():
                changes |= body_changes(gear, material=name) if gear.member.body.material else {"material": name}
        with TrainTrials(runner.train.sources, options, EffortAccount(NO_ADVICE)).trial(changes) as train:
            other = SizeSearch(TrialRunner(train, plane_freedoms(train, requirements), runner.load))
        if other.start() and other.minimize(by_mass, requirements.within, effort=0):
            advice = Advice(changes, "")
            yield {"kind": "material", "text": str(advice), "set": advice.entry()["set"]}
            return


def _lower_load(strongest: Trial, requirements: Requirements) -> Iterator[dict[str, Any]]:
    """Yield the load that the strongest gears bear, unless inertia or the air's heat alone is too much for them."""
    rating = strongest.rating
    assert rating
    factor = _LOAD_RESERVE * strongest.load_factor
    if not factor or requirements.keeps_key_in("load"):
        return
    peak = round_down(factor * rating.applied_load.peak, 2)
    words = "a load whose peak is" if rating.applied_load.is_varying else "a load of"
    change = {"kind": "load", "text": f"{words} {format_with_unit(peak, rating.load.unit)}"}
    yield change | {"value": peak, "unit": rating.load.unit, "factor": peak / rating.applied_load.peak}
