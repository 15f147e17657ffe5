"""Pictures of finite-element results."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ncg_cad.base.numeric import to_xy
from ncg_cad.mechanism.machine.machine import Component

from .plots import label_axes, subplot_grid
from .style import plot_style

if TYPE_CHECKING:
    from ncg_cad.analysis.strength.fem.elasticity import ToothField
    from ncg_cad.analysis.strength.fem.gear_body import BodyField
    from ncg_cad.analysis.strength.fem.loaded_contact import LoadedContact


@plot_style()
def root_stress_figure(fields: tuple["ToothField", "ToothField"], gears: Sequence[Component]) -> Figure:
    """The worst tooth of either gear; in 3D, the section through its peak and the stress across the face."""
    solid = fields[0].points.shape[1] == 3
    figure, axes = subplot_grid(1 + solid, 2, 4.0)
    for k, field in enumerate(fields):
        points = field.points
        cells = field.cells[:, :4]
        name = gears[k].name
        peak = points[field.root[field.principal[field.root].argmax()]]
        if solid:
            cells = np.vstack([cells, field.cells[:, 4:]])
            cells = cells[points[cells[:, 0], 2] == peak[2]]
            z = points[field.root, 2]
            stress = field.principal[field.root]
            axes[2 + k].plot(np.unique(z), [stress[z == level].max() for level in np.unique(z)], ".-", color="#333")
            axes[2 + k].set_ylim(bottom=0, top=1.1 * field.root_stress)
            label_axes(axes[2 + k], f"{name}: root stress across the face, MPa", "from mid-face, mm")
        triangles = np.vstack([cells[:, :3], cells[:, [0, 2, 3]]])
        # The point load makes a false peak on the flank, so the scale stops at the root's.
        values = np.clip(field.principal, 0, field.root_stress)
        shades = axes[k].tricontourf(
            *points[:, :2].T, triangles, values, np.linspace(0, field.root_stress, 21), cmap="turbo"
        )
        figure.colorbar(shades, ax=axes[k], format="%.3g", fraction=0.05)
        shown = points[np.unique(cells), :2]
        axes[k].plot(*peak[:2], "k+")
        axes[k].set_aspect("equal")
        axes[k].set(xlim=(shown[:, 0].min(), shown[:, 0].max()), ylim=(shown[:, 1].min(), shown[:, 1].max()))
        label_axes(axes[k], f"{name}, worst tooth: {field.root_stress:.4g} MPa", "x, mm", "y, mm")
    figure.subplots_adjust(right=0.92)
    return figure


@plot_style()
def body_stress_figure(fields: Sequence["BodyField | None"], gears: Sequence[Component]) -> Figure:
    """The tension along each edge of a whole section, with the force on the tooth where it does most harm."""
    solved = [(field, gear.name) for field, gear in zip(fields, gears, strict=True) if field]
    figure, every = subplot_grid(1, len(solved), 4.6)
    for axes, (field, name) in zip(every, solved, strict=True):
        lines = LineCollection(list(to_xy(field.edges)), array=field.tension, cmap="turbo", linewidths=2)
        figure.colorbar(axes.add_collection(lines), ax=axes, format="%.3g", fraction=0.05)
        axes.plot(*to_xy(np.array(field.loaded_at)), "kv", label="the force")
        axes.plot(
            *to_xy(field.edges[field.tension.argmax(), 1]), "ko", fillstyle="none", markersize=12, label="the peak"
        )
        axes.set_aspect("equal")
        axes.legend(framealpha=0.9, fontsize=8)
        label_axes(axes, f"{name}, with tooth {field.tooth} loaded: {field.tension.max():.4g} MPa", "x, mm", "y, mm")
    figure.subplots_adjust(right=0.92)
    return figure


@plot_style()
def contact_pressure_figure(contact: "LoadedContact") -> Figure:
    figure, every = subplot_grid((len(contact.flanks) + 2) // 3, min(len(contact.flanks), 3), 3.2)
    for axes, flank in zip(every, contact.flanks, strict=False):
        z = np.broadcast_to(flank.z[:, None], flank.across.shape)
        cells = (
            axes.scatter(
                z, flank.across, c=flank.pressure, marker="s", vmin=0, vmax=contact.peak_pressure, cmap="turbo"
            )
            if len(z) < 2
            else axes.pcolormesh(
                z,
                flank.across,
                flank.pressure,
                shading="gouraud",
                vmin=0,
                vmax=contact.peak_pressure,
                cmap="turbo",
                rasterized=True,
            )
        )
        figure.colorbar(cells, ax=axes, format="%.4g")
        label_axes(
            axes,
            f"Tooth {flank.tooth}: {100 * flank.share:.0f} % of the torque; MPa",
            "across the face, mm",
            "across the line of contact, mm",
        )
    for spare in every[len(contact.flanks) :]:
        spare.set_visible(False)
    return figure
