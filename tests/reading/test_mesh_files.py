"""STL, OBJ and 3MF files as other programs write them, and DXF files as small scripts do."""

import zipfile

import numpy as np
import pytest
import trimesh
from helpers import polygon

import ncg_cad as ncg
from ncg_cad.pitch.kinds.sources import load_drawing

# An elliptical plate, whose semi-axes are 30 and 21 mm, with an elliptical hole.
PLATE = trimesh.creation.annulus(5, 30, 6, sections=90).apply_scale([1, 0.7, 1])
AREA = 45 * np.sin(np.radians(4)) * 30 * 21
PRODUCTION = 'xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06"'


def read(path, **keys):
    return load_drawing(ncg.Outline(path, **keys))


def assert_is_plate(drawing, scale=1):
    assert polygon(drawing.loop).area == pytest.approx(AREA * scale**2, rel=1e-5)
    assert len(drawing.holes) == 1


def model(objects, items="", unit="millimeter"):
    return (
        f'<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" {PRODUCTION}>'
        f"<resources>{objects}</resources><build>{items}</build></model>"
    )


def plate_object():
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in PLATE.vertices)
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in PLATE.faces)
    return f'<object id="1"><mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh></object>'


def three_mf(folder, models):
    with zipfile.ZipFile(folder / "part.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in models.items():
            archive.writestr(name, text)
    return folder / "part.3mf"


@pytest.mark.parametrize(
    ("kind", "tail"), [("stl", b"\0\0"), ("stl", b"made by a slicer" * 9), ("stl_ascii", b"\0" * 7)]
)
def test_bytes_after_an_stls_triangles_are_ignored(kind, tail, tmp_path):
    data = PLATE.export(file_type=kind)
    (tmp_path / "part.stl").write_bytes((data.encode() if isinstance(data, str) else data) + tail)
    assert_is_plate(read(tmp_path / "part.stl"))


def without(is_missing):
    return trimesh.Trimesh(PLATE.vertices, PLATE.faces[~is_missing], process=False)


def test_a_missing_triangle_is_bridged_and_reported(tmp_path):
    is_outer_side = (np.abs(PLATE.face_normals[:, 2]) < 0.1) & (np.hypot(*PLATE.triangles_center.T[:2]) > 20)
    without(np.arange(len(PLATE.faces)) == is_outer_side.argmax()).export(tmp_path / "part.stl")
    drawing = read(tmp_path / "part.stl", unit="mm")
    assert_is_plate(drawing)
    assert [finding.code for finding in drawing.reading.findings] == ["gap-closed"]


def test_a_bore_is_not_taken_for_a_part_whose_side_is_wide_open(tmp_path):
    without((np.abs(PLATE.face_normals[:, 2]) < 0.1) & (PLATE.triangles_center[:, 0] > 12)).export(
        tmp_path / "part.stl"
    )
    with pytest.raises(ncg.InputError, match="section is not closed"):
        read(tmp_path / "part.stl")


@pytest.mark.parametrize("name", ["part.obj", "part.txt"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_an_obj_file_is_a_solid_whatever_it_is_called(name, line_end, tmp_path):
    lines = ["# a comment in Latin-1: \xe9"] * 40 + ["mtllib missing.mtl", "o plate"]
    lines += [f"v {x} {y} {z}" for x, y, z in PLATE.vertices] + ["vn 0 0 1", "usemtl steel"]
    lines += [f"f {a}//1 {b}//1 {c}//1" for a, b, c in PLATE.faces + 1]
    (tmp_path / name).write_bytes(line_end.join(lines).encode("latin-1"))
    drawing = read(tmp_path / name)
    assert_is_plate(drawing)
    assert [finding.code for finding in drawing.reading.size_findings] == ["unit-assumed"]
    with pytest.raises(ncg.InputError, match=r"3D model \(OBJ\)"):
        ncg.Polar(file=tmp_path / name)


def test_a_3mf_file_has_its_unit(tmp_path):
    path = three_mf(tmp_path, {"3D/3dmodel.model": model(plate_object(), '<item objectid="1"/>', "inch")})
    assert_is_plate(read(path), scale=25.4)
    assert read(path).reading.size_findings == ()
    with pytest.raises(ncg.InputError, match="states its unit itself"):
        read(path, unit="mm")


def test_a_slicers_3mf_file_places_a_mesh_from_another_model(tmp_path):
    quarter_turn, doubled_and_moved = "0 1 0 -1 0 0 0 0 1 10 0 0", "2 0 0 0 2 0 0 0 2 100 50 0"
    component = f'<component p:path="/3D/Objects/plate.model" objectid="1" transform="{quarter_turn}"/>'
    root = model(
        f'<object id="2"><components>{component}</components></object>',
        f'<item objectid="2" transform="{doubled_and_moved}"/>',
    )
    drawing = read(three_mf(tmp_path, {"3D/Objects/plate.model": model(plate_object()), "3D/3dmodel.model": root}))
    assert_is_plate(drawing, scale=2)
    assert polygon(drawing.loop).centroid.coords[0] == pytest.approx((120, 50), abs=1e-3)
    assert drawing.reading.size == pytest.approx((84, 120), abs=0.1)


def test_an_exported_3mf_file_gives_one_gear_and_warns_of_the_other(tmp_path):
    pair = ncg.Pair(ncg.Circle(), (30, 20), 2, backlash=0.1)
    pair.export(tmp_path, ["3mf"])
    drawing = load_drawing(ncg.Existing(tmp_path / "assembly.3mf"))
    assert max(drawing.reading.size) == pytest.approx(64, abs=0.3)
    assert [finding.code for finding in drawing.reading.findings] == ["other-curve"]


@pytest.mark.parametrize("copies", [1, 30])
def test_a_3mf_file_that_multiplies_its_objects_is_refused(copies, tmp_path):
    components = '<component objectid="2"/>' if copies == 1 else '<component objectid="{inner}"/>' * copies
    objects = "".join(
        f'<object id="{k}"><components>{components.format(inner=k - 1)}</components></object>' for k in range(2, 9)
    )
    path = three_mf(tmp_path, {"3D/3dmodel.model": model(plate_object() + objects, '<item objectid="8"/>')})
    with pytest.raises(ncg.InputError, match="too large"):
        read(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [(" " * 61_000_000, "unpacks to over 60 MB"), ("<model", "not a readable 3MF"), (model(""), "holds no solid")],
    ids=["huge", "damaged", "empty"],
)
def test_an_unusable_3mf_file_is_refused_with_its_cause(text, cause, tmp_path):
    with pytest.raises(ncg.InputError, match=cause):
        read(three_mf(tmp_path, {"3D/3dmodel.model": text}))


@pytest.mark.parametrize("version", [None, "AC1009", "AC1021"])
def test_a_dxf_polyline_needs_no_subclass_markers(version, tmp_path):
    def polyline(layer, corners):
        vertices = [line for x, y, bulge in corners for line in (10, x, 20, y, 30, 0, 42, bulge)]
        return [0, "LWPOLYLINE", 90, len(corners), 70, 1, *vertices, 8, layer]

    circle, square = [(-20, 0, 1), (20, 0, 1)], [(x, y, 0) for x, y in ((50, 0), (99, 0), (99, 49), (50, 49))]
    lines = [0, "SECTION", 2, "ENTITIES", *polyline("cut", circle), *polyline("other", square), 0, "ENDSEC", 0, "EOF"]
    header = [0, "SECTION", 2, "HEADER", 9, "$ACADVER", 1, version, 0, "ENDSEC"] if version else []
    (tmp_path / "part.dxf").write_text("\n".join(map(str, header + lines)))
    assert polygon(read(tmp_path / "part.dxf", layer="cut").loop).area == pytest.approx(400 * np.pi, rel=1e-4)
