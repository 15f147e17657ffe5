"""The teeth of both gears of a pair."""

from dataclasses import dataclass

import numpy as np

from ..errors import ToothError
from ..numeric import Array
from .layout import Layout
from .relief import Relief, plan
from .surface import Surface, fit_surface
from .tips import Tips, fold_heights, refuse_stubs, settle

_LEAST_LAND = 0.02  # modules, where a point would come and go across the face
_RELIEF_LAND = 0.15  # modules, to carry the rounds that relieve the other gear's root


@dataclass(frozen=True)
class Teeth:
    """One repeat of one gear's teeth."""

    layout: Layout
    surface: Surface
    tips: Tips
    relief: Relief | None


def needs_relief(layouts: tuple[Layout, Layout]) -> bool:
    """Whether either gear is hollow anywhere, so that a rack could not cut it."""
    return any(layout.curve.hollow(layout.tolerance / 20) for layout in layouts)


def generate(layouts: tuple[Layout, Layout], ceilings: tuple[Array, Array] | None = None) -> tuple[Teeth, Teeth]:
    """`ceilings` limit the height of each tooth of a pair that needs relief."""
    rack = layouts[0].rack
    relieve = needs_relief(layouts) and not rack.arches
    tips = []
    for k, layout in enumerate(layouts):
        height = np.full(len(layout.numbers), layout.rack.addendum)
        if relieve:
            height = np.minimum(fold_heights(layout, False), ceilings[k] if ceilings else np.inf)
            refuse_stubs(layout, height)
        else:
            _refuse_tight(layout)
        land = _RELIEF_LAND if relieve else 0.0 if layout.trace.is_straight else _LEAST_LAND
        tips.append(settle(layout, height, land * rack.module))
    clearance = rack.dedendum - layouts[1].rack.addendum
    reliefs = [
        plan(layout, other, clearance) if relieve else None for layout, other in zip(layouts, tips[::-1], strict=True)
    ]
    driver, mate = (
        Teeth(layout, fit_surface(layout, own, relief), own, relief)
        for layout, own, relief in zip(layouts, tips, reliefs, strict=True)
    )
    return driver, mate


def _refuse_tight(layout: Layout) -> None:
    hollowest, sharpest = layout.curve.curvature_range
    rack = layout.rack
    if (tightness := max(sharpest * rack.dedendum, -hollowest * rack.addendum)) >= 1:
        radius = rack.dedendum / tightness
        raise ToothError(
            f"the {layout.name}'s pitch curve bends to a radius of {radius:.3g} mm, less than the depth of its teeth"
        )
