"""The errors and the warning that the package raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class NcgError(ValueError):
    """Base of every error that names its cause and a way out."""

    exit_status = 1


class InputError(NcgError):
    """The input is wrong: a bad key, value or file."""

    exit_status = 2


class DesignError(NcgError):
    """The design is well formed, but it cannot be made or does not mesh."""


class ToothError(DesignError):
    """The teeth fail on this pitch curve, where smaller ones might not."""


class OutputError(NcgError):
    """The result could not be written."""

    exit_status = 2


class GearWarning(UserWarning):
    """The gear was made, but it has a weakness that its user must know about."""


@contextmanager
def within(place: str, joint: str = ": ") -> Iterator[None]:
    """Put `place` in front of the message of any error of ours that passes."""
    try:
        yield
    except NcgError as error:
        error.args = (f"{place}{joint}{error}",)
        raise


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """The likeliest of `choices`, or all of them, as the end of a message."""
    known = list(choices)
    close = get_close_matches(str(word).lower(), known, n=1, cutoff=0.6)
    return f"did you mean '{close[0]}'?" if close else "choose from " + ", ".join(known)


def brief(value: object, most: int = 60) -> str:
    """A value as it can be quoted in a one-line message."""
    text = repr(value)
    return text if len(text) <= most else text[: most - 3] + "..."
