"""Pictures of the finite-element results: the stress in a tooth's root and a gear's body, and the flank pressure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import to_xy
from ncg_cad.mechanism.machine.machine import Component

from .plots import label_axes, plain_tick_formatter, subplot_grid
from .style import plot_style

if TYPE_CHECKING:
    from ncg_cad.analysis.strength.fem.elasticity import ToothField
    from ncg_cad.analysis.strength.fem.gear_body import BodyField
    from ncg_cad.analysis.strength.fem.loaded_contact import LoadedContact


@plot_style()
def root_stress_figure(fields: tuple["ToothField", "ToothField"], gears: Sequence[Component]) -> Figure:
    """Return a contour plot of the largest principal stress in the worst tooth of the driver, and one for the mate.

    A 3D model is shown in the section through its peak, and a further plot gives its root stress across the face.
    """
    is_3d = fields[0].points.shape[1] == 3
    figure, axes = subplot_grid(1 + is_3d, 2, 4.0)
    for k, field in enumerate(fields):
        points = field.points
        quads = field.cells[:, :4]
        name = gears[k].name
        peak_point = points[field.root[field.principal[field.root].argmax()]]
        if is_3d:
            # Of the two end faces of all hexahedra, keep those that lie in the section through the peak.
            quads = np.vstack([quads, field.cells[:, 4:]])
            quads = quads[points[quads[:, 0], 2] == peak_point[2]]
            z = points[field.root, 2]
            fillet_stress = field.principal[field.root]
            axes[2 + k].plot(
                np.unique(z), [fillet_stress[z == level].max() for level in np.unique(z)], ".-", color="#333"
            )
            axes[2 + k].set_ylim(bottom=0, top=1.1 * field.root_stress)
            label_axes(axes[2 + k], f"{name}: root stress across the face, MPa", "from mid-face, mm")
        triangles = np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
        # The point load makes a false peak on the flank, so the scale stops at the root stress.
        clipped_stress = np.clip(field.principal, 0, field.root_stress)
        contours = axes[k].tricontourf(
            *points[:, :2].T, triangles, clipped_stress, np.linspace(0, field.root_stress, 21), cmap="turbo"
        )
        figure.colorbar(contours, ax=axes[k], format=plain_tick_formatter(3), fraction=0.05)
        section_points = points[np.unique(quads), :2]
        axes[k].plot(*peak_point[:2], "k+")
        axes[k].set_aspect("equal")
        axes[k].set(
            xlim=(section_points[:, 0].min(), section_points[:, 0].max()),
            ylim=(section_points[:, 1].min(), section_points[:, 1].max()),
        )
        label_axes(axes[k], f"{name}, worst tooth: {format_number(field.root_stress)} MPa", "x, mm", "y, mm")
    figure.subplots_adjust(right=0.92)
    return figure


@plot_style()
def body_stress_figure(fields: Sequence["BodyField | None"], gears: Sequence[Component]) -> Figure:
    """Return a picture of the tension along the edges of each gear's section. A gear whose field is None is left out.

    The force acts on the tooth at which it causes the highest stress.
    """
    named_fields = [(field, gear.name) for field, gear in zip(fields, gears, strict=True) if field]
    figure, all_axes = subplot_grid(1, len(named_fields), 4.6)
    for axes, (field, name) in zip(all_axes, named_fields, strict=True):
        edge_lines = LineCollection(list(to_xy(field.edges)), array=field.tension, cmap="turbo", linewidths=2)
        figure.colorbar(axes.add_collection(edge_lines), ax=axes, format=plain_tick_formatter(3), fraction=0.05)
        axes.plot(*to_xy(np.array(field.loaded_at)), "kv", label="point of load")
        axes.plot(
            *to_xy(field.edges[field.tension.argmax(), 1]), "ko", fillstyle="none", markersize=12, label="peak stress"
        )
        axes.set_aspect("equal")
        axes.legend(framealpha=0.9, fontsize=8)
        label_axes(
            axes, f"{name}, with tooth {field.tooth} loaded: {format_number(field.tension.max())} MPa", "x, mm", "y, mm"
        )
    figure.subplots_adjust(right=0.92)
    return figure


@plot_style()
def contact_pressure_figure(contact: "LoadedContact") -> Figure:
    """Return a map of the contact pressure on each of the driver's loaded flanks, all with the same colour scale."""
    figure, all_axes = subplot_grid((len(contact.flanks) + 2) // 3, min(len(contact.flanks), 3), 3.2)
    for axes, flank in zip(all_axes, contact.flanks, strict=False):
        z = np.broadcast_to(flank.z[:, None], flank.across.shape)
        color_scale = {"vmin": 0, "vmax": contact.peak_pressure, "cmap": "turbo"}
        if len(z) < 2:  # A contact in a single slice of the face has no area to shade, so its cells are drawn as dots.
            pressure_map = axes.scatter(z, flank.across, c=flank.pressure, marker="s", **color_scale)
        else:
            pressure_map = axes.pcolormesh(
                z, flank.across, flank.pressure, shading="gouraud", rasterized=True, **color_scale
            )
        figure.colorbar(pressure_map, ax=axes, format=plain_tick_formatter())
        label_axes(
            axes,
            f"Pressure, MPa: tooth {flank.tooth}, {100 * flank.share:.0f} % of torque",
            "across the face, mm",
            "across the line of contact, mm",
        )
    for unused_axes in all_axes[len(contact.flanks) :]:
        unused_axes.set_visible(False)
    return figure
