"""Reading the section of a flat part from a solid's file, whichever way the part lies and whatever stands beside it."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.errors import DrawingError, InputError
from ncg_cad.base.processes import Worker, WorkerLostError
from ncg_cad.reading.drawings.areas import FilledAreas, first_rival, without_holes

from .gear_body import GearBody, ToothedSection, UprightBody
from .orientation import Orientation, orientations, split_into_bodies
from .sections import Section, Solid

_MAX_GEAR_ORIENTATIONS = 5  # a body is searched for teeth in so many of its likeliest orientations


class SolidPart(NamedTuple):
    """The part that was found in a solid. Lengths are in mm for STEP and 3MF, and otherwise in the file's unit."""

    areas: FilledAreas  # each on the x and y axes of its body
    orientation: Orientation
    gap_widths: list[float]  # of the gaps in the section that were closed, where the surface has holes
    gear_body: GearBody | None = None  # only if teeth were looked for and found


class _Candidate(NamedTuple):
    shape: shapely.Polygon
    body: UprightBody
    orientation: Orientation
    source: Section | ToothedSection


def read_solid(data: bytes, file_format: str, path: Path, part_number: int | None, has_teeth: bool) -> SolidPart:
    """Return the part in a file's bytes.

    `part_number` is the user's choice among several, and `has_teeth` says that the part is a finished gear.
    """
    from .mesh_files import obj_triangles, stl_triangles
    from .three_mf import three_mf_triangles

    try:
        if file_format == "STEP":
            # The CAD kernel runs in another process, because it prints, and may crash, on a damaged file.
            with Worker(f"{__name__}:read_step") as worker:
                return worker(data, part_number, has_teeth)
        triangles = {"STL": stl_triangles, "OBJ": obj_triangles, "3MF": three_mf_triangles}[file_format](data)
        return _find_part(Solid(triangles), part_number, has_teeth)
    except InputError as error:
        raise DrawingError(f"{path}: {error}") from None
    except (Exception, WorkerLostError):  # the parsers raise errors of many kinds
        raise DrawingError(f"{path} is not a readable {file_format} file; export it again, as one solid") from None


def read_step(data: bytes, part_number: int | None, has_teeth: bool) -> SolidPart:
    """Return the part in a STEP file. `read_solid` runs this in a worker process, where it is looked up by name."""
    from .step_file import StepSolid

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "part.step")).write_bytes(data)
        solid = StepSolid(path)
    return _find_part(Solid(solid.triangles(), solid.section), part_number, has_teeth)


def _find_part(solid: Solid, part_number: int | None, has_teeth: bool) -> SolidPart:
    """Return the largest gear if there is any and one is wanted, or else the largest section of any flat body."""
    if len(solid.triangles) < 4 or not np.isfinite(solid.triangles).all():
        raise DrawingError("it holds no solid; export the part as a closed body")
    bodies = [
        [(UprightBody(solid, triangles, orientation.axes), orientation) for orientation in orientations(triangles)]
        for triangles in split_into_bodies(solid.triangles)
    ]
    gears = _distinct([gear for ways in bodies for gear in _gears_in(ways)]) if has_teeth else []
    candidates = gears or _distinct(_flat_parts([ways[0] for ways in bodies]))
    shapes = [candidate.shape for candidate in candidates]
    areas = FilledAreas.choose(shapes, part_number, 1 if len(gears) > 1 else first_rival(shapes))
    _, body, orientation, source = candidates[areas.chosen_index]
    if isinstance(source, Section):
        return SolidPart(areas, orientation, source.gap_widths(areas.part))
    section, shape, gear_body = body.measure_gear(source)
    return SolidPart(areas.with_part(shape), orientation, section.gap_widths(shape), gear_body)


def _gears_in(ways: list[tuple[UprightBody, Orientation]]) -> list[_Candidate]:
    """Return the rows of teeth on a body, in the first of its orientations that shows any."""
    for body, orientation in ways[:_MAX_GEAR_ORIENTATIONS]:
        if gears := [_Candidate(toothed.shape, body, orientation, toothed) for toothed in body.toothed_sections()]:
            return gears
    return []


def _flat_parts(bodies: list[tuple[UprightBody, Orientation]]) -> list[_Candidate]:
    """Return the shapes in the middle sections of all flat bodies. Raise DrawingError if there are none."""
    if not any(orientation.is_flat for _, orientation in bodies):
        raise DrawingError(
            "it is not a flat part, since it has no large parallel faces; save the outline that you want as DXF"
        )
    candidates = []
    for body, orientation in bodies:
        if orientation.is_flat:
            section = body.solid.section(body.axes, body.widest_height)
            if not section.shapes and body is bodies[0][0]:
                raise DrawingError("its middle section is not closed; mend the holes in its surface")
            candidates += [_Candidate(shape, body, orientation, section) for shape in body.shapes_in(section)]
    return candidates


def _distinct(candidates: list[_Candidate]) -> list[_Candidate]:
    """Return the candidates without those that repeat an earlier one, and with the largest first."""
    kept: list[_Candidate] = []
    for candidate in candidates:
        hull = candidate.shape.convex_hull
        if all((hull ^ other.shape.convex_hull).area > 0.06 * hull.area for other in kept):
            kept.append(candidate)
    # Sizes are rounded, so that equal parts keep the order that they have in the file.
    return sorted(kept, key=lambda candidate: -float(f"{without_holes(candidate.shape).area:.5g}"))
