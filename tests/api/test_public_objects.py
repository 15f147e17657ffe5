"""The public names, and what Python users expect of the objects behind them."""

import pickle

import pytest
from helpers import ASSEMBLIES, apart, train

import ncg_cad as ncg

RELEASED = (
    "Arc Body Circle Cycloid DesignError Eccentric Ellipse EllipseInvolute Gear GearWarning Helical Herringbone "
    "InputError InvoluteRack Load Motion NcgError Outline OutputError Oval Pair Polar Printing Speed Spur Train "
    "analyze cut load pressure_angle_table stress sweep"
)


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


def test_every_released_name_is_still_exported():
    assert set(RELEASED.split()) <= {getattr(ncg, name).__name__ for name in ncg.__all__}


@pytest.mark.parametrize(
    "make",
    [
        lambda: ncg.Speed("1 + 0.2*cos(phi)"),
        lambda: ncg.Polar(points=[(0, 30), (90, 33), (180, 30), (270, 27)]),
        lambda: ncg.Outline(ASSEMBLIES / "drawn-square.svg"),
        lambda: ncg.Body(bore=8, keyway=[2, 1]),
        lambda: ncg.Pair(ncg.Motion("phi + 0.1*sin(phi)"), 20, 2, trace=ncg.Helical(10)),
    ],
)
def test_equal_descriptions_compare_equal_and_pickle(make):
    assert make() == make() == copied(make())
    assert len({make(), make()}) == 1


def test_different_descriptions_compare_unequal():
    pair = ncg.Pair(ncg.Circle(), 20, 2)
    assert len({pair, pair.replace(width=11), pair.replace(pitch=ncg.Ellipse(0.1))}) == 3
    assert pair.driver != pair.mate


def test_a_used_train_pickles_with_its_mirrored_gears():
    used = train("involute-train")
    outline = used.gears["gear3"].outline()
    assert copied(used) == used
    assert apart(copied(used.pairs[1]).driver.outline(), outline) < 1e-9
    assert copied(used.gears["gear3"]) == used.gears["gear3"]


def test_a_pickled_curve_keeps_its_table_when_the_file_is_gone(tmp_path):
    (path := tmp_path / "law.csv").write_text("0,1\n90,1.2\n180,1\n270,0.8\n")
    data = pickle.dumps(ncg.Pair(ncg.Speed(file=path), 24, 2))
    path.unlink()
    assert pickle.loads(data).ratio(90) == pytest.approx(1 / 1.2, rel=0.01)
