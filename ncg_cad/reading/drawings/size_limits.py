"""Refusing a drawing that is too large, by counting its entities before any of them is sampled.

Each format is checked twice: its raw text before it is parsed, and then its tree, with every copy of a DXF block or an
SVG clone counted. A small file can expand enormously through copies of copies.
"""

import re
from collections.abc import Iterable
from functools import cache
from itertools import islice
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError

from .svg_style import NUMBER_PATTERN

MAX_BLOCK_DEPTH = 16  # levels of DXF blocks within each other
MAX_GROUP_DEPTH = 100  # levels of SVG groups and clones within each other
XLINK_HREF = "{http://www.w3.org/1999/xlink}href"
_DRAWN_TAGS = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon", "text", "image")
# The first four are drawn where they stand. The others are drawn only where an element refers to them.
_CONTAINER_TAGS = ("g", "a", "switch", "svg", "symbol", "clipPath", "mask")


class EntityCounts(NamedTuple):
    """The size of a drawing, or of a piece of one, in the three measures that are limited."""

    entities: int = 0
    vertices: int = 0  # the vertices and control points of polylines, paths and splines
    curves: int = 0  # circles, ellipses and splines, each of which becomes about a thousand points

    def times(self, copies: int) -> "EntityCounts":
        return EntityCounts(*(copies * count for count in self))


def checked_total(items: Iterable[EntityCounts]) -> EntityCounts:
    """Return the sum of some counts, or raise DrawingError as soon as the running sum passes a limit."""
    total = EntityCounts()
    for counts in items:
        total = EntityCounts(*map(sum, zip(total, counts, strict=True)))
        for count, limit, noun in zip(total, _MAX_COUNTS, _NOUNS, strict=True):
            if count > limit:
                raise DrawingError(f"it holds more than {limit} {noun}, with every copy counted; keep only the outline")
    return total


_MAX_COUNTS = EntityCounts(limits.MAX_ENTITIES, limits.MAX_VERTICES, limits.MAX_CURVED_ENTITIES)
_NOUNS = ("entities", "vertices", "circles, ellipses and splines")


def refuse_long_dxf(tags: Iterable[Any]) -> None:
    """Raise DrawingError if a DXF file's raw (group code, value) pairs hold too many entities or vertices.

    This is far quicker than loading the file. Code 10 is a point's x, code 2 a name, and code 0 starts an entity.
    """
    entity_count, vertex_count, section = 0, 0, ""
    for code, value in tags:
        if code in (10, "10"):
            vertex_count += 1
        elif code in (2, "2") and not section:
            section = value
        elif code in (0, "0"):
            section = "" if value == "ENDSEC" else section
            entity_count += section in ("ENTITIES", "BLOCKS") and value not in ("VERTEX", "SEQEND", "ENTITIES")
        if entity_count > _MAX_COUNTS.entities or vertex_count > _MAX_COUNTS.vertices:
            break
    checked_total([EntityCounts(entity_count, vertex_count)])


def refuse_large_expanded_dxf(document: Any) -> None:
    """Raise DrawingError if an ezdxf document's model space is too large with every inserted block counted."""

    @cache
    def count_block(name: str, depth: int) -> EntityCounts:
        block = document.blocks.get(name) if depth < MAX_BLOCK_DEPTH else None
        return checked_total([EntityCounts(1), *(count_entity(entity, depth + 1) for entity in block or ())])

    def count_entity(entity: Any, depth: int) -> EntityCounts:
        match entity.dxftype():
            case "INSERT":
                return count_block(entity.dxf.name or "", depth).times(entity.mcount)
            case "LWPOLYLINE" | "POLYLINE":
                return EntityCounts(1, len(entity))
            case "SPLINE":
                return EntityCounts(1, entity.control_point_count() + entity.fit_point_count(), 1)
        return EntityCounts(1, curves=entity.dxftype() in ("CIRCLE", "ELLIPSE"))

    checked_total(count_entity(entity, 0) for entity in document.modelspace())


def refuse_long_svg(text: str) -> None:
    """Raise DrawingError if an SVG text has too many tags, allowing each shape four: two for it and two for a title."""
    checked_total([EntityCounts(text.count("<") // 4)])


def refuse_large_expanded_svg(root: Element) -> None:
    """Raise DrawingError if an SVG tree is too large with every use of a clone, a clip path or a mask counted."""
    elements_by_id = {element.get("id"): element for element in reversed(list(root.iter()))}  # the first of an id wins

    @cache
    def count_element(element: Element, depth: int) -> EntityCounts:
        if depth > MAX_GROUP_DEPTH:
            raise DrawingError("its groups or clones are nested too deeply; keep only the outline")
        tag = _tag(element)
        contents = [
            child
            for child in element
            if tag in _CONTAINER_TAGS and _tag(child) in (*_DRAWN_TAGS, *_CONTAINER_TAGS[:4], "use")
        ]
        referenced_ids = re.findall(
            r"url\(\W*#([^)'\"]+)", " ".join(element.get(name, "") for name in ("clip-path", "mask", "style"))
        )
        if tag == "use":
            referenced_ids.append(element.get("href", element.get(XLINK_HREF, ""))[1:])  # without its "#"
        contents += [elements_by_id[name] for name in referenced_ids if name in elements_by_id]
        element_counts = EntityCounts(
            1, _count_vertices(element.get("d") or element.get("points") or ""), tag in ("circle", "ellipse")
        )
        return checked_total([element_counts, *(count_element(child, depth + 1) for child in contents)])

    count_element(root, 0)


def _tag(element: Element) -> str:
    """Return an element's tag without its XML namespace."""
    return element.tag.rpartition("}")[2]


def _count_vertices(path_data: str) -> int:
    """Estimate the vertices and control points in an SVG path's data or point list, stopping once it is over the limit.

    A point takes two numbers, except that the H and V commands take one and Z takes none.
    """
    count, vertices_per_number = 0.0, 0.5
    for token in islice(re.finditer(f"{NUMBER_PATTERN}|([a-zA-Z])", path_data), 3 * _MAX_COUNTS.vertices + 3):
        if token[1]:  # a command letter
            if token[1] in "zZ":
                count += 1
            vertices_per_number = 1.0 if token[1] in "hHvV" else 0.5
        else:
            count += vertices_per_number
    return round(count)
