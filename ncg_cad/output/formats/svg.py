"""SVG drawings at true scale."""

import math

import numpy as np

from ncg_cad.base.palette import gear_hex_color, to_hex_color
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.machine.pieces import PlacedPiece

from .section_loops import LayerLoop, gear_loops


def path_data(loop: LayerLoop, digits: int = 5) -> str:
    """Path data. SVG's y runs down, so it is negated and the gear is not mirrored."""
    sides = loop.profile.sides if loop.closed else loop.profile.sides[:-1]
    words = [f"M{sides[0][0].real:.{digits}f} {-sides[0][0].imag:.{digits}f}"]
    for start, end, bulge in sides:
        target = f"{end.real:.{digits}f} {-end.imag:.{digits}f}"
        if abs(bulge * (end - start)) < 10.0**-digits:
            words.append(f"L{target}")
        else:
            radius = abs(end - start) * (1 + bulge**2) / (4 * abs(bulge))
            words.append(f"A{radius:.{digits}f} {radius:.{digits}f} 0 {int(abs(bulge) > 1)} {int(bulge < 0)} {target}")
    return "".join(words) + ("Z" if loop.closed else "")


def filled_gear(part: Part, colour: str) -> str:
    """A picture of the gear, in its own frame."""
    drawn = gear_loops(part, part.module / 500)
    stroke = part.module / 25
    body = "".join(path_data(loop, 3) for loop in drawn if loop.layer != "PITCH")
    return (
        f'<path d="{body}" fill="{colour}" fill-opacity=".85" fill-rule="evenodd" '
        f'stroke="#223" stroke-width="{stroke:.3g}"/>'
        f'<path d="{path_data(drawn[-1], 3)}" fill="none" stroke="#223" stroke-width="{stroke / 2:.3g}" '
        f'stroke-dasharray="{6 * stroke:.3g} {4 * stroke:.3g}"/>'
    )


def points_attribute(points: np.ndarray) -> str:
    return " ".join(f"{p.real:.3f},{-p.imag:.3f}" for p in points)


def filled_piece(piece: PlacedPiece) -> str:
    loops = "".join(f"M{points_attribute(loop)}Z" for loop in piece.loops)
    colour = to_hex_color(piece.color)
    edge = f'stroke="{colour}" vector-effect="non-scaling-stroke"'
    return f'<path d="{loops}" fill="{colour}" fill-opacity="{0.12 if piece.is_cover else 0.85}" {edge}/>'


def bounding_points(part: Part) -> np.ndarray:
    """Points that bound the gear."""
    points = part.section(part.width / 2).polyline(part.module / 20)
    return np.concatenate([points, rim.polyline(0.05)]) if (rim := part.features.rim) else points


def document(body: str, points: np.ndarray, true_scale: bool) -> str:
    margin = 0.02 * np.ptp(points.real) + 0.5
    left = points.real.min() - margin
    top = -points.imag.max() - margin
    width = np.ptp(points.real) + 2 * margin
    height = np.ptp(points.imag) + 2 * margin
    size = f'width="{width:.3f}mm" height="{height:.3f}mm"' if true_scale else 'width="560"'
    box = f"{left:.3f} {top:.3f} {width:.3f} {height:.3f}"
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{box}">\n{body}\n</svg>\n'


def gear_picture(part: Part, colour: int) -> str:
    return document(filled_gear(part, gear_hex_color(colour)), bounding_points(part), False)


def loops_svg(drawn: list[LayerLoop]) -> str:
    layers: dict[str, list[str]] = {}
    for loop in drawn:
        layers.setdefault(loop.layer, []).append(f'<path d="{path_data(loop)}"/>')
    colours = {"BORE": "#f00", "WINDOW": "#f00", "MARK": "#0a0", "PITCH": "#999", "ASKED": "#999"}
    groups = [
        f'<g id="{name.lower()}" fill="none" stroke="{colours.get(name, "#000")}" stroke-width="0.1">'
        f"{''.join(paths)}</g>"
        for name, paths in layers.items()
    ]
    return document("\n".join(groups), np.concatenate([loop.profile.polyline(0.02) for loop in drawn]), True)


def sheet_svg(drawn: list[LayerLoop], size: tuple[float, float]) -> str:
    """The page is the stock. Hairlines, in the order in which they are to be cut."""
    colours = {"INSIDE": "#00f", "OUTSIDE": "#f00"}
    paths = (
        f'<path d="{path_data(loop)}" fill="none" stroke="{colours[loop.layer]}" stroke-width="0.02"/>'
        for loop in drawn
    )
    page = 'width="{0:g}mm" height="{1:g}mm" viewBox="0 -{1:g} {0:g} {1:g}"'.format(*size)
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {page}>', *paths, "</svg>\n"])


def transform(pose: Pose) -> str:
    shift = complex(pose.translation)
    return f"translate({shift.real:.4f} {-shift.imag:.4f}) rotate({-math.degrees(pose.angle):.4f})"


def train_svg(machine: Machine) -> str:
    groups = []
    bounds = []
    phi = machine.chain.input_angle(None)
    for gear in machine.components:
        pose = gear.pose(phi)
        groups.append(
            f'<g transform="{transform(pose)}">{filled_gear(gear.part, gear_hex_color(gear.color_index))}</g>'
        )
        bounds.append(pose.transform(bounding_points(gear.part)))
    for piece in (own.display_piece for own in machine.plates):
        groups.append(f'<g transform="{transform(piece.pose(phi))}">{filled_piece(piece)}</g>')
        bounds.append(piece.pose(phi).transform(piece.framing_points))
    return document("\n".join(groups), np.concatenate(bounds), False)
