"""The gears of one plane, from their descriptions to finished parts. Each step is taken on first use, and kept."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from ncg_cad.base import progress
from ncg_cad.base.errors import DesignError, NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.solved.members import CLOCKWISE, Member
from ncg_cad.mechanism.solved.solving import solve_follower, solve_stage
from ncg_cad.mechanism.solved.stage import GearSet, Running, SolvedStage
from ncg_cad.parts.body.body import Body

from .choosing import Solution, choose
from .findings import grave_findings, unbalanced, weaknesses
from .generated import Generated
from .generating import generate_checked, refuse_hopeless, with_corrections
from .reuse import Cache, Chosen, Reusable

T = TypeVar("T")


class Plan(NamedTuple):
    """All that decides a plane's gears."""

    stages: tuple[Stage, ...]  # the lead, and then those that are `driven_by` a gear of the plane
    drivers: tuple[int, ...] = ()  # of those, as places in the plane's `members`
    hand: int = CLOCKWISE

    def with_stage(self, position: int, stage: Stage) -> "Plan":
        return self._replace(stages=(*self.stages[:position], stage, *self.stages[position + 1 :]))


class PlaneJob:
    """A description that cannot be solved is refused at once. Teeth that fail are refused when they are needed."""

    def __init__(self, plan: Plan, lead: SolvedStage | None = None, cache: Cache = ()):
        """`lead` is the first stage, if that has been solved already."""
        self.plan, self.cache = plan, cache
        try:
            self.gears, self._true_teeth = _solved(plan, lead, cache)
        except NcgError as error:
            error.plan = plan
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.plan,)

    def mounted(self, hand: int, driver: Body) -> "PlaneJob":
        """A copy as a train needs it: running the other way, or with another keyway. What was chosen stays."""
        plan, lead = Plan((self.plan.stages[0].replace(driver=driver),), hand=hand), self.gears.lead
        return PlaneJob(plan, solve_stage(lead.description.replace(driver=driver), lead.shape, hand))

    def with_follower(self, stage: Stage, driver: Member) -> "PlaneJob":
        stages, drivers = (*self.plan.stages, stage), (*self.plan.drivers, self.gears.members.index(driver))
        return PlaneJob(Plan(stages, drivers, self.plan.hand), self.gears.lead)

    @property
    def generated(self) -> Generated:
        """Raises DesignError if the teeth cannot be made, or collide."""
        return _unless_refused(self._generated)

    @property
    def parts(self) -> Mapping[Member, Part]:
        """Raises DesignError if the gears cannot work."""
        return _unless_refused(self._parts)

    @property
    def is_refused(self) -> bool:
        return isinstance(self._parts, DesignError)

    @property
    def teeth_so_far(self) -> Generated | None:
        """The teeth, if they have been made already."""
        teeth = vars(self).get("_generated")
        return teeth if isinstance(teeth, Generated) else None

    @property
    def drives_so_far(self) -> bool:
        return self.teeth_so_far is not None and self.teeth_so_far.drives

    @property
    def reusable(self) -> list[Reusable]:
        """What has been made so far, for the cache of a similar design."""
        return [Chosen(self.plan.stages[0], self.gears.lead), *filter(None, [self.teeth_so_far])]

    def drives_with(self, contact_ratio: float) -> bool:
        """Found quickly, with no clearing of tips. Raises DesignError for most teeth that fail."""
        teeth = self._true_teeth or generate_checked(
            self.gears.blanks, self.gears.meshes, self.cache, clear_tips=False, least_contact=contact_ratio
        )
        if drives := teeth.drives and teeth.contact_ratio >= contact_ratio:
            self._true_teeth = teeth
        return drives

    def drafted(self, tips_may_collide: bool) -> Generated:
        """The teeth, for a caller who has a use for them only if they drive and their bodies fit.

        It raises DesignError for most gears that do not, and sooner than `parts` would.
        """
        gears, is_plain_pair = self.gears, len(self.gears.meshes) == 1
        if self._true_teeth is None and is_plain_pair and tips_may_collide:
            refuse_hopeless(gears.blanks, gears.meshes)
        # A gear with several mates often needs a few tips cleared, which is quick. On a pair it is slow and
        # rarely helps.
        true = self._true_teeth or generate_checked(
            gears.blanks, gears.meshes, self.cache, clear_tips=not is_plain_pair, least_contact=1
        )
        teeth = with_corrections(true, gears.members, self.cache)
        _finish(gears, teeth)
        return teeth

    def findings(self, position: int, running: Running, options: TrainOptions) -> list[Finding]:
        """Of one stage, the gravest first. Their ideas are in the keys of the plane's first stage."""
        stage, parts = self.gears.stages[position], self.parts
        return [
            *grave_findings(stage, self.generated),
            *weaknesses(stage, self.gears.lead, self.generated, running),
            *unbalanced(stage, parts, options),
        ]

    @cached_property
    def _generated(self) -> Generated | DesignError:
        """A refusal is kept too, since it may have been slow to find."""
        progress.report_step("making and rolling the teeth")
        try:
            true = self._true_teeth or generate_checked(self.gears.blanks, self.gears.meshes, self.cache)
            return with_corrections(true, self.gears.members, self.cache)
        except DesignError as error:
            return error

    @cached_property
    def _parts(self) -> Mapping[Member, Part] | DesignError:
        try:
            return _finish(self.gears, self.generated)
        except DesignError as error:
            return error


def _unless_refused(result: T | DesignError) -> T:
    if isinstance(result, DesignError):
        raise copy(result)
    return result


@contextmanager
def _about(position: int) -> Iterator[None]:
    try:
        yield
    except NcgError as error:
        error.position = position
        raise


def _solved(plan: Plan, lead: SolvedStage | None, cache: Cache) -> Solution:
    solution = Solution(GearSet((lead,))) if lead else choose(plan.stages[0], plan.hand, cache)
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
