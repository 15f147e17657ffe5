"""The drag handles on a pitch curve and on the speed graph, and the design keys that result from dragging them.

A drag adds a smooth bump to the curve as it was when the drag began, so that the curve stays gentle. On a closed curve
the bump has a mean of zero, so that the gear keeps its size and a speed law still closes after a turn. A closed curve
is then written as a formula, which is a truncated Fourier series, and a sector is written as `points`.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ncg_cad.api.pair import Pair
from ncg_cad.base.numeric import Array, ArrayFunction
from ncg_cad.mechanism.description.mates import mate_kind
from ncg_cad.reading.drawings.drawing import PICTURE_SUFFIXES

# A closed curve has about the first number of handles, but at least the second on each lobe. A sector has the third.
_HANDLES_PER_TURN, _HANDLES_PER_LOBE, _HANDLES_PER_SECTOR = 12, 4, 7
_MAX_LOBES = 8  # a curve with more lobes gets no handles
_SAMPLES_PER_LOBE = 96  # the samples from which a lobe's Fourier series is computed
_MAX_HARMONICS = 24  # of one lobe; a curve that needs more is too intricate to be dragged
# Both are fractions of the curve's mean. A harmonic whose amplitude is under the first is left out of the formula.
# The amplitudes of all harmonics beyond _MAX_HARMONICS must add up to less than the second.
_NEGLIGIBLE_AMPLITUDE, _TRUNCATION_TOLERANCE = 1e-4, 0.005
_BUMP_HALF_WIDTH = 0.55  # the half width of a drag's bump, in radians, where one lobe counts as 2π
_MIN_FRACTION_OF_MEAN = 0.1  # no radius or speed can be dragged below this fraction of the mean


def pitch_curve_handles(pair: Pair, stage: dict[str, Any]) -> dict[str, Any] | None:
    """Return the handles of a stage's driver as the page's JSON. The page sends them back with each drag.

    Return None if the curve cannot be dragged: for a stage with `driven_by`, a sun, or a stepped, solved or existing
    gear's curve. Otherwise the result has these entries:

    angles, polar, speed: at each handle, the driver's angle in degrees and radius in mm, and the mate's relative speed.
    samples: the same three lists, at the angles from which the dragged curve is rewritten.
    hand: 1 if the curve's angles run anticlockwise in the gear's frame, and -1 if the gear is a mirror image.
    distance, turns, closed: the centre distance in mm, the stage's ratio as text, and whether the curve is closed.
    lobes, loop: a closed curve's number of lobes and, if its shaft may be moved, its points in mm.
    """
    if stage.keys() & {"driven_by", "planets"} or pair.pitch.is_stepped or pair.pitch.kind in ("solved", "existing"):
        return None
    points = pair.driver.pitch_curve(1441) @ [1, 1j]
    polar_angles = np.degrees(np.unwrap(np.angle(points)))
    rotation_sense = 1 if polar_angles[-1] > polar_angles[0] else -1  # a later stage's driver may be a mirror image
    start, end = np.degrees(pair.pitch.angle_range)

    def radius_at(angles: Array) -> Array:
        return np.interp(angles, start + rotation_sense * (polar_angles - polar_angles[0]), np.abs(points))

    def values_at(angles: Array) -> dict[str, list[float]]:
        return {
            "angles": angles.tolist(),
            "polar": radius_at(angles).tolist(),
            "speed": (1 / pair.ratio(angles)).tolist(),
        }

    layout = (
        _sector_layout(pair, start, end)
        if pair.pitch.sector
        else _closed_curve_layout(pair, radius_at, rotation_sense, mate_kind(stage).name == "rack")
    )
    common = {"hand": rotation_sense, "distance": pair.center_distance, "closed": not pair.pitch.sector}
    return common | layout.curve_state | values_at(layout.handle_angles) | {"samples": values_at(layout.sample_angles)}


class _HandleLayout(NamedTuple):
    """The places of a curve's handles and samples."""

    handle_angles: Array  # the driver's angles at the handles, in degrees
    sample_angles: Array  # the driver's angles from which the dragged curve is rewritten, in degrees
    curve_state: dict[str, Any]  # what a drag must know of the original curve: "turns", and perhaps "lobes" and "loop"


