"""Finite elements of a pair in which only one gear changes across the face."""

import pytest

import ncg_cad as ncg


@pytest.mark.outside
@pytest.mark.parametrize("role", ["driver", "mate"])
def test_slight_crowning_of_one_gear_leaves_both_root_stresses_as_they_were(role):
    pytest.importorskip("gmsh")
    plain = ncg.Pair(ncg.Circle(), 20, 2, width=10)
    before, after = (
        [stresses.max() for stresses in ncg.stress(pair, ncg.Load(torque=10), fineness=0.5).stages[0].root_stress]
        for pair in (plain, plain.replace(**{role: ncg.Body(crowning=0.002)}))
    )
    assert after == pytest.approx(before, rel=0.1)
