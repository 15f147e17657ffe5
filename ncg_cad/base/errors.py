"""The errors and the warning that the package raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from . import progress
from .advice import Advice, Remedies, describe_advice
from .error_codes import ErrorCode

_TOP_LEVEL_TABLES = ("load", "task", "carrier", "print", "sheet")  # keys inside these need no further prefix


class NcgError(ValueError):
    """The base of every error that ncg-cad raises. Its message names the cause and a way out.

    Programs should go by these attributes, since the wording of a message may change.

    code: the kind of fault. docs/findings.md lists the codes.
    key: the key or argument that is at fault, such as "driver.bore", or "" if no single one is.
    stage: the number of the stage that is at fault, counted from 1, or 0 if no single one is.
    advice: changes to the design that were tried, and that work.
    exit_status: the status with which the `ncg` command ends on this error.

    The other arguments and attributes are for the code that raises the error.

    cause: what is wrong. The message puts the `key` in front of it, with its `value` as the user typed it.
    about: sets `key` without putting it into the message, for a cause that names the key already.
    ideas: remedies that may cure the fault. Those that are tried and work become `advice`.
    otherwise: a way out that is not a change of a key, such as mending a table.
    position, plan, is_advised: the index of the stage within its plane, the plane's description if its pitch curves
        could not be solved, and whether the remedies have been tried.
    """

    exit_status = 1
    code: ErrorCode = "internal-fault"
    position = 0
    plan: object = None
    is_advised = False

    def __init__(
        self,
        cause: str = "",
        *,
        code: ErrorCode | None = None,
        key: str = "",
        value: str | int | None = None,
        about: str = "",
        stage: int = 0,
        ideas: Remedies | None = None,
        otherwise: str = "",
    ):
        super().__init__()
        self.cause, self.code, self.key, self.stage = cause, code or self.code, key or about, stage
        self.ideas, self.otherwise = ideas or [], otherwise
        self.advice: tuple[Advice, ...] = ()
        self.names_stage = True
        self.describe(f"{key}{'' if value is None else f' = {value}'}: {cause}" if key else cause, bool(key))

    def describe(self, description: str, opens_with_key: bool = False) -> None:
        """Set the part of the message that stands between the stage's number and the ways out."""
        self.description = description
        self.opens_with_key = opens_with_key
        self.args = (f"stage {self.stage}: {description}" if self.stage and self.names_stage else description,)

    def announce(self) -> None:
        """Report the refusal to the progress listener now, since the search for its advice may take some time."""
        progress.report_result(f"cannot be made: {self.args[0]}")

    def __str__(self) -> str:
        ways_out = ", or ".join(filter(None, (describe_advice(self.advice), self.otherwise)))
        return f"{self.args[0]}; {ways_out}" if ways_out else str(self.args[0])

    def entry(self) -> dict[str, Any]:
        """Return the error as a command's JSON has it."""
        place = {"code": self.code, "key": self.key or None, "stage": self.stage or None}
        return {"error": str(self), **place, "advice": [advice.entry() for advice in self.advice]}


class InputError(NcgError):
    """The input is wrong: a bad key, value or file."""

    exit_status = 2
    code: ErrorCode = "bad-value"


class FileError(InputError):
    """A file cannot be opened, or is not of the format that it should be."""

    code: ErrorCode = "bad-file"


class TableError(InputError):
    """A table was opened, but its rows cannot be understood."""

    code: ErrorCode = "bad-table"


class DrawingError(InputError):
    """A drawing, picture or solid was opened, but it has no outline that can be used."""

    code: ErrorCode = "bad-drawing"


class DesignError(NcgError):
    """The design is well formed, but it cannot be made or does not mesh."""

    code: ErrorCode = "cannot-be-made"


class ToothError(DesignError):
    """Teeth of this size fail on this pitch curve. Smaller teeth might work."""


class LowContactRatioError(ToothError):
    """The contact ratio is too low. Users never see this error; it only ends a trial of gears that must drive."""

    code: ErrorCode = "teeth-do-not-mesh"

    def __init__(self, at_most: float):
        super().__init__(f"the contact ratio is at most {at_most:.2f}")
        self.at_most = at_most


class OutputError(NcgError):
    """The result could not be written to its folder, or sent to a viewer."""

    exit_status = 2
    code: ErrorCode = "cannot-write"


class GearWarning(UserWarning):
    """The gears were made, but they have a grave finding and may not do what was asked."""


@contextmanager
def errors_under_key(key: str, separator: str = ": ") -> Iterator[None]:
    """Attribute any NcgError that is raised in the block to `key`, or to a key inside it.

    With a separator of ".", the message joins the two keys into one, as in "driver.bore", and the keys of the error's
    remedies are extended in the same way.
    """
    try:
        yield
    except NcgError as error:
        if error.key.partition(".")[0] not in (*_TOP_LEVEL_TABLES, key):
            error.key = f"{key}.{error.key}" if error.key else key
        error.describe(f"{key}{separator if error.opens_with_key else ': '}{error.description}", opens_with_key=True)
        if separator == ".":
            error.ideas = [
                [{f"{key}.{name}": value for name, value in changes.items()} for changes in remedy]
                for remedy in error.ideas
            ]
        raise


@contextmanager
def errors_prefixed_with(name: object) -> Iterator[None]:
    """Put the name of a file or a part in front of the message of any NcgError that is raised in the block."""
    try:
        yield
    except NcgError as error:
        error.describe(f"{name}: {error.description}")
        raise


@contextmanager
def errors_in_stage(*numbers: int) -> Iterator[None]:
    """Attribute any NcgError that is raised in the block, and its advice, to a stage.

    Give one stage number, or the numbers of all stages in a plane, of which the error's `position` chooses one.
    """
    try:
        yield
    except NcgError as error:
        error.stage = numbers[min(error.position, len(numbers) - 1)]
        error.advice = tuple(replace(advice, prefix=f"stage{error.stage}.") for advice in error.advice)
        error.describe(error.description, error.opens_with_key)
        raise


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message that suggests the choice nearest to `word`, or lists the choices if none is near."""
    known = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower(), known, n=1, cutoff=0.6)
    return f"did you mean '{known[close[0]]}'?" if close else "choose from " + ", ".join(known.values())


def short_repr(value: object, max_length: int = 60) -> str:
    """Return the `repr` of a value, cut short so that it can be quoted in a one-line message."""
    text = repr(value)
    return text if len(text) <= max_length else text[: max_length - 3] + "..."
