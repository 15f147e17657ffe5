"""The gears of one plane, from their descriptions to finished parts. Each step is taken on first use, and kept."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

from ..advice import Advice, in_words
from ..body.body import Body
from ..description.stage import Stage
from ..errors import DesignError
from ..machine.part import Part
from ..mechanism.members import CLOCKWISE, Member
from ..mechanism.solving import solve_stage
from ..mechanism.stage import GearSet
from .advising import NOTHING_WORKS, advised, for_contact
from .choosing import Solution, choose
from .findings import Findings, findings
from .generating import Generated, generate_checked


class Plan(NamedTuple):
    """All that decides a plane's gears."""

    lead: Stage
    hand: int = CLOCKWISE


class PlaneJob:
    """A description that cannot be solved is refused at once. Teeth that fail are refused when they are needed."""

    def __init__(self, plan: Plan, solution: Solution | None = None):
        self.plan, self._warned = plan, False
        with advised(plan.lead, self._tried):
            self.gears, self._generated = solution or choose(plan.lead, plan.hand)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.plan,)

    def mounted(self, hand: int, driver: Body) -> "PlaneJob":
        """As a train needs it: running the other way, or with another keyway. What was chosen stays."""
        plan, lead = Plan(self.plan.lead.replace(driver=driver), hand), self.gears.lead
        if plan == self.plan:
            return self
        return PlaneJob(
            plan, Solution(GearSet((solve_stage(lead.description.replace(driver=driver), lead.shape, hand),)))
        )

    @cached_property
    def generated(self) -> Generated:
        with self._advised():
            return self._generated or generate_checked(self.gears.blanks, self.gears.meshes)

    @property
    def parts(self) -> Mapping[Member, Part]:
        """Raises DesignError if the gears cannot work."""
        if isinstance(self._finished, DesignError):
            raise copy(self._finished)
        return self._finished

    @property
    def is_refused(self) -> bool:
        return isinstance(self._finished, DesignError)

    @cached_property
    def advice(self) -> tuple[Advice, ...]:
        """Changes to the lead stage that cure a loss of contact."""
        _ = self.parts
        return () if self.generated.drives else for_contact(self.plan.lead, self.gears.lead, self._tried)

    def findings(self, index: int, advice: tuple[Advice, ...] | None = None) -> Findings:
        """Of one stage. A train may know that only some of the `advice` works in it."""
        way_out = in_words(self.advice if advice is None else advice) or NOTHING_WORKS
        return findings(self.gears.stages[index], self.generated, way_out)

    def untold(self) -> list[str]:
        """The grave findings, the first time that they are asked for."""
        _ = self.parts
        if self._warned:
            return []
        self._warned = True
        return [text for index in range(len(self.gears.stages)) for text in self.findings(index).grave]

    @cached_property
    def _finished(self) -> Mapping[Member, Part] | DesignError:
        """A refusal is kept too, since the search for advice is slow."""
        try:
            generated = self.generated
            with self._advised():
                return finish(self.gears, generated)
        except DesignError as error:
            return error

    @contextmanager
    def _advised(self) -> Iterator[None]:
        with advised(self.plan.lead, self._tried, self.gears.lead):
            yield

    def _tried(self, lead: Stage) -> Solution:
        """The whole plane with another description, made quickly and without advice of its own."""
        gears, generated = choose(lead, self.plan.hand)
        generated = generated or generate_checked(gears.blanks, gears.meshes, clear_tips=False)
        finish(gears, generated)
        return Solution(gears, generated)


def finish(gears: GearSet, generated: Generated) -> dict[Member, Part]:
    """Give each gear its chamfers and its body. Refuses a body that does not fit."""
    parts = {}
    for member in gears.members:
        marks = tuple(stage.marks[member] for stage in gears.stages if member in stage.marks)
        parts[member] = Part(member, generated.teeth[member.layout], generated.bands[member.layout], marks)
        _ = parts[member].features
    return parts
