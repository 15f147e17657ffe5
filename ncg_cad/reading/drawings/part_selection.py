"""Which of a drawing's curves is the part.

A person first looks past the sheet: its background, border and title block. Of what is left, the part
is the largest curve that is drawn as an outline. A rectangle is the hard case, since it may be a
border round the part or a plate with a bore; what lies inside it decides.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import shapely

from ncg_cad.base.advice import Changes
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import to_xy
from ncg_cad.base.polylines import polygons_in, polyline_length

from .figures import Figure, figure_of, is_named
from .joining import JoinedStrokes, broken_outlines, enclosed_outlines, join_strokes, widest_gap_position
from .sheet import WHITE, Color, DrawingSheet, Stroke

_GUIDE_NAMES = (
    r"constr\w*|cent(er|re)(line|mark)?s?|cl|axis|axes|guides?|guidelines?|aux\w*|defpoints|dims?|dimensions?|"
    r"annotations?|hilfs\w*|mittellinien?|bema\w+"
)
_SHEET_NAMES = r"borders?|frames?|sheet|page|paper|artboard|background|backdrop|bg|title\w*|\w*rahmen|schriftfeld"
_PITCH_NAMES = r"pitch(curve|line)?|centrode|wälzkurve"
_MAX_FIGURES = 400  # only the largest are compared with each other


@dataclass
class PartSelection:
    part: Figure | None = None
    bore: Figure | None = None
    holes: list[Figure] = field(default_factory=list)
    ignored: Counter[str] = field(default_factory=Counter)  # by noun
    findings: list[Finding] = field(default_factory=list)
    joined_strokes: JoinedStrokes = field(default_factory=JoinedStrokes)


def is_pitch_line(stroke: Stroke) -> bool:
    return is_named(stroke, _PITCH_NAMES)


def select_part(strokes: list[Stroke], sheet: DrawingSheet, may_cross: bool) -> PartSelection:
    """If the curve `may_cross` itself, the other parts that it fences in are no rivals."""
    choice = PartSelection()
    guides = [stroke for stroke in strokes if _is_guide(stroke)]
    choice.joined_strokes = join_strokes([stroke for stroke in strokes if not _is_guide(stroke)])
    figures = _candidate_figures(choice.joined_strokes, guides)
    figures = _figures_on_page(figures, sheet, choice)
    figures, paper = _remove_sheet_elements(figures, sheet, choice)
    if not figures:
        return choice
    choice.part = part = _pick_part_figure(figures, paper, choice)
    others = [
        figure
        for figure in figures
        if figure is not part and figure.is_definite_outline and figure.gap_position is None
    ]
    if may_cross and part.stroke.self_crossing_loop is not None:
        others = [figure for figure in others if figure.stroke.self_crossing_loop is not part.stroke.self_crossing_loop]
    elif part.fill and not part.fill.is_outlined:
        others = _merge_fills(part, others, paper, choice)
    _classify_other_figures(others, choice)
    if not part.fill and any(f.gap_position is not None and f.region.area > part.region.area for f in figures):
        choice.findings.append(Finding.from_facts("larger-curve-open", size=str(part)))
    if part.is_definite_outline:
        choice.ignored["centre or construction line"] += len(guides)
        choice.ignored["open line"] += len(choice.joined_strokes.open_strokes)
    return choice


def _is_guide(stroke: Stroke) -> bool:
    return not stroke.fill and (stroke.is_dashed or is_named(stroke, _GUIDE_NAMES))


def _candidate_figures(solid: JoinedStrokes, guides: list[Stroke]) -> list[Figure]:
    """Everything that could be the part, the largest first."""
    figures = [figure_of(loop) for loop in solid.loops]
    # A pitch curve is often drawn as a chain line, and an untrimmed outline closes only where its lines cross.
    figures += [figure_of(loop, sure=False) for loop in join_strokes(guides).loops]
    mixed = join_strokes([*solid.open_strokes, *guides]).loops if guides and solid.open_strokes else []
    crossing = enclosed_outlines(solid.open_strokes) if len(solid.open_strokes) < 2000 else []
    repaired = [figure_of(loop, sure=False) for loop in (*mixed, *crossing)]
    for group in broken_outlines(solid.open_strokes):
        hull = shapely.MultiPoint(to_xy(np.concatenate([stroke.points for stroke in group]))).convex_hull
        drawn = sum(polyline_length(stroke.points) for stroke in group) / max(
            hull.length, 1e-300
        )  # the share of the way round
        if hull.area > 1e-3 * hull.length**2 and drawn > 0.6:
            whole = [f for f in repaired if f.region.area > 0.6 * hull.area and hull.contains(f.region.centroid)]
            # In artwork, open lines are drawn over a filled shape to give it an edge.
            over_a_fill = any(
                f.fill and f.region.intersects(hull) and f.region.area > 0.2 * hull.area and not f.is_rectangle
                for f in figures
            )
            if not whole:
                sure = drawn > 0.85 and not over_a_fill
                figures.append(
                    Figure(hull, group[0], is_definite_outline=sure, gap_position=widest_gap_position(group))
                )
    figures = [figure for figure in (*figures, *repaired) if figure.region.area > 1e-6 * figure.region.length**2]
    return sorted(figures, key=lambda figure: -figure.region.area)[:_MAX_FIGURES]


def _figures_on_page(figures: list[Figure], sheet: DrawingSheet, choice: PartSelection) -> list[Figure]:
    shown = [figure for figure in figures if sheet.page is None or (figure.region & sheet.page).area]
    if not shown:
        return figures
    choice.ignored["shape(s) off the page"] += len(figures) - len(shown)
    return shown


def _remove_sheet_elements(
    figures: list[Figure], sheet: DrawingSheet, choice: PartSelection
) -> tuple[list[Figure], Color]:
    """The figures less backgrounds, borders and title blocks; and the colour of the paper."""
    paper = WHITE
    frames: list[Figure] = []
    while figures and (noun := _classify_sheet_element(figures, frames, sheet, choice)):
        outer, figures = figures[0], figures[1:]
        choice.ignored[noun] += 1
        frames.append(outer)
        paper = outer.fill.color if outer.fill and noun == "page background" else paper
    boxes = [figure for figure in figures if _is_title_block(figure, frames, sheet)]
    rest = [figure for figure in figures if not any(box is figure or box.encloses(figure) for box in boxes)]
    if not boxes or not any(figure.is_definite_outline or not figure.is_rectilinear for figure in rest):
        return figures, paper
    choice.ignored["title block"] += 1
    return rest, paper


def _classify_sheet_element(
    figures: list[Figure], frames: list[Figure], sheet: DrawingSheet, choice: PartSelection
) -> str:
    """What the first figure is, if it belongs to the sheet rather than to the drawing; else ""."""
    outer, others = figures[0], figures[1:]
    inside = [figure for figure in others if outer.encloses(figure)]
    if not others or not (outer.is_rectangle or _is_backdrop(outer, sheet)):
        return ""
    noun = "page background" if outer.fill and not outer.fill.is_outlined else "sheet border"
    if outer.region.equals(others[0].region):  # such as a background and its border
        return noun if _classify_sheet_element(others, frames, sheet, PartSelection()) else ""
    if not inside:
        return ""
    if outer.is_named(_SHEET_NAMES) or (outer.fill and outer.fill.color == WHITE and not outer.fill.is_outlined):
        return noun
    if not outer.is_definite_outline:
        return "construction box" if any(not figure.is_bore_of(outer) for figure in inside) else ""
    if inside[0].is_rectangle and inside[0].region.area > 0.75 * outer.region.area:  # a double line
        return noun if _classify_sheet_element(inside, [], sheet, PartSelection()) else ""
    if any(_is_title_block(figure, [outer], sheet) and _is_at_edge(figure, outer) for figure in inside):
        return noun
    is_plain = bool(frames) or _is_backdrop(outer, sheet)
    return noun if _is_frame_around_part(outer, inside, noun, is_plain=is_plain, choice=choice) else ""


def _is_backdrop(figure: Figure, sheet: DrawingSheet) -> bool:
    """Whether it is a filled box, perhaps with round corners, over the whole page."""
    fills_page = sheet.page is not None and (figure.region & sheet.page).area > 0.9 * sheet.page.area
    return figure.fill is not None and fills_page and figure.box_fill_fraction > 0.93


def _is_frame_around_part(
    box: Figure, inside: list[Figure], noun: str, *, is_plain: bool, choice: PartSelection
) -> bool:
    """Or else the box is itself a plate with holes. Unless that `is_plain`, a yes is noted as a guess."""
    inside = [figure for figure in inside if figure.is_definite_outline and not _is_cut_from(figure, box)]
    if box.is_paper_size and (inside or not box.fill):
        return True
    if not inside or _is_plate(box, inside):
        return False
    if not is_plain:
        choice.findings.append(
            Finding.from_facts("rectangle-set-aside", [_changes_to_select(box, inside[0])], size=str(box), noun=noun)
        )
    return True


def _changes_to_select(figure: Figure, rival: Figure) -> list[Changes]:
    """The keys that would choose a figure, by a name that its rival has not."""
    layers = figure.stroke.layers - rival.stroke.layers
    ids = figure.stroke.ids - rival.stroke.ids
    return [{key: min(names)} for key, names in (("pitch.layer", layers), ("pitch.id", ids)) if names]


def _is_cut_from(hole: Figure, shape: Figure) -> bool:
    """Whether both are edges of the same filled shape."""
    return hole.fill is not None and hole.fill == shape.fill


def _is_plate(rectangle: Figure, inside: list[Figure]) -> bool:
    """Whether what a rectangle holds is a bore, or a pattern of holes, rather than a part."""
    outermost = [figure for figure in inside if not any(other.encloses(figure) for other in inside)]

    def is_hole(figure: Figure) -> bool:
        painted_on = (
            figure.fill is not None and figure.fill.color != WHITE and max(figure.size) > 0.4 * min(rectangle.size)
        )
        # A hub or a counterbore is concentric with its bore. A circle with a bore off its centre is a gear.
        centre = figure.circle[0] if figure.circle else None
        nested = [other for other in inside if figure.encloses(other)]
        concentric = all(
            centre is not None and o.circle and abs(o.circle[0] - centre) < 0.02 * max(figure.size) for o in nested
        )
        return figure.is_bore_of(rectangle) and not painted_on and concentric

    holes = [figure for figure in outermost if is_hole(figure)]
    if len(holes) == len(outermost):
        return True
    # Slots and windows are part of the pattern too, if there is a bore in the middle for them to stand round.
    return any(hole.region.contains(rectangle.region.centroid) for hole in holes)


def _is_at_edge(box: Figure, frame: Figure) -> bool:
    return bool(frame.region.exterior.distance(box.region) < 0.03 * min(frame.size))


def _is_title_block(figure: Figure, frames: list[Figure], sheet: DrawingSheet) -> bool:
    if not figure.is_rectilinear:
        return False
    has_text = bool(shapely.contains_xy(figure.region, to_xy(np.array(sheet.text_positions, dtype=complex))).any())
    return (
        has_text
        or figure.is_named(_SHEET_NAMES)
        or any(_is_at_edge(figure, frame) for frame in frames if not frame.fill)
    )


def _pick_part_figure(figures: list[Figure], paper: Color, choice: PartSelection) -> Figure:
    figures = [figure for figure in figures if not _is_painted_cutout(figure, figures, paper)] or figures
    sure = next((figure for figure in figures if figure.is_definite_outline), None)
    for figure in figures:
        if (
            figure.gap_position is None
            and figure.is_named(_PITCH_NAMES)
            and figure.region.area > 0.5 * figures[0].region.area
        ):
            return figure
    if sure is None:
        return figures[0]
    # A dashed curve is a guide round a solid outline, but it is the outline round a mere bore.
    return next((figure for figure in figures if not figure.is_definite_outline and sure.is_bore_of(figure)), sure)


def _is_painted_cutout(figure: Figure, figures: list[Figure], paper: Color) -> bool:
    """Whether it is painted in the paper's colour over the edge of another shape, to take a piece out of it."""
    fill = figure.fill
    if fill is None or fill.is_outlined or fill.color != paper:
        return False
    earlier = [
        other
        for other in figures
        if other.fill and other.fill.paint_order < fill.paint_order and other.fill.color != paper
    ]
    return any(other.region.intersects(figure.region) for other in earlier)


