"""The gears of one plane, from their descriptions to finished parts.

A plane is a stage together with its followers, which are the later stages that are `driven_by` one of its gears. All
of its gears have the same cutter, and their teeth are generated together.
"""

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
    """The description of one plane, which holds everything that determines its gears."""

    stages: tuple[Stage, ...]  # the first stage, and then those that are `driven_by` a gear of the plane
    driver_indices: tuple[int, ...] = ()  # for each stage after the first, its driver's index in the plane's `members`
    rotation_sense: int = CLOCKWISE  # that of the first stage's driver

    def with_stage(self, position: int, stage: Stage) -> "PlanePlan":
        """Return a copy in which `stage` replaces the stage at the index `position`."""
        return self._replace(stages=(*self.stages[:position], stage, *self.stages[position + 1 :]))


class PlaneJob:
    """The making of one plane's gears, step by step.

    The constructor solves the pitch curves, and raises an error if it cannot. The teeth and the parts are made on
    first use and then kept, so an error in them is raised only when they are needed.
    """

    def __init__(self, plan: PlanePlan, first_stage: SolvedStage | None = None, cache: Cache = ()):
        """Solve the plane's pitch curves. Pass `first_stage` if that stage has been solved already."""
        self.plan, self.cache = plan, cache
        try:
            self.gear_set, self._unmodified_teeth = _solve_plane(plan, first_stage, cache)
        except NcgError as error:
            error.plan = plan
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the plan alone, from which the copy is solved again."""
        return type(self), (self.plan,)

    def remount(self, rotation_sense: int, **bodies: Body) -> "PlaneJob":
        """Return a new job for the first stage, with the rotation sense and the `driver` or `mate` that a train needs.

        The tooth count and the pitch curve that were chosen for this job are kept.
        """
        plan = PlanePlan((self.plan.stages[0].replace(**bodies),), rotation_sense=rotation_sense)
        solved = self.gear_set.first_stage
        return PlaneJob(plan, solve_stage(solved.description.replace(**bodies), solved.shape, rotation_sense))

    def with_follower(self, stage: Stage, driver: Member) -> "PlaneJob":
        """Return a new job for this plane with one more stage, which is driven by the plane's gear `driver`."""
        stages = (*self.plan.stages, stage)
        driver_indices = (*self.plan.driver_indices, self.gear_set.members.index(driver))
        return PlaneJob(PlanePlan(stages, driver_indices, self.plan.rotation_sense), self.gear_set.first_stage)

    @property
    def generated(self) -> GeneratedTeeth:
        """The checked teeth of all gears. DesignError is raised if they cannot be generated, or if they collide."""
        return _raise_if_error(self._generated)

    @property
    def parts(self) -> Mapping[Member, Part]:
        """The finished part for each member. DesignError is raised if the teeth fail or a body does not fit."""
        return _raise_if_error(self._parts)

    @property
    def is_refused(self) -> bool:
        """Whether `parts` would raise DesignError. To find that out, the parts are made if they do not exist yet."""
        return isinstance(self._parts, DesignError)

    @property
    def cached_teeth(self) -> GeneratedTeeth | None:
        """The value of `generated` if it exists already, or None if the teeth have failed or were never asked for."""
        teeth = vars(self).get("_generated")
        return teeth if isinstance(teeth, GeneratedTeeth) else None

    @property
    def is_known_to_drive(self) -> bool:
        """Whether the teeth have been generated already, and drive continuously."""
        return self.cached_teeth is not None and self.cached_teeth.drives_continuously

    @property
    def cache_entries(self) -> list[CacheEntry]:
        """The solved first stage and any teeth generated so far, which a job for a similar design may reuse."""
        return [CachedSelection(self.plan.stages[0], self.gear_set.first_stage), *filter(None, [self.cached_teeth])]

    def reaches_contact_ratio(self, contact_ratio: float, shorten_tips: bool = False) -> bool:
        """Return whether the teeth drive continuously with at least this contact ratio, and keep them if they do.

        The test stops at the first sign of failure, so for most teeth that fail it, DesignError is raised instead. It
        shortens tips that collide only with `shorten_tips`, since that is slow.
        """
        blanks, meshes = self.gear_set.blanks, self.gear_set.meshes
        teeth = self._unmodified_teeth or generate_and_check(
            blanks, meshes, self.cache, shorten_tips=shorten_tips, min_contact_ratio=contact_ratio
        )
        if is_reached := teeth.drives_continuously and teeth.contact_ratio >= contact_ratio:
            self._unmodified_teeth = teeth
        return is_reached

    def will_drive(self) -> bool:
        """Return whether `generated` would drive continuously, or raise DesignError. A failure is found out sooner."""
        if "_generated" not in vars(self) and not self.reaches_contact_ratio(1.0, shorten_tips=True):
            return False
        return self.generated.drives_continuously

    def trial_teeth(self, tips_may_collide: bool) -> GeneratedTeeth:
        """Return the teeth for the trial of a remedy, which needs them only if they drive and the bodies fit.

        For most gears that fall short of that, DesignError is raised, and sooner than `parts` would raise it. Set
        `tips_may_collide` if a collision is likely, so that a quick test for one comes first.
        """
        gear_set = self.gear_set
        is_plain_pair = len(self.gear_set.meshes) == 1
        if self._unmodified_teeth is None and is_plain_pair and tips_may_collide:
            precheck_collisions(gear_set.blanks, gear_set.meshes)
        # A gear with several mates often needs a few tips shortened, which is quick. On a pair, shortening is slow and
        # rarely helps.
        unmodified = self._unmodified_teeth or generate_and_check(
            gear_set.blanks, gear_set.meshes, self.cache, shorten_tips=not is_plain_pair, min_contact_ratio=1
        )
        if not unmodified.drives_continuously:
            return unmodified
        teeth = modify_and_check_flanks(unmodified, gear_set.members, self.cache)
        _build_parts(gear_set, teeth)  # This raises if a body does not fit.
        return teeth

    def findings(self, position: int, running: RunningConditions, options: TrainOptions) -> list[Finding]:
        """Return the findings of the plane's stage with the index `position`, with the grave ones first.

        Their remedies change keys of the plane's first stage.
        """
        stage = self.gear_set.stages[position]
        parts = self.parts
        return [
            *grave_findings(stage, self.generated),
            *minor_findings(stage, self.gear_set.first_stage, self.generated, running),
            *unbalance_findings(stage, parts, options),
        ]

    @cached_property
    def _generated(self) -> GeneratedTeeth | DesignError:
        """The checked teeth, or the error that refuses them. That is kept too, since it may have been slow to find."""
        progress.report_step("generating the teeth and checking their mesh")
        try:
            unmodified = self._unmodified_teeth or generate_and_check(
                self.gear_set.blanks, self.gear_set.meshes, self.cache
            )
            return modify_and_check_flanks(unmodified, self.gear_set.members, self.cache)
        except DesignError as error:
            return error

    @cached_property
    def _parts(self) -> Mapping[Member, Part] | DesignError:
        """The finished part for each member, or the error that refuses the teeth or a body."""
        try:
            return _build_parts(self.gear_set, self.generated)
        except DesignError as error:
            return error


