"""A load as it acts on one machine: its value at each input angle, and the angles at which it must be rated.

An even grid of angles would step over a sharp peak. So the grid is joined by every input angle at which the output
passes a knot of the load, which is a row of its table or a peak of its formula, or passes an end of the part of the
stroke in which the load acts.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, find_roots, round_down
from ncg_cad.loads.law import JUMP_OFFSET
from ncg_cad.mechanism.description.load import TOOL_INERTIA_KEYS, Load
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.tasks.crank import CrankTask
from ncg_cad.tasks.task import Movement

# The steps of the even grid of rating angles: for each turn of the fastest driver, and in all.
_ANGLES_PER_TURN, _MAX_ANGLES = 2880, 200_000
# The same limits for the load's knots. A load that has more is thinned to the peaks and troughs among them.
_KNOTS_PER_TURN, _MAX_KNOTS = 6000, 60_000
_MAX_DISPLAY_STEPS = 7200  # the most even steps in a table or a plot that is lengthened to the load's period
_DISPLAY_PEAK_TOLERANCE = 1e-4  # the fraction of a curve's largest value by which those steps may miss a peak
# The most periods that are rated of a load that drifts against the gears. By then its peak has met every place on them.
_MAX_PERIODS = 4000


@dataclass(frozen=True, eq=False)
class AppliedLoad:
    """A load together with the machine that it acts on. `phi` is always the input's angle, in radians."""

    machine: Machine
    load: Load

    @property
    def is_on_rack(self) -> bool:
        return self.machine.mechanism.output_slides

    @property
    def is_varying(self) -> bool:
        """Whether the load, as the user gave it, changes through the cycle or acts during only a part of it."""
        return self.load.law is not None and (not self.load.law.is_constant or self.load.acts in ("working", "steady"))

    @property
    def is_periodic(self) -> bool:
        """Whether the load starts again after its period.

        Unless its law says that it always repeats, it does so only on an output that goes round without end.
        """
        if (law := self.load.law) is None or law.is_against_position:
            return False
        return law.always_repeats or (self.machine.chain.is_endless and self._output_turns != 0)

    def crank_task_for(self, key: str) -> CrankTask:
        """Return the task whose tool a `key` of the load applies to, such as "force" or "tool_inertia".

        Raise InputError, and name the key to use instead, if the machine has no tool of that kind.
        """
        task = self.machine.options.task
        is_inertia = key in TOOL_INERTIA_KEYS
        if isinstance(task, CrankTask):
            if key == (right_key := task.inertia_key if is_inertia else task.load_keys[0]):
                return task
            actual_output = f"the task's {task.tool} {'swings' if task.position_unit == '°' else 'slides'}"
        else:
            right_key = "output_inertia" if is_inertia else "output_torque"
            actual_output = "the output is a shaft"
        meant_for = "a four-bar's rocker" if key.startswith("tool_") else "a rack or a ram"
        raise InputError(
            f"this key is for {meant_for}, but {actual_output}; give `{right_key}` instead",
            code="keys-conflict",
            key=f"load.{key}",
        )

    def output_angle(self, phi: Array) -> Array:
        """Return the radians that the output, or a rack's pinion, has turned since an input angle of 0."""
        phi = np.append(phi, self.machine.chain.input_angle(None))  # the last entry is the origin
        if self.is_on_rack:
            angles = self.machine.chain.driver_angles(phi)[-1]
        else:
            angles = np.radians(self.machine.mechanism.motion(phi).angle[-1])
        return angles[:-1] - angles[-1]

    def argument(self, phi: Array) -> Array:
        """Return what the load is a function of: the output's angle in radians, or the rack's or tool's position."""
        if not (self.load.law and self.load.law.is_against_position):
            return self.output_angle(phi)
        if not self.is_on_rack:
            return self._tool_motion(phi).position
        travel = self.machine.chain.motion(np.append(phi, self.machine.chain.input_angle(None))).angle[-1]
        return travel[:-1] - travel[-1]

    def value(self, phi: Array) -> Array:
        """Return the load at the place where the user gave it, in N·m or N. It is zero while it does not act."""
        if self.load.law is None:
            return np.full(len(phi), self.load.torque)
        return self.load.law.evaluate(self.argument(phi), self.is_periodic) * self._is_acting(phi)

    def output_load(self, phi: Array) -> Array:
        """Return the equivalent load on the output: a torque in N·m on a shaft, or a force in kN on a rack.

        Multiplied by the output's speed over the input's, either gives the torque in N·m that the input must supply.
        Copies of the train on a carrier share an input torque evenly. InputError is raised if the kind of load does not
        suit the output.
        """
        load, mechanism = self.load, self.machine.mechanism
        if load.torque is not None:
            if self.machine.options.carrier and mechanism.speed_range[0] <= 0:
                raise InputError(
                    "the output stands still for a moment, and a constant torque at the input would then load "
                    "it without bound; give the load at the output instead, as in "
                    f"output_torque = {format_number(round_down(load.torque, 2), 6)}",
                    key="load.torque",
                )
            return load.torque / len(mechanism.frames) / mechanism.motion(phi).speed[-1]
        if self.is_on_rack:
            if load.force is None or load.acts != "always":
                key, purpose = (load.key, "an output that turns") if load.force is None else ("acts", "a ram")
                raise InputError(
                    f"this key is for {purpose}, but the output is a rack; "
                    "leave it out, and give a `force` on the rack or a `torque` at the input",
                    code="keys-conflict",
                    key=f"load.{key}",
                )
            return self.value(phi) / 1000
        if not load.is_at_tool:
            return self.value(phi)
        # By virtual work, the lever of a load on the tool is the tool's travel per radian of the crank.
        task = self.crank_task_for(load.key)
        lever = self._tool_motion(phi).speed
        return (
            self.value(phi) * task.si_per_unit * (task.working_sense * lever if load.acts == "one-way" else abs(lever))
        )

    @cached_property
    def rating_angles(self) -> Array:
        """Rising input angles, in radians, until the motion and the load both repeat. They miss no peak or jump."""
        start, end = self._cycle_range
        driver_turns = max((end - start) / TAU * self.machine.chain.max_driver_speed, 1)
        grid = np.linspace(start, end, int(min(driver_turns * _ANGLES_PER_TURN, _MAX_ANGLES)) + 1)
        if not (self.is_varying and (law := self.load.law)):
            return grid
        arguments = self.argument(grid)
        # A knot gives an angle each time that it is passed, and a ram passes it on both strokes.
        passes_per_knot = max(np.abs(np.diff(arguments)).sum() / max(np.ptp(arguments), 1e-12), 1)
        max_knots = int(min(driver_turns * _KNOTS_PER_TURN, _MAX_KNOTS) / passes_per_knot) + 16
        knot_angles = _level_crossings(
            self.argument, grid, law.knots(arguments.min(), arguments.max(), self.is_periodic, max_knots)
        )
        if self.load.acts == "steady" and not self.is_on_rack:
            # The load jumps at each end of the steady part, so it is rated just before and just after that end.
            jump_positions = np.add.outer(self._steady_range, [-JUMP_OFFSET, JUMP_OFFSET]).ravel()
            knot_angles = np.append(
                knot_angles,
                _level_crossings(lambda phi: self._tool_motion(phi).position, grid, np.sort(jump_positions)),
            )
        # Each copy of a train on a carrier meets the same peaks earlier.
        copy_angles = [(knot_angles - frame.phase) % end for frame in self.machine.mechanism.frames if frame.phase]
        return np.unique(np.concatenate([grid, knot_angles, *copy_angles]))

    @cached_property
    def peak(self) -> float:
        """The largest magnitude that the load reaches in the cycle, in N·m or N."""
        return float(np.abs(self.value(self.rating_angles)).max())

    @property
    def mean(self) -> float:
        """The load's mean over the angle or the travel through which it acts, in N·m or N."""
        values = self.value(self.rating_angles)
        is_acting = self._is_acting(self.rating_angles)
        steps = np.abs(np.diff(self.argument(self.rating_angles))) * (is_acting[1:] & is_acting[:-1])
        return float(np.average((values[1:] + values[:-1]) / 2, weights=steps + 1e-300))

    def display_angles(self, per_turn: int, curves: Sequence[Array]) -> Array:
        """Return input angles in degrees for a table or a plot of some `curves`, which are given at `rating_angles`.

        They are even steps through the cycle, `per_turn` to a turn. If the load varies, an angle is added wherever a
        curve has a higher peak or a deeper trough between two steps than those steps show.
        """
        even_angles = self.machine.chain.display_angles(per_turn)
        rated_angles = np.degrees(self.rating_angles)
        if not self.is_varying:
            return even_angles
        if rated_angles[-1] > even_angles[-1] + 1e-6:  # the load's period is longer than the motion's
            step_count = min(
                round((rated_angles[-1] - even_angles[0]) / (even_angles[1] - even_angles[0])), _MAX_DISPLAY_STEPS
            )
            even_angles = np.linspace(even_angles[0], rated_angles[-1], step_count + 1)
        step_index = np.clip(np.searchsorted(even_angles, rated_angles) - 1, 0, len(even_angles) - 2)
        extra_angles = []
        step_starts = np.flatnonzero(np.diff(step_index, prepend=-1))  # the first rated angle within each step
        for curve in (sign * curve for curve in curves for sign in (1, -1)):  # a trough is a peak of the negative
            even_values = np.interp(even_angles, rated_angles, curve)
            peaks = np.lexsort([-curve, step_index])[step_starts]  # the index of the highest value within each step
            shown = np.maximum(even_values[:-1], even_values[1:])[step_index[peaks]]
            extra_angles.append(
                rated_angles[peaks[curve[peaks] > shown + _DISPLAY_PEAK_TOLERANCE * np.abs(curve).max()]]
            )
        return np.union1d(even_angles, np.concatenate(extra_angles))

    @property
    def origin_description(self) -> str | None:
        """Words for the place from which the load's angle or position counts, or None if the load is a constant."""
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
        """Return the doubts about how the load was read, and about whether its range fits this machine's motion."""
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
        """The output's mean net turns, seen from the ground, for one turn of the input."""
        superposition = self.machine.mechanism.superpositions[-1]
        return superposition.carrier + superposition.train * self.machine.chain.mean_speeds[-1]

    @property
    def _cycle_range(self) -> tuple[float, float]:
        """The range of input angles, in radians, after which the motion and the load both repeat."""
        load = self.load
        (start, end) = self.machine.chain.period
        if not self.machine.chain.is_endless:
            return start, end
        input_turns = round(end / TAU)
        # A tool's motion repeats only after whole turns of its crank.
        if load.is_at_tool or any(getattr(load, key) for key in TOOL_INERTIA_KEYS):
            input_turns = math.lcm(input_turns, self._output_turns.denominator)
        # Go on until the load has completed a whole number of periods too, or about `_MAX_PERIODS` of them.
        if load.law and not load.law.is_constant and self.is_periodic and self._output_turns:
            load_periods = (
                abs(self._output_turns) * input_turns / Fraction(load.law.period / TAU).limit_denominator(36_000)
            )
            input_turns *= min(load_periods.denominator, max(int(_MAX_PERIODS / load_periods), 1))
        return 0.0, TAU * input_turns

    def _tool_motion(self, phi: Array) -> Movement:
        """Return the tool's position, and its first two derivatives with respect to the crank's angle."""
        angle = self.output_angle(phi)
        return self.crank_task_for(self.load.key).tool_movement(Movement(angle, np.ones_like(angle), 0 * angle))

    @property
    def _steady_range(self) -> tuple[float, float]:
        """The tool's positions at the start and the end of the steady part. Without one, InputError is raised."""
        if (steady := self.crank_task_for(self.load.key).steady) is None:
            raise InputError(
                'the task has no `steady` part for the load to act in; use "working" instead',
                key="load.acts",
                value='"steady"',
            )
        return steady

    def _is_acting(self, phi: Array) -> Array:
        """Return whether the load acts at each input angle, according to its key `acts`."""
        if self.load.acts in ("always", "one-way"):
            return np.full(len(phi), True)
        position, velocity, _ = self._tool_motion(phi)
        if self.load.acts == "working":
            return velocity * self.crank_task_for(self.load.key).working_sense > 0
        start, end = self._steady_range
        return (position >= min(start, end)) & (position <= max(start, end)) & (velocity * (end - start) > 0)


def _level_crossings(function: Callable[[Array], Array], grid: Array, levels: Array) -> Array:
    """Return every x at which `function(x)` crosses one of the `levels`, which must be in rising order.

    The function must be monotonic between neighbouring points of the `grid`.
    """
    levels_below = np.searchsorted(levels, function(grid))
    # For each interval of the grid, find the first level that is crossed in it, and how many are crossed.
    first_level = np.minimum(levels_below[1:], levels_below[:-1])
    counts = np.abs(np.diff(levels_below))
    # For each crossing, find its interval and its level.
    if not len(interval := np.repeat(np.arange(len(counts)), counts)):
        return np.empty(0)
    crossed_levels = levels[first_level[interval] + np.arange(len(interval)) - (np.cumsum(counts) - counts)[interval]]
    return find_roots(lambda x: function(x) - crossed_levels, grid[interval], grid[interval + 1], JUMP_OFFSET / 10)
