"""Pictures and solids as outlines."""

import numpy as np
import pytest
import trimesh
from helpers import distances, pair, points, polygon
from pictures import clear, mask, painted, photograph
from PIL import Image

import ncg_cad as ncg
from ncg_cad.pitch.kinds.sources import load_drawing

TURN = np.exp(2j * np.pi * np.arange(720) / 720)
EGG = (40 + 5 * TURN.real + 4 * (TURN**2).imag) * TURN
SIZE = max(np.ptp(EGG.real), np.ptp(EGG.imag))
SHARE = mask([EGG])


def on_a_desk(coverage):
    desk = np.full((800, 900, 3), 60, np.uint8)
    desk[90:690, 140:740] = photograph(coverage)
    return Image.fromarray(desk)


def off(loop, true=EGG):
    """Return the largest distance from the loop to the true curve, once their centroids coincide."""
    loop, true = (curve - complex(*polygon(curve).centroid.coords[0]) for curve in (loop, true))
    return distances(loop, np.column_stack([true.real, true.imag])).max()


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("a.png", lambda: painted(SHARE), "a dark shape on light"),
        ("a.png", lambda: painted(SHARE, (250, 240, 90), (10, 10, 60)), "a light shape on dark"),
        ("a.png", lambda: clear(SHARE), "on a clear background"),
        ("a.png", lambda: painted(mask([EGG], line=4)), "the middle of the line"),
        ("a.png", lambda: Image.fromarray((65535 * (1 - SHARE)).astype(np.uint16)), "a dark shape"),
        ("a.jpg", lambda: photograph(SHARE, (150, 150, 160)), "a dark shape on light"),
        ("a.webp", lambda: photograph(SHARE), "a dark shape on light"),
        ("a.webp", lambda: clear(SHARE), "on a clear background"),
        ("a.tif", lambda: painted(SHARE).convert("CMYK"), "a dark shape on light"),
        ("a.tif", lambda: Image.fromarray((65535 * (1 - SHARE)).astype(np.uint16)), "a dark shape"),
        ("a.bmp", lambda: painted(SHARE), "a dark shape on light"),
        ("a.gif", lambda: painted(SHARE, (200, 30, 30)), "a dark shape on light"),
        ("a.jpg", lambda: on_a_desk(SHARE), "on a sheet"),
    ],
)
def test_a_picture_is_traced_within_a_pixel(tmp_path, name, make, message):
    make().save(tmp_path / name)
    drawing = load_drawing(ncg.Outline(tmp_path / name, size=SIZE))
    assert off(drawing.loop) < 0.2
    assert message in drawing.reading.description
    assert not drawing.reading.findings + drawing.reading.size_findings


def test_a_photograph_is_turned_upright_and_recognized_whatever_its_suffix(tmp_path):
    tags = Image.Exif()
    tags[0x0112] = 6
    photograph(SHARE).rotate(90).save(tmp_path / "a.dxf", "JPEG", exif=tags)
    assert off(load_drawing(ncg.Outline(tmp_path / "a.dxf", size=SIZE)).loop) < 0.2


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "a.bmp"])
@pytest.mark.parametrize("dpi", [(254, 508), (762, 254)])
def test_a_scan_with_two_resolutions_has_its_true_shape_and_size(tmp_path, name, dpi):
    painted(SHARE).resize([round(120 / 25.4 * dots) for dots in dpi], Image.Resampling.BICUBIC).save(
        tmp_path / name, dpi=dpi
    )
    assert off(load_drawing(ncg.Outline(tmp_path / name)).loop) < 0.2


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_a_scan_that_is_stored_on_its_side_keeps_each_resolution_with_its_axis(tmp_path, name):
    tags = Image.Exif()
    tags[0x0112] = 6
    painted(SHARE).rotate(90).resize((1200, 2400), Image.Resampling.BICUBIC).save(
        tmp_path / name, dpi=(254, 508), exif=tags
    )
    assert off(load_drawing(ncg.Outline(tmp_path / name)).loop) < 0.2


