"""The angle between the two gears of one shaft: lining up their keyways, and choosing the best phase."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from ncg_cad.base.errors import InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.parts.body.body import Body
from ncg_cad.spec import SoftDefault

from .chain import KinematicChain
from .stage import SolvedStage

_PHASE_SAMPLES = 180  # the number of phases in one turn that are tried before the best is refined


def frame_angle(stage: Stage, previous: SolvedStage) -> float:
    """Return the angle from the frame of a stage's driver to that of the previous mate, in degrees anticlockwise."""
    return previous.description.direction - stage.direction + (previous.output_rotation_sense or 0) * stage.phase


def align_keyway(stage: Stage, previous: SolvedStage) -> Body:
    """Return the driver's body, with its keyway or flat in line with that of the previous stage's mate on its shaft.

    The body is unchanged unless each gear has a shaped bore or a set screw. Raise InputError if the user gave a
    `key_angle` that is out of line.
    """
    driver_body, mate_body = stage.driver, previous.mate.body
    if not (driver_body.fixes_shaft_angle and mate_body.fixes_shaft_angle):
        return driver_body
    key_angle = ((mate_body.key_angle or 0.0) + frame_angle(stage, previous)) % 360
    is_given = not isinstance(driver_body.key_angle, SoftDefault)
    if (
        is_given
        and driver_body.key_angle is not None
        and abs((driver_body.key_angle - key_angle + 180) % 360 - 180) > 1e-6
    ):
        raise InputError(
            "this is out of line with the other gear on the same shaft; "
            f"leave it out, or use {format_number(round(key_angle, 9), 6)}",
            code="keys-conflict",
            key="driver.key_angle",
            value=format_number(driver_body.key_angle, 6),
        )
    return driver_body.replace(key_angle=key_angle)


def best_phase(chain: KinematicChain, index: int, *, largest: bool) -> tuple[float, float]:
    """Return the phase of one link, in degrees, that gives the largest or smallest swing of the ratio, and that swing.

    The swing is the train's largest ratio less its smallest. A grid search over one turn finds the best phase roughly,
    and Brent's bounded method refines it.
    """

    def cost(phase: float, per_turn: int) -> float:
        links = [link._replace(phase=phase) if k == index else link for k, link in enumerate(chain.links)]
        return (-1 if largest else 1) * float(np.ptp(replace(chain, links=links).ratio_range(per_turn)))

    step = TAU / _PHASE_SAMPLES
    costs = np.array([cost(k * step, 720) for k in range(_PHASE_SAMPLES)])
    grid_phase = step * np.argmax(costs <= costs.min() + 1e-7)  # the lowest of the phases that tie
    result = minimize_scalar(cost, bounds=(grid_phase - step, grid_phase + step), args=(2880,), options={"xatol": 1e-7})
    return round(math.degrees(result.x), 3) % 360, abs(float(result.fun))
