"""The command, the design file, and what they do with bad input."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import ASSEMBLIES, ready

import ncg_cad as ncg

PAIR = ready("elliptical-pair")
DESIGN = '[[stage]]\nteeth = 21\nmodule = 2\npitch = { kind = "ellipse", eccentricity = 0.2 }\n'


def test_build_writes_the_default_files_and_a_summary(run):
    text = run("build", PAIR)
    names = {
        "assembly.step",
        "report.json",
        *(f"gear{k}.{suffix}" for k in (1, 2) for suffix in ("step", "stl", "dxf")),
    }
    assert {path.name for path in Path("out/elliptical-pair").iterdir()} == names
    assert text.startswith("elliptical-pair: meshes\n")
    assert "contact ratio" in text


def test_json_is_alone_on_standard_output_and_is_the_report(tmp_path):
    command = [sys.executable, "-m", "ncg_cad", "build", PAIR, "--json", "-o", tmp_path / "été à Köln"]
    data = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert data == json.loads((tmp_path / "été à Köln" / "report.json").read_text())
    assert {"ok", "warnings", "ratio", "stages", "gears"} <= data.keys()
    promised = "center_distance module teeth ratio pressure_angle contact_ratio penetration transmission_error undercut"
    assert set(promised.split()) <= data["stages"][0].keys()


def test_undercut_is_listed_by_gear_tooth_and_flank(run):
    first = run("check", ready("asymmetric-teeth"), "--json")["stages"][0]["undercut"][0]
    assert first == {"gear": 1, "tooth": 8, "flank": "coast", "depth": pytest.approx(0.24, abs=0.01)}


@pytest.mark.parametrize("path", sorted(ASSEMBLIES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_ready_design_is_listed_and_written_and_passes_the_check(path, run):
    assert path.stem in run("new")
    run("new", path.stem, "-o", "my designs")
    assert run("check", f"my designs/{path.name}", "--json")["stages"][0]["penetration"] <= 0.001


def test_new_never_overwrites(run):
    Path("elliptical-pair.toml").write_text("mine")
    assert "exists already" in run("new", "elliptical-pair", status=2)
    assert Path("elliptical-pair.toml").read_text() == "mine"
    assert "did you mean 'elliptical-pair'" in run("new", "eliptical", status=2)


def test_set_changes_keys_and_kinds_and_replaces_conflicting_keys(run):
    settings = [
        "teeth=31",
        "trace.kind=helical",
        "trace.angle=15",
        "center_distance=100",
        "cutter.pressure_angle=[25, 20]",
        "turns=2:1",
        "pitch.kind=circle",
    ]
    stage = run("check", PAIR, "--json", *(f"--set=stage1.{setting}" for setting in settings))["stages"][0]
    assert (stage["teeth"], stage["trace"], stage["pressure_angle"]) == ([31, 62], "helical", [25, 20])
    assert (stage["center_distance"], stage["ratio"]) == (pytest.approx(100), pytest.approx([2, 2]))


@pytest.mark.parametrize(
    ("setting", "status", "message"),
    [
        ("stage1.teth=20", 2, "stage 1: unknown key 'teth'; did you mean 'teeth'?"),
        ("stage1.pitch.excentricity=0.2", 2, "did you mean 'eccentricity'?"),
        ("stage1.pitch.kind=elipse", 2, "did you mean 'ellipse'?"),
        ("stage1.trace.angle=20", 2, 'belongs to "helical" or "herringbone"'),
        ("stage1.width=-3", 2, "width = -3: it must be greater than 0"),
        ("stage1.module=nan", 2, "module = nan: it must be a finite number"),
        ("stage1.teeth=20.5", 2, "teeth = 20.5: it must be a valid integer"),
        ("stage1.teeth=true", 2, "teeth = True: it must be a number"),
        ("stage1.teeth=100000", 2, "less than or equal to 2000"),
        (
            "stage1.cutter.pressure_angle=[20, 90]",
            2,
            "cutter.pressure_angle = [20, 90]: it must be less than or equal to 45",
        ),
        ("stage1.driver.bore_shape=keyd", 2, "did you mean 'keyed'?"),
        ("stage1.turns=1/2", 2, 'as in "3:1"'),
        ("stage3.teeth=20", 2, "has no stage3"),
        ("teeth=20", 2, "did you mean 'stage1.teeth'?"),
        ("stage1.density=1", 2, "belongs at the top"),
        ("format=2", 2, "upgrade ncg-cad"),
        ("nonsense", 2, "KEY=VALUE"),
        ("stage1.driver.bore=60", 1, "stage 1: driver.bore = 60: this bore cuts into the roots"),
        ("stage1.turns=1:2", 1, "repeats 2 times"),
    ],
)
def test_bad_input_names_the_key_and_writes_nothing(setting, status, message, run):
    data = run("build", PAIR, "--set", setting, "--json", status=status)
    assert data["ok"] is False
    assert message in data["error"]
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DESIGN + "center_distance = 50\n", "disagree"),
        (DESIGN.replace("module = 2\n", ""), "nothing sets the size"),
        (DESIGN.replace("teeth = 21\n", ""), "`teeth` is missing"),
        (DESIGN.replace("0.2", "0,2"), "decimals with a point"),
        (DESIGN.replace('"ellipse"', "“ellipse”"), "straight quotes"),
        (DESIGN * 13, "over the limit of 12"),
        ("", "add a [[stage]]"),
        ("#" * 2_000_000, "over the limit of 1 MB"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a" + ".a" * 100_000 + " = 1", "nested too deeply"),
    ],
    ids=range(10),
)
def test_a_bad_design_file_is_refused_with_the_reason(text, message, run):
    Path("design.toml").write_text(text, encoding="utf-8")
    assert message in run("check", "design.toml", status=2)


def test_missing_files_and_bad_options_are_refused_with_the_reason(run):
    Path("design.toml").write_text(DESIGN)
    assert "did you mean 'design.toml'" in run("check", "desing.toml", status=2)
    assert "not an ordinary file" in run("check", ".", status=2)
    assert "did you mean 'step'" in run("build", "design.toml", "--format", "stp", status=2)
    assert "angle = nan" in run("build", "design.toml", "--angle", "nan", status=2)
    assert "a file is in the way" in run("build", "design.toml", "--format", "csv", "-o", "design.toml", status=2)
    assert "add a [load]" in run("stress", "design.toml", status=2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_designs_from_windows_editors_load(encoding, tmp_path):
    (tmp_path / "a b é.toml").write_bytes(f'name = "Größe"\n{DESIGN}'.replace("\n", "\r\n").encode(encoding))
    train = ncg.load(tmp_path / "a b é.toml")
    assert (train.name, train.pairs[0].teeth) == ("Größe", (21, 21))


@pytest.mark.parametrize("name", ["../../escape", "/escape", "..", "C:\\\\escape", "con", "gear1"])
def test_a_name_cannot_leave_the_output_folder(name, run):
    Path("design.toml").write_text(f'name = "{name}"\n{DESIGN}')
    run("build", "design.toml", "--format", "step")
    (report,) = Path().rglob("report.json")
    assert report.parent.parent == Path("out")


def test_neither_import_nor_check_loads_the_kernel():
    code = (
        "import sys, ncg_cad.cli\n"
        f"ncg_cad.cli.main(['check', {str(PAIR)!r}], standalone_mode=False)\n"
        "sys.exit(any(name in sys.modules for name in ('OCP', 'cadquery')))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_ctrl_c_stops_a_cut_under_its_progress_bar_and_leaves_nothing(tmp_path):
    import pty

    terminal, child_terminal = pty.openpty()
    command = [sys.executable, "-m", "ncg_cad", "cut", PAIR, "--steps", "5000"]
    with subprocess.Popen(command, stderr=child_terminal, cwd=tmp_path) as process:
        os.close(child_terminal)
        while b"cutting" not in os.read(terminal, 4096):
            pass
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert b"Traceback" not in os.read(terminal, 65536)
    os.close(terminal)
    assert not list(tmp_path.iterdir())


@pytest.mark.outside
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_verdict_before_the_advice_and_keeps_both_after_ctrl_c(tmp_path):
    import pty

    terminal, child_terminal = pty.openpty()
    slipping = ["cutter.addendum=0.5", "teeth=401"]
    command = [sys.executable, "-m", "ncg_cad", "build", PAIR, *(f"--set=stage1.{setting}" for setting in slipping)]
    with subprocess.Popen(command, stderr=child_terminal, cwd=tmp_path) as process:
        os.close(child_terminal)
        output = b""
        while b"writing" not in output:
            output += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(60) == 130
        finally:
            process.kill()
    output = (output + os.read(terminal, 65536)).decode()
    os.close(terminal)
    assert output.index("runs without collision, but") < output.index("trying cutter.addendum = 1")
    assert "cutter.addendum = 1 works" in output
    assert not list(tmp_path.iterdir())
