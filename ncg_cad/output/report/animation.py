"""The moving picture of the report page: the gears as SVG, their poses, and colours for their teeth."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ncg_cad.analysis.flanks.meshing import Meshing
from ncg_cad.base.numeric import Array
from ncg_cad.base.palette import PATH_COLOR, gear_hex_color, to_hex_color
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.part import Part, undercut_depths
from ncg_cad.output.formats import svg

if TYPE_CHECKING:
    from ncg_cad.analysis.strength.stresses import MeshStresses

COLORMAP = colormaps["YlOrRd"]
_STRESS_FIELDS = {
    "root stress (FE), MPa": "root_stress",
    "bending stress (ISO), MPa": "bending_stress",
    "body stress, MPa": "body_stress",
    "Lewis stress, MPa": "lewis_stress",
    "Hertz pressure, MPa": "contact_stress",
}


def pose_tracks(machine: Machine, degrees: Array) -> list[list[list[float]]]:
    """Per gear and other piece: its angle in degrees, x and y. One that stays as it is has a single value."""
    found = []
    for pose in [gear.pose for gear in machine.components] + [piece.pose for piece in machine.display_pieces]:
        angle, shift = pose(np.radians(degrees))
        tracks = np.round([np.degrees(angle), shift.real, shift.imag], 4)
        found.append([track[: None if np.ptp(track) else 1].tolist() for track in tracks])
    return found


def machine_svg(machine: Machine, degrees: Array) -> str:
    """Each gear in its own frame, in a picture that holds all of their poses."""
    groups, bounds = [], []
    for gear in machine.components:
        drawn = _source_outline(machine, gear)
        under, over = _source_outline_svg(drawn, gear.part.module)
        groups.append(
            f'<g class="gear">{under}{svg.filled_gear(gear.part, gear_hex_color(gear.color_index))}{over}{_teeth_svg(gear.part)}</g>'
        )
        points = np.concatenate([svg.bounding_points(gear.part), drawn])
        pose = gear.pose(np.radians(degrees[:: 1 + len(degrees) // 300]))
        bounds.append(pose.transform(points[:: 1 + len(points) // 1000, None]).ravel())
    for piece in machine.display_pieces:
        groups.append(f'<g class="gear">{svg.filled_piece(piece)}</g>')
        bounds.append(piece.pose(np.radians(degrees[::10])).transform(piece.framing_points[:, None]).ravel())
    if tip := machine.arm_tip:
        bounds += [points := tip.position_at(np.radians(degrees))] + (
            [] if tip.target_path is None else [tip.target_path]
        )
        groups.append(_tip_path_svg(points, tip.target_path))
    return svg.document("".join(groups), np.concatenate(bounds), False)


def _tip_path_svg(traced: Array, asked: Array | None) -> str:
    """The whole path faintly. The page draws as much of it as has been traced."""
    line = 'fill="none" stroke-linejoin="round" vector-effect="non-scaling-stroke"'
    wanted = (
        ""
        if asked is None
        else f'<polygon points="{svg.points_attribute(asked)}" {line} stroke="#223" stroke-dasharray="5 4"/>'
    )
    style = f'points="{svg.points_attribute(traced)}" {line} stroke="{to_hex_color(PATH_COLOR)}"'
    return f'{wanted}<polyline {style} stroke-opacity=".35"/><polyline id="traced" {style} stroke-width="2.5"/>'


def _teeth_svg(part: Part) -> str:
    return "".join(
        f'<polygon class="tooth" points="{svg.points_attribute(points)}"><title></title></polygon>'
        for points in part.tooth_outlines(part.module / 200)
    )


def _source_outline(machine: Machine, gear: Component) -> Array:
    """The drawing that a driver's pitch curve came from, in the gear's frame; else no points."""
    stage = machine.stages[gear.stage].solved
    if gear.member is not stage.driver or stage.shape.drawn_loop is None:
        return np.empty(0, dtype=complex)
    drawn = stage.shape.drawn_loop * stage.transmission.curve.scale
    return drawn if stage.rotation_sense > 0 else drawn.conj()


def _source_outline_svg(drawn: Array, module: float) -> tuple[str, str]:
    """The drawing as a shadow under the gear, and its edge, which shows where the gear hides it."""
    if not len(drawn):
        return "", ""
    points = svg.points_attribute(drawn[:: 1 + len(drawn) // 4000])
    return (
        f'<polygon class="drawing" points="{points}" fill="#c9ced8"/>',
        f'<polygon points="{points}" fill="none" stroke="#445" stroke-opacity=".7" stroke-width="{module / 6:.3g}"/>',
    )


def tooth_colorings(
    machine: Machine, meshings: Sequence[Meshing], strengths: Sequence["MeshStresses"]
) -> dict[str, Any]:
    """For each figure: its range, and its value and colour on every tooth of every gear."""

    def worst(per_mesh: Sequence[Sequence[Array]]) -> list[Array]:
        """From values by (mesh, its driver or mate, tooth) to the largest by (gear, tooth)."""
        found = {gear.part: np.zeros(gear.member.teeth) for gear in machine.components}
        for mesh, both in zip(machine.meshes, per_mesh, strict=True):
            for part, values in zip(mesh.parts, both, strict=True):
                found[part] = np.maximum(found[part], values)
        return [found[gear.part] for gear in machine.components]

    sliding = worst(
        [_worst_sliding_per_tooth(meshing, mesh.parts) for mesh, meshing in zip(machine.meshes, meshings, strict=True)]
    )
    modes = {
        "undercut depth, mm": [undercut_depths(gear.part.teeth).max(axis=1) for gear in machine.components],
        "specific sliding": [0.0 - values for values in sliding],
    }
    for name, field in _STRESS_FIELDS.items():
        if strengths and getattr(strengths[0], field):
            modes[name] = worst([getattr(strength, field) for strength in strengths])
    return {name: _color_scale(values) for name, values in modes.items()}


def _worst_sliding_per_tooth(meshing: Meshing, parts: Sequence[Part]) -> list[Array]:
    """The size of the most negative specific sliding on each tooth of either gear."""
    found = []
    for part, teeth, sliding in zip(parts, (meshing.tooth, meshing.mate_tooth), meshing.sliding, strict=True):
        per_tooth = np.zeros(part.layout.teeth_per_repeat)
        np.maximum.at(per_tooth, part.layout.padded_index(teeth) - 1, -sliding.min(axis=1))
        found.append(part.layout.tile_to_all_teeth(per_tooth))
    return found


def _color_scale(values: list[Array]) -> dict[str, Any]:
    every = np.concatenate(values)
    low = every[np.abs(every).argmin()]
    high = every[np.abs(every).argmax()]
    shares = [(own - low) / (high - low) if abs(high - low) > 1e-3 * abs(high) else 0 * own for own in values]
    return {
        "ends": [f"{low:.3g}", f"{high:.3g}"],
        "values": [[f"{value:.4g}" for value in own] for own in values],
        "colours": [[to_hex(colour) for colour in COLORMAP(own)] for own in shares],
    }
