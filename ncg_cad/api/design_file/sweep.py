"""Vary one or two keys of a design."""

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
    """One row per point: its values of `keys`, `ok`, and then the results or the `error`."""

    name: str
    keys: tuple[str, ...]
    rows: list[SweepRow]

    @property
    def columns(self) -> list[str]:
        found = dict.fromkeys(column for row in self.rows for column in row if column != "error")
        return [*found, "error"]

    def report(self) -> dict[str, Any]:
        """What `ncg sweep --json` prints."""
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
        """Write sweep.csv, sweep.png and sweep.json. `plot` names the columns to draw."""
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


def main_varying_columns(sweep: Sweep, most: int) -> list[str]:
    """The main columns that change."""

    def changes(column: str) -> bool:
        values = [row[column] for row in sweep.rows if column in row]
        return bool(np.ptp(values) > 1e-4 * np.abs(values).max())

    main = [
        column for column in sweep.columns if column.rpartition(".")[2] in _MAIN_COLUMNS and column not in sweep.keys
    ]
    return (list(filter(changes, main)) or main)[:most]


def sweep(
    design: str | Path,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any] | None = None,
    *,
    executor: Executor | None = None,
    progress: ProgressCallback | None = None,
) -> Sweep:
    """Check and analyse a design file at every combination of one or two keys' values.

    vary: such as {"stage2.phase": range(0, 181, 30)}. overrides: fixed changes, as for `load`.
    executor: where to run the points; default, processes on all cores. progress: called with (done, total).
    """
    return sweep_design(Design.read(design).with_changes(overrides or {}), vary, executor, progress)


def sweep_design(
    design: Design, vary: Mapping[str, Iterable[Any]], executor: Executor | None, progress: ProgressCallback | None
) -> Sweep:
    most = limits.MAX_SWEEP_POINTS
    axes = [
        [x.tolist() if isinstance(x, np.generic | np.ndarray) else x for x in itertools.islice(values, most + 1)]
        for values in vary.values()
    ]
    if len(axes) not in (1, 2) or not 1 <= math.prod(map(len, axes)) <= most:
        raise InputError(f"takes one or two keys, and 1 to {most} points in all", key="vary")
    points = [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]
    results = parallel_map(
        _evaluate_point, [design.with_changes(point) for point in points], progress, processes=True, executor=executor
    )
    wrong = {(result.code, result.key, result.cause): result for result in results if isinstance(result, InputError)}
    # A misspelt key fails every point alike, and is the user's slip rather than a result.
    if len(wrong) == 1 and all(isinstance(result, InputError) for result in results):
        raise wrong.popitem()[1]
    rows = [
        point
        | (
            {"ok": False, "error": str(result)}
            if isinstance(result, Exception)
            else {"ok": True} | {k: v for k, v in result.items() if k not in point}
        )
        for point, result in zip(points, results, strict=True)
    ]
    return Sweep(design.name, tuple(vary), rows)


def _checked_train(design: Design) -> Train:
    """A row has only the number of warnings, so advice is looked for only if the design is refused."""
    with suppress(NcgError):
        (train := design.build_train(NO_ADVICE)).check()
        return train
    (train := design.build_train()).check()
    return train


def _evaluate_point(design: Design) -> SweepRow | Exception:
    try:
        train = _checked_train(design)
        with progress.reporting_to(None):
            data = analyze(train).report()
    except NcgError as error:
        return error
    except Exception as error:  # one bad point must not lose the others
        return NcgError(f"a fault in ncg-cad: {error!r}", code="internal-fault")
    low, high = data["ratio"]
    row: SweepRow = {"ratio_min": low, "ratio_max": high, "ratio_swing": high - low} if None not in (low, high) else {}
    row["warnings"] = len(data["warnings"])
    row |= {key: data[key] for key in ("efficiency", "rattle_speed") if data.get(key) is not None}
    row |= {key: data[key][figure] for key, figure in (("life", "hours"), ("largest_load", "value")) if data.get(key)}
    for table in ("task", "carrier"):
        row |= {f"{table}.{key}": value for key, value in data.get(table, {}).items() if isinstance(value, float)}
    if path := data.get("carrier", {}).get("path"):
        row |= dict(zip(("carrier.path_width", "carrier.path_height"), path["size"], strict=True))
    for k, stage in enumerate(data["stages"]):
        own = {key: stage[key] for key in ("center_distance", "module", "transmission_error", "sliding_difference")}
        own |= {"pressure_angle": stage["pressure_angle"][0], "contact_ratio": stage["contact_ratio"][0]}
        own |= {
            "undercut_flanks": len(stage["undercut"]),
            "undercut_depth": max((x["depth"] for x in stage["undercut"]), default=0.0),
        }
        own |= dict(zip(("sliding_driver", "sliding_mate"), stage["sliding"], strict=True))
        own |= {"working_length": stage["working_length"][0]}
        own |= dict(zip(("ellipse_long", "ellipse_short"), stage.get("contact_ellipse", ()), strict=False))
        if "lewis_stress" in stage:
            own |= {key: max(stage[key]) for key in ("bending_stress", "body_stress")}
            own |= {"lewis_stress": max(stage["lewis_stress"]), "contact_stress": stage["contact_stress"]}
            own |= {"contact_stress_peak": stage["contact_stress_peak"]}
            own |= {f"safety_{kind}": factor for kind, factor in stage["safety_factor"].items()}
        row |= {f"stage{k + 1}.{key}": value for key, value in own.items()}
    return row | {
        "verdict": " and ".join(failures(data)) or "meshes" + STRENGTH_UNRATED_SUFFIX * is_strength_unrated(data)
    }
