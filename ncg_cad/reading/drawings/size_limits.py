"""Refuse a drawing that is huge once its blocks and clones are taken apart, by counting before anything is drawn."""

import re
from collections.abc import Iterable
from functools import cache
from itertools import islice
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError

from .svg_style import NUMBER_PATTERN

MAX_BLOCK_DEPTH = 16
MAX_GROUP_DEPTH = 100  # groups and clones within each other
XLINK = "{http://www.w3.org/1999/xlink}href"
_DRAWN_TAGS = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon", "text", "image")
_CONTAINER_TAGS = ("g", "a", "switch", "svg", "symbol", "clipPath", "mask")


class EntityCounts(NamedTuple):
    entities: int = 0
    vertices: int = 0  # of polylines, paths and splines, with their control points
    curves: int = 0  # circles, ellipses and splines, each of which becomes about a thousand points

    def times(self, copies: int) -> "EntityCounts":
        return EntityCounts(*(copies * count for count in self))


def checked_total(sizes: Iterable[EntityCounts]) -> EntityCounts:
    total = EntityCounts()
    for size in sizes:
        total = EntityCounts(*map(sum, zip(total, size, strict=True)))
        for count, most, noun in zip(total, _MAX_COUNTS, _NOUNS, strict=True):
            if count > most:
                raise DrawingError(f"it holds more than {most} {noun}, with every copy counted; keep only the outline")
    return total


_MAX_COUNTS = EntityCounts(limits.MAX_ENTITIES, limits.MAX_VERTICES, limits.MAX_CURVED_ENTITIES)
_NOUNS = ("entities", "vertices", "circles, ellipses and splines")


def refuse_long_dxf(tags: Iterable[Any]) -> None:
    """By its group codes and values, which is far quicker than loading it."""
    entities, vertices, section = 0, 0, ""
    for code, value in tags:
        if code in (10, "10"):
            vertices += 1
        elif code in (2, "2") and not section:
            section = value
        elif code in (0, "0"):
            section = "" if value == "ENDSEC" else section
            entities += section in ("ENTITIES", "BLOCKS") and value not in ("VERTEX", "SEQEND", "ENTITIES")
        if entities > _MAX_COUNTS.entities or vertices > _MAX_COUNTS.vertices:
            break
    checked_total([EntityCounts(entities, vertices)])


def refuse_large_expanded_dxf(document: Any) -> None:
    @cache
    def block_size(name: str, depth: int) -> EntityCounts:
        block = document.blocks.get(name) if depth < MAX_BLOCK_DEPTH else None
        return checked_total([EntityCounts(1), *(size_of(entity, depth + 1) for entity in block or ())])

    def size_of(entity: Any, depth: int) -> EntityCounts:
        match entity.dxftype():
            case "INSERT":
                return block_size(entity.dxf.name or "", depth).times(entity.mcount)
            case "LWPOLYLINE" | "POLYLINE":
                return EntityCounts(1, len(entity))
            case "SPLINE":
                return EntityCounts(1, entity.control_point_count() + entity.fit_point_count(), 1)
        return EntityCounts(1, curves=entity.dxftype() in ("CIRCLE", "ELLIPSE"))

    checked_total(size_of(entity, 0) for entity in document.modelspace())


def refuse_long_svg(text: str) -> None:
    """Even with a closing tag and a title for each, it would have too many shapes."""
    checked_total([EntityCounts(text.count("<") // 4)])


def refuse_large_expanded_svg(root: Element) -> None:
    by_id = {element.get("id"): element for element in reversed(list(root.iter()))}

    @cache
    def size_of(element: Element, depth: int) -> EntityCounts:
        if depth > MAX_GROUP_DEPTH:
            raise DrawingError("it holds clones of clones without end; keep only the outline")
        tag = _tag(element)
        inside = [
            child
            for child in element
            if tag in _CONTAINER_TAGS and _tag(child) in (*_DRAWN_TAGS, *_CONTAINER_TAGS[:4], "use")
        ]
        names = re.findall(r"url\(\W*#([^)'\"]+)", " ".join(element.get(k, "") for k in ("clip-path", "mask", "style")))
        names += [element.get("href", element.get(XLINK, ""))[1:]] if tag == "use" else []
        inside += [by_id[name] for name in names if name in by_id]
        own = EntityCounts(
            1, _count_vertices(element.get("d") or element.get("points") or ""), tag in ("circle", "ellipse")
        )
        return checked_total([own, *(size_of(child, depth + 1) for child in inside)])

    size_of(root, 0)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _count_vertices(path: str) -> int:
    """Counted no further than the limit. A level or upright segment has one number, and a close has none."""
    count, weight = 0.0, 0.5
    for token in islice(re.finditer(f"{NUMBER_PATTERN}|([a-zA-Z])", path), 3 * _MAX_COUNTS.vertices + 3):
        if token[1]:
            count = count + (token[1] in "zZ")
            weight = 1.0 if token[1] in "hHvV" else 0.5
        else:
            count += weight
    return round(count)
