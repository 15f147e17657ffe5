"""The files of a kit: its plates, its sheets, its guide and its assemblies."""

import json
import re
import shutil
import struct
import subprocess
from collections import Counter
from html import unescape

import ezdxf
import numpy as np
import pytest
import shapely
import trimesh
from helpers import machine, plate, ready, train

import ncg_cad as ncg
from ncg_cad.api.jobs import train_job
from ncg_cad.cad.viewer import machine_scene

SMALL_BED = {"print.bed": [200, 110]}


def test_a_kit_is_laid_out_on_as_many_plates_as_it_needs_and_prints_without_supports(tmp_path):
    report = ncg.load(ready("printed-prototype"), SMALL_BED).export(tmp_path, ["3mf"], chord=0.05)
    plates = [plate(tmp_path / entry["file"]) for entry in report["print_plates"]]
    assert [entry["file"] for entry in report["print_plates"]] == ["plate1.3mf", "plate2.3mf"]
    whole = plate(tmp_path / "assembly.3mf")
    assert sorted(whole) == sorted(name for parts in plates for name in parts)
    assert set(whole) == {"gear1", "gear2", "stand", "crank", "knob", "spacer1", "cap1", "cap2"}
    for parts in (*plates, whole):
        hulls = [shapely.multipoints(part.vertices[:, :2]).convex_hull for part in parts.values()]
        assert shapely.union_all(hulls).area == pytest.approx(sum(hull.area for hull in hulls))
        assert parts is whole or shapely.box(0, 0, 200, 110).contains(shapely.union_all(hulls))
    for part in whole.values():
        assert (part.is_volume, part.body_count, part.bounds[0, 2]) == (True, 1, 0)
        overhangs = (part.face_normals[:, 2] < -np.sin(np.radians(50))) & (part.triangles_center[:, 2] > 1e-6)
        assert part.area_faces[overhangs].sum() < 1e-6
    assert report["findings"] == []


def test_a_part_that_is_larger_than_the_bed_is_named_with_a_bed_that_would_do(tmp_path):
    def warnings(bed):
        return ncg.load(ready("printed-prototype"), {"print.bed": bed}).export(tmp_path, ["3mf"], chord=0.1)["warnings"]

    (warning,) = warnings([100, 100])
    width, depth = re.search(r"too small for stand; set print.bed if yours has (\d+) × (\d+) mm", warning).groups()
    assert not any("too small" in warning for warning in warnings([int(width), int(depth)]))


@pytest.mark.outside
@pytest.mark.skipif(not shutil.which("prusa-slicer"), reason="PrusaSlicer is not installed")
@pytest.mark.parametrize("name", ["planter", "variable-rack"])
def test_prusaslicer_slices_every_plate_where_it_lies(name, tmp_path):
    for entry in train(name).export(tmp_path, ["3mf"], stand="print")["print_plates"]:
        command = ["prusa-slicer", "--export-gcode", "--dont-arrange", "--bed-shape", "0x0,250x0,250x210,0x210"]
        subprocess.run(
            [*command, "-o", tmp_path / "plate.gcode", tmp_path / entry["file"]], check=True, capture_output=True
        )
        assert float(re.search(r"filament used \[cm3\] = ([\d.]+)", (tmp_path / "plate.gcode").read_text())[1]) > 0.5
        (tmp_path / "plate.gcode").unlink()


def test_printed_holes_get_the_allowance_and_the_axles_stand_at_the_centre_distances(tmp_path):
    gears = ncg.load(ready("involute-train"), {"print.bore_allowance": 0.2, "stage2.direction": 30})
    gears.export(tmp_path, ["stl"], stand="print")

    def circles(name, z):
        segments = trimesh.intersections.mesh_plane(trimesh.load_mesh(tmp_path / f"{name}.stl"), (0, 0, 1), (0, 0, z))
        areas = shapely.polygonize(shapely.linestrings(segments[..., :2].round(6))).geoms
        discs = (shapely.Polygon(area.exterior) for area in areas)
        return [(complex(*d.centroid.coords[0]), round(2 * shapely.minimum_bounding_radius(d), 2)) for d in discs]

    first, second = (pair.center_distance for pair in gears.pairs)
    axles = sorted(circles("stand", 4 + 1 + 3), key=lambda axle: axle[0].real)
    assert [center for center, _ in axles] == pytest.approx(
        [0, first, first + second * np.exp(1j * np.pi / 6)], abs=1e-3
    )
    assert axles[0][1] == 12 - 0.3
    assert sorted(size for _, size in circles("spacer2", 1))[:3] == [3.3, 3.3, 12.2]


