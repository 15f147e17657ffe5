"""Drawings as programs and people really save them. Each must give the curve that a person sees."""

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.xclip import XClip
from helpers import apart, points

import ncg_cad as ncg
from ncg_cad.reading.drawings.vector_reader import read_drawing

EGG = "M50 12C66 12 80 38 80 58C80 76 66 88 50 88C34 88 20 76 20 58C20 38 34 12 50 12Z"  # 60 by 76
PAGE = 'width="100mm" height="100mm" viewBox="0 0 100 100"'
BIG = '<rect x="2" y="2" width="96" height="96" {}/>'
LINE = 'fill="none" stroke="black"'


def svg(folder, body, size=PAGE):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    (folder / "shape.svg").write_text(f"<svg {spaces} {size}>{body}</svg>")
    return folder / "shape.svg"


def dxf(folder, draw, units=4):
    document = ezdxf.new(units=units, setup=["linetypes"])
    draw(document.modelspace())
    document.saveas(folder / "shape.dxf")
    return folder / "shape.dxf"


def read(path, layer=None, element=None):
    return read_drawing(path, None, layer, element, may_cross=False)


def area(drawing):
    return shapely.Polygon(np.column_stack([drawing.loop.real, drawing.loop.imag])).area


def egg(attributes=""):
    return f'<path d="{EGG}" {attributes}/>'


SHOW_THE_EGG = {
    "unpainted": BIG.format('fill="none"') + egg(),
    "inherited none": f'<g fill="none">{BIG.format("")}{egg("""stroke="red" """)}</g>',
    "transparent colour": BIG.format('fill="transparent"') + BIG.format('fill="rgba(0,0,0,0)"') + egg(),
    "no opacity": BIG.format('opacity="0"') + BIG.format('style="fill-opacity:0%"') + egg(),
    "group of no opacity": f'<g style="opacity:0">{BIG.format("""opacity="1" """)}</g>' + egg(),
    "stroke of no width": BIG.format(LINE + ' stroke-width="0"') + egg(),
    "display": f'<g display="none">{BIG.format("""display="inline" """)}</g>' + egg(),
    "visibility": f'<g visibility="hidden">{BIG.format("")}{egg("""visibility="visible" """)}</g>',
    "style sheet": "<style>.a,#b{fill:none} g>circle{display:none}</style>"
    + BIG.format('class="x a" fill="red"')
    + '<g><circle cx="50" cy="50" r="48"/></g>'
    + egg(),
    "definitions": "".join(f"<{t} id='{t}'>{BIG.format('')}</{t}>" for t in ("defs", "symbol", "marker", "pattern"))
    + egg(),
    "mask": f'<mask id="m">{BIG.format("""fill="white" """)}</mask><g mask="url(#m)">{egg()}</g>',
    "cut out by a mask": f'<mask id="m">{egg("""fill="#fff" """)}</mask>' + BIG.format('mask="url(#m)"'),
    "clip": f'<clipPath id="c">{egg()}</clipPath>' + BIG.format('style="clip-path:url(#c)"'),
    "moved clip": f'<defs>{egg("""id="e" """)}</defs><clipPath id="c"><use href="#e" x="-7"/></clipPath>'
    '<g transform="translate(7)" clip-path="url(#c)"><circle cx="40" cy="50" r="70"/></g>',
    "clipped away": '<clipPath id="c"><rect x="200" width="5" height="5"/></clipPath>'
    + BIG.format('clip-path="url(#c)"')
    + egg(),
    "line inside its own clip": f'<clipPath id="c">{egg()}</clipPath>' + egg(LINE + ' clip-path="url(#c)"'),
    "symbol": f'<symbol id="s" viewBox="0 0 200 200"><g transform="scale(2)">{egg()}</g></symbol>'
    '<use xlink:href="#s"/>',
    "nested viewport": f'<svg x="0" width="100" height="100" viewBox="0 0 100 100">{egg()}</svg>',
    "white background": '<rect width="100%" height="100%" fill="#fff"/>' + egg(),
    "dark background": '<rect width="100" height="100" rx="8" fill="#123"/>' + egg('fill="white"'),
    "background and border": f'<rect width="100" height="100" fill="ivory"/>{BIG.format(LINE)}{egg(LINE)}',
    "centre lines": f'<path d="M0 50H100M50 0V100" {LINE}/>' + egg(LINE),
    "dashed circle": f'<circle cx="50" cy="50" r="45" {LINE} stroke-dasharray="4 1"/>' + egg(LINE),
    "off the page": '<circle cx="300" cy="50" r="90"/>' + egg(),
    "fill with no close": f'<path d="{EGG[:-1]}"/>',
    "twice": egg('fill="red"') + egg(LINE),
    "with a bore": f'<path fill-rule="evenodd" d="{EGG}M45 55a5 5 0 1 0 10 0a5 5 0 1 0-10 0z"/>',
    "two halves": '<path d="M50 12C66 12 80 38 80 58C80 76 66 88 50 88"/>'
    '<path d="M50 88C34 88 20 76 20 58C20 38 34 12 50 12"/>',
    "many clones": '<circle id="d" r="1"/>' + 40 * '<use href="#d" x="5" y="5"/>' + egg(),
}


