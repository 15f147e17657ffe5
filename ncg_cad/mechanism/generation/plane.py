"""The gears of one plane, from their descriptions to finished parts. Each step is taken on first use, and kept."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from ncg_cad.base import effort, news
from ncg_cad.base.advice import Advice
from ncg_cad.base.errors import DesignError, NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.base.wording import ABOUT_CONTACT, WORDING
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.solved.members import CLOCKWISE, Member
from ncg_cad.mechanism.solved.solving import solve_follower, solve_stage
from ncg_cad.mechanism.solved.stage import GearSet, Running, SolvedStage, runs_as_shown
from ncg_cad.parts.body.body import Body

from .advising import FindingSearch, Trial, advise, for_contact, no_cure
from .bores import thins_a_wall
from .choosing import Solution, choose
from .findings import grave_findings, unbalanced, weaknesses
from .generated import Generated
from .generating import generate_checked, refuse_hopeless, with_corrections
from .reuse import Chosen, Known, keep
from .trials import Trials


class Plan(NamedTuple):
    """All that decides a plane's gears."""

    stages: tuple[Stage, ...]  # the lead, and then those that are `driven_by` a gear of the plane
    drivers: tuple[int, ...] = ()  # of those, as places in the plane's `members`
    hand: int = CLOCKWISE

    def with_stage(self, position: int, stage: Stage) -> "Plan":
        return self._replace(stages=(*self.stages[:position], stage, *self.stages[position + 1 :]))


class PlaneJob:
    """A description that cannot be solved is refused at once. Teeth that fail are refused when they are needed."""

    def __init__(self, plan: Plan, lead: SolvedStage | None = None):
        """`lead` is the first stage, if that has been solved already."""
        self.plan, self._warned = plan, False
        self._trials, self.effort = Trials(), 0.0  # that of making its teeth
        with self._advised(None), self._counted():
            self.gears, self._generated = _solved(plan, lead)
        self._search = FindingSearch(plan.stages[0], self.gears.lead)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.plan,)

    def mounted(self, hand: int, driver: Body) -> "PlaneJob":
        """A copy as a train needs it: running the other way, or with another keyway. What was chosen stays."""
        plan, lead = Plan((self.plan.stages[0].replace(driver=driver),), hand=hand), self.gears.lead
        return PlaneJob(plan, solve_stage(lead.description.replace(driver=driver), lead.shape, hand))

    def with_follower(self, stage: Stage, driver: Member) -> "PlaneJob":
        stages, drivers = (*self.plan.stages, stage), (*self.plan.drivers, self.gears.members.index(driver))
        return PlaneJob(Plan(stages, drivers, self.plan.hand), self.gears.lead)

    @cached_property
    def generated(self) -> Generated:
        news.doing("making and rolling the teeth")
        with self._advised(self.gears.lead), self._counted():
            true = self._generated or generate_checked(self.gears.blanks, self.gears.meshes)
            return with_corrections(true, self.gears.members)

    @property
    def parts(self) -> Mapping[Member, Part]:
        """Raises DesignError if the gears cannot work."""
        if isinstance(self._finished, DesignError):
            raise copy(self._finished)
        return self._finished

    def drives_with(self, contact_ratio: float) -> bool:
        """Quickly, with no advice and no clearing of tips. Raises DesignError for most teeth that fail."""
        with self._counted():
            found = self._generated or generate_checked(
                self.gears.blanks, self.gears.meshes, clear_tips=False, least_contact=contact_ratio
            )
        if drives := found.drives and found.contact_ratio >= contact_ratio:
            self._generated = found
        return drives

    @property
    def known(self) -> list[Known]:
        """What it and its trials have made, so far."""
        chosen = [Chosen(self.plan.stages[0], self.gears.lead)] if "gears" in vars(self) else []
        return [*chosen, *filter(None, [vars(self).get("generated")]), *self._trials.made]

    @property
    def is_refused(self) -> bool:
        return isinstance(self._finished, DesignError)

    @cached_property
    def advice(self) -> tuple[Advice, ...]:
        """Changes to the lead stage that cure a loss of contact."""
        _ = self.parts
        if self.generated.drives:
            return ()
        return for_contact(self.plan.stages[0], self.gears.lead, self._trial(partial(self._tried, 0)))

    def findings(self, position: int, running: Running, options: TrainOptions) -> list[Finding]:
        """Of one stage, the gravest first, with advice in the keys of the lead stage."""
        stage, _ = self.gears.stages[position], self.parts
        weak = weaknesses(stage, self.gears.lead, self.generated, running)
        # Teeth that do not drive must be changed anyway, and the advice for that comes first.
        weak = list(map(self.with_advice, weak)) if self.generated.drives else weak
        return [*self._grave(position), *weak, *unbalanced(stage, self.parts, options)]

    def with_advice(self, finding: Finding) -> Finding:
        return self._search.advised(finding, self._trial(partial(self._tried_against, finding)))

    def untold(self) -> list[Finding]:
        """The grave findings, the first time that they are asked for."""
        _ = self.parts
        if self._warned:
            return []
        self._warned = True
        return [finding for position in range(len(self.gears.stages)) for finding in self._grave(position)]

    def _grave(self, position: int) -> list[Finding]:
        return [
            replace(finding, advice=self.advice, no_cure=no_cure(self.plan.stages[0], (), self._trials.is_exhausted))
            if finding.code in ABOUT_CONTACT
            else self.with_advice(finding)
            for finding in grave_findings(self.gears.stages[position], self.generated)
        ]

    @cached_property
    def _finished(self) -> Mapping[Member, Part] | DesignError:
        """A refusal is kept too, since the search for advice is slow."""
        try:
            generated = self.generated
            with self._advised(self.gears.lead):
                return _finish(self.gears, generated)
        except DesignError as error:
            return error

    @contextmanager
    def _advised(self, lead: SolvedStage | None) -> Iterator[None]:
        """Give a refusal that passes advice for the stage that it is about."""
        try:
            yield
        except NcgError as error:
            position = error.position
            advise(
                error,
                self.plan.stages[position],
                None if position else lead,
                self._trial(partial(self._tried, position)),
            )
            raise

    @contextmanager
    def _counted(self) -> Iterator[None]:
        before = effort.spent()
        try:
            yield
        finally:
            self.effort += effort.spent() - before

    def _trial(self, make: Callable[[Stage], tuple[SolvedStage, Generated]]) -> Trial:
        return Trial(make, self._trials, self.known, self.effort)

    def _tried(self, position: int, stage: Stage) -> tuple[SolvedStage, Generated]:
        gears, generated = self._made_with(position, stage)
        return gears.stages[position], generated

    def _tried_against(self, finding: Finding, stage: Stage) -> tuple[SolvedStage, Generated]:
        """A trial of the lead stage that fails if the finding remains, or if one weakness only gives way to another."""
        gears, generated = self._made_with(0, stage)
        before, after = _codes(self.gears, self.generated), _codes(gears, generated)
        brought = [code for code in after - before if not WORDING[code].is_grave]
        if finding.code in after or (brought and not finding.is_grave):
            raise DesignError("not cured")
        return gears.lead, generated

    def _made_with(self, position: int, stage: Stage) -> tuple[GearSet, Generated]:
        """The whole plane with another description of one stage, made quickly and without advice of its own."""
        gears, generated = _solved(self.plan.with_stage(position, stage))
        is_plain_pair = len(gears.meshes) == 1
        if generated is None and is_plain_pair and self._needed_tip_clearing:
            refuse_hopeless(gears.blanks, gears.meshes)
        # A gear with several mates often needs a few tips cleared, which is quick. On a pair it is slow and
        # rarely helps.
        generated = generated or generate_checked(
            gears.blanks, gears.meshes, clear_tips=not is_plain_pair, least_contact=1
        )
        generated = with_corrections(generated, gears.members)  # which thin the tips
        _finish(gears, generated)
        if "gears" in vars(self) and thins_a_wall(self.gears.members, gears.members):
            raise DesignError("the change leaves a thin wall round a bore")
        if generated.drives and not position:
            keep(Chosen(stage, gears.lead))
        return gears, generated

    @property
    def _needed_tip_clearing(self) -> bool:
        """False too while the teeth have not been made."""
        return "generated" in vars(self) and self.generated.is_cleared


