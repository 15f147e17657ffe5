"""Choosing which of a drawing's curves is the part, as a person would.

The elements of the sheet are set aside first: its background, border and title block. Of what is left, the part is the
largest curve that is drawn as an outline. A rectangle is the hard case, since it may be a border round the part or a
plate with a bore. What lies inside it decides.

Every list of figures here is sorted by area, the largest first. A function that takes a `selection` records in it what
it ignored or guessed.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import shapely

from ncg_cad.base.advice import Changes
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import to_xy
from ncg_cad.base.polylines import polygons_in, polyline_length
from ncg_cad.reading.report import Extent

from .figures import Figure, figure_of, is_named
from .joining import JoinedStrokes, broken_outlines, enclosed_outlines, join_strokes, widest_gap_position
from .sheet import WHITE, Color, DrawingSheet, Stroke
from .tooth_detection import MIN_TOOTH_LIKENESS, tooth_likeness

# Words in the names of layers, groups and elements that mark guide lines, the sheet's elements, and pitch curves.
_GUIDE_NAMES = (
    r"constr\w*|cent(er|re)(line|mark)?s?|cl|axis|axes|guides?|guidelines?|aux\w*|defpoints|dims?|dimensions?|"
    r"annotations?|hilfs\w*|mittellinien?|bema\w+"
)
_SHEET_NAMES = r"borders?|frames?|sheet|page|paper|artboard|background|backdrop|bg|title\w*|\w*rahmen|schriftfeld"
_PITCH_NAMES = r"pitch(curve|line)?|centrode|wälzkurve"
_MAX_GEAR_CANDIDATES = 20  # only so many of the largest figures are examined for teeth
_MAX_FIGURES = 400  # only this many of the largest figures are kept, because they are compared with each other


@dataclass
class PartSelection:
    """The figure that was chosen as the part, and what became of the rest of the drawing."""

    part: Figure | None = None  # None if the drawing has no figure
    bore: Figure | None = None  # the largest round hole that could be the part's bore
    holes: list[Figure] = field(default_factory=list)  # every closed outline inside the part, the largest first
    ignored: Counter[str] = field(default_factory=Counter)  # what was not used, counted by noun
    findings: list[Finding] = field(default_factory=list)  # guesses; the caller adds the file's name to their facts
    joined_strokes: JoinedStrokes = field(default_factory=JoinedStrokes)  # all strokes but the guides, after joining


def is_pitch_line(stroke: Stroke) -> bool:
    """Return whether a stroke's layer, group or element is named as a pitch curve."""
    return is_named(stroke, _PITCH_NAMES)


def select_part(strokes: list[Stroke], sheet: DrawingSheet, may_cross: bool, has_teeth: bool) -> PartSelection:
    """Join the strokes into figures, and choose the part, its holes and its bore among them.

    If the part's curve `may_cross` itself, the other areas that the same curve encloses belong to it, and are not
    counted as other figures. If the part `has_teeth`, a toothed figure is preferred to any other.
    """
    selection = PartSelection()
    guides = [stroke for stroke in strokes if _is_guide(stroke)]
    selection.joined_strokes = join_strokes([stroke for stroke in strokes if not _is_guide(stroke)])
    figures = _candidate_figures(selection.joined_strokes, guides)
    figures = _figures_on_page(figures, sheet, selection)
    figures, paper_color = _remove_sheet_elements(figures, sheet, selection)
    if not figures:
        return selection
    if has_teeth:
        figures = _from_largest_gear(figures, selection)
    selection.part = part = _pick_part_figure(figures, paper_color)
    others = [
        figure
        for figure in figures
        if figure is not part and figure.is_definite_outline and figure.gap_position is None
    ]
    if may_cross and part.stroke.self_crossing_loop is not None:
        others = [figure for figure in others if figure.stroke.self_crossing_loop is not part.stroke.self_crossing_loop]
    elif part.fill and not part.fill.is_outlined:
        others = _merge_fills(part, others, paper_color, selection)
    _classify_other_figures(others, selection)
    if not part.fill and any(
        figure.gap_position is not None and figure.region.area > part.region.area for figure in figures
    ):
        selection.findings.append(Finding.from_facts("larger-curve-open", size=Extent(*part.size)))
    if part.is_definite_outline:  # otherwise the part itself may be made of guides or open lines
        selection.ignored["centre or construction line"] += len(guides)
        selection.ignored["open line"] += len(selection.joined_strokes.open_strokes)
    return selection