def _sector_layout(pair: Pair, start: float, end: float) -> _HandleLayout:
    """Space the handles evenly over a sector from `start` to `end`, in degrees. The handles are also the samples."""
    mate_travel = float(np.diff(pair.mate_angle(np.array([start, end])))[0])
    angles = np.linspace(start, end, _HANDLES_PER_SECTOR)
    return _HandleLayout(angles, angles, {"turns": f"{(end - start) / mate_travel:.4f}:1"})


def _closed_curve_layout(pair: Pair, radius_at: ArrayFunction, rotation_sense: int, drives_rack: bool) -> _HandleLayout:
    """Space the handles evenly round a closed curve, and the samples over one lobe. An intricate curve gets no handles.

    `radius_at` gives the driver's radius at angles in degrees.
    """
    turns = Fraction(1) if drives_rack else Fraction(pair.teeth[1], pair.teeth[0])
    # 840 is divisible by every lobe count up to _MAX_LOBES.
    lobes, can_drag = _count_lobes(radius_at(np.linspace(0, 360, 840, endpoint=False)), turns.denominator)
    handle_count = lobes * max(_HANDLES_PER_TURN // lobes, _HANDLES_PER_LOBE) if can_drag else 0
    curve_state: dict[str, Any] = {"lobes": lobes, "turns": f"{turns.numerator}:{turns.denominator}"}
    if turns.denominator == 1:  # otherwise the curve must repeat, so its shaft must stay at the centre of symmetry
        curve_state["loop"] = np.round(pair.driver.pitch_curve(61)[:-1] * [1, rotation_sense], 4).tolist()
    handle_angles = np.arange(handle_count) * 360 / max(handle_count, 1)
    sample_angles = np.arange(_SAMPLES_PER_LOBE) * 360 / lobes / _SAMPLES_PER_LOBE
    return _HandleLayout(handle_angles, sample_angles, curve_state)


def _count_lobes(radii: Array, required_lobes: int) -> tuple[int, bool]:
    """Return a closed curve's number of lobes, and whether a short Fourier series can stand for the curve.

    `radii` are at even angles round one turn. The number of lobes is the greatest common divisor of the orders of their
    harmonics. A circle has no harmonics, and gets `required_lobes`: how often it must repeat for its mate to close.
    """
    amplitudes = 2 * np.abs(np.fft.rfft(radii / radii.mean() - 1)) / len(radii)
    lobes = int(np.gcd.reduce(np.flatnonzero(amplitudes > _NEGLIGIBLE_AMPLITUDE / 2))) or required_lobes
    return lobes, lobes <= _MAX_LOBES and bool(amplitudes[lobes * _MAX_HARMONICS + 1 :].sum() < _TRUNCATION_TOLERANCE)


def apply_curve_drag(stage: dict[str, Any], drag: dict[str, Any]) -> None:
    """Change a stage's table in place, so that its pitch curve follows a drag. `drag` has these entries:

    handles: the result of `pitch_curve_handles` when the drag began.
    what: "polar" for a radius, "speed" for a point of the speed graph, or "pivot" for the shaft.
    index, to: the handle's index and its new value. For the shaft, `to` is its displacement (x, y) in mm.
    drawing: for the shaft of an outline, the drawing's present pivot and scale.
    """
    handles, quantity = drag["handles"], drag["what"]
    if quantity == "pivot":
        _move_pivot(stage, handles, drag.get("drawing"), *drag["to"])
    elif handles["closed"]:
        stage["pitch"] = {"kind": quantity, "formula": _fourier_formula(_samples_with_bump(drag), handles["lobes"])}
    else:
        points = [
            [round(angle, 4), float(f"{value:.5g}")]
            for angle, value in zip(handles["angles"], _samples_with_bump(drag), strict=True)
        ]
        span = stage["pitch"]["span"]
        stage["pitch"] = {"kind": quantity, "span": span, "angles": "degrees", "between": "smooth", "points": points}
    _keep_size_and_turns(stage, handles)


def _samples_with_bump(drag: dict[str, Any]) -> Array:
    """Return the curve's sampled radii or speeds, plus a smooth bump that takes the dragged handle to its new value.

    The bump's height is limited, so that no sample is pushed below _MIN_FRACTION_OF_MEAN of the mean.
    """
    handles = drag["handles"]
    quantity = drag["what"]
    index = drag["index"]
    values = np.array(handles["samples"][quantity])
    angle_from_handle = np.radians(handles["samples"]["angles"]) - np.radians(handles["angles"][index])
    if handles["closed"]:
        # This is a periodic Gaussian (a von Mises curve), which is then given a mean of 0 and a peak of 1.
        bump = np.exp((np.cos(handles["lobes"] * angle_from_handle) - 1) / _BUMP_HALF_WIDTH**2)
        bump = (bump - bump.mean()) / (1 - bump.mean())
    else:
        bump = np.exp(-6 * (angle_from_handle / np.ptp(angle_from_handle) / _BUMP_HALF_WIDTH) ** 2)
    min_change = np.minimum(_MIN_FRACTION_OF_MEAN * values.mean() - values, 0)  # how far each sample may fall
    min_height = (min_change[bump > 0] / bump[bump > 0]).max()
    max_height = (min_change[bump < 0] / bump[bump < 0]).min(initial=5 * values.mean())
    return values + np.clip(drag["to"] - handles[quantity][index], min_height, max_height) * bump


def _fourier_formula(values: Array, lobes: int) -> str:
    """Return the Fourier series of one lobe's evenly spaced samples, as a formula such as "30 + 2.500*cos(2*phi)"."""
    mean = values.mean()
    coefficients = 2 * np.fft.rfft(values)[1 : _MAX_HARMONICS + 1] / len(values)
    formula = f"{mean:.6g}"
    decimals = 5 - int(np.ceil(np.log10(mean * 1.001)))  # the decimals that give the mean five significant digits
    for order, coefficient in enumerate(coefficients, 1):
        argument = "phi" if order * lobes == 1 else f"{order * lobes}*phi"
        for function, amplitude in (("cos", coefficient.real), ("sin", -coefficient.imag)):
            if abs(amplitude) > _NEGLIGIBLE_AMPLITUDE * mean:
                sign = "+" if amplitude > 0 else "-"
                formula += f" {sign} {abs(amplitude):.{max(decimals, 0)}f}*{function}({argument})"
    return formula


def _move_pivot(
    stage: dict[str, Any], handles: dict[str, Any], drawing: dict[str, Any] | None, x: float, y: float
) -> None:
    """Move the driver's shaft by (x, y), in mm in the gear's frame, while its pitch curve keeps its shape.

    If the curve is an outline, `drawing` has its present "pivot" and the "scale" from the drawing to the gear. For any
    other curve it is None, and the curve is replaced by an outline through its points.
    """
    y *= handles["hand"]
    if drawing is None:
        stage["pitch"] = {"kind": "outline", "pivot": [round(x, 2), round(y, 2)], "points": handles["loop"]}
        return
    # In an SVG file or a picture, y runs downwards.
    y_sign = -1 if str(stage["pitch"].get("file")).lower().endswith((".svg", *PICTURE_SUFFIXES)) else 1
    pivot = np.array(drawing["pivot"]) + np.array([x, y_sign * y]) / drawing["scale"]
    stage["pitch"]["pivot"] = [float(f"{value:.5g}") for value in pivot]


def _keep_size_and_turns(stage: dict[str, Any], handles: dict[str, Any]) -> None:
    """Adjust a stage's keys after a drag, so that it keeps the size and the ratio that it had before.

    The replaced pitch curve may have implied either of them, in which case they must now be written as keys.
    """
    if mate_kind(stage).name == "rack":
        return
    has_module = bool(stage.keys() & {"module", "diametral_pitch"})
    if has_module and "teeth" in stage:
        stage.pop("center_distance", None)  # at the same module, a different shape has a different centre distance
    elif stage["pitch"]["kind"] == "speed" and "center_distance" not in stage:
        stage["center_distance"] = round(handles["distance"], 3)  # a speed law has no size
    turns_are_implied = handles["turns"] == "1:1" if handles["closed"] else stage["pitch"]["kind"] == "speed"
    if not turns_are_implied and not isinstance(stage.get("teeth"), list):
        stage.setdefault("turns", handles["turns"])
