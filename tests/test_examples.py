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
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), names)


@pytest.mark.parametrize(
    ("name", "file", "solids"),
    [("plugin", "pair.step", 2), ("train", "out/widest-swing/assembly.step", 7), ("custom_body", "light-oval.step", 1)],
)
def test_the_examples_write_valid_solids(name, file, solids):
    example(name)
    assert [solid.isValid() for solid in cq.importers.importStep(file).solids().vals()] == [True] * solids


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