def _is_guide(stroke: Stroke) -> bool:
    """Return whether a stroke is a centre, construction or dimension line: unfilled, and dashed or named as one."""
    return not stroke.fill and (stroke.is_dashed or is_named(stroke, _GUIDE_NAMES))


def _candidate_figures(joined: JoinedStrokes, guides: list[Stroke]) -> list[Figure]:
    """Return every figure that could be the part, the largest first.

    They are the loops among the `joined` solid lines, the loops that close only with the help of guides or where lines
    cross, and the convex hulls of outlines that are broken by a wide gap.
    """
    figures = [figure_of(loop) for loop in joined.loops]
    # A pitch curve is often drawn as a chain line, and an untrimmed outline closes only where its lines cross.
    figures += [figure_of(loop, is_definite_outline=False) for loop in join_strokes(guides).loops]
    mixed_loops = join_strokes([*joined.open_strokes, *guides]).loops if guides and joined.open_strokes else []
    untrimmed_loops = enclosed_outlines(joined.open_strokes) if len(joined.open_strokes) < 2000 else []
    repaired = [figure_of(loop, is_definite_outline=False) for loop in (*mixed_loops, *untrimmed_loops)]
    for group in broken_outlines(joined.open_strokes):
        hull = shapely.MultiPoint(to_xy(np.concatenate([stroke.points for stroke in group]))).convex_hull
        # This is the length that is drawn, as a fraction of the hull's perimeter.
        drawn_fraction = sum(polyline_length(stroke.points) for stroke in group) / max(hull.length, 1e-300)
        if hull.area > 1e-3 * hull.length**2 and drawn_fraction > 0.6:
            closed_versions = [
                figure
                for figure in repaired
                if figure.region.area > 0.6 * hull.area and hull.contains(figure.region.centroid)
            ]
            # In artwork, open lines are drawn over a filled shape to give it an edge.
            is_over_fill = any(
                figure.fill
                and figure.region.intersects(hull)
                and figure.region.area > 0.2 * hull.area
                and not figure.is_rectangle
                for figure in figures
            )
            if not closed_versions:
                is_definite = drawn_fraction > 0.85 and not is_over_fill
                figures.append(
                    Figure(hull, group[0], is_definite_outline=is_definite, gap_position=widest_gap_position(group))
                )
    # Slivers with almost no area are dropped.
    figures = [figure for figure in (*figures, *repaired) if figure.region.area > 1e-6 * figure.region.length**2]
    return sorted(figures, key=lambda figure: -figure.region.area)[:_MAX_FIGURES]


def _figures_on_page(figures: list[Figure], sheet: DrawingSheet, selection: PartSelection) -> list[Figure]:
    """Return the figures that overlap the page, or all figures if none does."""
    on_page = [figure for figure in figures if sheet.page is None or (figure.region & sheet.page).area]
    if not on_page:
        return figures
    selection.ignored["shape(s) off the page"] += len(figures) - len(on_page)
    return on_page


