"""`ncg.Pair`: two gears in mesh, which are one stage of a train."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from ncg_cad.advice.budget import DEFAULT_BUDGET, Budget
from ncg_cad.advice.plane import AdvisedPlane, AdvisedStage
from ncg_cad.advice.train import AdvisedTrain, StageInput
from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, ArrayOrFloat
from ncg_cad.mechanism.description.mates import Planets, Rack
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.generation.mounting import StageJob
from ncg_cad.mechanism.machine.displacement import displacement, why_no_displacement
from ncg_cad.mechanism.solved.stage import RunningConditions, SolvedStage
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
    """A driver and its conjugate mate.

    Lengths are in mm, or text with a unit such as "0.25 in". Angles are in degrees.

    pitch: the driver's pitch curve. The mate's is solved from it.
    teeth: the number of teeth on the driver, or (driver, mate), or with planets (sun, ring). If it is left out, it is
        chosen from the module and the size.
    module, center_distance: the normal module, and the distance between the shafts. Either one scales the pitch
        curve, and neither is needed if the curve has a size. If both are given, they must agree.
    diametral_pitch: the teeth per inch of pitch diameter, in place of the module.
    turns: the ratio "driver turns:mate turns". It is "1:1" unless `teeth` or the law of motion says otherwise.
    width: the face width.
    backlash: the total backlash along the pitch curve. Half of it is taken from each gear.
    shift: the profile shift in normal modules, which is added to the driver and taken from the mate. A round pair may
        have (driver, mate), and its centre distance follows. If a round pair has both a module and a centre distance,
        its shifts are solved.
    internal: make the mate a ring round the driver.
    cutter: the basic rack, which sets the profile of the teeth.
    trace: the course of the teeth across the face, such as spur or helical.
    driver, mate: each gear's bore, hub, windows and other features.
    timing_marks: put a dimple on each gear. The two face each other when the right teeth are in mesh.
    phase: in a train, the angle by which this driver is ahead of the previous stage's mate.
    direction: the direction of the line of centres, anticlockwise from +X.
    z: the height of the lower face. By default each stage lies above the one before it.
    tolerance: the largest distance of any tooth surface from theory.
    grade: the accuracy grade of ISO 1328-1 for the drawings, from 1 to 12. The default suits the material.
    rack: make the mate a rack.
    planets: make the driver a sun and the mate a fixed ring, with planets between them.
    driven_by: in a train, the name of an earlier gear that is this stage's driver, in the same plane. The stage then
        takes only turns, direction, internal, rack and mate.

    >>> import ncg_cad as ncg
    >>> pair = ncg.Pair(ncg.Ellipse(eccentricity=0.3), teeth=25, module=3, backlash=0.1)
    >>> round(pair.center_distance, 2)
    76.76
    >>> [round(ratio, 3) for ratio in pair.ratio_range]
    [0.538, 1.857]
    >>> pair.check().contact_ratio[0] > 1.5
    True
    """

    def __init__(
        self,
        pitch: PitchCurve | None = None,
        teeth: int | tuple[int, int] | None = None,
        module: Measure | None = None,
        *,
        center_distance: Measure | None = None,
        turns: str | None = None,
        width: Measure = Stage.width,
        backlash: Measure = Stage.backlash,
        shift: float | tuple[float, float] = Stage.shift,
        internal: bool = Stage.internal,
        cutter: Cutter = Stage.cutter,
        trace: Trace = Stage.trace,
        driver: Body = Stage.driver,
        mate: Body = Stage.mate,
        timing_marks: bool = Stage.timing_marks,
        phase: float = Stage.phase,
        direction: float = Stage.direction,
        z: Measure | None = None,
        tolerance: Measure = Stage.tolerance,
        rack: Rack | None = None,
        planets: Planets | None = None,
        driven_by: str | None = None,
        diametral_pitch: float | None = None,
        grade: int | None = None,
    ):
        arguments = locals()
        stage = Stage(**{field.name: arguments[field.name] for field in dataclasses.fields(Stage)})
        self._standalone_job, self._mounted_job = _create_jobs(stage, DEFAULT_BUDGET)

    def replace(self, **changes: Any) -> "Pair":
        """Return a new pair with some arguments changed."""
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
        module = format_number(self.module, 6)
        return f"<Pair: {self.pitch.kind}, {self.teeth[0]}:{self.teeth[1]} teeth, module {module}>"

    @cached_property
    def driver(self) -> Gear:
        """The driving gear, or the sun of a planetary stage."""
        return Gear(self, 0)

    @cached_property
    def mate(self) -> Gear:
        """The driven gear, which may be a ring or a rack."""
        return Gear(self, 1)

    @property
    def pitch(self) -> PitchCurve:
        """The description of the driver's pitch curve."""
        return self._solved_stage.tooling.stage.curve

    @property
    def cutter(self) -> Cutter:
        """The basic rack that sets the profile of the teeth."""
        return self._solved_stage.tooling.stage.cutter

    @property
    def trace(self) -> Trace:
        """The course of the teeth across the face."""
        return self._solved_stage.tooling.stage.trace

    @property
    def teeth(self) -> tuple[int, int]:
        """The numbers of teeth on the driver and on the mate."""
        return self._solved_stage.teeth

    @property
    def module(self) -> float:
        """The normal module, in mm."""
        return self._solved_stage.tooling.module

    @property
    def width(self) -> float:
        """The face width as it was given or chosen, in mm. A gear's body may give that gear another."""
        return float(self._solved_stage.tooling.stage.width)

    @property
    def backlash(self) -> float:
        """The total backlash along the pitch curve, as it was given or chosen, in mm."""
        return float(self._solved_stage.tooling.stage.backlash)

    @property
    def displacement(self) -> float:
        """The mm³ that the pair passes in one turn of its driver, in a close-fitting case and without leakage.

        DesignError is raised if the gears cannot seal such a case. With planets, it is that of a satellite motor.
        """
        plane, solved = stage_job(self).plane, self._solved_stage
        if solved.description.planets:
            if volume := solved.report_values(self.check(), RunningConditions(True))["displacement"]:
                return float(volume)
            raise DesignError(
                "the stage has no displacement, since the chambers between its planets do not change in size",
                otherwise="use a sun with lobes, and several planets",
            )
        parts = plane.parts[solved.driver], plane.parts[solved.mate]
        if reason := why_no_displacement(solved, parts):
            raise DesignError(
                f"the pair has no displacement, since {reason}",
                otherwise="use two whole external gears without a groove, that are round or have at least two lobes",
            )
        return displacement(solved, parts).volume

    @property
    def center_distance(self) -> float:
        """The distance between the two shafts, in mm."""
        return self._solved_stage.center_distance

    @property
    def pressure_angle(self) -> tuple[float, float]:
        """The normal pressure angles of the drive flank and the coast flank on the pitch line, in degrees."""
        return self._solved_stage.pressure_angles

    @property
    def overlap_ratio(self) -> float:
        """The number of pitches by which a tooth advances across the face. It is 0 for spur teeth."""
        return self._solved_stage.meshes[0].overlap_ratio

    @property
    def ratio_range(self) -> tuple[float, float]:
        """The least and the greatest value of `ratio`."""
        return self._solved_stage.transmission.ratio_range

    def ratio(self, angle: ArrayOrFloat) -> Array:
        """Return the driver speed over the mate speed, at driver angles in degrees. For a rack it is in rad/mm."""
        return 1 / self._solved_stage.transmission.speed(np.radians(angle))

    def mate_angle(self, angle: ArrayOrFloat) -> Array:
        """Return the degrees that the mate has turned in its running direction, at driver angles in degrees.

        For a rack this is its travel in mm, and for planets it is the angle of their axes round the sun.
        """
        transmission = self._solved_stage.transmission
        return transmission.output(np.radians(angle)) * transmission.display_scale

    def check(self) -> MeshCheck:
        """Roll the finished teeth through their cycle, and return what was measured. Raise DesignError if the pair
        cannot work.
        """
        plane = stage_job(self).plane
        _ = plane.parts
        return combine_checks([plane.generated.checks[mesh] for mesh in self._solved_stage.meshes])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of every finding, with the grave ones first."""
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
    """Return the pair that a stage describes. `budget` limits its search for advice."""
    return _pair_from_jobs(*_create_jobs(stage, budget))


def mounted_pair(pair: Pair, stage: AdvisedStage) -> Pair:
    """Return the same pair with its gears as a train mounts them, which may mirror them or turn a keyway."""
    return pair if stage == mounted_job(pair) else _pair_from_jobs(standalone_job(pair), stage)


def _create_jobs(stage: Stage, budget: Budget) -> tuple[StageInput, AdvisedStage | None]:
    """Return a stage's job on its own and as mounted. One that needs its train stays a description, with None."""
    if stage.needs_train:
        return stage, None
    plane = AdvisedPlane.from_stage(stage, budget)
    return plane, AdvisedStage(plane, StageJob(plane.job))


def _description(pair: Pair) -> Stage:
    standalone = standalone_job(pair)
    return standalone if isinstance(standalone, Stage) else standalone.job.plan.stages[0]


def _pair_from_jobs(standalone: StageInput, mounted: AdvisedStage | None) -> Pair:
    pair = object.__new__(Pair)
    vars(pair).update(_standalone_job=standalone, _mounted_job=mounted)
    return pair


def _identity_key(pair: Pair) -> tuple[object, ...]:
    """Return what two pairs must have in common to be equal: their description, and how they are mounted."""
    mounted = mounted_job(pair)
    return _description(pair), mounted and (mounted.job.plane.plan, mounted.job.index_in_plane)
