"""`ncg.size`: the lightest or the smallest gears that bear a design's load and fit in a box."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

from ncg_cad.advice.budget import NO_ADVICE
from ncg_cad.advice.sizing.outcome import SizingOutcome, size_train
from ncg_cad.advice.sizing.requirements import Requirements
from ncg_cad.api.jobs import train_job
from ncg_cad.api.train import Train
from ncg_cad.base import limits, progress
from ncg_cad.base.advice import Changes
from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import InputError, NcgError
from ncg_cad.mechanism.description.stage import SIZE_KEYS
from ncg_cad.mechanism.generation.mounting import description_of
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.output.formats.folder import write_folder
from ncg_cad.output.report.data import finding_entries
from ncg_cad.output.report.sizing import sizing_summary

from .reader import Design, with_plain_spaces
from .rewriting import rewrite_toml
from .tables import stage_tables, tables_with_files

_STARTING_TEETH, _STARTING_MODULE = 48, 2  # for a stage that leaves them out; many lobe counts divide 48


@dataclass(frozen=True, eq=False)
class SizedDesign:
    """One design that `size` found. It has passed the full check.

    labels: what it is best at: any of "lightest", "smallest" and "most margin".
    settings: the keys that it changes, with their values, as the `overrides` of `load` take them.
    mass: the mass of all its parts, in kg.
    size: the box that it sweeps, in mm: along the first line of centres, across it, and in height.
    safety_factor: the lowest safety factor of any part.
    limited_by: what keeps it from being better still, in words.
    """

    labels: tuple[str, ...]
    settings: dict[str, Any]
    mass: float
    size: tuple[float, ...]
    safety_factor: float
    limited_by: tuple[str, ...]
    _design: Design = field(repr=False)

    def train(self) -> Train:
        """Return the design's gears."""
        return self._design.with_changes(self.settings).build_train()


@dataclass(frozen=True, eq=False)
class Sizing:
    """The result of `size`.

    designs: the designs that were found, with the best first.
    """

    designs: tuple[SizedDesign, ...]
    _design: Design = field(repr=False)
    _requirements: Requirements = field(repr=False)
    _outcome: SizingOutcome = field(repr=False)

    def report(self) -> dict[str, Any]:
        """Return the dictionary that `ncg size --json` prints. Its warnings are those of the best design."""
        alternatives = self._outcome.alternatives
        return {
            "ok": True,
            "name": self._design.name,
            **finding_entries(alternatives[0].trial.findings),
            "within": [side if math.isfinite(side) else None for side in self._requirements.within],
            "least": self._requirements.least,
            "trials": self._outcome.trial_count,
            "designs": [
                {"labels": list(labels), **trial.entry(), "limited_by": limited_by}
                for labels, trial, limited_by in alternatives
            ],
        }

    def summary(self) -> str:
        """Return the table that `ncg size` prints."""
        return sizing_summary(self.report())

    def write(self, path: str | Path) -> list[Path]:
        """Write the best design as a design file, with the original's comments, and return the paths of the files.

        A plot of mass against size goes beside it. For "light.toml", its name is "light-sizes.png".
        """
        from ncg_cad.output.report.plots import as_png
        from ncg_cad.output.report.sizing_plot import sizing_figure

        path = design_file_path(path)
        tables = self._design.with_changes(self.designs[0].settings).tables
        for table in tables_with_files(tables):
            table["file"] = _path_from(path.parent, table["file"], self._design.path.parent)
        text = rewrite_toml(with_plain_spaces(self._design.text), tables)
        checked = [(trial.mass, trial.box) for trial in self._outcome.sound_trials]
        plot = as_png(sizing_figure(self.report(), checked))
        files = {path.name: text.encode(), f"{path.stem}-sizes.png": plot}
        write_folder(path.parent, files)
        return [path.parent / name for name in files]


def design_file_path(path: str | Path) -> Path:
    """Return the path to which a design is to be written. Raise InputError unless it names a TOML file."""
    if (path := Path(path)).suffix.lower() != ".toml" or path.is_dir():
        raise InputError(f"{path} is not the name of a design file; give one that ends in .toml")
    return path


