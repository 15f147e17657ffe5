"""Where the teeth of a stepped pair stand: a run on each lobe, short of the steps at its ends."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import DesignError, ToothError
from ncg_cad.parts.blanks.stepped import LobeEnd, SteppedDisc
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.rolling.centrode import Centrode
from ncg_cad.pitch.rolling.gear_pair import PairTransmission
from ncg_cad.pitch.rolling.polar import PolarCurve
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.row import ToothRow

from .members import Member, Tooling
from .step_clearance import lobe_end_clearance

_MIN_PITCHES_PER_LOBE = 6  # in a lobe
_TOO_FEW_TEETH_MESSAGE = "the teeth near the step would collide, and too few would be left without them"


class LobeTeeth(NamedTuple):
    """The teeth that one gear keeps on one lobe."""

    first_s: float  # s of the middle of the first
    teeth: int
    nose_slopes: dict[LobeEnd, float]  # of its noses


def check_tooth_count(teeth: int, curve: PolarCurve) -> None:
    """Lobes that repeat must have their teeth alike, and the shortest must have room for some."""
    repeats, lengths = curve.lobes, np.diff(curve.segments)
    share = float(lengths.min() / lengths.sum())
    is_short = teeth / repeats * share < _MIN_PITCHES_PER_LOBE - 1e-9
    if is_short and len(lengths) > 1:
        start = curve.step_angles[int(lengths.argmin())]
        raise DesignError(
            f"{teeth} teeth leave {teeth / repeats * share:.2g} pitches to the lobe after the step at "
            f"{math.degrees(start):.4g}°, which needs {_MIN_PITCHES_PER_LOBE} or more",
            code="too-few-teeth",
            ideas=[
                [{"teeth": repeats * math.ceil(factor * _MIN_PITCHES_PER_LOBE / share)} for factor in (1.5, 2.5, 4)]
            ],
            otherwise="make that lobe longer",
        )
    if is_short or teeth % repeats:
        least = max(teeth // repeats, 4 * _MIN_PITCHES_PER_LOBE * is_short)
        what = "lobes" if len(lengths) == 1 else "sets of lobes"
        raise DesignError(
            f"of the {teeth} teeth, each of the {repeats} {what} needs a whole number, and {_MIN_PITCHES_PER_LOBE} or more",
            code="teeth-not-whole",
            ideas=[[{"teeth": repeats * count}] for count in (least, least + 1)],
        )


def best_lobe_teeth(tooling: Tooling, rolling: PairTransmission, curves: list[Centrode], lobe: int) -> list[LobeTeeth]:
    """The flanks stand evenly about the middle of a lobe, which makes like gears the same part.

    That can be done in two ways, and either may keep more teeth.
    """
    pitch = tooling.pitch
    length = float(np.ptp(curves[0].segments[lobe]))
    choices = []
    spare = length - round(length / pitch) * pitch
    for first in (0.75 * pitch + spare / 2, 0.25 * pitch + spare / 2):
        with suppress(ToothError):
            choices.append(fit_lobe_teeth(tooling, rolling, curves, 1, lobe, first))
    if not choices:
        raise ToothError(_TOO_FEW_TEETH_MESSAGE, code="too-few-teeth")
    return max(choices, key=lambda both: sum(kept.teeth for kept in both))


def fit_lobe_teeth(
    tooling: Tooling, rolling: PairTransmission, curves: list[Centrode], side: int, lobe: int, first: float
) -> list[LobeTeeth]:
    """For the driver and the mate, if the driver's first place for a tooth is so far along the lobe.

    Both lobes are first filled with teeth. At either step, teeth are then left out until the gears pass each other.
    """
    pitch = tooling.pitch
    (start, stop) = curves[0].segments[lobe].tolist()
    filled = (
        _fully_toothed_lobe(tooling, curves[0], side, lobe, first),
        _fully_toothed_lobe(tooling, curves[1], -side, lobe, (first + pitch / 2) % pitch),
    )
    repeats = rolling.curve.lobes, round(rolling.curve.lobes * rolling.ratio)
    # For either gear, by the end of the lobe: the length from there to its nearest tooth, and the dip of its nose.
    margins: list[dict[LobeEnd, float]] = [{}, {}]
    dips: list[dict[LobeEnd, float]] = [{}, {}]
    ends = LobeEnd(lobe, is_last=False), LobeEnd(lobe, is_last=True)
    for end in ends:
        high, low = (0, 1) if end.is_high(curves[0]) else (1, 0)
        cleared = lobe_end_clearance(filled[high], filled[low], end, repeats[high])
        margins[high][end] = cleared.high_margin
        margins[low][end] = cleared.low_margin
        dips[high][end] = cleared.nose_slope

    kept = []
    for margin, dip in zip(margins, dips, strict=True):
        first_tooth = start + margin[ends[0]]
        last_tooth = stop - margin[ends[1]]
        kept.append(LobeTeeth(first_tooth, teeth=round((last_tooth - first_tooth) / pitch) + 1, nose_slopes=dip))
    return kept


def _fully_toothed_lobe(tooling: Tooling, curve: Centrode, side: int, lobe: int, first: float) -> Layout:
    """A tooth at every pitch, from so far along the lobe to its end."""
    start, stop = curve.segments[lobe].tolist()
    count = math.ceil((stop - start - first) / tooling.pitch)
    row = ToothRow("gear", curve, tooling.pitch, start + first, count, repeat_count=1, is_closed=False)
    return tooling.make_member("mate", row, side, Body(), partial(SteppedDisc, nose_slopes={})).layout


def make_stepped_member(
    tooling: Tooling,
    key: str,
    name: str,
    curve: Centrode,
    side: int,
    kept: Sequence[LobeTeeth],
    repeats: int,
    body: Body,
) -> Member:
    if min(run.teeth for run in kept) < 2:
        raise ToothError(_TOO_FEW_TEETH_MESSAGE, code="too-few-teeth")
    pitch = tooling.pitch
    numbers = np.cumsum([1, *(run.teeth for run in kept)]).tolist()
    skips = tuple(
        (number, run.first_s - before.first_s - before.teeth * pitch)
        for number, before, run in zip(numbers[1:], kept, kept[1:], strict=False)
    )
    row = ToothRow(name, curve, pitch, kept[0].first_s, numbers[-1] - 1, repeats, is_closed=False, run_gaps=skips)
    dips = {end: dip for run in kept for end, dip in run.nose_slopes.items()}
    return tooling.make_member(key, row, side, body, partial(SteppedDisc, nose_slopes=dips))
