"""What every task must provide.

phi is the input's angle and psi the output's, both in radians from where they stand at an input angle of 0.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.base.pose import Pose
from ncg_cad.loads.law import LoadLaw
from ncg_cad.reading.report import ReadingReport
from ncg_cad.spec import Spec

RELAXATION_FRACTIONS = (
    0.02,
    0.05,
    0.1,
    0.15,
    0.2,
    0.3,
    0.4,
    0.5,
    0.65,
    0.8,
)  # shares of the way to what round gears would do
_MIN_RELATIVE_SPEED = 0.02  # of the input's speed, for gears against their carrier


class Superposition(NamedTuple):
    """A shaft turns by `carrier` times the input's angle, and `train` times the angle that the stages give it."""

    carrier: int = 0  # 1 or -1, if they ride on one
    train: int = 1


class Drive(NamedTuple):
    """What a task knows of its train."""

    ratio: float  # input turns to a turn of the output; infinite if that only swings
    torque: LoadLaw | None = None  # that the output must carry
    superposition: Superposition = Superposition()
    is_clockwise: bool = True  # the output's turning, seen from above


@dataclass(frozen=True, eq=False)
class TargetMotion:
    """The output's law, as far as a task fixes it. It repeats after `period`."""

    period: float
    ratio: float
    fixed_range: tuple[float, float] | None = None  # the phi between which the speed is fixed
    speed: ArrayFunction | None = None  # there
    stroke_timing: tuple[float, float, float] | None = (
        None  # two psi, and the share of the period that passes between them
    )
    findings: tuple[Finding, ...] = ()
    reading: ReadingReport | None = None  # of a law's table, or of a path
    path: Array | None = None  # the loop that an arm's tip must follow, about the first shaft

    log_speed_sign: int = 0  # 1 if the stages' speed must stay over 1 in the free part, and -1 if under
    superposition: Superposition = Superposition()  # that gives the psi of `lap`, if all else is as a carrier sees it

    @property
    def is_fully_fixed(self) -> bool:
        return self.fixed_range is not None and self.fixed_range[1] - self.fixed_range[0] > self.period - 1e-9


def relative_to_carrier(wanted: TargetMotion, sum_: Superposition) -> TargetMotion:
    """What the stages must do for that, as their carrier sees it. An output that is not asked to back up will not."""
    if not sum_.carrier:
        return wanted
    ratio = sum_.train / (1 / wanted.ratio - sum_.carrier)
    fixed = wanted.speed
    if wanted.fixed_range is None or fixed is None:
        return replace(wanted, ratio=ratio, superposition=sum_)

    def speed(phi: Array) -> Array:
        return (fixed(phi) - sum_.carrier) * sum_.train

    phi = np.linspace(*wanted.fixed_range, 1441)
    if speed(phi).min() < _MIN_RELATIVE_SPEED:
        at = phi[speed(phi).argmin()]
        side = "above" if sum_.train > 0 else "below"
        raise DesignError(
            f"the output's speed is {float(fixed(at)):.3g} at {np.degrees(at):.1f}°, and on this carrier it "
            f"must stay well {side} {sum_.carrier}, where the gears would stand still on the carrier",
            code="task-impossible",
            key="task",
            otherwise="mesh an even number of times on the outside" if sum_ == (1, 1) else "ask for less",
        )
    keeps_going = fixed(phi).min() > -1e-9 and np.isfinite(wanted.ratio) and sum_ != (1, 1)
    if np.trapezoid(speed(phi), phi) >= 0.99 * wanted.period / ratio and not wanted.is_fully_fixed:
        raise DesignError(
            "the law takes all of the turn that the stages give, and leaves nothing for the rest",
            code="task-impossible",
            key="task",
            otherwise="shorten `over`, or change `turns`",
        )
    left = wanted.period / wanted.ratio - np.trapezoid(fixed(phi), phi)  # for the output to turn in the free part
    floor = sum_.train if keeps_going and left > 0.01 else 0
    return replace(wanted, ratio=ratio, speed=speed, log_speed_sign=floor, superposition=sum_)


