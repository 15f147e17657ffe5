"""Record the README's animation of the designer: python docs/make_animation.py"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "benchmarks"))
from driving import designer, new_page, take_hold, verdict  # noqa: E402


def main() -> None:
    frames = []
    with tempfile.TemporaryDirectory() as folder, designer(folder) as address, sync_playwright() as playwright:
        page = new_page(playwright, 1240, 620, reduced_motion="reduce")

        def snap() -> None:
            frames.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB").resize((930, 465), Image.LANCZOS))

        def pull(selector: str, right: float, down: float, steps: int = 8) -> None:
            x, y = take_hold(page, selector)
            for k in range(1, steps + 1):
                page.mouse.move(x + right * k / steps, y + down * k / steps)
                page.wait_for_timeout(50)
                verdict(page)
                snap()
            page.mouse.up()

        def turn(steps: int) -> None:
            for k in range(steps):
                page.fill("#angle", f"{k / steps:.3g}")
                snap()

        page.goto(address)
        page.click("#blank")
        page.fill('[id="slide-stage1.teeth"]', "47")
        verdict(page)
        pull("#plan .radius >> nth=4", -22, -38)
        pull("#plan .radius >> nth=9", 0, 34)
        pull("#graph .speed >> nth=0", 0, -16)
        turn(30)
        page.click("#show-solid")
        page.wait_for_selector("#solid[data-gears]")
        turn(20)
    palette = Image.new("RGB", (930, 930))
    for k, frame in enumerate((frames[30], frames[-1])):
        palette.paste(frame, (0, 465 * k))
    palette = palette.quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(HERE / "pictures/designer.gif", save_all=True, append_images=rest, duration=130, loop=0, optimize=True)


if __name__ == "__main__":
    main()
