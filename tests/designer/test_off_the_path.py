"""One step off the main paths, in Chromium: the page keeps what was typed, loses nothing, and shows only what is so."""

import io
import re
import tomllib

import numpy as np
import pytest
from driving import designer, verdict
from PIL import Image

import ncg_cad as ncg
from ncg_cad.designer.edits.starts import BLANK_DESIGN

pytestmark = pytest.mark.outside

EGG = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 90 90"><ellipse cx="45" cy="45" rx="40" ry="34"/></svg>'


@pytest.fixture
def gallery(page, tmp_path):
    errors = []
    page.on("pageerror", errors.append)
    page.emulate_media(reduced_motion="reduce")
    with designer(tmp_path) as address:
        page.goto(address)
        page.wait_for_selector("#ready img")
        yield page
    assert errors == []


@pytest.fixture
def mine(page, tmp_path):
    (tmp_path / "mine.toml").write_text(BLANK_DESIGN)
    errors = []
    page.on("pageerror", errors.append)
    page.emulate_media(reduced_motion="reduce")
    with designer(tmp_path, "mine.toml") as address:
        page.goto(address)
        verdict(page)
        yield page
    assert errors == []


def field(page, label):
    return page.get_by_label(label, exact=True).and_(page.locator("[type=text]:visible")).first


def type_into(page, label, text):
    field(page, label).fill(text)
    field(page, label).press("Enter")
    return verdict(page)


def press(page, label):
    page.get_by_role("button", name=re.compile(rf"^(↶ )?{re.escape(label)}")).filter(visible=True).last.click()


def start(page, *labels):
    for label in labels:
        press(page, label)
    page.wait_for_selector("dialog[open]", state="detached")
    return verdict(page)


def tables(page):
    verdict(page)
    return tomllib.loads(page.input_value("#text"))


def focused(page):
    return page.evaluate("document.activeElement.id || document.activeElement.textContent")


def drop(page, name, content):
    page.set_input_files("#chooser", {"name": name, "mimeType": "application/octet-stream", "buffer": content})


# What the user has set


def test_a_value_that_must_move_is_reported_and_one_click_takes_that_back(gallery):
    page = gallery
    start(page, "Nothing yet")
    type_into(page, "Shaft distance", "62")
    type_into(page, "Play (backlash)", "0,15")
    assert page.get_by_role("button", name="Printed").first.get_attribute("aria-pressed") == "true"
    assert not page.is_visible("#notes")
    before = tables(page)
    type_into(page, "Overall size", "10 cm")
    assert "“Shaft distance” was 62 mm, and is now 93.9" in page.inner_text("#notes")
    press(page, "Take this edit back")
    assert (tables(page), field(page, "Overall size").input_value(), focused(page)) == (before, "66", "verdict")


def test_an_old_gears_solid_is_offered_at_its_own_size(gallery, tmp_path):
    ncg.Pair(ncg.Circle(), 20, 2, driver=ncg.Body(bore=6)).export(tmp_path / "old", ["stl"])
    gallery.set_input_files("#chooser", tmp_path / "old/gear1.stl")
    assert float(field(gallery, "Its longer side").input_value()) == pytest.approx(44, abs=0.5)
    assert start(gallery, "Make this gear's mate").startswith("These gears run")


# The reading of fields


def test_an_ambiguous_comma_is_asked_about_in_place_and_nothing_is_saved_meanwhile(mine, tmp_path):
    page = mine
    press(page, "Task and load")
    assert "not rated yet" in type_into(page, "Motor's speed", "90 rpm")
    assert page.get_attribute("#verdict", "class") == "good"
    assert "needs another look" in type_into(page, "Torque at the motor", "1,200")
    page.keyboard.press("Control+S")
    page.get_by_text("Nothing was saved").wait_for()
    assert (field(page, "Torque at the motor").input_value(), "load" in tables(page)) == ("1,200", False)
    press(page, "1.2 N·m")
    assert tables(page)["load"] == {"speed": "90 rpm", "torque": 1.2}
    type_into(page, "Torque at the motor", "3 kg")
    assert "kg is a unit of force" in page.inner_text(".problem:visible")
    page.keyboard.press("Escape")
    assert "These gears run" in verdict(page)
    assert field(page, "Torque at the motor").input_value() == "1.2"
    assert (tmp_path / "mine.toml").read_text() == BLANK_DESIGN


def test_a_bad_first_file_size_or_stroke_is_asked_for_again(gallery):
    page = gallery
    drop(page, "empty.svg", b"<svg/>")
    page.wait_for_selector("#gallery-problem:has-text('empty.svg')")
    press(page, "A machine")
    press(page, "A press")
    field(page, "Stroke").fill("long")
    press(page, "Make its gears")
    page.wait_for_selector("#question .problem:has-text('cannot be used')")
    press(page, "Cancel")
    drop(page, "egg.svg", EGG)
    field(page, "Its longer side").fill("0")
    press(page, "Make gears of this shape")
    page.wait_for_selector("#question .problem:has-text('greater than 0')")
    field(page, "Its longer side").fill("80")
    start(page, "Make gears of this shape")
    assert tables(page)["stage"][0]["pitch"]["file"] == "egg.svg"


