"""One finished gear, in its own frame, with its lower face on z = 0."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ncg_cad.base.errors import errors_under_key
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import to_polygon
from ncg_cad.base.splines.band import Band, Region, section_at
from ncg_cad.base.splines.contour import Contour
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.parts.body.blueprint import Blueprint
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.chamfer import add_chamfers
from ncg_cad.parts.body.features import ToothedBlank
from ncg_cad.parts.body.mass import MassProperties, mass_properties
from ncg_cad.parts.body.prisms import ArcProfile, BodyFeatures
from ncg_cad.parts.body.windows import Web, rim_under_roots, window_profiles
from ncg_cad.teeth.generate import Teeth
from ncg_cad.teeth.layout import Layout

if TYPE_CHECKING:
    from ncg_cad.parts.body.triangle_mesh import TriangleMesh

FLANK_NAMES = ("drive", "coast")


@dataclass(frozen=True)
class Undercut:
    """`depth` is how much deeper than its singular point the cutter's flank reaches, in mm."""

    tooth: int
    flank: str
    depth: float


@dataclass(frozen=True, eq=False)
class Part:
    member: Member
    teeth: Teeth
    generated_bands: tuple[Band, ...]  # the side as it was checked: between the chamfers
    unmodified_bands: tuple[Band, ...]  # the same without crowning and tip relief
    timing_marks: tuple[float, ...]  # the s of its timing marks

    @property
    def layout(self) -> Layout:
        return self.member.layout

    @property
    def body(self) -> Body:
        return self.member.body

    @property
    def width(self) -> float:
        return self.member.width

    @property
    def module(self) -> float:
        return self.layout.rack.module

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """The whole side, with the chamfers."""
        if not self.body.chamfer:
            return self.generated_bands
        with errors_under_key(self.member.key, "."):
            return add_chamfers(
                self.generated_bands, self.body.chamfer, self.member.blank.is_cavity, self.teeth.tips.land.min()
            )

    @cached_property
    def blueprint(self) -> Blueprint:
        # A chamfer or a groove is fitted all the way round, so it repeats only nearly.
        return Blueprint(self.bands, self.features, self.layout.repeat_count if len(self.bands) < 3 else 1)

    @cached_property
    def features(self) -> BodyFeatures:
        return self.features_with_allowance(0.0)

    def features_with_allowance(self, allowance: float) -> BodyFeatures:
        """The body's features, with the holes wider by `allowance`."""
        return replace(self._features_without_windows(allowance), windows=self._windows)

    @cached_property
    def _windows(self) -> tuple[ArcProfile, ...]:
        if not self.body.has_windows:
            return ()
        plain = mass_properties(self.bands, self._features_without_windows(0.0), self.member.height, 1.0)
        # Where windows may be: a rim's thickness inside the roots, and inside any toothless edge.
        rim = rim_under_roots(self.body, self.module)
        section = to_polygon(self.section(self.drawing_height).polyline(0.01 * self.module))
        shape = to_polygon(self.member.blank.pitch_outline()).buffer(0).buffer(-self.layout.rack.dedendum - rim, 48)
        web = Web(
            shape.intersection(section.buffer(-rim / 2)),
            self.module,
            complex(*plain.centre[:2]) * plain.volume / self.width,
        )
        with errors_under_key(self.member.key, "."):
            return window_profiles(self.body, web)

    def _features_without_windows(self, allowance: float) -> BodyFeatures:
        blank = self.member.blank
        toothed = ToothedBlank(
            self.bands, self.module, self.width, tuple(map(blank.timing_mark_center, self.timing_marks))
        )
        with errors_under_key(self.member.key, "."):
            return blank.features(toothed, allowance)

    def with_bands(self, bands: tuple[Band, ...]) -> "Part":
        """The same gear with teeth that were made another way."""
        return replace(self, generated_bands=bands, unmodified_bands=bands)

    def section(self, z: float) -> Contour:
        return section_at(self.bands, z - self.width / 2)

    @property
    def drawing_height(self) -> float:
        """Mid-face, or the nearest toothed section to it if a groove runs there."""
        return self.width / 2 + max(self.layout.trace.z_range(self.width)[0], 0) * (1 + 1e-9)

    def outline(self, z: float, chord: float) -> Array:
        """The toothed loop as anticlockwise (n, 2) points."""
        section = self.section(z)
        material_on_left = section.outward.imag < 0
        return to_xy(section.polyline(chord)[:: 1 if material_on_left != self.member.blank.is_cavity else -1])

    def tooth_outlines(self, chord: float) -> list[Array]:
        """Each tooth's points from root to root, in the section that is drawn."""
        section = self.section(self.drawing_height)
        piece, t = section.parameter_grid(section.segment_counts(chord), ends=True)
        points = section.at(piece, t)
        owner = np.where(section.region[piece] == Region.ROOT, 0, section.tooth[piece])
        return [points[owner == number] for number in range(1, self.layout.tooth_count + 1)]

    def mass_properties(self, density: float) -> MassProperties:
        own = self._unit_mass_properties
        return replace(own, mass=own.mass * density, inertia=own.inertia * density)

    @cached_property
    def _unit_mass_properties(self) -> MassProperties:
        return mass_properties(self.bands, self.features, self.member.height, 1.0)

    def triangle_mesh(self, chord: float, features: BodyFeatures | None = None) -> "TriangleMesh":
        from ncg_cad.parts.body.triangle_mesh import triangulate_gear

        return triangulate_gear(self.bands, features or self.features, self.member.height, chord, self.module)


def undercut_depths(teeth: Teeth) -> Array:
    """(tooth, [drive, coast]) of the whole gear."""
    return teeth.layout.tile_to_all_teeth(teeth.surface.undercut_depth[:, :: teeth.layout.drive_side])


def undercuts(teeth: Teeth) -> tuple[Undercut, ...]:
    depths = undercut_depths(teeth)
    return tuple(Undercut(int(k) + 1, FLANK_NAMES[side], float(depths[k, side])) for k, side in np.argwhere(depths > 0))