@pytest.mark.parametrize("case", SHOW_THE_EGG)
def test_an_svg_gives_its_visible_shape(case, tmp_path):
    clean = area(read(svg(tmp_path, egg())))
    drawing = read(svg(tmp_path, SHOW_THE_EGG[case]))
    assert drawing.reading.size == pytest.approx((60, 76), abs=1e-3)
    assert area(drawing) == pytest.approx(clean, rel=5e-5)  # the chords differ with the count of segments


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('<circle cx="40" cy="50" r="20"/><rect x="40" y="30" width="30" height="40"/>', 200 * np.pi + 1200),
        (
            '<rect x="10" y="10" width="50" height="50"/><circle cx="60" cy="10" r="9" fill="#fff"/>',
            2500 - 20.25 * np.pi,
        ),
        (
            '<clipPath id="c" clipPathUnits="objectBoundingBox"><rect width=".5" height="1"/></clipPath>'
            '<circle cx="50" cy="50" r="20" clip-path="url(#c)"/>',
            200 * np.pi,
        ),
        ('<polyline points="50,10 90,50 50,90 10,50"/>', 3200),
        # A plate with a bore is the part, even where it fills the page.
        (f'<rect width="100" height="100" {LINE}/><circle cx="50" cy="50" r="6" {LINE}/>', 10000),
        ('<rect width="100" height="100"/><circle cx="30" cy="50" r="6" fill="white"/>', 10000),
        ('<rect width="100" height="100" fill="white"/><circle cx="50" cy="50" r="6"/>', 36 * np.pi),
    ],
    ids=["union", "bite", "half", "polyline", "plate", "filled plate", "dot on paper"],
)
def test_overlapping_shapes_clips_and_plates_give_the_visible_area(body, expected, tmp_path):
    assert area(read(svg(tmp_path, body))) == pytest.approx(expected, rel=1e-4)


PX = 25.4 / 96


@pytest.mark.parametrize(
    ("size", "millimetres", "assumed"),
    [
        ('width="100mm" viewBox="0 0 100 100"', 1, False),
        ('height="5cm" viewBox="0,0,200,100"', 0.5, False),
        ('width="2in" height="4in" viewBox="0 0 100 100"', 0.508, False),
        ('width="72pt" height="6pc" viewBox="0 0 100 100"', 0.254, False),
        ('width="400Q" height="auto" viewBox="0 0 100 100"', 1, False),
        ('style="width:100mm;height:100mm" viewBox="-5 -5 100 100"', 1, False),
        ('width="100%" height="100%" viewBox="0 0 100 100"', PX, True),
        ('width="2em" height="2em" viewBox="0 0 100 100"', 0.32 * PX, True),
        ('width="200" height="200px" viewBox="0 0 100 100"', 2 * PX, True),
        ('width="100mm" height="100mm"', PX, True),
        ("", PX, True),
    ],
)
def test_an_svg_has_its_true_size_however_that_is_stated(size, millimetres, assumed, tmp_path):
    reading = read(svg(tmp_path, egg(), size)).reading
    assert reading.size == pytest.approx((60 * millimetres, 76 * millimetres), rel=1e-5)
    assert bool(reading.size_findings) == assumed


def test_an_assumed_px_is_warned_of_only_while_it_sets_the_size(tmp_path):
    path = svg(tmp_path, egg(), 'viewBox="0 0 100 100"')
    assert "96 to the inch" in ncg.Pair(ncg.Outline(path), 40).warnings[0]
    assert not ncg.Pair(ncg.Outline(path), 40, 1.5).warnings
    in_mm = ncg.Pair(ncg.Outline(path, unit="mm"), 40)
    assert not in_mm.warnings
    assert np.ptp(in_mm.driver.pitch_curve(4000), axis=0) == pytest.approx((60, 76), abs=1e-3)


SLOT_AREA = 800 + 400 * np.pi


