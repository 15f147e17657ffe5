"""Solids, bodies and the CadQuery plugin."""

import gc
import weakref
from dataclasses import replace

import cadquery as cq
import numpy as np
import pytest
import trimesh
from helpers import distances, machine, pair, points, reimported, train
from OCP.TopoDS import TopoDS_Shell, TopoDS_Solid

import ncg_cad as ncg
import ncg_cad.plugin
from ncg_cad.base.splines.band import Region
from ncg_cad.cad.solids import gear_solid
from ncg_cad.cad.validity import check_solid_piecewise
from ncg_cad.cad.walls import BUILDER, profile_wall, sub_shapes
from ncg_cad.parts.body.prisms import ArcProfile

PLAIN = ncg.Pair(ncg.Ellipse(0.2), 21, 2, width=6)


def with_body(**options):
    return PLAIN.replace(driver=ncg.Body(**options)).driver


def test_a_solid_has_few_smooth_faces_and_a_true_bore(tmp_path):
    gear = pair("elliptical-pair").driver
    solid = reimported(gear.solid(), tmp_path)
    assert solid.isValid()
    assert solid.Volume() == pytest.approx(gear.solid().Volume(), rel=1e-7)
    assert len(solid.Faces()) <= 6 * 25 + 5
    bores = [face for face in solid.Faces() if face.geomType() == "CYLINDER" and face.BoundingBox().xlen > 7]
    assert [face.Area() for face in bores] == pytest.approx([np.pi * 8 * 10])


def test_round_gears_have_true_cylinders_at_tip_and_root():
    faces = ncg.Pair(ncg.Circle(), 24, 2).mate.solid().Faces()
    assert sum(face.geomType() == "CYLINDER" for face in faces) == 48


def test_a_helical_solid_lies_on_its_sections():
    gear = pair("helical-ellipse").mate
    for face in gear.solid().Faces()[:12]:
        spot = face.positionAt(0.37, 0.81)
        assert distances(np.array([complex(spot.x, spot.y)]), gear.outline(spot.z, 1e-6))[0] < 3e-6


SEGMENT = 25 * np.arccos(0.8) - 4 * 3
KEYWAY = 3 * 6.4 - (1.5 * np.sqrt(25 - 2.25) + 25 * np.arcsin(0.3))


@pytest.mark.parametrize(
    ("options", "area"),
    [
        ({}, np.pi * 25),
        ({"bore_shape": "d"}, np.pi * 25 - SEGMENT),
        ({"bore_shape": "hex"}, 50 * np.sqrt(3)),
        ({"bore_shape": "keyed"}, np.pi * 25 + KEYWAY),
        ({"keyway": (3, 1.4), "key_angle": 200}, np.pi * 25 + KEYWAY),
    ],
)
def test_bores_remove_their_area(options, area):
    gear = with_body(bore=10, **options)
    assert PLAIN.driver.solid().Volume() - gear.solid().Volume() == pytest.approx(6 * area, rel=1e-5)


FULL = {
    "bore": 8,
    "bore_shape": "keyed",
    "hub": 16,
    "hub_length": 7,
    "set_screw": 3.3,
    "chamfer": 0.25,
    "width": 8,
    "key_angle": 50,
}


@pytest.mark.parametrize("trace", [ncg.Spur(), ncg.Herringbone(20, gap=1)], ids=repr)
def test_solid_triangle_mesh_and_mass_properties_agree_for_a_body_with_every_feature(trace, tmp_path):
    gear = PLAIN.replace(driver=ncg.Body(**FULL), timing_marks=True, trace=trace).driver
    solid, mass, mesh = reimported(gear.solid(), tmp_path), gear.mass_properties(2700), gear.mesh(0.002)
    assert solid.isValid()
    assert solid.BoundingBox().zlen == pytest.approx(15, abs=1e-4)
    assert mass.mass == pytest.approx(solid.Volume(1e-6) * 2.7e-6, rel=1e-4)
    assert mass.centre == pytest.approx(solid.Center().toTuple(), abs=3e-3)
    about_centre = cq.Shape.matrixOfInertia(solid)[2][2] * 2.7e-6
    assert mass.inertia == pytest.approx(about_centre + mass.mass * np.hypot(*mass.centre[:2]) ** 2, rel=1e-3)
    triangles = trimesh.Trimesh(mesh.vertices, mesh.triangles)
    assert triangles.is_volume
    assert triangles.center_mass == pytest.approx(mass.centre, abs=3e-3)


