"""A printed kit. Axles, posts and guides are part of the plate that they stand on, and screws hold the covers down.

The gears and the carrier's plates stay at the design's heights. Every part prints as it lies, without supports.
"""

from collections.abc import Sequence
from typing import Any

from ncg_cad.base.palette import CRANK_COLOR
from ncg_cad.base.splines.band import Band
from ncg_cad.kit.model import hardware
from ncg_cad.kit.model.parts import PlainPart
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.solved.mechanism import PlateLevels
from ncg_cad.parts.body.plate import Boss
from ncg_cad.parts.body.prisms import ArcProfile, Prism, Relief

from .process import MIN_WALL, Mount, Process, Riser

_BASE_GAP = 1.0  # mm between the base and the lowest part that moves
_MIN_THICKNESS = 0.4  # mm; a piece that is thinner than two layers of filament is left out
_THREAD_LENGTH = 5.0  # mm; the least by which a screw enters its pilot hole, if the part is deep enough
_KNOB_DIAMETER, _KNOB_HEIGHT = 14.0, 20.0  # mm


class PrintProcess(Process):
    """Makes a kit for a 3D printer."""

    stand = "print"
    base_label = "stand"
    has_pockets = True
    engraving_depth = 0.6

    def __init__(self, machine: Machine):
        super().__init__(machine)
        self.running_clearance = machine.options.printing.running_clearance
        self.plate_thickness, self.cover_thickness = 4.0, 2.0
        self.head_height = hardware.SCREW_HEAD_HEIGHT
        self.post_bore = 6.0

    @property
    def base_top(self) -> float:
        return min(part.z for part in self.machine.parts) - _BASE_GAP

    @property
    def carrier_levels(self) -> PlateLevels:
        return self.machine.mechanism.plate_levels()

    def gear_heights(self, gear: Component) -> tuple[float, float]:
        return gear.z, gear.part.width

    def gear_bands(self, gear: Component) -> tuple[Band, ...]:
        return gear.part.bands

    def axle_bore(self, wanted: float) -> float:
        return wanted

    def axle_play(self, bore: float) -> float:
        return self.running_clearance

    def layers_between(self, bottom: float, top: float) -> list[tuple[float, float]]:
        return [(bottom, top - bottom)] if top - bottom >= _MIN_THICKNESS else []

    def level_above(self, start: float, least: float) -> float:
        return max(start, least)

    def raise_on(self, host: PlainPart, riser: Riser) -> list[PlainPart]:
        host.reliefs.append(Relief(riser.profile, riser.top - host.z))
        return []

    def mount(self, mount: Mount) -> list[PlainPart]:
        host, cover = mount.host, mount.cover
        level = host.top
        for riser in mount.risers:
            if riser.top > level + 1e-6:
                self.raise_on(host, riser._replace(profile=riser.profile.translated(mount.origin)))
                level = riser.top
        for center in mount.centers:
            if mount.bore is None:
                self._screw_down(mount, center)
                continue
            diameter = mount.bore - (self.running_clearance if mount.is_axle else hardware.PIN_CLEARANCE)
            takes_screw = diameter >= hardware.SCREW_PILOT_HOLE + 2 * MIN_WALL and not mount.is_cover_fixed
            journal_top = cover.z if takes_screw else cover.top
            host.reliefs.append(Relief(ArcProfile.circle(diameter, center), journal_top - host.z))
            if takes_screw:
                self._screw_down(mount, center)
            else:  # The journal stands in a hole in the cover.
                cover.drill(center, diameter + hardware.PIN_CLEARANCE)
                cover.is_glued = not mount.is_cover_fixed
        return []

    def knob(self, label: str, host: PlainPart, center: complex) -> list[PlainPart]:
        """Add a knob, and the screw that holds it from below."""
        place = {"link": host.link, "center": center, "joint": "the knob", "fitted_to": host}
        knob = self.plain(label, ArcProfile.circle(_KNOB_DIAMETER), host.top, _KNOB_HEIGHT, color=CRANK_COLOR, **place)
        knob.drill(center, hardware.SCREW_PILOT_HOLE)
        host.drill(center, hardware.SCREW_CLEARANCE_HOLE)
        # The fingers lever on this screw, so it goes in twice as deep as the others.
        length = self._screw_length(host.thickness + _THREAD_LENGTH, longest=host.thickness + _KNOB_HEIGHT)
        screw = self._screw(length, host.z - self.head_height, **place)
        screw.reliefs.append(Relief(ArcProfile.circle(hardware.SCREW_CORE_DIAMETER), self.head_height + length))
        return [knob]

    def feet(self, base: PlainPart, label: str, places: Sequence[Boss]) -> list[PlainPart]:
        return []  # The underside is flat.

    def _screw_down(self, mount: Mount, center: complex) -> None:
        """Hold a mount's cover down with a screw, which cuts its own thread in the mount."""
        host, cover = mount.host, mount.cover
        cover.drill(center, hardware.SCREW_CLEARANCE_HOLE)
        length = self._screw_length(cover.thickness, longest=cover.top - host.z - 2)
        host.drill(center, hardware.SCREW_PILOT_HOLE, floor_z=cover.top - length - 1)
        screw = self._screw(length, cover.top, link=host.link, center=center, joint=mount.joint)
        screw.stem = Prism(ArcProfile.circle(hardware.SCREW_CORE_DIAMETER), -length, 0)

    def _screw_length(self, grip: float, longest: float) -> int:
        """Return the stock length of a screw that passes through `grip` mm, and that is no longer than `longest`."""
        lengths = [length for length in hardware.SCREW_LENGTHS if grip + _THREAD_LENGTH / 2 <= length <= longest]
        if not lengths:
            raise self.refusal(
                "no stock screw has a length that suits these parts",
                otherwise="change the carrier's `thickness`, or the gears' `width`",
            )
        return next((length for length in lengths if length >= grip + _THREAD_LENGTH), lengths[-1])

    def _screw(self, length: int, z: float, **place: Any) -> PlainPart:
        """Add the head of a screw, with its lower face at the height `z`."""
        head = ArcProfile.circle(hardware.SCREW_HEAD_DIAMETER)
        return self.buy("screw", f"M3 × {length} pan-head screw", head, z, hardware.SCREW_HEAD_HEIGHT, **place)
