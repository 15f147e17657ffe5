"""The task of driving a crank-rocker four-bar, as in a wiper, a feeder or the sley of a loom.

The crank's shaft is at the origin, and the rocker's pivot is on +X. The crank turns clockwise, and its angle theta is
0 where it points at that pivot. The rocker's position comes from the law of cosines. Its speed and acceleration come
from the loop-closure equation, differentiated once and twice.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, cross, dot
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Display, Length, Number

from .crank import STEADY_DISPLAY, CrankTask, Share, TimeRatio
from .task import Drive, Handle, Movement, TargetMotion, ToolPiece, disc_outline, link_outline

LinkLength = Annotated[Length, Display(common=True)]
SwingAngle = Annotated[Number, Field(ge=-180, le=180), Display(unit="°")]
_LINK_KEYS = ("crank", "coupler", "rocker", "ground")
_GOOD_TRANSMISSION_ANGLE = 40  # degrees: the usual minimum for a good linkage
_LOCKING_ANGLE = 2  # degrees: at a smaller transmission angle, the linkage locks or folds over


@dataclass(frozen=True)
class FourBar(CrankTask):
    """A task in which the output is the crank of a crank-rocker four-bar, as in a wiper. The rocker is at the far end
    of its swing when the crank and the coupler are stretched out in line, and its position is its angle from that end.
    The stroke towards that end is the working stroke. The linkage is assembled so that this stroke is the longer one.

    crank: the length of the crank, from its shaft to its pin, in mm.
    coupler: the length of the coupler, from pin to pin, in mm.
    rocker: the length of the rocker, from its pivot to its pin, in mm.
    ground: the distance from the crank's shaft to the rocker's pivot, in mm.
    steady: the two positions (from, to) between which the rocker swings at a constant speed, in degrees from the far
        end. This part begins at an input angle of 0. Without it, the rocker is at the near end at that angle.
    share: the fraction of the cycle that the steady part takes, between 0 and 1.
    time_ratio: the time of the working stroke over that of the return stroke.
    """

    kind = "four-bar"
    label = "Swing a rocker (four-bar)"
    starting_keys = {"crank": 25, "coupler": 85, "rocker": 60, "ground": 90, "steady": [38, 12], "share": 0.28}
    tool = "rocker"
    position_unit = "°"
    report_units = CrankTask.report_units | {
        "stroke": "°",
        **dict.fromkeys(("steady_speed", "peak_speed", "peak_acceleration"), ""),
        "transmission_angle": "° at its smallest",
        "rocker_side": ", seen from above as one looks from the crank's shaft to the rocker's pivot",
    }
    load_keys = ("tool_torque", "acts")
    inertia_key = "tool_inertia"
    crank: LinkLength
    coupler: LinkLength
    rocker: LinkLength
    ground: LinkLength
    steady: Annotated[tuple[SwingAngle, SwingAngle] | None, STEADY_DISPLAY] = None
    share: Share | None = None
    time_ratio: TimeRatio | None = None

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            crank: Measure,
            coupler: Measure,
            rocker: Measure,
            ground: Measure,
            steady: tuple[float, float] | None = ...,
            share: float | None = ...,
            time_ratio: float | None = ...,
        ): ...

    # The linkage

    @property
    def min_transmission_angle(self) -> float:
        """The smallest angle between the lines of coupler and rocker, in degrees, or 0 if this is no crank-rocker."""
        return float(_min_transmission_angle(self.crank, self.coupler, self.rocker, self.ground))

    @cached_property
    def _limit_crank_angles(self) -> tuple[float, float]:
        """The crank's directions at the near end and at the far end of the swing, if the rocker is on the side of +Y.

        They are in radians and count anticlockwise, unlike theta.
        """
        folded, stretched = (
            _triangle_angle(self.ground, self.coupler + sign * self.crank, self.rocker) for sign in (-1, 1)
        )
        return float(folded) - math.pi, float(stretched)

    @property
    def _assembly_mode(self) -> int:
        """+1 if the rocker is on the side of +Y, and -1 if not. The side is chosen to lengthen the working stroke."""
        near, far = self._limit_crank_angles
        return -1 if far - near >= math.pi - 1e-12 else 1

    @cached_property
    def dead_centres(self) -> tuple[float, float]:
        """The crank's angles in radians at which crank and coupler are folded in line, and then stretched in line."""
        near, far = (-self._assembly_mode * angle for angle in self._limit_crank_angles)
        return near, near + (far - near) % TAU

    @cached_property
    def _far_rocker_angle(self) -> float:
        """The angle between the rocker and the ground link at the far end of the swing, in radians."""
        return float(_triangle_angle(self.ground, self.rocker, self.coupler + self.crank))

    def _joints(self, theta: Array) -> tuple[Array, Array]:
        """Return the crank's pin and the rocker's pin at the crank's angles `theta`, as complex points in mm."""
        crank_pin = self.crank * np.exp(-1j * theta)
        diagonal = crank_pin - self.ground  # from the rocker's pivot
        diagonal_to_rocker = np.exp(
            -1j * self._assembly_mode * _triangle_angle(np.abs(diagonal), self.rocker, self.coupler)
        )
        return crank_pin, self.ground + self.rocker * diagonal / np.abs(diagonal) * diagonal_to_rocker

    def _rocker_joint(self, position: float | Array) -> Array:
        """Return the rocker's pin as a complex point in mm, when the rocker is `position` degrees from the far end."""
        return self.ground - self.rocker * np.exp(
            -1j * self._assembly_mode * (self._far_rocker_angle - np.radians(position))
        )

    def position_at(self, theta: Array) -> Movement:
        crank_pin, rocker_pin = self._joints(theta)
        coupler = rocker_pin - crank_pin
        rocker = rocker_pin - self.ground
        crank_pin_velocity = -1j * crank_pin
        # The coupler is rigid, so both of its ends have the same velocity along it. That gives the rocker's angular
        # velocity omega, and its derivative gives the angular acceleration alpha. Both count anticlockwise.
        lever = cross(rocker, coupler)
        omega = dot(crank_pin_velocity, coupler) / lever
        relative_pin_speed = np.abs(1j * omega * rocker - crank_pin_velocity)
        alpha = (dot(omega**2 * rocker - crank_pin, coupler) - relative_pin_speed**2) / lever
        position = self._far_rocker_angle + self._assembly_mode * np.angle(-rocker)
        return Movement(np.degrees(position), *np.degrees([self._assembly_mode * omega, self._assembly_mode * alpha]))

    # The task

    def target_motion(self, drive: Drive) -> TargetMotion:
        """Return the crank's motion, with a warning if the transmission angle is poor.

        Raise DesignError if the links do not make a crank-rocker, or if the steady part is impossible.
        """
        if (angle := self.min_transmission_angle) < _LOCKING_ANGLE:
            raise DesignError(
                self._grashof_message,
                code="task-impossible",
                ideas=self._link_length_remedies(),
                otherwise="make the crank the shortest link, "
                "and keep the crank plus the longest link shorter than the other two together",
            )
        warning = Finding.from_facts("poor-transmission-angle", angle=angle, limit=_GOOD_TRANSMISSION_ANGLE)
        return replace(super().target_motion(drive), findings=(warning,) if angle < _GOOD_TRANSMISSION_ANGLE else ())

    @property
    def _grashof_message(self) -> str:
        """The reason why the links do not make a working crank-rocker.

        It puts Grashof's condition in terms of the diagonal from the crank's pin to the rocker's pivot.
        """
        min_diagonal = abs(self.ground - self.crank)
        max_diagonal = self.ground + self.crank
        folded = abs(self.coupler - self.rocker)
        stretched = self.coupler + self.rocker
        if max_diagonal > stretched:
            return (
                f"the crank cannot turn all the way round, since its pin goes {format_number(max_diagonal, 6)} mm from "
                f"the rocker's pivot, and the coupler and the rocker reach only {format_number(stretched, 6)} mm"
            )
        if min_diagonal < folded:
            return (
                f"the crank cannot turn all the way round, since its pin comes within {format_number(min_diagonal, 6)} "
                f"mm of the rocker's pivot, and the coupler and the rocker fold only to {format_number(folded, 6)} mm"
            )
        if self.crank > self.ground:
            return "the crank is longer than the ground link, so the rocker would go round with it and not swing"
        return "the coupler and the rocker come into line once in each turn, where the linkage would lock or fold over"

    def _link_length_remedies(self) -> Remedies:
        """Return a remedy for each link that can give a good transmission angle by a change of its length alone.

        Each has the nearest such length, and the remedy with the smallest change comes first.
        """
        lengths = {link: getattr(self, link) for link in _LINK_KEYS}
        nearest = {}
        for link, length in lengths.items():
            candidates = np.array([float(f"{length * factor:.3g}") for factor in np.geomspace(1 / 8, 8, 801)])
            transmission_angles = _min_transmission_angle(**lengths | {link: candidates})
            good = candidates[transmission_angles >= _GOOD_TRANSMISSION_ANGLE]
            if len(good):
                nearest[link] = float(good[np.abs(good - length).argmin()])
        single_changes = [
            {link: nearest[link]} for link in sorted(nearest, key=lambda link: abs(nearest[link] - lengths[link]))
        ]
        # If no single link will do, use a short crank, and a ground link that sets coupler and rocker at right angles.
        crank = min(self.crank, 0.45 * self.coupler, 0.45 * self.rocker)
        ground = math.hypot(self.coupler, self.rocker)
        fallback = {"crank": float(f"{crank:.3g}"), "ground": float(f"{ground:.3g}")}
        return [[self._link_changes(new_lengths)] for new_lengths in single_changes or [fallback]]

    def _link_changes(self, lengths: dict[str, float]) -> Changes:
        """Return the changes that give some links new lengths. They scale `steady` down if the new swing needs that."""
        changes: Changes = {f"task.{link}": length for link, length in lengths.items()}
        max_position = 0.85 * self.replace(**lengths).stroke
        if self.steady and max(self.steady) > max_position:
            changes["task.steady"] = [float(f"{end * max_position / max(self.steady):.3g}") for end in self.steady]
        return changes

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        return super().report_values(phi, output, drive) | {
            "transmission_angle": self.min_transmission_angle,
            "rocker_side": "left" if (self._assembly_mode > 0) == drive.is_clockwise else "right",
        }

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """Return the crank, the frame, the rocker and the coupler, for pictures."""
        pin_radius = self.crank / 8

        def coupler_pose(_: Array, psi: Array) -> Pose:
            crank_pin, rocker_pin = self._joints(self.start_angle + psi)
            return Pose(np.angle(rocker_pin - crank_pin), crank_pin)

        def rocker_pose(_: Array, psi: Array) -> Pose:
            angle_from_ground_link = np.angle(self.ground - self._joints(self.start_angle + psi)[1])
            return Pose(np.pi + angle_from_ground_link, self.ground + 0j * psi)

        frame = [disc_outline(1.6 * pin_radius, self.ground)]
        if self.steady:  # a band outside the rocker's sweep marks the steady part
            arc = (
                self._rocker_joint(np.linspace(min(self.steady), max(self.steady), 25))[:: self._assembly_mode]
                - self.ground
            )
            outer, inner = (arc * (1 + gap * pin_radius / self.rocker) for gap in (2.3, 1.5))
            frame.append(self.ground + np.concatenate([outer, inner[::-1]]))
        return [
            ToolPiece(
                "crank", [link_outline(self.crank, pin_radius)], lambda _, psi: Pose(-self.start_angle - psi, 0j * psi)
            ),
            ToolPiece("frame", frame, lambda _, psi: Pose(0 * psi, 0j * psi)),
            ToolPiece("rocker", [link_outline(self.rocker, pin_radius)], rocker_pose, 1),
            ToolPiece("coupler", [link_outline(self.coupler, 0.6 * pin_radius)], coupler_pose, 2),
        ]

    def handles(self) -> list[Handle]:
        handles = [Handle("Drag the rocker's pivot", self.ground, "ground", 1)]
        for index, position in enumerate(self.steady or ()):
            rocker = complex(self._rocker_joint(position) - self.ground)
            gain = math.degrees(1) * self._assembly_mode * 1j * rocker / self.rocker**2  # degrees per mm along the arc
            handles.append(Handle("Drag the steady part", self.ground + rocker, "steady", gain, index))
        return handles


def _triangle_angle(a: Any, b: Any, opposite: Any) -> Array:
    """Return the angle in radians between the sides `a` and `b` of a triangle, or 0 or π if the sides do not close."""
    return np.arccos(np.clip((a**2 + b**2 - opposite**2) / (2 * a * b), -1, 1))


def _min_transmission_angle(crank: Any, coupler: Any, rocker: Any, ground: Any) -> Array:
    """Return the smallest transmission angle in degrees, or 0 for links that make no crank-rocker.

    The lengths may be arrays. The angle has its extremes where the crank is in line with the ground link.
    """
    min_angle, max_angle = (_triangle_angle(coupler, rocker, ground + sign * crank) for sign in (-1, 1))
    return np.degrees(np.minimum(min_angle, np.pi - max_angle)) * (crank < ground)
