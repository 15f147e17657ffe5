"""The joints of a kit, and what a process must do to realise them."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.palette import SHAFT_COLOR, SPACER_COLOR, gear_color
from ncg_cad.base.splines.band import Band
from ncg_cad.kit.model.parts import GearPart, KitPart, Link, PlainPart
from ncg_cad.mechanism.description.train import Stand
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.solved.mechanism import PlateLevels
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.plate import Boss
from ncg_cad.parts.body.prisms import ArcProfile

END_FLOAT = 0.5  # mm by which a part that moves is free to lift, before it meets the part that retains it
MIN_WALL = 1.2  # mm; the thinnest wall round a hole
P = TypeVar("P", bound=KitPart)


class Riser(NamedTuple):
    """One step of a mount, such as the seat under a gear or the rail behind a rack."""

    label: str
    profile: ArcProfile  # about the mount's `origin`
    top: float  # its height in the assembly


@dataclass(frozen=True)
class Mount:
    """A joint that stands on a host part, and that holds a cover down at each of its `centers`.

    It is an axle, a post, a ring's roller or a rack's guide. From the host upward, it has its `risers`, each within the
    one before, then a journal at each centre if it has a `bore`, and last the `cover`.

    joint: its name in the assembly guide, such as "axle 2".
    centers: points in the frame of the host's link.
    bore: the diameter of the holes in the parts that the journals pass through, or None if it has no journals.
    is_axle: whether those parts turn on the journal. Otherwise they are pegged by it.
    is_cover_fixed: whether other mounts hold the cover down, so that this one need only stand in a hole in it.
    is_pinned: whether pins will pass from the host up through its risers.
    """

    joint: str
    host: PlainPart
    centers: Sequence[complex]
    risers: Sequence[Riser]
    cover: PlainPart
    bore: float | None = None
    is_axle: bool = False
    is_cover_fixed: bool = False
    is_pinned: bool = False

    @property
    def origin(self) -> complex:
        """The point about which the risers' profiles are given: the one centre, or else the link's origin."""
        return self.centers[0] if len(self.centers) == 1 else 0j


class Process(ABC):
    """A way of making a kit. It sets the heights and the fits, and collects the parts as the joints are realised."""

    stand: ClassVar[Stand]
    base_label: ClassVar[str]
    has_pockets: ClassVar[bool]  # whether a part can have blind holes, recesses and a hub
    engraving_depth: ClassVar[float]

    running_clearance: float  # the whole play of a collar in its hole, or of a ring between its rollers
    plate_thickness: float  # of the base and of the crank
    cover_thickness: float  # of a cap, a lid or a keeper
    head_height: float  # by which a bolt or a screw stands out under the part that carries a knob
    post_bore: float  # the diameter of the hole in a part that a post passes through, such as a fixed ring

    def __init__(self, machine: Machine):
        self.machine = machine
        self.parts: list[KitPart] = []
        self._copies = Counter[str]()

    # Heights and sizes

    @property
    @abstractmethod
    def base_top(self) -> float:
        """The height of the base's upper face."""

    @property
    @abstractmethod
    def carrier_levels(self) -> PlateLevels:
        """The heights of the carrier's plates."""

    @abstractmethod
    def gear_heights(self, gear: Component) -> tuple[float, float]:
        """Return the height of a gear's lower face, and its thickness."""

    @abstractmethod
    def gear_bands(self, gear: Component) -> tuple[Band, ...]:
        """Return a gear's side wall, as the process makes it."""

    @abstractmethod
    def axle_bore(self, wanted: float) -> float:
        """Return the bore that gears get if the design has one of the diameter `wanted`."""

    @abstractmethod
    def axle_play(self, bore: float) -> float:
        """Return how much thinner an axle is than a bore."""

    @abstractmethod
    def layers_between(self, bottom: float, top: float) -> list[tuple[float, float]]:
        """Return the height and the thickness of each piece of a stack that fills as much of a gap as it can."""

    @abstractmethod
    def level_above(self, start: float, least: float) -> float:
        """Return the lowest height, of at least `least`, that a stack which stands at the height `start` can reach."""

    # Joints

    @abstractmethod
    def raise_on(self, host: PlainPart, riser: Riser) -> list[PlainPart]:
        """Put a riser, whose profile is in the link's frame, on a plate. Return any loose parts that it consists of."""

    @abstractmethod
    def mount(self, mount: Mount) -> list[PlainPart]:
        """Realise a mount, and return those of its risers that are loose parts, from the lowest up."""

    @abstractmethod
    def knob(self, label: str, host: PlainPart, center: complex) -> list[PlainPart]:
        """Fix a knob on a part at a point of its link's frame, and return the pieces that the fingers hold."""

    @abstractmethod
    def feet(self, base: PlainPart, label: str, places: Sequence[Boss]) -> list[PlainPart]:
        """Add and return feet at these places, if the base needs any to stand clear of what is under it."""

    # What both processes do alike

    def add(self, part: P) -> P:
        """Give a part its name in the assembly, and add it to the kit."""
        self._copies[part.label] += 1
        copy_number = self._copies[part.label]
        part.name = part.label if copy_number == 1 else f"{part.label}-{copy_number}"
        self.parts.append(part)
        return part

    def gear(self, gear: Component, body: Body, link: Link) -> GearPart:
        """Add a gear with this body to a link. It keeps a hub only if the process can make one."""
        z, thickness = self.gear_heights(gear)
        part = GearPart(
            label=gear.name,
            role="gear",
            link=link,
            z=z,
            thickness=thickness,
            color=gear_color(gear.color_index),
            gear=gear,
            body=body if self.has_pockets else without_hub(body),
            bands=self.gear_bands(gear),
            rim=gear.part.features.rim,
        )
        return self.add(part)

    def plain(self, label: str, outline: ArcProfile, z: float, thickness: float, **details: Any) -> PlainPart:
        """Add a part without teeth. It is a fitting, unless the further arguments of `PlainPart` say otherwise."""
        details = {"role": "fitting", "color": SPACER_COLOR} | details
        return self.add(PlainPart(label=label, outline=outline, z=z, thickness=thickness, **details))

    def stack(self, label: str, outline: ArcProfile, bottom: float, top: float, **details: Any) -> list[PlainPart]:
        """Add the fittings that fill the gap between two heights, and return them from the lowest up."""
        return [self.plain(label, outline, *layer, **details) for layer in self.layers_between(bottom, top)]

    def buy(self, label: str, item: str, outline: ArcProfile, z: float, thickness: float, **details: Any) -> PlainPart:
        """Add a bought part, which the list of hardware calls `item`."""
        return self.plain(label, outline, z, thickness, role="bought", color=SHAFT_COLOR, item=item, **details)

    def refusal(self, cause: str, ideas: Remedies | None = None, otherwise: str = "") -> DesignError:
        """Return the error that says why the machine can have no kit. The keys of `ideas` are the whole design's."""
        return DesignError(
            cause,
            code="stand-does-not-fit",
            key=f"{self.stand}.stand",
            ideas=ideas,
            otherwise=otherwise or "build the gears without a stand",
        )


def without_hub(body: Body) -> Body:
    return body.replace(hub=None, hub_length=None, set_screw=None)
