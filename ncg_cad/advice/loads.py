"""Advice for the findings of a strength rating. A remedy becomes advice only if the changed train was rated again.

Changes here use keys of the whole design, such as "stage2.width" or "load.speed".
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from ncg_cad.analysis.strength.findings import WEAKNESS_CODES, load_findings
from ncg_cad.analysis.strength.life.checks import StrengthCheck
from ncg_cad.analysis.strength.life.fatigue import FatigueCheck
from ncg_cad.analysis.strength.rating import Rating, rate_machine
from ncg_cad.analysis.strength.remedies import strength_remedies
from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.base.errors import NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.description.stage import SIZE_KEYS
from ncg_cad.mechanism.generation.findings import grave_findings
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.spec import apply_changes

from . import effort
from .messages import attach_advice
from .search import Persistence, SearchResult, TrialFunction, search_remedies
from .sizing.outcome import lightest_cure
from .stage_remedies import alters_existing_gear, in_stage_keys
from .train import AdvisedTrain

# The most rounds in which the changes that came nearest to a cure are combined with remedies for what they leave weak.
_MAX_FOLLOW_UPS = 3
# A bound on the factor by which a safety factor rises when sizes grow 1.5 times. No stress falls faster than with the
# cube of a size, and 1.5³ is less than this.
_MAX_GAIN_FROM_NEXT_SIZE = 4


def advised_load_findings(train: AdvisedTrain, rating: Rating) -> list[Finding]:
    """Return the findings of a train's rating in their order, with advice. The budget goes to the grave ones first."""
    adviser = _LoadAdviser(train, rating)
    findings = list(load_findings(rating))
    curable = [finding for finding in findings if finding.remedies or finding.code in WEAKNESS_CODES]
    curable = sorted(curable, key=lambda finding: not finding.is_grave) if train.budget.allows_trials else []
    advised = {finding: adviser.advise_finding(finding) for finding in curable}
    return [advised.get(finding, finding) for finding in findings]


