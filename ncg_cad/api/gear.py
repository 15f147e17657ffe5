"""`ncg.Gear`: one gear of a pair or a train, with its outline, its solid and its mass."""

from typing import TYPE_CHECKING, Literal

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.mechanism.generation.findings import flagged_teeth
from ncg_cad.mechanism.machine.part import Part, Undercut, undercuts
from ncg_cad.mechanism.machine.swept_space import swept_radius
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
    """One gear, in its own frame: its axis is Z, and its lower face lies on z = 0. Lengths are in mm.

    Take it from `pair.driver`, `pair.mate` or `train.gears`. There is no need to call this class.

    pair: the stage that the gear belongs to.
    index: its place in that stage, which is 0 for the driver and 1 for the mate.
    material: the material of its train, which applies unless the gear's body names another.

    >>> import ncg_cad as ncg
    >>> gear = ncg.Pair(ncg.Circle(), teeth=20, module=2, width=10, driver=ncg.Body(bore=8)).driver
    >>> gear.teeth, gear.width
    (20, 10.0)
    >>> x, y = gear.outline().T
    >>> round(float((x**2 + y**2).max() ** 0.5), 2)  # the tip radius
    22.0
    >>> round(gear.mass_properties().mass, 3)  # in kg, of steel
    0.093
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
        module = format_number(self._member.cutter_setup.module, 6)
        return f"<Gear: {self._member.layout.name} with {self.teeth} teeth, module {module}>"

    @property
    def teeth(self) -> int:
        """The number of teeth."""
        return self._member.teeth

    @property
    def width(self) -> float:
        """The face width, in mm."""
        return self._member.width

    @property
    def height(self) -> float:
        """The overall height, which is the face width plus the length of any hub, in mm."""
        return self._member.height

    @property
    def swept_radius(self) -> float:
        """The radius of the circle that the gear sweeps about its own axis, in mm. A rack has none."""
        if (radius := swept_radius(self._plane.parts[self._member])) is None:
            raise InputError("a rack slides, and so has no swept radius; use the `envelope` of its pair or train")
        return radius

    @property
    def body(self) -> Body:
        """The description of the gear's bore, hub, windows and other features."""
        return self._member.body

    @property
    def material(self) -> str | None:
        """The name of the gear's material, or None if neither its body nor its train gives one."""
        return self.body.material or self._material

    @property
    def is_ring(self) -> bool:
        """Whether the gear has internal teeth."""
        return self._member.blank.is_ring

    @property
    def undercut(self) -> tuple[Undercut, ...]:
        """One entry for each flank that is undercut anywhere across the face. It is empty if none is."""
        return undercuts(self._plane.generated.teeth[self._member.layout])

    @property
    def weak_teeth(self) -> dict[str, tuple[int, ...]]:
        """The numbers of the teeth, counted from 1, that are "undercut", "shortened" or "out of contact"."""
        return flagged_teeth(self._member.layout, self._plane.generated)

    def loops(self, chord: float = limits.DEFAULT_CHORD_ERROR) -> dict[str, list[Array]]:
        """Return the closed loops of the gear's plan view, each as an (n, 2) array of points in mm.

        The loops are grouped by the layers of the DXF file: "OUTLINE" and, if the gear has them, "RIM", "BORE",
        "WINDOW" and "MARK". No side of a loop is more than `chord` mm from the true curve.
        """
        part = self._checked_part()
        chord = validate_number("chord", chord, 1e-6, 10)
        loops = {"OUTLINE": [part.outline(part.drawing_height, chord)]}
        for loop in body_loops(part):
            loops.setdefault(loop.layer, []).append(to_xy(loop.profile.polyline(chord)))
        return loops

    def tooth_outlines(self, chord: float = limits.DEFAULT_CHORD_ERROR) -> list[Array]:
        """Return the outline of each tooth from root to root, as an (n, 2) array of points in mm.

        Tooth 1 comes first. No side is more than `chord` mm from the true curve.
        """
        return [
            to_xy(points) for points in self._checked_part().tooth_outlines(validate_number("chord", chord, 1e-6, 10))
        ]

    def outline(self, z: float | None = None, chord: float | None = None) -> Array:
        """Return the toothed outline of one transverse section, as an (n, 2) array of anticlockwise points in mm.

        z: the height of the section above the lower face, in mm. The default is the middle of the face.
        chord: the largest distance of the polygon from the true curve, in mm. The default is half the tolerance.
        """
        part = self._checked_part()
        z = self.width / 2 if z is None else validate_number("z", z, 0, self.width)
        chord = part.layout.tolerance / 2 if chord is None else validate_number("chord", chord, 1e-6, 10)
        return part.outline(z, chord)

    def pitch_curve(self, count: int = 720) -> Array:
        """Return `count` evenly spaced points of the pitch curve, as a (count, 2) array in mm.

        The points are in the order in which they come into mesh. On a closed curve, the last one repeats the first.
        """
        return to_xy(self._member.blank.pitch_points(count))

    def mass_properties(self, density: float = STEEL_DENSITY) -> MassProperties:
        """Return the gear's volume, mass, centre of mass and moment of inertia.

        density: in kg/m³. The default is that of the gear's material, or of steel if it has none.
        """
        density = resolve_default(density, MATERIALS[self.material].density) if self.material else density
        return self._plane.parts[self._member].mass_properties(validate_number("density", density, 1e-3, 1e5))

    def solid(self) -> "cq.Solid":
        """Return the gear as a CadQuery solid, in mm. The first call loads the CAD kernel."""
        from ncg_cad.cad.cadquery_objects import part_solid

        return part_solid(self._checked_part())

    def workplane(self) -> "cq.Workplane":
        """Return a CadQuery workplane that holds the solid, with its faces tagged, as in `.faces(tag="bore")`.

        The tags are "top" and "bottom" for the two ends of the face width, "teeth", "bore", "keyway", and "hub" for the
        hub's side and its end. The tag of a feature that the gear does not have selects nothing.
        """
        from ncg_cad.cad.tags import tagged_workplane

        return tagged_workplane(self._checked_part())

    def place_on(
        self, workplane: "cq.Workplane", combine: bool | Literal["cut", "a", "s"] = True, clean: bool = False
    ) -> "cq.Workplane":
        """Stand the gear on a workplane at each point of its stack, with its axis along the normal.

        Return a new workplane that holds the gears. `combine` and `clean` mean what they do for `Workplane.box`.
        """
        solid = self.solid()
        return workplane.eachpoint(
            lambda location: solid.moved(location), useLocalCoordinates=True, combine=combine, clean=clean
        )

    def mesh(self, chord: float = limits.DEFAULT_CHORD_ERROR, bore_allowance: float = 0.0) -> "TriangleMesh":
        """Return a watertight triangle mesh of the gear, in mm.

        chord: the largest distance of the mesh from the solid, in mm.
        bore_allowance: how much wider the holes are made, in mm, for a printer whose holes come out small.
        """
        part = self._checked_part()
        chord = validate_number("chord", chord, 1e-4, 1)
        return part.triangle_mesh(
            chord, part.features_with_allowance(validate_number("bore_allowance", bore_allowance, 0, 2))
        )

    def _repr_svg_(self) -> str:
        from ncg_cad.output.formats.svg import gear_picture

        return gear_picture(self._checked_part(), self._index)

    def _checked_part(self) -> Part:
        """Return the finished part, after warning of any grave finding that has not been reported yet."""
        warn_of_findings([self._plane])
        return self._plane.parts[self._member]
