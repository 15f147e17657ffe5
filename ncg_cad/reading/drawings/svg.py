"""Reading what an SVG drawing paints, in mm and with y turned up so that the shape is not mirrored.

The tree is walked as a browser walks it: through groups, clones (<use>) and nested viewports, with styles inherited,
and never into definitions. The clips and masks above an element are intersected into one area on the way down.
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
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, from_xy
from ncg_cad.base.polylines import close_loop, polygons_in, to_polygon
from ncg_cad.base.units import Unit
from ncg_cad.reading.text import read_text

from .clipping import CLIPPED_AWAY, clip_stroke, filled_area
from .sheet import MAX_SAMPLES, DrawingSheet, Fill, Stroke
from .size_limits import MAX_GROUP_DEPTH, XLINK_HREF, refuse_large_expanded_svg, refuse_long_svg
from .svg_shapes import SHAPE_TAGS, Transform, element_transform, subpaths, view_box, viewport_transform
from .svg_style import ABSOLUTE_UNITS, Style, StyleSheet, split_length

_MM_PER_PIXEL = 1 / ABSOLUTE_UNITS["mm"]
_GROUP_TAGS = ("g", "a", "switch", "svg")
_INKSCAPE_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"


@dataclass(frozen=True)
class _ElementContext:
    """An element's style, placement and names, including what it inherits from its ancestors."""

    style: Style
    to_sheet: Transform  # from the element's user units to the sheet's mm
    clip: shapely.Geometry | None = None  # the area of the sheet in which it shows, or None if it is not clipped
    layers: frozenset[str] = frozenset()  # the names of the groups that contain it
    ids: frozenset[str] = frozenset()  # the names of the element and of all its ancestors
    hidden_reason: str = ""  # as in `Stroke`
    depth: int = 0  # how many levels it is below the root


class _SvgShape(NamedTuple):
    """A shape, a text or an image, placed on the sheet."""

    tag: str
    lines: list[Array]  # its subpaths as complex points in mm; for a text or an image, just its position
    context: _ElementContext

    def area(self, rule_property: str) -> shapely.Geometry:
        """Return the area that a fill would paint within the clip, with every subpath closed.

        `rule_property` is "fill-rule" or "clip-rule", the property that chooses the even-odd or the non-zero rule.
        """
        filled = filled_area(self.lines, even_odd=self.context.style.get(rule_property) == "evenodd")
        return filled if self.context.clip is None or self.context.clip.covers(filled) else filled & self.context.clip


def read_sheet(path: Path, unit: Unit | None) -> DrawingSheet:
    """Read an SVG file into a sheet of strokes. `unit`, if given, is the size of one user unit."""
    text = read_text(path, limits.MAX_DATA_BYTES)[0].strip()
    if re.search(r"<!ENTITY[^>]*&", text):  # XML entities that refer to others can expand without limit
        raise DrawingError("it has nested XML entities; save it as plain SVG")
    refuse_long_svg(text)
    refuse_large_expanded_svg(root := ElementTree.fromstring(text))
    document = _SvgDocument(cssselect2.ElementWrapper.from_xml_root(root))
    sheet, root_context = _blank_sheet(document, path.name, unit)
    shapes = [shape for child in document.root.iter_children() for shape in document.shapes(child, root_context)]
    for paint_order, shape in enumerate(shapes):
        if shape.tag in SHAPE_TAGS:
            sheet.strokes += _strokes(shape, paint_order)
        elif not shape.context.hidden_reason:
            sheet.unsupported_counts[shape.tag] += 1
            if shape.tag == "text":
                sheet.text_positions += shape.lines[0].tolist()
    # Without a viewBox, the size is still certain if every shape is dimensioned in a unit such as mm.
    if not view_box(root_context.style) and not unit and shapes and all(map(_has_absolute_size, shapes)):
        sheet.unit = "mm"
        sheet.unit_reason = "from the units on its shapes"
        sheet.size_finding = None
    return sheet