@dataclass(frozen=True)
class _LoadAdviser:
    """The search for advice on the findings of one rating.

    The search for a grave finding goes on until it has a cure or no remedy is left, however long that takes. Anything
    further is tried only while the train's budget lasts.

    A trial rates the tooth roots by the formulas alone. If the original rating used finite elements, their stress is
    taken to change in the same proportion as that of the formulas. Every `stage_index` counts from 0.
    """

    train: AdvisedTrain
    rating: Rating  # the rating of the unchanged train
    _rating_cache: dict[str, Rating | None] = field(default_factory=dict)  # results of `_rating_after`, by str(changes)
    _results_by_stage: dict[int, SearchResult] = field(default_factory=dict)  # the search for each weak stage
    _cures: list[Changes] = field(default_factory=list)  # the changes that have cured a weak stage so far
    _tried: list[Changes] = field(default_factory=list)  # all changes that have been tried so far

    def advise_finding(self, finding: Finding) -> Finding:
        """Return a finding of the rating with its advice, or with a note that says why it has none."""
        stage_index = (finding.stage or 1) - 1
        if finding.code not in WEAKNESS_CODES:
            result = self._search_for_finding(finding, stage_index)
        else:  # One piece of advice cures all that is weak in a stage, so the stage's findings share one search.
            if stage_index not in self._results_by_stage:
                self._results_by_stage[stage_index] = self._search_for_weak_stage(finding, stage_index)
            result = self._results_by_stage[stage_index]
        # If the advice changes another stage than the finding's, name it: the prefix "stage2." gives "stage 2".
        prefix = result.advice[0].prefix if result.advice else ""
        other_stage = "" if prefix in ("", f"stage{stage_index + 1}.") else f"stage {prefix[5:-1]}"
        return replace(
            attach_advice(finding, result.advice, result.was_tried or not finding.remedies),
            advice_stage_name=other_stage,
        )

    def _search(self, remedies: Remedies, try_changes: TrialFunction, stage_index: int, is_grave: bool) -> SearchResult:
        """Search for the first remedy that works, within the train's budget unless the finding is grave."""

        def expected_effort(changes: Changes) -> float:
            keeps_teeth = all(key.endswith("material") or key.startswith("load.") for key in changes)
            build_effort = self.train.trials.expected_effort(None if keeps_teeth else stage_index + 1)
            return (
                0
                if str(changes) in self._rating_cache
                else effort.rating_effort(self.train.checked_machine) + build_effort
            )

        persistence = Persistence.UNTIL_CURED if is_grave else Persistence.WITHIN_BUDGET
        return search_remedies(
            remedies, try_changes, self.train.trials.account, persistence, estimate_effort=expected_effort
        )

    def _search_for_finding(self, finding: Finding, stage_index: int) -> SearchResult:
        """Search for the first of a finding's remedies with which a new rating no longer has that finding."""

        def try_changes(changes: Changes) -> Advice | None:
            new_rating = self._rating_after(changes)
            # A minor finding's cure must overload no stage, so the index -1 exempts none. But a grave one, such as a
            # misread load, is put right even if that reveals an overload.
            if new_rating is None or (
                not finding.is_grave and self._overloads_other_stages(new_rating, stage_index=-1)
            ):
                return None
            remains = any(
                (other.code, other.stage) == (finding.code, finding.stage) for other in load_findings(new_rating)
            )
            return None if remains else self._as_advice(changes, "confirmed by a new rating")

        # The finding's remedies change the load, or else the first stage of its plane.
        stage_prefix = f"stage{self.train.job.first_stage_number(stage_index + 1)}."
        remedies = [
            [
                {key if key.startswith("load.") else stage_prefix + key: value for key, value in changes.items()}
                for changes in remedy
            ]
            for remedy in finding.remedies
        ]
        return self._search(remedies, try_changes, stage_index, finding.is_grave)

    def _search_for_weak_stage(self, finding: Finding, stage_index: int) -> SearchResult:
        """Search for changes with which every check of a weak stage reaches its target safety factor.

        For an overload, the first advice is the lightest cure that sizing finds. But if the teeth are strong enough, a
        remedy that leaves their size alone comes before that. A wider face and another material are added if they work
        too. If nothing works for a grave finding, the changes that came nearest are combined with further remedies.
        """

        def try_changes(changes: Changes) -> Advice | None:
            if self._is_hopeless(changes, stage_index) or not self._meets_targets(changes, stage_index):
                return None
            self._cures.append(changes)
            return self._as_strength_advice(changes, stage_index)

        def remedy_groups() -> Iterator[Remedies]:
            # Stages that share a gear often share a cure, and the cures of other stages have been rated already.
            yield [[changes] for changes in self._cures if self._meets_targets(changes, stage_index)]
            if not self._has_weak_teeth(stage_index):
                yield [remedy for remedy in finding.remedies if not _changes_size(remedy[0])]
            if finding.is_grave:
                yield self._sized_remedies
            yield finding.remedies

        advice: tuple[Advice, ...] = ()
        failed_changes: list[Changes] = []
        for remedies in remedy_groups():
            advice, also_failed = self._search(remedies, try_changes, stage_index, finding.is_grave)
            failed_changes += also_failed
            if advice:
                break
        if advice:
            for is_wanted in (_changes_material, _only_widens):
                untried = [
                    remedy
                    for remedy in finding.remedies
                    if is_wanted(remedy[0]) and not any(str(changes) in self._rating_cache for changes in remedy)
                ]
                advice += self._search(untried, try_changes, stage_index, is_grave=False).advice
            return SearchResult(advice, failed_changes)
        if not finding.is_grave:
            return SearchResult((), failed_changes)
        followed_up: list[Changes] = []
        while (
            not advice
            and len(followed_up) < _MAX_FOLLOW_UPS
            and (nearest := self._best_failed_changes(failed_changes, followed_up, stage_index))
        ):
            followed_up.append(nearest)
            advice, also_failed = self._search(
                self._follow_up_remedies(nearest, stage_index), try_changes, stage_index, is_grave=True
            )
            failed_changes += also_failed
        # A plastic that misses its guideline's factors may still have the safety factor that the user asked for.
        best = None if advice else self._best_failed_changes(failed_changes, [], stage_index)
        if best and self._min_safety_factor(best, stage_index) >= self.rating.load.safety:
            advice = (self._as_strength_advice(best, stage_index),)
        return SearchResult(advice, failed_changes)

    def _has_weak_teeth(self, stage_index: int) -> bool:
        return any(
            check.failure_mode in ("root", "flank") and 0 < check.safety_factor < self.rating.load.safety
            for check in self.rating.stage_checks(stage_index)
        )

    @cached_property
    def _sized_remedies(self) -> Remedies:
        """The lightest gears with which all stages last, as one remedy, or no remedy if sizing finds none."""
        target_factors = {(str(key[0]), str(key[1])): 1 / factor for key, factor in self._fem_corrections.items()}
        if (cure := lightest_cure(self.train.job, self.rating, target_factors)) is None:
            return []
        if not self.rating.fem_options:  # Sizing has rated these gears just as a trial here would.
            self._rating_cache[str(cure.changes)] = cure.rating
        return [[cure.changes]]

    def _is_hopeless(self, changes: Changes, stage_index: int) -> bool:
        """Return whether changes need no trial, since the same ones with similar sizes left the stage far too weak."""
        similar_changes = (tried for tried in self._tried if _differs_only_in_sizes(tried, changes))
        hopeless_below = self.rating.load.safety / _MAX_GAIN_FROM_NEXT_SIZE
        return str(changes) not in self._rating_cache and any(
            0 < self._min_safety_factor(tried, stage_index) < hopeless_below for tried in similar_changes
        )

    def _best_failed_changes(
        self, failed_changes: list[Changes], excluded: list[Changes], stage_index: int
    ) -> Changes | None:
        """Return the failed changes that gave the stage its highest safety factor, or None if none could be rated."""
        rated = (
            changes for changes in failed_changes if changes not in excluded and self._rating_cache.get(str(changes))
        )
        return max(rated, key=lambda changes: self._min_safety_factor(changes, stage_index), default=None)

    def _follow_up_remedies(self, first_changes: Changes, stage_index: int) -> Remedies:
        """Return changes that were not enough, combined with each remedy for what they leave weak in the stage.

        If they overload another stage, the remedies for all stages are included.
        """
        new_rating = self._rating_after(first_changes)
        assert new_rating is not None
        stage_indices = (
            range(len(self.train.stages)) if self._overloads_other_stages(new_rating, stage_index) else [stage_index]
        )
        return [
            [first_changes | changes for changes in remedy]
            for k in stage_indices
            for remedy in strength_remedies(new_rating, k)
        ]

    def _meets_targets(self, changes: Changes, stage_index: int) -> bool:
        """Return whether changes bring all of a stage's checks to their targets, and overload no other stage."""
        if (new_rating := self._rating_after(changes)) is None or self._overloads_other_stages(new_rating, stage_index):
            return False
        return all(
            self._corrected_safety_factor(check) >= new_rating.target_safety_factor(check)
            for check in new_rating.stage_checks(stage_index)
        )

    def _overloads_other_stages(self, new_rating: Rating, stage_index: int) -> bool:
        """Return whether any check outside this stage fails in the new rating, and did not fail in the original."""
        failing_before, failing_after = [
            {
                _check_key(check)
                for check in rating.checks
                if check.safety_factor < rating.load.safety and stage_index not in check.stages
            }
            for rating in (self.rating, new_rating)
        ]
        return not failing_after <= failing_before

    def _min_safety_factor(self, changes: Changes, stage_index: int) -> float:
        """Return a stage's lowest safety factor after changes, or 0 if they fail or overload another stage."""
        new_rating = self._rating_after(changes)
        return (
            min(map(self._corrected_safety_factor, new_rating.stage_checks(stage_index)))
            if new_rating and not self._overloads_other_stages(new_rating, stage_index)
            else 0.0
        )

    def _corrected_safety_factor(self, check: StrengthCheck) -> float:
        """Return the safety factor of a trial's check, scaled to what finite elements would give if they were used."""
        return check.safety_factor * self._fem_corrections.get(_check_key(check), 1)

    def _as_strength_advice(self, changes: Changes, stage_index: int) -> Advice:
        """Return changes as advice whose effect is the lowest safety factor that the stage then has."""
        return self._as_advice(
            changes, f"safety factor about {format_number(round_down(self._min_safety_factor(changes, stage_index)))}"
        )

    def _as_advice(self, changes: Changes, effect: str) -> Advice:
        """Return changes as advice. If all of their keys are in one stage, that stage's name becomes the prefix."""
        settings = self._in_stage_keys(changes) or {}
        tables = {key.partition(".")[0] for key in settings}
        prefix = f"{table}." if len(tables) == 1 and (table := tables.pop()).startswith("stage") else ""
        return Advice({key.removeprefix(prefix): value for key, value in settings.items()}, effect, prefix)

    def _in_stage_keys(self, changes: Changes) -> Changes | None:
        """Return the changes in the keys that each stage uses for its size, or None if they alter an existing gear."""
        settings = {key: value for key, value in changes.items() if not key.startswith("stage")}
        for number in dict.fromkeys(int(match[1]) for key in changes if (match := re.match(r"stage(\d+)\.", key))):
            prefix = f"stage{number}."
            job = self.train.job.stages[number - 1]
            stage_changes = {
                key.removeprefix(prefix): value for key, value in changes.items() if key.startswith(prefix)
            }
            if alters_existing_gear(description := job.plane.plan.stages[job.index_in_plane], stage_changes):
                return None
            settings |= {prefix + key: value for key, value in in_stage_keys(description, stage_changes).items()}
        return settings

    def _rating_after(self, changes: Changes) -> Rating | None:
        """Return the rating of the changed train, which is computed only once for the same changes.

        It is None if the changes alter an existing gear, or if the changed train is refused or has a new fault.
        """
        if str(changes) not in self._rating_cache:
            settings = self._in_stage_keys(changes)
            self._rating_cache[str(changes)] = None
            self._tried.append(changes)
            with suppress(NcgError):
                self._rating_cache[str(changes)] = self._run_trial(settings) if settings else None
        return self._rating_cache[str(changes)]

    def _run_trial(self, settings: Changes) -> Rating | None:
        """Build and rate the train with these changes. Return None if it has a new thin wall or a new grave finding.

        The gears are made again only if a stage's key changes.
        """
        load_changes = {key.removeprefix("load."): value for key, value in settings.items() if key.startswith("load.")}
        stage_changes = {key: value for key, value in settings.items() if key.startswith("stage")}
        trials = self.train.trials
        machine = self.train.checked_machine
        if stage_changes:
            with trials.trial(stage_changes) as job:
                if trials.has_new_thin_wall(job) or _grave_finding_codes(job) - _grave_finding_codes(self.train.job):
                    return None
                machine = job.checked_machine
        if "material" in settings:
            options = machine.options.replace(material=settings["material"])
            machine = replace(machine, mechanism=replace(machine.mechanism, options=options))
        trials.account.charge(effort.rating_effort(machine))
        fem_options = self.rating.fem_options and replace(self.rating.fem_options, solve_roots=False)
        return rate_machine(
            machine,
            apply_changes(self.rating.load, load_changes),
            load_at_tip=self.rating.load_at_tip,
            fem_options=fem_options,
        )

    @cached_property
    def _fem_corrections(self) -> dict[tuple[object, ...], float]:
        """Each root's safety factor by finite elements over that by the formulas, for the unchanged train.

        The keys come from `_check_key`. The dict is empty if the original rating did not solve the roots.
        """
        if not self.rating.meshes[0].root_stress:
            return {}
        formula_checks = rate_machine(
            self.train.checked_machine, self.rating.load, load_at_tip=self.rating.load_at_tip
        ).checks
        formula_factors = {_check_key(check): check.safety_factor for check in formula_checks}
        root_checks = (check for check in self.rating.checks if check.failure_mode == "root")
        return {_check_key(check): check.safety_factor / formula_factors[_check_key(check)] for check in root_checks}


