"""Finding a plain shape among rulers, ruled lines, banners, windows and other shapes."""

import numpy as np
import pytest
from helpers import distances, polygon
from old_gears import circle, greatest_length, prism, save_solid
from PIL import Image, ImageDraw

import ncg_cad as ncg
from ncg_cad.pitch.kinds.sources import load_drawing

pytestmark = pytest.mark.outside

TURN = np.exp(1j * np.linspace(0, 2 * np.pi, 720, endpoint=False))
EGG = (40 + 5 * TURN.real + 4 * (TURN**2).imag) * TURN
FINE = 3  # the pictures are drawn this many times too large, and then reduced
PIXELS_PER_MM = 4


class Sheet:
    """A picture of 200 by 150 mm, with its origin in the middle."""

    def __init__(self, color="white"):
        self.image = Image.new("RGBA", (800 * FINE, 600 * FINE), color)

    def path(self, points):
        pixels = (np.conj(points) * PIXELS_PER_MM + 400 + 300j) * FINE
        return [(pixel.real, pixel.imag) for pixel in pixels]

    def fill(self, loop, color="black"):
        ImageDraw.Draw(self.image).polygon(self.path(loop), color)
        return self

    def box(self, left, bottom, right, top, color="black"):
        return self.fill(np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top]), color)

    def lines(self, polylines, pixels, color="black"):
        for points in polylines:
            ImageDraw.Draw(self.image).line(self.path(np.array(points)), color, round(pixels * FINE), joint="curve")
        return self

    def outline(self, pixels=3, color="black"):
        return self.lines([[*EGG, *EGG[:2]]], pixels, color)

    def read(self, folder, **keys):
        self.image.reduce(FINE).save(folder / "a.png")
        return load_drawing(ncg.Outline(folder / "a.png", **{"length": greatest_length(EGG)} | keys))


def grid(degrees=0.0):
    lines = [np.array([-200, 200]) + 1j * y for y in np.arange(-150, 150, 5)]
    return np.exp(1j * np.radians(degrees)) * np.concatenate([lines, 1j * np.array(lines)])


LEFT, RIGHT = EGG.real.min(), EGG.real.max()
DIMENSIONS = [[-55, 55], [-50j, 50j], [LEFT, LEFT - 64j], [RIGHT, RIGHT - 64j], [LEFT - 60j, RIGHT - 60j]]


def window():
    sheet = Sheet((0, 0, 0, 0)).box(-85, -65, 85, 65, "white").box(-85, 55, 85, 65, "#ccc")
    return sheet.fill(EGG, "#206090")


def off(loop):
    loop, true = (curve - complex(*polygon(curve).centroid.coords[0]) for curve in (loop, EGG))
    return distances(loop, np.column_stack([true.real, true.imag])).max()


@pytest.mark.parametrize(
    ("make", "is_warned_of"),
    [
        (lambda: Sheet().fill(EGG).box(-95, -73, 95, -45, "#444"), False),
        (lambda: Sheet().fill(EGG).box(-95, EGG.imag.min() - 25, 95, EGG.imag.min() + 0.05), False),
        (lambda: Sheet().fill(EGG, "#a8dce0").box(-100, -75, 100, -55, "#102"), False),
        (window, False),
        (lambda: Sheet().lines(grid(), 1, "#8ab").outline(2, "#555"), False),
        (lambda: Sheet().lines(grid(7), 1.5, "#444").outline(3, "#222"), False),
        (lambda: Sheet().lines(grid(), 1.5, "#333").fill(EGG, "#333"), False),
        (lambda: Sheet().lines(DIMENSIONS, 1).outline(3), True),
        (lambda: Sheet().lines(DIMENSIONS, 2).outline(2), True),
        (lambda: Sheet().lines(DIMENSIONS, 1.5).fill(EGG), True),
        (lambda: Sheet().fill(EGG, "#ccc").fill(EGG[EGG.real > 3], "#a01010"), True),
    ],
    ids=[
        "larger ruler", "touching ruler", "banner", "window", "graph paper", "dark askew grid", "filled on a grid",
        "thin dimensions", "heavy dimensions", "filled with dimensions", "two colours",
    ],
)  # fmt: skip
def test_the_shape_is_found_among_clutter_to_two_pixels(tmp_path, make, is_warned_of):
    drawing = make().read(tmp_path)
    assert off(drawing.loop) < 2 / PIXELS_PER_MM
    assert [finding.code for finding in drawing.reading.findings] == ["other-curve"] * is_warned_of


def test_a_shadow_and_a_pale_field_round_the_shape_are_no_second_colour(tmp_path):
    for sheet in (Sheet().fill(EGG + 2 - 2j, "#ccc"), Sheet().fill(circle(120), "#eee")):
        drawing = sheet.fill(EGG).read(tmp_path)
        assert (off(drawing.loop) < 0.3, drawing.reading.findings) == (True, ())


def test_a_lone_bar_is_the_part(tmp_path):
    assert Sheet().box(-80, -15, 80, 15).read(tmp_path, length=None, size=160).reading.size[1] == pytest.approx(
        30, 0.01
    )


def test_the_warning_says_how_to_choose_another_shape_and_that_works(tmp_path):
    sheet = Sheet().fill(EGG + 45).fill(circle(95, -50))
    assert "set `part` to 2" in str(sheet.read(tmp_path).reading.findings[0])
    drawing = sheet.read(tmp_path, part=2)
    assert (off(drawing.loop) < 0.2, drawing.reading.findings) == (True, ())
    assert sheet.read(tmp_path, part=1).reading.findings == ()


def test_a_second_body_in_a_solid_is_passed_over_and_can_be_chosen(tmp_path):
    path = save_solid(tmp_path / "a.stl", prism(EGG, 0, 4), prism(circle(8, 70), 0, 90))
    drawing = load_drawing(ncg.Outline(path, unit="mm"))
    assert (off(drawing.loop) < 1e-3, drawing.reading.findings) == (True, ())
    assert load_drawing(ncg.Outline(path, unit="mm", part=2)).reading.size == pytest.approx((8, 8))


@pytest.mark.parametrize("degrees", [0, 30])
def test_length_scales_a_shape_however_it_lies(degrees):
    ellipse = (3 * TURN.real + 2j * TURN.imag) * np.exp(1j * np.radians(degrees))
    drawing = load_drawing(ncg.Outline(points=np.column_stack([ellipse.real, ellipse.imag]), length=60))
    assert polygon(drawing.loop).area == pytest.approx(np.pi * 30 * 20, rel=1e-4)


@pytest.mark.parametrize(("keys", "key"), [({"size": 5, "length": 6}, "length"), ({"part": 2}, "part")])
def test_keys_that_cannot_apply_are_refused_by_name(keys, key):
    with pytest.raises(ncg.InputError) as error:
        ncg.Outline(points=[(0, 0), (1, 0), (0, 1)], **keys)
    assert (error.value.code, error.value.key) == ("keys-conflict", key)
