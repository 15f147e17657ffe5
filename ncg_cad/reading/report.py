"""The report of what was read from a table or a drawing, so that a user can catch a misreading."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Self

from ncg_cad.base.errors import did_you_mean
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array

if TYPE_CHECKING:
    from PIL.Image import Image

_MAX_LISTED_NAMES = 8  # a longer list in a message is cut short
_MAX_COMPARED_NAMES = 1000  # a drawing may have tens of thousands of ids, which would be slow to compare


class Tracing(NamedTuple):
    """A picture with what was traced in it. Lengths are in mm, and its top left corner is at the drawing's origin."""

    image: "Image"  # a small RGBA copy
    width: float
    loops: tuple[Array, ...]  # the part's outline, and then its holes
    other_shapes: dict[int, Array]  # the outlines of some shapes that were not taken, by their numbers for `part`

    def scaled_by(self, factor: float) -> Self:
        loops = tuple(loop * factor for loop in self.loops)
        other_shapes = {number: loop * factor for number, loop in self.other_shapes.items()}
        return self._replace(width=self.width * factor, loops=loops, other_shapes=other_shapes)


@dataclass(frozen=True)
class ReadingReport:
    """What was taken from a file or from typed points, in which unit, and what was left out, repaired or guessed.

    source: the file's name, or "points".
    description: what was taken from the source, such as "a closed curve on layer CUT".
    unit: the name of the unit in which its lengths were read, or "" if it holds no lengths.
    unit_reason: why that unit was chosen, such as "from the header".
    size: the width and height of a drawn curve, in mm, or None if no curve was drawn.
    ignored: a phrase for each unused column or kind of unused thing, such as "3 open lines".
    repairs: a phrase for each kind of repair, such as "2 doubled lines".
    findings: warnings about guesses that could be wrong.
    size_findings: warnings about guesses that affect only the size. They do not matter when a module or a centre
        distance sets the size.
    unknown_unit_message: a message if the lengths are in a unit of unknown size, such as encoder counts, or else "".
    tracing: for a picture, what was traced in it. It is None otherwise.
    """

    source: str
    description: str
    unit: str = ""
    unit_reason: str = ""
    size: tuple[float, float] | None = None
    ignored: tuple[str, ...] = ()
    repairs: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    size_findings: tuple[Finding, ...] = ()
    unknown_unit_message: str = ""
    tracing: Tracing | None = field(default=None, repr=False, compare=False)


def format_count(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 line" or "3 lines".

    The plural ending goes at the end of `noun`, unless an "(s)" marks another place, as in "hole(s) in it".
    """
    noun = noun if "(s)" in noun else f"{noun}(s)"
    return f"{count} {noun.replace('(s)', '' if count == 1 else 's')}"


def format_names(names: Sequence[str]) -> str:
    """Return names joined by commas. A long list is cut short, and ends as in "a, b and 12 more"."""
    listed = ", ".join(names[:_MAX_LISTED_NAMES])
    return f"{listed} and {len(names) - _MAX_LISTED_NAMES} more" if len(names) > _MAX_LISTED_NAMES else listed


def suggest_name(name: object, names_in_file: Sequence[str]) -> str:
    """Return the end of a message that suggests the file's nearest name, or lists a few names if none is near."""
    hint = did_you_mean(name, names_in_file[:_MAX_COMPARED_NAMES])
    return hint if hint.startswith("did you mean") else f"choose from {format_names(names_in_file)}"


class Extent(NamedTuple):
    """The width and the height of a shape in mm, as a fact of a finding. It is scaled together with its drawing."""

    width: float
    height: float

    def __str__(self) -> str:
        return f"{format_number(self.width, 4)} × {format_number(self.height, 4)} mm"


def with_extents_scaled(finding: Finding, factor: float) -> Finding:
    facts = {
        name: Extent(fact.width * factor, fact.height * factor) if isinstance(fact, Extent) else fact
        for name, fact in finding.facts.items()
    }
    return replace(finding, facts=facts)
