"""The search itself, which alternates between predicting the best candidate and checking it in full.

It is a Bayesian optimisation with confidence bounds. A candidate that is all but sure to be better is tried first, then
one that is likely to be, and last one that only might be. The search ends when there is none, or when its effort is
spent. Effort is counted as in `advice/effort.py` and never read from a clock, so every computer gives the same result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ncg_cad.base import progress
from ncg_cad.base.numeric import Array, bisect_largest

from .arrangement import Arrangement, Choice, Score
from .bores import BoreTable
from .freedom import PlaneFreedom, PlaneSize, ToothForm
from .prediction import Outlook, PlanePrediction
from .requirements import Box
from .soundness import undercut_margins
from .trials import Proposal, Trial, TrialRunner

_OUTLOOKS = (Outlook(-1.0), Outlook(), Outlook(1.5), Outlook(4.0))  # in the order in which they are used
_BOX_DEPARTURE = 0.003  # the typical error of a predicted box's length and breadth, as a fraction
_MIN_GAIN = 0.001  # a candidate must be predicted to be better by this fraction to be worth a trial
_MIN_MARGIN_GAIN = 0.03  # the same in the search for the most margin
_MARGIN_RANGE = (1e-3, 20.0)  # the factors on the target safety factors that this search covers
# A search that has found nothing yet goes on at least until the train has had so many trials, and so much effort.
_MIN_TRIALS, _MIN_EFFORT = 4, 12000
_MASS_EXPONENT = 0.03  # between designs of nearly one size, the lighter counts as the smaller
_STARTING_COUNT_FACTORS = (1, 1.5, 2.2, 3.3)  # if the design's own teeth cannot be made, ever more are tried
_STARTING_TEETH, _STARTING_WIDTH_IN_MODULES, _STARTING_UNDERCUT_MARGIN = 20, 10, 0.1


def by_mass(masses: Array, _: Array) -> Array:
    return masses


def by_area(masses: Array, boxes: Array) -> Array:
    return boxes[0] * boxes[1] * masses**_MASS_EXPONENT


def by_fill_of(within: Box) -> Score:
    """Return the score that says by what factor a box would have to grow to hold the gears."""
    return lambda masses, boxes: np.max((boxes.T / within).T, axis=0) * masses**_MASS_EXPONENT


@dataclass(eq=False)
class SizeSearch:
    """The searches for one train. They share their trials, so each starts from what the earlier ones found."""

    runner: TrialRunner
    _bore_tables: list[list[BoreTable]] = field(default_factory=list)
    _predictions: list[PlanePrediction] = field(default_factory=list)
    _arrangement: Arrangement | None = None

    def start(self) -> bool:
        """Make trials until one can be rated, beginning with the design as it is. Return whether one could."""
        planes = self.runner.planes
        attempts = [0] * len(planes)
        while max(attempts) <= len(_STARTING_COUNT_FACTORS) and not self.runner.rated_trials:
            sizes = tuple(_starting_size(plane, attempt) for plane, attempt in zip(planes, attempts, strict=True))
            earlier = (trial for trial in self.runner.trials if trial.proposal.sizes == sizes)
            at_fault = {fault.plane for fault in (next(earlier, None) or self._run(Proposal(sizes))).faults}
            attempts = [attempt + (k in at_fault or None in at_fault) for k, attempt in enumerate(attempts)]
        return bool(self.runner.rated_trials)

    def best_trial(self, score: Score, within: Box) -> Trial | None:
        """Return the trial so far with the least score, among those that are sound, fit in a box and last."""
        return min(self.lasting_trials(within), key=lambda trial: _score_of(trial, score), default=None)

    def lasting_trials(self, within: Box) -> list[Trial]:
        """Return the trials that are sound, fit in a box and last."""
        return [trial for trial in self._sound_trials(within) if trial.margin >= 1]

    def minimize(self, score: Score, within: Box, effort: float) -> Trial | None:
        """Search with about so much effort for the acceptable design with the least score, and return the best one."""
        may_go_on = self._effort_limit(effort)
        while True:
            best = self.best_trial(score, within)
            if not may_go_on(best):
                return best
            to_beat = (1 - _MIN_GAIN) * _score_of(best, score) if best else math.inf
            choices = (self._best_untried(score, within, 1.0, outlook) for outlook in (*self._retreat, *_OUTLOOKS))
            better = (choice for choice in choices if choice and score(np.array(choice.mass), choice.box) < to_beat)
            choice = next(better, None)
            if choice is None:
                return best
            self._run(choice.proposal)

    def maximize_margin(self, within: Box, effort: float, on_load: bool = False) -> Trial | None:
        """Search for the sound design in a box whose lowest safety factor is highest. It may be too weak.

        With `on_load`, it is the design that bears the most load. That is another one, since contact stress grows only
        with the square root of the load.
        """
        may_go_on = self._effort_limit(effort)

        def margin_of(trial: Trial) -> float:
            return trial.load_factor if on_load else trial.margin

        while True:
            best = max(self._sound_trials(within), key=lambda trial: (margin_of(trial), -trial.mass), default=None)
            lowest = max((1 + _MIN_MARGIN_GAIN) * margin_of(best) if best else 0, _MARGIN_RANGE[0])
            outlooks = [
                outlook._replace(is_margin_on_load=on_load)
                for outlook in (*self._retreat, *_OUTLOOKS[1 : 4 if on_load else 2])
                if may_go_on(best) and lowest < _MARGIN_RANGE[1]
            ]
            outlook = next(
                (outlook for outlook in outlooks if self._best_untried(by_mass, within, lowest, outlook)), None
            )
            if outlook is None:
                return best
            choice_for = partial(self._best_untried, by_mass, within, outlook=outlook)
            choice = choice_for(bisect_largest(choice_for, lowest, _MARGIN_RANGE[1]))
            assert choice
            self._run(choice.proposal)

    @property
    def _retreat(self) -> list[Outlook]:
        """After a trial with a fault, the outlook that goes back to the tooth forms which are known to be sound."""
        return [Outlook(only_proven=True)] if self.runner.trials[-1].faults else []

    def _effort_limit(self, effort: float) -> Callable[[Trial | None], bool]:
        """Return a function that says whether a search which begins now may make another trial, given its best."""
        runner = self.runner
        end, earlier_count = runner.effort_spent + effort, len(runner.trials)

        def may_go_on(best: Trial | None) -> bool:
            count = len(runner.trials)
            if best is None and (runner.effort_spent < _MIN_EFFORT or count < _MIN_TRIALS):
                return True
            # The first trial is always made. Half of a later one, of the mean effort, must fit in what is left.
            return effort > 0 if count == earlier_count else runner.effort_spent * (1 + 0.5 / count) < end

        return may_go_on

    @property
    def arrangement(self) -> Arrangement:
        assert self._arrangement
        return self._arrangement

    def _sound_trials(self, within: Box) -> list[Trial]:
        """Return the trials that are sound and fit in a box. The design's own size must keep the rules too."""
        return [
            trial
            for trial in self.runner.rated_trials
            if trial.is_sound_within(within)
            and all(plane.allows(size) for plane, size in zip(self.runner.planes, trial.proposal.sizes, strict=True))
        ]

    def _choices(self, score: Score, within: Box, margin: float, outlook: Outlook) -> Iterator[Choice]:
        options = [prediction.options(margin, outlook) for prediction in self._predictions]
        slack = 1 + _BOX_DEPARTURE * max(outlook.optimism, 0)
        return self.arrangement.choose(options, (slack * within[0], slack * within[1], within[2]), score)

    def _best_untried(self, score: Score, within: Box, margin: float, outlook: Outlook) -> Choice | None:
        tried = [trial.changes for trial in self.runner.trials]
        # No other width or bore helps teeth that have proved too long or too broad for the box.
        oversize = [
            [size[:2] for size in trial.proposal.sizes]
            for trial in self.runner.rated_trials
            if trial.box[0] > within[0] or trial.box[1] > within[1]
        ]
        choices = (
            choice
            for choice in self._choices(score, within, margin, outlook)
            if [size[:2] for size in choice.proposal.sizes] not in oversize
        )
        return next((choice for choice in choices if self.runner.changes_for(choice.proposal) not in tried), None)

    def _run(self, proposal: Proposal) -> Trial:
        """Check a proposal, and bring the predictions up to date."""
        runner = self.runner
        progress.report_step(f"sizing, trial {len(runner.trials) + 1}: {_describe(proposal.sizes)}")
        with progress.reporting_to(None):
            trial = runner.run(proposal)
        if rated := runner.rated_trials:
            self._bore_tables = self._bore_tables or [_bore_tables(plane, rated[0]) for plane in runner.planes]
            self._predictions = [
                PlanePrediction(plane, k, runner.trials, self._bore_tables[k]) for k, plane in enumerate(runner.planes)
            ]
            self._arrangement = Arrangement(runner.planes, self._bore_tables, rated[-1], runner.trials)
        return trial


