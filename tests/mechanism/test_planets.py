"""Free planets between a sun and a fixed ring."""

import numpy as np
import pytest
import shapely
from helpers import assert_runs, machine, points, polygon

import ncg_cad as ncg

ROUND = ncg.Pair(ncg.Circle(), 24, 1, planets=ncg.Planets(18, count=3), width=4)


def lobed(lobes, ring_lobes, sun, planet, module=1, **options):
    return ncg.Pair(ncg.Ellipse(lobes=lobes), sun, module, planets=ncg.Planets(planet, ring_lobes, **options), width=4)


@pytest.mark.parametrize(
    ("counts", "eccentricity", "ring"),
    [
        ((4, 6, 44, 10, 1.5), 0.108781, (43.2765, 50.1793)),
        ((4, 6, 56, 13), 0.095562, (37.5589, 42.7487)),
        ((3, 5, 42, 13), 0.125340, (30.8878, 36.0145)),
    ],
)
def test_the_sun_is_solved_so_that_the_ring_closes(counts, eccentricity, ring):
    pair = lobed(*counts)
    stage = pair.report()["stages"][0]
    assert stage["planets"]["eccentricity"] == pytest.approx(eccentricity, abs=1e-6)
    assert stage["planets"]["ring_radius"] == pytest.approx(ring, abs=1e-4)
    assert stage["contact_ratio"][0] > 1
    planets = range(3, 3 + counts[0] + counts[1])
    assert_runs(ncg.Train([pair]), [(other, k) for k in planets for other in (1, 2)], [47])


def test_a_round_planetary_follows_willis():
    train = ncg.Train([ROUND.replace(trace=ncg.Herringbone(25), phase=10, direction=30)])
    assert train.ratio_range == pytest.approx([1 + 60 / 24] * 2)
    assert list(train.gears) == ["gear1", "gear2", "gear3", "gear4", "gear5"]
    assert [gear.teeth for gear in train.gears.values()] == [24, 60, 18, 18, 18]
    assert train.report()["stages"][0]["displacement"] == 0
    assert_runs(train, [(other, k) for k in (3, 4, 5) for other in (1, 2)], [13, 400])


def test_the_displacement_follows_from_the_change_in_chamber_area_between_the_pitch_curves():
    train = ncg.Train([lobed(4, 6, 56, 13)])
    areas = []
    for angle in range(0, 30, 5):
        sun, ring, *planets = (
            polygon(gear.pose(np.radians(angle)).transform(points(train.gears[gear.name].pitch_curve(3000))))
            for gear in machine(train).components
        )
        chambers = ring.difference(sun).difference(shapely.union_all(planets).buffer(0.002))
        areas += [chamber.area for chamber in chambers.geoms if chamber.area > 1]
    assert train.report()["stages"][0]["displacement"] == pytest.approx(4 * 6 * np.ptp(areas) * 4, rel=0.002)


def test_the_planets_share_the_torque_and_both_meshes_are_rated():
    sun, ring = ncg.stress(ROUND, ncg.Load(9), fem=False).meshes
    assert sun.tooth_force[0] == pytest.approx(9000 / 3 / 12 / np.cos(np.radians(20)))
    assert ring.tooth_force[1] == pytest.approx(sun.tooth_force[0][0])
    assert ring.contact_stress[1].max() < sun.contact_stress[0].max()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lobed(4, 6, 56, 14), "cannot close.*planets.teeth = 13 works"),
        (lambda: lobed(3, 4, 72, 11), "tips of the sun and the ring.*works"),
        (lambda: lobed(4, 6, 56, 13, count=4), "spaced evenly.*planets.count = 5 works"),
        (lambda: ROUND.replace(planets=ncg.Planets(18, count=7)), "clear each other.*planets.count = 6 works"),
        (lambda: lobed(4, 6, 56, 13).replace(pitch=ncg.Ellipse(0.2, lobes=4)), "eccentricity = 0.0955621 works"),
        (lambda: lobed(4, 6, 44, 10).replace(pitch=ncg.Polar("1 + 0.1*cos(4*phi)")), "times as deep.*works"),
        (lambda: ROUND.replace(planets=ncg.Planets(18)), "must be given as `count`"),
        (lambda: ROUND.replace(turns="2:1"), "turns: this key does not apply"),
    ],
)
def test_impossible_planetary_sets_are_refused_with_the_cause_or_values_that_work(make, message):
    with pytest.raises(ncg.NcgError, match=message):
        make()


def test_the_planet_tooth_count_follows_from_the_ring_tooth_count():
    pair = ncg.Pair(ncg.Circle(), (24, 60), 1, planets=ncg.Planets(count=3))
    assert pair.report()["stages"][0]["planets"]["teeth"] == 18
    assert pair.teeth == (24, 60)
    with pytest.raises(ncg.NcgError, match="60"):
        ncg.Pair(ncg.Circle(), (24, 60), 1, planets=ncg.Planets(17, count=3))


def test_the_advised_lobe_depth_of_a_sun_works():
    planets = ncg.Planets(13, ring_lobes=6)
    with pytest.raises(ncg.DesignError) as refusal:
        ncg.Pair(ncg.Polar("1 + 0.03*cos(4*phi)"), 56, 1, planets=planets)
    for advice in refusal.value.advice:
        assert (
            ncg.Pair(ncg.Polar(advice.changes["pitch.formula"]), 56, 1, planets=planets).check().contact_ratio[0] >= 1
        )
    assert refusal.value.advice


@pytest.mark.parametrize("exact", [ROUND.replace(module=5), lobed(4, 6, 44, 10, 5)])
def test_a_drawn_sun_whose_lobes_are_only_nearly_alike_meshes_on_all_of_them(exact):
    curve = points(exact.driver.pitch_curve(1441))[:-1]
    curve *= 1 + 3e-4 * np.sin(5 * np.angle(curve))
    drawn = exact.replace(pitch=ncg.Outline(points=np.column_stack([curve.real, curve.imag]), pivot=(0, 0)))
    assert drawn.report()["stages"][0]["curve_moved"] == pytest.approx(3e-4 * np.abs(curve).max(), rel=0.3)
    assert_runs(ncg.Train([drawn]), [(1, 3), (2, 3)], np.linspace(20, 700, 9))
