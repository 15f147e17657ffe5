"""What a new user does, by visible labels alone, in at most 12 actions from the first screen."""

import io
import os
import re
import tomllib
import zipfile
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from driving import designer, drag, verdict
from helpers import ROOT
from pictures import mask, painted

import ncg_cad as ncg

pytestmark = pytest.mark.outside


class User:
    """A user whose actions are counted. If NCG_SCREENSHOTS names a folder, a picture of each action is saved there."""

    def __init__(self, page, name):
        self.page, self.name, self.actions = page, name, 0

    def acted(self):
        self.actions += 1
        assert self.actions <= 12
        if not self.page.locator("dialog[open]").count():
            verdict(self.page)
        if folder := os.environ.get("NCG_SCREENSHOTS"):
            self.page.wait_for_timeout(500)
            self.page.screenshot(path=Path(folder, f"{self.name}-{self.actions:02}.png"))

    def click(self, label):
        self.page.get_by_role("button", name=re.compile(f"^{re.escape(label)}")).filter(visible=True).last.click()
        self.acted()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).and_(self.page.locator(":not([type=range]):visible")).first

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Tab")
        self.acted()

    def choose(self, label, option):
        self.field(label).select_option(label=option)
        self.acted()

    def tick(self, label):
        self.field(label).check()
        self.acted()

    def download(self, label):
        with self.page.expect_download() as download:
            self.click(label)
        return download.value.path()

    def design(self):
        return tomllib.loads(self.page.input_value("#text"))


@pytest.fixture
def user(page, tmp_path, request):
    errors = []
    page.on("pageerror", errors.append)
    page.emulate_media(reduced_motion="reduce")
    with designer(tmp_path) as address:
        page.goto(address)
        page.get_by_text("What do you have?").wait_for()
        yield User(page, request.node.name[5:20])
    assert errors == []


def test_a_heart_of_100_mm_in_a_png_becomes_a_3mf_of_that_size(user):
    t = np.linspace(0, 2 * np.pi, 400)
    heart = 16 * np.sin(t) ** 3 + 1j * (13 * np.cos(t) - 5 * np.cos(2 * t) - 2 * np.cos(3 * t) - np.cos(4 * t))
    painted(mask([heart], 300, 40), (200, 0, 30)).save(stream := io.BytesIO(), "PNG")
    with user.page.expect_file_chooser() as chooser:
        user.click("A shape or picture")
    chooser.value.set_files({"name": "heart.png", "mimeType": "image/png", "buffer": stream.getvalue()})
    user.page.get_by_role("img", name="The shape that was read").wait_for()
    user.acted()
    user.type("Its longer side", "10 cm")
    user.click("Make gears of this shape")
    user.page.get_by_text("likeness").wait_for()
    assert verdict(user.page).startswith("These gears run")
    assert user.field("Overall size").input_value() == "100"
    model = zipfile.ZipFile(user.download("Download 3MF")).read("3D/3dmodel.model").decode()
    corners = np.array(re.findall(r'x="(.+?)" y="(.+?)"', model.split("</object>")[0]), dtype=float)
    assert np.ptp(corners, axis=0).max() == pytest.approx(100, rel=0.01)


def test_a_nautilus_becomes_a_sheet_that_allows_for_the_kerf(user, tmp_path):
    user.click("Nautilus")
    user.click("Laser-cut")
    user.type("Width of the cut (kerf)", "0,2")
    assert user.field("Stand and crank").is_checked()
    user.click("Parts")
    user.page.get_by_text("Sheet of 600 × 400 mm").wait_for()
    zipfile.ZipFile(user.download("Download sheet")).extractall(tmp_path / "out")
    holes = ezdxf.readfile(tmp_path / "out/sheet1.dxf").modelspace().query("CIRCLE[layer=='INSIDE']")
    assert max(2 * hole.dxf.radius for hole in holes) == pytest.approx(6 - 0.2)


def test_a_distance_that_is_typed_holds_even_if_the_field_showed_it_already(user):
    user.click("Nothing yet")
    user.page.locator("dialog[open]").wait_for(state="detached")
    verdict(user.page)
    shown = user.field("Shaft distance").input_value()
    user.type("Shaft distance", shown)
    user.type("Fastest to slowest", "3")
    assert user.design()["stage"][0]["center_distance"] == float(shown)


def test_a_pair_for_shafts_62_mm_apart_gets_d_bores_and_a_speed_range_of_3(user, tmp_path):
    user.click("A motion")
    user.click("A speed range")
    user.page.locator("dialog[open]").wait_for(state="detached")
    verdict(user.page)
    user.type("Shaft distance", "62")
    user.type("Fastest to slowest", "3")
    user.type("Driver's shaft", "5")
    user.choose("Their shape", "D (one flat)")
    assert verdict(user.page) == "These gears run"
    (tmp_path / "a.toml").write_text(user.page.input_value("#text"))
    (pair,) = ncg.load(tmp_path / "a.toml").pairs
    assert (pair.center_distance, pair.ratio_range[1] / pair.ratio_range[0]) == pytest.approx((62, 3))
    assert {(gear.body.bore, gear.body.bore_shape) for gear in (pair.driver, pair.mate)} == {(5, "d")}

    before = user.design()
    for label in ("Rack", "Planets", "Gear"):
        user.click(label)
    assert user.design() == before
    assert user.page.evaluate("document.activeElement.textContent") == "Gear"
    user.page.set_viewport_size({"width": 400, "height": 800})
    user.type("Thickness", "9")
    assert all(0 < user.page.locator(part).bounding_box()["y"] < 700 for part in ("#plan", "#verdict"))