def _score_of(trial: Trial, score: Score) -> float:
    return float(score(np.array(trial.mass), np.array(trial.box)))


def _describe(sizes: Sequence[PlaneSize]) -> str:
    return "; ".join(f"{size.form.teeth} teeth of module {size.module:.3g}, {size.width:g} mm wide" for size in sizes)


def _bore_tables(plane: PlaneFreedom, trial: Trial) -> list[BoreTable]:
    """Return the table of each gear in a plane that has a bore, from the torques of a rated trial."""
    assert trial.rating
    connections = {connection.gear.name: connection for connection in trial.rating.connections}
    gears = {gear.member: gear for gear in reversed(plane.train.mechanism.placements)}  # the first copy of each
    return [
        BoreTable.for_gear(
            gear, connections.get(gear.name), plane.may_change_bore(gear), plane.keeps_key_of(gear, "hub")
        )
        for gear in gears.values()
        if gear.stage in plane.stage_indices and gear.member.body.bore
    ]


def _starting_size(plane: PlaneFreedom, attempt: int) -> PlaneSize:
    """Return a size that is likely to be made: the design's own at attempt 0, and then ones with ever more teeth.

    Those have no shift, the largest pressure angle, teeth that are not undercut, and room for the design's bores.
    """
    original, members = plane.original, plane.gear_set.members
    if not attempt or plane.is_kept:
        return original
    angle, shift = max(plane.pressure_angles), min(plane.shifts, key=abs)
    forms = plane.forms.select((plane.forms.pressure_angle == angle) & (plane.forms.shift == shift))
    margins = np.min([undercut_margins(plane, member, forms) for member in members], axis=0)
    sound_counts = forms.teeth[(margins > _STARTING_UNDERCUT_MARGIN) & (forms.teeth >= _STARTING_TEETH)]
    wanted = _STARTING_COUNT_FACTORS[attempt - 1] * min(sound_counts, default=original.form.teeth)
    form = ToothForm(min(plane.tooth_counts, key=lambda count: abs(count - wanted)), angle, shift)
    # A bore takes at most half of the smallest radius, and the first attempts keep the design's module.
    scale = max(
        (member.body.hub or member.body.bore or 0) / np.abs(member.blank.pitch_outline()[:-1]).min()
        for member in members
        if member.blank.held_by == "shaft"
    )
    wanted_module = max(original.module, scale * original.module * original.form.teeth / form.teeth)
    modules = plane.modules[plane.has_form(form)][0]
    module = float(modules[min(np.searchsorted(modules, wanted_module * (1 - 1e-9)), len(modules) - 1)])
    width = original.width if plane.keeps_width else math.ceil(_STARTING_WIDTH_IN_MODULES * module)
    return PlaneSize(form, module, float(width))
