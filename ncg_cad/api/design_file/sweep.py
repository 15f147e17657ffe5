"""`ncg.sweep`: a design checked and analysed over a grid of values of one or two keys."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ncg_cad.advice.budget import NO_ADVICE
from ncg_cad.api.analyze import analyze
from ncg_cad.api.train import Train
from ncg_cad.base import limits, progress
from ncg_cad.base.errors import InputError, NcgError, did_you_mean, short_repr
from ncg_cad.base.findings import Finding
from ncg_cad.base.parallel import ProgressCallback, parallel_map
from ncg_cad.output.commands.writing import write_with_report
from ncg_cad.output.formats.tables import csv_bytes
from ncg_cad.output.report.data import finding_entries
from ncg_cad.output.report.summary import STRENGTH_UNRATED_SUFFIX, failures, is_strength_unrated

from .reader import Design

SweepRow = dict[str, Any]
_MAIN_COLUMNS = (
    "ratio_swing",
    "mass",
    "size_length",
    "swing",
    "path_width",
    "path_height",
    "peak_acceleration",
    "contact_ratio",
    "sliding_driver",
    "undercut_depth",
    "ellipse_long",
    "bending_stress",
    "contact_stress",
)


@dataclass(frozen=True)
class Sweep:
    """The result of `sweep`.

    name: the design's name.
    keys: the one or two keys that were varied.
    rows: a dictionary for each point. It has the point's values of `keys`, then "ok", and then either the results or
        the "error". The results have the names and the units of the report's keys.
    """

    name: str
    keys: tuple[str, ...]
    rows: list[SweepRow]

    @property
    def columns(self) -> list[str]:
        """The names of all columns, in order. "error" is the last."""
        names = dict.fromkeys(column for row in self.rows for column in row if column != "error")
        return [*names, "error"]

    def report(self) -> dict[str, Any]:
        """Return the dictionary that `ncg sweep --json` prints."""
        failed = sum(not row["ok"] for row in self.rows)
        findings = [Finding.from_facts("points-failed", count=failed, total=len(self.rows))] if failed else []
        for verdict, count in Counter(row.get("verdict", "meshes") for row in self.rows).items():
            if verdict != "meshes":
                findings.append(Finding.from_facts("points-unfit", count=count, total=len(self.rows), verdict=verdict))
        return {
            "ok": failed < len(self.rows),
            "name": self.name,
            **finding_entries(findings),
            "keys": list(self.keys),
            "rows": self.rows,
        }

    def export(self, folder: str | Path, plot: Iterable[str] = ()) -> dict[str, Any]:
        """Write sweep.csv, sweep.png and sweep.json into a folder, and return the report. `plot` names the columns to
        draw.
        """
        from ncg_cad.output.report.plots import as_png
        from ncg_cad.output.report.sweep_plot import sweep_figure

        results = [column for column in self.columns[len(self.keys) + 1 : -1] if column != "verdict"]
        plot = list(plot)
        for column in plot:
            if column not in results:
                raise InputError(f"there is no column {short_repr(column)} to plot; {did_you_mean(column, results)}")
        files = {
            "sweep.csv": csv_bytes(
                self.columns, ([row.get(column, "") for column in self.columns] for row in self.rows)
            )
        }
        if results:
            files["sweep.png"] = as_png(sweep_figure(self.keys, self.rows, plot or main_varying_columns(self, 9)))
        return write_with_report(Path(folder), files, self.report(), "sweep.json")


def main_varying_columns(sweep: Sweep, max_count: int) -> list[str]:
    """Return up to `max_count` of the main result columns, leaving out those that do not vary if any does."""

    def varies(column: str) -> bool:
        values = [row[column] for row in sweep.rows if column in row]
        return bool(np.ptp(values) > 1e-4 * np.abs(values).max())

    main = [
        column for column in sweep.columns if column.rpartition(".")[2] in _MAIN_COLUMNS and column not in sweep.keys
    ]
    return (list(filter(varies, main)) or main)[:max_count]


def sweep(
    design: str | Path,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any] | None = None,
    *,
    executor: Executor | None = None,
    progress: ProgressCallback | None = None,
) -> Sweep:
    """Check and analyse a design file at every combination of the values of one or two keys, and return a `Sweep`.

    design: the path of the design file.
    vary: the values of each key, such as {"stage2.phase": range(0, 181, 30)}.
    overrides: changes that apply at every point, as for `load`.
    executor: a `concurrent.futures.Executor` that runs the points. By default they run in one process for each core.
    progress: a function that is called with the number of points that are done, and their total.
    """
    return sweep_design(Design.read(design).with_changes(overrides or {}), vary, executor, progress)


def sweep_design(
    design: Design, vary: Mapping[str, Iterable[Any]], executor: Executor | None, progress: ProgressCallback | None
) -> Sweep:
    """Do what `sweep` does, for a design that has been read already."""
    max_points = limits.MAX_SWEEP_POINTS
    axes = [
        [
            value.tolist() if isinstance(value, np.generic | np.ndarray) else value
            for value in itertools.islice(values, max_points + 1)
        ]
        for values in vary.values()
    ]
    if len(axes) not in (1, 2) or not 1 <= math.prod(map(len, axes)) <= max_points:
        raise InputError(f"a sweep takes one or two keys, and 1 to {max_points} points in all", key="vary")
    points = [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]
    results = parallel_map(
        _evaluate_point,
        [design.with_changes(point) for point in points],
        progress,
        use_processes=True,
        executor=executor,
    )
    input_errors = {
        (result.code, result.key, result.cause): result for result in results if isinstance(result, InputError)
    }
    # A misspelt key fails every point alike, and is the user's slip rather than a result.
    if len(input_errors) == 1 and all(isinstance(result, InputError) for result in results):
        raise input_errors.popitem()[1]
    rows = [_sweep_row(point, result) for point, result in zip(points, results, strict=True)]
    return Sweep(design.name, tuple(vary), rows)


def _sweep_row(point: SweepRow, result: SweepRow | Exception) -> SweepRow:
    if isinstance(result, Exception):
        return point | {"ok": False, "error": str(result)}
    return point | {"ok": True} | {column: value for column, value in result.items() if column not in point}


def _checked_train(design: Design) -> Train:
    """Build and check a train. Advice is searched for only if it is refused, since a row only counts warnings."""
    with suppress(NcgError):
        (train := design.build_train(NO_ADVICE)).check()
        return train
    (train := design.build_train()).check()
    return train


def _evaluate_point(design: Design) -> SweepRow | Exception:
    """Return the results of one point of a sweep, or the error that refused it."""
    try:
        train = _checked_train(design)
        with progress.reporting_to(None):
            report = analyze(train).report()
    except NcgError as error:
        return error
    except Exception as error:  # one bad point must not lose the others
        return NcgError(f"a fault in ncg-cad: {error!r}", code="internal-fault")
    low, high = report["ratio"]
    row: SweepRow = {"ratio_min": low, "ratio_max": high, "ratio_swing": high - low} if None not in (low, high) else {}
    row |= {"warnings": len(report["warnings"]), "mass": report["mass"]}
    row |= dict(zip(("size_length", "size_breadth", "size_height"), report["size"], strict=True))
    row |= {key: report[key] for key in ("efficiency", "rattle_speed") if report.get(key) is not None}
    row |= {key: report[key][entry] for key, entry in (("life", "hours"), ("largest_load", "value")) if report.get(key)}
    for table in ("task", "carrier"):
        row |= {f"{table}.{key}": value for key, value in report.get(table, {}).items() if isinstance(value, float)}
    if path := report.get("carrier", {}).get("path"):
        row |= dict(zip(("carrier.path_width", "carrier.path_height"), path["size"], strict=True))
    for k, stage in enumerate(report["stages"]):
        columns = {key: stage[key] for key in ("center_distance", "module", "transmission_error", "sliding_difference")}
        columns |= {"pressure_angle": stage["pressure_angle"][0], "contact_ratio": stage["contact_ratio"][0]}
        columns |= {
            "undercut_flanks": len(stage["undercut"]),
            "undercut_depth": max((flank["depth"] for flank in stage["undercut"]), default=0.0),
        }
        columns |= dict(zip(("sliding_driver", "sliding_mate"), stage["sliding"], strict=True))
        columns |= {"working_length": stage["working_length"][0]}
        columns |= dict(zip(("ellipse_long", "ellipse_short"), stage.get("contact_ellipse", ()), strict=False))
        if "lewis_stress" in stage:
            columns |= {key: max(stage[key]) for key in ("bending_stress", "body_stress")}
            columns |= {"lewis_stress": max(stage["lewis_stress"]), "contact_stress": stage["contact_stress"]}
            columns |= {"contact_stress_peak": stage["contact_stress_peak"]}
            columns |= {f"safety_{kind}": factor for kind, factor in stage["safety_factor"].items()}
        row |= {f"stage{k + 1}.{key}": value for key, value in columns.items()}
    success = "meshes" + (STRENGTH_UNRATED_SUFFIX if is_strength_unrated(report) else "")
    return row | {"verdict": " and ".join(failures(report)) or success}
