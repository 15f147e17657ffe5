"""The full check of one proposed size: the train is made, rolled, rated and measured, and its faults are listed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from ncg_cad.advice import effort
from ncg_cad.advice.budget import NO_ADVICE, EffortAccount
from ncg_cad.advice.train_trials import TrainTrials
from ncg_cad.analysis.strength.findings import WEAKNESS_CODES, load_findings
from ncg_cad.analysis.strength.life.checks import StrengthCheck, find_max_load_factor
from ncg_cad.analysis.strength.rating import Rating, rate_machine
from ncg_cad.base.advice import Advice, Changes
from ncg_cad.base.errors import DesignError, InputError, NcgError, errors_in_stage
from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.description.stage import SIZE_KEYS
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.swept_space import swept_box

from .freedom import PlaneFreedom, PlaneSize
from .requirements import MIN_CONTACT_RATIO, Box

# What must change to end a fault. "undercut" and "contact" are faults of the tooth form that can be predicted.
FaultKind = Literal["form", "undercut", "contact", "too-small", "collision"]
_KIND_BY_CODE: dict[str, FaultKind] = {
    **dict.fromkeys(("pointed-tips", "thin-tips", *CONTACT_FINDING_CODES), "form"),
    "undercut": "undercut",
    **dict.fromkeys(("thin-wall", "bore-cuts-roots", "body-does-not-fit", "no-room-for-mark"), "too-small"),
    "parts-collide": "collision",
}
# Factors on the effort of teeth with crowning or tip relief, and of cycloid teeth or those that are not straight.
_MODIFIED_EFFORT, _INTRICATE_EFFORT = 2.0, 1.4
_MOTION_TOLERANCE = 0.02  # how far a shaft or a rack may stray from its original motion, in degrees or in mm


class Proposal(NamedTuple):
    """A size for the whole train."""

    sizes: tuple[PlaneSize, ...]  # one for each plane
    bore_changes: tuple[tuple[str, object], ...] = ()  # the keys and values of any bores that grow


class Fault(NamedTuple):
    """A reason why a trial is not acceptable, apart from its strength and its box."""

    kind: FaultKind
    plane: int | None  # the index of the plane that is at fault, or None if no single one is
    text: str


@dataclass(frozen=True, eq=False)
class Trial:
    """A proposal with what its full check found. `rating` is None if the gears could not be made or rated."""

    proposal: Proposal
    changes: Changes  # what turns the design into this trial
    faults: tuple[Fault, ...]
    rating: Rating | None = None
    findings: tuple[Finding, ...] = ()  # without advice
    # For each check of the rating, the safety factor that it must have.
    targets: Mapping[StrengthCheck, float] = field(default_factory=dict)

    @property
    def machine(self) -> Machine:
        assert self.rating
        return self.rating.machine

    @cached_property
    def mass(self) -> float:
        """The mass of all parts, in kg."""
        return sum(self.machine.mass_of(placed).mass for placed in self.machine.parts)

    @cached_property
    def box(self) -> list[float]:
        return swept_box(self.machine)

    @cached_property
    def margin(self) -> float:
        """The lowest ratio of any safety factor to its target. The gears last if it is at least 1."""
        return min((check.safety_factor / target for check, target in self.targets.items()), default=math.inf)

    @cached_property
    def load_factor(self) -> float:
        """The largest factor on the load at which every safety factor still reaches its target."""
        return min(find_max_load_factor([check], target) for check, target in self.targets.items())

    @property
    def safety_factor(self) -> float:
        """The lowest safety factor of any part."""
        return min(check.safety_factor for check in self.targets)

    def entry(self) -> dict[str, Any]:
        """Return a rated trial as the report of a sizing has it."""
        stages = [
            {
                "module": stage.solved.tooling.module,
                "teeth": list(stage.solved.teeth),
                "width": float(stage.solved.tooling.stage.width),
                "pressure_angle": [float(angle) for angle in stage.solved.pressure_angles],
                "shift": [round(gear.member.cutter_setup.shift / gear.part.module, 9) + 0.0 for gear in stage.gears],
                "center_distance": stage.solved.center_distance,
                "contact_ratio": stage.check.contact_ratio[0],
                "bores": [gear.part.body.bore for gear in stage.gears if gear.part.body.bore],
            }
            for stage in self.machine.stages
        ]
        figures = {"mass": self.mass, "size": self.box, "safety_factor": self.safety_factor}
        return {"set": Advice(self.changes, "").entry()["set"], **figures, "stages": stages}

    def is_sound_within(self, box: Box) -> bool:
        """Return whether the trial has no fault and fits in a box. It may still be too weak."""
        return not self.faults and all(side <= limit for side, limit in zip(self.box, box, strict=True))


@dataclass(eq=False)
class TrialRunner:
    """Runs the trials of one train under one load, and keeps them.

    load_at_tip: as for `rate_machine`.
    target_factors: by gear name and failure mode, factors on the safety factors that are aimed at.
    starting_keys: the teeth and modules that the train has, but that its design file leaves out.
    """

    train: TrainJob
    planes: Sequence[PlaneFreedom]
    load: Load
    load_at_tip: bool = False
    target_factors: Mapping[tuple[str, str], float] = field(default_factory=dict)
    starting_keys: Changes = field(default_factory=dict)
    trials: list[Trial] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.account = EffortAccount(NO_ADVICE)
        self.account.add_to_cache(entry for plane in self.train.planes for entry in plane.cache_entries)
        self._train_trials = TrainTrials(self.train.sources, self.train.options, self.account, self.train)

    @property
    def effort_spent(self) -> float:
        """The effort of all trials so far. Its estimate is corrected here for teeth that are slower to check."""
        layouts = [member.layout for member in self.train.members]
        is_modified = any(layout.modifications.crowning or layout.modifications.tip_relief for layout in layouts)
        is_intricate = any(layout.rack.breakpoints or not layout.trace.is_straight for layout in layouts)
        return (
            self.account.spent * (_MODIFIED_EFFORT if is_modified else 1) * (_INTRICATE_EFFORT if is_intricate else 1)
        )

    @property
    def rated_trials(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.rating]

    def changes_for(self, proposal: Proposal) -> Changes:
        """Return the changes that turn the design into a proposal."""
        changes: Changes = {}
        for plane, size in zip(self.planes, proposal.sizes, strict=True):
            changes |= plane.changes(size)
        # A stage's starting module gives way to any other key that sets its size.
        displaced = {f"{key.partition('.')[0]}.module" for key in changes if key.partition(".")[2] in SIZE_KEYS}
        starting_keys = {key: value for key, value in self.starting_keys.items() if key not in displaced}
        return starting_keys | changes | dict(proposal.bore_changes)

    def run(self, proposal: Proposal) -> Trial:
        """Check a proposal in full, and add it to the `trials`. Raise InputError if the load itself is wrong."""
        changes = self.changes_for(proposal)
        try:
            with self._train_trials.trial(changes) as job:
                faults = list(self._generation_faults(job))
        except NcgError as error:
            faults = [self._fault_of(error)]
        self.trials.append(
            Trial(proposal, changes, tuple(faults)) if faults else self._rated_trial(proposal, changes, job)
        )
        return self.trials[-1]

    def _generation_faults(self, job: TrainJob) -> Iterator[Fault]:
        """Yield a fault for each plane whose teeth or bodies cannot be made."""
        for plane in job.planes:
            try:
                with errors_in_stage(*job.stage_numbers(plane)):
                    _ = plane.parts
            except NcgError as error:
                yield self._fault_of(error)

    def _rated_trial(self, proposal: Proposal, changes: Changes, job: TrainJob) -> Trial:
        """Return the trial of a train whose parts could all be made. It is rated even if they collide."""
        machine = job.assembled_machine
        self.account.charge(effort.rating_effort(machine))
        try:
            rating = rate_machine(machine, self.load, load_at_tip=self.load_at_tip)
        except InputError:
            raise
        except NcgError as error:
            return Trial(proposal, changes, (self._fault_of(error),))
        findings = [
            job.locate_finding(finding, number)
            for number, stage in enumerate(job.stages, 1)
            for finding in stage.findings(job.options)
        ]
        findings += [*job.findings(), *load_findings(rating)]
        faults = [*self._finding_faults(findings), *self._contact_faults(machine), *self._motion_faults(job)]
        try:
            _ = job.checked_machine
        except DesignError as collision:
            faults.append(self._fault_of(collision))
        targets = {
            check: rating.target_safety_factor(check)
            * self.target_factors.get((check.gear.name, check.failure_mode), 1)
            for check in rating.checks
        }
        return Trial(proposal, changes, tuple(faults), rating, tuple(findings), targets)

    def _plane_index(self, stage_number: int | None) -> int | None:
        return next((k for k, plane in enumerate(self.planes) if (stage_number or 0) - 1 in plane.stage_indices), None)

    def _fault_of(self, error: NcgError) -> Fault:
        return Fault(_KIND_BY_CODE.get(error.code, "form"), self._plane_index(error.stage), error.args[0])

    def _finding_faults(self, findings: Sequence[Finding]) -> Iterator[Fault]:
        """Yield a fault for each finding that sized gears must not have.

        A grave finding about how the input was read does not depend on the size. It is no fault if the first trial had
        it too. A plane that is kept whole need only drive.
        """
        earlier = self.rated_trials[0].findings if self.rated_trials else findings
        usual_codes = {finding.code for finding in earlier} | set(WEAKNESS_CODES)
        for finding in findings:
            plane = self._plane_index(finding.stage)
            is_excused = plane is not None and self.planes[plane].is_kept and not finding.is_grave
            is_new = finding.is_grave and finding.code not in usual_codes
            if (finding.code in _KIND_BY_CODE and not is_excused) or is_new:
                yield Fault(_KIND_BY_CODE.get(finding.code, "form"), plane, str(finding))

    def _contact_faults(self, machine: Machine) -> Iterator[Fault]:
        """Yield a fault for each stage whose contact ratio is too low."""
        for number, stage in enumerate(machine.stages, 1):
            plane, ratio = self._plane_index(number), stage.check.contact_ratio[0]
            if ratio < MIN_CONTACT_RATIO and not self.planes[plane or 0].is_kept:
                text = f"stage {number}: the contact ratio is {math.floor(100 * ratio) / 100:.2f}"
                yield Fault("contact", plane, f"{text}, which is under {MIN_CONTACT_RATIO}")

    def _motion_faults(self, job: TrainJob) -> Iterator[Fault]:
        """Yield a fault if a stage no longer gives its original motion, as a drawn curve may not with other teeth."""
        chain = self.train.mechanism.chain
        phi = chain.sample_angles(90)
        deviations = np.abs(job.mechanism.chain.motion(phi).angle - chain.motion(phi).angle).max(axis=1)
        for number in np.flatnonzero(deviations > _MOTION_TOLERANCE)[:1]:  # Row k is the shaft that stage k drives.
            yield Fault("form", self._plane_index(number), f"stage {number}: other teeth change its pitch curve")
