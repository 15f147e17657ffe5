"""The check pictures, in which a user sees what was made of a picture or of an existing gear.

Each shows the original with the outline that was traced in it, or with the gear that was found in it.
"""

import io

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import bounding_size, close_loop, farthest_points, to_polygon
from ncg_cad.base.splines.band import section_at
from ncg_cad.mechanism.machine.machine import CheckedStage, Machine
from ncg_cad.reading.report import Tracing

_SIDE = 1000  # of a check picture, in pixels
_MARGIN = 0.11  # round what is shown, as a fraction of its size
_OUTLINE_COLOR, _HOLE_COLOR, _LENGTH_COLOR, _OTHER_COLOR = "#e01010", "#2060e0", "#107030", "#a040c0"
_MIN_SHOWN_SIZE = 0.15  # of the part's size; another shape that is smaller is not marked
_MAX_TOOTH_NUMBERS = 60  # with more teeth, only every fifth or tenth is numbered


def source_picture_files(machine: Machine) -> dict[str, bytes]:
    """Return a PNG file, by its name, for each existing gear, and each stage or task that was traced in a picture."""
    files = {}
    for number, stage in enumerate(machine.stages, 1):
        shape = stage.solved.shape
        if stage.solved.input.shared_gear_name:
            continue
        if shape.existing_gear:
            files[f"stage{number}-picture.png"] = _gear_picture(stage)
        elif shape.reading and shape.reading.tracing:
            files[f"stage{number}-picture.png"] = _outline_picture(shape.reading.tracing)
    reading = machine.task_result.target.reading if machine.task_result else None
    if reading and reading.tracing:
        files["task-picture.png"] = _outline_picture(reading.tracing)
    return files


class _Canvas:
    """A square picture round a part, on which things are drawn in the drawing's mm."""

    def __init__(self, outline: Array, tracing: Tracing | None):
        shapes = tracing.other_shapes if tracing else {}
        min_size = _MIN_SHOWN_SIZE * bounding_size(outline)
        shapes = {number: loop for number, loop in shapes.items() if bounding_size(loop) > min_size}
        # The view takes in other shapes only as far as the part stays large enough to be judged.
        shown = np.concatenate([outline, *shapes.values()])
        shown = shown if bounding_size(shown) < 2 * bounding_size(outline) else outline
        self._span = (1 + 2 * _MARGIN) * bounding_size(shown)
        middle = complex(shown.real.min() + shown.real.max(), shown.imag.min() + shown.imag.max()) / 2
        self._corner = middle + self._span * (-0.5 + 0.5j)
        self._image = Image.new("RGB", (_SIDE, _SIDE), "white")
        if tracing:
            self._paste(tracing)
        self._draw = ImageDraw.Draw(self._image)
        if not tracing:
            self._draw.polygon(self._pixels(outline), "#c8c8c8")
        for number, loop in shapes.items():
            self.line(close_loop(loop), _OTHER_COLOR, 1)
            self.text(loop[(loop.imag - 0.3 * loop.real).argmax()], f"part = {number}", _OTHER_COLOR)

    def _paste(self, tracing: Tracing) -> None:
        """Put the original picture under everything, made paler."""
        left, top = self._corner.real, -self._corner.imag
        box = np.array([left, top, left + self._span, top + self._span]) * tracing.image.width / tracing.width
        view = tracing.image.transform((_SIDE, _SIDE), Image.Transform.EXTENT, tuple(box), Image.Resampling.BICUBIC)
        view = Image.alpha_composite(Image.new("RGBA", view.size, "#ddd"), view).convert("RGB")
        self._image = Image.blend(view, self._image, 0.35)

    def _pixels(self, points: Array) -> list[tuple[float, float]]:
        return [(point.real, -point.imag) for point in (points - self._corner) * _SIDE / self._span]

    def line(self, points: Array, color: str, width: int = 2) -> None:
        self._draw.line(self._pixels(points), color, width)

    def text(self, point: complex, text: str, color: str, size: int = 20) -> None:
        (position,) = self._pixels(np.array([point]))
        font = ImageFont.load_default(size)
        self._draw.text(position, text, color, font, anchor="mm", stroke_width=2, stroke_fill="white")

    def dimension(self, ends: Array, length: float) -> None:
        """Draw the greatest length between its two ends, with a tick at each like the jaw of a caliper."""
        across = 0.03j * (ends[1] - ends[0])
        for points in (ends, ends[0] + across * np.array([-1, 1]), ends[1] + across * np.array([-1, 1])):
            self.line(points, _LENGTH_COLOR)
        self.text(0.72 * ends[0] + 0.28 * ends[1], f"length = {format_number(length, 4)} mm", _LENGTH_COLOR, 24)

    def caption(self, text: str) -> None:
        self.text(self._corner + self._span * (0.5 - 0.02j), text, "black", 22)

    def png(self) -> bytes:
        self._image.save(stream := io.BytesIO(), "PNG", compress_level=1)
        return stream.getvalue()


def _outline_picture(tracing: Tracing) -> bytes:
    outline, *holes = tracing.loops
    canvas = _Canvas(outline, tracing)
    for hole in holes:
        canvas.line(close_loop(hole), _HOLE_COLOR)
    canvas.line(close_loop(outline), _OUTLINE_COLOR)
    ends = farthest_points(outline)
    canvas.dimension(ends, abs(ends[1] - ends[0]))
    return canvas.png()


def _gear_picture(stage: CheckedStage) -> bytes:
    """Return the copy of an existing gear over its original, with its bore, its shaft and the numbers of its teeth."""
    solved, part = stage.solved, stage.gears[0].part
    shape, layout = solved.shape, part.layout
    assert shape.existing_gear is not None
    assert shape.drawn_loop is not None
    to_drawing = shape.existing_gear.to_drawing

    def on_drawing(points: Array) -> Array:
        """Map points from the copy's frame, which is mirrored if the copy turns anticlockwise."""
        return to_drawing((points if solved.rotation_sense > 0 else points.conj()) / solved.transmission.curve.scale)

    canvas = _Canvas(to_drawing(shape.existing_gear.outline), shape.reading.tracing if shape.reading else None)
    outline = section_at(part.unmodified_bands, 0.0).polyline(part.module / 200)
    canvas.line(close_loop(on_drawing(outline)), _OUTLINE_COLOR)
    if bore := part.body.bore_profile():
        canvas.line(close_loop(on_drawing(bore.polyline(part.module / 200))), _HOLE_COLOR)
    size = bounding_size(outline)
    for direction in (1, 1j):
        canvas.line(on_drawing(0.025 * size * direction * np.array([-1, 1])), _HOLE_COLOR)
    teeth = part.member.teeth
    step = next((step for step in (1, 5, 10) if teeth <= step * _MAX_TOOTH_NUMBERS), 50)
    numbers = np.array(sorted({1, *range(step, teeth + 1 - step // 2, step)}))
    places = layout.centrode.offset_points(layout.tooth_center_s(numbers), layout.rack.addendum + 0.025 * size)
    for number, place in zip(numbers, on_drawing(places), strict=True):
        canvas.text(place, str(number), "black", 17)
    # The length is shown between teeth that are still there.
    drawn = to_polygon(to_drawing(shape.drawn_loop)).buffer(0.3 * part.module / solved.transmission.curve.scale)
    ends = farthest_points(outline[shapely.contains_xy(drawn, to_xy(on_drawing(outline)))])
    canvas.dimension(on_drawing(ends), abs(ends[1] - ends[0]))
    canvas.caption(f"{teeth} teeth of module {format_number(part.module, 4)}")
    return canvas.png()
