"""No work is lost to a second page, a crash or a change on disk."""

import io
import shutil
import zipfile
from pathlib import Path

import ezdxf.bbox
import pytest
from pages import RequestPage

import ncg_cad as ncg
from ncg_cad.designer.drafts import delete_finished_drafts
from ncg_cad.designer.edits.starts import BLANK_DESIGN

RELEASED_DRAFT = Path(__file__).parent / "released_draft"
TABLE = "angle,radius\n0,30\n90,33\n180,30\n270,27\n"


@pytest.fixture
def open_page(tmp_path):
    pages = []

    def open_page(name=None):
        pages.append(RequestPage(tmp_path, name))
        return pages[-1]

    yield open_page
    for page in pages:
        page.close()


@pytest.fixture
def mine(tmp_path):
    (path := tmp_path / "mine.toml").write_text(BLANK_DESIGN)
    return path


def width(page):
    return page.tables["stage"][0]["width"]


def test_two_pages_each_keep_their_own_draft(open_page, mine):
    first = open_page("mine.toml")
    first.type("stage1.width", "11")
    second = open_page("mine.toml")
    assert width(second) == 8
    second.type("stage1.width", "12")
    first.reload()
    assert width(first) == 11
    first.close()
    second.close()
    third = open_page("mine.toml")
    (other,) = third.answer["drafts"]
    fourth = open_page()
    fourth.send("open", source={"draft": other["folder"]})
    assert {width(third), width(fourth)} == {11, 12}


def test_a_draft_follows_its_design_to_the_name_that_it_is_saved_under(open_page):
    page = open_page()
    page.open_blank()
    page.save()
    page.type("stage1.width", "11")
    page.restart("other.toml")
    assert (page.state, [draft["name"] for draft in page.answer["drafts"]]) == (None, ["mine.toml"])
    page.send("open", source={"own": "mine.toml"})
    assert width(page) == 11
    page.restart("mine.toml")
    assert (width(page), page.header) == (11, "edited")


def test_only_drafts_with_unsaved_edits_stay_when_the_designer_stops(open_page, mine, tmp_path):
    saved, edited, still_open = (open_page("mine.toml") for _ in range(3))
    edited.type("stage1.width", "11")
    saved.close()
    edited.close()
    delete_finished_drafts(tmp_path)
    assert {path.name for path in tmp_path.glob(".ncg-*")} == {edited.answer["draft"], still_open.answer["draft"]}


def test_the_header_says_saved_only_while_the_disk_has_the_design(open_page, mine):
    page = open_page("mine.toml")
    assert page.header == "saved"
    mine.write_text(BLANK_DESIGN.replace("width = 8", "width = 9"))
    assert (page.header, width(page)) == ("saved", 9)
    page.undo()
    assert (page.header, width(page)) == ("edited", 8)
    mine.write_text(BLANK_DESIGN.replace("width = 8", "width = 10"))
    assert (page.header, width(page)) == ("changed", 8)
    page.send("revert")
    mine.unlink()
    assert page.header == "missing"
    page.restart("mine.toml")
    page.save()
    assert (page.header, ncg.load(mine).pairs[0].driver.width) == ("saved", 10)


def test_a_conflict_overwrites_only_the_version_that_the_user_was_asked_about(open_page, mine):
    page = open_page("mine.toml")
    page.type("stage1.width", "11")
    mine.write_text("# first")
    stamp = page.send("save")["conflict"]
    mine.write_text("# second")
    stamp = page.send("save", overwrites=stamp)["conflict"]
    assert mine.read_text() == "# second"
    page.send("save", overwrites=stamp)
    assert mine.read_text() == page.text


def test_a_table_that_changes_on_disk_is_noticed_but_not_by_a_download_that_waits(open_page, mine, tmp_path):
    (table := tmp_path / "t.csv").write_text(TABLE)
    mine.write_text('[[stage]]\nteeth = 40\npitch = { kind = "polar", file = "t.csv" }\n')
    page = open_page("mine.toml")
    page.drop(table, "polar")  # The same file is not copied, since a copy would hide the change.
    distance = page.checked()["essentials"][0]["distance"]
    page.send("download", kind="dxf")
    assert "state" not in page.send("watch")
    table.write_text("angle,radius\n0,60\n90,66\n180,60\n270,54\n\n")
    assert page.send("watch")["news"] == ["t.csv has changed on disk, so the design is checked again"]
    assert page.checked()["essentials"][0]["distance"] == pytest.approx(2 * distance)
    download = next(message for message in page.downloader.work_item() if message["is"] == "file")
    zipfile.ZipFile(io.BytesIO(download["data"])).extractall(tmp_path / "out")
    assert ezdxf.bbox.extents(ezdxf.readfile(tmp_path / "out/gear1.dxf").modelspace()).size.x < 1.2 * distance


def test_a_refused_start_leaves_no_design_open(open_page):
    page = open_page()
    assert "cannot be used" in page.send("open", source={}, edit={"press": "long"})["error"]
    assert page.state is None


def test_a_draft_of_release_259c945_opens_with_its_history_and_its_dropped_file(open_page, tmp_path):
    """That release wrote the draft when a table with a dwell was dropped, its advice taken, and two widths typed.

    The second width was undone. The design's folder has been replaced by /designs.
    """
    shutil.copytree(RELEASED_DRAFT, tmp_path / ".ncg-0123456789abcdef")
    page = open_page()
    assert (width(page), page.tables["task"]["file"]) == (11, "dwell.csv")
    page.redo()
    assert width(page) == 12
    page.save()
    assert ncg.load(tmp_path / "mine.toml").task.kind == "speed"
    while page.state["can_undo"]:
        page.undo()
    assert page.tables["stage"][0]["pitch"] == {"kind": "circle"}
