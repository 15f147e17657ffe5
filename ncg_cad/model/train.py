"""Pairs in series."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, InstanceOf
from scipy.optimize import minimize_scalar

from .. import limits
from ..advice import Advice, Changes, in_words
from ..body.mass import STEEL
from ..check.mesh import MeshCheck
from ..errors import DesignError, InputError, NcgError, brief, did_you_mean, in_stage
from ..numeric import TAU, Array, Values
from ..spec import Allowance, Number, Spec, changed, checked_number
from . import mounts
from .advising import NOTHING_WORKS
from .collisions import check_collisions
from .findings import findings
from .gear import Gear
from .load import Load, Printing
from .motion import Chain, ShaftMotion
from .outputs import TrainOutputs
from .pair import Pair


@dataclass(frozen=True, eq=False)
class Train(Spec, TrainOutputs):
    """Each pair's mate shares a shaft with the next pair's driver. Angles are in degrees.

    pairs: in order from the input. `train.pairs` holds them as mounted: mirrored where the
        driver runs anticlockwise, and with their keyways in line.
    name: of the assembly and its default folder.
    spacing: mm between one stage's highest point and the next stage.
    through_shafts: whether every shaft runs the train's full height, for the collision check.
    density: kg/m³, for the report.
    load: for strength. printing: for STL and 3MF files.
    """

    file_keys = {"pairs": "stage", "printing": "print"}  # noqa: RUF012
    pairs: Annotated[Sequence[InstanceOf[Pair]], Field(min_length=1, max_length=limits.MOST_STAGES)]
    name: Annotated[str, Field(min_length=1, max_length=200)] = "gears"
    spacing: Allowance = 2.0
    through_shafts: bool = True
    density: Annotated[Number, Field(ge=1, le=30_000)] = STEEL
    load: InstanceOf[Load] | None = None
    printing: InstanceOf[Printing] = Printing()

    def validate(self) -> None:
        object.__setattr__(self, "pairs", mounts.as_mounted(self.pairs))
        _ = self.cycle

    @property
    def gears(self) -> dict[str, Gear]:
        """By name: gear1 drives gear2, which shares a shaft with gear3."""
        return {mount.name: mount.gear for mount in self._mounts}

    @property
    def cycle(self) -> tuple[float, float]:
        """The input angles between which the train goes through all of its positions."""
        start, end = self._chain.cycle
        return math.degrees(start), math.degrees(end)

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        return self._chain.ratio_range()

    def ratio(self, angle: Values) -> Array:
        """Input speed over output speed, at the input's angle."""
        return self._chain.ratio(np.radians(angle))

    def motion(self, angle: Values) -> ShaftMotion:
        """The angle, speed and acceleration of every shaft, at the input's angle."""
        return self._chain.motion(np.radians(angle))

    def best_phase(self, stage: int = 2, swing: Literal["largest", "smallest"] = "largest") -> tuple[float, float]:
        """The phase of a stage (numbered from 1) that gives the largest or smallest ratio swing, and that swing."""
        if stage not in range(2, len(self.pairs) + 1):
            raise InputError(
                f"stage = {brief(stage)}: a phase matters from stage 2 on, and there are {len(self.pairs)}"
            )
        if swing not in ("largest", "smallest"):
            raise InputError(f"swing = {brief(swing)}: {did_you_mean(swing, ('largest', 'smallest'))}")
        if not self._chain.closed:
            raise InputError("the phase of a train with sectors also sets its range; sweep it instead")
        sign, chain = -1 if swing == "largest" else 1, self._chain

        def cost(phase: float, per_turn: int) -> float:
            phases = [phase if k == stage else own for k, own in enumerate(chain.phases, 1)]
            return sign * float(np.ptp(replace(chain, phases=phases).ratio_range(per_turn)))

        step = TAU / 180
        costs = np.array([cost(k * step, 720) for k in range(180)])
        first = step * np.argmax(costs <= costs.min() + 1e-7)  # the lowest of phases that tie
        best = minimize_scalar(cost, bounds=(first - step, first + step), args=(2880,), options={"xatol": 1e-7})
        return round(math.degrees(best.x), 3) % 360, abs(float(best.fun))

    def check(self) -> tuple[MeshCheck, ...]:
        """Each stage's mesh check. Raises DesignError if a stage cannot work or parts collide."""
        return self._checks

    @property
    def warnings(self) -> tuple[str, ...]:
        """The gravest first."""
        ways_out = [in_words(advice) or NOTHING_WORKS for advice in self._advice]
        found = [findings(pair._stage, pair._made, way_out) for pair, way_out in zip(self.pairs, ways_out, strict=True)]
        return tuple(f"stage {k}: {text}" for rank in (0, 1) for k, both in enumerate(found, 1) for text in both[rank])

    @property
    def advice(self) -> list[dict[str, Any]]:
        """Changes that have been tried and cure a loss of contact: `set`, as for `--set`, and their `effect`."""
        return [way.entry() for advice in self._advice for way in advice]

    @cached_property
    def _checks(self) -> tuple[MeshCheck, ...]:
        checks = []
        for number, pair in enumerate(self.pairs, 1):
            try:
                with in_stage(number):
                    checks.append(pair.check())
            except DesignError as error:
                error.advice = self._in_this_train(error.advice)
                raise
        try:
            check_collisions(self._chain, self._mounts, self._shafts, self.through_shafts)
        except DesignError as error:
            tried = (
                (Advice(idea, "nothing collides") for idea in remedy if self._runs_with(idea)) for remedy in error.ideas
            )
            error.advice = tuple(way for ways in tried for way in islice(ways, 1))
            raise
        return tuple(checks)

    def _in_this_train(self, advice: Iterable[Advice]) -> tuple[Advice, ...]:
        """A stage's advice, less any that would make its gears hit the other stages."""
        changes = ((way, {way.prefix + key: value for key, value in way.changes.items()}) for way in advice)
        return tuple(way for way, keys in changes if len(self.pairs) == 1 or self._runs_with(keys) is not False)

    def _runs_with(self, changes: Changes) -> bool | None:
        """Whether nothing collides after some changes; None if another stage has a fault of its own."""
        pairs = [pair._given for pair in self.pairs]
        try:
            for k, pair in enumerate(pairs):
                prefix = f"stage{k + 1}."
                if own := {key.removeprefix(prefix): v for key, v in changes.items() if key.startswith(prefix)}:
                    pairs[k] = Pair(**changed(pair._description, own).arguments)
            train = self.replace(pairs=pairs, **{key: value for key, value in changes.items() if "." not in key})
            if any(pair._refusal for pair in train.pairs):
                return None
            check_collisions(train._chain, train._mounts, train._shafts, train.through_shafts)
        except NcgError:
            return False
        return True

    @cached_property
    def _advice(self) -> list[tuple[Advice, ...]]:
        """Per stage."""
        self.check()
        numbered = ([replace(way, prefix=f"stage{k}.") for way in pair._advice] for k, pair in enumerate(self.pairs, 1))
        return [self._in_this_train(advice) for advice in numbered]

    @cached_property
    def _chain(self) -> Chain:
        stages = [pair._stage for pair in self.pairs]
        return Chain([stage.rolling for stage in stages], [math.radians(stage.phase) for stage in stages])

    @cached_property
    def _mounts(self) -> tuple[mounts.Mount, ...]:
        return mounts.mounts(self.pairs, self.spacing)

    @cached_property
    def _shafts(self) -> tuple[mounts.Shaft, ...]:
        return mounts.shafts(self._mounts)

    @property
    def _train(self) -> "Train":
        return self

    def _pose(self, angle: float | None) -> float:
        """An input angle in radians. The default is 0, or as near to it as the sectors reach."""
        start, end = self.cycle
        if self._chain.closed:
            return math.radians(checked_number("angle", angle or 0.0, -1e6, 1e6))
        wanted = min(max(0.0, start), end) if angle is None else angle
        return math.radians(checked_number("angle", wanted, round(start, 9) - 1e-9, round(end, 9) + 1e-9))

    def _shown_angles(self, per_turn: int) -> Array:
        """Input angles to plot or animate: the cycle or, if that is very long, what the ratio needs."""
        chain = self._chain
        start, end = np.degrees(chain.cycle if np.ptp(chain.cycle) < 30.5 * TAU else chain.period)
        end = min(end, start + 30 * 360)
        turns = max((end - start) / 360 * float(max(chain.mean_speeds)), 1)
        return np.linspace(start, end, int(min(turns * per_turn, 10800)) + 1)
