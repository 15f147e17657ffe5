"""Handles on a pitch curve and on a speed graph, and the keys that dragging them gives.

A drag adds a smooth bump to the curve as it was, so that the curve stays gentle. The mean is kept, so that the
size stays and a speed law still closes. A whole turn is written as a formula of sines, and a sector as `points`.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ncg_cad.api.pair import Pair
from ncg_cad.base.numeric import Array, ArrayFunction
from ncg_cad.mechanism.description.mates import mate_kind
from ncg_cad.reading.drawings.drawing import PICTURE_SUFFIXES

_HANDLES_PER_TURN, _HANDLES_PER_LOBE, _HANDLES_PER_SECTOR = 12, 4, 7  # handles
_MAX_LOBES = 8
_SAMPLES_PER_LOBE = 96  # of a lobe
_MAX_HARMONICS = 24  # in a lobe; a curve that needs more is too intricate to be dragged
_NEGLIGIBLE_AMPLITUDE, _TRUNCATION_TOLERANCE = (
    1e-4,
    0.005,
)  # of the mean: a wave that is left out, and all such waves together
_BUMP_HALF_WIDTH = 0.55  # radians of a lobe: the bump's half width
_MIN_FRACTION_OF_MEAN = 0.1  # of the mean, under which nothing is pulled


def pitch_curve_handles(pair: Pair, stage: dict[str, Any]) -> dict[str, Any] | None:
    """None for a curve that cannot be dragged, such as a sun, a solved one, an old gear's or one with steps."""
    if stage.keys() & {"driven_by", "planets"} or pair.pitch.is_stepped or pair.pitch.kind in ("solved", "existing"):
        return None
    points = pair.driver.pitch_curve(1441) @ [1, 1j]
    turned = np.degrees(np.unwrap(np.angle(points)))
    hand = 1 if turned[-1] > turned[0] else -1  # a later stage's driver may be a mirror image
    start, end = np.degrees(pair.pitch.angle_range)

    def radius(angles: Array) -> Array:
        return np.interp(angles, start + hand * (turned - turned[0]), np.abs(points))

    def values_at(angles: Array) -> dict[str, list[float]]:
        return {"angles": angles.tolist(), "polar": radius(angles).tolist(), "speed": (1 / pair.ratio(angles)).tolist()}

    places = (
        _sector_layout(pair, start, end)
        if pair.pitch.sector
        else _closed_curve_layout(pair, radius, hand, mate_kind(stage).name == "rack")
    )
    common = {"hand": hand, "distance": pair.center_distance, "closed": not pair.pitch.sector}
    return common | places.curve_state | values_at(places.handle_angles) | {"samples": values_at(places.sample_angles)}


class _HandleLayout(NamedTuple):
    handle_angles: Array  # degrees
    sample_angles: Array  # degrees, at which the curve is rewritten
    curve_state: dict[str, Any]  # what a drag must know of the curve as it was


def _sector_layout(pair: Pair, start: float, end: float) -> _HandleLayout:
    sweep = float(np.diff(pair.mate_angle(np.array([start, end])))[0])
    angles = np.linspace(start, end, _HANDLES_PER_SECTOR)
    return _HandleLayout(angles, angles, {"turns": f"{(end - start) / sweep:.4f}:1"})


