"""The plot of a sizing: the mass of the designs that last against their size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ncg_cad.base.numeric import round_down
from ncg_cad.base.palette import gear_hex_color

from .plots import label_axes, subplot_grid
from .sizing import design_title, format_size
from .style import plot_style

MassAndBox = tuple[float, list[float]]  # in kg, and the three sides in mm
_MARKERS = {"lightest": "o", "smallest": "s", "most margin": "D"}


@plot_style()
def sizing_figure(report: dict[str, Any], checked: Sequence[MassAndBox]) -> Figure:
    """Return the plot, whose size is the length of the swept box along the line of centres.

    checked: the designs that were checked in full and last, whether or not they fit.
    """
    figure, (axes,) = subplot_grid(1, 1, 5.5)
    axes.plot(*np.array([(box[0], mass) for mass, box in checked]).T, ".", color="0.35", label="checked, and lasts")
    for design in report["designs"]:
        k, safety_factor = list(_MARKERS).index(design["labels"][0]), round_down(design["safety_factor"], 3)
        label = f"{design_title(design)}: {format_size(design['size'])} mm, safety factor {safety_factor:.2f}"
        style = {"color": gear_hex_color(k), "markersize": 11, "fillstyle": "none", "markeredgewidth": 2}
        axes.plot(design["size"][0], design["mass"], _MARKERS[design["labels"][0]], label=label, **style)
    if (length := report["within"][0]) and length < 1.5 * axes.get_xlim()[1]:
        axes.axvline(length, color=gear_hex_color(3), linestyle="--", label="the length of the box")
    label_axes(axes, "Mass against size", "swept length along the line of centres, mm", "mass, kg")
    axes.legend(frameon=False, fontsize=9)
    return figure