def _remove_sheet_elements(
    figures: list[Figure], sheet: DrawingSheet, selection: PartSelection
) -> tuple[list[Figure], Color]:
    """Return the figures without page backgrounds, borders and title blocks, and the colour of the paper."""
    paper_color = WHITE
    frames: list[Figure] = []
    while figures and (noun := _classify_sheet_element(figures, frames, sheet, selection)):
        outer, figures = figures[0], figures[1:]
        selection.ignored[noun] += 1
        frames.append(outer)
        paper_color = outer.fill.color if outer.fill and noun == "page background" else paper_color
    title_blocks = [figure for figure in figures if _is_title_block(figure, frames, sheet)]
    remaining = [
        figure for figure in figures if not any(block is figure or block.encloses(figure) for block in title_blocks)
    ]
    # Title blocks are removed only if something that could be the part remains.
    if not title_blocks or not any(figure.is_definite_outline or not figure.is_rectilinear for figure in remaining):
        return figures, paper_color
    selection.ignored["title block"] += 1
    return remaining, paper_color


def _classify_sheet_element(
    figures: list[Figure], frames: list[Figure], sheet: DrawingSheet, selection: PartSelection
) -> str:
    """Return "page background", "sheet border" or "construction box" if the first figure is one, or else "".

    `frames` are the larger figures that have been set aside already.
    """
    outer, others = figures[0], figures[1:]
    inside = [figure for figure in others if outer.encloses(figure)]
    if not others or not (outer.is_rectangle or _is_backdrop(outer, sheet)):
        return ""
    noun = "page background" if outer.fill and not outer.fill.is_outlined else "sheet border"
    if outer.region.equals(others[0].region):  # two equal figures, such as a background and its border, go together
        return noun if _classify_sheet_element(others, frames, sheet, PartSelection()) else ""
    if not inside:
        return ""
    if outer.is_named(_SHEET_NAMES) or (outer.fill and outer.fill.color == WHITE and not outer.fill.is_outlined):
        return noun
    if not outer.is_definite_outline:
        return "construction box" if any(not figure.is_bore_of(outer) for figure in inside) else ""
    if inside[0].is_rectangle and inside[0].region.area > 0.75 * outer.region.area:  # a border with a double line
        return noun if _classify_sheet_element(inside, [], sheet, PartSelection()) else ""
    if any(_is_title_block(figure, [outer], sheet) and _is_at_edge(figure, outer) for figure in inside):
        return noun
    is_obvious = bool(frames) or _is_backdrop(outer, sheet)
    return noun if _is_frame_around_part(outer, inside, noun, is_obvious=is_obvious, selection=selection) else ""


def _is_backdrop(figure: Figure, sheet: DrawingSheet) -> bool:
    """Return whether a figure is a filled box, perhaps with round corners, that covers nearly the whole page."""
    fills_page = sheet.page is not None and (figure.region & sheet.page).area > 0.9 * sheet.page.area
    return figure.fill is not None and fills_page and figure.box_fill_fraction > 0.93


def _is_frame_around_part(
    box: Figure, inside: list[Figure], noun: str, *, is_obvious: bool, selection: PartSelection
) -> bool:
    """Return whether a box is a frame round the part, rather than the part itself: a plate with holes.

    Unless the box has a paper size or the answer `is_obvious`, taking it for a frame is a guess. A finding that calls
    the box a `noun` is then added to the selection.
    """
    inside = [figure for figure in inside if figure.is_definite_outline and not _is_cut_from(figure, box)]
    if box.is_paper_size and (inside or not box.fill):
        return True
    if not inside or _is_plate(box, inside):
        return False
    if not is_obvious:
        selection.findings.append(
            Finding.from_facts(
                "rectangle-set-aside", [_changes_to_select(box, inside[0])], size=Extent(*box.size), noun=noun
            )
        )
    return True


def _changes_to_select(figure: Figure, rival: Figure) -> list[Changes]:
    """Return the changes of `layer` or `id` that would select a figure and not its rival. There may be none."""
    layers = figure.stroke.layers - rival.stroke.layers
    ids = figure.stroke.ids - rival.stroke.ids
    return [{key: min(names)} for key, names in (("pitch.layer", layers), ("pitch.id", ids)) if names]


def _is_cut_from(hole: Figure, shape: Figure) -> bool:
    """Return whether two figures are edges of the same filled shape."""
    return hole.fill is not None and hole.fill == shape.fill


