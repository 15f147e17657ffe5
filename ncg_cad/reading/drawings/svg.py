"""What an SVG drawing paints, in mm with y up, so that the shape is not mirrored.

The tree is walked as a browser walks it: through groups, clones and nested viewports, with styles
inherited, and never into definitions. Clips and masks are gathered on the way down as one area.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import cssselect2
import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, from_xy
from ncg_cad.base.polylines import close_loop, polygons_in, to_polygon
from ncg_cad.base.units import Unit
from ncg_cad.reading.text import read_text

from .clipping import CLIPPED_AWAY, clip_stroke, filled_area
from .sheet import MAX_SAMPLES, DrawingSheet, Fill, Stroke
from .size_limits import MAX_GROUP_DEPTH, XLINK, refuse_large_expanded_svg, refuse_long_svg
from .svg_shapes import SHAPE_TAGS, Transform, element_transform, subpaths, view_box, viewport_transform
from .svg_style import ABSOLUTE_UNITS, Style, StyleSheet, split_length

_MM_PER_PIXEL = 1 / ABSOLUTE_UNITS["mm"]
_GROUP_TAGS = ("g", "a", "switch", "svg")
_INKSCAPE_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"


@dataclass(frozen=True)
class _ElementContext:
    """What an element takes from those that it is in."""

    style: Style
    to_sheet: Transform
    clip: shapely.Geometry | None = None
    layers: frozenset[str] = frozenset()
    ids: frozenset[str] = frozenset()
    hidden_reason: str = ""
    depth: int = 0


class _SvgShape(NamedTuple):
    tag: str
    lines: list[Array]  # on the sheet
    context: _ElementContext

    def area(self, rule: str) -> shapely.Geometry:
        """What a fill would paint, if every line were closed."""
        whole = filled_area(self.lines, even_odd=self.context.style.get(rule) == "evenodd")
        return whole if self.context.clip is None or self.context.clip.covers(whole) else whole & self.context.clip


def read_sheet(path: Path, unit: Unit | None) -> DrawingSheet:
    """`unit`, if given, is the size of one user unit."""
    text = read_text(path, limits.MAX_DATA_BYTES)[0].strip()
    if re.search(r"<!ENTITY[^>]*&", text):
        raise DrawingError("it has nested entities; save it as plain SVG")
    refuse_long_svg(text)
    refuse_large_expanded_svg(root := ElementTree.fromstring(text))
    document = _SvgDocument(cssselect2.ElementWrapper.from_xml_root(root))
    sheet, setting = _blank_sheet(document, path.name, unit)
    shapes = [shape for child in document.root.iter_children() for shape in document.shapes(child, setting)]
    for order, shape in enumerate(shapes):
        if shape.tag in SHAPE_TAGS:
            sheet.strokes += _strokes(shape, order)
        elif not shape.context.hidden_reason:
            sheet.unsupported_counts[shape.tag] += 1
            sheet.text_positions += shape.lines[0].tolist() if shape.tag == "text" else []
    if not view_box(setting.style) and not unit and shapes and all(map(_has_absolute_size, shapes)):
        sheet.unit = "mm"
        sheet.unit_reason = "from the units on its shapes"
        sheet.size_finding = None
    return sheet


def _has_absolute_size(shape: _SvgShape) -> bool:
    sizes = (split_length(shape.context.style.get(name)) for name in ("r", "rx", "width"))
    return any(size and size[1] in ABSOLUTE_UNITS for size in sizes)


def _blank_sheet(document: "_SvgDocument", name: str, unit: Unit | None) -> tuple[DrawingSheet, _ElementContext]:
    """The page and its scale, from the root element's width, height and viewBox, any of which may be missing."""
    style = Style({}, 0j).child(document.styles.declared_properties(document.root))
    box = view_box(style)
    width, height = style.length("width"), style.length("height")  # 0 for a share of the window
    stated = [
        f'{key}="{style.get(key)}"'
        for key in ("width", "height")
        if (found := split_length(style.get(key))) and found[1] in ABSOLUTE_UNITS
    ]
    if box:
        proportions = box[1].real / box[1].imag
        width = width or height * proportions or box[1].real
        height = height or width / proportions
    size = complex(width, height)
    to_page = viewport_transform(style, size)
    millimetres = unit.factor / abs(to_page.x) if unit else _MM_PER_PIXEL  # in a pixel of the page
    if unit:
        sheet = DrawingSheet(unit.name, "as `unit` says", unit.factor)
    elif box and stated:
        step = abs(to_page.x) * millimetres
        sheet = DrawingSheet(
            "mm" if abs(step - 1) < 1e-9 else f"{step:.6g} mm", f"from {stated[0]} and the viewBox", step
        )
    else:
        sheet = DrawingSheet("px", "assumed, at 96 to the inch", abs(to_page.x) * millimetres)
        sheet.size_finding = Finding.from_facts("pixels", file=name)
    sheet.y_down = True
    if width > 0 and height > 0:
        sheet.page = shapely.box(0, -height * millimetres, width * millimetres, 0)
    to_sheet = Transform(millimetres, -1j * millimetres).compose(element_transform(style)).compose(to_page)
    ids = frozenset(filter(None, [style.get("id")]))
    return sheet, _ElementContext(replace(style, viewport=box[1] if box else size or 300 + 150j), to_sheet, ids=ids)