def test_pixel_steps_do_not_distort_the_pitch_curve_and_the_traced_outline_is_shown(tmp_path):
    painted(mask([EGG], 200, sharp=True)).convert("1").save(tmp_path / "a.png")
    true = ncg.Pair(ncg.Outline(points=np.column_stack([EGG.real, EGG.imag])), 60).report()["stages"][0]
    (stage,) = ncg.Pair(ncg.Outline(tmp_path / "a.png", size=SIZE), 60).export(tmp_path, ["dxf"])["stages"]
    assert stage["least_radius"] == pytest.approx(true["least_radius"], rel=0.05)
    assert stage["ratio"] == pytest.approx(true["ratio"], rel=0.01)
    assert (np.asarray(Image.open(tmp_path / "stage1-picture.png")) == (224, 16, 16)).all(axis=2).sum() > 2000
    assert "set `size`" in ncg.Pair(ncg.Outline(tmp_path / "a.png"), 60).warnings[0]
    with pytest.raises(ncg.InputError, match="sets the size too"):
        ncg.Pair(ncg.Outline(tmp_path / "a.png", size=80), 60, 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: photograph(0 * SHARE), "no shape that stands out"),
        (lambda: painted(mask([EGG], line=3) * (np.arange(600)[:, None] < 480)), "is not closed"),
        (lambda: Image.new("1", (9000, 9000)), "over 60 million pixels"),
        (lambda: painted(mask([EGG], 14)), "use a larger picture"),
    ],
)
def test_a_picture_without_a_shape_is_refused(tmp_path, make, message):
    make().save(tmp_path / "a.png")
    with pytest.raises(ncg.InputError, match=message):
        ncg.Outline(tmp_path / "a.png")


@pytest.mark.parametrize("kind", ["stl", "stl_ascii"])
def test_a_solid_is_read_by_the_middle_of_its_widest_part_whichever_way_it_lies(tmp_path, kind):
    gear = ncg.Pair(ncg.Ellipse(0.2), 15, 2, width=4, driver=ncg.Body(bore=4, hub=12, hub_length=20)).driver
    facets = gear.mesh()
    turn = trimesh.transformations.rotation_matrix(0.7, [1, 2, 3], [5, 50, -9])
    trimesh.Trimesh(facets.vertices, facets.triangles).apply_transform(turn).export(tmp_path / "a.stl", kind)
    drawing = load_drawing(ncg.Outline(tmp_path / "a.stl"))
    assert polygon(drawing.loop).area == pytest.approx(polygon(points(gear.outline())).area, rel=2e-3)
    assert np.abs(drawing.loop - drawing.bore).max() == pytest.approx(np.abs(points(gear.outline())).max(), abs=0.01)
    assert "has no unit" in str(drawing.reading.size_findings[0])


@pytest.mark.outside
def test_a_step_file_is_cut_exactly_and_other_solids_are_refused(tmp_path):
    import cadquery as cq

    cq.exporters.export(cq.Workplane("YZ").ellipse(30, 20).extrude(5).faces(">X").hole(6), str(tmp_path / "a.step"))
    drawing = load_drawing(ncg.Outline(tmp_path / "a.step"))
    assert off(drawing.loop, 30 * TURN.real + 20j * TURN.imag) < 1e-3
    assert ("seen from +X" in drawing.reading.description, drawing.reading.size_findings) == (True, ())
    trimesh.creation.icosphere(3).export(tmp_path / "ball.stl")
    (tmp_path / "cut.step").write_bytes((tmp_path / "a.step").read_bytes()[:2000])
    (tmp_path / "cut.stl").write_bytes((tmp_path / "ball.stl").read_bytes()[:2000])
    for name, message in (
        ("ball.stl", "not a flat part"),
        ("cut.step", "not a readable STEP"),
        ("cut.stl", "is incomplete"),
    ):
        with pytest.raises(ncg.InputError, match=message):
            ncg.Outline(tmp_path / name)


def test_an_exported_dxf_reads_back_as_its_pitch_curve(tmp_path):
    pair("elliptical-pair").export(tmp_path, ["dxf"])
    assert (
        off(
            load_drawing(ncg.Outline(tmp_path / "gear1.dxf")).loop, points(pair("elliptical-pair").driver.pitch_curve())
        )
        < 0.01
    )
