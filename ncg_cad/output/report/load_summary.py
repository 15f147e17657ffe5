"""The summary's rows about the load: what was rated, what it does to each part, and what was left out."""

from collections.abc import Iterator
from typing import Any

from ncg_cad.base.formatting import format_number, format_range_with_unit, format_with_unit
from ncg_cad.base.numeric import round_down

from .rows import Row, format_per_gear

_LOAD_LOCATION_TEXTS = {
    "torque": "at the input",
    "output_torque": "at the output",
    "force": "against the motion",
    "tool_torque": "against the rocker's swing",
}
_STROKE_TEXTS = {
    "always": "",
    "working": ", on the working stroke",
    "steady": ", in the steady part",
    "one-way": ", on the working stroke, and with it on the return",
}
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


def _format_safety_factor(safety_factor: float) -> str:
    """Rounded down, so that a part which fails is never shown with 1.00."""
    return f"{int(100 * safety_factor + 1e-6) / 100:.2f}"


def describe_governing_part(data: dict[str, Any]) -> str:
    governing = data["governing"]
    required = data["load"]["safety"]
    part = _PART_TEXTS[governing["cause"]].format(**governing) + ", of the parts that were judged" * (
        not data["largest_load"]
    )
    if governing["cause"] == "heat":
        return f"{part}, which is too high for its material"
    return f"{part}, with a safety factor of {_format_safety_factor(governing['safety_factor'])} where {required:g} is required"


def load_rows(data: dict[str, Any]) -> Iterator[Row]:
    yield from _applied_load_rows(data["load"])
    yield "motor's torque", f"{format_range_with_unit(data['input_torque'], 'N·m')}, without friction"
    loss = f", and {format_with_unit(data['friction_loss'], 'W', 3)} are lost" if data["friction_loss"] else ""
    yield "efficiency", f"{100 * data['efficiency']:.1f} % in the teeth{loss}"
    forces = data["shaft_forces"].items()
    yield "force on the shafts", ", ".join(f"{format_with_unit(force, 'N')} {name}" for name, force in forces)
    if (speed := data["rattle_speed"]) is not None:
        yield (
            "flanks rattle",
            f"from {format_number(speed)} rev/min" if speed else "at any speed, where the load falls to zero",
        )
    if life := data["life"]:
        yield "life", _describe_life(life)
    if (largest := data["largest_load"]) and largest["times"]:
        value = format_with_unit(round_down(largest["value"]), data["load"]["unit"])
        yield (
            "largest that lasts",
            f"{largest['key']} of {value}, or {format_number(round_down(largest['times']))} times this",
        )
    elif largest:
        yield "largest that lasts", "none at this speed and temperature"
    for name, material in data["materials"].items():
        yield name, material["source"] + " (rough)" * material["rough"]
    if any(any(stage["shaft_stress"]) for stage in data["stages"]):
        yield (
            "yield strength",
            "{} MPa for keys, {} MPa for shafts".format(
                *(format_number(data["load"][key]) for key in ("key_yield", "shaft_yield"))
            ),
        )
    yield "not rated", _describe_unrated_parts(data)


def _applied_load_rows(load: dict[str, Any]) -> Iterator[Row]:
    peak, mean = (format_with_unit(load[figure], load["unit"]) for figure in ("peak", "mean"))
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
    hours = f"{float('{:.2g}'.format(life['hours'])):,.10g} h"
    if not life["fails"]:
        return f"over {hours}, where the data end"
    failure = _FAILURE_TEXTS[life["cause"]].format(**life)
    return f"{hours}, until {failure}" if life["hours"] > 0.01 else f"none: {failure} at once"


def _describe_unrated_parts(data: dict[str, Any]) -> str:
    if not any(gear["bore"] for gear in data["gears"]):
        return "shafts and keys, since no bore is given; and bearings"
    has_plain_bore = any(
        stress and not pressure
        for stage in data["stages"]
        for stress, pressure in zip(stage["shaft_stress"], stage["key_pressure"], strict=False)
    )
    return (
        "bearings; the shafts in bending and fatigue, and where a gear has no bore"
        + "; the grip of a round bore or a set screw" * has_plain_bore
    )


def stress_rows(stage: dict[str, Any]) -> Iterator[Row]:
    yield "tooth force", format_range_with_unit(stage["tooth_force"], "N")
    if stage["axial_force"][1]:
        yield "axial force", format_range_with_unit(stage["axial_force"], "N")
    if "planets" in stage:
        yield "force on a planet", f"up to {format_with_unit(stage['shaft_force'], 'N')}"
    yield "bending stress", _format_stresses(stage["bending_stress"]) + " by ISO 6336"
    yield "Lewis stress", _format_stresses(stage["lewis_stress"])
    if stage["root_stress"]:
        yield "root stress (FE)", _format_stresses(stage["root_stress"])
    yield (
        "body stress",
        _format_stresses(stage["body_stress"]) + f" by {' and '.join(dict.fromkeys(stage['body_method']))}",
    )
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
    if loaded := stage.get("loaded_contact"):
        shares = ", ".join(f"{100 * share:.0f} % on tooth {tooth}" for tooth, share in loaded["shares"])
        yield f"loaded at {loaded['angle']:g}°", f"{shares}; peak {format_number(loaded['peak_pressure'])} MPa"


def _format_stresses(values: list[float]) -> str:
    return format_per_gear([float(format_number(value)) if value else None for value in values], " MPa", ".10g")
