"""Outlines from DXF, SVG and points."""

import re

import ezdxf
import numpy as np
import pytest
from helpers import apart, assert_meshes, points

import ncg_cad as ncg

A, B, FOCUS = 30.0, 30 * np.sqrt(0.91), 9.0
ELLIPSE = ncg.Pair(ncg.Ellipse(0.3, a=A), 21)


def dxf(folder, draw, units=4):
    document = ezdxf.new(units=units)
    draw(document.modelspace())
    document.saveas(folder / "shape.dxf")
    return folder / "shape.dxf"


def svg(folder, body, size='width="100mm" height="100mm" viewBox="0 0 100 100"'):
    (folder / "shape.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>')
    return folder / "shape.svg"


def sampled(count):
    t = np.arange(count) * 2 * np.pi / count
    return np.column_stack([FOCUS + A * np.cos(t), B * np.sin(t)])


def csv(folder, rows):
    np.savetxt(folder / "shape.csv", rows, "%.5f", ";", header="x;y", comments="")
    return folder / "shape.csv"


SOURCES = {
    "ellipse": lambda f: (dxf(f, lambda m: m.add_ellipse((FOCUS, 0), (A, 0), B / A)), (0, 0)),
    "inches": lambda f: (dxf(f, lambda m: m.add_ellipse((FOCUS / 25.4, 0), (A / 25.4, 0), B / A), units=1), (0, 0)),
    "spline": lambda f: (dxf(f, lambda m: m.add_ellipse((FOCUS, 0), (A, 0), B / A).to_spline()), (0, 0)),
    "polyline": lambda f: (dxf(f, lambda m: m.add_lwpolyline(sampled(180)[::-1], close=True)), (0, 0)),
    "svg": lambda f: (svg(f, f'<ellipse cx="50" cy="40" rx="{A}" ry="{B}"/>'), (41, 40)),
    "svg transform": lambda f: (
        svg(
            f,
            f'<g transform="translate(100 80) rotate(90) scale(2)"><circle transform="scale({B} {A})" r="1"/></g>',
            'width="10cm" height="10cm" viewBox="0 0 200 200"',
        ),
        (41, 40),
    ),
    "points": lambda f: (csv(f, sampled(120)), (0, 0)),
    "shuffled points": lambda f: (csv(f, np.random.default_rng(0).permutation(sampled(120))), (0, 0)),
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_drawn_ellipse_gives_the_ellipses_gears(source, tmp_path):
    file, pivot = SOURCES[source](tmp_path)
    pair = ncg.Pair(ncg.Outline(file, pivot=pivot), 21)
    assert pair.center_distance == pytest.approx(60, abs=2e-4)
    assert apart(pair.mate.outline(chord=1e-4), ELLIPSE.mate.outline(chord=1e-4)) < 0.001


def test_lines_arcs_and_bulges_agree_and_the_pivot_is_the_centroid(tmp_path):
    def pieces(space):
        space.add_line((95, 70), (105, 70))
        space.add_arc((95, 50), 20, 90, 270)
        space.add_line((95, 30), (105, 30))
        space.add_arc((-105, 50), 20, 90, 270, dxfattribs={"extrusion": (0, 0, -1)})
        space.add_circle((100, 50), 4)

    loose = ncg.Pair(ncg.Outline(dxf(tmp_path, pieces)), 30)
    assert loose.report()["stages"][0]["read"]["passed_over"] == ["1 closed curve inside it"]
    bulged = dxf(
        tmp_path, lambda m: m.add_lwpolyline([(0, 0, 0), (10, 0, 1), (10, 40, 0), (0, 40, 1)], "xyb", close=True)
    )
    assert apart(loose.driver.pitch_curve(), ncg.Pair(ncg.Outline(bulged), 30).driver.pitch_curve()) < 1e-4
    assert loose.module == pytest.approx((20 + 40 * np.pi) / np.pi / 30, rel=1e-6)
    assert loose.driver.pitch_curve()[0] == pytest.approx((25, 0), abs=1e-4)
    assert_meshes(loose)


def test_an_svg_is_not_mirrored(tmp_path):
    # The pivot is lower on the page than the centre, so the gear reaches further up than down.
    curve = ncg.Pair(
        ncg.Outline(svg(tmp_path, '<circle cx="50" cy="50" r="20"/>'), pivot=(50, 55)), 24
    ).driver.pitch_curve()
    assert (curve[:, 1].min(), curve[:, 1].max()) == pytest.approx((-15, 25), abs=1e-3)


def test_sharp_corners_are_rounded_and_reported():
    pair = ncg.Pair(ncg.Outline(points=[(0, 0), (60, 0), (60, 60), (0, 60)], corner_radius=12), 48)
    assert "rounded to a radius of 12" in pair.warnings[0]
    assert pair.report()["stages"][0]["curve_moved"] == pytest.approx(12 * (np.sqrt(2) - 1), abs=0.1)
    assert np.abs(points(pair.driver.pitch_curve())).min() == pytest.approx(30, abs=1e-3)


def test_a_shape_that_is_not_star_shaped_names_the_place_and_a_pivot():
    corner = [(0, 0), (90, 0), (90, 40), (40, 40), (40, 90), (0, 90)]
    with pytest.raises(ncg.DesignError, match=r"turns back at \[40[.,].*pivot = \[20, 20\] works"):
        ncg.Pair(ncg.Outline(points=corner, pivot=(70, 20)), 90)
    assert ncg.Pair(ncg.Outline(points=corner, pivot=(20, 20)), 90).center_distance > 0
    horseshoe = [(0, 0), (90, 0), (90, 90), (60, 90), (60, 30), (30, 30), (30, 90), (0, 90)]
    with pytest.raises(ncg.DesignError, match="no pivot"):
        ncg.Pair(ncg.Outline(points=horseshoe), 90)


def test_broken_drawings_name_the_cause(tmp_path):
    with pytest.raises(ncg.InputError, match=re.escape("not closed; it ends at [0, 10]")):
        ncg.Outline(dxf(tmp_path, lambda m: m.add_lwpolyline([(0, 0), (10, 0), (10, 10), (0, 10)])))
    with pytest.raises(ncg.InputError, match="no usable"):
        ncg.Outline(svg(tmp_path, "<text>hello</text>"))
    for name in ("junk.dxf", "junk.svg"):
        (tmp_path / name).write_text("not a drawing")
        with pytest.raises(ncg.InputError, match="not a readable"):
            ncg.Outline(tmp_path / name)


def test_nearly_straight_tips_on_a_drawn_side_make_a_solid():
    for corners in (3, 5):
        loop = 30 * np.exp(2j * np.pi * np.arange(corners) / corners)
        pair = ncg.Pair(ncg.Outline(points=np.column_stack([loop.real, loop.imag])), 26 + corners, 0.5)
        assert pair.driver.solid().isValid()


@pytest.mark.parametrize(
    ("origin", "x", "y"), [("right top", 100, 0), ("top right", 100, 0), ("bottom", 50, 80), ("25% 10", 25, 10)]
)
def test_an_svgs_transform_origin_may_name_its_sides_in_either_order(origin, x, y, tmp_path):
    shape = f'<circle cx="60" cy="40" r="20" transform="scale(0.5)" transform-origin="{origin}"/>'
    path = svg(tmp_path, shape, 'width="100mm" height="80mm" viewBox="0 0 100 80"')
    center = ncg.Pair(ncg.Outline(path), 20).report()["stages"][0]["pivot"]
    assert center == pytest.approx([(60 + x) / 2, (40 + y) / 2], abs=0.01)


def test_an_svgs_vw_unit_refers_to_the_page_width_in_any_direction(tmp_path):
    path = svg(
        tmp_path, '<ellipse cx="50" cy="40" rx="35vh" ry="25vw"/>', 'width="100mm" height="80mm" viewBox="0 0 100 80"'
    )
    assert ncg.Pair(ncg.Outline(path), 30).report()["stages"][0]["read"]["size"] == pytest.approx([56, 50], abs=0.01)
