"""The summary's rows about the load: what was rated, what it does to each part, and what was left out."""

from collections.abc import Iterator
from typing import Any

from ncg_cad.base.formatting import format_number, format_range_with_unit, format_with_unit
from ncg_cad.base.numeric import round_down

from .rows import Row, format_per_gear

# Where the load acts, for each key that can give it.
_LOAD_LOCATION_TEXTS = {
    "torque": "at the input",
    "output_torque": "at the output",
    "force": "against the motion",
    "tool_torque": "against the rocker's swing",
}
# When the load acts, for each value of its key `acts`.
_STROKE_TEXTS = {
    "always": "",
    "working": ", on the working stroke",
    "steady": ", in the steady part",
    "one-way": ", which resists the working stroke and drives the return stroke",
}
# For each failure mode, the part that it concerns, and then what happens to that part.
_PART_TEXTS = {
    "root": "the tooth roots of {gear}",
    "flank": "the flanks of {gear}",
    "heat": "the temperature of {gear}",
    "body": "the body of {gear}",
    "key": "the key or flats of {gear}",
    "shaft": "the shaft of {gear}",
}
_FAILURE_TEXTS = {
    "root": "tooth {tooth} of {gear} breaks at its root",
    "flank": "tooth {tooth} of {gear} pits",
    "heat": "{gear} softens",
    "body": "the body of {gear} gives way",
    "key": "the key or flats of {gear} give way",
    "shaft": "the shaft of {gear} yields",
}
# How a body's stress was found, for each value of the report's `body_method`.
_METHOD_TEXTS = {"elements": "finite elements", "formulas": "formulas"}


def _format_safety_factor(safety_factor: float) -> str:
    """Return a safety factor with two decimals. It is rounded down, so that a part which fails never shows 1.00."""
    return f"{int(100 * safety_factor + 1e-6) / 100:.2f}"


def describe_governing_part(report: dict[str, Any]) -> str:
    """Return the words that name the part with the smallest safety factor, and compare that with the required one."""
    governing = report["governing"]
    required = report["load"]["safety"]
    part = _PART_TEXTS[governing["cause"]].format(**governing)
    if not report["largest_load"]:  # The report has none if the teeth of some gear could not be judged.
        part += ", of the parts that were judged"
    if governing["cause"] == "heat":
        return f"{part}, which is too high for its material"
    return (
        f"{part}, with a safety factor of {_format_safety_factor(governing['safety_factor'])} "
        f"where {format_number(required, 6)} is required"
    )


