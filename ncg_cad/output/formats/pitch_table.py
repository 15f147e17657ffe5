"""A stage's pitch curve as a table of angle and radius."""

from itertools import pairwise

import numpy as np

from ncg_cad.base.numeric import TAU
from ncg_cad.mechanism.solved.stage import SolvedStage

from .tables import columns_csv

_ROWS_PER_TURN = 1440


def pitch_radius_csv(stage: SolvedStage) -> bytes:
    """Return the driver's pitch curve as a CSV table of angle and radius, which a `polar` pitch curve can read.

    A step in the radius gets two rows with the same angle: one for the radius before it, and one for that after it.
    """
    curve = stage.transmission.curve
    # The boundaries are the angles between which the curve is continuous: the steps of all lobes, and its two ends.
    first_lobe_boundaries = [*curve.step_angles[:-1]] or [curve.start]
    lobe_count = curve.lobes if curve.step_angles else 1
    boundaries = [
        boundary + lobe * (curve.end - curve.start) for lobe in range(lobe_count) for boundary in first_lobe_boundaries
    ]
    boundaries.append(curve.start + TAU if curve.is_full_turn else curve.end)
    segment_angles = [
        np.linspace(start, end, 1 + max(round(_ROWS_PER_TURN * (end - start) / TAU), 16))
        for start, end in pairwise(boundaries)
    ]
    # Each segment's end radii are taken just inside it, so that they are on the correct side of a step.
    radii = [curve.radius(np.clip(phi, phi[0] + 1e-10, phi[-1] - 1e-10)) for phi in segment_angles]
    return columns_csv(
        {"angle (deg)": np.degrees(np.concatenate(segment_angles)), "radius (mm)": np.concatenate(radii)}
    )