class _SvgDocument:
    def __init__(self, root: Any):
        if root.local_name != "svg":
            raise DrawingError(f"its root element is <{root.local_name}>, not <svg>; save it as plain SVG")
        elements = list(root.iter_subtree())
        self.root, self.point_count = root, 0
        self.by_id = {element.id: element for element in reversed(elements)}
        self.styles = StyleSheet("".join(e.etree_element.itertext()) for e in elements if e.local_name == "style")

    def shapes(self, element: Any, outer: _ElementContext, clone: Style | None = None) -> Iterator[_SvgShape]:
        """Every shape, text and image under an element, in the order of painting. `clone` is its <use>."""
        tag = element.local_name
        if tag not in (*SHAPE_TAGS, *_GROUP_TAGS, "use", "text", "image") and not (tag == "symbol" and clone):
            return
        self._count_points(MAX_SAMPLES // (2 * limits.MAX_ENTITIES), outer.depth)
        setting = self._context_of(element, outer)
        shapes = self._contents(element, setting, clone)
        windows = [(name, self.by_id.get(setting.style.reference(name) or " ")) for name in ("clip-path", "mask")]
        for name, window in windows:
            if window is not None:
                shapes = self._apply_clip_or_mask(window, name == "mask", list(shapes), setting)
        yield from shapes

    def _count_points(self, points: int, depth: int) -> None:
        self.point_count += points
        if self.point_count > 1.1 * MAX_SAMPLES or depth > MAX_GROUP_DEPTH:
            raise DrawingError("it holds too many shapes, or clones of clones; keep only the outline")

    def _context_of(self, element: Any, outer: _ElementContext) -> _ElementContext:
        style = outer.style.child(self.styles.declared_properties(element))
        hidden = outer.hidden_reason
        if style.get("display") == "none" and element.local_name != "symbol":
            hidden = "hidden shape"
        elif style.is_transparent():
            hidden = "transparent shape"
        names = frozenset(filter(None, [style.get("id"), style.get(_INKSCAPE_LABEL), style.get("data-name")]))
        return _ElementContext(
            style,
            outer.to_sheet.compose(element_transform(style)),
            outer.clip,
            outer.layers | names if element.local_name == "g" else outer.layers,
            outer.ids | names,
            hidden,
            outer.depth + 1,
        )

    def _contents(self, element: Any, setting: _ElementContext, clone: Style | None) -> Iterator[_SvgShape]:
        tag, style = element.local_name, setting.style
        corner = complex(style.length("x"), style.length("y"))
        if tag in SHAPE_TAGS:
            lines = [setting.to_sheet(line) for line in subpaths(tag, style)]
            self._count_points(sum(map(len, lines)), setting.depth)
            yield _SvgShape(tag, lines, setting)
        elif tag in ("text", "image"):
            yield _SvgShape(tag, [setting.to_sheet(np.array([corner]))], setting)
        elif tag == "use":
            original = self.by_id.get((style.get("href") or style.get(XLINK)).removeprefix("#"))
            if original is not None:
                moved = replace(setting, to_sheet=setting.to_sheet.compose(Transform(origin=corner)))
                yield from self.shapes(original, moved, clone=style)
        else:
            if tag in ("svg", "symbol"):
                setting = _inner_viewport(setting, corner, clone or style)
            children = list(element.iter_children())
            if tag == "switch":  # shows the first child that needs no extension
                children = [child for child in children if "requiredExtensions" not in child.etree_element.attrib][:1]
            for child in children:
                yield from self.shapes(child, setting)

    def _apply_clip_or_mask(
        self, window: Any, is_mask: bool, shapes: list[_SvgShape], setting: _ElementContext
    ) -> Iterator[_SvgShape]:
        """The shapes with a <clipPath> or a <mask> added to their clips."""
        style = Style({}, setting.style.viewport).child(self.styles.declared_properties(window))
        to_sheet = setting.to_sheet
        if style.get("maskContentUnits" if is_mask else "clipPathUnits") == "objectBoundingBox":
            to_sheet = to_sheet.compose(_bounding_box(shapes, to_sheet))
        inside = _ElementContext(style, to_sheet.compose(element_transform(style)), depth=setting.depth + 1)
        parts = [part for child in window.iter_children() for part in self.shapes(child, inside)]
        area = shapely.Polygon()
        for part in parts:
            colour = part.context.style.paint("fill")
            if part.tag not in SHAPE_TAGS or part.context.hidden_reason or (is_mask and colour is None):
                continue
            covered = part.area("fill-rule" if is_mask else "clip-rule")
            # Black in a mask hides what is under it, unless the mask goes by opacity alone.
            hides = is_mask and colour is not None and max(colour) < 32 and style.get("mask-type") != "alpha"
            area = area - covered if hides else covered if area.is_empty else area | covered
        for shape in shapes:
            clip = area if shape.context.clip is None else shape.context.clip & area
            yield shape._replace(context=replace(shape.context, clip=clip))


def _bounding_box(shapes: list[_SvgShape], to_sheet: Transform) -> Transform:
    """From the unit square to the box round some shapes, in their user units."""
    points = np.concatenate([line for shape in shapes for line in shape.lines] or [np.zeros(1)]) - to_sheet.origin
    axes = np.array([[to_sheet.x.real, to_sheet.y.real], [to_sheet.x.imag, to_sheet.y.imag]])
    x, y = np.linalg.pinv(axes) @ [points.real, points.imag]
    return Transform(np.ptp(x), 1j * np.ptp(y), complex(x.min(), y.min()))


def _inner_viewport(setting: _ElementContext, corner: complex, sized_by: Style) -> _ElementContext:
    """Inside a <symbol> or a nested <svg>, which scales its contents and crops them."""
    style = setting.style
    width = sized_by.length("width", style.length("width", style.viewport.real))
    height = sized_by.length("height", style.length("height", style.viewport.imag))
    to_sheet = setting.to_sheet.compose(Transform(origin=corner))
    clip = setting.clip
    if style.get("overflow") not in ("visible", "auto"):
        window = to_polygon(to_sheet(np.array([0, width, complex(width, height), 1j * height])))
        clip = window if clip is None else clip & window
    size, box = complex(width, height), view_box(style)
    inner = replace(style, viewport=box[1] if box else size)
    return replace(setting, style=inner, to_sheet=to_sheet.compose(viewport_transform(style, size)), clip=clip)


def _strokes(shape: _SvgShape, order: int) -> list[Stroke]:
    """The edges of what a shape paints. A fill closes its lines, and a clip cuts a fill off with a new edge."""
    setting, style = shape.context, shape.context.style
    fill = style.paint("fill")
    outlined = style.paint("stroke") is not None
    hidden = setting.hidden_reason
    if style.get("visibility") in ("hidden", "collapse"):
        hidden = hidden or "hidden shape"
    elif fill is None and not outlined:
        hidden = hidden or "unpainted shape"
    blank = Stroke(np.empty(0), setting.layers, setting.ids, hidden_reason=hidden)
    lines = [replace(blank, points=line, is_dashed=outlined and style.is_dashed) for line in shape.lines]
    # Programs that write line drawings often leave the default fill on, without meaning pieces of a line to close.
    is_line_work = outlined and not style.get("fill") and any(line[0] != line[-1] for line in shape.lines)
    if fill is None or is_line_work or not filled_area(shape.lines, even_odd=False).area:
        shown = lines if outlined or hidden else [replace(line, hidden_reason="unpainted shape") for line in lines]
        return [part for line in shown for part in clip_stroke(line, setting.clip)]
    areas = polygons_in(shape.area("fill-rule"))
    if not areas:
        return [replace(line, hidden_reason=hidden or CLIPPED_AWAY) for line in lines]
    edges = [from_xy(shapely.get_coordinates(ring)) for area in areas for ring in shapely.get_rings(area)]
    return [replace(blank, points=close_loop(edge[:-1]), fill=Fill(fill, order, outlined)) for edge in edges]
