"""Files that are used as they come: cutting sheets, gears in mesh, shop drawings and the moving GLB."""

import json
import re
import struct
import zipfile
from itertools import combinations

import ezdxf
import numpy as np
import pytest
import shapely
import trimesh
from ezdxf.path import make_path
from helpers import points, polygon, ready, train

import ncg_cad as ncg


def cut_parts(path):
    """Each part's polygon with its holes; and the layers in the order of cutting."""
    entities = list(ezdxf.readfile(path).query("*[layer!='ENGRAVE']"))
    loops = [shapely.Polygon([p.vec2 for p in make_path(entity).flattening(0.002)]) for entity in entities]
    layers = [entity.dxf.layer for entity in entities]
    holes = loops[: layers.count("INSIDE")]
    return [(loop, [hole for hole in holes if loop.contains(hole)]) for loop in loops[len(holes) :]], layers


def test_a_sheet_has_every_part_within_the_stock_with_its_kerf_and_nothing_else(tmp_path):
    gear_train = train("printed-prototype").replace(sheet=ncg.Sheet(kerf=0.2, size=(100, 90)))
    data = gear_train.export(tmp_path, ["sheet", "dxf"])
    (name,), other = (sheet["parts"] for sheet in data["sheets"])
    assert {name, *other} == {"gear1", "gear2"}
    ((outside, (bore,)),), layers = cut_parts(tmp_path / "sheet1.dxf")
    assert layers == ["INSIDE", "OUTSIDE"]
    assert shapely.box(0, 0, 100, 90).contains(outside)
    assert outside.area == pytest.approx(polygon(points(gear_train.gears[name].outline())).buffer(0.1).area, rel=2e-4)
    assert 2 * np.sqrt(bore.area / np.pi) == pytest.approx(gear_train.gears["gear1"].body.bore - 0.2, abs=0.01)
    assert (tmp_path / "sheet2.svg").read_text().count("<path") == 3  # the timing mark, the bore and the outline
    (mark,) = ezdxf.readfile(tmp_path / "sheet1.dxf").query("*[layer=='ENGRAVE']")
    assert outside.contains(shapely.Point(mark.dxf.center.vec2))
    pitch = ezdxf.readfile(tmp_path / "gear1.dxf").layers.get("PITCH")
    assert (pitch.is_off(), pitch.dxf.linetype) == (True, "DASHED")
    assert gear_train.export(tmp_path, ["sheet"], kerf=0)["kerf"] == 0
    with pytest.raises(ncg.DesignError, match=r"gear\d does not fit the stock; use at least"):
        gear_train.replace(sheet=ncg.Sheet(size=(60, 60))).export(tmp_path, ["sheet"])
    with pytest.raises(ncg.DesignError, match="helical teeth"):
        train("helical-ellipse").export(tmp_path, ["sheet"])


@pytest.mark.parametrize(
    "name", ["involute-train", "variable-rack", "internal-ring", "satellite-motor", "nautilus", "indexer"]
)
def test_a_flat_stand_has_its_holes_at_the_shafts_distances(name, tmp_path):
    data = train(name).replace(sheet=ncg.Sheet(stand=True, size=(900, 600)), load=None).export(tmp_path, ["sheet"])
    (parts, _), names = cut_parts(tmp_path / "sheet1.dxf"), data["sheets"][0]["parts"]
    assert {"base", "crank", *train(name).gears} <= set(names)
    assert min(first.distance(second) for (first, _), (second, _) in combinations(parts, 2)) > 2.9
    # Each axle is a bolt of 8 mm, whose hole in the base or in the carrier's lower plate is as wide as its crests.
    gears = train(name).gears
    on_axles = [gear for gear in data["gears"] if gear["swept_radius"] and not gears[gear["name"]].is_ring]
    axes = {
        complex(*np.round(gear["position"][:2], 6)) for gear in on_axles[: 1 if name == "satellite-motor" else None]
    }
    size = 5.88 if name == "nautilus" else 7.87
    _, holes = parts[names.index("carrier-lower" if name == "indexer" else "base")]
    bolts = [complex(*hole.centroid.coords[0]) for hole in holes if 2 * np.sqrt(hole.area / np.pi) > size - 0.01]
    other_bolts = {"variable-rack": 3, "internal-ring": 4, "satellite-motor": 3, "indexer": 2}.get(name, 0)
    assert len(bolts) == len(axes) + other_bolts
    (axles,) = (
        chosen
        for chosen in combinations(bolts, len(axes))
        if is_layout_of(name, data, chosen, set(bolts) - set(chosen), axes)
    )
    if name == "variable-rack":  # whose rail is bolted on behind its back, and parallel to it
        first, second, _ = set(bolts) - set(axles)
        rail, (hole, *_) = parts[names.index("gear2-rail")]
        to_rail = abs(((first - axles[0]) * abs(second - first) / (second - first)).imag) - rail.exterior.distance(
            hole.centroid
        )
        assert to_rail == pytest.approx(data["stages"][0]["rack"]["back"] + 0.15, abs=5e-3)