class Movement(NamedTuple):
    """Against a steady input, per radian of it."""

    position: Array
    speed: Array
    acceleration: Array


class ToolPiece(NamedTuple):
    """A rigid part of the tool, for pictures.

    It is seen with the output's shaft at the origin, turning clockwise, and the gears on the side of -X.
    """

    name: str
    loops: list[Array]
    pose: Callable[[Array, Array], Pose]  # at phi and psi
    level: int = 0  # above the gears
    extends_off_view: bool = False  # the picture, as a web does


class Handle(NamedTuple):
    """A point of the tool that can be dragged in the designer. It is seen as a `Piece` is."""

    label: str
    position: complex
    key: str
    gain: complex  # by which the key's value rises, for each mm along X and along Y
    item: int | None = None  # of the key's values, if it has two
    min_value: float = 0.1  # to which the value can be dragged


# Every class that has a `kind` of its own, by that.
TASK_KINDS: dict[str, type["Task"]] = {}


@dataclass(frozen=True)
class Task(Spec):
    """What the last stage's mate must do."""

    kind: ClassVar[str]
    tool: ClassVar[str] = "output"  # in messages and plots
    position_unit: ClassVar[str] = "°"  # the unit of the tool's position
    needs_rotating_output: ClassVar[bool] = True  # an output that goes round, about a fixed axis
    fixed_part: ClassVar[str] = ""  # that is fixed to the last gear, as the first of the `pieces` is
    # The `figures` that the summary shows, in order, with the text that follows each.
    report_units: ClassVar[Mapping[str, str]] = {"speed": "", "peak_acceleration": ""}
    # The keys of the load that the designer shows first, and any that it starts with.
    load_keys: ClassVar[tuple[str, ...]] = ("torque", "output_torque")
    starting_load: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if isinstance(kind := vars(cls).get("kind"), str):
            TASK_KINDS.setdefault(kind, cls)

    def target_motion(self, drive: Drive) -> TargetMotion:
        """Raises DesignError if no motion at all can do the task."""
        raise NotImplementedError

    @property
    def goal_description(self) -> str:
        """The task in its own words, to follow "to"."""
        raise NotImplementedError

    def remedies(self) -> Remedies:
        """Changes that ask for less, the nearest first."""
        return []

    def tool_movement(self, output: Movement) -> Movement:
        """The tool's movement in its unit, from the output's in radians. A shaft's speed is over the input's."""
        return output._replace(position=np.degrees(output.position))

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        """For the report. `phi` are even steps through one period, with both ends."""
        speeds = [float(output.speed.min()), float(output.speed.max())]
        return {"speed": speeds, "peak_acceleration": float(np.abs(output.acceleration).max())}

    def findings(self, figures: dict[str, Any]) -> list[Finding]:
        """What the user must be told about those `figures`, beyond an error in the tool's position."""
        return []

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """The tool, for so many turns of the output."""
        return []

    def handles(self) -> list[Handle]:
        return []


def relaxed_changes(key: str, asked: float, easiest: float) -> list[Changes]:
    """Values of a key from just short of what was asked towards the easiest, in even ratios."""
    values = (float(f"{asked * (easiest / asked) ** share:.3g}") for share in RELAXATION_FRACTIONS)
    return [{f"task.{key}": value} for value in dict.fromkeys(values) if value != asked]


def disc_outline(radius: float, centre: complex = 0j) -> Array:
    return centre + radius * np.exp(1j * np.linspace(0, TAU, 96, endpoint=False))


def box_outline(first: complex, second: complex) -> Array:
    """Anticlockwise, between two opposite corners."""
    (left, right) = sorted((first.real, second.real))
    (low, high) = sorted((first.imag, second.imag))
    return np.array([left, right, right, left]) + 1j * np.array([low, low, high, high])


def link_outline(length: float, radius: float) -> Array:
    """A link with round ends, from the origin along X."""
    half = radius * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 17))
    return np.concatenate([length + half, -half])
