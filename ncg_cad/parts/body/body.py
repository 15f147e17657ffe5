"""The user's description of a gear's body: its bore, hub, rim, windows and other features."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field, StrictStr, WrapValidator

from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.spec import Allowance, Degrees, Display, Integer, Length, Spec

from .materials import MaterialName
from .prisms import ArcProfile

# Parallel keys by ISO/R 773 and DIN 6885-1. Each entry is the largest shaft diameter, the width of the key, and the
# depth of the keyway in the hub, in mm.
_KEYWAYS = (
    (8, 2, 1.0), (10, 3, 1.4), (12, 4, 1.8), (17, 5, 2.3), (22, 6, 2.8), (30, 8, 3.3), (38, 10, 3.3),
    (44, 12, 3.3), (50, 14, 3.8), (58, 16, 4.3), (65, 18, 4.4), (75, 20, 4.9), (85, 22, 5.4), (95, 25, 5.4),
    (110, 28, 6.4), (130, 32, 7.4), (150, 36, 8.4), (170, 40, 9.4), (200, 45, 10.4), (230, 50, 11.4),
)  # fmt: skip
# The drill for tapping each metric coarse thread, in mm.
TAP_DRILLS = {
    "M2": 1.6, "M2.5": 2.05, "M3": 2.5, "M4": 3.3, "M5": 4.2, "M6": 5.0, "M8": 6.8, "M10": 8.5, "M12": 10.2,
    "M16": 14.0, "M20": 17.5,
}  # fmt: skip
DrawingText = Annotated[StrictStr, Field(min_length=1, max_length=200)]


def _read_set_screw(value: object, read_length: Callable[[object], float]) -> str | float:
    """Return a thread's name as it is, and anything else as a length."""
    if isinstance(value, str) and (name := value.strip().upper()).startswith("M"):
        if name not in TAP_DRILLS:
            raise ValueError(f"it must be a diameter, or one of the threads {', '.join(TAP_DRILLS)}")
        return name
    return read_length(value)


def standard_keyway(bore: float) -> tuple[float, float] | None:
    """Return the standard keyway's width and its depth in the hub, in mm, or None if the bore is not 6 to 230 mm."""
    return next(((width, depth) for max_bore, width, depth in _KEYWAYS if 6 <= bore <= max_bore), None)


if TYPE_CHECKING:
    SetScrew = float | str
else:
    SetScrew = Annotated[Length, WrapValidator(_read_set_screw)]


