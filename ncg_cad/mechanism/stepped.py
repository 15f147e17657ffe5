"""Two gears whose radius steps back after each lobe: the nautilus pair and its kin."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..blanks.stepped import SteppedDisc
from ..body.body import Body
from ..check.mesh import MeshCheck
from ..description.stage import Stage
from ..errors import DesignError, ToothError
from ..pitch.centrode import Centrode
from ..pitch.curves import Shape
from ..pitch.rolling import Rolling
from ..teeth.layout import Layout
from ..teeth.mesh import Mesh, Turning
from ..teeth.row import ToothRow
from .driver import Driver
from .members import CLOCKWISE, Member, Tooling, handed
from .pair import FixedShafts, mate_pitches
from .step_teeth import clear_end

_FEWEST_PITCHES = 6  # in a lobe


class _Kept(NamedTuple):
    """The teeth that one gear keeps in each lobe."""

    first: float  # s of the middle of the first
    last: float
    dip: float


@dataclass(frozen=True, eq=False)
class SteppedPair(FixedShafts):
    @classmethod
    def lead(cls, tooling: Tooling, shape: Shape, rolling: Rolling) -> Self:
        """A flank is at either end of each lobe, which makes like gears the same part.

        Either way round may keep more.
        """
        stage, lobes, hand = tooling.stage, rolling.curve.lobes, tooling.hand
        if stage.driver_teeth % lobes or stage.driver_teeth < _FEWEST_PITCHES * lobes:
            least = max(
                stage.driver_teeth // lobes, 4 * _FEWEST_PITCHES * (stage.driver_teeth < _FEWEST_PITCHES * lobes)
            )
            raise DesignError(
                f"teeth = {stage.driver_teeth}: each of the {lobes} lobes needs a whole number, and "
                f"{_FEWEST_PITCHES} or more",
                ideas=[[{"teeth": lobes * count}] for count in (least, least + 1)],
            )
        curves, choices = [handed(curve, hand) for curve in rolling.centrodes], []
        for first in (0.75 * tooling.pitch, 0.25 * tooling.pitch):
            with suppress(ToothError):
                choices.append(_kept_teeth(tooling, rolling, curves, 1, first))
        if not choices:
            raise ToothError("the teeth near the step would collide, and too few would be left without them")
        own, other = max(choices, key=lambda both: round(sum(kept.last - kept.first for kept in both) / tooling.pitch))
        member = _member(tooling, "driver", "driver", curves[0], 1, own, lobes, stage.driver)
        return cls._with_mate(Driver.new(tooling, shape, member), stage, rolling, other)

    @classmethod
    def driven_by(cls, driver: Driver, stage: Stage, rolling: Rolling) -> Self:
        layout = driver.member.layout
        curves = [layout.curve, handed(rolling.mate, driver.hand)]
        _, kept = _kept_teeth(driver.tooling, rolling, curves, layout.drive_side, layout.first % layout.pitch)
        return cls._with_mate(driver, stage, rolling, kept)

    @classmethod
    def _with_mate(cls, driver: Driver, stage: Stage, rolling: Rolling, kept: _Kept) -> Self:
        curve, layout, centrode = rolling.curve, driver.member.layout, handed(rolling.mate, driver.hand)
        lobes = curve.lobes * mate_pitches(driver.pitches, rolling) // driver.pitches
        mate = _member(
            driver.tooling, "mate", driver.name_for("mate"), centrode, -layout.drive_side, kept, lobes, stage.mate
        )
        mesh = Mesh(layout, mate.layout, Turning(driver.hand), curve, stops=(0.0, curve.length), lets_go=True)
        return cls(stage, driver, rolling, mate, (mesh,))

    @property
    def teeth(self) -> tuple[int, int]:
        """The pitches along the curved parts. A few of them have no tooth."""
        return self.input.pitches, mate_pitches(self.input.pitches, self.transmission)

    @property
    def marks(self) -> Mapping[Member, float]:
        """The step faces show how the gears go together, but a mark is put in the middle of a lobe if asked for."""
        if not self.tooling.stage.timing_marks:
            return {}
        mesh = self.meshes[0]
        s = float(mesh.driver.middle(mesh.driver.repeat // 2 + 0.5) + mesh.driver.trace.advance(mesh.face / 2))
        return {self.driver: s, self.mate: s}

    def figures(self, check: MeshCheck) -> dict[str, Any]:
        curve = self.transmission.curve
        before, after = map(float, self.transmission.speed(np.array([curve.end - 1e-9, curve.start])))
        # The step face of the gear whose radius falls as it runs is the one that pushes.
        as_shown = after > before
        return {
            "step": {
                "count": curve.lobes,
                "angle": math.degrees(curve.start),
                "speed": [before, after],
                "free_angle": check.free_angle,
                "run": "clockwise" if as_shown == (self.hand == CLOCKWISE) else "anticlockwise",
                "as_shown": as_shown,
            }
        }

    def warnings(self, check: MeshCheck) -> tuple[str, ...]:
        step = self.figures(check)["step"]
        slow, fast = sorted(step["speed"])
        against = "" if step["as_shown"] else ", against the motion shown,"
        return (
            f"at the step the mate's speed jumps between {slow:.3g} and {fast:.3g} times the driver's, with a blow on "
            f"the step faces, and the teeth let go for {step['free_angle']:.0f}° of the driver; run the driver "
            f"{step['run']}{against} so that its step face pushes the mate across, and run it slowly",
        )


def _kept_teeth(tooling: Tooling, rolling: Rolling, curves: list[Centrode], side: int, first: float) -> list[_Kept]:
    """For the driver and the mate, if the driver's first place for a tooth is at that s."""
    pitch, length, lobes = tooling.pitch, rolling.curve.length, rolling.curve.lobes
    full: list[Layout] = []
    for curve, own_side, own_first in zip(curves, (side, -side), (first, pitch - first), strict=True):
        row = ToothRow("gear", curve, pitch, own_first, round(length / pitch), copies=1, endless=False)
        full.append(tooling.member("mate", row, own_side, Body(), partial(SteppedDisc, dip=0.0)).layout)
    k = int(rolling.curve.samples.r[0] < rolling.curve.samples.r[-1])  # the gear that is high at the start
    counts = lobes, round(lobes * rolling.ratio)
    start = clear_end(full[k], full[1 - k], at_start=True, lobes=counts[k])
    end = clear_end(full[1 - k], full[k], at_start=False, lobes=counts[1 - k])
    kept = [_Kept(start.high, length - end.low, start.dip), _Kept(start.low, length - end.high, end.dip)]
    return kept[:: -1 if k else 1]


def _member(
    tooling: Tooling, key: str, name: str, curve: Centrode, side: int, kept: _Kept, lobes: int, body: Body
) -> Member:
    count = round((kept.last - kept.first) / tooling.pitch) + 1
    if count < 2:
        raise ToothError("the teeth near the step would collide, and too few would be left without them")
    row = ToothRow(name, curve, tooling.pitch, kept.first, count, copies=lobes, endless=False)
    return tooling.member(key, row, side, body, partial(SteppedDisc, dip=kept.dip))
