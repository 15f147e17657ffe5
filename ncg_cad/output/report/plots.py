"""Plots of the motion, the meshing and the strength.

Values are rounded before they are plotted, or an axis would magnify the rounding errors of a constant value.
"""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import FuncFormatter, LogFormatter

from ncg_cad.analysis.flanks.meshing import Meshing
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.palette import PATH_COLOR, gear_hex_color, to_hex_color
from ncg_cad.base.polylines import close_loop
from ncg_cad.mechanism.machine.arm_tip import ArmTip
from ncg_cad.mechanism.machine.machine import CheckedMesh, Component, Machine
from ncg_cad.mechanism.machine.task_result import TaskResult
from ncg_cad.tasks.task import Movement

from .style import plot_style

if TYPE_CHECKING:
    from ncg_cad.analysis.strength.rating import Rating
    from ncg_cad.analysis.strength.stresses import MeshStresses

# The titles of the three plots of a motion, by the unit of its position: for a shaft, and for something that slides.
_MOTION_TITLES = {
    "°": ("Ratio", "Speed / input speed", "Acceleration / input speed²"),
    "mm": ("Travel, mm", "Speed, mm per radian", "Acceleration, mm per radian²"),
}


def subplot_grid(rows: int, columns: int, row_height: float = 2.9) -> tuple[Figure, list[Any]]:
    """Return a figure in the report's style, and a flat list of its axes, row by row. `row_height` is in inches."""
    figure = Figure(figsize=(11, row_height * rows + 0.2))
    figure_height = row_height * rows + 0.2
    # The margins are fixed, since an automatic layout would draw every figure twice.
    margins = {
        "left": 0.07,
        "right": 0.98,
        "top": 1 - 0.35 / figure_height,
        "bottom": 0.55 / figure_height,
        "wspace": 0.27,
        "hspace": 0.48,
    }
    all_axes = list(figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins).ravel())
    for axes in all_axes:
        axes.grid(alpha=0.25)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, all_axes


def label_axes(axes: Any, title: str, x_label: str, y_label: str = "") -> None:
    """Set a plot's title and the labels of its axes as plain text, in which a dollar sign has no meaning."""
    axes.set_title(title, fontsize=10, loc="left", parse_math=False)
    axes.set_xlabel(x_label, parse_math=False)
    axes.set_ylabel(y_label, parse_math=False)


def plain_tick_formatter(digits: int = 4) -> FuncFormatter:
    """Return a formatter that labels every tick with at most so many significant digits, and without an exponent."""
    return FuncFormatter(lambda value, _: format_number(round(value, 10), digits).replace("-", "−"))


class _PlainLogFormatter(LogFormatter):
    """A formatter that labels the usual ticks of a logarithmic axis, but as plain numbers and not as powers of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return format_number(x) if super().__call__(x, pos) else ""


@plot_style()
def as_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110)
    return stream.getvalue()


@plot_style()
def as_svg(figure: Figure) -> str:
    """Return a figure as an `svg` element for an HTML page, without the XML header or any metadata."""
    stream = io.StringIO()
    figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return stream.getvalue()[stream.getvalue().index("<svg") :]


@plot_style()
def motion_figure(machine: Machine) -> Figure:
    """Return plots of each driven shaft's ratio, speed and acceleration against the input angle.

    Racks get a separate row of plots. The first plot shows the travel of a rack, and on a carrier the angle of a shaft.
    """
    degrees = machine.chain.display_angles(360)
    motion = machine.mechanism.motion(np.radians(degrees))
    units = list(dict.fromkeys(link.transmission.display_unit for link in machine.chain.links))
    figure, all_axes = subplot_grid(len(units), 3)
    for row, unit in enumerate(units):
        first_axes, speed_axes, acceleration_axes = all_axes[3 * row : 3 * row + 3]
        for k, stage in enumerate(machine.stages, 1):
            if stage.solved.transmission.display_unit == unit:
                style = {"color": gear_hex_color(stage.gears[1].color_index), "label": machine.output_names[k - 1]}
                speed_axes.plot(degrees, motion.speed[k].round(7), **style)
                acceleration_axes.plot(degrees, motion.acceleration[k].round(7), **style)
                shows_ratio = unit == "°" and not machine.options.carrier  # On a carrier the ratio may have no bound.
                first_axes.plot(degrees, (1 / motion.speed[k] if shows_ratio else motion.angle[k]).round(9), **style)
        speed_axes.legend(framealpha=0.9, fontsize=9)
        titles = ("Angle, °", *_MOTION_TITLES[unit][1:]) if machine.options.carrier else _MOTION_TITLES[unit]
        for axes, title in zip((first_axes, speed_axes, acceleration_axes), titles, strict=True):
            label_axes(axes, title, "input angle, °")
    return figure


@plot_style()
def task_figure(task_result: TaskResult) -> Figure:
    """Return plots of the tool's position, speed and acceleration: as asked, with these gears, and with round gears."""
    task, phi = task_result.task, task_result.input_angles[::5]
    figure, all_axes = subplot_grid(1, 3)
    curves: list[tuple[str, Array, Movement, dict[str, Any]]] = [
        ("round gears", phi, task_result.uniform_movement(phi), {"color": "#999", "linestyle": "--", "linewidth": 1}),
        ("these gears", phi, task_result.output_movement(phi), {"color": gear_hex_color(0)}),
    ]
    for label, angles, output_movement, style in curves:
        for axes, values in zip(all_axes, task.tool_movement(output_movement), strict=True):
            axes.plot(np.degrees(angles), values.round(7), label=label, **style)
    if task_result.target_movement:
        # The prescribed part may run past the end of the period. It is wrapped round, with a gap where it jumps.
        periods, angles = np.divmod(task_result.target_movement[0][:-1:5], task_result.target.period)
        target = Movement(*(values[:-1:5] for values in task_result.target_movement[1]))
        target = target._replace(
            position=target.position - periods * task_result.target.period / task_result.target.ratio
        )
        for axes, values in zip(all_axes, task.tool_movement(target), strict=True):
            with_gap = np.where(np.diff(periods, prepend=periods[0]), np.nan, values.round(7))
            axes.plot(
                np.degrees(angles),
                with_gap,
                color=gear_hex_color(1),
                linewidth=6,
                alpha=0.6,
                zorder=1,
                label="asked for",
            )
    titles = (f"{task.tool.capitalize()}, {task.position_unit}", *_MOTION_TITLES[task.position_unit][1:])
    for axes, title in zip(all_axes, titles, strict=True):
        label_axes(axes, title, "input angle, °")
    all_axes[0].legend(framealpha=0.9, fontsize=9)
    return figure


