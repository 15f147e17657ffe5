"""The two uses of the search: the alternatives that `ncg size` shows, and the lightest cure for an overload."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ncg_cad.analysis.strength.rating import Rating
from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.mechanism.generation.mounting import description_of
from ncg_cad.mechanism.generation.train import TrainJob

from .freedom import plane_freedoms
from .limiting import describe_limits
from .refusal import nothing_fits_error
from .requirements import NO_BOX, Box, Requirements
from .search import SizeSearch, by_area, by_fill_of, by_mass
from .trials import Trial, TrialRunner

# The effort for each plane: of the search for the best design, of that for each other one, and of that for a cure.
_MAIN_EFFORT, _ALTERNATIVE_EFFORT, _CURE_EFFORT = 10000, 2000, 1200
_WORTHWHILE_MARGIN = 1.05  # the design with the most margin is shown only if it has so many times that of the others
_ROOM_FOR_MARGIN = 1.25  # without a box, the design with the most margin may be so many times as large as the best
# No size removes these findings, and gears that have one cannot be said to do their job.
_REFUSED_CODES = ("strength-not-judged", "task-missed", "path-missed")


class Alternative(NamedTuple):
    """One design that has passed the full check."""

    labels: tuple[str, ...]  # "lightest", "smallest" or "most margin"; one design may be several of these
    trial: Trial
    limits: list[str]  # what keeps it from being better still, in words


class SizingOutcome(NamedTuple):
    """All that a search found."""

    alternatives: list[Alternative]  # with the best first
    sound_trials: list[Trial]  # all that last, whether or not they fit in the box
    trial_count: int


def size_train(train: TrainJob, requirements: Requirements, starting_keys: Changes) -> SizingOutcome:
    """Find the lightest, the smallest and the strongest acceptable designs. Raise NcgError if there is none.

    `starting_keys` are as for `TrialRunner`.
    """
    search, within = _started_search(train, requirements, starting_keys), requirements.within
    plane_count = sum(not plane.is_kept for plane in search.runner.planes)
    scores = {"lightest": by_mass, "smallest": by_area}
    first, second = ("lightest", "smallest") if requirements.least == "mass" else ("smallest", "lightest")
    if not search.minimize(scores[first], within, plane_count * _MAIN_EFFORT):
        # Either of these searches may still come upon a design that does.
        nearest = search.minimize(by_fill_of(within), NO_BOX, _ALTERNATIVE_EFFORT) if within != NO_BOX else None
        strongest = search.maximize_margin(within, 2 * _ALTERNATIVE_EFFORT, on_load=True)
        if not search.best_trial(by_mass, within):
            raise nothing_fits_error(search, requirements, nearest, strongest)
    search.minimize(scores[second], within, plane_count * _ALTERNATIVE_EFFORT)
    best = search.best_trial(scores[first], within)
    assert best
    room = _room_for_margin(best, within)
    strongest = search.maximize_margin(room, plane_count * _ALTERNATIVE_EFFORT)
    winners = {label: search.best_trial(scores[label], within) for label in (first, second)}
    if strongest and strongest.margin > _WORTHWHILE_MARGIN * max(trial.margin for trial in winners.values() if trial):
        winners["most margin"] = strongest
    alternatives = []
    for trial in dict.fromkeys(filter(None, winners.values())):
        labels = tuple(label for label, winner in winners.items() if winner is trial)
        alternatives.append(Alternative(labels, trial, describe_limits(trial, search, within, room, labels)))
    trials = search.runner.trials
    return SizingOutcome(alternatives, search.lasting_trials(NO_BOX), len(trials))


def _room_for_margin(best: Trial, within: Box) -> Box:
    """Return the box in which the most margin is sought: the user's, or one a little larger than the best design."""
    if math.isfinite(within[0]) or math.isfinite(within[1]):
        return within
    return _ROOM_FOR_MARGIN * best.box[0], _ROOM_FOR_MARGIN * best.box[1], within[2]


def _started_search(train: TrainJob, requirements: Requirements, starting_keys: Changes) -> SizeSearch:
    """Return a search whose first trial has been rated. Raise NcgError for a design that cannot be sized."""
    if (load := train.options.load) is None:
        raise InputError(
            "there is no load to size the gears for; add a [load] with a `torque` or a `force`, and a `material`",
            code="missing-key",
            about="load",
        )
    planes = plane_freedoms(train, requirements)
    if all(plane.described.curve.is_existing_gear for plane in planes):
        raise DesignError(
            "an existing gear sets the size of its own teeth and of its mate's, so there is nothing to size",
            code="cannot-be-sized",
            otherwise='rate it with `ncg check`, or design a new pair with kind = "circle" or "outline"',
        )
    search = SizeSearch(TrialRunner(train, planes, load, starting_keys=starting_keys))
    if not search.start():
        raise DesignError(
            "no gears could be made at any size that was tried; "
            f"in the last trial, {search.runner.trials[-1].faults[0].text}",
            code="cannot-be-sized",
            otherwise="see what `ncg check` advises",
        )
    for finding in search.runner.rated_trials[0].findings:
        if finding.code in _REFUSED_CODES:
            raise DesignError(f"no size removes this fault: {finding}", code="cannot-be-sized")
    return search


def lightest_cure(train: TrainJob, rating: Rating, target_factors: Mapping[tuple[str, str], float]) -> Trial | None:
    """Return about the lightest gears with which a weak train lasts, or None if none were found.

    The planes that are strong enough stay as they are, and so do the centre distances that the design gives. If nothing
    lasts then, the distances may change, and then the other planes too. `target_factors` are as for `TrialRunner`.
    """
    weak_checks = (check for check in rating.checks if check.safety_factor < rating.target_safety_factor(check))
    weak_numbers = {index + 1 for check in weak_checks for index in check.stages}
    numbers_by_plane = [train.stage_numbers(plane) for plane in train.planes]
    strong_planes = {f"stage{numbers[0]}" for numbers in numbers_by_plane if weak_numbers.isdisjoint(numbers)}
    given_distances = {
        f"stage{number}.center_distance"
        for number, source in enumerate(train.sources, 1)
        if description_of(source).center_distance
    }
    if any(
        description_of(train.sources[train.first_stage_number(number) - 1]).curve.is_existing_gear
        for number in weak_numbers
    ):
        return None
    for kept in dict.fromkeys(map(frozenset, (strong_planes | given_distances, strong_planes, ()))):
        planes = plane_freedoms(train, Requirements(keep=kept))
        search = SizeSearch(TrialRunner(train, planes, rating.load, rating.load_at_tip, target_factors))
        effort = _CURE_EFFORT * sum(not plane.is_kept for plane in planes)
        if search.start() and (best := search.minimize(by_mass, NO_BOX, effort)):
            return best
    return None
