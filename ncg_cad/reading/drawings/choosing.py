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
from .joining import Joined, broken_outlines, fenced_in, join, widest_gap
from .sheet import WHITE, Colour, Sheet, Stroke

_GUIDES = (
    r"constr\w*|cent(er|re)(line|mark)?s?|cl|axis|axes|guides?|guidelines?|aux\w*|defpoints|dims?|dimensions?|"
    r"annotations?|hilfs\w*|mittellinien?|bema\w+"
)
_SHEET = r"borders?|frames?|sheet|page|paper|artboard|background|backdrop|bg|title\w*|\w*rahmen|schriftfeld"
_PITCH = r"pitch(curve|line)?|centrode|wälzkurve"
_MOST_FIGURES = 400  # only the largest are compared with each other


@dataclass
class Choice:
    part: Figure | None = None
    bore: Figure | None = None
    holes: list[Figure] = field(default_factory=list)
    passed_over: Counter[str] = field(default_factory=Counter)  # by noun
    guesses: list[Finding] = field(default_factory=list)
    joined: Joined = field(default_factory=Joined)


def is_pitch_line(stroke: Stroke) -> bool:
    return is_named(stroke, _PITCH)


def choose(strokes: list[Stroke], sheet: Sheet, may_cross: bool) -> Choice:
    """If the curve `may_cross` itself, the other parts that it fences in are no rivals."""
    choice = Choice()
    guides = [stroke for stroke in strokes if _is_guide(stroke)]
    choice.joined = join([stroke for stroke in strokes if not _is_guide(stroke)])
    figures = _figures(choice.joined, guides)
    figures = _on_the_page(figures, sheet, choice)
    figures, paper = _without_the_sheet(figures, sheet, choice)
    if not figures:
        return choice
    choice.part = part = _the_part(figures, paper, choice)
    others = [figure for figure in figures if figure is not part and figure.sure and figure.broken_at is None]
    if may_cross and part.stroke.whole is not None:
        others = [figure for figure in others if figure.stroke.whole is not part.stroke.whole]
    elif part.fill and not part.fill.outlined:
        others = _merge_fills(part, others, paper, choice)
    _account_for(others, choice)
    if not part.fill and any(f.broken_at is not None and f.area.area > part.area.area for f in figures):
        choice.guesses.append(Finding.from_facts("larger-curve-open", size=str(part)))
    if part.sure:
        choice.passed_over["centre or construction line"] += len(guides)
        choice.passed_over["open line"] += len(choice.joined.open)
    return choice


def _is_guide(stroke: Stroke) -> bool:
    return not stroke.fill and (stroke.dashed or is_named(stroke, _GUIDES))


def _figures(solid: Joined, guides: list[Stroke]) -> list[Figure]:
    """Everything that could be the part, the largest first."""
    figures = [figure_of(loop) for loop in solid.loops]
    # A pitch curve is often drawn as a chain line, and an untrimmed outline closes only where its lines cross.
    figures += [figure_of(loop, sure=False) for loop in join(guides).loops]
    mixed = join([*solid.open, *guides]).loops if guides and solid.open else []
    crossing = fenced_in(solid.open) if len(solid.open) < 2000 else []
    repaired = [figure_of(loop, sure=False) for loop in (*mixed, *crossing)]
    for group in broken_outlines(solid.open):
        hull = shapely.MultiPoint(to_xy(np.concatenate([stroke.points for stroke in group]))).convex_hull
        drawn = sum(polyline_length(stroke.points) for stroke in group) / max(
            hull.length, 1e-300
        )  # the share of the way round
        if hull.area > 1e-3 * hull.length**2 and drawn > 0.6:
            whole = [f for f in repaired if f.area.area > 0.6 * hull.area and hull.contains(f.area.centroid)]
            # In artwork, open lines are drawn over a filled shape to give it an edge.
            over_a_fill = any(
                f.fill and f.area.intersects(hull) and f.area.area > 0.2 * hull.area and not f.is_rectangle
                for f in figures
            )
            if not whole:
                sure = drawn > 0.85 and not over_a_fill
                figures.append(Figure(hull, group[0], sure=sure, broken_at=widest_gap(group)))
    figures = [figure for figure in (*figures, *repaired) if figure.area.area > 1e-6 * figure.area.length**2]
    return sorted(figures, key=lambda figure: -figure.area.area)[:_MOST_FIGURES]


def _on_the_page(figures: list[Figure], sheet: Sheet, choice: Choice) -> list[Figure]:
    shown = [figure for figure in figures if sheet.page is None or (figure.area & sheet.page).area]
    if not shown:
        return figures
    choice.passed_over["shape(s) off the page"] += len(figures) - len(shown)
    return shown


