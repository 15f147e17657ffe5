"""The errors and the warning that the package raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from . import progress
from .advice import Advice, Remedies, describe_advice
from .error_codes import ErrorCode

_TOP_LEVEL_TABLES = ("load", "task", "carrier", "print", "sheet")  # a key that begins with one of these is complete


class NcgError(ValueError):
    """The base of every error that names its cause and a way out. Programs should go by `code`, and not by the text.

    code: the kind of fault, as docs/findings.md lists them.
    key: the key or argument that is at fault, such as "driver.bore", or "" if no single one is.
    stage: the number of the stage that is at fault, or 0.
    advice: changes that have been tried, and that work.

    Whoever finds the fault gives its cause. A `key` is put in front of that, with its `value` as the user typed it.
    `about` sets the key without naming it, for a cause that already does. `ideas` are changes that may cure the fault,
    and `otherwise` is a way out that is no change of a key, such as mending a table.
    """

    exit_status = 1
    code: ErrorCode = "internal-fault"
    position = 0  # of the stage that it is about, among those of one plane
    plan: object = None  # that plane's description, if its pitch curves could not be solved
    is_advised = False  # its ideas have been tried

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
        """Set the message as it stands between the stage's number and the ways out."""
        self.description = description
        self.opens_with_key = opens_with_key
        self.args = (f"stage {self.stage}: " * bool(self.stage and self.names_stage) + description,)

    def announce(self) -> None:
        """Tell whoever waits of the refusal, ahead of its advice."""
        progress.report_result(f"cannot be made: {self.args[0]}")

    def __str__(self) -> str:
        ways_out = ", or ".join(filter(None, (describe_advice(self.advice), self.otherwise)))
        return f"{self.args[0]}; {ways_out}" if ways_out else str(self.args[0])

    def entry(self) -> dict[str, Any]:
        """The error as a command's JSON has it."""
        place = {"code": self.code, "key": self.key or None, "stage": self.stage or None}
        return {"error": str(self), **place, "advice": [way.entry() for way in self.advice]}


class InputError(NcgError):
    """The input is wrong: a bad key, value or file."""

    exit_status = 2
    code: ErrorCode = "bad-value"


class FileError(InputError):
    code: ErrorCode = "bad-file"


class TableError(InputError):
    code: ErrorCode = "bad-table"


class DrawingError(InputError):
    code: ErrorCode = "bad-drawing"


class DesignError(NcgError):
    """The design is well formed, but it cannot be made or does not mesh."""

    code: ErrorCode = "cannot-be-made"


class ToothError(DesignError):
    """The teeth fail on this pitch curve, where smaller ones might not."""


class LowContactRatioError(ToothError):
    """The contact ratio is too low. That is no refusal, but it ends a trial of gears that must drive."""

    code: ErrorCode = "teeth-do-not-mesh"

    def __init__(self, at_most: float):
        super().__init__(f"the contact ratio is {at_most:.2f} at the most")
        self.at_most = at_most


class OutputError(NcgError):
    """The result could not be written."""

    exit_status = 2
    code: ErrorCode = "cannot-write"


class GearWarning(UserWarning):
    """The gear was made, but it has a weakness that its user must know about."""


@contextmanager
def errors_under_key(key: str, joint: str = ": ") -> Iterator[None]:
    """Say that any error of ours that passes is about this key, or about a key inside it.

    With a joint of ".", the message names the two keys as one, and the keys of the error's ideas are extended too.
    """
    try:
        yield
    except NcgError as error:
        if error.key.partition(".")[0] not in (*_TOP_LEVEL_TABLES, key):
            error.key = f"{key}.{error.key}" if error.key else key
        error.describe(f"{key}{joint if error.opens_with_key else ': '}{error.description}", opens_with_key=True)
        if joint == ".":
            error.ideas = [[{f"{key}.{k}": v for k, v in idea.items()} for idea in remedy] for remedy in error.ideas]
        raise


@contextmanager
def errors_prefixed_with(name: object) -> Iterator[None]:
    """Put the name of a file or a part in front of the message of any error of ours that passes."""
    try:
        yield
    except NcgError as error:
        error.describe(f"{name}: {error.description}")
        raise


@contextmanager
def errors_in_stage(*numbers: int) -> Iterator[None]:
    """Say which stage an error, and its advice, are about: the one given or, of a plane's, that at its `position`."""
    try:
        yield
    except NcgError as error:
        error.stage = numbers[min(error.position, len(numbers) - 1)]
        error.advice = tuple(replace(way, prefix=f"stage{error.stage}.") for way in error.advice)
        error.describe(error.description, error.opens_with_key)
        raise


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """The likeliest of `choices`, or all of them, as the end of a message."""
    known = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower(), known, n=1, cutoff=0.6)
    return f"did you mean '{known[close[0]]}'?" if close else "choose from " + ", ".join(known.values())


def short_repr(value: object, most: int = 60) -> str:
    """A value as it can be quoted in a one-line message."""
    text = repr(value)
    return text if len(text) <= most else text[: most - 3] + "..."