def test_a_press_from_its_stroke_is_rated_with_a_life_in_hours(user):
    user.click("A machine")
    user.click("A press")
    user.type("Stroke", "60")
    user.click("Make its gears")
    user.type("Force on the ram or rack", "1500")
    assert verdict(user.page).startswith("These gears run")
    assert user.field("The load acts").input_value() == "working"
    user.type("Motor's speed", "90")
    user.choose("Material", "nitrided steel")
    assert re.search(r"Life: (over )?[\d .]+ h", verdict(user.page))
    user.click("Torque")
    user.page.get_by_text("The motor's torque, in N·m").wait_for()
    user.click("Other files")
    assert "<h2>The load</h2>" in Path(user.download("Report page")).read_text(encoding="utf-8")
    drag(user.page, "#plan .grip >> nth=0", 25, 0)
    verdict(user.page)
    assert user.design()["task"]["crank"] > 32


def test_the_tutorial_is_true_to_the_designer(user):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    user.click("A motion")
    user.click("A formula, or a curve to drag")
    user.type("Formula", "1 - 0.3*cos(phi)")
    user.type("Teeth on the driver", "15")
    user.page.get_by_text("Undercut: weak at the root").wait_for()
    user.type("Teeth on the driver", "27")
    assert verdict(user.page) == "These gears run"
    user.type("Tooth size (module)", "2.5")
    user.type("Driver's shaft", "8")
    user.tick("Stand and crank")
    user.click("Parts")
    user.page.get_by_text("Plate of 250 × 210 mm").wait_for()
    assert user.design() == tomllib.loads(text.split("```toml")[1].split("```")[0])
    download = zipfile.ZipFile(user.download("Download 3MF"))
    assert 'name="stand"' in zipfile.ZipFile(download.open("assembly.3mf")).read("3D/3dmodel.model").decode()
    assert "<td>M3 × 8 pan-head screw</td><td>2</td>" in download.read("guide.html").decode()
    user.click("3D")
    user.page.locator("#solid[data-pieces='13']").wait_for()  # the kit's parts, with the bought ones
    for label in re.findall(r"\*\*(.+?)\*\*", text):
        assert label in user.page.content() or label == "A formula, or a curve to drag"


def test_nothing_is_lost_to_a_reload_a_crash_or_a_nudge(page, tmp_path):
    (tmp_path / "law.csv").write_text(
        "\n".join(f"{a},{1 + 0.2 * np.cos(np.radians(a)):.6f}" for a in range(0, 361, 10))
    )
    (path := tmp_path / "a.toml").write_text(
        '[[stage]]\nteeth = 30\nmodule = 2\npitch = { kind = "speed", file = "law.csv" }\n'
    )
    user = User(page, "draft")
    page.emulate_media(reduced_motion="reduce")
    with designer(tmp_path, "a.toml") as address:
        page.goto(address)
        verdict(page)
        path.write_text(path.read_text().replace("30", "32"))
        page.get_by_text("has changed on disk, and was opened again").wait_for()
        page.locator("#graph .speed").first.press("ArrowUp")
        user.click("Cancel")
        user.type("Thickness", "1/4 in")
        user.type("Play (backlash)", "4")
        page.get_by_role("link", name="Play (backlash)").click()
        assert page.evaluate("document.activeElement.id") == "key-stage1.backlash"
        page.reload()
        assert "cannot be made" in verdict(page)
    page.get_by_text("The designer has stopped").first.wait_for()
    with designer(tmp_path, "a.toml") as address:
        page.goto(address)
        verdict(page)
        user.click("↶ Undo")
        assert user.design()["stage"] == [
            {"teeth": 32, "module": 2, "width": "1/4 in", "pitch": {"kind": "speed", "file": "law.csv"}}
        ]


def test_a_second_drop_takes_over_and_an_icon_gets_a_size(user):
    def drop(name, shape):
        icon = f'<svg xmlns="http://www.w3.org/2000/svg" width="24" height="24">{shape}</svg>'
        user.page.set_input_files("#chooser", {"name": name, "mimeType": "image/svg+xml", "buffer": icon.encode()})
        user.page.get_by_text(f"{name}: ").wait_for()

    drop("first.svg", '<circle cx="12" cy="12" r="10"/>')
    drop("second.svg", '<ellipse cx="12" cy="12" rx="11" ry="9"/>')
    user.click("Make gears of this shape")
    user.page.get_by_text("likeness").wait_for()
    assert verdict(user.page).startswith("These gears run")
    assert (user.design()["stage"][0]["pitch"]["file"], user.field("Overall size").input_value()) == (
        "second.svg",
        "100",
    )


def test_a_webp_picture_is_taken_for_a_shape_and_not_a_table(user, tmp_path):
    painted(mask([40 * np.exp(2j * np.pi * np.arange(360) / 360)])).save(tmp_path / "disc.webp")
    user.page.set_input_files("#chooser", tmp_path / "disc.webp")
    user.page.get_by_role("img", name="The shape that was read").wait_for()
    assert not user.page.get_by_text("What does this table give?").count()


def test_the_last_design_that_worked_skips_one_that_loses_contact(user):
    user.click("Nothing yet")
    user.type("Teeth on the driver", "33")
    user.page.locator('details:has([id="key-stage1.cutter.addendum"]) summary').click()
    user.type("Addendum", "0,4")
    assert "lose contact" in verdict(user.page)
    user.type("Play (backlash)", "4")
    user.page.get_by_text("This is the last design that worked").wait_for()
    assert re.search(r"Contact ratio\s+1\.6", user.page.inner_text("#figures"), re.IGNORECASE)
