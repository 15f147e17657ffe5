"""Start the designer and work it in headless Chromium, for its tests, its benchmark and its pictures."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager


def find_chromium():
    return shutil.which("chromium") or shutil.which("google-chrome")


def new_page(playwright, width=1360, height=820, **options):
    flags = [
        "--disable-gpu",
        "--enable-unsafe-swiftshader",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    browser = playwright.chromium.launch(executable_path=find_chromium(), args=flags)
    page = browser.new_page(viewport={"width": width, "height": height}, **options)
    page.set_default_timeout(90_000)
    return page


@contextmanager
def designer(folder, *arguments, crashes=False):
    """Run the designer in a folder, and yield its address. If it `crashes`, it is killed and not asked to stop.

    NCG_DESIGNER_SOURCE may name a checkout of another commit, whose designer is then run.
    """
    source = os.environ.get("NCG_DESIGNER_SOURCE")
    environment = os.environ | ({"PYTHONPATH": source} if source else {})
    command = [sys.executable, "-m", "ncg_cad", "design", "--no-browser", *arguments]
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill() if crashes else process.terminate()
            process.communicate()


def verdict(page):
    """Return the text of the verdict, once the newest edit has been checked."""
    page.evaluate("import('./design.js').then((module) => module.settled())")
    page.wait_for_selector("#verdict:is(.good, .warn, .bad):not(.checking)")
    return page.inner_text("#verdict")


def take_hold(page, selector):
    """Press the mouse button on a handle, and return the handle's position."""
    for _ in range(3):  # the gear stops under the pointer
        box = page.locator(selector).bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.wait_for_timeout(50)
    page.mouse.down()
    return x, y


def drag(page, selector, right, down):
    x, y = take_hold(page, selector)
    page.mouse.move(x + right, y + down, steps=5)
    page.mouse.up()
