"""How the two gears of one shaft stand to each other."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import TAU
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.parts.body.body import Body

from .chain import KinematicChain
from .stage import SolvedStage

_PHASE_SAMPLES = 180


def align_keyway(stage: Stage, before: SolvedStage) -> Body:
    """The driver's body, with its keyway or flat in line with that of the mate on its shaft."""
    own, other = stage.driver, before.mate.body
    if not (own.fixes_shaft_angle and other.fixes_shaft_angle):
        return own
    turned = before.description.direction - stage.direction + (before.mate_rotation_sense or 0) * stage.phase
    angle = ((other.key_angle or 0.0) + turned) % 360
    if own.key_angle is not None and abs((own.key_angle - angle + 180) % 360 - 180) > 1e-6:
        raise InputError(
            f"is out of line with the other gear on its shaft; leave it out, or use {angle:g}",
            code="keys-conflict",
            key="driver.key_angle",
            value=f"{own.key_angle:g}",
        )
    return own.replace(key_angle=angle)


def best_phase(chain: KinematicChain, index: int, *, largest: bool) -> tuple[float, float]:
    """The phase of one link, in degrees, that gives the largest or smallest swing of the ratio; and that swing."""

    def cost(phase: float, per_turn: int) -> float:
        links = [link._replace(phase=phase) if k == index else link for k, link in enumerate(chain.links)]
        return (-1 if largest else 1) * float(np.ptp(replace(chain, links=links).ratio_range(per_turn)))

    step = TAU / _PHASE_SAMPLES
    costs = np.array([cost(k * step, 720) for k in range(_PHASE_SAMPLES)])
    first = step * np.argmax(costs <= costs.min() + 1e-7)  # the lowest of phases that tie
    best = minimize_scalar(cost, bounds=(first - step, first + step), args=(2880,), options={"xatol": 1e-7})
    return round(math.degrees(best.x), 3) % 360, abs(float(best.fun))
