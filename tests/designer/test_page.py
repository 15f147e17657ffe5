"""The designer as its user meets it, in Chromium."""

import zipfile

import pytest
from driving import designer, drag, verdict

from ncg_cad.api.design_file.catalogue import ready_design_path

pytestmark = pytest.mark.outside

STAR = '<svg viewBox="0 0 24 24"><path d="M12 1l4 6 7 3-4 6v7l-7-2-7 2v-7l-4-6 7-3z"/></svg>'


@pytest.fixture
def watched(page):
    problems = []
    page.on("pageerror", problems.append)
    page.on("request", lambda request: "://127.0.0.1:" in request.url or problems.append(request.url))
    page.emulate_media(reduced_motion="reduce")
    yield page
    assert problems == []


def field(page, key):
    return page.locator(f'[id="key-{key}"]')


def test_a_design_can_be_dragged_repaired_saved_and_downloaded_as_the_command_builds_it(watched, tmp_path, run):
    page, path = watched, tmp_path / "d.toml"
    path.write_text(original := ready_design_path("elliptical-pair").read_text(encoding="utf-8"), encoding="utf-8")
    with designer(tmp_path, "d.toml") as address:
        page.goto(address)
        assert "These gears run" in verdict(page)

        def outline():
            return page.locator("#plan .metal").first.get_attribute("d")

        first = outline()
        for selector, kind in (
            ("#plan .pivot", "outline"),
            ("#graph .speed >> nth=4", "speed"),
            ("#plan .radius >> nth=3", "polar"),
        ):
            drag(page, selector, 6, -10)
            assert "These gears run" in verdict(page)
            assert f'kind = "{kind}"' in page.input_value("#text")
        dragged, text = outline(), page.input_value("#text")
        for _ in range(3):
            page.click("#undo")
        verdict(page)
        assert (page.input_value("#text"), outline()) == (original, first)
        for _ in range(3):
            page.keyboard.press("Control+Shift+Z")
        verdict(page)
        assert (page.input_value("#text"), outline()) == (text, dragged)

        field(page, "stage1.backlash").fill("4")
        page.wait_for_selector("#verdict.bad")
        assert "leaves the teeth too thin" in verdict(page)
        assert page.is_visible("#stale")
        assert outline() == dragged
        page.click(".advice")
        assert "These gears run" in verdict(page)

        page.click("#save")
        page.wait_for_selector("#saved:text-is('saved')")
        assert "# an odd count gives both gears the same teeth" in path.read_text()
        page.click("#download")
        with page.expect_download() as download:
            page.click("[data-kind=stl]")
        run("build", "d.toml", "--format", "stl", "-o", "out")
        assert zipfile.ZipFile(download.value.path()).read("gear2.stl") == (tmp_path / "out/gear2.stl").read_bytes()

        field(page, "stage1.width").fill("11")
        page.wait_for_selector("#saved:text-is('edited')")
        path.write_text("# edited elsewhere")
        page.click("#save")
        assert "has changed on disk" in page.inner_text("#question:has(form)")
        page.click("text=Save under another name")
        page.wait_for_selector("#answer")
        page.keyboard.press("Enter")
        page.wait_for_selector("#name:text-is('d-copy.toml')")
        assert path.read_text() == "# edited elsewhere"


def test_a_dropped_files_name_is_shown_as_plain_text_and_the_3d_view_turns(watched, tmp_path):
    page, name = watched, "<img src=x onerror=window.ran=1>"
    with designer(tmp_path) as address:
        page.goto(address)
        page.wait_for_selector("#ready img")
        page.set_input_files("#chooser", {"name": f"{name}.svg", "mimeType": "image/svg+xml", "buffer": STAR.encode()})
        page.click("text=Make gears of this shape")
        page.wait_for_selector("#figures dt:text-is('likeness')")
        field(page, "stage1.pitch.file").fill(name)
        page.wait_for_selector("#verdict.bad")
        assert name in verdict(page)
        assert page.evaluate("window.ran") is None

        page.click("#open")
        page.click("[data-name=planetary]")
        page.click("text=Discard them")
        page.wait_for_selector("#name:text-is('planetary.toml')")
        verdict(page)
        page.click("#show-solid")
        canvas = page.frame_locator("#solid").locator("canvas").first
        page.wait_for_selector("#solid[data-gears='7']")
        before = canvas.screenshot()
        page.fill("#angle", "0.01")
        assert canvas.screenshot() != before


def test_a_task_moves_its_tool_in_plan_and_in_3d(page, tmp_path):
    errors = []
    page.on("pageerror", errors.append)
    (tmp_path / "a.toml").write_text('[[stage]]\nteeth = 40\nmodule = 2\npitch = "circle"\n')
    with designer(tmp_path, "a.toml") as address:
        page.goto(address)
        verdict(page)
        page.select_option('[id="stage1.pitch.kind"]', "solved")
        page.wait_for_selector('[data-tool="ram"]')
        before = page.get_attribute('[data-tool="ram"]', "transform")
        page.wait_for_selector(f'[data-tool="ram"]:not([transform="{before}"])')
        page.click("text=Task and load")
        for kind, tool, load in (("four-bar", "coupler", "tool_torque"), ("linkage", "tool", "force")):
            page.select_option('[id="task.kind"]', kind)
            page.wait_for_selector(f'[data-tool="{tool}"]')
            page.wait_for_selector(f'[id="key-load.{load}"]:visible')
            assert "These gears run" in verdict(page)
        page.select_option('[id="task.kind"]', "knife")
        page.wait_for_selector('[data-tool="drum"]')
        assert "These gears run" in verdict(page)
        page.click("#show-solid")
        page.wait_for_selector('#solid[data-gears="2"]')
    assert errors == []
