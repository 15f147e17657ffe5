"""A quick slice of benchmarks/survey.py, and proof that its judge can fail."""

import numpy as np
import pytest
from survey import try_design
from survey_judges import roll

import ncg_cad as ncg


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 7, 8, 13, 14, 19, 28])
def test_a_random_design_of_each_family_runs(seed):
    outcome = try_design(seed, solids_every=13)
    assert outcome.verdict == "drives", outcome.detail


@pytest.mark.parametrize(("shift", "fault"), [(-0.01, "inside"), (0.05, "apart")])
def test_the_roll_sees_a_shaft_that_is_off(shift, fault, monkeypatch):
    train, true = ncg.Train([ncg.Pair(ncg.Ellipse(0.2), 21, 2)]), ncg.Train.poses

    def moved(self, angles):
        poses = true(self, angles)
        poses["gear2"][0] += shift
        return poses

    monkeypatch.setattr(ncg.Train, "poses", moved)
    assert fault in roll(train, np.random.default_rng(0))
