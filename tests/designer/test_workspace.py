"""What the designer reads and writes."""

from contextlib import suppress

import pytest

import ncg_cad as ncg
from ncg_cad.designer.edits.starts import BLANK_DESIGN
from ncg_cad.designer.workspace import ChangedOnDisk, Workspace

TABLE = b"angle,radius\n0,30\n90,33\n180,30\n270,27\n"


def with_file(name):
    return BLANK_DESIGN.replace('"circle"', f'"polar", file = "{name}"')


@pytest.fixture
def workspace(tmp_path):
    (tmp_path / "own").mkdir()
    return Workspace(tmp_path.resolve() / "own", tmp_path.resolve() / "own" / ".staged")


def test_a_file_that_changed_on_disk_is_never_overwritten(workspace):
    path, first = workspace.folder / "d.toml", workspace.save("d.toml", BLANK_DESIGN, None)
    with pytest.raises(ChangedOnDisk, match="exists already"):
        workspace.save("d.toml", "# other", None)
    path.write_text("# from an editor\n")
    with pytest.raises(ChangedOnDisk, match="changed on disk"):
        workspace.save("d.toml", BLANK_DESIGN, first)
    assert path.read_text() == "# from an editor\n"


def test_saving_keeps_the_code_page_the_line_ends_and_the_permissions(workspace):
    (path := workspace.folder / "d.toml").write_bytes("# зуб\r\n".encode("cp1251"))
    path.chmod(0o600)
    mode, opened = path.stat().st_mode, workspace.read_design("d.toml")
    workspace.save("d.toml", opened.text + "# more\n", opened.stamp)
    assert (path.read_bytes(), path.stat().st_mode) == ("# зуб\r\n# more\r\n".encode("cp1251"), mode)


def test_a_dropped_file_is_saved_with_the_design_and_overwrites_no_other_file(workspace):
    (workspace.folder / "t.csv").write_text("mine")
    name = workspace.stage_file("t.csv", TABLE)
    workspace.stage_file("unused.csv", TABLE)
    outline = workspace.parse_design(with_file(name), None).build_train().gears["gear1"].outline()
    assert [path.name for path in workspace.folder.glob("*.csv")] == ["t.csv"]
    workspace.save("d.toml", with_file(name), None)
    assert {path.name: path.read_bytes() for path in workspace.folder.glob("*.csv")} == {
        "t.csv": b"mine",
        "t-2.csv": TABLE,
    }
    assert ncg.load(workspace.folder / "d.toml").gears["gear1"].outline() == pytest.approx(outline)


def test_nothing_outside_the_folder_is_read_or_written(workspace, tmp_path):
    (tmp_path / "t.csv").write_bytes(TABLE)
    for name in ("../t.csv", (tmp_path / "t.csv").as_posix(), "..\\\\t.csv"):
        with pytest.raises(ncg.InputError, match="outside the design's folder"):
            workspace.parse_design(with_file(name), None)
    for name in ("../d.toml", "nul.toml", "a\0.toml"):
        with pytest.raises(ncg.InputError):
            workspace.save(name, BLANK_DESIGN, None)
    assert workspace.stage_file("../../up.csv", TABLE) == "__.._up.csv"
    with pytest.raises(ncg.InputError, match="not a kind of file that the designer reads"):
        workspace.stage_file("conftest.py", b"")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["own", "t.csv"]


def test_a_symbolic_link_does_not_lead_out_of_the_folder(workspace, tmp_path):
    (tmp_path / "t.csv").write_bytes(TABLE)
    for link in ("link.csv", "link.toml"):
        with suppress(OSError):
            (workspace.folder / link).symlink_to(tmp_path / "t.csv")
    if not list(workspace.folder.iterdir()):
        pytest.skip("no link was made: Windows needs a privilege for that, and Wine reports success but makes none")
    with pytest.raises(ncg.InputError, match="outside the design's folder"):
        workspace.parse_design(with_file("link.csv"), None)
    with pytest.raises(ncg.InputError, match="outside the design's folder"):
        workspace.save("link.toml", BLANK_DESIGN, None)