def _without_the_sheet(figures: list[Figure], sheet: Sheet, choice: Choice) -> tuple[list[Figure], Colour]:
    """The figures less backgrounds, borders and title blocks; and the colour of the paper."""
    paper = WHITE
    frames: list[Figure] = []
    while figures and (noun := _as_furniture(figures, frames, sheet, choice)):
        outer, figures = figures[0], figures[1:]
        choice.passed_over[noun] += 1
        frames.append(outer)
        paper = outer.fill.colour if outer.fill and noun == "page background" else paper
    boxes = [figure for figure in figures if _is_title_block(figure, frames, sheet)]
    rest = [figure for figure in figures if not any(box is figure or box.holds(figure) for box in boxes)]
    if not boxes or not any(figure.sure or not figure.is_box for figure in rest):
        return figures, paper
    choice.passed_over["title block"] += 1
    return rest, paper


def _as_furniture(figures: list[Figure], frames: list[Figure], sheet: Sheet, choice: Choice) -> str:
    """What the first figure is, if it belongs to the sheet rather than to the drawing; else ""."""
    outer, others = figures[0], figures[1:]
    inside = [figure for figure in others if outer.holds(figure)]
    if not others or not (outer.is_rectangle or _is_backdrop(outer, sheet)):
        return ""
    noun = "page background" if outer.fill and not outer.fill.outlined else "sheet border"
    if outer.area.equals(others[0].area):  # such as a background and its border
        return noun if _as_furniture(others, frames, sheet, Choice()) else ""
    if not inside:
        return ""
    if outer.is_named(_SHEET) or (outer.fill and outer.fill.colour == WHITE and not outer.fill.outlined):
        return noun
    if not outer.sure:
        return "construction box" if any(not figure.is_bore_of(outer) for figure in inside) else ""
    if inside[0].is_rectangle and inside[0].area.area > 0.75 * outer.area.area:  # a double line
        return noun if _as_furniture(inside, [], sheet, Choice()) else ""
    if any(_is_title_block(figure, [outer], sheet) and _at_the_edge(figure, outer) for figure in inside):
        return noun
    is_plain = bool(frames) or _is_backdrop(outer, sheet)
    return noun if _frames_a_part(outer, inside, noun, is_plain=is_plain, choice=choice) else ""


def _is_backdrop(figure: Figure, sheet: Sheet) -> bool:
    """Whether it is a filled box, perhaps with round corners, over the whole page."""
    fills_page = sheet.page is not None and (figure.area & sheet.page).area > 0.9 * sheet.page.area
    return figure.fill is not None and fills_page and figure.fullness > 0.93


def _frames_a_part(box: Figure, inside: list[Figure], noun: str, *, is_plain: bool, choice: Choice) -> bool:
    """Or else the box is itself a plate with holes. Unless that `is_plain`, a yes is noted as a guess."""
    inside = [figure for figure in inside if figure.sure and not _is_cut_from(figure, box)]
    if box.is_paper_size and (inside or not box.fill):
        return True
    if not inside or _is_plate(box, inside):
        return False
    if not is_plain:
        choice.guesses.append(
            Finding.from_facts("rectangle-set-aside", [_naming(box, inside[0])], size=str(box), noun=noun)
        )
    return True


def _naming(figure: Figure, rival: Figure) -> list[Changes]:
    """The keys that would choose a figure, by a name that its rival has not."""
    layers, ids = figure.stroke.layers - rival.stroke.layers, figure.stroke.ids - rival.stroke.ids
    return [{key: min(names)} for key, names in (("pitch.layer", layers), ("pitch.id", ids)) if names]


def _is_cut_from(hole: Figure, shape: Figure) -> bool:
    """Whether both are edges of the same filled shape."""
    return hole.fill is not None and hole.fill == shape.fill


def _is_plate(rectangle: Figure, inside: list[Figure]) -> bool:
    """Whether what a rectangle holds is a bore, or a pattern of holes, rather than a part."""
    outermost = [figure for figure in inside if not any(other.holds(figure) for other in inside)]

    def is_hole(figure: Figure) -> bool:
        painted_on = (
            figure.fill is not None and figure.fill.colour != WHITE and max(figure.size) > 0.4 * min(rectangle.size)
        )
        # A hub or a counterbore is concentric with its bore. A circle with a bore off its centre is a gear.
        centre = figure.circle[0] if figure.circle else None
        nested = [other for other in inside if figure.holds(other)]
        concentric = all(
            centre is not None and o.circle and abs(o.circle[0] - centre) < 0.02 * max(figure.size) for o in nested
        )
        return figure.is_bore_of(rectangle) and not painted_on and concentric

    holes = [figure for figure in outermost if is_hole(figure)]
    if len(holes) == len(outermost):
        return True
    # Slots and windows are part of the pattern too, if there is a bore in the middle for them to stand round.
    return any(hole.area.contains(rectangle.area.centroid) for hole in holes)


