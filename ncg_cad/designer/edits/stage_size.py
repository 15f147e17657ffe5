"""The keys that set the size of a stage, of which a design may have only so many."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ncg_cad.api.design_file.schema import read_spec_by_kind
from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.base.errors import NcgError
from ncg_cad.base.polylines import bounding_size
from ncg_cad.mechanism.description.stage import INCH, SIZE_KEYS, Stage
from ncg_cad.pitch.kinds.sources import load_drawing
from ncg_cad.spec import validate_field

from .keys import Table, as_table, find_field
from .revision import Revision

DRAWING_SIZE_KEYS = ("size", "length")  # either of these scales a drawing
STARTING_MODULE = 2


def rounded(value: float, digits: int = 6) -> float:
    """Return a number with so many significant digits, as an integer if it is whole."""
    number = float(f"{value:.{digits}g}")
    return int(number) if number.is_integer() else number


def ensure_size(stage: Table) -> None:
    """Give a stage a module if no key sets its size. A stage with `driven_by` needs none."""
    if "driven_by" not in stage and not stage.keys() & SIZE_KEYS:
        stage["module"] = STARTING_MODULE


def present_module(revision: Revision, index: int) -> float:
    """Return a stage's module in mm, however its size is given, or the starting module if it cannot be solved."""
    if isinstance(module := revision.stages[index].get("module"), int | float):
        return module
    try:
        return rounded(revision.solve().pairs[index].module)
    except NcgError:
        return STARTING_MODULE


def set_stage_size(revision: Revision, index: int, key: str, value: object) -> None:
    """Set one of a stage's SIZE_KEYS, and remove the others.

    A stage without `teeth` needs both a tooth size and a centre distance, from which its teeth are chosen. Teeth that
    the user has not set give way, so that an earlier module or distance of theirs moves as little as it can.
    """
    stage, prefix = revision.stages[index], f"stage{index + 1}."
    rival = "module" if key == "center_distance" else "center_distance"
    if (
        isinstance(stage.get("teeth"), int)
        and not revision.is_chosen(f"{prefix}teeth")
        and revision.holds(prefix + rival)
    ):
        with suppress(NcgError):
            stage["teeth"] = _teeth_for_both(revision, index, key, value)
    needs_both = "teeth" not in stage and as_table(stage.get("pitch")).get("kind") != "existing"
    for other in SIZE_KEYS:
        if other != key and not (needs_both and "center_distance" in (key, other)):
            stage.pop(other, None)
    stage[key] = value


def _teeth_for_both(revision: Revision, index: int, key: str, value: object) -> int:
    """Return the tooth count with which a new tooth size best keeps the distance, or a new distance the module."""
    pair, number = revision.solve().pairs[index], validate_field(Stage, key, value)
    assert isinstance(number, float)
    if key == "center_distance":
        wanted = pair.teeth[0] * number / pair.center_distance
    else:
        wanted = pair.teeth[0] * pair.module / (number if key == "module" else INCH / number)
    # Lobes and turns allow only some counts.
    for count in sorted(range(round(wanted) - 6, round(wanted) + 7), key=lambda count: abs(count - wanted)):
        trial = revision.copy()
        trial.stages[index]["teeth"] = count
        with suppress(NcgError):
            return trial.solve().pairs[index].teeth[0]
    return pair.teeth[0]


def keep_shafts_in_line(revision: Revision, old_tables: Table) -> None:
    """If the second of two stages leads back to the input's axis, as in an indexer, keep their distances equal."""
    old_stages, stages = stage_tables(old_tables), stage_tables(revision.tables)
    if len(old_stages) != 2 or len(stages) != 2 or any("driven_by" in stage for stage in stages):
        return
    with suppress(NcgError, TypeError):
        if (stages[1].get("direction", 0) - stages[0].get("direction", 0)) % 360 != 180:
            return
        old_train = replace(revision, tables=old_tables).solve()
        if math.isclose(old_train.pairs[0].center_distance, old_train.pairs[1].center_distance):
            distances = [pair.center_distance for pair in revision.solve().pairs]
            if not math.isclose(*distances):
                revision.set(f"stage{2 - revision.index}.center_distance", rounded(distances[revision.index], 12))


