"""Pictures of the simulated cut, in which a rack rolls round a blank."""

import io
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image, ImageDraw

from ncg_cad.analysis.simulation.cut import CutPart
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.palette import gear_color
from ncg_cad.mechanism.machine.part import undercut_depths

from .plots import label_axes, subplot_grid
from .style import plot_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAPER, _GEAR, _RACK, _LINE = range(4)  # the indices of the four colours in an image's palette
_FRAME_COUNT = 48  # the largest number of frames in which the animation shows the rack


class _Canvas:
    """A square image that is centred on one cut gear, with the geometry of the rack that is to be drawn on it."""

    def __init__(self, cut: CutPart, size: int, margin: float):
        """Make a blank image that is `size` pixels wide, and that leaves a `margin` in modules round the gear."""
        self.shaper, self.size = cut.section.shaper, size
        outline = cut.section.outline
        self.center = complex(outline.real.min() + outline.real.max(), outline.imag.min() + outline.imag.max()) / 2
        # The scale is in pixels per mm.
        self.scale = size / 2 / (np.abs(to_xy(outline - self.center)).max() + margin * self.shaper.layout.rack.module)
        self.image = Image.new("P", (size, size), _PAPER)
        self.image.putpalette(
            [255, 255, 255, *(round(255 * level) for level in gear_color(cut.color_index)), 190, 194, 200, 50, 55, 70]
        )
        self.rack_tooth = self.shaper.tooth.polyline(0.3 / self.scale)

    def to_pixels(self, points: Array) -> list[float]:
        """Return complex points in mm as a flat list of pixel coordinates, in which x and y alternate."""
        return to_xy((points - self.center).conj() * self.scale + self.size / 2 * (1 + 1j)).ravel().tolist()

    def rack_positions(self) -> Array:
        """Return the rolled arc length s of each step of the cut. On a sector they run two pitches past both ends."""
        shaper = self.shaper
        overrun = 0 if shaper.layout.is_closed else 2 * shaper.layout.pitch
        return np.arange(
            -overrun, shaper.tooth_count * shaper.layout.pitch + overrun + shaper.roll_step, shaper.roll_step
        )

    def rack_teeth(self, s: float, teeth_per_side: int) -> Array:
        """Return the rack's tooth that is nearest to the pitch point at `s`, and so many more on either side of it.

        The outlines are in the gear's frame, with the axes (tooth, point).
        """
        pitch = self.shaper.layout.pitch
        first_center = self.shaper.space_centers[0]
        centers = first_center + pitch * (
            round((s - first_center - self.shaper.trace_advance) / pitch)
            + np.arange(-teeth_per_side, teeth_per_side + 1)
        )
        rotation, translations = self.shaper.tooth_placement(centers, np.array(s))
        return self.rack_tooth * rotation + translations[:, None]


def rack_positions_png(cut: CutPart) -> bytes:
    """Return a PNG picture of the cut gear, with the rack's teeth outlined in about six positions to each pitch."""
    canvas = _Canvas(cut, 1600, 3.5)
    draw = ImageDraw.Draw(canvas.image)
    draw.polygon(canvas.to_pixels(cut.section.outline), _GEAR)
    positions = canvas.rack_positions()
    for s in positions[:: max(len(positions) // (6 * canvas.shaper.tooth_count), 1)]:
        for tooth in canvas.rack_teeth(s, 2):
            draw.line(canvas.to_pixels(np.append(tooth, tooth[0])), _LINE)
    stream = io.BytesIO()
    canvas.image.convert("RGB").reduce(2).save(stream, "PNG", compress_level=3)  # Halving the size smooths the lines.
    return stream.getvalue()


def cut_gif(cut: CutPart) -> bytes:
    """Return an animated GIF of the rack as it rolls round the blank and cuts it. It ends on the finished gear."""
    canvas = _Canvas(cut, 520, 3.5)
    draw, frames = ImageDraw.Draw(canvas.image), []
    draw.polygon(canvas.to_pixels(canvas.shaper.blank_outline()), _GEAR)
    teeth_per_side = 2 + int(np.sqrt(canvas.shaper.tooth_count) / 3)
    positions = canvas.rack_positions()
    for frame_positions in np.array_split(
        positions[:: max(len(positions) // 400, 1)], min(_FRAME_COUNT, len(positions))
    ):
        # The rack's teeth are painted in the colour of the paper, which removes them from the blank.
        for s in frame_positions:
            for tooth in canvas.rack_teeth(s, teeth_per_side):
                draw.polygon(canvas.to_pixels(tooth), _PAPER)
        # The rack itself is drawn on a copy, so that it leaves no trace.
        frames.append(canvas.image.copy())
        overlay = ImageDraw.Draw(frames[-1])
        teeth = canvas.rack_teeth(frame_positions[-1], teeth_per_side)
        for polygon in (*teeth, canvas.shaper.backing_bar(teeth, frame_positions[-1])):
            overlay.polygon(canvas.to_pixels(polygon), _RACK)
    stream = io.BytesIO()
    durations_ms = [90] * len(frames) + [1500]
    frames[0].save(
        stream,
        "GIF",
        save_all=True,
        append_images=[*frames[1:], canvas.image],
        duration=durations_ms,
        loop=0,
        optimize=False,
    )
    return stream.getvalue()


@plot_style()
def undercut_figure(cuts: Mapping[str, CutPart]) -> "Figure":
    """Return two plots for each gear: each flank's undercut degree in the cut polygon, and its exact undercut depth."""
    figure, all_axes = subplot_grid(len(cuts), 2)
    for row, (name, cut) in enumerate(cuts.items()):
        degree_axes, depth_axes = all_axes[2 * row : 2 * row + 2]
        teeth = np.arange(1, cut.analytic.layout.tooth_count + 1)
        depths = undercut_depths(cut.analytic.teeth)
        for k, (flank, color) in enumerate((("drive", "#3f7dc4"), ("coast", "#ed9e33"))):
            degree_axes.plot(teeth, cut.undercut_degree[:, k], ".-", color=color, label=flank)
            depth_axes.plot(teeth, depths[:, k], ".-", color=color)
        degree_axes.set_ylim(0, max(2, 1.1 * cut.undercut_degree.max()))
        degree_axes.legend(framealpha=0.9, fontsize=9)
        label_axes(degree_axes, f"{name}: undercut degree of the cut (1 means no undercut)", "tooth")
        label_axes(depth_axes, f"{name}: exact undercut depth, mm", "tooth")
    return figure
