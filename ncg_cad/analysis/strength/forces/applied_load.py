"""A load as it acts on one machine: its value at each input angle, and the angles at which it must be rated.

An even grid of angles would step over a sharp peak. So the grid is joined by every input angle at which the output
passes a row of the load's table, a peak of its formula, or an end of the part of the stroke in which it acts.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, find_roots, round_down
from ncg_cad.loads.law import JUMP_OFFSET
from ncg_cad.mechanism.description.load import TOOL_INERTIA_KEYS, Load
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.tasks.crank import CrankTask
from ncg_cad.tasks.task import Movement

_ANGLES_PER_TURN, _MAX_ANGLES = 2880, 200_000  # of the even grid, by the turns of the fastest driver
_KNOTS_PER_TURN, _MAX_KNOTS = 6000, 60_000  # a load that has more is thinned to the peaks and troughs among them
_MAX_DISPLAY_STEPS, _DISPLAY_PEAK_TOLERANCE = (
    7200,
    1e-4,
)  # steps of a table or a plot; the share of a peak that they may miss
_MAX_PERIODS = 4000  # of a load that drifts against the gears; by then its peak has met every place on them


@dataclass(frozen=True, eq=False)
class AppliedLoad:
    """`phi` is always the input's angle in radians."""

    machine: Machine
    load: Load

    @property
    def is_on_rack(self) -> bool:
        return self.machine.mechanism.output_slides

    @property
    def is_varying(self) -> bool:
        """Whether the load, as it was given, changes through the cycle."""
        return self.load.law is not None and (not self.load.law.is_constant or self.load.acts in ("working", "steady"))

    @property
    def is_periodic(self) -> bool:
        """Whether the load starts again after its period. It does so by itself only on an output that goes round."""
        if (law := self.load.law) is None or law.is_against_position:
            return False
        return law.always_repeats or (self.machine.chain.is_endless and self._output_turns != 0)

    def crank_task_for(self, key: str) -> CrankTask:
        """The task whose tool the load's `key` acts on."""
        task = self.machine.options.task
        is_inertia = key in TOOL_INERTIA_KEYS
        if isinstance(task, CrankTask):
            if key == (right_key := task.inertia_key if is_inertia else task.load_keys[0]):
                return task
            output = f"the task's {task.tool} {'swings' if task.position_unit == '°' else 'slides'}"
        else:
            right_key = "output_inertia" if is_inertia else "output_torque"
            output = "the output is a shaft"
        meant_for = "a four-bar's rocker" if key.startswith("tool_") else "a rack or a ram"
        raise InputError(
            f"is for {meant_for}, and {output}; give `{right_key}`", code="keys-conflict", key=f"load.{key}"
        )

    def output_angle(self, phi: Array) -> Array:
        """The radians that the output has turned since an input angle of 0. For a rack, those of its pinion."""
        phi = np.append(phi, self.machine.chain.input_angle(None))
        if self.is_on_rack:
            angles = self.machine.chain.driver_angles(phi)[-1]
        else:
            angles = np.radians(self.machine.mechanism.motion(phi).angle[-1])
        return angles[:-1] - angles[-1]

    def argument(self, phi: Array) -> Array:
        """What the load is a function of: the output's angle, or the position of the rack or the tool."""
        if not (self.load.law and self.load.law.is_against_position):
            return self.output_angle(phi)
        if not self.is_on_rack:
            return self._tool_motion(phi).position
        travel = self.machine.chain.motion(np.append(phi, self.machine.chain.input_angle(None))).angle[-1]
        return travel[:-1] - travel[-1]

    def value(self, phi: Array) -> Array:
        """The load where it was given, in N·m or N. It is zero where it does not act."""
        if self.load.law is None:
            return np.full(len(phi), self.load.torque)
        return self.load.law.evaluate(self.argument(phi), self.is_periodic) * self._is_acting(phi)

    def output_load(self, phi: Array) -> Array:
        """N·m on the output's shaft, or kN on a rack. Either gives a power when multiplied by the output's speed."""
        load, mechanism = self.load, self.machine.mechanism
        if load.torque is not None:
            if self.machine.options.carrier and mechanism.speed_range[0] <= 0:
                raise InputError(
                    "the output stands still for a moment, where a steady torque at the input would load "
                    "it without bound; give the load where it is, as in "
                    f"output_torque = {round_down(load.torque, 2):g}",
                    key="load.torque",
                )
            return load.torque / len(mechanism.frames) / mechanism.motion(phi).speed[-1]
        if self.is_on_rack:
            if load.force is None or load.acts != "always":
                key, use = (load.key, "is that of a shaft") if load.force is None else ("acts", "is for a ram")
                raise InputError(
                    f"{use}, and the output is a rack; give a plain `force`, or `torque` at the input",
                    code="keys-conflict",
                    key=f"load.{key}",
                )
            return self.value(phi) / 1000
        if not load.is_at_tool:
            return self.value(phi)
        task = self.crank_task_for(load.key)
        lever = self._tool_motion(phi).speed
        return (
            self.value(phi) * task.si_per_unit * (task.working_sense * lever if load.acts == "one-way" else abs(lever))
        )

    @cached_property
    def rating_angles(self) -> Array:
        """Rising input angles until the motion and the load both repeat. They miss no peak or jump of the load."""
        start, end = self._cycle_range
        turns = max((end - start) / TAU * self.machine.chain.max_driver_speed, 1)
        grid = np.linspace(start, end, int(min(turns * _ANGLES_PER_TURN, _MAX_ANGLES)) + 1)
        if not (self.is_varying and (law := self.load.law)):
            return grid
        arguments = self.argument(grid)
        passes = max(np.abs(np.diff(arguments)).sum() / max(np.ptp(arguments), 1e-12), 1)  # a ram passes a row twice
        most = int(min(turns * _KNOTS_PER_TURN, _MAX_KNOTS) / passes) + 16
        found = _level_crossings(
            self.argument, grid, law.knots(arguments.min(), arguments.max(), self.is_periodic, most)
        )
        if self.load.acts == "steady" and not self.is_on_rack:
            ends = np.add.outer(self._steady_range, [-JUMP_OFFSET, JUMP_OFFSET]).ravel()
            found = np.append(found, _level_crossings(lambda phi: self._tool_motion(phi).position, grid, np.sort(ends)))
        # Each copy of a train on a carrier meets the same peaks earlier.
        copies = [(found - frame.phase) % end for frame in self.machine.mechanism.frames if frame.phase]
        return np.unique(np.concatenate([grid, found, *copies]))

    @cached_property
    def peak(self) -> float:
        """The largest size of the load that the output meets, in N·m or N."""
        return float(np.abs(self.value(self.rating_angles)).max())

    @property
    def mean(self) -> float:
        """The load's mean over the angle or the travel through which it acts, in N·m or N."""
        values = self.value(self.rating_angles)
        acts = self._is_acting(self.rating_angles)
        steps = np.abs(np.diff(self.argument(self.rating_angles))) * (acts[1:] & acts[:-1])
        return float(np.average((values[1:] + values[:-1]) / 2, weights=steps + 1e-300))

    def display_angles(self, per_turn: int, curves: Sequence[Array]) -> Array:
        """Input angles in degrees for a table or a plot of some `curves`, which are given at `angles`.

        They are even steps through the cycle, and any angle between them at which a curve has a higher peak or a
        deeper trough than the steps show.
        """
        even = self.machine.chain.display_angles(per_turn)
        degrees = np.degrees(self.rating_angles)
        if not self.is_varying:
            return even
        if degrees[-1] > even[-1] + 1e-6:  # the load's period is the longer
            steps = min(round((degrees[-1] - even[0]) / (even[1] - even[0])), _MAX_DISPLAY_STEPS)
            even = np.linspace(even[0], degrees[-1], steps + 1)
        step = np.clip(np.searchsorted(even, degrees) - 1, 0, len(even) - 2)
        extra = []
        first_of_step = np.flatnonzero(np.diff(step, prepend=-1))
        for curve in (sign * curve for curve in curves for sign in (1, -1)):
            at_steps = np.interp(even, degrees, curve)
            highest = np.lexsort([-curve, step])[first_of_step]
            shown = np.maximum(at_steps[:-1], at_steps[1:])[step[highest]]
            extra.append(degrees[highest[curve[highest] > shown + _DISPLAY_PEAK_TOLERANCE * np.abs(curve).max()]])
        return np.union1d(even, np.concatenate(extra))

    @property
    def origin_description(self) -> str | None:
        """Where the angle or the position of a varying load counts from, in words."""
        if (law := self.load.law) is None or law.is_constant:
            return None
        if self.is_on_rack:
            return (
                "the rack's position" if law.is_against_position else "the pinion's angle"
            ) + " at an input angle of 0"
        if law.is_against_position:
            return self.crank_task_for(self.load.key).position_origin
        task = self.machine.options.task
        if isinstance(task, CrankTask):
            return f"the crank's angle at an input angle of 0, {task.start_description}"
        return "the output's angle at an input angle of 0"

    def findings(self) -> list[Finding]:
        """What is in doubt about how the load was read, or about how it fits this machine."""
        if (law := self.load.law) is None:
            return []
        return [
            *law.findings,
            *law.range_findings(
                self.argument(self.rating_angles)[self._is_acting(self.rating_angles)], self.is_periodic
            ),
        ]

    @property
    def _output_turns(self) -> Fraction:
        """The output's net turns in one turn of the input."""
        of_output = self.machine.mechanism.superpositions[-1]
        return of_output.carrier + of_output.train * self.machine.chain.mean_speeds[-1]

    @property
    def _cycle_range(self) -> tuple[float, float]:
        """The range of the input after which the motion and the load both repeat."""
        load = self.load
        (start, end) = self.machine.chain.period
        if not self.machine.chain.is_endless:
            return start, end
        turns = round(end / TAU)
        if load.is_at_tool or any(
            getattr(load, key) for key in TOOL_INERTIA_KEYS
        ):  # the tool repeats with each turn of its crank
            turns = math.lcm(turns, self._output_turns.denominator)
        if load.law and not load.law.is_constant and self.is_periodic and self._output_turns:
            periods = abs(self._output_turns) * turns / Fraction(load.law.period / TAU).limit_denominator(36_000)
            turns *= min(periods.denominator, max(int(_MAX_PERIODS / periods), 1))
        return 0.0, TAU * turns

    def _tool_motion(self, phi: Array) -> Movement:
        """The tool's position, with its rates by the angle of the crank."""
        angle = self.output_angle(phi)
        return self.crank_task_for(self.load.key).tool_movement(Movement(angle, np.ones_like(angle), 0 * angle))

    @property
    def _steady_range(self) -> tuple[float, float]:
        if (steady := self.crank_task_for(self.load.key).steady) is None:
            raise InputError('the task has no `steady` part; use "working"', key="load.acts", value='"steady"')
        return steady

    def _is_acting(self, phi: Array) -> Array:
        """Whether the tool meets the load."""
        if self.load.acts in ("always", "one-way"):
            return np.full(len(phi), True)
        position, lever, _ = self._tool_motion(phi)
        if self.load.acts == "working":
            return lever * self.crank_task_for(self.load.key).working_sense > 0
        first, last = self._steady_range
        return (position >= min(first, last)) & (position <= max(first, last)) & (lever * (last - first) > 0)


def _level_crossings(function: Callable[[Array], Array], grid: Array, levels: Array) -> Array:
    """Every place at which a function passes one of some rising levels. It is monotonic between the grid's points."""
    levels_below = np.searchsorted(levels, function(grid))
    first = np.minimum(levels_below[1:], levels_below[:-1])
    counts = np.abs(np.diff(levels_below))
    if not len(step := np.repeat(np.arange(len(counts)), counts)):
        return np.empty(0)
    wanted = levels[first[step] + np.arange(len(step)) - (np.cumsum(counts) - counts)[step]]
    return find_roots(lambda place: function(place) - wanted, grid[step], grid[step + 1], JUMP_OFFSET / 10)
