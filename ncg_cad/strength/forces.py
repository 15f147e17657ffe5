"""The torque on each stage through the cycle, and how the teeth share it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.engagement import Engagement, Touch, engage
from ..errors import DesignError
from ..model.load import Load
from ..model.pair import Pair
from ..model.train import Train
from ..numeric import TAU, Array, cross


def driver_torques(train: Train, load: Load, phi: Array) -> Array:
    """(stage, angle) in N·mm: the input torque passed on, and what speeds up all that follows."""
    motion = train._chain.motion(phi)
    inertia = np.zeros(len(motion.speed))
    for mount in train._mounts if load.speed else ():
        inertia[mount.shaft] += mount.gear.mass_properties(train.density).inertia * 1e-6
    inertia[-1] += load.output_inertia
    power = inertia[:, None] * motion.acceleration * (load.speed * TAU / 60) ** 2 * motion.speed
    downstream = np.cumsum(power[::-1], axis=0)[::-1][1:]
    return 1000 * (load.torque + downstream) / motion.speed[:-1]


def tooth_forces(train: Train, load: Load, phi: Array) -> list[Array]:
    """Per stage, the transverse force in N along the drive flanks' normal at the pitch point."""
    forces = []
    for pair, own, torque in zip(
        train.pairs, train._chain.driver_angles(phi), driver_torques(train, load, phi), strict=True
    ):
        rolling = pair._stage.rolling
        pressure = np.arctan(np.tan(np.radians(pair.pressure_angle[0])) * pair.trace.transverse_factor)
        base, tangent = rolling.curve.centrode.at(rolling.curve.arc(own))
        forces.append(torque / np.maximum(np.abs(cross(base, tangent * np.exp(1j * pressure))), 0.1 * np.abs(base)))
    return forces


@dataclass(frozen=True)
class Duty:
    """One stage under load, over one repeat of its teeth."""

    pair: Pair
    load: Load
    s: Array  # rising through one repeat
    torques: Array  # the largest that the driver carries at each s
    least_torque: float

    def torque(self, s: Array) -> Array:
        return np.interp(s, self.s, self.torques, period=self.length if self.closed else None)

    @property
    def closed(self) -> bool:
        return self.pair._stage.rolling.curve.endless

    @property
    def length(self) -> float:
        stage = self.pair._stage
        return stage.layouts[0].repeat * stage.circular_pitch

    @cached_property
    def heights(self) -> Array:
        """The middles of equal slices of the face, or of a herringbone's upper half."""
        stage = self.pair._stage
        if stage.trace.is_straight or stage.trace.has_point_contact:
            return np.zeros(1)
        edges = np.linspace(*stage.trace.face(stage.face), 26 + 8 * int(stage.overlap_ratio))
        return (edges[1:] + edges[:-1]) / 2

    @property
    def face(self) -> float:
        """The width that carries load."""
        stage = self.pair._stage
        return float(np.ptp(stage.trace.face(stage.face))) * (1 + stage.trace.has_halves)

    @cached_property
    def engagement(self) -> Engagement:
        return engage(self.pair, self.heights)

    def carrying(self, s: Array) -> Array:
        """The width of flank in contact, summed over the teeth; at least one slice, as a corner then carries."""
        both, width = self.engagement, self.face / len(self.heights)
        ends = [np.sort(x.ravel()) for x in (both.start, both.end)]
        if self.closed:
            reach = int((ends[1][-1] - ends[0][0]) / self.length) + 2
            at = (s % self.length)[..., None] + self.length * np.arange(-reach, reach + 1)
        else:
            at = s[..., None]
        return width * np.maximum((np.searchsorted(ends[0], at) - np.searchsorted(ends[1], at)).sum(axis=-1), 1)

    def force(self, s: Array, touch: Touch) -> Array:
        """The transverse normal force, in N, if this contact carried all of the torque."""
        rolling = self.pair._stage.rolling
        base, tangent = rolling.curve.centrode.at(s)
        lever = np.abs(cross(base, rolling.curve.centrode.turned(touch.facing, tangent)))
        # A cycloid's force can point straight at the shaft, where the next tooth must take over.
        return self.torque(s) / np.maximum(lever, 0.1 * np.abs(base))

    def tooth(self, k: int, n: int) -> tuple[int, complex]:
        """Gear k's tooth in pair of flanks n, and the turn that carries the pair's points onto it."""
        if k == 0 or not self.closed:
            return n + 1, 1
        if n:
            return n, 1
        # The mate's tooth before the first is the same as the last of the repeat.
        layout = self.pair._stage.layouts[1]
        first, last = layout.curve.at(np.array([0.0, self.length]))[1]
        return layout.repeat, complex(last / first)

    def single_contact(self) -> tuple[Array, Array]:
        """Per pair of flanks, the s of the highest point of single contact on the driver and on the mate."""
        both = self.engagement
        start, end = (both.grouped(x)[:, len(self.heights) // 2, 0] for x in (both.start, both.end))
        if self.pair._stage.layouts[0].rack.arches:
            # The force on an arch's crown points along the tooth; it bends most half-way up.
            return start + 0.75 * (end - start), start + 0.25 * (end - start)
        around = self.length if self.closed else np.inf
        following, leading = np.append(start[1:], start[0] + around), np.append(end[-1] - around, end[:-1])
        return np.clip(following, start, end), np.clip(leading, start, end)


def duties(train: Train, load: Load) -> list[Duty]:
    chain, found = train._chain, []
    phi = chain.samples(2880)
    for k, (pair, own, torque) in enumerate(
        zip(train.pairs, chain.driver_angles(phi), driver_torques(train, load, phi), strict=True)
    ):
        stage = pair._stage
        if torque.max() <= 0:
            raise DesignError(f"stage {k + 1}: never drives, since its inertia outweighs load.torque; raise that")
        length, s = stage.layouts[0].repeat * stage.circular_pitch, stage.rolling.curve.arc(own)
        bins = 16 * min(stage.layouts[0].repeat, 45)
        index = np.round((s % length if stage.rolling.curve.endless else s) / length * bins).astype(int)
        most = np.full(bins + 1, -np.inf)
        np.maximum.at(most, index % bins if stage.rolling.curve.endless else index, np.abs(torque))
        seen = np.flatnonzero(np.isfinite(most))
        found.append(Duty(pair, load, seen * length / bins, most[seen], float(torque.min())))
    return found
