"""One gear of a pair."""

from typing import TYPE_CHECKING

from ncg_cad.base import limits
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.mechanism.generation.findings import flagged_teeth
from ncg_cad.mechanism.machine.part import Part, Undercut, undercuts
from ncg_cad.output.formats.section_loops import body_loops
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.mass import STEEL_DENSITY, MassProperties
from ncg_cad.parts.body.materials import MATERIALS
from ncg_cad.spec import resolve_default, validate_number

from .jobs import StageFacade, stage_job, warn_of_findings

if TYPE_CHECKING:
    import cadquery as cq

    from ncg_cad.parts.body.triangle_mesh import TriangleMesh


class Gear:
    """`pair.driver` or `pair.mate`, with its axis on Z and its lower face on z = 0.

    pair, index: the stage that it belongs to, and its place there: 0 for the driver and 1 for the mate.
    material: that of its train, which counts unless its body names one.
    """

    def __init__(self, pair: StageFacade, index: int, material: str | None = None):
        self._pair = pair
        self._index = index
        self._material = material
        self._plane = stage_job(pair).plane
        self._member = stage_job(pair).solved.members[index]

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._pair, self._index, self._material)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gear) and (self._pair, self._index) == (other._pair, other._index)

    def __hash__(self) -> int:
        return hash((self._pair, self._index))

    def __repr__(self) -> str:
        layout = self._member.layout
        return f"<Gear: {layout.name} with {self.teeth} teeth, module {self._member.cutter_setup.module:.6g}>"

    @property
    def teeth(self) -> int:
        return self._member.teeth

    @property
    def width(self) -> float:
        return self._member.width

    @property
    def height(self) -> float:
        """The face width and the hub."""
        return self._member.height

    @property
    def body(self) -> Body:
        return self._member.body

    @property
    def material(self) -> str | None:
        return self.body.material or self._material

    @property
    def is_ring(self) -> bool:
        return self._member.blank.is_ring

    @property
    def undercut(self) -> tuple[Undercut, ...]:
        """Every flank that is undercut anywhere across the face, by the exact test."""
        return undercuts(self._plane.generated.teeth[self._member.layout])

    @property
    def weak_teeth(self) -> dict[str, tuple[int, ...]]:
        """The numbers of the teeth that are "undercut", "shortened" and "out of contact"."""
        return flagged_teeth(self._member.layout, self._plane.generated)

    def loops(self, chord: float = limits.DEFAULT_CHORD_ERROR) -> dict[str, list[Array]]:
        """The plan as (n, 2) points, by the layers of the DXF file: OUTLINE, and any RIM, BORE, WINDOW and MARK."""
        part = self._checked_part()
        chord = validate_number("chord", chord, 1e-6, 10)
        found = {"OUTLINE": [part.outline(part.drawing_height, chord)]}
        for loop in body_loops(part):
            found.setdefault(loop.layer, []).append(to_xy(loop.profile.polyline(chord)))
        return found

    def tooth_outlines(self, chord: float = limits.DEFAULT_CHORD_ERROR) -> list[Array]:
        """The plan of each tooth from root to root, as (n, 2) points. Tooth 1 is first."""
        return [
            to_xy(points) for points in self._checked_part().tooth_outlines(validate_number("chord", chord, 1e-6, 10))
        ]

    def outline(self, z: float | None = None, chord: float | None = None) -> Array:
        """The toothed loop at height z (default mid-face), as anticlockwise (n, 2) points.

        The polyline is within `chord` mm of the surface; the default is half the tolerance.
        """
        part = self._checked_part()
        z = self.width / 2 if z is None else validate_number("z", z, 0, self.width)
        chord = part.layout.tolerance / 2 if chord is None else validate_number("chord", chord, 1e-6, 10)
        return part.outline(z, chord)

    def pitch_curve(self, count: int = 720) -> Array:
        """(count, 2) points, evenly spaced in the order of meshing. A closed curve's last is its first."""
        return to_xy(self._member.blank.pitch_points(count))

    def mass_properties(self, density: float = STEEL_DENSITY) -> MassProperties:
        """Volume, mass, centre of mass and inertia, for a density in kg/m³: by default its material's, or steel's."""
        density = resolve_default(density, MATERIALS[self.material].density) if self.material else density
        return self._plane.parts[self._member].mass_properties(validate_number("density", density, 1e-3, 1e5))

    def solid(self) -> "cq.Solid":
        """The gear as a CadQuery solid."""
        from ncg_cad.cad.cadquery_objects import part_solid

        return part_solid(self._checked_part())

    def mesh(self, chord: float = limits.DEFAULT_CHORD_ERROR, bore_allowance: float = 0.0) -> "TriangleMesh":
        """A watertight mesh within `chord` mm of the solid, its holes `bore_allowance` mm larger."""
        part = self._checked_part()
        chord = validate_number("chord", chord, 1e-4, 1)
        return part.triangle_mesh(
            chord, part.features_with_allowance(validate_number("bore_allowance", bore_allowance, 0, 2))
        )

    def _repr_svg_(self) -> str:
        from ncg_cad.output.formats.svg import gear_picture

        return gear_picture(self._checked_part(), self._index)

    def _checked_part(self) -> Part:
        warn_of_findings([self._plane])
        return self._plane.parts[self._member]