def _merge_fills(part: Figure, others: list[Figure], paper: Color, choice: PartSelection) -> list[Figure]:
    """Make the part the whole patch of ink that it belongs to, and return the figures that are left."""
    assert part.fill is not None
    whole, left, merged = part.region, list(others), 0
    while touching := [
        figure
        for figure in left
        if figure.fill
        and not figure.fill.is_outlined
        and figure.fill.color != paper
        and _crosses_edge_of(figure.region, whole)
    ]:
        grown = polygons_in(shapely.union_all([whole, *(figure.region for figure in touching)]))[0]
        whole = shapely.Polygon(grown.exterior)
        left = [f for f in left if f not in touching]
        merged = merged + len(touching)
    for bite in [f for f in left if _is_painted_cutout(f, [part], paper) and _crosses_edge_of(f.region, whole)]:
        if remains := polygons_in(whole - bite.region):
            whole = remains[0]
            left = [f for f in left if f is not bite]
            merged = merged + 1
    if merged:
        choice.part = Figure(shapely.Polygon(whole.exterior), part.stroke)
        choice.findings.append(Finding.from_facts("fills-merged", count=merged + 1))
    return left


def _crosses_edge_of(area: shapely.Polygon, of: shapely.Polygon) -> bool:
    return bool(area.intersects(of) and (area - of).area > 1e-6 * of.area)


def _classify_other_figures(others: list[Figure], choice: PartSelection) -> None:
    part = choice.part
    assert part is not None
    others = [figure for figure in others if (figure.region ^ part.region).area > 1e-3 * part.region.area]
    inside = [figure for figure in others if part.encloses(figure)]
    beside = [figure for figure in others if figure not in inside]
    choice.ignored["closed curve(s) inside it"] += len(inside)
    choice.ignored["closed curve(s) beside it"] += len(beside)
    choice.holes = inside
    choice.bore = next((figure for figure in inside if figure.circle and figure.is_bore_of(part)), None)
    if beside and beside[0].region.area > 0.05 * part.region.area:
        ideas = [_changes_to_select(beside[0], part)]
        choice.findings.append(Finding.from_facts("other-curve", ideas, size=str(part), other=str(beside[0])))
    on_outline = [
        part.region.exterior.distance(shapely.Point(to_xy(np.array(spot)))) for spot in choice.joined_strokes.branches
    ]
    if min(on_outline, default=np.inf) < 1e-3 * max(part.size):
        choice.findings.append(Finding.from_facts("lines-branch"))
