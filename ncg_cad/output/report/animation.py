"""The moving picture of the report page: the gears as SVG, their poses, and the colours for their teeth."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ncg_cad.analysis.flanks.meshing import Meshing
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array
from ncg_cad.base.palette import PATH_COLOR, gear_hex_color, to_hex_color
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.part import Part, undercut_depths
from ncg_cad.output.formats import svg

if TYPE_CHECKING:
    from ncg_cad.analysis.strength.stresses import MeshStresses

COLORMAP = colormaps["YlOrRd"]
# The stresses by which the teeth can be coloured. Each has its name in the page's menu, and its MeshStresses attribute.
_STRESS_ATTRIBUTES = {
    "root stress (FE), MPa": "root_stress",
    "bending stress (ISO), MPa": "bending_stress",
    "body stress, MPa": "body_stress",
    "Lewis stress, MPa": "lewis_stress",
    "Hertz pressure, MPa": "contact_stress",
}


def pose_tracks(machine: Machine, degrees: Array) -> list[list[list[float]]]:
    """Return three tracks for each gear, and then for each plate and piece of the tool, over these input angles.

    The tracks are the rotation in degrees, and x and y in mm. A track that does not change has a single value.
    """
    tracks_by_part = []
    for pose in [gear.pose for gear in machine.components] + [piece.pose for piece in machine.display_pieces]:
        angle, translation = pose(np.radians(degrees))
        tracks = np.round([np.degrees(angle), translation.real, translation.imag], 4)
        tracks_by_part.append([track[: None if np.ptp(track) else 1].tolist() for track in tracks])
    return tracks_by_part


def machine_svg(machine: Machine, degrees: Array) -> str:
    """Return an SVG picture with a group for each moving part, whose view holds all poses at these input angles.

    Each part is drawn in its local frame, and the page's script moves it. The groups are in the order of `pose_tracks`.
    """
    groups, framing_points = [], []
    for gear in machine.components:
        source_outline = _source_outline(machine, gear)
        shadow, edge = _source_outline_svg(source_outline, gear.part.module)
        groups.append(
            f'<g class="gear">{shadow}{svg.filled_gear(gear.part, gear_hex_color(gear.color_index))}'
            f"{edge}{_teeth_svg(gear.part)}</g>"
        )
        # At most 1000 points in 300 poses are enough to frame the picture.
        points = np.concatenate([svg.bounding_points(gear.part), source_outline])
        pose = gear.pose(np.radians(degrees[:: 1 + len(degrees) // 300]))
        framing_points.append(pose.transform(points[:: 1 + len(points) // 1000, None]).ravel())
    for piece in machine.display_pieces:
        groups.append(f'<g class="gear">{svg.filled_piece(piece)}</g>')
        framing_points.append(piece.pose(np.radians(degrees[::10])).transform(piece.framing_points[:, None]).ravel())
    if tip := machine.arm_tip:
        tip_path = tip.position_at(np.radians(degrees))
        framing_points.append(tip_path)
        if tip.target_path is not None:
            framing_points.append(tip.target_path)
        groups.append(_tip_path_svg(tip_path, tip.target_path))
    return svg.svg_document("".join(groups), np.concatenate(framing_points), False)


def _tip_path_svg(tip_path: Array, target_path: Array | None) -> str:
    """Return SVG elements for any target path, which is dashed, and for two copies of the path of the arm's tip.

    One copy is faint. The page's script shortens the other to the part that the tip has traced so far.
    """
    line_style = 'fill="none" stroke-linejoin="round" vector-effect="non-scaling-stroke"'
    target_element = (
        ""
        if target_path is None
        else f'<polygon points="{svg.points_attribute(target_path)}" {line_style} '
        'stroke="#223" stroke-dasharray="5 4"/>'
    )
    attributes = f'points="{svg.points_attribute(tip_path)}" {line_style} stroke="{to_hex_color(PATH_COLOR)}"'
    return (
        f'{target_element}<polyline {attributes} stroke-opacity=".35"/>'
        f'<polyline id="traced" {attributes} stroke-width="2.5"/>'
    )


def _teeth_svg(part: Part) -> str:
    """Return an SVG polygon for each tooth, to which the page's script gives a colour and a tooltip."""
    return "".join(
        f'<polygon class="tooth" points="{svg.points_attribute(points)}"><title></title></polygon>'
        for points in part.tooth_outlines(part.module / 200)
    )


