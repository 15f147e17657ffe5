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
from ncg_cad.mechanism.solved.solver import solve_follower, solve_stage
from ncg_cad.mechanism.solved.stage import GearSet, RunningConditions, SolvedStage
from ncg_cad.parts.body.body import Body

from .cache import Cache, CachedSelection, CacheEntry
from .findings import grave_findings, minor_findings, unbalance_findings
from .generated_teeth import GeneratedTeeth
from .selection import PlaneSolution, select_solution
from .tooth_generation import generate_and_check, modify_and_check_flanks, precheck_collisions

T = TypeVar("T")


class PlanePlan(NamedTuple):
    """All that decides a plane's gears."""

    stages: tuple[Stage, ...]  # the lead, and then those that are `driven_by` a gear of the plane
    driver_indices: tuple[int, ...] = ()  # of those, as places in the plane's `members`
    rotation_sense: int = CLOCKWISE

    def with_stage(self, position: int, stage: Stage) -> "PlanePlan":
        return self._replace(stages=(*self.stages[:position], stage, *self.stages[position + 1 :]))


class PlaneJob:
    """A description that cannot be solved is refused at once. Teeth that fail are refused when they are needed."""

    def __init__(self, plan: PlanePlan, lead: SolvedStage | None = None, cache: Cache = ()):
        """`lead` is the first stage, if that has been solved already."""
        self.plan, self.cache = plan, cache
        try:
            self.gear_set, self._unmodified_teeth = _solve_plane(plan, lead, cache)
        except NcgError as error:
            error.plan = plan
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.plan,)

    def remount(self, hand: int, driver: Body) -> "PlaneJob":
        """A copy as a train needs it: running the other way, or with another keyway. What was chosen stays."""
        plan = PlanePlan((self.plan.stages[0].replace(driver=driver),), rotation_sense=hand)
        lead = self.gear_set.first_stage
        return PlaneJob(plan, solve_stage(lead.description.replace(driver=driver), lead.shape, hand))

    def with_follower(self, stage: Stage, driver: Member) -> "PlaneJob":
        stages = (*self.plan.stages, stage)
        drivers = (*self.plan.driver_indices, self.gear_set.members.index(driver))
        return PlaneJob(PlanePlan(stages, drivers, self.plan.rotation_sense), self.gear_set.first_stage)

    @property
    def generated(self) -> GeneratedTeeth:
        """Raises DesignError if the teeth cannot be made, or collide."""
        return _raise_if_error(self._generated)

    @property
    def parts(self) -> Mapping[Member, Part]:
        """Raises DesignError if the gears cannot work."""
        return _raise_if_error(self._parts)

    @property
    def has_failed(self) -> bool:
        return isinstance(self._parts, DesignError)

    @property
    def cached_teeth(self) -> GeneratedTeeth | None:
        """The teeth, if they have been made already."""
        teeth = vars(self).get("_generated")
        return teeth if isinstance(teeth, GeneratedTeeth) else None

    @property
    def is_known_to_drive(self) -> bool:
        return self.cached_teeth is not None and self.cached_teeth.drives_continuously

    @property
    def cache_entries(self) -> list[CacheEntry]:
        """What has been made so far, for the cache of a similar design."""
        return [CachedSelection(self.plan.stages[0], self.gear_set.first_stage), *filter(None, [self.cached_teeth])]

    def reaches_contact_ratio(self, contact_ratio: float) -> bool:
        """Found quickly, with no clearing of tips. Raises DesignError for most teeth that fail."""
        teeth = self._unmodified_teeth or generate_and_check(
            self.gear_set.blanks, self.gear_set.meshes, self.cache, shorten_tips=False, min_contact_ratio=contact_ratio
        )
        if drives := teeth.drives_continuously and teeth.contact_ratio >= contact_ratio:
            self._unmodified_teeth = teeth
        return drives

    def trial_teeth(self, tips_may_collide: bool) -> GeneratedTeeth:
        """The teeth, for a caller who has a use for them only if they drive and their bodies fit.

        It raises DesignError for most gears that do not, and sooner than `parts` would.
        """
        gears = self.gear_set
        is_plain_pair = len(self.gear_set.meshes) == 1
        if self._unmodified_teeth is None and is_plain_pair and tips_may_collide:
            precheck_collisions(gears.blanks, gears.meshes)
        # A gear with several mates often needs a few tips cleared, which is quick. On a pair it is slow and
        # rarely helps.
        true = self._unmodified_teeth or generate_and_check(
            gears.blanks, gears.meshes, self.cache, shorten_tips=not is_plain_pair, min_contact_ratio=1
        )
        teeth = modify_and_check_flanks(true, gears.members, self.cache)
        _build_parts(gears, teeth)
        return teeth

    def findings(self, position: int, running: RunningConditions, options: TrainOptions) -> list[Finding]:
        """Of one stage, the gravest first. Their ideas are in the keys of the plane's first stage."""
        stage = self.gear_set.stages[position]
        parts = self.parts
        return [
            *grave_findings(stage, self.generated),
            *minor_findings(stage, self.gear_set.first_stage, self.generated, running),
            *unbalance_findings(stage, parts, options),
        ]

    @cached_property
    def _generated(self) -> GeneratedTeeth | DesignError:
        """A refusal is kept too, since it may have been slow to find."""
        progress.report_step("making and rolling the teeth")
        try:
            true = self._unmodified_teeth or generate_and_check(self.gear_set.blanks, self.gear_set.meshes, self.cache)
            return modify_and_check_flanks(true, self.gear_set.members, self.cache)
        except DesignError as error:
            return error

    @cached_property
    def _parts(self) -> Mapping[Member, Part] | DesignError:
        try:
            return _build_parts(self.gear_set, self.generated)
        except DesignError as error:
            return error


def _raise_if_error(result: T | DesignError) -> T:
    if isinstance(result, DesignError):
        raise copy(result)
    return result


@contextmanager
def _tag_errors_with_stage(position: int) -> Iterator[None]:
    try:
        yield
    except NcgError as error:
        error.position = position
        raise


def _solve_plane(plan: PlanePlan, lead: SolvedStage | None, cache: Cache) -> PlaneSolution:
    solution = PlaneSolution(GearSet((lead,))) if lead else select_solution(plan.stages[0], plan.rotation_sense, cache)
    for position, (stage, index) in enumerate(zip(plan.stages[1:], plan.driver_indices, strict=True), 1):
        gears = solution.gear_set
        driver = solution.gear_set.members[index]
        with _tag_errors_with_stage(position):
            solution = PlaneSolution(GearSet((*gears.stages, solve_follower(stage, gears.stage_of(driver), driver))))
    return solution


def _build_parts(gears: GearSet, generated: GeneratedTeeth) -> dict[Member, Part]:
    """Give each gear its chamfers and its body. Refuses a body that does not fit."""
    parts = {}
    for member in gears.members:
        marks = tuple(stage.timing_marks[member] for stage in gears.stages if member in stage.timing_marks)
        parts[member] = Part(
            member,
            generated.teeth[member.layout],
            generated.bands[member.layout],
            (generated.unmodified or generated).bands[member.layout],
            marks,
        )
        with _tag_errors_with_stage(gears.stages.index(gears.stage_of(member))):
            _ = parts[member].features
    return parts
