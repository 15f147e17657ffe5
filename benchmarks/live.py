"""How soon the designer answers a drag of the elliptical pair, in headless Chromium: python benchmarks/live.py

A time runs from the pointer's event until the page has the new pitch curves, or the new checked teeth.
"""

import statistics
import tempfile

from driving import designer, new_page, take_hold, verdict
from playwright.sync_api import sync_playwright

WATCH = """() => {
    addEventListener("pointermove", () => (window.times = [performance.now()]), true);
    for (const layer of [".curves", ".teeth"]) {
        new MutationObserver(() => (times[layer === ".teeth" ? 2 : 1] ??= performance.now()))
            .observe(document.querySelector(layer), { childList: true });
    }
}"""


def measure(moves: int = 20) -> tuple[list[float], list[float]]:
    with tempfile.TemporaryDirectory() as folder, designer(folder) as address, sync_playwright() as playwright:
        page, curves, teeth = new_page(playwright), [], []
        page.goto(address)
        page.click("[data-name=elliptical-pair]")
        verdict(page)
        page.evaluate(WATCH)
        x, y = take_hold(page, "#plan .radius >> nth=3")
        for k in range(1, moves + 1):
            page.mouse.move(x + k, y - k)
            page.wait_for_timeout(900)
            start, *shown = page.evaluate("times")
            curves.append((shown[0] - start) / 1000)
            teeth.append((shown[1] - start) / 1000)
        return curves, teeth


def main() -> None:
    curves, teeth = measure()
    for name, times in (("pitch curves", curves), ("checked teeth", teeth)):
        print(f"{name}: median {statistics.median(times):.3f} s, slowest {max(times):.3f} s")


if __name__ == "__main__":
    main()