def _path_from(folder: Path, file: str, old_folder: Path) -> str:
    """Return a design's `file` as a design in another folder must give it."""
    if Path(file).is_absolute() or folder.resolve() == old_folder.resolve():
        return file
    full_path = old_folder.resolve() / file.replace("\\", "/")
    with suppress(ValueError):  # On Windows, there is no relative path to another drive.
        return Path(os.path.relpath(full_path, folder.resolve())).as_posix()
    return full_path.as_posix()


def size(
    design: str | Path,
    within: Sequence[Measure | None] | None = None,
    least: Literal["mass", "size"] = "mass",
    keep: Iterable[str] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Sizing:
    """Find the lightest or the smallest gears that bear a design file's load, and return a `Sizing`.

    The module, the teeth, the face width, the pressure angle and the shift are chosen, and bores grow if the torque
    needs that. The motion and the material stay. If nothing both lasts and fits, DesignError is raised, and says what
    comes nearest.

    design: the path of the design file. Its stages may leave out `teeth` and `module`.
    within: the box that the gears may sweep, in mm: along the first line of centres, across it, and perhaps in height.
    least: whether the best design is that of the least "mass" or of the least "size".
    keep: keys that must stay as they are, such as "stage1.center_distance", "width" or "stage2".
    overrides: changes that are made to the design first, as for `load`.

    >>> import ncg_cad as ncg
    >>> best = ncg.size("assemblies/elliptical-pair.toml", within=(120, 80)).designs[0]
    >>> best.size[0] <= 120 and best.safety_factor >= 1
    True
    """
    if not isinstance(design, str | os.PathLike):
        raise InputError(f"`size` takes the path of a design file, and not a {type(design).__name__}", about="design")
    return size_design(Design.read(design).with_changes(overrides or {}), within, least, keep)


def size_design(design: Design, within: Any, least: Any, keep: Iterable[str]) -> Sizing:
    """Do what `size` does, for a design that has been read already."""
    progress.report_step("solving the pitch curves")
    starting_keys, train = _solved_train(design)
    stages = [description_of(source) for source in train.sources]
    requirements = Requirements.from_arguments(within, least, keep, stages, train.options)
    for key in starting_keys:
        if requirements.keeps(key, *([key.replace("module", "center_distance")] if key.endswith("module") else [])):
            raise InputError(
                f"the design has no {key}, so that cannot be kept; give it", code="missing-key", key="keep"
            )
    outcome = size_train(train, requirements, starting_keys)
    designs = tuple(
        SizedDesign(labels, trial.changes, trial.mass, tuple(trial.box), trial.safety_factor, tuple(limited_by), design)
        for labels, trial, limited_by in outcome.alternatives
    )
    return Sizing(designs, design, requirements, outcome)


def _solved_train(design: Design) -> tuple[Changes, TrainJob]:
    """Return the design's solved train, with the keys that had to be added because it leaves its sizes open."""
    starting_keys: Changes = {}
    while True:
        try:
            return starting_keys, train_job(design.with_changes(starting_keys).build_train(NO_ADVICE)).job
        except NcgError as error:
            if not (added := _missing_keys(design.with_changes(starting_keys), error)):
                design.with_changes(starting_keys).build_train()  # This raises the same error with its advice.
                raise
            starting_keys |= added


def _missing_keys(design: Design, error: NcgError) -> Changes:
    """Return a first value for the teeth or the module, if an error says that a stage lacks that, or else nothing."""
    if error.code != "missing-key" or not error.stage or error.key not in ("teeth", ""):
        return {}
    stage, prefix = stage_tables(design.tables)[error.stage - 1], f"stage{error.stage}."
    if error.key == "" and not stage.keys() & SIZE_KEYS:
        return {f"{prefix}module": _STARTING_MODULE}
    if "teeth" in stage or "planets" in stage:  # The planets' teeth set the ratio, and so must be given.
        return {}
    step = 1
    with suppress(ValueError, ZeroDivisionError):
        driver_turns, mate_turns = map(Fraction, str(stage.get("turns", "1:1")).split(":"))
        step = (driver_turns / mate_turns).denominator
    return {f"{prefix}teeth": min(step * math.ceil(_STARTING_TEETH / step), limits.MAX_TEETH)}