def _is_plate(rectangle: Figure, inside: list[Figure]) -> bool:
    """Return whether the figures inside a rectangle are its bore or its pattern of holes, rather than a part."""
    outermost = [figure for figure in inside if not any(other.encloses(figure) for other in inside)]

    def is_hole(figure: Figure) -> bool:
        # A large shape in a colour other than white is painted on the rectangle, and not cut out of it.
        is_painted_on = (
            figure.fill is not None and figure.fill.color != WHITE and max(figure.size) > 0.4 * min(rectangle.size)
        )
        # A hub or a counterbore is concentric with its bore. A circle with a bore off its centre is a gear.
        center = figure.circle[0] if figure.circle else None
        nested = [other for other in inside if figure.encloses(other)]
        is_concentric = all(
            center is not None and inner.circle and abs(inner.circle[0] - center) < 0.02 * max(figure.size)
            for inner in nested
        )
        return figure.is_bore_of(rectangle) and not is_painted_on and is_concentric

    holes = [figure for figure in outermost if is_hole(figure)]
    if len(holes) == len(outermost):
        return True
    # Slots and windows belong to the pattern too, if they stand round a bore in the middle.
    return any(hole.region.contains(rectangle.region.centroid) for hole in holes)


def _is_at_edge(box: Figure, frame: Figure) -> bool:
    """Return whether a box touches the edge of a frame, to within 3 % of the frame's shorter side."""
    return bool(frame.region.exterior.distance(box.region) < 0.03 * min(frame.size))


def _is_title_block(figure: Figure, frames: list[Figure], sheet: DrawingSheet) -> bool:
    """Return whether a figure is a rectilinear box that holds text, has a sheet element's name, or touches a border."""
    if not figure.is_rectilinear:
        return False
    has_text = bool(shapely.contains_xy(figure.region, to_xy(np.array(sheet.text_positions, dtype=complex))).any())
    return (
        has_text
        or figure.is_named(_SHEET_NAMES)
        or any(_is_at_edge(figure, frame) for frame in frames if not frame.fill)
    )


def _from_largest_gear(figures: list[Figure], selection: PartSelection) -> list[Figure]:
    """Return the figures from the largest toothed one on, without any that cross it, such as its pitch circle.

    All are returned if none has teeth, or if the toothed one is the inner edge of a ring gear.
    """
    closed = [figure for figure in figures[:_MAX_GEAR_CANDIDATES] if figure.gap_position is None]
    gear = next((figure for figure in closed if tooth_likeness(figure.loop) > MIN_TOOTH_LIKENESS), None)
    if gear is None:
        return figures
    larger, smaller = figures[: figures.index(gear)], figures[figures.index(gear) + 1 :]
    hull = gear.region.convex_hull
    has_rim = any(
        figure.is_definite_outline and figure.encloses(gear) and figure.region.area > 1.1 * hull.area
        for figure in larger
    )
    if has_rim and not any(figure.is_bore_of(gear) for figure in smaller if gear.encloses(figure)):
        return figures
    kept = [
        figure
        for figure in smaller
        if figure.fill or gear.encloses(figure) or (figure.region & hull).area < 0.5 * hull.area
    ]
    selection.ignored["closed curve(s) without teeth"] += len(figures) - len(kept) - 1
    return [gear, *kept]


def _pick_part_figure(figures: list[Figure], paper_color: Color) -> Figure:
    """Return the figure that is the part, once the sheet's elements have been removed.

    A large closed curve that is named as a pitch curve comes first. Next is the largest definite outline, unless that
    is only the bore of a dashed or repaired curve. Failing both, it is the largest figure.
    """
    figures = [figure for figure in figures if not _is_painted_cutout(figure, figures, paper_color)] or figures
    largest_definite = next((figure for figure in figures if figure.is_definite_outline), None)
    for figure in figures:
        if (
            figure.gap_position is None
            and figure.is_named(_PITCH_NAMES)
            and figure.region.area > 0.5 * figures[0].region.area
        ):
            return figure
    if largest_definite is None:
        return figures[0]
    # A dashed curve round a solid outline is a guide, but a dashed curve round a mere bore is the outline.
    return next(
        (figure for figure in figures if not figure.is_definite_outline and largest_definite.is_bore_of(figure)),
        largest_definite,
    )