def _differs_only_in_sizes(first: Changes, second: Changes) -> bool:
    """Return whether two sets of changes have the same keys, load and materials, and sizes within a factor of 1.5."""

    def are_close(key: str) -> bool:
        first_value, second_value = first[key], second[key]
        if key.startswith("load.") or not isinstance(first_value, int | float):
            return first_value == second_value
        return max(first_value, second_value) <= 1.5 * min(first_value, second_value)

    return first.keys() == second.keys() and all(map(are_close, first))


def _changes_material(changes: Changes) -> bool:
    """Return whether the changes set the material of the train or of any gear."""
    return any(key.rpartition(".")[2] == "material" for key in changes)


def _changes_size(changes: Changes) -> bool:
    """Return whether the changes give any stage other teeth, or another face width."""
    return any(key.rpartition(".")[2] in ("teeth", "width", *SIZE_KEYS) for key in changes)


def _only_widens(changes: Changes) -> bool:
    """Return whether the changes set nothing but face widths."""
    return all(key.endswith(".width") for key in changes)


def _check_key(check: StrengthCheck) -> tuple[object, ...]:
    """Return what identifies a check in the ratings before and after a change: its gear, failure mode and flank."""
    return check.gear.name, check.failure_mode, check.side if isinstance(check, FatigueCheck) else 0


def _grave_finding_codes(job: TrainJob) -> set[tuple[int, str]]:
    """Return the stage index and the code of each grave finding that a train's stages have, apart from any load."""
    findings_by_stage = (grave_findings(stage.solved, stage.plane.generated) for stage in job.stages)
    return {(k, finding.code) for k, findings in enumerate(findings_by_stage) for finding in findings}
