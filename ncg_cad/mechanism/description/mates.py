"""The kinds of mate that a driver can have: a gear on a shaft, a ring, a rack, or planets in a ring."""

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
    """A sliding rack as a stage's mate. The stage's `mate` gives its back by `rim`, and its holes by `bolts`.

    turns: the number of turns of the driver that the rack is long enough for. A sector's rack is always as long as the
        sector's span.
    """

    turns: Annotated[Number, Field(gt=0, le=100), Display(slider_range=(0.5, 5, 0.5), common=True)] = 1.0


@dataclass(frozen=True)
class Planets(Spec):
    """Round planets that roll freely between the driver, which is the sun, and the mate, which is a fixed ring.

    teeth: the number of teeth on each planet. It can be left out if the stage gives the sun's and the ring's teeth.
    ring_lobes: the number of lobes of the ring, which must be more than the sun has. Leave it out for a round sun. It
        can also be left out if the stage gives the ring's teeth.
    count: the number of planets. The default is the number of lobes of the sun and the ring together. It must be given
        for a round sun.
    body: the bore, hub and other features of each planet.
    carrier: whether the planets ride between two plates, which can drive a further stage. The sun must be round.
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
        """Raise InputError if `body` has a key that only a ring or a rack can have."""
        with errors_under_key("body", "."):
            Disc.check_keys(self.body)


class MateKind(NamedTuple):
    """One kind of mate, with the rules that it sets for the keys of its stage."""

    name: MateType
    key: str | None  # the stage's key that selects this kind, or None for the default kind
    blank_type: type[Blank]  # the mate's blank, which decides what keys the stage's `mate` may have
    has_center_distance: bool  # whether the driver and the mate turn about two fixed axes
    disallowed_keys: tuple[str, ...] = ()  # the stage's keys that must be left out
    disallowed_reason: str = ""  # the cause that an error gives for one of those keys

    @property
    def has_shaft(self) -> bool:
        """Whether the mate sits on a shaft, which a ring or a rack does not."""
        return self.blank_type.held_by == "shaft"


# The first kind whose key is set applies, so the default kind must come last.
MATE_KINDS = (
    MateKind(
        "rack",
        "rack",
        RackBar,
        False,
        ("turns", "internal", "center_distance", "planets"),
        "this key does not apply to a rack",
    ),
    MateKind(
        "planets",
        "planets",
        Ring,
        False,
        ("turns", "internal", "center_distance"),
        "this key does not apply to planets, whose ring follows from the tooth counts",
    ),
    MateKind("ring", "internal", Ring, True),
    MateKind("gear", None, Disc, True),
)
MATE_KEYS = tuple(kind.key for kind in MATE_KINDS if kind.key)


def mate_kind(stage: Mapping[str, Any]) -> MateKind:
    """Return the kind of mate that a stage's keys select. They may be a design file's table or a Stage's fields."""
    return next(kind for kind in MATE_KINDS if kind.key is None or stage.get(kind.key) not in (None, False))
