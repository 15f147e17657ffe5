"""The report as a short text for an engineer."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ncg_cad.base.formatting import format_number, format_with_unit
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE
from ncg_cad.tasks.task import TASK_KINDS, Task
from ncg_cad.teeth.check.mesh import CONTACT_LOSS_TOLERANCES

from .load_summary import describe_governing_part, load_rows, stress_rows
from .rows import Row, format_per_gear, format_range

STRENGTH_UNRATED_SUFFIX = ", but its strength was not judged"


def failures(data: dict[str, Any]) -> list[str]:
    """What keeps a design that runs without collision from doing its work."""
    found, stages = [], data["stages"]
    if any(stage["standoff"] > CONTACT_LOSS_TOLERANCES * stage["tolerance"] for stage in stages):
        found.append("LOSES DRIVE CONTACT")
    elif any(stage["contact_ratio"][0] + _effective_overlap_ratio(stage) < 1 for stage in stages):
        found.append("HAS A CONTACT RATIO UNDER 1")
    if _has_finding(data, "task-missed", "path-missed"):
        found.append("MISSES ITS TASK")
    if _has_finding(data, "overload", "too-hot"):
        found.append("IS OVERLOADED")
    return found


def _has_finding(data: dict[str, Any], *codes: str) -> bool:
    return any(finding["code"] in codes for finding in data["findings"])


def is_strength_unrated(data: dict[str, Any]) -> bool:
    """Whether it has a load, and nothing is known of whether it bears that."""
    return _has_finding(data, "strength-not-judged", "load-not-rated")


def _effective_overlap_ratio(stage: dict[str, Any]) -> float:
    return 0.0 if stage["trace"] == "arc" else stage["overlap_ratio"]


def verdict(data: dict[str, Any]) -> str:
    count, failed = len(data["warnings"]), failures(data)
    state = f"runs without collision, but {' and '.join(failed)}" if failed else "meshes"
    state += STRENGTH_UNRATED_SUFFIX * (is_strength_unrated(data) and not failed)
    return state + (f", with {count} warning{'s' * (count > 1)}" if count else "")


def _reading_rows(stage: dict[str, Any]) -> Iterator[Row]:
    read = stage["read"]
    yield "read", f"{read['source']}: {read['found']}"
    if read["size"]:
        scaled = f", then scaled by {read['scale']:.5g}" if abs(read["scale"] - 1) > 1e-9 else ""
        yield "its size", "{:.5g} × {:.5g} mm".format(*read["size"]) + scaled
    if read["unit"]:
        yield "its unit", f"{read['unit']}, {read['unit_reason']}"
    yield "passed over", ", ".join(read["passed_over"]) or "nothing"
    if read["mended"]:
        yield "mended", ", ".join(read["mended"])
    if stage["pivot"]:
        yield "pivot", "[{:g}, {:g}] in the drawing".format(*(round(value, 3) + 0.0 for value in stage["pivot"]))
    if found := stage.get("existing"):
        yield "turned by", f"{found['turned']:.3f}° from the drawing, to put a tooth space on +X"
        yield "found cutter", "addendum {addendum:.4g}, dedendum {dedendum:.4g}, shift {shift:.4g}".format(**found)
        yield (
            "drawn flanks",
            f"within {found['deviation']:.4f} mm; the mate cuts {found['interference']:.4f} mm into the drawing",
        )
    if stage["likeness"] is not None:
        yield "likeness", f"{stage['likeness']:.3f}"


def _mechanism_rows(stage: dict[str, Any]) -> Iterator[Row]:
    driver, mate = stage["teeth"]
    twins = " (the same outline on both)" if stage["same_teeth"] else ""
    module = f"module {stage['module']:.6g} mm{twins}"
    if rack := stage.get("rack"):
        yield "teeth", f"{driver}, and {mate} on the rack, {module}"
        yield "travel", f"{rack['travel']:.4f} mm, at {format_range(rack['speed'])} mm per radian"
        yield "rack", f"{rack['length']:.2f} mm long, with its back {rack['back']:.4f} mm from the shaft"
        return
    if planets := stage.get("planets"):
        yield "teeth", f"{driver} sun, {planets['teeth']} planet, {mate} ring, {module}"
        yield (
            "planets",
            f"{planets['count']}, with their axes {format_range(planets['distance'], '.4f')} mm from the sun's",
        )
        if stage["displacement"]:
            yield "sun's eccentricity", f"{planets['eccentricity']:.6f}"
            yield "displacement", f"{stage['displacement'] / 1000:.4g} cm³ per turn of the sun"
    else:
        yield "centre distance", f"{stage['center_distance']:.4f} mm"
        yield "pitches" if "step" in stage else "teeth", f"{driver} : {mate}, {module}"
    yield "ratio", format_range(stage["ratio"]) + (" (sun to the planets' orbit)" if planets else "")
    if step := stage.get("step"):
        for own in step["each"]:
            where = f"at {own['angle']:.4g}° " * (len(step["each"]) > 1)
            how = f"run the driver {step['run']}" if own["pushed"] else "the mate must coast across"
            yield "step", where + "the speed jumps from {:.4g} to {:.4g}; ".format(*own["speed"]) + how


def describe_distance_tolerance(stage: dict[str, Any]) -> str:
    (closer, farther) = stage["distance_tolerance"]
    errors = stage["distance_error"]
    text = f"{closer:.3f} mm closer or {farther:.3f} mm farther"
    unit = " mm" if "rack" in stage else "°"
    return text + (
        f", which adds {errors[0]:.3f}{unit} or {errors[1]:.3f}{unit} of motion error" if max(errors) > 2e-3 else ""
    )


def stage_rows(stage: dict[str, Any]) -> Iterator[Row]:
    if stage["read"]:
        yield from _reading_rows(stage)
    yield from _mechanism_rows(stage)
    if stage["pitch"] == "solved" and round(stage["phase"], 4):
        yield "phase", f"{stage['phase']:.4f}°, as solved"
    if any(angles := stage["pressure_angle"]):
        yield "pressure angle", f"{angles[0]:.4g}° drive, {angles[1]:.4g}° coast"
    if working := stage.get("working_pressure_angle"):
        yield (
            "shifts",
            f"{format_per_gear(stage['shift'])}; working pressure angle {format_range(sorted(working), '.5f')}°",
        )
    overlap = f", overlap {stage['overlap_ratio']:.2f}" if stage["overlap_ratio"] else ""
    yield "contact ratio", format_range(stage["contact_ratio"], ".2f") + overlap
    yield "penetration", f"{stage['penetration']:.4f} mm (tolerance {stage['tolerance']:g})"
    yield "backlash", f"{format_range(stage['backlash'], '.3f')} mm"
    yield "transmission error", f"{stage['transmission_error']:.4f}{' mm' if 'rack' in stage else '°'}"
    if stage["distance_tolerance"]:
        yield "shafts may be", describe_distance_tolerance(stage)
    flanks = stage["undercut"]
    found = f"{len(flanks)} flanks, up to {max(flank['depth'] for flank in flanks):.3g} mm deep" if flanks else "none"
    limits = [value for value in stage["largest_module"] if value is not None]
    yield "undercut", found + (f" (classic estimate: none up to module {min(limits):.4g})" if limits else "")
    if stage["curve_moved"] > stage["tolerance"]:
        yield "curve moved", f"{stage['curve_moved']:.3g} mm from what was given"
    if "sliding" in stage:
        yield "specific sliding", format_per_gear(stage["sliding"])
    if "contact_ellipse" in stage:
        yield "contact ellipse", "{:.4g} × {:.4g} mm (semi-axes)".format(*stage["contact_ellipse"])
    if "lewis_stress" in stage:
        yield from stress_rows(stage)
    if "deviation" in stage:
        yield (
            "deviation of the cut",
            f"{format_per_gear([value and 1000 * value for value in stage['deviation']], ' µm', '.2f')}",
        )


def task_rows(task: dict[str, Any]) -> Iterator[Row]:
    """Each figure beside that of round gears. Speeds are per radian of the input."""
    length = " mm" if task["unit"] == "mm" else ""
    if read := task["read"]:
        yield "read", f"{read['source']}: {read['found']}"
        if read["size"]:
            yield "its size", "{:.5g} × {:.5g} mm".format(*read["size"]) + f"; in {read['unit']}, {read['unit_reason']}"
    yield "error", f"{task['error']:.4f}{length or '°'}"
    kind = TASK_KINDS.get(task["kind"], Task)
    for key, unit in ((key, unit) for key, unit in kind.report_units.items() if key in task):
        solved, of_round = (_format_task_value(figures[key]) for figures in (task, task["plain"]))
        yield key.replace("_", " "), solved + unit + f" (with round gears {of_round})" * (solved != of_round)
    if "tool_angle" in task:
        yield f"fix the {kind.fixed_part} at", f"{task['tool_angle']:.3f}° on the last gear"


def _format_task_value(figure: str | float | list[float]) -> str:
    return figure if isinstance(figure, str) else format_range((np.resize(figure, 2).round(6) + 0).tolist())


def carrier_rows(carrier: dict[str, Any]) -> Iterator[Row]:
    copies = f", and {carrier['count']} copies of the train" * (carrier["count"] > 1)
    place = (
        f"{carrier['radius']:.4f} mm from the first"
        if carrier["radius"] > COAXIAL_TOLERANCE
        else "in line with the first"
    )
    yield "last shaft", place + copies
    turns = carrier["turns"]
    swing = f"swings by {carrier['swing']:.4f}°"
    way = f"{abs(turns):.5g} {'clockwise' if turns > 0 else 'anticlockwise'} in a turn of the carrier"
    yield "it turns", f"{way}, and {swing} about that" if turns else f"not at all in the long run, and {swing}"
    yield "its speed", f"{format_range(carrier['speed'])} times the carrier's"
    if path := carrier["path"]:
        yield "arm", f"{carrier['arm']:.4f} mm, pointing to {carrier['arm_angle']:.4f}° at an input angle of 0"
        yield "tip's path", "{:.6g} × {:.6g} mm, {:.6g} mm long, ".format(*path["size"], path["length"]) + path["runs"]
        yield "tip's speed", f"{format_range(path['speed'])} mm/rad"
    if held := carrier.get("holding_torque"):
        yield "gear1 is held with", f"{format_range(held)} N·m"


def overview_rows(data: dict[str, Any]) -> Iterator[Row]:
    """What a reader wants first, after the verdict."""
    if data.get("governing"):
        yield "governed by", describe_governing_part(data)
    yield "size", "{} × {} × {} mm, as swept".format(*map(format_number, data["size"]))
    yield "mass", format_with_unit(1000 * data["mass"], "g")


def warning_lines(warnings: Sequence[str]) -> list[str]:
    return [
        textwrap.fill(_printable(text), 100, initial_indent="warning: ", subsequent_indent="  ") for text in warnings
    ]


def _format_row(label: str, text: str) -> str:
    return textwrap.fill(_printable(text), 100, initial_indent=f"  {label:<20} ", subsequent_indent=23 * " ")


def _printable(text: str) -> str:
    """Names come from users' files, and must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() else " " for c in text)