def _has_absolute_size(shape: _SvgShape) -> bool:
    """Return whether a shape's radius or width is given in a physical unit, such as mm."""
    sizes = (split_length(shape.context.style.get(name)) for name in ("r", "rx", "width"))
    return any(size and size[1] in ABSOLUTE_UNITS for size in sizes)


def _blank_sheet(document: "_SvgDocument", file_name: str, unit: Unit | None) -> tuple[DrawingSheet, _ElementContext]:
    """Return a sheet with its page and unit but no strokes, and the context that the root element's children inherit.

    The scale comes from the root's width, height and viewBox, any of which may be missing, unless `unit` overrides it.
    """
    style = Style({}, 0j).child(document.styles.declared_properties(document.root))
    box = view_box(style)
    width, height = style.length("width"), style.length("height")  # in pixels; 0 if missing or a percentage
    absolute_sizes = [
        f'{key}="{style.get(key)}"'
        for key in ("width", "height")
        if (length := split_length(style.get(key))) and length[1] in ABSOLUTE_UNITS
    ]
    if box:
        aspect_ratio = box[1].real / box[1].imag
        width = width or height * aspect_ratio or box[1].real
        height = height or width / aspect_ratio
    page_size = complex(width, height)
    to_page = viewport_transform(style, page_size)  # from user units to the page's pixels
    mm_per_pixel = unit.factor / abs(to_page.x) if unit else _MM_PER_PIXEL
    if unit:
        sheet = DrawingSheet(unit.name, "as `unit` says", unit.factor)
    elif box and absolute_sizes:
        mm_per_unit = abs(to_page.x) * mm_per_pixel
        sheet = DrawingSheet(
            "mm" if abs(mm_per_unit - 1) < 1e-9 else f"{format_number(mm_per_unit, 6)} mm",
            f"from {absolute_sizes[0]} and the viewBox",
            mm_per_unit,
        )
    else:
        sheet = DrawingSheet("px", "assumed, at 96 to the inch", abs(to_page.x) * mm_per_pixel)
        sheet.size_finding = Finding.from_facts("pixels", file=file_name)
    sheet.y_down = True
    if width > 0 and height > 0:
        sheet.page = shapely.box(0, -height * mm_per_pixel, width * mm_per_pixel, 0)
    to_sheet = Transform(mm_per_pixel, -1j * mm_per_pixel).compose(element_transform(style)).compose(to_page)
    ids = frozenset(filter(None, [style.get("id")]))
    # A browser gives a drawing with no size at all a viewport of 300 × 150 pixels.
    return sheet, _ElementContext(
        replace(style, viewport=box[1] if box else page_size or 300 + 150j), to_sheet, ids=ids
    )


