"""Every kind of input is damaged at random, with a seed. The result must be a design or an NcgError."""

import random
from contextlib import suppress
from functools import partial

import ezdxf
import numpy as np
import pytest
from helpers import ASSEMBLIES, ready

import ncg_cad as ncg
from ncg_cad.advice.budget import DEFAULT_BUDGET, NO_ADVICE
from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.schema import KINDS, keys_of
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SCRAPS = [*"0123456789.,;-+e\"'[]{}=\n\t #°\\", "nan", "inf", "1e308", "1e-300", "\0", "\ufeff", "true", "[[stage]]"]
ODD = [
    0,
    -1,
    1,
    2,
    0.5,
    1e-300,
    1e-3,
    1e5,
    1e308,
    10**400,
    float("nan"),
    True,
    "",
    "x",
    [],
    [1],
    [1, 2],
    [[1, 2]],
    {},
    {"kind": 1},
]


PARTS = ("pitch", "cutter", "trace")


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        scrap = rng.choice([rng.choice(SCRAPS).encode(), rng.randbytes(1), b"", data[at : at + 40]])
        data = data[:at] + scrap + data[at + rng.choice([0, 1, 1, 20]) :]
    return data


def load_changed(name, settings, budget):
    return Design.read(ready(name)).with_changes(settings).build_train(budget)


def outcomes(attempts):
    """Return how many attempts gave a design. Any error other than an NcgError fails the test."""
    design_count = 0
    for attempt in attempts:
        with suppress(ncg.NcgError):
            attempt()
            design_count += 1
    return design_count


@pytest.mark.parametrize("name", ["involute-train", "spiral-sectors", "arc-pair"])
def test_a_damaged_design_file_is_loaded_or_refused(name, tmp_path):
    rng, path = random.Random(name), tmp_path / "design.toml"

    def attempt():
        path.write_bytes(damaged(ready(name).read_bytes(), rng))
        ncg.load(path)

    assert 20 < outcomes([attempt] * 250) < 240


@pytest.mark.parametrize(
    "name", ["elliptical-pair", "quick-return", "cycloid-oval", "drawn-square", "herringbone-oval"]
)
def test_an_odd_value_of_any_key_is_accepted_or_refused(name):
    pair, rng = ncg.load(ready(name)).pairs[0], random.Random(name)
    keys = [*keys_of(TrainOptions), *(f"stage1.{key}" for key in keys_of(Stage))]
    keys += [f"stage1.{part}.{key}" for part in PARTS for key in ("kind", *keys_of(type(getattr(pair, part))))]
    keys += [
        f"{table}.{key}"
        for table, kind in (("stage1.mate", ncg.Body), ("load", ncg.Load), ("print", ncg.Printing))
        for key in keys_of(kind)
    ]
    budget = NO_ADVICE if name in ("drawn-square", "herringbone-oval") else DEFAULT_BUDGET  # slow to advise
    attempts = [partial(load_changed, name, {key: value}, budget) for key in keys for value in rng.sample(ODD, 4)]
    assert 20 < outcomes(attempts) < len(attempts) / 2


@pytest.mark.parametrize(
    "name", ["press-drive", "wiper-drive", "shaper-drive", "rotary-knife", "shared-law", "even-torque"]
)
def test_an_odd_value_of_any_key_of_a_task_is_accepted_or_refused(name):
    kind = ncg.load(ready(name)).task.kind
    keys = [*(f"task.{key}" for key in ("kind", "over", *keys_of(KINDS["task"][kind]))), "task", "load.output_torque"]
    attempts = [partial(load_changed, name, {key: value}, NO_ADVICE) for key in keys for value in ODD]
    assert 0 < outcomes(attempts) < len(attempts) / 2


def test_a_random_formula_is_accepted_or_refused():
    rng = random.Random(1)
    words = [
        *"+-*/^(),.",
        "phi",
        "2",
        "0",
        "0.1",
        "1e99",
        "pi",
        "cos(phi)",
        "sqrt(",
        "log(",
        "max(",
        "x",
        "é",
        " ",
        "²",
    ]
    attempts = [
        lambda kind=kind: ncg.Pair(kind("3+" + "".join(rng.choices(words, k=rng.randint(1, 4)))), 30, 1)
        for kind in (ncg.Polar, ncg.Speed, ncg.Motion) * 160
    ]
    assert 10 < outcomes(attempts) < 160


@pytest.mark.parametrize("kind", [ncg.Polar, ncg.Speed, ncg.Motion, ncg.Outline])
def test_a_damaged_table_is_read_or_refused(kind, tmp_path):
    rng, path, angles = random.Random(kind.kind), tmp_path / "table.csv", np.arange(0, 360, 30)
    rows = zip(
        angles,
        angles + 5 * np.sin(np.radians(angles)) if kind is ncg.Motion else 1 + np.cos(np.radians(angles)) / 3,
        strict=True,
    )
    if kind is ncg.Outline:
        rows = zip(20 * np.cos(np.radians(angles)), 15 * np.sin(np.radians(angles)), strict=True)
    clean = ("a,b\n" + "".join(f"{a:.2f},{b:.3f}\n" for a, b in rows)).encode()

    def attempt():
        path.write_bytes(damaged(clean, rng))
        ncg.Pair(kind(file=path), 30, 1)

    count = 16 if kind is ncg.Outline else 120  # a refused outline is fitted, for advice
    assert count / 20 < outcomes([attempt] * count) < 0.92 * count


@pytest.mark.parametrize("suffix", ["svg", "dxf"])
def test_a_damaged_drawing_is_read_or_refused(suffix, tmp_path):
    rng, path = random.Random(suffix), tmp_path / f"shape.{suffix}"
    document = ezdxf.new("R12")
    document.modelspace().add_circle((0, 0), 20)
    document.saveas(tmp_path / "clean.dxf")
    clean = (tmp_path / "clean.dxf" if suffix == "dxf" else ASSEMBLIES / "drawn-square.svg").read_bytes()

    def attempt():
        path.write_bytes(damaged(clean, rng))
        ncg.Outline(path)

    assert 2 < outcomes([attempt] * 100) < 100
