"""Checks that a finished driver is recognised from its outline or its picture, and that workshop files are written."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

import ncg_cad as ncg

_PIXELS_A_MODULE = 40  # before the picture is halved
_TOLD = {"angle-assumed", "not-involute", "teeth-worn"}


def not_found_again(train: ncg.Train, report: dict[str, Any], folder: Path, rng: np.random.Generator) -> Iterator[str]:
    """Yield a fault if the driver, read back as an existing gear, gives the wrong centre distance.

    The tolerance is 0.1 %, or 0.3 % from a picture. It does not apply if a finding warns that the reading is doubtful.
    """
    stage, pair = report["stages"][0], train.pairs[0]
    is_plain = stage["cutter"] == "involute" and stage["trace"] == "spur" and not stage["undercut"]
    is_full_external_pair = not ({"step", "rack", "planets"} & stage.keys() or pair.pitch.span or pair.mate.is_ring)
    if not (is_plain and is_full_external_pair and 12 <= stage["teeth"][0] <= 90 and abs(sum(stage["shift"])) < 1e-9):
        return
    loop = pair.driver.outline() @ [1, 1j] * np.exp(1j * rng.uniform(0, 6.3))
    size, half_width = max(np.ptp(loop.real), np.ptp(loop.imag)), 1.1 * np.abs(loop).max()
    if is_picture := rng.random() < 0.4:
        scale = _PIXELS_A_MODULE / pair.module
        image = Image.new("L", (2 * round(half_width * scale),) * 2, 255)
        pixels = (loop.conj() * scale + image.width / 2 * (1 + 1j)).round(1)
        ImageDraw.Draw(image).polygon([(pixel.real, pixel.imag) for pixel in pixels], 0)
        radius = 1.5 * _PIXELS_A_MODULE
        ImageDraw.Draw(image).circle((image.width / 2, image.width / 2), radius, 255)
        image.reduce(2).save(folder / "gear.png")
        pitch = ncg.Existing(folder / "gear.png", size=size)
    else:
        pitch = ncg.Existing(points=np.column_stack([loop.real + 3 * half_width, loop.imag]), pivot=(3 * half_width, 0))
    new_report = ncg.Pair(pitch, turns="{1}:{0}".format(*stage["teeth"])).report()
    error = new_report["stages"][0]["center_distance"] / stage["center_distance"] - 1
    if abs(error) > (3e-3 if is_picture else 1e-3) and not _TOLD & {
        finding["code"] for finding in new_report["findings"]
    }:
        yield f"found again{' from a picture' * is_picture}, its centre distance is {error:.2%} off"


def ready_files(train: ncg.Train, folder: Path, chord: float) -> None:
    """Export each workshop format. It must be written, or else refused with a remedy."""
    for name in ("sheet", "glb", "pdf", "3mf"):
        try:
            stand = {"sheet": "sheet", "3mf": "print"}.get(name)
            train.replace(sheet=ncg.Sheet(size=(9000, 9000)), load=None).export(
                folder, [name], chord=chord, stand=stand
            )
        except ncg.NcgError as error:
            if not str(error).startswith("sheet") and "; " not in str(error):
                raise
