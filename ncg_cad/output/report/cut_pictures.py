"""Pictures of the simulated cut."""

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

_PAPER, _GEAR, _RACK, _LINE = range(4)
_FRAME_COUNT = 48


class _Canvas:
    def __init__(self, cut: CutPart, size: int, margin: float):
        self.shaper, self.size = cut.section.shaper, size
        points = cut.section.outline
        self.center = complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
        self.scale = size / 2 / (np.abs(to_xy(points - self.center)).max() + margin * self.shaper.layout.rack.module)
        self.image = Image.new("P", (size, size), _PAPER)
        self.image.putpalette(
            [255, 255, 255, *(round(255 * c) for c in gear_color(cut.color)), 190, 194, 200, 50, 55, 70]
        )
        self.rack_tooth = self.shaper.tooth.polyline(0.3 / self.scale)

    def to_pixels(self, points: Array) -> list[float]:
        return to_xy((points - self.center).conj() * self.scale + self.size / 2 * (1 + 1j)).ravel().tolist()

    def rack_positions(self) -> Array:
        shaper = self.shaper
        margin = 0 if shaper.layout.is_closed else 2 * shaper.layout.pitch
        return np.arange(
            -margin, shaper.tooth_count * shaper.layout.pitch + margin + shaper.roll_step, shaper.roll_step
        )

    def rack_teeth(self, s: float, reach: int) -> Array:
        """The rack's teeth nearest the pitch point, as (tooth, point)."""
        pitch = self.shaper.layout.pitch
        first = self.shaper.space_centers[0]
        centres = first + pitch * (
            round((s - first - self.shaper.trace_advance) / pitch) + np.arange(-reach, reach + 1)
        )
        turn, shifts = self.shaper.tooth_placement(centres, np.array(s))
        return self.rack_tooth * turn + shifts[:, None]


def rack_positions_png(cut: CutPart) -> bytes:
    """The rack's positions round the gear that they leave."""
    canvas = _Canvas(cut, 1600, 3.5)
    draw = ImageDraw.Draw(canvas.image)
    draw.polygon(canvas.to_pixels(cut.section.outline), _GEAR)
    positions = canvas.rack_positions()
    for s in positions[:: max(len(positions) // (6 * canvas.shaper.tooth_count), 1)]:
        for tooth in canvas.rack_teeth(s, 2):
            draw.line(canvas.to_pixels(np.append(tooth, tooth[0])), _LINE)
    stream = io.BytesIO()
    canvas.image.convert("RGB").reduce(2).save(stream, "PNG", compress_level=3)
    return stream.getvalue()


def cut_gif(cut: CutPart) -> bytes:
    """The rack rolling round the blank."""
    canvas = _Canvas(cut, 520, 3.5)
    draw, frames = ImageDraw.Draw(canvas.image), []
    draw.polygon(canvas.to_pixels(canvas.shaper.blank_outline()), _GEAR)
    reach = 2 + int(np.sqrt(canvas.shaper.tooth_count) / 3)
    positions = canvas.rack_positions()
    for batch in np.array_split(positions[:: max(len(positions) // 400, 1)], min(_FRAME_COUNT, len(positions))):
        for s in batch:
            for tooth in canvas.rack_teeth(s, reach):
                draw.polygon(canvas.to_pixels(tooth), _PAPER)
        frames.append(canvas.image.copy())
        overlay = ImageDraw.Draw(frames[-1])
        teeth = canvas.rack_teeth(batch[-1], reach)
        for part in (*teeth, canvas.shaper.backing_bar(teeth, batch[-1])):
            overlay.polygon(canvas.to_pixels(part), _RACK)
    stream = io.BytesIO()
    durations = [90] * len(frames) + [1500]
    frames[0].save(
        stream,
        "GIF",
        save_all=True,
        append_images=[*frames[1:], canvas.image],
        duration=durations,
        loop=0,
        optimize=False,
    )
    return stream.getvalue()


@plot_style()
def undercut_figure(cuts: Mapping[str, CutPart]) -> "Figure":
    """The graphical undercut degree of each flank, beside the exact depth."""
    figure, every = subplot_grid(len(cuts), 2)
    for row, (name, cut) in enumerate(cuts.items()):
        graphical, exact = every[2 * row : 2 * row + 2]
        teeth = np.arange(1, cut.analytic.layout.tooth_count + 1)
        depths = undercut_depths(cut.analytic.teeth)
        for side, (flank, colour) in enumerate((("drive", "#3f7dc4"), ("coast", "#ed9e33"))):
            graphical.plot(teeth, cut.undercut_degree[:, side], ".-", color=colour, label=flank)
            exact.plot(teeth, depths[:, side], ".-", color=colour)
        graphical.set_ylim(0, max(2, 1.1 * cut.undercut_degree.max()))
        graphical.legend(framealpha=0.9, fontsize=9)
        label_axes(graphical, f"{name}: undercut degree of the cut polygon (1 is none)", "tooth")
        label_axes(exact, f"{name}: exact undercut depth, mm", "tooth")
    return figure