def _codes(gears: GearSet, generated: Generated) -> set[str]:
    """The codes of a plane's findings, as if the plane ran on its own."""
    running = Running(runs_as_shown(gears.stages))
    return {
        finding.code
        for stage in gears.stages
        for finding in (*grave_findings(stage, generated), *weaknesses(stage, gears.lead, generated, running))
    }


@contextmanager
def _about(position: int) -> Iterator[None]:
    try:
        yield
    except NcgError as error:
        error.position = position
        raise


def _solved(plan: Plan, lead: SolvedStage | None = None) -> Solution:
    solution = Solution(GearSet((lead,))) if lead else choose(plan.stages[0], plan.hand)
    for position, (stage, index) in enumerate(zip(plan.stages[1:], plan.drivers, strict=True), 1):
        gears, driver = solution.gears, solution.gears.members[index]
        with _about(position):
            solution = Solution(GearSet((*gears.stages, solve_follower(stage, gears.adding(driver), driver))))
    return solution


def _finish(gears: GearSet, generated: Generated) -> dict[Member, Part]:
    """Give each gear its chamfers and its body. Refuses a body that does not fit."""
    parts = {}
    for member in gears.members:
        marks = tuple(stage.marks[member] for stage in gears.stages if member in stage.marks)
        parts[member] = Part(
            member,
            generated.teeth[member.layout],
            generated.bands[member.layout],
            (generated.true or generated).bands[member.layout],
            marks,
        )
        with _about(gears.stages.index(gears.adding(member))):
            _ = parts[member].features
    return parts
