"""Whether the gears do what the design meant, and whether what is said about them is so."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

import ncg_cad as ncg

from .designs import OFF_SIZE, Design
from .features import RACKS, SECTORS, SKETCHED, Features
from .forms import FEW_DIGITS, origin_on_sheet
from .tasks import undone

_EXACT = 2e-6  # of the gear's size: for keys and formulas
_SAMPLED = 5e-5  # for rows and drawings, which say nothing of what is between their points
_ROUNDED = 10.0 ** (1 - FEW_DIGITS)
_SLOPE = 10  # times that: a radius is a motion's slope, which rows 0.05 radians apart give a digit less well
_RESHAPED = {"corners-rounded", "outline-fitted"}
# Any other grave finding would be false, since what the survey writes is whole, plain and closes.
_MAY_BE_TRUE = {"low-contact-ratio", "contact-lost", *_RESHAPED}
_TRUE_OF_FEW_DIGITS = {
    "rounding-removed",
    "rows-scatter",
    "outline-smoothed",
    "law-scaled",
    "travel-scaled",
    "shaft-guessed",
}


def untrue_to_design(train: ncg.Train, report: dict[str, Any], design: Design, has: Features) -> Iterator[str]:
    stage, codes = report["stages"][0], {finding["code"] for finding in report.get("findings", ())}
    size = float(np.abs(design.curve).max())
    share = _ROUNDED if has.get("digits") == "few" else _EXACT if has.get("form") in ("keys", "formula") else _SAMPLED
    if design.job:
        yield from undone(train, report, design.job, _ROUNDED * 2 * np.pi if has.get("digits") == "few" else _SAMPLED)
    elif codes & _RESHAPED or has["shape"] in SKETCHED:
        yield from _moved_further(train, stage, design, has)
    else:
        is_slope = has["quantity"] == "motion" and has.get("digits") == "few"
        yield from _off_curve(train, design, share * size * (_SLOPE if is_slope else 1))
        yield from _off_law(train, design, share * size, size)
    allowed = _MAY_BE_TRUE | (_TRUE_OF_FEW_DIGITS if has.get("digits") == "few" else set())
    allowed |= {"overload", "too-hot"}  # which loads.py holds against the safety factors
    # A table of whole turns does not fit an output that only swings or travels.
    only_swings = "carrier" in report and not report["carrier"]["turns"]
    has_stops = has["mechanism"] in RACKS + SECTORS or has.get("then") == "rack"
    allowed |= {"load-table-short", "load-peak-not-met"} if only_swings or has_stops else set()
    allowed |= {"strength-not-judged"} if has.get("task") == "even torque" and has["load"] == "none" else set()
    is_tiny = has.get("load shape") == "by position" and design.load and design.load.corners.max() < 1
    allowed |= {"load-positions-assumed"} if is_tiny else set()  # such numbers might well be in metres
    allowed |= {"outline-smoothed"} if has.get("shape") in SKETCHED else set()
    allowed |= {"overshoot"} if has.get("quantity") != "motion" else set()  # the true law has peaks between rows too
    if has.get("task") == "drawn path" or (has.get("task") == "exact path" and _may_stray(report, design, has)):
        allowed |= {"path-fitted", "path-missed"} if has["cutter"] in ("arches", "cycloid") else {"path-fitted"}
    for finding in report.get("findings", ()):
        if finding["grave"] and finding["code"] not in allowed:
            yield f"a false warning: {finding['text']}"


def _may_stray(report: dict[str, Any], design: Design, has: Features) -> bool:
    """From an exact path: by its rounding and its chords, or where the teeth are such that only gentler gears run."""
    assert design.job
    share = _ROUNDED if has.get("digits") == "few" else _SAMPLED
    return report["task"]["error"] < 3 * share * np.abs(design.job.path).max() or has["cutter"] in ("arches", "cycloid")


def _line(points: np.ndarray) -> shapely.LineString:
    return shapely.LineString(np.column_stack([points.real, points.imag]))


def _off_curve(train: ncg.Train, design: Design, slack: float) -> Iterator[str]:
    found, truth = train.gears["gear1"].pitch_curve(4000) @ [1, 1j], _line(np.append(design.curve, design.curve[0]))
    sag = np.abs(np.diff(design.curve, 2))
    off = shapely.distance(truth, shapely.points(found.real[::13], found.imag[::13])).max()
    if off > slack + np.quantile(sag, 0.99) / 4:
        yield f"the pitch curve is {off:.3g} mm from the truth"


def _moved_further(train: ncg.Train, stage: dict[str, Any], design: Design, has: Features) -> Iterator[str]:
    """Than the report admits, from a drawing that had to be changed. A sketch's shaft is the product's choice."""
    found, drawn = train.gears["gear1"].pitch_curve(1000) @ [1, 1j], design.curve
    if has["size"] != "own":
        drawn = drawn * OFF_SIZE * stage["read"]["scale"]
    elif has["shape"] in SKETCHED:
        x, y = stage["pivot"]
        drawn = drawn + origin_on_sheet(drawn) - complex(x, -y if has["form"] == "svg" else y)
    off = shapely.distance(_line(np.append(drawn, drawn[0])), shapely.points(found.real, found.imag)).max()
    if off > 1.02 * stage["curve_moved"] + _ROUNDED * np.abs(drawn).max():
        yield f"the pitch curve is {off:.4g} mm from the drawing, and curve_moved is {stage['curve_moved']:.4g}"


def _off_law(train: ncg.Train, design: Design, slack: float, size: float) -> Iterator[str]:
    assert design.poses
    angles = np.linspace(*train.cycle, 97)
    poses, slack = train.poses(angles), slack * max(1.0, np.radians(np.ptp(angles)))
    for name, (place, turn) in design.poses(np.radians(angles)).items():
        x, y, _, turned = poses[name]
        off = x + 1j * y - place
        if (worst := np.abs(off - off[0] * (name in design.racks)).max()) > slack:
            yield f"{name} is up to {worst:.3g} mm from its true place"
        if turn is not None and (worst := np.ptp(np.radians(turned) - turn)) * size > slack:
            yield f"{name} turns up to {np.degrees(worst):.3g}° from its true law"


def blames_unset_key(message: str, design: Design) -> Iterator[str]:
    """In its cause, which is the part before the way out."""
    cause, text = re.sub(r"^stage \d+: ", "", message).split("; ")[0], design.path.read_text(encoding="utf-8")
    for before_colon, before_value in re.findall(r"^([a-z_.]+):|\b([a-z_.]{2,}) = ", cause):
        key = (before_colon or before_value).split(".")[-1]
        if key != "phi" and not re.search(rf"\b{key}( =|\])", text):
            yield f"`{key}` is blamed, and was not set: {message}"
