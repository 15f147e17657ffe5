"""Checks that the gears do what the design meant, and that the findings about them are true."""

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
# Any other grave finding would be false, since what the survey writes is complete, unambiguous and closed.
_MAY_BE_TRUE = {"low-contact-ratio", "contact-lost", *_RESHAPED}
_TRUE_OF_FEW_DIGITS = {
    "rounding-removed",
    "rows-scatter",
    "outline-smoothed",
    "law-scaled",
    "travel-scaled",
    "shaft-guessed",
}


def untrue_to_design(train: ncg.Train, report: dict[str, Any], design: Design, features: Features) -> Iterator[str]:
    stage, codes = report["stages"][0], {finding["code"] for finding in report.get("findings", ())}
    size = float(np.abs(design.curve).max())
    tolerance = (
        _ROUNDED
        if features.get("digits") == "few"
        else _EXACT
        if features.get("form") in ("keys", "formula")
        else _SAMPLED
    )
    if design.job:
        yield from undone(
            train, report, design.job, _ROUNDED * 2 * np.pi if features.get("digits") == "few" else _SAMPLED
        )
    elif codes & _RESHAPED or features["shape"] in SKETCHED:
        yield from _moved_further(train, stage, design, features)
    else:
        is_slope = features["quantity"] == "motion" and features.get("digits") == "few"
        yield from _off_curve(train, design, tolerance * size * (_SLOPE if is_slope else 1))
        yield from _off_law(train, design, tolerance * size, size)
    allowed = _MAY_BE_TRUE | (_TRUE_OF_FEW_DIGITS if features.get("digits") == "few" else set())
    allowed |= {"overload", "too-hot"}  # which loads.py compares with the safety factors
    # A table of whole turns does not fit an output that only swings or travels.
    only_swings = "carrier" in report and not report["carrier"]["turns"]
    has_stops = features["mechanism"] in RACKS + SECTORS or features.get("then") == "rack"
    allowed |= {"load-table-short", "load-peak-not-met"} if only_swings or has_stops else set()
    allowed |= (
        {"strength-not-judged"} if features.get("task") == "even torque" and features["load"] == "none" else set()
    )
    is_tiny = features.get("load shape") == "by position" and design.load and design.load.corners.max() < 1
    allowed |= {"load-positions-assumed"} if is_tiny else set()  # such numbers might well be in metres
    allowed |= {"outline-smoothed"} if features.get("shape") in SKETCHED else set()
    allowed |= (
        {"overshoot"} if features.get("quantity") != "motion" else set()
    )  # the true law has peaks between rows too
    if features.get("task") == "drawn path" or (
        features.get("task") == "exact path" and _may_stray(report, design, features)
    ):
        allowed |= {"path-fitted", "path-missed"} if features["cutter"] in ("arches", "cycloid") else {"path-fitted"}
    for finding in report.get("findings", ()):
        if finding["grave"] and finding["code"] not in allowed:
            yield f"a false warning: {finding['text']}"


def _may_stray(report: dict[str, Any], design: Design, features: Features) -> bool:
    """Return whether the tip may leave an exact path.

    It may do so by the path's rounding and chords, or if the teeth are of a kind that needs gentler pitch curves.
    """
    assert design.job
    tolerance = _ROUNDED if features.get("digits") == "few" else _SAMPLED
    return report["task"]["error"] < 3 * tolerance * np.abs(design.job.path).max() or features["cutter"] in (
        "arches",
        "cycloid",
    )


def _line(points: np.ndarray) -> shapely.LineString:
    return shapely.LineString(np.column_stack([points.real, points.imag]))


def _off_curve(train: ncg.Train, design: Design, allowance: float) -> Iterator[str]:
    points, truth = train.gears["gear1"].pitch_curve(4000) @ [1, 1j], _line(np.append(design.curve, design.curve[0]))
    sag = np.abs(np.diff(design.curve, 2))
    distance = shapely.distance(truth, shapely.points(points.real[::13], points.imag[::13])).max()
    if distance > allowance + np.quantile(sag, 0.99) / 4:
        yield f"the pitch curve is {distance:.3g} mm from the truth"


def _moved_further(train: ncg.Train, stage: dict[str, Any], design: Design, features: Features) -> Iterator[str]:
    """Check that the pitch curve is no further from a reshaped drawing than the report says.

    A sketch gives no shaft, so the reported pivot is used.
    """
    points, drawn = train.gears["gear1"].pitch_curve(1000) @ [1, 1j], design.curve
    if features["size"] != "own":
        drawn = drawn * OFF_SIZE * stage["read"]["scale"]
    elif features["shape"] in SKETCHED:
        x, y = stage["pivot"]
        drawn = drawn + origin_on_sheet(drawn) - complex(x, -y if features["form"] == "svg" else y)
    distance = shapely.distance(_line(np.append(drawn, drawn[0])), shapely.points(points.real, points.imag)).max()
    if distance > 1.02 * stage["curve_moved"] + _ROUNDED * np.abs(drawn).max():
        yield f"the pitch curve is {distance:.4g} mm from the drawing, and curve_moved is {stage['curve_moved']:.4g}"


def _off_law(train: ncg.Train, design: Design, allowance: float, size: float) -> Iterator[str]:
    assert design.poses
    angles = np.linspace(*train.cycle, 97)
    poses, allowance = train.poses(angles), allowance * max(1.0, np.radians(np.ptp(angles)))
    for name, (place, turn) in design.poses(np.radians(angles)).items():
        x, y, _, turned = poses[name]
        error = x + 1j * y - place
        if (worst := np.abs(error - error[0] * (name in design.racks)).max()) > allowance:
            yield f"{name} is up to {worst:.3g} mm from its true place"
        if turn is not None and (worst := np.ptp(np.radians(turned) - turn)) * size > allowance:
            yield f"{name} turns up to {np.degrees(worst):.3g}° from its true law"


def blames_unset_key(message: str, design: Design) -> Iterator[str]:
    """Yield a fault if a message's cause, which is the part before the remedy, names a key that was not set."""
    cause, text = re.sub(r"^stage \d+: ", "", message).split("; ")[0], design.path.read_text(encoding="utf-8")
    for before_colon, before_value in re.findall(r"^([a-z_.]+):|\b([a-z_.]{2,}) = ", cause):
        key = (before_colon or before_value).split(".")[-1]
        if key != "phi" and not re.search(rf"\b{key}( =|\])", text):
            yield f"`{key}` is blamed, and was not set: {message}"
