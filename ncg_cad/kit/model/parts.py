"""The parts of a kit. Each is a prism with reliefs in its upper face, and moves with one rigid link."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import ArrayOrFloat
from ncg_cad.base.polylines import to_polygon
from ncg_cad.base.pose import Pose
from ncg_cad.base.splines.band import Band
from ncg_cad.mechanism.machine.footprint import part_footprint
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.mechanism.machine.moving_layers import Layer
from ncg_cad.mechanism.solved.placement import PoseFunction
from ncg_cad.parts.body.blueprint import Blueprint
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import ArcProfile, BodyFeatures, Prism, Relief
from ncg_cad.parts.body.relief import all_reliefs, nest_reliefs

PLAN_CHORD = 0.01  # mm by which the plan of a part may fall short of its true outline
# A "frame" holds other parts, a "lever" is a crank or an arm, and a "fitting" is any washer, spacer, cap or guide.
Role = Literal["frame", "gear", "lever", "fitting", "bought"]


@dataclass(frozen=True, eq=False)
class Link:
    """A rigid link of the mechanism: all the parts that move as one."""

    pose: PoseFunction  # as seen from the ground


GROUND = Link(lambda phi: Pose(np.zeros(np.shape(phi)), np.zeros(np.shape(phi), dtype=complex)))
CARRIER = Link(lambda phi: Pose(-np.asarray(phi, dtype=float), np.zeros(np.shape(phi), dtype=complex)))


class Hole(NamedTuple):
    """A round hole in a part's frame, with the size that it must have when it is finished."""

    center: complex
    diameter: float
    floor: float = 0.0  # its bottom, above the part's lower face; it is 0 for a through hole


@dataclass(eq=False, kw_only=True)
class KitPart(ABC):
    """One part of a kit. The joints drill its holes and raise its bosses while the kit is laid out.

    label: the name that is marked on it, which identical copies share.
    name: its name in the assembly, which is the label with "-2", "-3" and so on for further copies.
    z, thickness: the height of its lower face in the assembly, and its thickness without any boss or hub.
    center, angle: the origin and the rotation of its frame within its link's frame.
    joint: where it goes, in the words of the assembly guide, such as "axle 2".
    fitted_to: the part to which it is fixed before that part is put in, or None if it is put in alone, from above.
    """

    label: str
    role: Role
    link: Link
    z: float
    thickness: float
    color: tuple[float, float, float]
    name: str = ""
    center: complex = 0j
    angle: float = 0.0
    joint: str = ""
    fitted_to: "KitPart | None" = None
    is_glued: bool = False
    holes: list[Hole] = field(default_factory=list)
    reliefs: list[Relief] = field(default_factory=list)  # its bosses, and openings that are not round

    @abstractmethod
    def shape(self, allowance: float = 0.0, engraving: Sequence[Relief] = ()) -> Blueprint | Plate:
        """Return the part's geometry with its `engraving`, and with its holes wider by `allowance` mm."""

    @property
    @abstractmethod
    def plan(self) -> shapely.Geometry:
        """The area that the part covers in its frame, before its `holes` and `reliefs` are made."""

    @property
    def face(self) -> shapely.Geometry:
        """The flat area of its upper face that is left between its holes, bosses and edges."""
        return self.plan - _area_of(self.all_reliefs())

    @property
    def top(self) -> float:
        """The height of the face on which the next part lies."""
        return self.z + self.thickness

    @property
    def hides_gears(self) -> bool:
        """Whether the part lies over the gears, so that a viewer should draw it faintly."""
        return self.label in ("carrier-upper", "lid")

    def pose(self, phi: ArrayOrFloat) -> Pose:
        link_pose = self.link.pose(phi)
        return Pose(link_pose.angle + self.angle, link_pose.transform(np.asarray(self.center)))

    def to_own_frame(self, point: complex) -> complex:
        """Return a point of the link's frame in the part's frame."""
        return complex((point - self.center) * np.exp(-1j * self.angle))

    def drill(self, point: complex, diameter: float, floor_z: float | None = None) -> None:
        """Add a hole at a point of the link's frame. It goes right through, or down to the assembly's `floor_z`."""
        self.holes.append(Hole(self.to_own_frame(point), diameter, 0.0 if floor_z is None else floor_z - self.z))

    def all_reliefs(self, allowance: float = 0.0) -> list[Relief]:
        """Return the `reliefs` and the `holes` in one flat list, with the holes wider by `allowance` mm."""
        holes = (Relief(ArcProfile.circle(hole.diameter + allowance, hole.center), hole.floor) for hole in self.holes)
        return [*self.reliefs, *holes]

    def layers(self) -> Iterator[Layer]:
        """Yield prisms that together fill the finished part, with their plans in its frame and the assembly's z."""
        outermost = nest_reliefs(self.all_reliefs())
        yield Layer(self.plan - _area_of(outermost), self.z, self.z + self.thickness)
        for relief in all_reliefs(outermost):
            if relief.height:
                yield Layer(_area_of([relief]) - _area_of(relief.inner), self.z, self.z + relief.height)


