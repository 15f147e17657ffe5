"""The base class of the blanks, which close a row of teeth into the outline of a part."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError, InputError, ToothError
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.splines.band import Band, Patch, Repetition, weld_patches
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.features import ToothedBlank, mark_inset
from ncg_cad.parts.body.prisms import BodyFeatures
from ncg_cad.teeth.layout import Layout

GROOVE_EXTRA_DEPTH = 0.1  # modules by which the groove between a herringbone's halves is deeper than the roots


@dataclass(frozen=True, eq=False)
class Blank(ABC):
    """The material behind a row of teeth: a disc, a ring, a sector or a rack's bar.

    Its methods are given the teeth as the fitted patches of one repeat, in order along the pitch curve. A repeat is
    the shortest run of teeth of which the whole gear consists of rotated copies.
    """

    held_by: ClassVar[Literal["shaft", "rim", "slide"]] = "shaft"  # how the part is mounted
    # Why a rack cutter cannot make the part, as a clause that follows the gear's name. It is empty if one can.
    rack_cutter_obstacle: ClassVar[str] = ""
    is_cavity: ClassVar[bool] = False  # whether the toothed outline is a hole in the part
    layout: Layout
    body: Body

    @abstractmethod
    def outline(self, teeth: list[Patch]) -> list[Patch]:
        """Return the chain of patches, with teeth and any toothless edges, whose `repetition` goes round the part."""

    @property
    def repetition(self) -> Repetition:
        """How the `outline` is copied round the axis. By default it is closed as it is."""
        return Repetition()

    @abstractmethod
    def groove_floor(self, toothed_band: Band, depth: float) -> list[Patch]:
        """Return the closed chain of patches that forms the floor of the groove between a herringbone's halves.

        It runs `depth` mm below the pitch curve, and wholly inside the material of the `toothed_band` beside it.
        """

    @abstractmethod
    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        """Return the body's holes, hub and marks, with the holes wider by `allowance` mm.

        Raise DesignError if they do not fit.
        """

    @property
    @abstractmethod
    def pitch_spans(self) -> Array:
        """The ranges of arc length s that are drawn as the gear's pitch curve, as rows of (start, end) in mm."""

    @property
    def pitch_rotations(self) -> Array:
        """The rotations about the axis, as complex factors, at each of which a copy of the `pitch_spans` is drawn."""
        return np.ones(1, dtype=complex)

    @property
    def is_ring(self) -> bool:
        return self.held_by == "rim"

    @classmethod
    def check_keys(cls, body: Body) -> None:
        """Raise InputError if the body sets a key that does not apply to this kind of blank."""
        if body.bolts:
            raise InputError(
                "only a ring or a rack can have bolt holes; remove this key, or make the gear a ring with `internal`",
                code="keys-conflict",
                key="bolts",
            )
        if body.rim and not body.has_windows:
            raise InputError(
                "only a ring, a rack, or a gear with `spokes` or `balance` has a rim; remove this key",
                code="keys-conflict",
                key="rim",
            )

    def bands(self, teeth: list[Patch]) -> tuple[Band, ...]:
        """Return the part's side wall as bands from bottom to top, without chamfers.

        For a herringbone, `teeth` are the upper half. The lower half is their mirror image, and the floor of the groove
        lies between the two if the trace has a gap.
        """
        layout = self.layout
        bottom, top = layout.trace.z_range(layout.width)
        repeat = weld_patches(self.outline(teeth), self.repetition.rotation)
        band = Band(repeat, bottom, top, layout.centrode.outward, self.repetition)
        if not layout.trace.has_halves:
            return (band,)
        if bottom == 0:
            return band.mirrored_in_z(), band
        return band.mirrored_in_z(), self._groove_band(band), band

    def timing_mark_center(self, s: float) -> complex:
        """Return the centre of a timing mark that lies under the roots, at arc length s along the pitch curve."""
        centrode = self.layout.centrode
        depth = self.layout.rack.dedendum + self.body.chamfer + mark_inset(self.layout.rack.module)
        if depth * centrode.curvature(np.array(s)) > 0.95:  # the mark would be near the centre of curvature, or past it
            raise DesignError(
                "the pitch curve bends too sharply to fit a timing mark under the roots",
                code="curve-too-sharp",
                key="timing_marks",
                ideas=[[{"timing_marks": False}]],
            )
        return complex(centrode.offset_points(np.array(s), -depth))

    def pitch_outline(self) -> Array:
        """Return a loop of complex points round the part, with the pitch curve in place of the teeth."""
        return self.pitch_points(24 * self.layout.tooth_count)

    def pitch_points(self, count: int) -> Array:
        """Return `count` complex points at equal steps of arc length along the gear's whole pitch curve."""
        starts, ends = np.tile(self.pitch_spans.T, len(self.pitch_rotations))
        rotations = np.repeat(self.pitch_rotations, len(self.pitch_spans))
        # Lay all copies of the spans end to end, and find the span into which each point falls.
        cumulative_lengths = np.cumsum(ends - starts)
        distances = np.linspace(0, cumulative_lengths[-1], count)
        span = np.searchsorted(cumulative_lengths[:-1], distances)
        return self.layout.centrode.frame_at(ends[span] - cumulative_lengths[span] + distances)[0] * rotations[span]

    def points_at_teeth(self, s_offset: float, height: float) -> Array:
        """Return one complex point for each tooth of the gear, starting with tooth 1.

        The point is `s_offset` mm along the pitch curve from the tooth's middle, and `height` mm above that curve.
        """
        layout = self.layout
        numbers = np.arange(1, layout.tooth_count // len(self.pitch_rotations) + 1)
        return np.outer(
            self.pitch_rotations, layout.centrode.offset_points(layout.tooth_center_s(numbers) + s_offset, height)
        ).ravel()

    def _groove_band(self, upper_half: Band) -> Band:
        """Return the floor of the groove between a herringbone's halves. Raise ToothError if there is no room."""
        layout = self.layout
        inset = GROOVE_EXTRA_DEPTH * self.layout.rack.module
        depth = layout.rack.dedendum + inset
        if depth * layout.centrode.curvature_range[1] > 0.9:  # so deep a parallel curve would almost have a cusp
            raise ToothError(
                f"the {layout.name}'s pitch curve bends too sharply for the herringbone's groove, `trace.gap`",
                code="curve-too-sharp",
            )
        groove = Band(
            weld_patches(self.groove_floor(upper_half, depth)),
            -upper_half.bottom,
            upper_half.bottom,
            upper_half.outward,
        )
        floor_outline, tooth_outline = (
            shapely.LinearRing(to_xy(band.section(groove.top).polyline(inset / 50))) for band in (groove, upper_half)
        )
        if floor_outline.intersects(tooth_outline):
            raise ToothError(
                f"there is no room under the {layout.name}'s roots for the herringbone's groove, `trace.gap`",
                code="curve-too-sharp",
            )
        return groove
