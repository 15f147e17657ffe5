"""Kerf, inspection points and drawings."""

import re
import zlib

import cadquery as cq
import ezdxf
import numpy as np
import pytest
import shapely
from helpers import distances, pair, points, polygon, train

import ncg_cad as ncg
from ncg_cad.output.report.drawing.paper import fonts
from ncg_cad.parts.body.prisms import ArcProfile


def loops(path, layer):
    profiles = []
    for entity in ezdxf.readfile(path).modelspace().query(f'*[layer=="{layer}"]'):
        if entity.dxftype() == "CIRCLE":
            profiles.append(ArcProfile.circle(2 * entity.dxf.radius, complex(*entity.dxf.center.vec2)))
        else:
            x, y, bulge = np.array(entity.get_points("xyb")).T
            profiles.append(ArcProfile(tuple(x + 1j * y), tuple(bulge)))
    return profiles


@pytest.mark.parametrize("name", ["asymmetric-teeth", "internal-ring", "spiral-sectors", "satellite-motor", "nautilus"])
def test_the_kerf_offsets_every_contour_away_from_the_material(name, tmp_path):
    for folder, kerf in (("plain", 0), ("cut", 0.1)):
        train(name).export(tmp_path / folder, ["dxf"], kerf=kerf)
    for file, layer in ((f"gear{n}.dxf", layer) for n in (1, 2) for layer in ("OUTLINE", "BORE", "RIM")):
        for plain, cut in zip(*(loops(tmp_path / folder / file, layer) for folder in ("plain", "cut")), strict=True):
            is_hole = layer == "BORE" or (layer == "OUTLINE" and train(name).gears[file[:-4]].is_ring)
            expected = polygon(plain.polyline(1e-4)).buffer(-0.05 if is_hole else 0.05, 32)
            assert distances(cut.polyline(1e-3), shapely.get_coordinates(expected.exterior)).max() < 1e-3


def test_a_kerfed_outline_is_all_tangent_and_too_wide_a_kerf_is_refused(tmp_path):
    pair("elliptical-pair").export(tmp_path, ["dxf", "svg"], kerf=0.4)
    (outline,) = loops(tmp_path / "gear1.dxf", "OUTLINE")
    chords, half = np.angle(np.roll(outline.corners, -1) - np.array(outline.corners)), 2 * np.arctan(outline.bulges)
    assert np.abs(np.sin(np.roll(chords - half, -1) - chords - half)).max() < 1e-3
    with pytest.raises(
        ncg.DesignError, match=r"gear1: kerf = 3: the cut is too wide for the roots of the teeth, which allow 2\.\d+ mm"
    ):
        pair("elliptical-pair").export(tmp_path, ["dxf"], kerf=3)


def test_inspection_points_lie_on_the_solid_with_its_normals(tmp_path):
    gears = ncg.Pair(ncg.Ellipse(0.2), 15, 2, trace=ncg.Herringbone(25, gap=1), driver=ncg.Body(crowning=0.02))
    gears.export(tmp_path, ["cmm"])
    rows = np.genfromtxt(tmp_path / "gear1-cmm.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert len(rows) == 15 * 2 * 3 * 3
    assert len(set(rows["z"])) == 3
    first = rows[(rows["tooth"] == 1) & (rows["flank"] == "drive")]
    assert np.all(np.diff(np.hypot(first["x"], first["y"]).reshape(3, 3)) > 0)
    for row in rows[::47]:
        spot = cq.Vertex.makeVertex(row["x"], row["y"], row["z"])
        face = min(gears.driver.solid().Faces(), key=lambda face: (face.Center() - spot.Center()).Length)
        assert distances(points([[row["x"], row["y"]]]), gears.driver.outline(row["z"], 1e-6))[0] < 1e-5
        if face.distance(spot) < 1e-5:
            assert face.normalAt(spot.Center()).toTuple() == pytest.approx((row["i"], row["j"], row["k"]), abs=1e-4)
            rows["tooth"][0] = 0
    assert rows["tooth"][0] == 0  # some normal was compared


def strokes(path):
    """Per page, the longest path's points in mm."""
    outlines = []
    for stream in re.findall(rb"stream\n(.*?)endstream", path.read_bytes(), re.DOTALL):
        try:
            text = zlib.decompress(stream).decode("latin-1")
        except zlib.error:
            continue
        if paths := re.findall(r"(?:[-\d.]+ [-\d.]+ [ml]\n){200,}", text):
            outlines.append(np.array(max(paths, key=len).split()).reshape(-1, 3)[:, :2].astype(float) * 25.4 / 72)
    return outlines


@pytest.mark.outside
def test_a_template_is_true_to_size_and_a_large_one_is_tiled(tmp_path):
    gears = pair("elliptical-pair")
    gears.export(tmp_path, ["pdf"])
    *_, outline = strokes(tmp_path / "gear1.pdf")
    assert np.ptp(outline, axis=0) == pytest.approx(np.ptp(gears.driver.outline(), axis=0), abs=0.01)
    gears.replace(module=10).export(tmp_path, ["pdf"])
    assert (tmp_path / "gear1.pdf").read_bytes().count(b"/Type /Page ") == 1 + 4


@pytest.mark.outside
@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("has_fonts", [True, False])
def test_a_japanese_name_is_written_without_missing_characters(tmp_path, monkeypatch, has_fonts):
    fonts.writable_text.cache_clear()
    if not has_fonts:
        monkeypatch.setattr(fonts.font_manager, "findSystemFonts", list)
        assert fonts.writable_text("ギア 1: gear1") == ("gia 1: gear1", {})
    ncg.Train([ncg.Pair(ncg.Circle(), 18, 2)], name="楕円ギア").export(tmp_path, ["pdf"])
    assert (tmp_path / "gear1.pdf").read_bytes().startswith(b"%PDF")
    fonts.writable_text.cache_clear()