def test_a_sheets_dxf_and_svg_agree_in_their_colours_and_both_engrave_first(tmp_path):
    train("printed-prototype").export(tmp_path, ["sheet"], stand="sheet")
    drawing, svg = ezdxf.readfile(tmp_path / "sheet1.dxf"), (tmp_path / "sheet1.svg").read_text()
    layers = Counter(entity.dxf.layer for entity in drawing.modelspace())
    assert [(name, drawing.layers.get(name).color) for name in layers] == [
        ("ENGRAVE", 7),
        ("INSIDE", 1),
        ("OUTSIDE", 1),
    ]
    engraving, *cuts = re.findall(r"<path .*?/>", svg)
    assert ('fill="#000"' in engraving, engraving.count("M")) == (True, layers["ENGRAVE"])
    assert [re.search(r'stroke="(.*?)"', cut)[1] for cut in cuts] == ["#f00"] * (layers["INSIDE"] + layers["OUTSIDE"])


def test_the_guide_lists_the_parts_of_the_model_and_names_each_in_a_step(tmp_path):
    report = train("indexer").export(tmp_path, ["sheet"], stand="sheet")
    (entry,), guide = report["kits"], (tmp_path / "guide.html").read_text(encoding="utf-8")
    kit = train_job(train("indexer")).kits.kit("sheet")
    rows = {name: int(count) for name, count in re.findall(r"<tr><td>(.*?)</td><td>(\d+)</td>", guide)}
    cut = Counter(name for sheet in report["sheets"] for name in sheet["parts"])
    assert rows == dict(cut) | {line["item"]: line["count"] for line in entry["hardware"]}
    assert sum(rows.values()) == len(kit.parts)
    steps = unescape(" ".join(re.findall(r"<p>(.*?)</p>", guide[guide.index("<h3>Steps") :])))
    assert [name for name in rows if name not in steps] == []
    assert "The mark 4 on gear3 must point at the mark 3 on gear4." in steps


def test_a_build_has_a_guide_only_with_a_kit_and_a_refused_kit_does_not_stop_the_bare_gears(tmp_path):
    assert "guide.html" not in train("elliptical-pair").export(tmp_path / "bare", ["svg"])["files"]
    report = train("printed-prototype").export(tmp_path / "kit", ["svg"])
    assert "guide.html" in report["files"]
    assert report["warnings"] == [
        "none of these files has the parts of the printed kit to make; add 3mf to the formats"
    ]
    report = ncg.load(ready("herringbone-oval"), {"sheet.stand": True}).export(tmp_path / "none", ["svg"])
    assert "guide.html" not in report["files"]
    assert "no-kit" in [finding["code"] for finding in report["findings"]]


def test_the_step_the_glb_and_the_viewer_show_the_whole_kit_and_a_gears_step_stays_bare(tmp_path):
    gears = ncg.Pair(ncg.Circle(), 14, 2.5, width=4, backlash=0.4)
    gears.export(tmp_path, ["step", "glb"], stand="print", chord=0.1)
    kit = train_job(gears).kits.kit("print")
    names = [part.name for part in kit.parts]
    assert sorted(
        re.findall(r"NEXT_ASSEMBLY_USAGE_OCCURRENCE\('\d+','(.*?)'", (tmp_path / "assembly.step").read_text())
    ) == sorted(names)
    gears.export(tmp_path / "bare", ["step"])
    assert (
        len({(folder / "gear1.step").read_text().count("ADVANCED_FACE") for folder in (tmp_path, tmp_path / "bare")})
        == 1
    )
    glb = (tmp_path / "assembly.glb").read_bytes()
    scene = json.loads(glb[20 : 20 + struct.unpack("<I", glb[12:16])[0]])
    moving = {scene["nodes"][channel["target"]["node"]]["name"] for channel in scene["animations"][0]["channels"]}
    assert [node["name"] for node in scene["nodes"]] == names
    assert {"gear2", "crank", "knob", "pin1"} < moving
    assert not {"stand", "cap1"} & moving
    assert [child.name for child in machine_scene(machine(gears), kit).assembly.children] == names


def test_the_nautilus_keeps_its_link_bars(tmp_path):
    train("nautilus").export(tmp_path, ["stl"], chord=0.02)
    bar, top = (trimesh.load_mesh(tmp_path / f"{name}.stl") for name in ("link1", "link1-top"))
    assert (bar.is_volume, top.euler_number) == (True, -2)  # two holes
    ends = bar.vertices[bar.vertices[:, 2] > bar.bounds[1, 2] - 1e-6]
    assert np.ptp(ends[:, 0]) == pytest.approx(train("nautilus").pairs[0].center_distance + 6 - 0.25, abs=0.03)
