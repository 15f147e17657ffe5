"""The base class of all tasks, and the types that pass between a task and its train.

Throughout this package, phi is the input's angle and psi is the output's. Both are in radians, and count from where
the shafts stand at an input angle of 0. The speed of a shaft is a multiple of the input's speed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.base.pose import Pose
from ncg_cad.loads.law import LoadLaw
from ncg_cad.reading.report import ReadingReport
from ncg_cad.spec import Spec

# The steps in which a task is eased, as fractions of the way from what was asked to what round gears would do.
RELAXATION_FRACTIONS = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8)
# The lowest speed at which the last gear may turn relative to its carrier, as a multiple of the input's speed.
_MIN_RELATIVE_SPEED = 0.02


class Superposition(NamedTuple):
    """The signs with which the carrier's rotation and the train's add up to a shaft's rotation.

    Seen from the ground, the shaft turns by `carrier` times the input's angle, plus `train` times the angle that the
    stages give it.
    """

    carrier: int = 0  # +1 or -1 if the stages ride on a carrier, and 0 if their shafts are fixed
    train: int = 1  # +1 or -1


class Drive(NamedTuple):
    """The facts about a train that its task needs."""

    ratio: float  # the input's turns in one turn of the output; it is infinite if the output only swings
    torque: LoadLaw | None = None  # the load's `output_torque`, if it has one
    superposition: Superposition = Superposition()  # that of the output shaft
    is_clockwise: bool = True  # whether the output turns clockwise, seen from above


@dataclass(frozen=True, eq=False)
class TargetMotion:
    """The output's law of motion, as far as a task prescribes it.

    The prescribed stretch is called the fixed part. The rest of the period is the free part, which the solver chooses.
    """

    period: float  # the input's angle after which the motion repeats, in radians
    ratio: float  # the input's mean speed over the output's
    fixed_range: tuple[float, float] | None = None  # the range of phi of the fixed part, if there is one
    speed: ArrayFunction | None = None  # the output's speed in the fixed part, as a function of phi
    # For a time ratio: psi at the start and at the end of the working stroke, and the fraction of the period it takes.
    stroke_timing: tuple[float, float, float] | None = None
    findings: tuple[Finding, ...] = ()  # warnings about the task or its data
    reading: ReadingReport | None = None  # how the task's table or drawing was read
    path: Array | None = None  # the loop that an arm's tip must follow, in mm from the first shaft

    # The last two fields are set by `relative_to_carrier`.
    # This is +1 if the stages' speed must stay above 1 in the free part, -1 if it must stay below 1, and otherwise 0.
    log_speed_sign: int = 0
    # This converts the stages' motion back to the output's, to which the psi of `stroke_timing` still refer.
    superposition: Superposition = Superposition()

    @property
    def is_fully_fixed(self) -> bool:
        """Whether the fixed part covers the whole period."""
        return self.fixed_range is not None and self.fixed_range[1] - self.fixed_range[0] > self.period - 1e-9


def relative_to_carrier(target: TargetMotion, superposition: Superposition) -> TargetMotion:
    """Return the motion that the stages must produce, as seen from their carrier, to give the output this target.

    Without a carrier, that is the target itself. An output that the fixed part does not reverse is kept from reversing
    in the free part too, unless it must. Raise DesignError if the stages cannot produce the motion.
    """
    if not superposition.carrier:
        return target
    ratio = superposition.train / (1 / target.ratio - superposition.carrier)
    output_speed = target.speed
    if target.fixed_range is None or output_speed is None:
        return replace(target, ratio=ratio, superposition=superposition)

    def relative_speed(phi: Array) -> Array:
        return (output_speed(phi) - superposition.carrier) * superposition.train

    phi = np.linspace(*target.fixed_range, 1441)
    if relative_speed(phi).min() < _MIN_RELATIVE_SPEED:
        slowest_phi = phi[relative_speed(phi).argmin()]
        speed_text = format_number(round(float(output_speed(slowest_phi)), 6), 3)
        side = "above" if superposition.train > 0 else "below"
        raise DesignError(
            f"the output's speed is {speed_text} times the input's at {np.degrees(slowest_phi):.1f}°, but it must stay "
            f"well {side} {superposition.carrier}, the speed at which the gears would stand still on the carrier",
            code="task-impossible",
            key="task",
            otherwise="use an even number of external meshes"
            if superposition == (1, 1)
            else f"change the task so that the speed stays further {side} {superposition.carrier}",
        )
    # With the signs (1, 1), the stages add to the carrier's speed, so the output could not reverse anyway.
    should_not_reverse = output_speed(phi).min() > -1e-9 and np.isfinite(target.ratio) and superposition != (1, 1)
    if np.trapezoid(relative_speed(phi), phi) >= 0.99 * target.period / ratio and not target.is_fully_fixed:
        raise DesignError(
            "the prescribed part of the motion uses up all the rotation that the stages give, "
            "and leaves none for the rest of the cycle",
            code="task-impossible",
            key="task",
            otherwise="shorten `over`, or change `turns`",
        )
    free_travel = target.period / target.ratio - np.trapezoid(output_speed(phi), phi)  # the output's, in radians
    # The output stands still where the stages' speed is 1, so it cannot reverse while that stays on one side of 1.
    log_speed_sign = superposition.train if should_not_reverse and free_travel > 0.01 else 0
    return replace(
        target, ratio=ratio, speed=relative_speed, log_speed_sign=log_speed_sign, superposition=superposition
    )


class Movement(NamedTuple):
    """A position, with its first and second derivatives by the angle in radians of the shaft that drives it."""

    position: Array
    speed: Array
    acceleration: Array


class ToolPiece(NamedTuple):
    """A rigid part of the tool, as it is drawn in pictures.

    Its pose is in the tool's frame. There the output shaft is at the origin and turns clockwise, and the gears lie
    towards -X.
    """

    name: str
    loops: list[Array]  # its outlines in its own frame, as complex points in mm
    pose: Callable[[Array, Array], Pose]  # a function of phi and psi
    level: int = 0  # the layer in which it lies, counted upwards from just above the gears
    extends_off_view: bool = False  # whether it may run out of the picture, as a web does


class Handle(NamedTuple):
    """A point of the tool that can be dragged in the designer, to change one of the task's keys."""

    label: str
    position: complex  # in mm, in the tool's frame (see `ToolPiece`)
    key: str
    gain: complex  # the rise in the key's value for each mm of drag along X (real part) and along Y (imaginary part)
    item: int | None = None  # the index of the value that changes, if the key has two
    min_value: float = 0.1  # the lowest value to which the key can be dragged