@plot_style()
def tip_path_figure(tip: ArmTip) -> Figure:
    """Return a plot of the path of an arm's tip, over any path that was asked for, and a plot of the tip's speed."""
    figure, (path_axes, speed_axes) = subplot_grid(1, 2, 4.2)
    phi = tip.input_angles[::5]
    if tip.target_path is not None:
        path_axes.plot(
            *to_xy(close_loop(tip.target_path)).T, color=gear_hex_color(1), linewidth=4, alpha=0.6, label="asked for"
        )
    path_axes.plot(*to_xy(tip.position_at(phi)).T, color=to_hex_color(PATH_COLOR), label="these gears")
    path_axes.plot(
        *to_xy(tip.position_at(phi[::20])).T, ".", color=to_hex_color(PATH_COLOR), label="at equal steps of time"
    )
    path_axes.set_aspect("equal", "datalim")
    path_axes.legend(framealpha=0.9, fontsize=9)
    label_axes(path_axes, "The tip's path, with the first shaft at the origin", "x, mm", "y, mm")
    speed_axes.plot(np.degrees(phi), tip.speed(phi).round(7), color=to_hex_color(PATH_COLOR))
    label_axes(speed_axes, "The tip's speed, mm per radian", "input angle, °")
    return figure


def _plot_per_tooth(axes: Any, x: Array, y: Array, color: str, label: str | None = None) -> None:
    """Draw one line for each tooth. `x` and `y` have the axes (tooth, sample along the path of contact)."""
    axes.add_collection(
        LineCollection(list(np.stack([x, y.round(9)], axis=-1)), colors=color, linewidths=1, label=label)
    )
    axes.autoscale_view()


@plot_style()
def meshing_figure(checked_mesh: CheckedMesh, meshing: Meshing) -> Figure:
    """Return nine plots of one mesh, of its path of contact, contact ratio, pressure angle, sliding and curvatures."""
    figure, all_axes = subplot_grid(3, 3)
    path_axes, ratio_axes, pressure_angle_axes = all_axes[:3]
    velocity_axes, sliding_axes, difference_axes = all_axes[3:6]
    length_axes, profile_axes, trace_axes = all_axes[6:]
    colors = [gear_hex_color(gear.color_index) for gear in checked_mesh.gears]
    teeth = np.arange(1, len(meshing.tooth) + 1)
    _plot_per_tooth(path_axes, meshing.path[..., 0], meshing.path[..., 1], "#333")
    path_axes.set_aspect("equal", "datalim")
    label_axes(path_axes, "Path of contact", "x, mm", "y, mm")
    ratio_axes.plot(teeth, meshing.contact_ratio.round(6), ".-", color="#333")
    ratio_axes.axhline(1, color="#c33", linewidth=1)
    label_axes(ratio_axes, "Contact ratio", "driver's tooth")
    for k, role in enumerate(("driver", "mate")):
        _plot_per_tooth(sliding_axes, meshing.angle, meshing.sliding[k], colors[k], role)
        length_axes.plot(teeth, meshing.working_length[k].round(6), ".-", color=colors[k], label=role)
    label_axes(length_axes, "Working length of the flank, mm", "driver's tooth")
    trace_decimals = 8 if checked_mesh.mesh.driver.trace.has_point_contact else 6
    for axes, title, values in (
        (pressure_angle_axes, "Operating pressure angle, °", meshing.operating_pressure_angle),
        (velocity_axes, "Sliding velocity, mm per radian", meshing.sliding_velocity),
        (difference_axes, "Difference in specific sliding", meshing.sliding_difference),
        (profile_axes, "Induced curvature along the profile, 1/mm", meshing.profile_curvature),
        (trace_axes, "Induced curvature along the trace, 1/m", 1000 * meshing.trace_curvature.round(trace_decimals)),
    ):
        _plot_per_tooth(axes, meshing.angle, values, "#333")
        label_axes(axes, title, "driver's angle, °")
    label_axes(sliding_axes, "Specific sliding", "driver's angle, °")
    for axes, values in ((sliding_axes, meshing.sliding), (difference_axes, meshing.sliding_difference)):
        if np.abs(values).max() > 30:
            axes.set_yscale("symlog")
            axes.yaxis.set_major_formatter(plain_tick_formatter())
    for axes in (sliding_axes, length_axes):
        axes.legend(framealpha=0.9, fontsize=9)
    return figure


