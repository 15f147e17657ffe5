"""Are the designs that `ncg.size` finds sound, when they are checked again from their written files?"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ncg_cad as ncg
from ncg_cad.api.design_file.overrides import parse_setting

# ISO 54's first series, and that of DIN 780 below it.
MODULES = (0.1, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25)
MODULES += (32, 40, 50)
FAULTS = {"undercut", "thin-wall", "overload", "too-hot", "slim-margin", "low-contact-ratio", "contact-lost"}


def unsound_sizes(path: Path, train: ncg.Train, report: dict[str, Any], rng: np.random.Generator) -> Iterator[str]:
    """Size a design for a random box, and yield what is wrong with the result.

    If nothing fits, the larger box that is proposed must do, with any keys that are named beside it.
    """
    within = [round(side * rng.uniform(0.7, 2)) for side in report["size"][:2]] if rng.random() < 0.7 else None
    keep = [str(rng.choice(["center_distance", "module", "teeth", "width"]))] if rng.random() < 0.3 else []
    least = "mass" if rng.random() < 0.7 else "size"
    try:
        sizing = ncg.size(path, within, least, keep)
    except ncg.NcgError as error:
        if "; " not in str(error):
            yield f"the refusal to size names no way out: {error}"
        boxes = [change for change in error.entry().get("changes", ()) if change["kind"] == "box"]
        if not boxes:
            return
        within, settings = boxes[0]["within"], dict(map(parse_setting, boxes[0].get("set", ())))
        sizing = ncg.size(path, within, least, keep, settings)
    written = sizing.write(path.parent / "sized" / "design.toml")[0]
    for design in sizing.designs:
        sized = ncg.load(written) if design is sizing.designs[0] else design.train()
        for fault in broken_rules(train, sized, design, within, keep):
            yield f"the {design.labels[0]} size within {within}, keeping {keep}: {fault}, with {design.settings}"


def broken_rules(
    original: ncg.Train, sized: ncg.Train, design: ncg.SizedDesign, within: Any, keep: list[str]
) -> Iterator[str]:
    """Yield each promise of the manual that one sized train breaks."""
    report = sized.report()
    if not np.allclose([report["mass"], *report["size"]], [design.mass, *design.size], rtol=1e-6):
        yield "its mass or its size is not the one that was reported"
    if any(limit and side > limit for side, limit in zip(report["size"], within or (), strict=False)):
        yield f"it sweeps {report['size']}"
    factor = min(factor for stage in report["stages"] for factor in stage["safety_factor"].values())
    if factor < sized.load.safety or not math.isclose(factor, design.safety_factor, rel_tol=1e-3):
        yield f"its safety factor is {factor}"
    angles = np.linspace(*original.cycle, 50)
    if not np.allclose(sized.motion(angles).angle, original.motion(angles).angle, rtol=0, atol=0.021):
        yield "its motion has changed"
    if codes := FAULTS & {finding["code"] for finding in report["findings"]}:
        yield f"it has the findings {codes}"
    has_rack = any(gear["swept_radius"] is None for gear in report["gears"])
    has_fixed_size = sized.carrier or has_rack or {"center_distance", "module"} & {*keep}
    has_fixed_size = has_fixed_size or any(key.endswith("center_distance") for key in design.settings)
    for number, (before, after, stage) in enumerate(zip(original.pairs, sized.pairs, report["stages"], strict=True), 1):
        if stage["contact_ratio"][0] < 1.2:
            yield f"stage {number} has a contact ratio of {stage['contact_ratio'][0]}"
        if not (0 if "width" in keep else 6) - 1e-6 <= after.width / after.module <= 14 + 1e-6:
            yield f"stage {number} is {after.width / after.module} modules wide"
        is_standard = np.isclose(after.module, MODULES).any() or np.isclose(50.8 / after.module % 0.5, [0, 0.5]).any()
        if not (is_standard or has_fixed_size):
            yield f"stage {number} has a module of {after.module}"
        for key in keep:
            if not np.allclose(getattr(before, key), getattr(after, key)):
                yield f"stage {number} has another {key}"
