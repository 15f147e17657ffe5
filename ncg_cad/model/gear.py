"""One gear of a pair."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..body import features
from ..body.body import Body
from ..body.chamfer import chamfered
from ..body.mass import STEEL, MassProperties, mass_properties
from ..body.prisms import Features
from ..errors import GearWarning, within
from ..numeric import Array, xy
from ..spec import checked_number
from ..splines.band import Band, section_at
from ..splines.contour import Contour
from .outputs import GearOutputs
from .stage import ROLES

if TYPE_CHECKING:
    from .pair import Pair

FLANKS = ("drive", "coast")


@dataclass(frozen=True)
class Undercut:
    """`depth` is how much deeper than its singular point the cutter's flank reaches, in mm."""

    tooth: int
    flank: str
    depth: float


class Gear(GearOutputs):
    """`pair.driver` or `pair.mate`, with its axis on Z and its lower face on z = 0."""

    def __init__(self, pair: "Pair", index: int):
        self._pair, self._index, self._stage = pair, index, pair._stage

    def __repr__(self) -> str:
        return f"<Gear: {ROLES[self._index]} with {self.teeth} teeth, module {self._pair.module:.6g}>"

    @property
    def teeth(self) -> int:
        return self._stage.counts[self._index]

    @property
    def width(self) -> float:
        return self._stage.widths[self._index]

    @property
    def height(self) -> float:
        """The face width and the hub."""
        return self.width + self.body.hub_height

    @property
    def body(self) -> Body:
        return self._stage.bodies[self._index]

    @property
    def is_ring(self) -> bool:
        return self._stage.internal and self._index == 1

    @property
    def undercut(self) -> tuple[Undercut, ...]:
        """Every flank that is undercut anywhere across the face, by the exact test."""
        depths = self._undercut_depths
        return tuple(Undercut(int(k) + 1, FLANKS[side], float(depths[k, side])) for k, side in np.argwhere(depths > 0))

    def outline(self, z: float | None = None, chord: float | None = None) -> Array:
        """The toothed loop at height z (default mid-face), as anticlockwise (n, 2) points.

        The polyline is within `chord` mm of the surface; the default is half the tolerance.
        """
        self._deliver()
        z = self.width / 2 if z is None else checked_number("z", z, 0, self.width)
        chord = self._stage.tolerance / 2 if chord is None else checked_number("chord", chord, 1e-6, 10)
        section = self._section(z)
        points = section.points(chord)
        return xy(points if (section.outward.imag < 0) != self._is_cavity else points[::-1])

    def pitch_curve(self, count: int = 720) -> Array:
        """(count, 2) points, evenly spaced in the order of meshing. A closed curve's last is its first."""
        stage = self._stage
        length = stage.circular_pitch * self.teeth if stage.rolling.curve.endless else stage.rolling.curve.length
        return xy(self._placed(stage.rolling.centrodes[self._index].at(np.linspace(0, length, count))[0]))

    def mass_properties(self, density: float = STEEL) -> MassProperties:
        """For a density in kg/m³."""
        density = checked_number("density", density, 1e-3, 1e5)
        return mass_properties(self._bands, self._features, self.height, density)

    @property
    def _undercut_depths(self) -> Array:
        """(tooth, [drive, coast])"""
        depths = self._pair._made.teeth[self._stage.layouts[self._index]].surface.undercut
        return np.tile(depths[:, :: -1 if self._index else 1], (self.teeth // len(depths), 1))

    @property
    def _is_cavity(self) -> bool:
        return self._stage.blanks[self._index].is_cavity

    def _placed(self, points: Array) -> Array:
        """From the frame of a clockwise stage to this part's."""
        return points.conj() if self._pair._anticlockwise else points

    def _section(self, z: float) -> Contour:
        return section_at(self._bands, z - self.width / 2)

    def _deliver(self) -> None:
        """Whoever gets a gear's geometry is told first what is wrong with it."""
        self._pair.check()
        if not self._pair._warned:
            self._pair._warned = True
            for text in self._pair._findings.grave:
                warnings.warn(text, GearWarning, stacklevel=3)

    @cached_property
    def _bands(self) -> tuple[Band, ...]:
        return self._finished(self._pair._made.bands[self._stage.layouts[self._index]])

    def _finished(self, bands: tuple[Band, ...]) -> tuple[Band, ...]:
        """Generated teeth with their chamfers, in this part's frame."""
        made = self._pair._made
        if self.body.chamfer:
            with within(ROLES[self._index], "."):
                bands = chamfered(
                    bands,
                    self.body.chamfer,
                    self._is_cavity,
                    made.teeth[self._stage.layouts[self._index]].tips.land.min(),
                )
        return tuple(band.mirrored() for band in bands) if self._pair._anticlockwise else bands

    @cached_property
    def _features(self) -> Features:
        return self._features_with(0.0)

    def _features_with(self, allowance: float) -> Features:
        stage, blank = self._stage, self._stage.blanks[self._index]
        s = float(stage.trace.advance(stage.face / 2))
        if not stage.rolling.curve.endless:  # clear of the sector's cut end
            s += stage.circular_pitch * min(stage.driver_teeth // 2, 2)
        marks = (complex(self._placed(np.array(blank.mark_at(s)))),) if stage.timing_marks else ()
        with within(ROLES[self._index], "."):
            return blank.features(features.Toothed(self._bands, stage.normal_module, self.width, marks), allowance)