def slot(space, short=0.0, **attributes):
    """Draw a slot of 60 by 40, whose top line is too short by `short`."""
    space.add_line((-10, 20), (10 - short, 20), attributes)
    space.add_line((-10, -20), (10, -20), attributes)
    space.add_arc((10, 0), 20, -90, 90, dxfattribs=attributes)
    space.add_arc((-10, 0), 20, 90, 270, dxfattribs=attributes)


def box(space, left, bottom, right, top, **attributes):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    for k in range(4):
        space.add_line(corners[k - 1], corners[k], attributes)


def on_hidden_layers(space):
    space.doc.layers.add("Off").off()
    space.doc.layers.add("FROZEN").freeze()
    space.add_circle((0, 0), 70, {"layer": "OFF"})
    space.add_circle((0, 0), 75, {"invisible": 1})
    space.doc.blocks.new("B").add_circle((0, 0), 80, {"layer": "SHOWN"})
    space.doc.blocks.new("A").add_blockref("B", (0, 0))
    space.add_blockref("A", (0, 0), {"layer": "FROZEN"})


def sheet(space):
    box(space, -120, -90, 140, 80)
    box(space, -115, -85, 135, 75)
    space.add_lwpolyline([(15, -85), (135, -85), (135, -45), (15, -45)], close=True)
    space.add_text("CAM 7").set_placement((20, -60))


def title_block_alone(space):
    box(space, 50, -80, 200, -40)
    space.add_mtext("CAM 7").set_location((60, -50))


def construction(space):
    space.add_line((-10, 20), (10, -20))
    space.add_line((-40, 0), (40, 0), {"linetype": "CENTER"})
    space.add_circle((0, 0), 35, {"linetype": "DASHED"})
    space.add_circle((0, 0), 45, {"layer": "Construction"})
    space.add_xline((0, 0), (1, 1))


def dimension_lines(space):
    space.add_line((-10, 20), (-10, 52))
    space.add_line((10, 20), (10, 52))
    space.add_line((-10, 50), (10, 50))


CLUTTER = {
    "hidden layers": on_hidden_layers,
    "sheet": sheet,
    "plain border": lambda space: box(space, -55, -45, 60, 45),
    "title block alone": title_block_alone,
    "construction": construction,
    "dimension lines": dimension_lines,
    "all twice": slot,
    "part of an arc twice": lambda space: space.add_arc((10, 0), 20, -90, 13),
    "part of a line twice": lambda space: space.add_line((-3, 20), (10, 20)),
    "a polyline over it": lambda space: space.add_lwpolyline(
        [(-10, -20, 0), (10, -20, 1), (10, 20, 0), (-10, 20, 1)], "xyb", close=True
    ),
    "a bore": lambda space: space.add_circle((0, 0), 5),
}


@pytest.mark.parametrize("short", [0, 0.02])
@pytest.mark.parametrize("clutter", CLUTTER)
def test_a_dxf_gives_the_part_among_its_clutter(clutter, short, tmp_path):
    drawing = read(dxf(tmp_path, lambda space: (CLUTTER[clutter](space), slot(space, short))))
    assert drawing.reading.size == pytest.approx((60, 40), abs=1e-3)
    assert area(drawing) == pytest.approx(SLOT_AREA, rel=1e-5)


def overlapping(space):
    slot(space, 12)
    space.add_line((-5, 20), (10, 20))


def untrimmed(space):
    for start, end in ((-35 - 20j, 35 - 20j), (30 - 25j, 30 + 25j), (35 + 20j, -35 + 20j), (-30 + 25j, -30 - 25j)):
        space.add_line((start.real, start.imag), (end.real, end.imag))
    space.add_circle((0, 0), 4)


def squashed_block(space):
    space.doc.blocks.new("ROUND", base_point=(5, 5)).add_circle((5, 5), 10)
    space.doc.blocks.new("OVAL").add_blockref("ROUND", (0, 0), {"xscale": -3, "yscale": 2})
    space.add_blockref("OVAL", (7, 7)).dxf.unprotected_set("zscale", 0)


def clipped_block(space):
    block = space.doc.blocks.new("BOTH")
    slot(block)
    block.add_circle((200, 0), 60)
    XClip(space.add_blockref("BOTH", (30, 0))).set_block_clipping_path([(-50, -50), (50, 50)])


def fit_points(space):
    angles = np.arange(24) * np.pi / 12
    space.add_spline(np.column_stack([30 * np.cos(angles), 20 * np.sin(angles), 0 * angles])).closed = True