@dataclass(eq=False, kw_only=True)
class PlainPart(KitPart):
    """A part without teeth. If it is bought, `item` says what to ask for, such as "M3 nut"."""

    outline: ArcProfile
    item: str = ""
    stem: Prism | None = None  # a screw's shank, which hangs from its head

    @property
    def plan(self) -> shapely.Geometry:
        return _polygon(self.outline)

    def shape(self, allowance: float = 0.0, engraving: Sequence[Relief] = ()) -> Plate:
        reliefs = (*nest_reliefs(self.all_reliefs(allowance)), *engraving)
        return Plate(self.outline, (), self.thickness, reliefs, self.stem)

    def layers(self) -> Iterator[Layer]:
        yield from super().layers()
        if self.stem:
            yield Layer(_polygon(self.stem.profile), self.z + self.stem.bottom, self.z)


@dataclass(eq=False, kw_only=True)
class GearPart(KitPart):
    """A gear of the machine, with the same teeth but with the body that the kit needs."""

    gear: Component
    body: Body  # gives its bore, and says whether it keeps its hub
    bands: tuple[Band, ...]  # its side wall
    rim: ArcProfile | None  # the outside of a ring

    @property
    def top(self) -> float:
        return self.z + self.thickness + self.body.hub_height

    @property
    def plan(self) -> shapely.Geometry:
        area = part_footprint(self.gear.part)
        if self.rim:
            area = shapely.Polygon(_polygon(self.rim).exterior, area.interiors)
        return area - self._openings

    @property
    def face(self) -> shapely.Geometry:
        section = to_polygon(self.bands[-1].section(self.bands[-1].top).polyline(2 * PLAN_CHORD))
        area = _polygon(self.rim) - section if self.rim else section
        return area - self._openings - disc(0j, (self.body.hub or 0) / 2) - _area_of(self.all_reliefs())

    @property
    def _openings(self) -> shapely.Geometry:
        """The area of the bore, and of the design's bolt holes and windows."""
        features = self.gear.part.features
        bore = self.body.bore_profile()
        return _area_of(
            Relief(profile, 0) for profile in (*([bore] if bore else []), *features.bolts, *features.windows)
        )

    def layers(self) -> Iterator[Layer]:
        openings = self._openings
        for layer in super().layers():
            yield layer._replace(plan=layer.plan - openings)
        if self.body.hub:
            yield Layer(disc(0j, self.body.hub / 2) - openings, self.z, self.top)

    def shape(self, allowance: float = 0.0, engraving: Sequence[Relief] = ()) -> Blueprint:
        part = self.gear.part
        features = part.features_with_allowance(allowance)
        bore = self.body.bore_profile(allowance)
        reliefs = self.all_reliefs(allowance)
        if bore and not self.body.hub:  # As a relief, the bore may lie within a recess.
            reliefs.append(Relief(bore, 0))
            bore = None
        kit_features = BodyFeatures(
            rim=self.rim,
            bore=bore,
            bolts=features.bolts,
            hub=features.hub if self.body.hub else None,
            set_screw=features.set_screw if self.body.set_screw else None,
            windows=features.windows,
            reliefs=(*nest_reliefs(reliefs), *engraving),
        )
        return replace(part.blueprint, bands=self.bands, features=kit_features)


def _polygon(profile: ArcProfile) -> shapely.Polygon:
    return to_polygon(profile.polyline(PLAN_CHORD))


def _area_of(reliefs: Iterable[Relief]) -> shapely.Geometry:
    return shapely.union_all([shapely.Polygon(), *(_polygon(relief.profile) for relief in reliefs)])


def disc(center: complex, radius: float) -> shapely.Geometry:
    return shapely.Point(center.real, center.imag).buffer(radius, 24)