@dataclass(frozen=True)
class Body(Spec):
    """The body of one gear: its bore, hub, rim and windows, and whatever else sets it apart from its mate.

    bore: the diameter of the hole for the shaft, or a hexagon's width across flats, in mm. By default there is no hole.
    bore_shape: "round", "d", "hex" or "keyed". Giving `flat` or `keyway` implies the shape.
    flat: the distance from the flat of a D bore to the far side of that bore, in mm. The default is 0.9 times the bore.
    keyway: the keyway's width and its depth beyond the bore, in mm. The default is DIN 6885-1's size for the bore.
    key_angle: the angle from the part's X axis to the keyway, the flat or the set screw, in degrees. The default is 0,
        but a train sets it so that the gears on one shaft line up.
    hub: the diameter of a boss on the upper face, in mm.
    hub_length: the height of the hub above the upper face, in mm. The default is the hub's radius.
    set_screw: a radial hole in the hub. A thread such as "M5" is a tapped hole, and a number a plain diameter in mm.
    width: the face width of this gear, in mm, in place of the stage's. The two gears stay centred on each other.
    chamfer: the size of a 45° chamfer on the edges of the teeth, on both faces, in mm.
    rim: the thickness of the wall behind the deepest root, in mm. On a ring or a rack, the default is 3 modules, or
        2.5 bolt diameters if that is more. On a gear with windows, it is the wall between those and the roots, and the
        default is 2.7 modules.
    bolts: the number of bolt holes, which are evenly spaced round a ring's rim or along a rack.
    bolt_diameter: the diameter of the bolt holes, in mm. The default is 2 modules.
    crowning: how much is taken off each flank at the ends of the face width, in mm.
    tip_relief: how much is taken off each flank at the tip, in mm.
    spokes: the number of spokes, and so of windows, between the hub and the rim. It is 0, or from 2 to 60.
    balance: whether to cut windows that bring the centre of mass onto the shaft.
    spoke_width: the width of the spokes, in mm. The default is 2.5 modules, or half the radius of the solid centre
        round the bore if that is more.
    material: the name of this gear's material, in place of the train's.
    tip_diameter: the tip diameter of a round gear or ring, in mm, in place of that which the cutter's addendum gives.
    measuring_pin: the diameter of the pin or the ball for inspection, in mm. The default is a stock size that touches
        the flanks halfway up.
    heat_treatment, finish: text for the drawing. The defaults are what the rating of the material assumes.
    """

    bore: Annotated[Length | None, Display("Shaft hole (bore)", slider_range=(2, 30, 0.5), common=True)] = None
    bore_shape: Annotated[Literal["round", "d", "hex", "keyed"], Display(common=True)] = "round"
    flat: Length | None = None
    keyway: tuple[Length, Length] | None = None
    key_angle: Annotated[Degrees | None, Display(slider_range=(0, 360, 1))] = None
    hub: Annotated[Length | None, Display(slider_range=(5, 50, 0.5))] = None
    hub_length: Annotated[Length | None, Display(slider_range=(1, 30, 0.5))] = None
    set_screw: SetScrew | None = None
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
    measuring_pin: Length | None = None
    heat_treatment: DrawingText | None = None
    finish: DrawingText | None = None

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            bore: Measure | None = ...,
            bore_shape: Literal["round", "d", "hex", "keyed"] = ...,
            flat: Measure | None = ...,
            keyway: tuple[Measure, Measure] | None = ...,
            key_angle: float | None = ...,
            hub: Measure | None = ...,
            hub_length: Measure | None = ...,
            set_screw: Measure | None = ...,
            width: Measure | None = ...,
            chamfer: Measure = ...,
            rim: Measure | None = ...,
            bolts: int = ...,
            bolt_diameter: Measure | None = ...,
            crowning: Measure = ...,
            tip_relief: Measure = ...,
            spokes: int = ...,
            balance: bool = ...,
            spoke_width: Measure | None = ...,
            material: MaterialName | None = ...,
            tip_diameter: Measure | None = ...,
            measuring_pin: Measure | None = ...,
            heat_treatment: str | None = ...,
            finish: str | None = ...,
        ): ...

    def validate(self) -> None:
        """Raise InputError if the keys do not go together, and set the bore shape that `flat` or `keyway` implies."""
        for key, shape in (("flat", "d"), ("keyway", "keyed")):
            if getattr(self, key) is not None:
                if self.bore_shape not in ("round", shape):
                    raise InputError(
                        f'it applies to a "{shape}" bore, but `bore_shape` is "{self.bore_shape}"; '
                        "remove one of the two keys",
                        code="keys-conflict",
                        key=key,
                    )
                object.__setattr__(self, "bore_shape", shape)
        required_keys = {"hub_length": "hub", "set_screw": "hub", "bolt_diameter": "bolts"}
        for key, required_key in (*required_keys.items(), ("set_screw", "bore")):
            if getattr(self, key) and not getattr(self, required_key):
                raise InputError(
                    f"it has no effect without `{required_key}`; set that too, or remove this key",
                    code="missing-key",
                    key=key,
                )
        if self.spoke_width and not self.has_windows:
            raise InputError(
                "it has no effect without `spokes` or `balance`; set one of those, or remove this key",
                code="missing-key",
                key="spoke_width",
            )
        if self.spokes == 1:
            raise InputError(
                "a single spoke cannot carry the rim; use 0, or at least 2",
                code="keys-conflict",
                key="spokes",
                value="1",
            )
        if 0 < self.chamfer < 0.005:
            raise InputError(
                "it is too small to make; use 0, or at least 0.005 mm",
                key="chamfer",
                value=format_number(self.chamfer, 6),
            )
        if self.bore is None:
            if self.bore_shape != "round":
                raise InputError(
                    "this shape needs a size; set `bore` too",
                    code="missing-key",
                    key="bore_shape",
                    value=f'"{self.bore_shape}"',
                )
            return
        if self.flat is not None and not self.bore / 2 < self.flat < 0.999 * self.bore:
            raise InputError(
                "it must lie between the radius and the diameter of the bore, since it is measured from the far side; "
                f"use more than {format_number(self.bore / 2, 6)} "
                f"and less than {format_number(0.999 * self.bore, 6)} mm",
                key="flat",
                value=format_number(self.flat, 6),
            )
        if self.bore_shape == "keyed" and self.keyway_size[0] > 0.8 * self.bore:
            raise InputError(
                f"it is too wide for the bore; use a width of at most {format_number(0.8 * self.bore, 6)} mm",
                key="keyway",
            )

    @property
    def keyway_size(self) -> tuple[float, float]:
        """The keyway's width and its depth beyond the bore, in mm: `keyway`, or else the standard size for the bore."""
        if self.keyway:
            return self.keyway
        if standard := standard_keyway(self.bore or 0.0):
            return standard
        raise InputError(
            "standard keyways exist only for bores of 6 to 230 mm; check `bore`, or give `keyway` as [width, depth]"
        )

    @property
    def across_flat(self) -> float:
        """The distance in mm from the flat of a D bore to the far side of that bore."""
        return self.flat or 0.9 * (self.bore or 0.0)

    @property
    def set_screw_diameters(self) -> tuple[float, float]:
        """The diameter of the set screw's hole as it is drilled, and that of the screw, in mm. They are 0 if none."""
        if isinstance(self.set_screw, str):
            return TAP_DRILLS[self.set_screw], float(self.set_screw[1:])
        return (self.set_screw or 0.0,) * 2

    @property
    def has_windows(self) -> bool:
        """Whether `spokes` or `balance` asks for windows through the gear."""
        return bool(self.spokes or self.balance)

    @property
    def hub_height(self) -> float:
        """The height of the hub above the upper face, in mm. It is 0 if there is no hub."""
        return self.hub_length or (self.hub or 0.0) / 2

    @property
    def fixes_shaft_angle(self) -> bool:
        """Whether mounting the gear fixes its angle on the shaft, as a shaped bore or a set screw does."""
        return self.bore_shape != "round" or self.set_screw is not None

    def bore_profile(self, allowance: float = 0.0) -> ArcProfile | None:
        """Return the outline of the bore in the part's frame, or None if there is no bore.

        Every wall is moved outwards by half of `allowance`, so that the bore becomes that many mm wider.
        """
        if self.bore is None:
            return None
        radius = (self.bore + allowance) / 2
        wall_offset = allowance / 2
        if self.bore_shape == "round":
            return ArcProfile.circle(2 * radius)
        if self.bore_shape == "hex":
            profile = ArcProfile.polygon(radius / math.cos(np.pi / 6) * np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3))
        else:
            # The flat or the keyway lies on +X, and replaces the circle to `half_angle` on either side of that axis.
            if self.bore_shape == "d":
                half_angle = math.acos((self.across_flat - self.bore / 2 + wall_offset) / radius)
                keyway_corners: tuple[complex, ...] = ()
            else:
                width, depth = self.keyway_size
                half_angle = math.asin((width / 2 + wall_offset) / radius)
                keyway_corners = tuple(complex(radius + depth, sign * (width / 2 + wall_offset)) for sign in (-1, 1))
            arc_start = radius * complex(math.cos(half_angle), math.sin(half_angle))
            profile = ArcProfile(
                (arc_start, arc_start.conjugate(), *keyway_corners),
                (math.tan((np.pi - half_angle) / 2), 0.0, *(0.0 for _ in keyway_corners)),
            )
        return profile.rotated(math.radians(self.key_angle or 0.0))
