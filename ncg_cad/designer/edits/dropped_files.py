"""What a design does with a dropped drawing or table, once the user has said what it is."""

from pathlib import Path

from ncg_cad.base.errors import InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.description.mates import mate_kind
from ncg_cad.mechanism.description.stage import SIZE_KEYS
from ncg_cad.reading.drawings.drawing import SOLID_SUFFIXES
from ncg_cad.tasks.task import TASK_KINDS, Task

from .bores import STARTING_BORE, roles_with_shafts
from .keys import as_table, flatten
from .making import manufacturing_process, usual_backlash
from .revision import Revision
from .stage_size import ensure_size, present_module, rounded
from .typed_text import read_main_value

_LAW_KINDS = ("speed", "ratio", "motion")
_FINE_TEETH, _FINE_MODULE = 72, 1.25  # these teeth are fine enough to follow a drawing


def use_file(revision: Revision, file: str, meaning: str, size: str = "") -> None:
    """Make a design use a dropped file.

    meaning: a kind of pitch curve, or else "path" for an arm's path, "position" for that of a linkage's tool, or
        "load". A speed, ratio or motion becomes the law of the design's task if it has one.
    size: the overall size of the gear, as it was typed. If it is empty, the drawing keeps its own size.
    """
    task = as_table(revision.tables.get("task"))
    if meaning == "load":
        keys = ["force"] if "rack" in revision.stages[-1] else TASK_KINDS.get(str(task.get("kind")), Task).load_keys
        key = "load." + next(key for key in keys if key != "torque")
        revision.set(key, {"file": file})
        revision.set_now.add(key)
        revision.not_in_view.add(key)
    elif meaning == "position":
        revision.set("task.position", {"file": file})
        revision.set_now.add("task.position")
    elif meaning == "path" or (task and meaning in _LAW_KINDS):
        smoothing = {"smoothing": task.get("smoothing", 0.5)} if meaning == "path" else {}
        revision.tables["task"] = {"kind": meaning, "file": file} | smoothing
        revision.set_now.update(["task.kind", "task.file"])
    else:
        use_as_curve(revision, file, meaning, read_main_value("size", size) if size else None)


def use_as_curve(revision: Revision, file: str, kind: str, size: float | None = None) -> None:
    """Make the chosen stage read its pitch curve from a file, and fit the keys that the user has not set to it."""
    prefix = revision.prefix
    if "driven_by" in revision.stage or "planets" in revision.stage:
        raise InputError(
            "this stage has no curve that can be replaced; choose a stage that has its own driver, and no planets"
        )
    revision.stage["pitch"] = {"kind": kind, "file": file} | ({"fit": True} if kind == "outline" else {})
    revision.set_now.update([f"{prefix}pitch.kind", f"{prefix}pitch.file"])
    revision.offer(f"{prefix}shift", None)
    if mate_kind(revision.stage).name != "ring":
        revision.offer(f"{prefix}turns", None)
    if size:
        revision.stage["pitch"]["size"] = rounded(size)
    if kind == "existing":
        return _adapt_to_old_gear(revision, file)
    revision.take_back("drawn teeth", prefix)
    if kind == "outline" or not isinstance(revision.stage.get("teeth"), int):
        revision.offer(f"{prefix}teeth", _FINE_TEETH)
        revision.stage.setdefault("teeth", _FINE_TEETH)
        if "module" in revision.stage:
            revision.offer(f"{prefix}module", _FINE_MODULE)
    for role in roles_with_shafts(revision.stage):
        if f"{prefix}{role}.bore" not in flatten(revision.tables):
            revision.offer(f"{prefix}{role}.bore", STARTING_BORE)
    if kind in _LAW_KINDS:
        return ensure_size(revision.stage)
    for key in SIZE_KEYS:  # A drawing or a table of radii has a size of its own, unless the user has set another.
        (revision.set if size else revision.offer)(prefix + key, None)
    if size:
        revision.choices.measures[f"{prefix}size"] = size
        revision.set_now.add(f"{prefix}size")
        _adapt_to_size(revision, size)
    return None


def _adapt_to_old_gear(revision: Revision, file: str) -> None:
    """Set aside the keys that are measured on an old gear. Its mate gets a bore that suits the old gear's."""
    prefix = revision.prefix
    measured = ["teeth", "cutter", "driver", "shift", *SIZE_KEYS]
    unless_chosen = ["backlash", *(["width", "trace"] if Path(file).suffix.lower() in SOLID_SUFFIXES else [])]
    if f"{prefix}drawn teeth" not in revision.choices.set_aside:
        for key in measured + [key for key in unless_chosen if not revision.is_chosen(prefix + key)]:
            revision.put_aside("drawn teeth", prefix, {key: None})
    for key in measured:
        revision.stage.pop(key, None)
    if not revision.is_chosen(f"{prefix}mate.bore"):
        for key in ("bore", "bore_shape", "flat", "keyway", "set_screw"):
            revision.set(f"{prefix}mate.{key}", None)
    if (process := manufacturing_process(revision.tables)) != "machined":
        revision.offer(f"{prefix}backlash", usual_backlash(process, present_module(revision, revision.index)))


def _adapt_to_size(revision: Revision, size: float) -> None:
    """Offer 36 to 72 teeth for a shape that is `size` mm across, and reduce a backlash or bore that is too large."""
    prefix = revision.prefix
    revision.offer(f"{prefix}teeth", teeth := min(max(4 * round(size / 5), 36), _FINE_TEETH))
    if isinstance(backlash := revision.stage.get("backlash"), float):
        revision.offer(f"{prefix}backlash", min(backlash, round_down(0.22 * size / teeth, 2)))
    for role in roles_with_shafts(revision.stage):
        key = f"{prefix}{role}.bore"
        bore = flatten(revision.tables).get(key)
        if isinstance(bore, int | float) and bore > size / 4 and not revision.is_chosen(key):
            revision.set(key, smaller := rounded(round_down(size / 8, 1)))
            revision.notes[key] = (
                f"The {role}'s shaft of {format_number(bore)} mm is too large for this shape, "
                f"and is now {format_number(smaller)} mm."
            )
