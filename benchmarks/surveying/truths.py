"""What a design is meant to be: a curve in closed form, and its motion by plain quadrature."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from .dice import Dice, Table

TAU = 2 * np.pi
HAIR = 1e-9  # radians by which a lobe keeps off its jumps
Function = Callable[[np.ndarray], np.ndarray]
Side = Literal["beside", "ring", "rack"]


def evaluated(formula: str) -> Function:
    """Return one of the survey's own formulas as a function, which Python evaluates."""
    code = compile(formula.replace("°", "*pi/180").replace("if(", "where(").replace("^", "**"), "formula", "eval")
    return lambda phi: eval(code, vars(np) | {"phi": phi}) + 0 * phi


@dataclass(frozen=True)
class Shape:
    """A pitch curve of any size."""

    radius: str
    lobes: int = 1
    jumps: tuple[float, ...] = ()  # degrees, within the first turn
    keys: Callable[[float], Table] | None = None  # of its named kind, at a scale
    motion: str = ""  # of the mate, where that has a closed form


@dataclass(frozen=True)
class Rolling:
    """A driver and its mate. `ends` are those of the driver's smooth pieces, over one turn or over a sector."""

    radius: Function
    ends: tuple[float, ...]
    turns: float = 1.0
    side: Side = "beside"
    is_sector: bool = field(default=False, kw_only=True)

    @cached_property
    def _grid(self) -> np.ndarray:
        """The sample angles, with the shape (piece, sample)."""
        return np.array([np.linspace(a + HAIR, b - HAIR, 4001) for a, b in pairwise(self.ends)])

    def _running_total(self, rates: np.ndarray) -> np.ndarray:
        totals = cumulative_simpson(rates, x=self._grid, initial=0) + HAIR * rates[:, :1]
        return totals + np.append(0, np.cumsum(totals[:-1, -1] + HAIR * rates[:-1, -1]))[:, None]

    @cached_property
    def length(self) -> float:
        r = self.radius(self._grid)
        slopes = np.array([np.gradient(radii, phi, edge_order=2) for radii, phi in zip(r, self._grid, strict=True)])
        return float(self._running_total(np.hypot(r, slopes))[-1, -1])

    @cached_property
    def distance(self) -> float:
        r, sweep = self.radius(self._grid), np.ptp(self.ends) / self.turns
        if self.side == "rack":
            return 0.0
        sign, min_distance = (1, 1e-9) if self.side == "ring" else (-1, 1.0001 * r.max())
        return brentq(
            lambda a: self._running_total(r / (a + sign * r))[-1, -1] - sweep, min_distance, 99 * r.max(), xtol=1e-13
        )

    def _within(self, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of full turns that have passed, and the angle reduced to the first turn."""
        laps = 0 * phi if self.is_sector else np.floor((phi - self.ends[0]) / TAU)
        return laps, phi - TAU * laps

    def speed(self, phi: np.ndarray) -> np.ndarray:
        r = self.radius(self._within(phi)[1])
        return r if self.side == "rack" else r / (self.distance + (r if self.side == "ring" else -r))

    @cached_property
    def _motion(self) -> CubicHermiteSpline:
        speeds = self.speed(self._grid)
        return CubicHermiteSpline(self._grid.ravel(), self._running_total(speeds).ravel(), speeds.ravel())

    def motion(self, phi: np.ndarray) -> np.ndarray:
        """Return the mate's angle in radians, or a rack's travel in mm, counted from the first end."""
        laps, phi = self._within(phi)
        return self._motion(np.clip(phi, *self._grid.ravel()[[0, -1]])) + laps * self._motion(self._grid[-1, -1])

    def scaled(self, factor: float) -> "Rolling":
        return replace(self, radius=lambda phi: factor * self.radius(phi))

    def onward(self, lead_angle: float, side: Side) -> "Rolling":
        """Return the mate as the driver of a further gear, whose pitch point is `lead_angle` radians further on."""
        phi = self._grid.ravel()
        angle_of = CubicHermiteSpline(self.motion(phi), phi, 1 / self.speed(phi))
        ends = self.motion(np.array(self.ends)) - self.motion(np.zeros(1)) - lead_angle

        def radius(psi: np.ndarray) -> np.ndarray:
            passed = (psi - ends[0]) % np.ptp(ends)
            piece = np.searchsorted(ends[1:-1] - ends[0], passed)
            return self.distance - self.radius(np.clip(angle_of(passed), self._grid[piece, 0], self._grid[piece, -1]))

        repeats = round(self.turns)
        all_ends = np.append(np.add.outer(np.arange(repeats) * np.ptp(ends), ends[:-1]), ends[0] + TAU)
        return Rolling(radius, tuple(all_ends), side=side)


def rolling(shape: Shape, turns: float, side: Side, span: tuple[float, float] | None = None) -> Rolling:
    jumps = shape.jumps or (0.0,)
    ends = np.radians(span or (*jumps, jumps[0] + 360))
    return Rolling(evaluated(shape.radius), tuple(ends), turns, side, is_sector=bool(span))


def orbit(sun: Function, planet: float, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a planet touches the sun at its own angles `theta`: how far the sun has turned, and the planet's centre.

    The two pitch points of a free planet are in line with the sun's axis, and the ring leans as much as the sun does.
    """
    r = sun(theta)
    slope = (sun(theta + 1e-6) - sun(theta - 1e-6)) / 2e-6
    lean = np.arctan(slope / r)
    across = 2 * planet * np.cos(lean)  # from one pitch point to the other
    round_ring = (r - across * np.gradient(lean, theta, edge_order=2)) / (r + across)
    carried = cumulative_simpson(round_ring, x=theta, initial=0)
    return theta + carried, (r + planet * np.exp(-1j * lean)) * np.exp(-1j * carried)


def closing_sun(lobes: int, sun_teeth: int, planet_teeth: int, ring_teeth: int) -> Shape:
    def shortfall(eccentricity: float) -> float:
        sun = rolling(ellipse(eccentricity, lobes), 1, "rack")
        turned, _ = orbit(sun.radius, planet_teeth * sun.length / sun_teeth / TAU, np.linspace(0, TAU, 20_001))
        return turned[-1] / TAU - 1 - sun_teeth / ring_teeth

    deeper = next(e for e in np.arange(0.004, 0.5, 0.004) if shortfall(float(e)) < 0)
    shape = ellipse(brentq(shortfall, deeper - 0.004, deeper), lobes)
    return replace(shape, keys=lambda _: {"kind": "ellipse", "lobes": lobes})


def ellipse(e: float, lobes: int = 1) -> Shape:
    keys = {"kind": "ellipse", "eccentricity": e, "lobes": lobes}
    return Shape(f"{1 - e**2!r}/(1 - {e!r}*cos({lobes}*phi))", lobes, keys=lambda scale: keys | {"a": scale})


def _waves(dice: Dice, lobes: int) -> tuple[str, str]:
    """Return the formulas of a sum of waves about a mean of 1, and of its integral."""
    orders = lobes * dice.rng.choice([1, 2, 3], dice.whole(1, 3), replace=False)
    terms = [(round(dice.between(0.03, 0.45) / k / len(orders), 4), k, dice.whole(0, 359)) for k in orders]
    return (
        "1" + "".join(f" + {size}*cos({k}*phi + {lead}°)" for size, k, lead in terms),
        "phi" + "".join(f" + {size}/{k}*(sin({k}*phi + {lead}°) - sin({lead}°))" for size, k, lead in terms),
    )


def _levels(dice: Dice) -> Shape:
    jumps = dice.one_of((0, dice.whole(110, 250)), (0, dice.whole(100, 140), dice.whole(220, 260)))
    levels = dice.rng.permutation([1, dice.between(1.25, 1.35), dice.between(1.6, 1.8)]).tolist()
    formula, rise = str(levels[0]), dice.one_of(0, 0.02, -0.02)
    for jump, level in zip(jumps[1:], levels[1:], strict=False):
        formula = f"if(phi < {jump}°, {formula}, {level} + {rise}*(phi - {jump}°))"
    return Shape(formula, jumps=jumps)


def _spiral(dice: Dice) -> Shape:
    lobes = dice.one_of(1, 1, 1, 2, 3)
    growth = round(dice.between(1.3, 4) ** (dice.one_of(1, 1, -1) / lobes), 4)
    keys, each = {"kind": "spiral", "growth": growth, "lobes": lobes}, 360 // lobes
    formula = f"{growth}^(mod(phi, {each}°)/({each}°))"
    return Shape(formula, lobes, tuple(range(0, 360, each)), lambda scale: keys | {"radius": scale})


def shape_named(name: str, dice: Dice, turns: float = 1.0, side: Side = "beside") -> Shape:
    lobes, strength = dice.one_of(1, 1, 2, 3, 4), dice.between(0.05, 1)
    match name:
        case "round":
            return Shape("1", keys=lambda scale: {"kind": "circle", "radius": scale})
        case "ellipse":
            return ellipse(round(strength * (0.7 if lobes == 1 else 0.4 / lobes), 4), lobes)
        case "oval":
            b = round(1 - 0.55 * strength, 4)
            formula = f"2*{b}/(1 + {b} - (1 - {b})*cos(2*phi))"
            return Shape(formula, 2, keys=lambda scale: {"kind": "oval", "a": scale, "b": b * scale})
        case "eccentric":
            e = round(strength / 2, 4)
            formula = f"sqrt(1 - ({e}*sin(phi))^2) + {e}*cos(phi)"
            return Shape(formula, keys=lambda scale: {"kind": "eccentric", "radius": scale, "offset": e * scale})
        case "waves":
            return Shape(_waves(dice, lobes)[0], lobes)
        case "law":
            speed, motion = _waves(dice, lobes)
            radius = {"rack": speed, "ring": f"({speed})/({turns} - ({speed}))"}
            return Shape(radius.get(side, f"({speed})/({turns} + {speed})"), lobes, motion=f"({motion})/{turns}")
    return _spiral(dice) if name == "spiral" else _levels(dice)
