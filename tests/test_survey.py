"""A quick slice of benchmarks/survey.py, and proof that each of its checks can fail."""

import random

import numpy as np
import pytest
from survey import try_design
from surveying.designs import write_design
from surveying.features import drawn, meetings, plan
from surveying.figures import untrue_figures
from surveying.loads import untrue_rating
from surveying.meaning import blames_unset_key, untrue_to_design
from surveying.meshing import roll

import ncg_cad as ncg

PLAIN = {"cutter": "standard", "trace": "spur", "correction": "none", "body": "bore"}


def features(**wanted):
    return drawn(random.Random(1), PLAIN | wanted)


@pytest.mark.parametrize(
    "wanted",
    [
        {"mechanism": "rack", "quantity": "speed", "unit": "per turn", "size": "own"},
        {"mechanism": "pair", "shape": "law", "form": "workbook", "unit": "per cent", "units in": "cells"},
        {"mechanism": "train", "shape": "spiral", "then": "spiral", "form": "keys"},
        {"mechanism": "idlers", "shape": "oval", "then": "rack", "form": "dxf"},
        {"mechanism": "ring", "form": "csv", "columns": "among others", "units in": "cells"},
        {"mechanism": "sectors", "quantity": "motion", "axis": "share"},
        {"mechanism": "planets", "shape": "ellipse", "form": "formula"},
        {"mechanism": "task", "task": "steady and quick", "drive": "reducer first"},
        {"mechanism": "task", "task": "reversal", "form": "csv"},
        {"mechanism": "idlers", "shape": "law", "then": "gear", "carrier": "one arm"},
        {"mechanism": "shifted", "cutter": "asymmetric"},
    ],
    ids=lambda wanted: wanted["mechanism"],
)
@pytest.mark.outside
def test_a_design_of_each_mechanism_passes_the_survey(wanted):
    outcome = try_design(3, features(**wanted), solids_every=3 * (wanted["mechanism"] == "sectors"))
    assert outcome.verdict == "drives", outcome.detail


def test_the_plan_has_every_pair_of_features():
    designs, possible = plan(560, {})
    assert len(possible) > 3000
    assert not {meeting for meeting, seed in possible.items() if seed < 400}.difference(*map(meetings, designs))


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    design_features = features(mechanism="pair", shape="ellipse", form="formula", size="module")
    design = write_design(3, design_features, tmp_path_factory.mktemp("design"))
    return design_features, design, ncg.load(design.path)


def test_the_survey_detects_a_gear_of_the_wrong_size(judged):
    design_features, design, train = judged
    larger = ncg.load(design.path, {"stage1.module": train.pairs[0].module * 1.0002})
    assert not list(untrue_to_design(train, train.report(), design, design_features))
    assert "gear2 is up to" in " ".join(untrue_to_design(larger, larger.report(), design, design_features))
    assert list(blames_unset_key("center_distance = 3: is too small; use more", design))


@pytest.mark.parametrize(("table", "key"), [("stages", "ratio"), ("stages", "contact_ratio"), ("gears", "inertia")])
def test_the_survey_detects_a_wrong_value_in_the_report(table, key, judged):
    report = (train := judged[2]).report()
    report[table][0][key] = np.multiply(report[table][0][key], 1.08)
    (fault,) = untrue_figures(train, report)
    assert key in fault


@pytest.mark.parametrize(("shift", "fault"), [(-0.01, "inside"), (0.05, "apart")])
def test_the_survey_detects_a_misplaced_shaft(shift, fault, monkeypatch):
    train, true_poses = ncg.Train([ncg.Pair(ncg.Ellipse(0.2), 21, 2)]), ncg.Train.poses

    def moved(self, angles):
        poses = true_poses(self, angles)
        poses["gear2"][0] += shift
        return poses

    monkeypatch.setattr(ncg.Train, "poses", moved)
    assert fault in roll(train, np.random.default_rng(0))


@pytest.mark.parametrize(("key", "factor"), [("peak", 0.9), ("shaft_stress", 1.05), ("key_pressure", 0.95)])
def test_the_survey_detects_a_wrong_load_rating(key, factor, tmp_path):
    load_features = {"load": "at the output", "load shape": "punch", "load form": "csv", "load unit": "kilo"}
    design_features = features(mechanism="pair", shape="ellipse", form="keys", carrier="none", **load_features)
    design = write_design(3, design_features, tmp_path)
    train = ncg.load(
        design.path, {"stage1.mate.bore_shape": "keyed", "stage1.mate.keyway": [0.5, 0.2], "load.speed": 0}
    )
    report = train.report()
    assert not list(untrue_rating(train, report, design.load))
    table = report["load"] if key == "peak" else report["stages"][0]
    table[key] = np.multiply(table[key], factor).tolist()
    assert key in " ".join(untrue_rating(train, report, design.load))
