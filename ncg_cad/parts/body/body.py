"""What a user can ask of a gear's body."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ncg_cad.base.errors import InputError
from ncg_cad.spec import Allowance, Degrees, Display, Integer, Length, Spec

from .materials import MaterialName
from .prisms import ArcProfile

# ISO/R 773 and DIN 6885-1: shafts up to this diameter, key width, and keyway depth in the hub.
_KEYWAYS = (
    (8, 2, 1.0), (10, 3, 1.4), (12, 4, 1.8), (17, 5, 2.3), (22, 6, 2.8), (30, 8, 3.3), (38, 10, 3.3),
    (44, 12, 3.3), (50, 14, 3.8), (58, 16, 4.3), (65, 18, 4.4), (75, 20, 4.9), (85, 22, 5.4), (95, 25, 5.4),
    (110, 28, 6.4), (130, 32, 7.4), (150, 36, 8.4), (170, 40, 9.4), (200, 45, 10.4), (230, 50, 11.4),
)  # fmt: skip


def standard_keyway(bore: float) -> tuple[float, float] | None:
    """Its width and its depth in the hub. None if the standard has no key for that bore."""
    return next(((width, depth) for largest, width, depth in _KEYWAYS if 6 <= bore <= largest), None)


@dataclass(frozen=True)
class Body(Spec):
    """A gear's bore, hub and face; lengths in mm.

    bore: its diameter, or a hexagon's width across flats.
    bore_shape: "round", "d", "hex" or "keyed". Giving `flat` or `keyway` implies the shape.
    flat: from a D's flat to the far side of the bore; default 0.9 of the bore.
    keyway: (width, depth beyond the bore); default the metric standard for the bore.
    key_angle: degrees from the part's X axis to the keyway, flat or set screw. A train sets it
        so that the gears on one shaft line up.
    hub, hub_length: diameter and height of a boss on the upper face; default height its radius.
    set_screw: diameter of a radial hole in the hub, for tapping.
    width: this gear's own face width. Both faces stay centred on each other.
    chamfer: of the teeth's edges on both faces, at 45°.
    rim: a ring's wall outside its deepest root, or a rack's back; default 3 modules, or what its bolts need.
        Round windows, the wall between them and the roots; default 2.7 modules.
    bolts, bolt_diameter: holes evenly spaced round a ring's rim, or along a rack; default diameter 2 modules.
    crowning, tip_relief: taken off each flank at the ends of the face, and at the tip.
    spokes: the number of windows between hub and rim.
    balance: cut windows that bring the centre of mass onto the shaft.
    spoke_width: of the bars between windows; default 2.5 modules, or half the hub's radius.
    material: of this gear, in place of the train's.
    tip_diameter: of a round gear, in place of that which the cutter's addendum gives.
    """

    bore: Annotated[Length | None, Display("Shaft hole (bore)", slider_range=(2, 30, 0.5), common=True)] = None
    bore_shape: Annotated[Literal["round", "d", "hex", "keyed"], Display(common=True)] = "round"
    flat: Length | None = None
    keyway: tuple[Length, Length] | None = None
    key_angle: Annotated[Degrees | None, Display(slider_range=(0, 360, 1))] = None
    hub: Annotated[Length | None, Display(slider_range=(5, 50, 0.5))] = None
    hub_length: Annotated[Length | None, Display(slider_range=(1, 30, 0.5))] = None
    set_screw: Length | None = None
    width: Annotated[Length | None, Display(slider_range=(2, 40, 0.5))] = None
    chamfer: Annotated[Allowance, Display(slider_range=(0, 1.5, 0.05))] = 0.0
    rim: Length | None = None
    bolts: Annotated[Integer, Field(ge=0, le=360), Display(slider_range=(0, 12, 1))] = 0
    bolt_diameter: Length | None = None
    crowning: Annotated[Allowance, Display(slider_range=(0, 0.1, 0.005))] = 0.0
    tip_relief: Annotated[Allowance, Display(slider_range=(0, 0.1, 0.005))] = 0.0
    spokes: Annotated[Integer, Field(ge=0, le=60), Display(slider_range=(0, 8, 1))] = 0
    balance: bool = False
    spoke_width: Length | None = None
    material: Annotated[MaterialName | None, Display(common=True)] = None
    tip_diameter: Length | None = None

    def validate(self) -> None:
        for key, shape in (("flat", "d"), ("keyway", "keyed")):
            if getattr(self, key) is not None:
                if self.bore_shape not in ("round", shape):
                    raise InputError(
                        f'belongs to bore_shape = "{shape}", not "{self.bore_shape}"; remove one',
                        code="keys-conflict",
                        key=key,
                    )
                object.__setattr__(self, "bore_shape", shape)
        needs = {"hub_length": "hub", "set_screw": "hub", "bolt_diameter": "bolts"}
        for key, other in (*needs.items(), ("set_screw", "bore")):
            if getattr(self, key) and not getattr(self, other):
                raise InputError(f"needs `{other}` as well", code="missing-key", key=key)
        if self.spoke_width and not self.has_windows:
            raise InputError("needs `spokes` or `balance` as well", code="missing-key", key="spoke_width")
        if self.spokes == 1:
            raise InputError("cannot carry a rim; use 0, or 2 and more", code="keys-conflict", key="spokes", value="1")
        if 0 < self.chamfer < 0.005:
            raise InputError("is too small to make; use 0, or at least 0.005", key="chamfer", value=f"{self.chamfer:g}")
        if self.bore is None:
            if self.bore_shape != "round":
                raise InputError(
                    "needs `bore` as well", code="missing-key", key="bore_shape", value=f'"{self.bore_shape}"'
                )
            return
        if self.flat is not None and not self.bore / 2 < self.flat < 0.999 * self.bore:
            raise InputError(
                f"is measured across the bore; use {self.bore / 2:g} to {self.bore:g}",
                key="flat",
                value=f"{self.flat:g}",
            )
        if self.bore_shape == "keyed" and self.keyway_size[0] > 0.8 * self.bore:
            raise InputError(f"is too wide for the bore; use a width of at most {0.8 * self.bore:g}", key="keyway")

    @property
    def keyway_size(self) -> tuple[float, float]:
        """Its width, and its depth beyond the bore."""
        if self.keyway:
            return self.keyway
        if standard := standard_keyway(self.bore or 0.0):
            return standard
        raise InputError("the standard keys are for bores of 6 to 230; give keyway = [width, depth]")

    @property
    def across_flat(self) -> float:
        """From a D's flat to the far side of the bore."""
        return self.flat or 0.9 * (self.bore or 0.0)

    @property
    def has_windows(self) -> bool:
        return bool(self.spokes or self.balance)

    @property
    def hub_height(self) -> float:
        return self.hub_length or (self.hub or 0.0) / 2

    @property
    def fixes_shaft_angle(self) -> bool:
        """Whether mounting the gear fixes its angle on the shaft."""
        return self.bore_shape != "round" or self.set_screw is not None

    def bore_profile(self, allowance: float = 0.0) -> ArcProfile | None:
        """The bore, with every wall moved out by half of `allowance`."""
        if self.bore is None:
            return None
        radius = (self.bore + allowance) / 2
        extra = allowance / 2
        if self.bore_shape == "round":
            return ArcProfile.circle(2 * radius)
        if self.bore_shape == "hex":
            profile = ArcProfile.polygon(radius / math.cos(np.pi / 6) * np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3))
        else:
            if self.bore_shape == "d":
                half = math.acos((self.across_flat - self.bore / 2 + extra) / radius)
                notch: tuple[complex, ...] = ()
            else:
                width, depth = self.keyway_size
                half = math.asin((width / 2 + extra) / radius)
                notch = tuple(complex(radius + depth, sign * (width / 2 + extra)) for sign in (-1, 1))
            edge = radius * complex(math.cos(half), math.sin(half))
            profile = ArcProfile(
                (edge, edge.conjugate(), *notch), (math.tan((np.pi - half) / 2), 0.0, *(0.0 for _ in notch))
            )
        return profile.rotated(math.radians(self.key_angle or 0.0))
