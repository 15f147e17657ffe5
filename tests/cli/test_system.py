"""The command in its own process, with the paths, consoles and open files that users' machines have."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.outside

TABLE = "angle,radius\n0,30\n90,33\n180,30\n270,27\n"
DESIGN = 'name = "Zahnrad φ"\n[[stage]]\nteeth = 30\npitch = { kind = "polar", file = "données 表.csv" }\n'


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "my gears, für 歯車").mkdir()
    (folder / "données 表.csv").write_text(TABLE, encoding="utf-8")
    (folder / "é 1.toml").write_text(DESIGN, encoding="utf-8")
    return folder


def ncg(folder, *arguments, status=0, **environment):
    command = [sys.executable, "-m", "ncg_cad", *arguments]
    result = subprocess.run(command, cwd=folder, env=os.environ | environment, input=b"", capture_output=True)
    assert (result.returncode, b"Traceback" in result.stderr) == (status, False), result.stderr
    return result


def test_paths_may_have_spaces_and_letters_of_any_script(folder):
    ncg(folder, "build", "é 1.toml", "--format", "step,stl,dxf,pdf,3mf", "-o", "выход 1")
    design = '[[stage]]\npitch = { kind = "existing", file = "выход 1/gear1.step" }\n'
    (folder / "mate.toml").write_text(design, encoding="utf-8")
    assert json.loads(ncg(folder, "check", "mate.toml", "--json").stdout)["stages"][0]["teeth"] == [30, 30]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_redirected_console_need_not_be_utf_8(folder, encoding):
    options = {"PYTHONIOENCODING": encoding, "PYTHONUTF8": "0"}
    assert b"contact ratio" in ncg(folder, "check", "é 1.toml", **options).stdout
    assert (
        json.loads(ncg(folder, "check", "é 1.toml", "--json", **options).stdout.decode("ascii"))["name"] == "Zahnrad φ"
    )
    assert b"error" in ncg(folder, "check", "歯.toml", status=2, **options).stderr
    for command in ("build", "size", "sweep"):
        assert b"Usage" in ncg(folder, command, "--help", **options).stdout


@pytest.mark.skipif(os.name != "nt", reason="only Windows keeps an open file from being replaced")
def test_an_output_that_is_open_elsewhere_is_named_and_all_old_files_stay(folder):
    build = ("build", "é 1.toml", "--format", "dxf", "-o", "out")
    ncg(folder, *build)
    before = {path.name: path.read_bytes() for path in (folder / "out").iterdir()}
    with (folder / "out/gear2.dxf").open("rb"):
        message = ncg(folder, *build, "--set", "stage1.teeth=32", status=2).stderr
    assert b"gear2.dxf cannot be replaced, since another program has it open" in message
    assert {path.name: path.read_bytes() for path in (folder / "out").iterdir()} == before


def test_a_read_only_output_is_replaced_and_leaves_no_folder(folder):
    build = ("build", "é 1.toml", "--format", "dxf", "-o", "out")
    ncg(folder, *build)
    before = (folder / "out/gear2.dxf").read_bytes()
    (folder / "out/gear2.dxf").chmod(0o444)
    ncg(folder, *build, "--set", "stage1.teeth=32")
    assert (folder / "out/gear2.dxf").read_bytes() != before
    assert [path for path in (folder / "out").iterdir() if path.is_dir()] == []


def test_a_backslash_that_toml_reads_as_an_escape_is_named(folder):
    (folder / "a.toml").write_text(DESIGN.replace("données 表.csv", r"tables\ratio.csv"), encoding="utf-8")
    message = ncg(folder, "check", "a.toml", status=2).stderr
    assert rb"tables\ratio.csv was not found" in message
    assert b"write paths with /" in message
