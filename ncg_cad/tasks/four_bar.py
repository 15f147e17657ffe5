"""A crank-rocker four-bar on the output: a wiper, a feeder or the sley of a loom.

The crank's shaft is at the origin, and the rocker's pivot on +X. The crank turns clockwise, and its angle theta is 0
where it points at that pivot. The rocker's rates come from the loop-closure equation, differentiated twice.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, cross, dot
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Display, Length, Number

from .crank import STEADY_DISPLAY, CrankTask, Share, TimeRatio
from .task import Drive, Handle, Movement, TargetMotion, ToolPiece, disc_outline, link_outline

LinkLength = Annotated[Length, Display(common=True)]
SwingAngle = Annotated[Number, Field(ge=-180, le=180), Display(unit="°")]
_LINK_KEYS = ("crank", "coupler", "rocker", "ground")
# Transmission angles in degrees: the usual least for a good linkage, and that under which it locks or folds over.
_GOOD_TRANSMISSION_ANGLE, _LOCKING_ANGLE = 40, 2


@dataclass(frozen=True)
class FourBar(CrankTask):
    """The output is the crank of a crank-rocker. Lengths are in mm, and angles in degrees.

    At the far end of the rocker's swing, crank and coupler are stretched in line. The linkage is put together the way
    that makes the stroke towards that end, which is the working stroke, the longer one.

    crank, coupler, rocker: from pin to pin.
    ground: from the crank's shaft to the rocker's pivot.
    steady: (from, to), as degrees short of the far end, between which the rocker swings steadily.
        That begins at an input angle of 0. Without it, the rocker is then at the near end.
    share: of the cycle that the steady part takes.
    time_ratio: the time of the stroke towards the far end, over that of the return.
    """

    kind = "four-bar"
    label = "Swing a rocker (four-bar)"
    starting_keys = {"crank": 25, "coupler": 85, "rocker": 60, "ground": 90, "steady": [38, 12], "share": 0.28}
    tool = "rocker"
    position_unit = "°"
    report_units = CrankTask.report_units | {
        "stroke": "°",
        **dict.fromkeys(("steady_speed", "peak_speed", "peak_acceleration"), ""),
        "transmission_angle": "° at its least",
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

    # The linkage

    @property
    def min_transmission_angle(self) -> float:
        """The least angle in degrees between the lines of coupler and rocker. It is 0 unless this is a crank-rocker."""
        return float(_min_transmission_angle(self.crank, self.coupler, self.rocker, self.ground))

    @cached_property
    def _limit_crank_angles(self) -> tuple[float, float]:
        """The crank's angle at the near end and at the far end, anticlockwise, with the rocker on the side of +Y."""
        folded, stretched = (
            _triangle_angle(self.ground, self.coupler + sign * self.crank, self.rocker) for sign in (-1, 1)
        )
        return float(folded) - math.pi, float(stretched)

    @property
    def _assembly_mode(self) -> int:
        """1 if the rocker is on the side of +Y, and -1 if not. That makes the working stroke the longer one."""
        near, far = self._limit_crank_angles
        return -1 if far - near >= math.pi - 1e-12 else 1

    @cached_property
    def dead_centres(self) -> tuple[float, float]:
        near, far = (-self._assembly_mode * angle for angle in self._limit_crank_angles)
        return near, near + (far - near) % TAU

    @cached_property
    def _far_rocker_angle(self) -> float:
        """The angle in radians between the rocker and the ground link there."""
        return float(_triangle_angle(self.ground, self.rocker, self.coupler + self.crank))

    def _joints(self, theta: Array) -> tuple[Array, Array]:
        """The crank pin, and the joint of coupler and rocker."""
        pin = self.crank * np.exp(-1j * theta)
        diagonal = pin - self.ground
        turn = np.exp(-1j * self._assembly_mode * _triangle_angle(np.abs(diagonal), self.rocker, self.coupler))
        return pin, self.ground + self.rocker * diagonal / np.abs(diagonal) * turn

    def _rocker_joint(self, position: float | Array) -> Array:
        """Where that joint is, so many degrees short of the far end."""
        return self.ground - self.rocker * np.exp(
            -1j * self._assembly_mode * (self._far_rocker_angle - np.radians(position))
        )

    def position_at(self, theta: Array) -> Movement:
        pin, joint = self._joints(theta)
        coupler = joint - pin
        rocker = joint - self.ground
        pin_velocity = -1j * pin
        # The coupler is rigid, so its two ends move alike along it. The rocker's rates are anticlockwise.
        arm = cross(rocker, coupler)
        speed = dot(pin_velocity, coupler) / arm
        across = np.abs(1j * speed * rocker - pin_velocity)
        acceleration = (dot(speed**2 * rocker - pin, coupler) - across**2) / arm
        position = self._far_rocker_angle + self._assembly_mode * np.angle(-rocker)
        return Movement(
            np.degrees(position), *np.degrees([self._assembly_mode * speed, self._assembly_mode * acceleration])
        )

    # The task

    def target_motion(self, drive: Drive) -> TargetMotion:
        if (angle := self.min_transmission_angle) < _LOCKING_ANGLE:
            raise DesignError(
                self._grashof_message,
                code="task-impossible",
                ideas=self._link_length_remedies(),
                otherwise="make the crank the shortest link, and it plus the longest less than the other two",
            )
        poor = Finding.from_facts("poor-transmission-angle", angle=angle, limit=_GOOD_TRANSMISSION_ANGLE)
        return replace(super().target_motion(drive), findings=(poor,) if angle < _GOOD_TRANSMISSION_ANGLE else ())

    @property
    def _grashof_message(self) -> str:
        """Grashof's condition, in terms of the diagonal from the crank pin to the rocker's pivot."""
        nearest = abs(self.ground - self.crank)
        farthest = self.ground + self.crank
        folded = abs(self.coupler - self.rocker)
        stretched = self.coupler + self.rocker
        if farthest > stretched:
            reach = f"{farthest:g} mm from the rocker's pivot, and coupler and rocker reach only {stretched:g} mm"
            return f"the crank cannot turn all the way round, since its pin goes {reach}"
        if nearest < folded:
            reach = f"{nearest:g} mm of the rocker's pivot, and coupler and rocker fold only to {folded:g} mm"
            return f"the crank cannot turn all the way round, since its pin comes within {reach}"
        if self.crank > self.ground:
            return "the crank is longer than the ground link, so the rocker would go round with it and not swing"
        return "coupler and rocker come into line once in each turn, where the linkage would lock or fold over"

    def _link_length_remedies(self) -> Remedies:
        """For each link, the nearest length that gives a good transmission angle. The smallest change comes first."""
        links = {link: getattr(self, link) for link in _LINK_KEYS}
        nearest = {}
        for link, given in links.items():
            lengths = np.array([float(f"{given * factor:.3g}") for factor in np.geomspace(1 / 8, 8, 801)])
            if len(good := lengths[_min_transmission_angle(**links | {link: lengths}) >= _GOOD_TRANSMISSION_ANGLE]):
                nearest[link] = float(good[np.abs(good - given).argmin()])
        changes = [{link: nearest[link]} for link in sorted(nearest, key=lambda link: abs(nearest[link] - links[link]))]
        # If no one link will do, the ground link can close a right angle between coupler and rocker.
        crank = min(self.crank, 0.45 * self.coupler, 0.45 * self.rocker)
        ground = math.hypot(self.coupler, self.rocker)
        square = {"crank": float(f"{crank:.3g}"), "ground": float(f"{ground:.3g}")}
        return [[self._link_changes(lengths)] for lengths in changes or [square]]

    def _link_changes(self, lengths: dict[str, float]) -> Changes:
        """That change, and a steady part in proportion if the new swing has no room for the one that was asked for."""
        changes: Changes = {f"task.{link}": length for link, length in lengths.items()}
        room = 0.85 * self.replace(**lengths).stroke
        if self.steady and max(self.steady) > room:
            changes["task.steady"] = [float(f"{end * room / max(self.steady):.3g}") for end in self.steady]
        return changes

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        return super().report_values(phi, output, drive) | {
            "transmission_angle": self.min_transmission_angle,
            "rocker_side": "left" if (self._assembly_mode > 0) == drive.is_clockwise else "right",
        }

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        size = self.crank / 8

        def coupler(_: Array, psi: Array) -> Pose:
            pin, joint = self._joints(self.start_angle + psi)
            return Pose(np.angle(joint - pin), pin)

        def rocker(_: Array, psi: Array) -> Pose:
            from_ground_link = np.angle(self.ground - self._joints(self.start_angle + psi)[1])
            return Pose(np.pi + from_ground_link, self.ground + 0j * psi)

        frame = [disc_outline(1.6 * size, self.ground)]
        if self.steady:  # a band outside the rocker's sweep marks the steady part
            arc = (
                self._rocker_joint(np.linspace(min(self.steady), max(self.steady), 25))[:: self._assembly_mode]
                - self.ground
            )
            outer, inner = (arc * (1 + gap * size / self.rocker) for gap in (2.3, 1.5))
            frame.append(self.ground + np.concatenate([outer, inner[::-1]]))
        return [
            ToolPiece(
                "crank", [link_outline(self.crank, size)], lambda _, psi: Pose(-self.start_angle - psi, 0j * psi)
            ),
            ToolPiece("frame", frame, lambda _, psi: Pose(0 * psi, 0j * psi)),
            ToolPiece("rocker", [link_outline(self.rocker, size)], rocker, 1),
            ToolPiece("coupler", [link_outline(self.coupler, 0.6 * size)], coupler, 2),
        ]

    def handles(self) -> list[Handle]:
        handles = [Handle("Drag the rocker's pivot", self.ground, "ground", 1)]
        for item, end in enumerate(self.steady or ()):
            radial = complex(self._rocker_joint(end) - self.ground)
            along = math.degrees(1) * self._assembly_mode * 1j * radial / self.rocker**2
            handles.append(Handle("Drag the steady part", self.ground + radial, "steady", along, item))
        return handles


def _triangle_angle(first: Any, second: Any, opposite: Any) -> Array:
    """The angle of a triangle between two of its sides, in radians. It is 0 or π where the sides do not close."""
    return np.arccos(np.clip((first**2 + second**2 - opposite**2) / (2 * first * second), -1, 1))


def _min_transmission_angle(crank: Any, coupler: Any, rocker: Any, ground: Any) -> Array:
    """Its extremes come where the crank is in line with the ground link."""
    least, most = (_triangle_angle(coupler, rocker, ground + sign * crank) for sign in (-1, 1))
    return np.degrees(np.minimum(least, np.pi - most)) * (crank < ground)