def _at_the_edge(box: Figure, frame: Figure) -> bool:
    return bool(frame.area.exterior.distance(box.area) < 0.03 * min(frame.size))


def _is_title_block(figure: Figure, frames: list[Figure], sheet: Sheet) -> bool:
    if not figure.is_box:
        return False
    has_text = bool(shapely.contains_xy(figure.area, to_xy(np.array(sheet.texts, dtype=complex))).any())
    return has_text or figure.is_named(_SHEET) or any(_at_the_edge(figure, frame) for frame in frames if not frame.fill)


def _the_part(figures: list[Figure], paper: Colour, choice: Choice) -> Figure:
    figures = [figure for figure in figures if not _is_bite(figure, figures, paper)] or figures
    sure = next((figure for figure in figures if figure.sure), None)
    for figure in figures:
        if figure.broken_at is None and figure.is_named(_PITCH) and figure.area.area > 0.5 * figures[0].area.area:
            return figure
    if sure is None:
        return figures[0]
    # A dashed curve is a guide round a solid outline, but it is the outline round a mere bore.
    return next((figure for figure in figures if not figure.sure and sure.is_bore_of(figure)), sure)


def _is_bite(figure: Figure, figures: list[Figure], paper: Colour) -> bool:
    """Whether it is painted in the paper's colour over the edge of another shape, to take a piece out of it."""
    fill = figure.fill
    if fill is None or fill.outlined or fill.colour != paper:
        return False
    earlier = [
        other for other in figures if other.fill and other.fill.order < fill.order and other.fill.colour != paper
    ]
    return any(other.area.intersects(figure.area) for other in earlier)


def _merge_fills(part: Figure, others: list[Figure], paper: Colour, choice: Choice) -> list[Figure]:
    """Make the part the whole patch of ink that it belongs to, and return the figures that are left."""
    assert part.fill is not None
    whole, left, merged = part.area, list(others), 0
    while touching := [
        figure
        for figure in left
        if figure.fill and not figure.fill.outlined and figure.fill.colour != paper and _sticks_out(figure.area, whole)
    ]:
        grown = polygons_in(shapely.union_all([whole, *(figure.area for figure in touching)]))[0]
        whole, left, merged = (
            shapely.Polygon(grown.exterior),
            [f for f in left if f not in touching],
            merged + len(touching),
        )
    for bite in [f for f in left if _is_bite(f, [part], paper) and _sticks_out(f.area, whole)]:
        if remains := polygons_in(whole - bite.area):
            whole, left, merged = remains[0], [f for f in left if f is not bite], merged + 1
    if merged:
        choice.part = Figure(shapely.Polygon(whole.exterior), part.stroke)
        choice.guesses.append(Finding.from_facts("fills-merged", count=merged + 1))
    return left


def _sticks_out(area: shapely.Polygon, of: shapely.Polygon) -> bool:
    return bool(area.intersects(of) and (area - of).area > 1e-6 * of.area)


def _account_for(others: list[Figure], choice: Choice) -> None:
    part = choice.part
    assert part is not None
    others = [figure for figure in others if (figure.area ^ part.area).area > 1e-3 * part.area.area]
    inside = [figure for figure in others if part.holds(figure)]
    beside = [figure for figure in others if figure not in inside]
    choice.passed_over["closed curve(s) inside it"] += len(inside)
    choice.passed_over["closed curve(s) beside it"] += len(beside)
    choice.holes = inside
    choice.bore = next((figure for figure in inside if figure.circle and figure.is_bore_of(part)), None)
    if beside and beside[0].area.area > 0.05 * part.area.area:
        ideas = [_naming(beside[0], part)]
        choice.guesses.append(Finding.from_facts("other-curve", ideas, size=str(part), other=str(beside[0])))
    on_outline = [part.area.exterior.distance(shapely.Point(to_xy(np.array(spot)))) for spot in choice.joined.branches]
    if min(on_outline, default=np.inf) < 1e-3 * max(part.size):
        choice.guesses.append(Finding.from_facts("lines-branch"))
