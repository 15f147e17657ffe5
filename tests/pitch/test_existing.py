"""Identifying an existing gear from its outline."""

import numpy as np
import pytest
from helpers import apart, points
from old_gears import involute_gear
from pictures import mask, photograph

import ncg_cad as ncg

KEYED = ncg.Body(bore=10, bore_shape="keyed", key_angle=40)
ELLIPSE = ncg.Pair(ncg.Ellipse(0.3), 31, 2, backlash=0.1, driver=KEYED)
OUTLINE = points(ELLIPSE.driver.outline())


def existing(loop, **keys):
    """An existing gear with this outline, rotated and moved off the origin."""
    moved = loop * np.exp(1.1j) + (31 - 77j)
    return ncg.Existing(points=np.column_stack([moved.real, moved.imag]), **keys)


def stage_and_grave_codes(pair):
    data = pair.report()
    return data["stages"][0], [finding["code"] for finding in data["findings"] if finding["grave"]]


@pytest.mark.parametrize(
    ("teeth", "module", "angle", "shift"), [(24, 1.5, 25, 0), (19, 2, 20, 0.3), (48, 25.4 / 24, 14.5, 0)]
)
def test_a_textbook_gear_is_identified_from_its_outline(teeth, module, angle, shift):
    stage, grave_codes = stage_and_grave_codes(
        ncg.Pair(existing(involute_gear(teeth, module, angle, shift)), turns="2:1")
    )
    assert (stage["teeth"], stage["pressure_angle"], grave_codes) == ([teeth, 2 * teeth], [angle, angle], [])
    assert stage["center_distance"] == pytest.approx(1.5 * teeth * module, rel=1e-4)
    assert stage["shift"][0] == pytest.approx(shift, abs=2e-3)


@pytest.mark.parametrize(
    "pair",
    [
        ELLIPSE,
        ncg.Pair(ncg.Oval(50, 38), 42, shift=0.25, driver=ncg.Body(bore=10, bore_shape="hex", spokes=4)),
        ncg.Pair(ncg.Ellipse(0.2), 25, 2, cutter=ncg.InvoluteRack((28, 18)), driver=ncg.Body(bore=8, flat=7)),
    ],
    ids=["keyed", "shifted", "asymmetric"],
)
def test_an_exported_drawing_gives_the_same_pair_again(pair, tmp_path):
    pair.export(tmp_path, ["dxf"])
    recovered = ncg.Pair(ncg.Existing(tmp_path / "gear1.dxf"))
    stage, grave_codes = stage_and_grave_codes(recovered)
    assert (stage["center_distance"], grave_codes) == (pytest.approx(pair.center_distance, rel=2e-5), [])
    assert max(stage["existing"]["deviation"], stage["existing"]["interference"]) < 0.001
    assert apart(recovered.mate.outline(), pair.mate.outline()) < 0.01  # the fillet is the cutter's usual one
    assert apart(recovered.driver.loops()["BORE"][0], pair.driver.loops()["BORE"][0]) < 0.02


def test_a_gear_is_identified_from_a_photograph(tmp_path):
    loops = [points(ELLIPSE.driver.loops()[layer][0]) * np.exp(0.7j) for layer in ("OUTLINE", "BORE")]
    photograph(mask(loops, 900, 100)).save(tmp_path / "a.jpg")
    stage, grave_codes = stage_and_grave_codes(ncg.Pair(ncg.Existing(tmp_path / "a.jpg"), module=2))
    assert (stage["teeth"], stage["pressure_angle"], grave_codes) == ([31, 31], [20, 20], [])
    assert stage["center_distance"] == pytest.approx(ELLIPSE.center_distance, rel=1e-3)


def test_a_broken_tooth_is_restored_and_an_undrawn_shaft_is_reported_as_a_guess():
    stage, grave_codes = stage_and_grave_codes(
        ncg.Pair(existing(OUTLINE[np.abs(np.angle(OUTLINE) - 1.02) > 0.085]), backlash=0.3)
    )
    assert (stage["teeth"], grave_codes) == ([31, 31], ["shaft-guessed"])
    assert stage["center_distance"] == pytest.approx(ELLIPSE.center_distance, rel=1e-4)
    assert stage["existing"]["deviation"] < 0.001  # the backlash is all taken from the mate
    assert stage["backlash"] == pytest.approx([0.3, 0.3], abs=0.002)


