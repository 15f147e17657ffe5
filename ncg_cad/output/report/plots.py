"""Plots of the motion, the meshing and the strength."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from ncg_cad.analysis.flanks.meshing import Meshing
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

_MOTION_TITLES = {
    "°": ("Ratio", "Speed / input speed", "Acceleration / input speed²"),
    "mm": ("Travel, mm", "Speed, mm per radian", "Acceleration, mm per radian²"),
}


def subplot_grid(rows: int, columns: int, height: float = 2.9) -> tuple[Figure, list[Any]]:
    # Fixed margins: an automatic layout would draw every figure twice.
    figure = Figure(figsize=(11, height * rows + 0.2))
    tall = height * rows + 0.2
    margins = {
        "left": 0.07,
        "right": 0.98,
        "top": 1 - 0.35 / tall,
        "bottom": 0.55 / tall,
        "wspace": 0.27,
        "hspace": 0.48,
    }
    every = list(figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins).ravel())
    for axes in every:
        axes.grid(alpha=0.25)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(useOffset=False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, every


def label_axes(axes: Any, title: str, x: str, y: str = "") -> None:
    axes.set_title(title, fontsize=10, loc="left", parse_math=False)
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)


@plot_style()
def as_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110)
    return stream.getvalue()


@plot_style()
def as_svg(figure: Figure) -> str:
    stream = io.StringIO()
    figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return stream.getvalue()[stream.getvalue().index("<svg") :]


@plot_style()
def motion_figure(machine: Machine) -> Figure:
    """A row for the shafts, and one for the racks."""
    angle = machine.chain.display_angles(360)
    motion = machine.mechanism.motion(np.radians(angle))
    units = list(dict.fromkeys(link.transmission.display_unit for link in machine.chain.links))
    figure, every = subplot_grid(len(units), 3)
    for row, unit in enumerate(units):
        first, speed, acceleration = every[3 * row : 3 * row + 3]
        for k, stage in enumerate(machine.stages, 1):
            if stage.solved.transmission.display_unit == unit:
                style = {"color": gear_hex_color(stage.gears[1].color_index), "label": machine.output_names[k - 1]}
                speed.plot(angle, motion.speed[k].round(7), **style)
                acceleration.plot(angle, motion.acceleration[k].round(7), **style)
                has_ratio = unit == "°" and not machine.options.carrier  # on which it may have no bound
                first.plot(angle, (1 / motion.speed[k] if has_ratio else motion.angle[k]).round(9), **style)
        speed.legend(framealpha=0.9, fontsize=9)
        titles = ("Angle, °", *_MOTION_TITLES[unit][1:]) if machine.options.carrier else _MOTION_TITLES[unit]
        for axes, title in zip((first, speed, acceleration), titles, strict=True):
            label_axes(axes, title, "input angle, °")
    return figure


@plot_style()
def task_figure(outcome: TaskResult) -> Figure:
    """The tool's movement as it was asked for, as it is, and as round gears would give it."""
    task, phi = outcome.task, outcome.input_angles[::5]
    figure, every = subplot_grid(1, 3)
    lines: list[tuple[str, Array, Movement, dict[str, Any]]] = [
        ("round gears", phi, outcome.uniform_movement(phi), {"color": "#999", "linestyle": "--", "linewidth": 1}),
        ("these gears", phi, outcome.output_movement(phi), {"color": gear_hex_color(0)}),
    ]
    for name, angles, output, style in lines:
        for axes, values in zip(every, task.tool_movement(output), strict=True):
            axes.plot(np.degrees(angles), values.round(7), label=name, **style)
    if outcome.target_movement:
        laps, angles = np.divmod(outcome.target_movement[0][:-1:5], outcome.target.period)
        asked = Movement(*(values[:-1:5] for values in outcome.target_movement[1]))
        asked = asked._replace(position=asked.position - laps * outcome.target.period / outcome.target.ratio)
        for axes, values in zip(every, task.tool_movement(asked), strict=True):
            gapped = np.where(np.diff(laps, prepend=laps[0]), np.nan, values.round(7))
            axes.plot(
                np.degrees(angles), gapped, color=gear_hex_color(1), linewidth=6, alpha=0.6, zorder=1, label="asked"
            )
    titles = (f"{task.tool.capitalize()}, {task.position_unit}", *_MOTION_TITLES[task.position_unit][1:])
    for axes, title in zip(every, titles, strict=True):
        label_axes(axes, title, "input angle, °")
    every[0].legend(framealpha=0.9, fontsize=9)
    return figure


@plot_style()
def tip_path_figure(tip: ArmTip) -> Figure:
    """The tip's path beside any that was asked for, and its speed."""
    figure, (path, speed) = subplot_grid(1, 2, 4.2)
    phi = tip.input_angles[::5]
    if tip.target_path is not None:
        path.plot(*to_xy(close_loop(tip.target_path)).T, color=gear_hex_color(1), linewidth=4, alpha=0.6, label="asked")
    path.plot(*to_xy(tip.position_at(phi)).T, color=to_hex_color(PATH_COLOR), label="these gears")
    path.plot(*to_xy(tip.position_at(phi[::20])).T, ".", color=to_hex_color(PATH_COLOR), label="at even times")
    path.set_aspect("equal", "datalim")
    path.legend(framealpha=0.9, fontsize=9)
    label_axes(path, "The tip's path, about the first shaft", "x, mm", "y, mm")
    speed.plot(np.degrees(phi), tip.speed(phi).round(7), color=to_hex_color(PATH_COLOR))
    label_axes(speed, "The tip's speed, mm per radian", "input angle, °")
    return figure


