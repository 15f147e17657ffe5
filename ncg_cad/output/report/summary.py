"""The summary, which is the report as a short text for an engineer.

It is made from the report's data alone, whose keys docs/report.md lists. The report page and the designer show the same
rows. An argument called `stage`, `task` or `carrier` is that entry of the report.
"""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ncg_cad.base.formatting import format_number, format_range_with_unit, format_with_unit
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE
from ncg_cad.tasks.task import TASK_KINDS, Task
from ncg_cad.teeth.check.mesh import CONTACT_LOSS_TOLERANCES

from .load_summary import describe_governing_part, load_rows, stress_rows
from .rows import Row, format_per_gear, format_range

_LONG_WAY_OUT = 80  # characters, above which the same way out is not printed twice in a row
STRENGTH_UNRATED_SUFFIX = ", but its strength was not judged"


def failures(report: dict[str, Any]) -> list[str]:
    """Return a phrase in capitals for each fault that keeps a design from doing its work, although nothing collides."""
    phrases, stages = [], report["stages"]
    if any(stage["standoff"] > CONTACT_LOSS_TOLERANCES * stage["tolerance"] for stage in stages):
        phrases.append("LOSES DRIVE CONTACT")
    elif any(stage["contact_ratio"][0] + _effective_overlap_ratio(stage) < 1 for stage in stages):
        phrases.append("HAS A CONTACT RATIO UNDER 1")
    if _has_finding(report, "task-missed", "path-missed"):
        phrases.append("MISSES ITS TASK")
    if _has_finding(report, "overload", "too-hot"):
        phrases.append("IS OVERLOADED")
    return phrases


def _has_finding(report: dict[str, Any], *codes: str) -> bool:
    return any(finding["code"] in codes for finding in report["findings"])


def is_strength_unrated(report: dict[str, Any]) -> bool:
    """Return whether the design has a load, but it is not known whether the gears can bear that load."""
    return _has_finding(report, "strength-not-judged", "load-not-rated")


def _effective_overlap_ratio(stage: dict[str, Any]) -> float:
    """Return the overlap ratio that adds to the contact ratio. It is 0 for arc teeth, which touch only at mid-face."""
    return 0.0 if stage["trace"] == "arc" else stage["overlap_ratio"]


def verdict(report: dict[str, Any]) -> str:
    """Return the verdict as a clause that follows the design's name, such as "meshes, with 2 warnings"."""
    warning_count, failure_phrases = len(report["warnings"]), failures(report)
    clause = f"runs without collision, but {' and '.join(failure_phrases)}" if failure_phrases else "meshes"
    if is_strength_unrated(report) and not failure_phrases:
        clause += STRENGTH_UNRATED_SUFFIX
    if warning_count:
        clause += f", with {warning_count} {'warnings' if warning_count > 1 else 'warning'}"
    return clause


def _describe_copy(existing: dict[str, Any]) -> str:
    """Return the face width, the helix, the bore and the hub of an existing gear's copy, in words."""
    shape = {"round": "round", "d": "D-shaped", "hex": "hexagonal", "keyed": "keyed"}[existing["bore_shape"]]
    phrases = [f"{format_number(existing['width'], 5)} mm wide"]
    if helix := existing["helix_angle"]:
        phrases.append(f"a {'right' if helix > 0 else 'left'}-hand helix of {format_number(abs(helix), 4)}°")
    phrases.append(f"a {shape} bore of {format_number(existing['bore'], 5)} mm" if existing["bore"] else "no bore")
    if existing["hub"]:
        phrases.append(f"a hub of {format_number(existing['hub'], 5)} mm")
    return ", ".join(phrases)


