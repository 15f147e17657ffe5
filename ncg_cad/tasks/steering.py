"""The carrier, the arm and the laws with which the tip comes nearest to a path, for gears of a given gentleness.

With the output's shaft at A and the arm W, both at an input angle of 0, the tip is at

    P(θ) = e^(-iθ) (A + W e^(-i h G(θ))),

where G is the train's law and h is 1 if it turns the arm clockwise. The distances between P and the path, both ways,
are made small together with the hardships of all pitch curves. They count as shares of their own present size, so the
same gain in per cent is worth the same hardship on any path. A path that gears can follow is then met exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # whose packages load on first use

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, dot, to_xy, unit_vector
from ncg_cad.base.polylines import LoopProjector, hausdorff_distance, resample_loop

from .descent import Batched, improved, without_misses
from .elbow import Guess, guesses
from .free import FreeLaw, waves
from .sharing import Given, Share, Sharing, ToSolve
from .task import Wanted

_HARMONICS = 24  # of the law
_FIRST_HARMONICS, _BLUR, _SLOWEST = 4, 120, 0.2  # of a first guess: in steps, and over its mean speed
_STEPS = 720  # of the carrier, at which the tip is held against the path
_PLACES = 360  # along the path, at which it is held against the tip
_NEAR_ENOUGH = 0.002  # mm
_MOST_STEPS, _FIRST_STEPS = 40, 6
_AS_SQUARES = 0.02  # figures so small count by their squares, and not by their eighth powers
_SETTLED = 0.004  # of the cost, which is an eighth power
_STEEPEST = 1.1  # the ease beyond which only the bends may grow, since the lean sets the pressure angle


class Layout(NamedTuple):
    """The output's shaft is at `fixed` + size × `free`. The stages whose sizes are not given make up `free`."""

    fixed: complex
    free: complex


class Steered(NamedTuple):
    shares: list[Share]
    size: float
    arm: complex
    error: float  # mm
    parameters: Array  # to go on from