def test_a_chamfer_takes_its_size_off_both_faces():
    gear = with_body(chamfer=0.3)
    for z in (0, 6):
        assert distances(points(gear.outline(z)), PLAIN.driver.outline()) == pytest.approx(0.3, abs=0.02)
    assert distances(points(gear.outline(0.3)), PLAIN.driver.outline(chord=1e-5)).max() < 1e-4


def test_deleting_a_design_frees_its_parts(tmp_path):
    gear_pair = ncg.Pair(ncg.Ellipse(0.21), 21, 2, width=6)
    gear_pair.export(tmp_path, ["step"])
    parts = [weakref.ref(part) for part in machine(gear_pair).meshes[0].parts]
    del gear_pair
    gc.collect()
    assert [part() for part in parts] == [None, None]


def test_timing_marks_face_each_other_in_mesh():
    marked = PLAIN.replace(timing_marks=True)
    for gear, plain, side in ((marked.driver, PLAIN.driver, 1), (marked.mate, PLAIN.mate, -1)):
        assert len(gear.solid().Faces()) == len(plain.solid().Faces()) + 2
        dimple = min((face for face in gear.solid().Faces() if face.geomType() == "PLANE"), key=cq.Face.Area).Center()
        assert (np.sign(dimple.x), dimple.y) == (side, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize(("pitch", "marks"), [(ncg.Spiral(growth=2), 1), (ncg.Ellipse(0.2), 2)])
def test_two_meshes_that_mark_one_place_share_a_dimple(pitch, marks):
    first = ncg.Pair(pitch, 36, 2, width=4, timing_marks=True)
    gear = ncg.Train([first, ncg.Pair(driven_by="gear1", direction=170)]).gears["gear1"]
    assert len(gear.loops()["MARK"]) == marks
    assert gear.solid().isValid()


@pytest.mark.parametrize("shape", ["round", "hex", "keyed"])
def test_a_bore_that_cuts_the_roots_names_one_that_does_not(shape):
    with pytest.raises(
        ncg.DesignError, match=r"driver.bore = 30: this bore cuts into the roots.*driver.bore = [\d.]+ works"
    ) as caught:
        with_body(bore=30, bore_shape=shape).solid()
    assert with_body(bore=caught.value.advice[0].changes["driver.bore"], bore_shape=shape).solid().isValid()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hub": 40}, "hub = 40: so large a hub overhangs"),
        ({"bore": 10, "hub": 10.1}, "no wall"),
        ({"bore": 8, "hub": 14, "hub_length": 3, "set_screw": 4}, "set_screw = 4"),
        ({"chamfer": 1.5, "width": 10}, "chamfer = 1.5: so large a chamfer would remove the tips"),
        ({"bore": 4, "bore_shape": "keyed"}, "standard keyways"),
        ({"bolts": 4}, "only a ring"),
    ],
)
def test_impossible_bodies_are_refused_with_the_cause(options, message):
    with pytest.raises(ncg.NcgError, match=message):
        with_body(**options).solid()


def test_the_plugin_honours_the_workplane_and_its_points():
    solids = cq.Workplane("XZ").workplane(offset=5).pushPoints([(0, 0), (100, 20)]).ncgear(PLAIN.driver).solids().vals()
    x = PLAIN.driver.mass_properties().centre[0]
    assert sorted(solid.Center().toTuple() for solid in solids) == [
        pytest.approx(at, abs=1e-3) for at in ((x, -8, 0), (100 + x, -8, 20))
    ]
    assert not hasattr(cq.Workplane, "gear")