def test_a_given_centre_distance_determines_an_ambiguous_pressure_angle():
    stub = ncg.Pair(ncg.Circle(), 33, 1.83, cutter=ncg.InvoluteRack(24, addendum=0.8, dedendum=1))
    drawn = existing(points(stub.driver.outline()))
    assert stage_and_grave_codes(ncg.Pair(drawn))[1] == ["angle-assumed"]
    stage, grave_codes = stage_and_grave_codes(ncg.Pair(drawn, center_distance=stub.center_distance))
    assert (stage["pressure_angle"], grave_codes) == (pytest.approx([24, 24], abs=0.02), [])
    with pytest.raises(ncg.InputError, match="does not fit the drawn gear"):
        ncg.Pair(drawn, center_distance=80)


def test_non_involute_and_worn_teeth_are_reported():
    cycloid = ncg.Pair(ncg.Circle(), 31, 2, cutter=ncg.Cycloid(roller=3)).driver.outline()
    assert "not-involute" in stage_and_grave_codes(ncg.Pair(existing(points(cycloid))))[1]
    worn = existing(OUTLINE * np.exp(0.003j * np.sin(47.3 * np.angle(OUTLINE))), pivot=(31, -77))
    findings = ncg.Pair(worn).report()["findings"]
    assert {"teeth-worn", "mate-hits-drawn"} <= {finding["code"] for finding in findings}
    (setting,) = next(finding for finding in findings if finding["code"] == "mate-hits-drawn")["advice"][0]["set"]
    assert (
        "mate-hits-drawn"
        not in stage_and_grave_codes(ncg.Pair(worn, backlash=float(setting.removeprefix("stage1.backlash="))))[1]
    )


def test_an_existing_gear_drives_a_rack_a_ring_or_an_idler_and_unsupported_uses_are_refused():
    drawn = existing(OUTLINE, pivot=(31, -77))
    pairs = [ncg.Pair(drawn, rack=ncg.Rack()), ncg.Pair(drawn, internal=True, turns="3:1")]
    second = [ncg.Pair(ncg.Circle(), 40, 2), ncg.Pair(drawn), ncg.Pair(driven_by="gear4")]
    stages = [pair.report()["stages"][0] for pair in pairs] + ncg.Train(second, through_shafts=False).report()[
        "stages"
    ][1:2]
    assert [stage["existing"]["deviation"] < 0.001 for stage in stages] == [True] * 3
    for make, message in (
        (lambda: ncg.Pair(drawn, planets=ncg.Planets(12)), "cannot be an existing gear"),
        (lambda: ncg.Pair(drawn, cutter=ncg.Cycloid()), "only involute"),
        (lambda: ncg.Pair(existing(points(ELLIPSE.driver.pitch_curve()))), 'use kind = "outline"'),
    ):
        with pytest.raises(ncg.NcgError, match=message):
            make()


def test_the_pressure_angle_of_asymmetric_stub_teeth_is_reported_as_assumed():
    cutter = ncg.InvoluteRack((29.7, 26.3), addendum=0.9, dedendum=1.17)
    pitch = ncg.Existing(points=ncg.Pair(ncg.Circle(), 20, 7, cutter=cutter).driver.outline(), pivot=(0, 0))
    assert "angle-assumed" in [finding["code"] for finding in ncg.Pair(pitch).report()["findings"]]
    assert ncg.Pair(pitch, center_distance=140).report()["stages"][0]["pressure_angle"] == pytest.approx(
        [29.7, 26.3], abs=0.05
    )


def test_full_depth_teeth_of_an_odd_angle_are_not_taken_for_stub_teeth_of_20_degrees():
    """At 20°, these flanks would have tips 0.8 modules high, but roots far too deep for stub teeth."""
    original = ncg.Pair(ncg.Circle(), 33, 5.416, cutter=ncg.InvoluteRack(18.16))
    stage, grave_codes = stage_and_grave_codes(ncg.Pair(existing(points(original.driver.outline()))))
    assert "angle-assumed" in grave_codes or stage["center_distance"] == pytest.approx(original.center_distance, 1e-3)