def settle_drawing_sizes(revision: Revision) -> None:
    """Where both a drawing and its stage have a key for the size, keep the one that was just set, or else the stage's.

    A pivot is in the coordinates of the scaled drawing. So it is converted when the drawing loses its size.
    """
    for index, stage in enumerate(stage_tables(revision.tables)):
        pitch = as_table(stage.get("pitch"))
        has_stage_size = "center_distance" in stage or ("teeth" in stage and stage.keys() & SIZE_KEYS)
        if pitch.get("kind") != "outline" or not pitch.keys() & DRAWING_SIZE_KEYS or not has_stage_size:
            continue
        if any(f"stage{index + 1}.pitch.{key}" in revision.set_now for key in DRAWING_SIZE_KEYS):
            for key in SIZE_KEYS if "teeth" in stage else ["center_distance"]:
                stage.pop(key, None)
        else:
            resize_drawing(revision, index, {})


def resize_drawing(revision: Revision, index: int, size: Table) -> None:
    """Replace a drawing's `size` or `length` by that in `size`, if any. Its pivot and radii scale with it."""
    pitch = revision.stages[index]["pitch"]
    old_size = {key: pitch.pop(key) for key in DRAWING_SIZE_KEYS if key in pitch}
    if pitch.keys() & {"pivot", "smoothing", "corner_radius"}:
        _scale_lengths(revision, index, _drawn_size(revision, index, size) / _drawn_size(revision, index, old_size))
    pitch |= size


def scale_stage(revision: Revision, index: int, factor: float, module: float) -> None:
    """Make a stage `factor` times as large, through the keys that set its size now. `module` is its present one."""
    stage = revision.stages[index]
    pitch = as_table(stage.get("pitch"))
    stage_keys = [key for key in SIZE_KEYS if key in stage]
    for key in stage_keys:
        _scale(revision, stage, f"stage{index + 1}.{key}", 1 / factor if key == "diametral_pitch" else factor)
    if "center_distance" in stage or (stage_keys and "teeth" in stage):
        return
    if pitch.get("kind") == "outline" and not pitch.keys() & DRAWING_SIZE_KEYS:
        pitch["size"] = _drawn_size(revision, index, {})
    if not _scale_lengths(revision, index, factor):
        stage["module"] = rounded(module * factor)


def _scale_lengths(revision: Revision, index: int, factor: float) -> bool:
    """Multiply each of the keys of a stage's pitch curve that is a length, and return whether it has any."""
    pitch = as_table(revision.stages[index].get("pitch"))
    keys = [f"stage{index + 1}.pitch.{name}" for name in pitch]
    lengths = [key for key in keys if (field := find_field(revision.tables, key)) and field.display.unit == "mm"]
    for key in lengths:
        _scale(revision, pitch, key, factor)
    return bool(lengths)


def _scale(revision: Revision, table: Table, key: str, factor: float) -> None:
    """Multiply the value of a dotted key in its own table. It may be a pair of numbers, or text with a unit."""
    field = find_field(revision.tables, key)
    assert field is not None
    scaled = factor * np.array(validate_field(field.spec_class, field.name, table[field.name]))
    table[field.name] = [rounded(item) for item in scaled] if scaled.ndim else rounded(float(scaled))


def _drawn_size(revision: Revision, index: int, size: Table) -> float:
    """Return the longer side in mm of a stage's drawing, if it had only the `size` or `length` that `size` gives."""
    design = revision.to_design(revision.tables)
    table = stage_tables(design.tables)[index]["pitch"]
    source = {key: value for key, value in table.items() if key not in DRAWING_SIZE_KEYS} | size
    curve = read_spec_by_kind("pitch", source, design.path.parent)
    return bounding_size(load_drawing(curve, has_teeth=table["kind"] == "existing").loop)
