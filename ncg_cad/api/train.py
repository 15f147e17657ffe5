"""`ncg.Train`: one or more stages in series, with their load, task and carrier."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np

from ncg_cad.advice.budget import DEFAULT_BUDGET, Budget
from ncg_cad.advice.train import AdvisedTrain
from ncg_cad.base import limits
from ncg_cad.base.argument_types import Measure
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
    """Stages in series, in which each pair's mate shares a shaft with the next pair's driver.

    Lengths are in mm, and angles are in degrees.

    pairs: the stages, in order from the input.
    name: the name of the assembly, and of its default output folder.
    spacing: the gap between one stage's highest point and the next stage.
    through_shafts: whether the collision check takes every shaft to run the train's full height.
    material: the material of every part whose body names none. It sets the density, the stiffness and the strength.
    density: in kg/m³. The default is that of the material, or of steel if there is none.
    load: the torque or force for which the train is rated.
    printing: the settings for STL and 3MF files.
    sheet: the settings for DXF and SVG files.
    revision: the revision index in the title block of each drawing.
    task: what the output must do. Each pair whose pitch is `Solved()` gets the curve that does it.
    carrier: mount the train on a carrier that goes round the fixed gear1. The input angle is then the carrier's.

    >>> import ncg_cad as ncg
    >>> ellipses = ncg.Pair(ncg.Ellipse(eccentricity=0.2), teeth=25, module=2)
    >>> reducer = ncg.Pair(ncg.Circle(), teeth=(20, 40), module=2)
    >>> train = ncg.Train([ellipses, reducer])
    >>> list(train.gears)
    ['gear1', 'gear2', 'gear3', 'gear4']
    >>> [round(ratio, 3) for ratio in train.ratio_range]
    [1.333, 3.0]
    """

    def __init__(
        self,
        pairs: Sequence[Pair],
        name: str = TrainOptions.name,
        spacing: Measure = TrainOptions.spacing,
        through_shafts: bool = TrainOptions.through_shafts,
        density: float = TrainOptions.density,
        load: Load | None = None,
        printing: Printing = TrainOptions.printing,
        task: Task | None = None,
        carrier: Carrier | None = None,
        material: MaterialName | None = None,
        sheet: Sheet = TrainOptions.sheet,
        revision: str = TrainOptions.revision,
    ):
        if not isinstance(pairs, Sequence) or not all(isinstance(pair, Pair) for pair in pairs):
            raise InputError("it must be a list of Pair objects", key="pairs", value=short_repr(pairs))
        if not 1 <= len(pairs) <= limits.MAX_STAGES:
            raise InputError(f"a train has 1 to {limits.MAX_STAGES} stages, not {len(pairs)}", key="pairs")
        options = TrainOptions(
            name,
            cast(float, spacing),
            through_shafts,
            density,
            load,
            printing,
            task,
            carrier,
            material,
            sheet,
            revision,
        )
        self._mount(pairs, options, DEFAULT_BUDGET)

    def _mount(self, pairs: Sequence[Pair], options: TrainOptions, budget: Budget) -> None:
        self._options = options
        self._job = AdvisedTrain([standalone_job(pair) for pair in pairs], options, budget)
        self._pairs = tuple(mounted_pair(pair, stage) for pair, stage in zip(pairs, self._job.stages, strict=True))

    def replace(self, **changes: Any) -> "Train":
        """Return a new train with some arguments changed."""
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
        """The stages as they are mounted: mirrored where the driver runs anticlockwise, and with their keyways in
        line.
        """
        return self._pairs

    @property
    def name(self) -> str:
        """The name of the assembly, and of its default output folder."""
        return self._options.name

    @property
    def spacing(self) -> float:
        """The gap between one stage's highest point and the next stage, in mm."""
        return self._options.spacing

    @property
    def through_shafts(self) -> bool:
        """Whether the collision check takes every shaft to run the train's full height."""
        return self._options.through_shafts

    @property
    def density(self) -> float:
        """The density of parts that have no material of their own, in kg/m³."""
        return self._options.density_of()

    @property
    def material(self) -> str | None:
        """The name of the material of parts that have none of their own, or None."""
        return self._options.material

    @property
    def load(self) -> Load | None:
        """The load for which the train is rated, or None."""
        return self._options.load

    @property
    def printing(self) -> Printing:
        """The settings for STL and 3MF files."""
        return self._options.printing

    @property
    def sheet(self) -> Sheet:
        """The settings for DXF and SVG files."""
        return self._options.sheet

    @property
    def task(self) -> Task | None:
        """What the output must do, or None."""
        return self._options.task

    @property
    def carrier(self) -> Carrier | None:
        """The carrier that the train rides on, or None."""
        return self._options.carrier

    @property
    def gears(self) -> dict[str, Gear]:
        """Every gear by its name. "gear1" drives "gear2", which shares a shaft with "gear3"."""
        return dict(self._gears)

    @property
    def cycle(self) -> tuple[float, float]:
        """The two input angles, in degrees, between which the train goes through all of its positions."""
        return self._job.mechanism.cycle

    @property
    def ratio_range(self) -> tuple[float, float]:
        """The least and the greatest value of `ratio`."""
        return self._job.mechanism.ratio_range

    def ratio(self, angle: ArrayOrFloat) -> Array:
        """Return the input's speed over the output's, at input angles in degrees.

        For a rack it is in radians per mm. It is infinite where the output of a train on a carrier stands still.
        """
        return self._job.mechanism.ratio(angle)

    def motion(self, angle: ArrayOrFloat) -> ShaftMotion:
        """Return the angle, the speed and the acceleration of every shaft, at input angles in degrees."""
        return self._job.mechanism.motion(np.radians(angle))

    def best_phase(self, stage: int = 2, swing: Literal["largest", "smallest"] = "largest") -> tuple[float, float]:
        """Find the phase that gives the ratio its largest or its smallest swing, and return (phase in degrees, swing).

        stage: the number of the stage whose phase is varied, counted from 1.
        swing: "largest" or "smallest". The swing is the greatest ratio less the least.
        """
        chain = self._job.mechanism.chain
        count = len(self.pairs)
        if stage not in range(2, count + 1):
            raise InputError(
                f"only stage 2 and later ones have a phase, and the train has {count} in all",
                key="stage",
                value=short_repr(stage),
            )
        if swing not in ("largest", "smallest"):
            raise InputError(did_you_mean(swing, ("largest", "smallest")), key="swing", value=short_repr(swing))
        if self._job.stages[stage - 1].job.index_in_plane:
            raise InputError(
                "this stage has `driven_by`, so its `direction` sets its phase; sweep that instead",
                key="stage",
                value=stage,
            )
        if any(pair.pitch.kind == "solved" for pair in self.pairs):
            raise InputError("the solved stages make up for any phase, so it does not change the ratio; use `sweep`")
        if self.carrier:
            raise InputError("on a carrier the ratio may have no bound; sweep the phase, and compare carrier.swing")
        if not chain.is_endless:
            raise InputError("the phase of a train with sectors or racks also changes its range of travel; use `sweep`")
        return best_phase(chain, stage - 1, largest=swing == "largest")

    def check(self) -> tuple[MeshCheck, ...]:
        """Return what was measured on the teeth of each stage. Raise DesignError if a stage cannot work or parts
        collide.
        """
        return tuple(stage.check for stage in self._job.checked_machine.stages)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of every finding, with the grave ones first."""
        if self.load:
            return tuple(self.report()["warnings"])
        return tuple(map(str, (*self._job.machine.findings, *self._job.making_findings())))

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
        for placement in self._job.mechanism.placements:
            pair = self.pairs[placement.stage]
            index = self._job.stages[placement.stage].solved.members.index(placement.member)
            is_same_as_in_pair = index < 2 and not self.material
            gears[placement.name] = (
                (pair.driver, pair.mate)[index] if is_same_as_in_pair else Gear(pair, index, self.material)
            )
        return gears


def train_with_budget(pairs: Sequence[Pair], options: TrainOptions, budget: Budget) -> Train:
    """Return a train whose search for advice is limited by `budget` instead of the default one."""
    train = object.__new__(Train)
    train._mount(pairs, options, budget)
    return train


def as_train(gears: Pair | Train) -> Train:
    """Return a train as it is, and a pair as a train of one stage."""
    if not isinstance(gears, Pair | Train):
        raise InputError(
            f"expected a Pair or a Train, not a {type(gears).__name__}; read a design file with ncg_cad.load"
        )
    return gears if isinstance(gears, Train) else Train([gears])