def is_layout_of(name, report, axles, other_bolts, axes):
    """Whether these bolts are at the axes' distances, with the others round a ring's axis or in a line along a rack."""
    if name in ("internal-ring", "satellite-motor"):
        others = np.array(list(other_bolts))
        x, y, _ = np.linalg.lstsq(
            np.column_stack([2 * others.real, 2 * others.imag, np.ones(len(others))]), abs(others) ** 2
        )[0]
        offset = report["stages"][0]["center_distance"] if name == "internal-ring" else 0
        return np.ptp(abs(others - complex(x, y))) < 5e-3 and abs(abs(axles[0] - complex(x, y)) - offset) < 5e-3
    if name == "variable-rack":
        a, b, c = other_bolts
        return abs(((b - a) / (c - a)).imag) < 1e-4
    return np.allclose(layout(axles), layout(axes), atol=5e-3)


def layout(centres):
    """For each point, its distances to all of them. That is the same however the part lies."""
    return np.array(sorted(sorted(abs(centre - other) for other in centres) for centre in centres))


def test_a_herringbone_planetary_is_printed_in_mesh_with_its_clearance_checked(tmp_path):
    def export(backlash, in_mesh=None):
        pair = ncg.Pair(
            ncg.Circle(), (18, 54), 1.5, backlash=backlash, planets=ncg.Planets(count=2), trace=ncg.Herringbone(15)
        )
        return ncg.Train([pair], printing=ncg.Printing(in_mesh=in_mesh)).export(tmp_path, ["3mf"], chord=0.05)

    def objects():
        return re.findall(
            r'<object id="\d+" name="(.+?)"',
            zipfile.ZipFile(tmp_path / "assembly.3mf").read("3D/3dmodel.model").decode(),
        )

    data = export(0.1)
    finding, (group,) = data["findings"][0], data["in_mesh"]
    assert group["clearance"] == pytest.approx(0.05 * np.cos(np.radians(20.6)) * np.cos(np.radians(15)), rel=0.03)
    assert (finding["code"], objects()) == ("fused-in-mesh", ["gear1+gear2+gear3+gear4"])
    assert export(float(finding["advice"][0]["set"][0].partition("=")[2]))["in_mesh"][0]["clearance"] > 0.15
    assert (export(0.1, in_mesh=False)["in_mesh"], len(objects())) == ([], 4)


@pytest.mark.parametrize("name", ["variable-rack", "satellite-motor"])
def test_the_glb_animation_follows_the_poses_of_the_gears(name, tmp_path):
    gear_train = ncg.load(ready(name))
    gear_train.export(tmp_path, ["glb"], chord=0.1)
    data = (tmp_path / "assembly.glb").read_bytes()
    (size,) = struct.unpack("<I", data[12:16])
    tree = json.loads(data[20 : 20 + size])

    def rows(number):
        view, count = tree["bufferViews"][number], tree["accessors"][number]["count"]
        return np.frombuffer(data, "<f4", view["byteLength"] // 4, 28 + size + view["byteOffset"]).reshape(count, -1)

    (animation,) = tree["animations"]
    assert len(animation["channels"]) >= 2
    for channel in animation["channels"]:
        sampler, node = animation["samplers"][channel["sampler"]], tree["nodes"][channel["target"]["node"]]
        angles, values = gear_train.cycle[0] + 90 * rows(sampler["input"])[:600, 0], rows(sampler["output"])[:600]
        x, y, z, turn = gear_train.poses(angles)[node["name"]]
        if channel["target"]["path"] == "rotation":
            assert values[:, 3] + 1j * values[:, 1] == pytest.approx(np.exp(0.5j * np.radians(turn)), abs=1e-4)
        else:
            assert 1000 * values == pytest.approx(np.column_stack([x, z, -y]), abs=1e-3)
    assert trimesh.load(tmp_path / "assembly.glb").geometry.keys() == gear_train.gears.keys()
