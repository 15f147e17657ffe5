"""A kit that is cut from one stock. It is built up in layers, and bolts of one size pass through them.

The planes of gears are every second layer, and washers and spacers fill the others. A nut on the base clamps each bolt
upright, and a lock nut on its upper end retains what it carries.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ncg_cad.base.errors import DesignError
from ncg_cad.base.palette import CRANK_COLOR
from ncg_cad.base.splines.band import Band
from ncg_cad.kit.model import hardware
from ncg_cad.kit.model.parts import GROUND, PlainPart
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.solved.mechanism import PlateLevels
from ncg_cad.parts.body.plate import Boss
from ncg_cad.parts.body.prisms import ArcProfile, Relief

from .process import END_FLOAT, Mount, Process, Riser

_MIN_THICKNESS = 2.0  # mm; in thinner stock, the gears' end float would take up much of their face
_HEAD_GAP = 1.0  # mm; the least room between a bolt's head and whatever passes it
_BOLT_OVERHANG = 1.0  # mm; the least by which a bolt stands out of its lock nut
_KNOB_WALL, _KNOB_HEIGHT = 5.0, 16.0  # mm round the knob's bolt, and the knob's least height


def refuse_uncuttable_teeth(machine: Machine) -> None:
    """Raise DesignError if a gear's teeth change across the face, since a straight cut cannot make those."""
    for gear in machine.components:
        layout = gear.part.layout
        if not layout.is_prism:
            tooth_kind = "crowned" if layout.trace.is_straight else layout.trace.kind
            raise DesignError(
                f"{gear.name} has {tooth_kind} teeth, which a straight cut cannot make",
                code="does-not-fit-sheet",
                key="sheet",
                otherwise="use the format step, stl or 3mf instead",
            )


