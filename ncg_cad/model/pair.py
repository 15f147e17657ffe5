"""Two gears in mesh."""

import dataclasses
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..body.body import Body
from ..check.mesh import MeshCheck
from ..errors import InputError, did_you_mean
from ..numeric import Array, Values
from ..pitch.curves import PitchCurve
from ..teeth.cutters import Cutter
from ..teeth.traces import Trace
from .findings import Findings, findings
from .gear import Gear
from .making import Made, make
from .outputs import TrainOutputs
from .stage import Stage

if TYPE_CHECKING:
    from .train import Train


class Pair(TrainOutputs):
    """A driver and its conjugate mate. Lengths are in mm and angles in degrees.

    pitch: the driver's pitch curve.
    teeth: on the driver, or (driver, mate).
    module (normal) or center_distance: scales the curve. Neither is needed if it has a size.
    turns: "driver turns:mate turns"; "1:1" unless `teeth` or the law says otherwise.
    width: of the face.
    backlash: total, along the pitch curve, half from each gear.
    shift: profile shift in normal modules, + on the driver and - on the mate.
    internal: the mate is a ring round the driver.
    cutter, trace: the tooth's form, and its run across the face.
    driver, mate: each gear's bore, hub and the like.
    timing_marks: a dimple on either gear, which face each other in the right mesh.
    phase, direction, z: the place in a train: how far the driver is ahead of the previous
        mate, the direction of the line of centres, and the height of the lower face.
    tolerance: the largest distance of any tooth surface from theory.
    """

    def __init__(
        self,
        pitch: PitchCurve,
        teeth: int | tuple[int, int],
        module: float | None = None,
        *,
        center_distance: float | None = None,
        turns: str | None = None,
        width: float = Stage.width,
        backlash: float = Stage.backlash,
        shift: float = Stage.shift,
        internal: bool = Stage.internal,
        cutter: Cutter = Stage.cutter,
        trace: Trace = Stage.trace,
        driver: Body = Stage.driver,
        mate: Body = Stage.mate,
        timing_marks: bool = Stage.timing_marks,
        phase: float = Stage.phase,
        direction: float = Stage.direction,
        z: float | None = None,
        tolerance: float = Stage.tolerance,
    ):
        given = locals()
        self._stage = Stage(**{field.name: given[field.name] for field in dataclasses.fields(Stage)})
        self._given = self  # the pair as its user described it, before a train mounted it
        self._anticlockwise = self._warned = False

    def replace(self, **changes: Any) -> "Pair":
        """A copy with some arguments changed."""
        arguments = {field.name: getattr(self._given._stage, field.name) for field in dataclasses.fields(Stage)}
        for name in changes.keys() - arguments.keys():
            raise InputError(f"unknown argument '{name}'; {did_you_mean(name, arguments)}")
        return Pair(**arguments | changes)

    def _mounted(self, anticlockwise: bool, driver: Body) -> "Pair":
        """With a train's driver body, and mirrored if the driver runs anticlockwise. A helix keeps its hand."""
        if not anticlockwise and driver == self._given._stage.driver:
            return self._given
        other = self.replace(driver=driver, trace=self.trace._mirrored() if anticlockwise else self.trace)
        other._given, other._anticlockwise = self._given, anticlockwise
        return other

    def __repr__(self) -> str:
        return f"<Pair: {self.pitch.kind}, {self.teeth[0]}:{self.teeth[1]} teeth, module {self.module:.6g}>"

    @cached_property
    def driver(self) -> Gear:
        return Gear(self, 0)

    @cached_property
    def mate(self) -> Gear:
        return Gear(self, 1)

    @property
    def pitch(self) -> PitchCurve:
        return self._stage.pitch

    @property
    def cutter(self) -> Cutter:
        return self._stage.cutter

    @property
    def trace(self) -> Trace:
        return self._given._stage.trace

    @property
    def teeth(self) -> tuple[int, int]:
        return self._stage.counts

    @property
    def module(self) -> float:
        """The normal module."""
        return self._stage.normal_module

    @property
    def center_distance(self) -> float:
        return self._stage.rolling.distance

    @property
    def pressure_angle(self) -> tuple[float, float]:
        """Drive and coast, in the normal plane, on the pitch line."""
        return self.cutter._pressure_angles(self._stage.settings[0])

    @property
    def overlap_ratio(self) -> float:
        """The pitches that a tooth advances across the face."""
        return self._stage.overlap_ratio

    @property
    def ratio_range(self) -> tuple[float, float]:
        return self._stage.rolling.ratio_range

    def ratio(self, angle: Values) -> Array:
        """Driver speed over mate speed, at the driver's angle."""
        return 1 / self._stage.rolling.speed(np.radians(angle))

    def mate_angle(self, angle: Values) -> Array:
        """How far the mate has turned, in its running direction."""
        return np.degrees(self._stage.rolling.mate_angle(np.radians(angle)))

    def check(self) -> MeshCheck:
        """What was measured on the finished outlines. Raises DesignError if the pair cannot work."""
        for gear in (self.driver, self.mate):
            _ = gear._features
        return self._made.check

    @property
    def warnings(self) -> tuple[str, ...]:
        """The gravest first."""
        return self._findings.grave + self._findings.others

    @cached_property
    def _made(self) -> Made:
        return make(self._stage)

    @cached_property
    def _findings(self) -> Findings:
        return findings(self._stage, self._made)

    @cached_property
    def _train(self) -> "Train":
        from .train import Train

        return Train([self])
