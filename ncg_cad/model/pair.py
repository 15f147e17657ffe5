"""Two gears in mesh."""

import dataclasses
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..advice import Advice, in_words
from ..body.body import Body
from ..check.mesh import MeshCheck
from ..errors import DesignError, InputError, did_you_mean
from ..numeric import Array, Values
from ..pitch.curves import PitchCurve
from ..teeth.cutters import Cutter
from ..teeth.traces import Trace
from .advising import NOTHING_WORKS, advised, for_contact
from .findings import Findings, findings
from .gear import Gear
from .making import Generated, generate_checked
from .outputs import TrainOutputs
from .solving import Solution, solve
from .stage import Stage

if TYPE_CHECKING:
    from .train import Train


class Pair(TrainOutputs):
    """A driver and its conjugate mate. Lengths are in mm and angles in degrees.

    pitch: the driver's pitch curve.
    teeth: on the driver, or (driver, mate). Left out, it is chosen from the module and the size.
    module (normal), center_distance: either scales the curve, and both must agree. Neither is needed if it has a size.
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
        teeth: int | tuple[int, int] | None = None,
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
        self._description = Stage(**{field.name: given[field.name] for field in dataclasses.fields(Stage)})
        with advised(self._description, _tried):
            self._stage, self._made_already = solve(self._description)
        self._given = self  # the pair as its user described it, before a train mounted it
        self._anticlockwise = self._warned = False

    def replace(self, **changes: Any) -> "Pair":
        """A copy with some arguments changed."""
        arguments = self._given._description.arguments
        for name in changes.keys() - arguments.keys():
            raise InputError(f"unknown argument '{name}'; {did_you_mean(name, arguments)}")
        return Pair(**arguments | changes)

    def _mounted(self, anticlockwise: bool, driver: Body) -> "Pair":
        """With a train's driver body, and mirrored if the driver runs anticlockwise. A helix keeps its hand."""
        if not anticlockwise and driver == self._given._stage.driver:
            return self._given
        other = self.replace(driver=driver, trace=self.trace.mirrored() if anticlockwise else self.trace)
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
        return self.cutter.pressure_angles(self._stage.setups[0])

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
        return np.degrees(self._stage.rolling.output(np.radians(angle)))

    def check(self) -> MeshCheck:
        """What was measured on the finished outlines. Raises DesignError if the pair cannot work."""
        if self._refusal is not None:
            raise copy(self._refusal)
        return self._made.checks[self._stage.mesh]

    @property
    def advice(self) -> list[dict[str, Any]]:
        """Changes that have been tried and cure a loss of contact, as in the report."""
        return self._train.advice

    @property
    def warnings(self) -> tuple[str, ...]:
        """The gravest first."""
        return self._findings.grave + self._findings.others

    @cached_property
    def _made(self) -> Generated:
        with advised(self._description, _tried, self._stage):
            return self._made_already or generate_checked(self._stage.blanks, [self._stage.mesh])

    @cached_property
    def _refusal(self) -> DesignError | None:
        """Kept, since the search for advice is slow."""
        try:
            _ = self._made
            with advised(self._description, _tried, self._stage):
                self._fit_bodies()
        except DesignError as error:
            return error
        return None

    def _fit_bodies(self) -> None:
        for gear in (self.driver, self.mate):
            _ = gear._features

    @cached_property
    def _advice(self) -> tuple[Advice, ...]:
        self.check()
        return () if self._made.drives else for_contact(self._description, self._stage, _tried)

    @cached_property
    def _findings(self) -> Findings:
        return findings(self._stage, self._made, in_words(self._advice) or NOTHING_WORKS)

    @cached_property
    def _train(self) -> "Train":
        from .train import Train

        return Train([self])


def _tried(description: Stage) -> Solution:
    """A whole stage with its bodies, made quickly and without advice of its own."""
    stage, made = solve(description)
    pair = object.__new__(Pair)
    vars(pair).update(
        _stage=stage, _made=made or generate_checked(stage.blanks, [stage.mesh], clear_tips=False), _anticlockwise=False
    )
    pair._fit_bodies()
    return Solution(stage, pair._made)