# Every subclass of Task that defines a `kind`, by that kind.
TASK_KINDS: dict[str, type["Task"]] = {}


@dataclass(frozen=True)
class Task(Spec):
    """What the output of a train must do. The output is the mate of the last stage.

    This is the base class of all tasks. Give one of its subclasses, such as `Slider` or `Knife`, as the `task` of a
    `Train`. Each stage whose pitch curve is `Solved` then gets the curve that does the task. The tool is whatever the
    output moves, such as a ram or a blade. docs/extending.md shows how to write a new task.
    """

    kind: ClassVar[str]  # the task's name in a design file
    tool: ClassVar[str] = "output"  # the tool's name in messages and plots
    position_unit: ClassVar[str] = "°"  # the unit of the tool's position, which is "°" or "mm"
    needs_rotating_output: ClassVar[bool] = True  # whether the output must go round, and about a fixed axis
    fixed_part: ClassVar[str] = ""  # the summary's name for the first of the `pieces`, which is fixed to the last gear
    # The keys of `report_values` that the summary shows, in order, with the text that follows each value.
    report_units: ClassVar[Mapping[str, str]] = {"speed": "", "peak_acceleration": ""}
    # The keys of the load that the designer shows first, and the load with which it starts this task.
    load_keys: ClassVar[tuple[str, ...]] = ("torque", "output_torque")
    starting_load: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        """Enter a subclass in `TASK_KINDS`, if it defines a `kind` that is not yet taken."""
        super().__init_subclass__()
        if isinstance(kind := vars(cls).get("kind"), str):
            TASK_KINDS.setdefault(kind, cls)

    def target_motion(self, drive: Drive) -> TargetMotion:
        """Return the part of the output's motion that the task prescribes, for the train that `drive` describes.

        Raise DesignError if no motion at all can do the task.
        """
        raise NotImplementedError

    @property
    def goal_description(self) -> str:
        """The task as a verb phrase for messages, such as "follow the path"."""
        raise NotImplementedError

    def remedies(self) -> Remedies:
        """Return changes that make the task easier. Each remedy is a list of changes, with the smallest first."""
        return []

    def tool_movement(self, output: Movement) -> Movement:
        """Return the tool's movement, given the output shaft's movement in radians.

        The position is in `position_unit`. A tool that slides has its speed in mm per radian of the input, and a tool
        that turns has it as a multiple of the input's speed. By default, the tool is the output shaft itself.
        """
        return output._replace(position=np.degrees(output.position))

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        """Return the task's entries in the report, which docs/report.md explains.

        `phi` holds evenly spaced input angles in radians through one period, with both ends. `output` is the output
        shaft's movement at those angles.
        """
        speed_range = [float(output.speed.min()), float(output.speed.max())]
        return {"speed": speed_range, "peak_acceleration": float(np.abs(output.acceleration).max())}

    def findings(self, report_values: dict[str, Any]) -> list[Finding]:
        """Return any warnings about `report_values`, which is what the method of that name returned.

        An error in the tool's position needs no warning here, since the train checks that for every task.
        """
        return []

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """Return the rigid parts of the tool, for a moving picture that lasts for `turns` turns of the output.

        The first piece must be the one that is fixed to the last gear.
        """
        return []

    def handles(self) -> list[Handle]:
        """Return the points of the tool that can be dragged in the designer."""
        return []


def relaxed_changes(key: str, requested: float, easiest: float) -> list[Changes]:
    """Return changes that move a key of the task in steps from its `requested` value towards the `easiest` one.

    The values are interpolated geometrically at `RELAXATION_FRACTIONS`, and are rounded to three digits.
    """
    values = (float(f"{requested * (easiest / requested) ** fraction:.3g}") for fraction in RELAXATION_FRACTIONS)
    return [{f"task.{key}": value} for value in dict.fromkeys(values) if value != requested]


def disc_outline(radius: float, center: complex = 0j) -> Array:
    """Return the points of a circle, anticlockwise from the side of +X."""
    return center + radius * np.exp(1j * np.linspace(0, TAU, 96, endpoint=False))


def box_outline(corner: complex, opposite_corner: complex) -> Array:
    """Return the four corners of a rectangle whose sides are parallel to the axes, anticlockwise."""
    (left, right) = sorted((corner.real, opposite_corner.real))
    (bottom, top) = sorted((corner.imag, opposite_corner.imag))
    return np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top])


def link_outline(length: float, radius: float) -> Array:
    """Return the outline of a link with round ends, whose pins are at the origin and at `length` along X."""
    semicircle = radius * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 17))
    return np.concatenate([length + semicircle, -semicircle])