def _is_painted_cutout(figure: Figure, figures: list[Figure], paper_color: Color) -> bool:
    """Return whether a figure is painted in the paper's colour over one of `figures`, and so erases a piece of it."""
    fill = figure.fill
    if fill is None or fill.is_outlined or fill.color != paper_color:
        return False
    painted_earlier = [
        other
        for other in figures
        if other.fill and other.fill.paint_order < fill.paint_order and other.fill.color != paper_color
    ]
    return any(other.region.intersects(figure.region) for other in painted_earlier)


def _merge_fills(part: Figure, others: list[Figure], paper_color: Color, selection: PartSelection) -> list[Figure]:
    """Set the selection's part to the whole patch of ink that a filled `part` belongs to, and return the other figures.

    Fills that overlap the part's edge are united with it, and those in the paper's colour are then subtracted.
    """
    assert part.fill is not None
    patch, remaining, merged_count = part.region, list(others), 0
    while touching := [
        figure
        for figure in remaining
        if figure.fill
        and not figure.fill.is_outlined
        and figure.fill.color != paper_color
        and _crosses_edge_of(figure.region, patch)
    ]:
        union = polygons_in(shapely.union_all([patch, *(figure.region for figure in touching)]))[0]
        patch = shapely.Polygon(union.exterior)
        remaining = [figure for figure in remaining if figure not in touching]
        merged_count = merged_count + len(touching)
    for cutout in [
        figure
        for figure in remaining
        if _is_painted_cutout(figure, [part], paper_color) and _crosses_edge_of(figure.region, patch)
    ]:
        if pieces := polygons_in(patch - cutout.region):
            patch = pieces[0]
            remaining = [figure for figure in remaining if figure is not cutout]
            merged_count = merged_count + 1
    if merged_count:
        selection.part = Figure(shapely.Polygon(patch.exterior), part.stroke)
        selection.findings.append(Finding.from_facts("fills-merged", count=merged_count + 1))
    return remaining


def _crosses_edge_of(region: shapely.Polygon, patch: shapely.Polygon) -> bool:
    """Return whether a region touches a patch and also reaches outside it."""
    return bool(region.intersects(patch) and (region - patch).area > 1e-6 * patch.area)


def _classify_other_figures(others: list[Figure], selection: PartSelection) -> None:
    """Record the figures inside the selected part as its holes and its bore, and count those beside it.

    A finding is added if a figure beside the part is large enough to be the one meant, or if lines branch off the part.
    """
    part = selection.part
    assert part is not None
    # Copies of the part's outline are left out.
    others = [figure for figure in others if (figure.region ^ part.region).area > 1e-3 * part.region.area]
    inside = [figure for figure in others if part.encloses(figure)]
    beside = [figure for figure in others if figure not in inside]
    selection.ignored["closed curve(s) inside it"] += len(inside)
    selection.ignored["closed curve(s) beside it"] += len(beside)
    selection.holes = inside
    selection.bore = next((figure for figure in inside if figure.circle and figure.is_bore_of(part)), None)
    if beside and beside[0].region.area > 0.05 * part.region.area:
        remedies = [_changes_to_select(beside[0], part)]
        selection.findings.append(
            Finding.from_facts(
                "other-curve", remedies, size=Extent(*part.size), other=Extent(*beside[0].size), way_out=""
            )
        )
    branch_distances = [
        part.region.exterior.distance(shapely.Point(to_xy(np.array(branch))))
        for branch in selection.joined_strokes.branches
    ]
    if min(branch_distances, default=np.inf) < 1e-3 * max(part.size):
        selection.findings.append(Finding.from_facts("lines-branch"))