def test_the_plugin_fuses_with_existing_solids_and_allows_further_operations():
    volume = PLAIN.driver.solid().Volume()
    drilled = cq.Workplane().ncgear(PLAIN.driver).faces(">Z").workplane().hole(8).val()
    assert drilled.Volume() == pytest.approx(volume - 6 * 16 * np.pi, rel=1e-5)
    joined = cq.Workplane().circle(5).extrude(4).faces(">Z").workplane().ncgear(PLAIN.driver)
    assert [solid.Volume() for solid in joined.solids().vals()] == pytest.approx([volume + 100 * np.pi], rel=1e-5)
    with pytest.raises(ncg.InputError, match="pair.driver"):
        cq.Workplane().ncgear(PLAIN)


def test_moving_a_returned_solid_does_not_affect_later_calls():
    PLAIN.mate.solid().move(cq.Location((50, 0, 0)))
    assert PLAIN.mate.solid().Center().toTuple() == pytest.approx(PLAIN.mate.mass_properties().centre, abs=1e-3)


def test_gears_and_trains_draw_themselves_in_a_notebook():
    from xml.etree import ElementTree

    for drawable, count in ((PLAIN.driver, 2), (PLAIN, 4), (train("compound-train"), 8)):
        assert len(ElementTree.fromstring(drawable._repr_svg_()).findall(".//{*}path")) == count


def test_a_solid_whose_outline_crosses_itself_is_refused():
    part = machine(PLAIN).components[0].part
    (band,) = part.bands
    flank = next(patch for patch in band.repeat if patch.region is Region.FLANK)
    start, chord = flank.poles[0], flank.poles[-1] - flank.poles[0]
    looped = flank._replace(
        poles=start + chord * np.array([[0], [1.5 + 0.1j], [1.5 + 0.4j], [-0.5 + 0.4j], [-0.5 + 0.1j], [1]])
    )
    spoiled = replace(band, repeat=tuple(looped if patch is flank else patch for patch in band.repeat))
    with pytest.raises(ncg.DesignError, match="kernel rejects"):
        gear_solid([spoiled], part.features)


@pytest.mark.parametrize(
    "spoil", [lambda faces: faces[1:], lambda faces: [faces[0].Reversed(), *faces[1:]]], ids=["open", "turned"]
)
def test_the_piecewise_check_detects_a_missing_or_reversed_face(spoil):
    def solid_from(faces):
        shell, solid = TopoDS_Shell(), TopoDS_Solid()
        BUILDER.MakeShell(shell)
        for face in faces:
            BUILDER.Add(shell, face)
        BUILDER.MakeSolid(solid)
        BUILDER.Add(solid, shell)
        return solid

    gear = ncg.Pair(ncg.Circle(), 18, 1, driver=ncg.Body(bore=4)).driver.solid()
    faces = sub_shapes(sub_shapes(gear.wrapped)[0])
    check_solid_piecewise(solid_from(faces), faces[:1], [], 1)
    with pytest.raises(ncg.DesignError, match="kernel rejects"):
        check_solid_piecewise(solid_from(spoil(faces)), faces[:1], [], 1)


@pytest.mark.parametrize("copies", [1, 2])
def test_the_piecewise_check_detects_a_loop_that_crosses_itself(copies):
    def check(half):
        loop = profile_wall(ArcProfile.polygon([*half, *(-corner for corner in half)]), 0, 1).bottom
        check_solid_piecewise(PLAIN.driver.solid().wrapped, [], [(loop, 0)], copies)

    check([4, 4 + 2j, 2 + 4j, 4j])
    with pytest.raises(ncg.DesignError, match="kernel rejects"):
        check([4, 2 + 4j, 4 + 2j, 4j])


def test_cadquery_meshes_a_round_gear_without_cracks(tmp_path):
    """It would not if the teeth were placed copies of one set of faces."""
    path = str(tmp_path / "gear.stl")
    cq.exporters.export(ncg.Pair(ncg.Circle(), 24, 2, width=10).driver.solid(), path, tolerance=0.01)
    assert trimesh.load(path).is_watertight
