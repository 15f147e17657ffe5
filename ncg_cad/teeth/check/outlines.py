"""Prepare the finished outlines for the mesh check, and find the symmetries that let it do less.

A symmetry is used only if it is found in the outlines themselves, whatever the gears' layouts say.
"""

import numpy as np
import shapely

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import TAU, Array, cross, to_xy
from ncg_cad.base.splines.band import Repetition
from ncg_cad.base.splines.contour import Contour
from ncg_cad.teeth.mesh import Mesh

from .distance import OutlineDistance

ContourPair = tuple[Contour, Contour]  # the driver's and the mate's outline in one section


def prepare_outlines(mesh: Mesh, contours: ContourPair) -> list[OutlineDistance]:
    """Prepare the driver's and the mate's outline for distance queries. Raise ToothError if either crosses itself."""
    outlines = []
    for layout, contour in zip(mesh.layouts, contours, strict=True):
        repetition = _find_repetition(contour, layout.repeat_count, mesh.tolerance / 100)
        outlines.append(OutlineDistance(contour, mesh.tolerance, mesh.pitch / np.pi, repetition))
        # The vertices can be so close together that a wiggle far under the tolerance shows as a crossing. So a crossing
        # counts only if a coarser polyline has one too.
        if not _is_simple(outlines[-1].points, repetition.repeat_count) and not _is_simple(
            contour.polyline(mesh.tolerance)
        ):
            raise ToothError(
                f"the {layout.name}'s outline crosses itself, as when undercut cuts a tooth off",
                code="undercut-too-deep",
            )
    return outlines


def _is_simple(loop: Array, repeat_count: int = 1) -> bool:
    """Return whether a closed polyline, which repeats so many times round the origin, is free of self-intersections."""
    repeat_size = len(loop) // repeat_count
    # A repeat that covers less than twice its share of the turn can cross only itself and its two neighbours.
    if repeat_count > 4 and np.ptp(np.angle(loop[: repeat_size + 1] / loop[0])) < 2 * TAU / repeat_count:
        return bool(shapely.linestrings(to_xy(loop[: 2 * repeat_size + 1])).is_simple)
    return bool(shapely.linearrings(to_xy(loop)).is_simple)


def span_to_roll(mesh: Mesh, contour_pairs: list[ContourPair]) -> tuple[float, float]:
    """Return the range of arc length that the check must roll through, in mm.

    It is `mesh.span` if the mesh has stops, or if the finished outlines are found to repeat as their layouts say.
    Otherwise it is one whole turn of the gear that has more teeth.
    """
    if mesh.travel_limits or all(
        _find_repetition(contour, layout.repeat_count, mesh.tolerance / 100).repeat_count == layout.repeat_count
        for contours in contour_pairs
        for contour, layout in zip(contours, mesh.layouts, strict=True)
    ):
        return mesh.span
    return 0.0, max(mesh.driver.tooth_count, mesh.mate.tooth_count) * mesh.pitch


def _find_repetition(contour: Contour, repeat_count: int, tolerance: float) -> Repetition:
    """Return the repetition of an outline that should repeat `repeat_count` times, or a single repeat if it does not.

    The spline coefficients of every repeat must be those of the first one, turned, to within `tolerance` mm.
    """
    coefficients = contour.coefficients
    if repeat_count == 1 or len(contour) % repeat_count or len(coefficients) % repeat_count:
        return Repetition()
    spans_per_repeat = len(coefficients) // repeat_count
    winding_sense = np.copysign(1, cross(coefficients[0, 0], coefficients[spans_per_repeat, 0]))
    repetition = Repetition(repeat_count, float(winding_sense))
    error = np.abs(repetition.copy_points(coefficients[:spans_per_repeat]) - coefficients).max()
    return repetition if error < tolerance else Repetition()


def are_sections_congruent(mesh: Mesh, contours_by_z: dict[float, ContourPair]) -> bool:
    """Return whether there are several sections, and each is the first one turned on its shaft.

    That is so for round helical gears. Each section then goes through the same positions as any other, only sooner or
    later. The splines' coefficients are compared, to a hundredth of the tolerance.
    """
    if len(contours_by_z) == 1 or mesh.travel_limits:
        return False
    (first_z, first_contours), *other_sections = contours_by_z.items()
    for gear_index, layout in enumerate(mesh.layouts):
        min_curvature, max_curvature = layout.centrode.curvature_range
        if layout.teeth_per_repeat > 1 or max_curvature - min_curvature > 1e-6 * abs(min_curvature):
            return False
        for z, contours in other_sections:
            # The teeth turn between the two sections as much as the centrode's tangent does.
            tangents = layout.centrode.frame_at(layout.trace.advance(np.array([first_z, z])))[1]
            actual = contours[gear_index].coefficients
            expected = first_contours[gear_index].coefficients * tangents[1] / tangents[0]
            if actual.shape != expected.shape or np.abs(actual - expected).max() > mesh.tolerance / 100:
                return False
    return True
