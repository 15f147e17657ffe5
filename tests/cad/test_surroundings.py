"""What a machine's designer needs: tagged faces, locations, the envelope and the clearance, against closed forms."""

import cadquery as cq
import numpy as np
import pytest
from helpers import ready

import ncg_cad as ncg

BODY = ncg.Body(bore=10, bore_shape="keyed", hub=22, hub_length=8, set_screw=3)
ROUND = ncg.Pair(ncg.Circle(), (20, 30), 2, width=10, driver=BODY)  # tip radii of 22 and 32, at 50 mm
OVAL = ncg.Pair(ncg.Oval(30, 20), 34, width=8, driver=ncg.Body(bore=6))
MECHANISMS = ["variable-rack", "spiral-sectors", "nautilus", "internal-ring", "planetary", "satellite-motor", "planter"]


def box(x, y, z):
    """Return a box between two values along each axis."""
    return cq.Solid.makeBox(x[1] - x[0], y[1] - y[0], z[1] - z[0], (x[0], y[0], z[0]))


def area(workplane, tag):
    return sum(face.Area() for face in workplane.faces(tag=tag).vals())


def test_each_tag_selects_the_faces_of_its_feature():
    gear = ncg.Pair(ncg.Circle(), 20, 2, driver=BODY.replace(set_screw=None)).driver
    workplane = gear.workplane()
    half_angle = np.arcsin(1.5 / 5)
    hole = 25 * (np.pi - half_angle) + 1.5 * 5 * np.cos(half_angle) + 3 * (6.4 - 5 * np.cos(half_angle))
    x, y = gear.outline(chord=1e-5).T
    plan = (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2
    expected = {
        "bore": 10 * (np.pi - half_angle) * 18,
        "keyway": (3 + 2 * (6.4 - 5 * np.cos(half_angle))) * 18,
        "hub": 22 * np.pi * 8 + 121 * np.pi - hole,
        "teeth": 10 * np.hypot(x - np.roll(x, 1), y - np.roll(y, 1)).sum(),
        "top": plan - 121 * np.pi,
        "bottom": plan - hole,
    }
    assert {tag: area(workplane, tag) for tag in expected} == pytest.approx(expected, rel=2e-3)


def test_a_tagged_face_can_be_chamfered_and_sketched_on():
    workplane = OVAL.driver.workplane()
    volume = workplane.val().Volume()
    chamfered = workplane.faces(tag="bore").edges("%CIRCLE").chamfer(0.5).val()
    assert volume - chamfered.Volume() == pytest.approx(2 * np.pi * 0.25 * (3 + 0.5 / 3), rel=0.02)
    with_pin = workplane.faces(tag="top").workplane().center(15, 0).circle(2).extrude(5).val()
    assert (with_pin.BoundingBox().zmax, workplane.faces(tag="hub").size()) == (pytest.approx(13), 0)


@pytest.mark.parametrize("name", ["variable-rack", "spiral-sectors", "internal-ring"])
def test_the_back_of_a_rack_a_sector_or_a_ring_is_not_tagged_as_teeth(name):
    gear = ncg.load(ready(name)).gears["gear2"]
    workplane = gear.workplane()
    teeth_length = sum(np.hypot(*np.diff(tooth, axis=0).T).sum() for tooth in gear.tooth_outlines())
    assert 0.99 < area(workplane, "teeth") / (teeth_length * gear.width) < 1.25  # the roots are teeth's faces too
    assert [workplane.faces(tag=tag).size() for tag in ("top", "bottom")] == [1, 1]


@pytest.mark.parametrize("name", ["variable-rack", "planter"])
def test_the_locations_are_those_of_the_assembly(name):
    train = ncg.load(ready(name))
    locations = train.locations(40)
    placed = {child.name: child.loc for child in train.assembly(40).children}
    assert locations.keys() == placed.keys()
    for part, location in locations.items():
        assert np.array(location.toTuple()) == pytest.approx(np.array(placed[part].toTuple()))


def test_the_envelope_of_a_round_pair_is_two_cylinders_and_a_hub():
    envelope = ROUND.envelope("0.5 mm")
    first, second, distance = 22.5, 32.5, 50
    half_angles = [
        np.arccos((distance**2 + a**2 - b**2) / (2 * distance * a)) for a, b in ((first, second), (second, first))
    ]
    lens = sum(r**2 * (angle - np.sin(2 * angle) / 2) for r, angle in zip((first, second), half_angles, strict=True))
    assert envelope.Volume() == pytest.approx((np.pi * (first**2 + second**2) - lens) * 11 + np.pi * 11.5**2 * 8, 1e-4)
    assert {face.geomType() for face in envelope.Faces()} == {"CYLINDER", "PLANE"}
    assert (ROUND.driver.swept_radius, ROUND.width, ROUND.backlash) == (pytest.approx(22, abs=1e-4), 10, 0)


@pytest.mark.outside
@pytest.mark.parametrize("name", [*MECHANISMS, "herringbone-oval", "involute-train"])
def test_a_cavity_cut_by_the_envelope_leaves_the_clearance_that_was_asked_for(name):
    train = ncg.load(ready(name))
    envelope = train.envelope(1)
    bounds = envelope.BoundingBox()
    block = box(
        (bounds.xmin - 5, bounds.xmax + 5), (bounds.ymin - 5, bounds.ymax + 5), (bounds.zmin - 5, bounds.zmax + 5)
    )
    assert train.clearance(block.cut(envelope)).distance == pytest.approx(1, abs=0.01)
    assert "CYLINDER" in {face.geomType() for face in envelope.Faces()}


@pytest.mark.parametrize(
    ("shape", "distance", "part"),
    [
        (box((85, 90), (-50, 50), (-5, 15)), 3, "gear2"),
        (box((-50, 90), (-50, 50), (20, 22)), 2, "gear1"),
        (box((85, 90), (-50, 50), (14, 20)), 5, "gear2"),
        (cq.Solid.makeCylinder(4.6, 40, (0, 0, -10)), 0.4, "gear1"),
        (cq.Solid.makeSphere(3, (-30, 0, 5), angleDegrees1=-90), 5, "gear1"),
        (box((-100, 200), (-100, 100), (-50, 50)), 0, None),
    ],
    ids=["wall", "lid over the hub", "edge", "axle in the bore", "ball", "buried"],
)
def test_the_clearance_of_a_round_pair_has_its_closed_form(shape, distance, part):
    clearance = ROUND.clearance(shape)
    assert clearance.distance == pytest.approx(distance, abs=0.01)
    assert part in (None, clearance.part)


@pytest.mark.parametrize("overlap", [-5, 1])
def test_a_blade_that_points_into_a_herringbones_groove_is_measured_to_the_teeth_beside_it(overlap):
    pair = ncg.Pair(ncg.Circle(), 20, 2, width=14, trace=ncg.Herringbone(25, gap=4))
    edge = overlap - pair.driver.swept_radius
    distance = pair.clearance(box((-60, edge), (-2, 2), (6, 8))).distance
    assert distance == pytest.approx(np.hypot(min(overlap, 0), 1), abs=0.01)


def test_a_brief_clash_is_found_at_its_angle():
    reach = OVAL.driver.swept_radius
    direction = np.exp(2.1j)

    def pin(distance):
        center = (distance + 0.05) * direction
        return cq.Solid.makeCylinder(0.05, 1, (center.real, center.imag, 3))

    assert OVAL.clearance(pin(reach + 0.04)).distance == pytest.approx(0.04, abs=0.01)
    clash = OVAL.clearance(pin(reach - 0.02))
    assert (clash.distance, clash.part) == (0, "gear1")
    assert OVAL.driver.solid().moved(OVAL.locations(clash.angle)["gear1"]).distance(pin(reach - 0.02)) < 0.01


@pytest.mark.outside
@pytest.mark.parametrize("name", MECHANISMS)
def test_the_clearance_to_a_ball_is_the_least_over_a_dense_sweep_of_the_outlines(name):
    import shapely

    train = ncg.load(ready(name))
    angles = np.linspace(*train.cycle, 20_001)
    poses = train.poses(angles)
    gear_name = list(train.gears)[1 if name != "planter" else -1]
    gear, (x, y, z, rotation) = train.gears[gear_name], poses[gear_name]
    loops = gear.loops(1e-4)
    outline = loops["RIM" if "RIM" in loops else "OUTLINE"][0]
    swept = (outline[::5] @ [1, 1j]) * np.exp(1j * np.radians(rotation[::50, None])) + (x + 1j * y)[::50, None]
    farthest = swept.flat[(swept * np.exp(-0.9j)).real.argmax()]
    center = farthest + 3 * np.exp(0.9j)
    in_gear_frame = (center - x - 1j * y) * np.exp(-1j * np.radians(rotation))
    path = shapely.LineString(np.column_stack([in_gear_frame.real, in_gear_frame.imag]))
    clearance = train.clearance(
        cq.Solid.makeSphere(1, (center.real, center.imag, z[0] + gear.width / 2), angleDegrees1=-90)
    )
    expected = path.distance(shapely.LinearRing(outline)) - 1
    assert clearance.distance < expected + 0.01
    assert clearance.part != gear_name or clearance.distance > expected - 0.01


def test_bad_arguments_are_refused_by_name():
    rack = ncg.Pair(ncg.Circle(), 20, 2, rack=ncg.Rack())
    for call, message in (
        (lambda: ROUND.envelope(-1), "clearance"),
        (lambda: ROUND.clearance("housing.step"), "CadQuery shape"),
        (lambda: ROUND.clearance(cq.Face.makePlane(5, 5)), "no solid"),
        (lambda: rack.mate.swept_radius, "rack slides"),
    ):
        with pytest.raises(ncg.InputError, match=message):
            call()
