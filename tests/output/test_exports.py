"""The files, read back by other libraries."""

import errno
import json
import os
import signal
from xml.etree import ElementTree

import cadquery as cq
import ezdxf
import numpy as np
import pytest
import shapely
import svgelements
import trimesh
from helpers import distances, pair, points, ready, train

import ncg_cad as ncg
from ncg_cad.output.formats import folder as folders
from ncg_cad.output.formats.tables import csv_bytes

EVERY = ["step", "stl", "dxf", "3mf", "svg", "csv", "glb"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    train("elliptical-pair").export(folder, EVERY, angle=33)
    return folder


@pytest.mark.outside
def test_the_assembly_has_named_coloured_parts_in_mesh(built):
    parts = {part.name: part for part in cq.Assembly.importStep(str(built / "assembly.step")).children}
    assert list(parts) == ["gear1", "gear2"]
    assert parts["gear1"].color.toTuple() != parts["gear2"].color.toTuple()
    driver, mate = (part.obj.moved(part.loc) for part in parts.values())
    assert driver.isValid()
    assert mate.distance(driver) == pytest.approx(0.05 * np.cos(np.radians(20)), abs=5e-4)
    assert parts["gear1"].loc.toTuple()[1][2] == pytest.approx(-33)
    assert json.loads((built / "report.json").read_text())["ok"]


def test_the_step_file_of_the_papers_pair_is_small(tmp_path):
    train("asymmetric-teeth").export(tmp_path, ["step"])
    assert (tmp_path / "assembly.step").stat().st_size < 1.5e6


@pytest.mark.parametrize(
    ("name", "chord"),
    [("asymmetric-teeth", 0.01), ("asymmetric-teeth", 0.001), ("helical-ellipse", 0.01), ("arc-pair", 0.01)],
)
def test_stl_is_binary_watertight_small_and_within_its_chord_tolerance(name, chord, tmp_path):
    train(name).export(tmp_path, ["stl"], chord=chord)
    mesh, gear = trimesh.load_mesh(tmp_path / "gear2.stl"), pair(name).mate
    assert mesh.is_volume
    assert (tmp_path / "gear2.stl").stat().st_size == 84 + 50 * len(mesh.faces) < 5e6
    for z in np.array([0.013, 0.26, 0.71]) * gear.width:
        cuts = trimesh.intersections.mesh_plane(mesh, (0, 0, 1), (0, 0, z))[..., :2]
        assert (
            chord / 5
            < distances(points(np.vstack([cuts[:, 0], cuts.mean(axis=1)])), gear.outline(z, 2e-5)).max()
            <= chord
        )


@pytest.mark.parametrize("name", ["elliptical-pair", "asymmetric-teeth", "compound-train", "spiral-sectors"])
def test_dxf_is_one_closed_contour_of_tangent_arcs(name, tmp_path):
    train(name).export(tmp_path, ["dxf"])
    document, gear = ezdxf.readfile(tmp_path / "gear2.dxf"), pair(name).mate
    assert document.units == ezdxf.units.MM
    assert not document.audit().has_errors
    (contour,) = document.query("*[layer=='OUTLINE']")
    assert contour.closed
    arcs = [arc.vertices(arc.angles(4)) for arc in contour.virtual_entities() if arc.dxftype() == "ARC"]
    assert distances(np.array([complex(p.x, p.y) for arc in arcs for p in arc]), gear.outline(chord=1e-5)).max() < 6e-4
    rows = np.array(contour.get_points("xyb"))
    chords, halves = np.roll(points(rows[:, :2]), -1) - points(rows[:, :2]), 2 * np.arctan(rows[:, 2])
    kinks = np.abs(np.angle(chords * np.exp(-1j * halves) / np.roll(chords * np.exp(1j * halves), 1)))
    corners = 0 if name == "compound-train" else 2 * gear.teeth + len(gear.undercut) + 6
    assert (kinks > 1e-6).sum() <= corners
    assert len(document.query("*[layer=='PITCH']")) == 1
    assert len(document.query("*[layer=='BORE']")) == (gear.body.bore is not None)


def test_svg_is_at_true_scale_and_not_mirrored(tmp_path):
    train("asymmetric-teeth").export(tmp_path, ["svg"])
    root = ElementTree.parse(tmp_path / "gear1.svg").getroot()
    assert [root.get("width"), root.get("height")] == [f"{size}mm" for size in root.get("viewBox").split()[2:]]
    path = svgelements.Path(root.find(".//*[@id='outline']/{*}path").get("d"))
    middles = np.array([complex(p.x, -p.y) for p in (segment.point(0.5) for segment in path[1:-1])])
    assert distances(middles, pair("asymmetric-teeth").driver.outline(chord=1e-5)).max() < 6e-4


def test_csv_gives_the_points(built):
    rows = np.loadtxt(built / "gear2.csv", delimiter=",", skiprows=1)
    assert rows == pytest.approx(pair("elliptical-pair").mate.outline(), abs=1e-7)
    assert shapely.LinearRing(rows).is_ccw


def test_glb_is_in_metres_with_y_up(built):
    scene = trimesh.load(built / "assembly.glb")
    assert set(scene.geometry) == {"gear1", "gear2"}
    assert scene.bounds[:, 1] == pytest.approx([0, 0.01], abs=1e-7)


def holes(mesh, z):
    """(centre, diameter) of each loop of a section, the smallest first."""
    lines = shapely.linestrings(trimesh.intersections.mesh_plane(mesh, (0, 0, 1), (0, 0, z))[..., :2].round(6))
    loops = sorted((shapely.Polygon(p.exterior) for p in shapely.polygonize(lines).geoms), key=lambda p: p.area)
    return [(complex(*loop.centroid.coords[0]), 2 * shapely.minimum_bounding_radius(loop)) for loop in loops]


def test_a_rings_rollers_stand_half_the_running_clearance_off_its_rim(tmp_path):
    ncg.load(ready("internal-ring"), {"print.stand": True}).export(tmp_path, ["stl"])
    rim = trimesh.load_mesh(tmp_path / "gear2.stl").bounds[1, 0]
    posts = [centre for centre, size in holes(trimesh.load_mesh(tmp_path / "stand.stl"), 7) if 14 < size < 16]
    distances_from_axis = np.abs(np.array(posts) + pair("internal-ring").center_distance)
    assert distances_from_axis == pytest.approx([rim + 15 / 2 + 0.3 / 2] * 4, abs=0.01)


def test_the_bore_allowance_is_for_meshes_only(tmp_path):
    ncg.load(ready("elliptical-pair"), {"print.bore_allowance": 0.3}).export(tmp_path, ["stl", "dxf"])
    assert holes(trimesh.load_mesh(tmp_path / "gear1.stl"), 2)[0][1] == pytest.approx(8.3, abs=0.01)
    assert ezdxf.readfile(tmp_path / "gear1.dxf").query("*[layer=='BORE']").first.dxf.radius == 4


def test_zero_backlash_is_warned_of_only_with_triangle_mesh_files(tmp_path):
    is_warned = [
        any("zero backlash" in w for w in train("asymmetric-teeth").export(tmp_path / k, [k])["warnings"])
        for k in ("stl", "svg")
    ]
    assert is_warned == [True, False]


def test_files_left_from_another_build_are_named(tmp_path):
    train("compound-train").export(tmp_path, ["csv"])
    assert "gear3.csv, gear4.csv" in train("elliptical-pair").export(tmp_path, ["csv"])["warnings"][-1]


def contents(folder):
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("call", "failure", "raised", "message"),
    [
        ("fsync", OSError(errno.ENOSPC, "No space left on device"), ncg.OutputError, "No space left.*free some space"),
        ("fsync", KeyboardInterrupt(), KeyboardInterrupt, None),
        ("replace", PermissionError(errno.EACCES, "Permission denied"), ncg.OutputError, "Permission denied"),
    ],
)
def test_a_failed_build_leaves_the_earlier_one_intact(call, failure, raised, message, tmp_path, monkeypatch):
    train("asymmetric-teeth").export(tmp_path, ["csv"])
    before, real, calls = contents(tmp_path), getattr(os, call), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(os, call, failing)
    with pytest.raises(raised, match=message):
        train("elliptical-pair").export(tmp_path, ["csv", "svg"])
    assert contents(tmp_path) == before


def test_ctrl_c_waits_until_all_files_are_replaced(tmp_path, monkeypatch):
    real = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), real(*paths)))
    with pytest.raises(KeyboardInterrupt):
        folders.write_folder(tmp_path, {"a": b"1", "b": b"2"})
    assert contents(tmp_path) == {"a": b"1", "b": b"2"}


def test_a_read_only_folder_gives_a_message_and_leaves_nothing(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(folders.os, "fsync", refuse)
    with pytest.raises(ncg.OutputError, match="Read-only.*-o"):
        folders.write_folder(tmp_path / "new" / "deep", {"a": b"1"})
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("3:2", "'3:2"),
        ("a;=2+3", "a;'=2+3"),
        ("=1", "'=1"),
        ("a\t @b", "a\t' @b"),
        ("TRUE", "'TRUE"),
        ("1-2", "'1-2"),
        ("gear1", "gear1"),
    ],
)
def test_text_stays_text_in_a_spreadsheet(text, written):
    assert csv_bytes(["name", "x"], [[text, -1.5]]).decode().splitlines()[1] == f"{written},-1.5"
