"""Draw docs/pictures/glossary.png: an elliptical pair and a close view of its mesh, with the parts labelled."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ncg_cad as ncg
from ncg_cad.base.numeric import Array, from_xy
from ncg_cad.base.palette import gear_hex_color

BODY = ncg.Body(bore=10, bore_shape="keyed")
PAIR = ncg.Pair(ncg.Ellipse(0.5), teeth=25, module=3, backlash=0.6, driver=BODY, mate=BODY)
ANGLE = 0  # of the driver, at which its largest radius is in contact and a tooth space faces the mate
LINE = {"color": "black", "linewidth": 0.8}


def placed(name: str, points: Array) -> Array:
    """Return a gear's (n, 2) points as complex numbers in the frame of the assembly."""
    x, y, _, rotation = PAIR.poses(ANGLE)[name]
    return from_xy(points) * np.exp(1j * np.radians(rotation)) + complex(x, y)


def draw_pair(axes: Axes) -> None:
    for index, (name, gear) in enumerate({"gear1": PAIR.driver, "gear2": PAIR.mate}.items()):
        outline, bore = (placed(name, gear.loops()[layer][0]) for layer in ("OUTLINE", "BORE"))
        curve = placed(name, gear.pitch_curve())
        axes.fill(outline.real, outline.imag, facecolor=gear_hex_color(index) + "70", edgecolor="black", linewidth=0.6)
        axes.fill(bore.real, bore.imag, facecolor="white", edgecolor="black", linewidth=0.6)
        axes.plot(curve.real, curve.imag, linestyle="-.", **LINE)
    axes.set_aspect("equal")
    axes.axis("off")


def label(axes: Axes, text: str, point: complex, offset: complex) -> None:
    """Write a label at `offset` from a point, with a line to that point."""
    place = point + offset
    arrow = {"arrowstyle": "-|>", "shrinkA": 1, "shrinkB": 0, **LINE}
    axes.annotate(text, (point.real, point.imag), (place.real, place.imag), arrowprops=arrow, ha="center", va="center")


def dimension(axes: Axes, start: complex, end: complex) -> None:
    arrow = {"arrowstyle": "<|-|>", "shrinkA": 0, "shrinkB": 0, **LINE}
    axes.annotate("", (start.real, start.imag), (end.real, end.imag), arrowprops=arrow)


def label_whole_pair(axes: Axes, pitch_point: float) -> None:
    distance, curve = PAIR.center_distance, placed("gear1", PAIR.driver.pitch_curve())
    for x in (0, distance):
        axes.plot([x, x], [0, -50], color="black", linewidth=0.5)
    dimension(axes, -48j, distance - 48j)
    axes.text(distance / 2, -50, "centre distance $a$", ha="center", va="top")
    axes.text(14, -20, "driver", ha="center", weight="bold")
    axes.text(distance + 14, -20, "mate", ha="center", weight="bold")
    label(axes, "pitch point", pitch_point, -8 + 47j)
    label(axes, "pitch curve", curve[230], -14 + 17j)
    label(axes, "bore and keyway", distance + 4 + 3j, 22 + 44j)
    dimension(axes, 0j, curve[90])
    axes.text(curve[90].real / 2 + 2, curve[90].imag / 2 - 3, "$r(φ)$")
    turning = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-0.4", **LINE}
    axes.annotate("", (-3, 12), (-12, -2), arrowprops=turning)
    axes.set(xlim=(-30, distance + 68), ylim=(-56, 52))


def label_teeth(axes: Axes, pitch_point: float) -> None:
    """Label the driver's tooth that comes into mesh after the next two, and the gap behind the pair in contact."""
    curve = placed("gear1", PAIR.driver.pitch_curve(2 * 25 * 10 + 1))  # 20 points to a pitch
    tooth = placed("gear1", PAIR.driver.tooth_outlines()[2])
    center, outward = curve[50], -1j * (curve[51] - curve[49]) / abs(curve[51] - curve[49])
    local = (tooth - center) / outward  # the real part is the height above the pitch curve

    def on_side(height: float, side: int) -> complex:
        points = np.flatnonzero(side * local.imag > 0)
        return tooth[points[np.abs(local.real[points] - height).argmin()]]

    label(axes, "tip", center + 3 * outward, 4 + 3j)
    label(axes, "drive flank", on_side(-0.6, -1), -12 - 6j)
    label(axes, "coast flank", on_side(1.2, 1), 3 + 9j)
    label(axes, "root fillet", on_side(-3.2, 1), -10 - 4j)
    for height, name, index, offset in ((3, "addendum $h_a$", 90, 2 + 7j), (-3.75, "dedendum $h_f$", 100, -1 - 7j)):
        normal = -1j * (curve[index + 1] - curve[index - 1]) / abs(curve[index + 1] - curve[index - 1])
        dimension(axes, curve[index], curve[index] + height * normal)
        label(axes, name, curve[index] + height / 2 * normal, offset)
    outline = placed("gear1", PAIR.driver.outline())
    behind = outline[np.abs(outline - (pitch_point - 2.4j)).argmin()]
    label(axes, "backlash $j_t$", behind + 0.1j, -13 - 2j)
    label(axes, "pitch point", pitch_point, 10 + 5j)
    axes.plot([pitch_point], [0], "o", color="black", markersize=3)
    axes.set(xlim=(pitch_point - 42, pitch_point + 22), ylim=(-9, 45))


def main() -> None:
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    overview, detail = figure.subplots(1, 2, width_ratios=(3, 2.1))
    pitch_point = float(PAIR.driver.pitch_curve()[0, 0])
    for axes, add_labels in ((overview, label_whole_pair), (detail, label_teeth)):
        draw_pair(axes)
        add_labels(axes, pitch_point)
    figure.savefig(Path(__file__).with_name("pictures") / "glossary.png", dpi=100)


if __name__ == "__main__":
    main()
