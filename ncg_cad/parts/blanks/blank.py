"""What every kind of blank provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError, InputError, ToothError
from ncg_cad.base.numeric import TAU, Array, to_xy
from ncg_cad.base.splines.band import Band, Patch, weld_patches
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.features import ToothedBlank, mark_depth
from ncg_cad.parts.body.prisms import BodyFeatures
from ncg_cad.teeth.layout import Layout

GROOVE_EXTRA_DEPTH = 0.1  # modules by which a herringbone's groove is deeper than the roots


@dataclass(frozen=True, eq=False)
class Blank(ABC):
    """The material behind a row of teeth. It gets the fitted pieces of one repeat, in order along the pitch curve."""

    held_by: ClassVar[Literal["shaft", "rim", "slide"]] = "shaft"
    rack_cutter_obstacle: ClassVar[str] = ""  # why a rack cutter cannot make it, as a clause
    is_cavity: ClassVar[bool] = False  # the toothed outline is a hole in the part
    layout: Layout
    body: Body

    @abstractmethod
    def outline(self, teeth: list[Patch]) -> list[Patch]:
        """The whole closed chain."""

    @abstractmethod
    def groove_floor(self, beside: Band, depth: float) -> list[Patch]:
        """A closed chain `depth` below the pitch curve, and wholly inside the band beside it."""

    @abstractmethod
    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        """The body's holes and bosses, with the holes wider by `allowance`. Refuses what does not fit."""

    @property
    @abstractmethod
    def pitch_spans(self) -> Array:
        """The ranges of s that are drawn as the gear's pitch curve, as rows."""

    @property
    def pitch_rotations(self) -> Array:
        """The turns about the axis, as complex numbers, at each of which the `pitch_spans` are drawn."""
        return np.ones(1, dtype=complex)

    @property
    def is_ring(self) -> bool:
        return self.held_by == "rim"

    @classmethod
    def check_keys(cls, body: Body) -> None:
        """Refuse the keys of a body that do not apply to this kind."""
        if body.bolts:
            raise InputError(
                "only a ring or a rack has that; set internal = true, or remove it", code="keys-conflict", key="bolts"
            )
        if body.rim and not body.has_windows:
            raise InputError(
                "only a ring or a rack has that, or a gear with `spokes` or `balance`; remove it",
                code="keys-conflict",
                key="rim",
            )

    def bands(self, teeth: list[Patch]) -> tuple[Band, ...]:
        """The part's side from bottom to top. Only a herringbone's upper half is generated."""
        layout = self.layout
        bottom, top = layout.trace.z_range(layout.width)
        band = Band(weld_patches(self.outline(teeth)), bottom, top, layout.centrode.outward)
        if not layout.trace.has_halves:
            return (band,)
        if bottom == 0:
            return band.mirrored_in_z(), band
        return band.mirrored_in_z(), self._groove_band(band), band

    def timing_mark_center(self, s: float) -> complex:
        """The centre of a timing mark under the root, at a length s along the pitch curve."""
        curve = self.layout.centrode
        depth = self.layout.rack.dedendum + self.body.chamfer + mark_depth(self.layout.rack.module)
        if depth * curve.curvature(np.array(s)) > 0.95:
            raise DesignError(
                "the pitch curve bends too sharply for a mark",
                code="curve-too-sharp",
                key="timing_marks",
                ideas=[[{"timing_marks": False}]],
            )
        return complex(curve.offset_points(np.array(s), -depth))

    def pitch_outline(self) -> Array:
        """A loop round the part, as it would be with its teeth filled in to the pitch curve."""
        return self.pitch_points(24 * self.layout.tooth_count)

    def pitch_points(self, count: int) -> Array:
        """At even steps along all of the `pitch_spans`, at each of the `pitch_turns`."""
        starts, ends = np.tile(self.pitch_spans.T, len(self.pitch_rotations))
        turns = np.repeat(self.pitch_rotations, len(self.pitch_spans))
        covered = np.cumsum(ends - starts)
        along = np.linspace(0, covered[-1], count)
        span = np.searchsorted(covered[:-1], along)
        return self.layout.centrode.frame_at(ends[span] - covered[span] + along)[0] * turns[span]

    def points_at_teeth(self, ahead: float, height: float) -> Array:
        """For each tooth: the point that is so far `ahead` of its middle, and so high above the pitch curve."""
        layout = self.layout
        numbers = np.arange(1, layout.tooth_count // len(self.pitch_rotations) + 1)
        return np.outer(
            self.pitch_rotations, layout.centrode.offset_points(layout.tooth_center_s(numbers) + ahead, height)
        ).ravel()

    def repeat_around_axis(self, pieces: list[Patch], turn: float) -> list[Patch]:
        """The layout's copies of a chain, round the axis in the direction of `turn`."""
        copies = self.layout.repeat_count
        repeat = self.layout.teeth_per_repeat
        return [
            Patch(piece.poles * step, piece.region, piece.tooth and piece.tooth + k * repeat, piece.side, piece.bulge)
            for k, step in enumerate(np.exp(1j * np.sign(turn) * TAU * np.arange(copies) / copies).tolist())
            for piece in pieces
        ]

    def _groove_band(self, beside: Band) -> Band:
        """The floor between a herringbone's halves."""
        layout = self.layout
        inset = GROOVE_EXTRA_DEPTH * self.layout.rack.module
        depth = layout.rack.dedendum + inset
        if depth * layout.centrode.curvature_range[1] > 0.9:
            raise ToothError(
                f"the {layout.name}'s pitch curve bends too sharply for the groove of trace.gap", code="curve-too-sharp"
            )
        groove = Band(weld_patches(self.groove_floor(beside, depth)), -beside.bottom, beside.bottom, beside.outward)
        floor, edge = (
            shapely.LinearRing(to_xy(band.section(groove.top).polyline(inset / 50))) for band in (groove, beside)
        )
        if floor.intersects(edge):
            raise ToothError(
                f"the groove of trace.gap finds no room under the {layout.name}'s roots", code="curve-too-sharp"
            )
        return groove