def load_rows(report: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows about the load on the whole train: its size, the motor's torque, the life and the materials."""
    yield from _applied_load_rows(report["load"])
    yield "motor's torque", f"{format_range_with_unit(report['input_torque'], 'N·m')}, without friction"
    loss = f", which lose {format_with_unit(report['friction_loss'], 'W', 3)}" if report["friction_loss"] else ""
    yield "efficiency", f"{100 * report['efficiency']:.1f} % in the teeth{loss}"
    forces = report["shaft_forces"].items()
    yield "force on the shafts", ", ".join(f"{format_with_unit(force, 'N')} on {name}" for name, force in forces)
    if (speed := report["rattle_speed"]) is not None:
        yield (
            "flanks rattle",
            f"from an input speed of {format_number(speed)} rev/min"
            if speed
            else "at any speed, where the load falls to zero",
        )
    if life := report["life"]:
        yield "life", _describe_life(life)
    if (largest_load := report["largest_load"]) and largest_load["times"]:
        value = format_with_unit(round_down(largest_load["value"]), report["load"]["unit"])
        load_factor = format_number(round_down(largest_load["times"]))
        yield "largest safe load", f"{largest_load['key']} of {value}, which is {load_factor} times the present load"
    elif largest_load:
        yield "largest safe load", "none at this speed and temperature"
    for name, material in report["materials"].items():
        yield name, material["source"] + (" (a rough estimate)" if material["rough"] else "")
    if any(any(stage["shaft_stress"]) for stage in report["stages"]):
        yield (
            "yield strength",
            "{} MPa for keys, {} MPa for shafts".format(
                *(format_number(report["load"][key]) for key in ("key_yield", "shaft_yield"))
            ),
        )
    yield "not rated", _describe_unrated_parts(report)


def _applied_load_rows(load: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows that say how the load was understood, from the report's `load`."""
    peak, mean = (format_with_unit(load[key], load["unit"]) for key in ("peak", "mean"))
    # Only a load that varies has an origin, from which its angle or position counts.
    size = f"a peak of {peak} and a mean of {mean}" if load["origin"] else peak
    period = f", repeating every {format_number(load['period'], 6)}°" if load["period"] and load["origin"] else ""
    speed = f", with the input at {format_number(load['speed'])} rev/min" if load["speed"] else ""
    hours = f" for {format_number(load['hours'])} h" if load["hours"] else ""
    yield "rated for", f"{size} {_LOAD_LOCATION_TEXTS[load['key']]}{_STROKE_TEXTS[load['acts']]}{period}{speed}{hours}"
    if load["source"] != peak:
        yield "read from", load["source"]
    if load["origin"]:
        yield "counted from", load["origin"]


def _describe_life(life: dict[str, Any]) -> str:
    """Return the report's `life` in words: its hours, rounded down to two digits, and what fails then."""
    rounded_hours = round_down(life["hours"], 2) if life["hours"] else 0.0
    # Spaces mark the thousands, since a comma could not be typed back without being taken for a decimal one.
    hours = f"{rounded_hours:,.0f} h".replace(",", " ") if rounded_hours >= 1e5 else f"{format_number(rounded_hours)} h"
    if not life["fails"]:
        return f"over {hours}, which is as far as the fatigue data reach"
    failure = _FAILURE_TEXTS[life["cause"]].format(**life)
    return f"{hours}, until {failure}" if life["hours"] > 0.01 else f"none: {failure} at once"


def _describe_unrated_parts(report: dict[str, Any]) -> str:
    """Return the list of the parts and the failure modes that the rating does not cover."""
    if not any(gear["bore"] for gear in report["gears"]):
        return "shafts and keys, since no bore is given; and bearings"
    # A gear whose shaft carries torque, but which has no key or flat, must be held by a fit or a set screw.
    has_plain_bore = any(
        shaft_stress and not key_pressure
        for stage in report["stages"]
        for shaft_stress, key_pressure in zip(stage["shaft_stress"], stage["key_pressure"], strict=False)
    )
    unrated = "bearings; bending and fatigue of the shafts"
    if not all(gear["bore"] for gear in report["gears"]):
        unrated += "; the shaft of any gear that has no bore"
    return f"{unrated}; the grip of a round bore or a set screw" if has_plain_bore else unrated


def stress_rows(stage: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows about one rated stage of the report: its forces, stresses, temperatures and safety factors."""
    yield "tooth force", format_range_with_unit(stage["tooth_force"], "N")
    if stage["axial_force"][1]:
        yield "axial force", format_range_with_unit(stage["axial_force"], "N")
    if "planets" in stage:
        yield "force on a planet", f"up to {format_with_unit(stage['shaft_force'], 'N')}"
    yield "bending stress", _format_stresses(stage["bending_stress"]) + " by ISO 6336"
    yield "Lewis stress", _format_stresses(stage["lewis_stress"])
    if stage["root_stress"]:
        yield "root stress (FE)", _format_stresses(stage["root_stress"])
    methods = " and ".join(_METHOD_TEXTS[method] for method in dict.fromkeys(stage["body_method"]))
    yield "body stress", _format_stresses(stage["body_stress"]) + f" by {methods}"
    if any(stage["key_pressure"]):
        yield "pressure on the key", _format_stresses(stage["key_pressure"])
    if any(stage["shaft_stress"]):
        yield "torsion in the shaft", _format_stresses(stage["shaft_stress"])
    if any(stage["temperature"]):
        yield "root's temperature", format_per_gear(stage["temperature"], " °C", ".0f")
        yield "flank's temperature", format_per_gear(stage["flank_temperature"], " °C", ".0f")
    rated, peak = (format_number(stage[key]) for key in ("contact_stress", "contact_stress_peak"))
    yield "pitting stress", _format_stresses(stage["pitting_stress"]) + " by ISO 6336"
    yield "contact stress", f"{rated} MPa by AGMA, and {peak} MPa at its peak"
    if stage["safety_factor"]:
        yield (
            "safety factor",
            ", ".join(f"{_format_safety_factor(factor)} {kind}" for kind, factor in stage["safety_factor"].items()),
        )
    yield "suggested tip relief", f"{format_number(stage['suggested_tip_relief'], 2)} mm"
    if contact := stage.get("loaded_contact"):
        load_sharing = ", ".join(f"{100 * fraction:.0f} % on tooth {tooth}" for tooth, fraction in contact["shares"])
        yield (
            f"loaded at {format_number(contact['angle'], 6)}°",
            f"{load_sharing}; the peak pressure is {format_number(contact['peak_pressure'])} MPa",
        )


def _format_stresses(stresses: list[float]) -> str:
    """Return each gear's stress in MPa, to four significant digits. A stress of 0 is written as "none"."""
    return format_per_gear([stress or None for stress in stresses], " MPa")
