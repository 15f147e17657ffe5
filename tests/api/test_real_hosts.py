"""The real CQ-editor off screen and a real Jupyter kernel, wherever they are installed."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest
from helpers import ready

EDITOR = """
import sys, pathlib
from PyQt5.QtWidgets import QApplication
application = QApplication([])
from cq_editor.main_window import MainWindow

window, folder = MainWindow(), pathlib.Path(sys.argv[1])
editor, debugger, shown, errors = window.components["editor"], window.components["debugger"], [], []
assert debugger.preferences["Reload imported modules"]
debugger.sigRendered.connect(lambda objects: shown.append(len(objects)))
debugger.sigTraceback.connect(lambda error, _: error and errors.append(repr(error[1])))
editor.load_from_file(str(folder / "script.py"))
for teeth in (21, 23, 125):
    (folder / "sizes.py").write_text(f"TEETH = {teeth}" + " " * teeth)
    debugger.render()
print(shown, errors, (folder / "log").read_text().split(), file=sys.__stdout__, flush=True)
"""
SCRIPT = """
import scipy.interpolate
import cadquery as cq
import ncg_cad as ncg
import ncg_cad.plugin
import sizes

pair = ncg.Pair(ncg.Speed("1 + 0.2*cos(phi)"), sizes.TEETH, 1)
show_object(cq.Workplane().ncgear(pair.driver))
is_swept = sizes.TEETH != 23 or ncg.sweep(DESIGN, {"stage1.teeth": [21, 23]}).report()["ok"]
ncg.renders = getattr(ncg, "renders", 0) + 1  # which counts on only if nothing was loaded again
with open("log", "a") as log:
    print(pair.teeth[0], ncg.renders * is_swept, file=log)
"""


@pytest.mark.skipif(not (find_spec("cq_editor") and shutil.which("xvfb-run")), reason="needs cq-editor and Xvfb")
def test_cq_editor_renders_again_and_reloads_only_the_users_modules(tmp_path):
    (tmp_path / "script.py").write_text(f"DESIGN = {str(ready('elliptical-pair'))!r}{SCRIPT}")
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path)}
    result = subprocess.run(
        ["xvfb-run", "-a", sys.executable, "-c", EDITOR, tmp_path], capture_output=True, text=True, env=environment
    )
    assert "[1, 1, 1] [] ['21', '1', '23', '2', '125', '3']" in result.stdout, result.stderr


def test_a_jupyter_kernel_draws_sweeps_and_rates(tmp_path):
    nbclient, nbformat, _ = map(pytest.importorskip, ("nbclient", "nbformat", "ipykernel"))
    cells = [
        "import ncg_cad as ncg\npair = ncg.Pair(ncg.Ellipse(0.2), 21, 2)\npair",
        "pair.driver.solid()",
        f"ncg.sweep({str(ready('elliptical-pair'))!r}, {{'stage1.teeth': [21, 23]}}).export('.')['ok']",
        "ncg.stress(pair, ncg.Load(5), fineness=0.5).export('.')['ok']",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    (plan,), (solid,), *rest = (cell.outputs for cell in notebook.cells)
    assert "image/svg+xml" in plan.data
    assert {"text/html", "application/javascript"} & set(solid.data)
    assert [[output.data["text/plain"] for output in outputs] for outputs in rest] == [["True"], ["True"]]
