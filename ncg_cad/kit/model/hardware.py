"""The stock sizes of bought parts, in mm.

Bolts and nuts have the sizes of ISO 4017, 4032 and 10511, pan heads those of ISO 7045, and shims those of DIN 988. The
lengths are the usual steps, as far as suppliers commonly stock them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ncg_cad.parts.body.prisms import ArcProfile


class Thread(NamedTuple):
    """A metric coarse thread, with the bolt and the nuts that have it."""

    size: float  # the nominal diameter
    crest_diameter: float  # what a bolt really measures: the middle of the limits of ISO 965 for the class 6g
    across_flats: float
    head_height: float
    nut_height: float
    lock_nut_height: float
    shim_diameter: float
    longest_bolt: int

    @property
    def hexagon(self) -> ArcProfile:
        return ArcProfile.polygon(self.across_flats / math.sqrt(3) * np.exp(1j * np.pi * np.arange(6) / 3))

    def bolt_length(self, least: float) -> int | None:
        """Return the shortest stock length of at least `least` mm, or None if bolts are not made so long."""
        return next((length for length in _BOLT_LENGTHS if least <= length <= self.longest_bolt), None)


THREADS = (
    Thread(3, 2.93, 5.5, 2.0, 2.4, 4.0, 6, 60),
    Thread(4, 3.91, 7.0, 2.8, 3.2, 5.0, 8, 80),
    Thread(5, 4.90, 8.0, 3.5, 4.7, 5.0, 10, 100),
    Thread(6, 5.88, 10.0, 4.0, 5.2, 6.0, 12, 120),
    Thread(8, 7.87, 13.0, 5.3, 6.8, 8.0, 14, 160),
)
_BOLT_LENGTHS = (16, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 80, 90, 100, 110, 120, 130, 140, 150, 160)
SHIM_THICKNESS = 0.5

# The M3 pan-head screw, which cuts its own thread in a printed hole.
SCREW_HEAD_DIAMETER, SCREW_HEAD_HEIGHT = 5.6, 2.4
SCREW_CORE_DIAMETER = 2.4  # The model shows the screw without the thread that is sunk in the plastic.
SCREW_PILOT_HOLE, SCREW_CLEARANCE_HOLE = 2.5, 3.2
SCREW_LENGTHS = (4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 35, 40, 45, 50, 60)

# The lengths of steel dowel pins, by their diameter.
PIN_LENGTHS: dict[float, Sequence[int]] = {
    3.0: (6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32, 35, 40, 45, 50),
    2.0: (4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30),
}
PIN_CLEARANCE = 0.1  # by which a hole is wider than its pin, or than a peg that must not move in it


def pin_item(diameter: float, length: int) -> str:
    """Return what to ask for to get a pin. One that has no stock length is sawn from rod."""
    return f"{diameter:g} × {length} " + (
        "steel dowel pin" if length in PIN_LENGTHS[diameter] else "piece of steel rod"
    )