def plate(space):
    box(space, -30, -20, 30, 20)
    space.add_circle((0, 0), 5)
    space.add_lwpolyline([(12, -2), (24, -2), (24, 2), (12, 2)], close=True)


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (overlapping, SLOT_AREA),
        (lambda space: slot(space, 0.5), SLOT_AREA),
        (lambda space: slot(space, -0.3), SLOT_AREA),
        (lambda space: (slot(space, linetype="CENTER"), space.add_circle((0, 0), 5)), SLOT_AREA),
        (clipped_block, SLOT_AREA),
        (untrimmed, 2400),
        (plate, 2400),
        (lambda space: (plate(space), sheet(space)), 2400),
        (squashed_block, 600 * np.pi),
        (fit_points, 600 * np.pi),
    ],
    ids=["overlap", "gap", "overshoot", "chain line", "xclip", "untrimmed", "plate", "on a sheet", "block", "spline"],
)
def test_an_untidy_dxf_outline_is_repaired(draw, expected, tmp_path):
    drawing = read(dxf(tmp_path, draw))
    assert drawing.reading.size == pytest.approx((60, 40), abs=2e-3)
    assert area(drawing) == pytest.approx(expected, rel=2e-4)


def test_a_dxf_with_spaces_after_every_line_is_read(tmp_path):
    path = dxf(tmp_path, slot)
    path.write_text(path.read_text().replace("\n", "  \n"))
    assert area(read(path)) == pytest.approx(SLOT_AREA, rel=1e-5)


def test_an_outline_with_a_wide_gap_is_refused_though_its_bore_and_border_are_closed(tmp_path):
    with pytest.raises(ncg.InputError, match=r"not closed; it ends at \[(10|4), 20\]"):
        read(dxf(tmp_path, lambda space: (slot(space, 6), space.add_circle((0, 0), 5), sheet(space))))


@pytest.mark.parametrize(
    ("code", "millimetres"),
    [(1, 25.4), (2, 304.8), (5, 10), (6, 1000), (8, 2.54e-5), (9, 0.0254), (10, 914.4), (13, 1e-3), (21, 304.8006096)],
)
def test_a_dxfs_unit_is_applied(code, millimetres, tmp_path):
    path = dxf(tmp_path, lambda space: space.add_circle((0, 0), 30 / millimetres), code)
    assert read(path).reading.size == pytest.approx((60, 60), rel=1e-5)


def test_a_layer_or_an_id_selects_the_curve(tmp_path):
    path = dxf(
        tmp_path, lambda space: (slot(space, layer="Cam"), on_hidden_layers(space), space.add_circle((0, 0), 50))
    )
    assert read(path).reading.size == pytest.approx((100, 100), abs=1e-3)
    assert read(path, layer="CAM").reading.size == pytest.approx((60, 40), abs=1e-3)
    assert read(path, layer="off").reading.size == pytest.approx((140, 140), abs=1e-3)
    with pytest.raises(ncg.InputError, match="layer = 'cams'; did you mean 'Cam'"):
        ncg.Outline(path, layer="cams")
    path = svg(tmp_path, f'<circle cx="50" cy="50" r="49"/><g id="cams">{egg("""id="egg" """)}</g>')
    assert read(path, element="egg").reading.size == read(path, layer="cams").reading.size == pytest.approx((60, 76))
    with pytest.raises(ncg.InputError, match="layer: this key applies only to a DXF or SVG"):
        ncg.Outline(points=[(0, 0), (1, 0), (0, 1)], layer="0")


def test_the_summary_says_what_was_read_and_what_was_guessed(tmp_path):
    def draw(space):
        slot(space, 0.02)
        CLUTTER["plain border"](space)
        on_hidden_layers(space)
        space.add_circle((6, 0), 4)

    pair = ncg.Pair(ncg.Outline(dxf(tmp_path, draw, units=5)), 40)
    text = " ".join(pair.summary().split())
    for words in (
        "its size 600 × 400 mm",
        "its unit cm, as the file states",
        "1 curve on the hidden layer FROZEN",
        "1 sheet border",
        "1 gap of up to 0.2 mm",
        "the rectangle of 1150 × 900 mm was taken for a sheet border",
        "if the hole is the shaft, pitch.pivot = [60, 0] works",
    ):
        assert words in text


def test_clones_of_clones_are_refused(tmp_path):
    with pytest.raises(ncg.InputError, match="clones are nested too deeply"):
        read(svg(tmp_path, '<g id="a"><use href="#a"/><use href="#a"/></g>'))


