"""One finished gear, with its teeth and its body. In the part's frame, its lower face is on z = 0."""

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
    """The undercut of one flank.

    tooth: the number of the tooth, counted from 1.
    flank: "drive" or "coast".
    depth: how far the cutter's flank reaches below the depth at which it cuts the flank's singular point, in mm. It is
        the greatest value across the face.
    """

    tooth: int
    flank: str
    depth: float


@dataclass(frozen=True, eq=False)
class Part:
    """A finished gear, ring or rack. Its chamfers and the features of its body are computed on first use.

    Wherever a method takes `chord`, that is the furthest in mm that a straight segment may stray from the true shape.
    """

    member: Member
    teeth: Teeth
    generated_bands: tuple[Band, ...]  # the side wall between the chamfers, as the mesh check saw it
    unmodified_bands: tuple[Band, ...]  # the same side wall without crowning and tip relief
    timing_marks: tuple[float, ...]  # the arc length s of each timing mark, in mm

    @property
    def layout(self) -> Layout:
        return self.member.layout

    @property
    def body(self) -> Body:
        return self.member.body

    @property
    def width(self) -> float:
        """The face width with the chamfers, in mm."""
        return self.member.width

    @property
    def module(self) -> float:
        """The normal module of the rack that cut the teeth, in mm."""
        return self.layout.rack.module

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """The whole side wall from bottom to top, with the chamfers. Its heights are measured from mid-face."""
        if not self.body.chamfer:
            return self.generated_bands
        with errors_under_key(self.member.key, "."):
            return add_chamfers(
                self.generated_bands, self.body.chamfer, self.member.blank.is_cavity, self.teeth.tips.land.min()
            )

    @cached_property
    def blueprint(self) -> Blueprint:
        """The geometry from which the CAD kernel builds the part's solid."""
        return Blueprint(self.bands, self.features)

    @cached_property
    def features(self) -> BodyFeatures:
        """The bore, hub, windows and other features of the body. An error is raised if they do not fit the gear."""
        return self.features_with_allowance(0.0)

    def features_with_allowance(self, allowance: float) -> BodyFeatures:
        """Return the body's features with the holes wider by `allowance` mm. The windows keep their size."""
        return replace(self._features_without_windows(allowance), windows=self._windows)

    @cached_property
    def _windows(self) -> tuple[ArcProfile, ...]:
        """The outlines of the windows in the gear's web. There are none unless the body asks for them."""
        if not self.body.has_windows:
            return ()
        without_windows = mass_properties(self.bands, self._features_without_windows(0.0), self.member.height, 1.0)
        # Windows must stay a rim's thickness inside the roots, and at least half of that inside any other edge.
        rim = rim_under_roots(self.body, self.module)
        section = to_polygon(self.section(self.drawing_height).polyline(0.01 * self.module))
        inside_rim = (
            to_polygon(self.member.blank.pitch_outline()).buffer(0).buffer(-self.layout.rack.dedendum - rim, 48)
        )
        web = Web(
            inside_rim.intersection(section.buffer(-rim / 2)),
            self.module,
            complex(*without_windows.centre[:2]) * without_windows.volume / self.width,
        )
        with errors_under_key(self.member.key, "."):
            return window_profiles(self.body, web)

    def _features_without_windows(self, allowance: float) -> BodyFeatures:
        """Return all the body's features except the windows, with the holes wider by `allowance` mm."""
        blank = self.member.blank
        toothed_blank = ToothedBlank(
            self.bands, self.module, self.width, tuple(map(blank.timing_mark_center, self.timing_marks))
        )
        with errors_under_key(self.member.key, "."):
            return blank.features(toothed_blank, allowance)

    def with_bands(self, bands: tuple[Band, ...]) -> "Part":
        """Return the same gear with another side wall, such as one that the cutting simulator made."""
        return replace(self, generated_bands=bands, unmodified_bands=bands)

    def section(self, z: float) -> Contour:
        """Return the transverse section of the side wall at `z` mm above the lower face."""
        return section_at(self.bands, z - self.width / 2)

    @property
    def groove_width(self) -> float:
        """The width of the groove between a herringbone's halves, in mm, or 0 if there is none."""
        return 2 * max(self.layout.trace.z_range(self.width)[0], 0)

    @property
    def drawing_height(self) -> float:
        """The height of the section that drawings show, in mm above the lower face.

        It is mid-face or, if a groove runs there, the nearest section above it that has teeth.
        """
        return self.width / 2 + self.groove_width / 2 * (1 + 1e-9)

    def outline(self, z: float, chord: float) -> Array:
        """Return the toothed loop at `z` mm above the lower face, as anticlockwise points of shape (n, 2), in mm."""
        section = self.section(z)
        # A loop runs anticlockwise if the material is on its left. For a ring's cavity, the opposite holds.
        material_on_left = section.outward.imag < 0
        return to_xy(section.polyline(chord)[:: 1 if material_on_left != self.member.blank.is_cavity else -1])

    def tooth_outlines(self, chord: float) -> list[Array]:
        """Return the complex points of each tooth from root to root, at the `drawing_height`, starting with tooth 1."""
        section = self.section(self.drawing_height)
        piece, t = section.parameter_grid(section.segment_counts(chord), include_ends=True)
        points = section.at(piece, t)
        tooth_of_point = np.where(section.region[piece] == Region.ROOT, 0, section.tooth[piece])
        return [points[tooth_of_point == number] for number in range(1, self.layout.tooth_count + 1)]

    def mass_properties(self, density: float) -> MassProperties:
        """Return the part's mass properties, for a density in kg/m³."""
        unit_properties = self._unit_mass_properties
        return replace(unit_properties, mass=unit_properties.mass * density, inertia=unit_properties.inertia * density)

    @cached_property
    def _unit_mass_properties(self) -> MassProperties:
        """The mass properties at a density of 1 kg/m³."""
        return mass_properties(self.bands, self.features, self.member.height, 1.0)

    def triangle_mesh(self, chord: float, features: BodyFeatures | None = None) -> "TriangleMesh":
        """Return the part's surface as triangles. If `features` are given, they replace those of its body."""
        from ncg_cad.parts.body.triangle_mesh import triangulate_gear

        return triangulate_gear(self.bands, features or self.features, self.member.height, chord, self.module)


def undercut_depths(teeth: Teeth) -> Array:
    """Return the undercut depths of the whole gear in mm, with the axes (tooth, flank) and the drive flank first."""
    return teeth.layout.tile_to_all_teeth(teeth.surface.undercut_depth[:, :: teeth.layout.drive_side])


def undercuts(teeth: Teeth) -> tuple[Undercut, ...]:
    """Return an entry for each undercut flank of the whole gear, in the order of the teeth."""
    depths = undercut_depths(teeth)
    return tuple(Undercut(int(k) + 1, FLANK_NAMES[side], float(depths[k, side])) for k, side in np.argwhere(depths > 0))
