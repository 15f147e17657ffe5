"""The kinds of mate: a gear on a shaft, a ring, a rack, or planets in a ring."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import Field, InstanceOf

from ncg_cad.base import limits
from ncg_cad.base.errors import errors_under_key
from ncg_cad.parts.blanks.blank import Blank
from ncg_cad.parts.blanks.disc_and_ring import Disc, Ring
from ncg_cad.parts.blanks.rack_bar import RackBar
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.curves import MateType
from ncg_cad.spec import Display, Integer, Number, Spec


@dataclass(frozen=True)
class Rack(Spec):
    """The mate is a bar that slides. The stage's `mate` gives its back, by `rim`, and its holes, by `bolts`.

    turns: of the driver, that it is long enough for. A sector's rack is as long as the sector's span.
    """

    turns: Annotated[Number, Field(gt=0, le=100), Display(slider_range=(0.5, 5, 0.5), common=True)] = 1.0


@dataclass(frozen=True)
class Planets(Spec):
    """Round planets that roll free between the driver, which is the sun, and the mate, which is a fixed ring.

    teeth: on each planet. It can be left out if the stage gives the sun's and the ring's.
    ring_lobes: more than the sun has. A round sun takes none, and the ring's teeth give it too.
    count: of planets; by default the lobes of sun and ring together. A round sun needs it.
    body: each planet's bore, hub and the like.
    carrier: round planets ride between two plates, which can drive a further stage.
    """

    teeth: (
        Annotated[
            Integer, Field(ge=limits.MIN_TEETH, le=limits.MAX_TEETH), Display(slider_range=(8, 150, 1), common=True)
        ]
        | None
    ) = None
    ring_lobes: (
        Annotated[Integer, Field(ge=2, le=limits.MAX_LOBES), Display(slider_range=(2, 12, 1), common=True)] | None
    ) = None
    count: (
        Annotated[Integer, Field(ge=1, le=limits.MAX_LOBES), Display(slider_range=(1, 12, 1), common=True)] | None
    ) = None
    body: InstanceOf[Body] = Body()
    carrier: Annotated[bool, Display(common=True)] = False

    def validate(self) -> None:
        with errors_under_key("body", "."):
            Disc.check_keys(self.body)


class MateKind(NamedTuple):
    name: MateType
    key: str | None  # of the stage, which chooses it
    blank_type: type[Blank]  # whose keys the stage's `mate` may have
    has_center_distance: bool  # driver and mate turn about two fixed axes
    disallowed_keys: tuple[str, ...] = ()  # of the stage
    disallowed_reason: str = ""

    @property
    def has_shaft(self) -> bool:
        return self.blank_type.held_by == "shaft"


MATE_KINDS = (
    MateKind(
        "rack", "rack", RackBar, False, ("turns", "internal", "center_distance", "planets"), "does not apply to a rack"
    ),
    MateKind(
        "planets",
        "planets",
        Ring,
        False,
        ("turns", "internal", "center_distance"),
        "does not apply to planets, whose ring follows from the tooth counts",
    ),
    MateKind("ring", "internal", Ring, True),
    MateKind("gear", None, Disc, True),
)
MATE_KEYS = tuple(kind.key for kind in MATE_KINDS if kind.key)


def mate_kind(stage: Mapping[str, Any]) -> MateKind:
    """From a stage's keys, as a design file or a description has them."""
    return next(kind for kind in MATE_KINDS if kind.key is None or stage.get(kind.key) not in (None, False))