def _source_outline(machine: Machine, gear: Component) -> Array:
    """Return the drawn outline from which a driver's pitch curve came, in that gear's frame, or else no points."""
    stage = machine.stages[gear.stage].solved
    if gear.member is not stage.driver or stage.shape.drawn_loop is None:
        return np.empty(0, dtype=complex)
    outline = stage.shape.drawn_loop * stage.transmission.curve.scale
    return outline if stage.rotation_sense > 0 else outline.conj()  # An anticlockwise stage is the mirror image.


def _source_outline_svg(outline: Array, module: float) -> tuple[str, str]:
    """Return a drawn outline as two SVG elements: a shadow to go under the gear, and an edge to go over it."""
    if not len(outline):
        return "", ""
    points = svg.points_attribute(outline[:: 1 + len(outline) // 4000])
    return (
        f'<polygon class="drawing" points="{points}" fill="#c9ced8"/>',
        f'<polygon points="{points}" fill="none" stroke="#445" stroke-opacity=".7" stroke-width="{module / 6:.3g}"/>',
    )


def tooth_colorings(
    machine: Machine, meshings: Sequence[Meshing], mesh_stresses: Sequence["MeshStresses"]
) -> dict[str, Any]:
    """Return a `_color_scale` for each quantity by which the page can colour the teeth, by its name in the menu.

    `mesh_stresses` is empty if no load was rated. A gear that is in several meshes gets the worst value of each tooth.
    """

    def max_over_meshes(values_by_mesh: Sequence[Sequence[Array]]) -> list[Array]:
        """Reduce values with the axes (mesh, driver and mate, tooth) to the largest for each (gear, tooth)."""
        max_by_part = {gear.part: np.zeros(gear.member.teeth) for gear in machine.components}
        for mesh, values_by_gear in zip(machine.meshes, values_by_mesh, strict=True):
            for part, values in zip(mesh.parts, values_by_gear, strict=True):
                max_by_part[part] = np.maximum(max_by_part[part], values)
        return [max_by_part[gear.part] for gear in machine.components]

    sliding_magnitudes = max_over_meshes(
        [_worst_sliding_per_tooth(meshing, mesh.parts) for mesh, meshing in zip(machine.meshes, meshings, strict=True)]
    )
    quantities = {
        "undercut depth, mm": [undercut_depths(gear.part.teeth).max(axis=1) for gear in machine.components],
        "specific sliding": [0.0 - values for values in sliding_magnitudes],
    }
    for name, attribute in _STRESS_ATTRIBUTES.items():
        if mesh_stresses and getattr(mesh_stresses[0], attribute):
            quantities[name] = max_over_meshes([getattr(stresses, attribute) for stresses in mesh_stresses])
    return {name: _color_scale(values) for name, values in quantities.items()}


def _worst_sliding_per_tooth(meshing: Meshing, parts: Sequence[Part]) -> list[Array]:
    """Return the magnitude of the most negative specific sliding on each tooth, for the driver and for the mate."""
    magnitudes = []
    for part, teeth, sliding in zip(parts, (meshing.tooth, meshing.mate_tooth), meshing.sliding, strict=True):
        # Teeth that have the same place in each repeat of the gear are alike, and share their worst value.
        per_tooth = np.zeros(part.layout.teeth_per_repeat)
        np.maximum.at(per_tooth, part.layout.padded_index(teeth) - 1, -sliding.min(axis=1))
        magnitudes.append(part.layout.tile_to_all_teeth(per_tooth))
    return magnitudes


def _color_scale(values_by_gear: list[Array]) -> dict[str, Any]:
    """Return the two ends of a colour scale, and the value and the colour of each (gear, tooth), all as text.

    The scale runs from the value of the smallest magnitude to that of the largest. If those agree to within 0.1 %, all
    teeth get the lightest colour.
    """
    all_values = np.concatenate(values_by_gear)
    low = all_values[np.abs(all_values).argmin()]
    high = all_values[np.abs(all_values).argmax()]
    fractions_by_gear = [
        (values - low) / (high - low) if abs(high - low) > 1e-3 * abs(high) else 0 * values for values in values_by_gear
    ]
    return {
        "ends": [format_number(round(end, 10), 3) for end in (low, high)],
        "values": [[format_number(round(value, 10)) for value in values] for values in values_by_gear],
        "colours": [[to_hex(color) for color in COLORMAP(fractions)] for fractions in fractions_by_gear],
    }