def _closed_curve_layout(pair: Pair, radius: ArrayFunction, hand: int, drives_rack: bool) -> _HandleLayout:
    """The handles go all the way round, and the samples cover one lobe."""
    turns = Fraction(1) if drives_rack else Fraction(pair.teeth[1], pair.teeth[0])
    lobes, can_drag = _count_lobes(radius(np.linspace(0, 360, 840, endpoint=False)), turns.denominator)
    count = lobes * max(_HANDLES_PER_TURN // lobes, _HANDLES_PER_LOBE) if can_drag else 0
    kept: dict[str, Any] = {"lobes": lobes, "turns": f"{turns.numerator}:{turns.denominator}"}
    if turns.denominator == 1:  # else the shaft must stay at the centre of symmetry
        kept["loop"] = np.round(pair.driver.pitch_curve(61)[:-1] * [1, hand], 4).tolist()
    return _HandleLayout(
        np.arange(count) * 360 / max(count, 1), np.arange(_SAMPLES_PER_LOBE) * 360 / lobes / _SAMPLES_PER_LOBE, kept
    )


def _count_lobes(radii: Array, needed: int) -> tuple[int, bool]:
    """And whether a short formula can stand for the curve.

    `needed` is how often it must repeat for its mate to close.
    """
    sizes = 2 * np.abs(np.fft.rfft(radii / radii.mean() - 1)) / len(radii)
    lobes = int(np.gcd.reduce(np.flatnonzero(sizes > _NEGLIGIBLE_AMPLITUDE / 2))) or needed
    return lobes, lobes <= _MAX_LOBES and bool(sizes[lobes * _MAX_HARMONICS + 1 :].sum() < _TRUNCATION_TOLERANCE)


def apply_curve_drag(stage: dict[str, Any], drag: dict[str, Any]) -> None:
    """`drag` has the `handles` as they were when it began, `what` is dragged, and `to` where."""
    start, what = drag["handles"], drag["what"]
    if what == "pivot":
        _move_pivot(stage, start, drag.get("drawing"), *drag["to"])
    elif start["closed"]:
        stage["pitch"] = {"kind": what, "formula": _fourier_formula(_samples_with_bump(drag), start["lobes"])}
    else:
        points = [
            [round(angle, 4), float(f"{value:.5g}")]
            for angle, value in zip(start["angles"], _samples_with_bump(drag), strict=True)
        ]
        span = stage["pitch"]["span"]
        stage["pitch"] = {"kind": what, "span": span, "angles": "degrees", "between": "smooth", "points": points}
    _keep_size_and_turns(stage, start)


def _samples_with_bump(drag: dict[str, Any]) -> Array:
    """The samples, with the bump."""
    start = drag["handles"]
    what = drag["what"]
    index = drag["index"]
    values = np.array(start["samples"][what])
    apart = np.radians(start["samples"]["angles"]) - np.radians(start["angles"][index])
    if start["closed"]:
        bump = np.exp((np.cos(start["lobes"] * apart) - 1) / _BUMP_HALF_WIDTH**2)
        bump = (bump - bump.mean()) / (1 - bump.mean())
    else:
        bump = np.exp(-6 * (apart / np.ptp(apart) / _BUMP_HALF_WIDTH) ** 2)
    room = np.minimum(_MIN_FRACTION_OF_MEAN * values.mean() - values, 0)  # by which each may fall
    least = (room[bump > 0] / bump[bump > 0]).max()
    most = (room[bump < 0] / bump[bump < 0]).min(initial=5 * values.mean())
    return values + np.clip(drag["to"] - start[what][index], least, most) * bump


def _fourier_formula(values: Array, lobes: int) -> str:
    """The Fourier series of one lobe's samples."""
    mean = values.mean()
    waves = 2 * np.fft.rfft(values)[1 : _MAX_HARMONICS + 1] / len(values)
    text = f"{mean:.6g}"
    digits = 5 - int(np.ceil(np.log10(mean * 1.001)))
    for order, wave in enumerate(waves, 1):
        angle = "phi" if order * lobes == 1 else f"{order * lobes}*phi"
        for name, size in (("cos", wave.real), ("sin", -wave.imag)):
            if abs(size) > _NEGLIGIBLE_AMPLITUDE * mean:
                text += f" {'+' if size > 0 else '-'} {abs(size):.{max(digits, 0)}f}*{name}({angle})"
    return text


def _move_pivot(
    stage: dict[str, Any], start: dict[str, Any], drawing: dict[str, Any] | None, x: float, y: float
) -> None:
    """By x and y in the gear's frame. `drawing` is the report's `pivot` and `read`, if the curve is an outline."""
    y *= start["hand"]
    if drawing is None:
        stage["pitch"] = {"kind": "outline", "pivot": [round(x, 2), round(y, 2)], "points": start["loop"]}
        return
    down = -1 if str(stage["pitch"].get("file")).lower().endswith((".svg", *PICTURE_SUFFIXES)) else 1
    moved = np.array(drawing["pivot"]) + np.array([x, down * y]) / drawing["scale"]
    stage["pitch"]["pivot"] = [float(f"{value:.5g}") for value in moved]


def _keep_size_and_turns(stage: dict[str, Any], start: dict[str, Any]) -> None:
    """The curve that has been replaced may have set either."""
    if mate_kind(stage).name == "rack":
        return
    has_module = bool(stage.keys() & {"module", "diametral_pitch"})
    if has_module and "teeth" in stage:
        stage.pop("center_distance", None)  # another shape has another distance at that module
    elif stage["pitch"]["kind"] == "speed" and "center_distance" not in stage:
        stage["center_distance"] = round(start["distance"], 3)
    is_implied = start["turns"] == "1:1" if start["closed"] else stage["pitch"]["kind"] == "speed"
    if not is_implied and not isinstance(stage.get("teeth"), list):
        stage.setdefault("turns", start["turns"])