# Work that could be lost


def test_saving_takes_the_field_that_is_being_typed_in(mine, tmp_path):
    field(mine, "Shaft distance").fill("70")
    mine.keyboard.press("Control+S")
    mine.get_by_text("Saved mine.toml").wait_for()
    assert ncg.load(tmp_path / "mine.toml").pairs[0].center_distance == pytest.approx(70)


def test_a_conflict_offers_the_disks_version_or_to_overwrite_it_and_open_asks_first(mine, tmp_path):
    page, path = mine, tmp_path / "mine.toml"
    for choice, width in (("Take the disk's version", 9), ("Overwrite it", 11)):
        type_into(page, "Thickness", "11")
        path.write_text(f"# before: {choice}\n" + BLANK_DESIGN.replace("width = 8", "width = 9"))
        page.wait_for_selector("#saved:text-is('differs from disk')")
        press(page, "Save")
        press(page, choice)
        page.wait_for_selector("#saved:text-is('saved')")
        assert tables(page)["stage"][0]["width"] == ncg.load(path).pairs[0].driver.width == width
    path.unlink()
    page.wait_for_selector("#saved:text-is('not on disk')")
    press(page, "Open…")
    start(page, "Nautilus", "Save them first")
    assert (page.inner_text("#name"), ncg.load(path).pairs[0].driver.width) == ("nautilus.toml", 11)


def test_downloads_wait_for_each_other_and_for_no_dropped_file(mine):
    page, names = mine, []
    page.on("download", lambda download: names.append(download.suggested_filename))
    for kind in ("step", "dxf"):
        press(page, "Other files")
        page.click(f"[data-kind={kind}]")
    drop(page, "egg.svg", EGG)
    page.get_by_text("Downloaded mine-dxf.zip").wait_for()
    page.wait_for_timeout(500)
    assert names == ["mine-step.zip", "mine-dxf.zip"]


# What the page shows


def test_gears_that_lose_contact_are_downloaded_only_after_a_warning(mine):
    page = mine
    page.locator('details:has([id="key-stage1.cutter.addendum"]) summary').click()
    field(page, "Addendum").fill("0,4")
    press(page, "Download 3MF")
    page.wait_for_selector("#question h2:text-is('The teeth lose contact')")
    press(page, "Cancel")
    page.wait_for_selector(".advice")
    assert page.inner_text(".advice b").startswith("Set “")
    page.locator(".advice").first.press("Enter")
    page.wait_for_selector("#verdict:is(.good, .warn)")
    assert focused(page) == "verdict"
    press(page, "Laser-cut")
    assert "cannot be cut" in type_into(page, "Sheet size", "50 x 40")


def test_a_change_that_cannot_work_is_dimmed_and_says_why(gallery):
    start(gallery, "Variable rack")
    assert "cannot have a further stage" in gallery.wait_for_selector(
        "button[aria-disabled=true]:text-is('+ Stage')"
    ).get_attribute("title")


def test_the_3d_view_shows_all_of_a_long_train_and_nothing_of_an_earlier_design(gallery):
    page = gallery
    chain = "".join(f'[[stage]]\ndriven_by = "gear{k}"\n' for k in range(2, 8))
    drop(page, "long.toml", (BLANK_DESIGN + chain).encode())
    start(page)
    press(page, "3D")
    page.wait_for_selector("#solid[data-gears='8']")
    page.wait_for_timeout(500)
    box = page.locator("#solid").bounding_box()
    clip = box | {"y": box["y"] + 60, "height": box["height"] - 130}

    def coloured_pixels():
        pixels = np.array(Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB"))
        return np.ptp(pixels, axis=2) > 50

    pixels = coloured_pixels()
    assert pixels.any(axis=0).mean() > 0.6
    assert not any(edge.any() for edge in (pixels[:3], pixels[-3:], pixels[:, :3], pixels[:, -3:]))
    drop(page, "bad.toml", BLANK_DESIGN.replace("0.3", "9").encode())
    page.wait_for_selector("#verdict.bad")
    page.wait_for_timeout(200)
    assert not coloured_pixels().any()


def test_one_button_sizes_a_press_for_its_box(gallery, tmp_path):
    page = gallery
    start(page, "A machine", "A press", "Make its gears")
    assert "too much" in type_into(page, "Force on the ram or rack", "12 kN")
    field(page, "Length of the box").fill("300 x 200")
    press(page, "Find the lightest gears")
    page.wait_for_selector("#sized [aria-pressed=true]:has-text('lightest')")
    assert verdict(page).startswith("These gears run")
    page.locator("#sized button").last.click()
    (tmp_path / "sized.toml").write_text(verdict(page) and page.input_value("#text"))
    report = ncg.load(tmp_path / "sized.toml").report()
    assert (report["size"][0] <= 300, report["size"][1] <= 200, report["governing"]["safety_factor"] >= 1) == (
        True,
    ) * 3
    press(page, "Undo")
    assert "too much" in verdict(page)