def _reading_rows(stage: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows that say how a stage's table or drawing was read, and how an existing gear fits its copy."""
    reading = stage["read"]
    yield "read", f"{reading['source']}: {reading['found']}"
    if reading["size"]:
        scaling = f", then scaled by {format_number(reading['scale'], 5)}" if abs(reading["scale"] - 1) > 1e-9 else ""
        yield "its size", _format_size(reading["size"], 5) + scaling
    if reading["unit"]:
        yield "its unit", f"{reading['unit']}, {reading['unit_reason']}"
    yield "passed over", ", ".join(reading["passed_over"]) or "nothing"
    if reading["mended"]:
        yield "mended", ", ".join(reading["mended"])
    if stage["pivot"]:
        x, y = (format_number(round(value, 3), 6) for value in stage["pivot"])
        yield "pivot", f"[{x}, {y}] in the drawing"
    if existing := stage.get("existing"):
        if existing["likeliest"]:
            yield "likeliest gear", existing["likeliest"]
        yield "turned by", f"{existing['turned']:.3f}° from the drawing, to put a tooth space on +X"
        sizes = (f"{key} {format_number(round(existing[key], 6))}" for key in ("addendum", "dedendum", "shift"))
        yield "found cutter", f"{', '.join(sizes)}, all in modules"
        yield "the copy", _describe_copy(existing)
        if existing["restored_teeth"]:
            yield "restored", f"{existing['restored_teeth']} of the teeth, which the drawing does not show"
        yield (
            "drawn flanks",
            f"within {existing['deviation']:.4f} mm of the copy's; "
            f"the mate cuts {existing['interference']:.4f} mm into the drawing",
        )
    if stage["likeness"] is not None:
        yield "likeness", f"{stage['likeness']:.3f}, where 1 means that the pitch curve covers exactly the drawing"


def _format_size(lengths: Sequence[float], digits: int = 4) -> str:
    """Return lengths in mm as a size such as "40 × 25.5 mm", each with at most so many significant digits."""
    return " × ".join(format_number(length, digits) for length in lengths) + " mm"


def _mechanism_rows(stage: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows that depend on the kind of stage: its teeth, size and ratio, and any rack, planets or steps."""
    z_1, z_2 = stage["teeth"]
    same_outline_note = " (the same outline on both)" if stage["same_teeth"] else ""
    module_text = f"module {format_number(stage['module'], 6)} mm{same_outline_note}"
    if rack := stage.get("rack"):
        yield "teeth", f"{z_1}, and {z_2} on the rack, {module_text}"
        yield "travel", f"{rack['travel']:.4f} mm, at {format_range(rack['speed'])} mm per radian"
        yield "rack", f"{rack['length']:.2f} mm long, with its back {rack['back']:.4f} mm from the shaft"
        return
    if planets := stage.get("planets"):
        yield "teeth", f"{z_1} sun, {planets['teeth']} planet, {z_2} ring, {module_text}"
        yield (
            "planets",
            f"{planets['count']}, with their axes {format_range(planets['distance'], '.4f')} mm from the sun's",
        )
        if stage["displacement"]:
            yield "sun's eccentricity", f"{planets['eccentricity']:.6f}"
            yield "displacement", f"{format_number(stage['displacement'] / 1000)} cm³ per turn of the sun"
    else:
        yield "centre distance", f"{stage['center_distance']:.4f} mm"
        yield "pitches" if "step" in stage else "teeth", f"{z_1} : {z_2}, {module_text}"
    yield (
        "ratio",
        format_range(stage["ratio"]) + (" (the sun's speed over that of the planets' orbit)" if planets else ""),
    )
    if steps := stage.get("step"):
        for step in steps["each"]:
            place = f"at {format_number(round(step['angle'], 6))}° " if len(steps["each"]) > 1 else ""
            before, after = map(format_number, step["speed"])
            crossing = f"run the driver {steps['run']}" if step["pushed"] else "the mate must coast across"
            yield "step", f"{place}the mate's speed jumps from {before} to {after} times the driver's; {crossing}"


def describe_distance_tolerance(stage: dict[str, Any]) -> str:
    """Return how far a stage's centre distance may be off, with the transmission error that this adds, if any."""
    closer, farther = stage["distance_tolerance"]
    errors = stage["distance_error"]
    text = f"{closer:.3f} mm closer or {farther:.3f} mm farther"
    unit = " mm" if "rack" in stage else "°"
    if max(errors) > 2e-3:
        text += f", which adds {errors[0]:.3f}{unit} or {errors[1]:.3f}{unit} of transmission error"
    return text


def _describe_undercut(stage: dict[str, Any]) -> str:
    """Return how many of a stage's flanks are undercut and how deeply, and the classic estimate of a safe module."""
    text = "none"
    if flanks := stage["undercut"]:
        depth = format_number(max(flank["depth"] for flank in flanks), 3)
        text = f"{len(flanks)} flanks, up to {depth} mm deep" if len(flanks) > 1 else f"1 flank, {depth} mm deep"
    if max_modules := [module for module in stage["largest_module"] if module is not None]:
        text += f" (the classic estimate expects none up to module {format_number(min(max_modules))})"
    return text


def stage_rows(stage: dict[str, Any]) -> Iterator[Row]:
    """Yield all rows about one stage, including those for the results that an analysis, a load or a cut has added."""
    if stage["read"]:
        yield from _reading_rows(stage)
    yield from _mechanism_rows(stage)
    if stage["pitch"] == "solved" and round(stage["phase"], 4):
        yield "phase", f"{stage['phase']:.4f}°, as solved for the task"
    if any(angles := stage["pressure_angle"]):  # Cycloid teeth have none.
        yield "pressure angle", f"{format_number(angles[0])}° drive, {format_number(angles[1])}° coast"
    if working_angles := stage.get("working_pressure_angle"):
        yield (
            "shifts",
            f"{format_per_gear(stage['shift'])}; working pressure angle {format_range(sorted(working_angles), '.5f')}°",
        )
    overlap = f", and an overlap ratio of {stage['overlap_ratio']:.2f}" if stage["overlap_ratio"] else ""
    yield "contact ratio", format_range(stage["contact_ratio"], ".2f") + overlap
    yield "penetration", f"{stage['penetration']:.4f} mm (tolerance {format_number(stage['tolerance'], 6)})"
    yield "backlash", f"{format_range(stage['backlash'], '.3f')} mm"
    yield "transmission error", f"{stage['transmission_error']:.4f}{' mm' if 'rack' in stage else '°'}"
    if stage["distance_tolerance"]:
        yield "shafts may be", describe_distance_tolerance(stage)
    yield "undercut", _describe_undercut(stage)
    if stage["curve_moved"] > stage["tolerance"]:
        yield "curve moved", f"up to {format_number(stage['curve_moved'], 3)} mm from the shape that was given"
    if "sliding" in stage:
        yield "specific sliding", format_per_gear(stage["sliding"])
    if "contact_ellipse" in stage:
        yield "contact ellipse", _format_size(stage["contact_ellipse"]) + " (semi-axes)"
    if "lewis_stress" in stage:
        yield from stress_rows(stage)
    if "deviation" in stage:
        micrometers = [None if deviation is None else 1000 * deviation for deviation in stage["deviation"]]
        yield "deviation of the cut", format_per_gear(micrometers, " µm", ".2f")


def task_rows(task: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows about the task. Each result has beside it the value for round gears, if that is different.

    Speeds are per radian of the input.
    """
    length_unit = " mm" if task["unit"] == "mm" else ""
    if reading := task["read"]:
        yield "read", f"{reading['source']}: {reading['found']}"
        if reading["size"]:
            size = _format_size(reading["size"], 5)
            yield "its size", f"{size}; it was read in {reading['unit']}, {reading['unit_reason']}"
    yield "error", f"up to {task['error']:.4f}{length_unit or '°'} from the position that was asked for"
    task_class = TASK_KINDS.get(task["kind"], Task)
    for key, suffix in task_class.report_units.items():
        if key not in task:
            continue
        # A torque is written together with its unit, since that may be scaled to kN·m.
        is_torque = suffix.startswith(" N·m")
        actual, with_round_gears = (_format_task_value(results[key], is_torque) for results in (task, task["plain"]))
        comparison = f" (with round gears {with_round_gears})" if actual != with_round_gears else ""
        yield key.replace("_", " "), actual + suffix.removeprefix(" N·m") + comparison
    if "tool_angle" in task:
        yield f"fix the {task_class.fixed_part} at", f"{task['tool_angle']:.3f}° on the last gear"


def _format_task_value(value: str | float | list[float], is_torque: bool) -> str:
    """Return one of a task's results as text. It may be a word, a number or a range. Only a torque gets its unit."""
    if isinstance(value, str):
        return value
    ends = np.resize(value, 2).round(6).tolist()  # A single number becomes a range with equal ends.
    return format_range_with_unit(ends, "N·m") if is_torque else format_range(ends)


def carrier_rows(carrier: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows about a train on a carrier: where its last shaft is, how that turns, and what any arm does."""
    copies = f", in each of {carrier['count']} copies of the train" if carrier["count"] > 1 else ""
    place = (
        f"{carrier['radius']:.4f} mm from the first"
        if carrier["radius"] > COAXIAL_TOLERANCE
        else "in line with the first"
    )
    yield "last shaft", place + copies
    turns = carrier["turns"]
    swing = f"swings by {carrier['swing']:.4f}°"
    sense = "clockwise" if turns > 0 else "anticlockwise"
    net_rotation = f"{format_number(abs(turns), 5)} × 360° {sense} in each turn of the carrier"
    yield "it turns", f"{net_rotation}, and {swing} about that" if turns else f"not at all on average, but {swing}"
    yield "its speed", f"{format_range(carrier['speed'])} times the carrier's"
    if path := carrier["path"]:
        yield "arm", f"{carrier['arm']:.4f} mm, pointing to {carrier['arm_angle']:.4f}° at an input angle of 0"
        size, length = _format_size(path["size"], 6), format_number(path["length"], 6)
        yield "tip's path", f"{size}, {length} mm long, {path['runs']}"
        yield "tip's speed", f"{format_range(path['speed'])} mm/rad"
    if holding_torque := carrier.get("holding_torque"):
        yield "gear1 is held with", format_range_with_unit(holding_torque, "N·m")


def overview_rows(report: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows that follow the verdict: any part that governs the strength, the size and the mass."""
    if report.get("governing"):
        yield "governed by", describe_governing_part(report)
    yield "size", _format_size(report["size"]) + ", including the space that the moving parts sweep"
    yield "mass", format_with_unit(1000 * report["mass"], "g")


def warning_lines(warnings: Sequence[str]) -> list[str]:
    """Return each warning as it is printed, after "warning: " and wrapped to 100 columns.

    Several overloads of one stage have the same long advice, which is printed only for the first of them.
    """
    lines, previous_way_out = [], ""
    for text in warnings:
        cause, _, way_out = text.partition("; ")
        is_repeated = way_out == previous_way_out and len(way_out) > _LONG_WAY_OUT
        lines.append(_wrap(f"{cause}; the advice above applies here too" if is_repeated else text, "warning: ", "  "))
        previous_way_out = way_out
    return lines


def _wrap(text: str, first_indent: str, indent: str) -> str:
    """Wrap text to 100 columns. A name such as case-hardened-steel stays in one piece, so that it can be copied."""
    return textwrap.fill(
        _printable(text), 100, initial_indent=first_indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _format_row(label: str, text: str) -> str:
    """Return a row as it is printed, with the label in a left column and the text wrapped to 100 columns."""
    return _wrap(text, f"  {label:<20} ", 23 * " ")


def _printable(text: str) -> str:
    """Replace unprintable characters by spaces, so that names from users' files send no control codes to a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def headline(report: dict[str, Any]) -> str:
    """Return the summary's first line, which has the design's name and the verdict."""
    return f"{_printable(report['name'])}: {verdict(report)}"


def summary(report: dict[str, Any]) -> str:
    """Return the whole summary: the verdict and the warnings, then any task, carrier and load, and then each stage."""
    lines = [headline(report), *(_format_row(label, text) for label, text in overview_rows(report))]
    lines += warning_lines(report["warnings"])
    if task := report.get("task"):
        lines += ["", f"task: {task['kind']}", *(_format_row(label, text) for label, text in task_rows(task))]
    if carrier := report.get("carrier"):
        lines += ["", "carrier", *(_format_row(label, text) for label, text in carrier_rows(carrier))]
    if "input_torque" in report:
        lines += ["", "load", *(_format_row(label, text) for label, text in load_rows(report))]
    for k, stage in enumerate(report["stages"]):
        driver = f"driven by {stage['driven_by']}" if stage["driven_by"] else stage["pitch"]
        lines += ["", f"stage {k + 1}: {driver}, {stage['cutter']} {stage['trace']} teeth"]
        grams = [gear["mass"] * 1000 for name in stage["gears"] for gear in report["gears"] if gear["name"] == name]
        masses = ", ".join(
            f"{format_with_unit(mass, 'g')} {role}" for mass, role in zip(grams, ("driver", "mate"), strict=True)
        )
        lines += [_format_row(label, text) for label, text in (*stage_rows(stage), ("mass", masses))]
    for sheet in report.get("sheets", ()):
        parts = (f"{name} × {count}" if count > 1 else name for name, count in Counter(sheet["parts"]).items())
        lines += ["", _format_row(sheet["file"], ", ".join(parts))]
    if len(plates := report.get("print_plates", ())) > 1:
        lines += ["", *(_format_row(plate["file"], ", ".join(plate["parts"])) for plate in plates)]
    for kit in report.get("kits", ()):
        items = (f"{entry['item']}: {entry['count']}" for entry in kit["hardware"])
        lines += ["", *(_format_row("" if k else f"to buy ({kit['stand']})", item) for k, item in enumerate(items))]
    for group in report.get("in_mesh", ()):
        lines += [
            "",
            _format_row("printed in mesh", f"{', '.join(group['gears'])}, at least {group['clearance']:.3f} mm apart"),
        ]
    if len(report["stages"]) > 1 and not carrier:
        unit = " radians per mm" if "rack" in report["stages"][-1] else ""
        lines += ["", f"overall ratio {format_range(report['ratio'], '.5g')}{unit}"]
    return "\n".join(lines)
