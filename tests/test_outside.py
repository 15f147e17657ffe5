"""The files and the viewer, tried in the real programs.

The report page is tried wherever Chromium and Playwright are installed. The viewer and the
slicer are tried when NCG_OUTSIDE=1 is set; they need ocp-viewer and prusa-slicer too.
"""

import io
import os
import socket
import subprocess
import sys
import time

import cadquery as cq
import numpy as np
import pytest
from helpers import pair, points, polygon, ready, train
from PIL import Image

import ncg_cad as ncg

pytestmark = pytest.mark.outside

opt_in = pytest.mark.skipif(not os.environ.get("NCG_OUTSIDE"), reason="set NCG_OUTSIDE=1")


def test_the_report_page_turns_and_colours_offline(page, tmp_path):
    name = '<img src=x onerror="window.ran=1">'
    ncg.analyze(train("asymmetric-teeth").replace(name=name)).export(tmp_path)
    problems = []
    page.on("pageerror", problems.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == name
    page.fill("#angle", "70")
    turns = [
        float(gear.get_attribute("transform").split("rotate(")[1][:-1]) for gear in page.query_selector_all(".gear")
    ]
    assert turns == pytest.approx([70, -pair("asymmetric-teeth").mate_angle(70)], abs=0.01)
    page.select_option("#colouring", "undercut depth, mm")
    fills = [tooth.get_attribute("fill") for tooth in page.query_selector_all(".tooth")[:19]]
    assert [k + 1 for k, fill in enumerate(fills) if fill != fills[0]] == [8, 9, 10, 17, 18, 19]
    page.click("#play")
    page.wait_for_timeout(500)
    assert float(page.input_value("#angle")) > 70
    assert problems == []
    assert page.evaluate("window.ran") is None


# The page keeps its viewer to itself, so note it when an animation arrives.
WATCH = """async () => {
    const {Viewer} = await import("./static/js/three-cad-viewer.esm.js"), real = Viewer.prototype.initAnimation;
    Viewer.prototype.initAnimation = function (...given) { real.apply(this, given); window.viewer = this; };
}"""


@pytest.fixture
def viewer(page, tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "ocp_viewer", "--port", str(port)]
    with subprocess.Popen(command, env=os.environ | {"HOME": str(tmp_path)}) as server:
        try:
            for _ in range(300):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.2)
            page.goto(f"http://127.0.0.1:{port}/viewer")
            page.wait_for_timeout(4000)
            page.evaluate(WATCH)
            yield port
        finally:
            server.terminate()


def placement(page, path, fraction):
    """Return a part's rotation and translation in the viewer, at a fraction of the animation."""
    script = """([path, share]) => {
        viewer.setRelativeTime(share);
        viewer.animation.mixer.update(0);
        const group = viewer.scene.getObjectByName(path.replaceAll("/", "|"));
        group.updateWorldMatrix(true, false);
        return group.matrixWorld.elements;
    }"""
    matrix = page.evaluate(script, [path, fraction])
    return complex(*matrix[:2]), complex(*matrix[12:14])


@opt_in
def test_the_viewers_gears_stay_in_mesh_as_they_move(page, viewer, run, tmp_path):
    run("show", ready("involute-train"), "--port", viewer)
    page.wait_for_function("!!window.viewer")
    gears, turns = train("involute-train").gears, set()
    for fraction in (0.013, 0.21, 0.58, 0.97):
        places = {name: placement(page, f"/gears/{name}/solid", fraction) for name in gears}
        shapes = [
            polygon(points(gears[name].outline(chord=1e-3)) * turn + shift) for name, (turn, shift) in places.items()
        ]
        for driver, mate in (shapes[:2], shapes[2:]):
            assert driver.distance(mate) == pytest.approx(0.046, abs=0.005)
        turns.add(places["gear4"][0])
    assert len(turns) == 4
    picture = np.array(Image.open(io.BytesIO(page.screenshot(path=tmp_path / "viewer.png"))).convert("RGB"), dtype=int)
    assert (picture[..., 0] > picture[..., 2] + 40).mean() > 0.02
    assert (picture[..., 2] > picture[..., 0] + 40).mean() > 0.005


@opt_in
def test_a_users_crank_turns_with_its_gear_in_the_viewer_and_the_housing_stands_still(page, viewer):
    gear_pair = pair("elliptical-pair")
    crank = cq.Workplane(origin=(15, 0, 14)).box(40, 8, 4)
    gear_pair.show(port=viewer, fixed=cq.Workplane(origin=(20, 0, -5)).box(140, 90, 4), attached={"gear2": crank})
    page.wait_for_function("!!window.viewer")
    turns = set()
    for fraction in (0.1, 0.45):
        turn, shift = placement(page, "/gears/gear2/attached", fraction)
        assert (turn, shift) == pytest.approx(placement(page, "/gears/gear2/solid", fraction))
        assert placement(page, "/gears/fixed", fraction) == (1, 0)
        turns.add(turn)
    assert len(turns) == 2


@opt_in
def test_the_viewers_rack_rolls_on_the_pitch_curve(page, viewer, tmp_path):
    gear_pair = pair("asymmetric-teeth")
    ncg.cut(gear_pair, 200).show(viewer)
    page.wait_for_function("!!window.viewer")
    for fraction in (0.11, 0.4, 0.77):
        turn, shift = placement(page, "/gears/rack", fraction)
        assert ((points(gear_pair.driver.pitch_curve()) - shift) / turn).imag.min() == pytest.approx(0, abs=0.02)
    page.screenshot(path=tmp_path / "viewer.png")


@opt_in
@pytest.mark.parametrize("name", ["printed-prototype", "herringbone-oval", "involute-train"])
def test_a_real_slicer_needs_no_repair(name, tmp_path):
    train(name).export(tmp_path, ["stl", "3mf"])
    for file in ("gear1.stl", "assembly.3mf"):
        info = subprocess.run(
            ["prusa-slicer", "--info", file], cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout
        assert "manifold = yes" in info
        assert not any(
            word in info for word in ("manifold = no", "fixed", "removed", "reversed", "degenerate", "backwards")
        )
        bed = [
            "--bed-shape",
            "0x0,400x0,400x400,0x400",
            "--dont-arrange" if file.endswith("3mf") else "--center=200,200",
        ]
        subprocess.run(
            ["prusa-slicer", "--export-gcode", *bed, "-o", "out.gcode", file],
            cwd=tmp_path,
            capture_output=True,
            check=True,
        )
        assert (tmp_path / "out.gcode").read_text().count(";LAYER_CHANGE") > 20


@opt_in
def test_the_viewers_rod_stays_on_crank_and_ram(page, viewer, run, tmp_path):
    run("show", ready("press-drive"), "--port", viewer)
    page.wait_for_function("window.viewer?.animation?.mixer")
    for fraction in (0.1, 0.45, 0.8):
        crank, rod, ram = (placement(page, f"/gears/{name}", fraction) for name in ("crank", "rod", "ram"))
        assert 40 * crank[0] + crank[1] == pytest.approx(rod[1], abs=0.02)
        assert 150 * rod[0] + rod[1] == pytest.approx(ram[1], abs=0.02)
    page.screenshot(path=tmp_path / "viewer.png")
