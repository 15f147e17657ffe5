"""The scripts in examples/."""

import os
import runpy
import socket
import subprocess
import sys
from pathlib import Path

import cadquery as cq
import pytest
from helpers import ASSEMBLIES, ROOT, ready

import ncg_cad as ncg
from ncg_cad.api.jobs import train_job
from ncg_cad.cad.viewer import add_user_parts, machine_scene

pytestmark = pytest.mark.outside


@pytest.fixture(autouse=True)
def no_viewer(tmp_path, monkeypatch):
    """A port of our own on which nothing listens, so that no test finds a user's viewer."""
    monkeypatch.chdir(tmp_path)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        monkeypatch.setenv("OCP_PORT", str(held.getsockname()[1]))
        yield


def example(name, **names):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"), names)


@pytest.mark.parametrize(
    ("name", "file", "solids"),
    [("plugin", "pair.step", 2), ("train", "out/widest-swing/assembly.step", 7), ("custom_body", "light-oval.step", 1)],
)
def test_the_examples_write_valid_solids(name, file, solids):
    example(name)
    assert [solid.isValid() for solid in cq.importers.importStep(file).solids().vals()] == [True] * solids


@pytest.mark.parametrize(
    ("name", "gears", "case", "gap", "solid_count"),
    [("flow_meter", "rotors", "case", 0.05, 6), ("gearbox", "train", "fixed", 2, 15)],
)
def test_the_machines_write_one_assembly_in_which_nothing_clashes(name, gears, case, gap, solid_count):
    names = example(name)
    solids = cq.importers.importStep(f"{name.replace('_', '-')}.step").solids().vals()
    assert [solid.isValid() for solid in solids] == [True] * solid_count
    assert names["nearest"].distance == pytest.approx(gap, abs=0.01)
    # The shafts turn with their gears, and must clear the housing and the bearings' seats too.
    housing = [child.toCompound() for child in names[case].children if child.name in ("base", "cover")]
    for angle in (0, 130, 1000):
        locations = names[gears].locations(angle)
        for gear, shaft in names.get("shafts").items() if housing else ():
            assert min(shaft.moved(locations[gear]).distance(half) for half in housing) > 1.9


def test_a_users_parts_move_in_the_viewers_scene_with_the_parts_that_carry_them():
    pair = ncg.Pair(ncg.Circle(), 20, 2)
    scene = machine_scene(train_job(pair).checked_machine)
    add_user_parts(scene, cq.Workplane().box(1, 1, 1), {"gear2": cq.Workplane().box(2, 2, 2)})
    nodes = {child.name: child for child in scene.assembly.children}
    assert "fixed" in nodes
    assert nodes["gear2"].children[-1].obj.Volume() == pytest.approx(8)
    assert "gear2" in {path for path, _, _ in scene.tracks}
    with pytest.raises(ncg.InputError, match="did you mean"):
        add_user_parts(scene, None, {"gear 2": cq.Workplane().box(1, 1, 1)})


def test_the_pump_table_is_the_one_that_ships():
    example("pump_table")
    assert Path("constant-flow-pump.csv").read_text() == (ASSEMBLIES / "constant-flow-pump.csv").read_text()


def test_cq_editor_is_given_a_plain_assembly():
    shown = []
    example("viewer", show_object=shown.append)
    assert [type(thing) for thing in shown] == [cq.Assembly]


def test_without_a_viewer_the_message_says_how_to_start_one(run, capsys):
    example("viewer")
    assert "python -m ocp_viewer" in capsys.readouterr().out
    assert "python -m ocp_viewer" in run("show", ready("elliptical-pair"), status=2)


@pytest.mark.skipif(not os.environ.get("NCG_OUTSIDE"), reason="set NCG_OUTSIDE=1, and pip install distributed")
def test_a_sweep_on_a_dask_cluster_equals_a_local_sweep(run):
    subprocess.run([sys.executable, ROOT / "examples" / "dask_sweep.py"], check=True)
    vary = ["--vary", "stage1.teeth=17,21,25,29", "--vary", "stage1.pitch.eccentricity=0.2,0.3,0.4"]
    run("sweep", ready("elliptical-pair"), *vary, "-o", "here")
    assert Path("out/dask-sweep/sweep.csv").read_text() == Path("here/sweep.csv").read_text()
