"""Advice for a task that asks too much. A solved curve cannot be changed, but a further stage or an easier task can."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

from ncg_cad.base import limits, news
from ncg_cad.base.advice import Advice, Changes, Ideas, in_words
from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.wording import ABOUT_CONTACT
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.machine.machine import Machine

from .mounting import Given, description_of
from .tasked import TooSteep, is_solved
from .trials import Trials, is_searching

_MOST_ADVICE = 3
_ALIKE = ("module", "diametral_pitch", "center_distance", "width", "backlash")  # in a further stage


@dataclass(frozen=True, eq=False)
class Easing:
    given: Sequence[Given]
    options: TrainOptions
    after: Callable[[Changes], Machine | None]  # the train with some changes, if it then runs
    trials: Trials
    _tried: dict[str, Machine | None] = field(default_factory=dict)

    @contextmanager
    def in_the_tasks_words(self) -> Iterator[None]:
        """Give advice to a task's refusal that passes."""
        try:
            yield
        except TooSteep as error:
            self.blame(error)
            raise
        except DesignError as error:
            if error.key.partition(".")[0] == "task" and is_searching():
                ideas = [[_of_task(idea) for idea in remedy] for remedy in error.ideas]
                error.advice, error.is_advised = self._best(ideas), True
            raise

    def blame(self, error: DesignError) -> None:
        """For a refusal of solved curves, or of their teeth."""
        assert self.options.task
        stages = "one solved stage" if len(self._solved) == 1 else f"{len(self._solved)} solved stages"
        cause = f"in stage {error.stage} " * bool(error.stage) + error.description
        error.key, error.names_stage = "task", False
        error.describe(f"task: {stages} cannot {self.options.task.demand}, as {cause}", opens_with_key=True)
        news.found(f"cannot be made: {error.args[0]}")
        error.advice, error.is_advised = (*self._best(self._ideas), *error.advice)[:_MOST_ADVICE], True
        error.otherwise = "" if error.advice else "ask less of it, or add further solved stages"

    def advised(self, finding: Finding, cost: float) -> Finding:
        """For a finding about a solved stage. `cost` is the effort of a trial."""
        if not (finding.code in ABOUT_CONTACT or (finding.code == "steep" and self.trials.affords(cost))):
            return finding
        found = (
            self._nearest(self._ideas[:1], must_be_gentle=True) if finding.code == "steep" else self._best(self._ideas)
        )
        return replace(finding, advice=(*found, *finding.advice)[:_MOST_ADVICE])

    @cached_property
    def _solved(self) -> list[Stage]:
        return [description_of(own) for own in self.given if is_solved(own)]

    @cached_property
    def _ideas(self) -> Ideas:
        assert self.options.task
        last = self._solved[-1]
        alike = {key: getattr(last, key) for key in _ALIKE if getattr(last, key) != getattr(Stage, key)}
        further = {"pitch": "solved"} | ({"teeth": last.driver_teeth} if last.teeth else {}) | alike
        has_room = (
            len(self.given) < limits.MOST_STAGES and not self.options.carrier
        )  # where it would reverse the output
        return [[{f"stage{len(self.given) + 1}": further}] * has_room, *self.options.task.easier()]

    def _best(self, ideas: Ideas) -> tuple[Advice, ...]:
        """Gears that are too steep to drive well are advised only if no others are found."""
        return self._nearest(ideas, must_be_gentle=True) or self._nearest(ideas, must_be_gentle=False)

    def _nearest(self, ideas: Ideas, must_be_gentle: bool) -> tuple[Advice, ...]:
        """The mildest form that works of each remedy, found by halving."""

        def works(idea: Changes) -> bool:
            if str(idea) not in self._tried:
                self._tried[str(idea)] = self.after(idea)
            machine = self._tried[str(idea)]
            return machine is not None and not (must_be_gentle and _steepest(machine) > limits.OPERATING_PRESSURE_ANGLE)

        found: list[Advice] = []
        for k, remedy in enumerate(ideas if is_searching() else ()):
            if (found and not self.trials.affords(self.trials.last)) or (k > 1 and self.trials.is_exhausted):
                break
            if (first := bisect_left(remedy, True, key=works)) < len(remedy):
                machine = self._tried[str(remedy[first])]
                assert machine is not None
                contact = math.floor(100 * min(stage.check.contact_ratio[0] for stage in machine.stages)) / 100
                effect = f"contact ratio {contact:.2f}, operating pressure angle {_steepest(machine):.0f}°"
                found.append(Advice(remedy[first], effect))
                news.found(in_words(found[-1:]))
        return tuple(found)


def _steepest(machine: Machine) -> float:
    return max(stage.solved.operating_pressure_angle for stage in machine.stages)


def _of_task(idea: Changes) -> Changes:
    """A law gives its ideas as a pitch curve's."""
    return {key.replace("pitch.", "task.", 1): value for key, value in idea.items()}