def random_arcs(rng):
    """A convex polygon with rounded corners, as (x, y, bulge) at the start of each line and arc."""
    count = rng.integers(3, 7)
    corners = rng.uniform(12, 18) * np.exp(2j * np.pi * (np.arange(count) + rng.uniform(-0.15, 0.15, count)) / count)
    outward = -1j * (np.roll(corners, -1) - corners) / abs(np.roll(corners, -1) - corners)
    radius, rows = rng.uniform(14, 20), []
    for corner, before, after in zip(corners, np.roll(outward, 1), outward, strict=True):
        rows += [(corner + radius * before, np.tan(np.angle(after / before) / 4)), (corner + radius * after, 0)]
    return [(point.real, point.imag, bulge) for point, bulge in rows]


def untidy_dxf(folder, rows, rng):
    code, scale = [(1, 25.4), (4, 1), (5, 10), (6, 1000)][rng.integers(4)]

    def draw(space):
        block = space.doc.blocks.new("PART")
        pieces = list(block.add_lwpolyline(rows, "xyb", close=True).explode())
        lines = [piece for piece in pieces if piece.dxftype() == "LINE"]
        block.add_entity(pieces[rng.integers(len(pieces))].copy())
        lines[0].dxf.end = lines[0].dxf.end.lerp(lines[0].dxf.start, rng.uniform(-0.003, 0.003))
        lines[1].dxf.start, lines[1].dxf.end = lines[1].dxf.end, lines[1].dxf.start
        block.add_line(rows[0][:2], rows[3][:2])
        block.add_line((-45, 0), (45, 0), {"linetype": "CENTER"})
        block.add_circle((0, 0), 3)
        sheet(block)
        space.add_blockref("PART", rng.uniform(-9, 9, 2), {"xscale": 1 / scale, "yscale": 1 / scale})
        on_hidden_layers(space)

    return dxf(folder, draw, code)


def untidy_svg(folder, rows, rng):
    words = [f"M{rows[0][0]} {-rows[0][1]}"]
    for (x, y, bulge), (to_x, to_y, _) in zip(rows, rows[1:] + rows[:1], strict=True):
        radius = bulge and np.hypot(to_x - x, to_y - y) * (1 + bulge**2) / (4 * bulge)
        words.append(f"A{radius} {radius} 0 0 0 {to_x} {-to_y}" if bulge else f"L{to_x} {-to_y}")
    scale, path = rng.uniform(0.5, 8), "".join(words[:-1])  # the fill closes it
    shapes = [
        f'<path d="{path}" fill="teal"/>',
        f'<clipPath id="c"><path d="{path}"/></clipPath><circle r="45" clip-path="url(#c)"/>',
        f'<defs><path id="p" d="{path}Z"/></defs><use href="#p" {LINE}/><use href="#p" fill="grey"/>',
    ]
    body = (
        '<rect width="100%" height="100%" fill="white"/><circle cx="50%" cy="50%" r="49%" opacity="0"/>'
        f'<g transform="scale({scale}) translate(50 50)">{shapes[rng.integers(3)]}<path d="M-48 0H48" {LINE}/></g>'
    )
    width = rng.choice(["100mm", "10cm", f"{100 / 25.4}in"])
    return svg(folder, body, f'width="{width}" viewBox="0 0 {100 * scale} {100 * scale}"')


def untidy_table(folder, rows, rng):
    loop = read(folder / "clean.dxf").loop[:: rng.choice([1, -1])] / 25.4
    lines = [f"{k};{point.real:.9f};{point.imag:.9f};0".replace(".", ",") for k, point in enumerate(loop)]
    (folder / "shape.csv").write_text("\r\n".join(["Cam 7", "n;x;y;z", ";in;in;in", *lines]), encoding="utf-16")
    return folder / "shape.csv"


@pytest.mark.parametrize("seed", range(6))
def test_a_random_shape_saved_in_untidy_ways_gives_the_clean_files_gears(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rows = random_arcs(rng)
    path = dxf(tmp_path, lambda space: space.add_lwpolyline(rows, "xyb", close=True)).rename(tmp_path / "clean.dxf")
    clean = ncg.Pair(ncg.Outline(path), 36)
    assert np.ptp(np.abs(points(clean.driver.pitch_curve()))) > 1
    for save in (untidy_dxf, untidy_svg, untidy_table):
        pair = ncg.Pair(ncg.Outline(save(tmp_path, rows, rng)), 36)
        assert pair.center_distance == pytest.approx(clean.center_distance, abs=0.001), save
        assert apart(pair.mate.outline(chord=2e-4), clean.mate.outline(chord=2e-4)) < 0.001, save