def _raise_if_error(result: T | DesignError) -> T:
    """Return a stored result, or raise a copy of it if it is an error, so that callers cannot alter the stored one."""
    if isinstance(result, DesignError):
        raise copy(result)
    return result


@contextmanager
def _tag_errors_with_stage(position: int) -> Iterator[None]:
    """Attribute any NcgError that is raised in the block to the stage that has this index within its plane."""
    try:
        yield
    except NcgError as error:
        error.position = position
        raise


def _solve_plane(plan: PlanePlan, first_stage: SolvedStage | None, cache: Cache) -> PlaneSolution:
    """Solve a plane's first stage, unless that is given, and then each of its followers in turn.

    Any teeth that were generated in choosing the first stage are returned only if there are no followers.
    """
    solution = (
        PlaneSolution(GearSet((first_stage,)))
        if first_stage
        else select_solution(plan.stages[0], plan.rotation_sense, cache)
    )
    for position, (follower, driver_index) in enumerate(zip(plan.stages[1:], plan.driver_indices, strict=True), 1):
        gear_set = solution.gear_set
        driver = solution.gear_set.members[driver_index]
        with _tag_errors_with_stage(position):
            solution = PlaneSolution(
                GearSet((*gear_set.stages, solve_follower(follower, gear_set.stage_of(driver), driver)))
            )
    return solution


def _build_parts(gear_set: GearSet, generated: GeneratedTeeth) -> dict[Member, Part]:
    """Return each member's part, with its chamfers and its body. Raise DesignError if a body does not fit."""
    parts = {}
    for member in gear_set.members:
        timing_marks = tuple(stage.timing_marks[member] for stage in gear_set.stages if member in stage.timing_marks)
        parts[member] = Part(
            member,
            generated.teeth[member.layout],
            generated.bands[member.layout],
            (generated.unmodified or generated).bands[member.layout],
            timing_marks,
        )
        with _tag_errors_with_stage(gear_set.stages.index(gear_set.stage_of(member))):
            _ = parts[member].features  # The features are checked as they are computed.
    return parts