def _plot_per_tooth(axes: Any, x: Array, y: Array, colour: str, name: str | None = None) -> None:
    """One line per tooth."""
    axes.add_collection(
        LineCollection(list(np.stack([x, y.round(9)], axis=-1)), colors=colour, linewidths=1, label=name)
    )
    axes.autoscale_view()


@plot_style()
def meshing_figure(checked: CheckedMesh, meshing: Meshing) -> Figure:
    figure, (path, ratio, pressure, velocity, sliding, difference, length, profile, trace) = subplot_grid(3, 3)
    colours = [gear_hex_color(gear.color_index) for gear in checked.gears]
    teeth = np.arange(1, len(meshing.tooth) + 1)
    _plot_per_tooth(path, meshing.path[..., 0], meshing.path[..., 1], "#333")
    path.set_aspect("equal", "datalim")
    label_axes(path, "Path of contact", "x, mm", "y, mm")
    ratio.plot(teeth, meshing.contact_ratio.round(6), ".-", color="#333")
    ratio.axhline(1, color="#c33", linewidth=1)
    label_axes(ratio, "Contact ratio", "driver's tooth")
    for k, name in enumerate(("driver", "mate")):
        _plot_per_tooth(sliding, meshing.angle, meshing.sliding[k], colours[k], name)
        length.plot(teeth, meshing.working_length[k].round(6), ".-", color=colours[k], label=name)
    label_axes(length, "Working length of the flank, mm", "driver's tooth")
    for axes, title, values in (
        (pressure, "Operating pressure angle, °", meshing.operating_pressure_angle),
        (velocity, "Sliding velocity, mm per radian", meshing.sliding_velocity),
        (difference, "Difference of the specific slidings", meshing.sliding_difference),
        (profile, "Induced curvature along the profile, 1/mm", meshing.profile_curvature),
        (
            trace,
            "Induced curvature along the trace, 1/m",
            1000 * meshing.trace_curvature.round(6 + 2 * checked.mesh.driver.trace.has_point_contact),
        ),
    ):
        _plot_per_tooth(axes, meshing.angle, values, "#333")
        label_axes(axes, title, "driver's angle, °")
    label_axes(sliding, "Specific sliding", "driver's angle, °")
    for axes, values in ((sliding, meshing.sliding), (difference, meshing.sliding_difference)):
        if np.abs(values).max() > 30:
            axes.set_yscale("symlog")
    for axes in (sliding, length):
        axes.legend(framealpha=0.9, fontsize=9)
    return figure


@plot_style()
def contact_ellipse_figure(checked: CheckedMesh, meshing: Meshing, semi_axes: Array) -> Figure:
    figure, (along, pattern) = subplot_grid(1, 2, 3.3)
    for values, name, colour in zip(semi_axes, ("long", "short"), ("#333", "#c33"), strict=True):
        _plot_per_tooth(along, meshing.flank_position, values, colour, name)
    along.set_yscale("log")
    along.legend(framealpha=0.9, fontsize=9)
    label_axes(along, "Contact ellipse: semi-axes, mm", "along the driver's flank, mm")
    for position, (long, short) in zip(meshing.flank_position[0, ::2], semi_axes[:, 0, ::2].T, strict=True):
        pattern.add_patch(
            Ellipse((0, position), 2 * long, 2 * short, facecolor="#3f7dc466", edgecolor="#234", linewidth=0.4)
        )
    half = checked.mesh.common_width / 2
    module = checked.parts[0].module
    pattern.set(xlim=(-half, half), ylim=(-0.1 * module, meshing.flank_position[0, -1] + 0.1 * module))
    label_axes(pattern, "Contact pattern on tooth 1", "across the face, mm", "along the flank, mm")
    return figure


@plot_style()
def load_figure(rating: "Rating") -> Figure:
    """The load that was rated, and what it does to the motor and the shafts."""
    figure, (given, torque, force) = subplot_grid(1, 3)
    applied = rating.applied_load
    reactions = rating.display_reactions(720)
    angle = np.degrees(reactions.phi)
    given.plot(angle, applied.value(reactions.phi).round(7), color="#333")
    torque.plot(angle, reactions.input_torque.round(7), color="#333")
    for k, (name, values) in enumerate(reactions.shaft_forces.items()):
        force.plot(angle, values.round(5), color=gear_hex_color(k), linestyle=("-", "--")[k % 2], label=name)
    titles = f"The load that was rated, {applied.load.unit}", "The motor's torque, N·m", "Force across each shaft, N"
    for axes, title in zip((given, torque, force), titles, strict=True):
        axes.axhline(0, color="#999", linewidth=0.5)
        label_axes(axes, title, "input angle, °")
    force.legend(framealpha=0.9, fontsize=9)
    return figure


@plot_style()
def strength_figure(strength: "MeshStresses", gears: Sequence[Component]) -> Figure:
    figure, (force, root, contact) = subplot_grid(1, 3)
    series: Sequence[tuple[Any, tuple[Array, Array] | None, str, str]] = (
        (force, strength.tooth_force, ".-", ""),
        (root, strength.bending_stress, ".-", ", ISO"),
        (root, strength.root_stress, "x", ", FE"),
        (root, strength.body_stress, ":", ", body"),
        (contact, strength.contact_stress, ".-", ""),
    )
    for axes, values, style, suffix in series:
        for k, own in enumerate(values or ()):
            name = gears[k].name + suffix
            axes.plot(
                np.arange(1, len(own) + 1), own.round(3), style, color=gear_hex_color(gears[k].color_index), label=name
            )
    for axes, title in ((force, "Tooth force, N"), (root, "Bending stress, MPa"), (contact, "Hertz pressure, MPa")):
        label_axes(axes, title, "tooth")
        axes.set_ylim(0, 1.1 * axes.dataLim.y1)
        axes.legend(framealpha=0.9, fontsize=8)
    return figure
