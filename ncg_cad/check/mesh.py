"""The mesh check of a pair, across the face and through the cycle."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..numeric import Array, unit
from ..splines.contour import Contour
from .contact import engagement
from .section import Mounting, Section

_POSES_PER_PITCH = 8
_BATCH = 256  # poses at once, which bounds the memory


@dataclass(frozen=True)
class MeshCheck:
    """What was measured on the finished outlines.

    penetration: the deepest overlap, mm, and `worst_angle`, the driver's angle there, degrees.
    backlash: least and most, mm along the pitch curve; `backlash_angle`: degrees at the mate.
    transmission_error: peak to peak, degrees at the mate, beyond the design's own backlash.
    standoff: the widest that the drive flanks stand apart beyond that backlash, mm.
    contact_ratio: least and most over the teeth; transverse, on the drive flank.
    """

    penetration: float
    worst_angle: float
    backlash: tuple[float, float]
    backlash_angle: tuple[float, float]
    transmission_error: float
    standoff: float
    contact_ratio: tuple[float, float]


@dataclass(frozen=True)
class Slice:
    driver: Contour
    mate: Contour
    advance: float = 0.0  # of the teeth along the pitch curve, from mid-face
    touching: bool = True  # whether the flanks are meant to touch in this section


def check_mesh(mounting: Mounting, slices: list[Slice]) -> MeshCheck:
    rolling, pitch = mounting.rolling, mounting.pitch
    count = _teeth_to_roll(mounting, slices)
    poses = max(_POSES_PER_PITCH * count, 48)
    phi = rolling.angle((np.arange(poses) + 0.37) * count * pitch / poses)
    teeth = min(count, int(slices[0].driver.tooth.max()))
    sections, ratios = [], []
    for cut in slices:
        times = engagement((cut.driver, cut.mate), rolling.centrodes, pitch, cut.advance, teeth, True)
        if cut.touching:
            ratios.append(np.maximum(times[:, 1] - times[:, 0], 0) / pitch)
        coast = engagement((cut.driver, cut.mate), rolling.centrodes, pitch, cut.advance, teeth, False)
        middles = (np.arange(teeth)[:, None] + 0.5) * pitch + cut.advance
        window = min(np.abs(np.hstack([times, coast]) - middles).max() / pitch, 4) + 0.75
        sections.append(Section(mounting, cut.driver, cut.mate, window))

    gaps = _Gaps(mounting, sections, phi)
    penetration, worst = max(gaps.deepest, *(section.deepest_corner(0, count * pitch) for section in sections))
    lag, looks = gaps.lag, [gaps]
    if gaps.excess.max() > 2 * mounting.tolerance:
        lag, looks = _lost_contact(mounting, sections, phi, gaps)
    return MeshCheck(
        penetration=max(penetration, 0.0),
        worst_angle=math.degrees(worst),
        backlash=_range(np.maximum(np.concatenate([look.play for look in looks]), 0)),
        backlash_angle=_range(np.degrees(np.maximum(np.concatenate([look.turn for look in looks]), 0))),
        transmission_error=math.degrees(max(lag.max(), 0) - min(lag.min(), 0)),
        standoff=max(0.0, *(float(look.excess.max()) for look in looks)),
        contact_ratio=_range(np.concatenate(ratios)),
    )


class _Gaps:
    """Per pose, the least over all sections. Rows of the tables are the drive and coast sides."""

    def __init__(self, mounting: Mounting, sections: list[Section], phi: Array, lag: Array | float = 0.0):
        rolling, reach = mounting.rolling, mounting.reach
        radius = rolling.distance - rolling.sense * rolling.radius(phi)
        play, excess = np.full((2, 2, len(phi)), reach)
        turn, late = np.broadcast_to(reach / radius, (2, 2, len(phi))).copy()
        self.deepest = (0.0, float(phi[0]))
        lags = np.broadcast_to(lag, phi.shape)
        for section, first in product(sections, range(0, len(phi), _BATCH)):
            found = section.approaches(phi[first : first + _BATCH], lags[first : first + _BATCH])
            found = found._replace(pose=found.pose + first)
            worst = found.gap.argmin()
            self.deepest = max(self.deepest, (float(-found.gap[worst]), float(phi[found.pose[worst]])))
            lever, slant = section.sides(phi, found)
            # A contact whose normal points at the mate's shaft cannot turn it.
            keep = (np.abs(lever) > 0.02 * radius[found.pose]) & (found.gap < reach)
            where = ((lever[keep] < 0).astype(int), found.pose[keep])
            gap, lever, slant = found.gap[keep], np.abs(lever[keep]), np.maximum(slant[keep], 0.02)
            spare = gap - mounting.backlash / 2 * slant
            for table, values in ((play, gap / slant), (turn, gap / lever), (excess, spare), (late, spare / lever)):
                np.minimum.at(table, where, values)
        self.play, self.turn, self.excess, self.lag = play.sum(axis=0), turn.sum(axis=0), excess[0], late[0]


def _lost_contact(mounting: Mounting, sections: list[Section], phi: Array, gaps: _Gaps) -> tuple[Array, list[_Gaps]]:
    """The lags and gaps where contact is lost, with their peaks, which are sharp, looked at closely."""

    def closed(phi: Array, lag: Array) -> Array:
        # A wide gap closes along a curve, so the mate is turned back and the gap measured again.
        for _ in range(3):
            lag = lag + _Gaps(mounting, sections, phi, lag).lag
        return lag

    wide = gaps.excess > 2 * mounting.tolerance
    lags, looks = [gaps.lag[~wide], closed(phi[wide], gaps.lag[wide])], [gaps]
    highest = np.union1d(np.argsort(lags[1])[-4:], np.argsort(gaps.excess[wide])[-4:])
    centres, step = phi[wide][highest], np.gradient(phi)[wide][highest]
    for _ in range(2):
        trials = centres[:, None] + step[:, None] * np.linspace(-1, 1, 9)
        near = _Gaps(mounting, sections, trials.ravel())
        lags.append(closed(trials.ravel(), near.lag))
        looks.append(near)
        centres, step = trials[np.arange(len(trials)), lags[-1].reshape(trials.shape).argmax(axis=1)], step / 4
    return np.concatenate(lags), looks


def _range(values: Array) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _teeth_to_roll(mounting: Mounting, slices: list[Slice]) -> int:
    """Every tooth of the larger gear; or one repeat, if the outlines themselves prove to repeat."""
    rolling = mounting.rolling
    teeth = [int(contour.tooth.max()) for contour in (slices[0].driver, slices[0].mate)]
    if not rolling.closed:
        return teeth[0]
    repeat = rolling.repeat(teeth[0])

    def repeats(contour: Contour, copies: int) -> bool:
        table = contour.coefficients
        if copies == 1 or len(table) % copies:
            return copies == 1
        following = np.roll(table, -len(table) // copies, axis=0)
        turn = np.exp(np.sign((following[0, 0] / unit(table[0, 0])).imag) * 2j * np.pi / copies)
        return bool(np.abs(following - table * turn).max() < mounting.tolerance / 100)

    same = all(repeats(cut.driver, teeth[0] // repeat) and repeats(cut.mate, teeth[1] // repeat) for cut in slices)
    return repeat if same else max(teeth)