def headline(data: dict[str, Any]) -> str:
    return f"{_printable(data['name'])}: {verdict(data)}"


def summary(data: dict[str, Any]) -> str:
    lines = [headline(data), *(_format_row(label, text) for label, text in overview_rows(data))]
    lines += warning_lines(data["warnings"])
    if task := data.get("task"):
        lines += ["", f"task: {task['kind']}", *(_format_row(label, text) for label, text in task_rows(task))]
    if carrier := data.get("carrier"):
        lines += ["", "carrier", *(_format_row(label, text) for label, text in carrier_rows(carrier))]
    if "input_torque" in data:
        lines += ["", "load", *(_format_row(label, text) for label, text in load_rows(data))]
    for k, stage in enumerate(data["stages"]):
        driver = f"driven by {stage['driven_by']}" if stage["driven_by"] else stage["pitch"]
        lines += ["", f"stage {k + 1}: {driver}, {stage['cutter']} {stage['trace']} teeth"]
        grams = [gear["mass"] * 1000 for name in stage["gears"] for gear in data["gears"] if gear["name"] == name]
        masses = ", ".join(
            f"{format_with_unit(mass, 'g')} {role}" for mass, role in zip(grams, ("driver", "mate"), strict=True)
        )
        lines += [_format_row(label, text) for label, text in (*stage_rows(stage), ("mass", masses))]
    for sheet in data.get("sheets", ()):
        parts = (name + f" × {count}" * (count > 1) for name, count in Counter(sheet["parts"]).items())
        lines += ["", _format_row(sheet["file"], ", ".join(parts))]
    for group in data.get("in_mesh", ()):
        lines += [
            "",
            _format_row("printed in mesh", f"{', '.join(group['gears'])}, at least {group['clearance']:.3f} mm apart"),
        ]
    if len(data["stages"]) > 1 and not carrier:
        unit = " radians per mm" if "rack" in data["stages"][-1] else ""
        lines += ["", f"overall ratio {format_range(data['ratio'], '.5g')}{unit}"]
    return "\n".join(lines)
