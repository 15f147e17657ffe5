"""Two gears in mesh."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from ncg_cad.advice.budget import DEFAULT_BUDGET, Budget
from ncg_cad.advice.plane import AdvisedPlane, AdvisedStage
from ncg_cad.advice.train import AdvisedTrain, StageInput
from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import Array, ArrayOrFloat
from ncg_cad.mechanism.description.mates import Planets, Rack
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.generation.mounting import StageJob
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.curves import PitchCurve
from ncg_cad.spec import refuse_unknown_arguments
from ncg_cad.teeth.check.mesh import MeshCheck, combine_checks
from ncg_cad.teeth.cutters import Cutter
from ncg_cad.teeth.traces import Trace

from .gear import Gear
from .jobs import NEEDS_TRAIN_MESSAGE, StageFacade, mounted_job, stage_job, standalone_job
from .outputs import OutputMixin


class Pair(StageFacade, OutputMixin):
    """A driver and its conjugate mate. Lengths are in mm, or text such as "0.25 in", and angles in degrees.

    pitch: the driver's pitch curve.
    teeth: on the driver, or (driver, mate), or (sun, ring). Left out, it is chosen from the module and the size.
    module (normal), center_distance: either scales the curve, and both must agree. Neither is needed if it has a size.
    turns: "driver turns:mate turns"; "1:1" unless `teeth` or the law says otherwise.
    width: of the face.
    backlash: total, along the pitch curve, half from each gear.
    shift: profile shift in normal modules, + on the driver and - on the mate. A round pair may have
        (driver, mate), and its centre distance follows; or a module and a center_distance, and the shifts are solved.
    diametral_pitch: teeth per inch of diameter, in place of the module.
    internal: the mate is a ring round the driver.
    cutter, trace: the tooth's form, and its run across the face.
    driver, mate: each gear's bore, hub and the like.
    timing_marks: a dimple on either gear, which face each other in the right mesh.
    phase, direction, z: the place in a train: how far the driver is ahead of the previous
        mate, the direction of the line of centres, and the height of the lower face.
    tolerance: the largest distance of any tooth surface from theory.
    rack, planets: the mate is a rack; or a fixed ring, with planets between it and the driver.
    driven_by: in a train, the name of an earlier gear that is this stage's driver, in the same plane.
        The stage then takes only turns, direction, internal, rack and mate.
    """

    def __init__(
        self,
        pitch: PitchCurve | None = None,
        teeth: int | tuple[int, int] | None = None,
        module: float | None = None,
        *,
        center_distance: float | None = None,
        turns: str | None = None,
        width: float = Stage.width,
        backlash: float = Stage.backlash,
        shift: float | tuple[float, float] = Stage.shift,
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
        rack: Rack | None = None,
        planets: Planets | None = None,
        driven_by: str | None = None,
        diametral_pitch: float | None = None,
    ):
        given = locals()
        stage = Stage(**{field.name: given[field.name] for field in dataclasses.fields(Stage)})
        self._standalone_job, self._mounted_job = _create_jobs(stage, DEFAULT_BUDGET)

    def replace(self, **changes: Any) -> "Pair":
        """A copy with some arguments changed."""
        arguments = _description(self).arguments
        refuse_unknown_arguments(changes, arguments)
        return Pair(**arguments | changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return _pair_from_jobs, (self._standalone_job, self._mounted_job)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pair) and _identity_key(self) == _identity_key(other)

    def __hash__(self) -> int:
        return hash(_identity_key(self))

    def __repr__(self) -> str:
        if self._mounted_job is None:
            driven_by = _description(self).driven_by
            return f"<Pair: driven by {driven_by}>" if driven_by else "<Pair: to be solved>"
        return f"<Pair: {self.pitch.kind}, {self.teeth[0]}:{self.teeth[1]} teeth, module {self.module:.6g}>"

    @cached_property
    def driver(self) -> Gear:
        return Gear(self, 0)

    @cached_property
    def mate(self) -> Gear:
        return Gear(self, 1)

    @property
    def pitch(self) -> PitchCurve:
        return self._solved_stage.tooling.stage.curve

    @property
    def cutter(self) -> Cutter:
        return self._solved_stage.tooling.stage.cutter

    @property
    def trace(self) -> Trace:
        return self._solved_stage.tooling.stage.trace

    @property
    def teeth(self) -> tuple[int, int]:
        return self._solved_stage.teeth

    @property
    def module(self) -> float:
        """The normal module."""
        return self._solved_stage.tooling.module

    @property
    def center_distance(self) -> float:
        return self._solved_stage.center_distance

    @property
    def pressure_angle(self) -> tuple[float, float]:
        """Drive and coast, in the normal plane, on the pitch line."""
        return self._solved_stage.pressure_angles

    @property
    def overlap_ratio(self) -> float:
        """The pitches that a tooth advances across the face."""
        return self._solved_stage.meshes[0].overlap_ratio

    @property
    def ratio_range(self) -> tuple[float, float]:
        return self._solved_stage.transmission.ratio_range

    def ratio(self, angle: ArrayOrFloat) -> Array:
        """Driver speed over mate speed, at the driver's angle."""
        return 1 / self._solved_stage.transmission.speed(np.radians(angle))

    def mate_angle(self, angle: ArrayOrFloat) -> Array:
        """How far the mate has turned, in its running direction: a rack's travel in mm, or the planets' angle round
        the sun.
        """
        transmission = self._solved_stage.transmission
        return transmission.output(np.radians(angle)) * transmission.display_scale

    def check(self) -> MeshCheck:
        """What was measured on the finished outlines. Raises DesignError if the pair cannot work."""
        plane = stage_job(self).plane
        _ = plane.parts
        return combine_checks([plane.generated.checks[mesh] for mesh in self._solved_stage.meshes])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The gravest first."""
        return tuple(map(str, stage_job(self).findings(TrainOptions())))

    @property
    def _solved_stage(self) -> SolvedStage:
        return stage_job(self).solved

    @cached_property
    def _train_job(self) -> AdvisedTrain:
        if isinstance(self._standalone_job, Stage):
            raise InputError(NEEDS_TRAIN_MESSAGE)
        return AdvisedTrain([self._standalone_job], TrainOptions(), self._standalone_job.account.budget)


def pair_from_stage(stage: Stage, budget: Budget) -> Pair:
    """The pair that a description gives, with a budget of its own for advice."""
    return _pair_from_jobs(*_create_jobs(stage, budget))


def mounted_pair(pair: Pair, stage: AdvisedStage) -> Pair:
    """The same pair, with its gears as a train needs them."""
    return pair if stage == mounted_job(pair) else _pair_from_jobs(standalone_job(pair), stage)


def _create_jobs(stage: Stage, budget: Budget) -> tuple[StageInput, AdvisedStage | None]:
    if stage.needs_train:
        return stage, None
    plane = AdvisedPlane.from_stage(stage, budget)
    return plane, AdvisedStage(plane, StageJob(plane.job))


def _description(pair: Pair) -> Stage:
    alone = standalone_job(pair)
    return alone if isinstance(alone, Stage) else alone.job.plan.stages[0]


def _pair_from_jobs(alone: StageInput, mounted: AdvisedStage | None) -> Pair:
    pair = object.__new__(Pair)
    vars(pair).update(_standalone_job=alone, _mounted_job=mounted)
    return pair


def _identity_key(pair: Pair) -> tuple[object, ...]:
    mounted = mounted_job(pair)
    return _description(pair), mounted and (mounted.job.plane.plan, mounted.job.index_in_plane)
