"""The account of what was read from a table or a drawing, so that a user can catch a misreading."""

from dataclasses import dataclass, field

from ncg_cad.base.findings import Finding


@dataclass(frozen=True)
class ReadingReport:
    source: str  # the file's name, or "points"
    description: str  # what was taken from it
    unit: str = ""  # of its lengths, if it has any
    unit_reason: str = ""
    size: tuple[float, float] | None = None  # width and height of a drawn curve, mm
    ignored: tuple[str, ...] = ()
    repairs: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()  # guesses that could be wrong
    size_findings: tuple[Finding, ...] = ()  # the same, but harmless when a module or centre distance sets the size
    unknown_unit_message: str = ""  # says that its lengths are in a unit of unknown size, if they are
    overlay: bytes = field(default=b"", repr=False)  # a PNG of a picture, with what was taken from it


def format_count(count: int, noun: str) -> str:
    """Such as "1 line" or "3 lines". An "(s)" in the noun marks where its plural ending goes."""
    noun = noun if "(s)" in noun else f"{noun}(s)"
    return f"{count} {noun.replace('(s)', '' if count == 1 else 's')}"
