"""Pairs in series."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ncg_cad.advice.budget import DEFAULT_BUDGET, Budget
from ncg_cad.advice.train import AdvisedTrain
from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, did_you_mean, short_repr
from ncg_cad.base.numeric import Array, ArrayOrFloat
from ncg_cad.mechanism.description.carrier import Carrier
from ncg_cad.mechanism.description.load import Load, Printing, Sheet
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.solved.chain import ShaftMotion
from ncg_cad.mechanism.solved.phasing import best_phase
from ncg_cad.parts.body.materials import MaterialName
from ncg_cad.spec import refuse_unknown_arguments
from ncg_cad.tasks.task import Task
from ncg_cad.teeth.check.mesh import MeshCheck

from .gear import Gear
from .jobs import standalone_job
from .outputs import OutputMixin
from .pair import Pair, mounted_pair


class Train(OutputMixin):
    """Each pair's mate shares a shaft with the next pair's driver. Angles are in degrees.

    pairs: in order from the input. `train.pairs` holds them as mounted: mirrored where the
        driver runs anticlockwise, and with their keyways in line.
    name: of the assembly and its default folder.
    spacing: mm between one stage's highest point and the next stage.
    through_shafts: whether every shaft runs the train's full height, for the collision check.
    material: of all parts, unless a body names its own. It sets their density, stiffness and strength.
    density: kg/m³; default the material's, or else steel's.
    load: for strength. printing: for STL and 3MF files. sheet: for DXF and SVG files.
    task: what the output must do. Pairs whose pitch is `Solved()` get the curves that do it.
    carrier: holds gear1, and takes all else round it. The input angle is then the carrier's.
    """

    def __init__(
        self,
        pairs: Sequence[Pair],
        name: str = TrainOptions.name,
        spacing: float = TrainOptions.spacing,
        through_shafts: bool = TrainOptions.through_shafts,
        density: float = TrainOptions.density,
        load: Load | None = None,
        printing: Printing = TrainOptions.printing,
        task: Task | None = None,
        carrier: Carrier | None = None,
        material: MaterialName | None = None,
        sheet: Sheet = TrainOptions.sheet,
    ):
        if not isinstance(pairs, Sequence) or not all(isinstance(pair, Pair) for pair in pairs):
            raise InputError("must be a list of Pair", key="pairs", value=short_repr(pairs))
        if not 1 <= len(pairs) <= limits.MAX_STAGES:
            raise InputError(f"a train has 1 to {limits.MAX_STAGES} stages, not {len(pairs)}", key="pairs")
        options = TrainOptions(name, spacing, through_shafts, density, load, printing, task, carrier, material, sheet)
        self._mount(pairs, options, DEFAULT_BUDGET)

    def _mount(self, pairs: Sequence[Pair], options: TrainOptions, budget: Budget) -> None:
        self._options = options
        self._job = AdvisedTrain([standalone_job(pair) for pair in pairs], options, budget)
        self._pairs = tuple(mounted_pair(pair, stage) for pair, stage in zip(pairs, self._job.stages, strict=True))

    def replace(self, **changes: Any) -> "Train":
        """A copy with some arguments changed."""
        refuse_unknown_arguments(changes, self._arguments)
        return Train(**self._arguments | changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._arguments.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Train) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self.__reduce__())

    def __repr__(self) -> str:
        return f"<Train {self.name!r}: {', '.join(map(repr, self.pairs))}>"

    @property
    def pairs(self) -> tuple[Pair, ...]:
        return self._pairs

    @property
    def name(self) -> str:
        return self._options.name

    @property
    def spacing(self) -> float:
        return self._options.spacing

    @property
    def through_shafts(self) -> bool:
        return self._options.through_shafts

    @property
    def density(self) -> float:
        return self._options.density_of()

    @property
    def material(self) -> str | None:
        return self._options.material

    @property
    def load(self) -> Load | None:
        return self._options.load

    @property
    def printing(self) -> Printing:
        return self._options.printing

    @property
    def sheet(self) -> Sheet:
        return self._options.sheet

    @property
    def task(self) -> Task | None:
        return self._options.task

    @property
    def carrier(self) -> Carrier | None:
        return self._options.carrier

    @property
    def gears(self) -> dict[str, Gear]:
        """By name: gear1 drives gear2, which shares a shaft with gear3."""
        return dict(self._gears)

    @property
    def cycle(self) -> tuple[float, float]:
        """The input angles between which the train goes through all of its positions."""
        return self._job.mechanism.cycle

    @property
    def ratio_range(self) -> tuple[float, float]:
        return self._job.mechanism.ratio_range

    def ratio(self, angle: ArrayOrFloat) -> Array:
        """Input speed over output speed, at the input's angle. It is infinite where a carrier's output stands."""
        return self._job.mechanism.ratio(angle)

    def motion(self, angle: ArrayOrFloat) -> ShaftMotion:
        """The angle, speed and acceleration of every shaft, at the input's angle."""
        return self._job.mechanism.motion(np.radians(angle))

    def best_phase(self, stage: int = 2, swing: Literal["largest", "smallest"] = "largest") -> tuple[float, float]:
        """The phase of a stage (numbered from 1) that gives the largest or smallest ratio swing, and that swing."""
        chain = self._job.mechanism.chain
        count = len(self.pairs)
        if stage not in range(2, count + 1):
            raise InputError(
                f"a phase matters from stage 2 on, and there are {count}", key="stage", value=short_repr(stage)
            )
        if swing not in ("largest", "smallest"):
            raise InputError(f"{did_you_mean(swing, ('largest', 'smallest'))}", key="swing", value=short_repr(swing))
        if self._job.stages[stage - 1].job.index_in_plane:
            raise InputError(
                "has `driven_by`, so its `direction` sets its phase; sweep that instead", key="stage", value=stage
            )
        if any(pair.pitch.kind == "solved" for pair in self.pairs):
            raise InputError("the solved stages make up for any phase, so the ratio is the task's; sweep it instead")
        if self.carrier:
            raise InputError("on a carrier the ratio may have no bound; sweep the phase, and compare carrier.swing")
        if not chain.is_endless:
            raise InputError("the phase of a train with sectors or racks also sets its range; sweep it instead")
        return best_phase(chain, stage - 1, largest=swing == "largest")

    def check(self) -> tuple[MeshCheck, ...]:
        """Each stage's mesh check. Raises DesignError if a stage cannot work or parts collide."""
        return tuple(stage.check for stage in self._job.checked_machine.stages)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The gravest first."""
        return tuple(self.report()["warnings"] if self.load else map(str, self._job.machine.findings))

    @property
    def _train_job(self) -> AdvisedTrain:
        return self._job

    @property
    def _arguments(self) -> dict[str, Any]:
        options = {field.name: getattr(self._options, field.name) for field in dataclasses.fields(self._options)}
        return {"pairs": self._pairs} | options

    @cached_property
    def _gears(self) -> dict[str, Gear]:
        gears = {}
        for place in self._job.mechanism.placements:
            pair = self.pairs[place.stage]
            index = self._job.stages[place.stage].solved.members.index(place.member)
            is_own = index < 2 and not self.material
            gears[place.name] = (pair.driver, pair.mate)[index] if is_own else Gear(pair, index, self.material)
        return gears


def train_with_budget(pairs: Sequence[Pair], options: TrainOptions, budget: Budget) -> Train:
    train = object.__new__(Train)
    train._mount(pairs, options, budget)
    return train


def as_train(gears: Pair | Train) -> Train:
    if not isinstance(gears, Pair | Train):
        raise InputError(
            f"expected a Pair or a Train, not a {type(gears).__name__}; read a design file with ncg_cad.load"
        )
    return gears if isinstance(gears, Train) else Train([gears])
