"""The fixed rule that gives a clean drawing its pressure angle, where the drawing is matched exactly.

The rule and its tables must not change, since the mate of such a drawing may have been made already. It is overruled
only where the estimate in `standards` shows its result to be improbable.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .involute_fit import InvoluteGearModel
from .pitch_curve_fit import EXACT_FIT_TOLERANCE, FittedGear

_USUAL_ANGLES = (14.5, 20.0, 25.0, 30.0)  # degrees
# In mm: steps of 0.05 up to 1, of 0.125 up to 3 and of 0.25 up to 25, and the usual diametral pitches.
_USUAL_MODULES = np.concatenate([np.arange(2, 21) / 20, np.arange(9, 25) / 8, np.arange(13, 101) / 4])
_USUAL_MODULES = np.append(_USUAL_MODULES, 25.4 / np.array([*range(2, 13), 14, 16, 18, 20, 24, 32, 48, 64]))


class RuledModel(NamedTuple):
    model: InvoluteGearModel
    is_guess: bool  # whether the rule found neither a usual module nor full-depth teeth of a likely angle


def model_by_rule(gear: FittedGear, is_size_known: bool) -> RuledModel:
    """Return the first of these that fits a gear with symmetric teeth, which was fitted as a full-depth one.

    They are full-depth teeth of a usual angle; full-depth teeth of a usual module; other teeth of a usual angle and a
    usual module; full-depth teeth of a whole number of degrees; and other teeth of the nearest usual angle.
    """
    model, points, _ = gear
    residual = model.typical_residual(points)
    # The pitch radius r may be off by this fraction. Since the flanks fix r·cos α, that gives the tolerance of α.
    size_tolerance = 2 * residual * model.fourier_coefficients[0] + 2e-4
    degrees = float(np.degrees(model.pressure_angles[0]))
    angle_tolerance = np.degrees(size_tolerance / np.tan(model.pressure_angles[0]))

    def fit_with_angle(angle: float) -> InvoluteGearModel:
        return replace(model, pressure_angles=np.radians([angle, angle])).fit(points, "angles")

    def has_usual_module(candidate: InvoluteGearModel) -> bool:
        return is_size_known and bool(np.abs(_USUAL_MODULES / candidate.module - 1).min() < size_tolerance)

    nearest_angles = sorted(_USUAL_ANGLES, key=lambda angle: abs(angle - degrees))
    if abs(nearest_angles[0] - degrees) < angle_tolerance:
        return RuledModel(fit_with_angle(nearest_angles[0]), False)
    if has_usual_module(model):
        return RuledModel(model, False)
    candidates = [
        candidate
        for candidate in map(fit_with_angle, nearest_angles)
        if abs(candidate.addendum - 1) < 0.75
        and candidate.typical_residual(points) < 1.2 * residual + EXACT_FIT_TOLERANCE * model.module
    ]
    if usual := next(filter(has_usual_module, candidates), None):
        return RuledModel(usual, False)
    if abs(degrees - round(degrees)) < min(angle_tolerance, 0.06):
        return RuledModel(model, False)
    return RuledModel([*candidates, model][0], True)
