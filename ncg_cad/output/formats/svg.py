"""SVG output: line drawings at true scale for cutting, and coloured pictures for notebooks and the report page.

Points are complex numbers in mm. SVG's y axis points down, so every y is negated, or the gears would be mirrored.
"""

import math

import numpy as np

from ncg_cad.base.palette import gear_hex_color, to_hex_color
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.machine.pieces import PlacedPiece

from .section_loops import LayerLoop, gear_loops


def path_data(loop: LayerLoop, decimals: int = 5) -> str:
    """Return the `d` attribute of an SVG path that draws a loop. An arc that is flat to `decimals` becomes a line."""
    sides = loop.profile.sides if loop.closed else loop.profile.sides[:-1]
    commands = [f"M{sides[0][0].real:.{decimals}f} {-sides[0][0].imag:.{decimals}f}"]
    for start, end, bulge in sides:
        end_xy = f"{end.real:.{decimals}f} {-end.imag:.{decimals}f}"
        if abs(bulge * (end - start)) < 10.0**-decimals:
            commands.append(f"L{end_xy}")
        else:
            radius = abs(end - start) * (1 + bulge**2) / (4 * abs(bulge))
            # The two flags say whether the arc is more than a half circle, and whether it runs clockwise.
            commands.append(
                f"A{radius:.{decimals}f} {radius:.{decimals}f} 0 {int(abs(bulge) > 1)} {int(bulge < 0)} {end_xy}"
            )
    return "".join(commands) + ("Z" if loop.closed else "")


def filled_gear(part: Part, color: str) -> str:
    """Return SVG elements that show a gear filled with a colour, and its dashed pitch curve, in the gear's frame."""
    loops = gear_loops(part, part.module / 500)
    stroke_width = part.module / 25
    body_path = "".join(path_data(loop, 3) for loop in loops if loop.layer != "PITCH")
    pitch_path = "".join(path_data(loop, 3) for loop in loops if loop.layer == "PITCH")
    return (
        f'<path d="{body_path}" fill="{color}" fill-opacity=".85" fill-rule="evenodd" '
        f'stroke="#223" stroke-width="{stroke_width:.3g}"/>'
        f'<path d="{pitch_path}" fill="none" stroke="#223" stroke-width="{stroke_width / 2:.3g}" '
        f'stroke-dasharray="{6 * stroke_width:.3g} {4 * stroke_width:.3g}"/>'
    )


def points_attribute(points: np.ndarray) -> str:
    """Return complex points as the `points` attribute of an SVG polygon or polyline."""
    return " ".join(f"{point.real:.3f},{-point.imag:.3f}" for point in points)


def filled_piece(piece: PlacedPiece) -> str:
    """Return an SVG path of a plate or a piece of the tool, in its frame. It is faint if it would hide the gears."""
    path = "".join(f"M{points_attribute(loop)}Z" for loop in piece.loops)
    color = to_hex_color(piece.color)
    stroke = f'stroke="{color}" vector-effect="non-scaling-stroke"'
    return f'<path d="{path}" fill="{color}" fill-opacity="{0.12 if piece.is_cover else 0.85}" {stroke}/>'


def bounding_points(part: Part) -> np.ndarray:
    """Return coarse points on a gear's outline and on any rim, by which a picture of it can be framed."""
    points = part.section(part.width / 2).polyline(part.module / 20)
    return np.concatenate([points, rim.polyline(0.05)]) if (rim := part.features.rim) else points


def svg_document(elements: str, points: np.ndarray, true_scale: bool) -> str:
    """Return an SVG document of some elements, whose view holds all the `points` with a small margin.

    With `true_scale` its size is given in mm. Otherwise it is 560 pixels wide.
    """
    margin = 0.02 * np.ptp(points.real) + 0.5
    left = points.real.min() - margin
    top = -points.imag.max() - margin
    width = np.ptp(points.real) + 2 * margin
    height = np.ptp(points.imag) + 2 * margin
    size = f'width="{width:.3f}mm" height="{height:.3f}mm"' if true_scale else 'width="560"'
    view_box = f"{left:.3f} {top:.3f} {width:.3f} {height:.3f}"
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{view_box}">\n{elements}\n</svg>\n'


def gear_picture(part: Part, color_index: int) -> str:
    """Return an SVG document that shows one gear, in the colour that has this index in the palette."""
    return svg_document(filled_gear(part, gear_hex_color(color_index)), bounding_points(part), False)


def loops_svg(loops: list[LayerLoop]) -> str:
    """Return an SVG line drawing at true scale, with one coloured group for each layer."""
    paths_by_layer: dict[str, list[str]] = {}
    for loop in loops:
        paths_by_layer.setdefault(loop.layer, []).append(f'<path d="{path_data(loop)}"/>')
    colors = {"BORE": "#f00", "WINDOW": "#f00", "MARK": "#0a0", "PITCH": "#999", "ASKED": "#999"}
    groups = [
        f'<g id="{layer.lower()}" fill="none" stroke="{colors.get(layer, "#000")}" stroke-width="0.1">'
        f"{''.join(paths)}</g>"
        for layer, paths in paths_by_layer.items()
    ]
    return svg_document("\n".join(groups), np.concatenate([loop.profile.polyline(0.02) for loop in loops]), True)


def sheet_svg(loops: list[LayerLoop], size: tuple[float, float]) -> str:
    """Return an SVG cutting file whose page is a sheet of stock with this width and height in mm.

    What is engraved is filled in black, and comes first. What is cut is drawn as red hairlines, in the given order.
    """
    engraving = "".join(path_data(loop, 3) for loop in loops if loop.layer == "ENGRAVE")
    paths = [f'<path id="engrave" d="{engraving}" fill="#000" fill-rule="evenodd" stroke="none"/>'] if engraving else []
    paths += [
        f'<path d="{path_data(loop)}" fill="none" stroke="#f00" stroke-width="0.02"/>'
        for loop in loops
        if loop.layer != "ENGRAVE"
    ]
    page = 'width="{0:g}mm" height="{1:g}mm" viewBox="0 -{1:g} {0:g} {1:g}"'.format(*size)
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {page}>', *paths, "</svg>\n"])


def transform_attribute(pose: Pose) -> str:
    """Return a single pose as the value of an SVG `transform` attribute."""
    translation = complex(pose.translation)
    return f"translate({translation.real:.4f} {-translation.imag:.4f}) rotate({-math.degrees(pose.angle):.4f})"


def train_svg(machine: Machine) -> str:
    """Return an SVG document that shows all gears and plates in their places, at the default input angle."""
    groups = []
    framing_points = []
    phi = machine.chain.input_angle(None)
    for gear in machine.components:
        pose = gear.pose(phi)
        groups.append(
            f'<g transform="{transform_attribute(pose)}">{filled_gear(gear.part, gear_hex_color(gear.color_index))}</g>'
        )
        framing_points.append(pose.transform(bounding_points(gear.part)))
    for piece in (plate.display_piece for plate in machine.plates):
        groups.append(f'<g transform="{transform_attribute(piece.pose(phi))}">{filled_piece(piece)}</g>')
        framing_points.append(piece.pose(phi).transform(piece.framing_points))
    return svg_document("\n".join(groups), np.concatenate(framing_points), False)