@dataclass(frozen=True, eq=False)
class Steering:
    """The parameters are those of the sharing, and then the size's logarithm and the arm's x and y, over the reach."""

    wanted: Wanted  # as the carrier sees it
    stages: Sequence[Given | ToSolve]
    repeats: int
    hand: int
    layout: Layout
    near_enough: float  # mm

    def first(self, ease: float) -> Steered | None:
        """From the better of the first guesses; None if the path goes round the pivot in another way than the tip."""
        guessed = guesses(self._path, self.hand, round(1 / self.wanted.ratio))
        starts = (self._start(guess) for guess in guessed)
        tried = [self._settled(start, ease, _FIRST_STEPS) for start in starts if start is not None]
        return self.nearest(min(tried, key=self._error), ease) if tried else None

    def nearest(self, start: Array, ease: float) -> Steered:
        """With an `ease` of 1, pitch curves may be about as hard as ordinary teeth can bear."""
        best = self._settled(start, ease, _MOST_STEPS)
        size, arm = self._size_and_arm(best[None])
        return Steered(self._sharing.shares(best[:-3]), size.item(), arm.item(), self._error(best), best)

    @cached_property
    def _sharing(self) -> Sharing:
        return Sharing(FreeLaw(self.wanted, _HARMONICS), self.stages, self.repeats)

    @property
    def _path(self) -> Array:
        assert self.wanted.path is not None
        return self.wanted.path

    @cached_property
    def _reach(self) -> float:
        return float(np.abs(self._path).max())

    @cached_property
    def _to_path(self) -> LoopProjector:
        return LoopProjector(self._path)

    @cached_property
    def _places(self) -> Array:
        """A polygon's corners are among them."""
        return np.concatenate([resample_loop(self._path, _PLACES), self._path[: 60 * (len(self._path) <= 60)]])

    def _size_and_arm(self, parameters: Array) -> tuple[Array, Array]:
        """As columns, in mm."""
        size, x, y = parameters[:, -3:, None].swapaxes(0, 1)
        return self._reach * np.exp(size) / (abs(self.layout.free) or 1), self._reach * (x + 1j * y)

    def _tips(self, parameters: Array, steps: int = _STEPS) -> Array:
        """(trial, step)"""
        size, arm = self._size_and_arm(parameters)
        elbow = self._sharing.output(parameters, steps).angle[:, :steps]
        seen = self.layout.fixed + size * self.layout.free + arm * np.exp(-1j * self.hand * elbow)
        return seen * np.exp(-1j * TAU * np.arange(steps) / steps)

    def _error(self, parameters: Array) -> float:
        return hausdorff_distance(self._tips(parameters[None], 5 * _STEPS)[0], self._path)

    def _gaps_near(self, tip: Array) -> Callable[[Array], Array]:
        """The signed distances between the path and tips that are close to this one, both ways."""
        on_path, on_tip = self._to_path.project(tip), LoopProjector(tip, skip_subdivision=True).project(self._places)

        def gaps(tips: Array) -> Array:
            feet = (
                tips[:, on_tip.segment] * (1 - on_tip.fraction)
                + tips[:, (on_tip.segment + 1) % len(tip)] * on_tip.fraction
            )
            return np.hstack([dot(outwards, tips - on_path.point), dot(inwards, self._places - feet)])

        outwards, inwards = unit_vector(tip - on_path.point + 1e-12), unit_vector(self._places - on_tip.point + 1e-12)
        return gaps

    def _settled(self, now: Array, ease: float, most_steps: int) -> Array:
        for _ in range(most_steps):
            gaps = self._gaps_near((tips := self._tips(now[None]))[0])
            size = max(float(np.mean(gaps(tips) ** 8) ** (1 / 8)), self.near_enough, _NEAR_ENOUGH)
            nearby, anywhere = (self._figures(own, size, min(ease, _STEEPEST), ease) for own in (gaps, self._true_gaps))
            if (better := improved(anywhere, self._misses, now, nearby)) is None:
                break
            now = better.parameters
            if better.gain < _SETTLED:
                break
        return now

    def _true_gaps(self, tips: Array) -> Array:
        return np.vstack([self._gaps_near(tip)(tip[None]) for tip in np.nan_to_num(tips, posinf=0, neginf=0)])

    def _figures(self, gaps: Batched, size: float, lean_ease: float, bend_ease: float) -> Batched:
        def figures(parameters: Array) -> Array:
            hardships = self._sharing.hardships(parameters[:, :-3], lean_ease, bend_ease)
            return np.hstack([gaps(self._tips(parameters)) / size, hardships])

        return figures

    def _misses(self, parameters: Array) -> Array:
        return self._sharing.law.misses(parameters[:, : self._sharing.law.count])

    def _start(self, guess: Guess) -> Array | None:
        fixed, free = self.layout
        across = (fixed / unit_vector(np.array(free))).imag if free else 0.0
        along = np.sqrt(max(guess.radius**2 - across**2, 0)) - dot(unit_vector(np.array(free)), fixed)
        if free and along < 0.1 * guess.radius:
            raise DesignError(
                f"the path needs the last shaft about {guess.radius:.4g} mm from the first, and the stages that "
                f"have a size of their own already put it {abs(fixed):.4g} mm away",
                code="task-impossible",
                key="task",
                otherwise="make them smaller",
            )
        direction = float(np.angle(fixed + along * unit_vector(np.array(free))))
        # The elbow at even steps of the carrier, from where that points in the direction of the layout.
        theta = np.arange(_STEPS + 1) * TAU / _STEPS
        laps, rest = np.divmod(theta - direction - guess.carrier[0], TAU)
        elbow = np.interp(rest + guess.carrier[0], guess.carrier, guess.elbow) + laps * guess.elbow[-1]
        mean, window = guess.elbow[-1] / TAU, np.hanning(_BLUR)
        speed = np.convolve(np.tile(np.diff(elbow), 3), window / window.sum(), "same")[_STEPS:-_STEPS] / theta[1]
        series = 2 * waves(theta[:-1] / TAU, _HARMONICS) @ np.log(np.maximum(speed, _SLOWEST * mean)) / _STEPS
        series *= np.arange(len(series)) % _HARMONICS < _FIRST_HARMONICS
        law = np.concatenate([[np.log(mean)], series, np.zeros(self._sharing.count - len(series) - 1), np.zeros(3)])
        if (start := without_misses(self._misses, law)) is None:
            return None
        ahead = np.mean(elbow[:-1] - self._sharing.output(start[None], _STEPS).angle[0, :_STEPS])
        arm = guess.arm * np.exp(1j * (direction - self.hand * ahead))
        start = np.append(
            start[:-3], [np.log(along / self._reach) if free else 0, arm.real / self._reach, arm.imag / self._reach]
        )
        return self._in_step(start, np.interp(rest[:-1] + guess.carrier[0], guess.carrier, guess.points))

    def _in_step(self, now: Array, aims: Array) -> Array:
        """Bring the tip to the guess's own point at each step, by least squares.

        The nearest point may be on another branch, where the path is narrow or crosses itself.
        """
        for _ in range(_FIRST_STEPS):
            size = max(float(np.std(self._tips(now[None]) - aims)), _NEAR_ENOUGH) / _AS_SQUARES
            figures = self._figures(
                lambda tips: to_xy(tips - aims).reshape(len(tips), -1), size, 1 / _AS_SQUARES, 1 / _AS_SQUARES
            )
            if (better := improved(figures, self._misses, now)) is None:
                break
            now = better.parameters
        return now


def nearest_arm(path: Array, shaft: Array, turn: Array) -> complex:
    """For gears as they are: the arm whose tip, at `shaft` + arm × `turn`, comes nearest to the path."""
    to_path, places = LoopProjector(path), resample_loop(path, _PLACES)

    def error(arm: Sequence[float]) -> float:
        tip = shaft + complex(*arm) * turn
        gaps = [
            tip - to_path.project(tip).point,
            places - LoopProjector(tip, skip_subdivision=True).project(places).point,
        ]
        return float(np.mean(np.abs(np.concatenate(gaps)) ** 8) ** (1 / 8))

    arms = max(np.abs(path).max() - abs(shaft[0]), 1e-3) * np.exp(1j * np.arange(72) * TAU / 72)
    start = min(((arm.real, arm.imag) for arm in arms), key=error)
    simplex = np.add(start, 0.05 * abs(arms[0]) * np.eye(3, 2, -1))
    return complex(*scipy.optimize.minimize(error, start, method="Nelder-Mead", options={"initial_simplex": simplex}).x)
