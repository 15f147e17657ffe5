"""`ncg.load`, which reads a design file into a train."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ncg_cad.advice.budget import DEFAULT_BUDGET, NO_ADVICE, Budget
from ncg_cad.advice.read_errors import advice_by_rereading
from ncg_cad.api.jobs import train_job
from ncg_cad.api.train import Train
from ncg_cad.base import limits
from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import FileError, NcgError, short_repr
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.pitch.fitting.stalls import StallError
from ncg_cad.reading.text import format_of, read_text

from .dwell_remedies import carrier_remedies
from .overrides import with_overrides
from .schema import train_from_tables

_WHAT_A_DESIGN_IS = "give a TOML design file, such as `ncg new` writes, which can name a drawing or a table as `file`"


@dataclass(frozen=True)
class Design:
    """The tables of a design file, its path, and the text that was parsed before any changes were made.

    They are plain data, so a sweep can send them to other processes.
    """

    tables: dict[str, Any]
    path: Path
    text: str = ""

    @classmethod
    def read(cls, path: str | Path) -> Self:
        path = Path(path)
        if file_format := format_of(path):
            raise FileError(f"{path} is a {file_format} file, and not a design; {_WHAT_A_DESIGN_IS}")
        text, is_unicode = read_text(path, limits.MAX_DESIGN_BYTES)
        return cls.parse(text, path, is_unicode)

    @classmethod
    def parse(cls, text: str, path: Path, is_unicode: bool = True) -> Self:
        """Parse the text of a design file.

        `path` is where the file is, or will be saved. `is_unicode` is False if it was decoded from a legacy code page.
        """
        text = with_plain_spaces(text)
        # The parser's memory grows with the square of the number of parts in a dotted key.
        if re.search(r"(\.\s*[\w\"'-]+\s*){200}", text):
            raise FileError(f"{path} has a key that is nested too deeply")
        try:
            return cls(tomllib.loads(text), path.absolute(), text)
        except RecursionError:
            raise FileError(f"{path} is nested too deeply") from None
        except ValueError as error:
            hint = (
                _syntax_hint(text, str(error)) if is_unicode else "; it is in a legacy code page, so save it as UTF-8"
            )
            if path.suffix.lower() != ".toml" and "; " not in hint:
                hint += f"; {_WHAT_A_DESIGN_IS}"
            raise FileError(f"{path} is not valid TOML: {error}{hint}") from None

    def with_changes(self, overrides: Mapping[str, Any]) -> Self:
        return type(self)(with_overrides(self.tables, overrides), self.path, self.text)

    @property
    def name(self) -> str:
        return str(self.tables.get("name", self.path.stem[:200]))

    def build_train(self, budget: Budget = DEFAULT_BUDGET) -> Train:
        """Return the train that the tables describe.

        An error in reading them gets its advice here, by changing the tables and reading them again.
        """
        try:
            return train_from_tables(self.tables, self.path.parent, self.name, budget)
        except NcgError as error:
            if not error.is_advised:
                error.advice = advice_by_rereading(error.ideas, error.stage, self._job_with_changes, budget)
            if isinstance(error, StallError) and error.suits_carrier and budget.allows_trials:
                with suppress(NcgError):
                    remedies = [carrier_remedies(self.tables, self.path.parent)]
                    error.advice += advice_by_rereading(remedies, 0, self._job_with_changes, budget)
            raise

    def _job_with_changes(self, settings: Changes) -> TrainJob:
        return train_job(self.with_changes(settings).build_train(NO_ADVICE)).job


def with_plain_spaces(text: str) -> str:
    """Replace the special spaces that word processors and web pages put into text, which TOML does not accept."""
    return re.sub(r"[\u00a0\u202f]", " ", text).replace("\u200b", "")


def _syntax_hint(text: str, error: str) -> str:
    """Return the end of the message for a TOML syntax error: the line, and the likely mistake in it."""
    if not (match := re.search(r"at line (\d+)", error)):
        return ""
    line = text.split("\n")[int(match[1]) - 1].strip()
    for pattern, hint in (
        (r"^```", "remove the lines of backticks"),
        (r"[“”‘’]", 'use straight quotes (")'),
        (r"=\s*-?\d+,\d", "write decimals with a point"),
        (r"\\", "write paths with /"),
        (r"=\s*\d+:\d+", 'put the ratio in quotes, as in "3:1"'),
        (r"=\s*-?\d[\d./ ]*(in|cm|\")", 'put a length that has a unit in quotes, as in "0.25 in"'),
        (r"=\s*-?\d[\d.]*\s*(mm|°|deg)", "leave the unit out: lengths are mm and angles degrees"),
        (r"=\s*(True|False)", "write true and false in lower case"),
        (r"=\s*(?!true|false)[A-Za-z]", "put text in quotes"),
    ):
        if re.search(pattern, line):
            return f" in {short_repr(line)}; {hint}"
    return f" in {short_repr(line)}"


def load(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Train:
    """Read a design file, and return its `Train`.

    path: the TOML file. Paths inside it are relative to its folder.
    overrides: values that replace the file's, by dotted key, as for `--set`.

    >>> import ncg_cad as ncg
    >>> train = ncg.load("assemblies/elliptical-pair.toml", {"stage1.teeth": 31})
    >>> train.pairs[0].teeth
    (31, 31)
    """
    return Design.read(path).with_changes(overrides or {}).build_train()
