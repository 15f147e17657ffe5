"""The library leaves the process that uses it as it found it."""

import re
import signal
import socket
import subprocess
import sys

import cadquery as cq
import matplotlib.style
import pytest
from OCP.Interface import Interface_Static
from OCP.STEPCAFControl import STEPCAFControl_Controller

import ncg_cad as ncg
from ncg_cad.analysis.strength.rating import fem_unavailable_reason

pytestmark = pytest.mark.outside

SMALL = ncg.Pair(ncg.Circle(), 18, 1, width=3)
HOST = """
import locale, os, pathlib, signal, sys
import gmsh, ncg_cad as ncg
from OCP.Interface import Interface_Static
from OCP.STEPCAFControl import STEPCAFControl_Controller

def state():
    status = pathlib.Path("/proc/self/status")  # what the system knows, as Python would not see a library's handlers
    lines = status.read_text().splitlines() if status.exists() else []
    masks = [int(line.split()[1], 16) & (1 << 31) - 1 for line in lines if line[:6] in ("SigIgn", "SigCgt")]
    keys = ("write.step.schema", "write.step.unit", "xstep.cascade.unit", "write.surfacecurve.mode")
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    kernel = [Interface_Static.CVal_s(key) for key in keys]
    return masks, handlers, locale.setlocale(locale.LC_ALL), dict(os.environ), kernel, gmsh.isInitialized()

STEPCAFControl_Controller.Init_s()
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
pair, before = ncg.Pair(ncg.Circle(), 18, 1, width=3), state()
stress = lambda: ncg.stress(pair, ncg.Load(1), fineness=0.5)
for run in (lambda: pair, lambda: ncg.analyze(pair), stress, lambda: ncg.cut(pair, 100)):
    run().export(sys.argv[1])
    assert state() == before, [(a, b) for a, b in zip(before, state()) if a != b]
"""


@pytest.mark.skipif(bool(fem_unavailable_reason()), reason="needs the fem extra")
@pytest.mark.parametrize("host", ["", "import sys; sys.executable = 'FreeCAD'"], ids=["with workers", "in process"])
def test_signals_locale_environment_and_kernel_settings_are_left_unchanged(host, tmp_path):
    result = subprocess.run([sys.executable, "-c", host + HOST, tmp_path], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_a_users_step_settings_do_not_change_our_files(tmp_path):
    def written():
        SMALL.export(tmp_path, ["step"])
        return re.sub(r"FILE_NAME\(.*?;|translator \S+ \d+", "", (tmp_path / "gear1.step").read_text(), flags=re.DOTALL)

    STEPCAFControl_Controller.Init_s()
    settings = {"write.step.schema": "AP203", "write.step.unit": "INCH", "xstep.cascade.unit": "M"}
    ours, before = written(), {key: Interface_Static.CVal_s(key) for key in settings}
    try:
        assert all(Interface_Static.SetCVal_s(key, value) for key, value in settings.items())
        assert written() == ours
    finally:
        for key, value in before.items():
            Interface_Static.SetCVal_s(key, value)


def test_a_name_outside_ascii_is_escaped_and_read_back(tmp_path):
    name = "Zahnräder-歯車" * 6
    ncg.Train([SMALL], name=name).export(tmp_path, ["step"])
    assert (tmp_path / "assembly.step").read_bytes().isascii()
    assert cq.Assembly.importStep(str(tmp_path / "assembly.step")).name == name


def test_show_keeps_the_users_viewer_port_and_never_prompts_for_one(monkeypatch):
    from ocp_vscode import comms

    monkeypatch.delenv("OCP_PORT", raising=False)
    monkeypatch.setattr(comms.VSCodeComms, "find_port", lambda client: client.choose_port([4001, 4002]))
    monkeypatch.setattr(comms, "comms", comms.VSCodeComms())
    with pytest.raises(ncg.OutputError, match="several viewers are open, on ports 4001, 4002"):
        SMALL.show()
    with socket.socket() as first, socket.socket() as second:
        for reserved in (first, second):
            reserved.bind(("127.0.0.1", 0))
        users_port, other_port = first.getsockname()[1], second.getsockname()[1]
        comms.set_port(users_port)
        for given, tried in ((None, users_port), (other_port, other_port)):
            with pytest.raises(ncg.OutputError, match=f"on port {tried}"):
                SMALL.show(given)
            assert comms.comms.port == users_port


def test_a_users_matplotlib_style_changes_none_of_our_files(tmp_path):
    def written():
        SMALL.export(tmp_path, ["pdf"])
        ncg.cut(SMALL, 100).export(tmp_path)
        pdf = re.sub(rb"/CreationDate \(.*?\)", b"", (tmp_path / "gear1.pdf").read_bytes())
        return pdf, (tmp_path / "undercut.png").read_bytes()

    ours = written()
    with matplotlib.style.context(["dark_background", {"savefig.bbox": "tight", "font.size": 30, "text.usetex": True}]):
        assert written() == ours
        assert matplotlib.rcParams["font.size"] == 30


def test_a_signal_handler_that_python_did_not_set_is_left_alone(tmp_path, monkeypatch):
    """Python knows such a handler as None, and cannot set it again."""
    monkeypatch.setattr(signal, "getsignal", lambda _: None)
    monkeypatch.setattr(signal, "signal", lambda *_: pytest.fail("the host's handler was replaced"))
    assert SMALL.export(tmp_path, ["csv"])["ok"]