class _SvgDocument:
    """An SVG tree of cssselect2 elements, with its style sheet, which can be walked for the shapes that it paints."""

    def __init__(self, root: Any):
        if root.local_name != "svg":
            raise DrawingError(f"its root element is <{root.local_name}>, not <svg>; save it as plain SVG")
        elements = list(root.iter_subtree())
        self.root, self.point_count = root, 0
        self.by_id = {element.id: element for element in reversed(elements)}  # the first element with an id wins
        self.styles = StyleSheet(
            "".join(element.etree_element.itertext()) for element in elements if element.local_name == "style"
        )

    def shapes(self, element: Any, parent: _ElementContext, use_style: Style | None = None) -> Iterator[_SvgShape]:
        """Yield every shape, text and image that an element draws, in the order of painting.

        `use_style` is the style of the <use> element that refers to this one, if it is drawn as a clone.
        """
        tag = element.local_name
        if tag not in (*SHAPE_TAGS, *_GROUP_TAGS, "use", "text", "image") and not (tag == "symbol" and use_style):
            return
        # Every element counts as some points, so that a great many empty groups are refused too.
        self._count_points(MAX_SAMPLES // (2 * limits.MAX_ENTITIES), parent.depth)
        context = self._context_of(element, parent)
        shapes = self._contents(element, context, use_style)
        clip_elements = [(name, self.by_id.get(context.style.reference(name) or " ")) for name in ("clip-path", "mask")]
        for name, clip_element in clip_elements:
            if clip_element is not None:
                shapes = self._apply_clip_or_mask(clip_element, name == "mask", list(shapes), context)
        yield from shapes

    def _count_points(self, count: int, depth: int) -> None:
        """Add to the total of points, and raise DrawingError if that or the nesting `depth` is over its limit."""
        self.point_count += count
        if self.point_count > 1.1 * MAX_SAMPLES or depth > MAX_GROUP_DEPTH:
            raise DrawingError("it holds too many shapes, or its clones are nested too deeply; keep only the outline")

    def _context_of(self, element: Any, parent: _ElementContext) -> _ElementContext:
        """Return the parent's context with an element's style, transform and names applied to it."""
        style = parent.style.child(self.styles.declared_properties(element))
        hidden_reason = parent.hidden_reason
        if style.get("display") == "none" and element.local_name != "symbol":
            hidden_reason = "hidden shape"
        elif style.is_transparent():
            hidden_reason = "transparent shape"
        names = frozenset(filter(None, [style.get("id"), style.get(_INKSCAPE_LABEL), style.get("data-name")]))
        return _ElementContext(
            style,
            parent.to_sheet.compose(element_transform(style)),
            parent.clip,
            parent.layers | names if element.local_name == "g" else parent.layers,
            parent.ids | names,
            hidden_reason,
            parent.depth + 1,
        )

    def _contents(self, element: Any, context: _ElementContext, use_style: Style | None) -> Iterator[_SvgShape]:
        """Yield what an element draws, before its clip-path and mask are applied. `use_style` is as in `shapes`."""
        tag, style = element.local_name, context.style
        position = complex(style.length("x"), style.length("y"))
        if tag in SHAPE_TAGS:
            lines = [context.to_sheet(line) for line in subpaths(tag, style)]
            self._count_points(sum(map(len, lines)), context.depth)
            yield _SvgShape(tag, lines, context)
        elif tag in ("text", "image"):
            yield _SvgShape(tag, [context.to_sheet(np.array([position]))], context)
        elif tag == "use":
            original = self.by_id.get((style.get("href") or style.get(XLINK_HREF)).removeprefix("#"))
            if original is not None:
                moved_context = replace(context, to_sheet=context.to_sheet.compose(Transform(origin=position)))
                yield from self.shapes(original, moved_context, use_style=style)
        else:
            if tag in ("svg", "symbol"):
                context = _inner_viewport(context, position, use_style or style)
            children = list(element.iter_children())
            if tag == "switch":  # it shows only its first child that needs no extension
                children = [child for child in children if "requiredExtensions" not in child.etree_element.attrib][:1]
            for child in children:
                yield from self.shapes(child, context)

    def _apply_clip_or_mask(
        self, clip_element: Any, is_mask: bool, shapes: list[_SvgShape], context: _ElementContext
    ) -> Iterator[_SvgShape]:
        """Yield the shapes with their clips narrowed to the area that a <clipPath> or a <mask> element leaves visible.

        `context` belongs to the element that is being clipped.
        """
        style = Style({}, context.style.viewport).child(self.styles.declared_properties(clip_element))
        to_sheet = context.to_sheet
        if style.get("maskContentUnits" if is_mask else "clipPathUnits") == "objectBoundingBox":
            to_sheet = to_sheet.compose(_bounding_box_transform(shapes, to_sheet))
        clip_context = _ElementContext(style, to_sheet.compose(element_transform(style)), depth=context.depth + 1)
        clip_shapes = [shape for child in clip_element.iter_children() for shape in self.shapes(child, clip_context)]
        visible = shapely.Polygon()
        for clip_shape in clip_shapes:
            color = clip_shape.context.style.paint("fill")
            if clip_shape.tag not in SHAPE_TAGS or clip_shape.context.hidden_reason or (is_mask and color is None):
                continue
            covered = clip_shape.area("fill-rule" if is_mask else "clip-rule")
            # Black in a mask hides what is under it, unless the mask goes by opacity alone.
            hides = is_mask and color is not None and max(color) < 32 and style.get("mask-type") != "alpha"
            if hides:
                visible = visible - covered
            elif visible.is_empty:
                visible = covered
            else:
                visible = visible | covered
        for shape in shapes:
            clip = visible if shape.context.clip is None else shape.context.clip & visible
            yield shape._replace(context=replace(shape.context, clip=clip))


def _bounding_box_transform(shapes: list[_SvgShape], to_sheet: Transform) -> Transform:
    """Return the transform from the unit square to the shapes' bounding box, in the user units that `to_sheet` maps."""
    points = np.concatenate([line for shape in shapes for line in shape.lines] or [np.zeros(1)]) - to_sheet.origin
    matrix = np.array([[to_sheet.x.real, to_sheet.y.real], [to_sheet.x.imag, to_sheet.y.imag]])
    x, y = np.linalg.pinv(matrix) @ [points.real, points.imag]
    return Transform(np.ptp(x), 1j * np.ptp(y), complex(x.min(), y.min()))


def _inner_viewport(context: _ElementContext, corner: complex, size_style: Style) -> _ElementContext:
    """Return the context inside a <symbol> or a nested <svg>, which scales its contents and crops them.

    The viewport's top left `corner` is in user units. A width or height in `size_style` overrides the element's.
    """
    style = context.style
    width = size_style.length("width", style.length("width", style.viewport.real))
    height = size_style.length("height", style.length("height", style.viewport.imag))
    to_sheet = context.to_sheet.compose(Transform(origin=corner))
    clip = context.clip
    if style.get("overflow") not in ("visible", "auto"):
        window = to_polygon(to_sheet(np.array([0, width, complex(width, height), 1j * height])))
        clip = window if clip is None else clip & window
    size, box = complex(width, height), view_box(style)
    inner_style = replace(style, viewport=box[1] if box else size)
    return replace(context, style=inner_style, to_sheet=to_sheet.compose(viewport_transform(style, size)), clip=clip)


def _strokes(shape: _SvgShape, paint_order: int) -> list[Stroke]:
    """Return the lines of an unfilled shape, or the edges of the area that a filled shape paints.

    A fill closes the shape's subpaths, and a clip cuts a fill off with a new edge. Lines that do not show are returned
    too, with their `hidden_reason`.
    """
    context, style = shape.context, shape.context.style
    fill_color = style.paint("fill")
    is_outlined = style.paint("stroke") is not None
    hidden_reason = context.hidden_reason
    if style.get("visibility") in ("hidden", "collapse"):
        hidden_reason = hidden_reason or "hidden shape"
    elif fill_color is None and not is_outlined:
        hidden_reason = hidden_reason or "unpainted shape"
    template = Stroke(np.empty(0), context.layers, context.ids, hidden_reason=hidden_reason)
    lines = [replace(template, points=line, is_dashed=is_outlined and style.is_dashed) for line in shape.lines]
    # Programs that write line drawings often leave the default fill on, without meaning pieces of a line to close.
    is_line_work = is_outlined and not style.get("fill") and any(line[0] != line[-1] for line in shape.lines)
    if fill_color is None or is_line_work or not filled_area(shape.lines, even_odd=False).area:
        unclipped = (
            lines
            if is_outlined or hidden_reason
            else [replace(line, hidden_reason="unpainted shape") for line in lines]
        )
        return [piece for line in unclipped for piece in clip_stroke(line, context.clip)]
    areas = polygons_in(shape.area("fill-rule"))
    if not areas:
        return [replace(line, hidden_reason=hidden_reason or CLIPPED_AWAY) for line in lines]
    edges = [from_xy(shapely.get_coordinates(ring)) for area in areas for ring in shapely.get_rings(area)]
    return [
        replace(template, points=close_loop(edge[:-1]), fill=Fill(fill_color, paint_order, is_outlined))
        for edge in edges
    ]
