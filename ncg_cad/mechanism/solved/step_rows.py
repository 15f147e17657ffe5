"""The tooth rows of a stepped pair. Each lobe has one run of teeth, which stops short of the steps at its ends.

A `side` is the side of the basic rack that cuts a gear, +1 or -1. An `offset` is the arc length in mm from the start of
a lobe to the middle of the first place for a tooth on it.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import DesignError, ToothError
from ncg_cad.base.formatting import format_number
from ncg_cad.parts.blanks.stepped import LobeEnd, SteppedDisc
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.rolling.centrode import Centrode
from ncg_cad.pitch.rolling.gear_pair import PairTransmission
from ncg_cad.pitch.rolling.polar import PolarCurve
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.row import ToothRow

from .members import Member, Tooling
from .step_clearance import lobe_end_clearance

_MIN_PITCHES_PER_LOBE = 6  # the length of the shortest lobe that is accepted, in circular pitches
_TOO_FEW_TEETH_MESSAGE = "the teeth near the step would collide, and too few would be left without them"


class LobeTeeth(NamedTuple):
    """The run of teeth that one gear keeps on one lobe."""

    first_s: float  # the arc length of the middle of the first tooth, in mm
    teeth: int
    # For each high end of the lobe, how steeply its toothless nose falls below the roots, in mm per mm.
    nose_slopes: dict[LobeEnd, float]


def check_tooth_count(teeth: int, curve: PolarCurve) -> None:
    """Raise DesignError unless each repeat of the lobes gets a whole number of pitches, and every lobe gets enough."""
    repeat_count, lobe_lengths = curve.lobes, np.diff(curve.segments)
    shortest_fraction = float(lobe_lengths.min() / lobe_lengths.sum())
    is_too_short = teeth / repeat_count * shortest_fraction < _MIN_PITCHES_PER_LOBE - 1e-9
    if is_too_short and len(lobe_lengths) > 1:
        step_angle = curve.step_angles[int(lobe_lengths.argmin())]
        raise DesignError(
            f"with {teeth} teeth, the lobe after the step at {format_number(math.degrees(step_angle), 4)}° is only "
            f"{format_number(teeth / repeat_count * shortest_fraction, 2)} pitches long, "
            f"and it needs {_MIN_PITCHES_PER_LOBE} or more",
            code="too-few-teeth",
            ideas=[
                [
                    {"teeth": repeat_count * math.ceil(factor * _MIN_PITCHES_PER_LOBE / shortest_fraction)}
                    for factor in (1.5, 2.5, 4)
                ]
            ],
            otherwise="make that lobe longer",
        )
    if is_too_short or teeth % repeat_count:
        teeth_per_repeat = max(teeth // repeat_count, 4 * _MIN_PITCHES_PER_LOBE if is_too_short else 0)
        repeat_name = "lobes" if len(lobe_lengths) == 1 else "sets of lobes"
        recipient = "the lobe" if repeat_count == 1 else f"each of the {repeat_count} {repeat_name}"
        raise DesignError(
            f"{teeth} teeth do not give {recipient} a whole number of teeth that is {_MIN_PITCHES_PER_LOBE} or more",
            code="teeth-not-whole",
            ideas=[[{"teeth": repeat_count * count}] for count in (teeth_per_repeat, teeth_per_repeat + 1)],
        )


def best_lobe_teeth(
    tooling: Tooling, transmission: PairTransmission, centrodes: list[Centrode], lobe: int
) -> list[LobeTeeth]:
    """Return the driver's and the mate's runs of teeth on one lobe, placed so that the most teeth are kept.

    The flanks are placed symmetrically about the middle of the lobe, so that two gears of the same shape are the same
    part. Two placements do that, half a pitch apart, and both are tried.
    """
    pitch = tooling.pitch
    lobe_length = float(np.ptp(centrodes[0].segments[lobe]))
    candidates = []
    remainder = lobe_length - round(lobe_length / pitch) * pitch
    for offset in (0.75 * pitch + remainder / 2, 0.25 * pitch + remainder / 2):
        with suppress(ToothError):
            candidates.append(fit_lobe_teeth(tooling, transmission, centrodes, 1, lobe, offset))
    if not candidates:
        raise ToothError(_TOO_FEW_TEETH_MESSAGE, code="too-few-teeth")
    return max(candidates, key=lambda runs: sum(run.teeth for run in runs))


def fit_lobe_teeth(
    tooling: Tooling, transmission: PairTransmission, centrodes: list[Centrode], side: int, lobe: int, offset: float
) -> list[LobeTeeth]:
    """Return the driver's and the mate's runs of teeth on one lobe, if the driver's teeth begin `offset` mm into it.

    The lobe of each gear is first filled with teeth. At each end, teeth are then left out until the gears pass each
    other. `centrodes` are the driver's and the mate's, and `side` is the driver's side of the rack.
    """
    pitch = tooling.pitch
    (start_s, end_s) = centrodes[0].segments[lobe].tolist()
    full_layouts = (
        _fully_toothed_lobe(tooling, centrodes[0], side, lobe, offset),
        _fully_toothed_lobe(tooling, centrodes[1], -side, lobe, (offset + pitch / 2) % pitch),
    )
    repeat_counts = transmission.curve.lobes, round(transmission.curve.lobes * transmission.ratio)
    # For each gear and each end of the lobe: the arc length from that end to the nearest tooth, and its nose's slope.
    margins: list[dict[LobeEnd, float]] = [{}, {}]
    nose_slopes: list[dict[LobeEnd, float]] = [{}, {}]
    ends = LobeEnd(lobe, is_last=False), LobeEnd(lobe, is_last=True)
    for end in ends:
        # One gear is at the top of its step here, and the other at the bottom. Gear 0 is the driver.
        high, low = (0, 1) if end.is_high(centrodes[0]) else (1, 0)
        clearance = lobe_end_clearance(full_layouts[high], full_layouts[low], end, repeat_counts[high])
        margins[high][end] = clearance.high_margin
        margins[low][end] = clearance.low_margin
        nose_slopes[high][end] = clearance.nose_slope

    runs = []
    for gear_margins, gear_slopes in zip(margins, nose_slopes, strict=True):
        first_s = start_s + gear_margins[ends[0]]
        last_s = end_s - gear_margins[ends[1]]
        runs.append(LobeTeeth(first_s, teeth=round((last_s - first_s) / pitch) + 1, nose_slopes=gear_slopes))
    return runs


def _fully_toothed_lobe(tooling: Tooling, centrode: Centrode, side: int, lobe: int, offset: float) -> Layout:
    """Return a trial layout that has a tooth at every pitch, from `offset` mm into the lobe up to its end."""
    start_s, end_s = centrode.segments[lobe].tolist()
    tooth_count = math.ceil((end_s - start_s - offset) / tooling.pitch)
    row = ToothRow("gear", centrode, tooling.pitch, start_s + offset, tooth_count, repeat_count=1, is_closed=False)
    return tooling.make_member("mate", row, side, Body(), partial(SteppedDisc, nose_slopes={})).layout


def make_stepped_member(
    tooling: Tooling,
    key: str,
    name: str,
    centrode: Centrode,
    side: int,
    runs: Sequence[LobeTeeth],
    repeat_count: int,
    body: Body,
) -> Member:
    """Return a stepped gear that has one of the `runs` on each lobe, and that set of lobes `repeat_count` times.

    `key` is the stage's key for its body, and `name` is its name in messages. Raise ToothError if a run has fewer than
    two teeth.
    """
    if min(run.teeth for run in runs) < 2:
        raise ToothError(_TOO_FEW_TEETH_MESSAGE, code="too-few-teeth")
    pitch = tooling.pitch
    # The teeth are numbered straight through the runs. The last of these numbers is one past the last tooth.
    first_numbers = np.cumsum([1, *(run.teeth for run in runs)]).tolist()
    run_gaps = tuple(
        (number, run.first_s - previous.first_s - previous.teeth * pitch)
        for number, previous, run in zip(first_numbers[1:], runs, runs[1:], strict=False)
    )
    row = ToothRow(
        name, centrode, pitch, runs[0].first_s, first_numbers[-1] - 1, repeat_count, is_closed=False, run_gaps=run_gaps
    )
    nose_slopes = {end: slope for run in runs for end, slope in run.nose_slopes.items()}
    return tooling.make_member(key, row, side, body, partial(SteppedDisc, nose_slopes=nose_slopes))