@plot_style()
def contact_ellipse_figure(checked_mesh: CheckedMesh, meshing: Meshing, semi_axes: Array) -> Figure:
    """Return a plot of the contact ellipse's size along each flank, and one of the contact pattern on tooth 1.

    `semi_axes` is in mm, with the axes (long and short, tooth, sample along the path of contact).
    """
    figure, (size_axes, pattern_axes) = subplot_grid(1, 2, 3.3)
    for values, label, color in zip(semi_axes, ("long", "short"), ("#333", "#c33"), strict=True):
        _plot_per_tooth(size_axes, meshing.flank_position, values, color, label)
    size_axes.set_yscale("log")
    size_axes.yaxis.set_major_formatter(_PlainLogFormatter())
    size_axes.yaxis.set_minor_formatter(_PlainLogFormatter())
    size_axes.legend(framealpha=0.9, fontsize=9)
    label_axes(size_axes, "Contact ellipse: semi-axes, mm", "along the driver's flank, mm")
    for position, (a, b) in zip(meshing.flank_position[0, ::2], semi_axes[:, 0, ::2].T, strict=True):
        pattern_axes.add_patch(
            Ellipse((0, position), 2 * a, 2 * b, facecolor="#3f7dc466", edgecolor="#234", linewidth=0.4)
        )
    half_width = checked_mesh.mesh.common_width / 2
    module = checked_mesh.parts[0].module
    pattern_axes.set(xlim=(-half_width, half_width), ylim=(-0.1 * module, meshing.flank_position[0, -1] + 0.1 * module))
    label_axes(pattern_axes, "Contact pattern on tooth 1", "across the face, mm", "along the flank, mm")
    return figure


@plot_style()
def load_figure(rating: "Rating") -> Figure:
    """Return plots of the load that was rated, the motor's torque and the shaft forces, against the input angle."""
    figure, (load_axes, torque_axes, force_axes) = subplot_grid(1, 3)
    applied_load = rating.applied_load
    reactions = rating.display_reactions(720)
    degrees = np.degrees(reactions.phi)
    load_axes.plot(degrees, applied_load.value(reactions.phi).round(7), color="#333")
    torque_axes.plot(degrees, reactions.input_torque.round(7), color="#333")
    for k, (shaft_name, forces) in enumerate(reactions.shaft_forces.items()):
        force_axes.plot(
            degrees, forces.round(5), color=gear_hex_color(k), linestyle=("-", "--")[k % 2], label=shaft_name
        )
    titles = (
        f"The load that was rated, {applied_load.load.unit}",
        "The motor's torque, N·m",
        "Force across each shaft, N",
    )
    for axes, title in zip((load_axes, torque_axes, force_axes), titles, strict=True):
        axes.axhline(0, color="#999", linewidth=0.5)
        label_axes(axes, title, "input angle, °")
    force_axes.legend(framealpha=0.9, fontsize=9)
    return figure


@plot_style()
def strength_figure(stresses: "MeshStresses", gears: Sequence[Component]) -> Figure:
    """Return plots of the force, the bending stresses and the contact stress on each tooth of a mesh's two gears."""
    figure, (force_axes, bending_axes, contact_axes) = subplot_grid(1, 3)
    series: Sequence[tuple[Any, tuple[Array, Array] | None, str, str]] = (
        (force_axes, stresses.tooth_force, ".-", ""),
        (bending_axes, stresses.bending_stress, ".-", ", ISO"),
        (bending_axes, stresses.root_stress, "x", ", FE"),
        (bending_axes, stresses.body_stress, ":", ", body"),
        (contact_axes, stresses.contact_stress, ".-", ""),
    )
    for axes, values_by_gear, style, label_suffix in series:
        for k, values in enumerate(values_by_gear or ()):
            label = gears[k].name + label_suffix
            axes.plot(
                np.arange(1, len(values) + 1),
                values.round(3),
                style,
                color=gear_hex_color(gears[k].color_index),
                label=label,
            )
    for axes, title in (
        (force_axes, "Tooth force, N"),
        (bending_axes, "Bending stress, MPa"),
        (contact_axes, "Hertz pressure, MPa"),
    ):
        label_axes(axes, title, "tooth")
        axes.set_ylim(0, 1.1 * axes.dataLim.y1)
        axes.legend(framealpha=0.9, fontsize=8)
    return figure