class SheetProcess(Process):
    """Makes a kit for a laser or a water jet. Its bolts are the thickest that fit the `smallest_bore`."""

    stand = "sheet"
    base_label = "base"
    has_pockets = False
    engraving_depth = 0.1

    def __init__(self, machine: Machine, smallest_bore: float):
        super().__init__(machine)
        refuse_uncuttable_teeth(machine)
        options = machine.options
        self.thickness = options.sheet.thickness or min(gear.part.width for gear in machine.components)
        if self.thickness < _MIN_THICKNESS:
            raise self.refusal(
                f"stock of {self.thickness:g} mm is too thin to keep the gears in mesh as they float on their axles",
                ideas=[[{"sheet.thickness": 3}]],
            )
        self.thread = next(thread for thread in reversed(hardware.THREADS) if thread.size <= smallest_bore)
        clearance = options.sheet.running_clearance
        self.running_clearance = options.printing.running_clearance if clearance is None else clearance
        self.plate_thickness = self.cover_thickness = self.thickness
        self.head_height = self.thread.head_height
        self.post_bore = self.thread.crest_diameter
        self._plane_heights = sorted({_mid_face_height(gear) for gear in machine.components})

    @property
    def base_top(self) -> float:
        if self.machine.options.carrier:  # The heads of the carrier's bolts pass over the base.
            return self.carrier_levels.lower - self.level_above(0, self.head_height + _HEAD_GAP)
        return -self.thickness - self.thread.nut_height

    @property
    def carrier_levels(self) -> PlateLevels:
        upper = 2 * self.thickness * len(self._plane_heights) + hardware.SHIM_THICKNESS
        return PlateLevels(-2 * self.thickness, upper, self.thickness)

    def gear_heights(self, gear: Component) -> tuple[float, float]:
        return 2 * self.thickness * self._plane_heights.index(_mid_face_height(gear)), self.thickness

    def gear_bands(self, gear: Component) -> tuple[Band, ...]:
        (band,) = gear.part.generated_bands  # without any chamfers
        return (replace(band, bottom=-self.thickness / 2, top=self.thickness / 2),)

    def axle_bore(self, wanted: float) -> float:
        return self.thread.size

    def axle_play(self, bore: float) -> float:
        return bore - self.thread.crest_diameter

    def layers_between(self, bottom: float, top: float) -> list[tuple[float, float]]:
        count = math.floor((top - bottom) / self.thickness + 1e-6)
        return [(bottom + k * self.thickness, self.thickness) for k in range(count)]

    def level_above(self, start: float, least: float) -> float:
        return start + self.thickness * max(math.ceil((least - start) / self.thickness - 1e-6), 0)

    def raise_on(self, host: PlainPart, riser: Riser) -> list[PlainPart]:
        return self.stack(riser.label, riser.profile, host.top, riser.top, link=host.link, joint=host.joint)

    def mount(self, mount: Mount) -> list[PlainPart]:
        host, cover, thread = mount.host, mount.cover, self.thread
        place: dict[str, Any] = {"link": host.link, "joint": mount.joint}
        # Pinned risers hold the bolt upright without a nut, and so does a carrier's upper plate.
        has_nut = host.link is GROUND and not mount.is_pinned
        level = host.top + (thread.nut_height if has_nut else 0)
        risers: list[PlainPart] = []
        for riser in mount.risers:
            risers += self.stack(riser.label, riser.profile, level, riser.top, center=mount.origin, **place)
            level = risers[-1].top if risers else level
        bolted = [host, *risers]
        if mount.is_pinned:  # A washer under the host keeps the pins from falling out.
            outline = mount.risers[0].profile
            bolted += self.stack("underlay", outline, host.z - self.thickness, host.z, fitted_to=host, **place)
        for center in mount.centers:
            for part in (*bolted, cover):
                part.drill(center, thread.crest_diameter)
            if has_nut:
                self._nut(host.top, center=center, fitted_to=host, **place)
            if mount.bore and not mount.is_axle and mount.risers[-1].top - level > hardware.SHIM_THICKNESS / 2:
                self._shim(level, center=center, **place)  # It makes up the height that whole layers cannot.
            if not mount.is_axle:
                self._shim(cover.z - hardware.SHIM_THICKNESS, center=center, **place)
            self._bolt(min(part.z for part in bolted), cover.top, host, center=center, **place)
        return risers

    def knob(self, label: str, host: PlainPart, center: complex) -> list[PlainPart]:
        """Add a stack of discs on a bolt."""
        place: dict[str, Any] = {"link": host.link, "center": center, "joint": "the knob"}
        outline = ArcProfile.circle(self.thread.size + 2 * _KNOB_WALL)
        top = self.level_above(host.top, host.top + _KNOB_HEIGHT)
        discs = self.stack(label, outline, host.top, top, fitted_to=host, color=CRANK_COLOR, **place)
        for part in (host, *discs):
            part.drill(center, self.thread.crest_diameter)
        self._bolt(host.z, top, host, **place).fitted_to = host
        return discs

    def feet(self, base: PlainPart, label: str, places: Sequence[Boss]) -> list[PlainPart]:
        """Add stacks that are glued under the base, and that are higher than the heads of its bolts."""
        lowest_head = min(part.z for part in self.parts if part.role == "bought")
        bottom = base.z - self.level_above(0, base.z - lowest_head + END_FLOAT)
        place = {"link": base.link, "joint": "the underside", "fitted_to": base, "is_glued": True}
        return [
            foot
            for center, radius in places
            for foot in self.stack(label, ArcProfile.circle(2 * radius), bottom, base.z, center=center, **place)
        ]

    def _bolt(self, bottom: float, top: float, host: PlainPart, **place: Any) -> PlainPart:
        """Add a bolt whose head lies under the height `bottom`, and return its lock nut, which lies on `top`.

        Where no bolt is long enough, a threaded rod with a second lock nut takes its place.
        """
        thread = self.thread
        least_length = top - bottom + thread.lock_nut_height + _BOLT_OVERHANG
        shank = ArcProfile.circle(thread.crest_diameter)
        if length := thread.bolt_length(least_length):
            item = f"M{thread.size:g} × {length} full-thread hex bolt"
            z = bottom - thread.head_height
            bolt = self.buy("bolt", item, thread.hexagon, z, thread.head_height, fitted_to=host, **place)
            bolt.reliefs.append(Relief(shank, thread.head_height + length))
        else:  # The lower nut is a plain one, which is locked with a drop of glue and is hardly higher than a head.
            length = math.ceil(least_length + thread.nut_height)
            item = f"M{thread.size:g} × {length} piece of threaded rod"
            self.buy("rod", item, shank, bottom - thread.nut_height, length, fitted_to=host, **place)
            self._nut(bottom - thread.nut_height, fitted_to=host, is_glued=True, **place)
        return self._nut(top, is_lock_nut=True, **place)

    def _nut(self, z: float, is_lock_nut: bool = False, **place: Any) -> PlainPart:
        thread = self.thread
        if is_lock_nut:
            label, item, height = "locknut", f"M{thread.size:g} nylon-insert lock nut", thread.lock_nut_height
        else:
            label, item, height = "nut", f"M{thread.size:g} nut", thread.nut_height
        nut = self.buy(label, item, thread.hexagon, z, height, **place)
        nut.drill(nut.center, thread.size)
        return nut

    def _shim(self, z: float, **place: Any) -> None:
        thread = self.thread
        item = f"{thread.size:g} × {thread.shim_diameter:g} × {hardware.SHIM_THICKNESS:g} shim washer"
        shim = self.buy("shim", item, ArcProfile.circle(thread.shim_diameter), z, hardware.SHIM_THICKNESS, **place)
        shim.drill(shim.center, thread.size)


def _mid_face_height(gear: Component) -> float:
    return round(gear.z + gear.part.width / 2, 6)
