"""The findings of a strength rating: parts that are too weak or too hot, doubtful inputs, and what was not judged."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number, format_with_unit
from ncg_cad.base.numeric import round_down, round_up

from .formulas.body_beams import BodyBeamModel
from .life.allowables import LoadedGear
from .life.checks import MIN_LOAD_FACTOR, SAFETY_FACTOR_KEYS, StrengthCheck
from .life.connections import YieldCheck
from .life.friction import HeatCheck
from .rating import Rating
from .remedies import strength_remedies

WEAKNESS_CODES = ("overload", "too-hot", "slim-margin")  # the findings whose remedies come from `strength_remedies`
_MAX_PEAK_PRESSURE_RATIO = 1.25  # on ordinary teeth, the peak pressure is within this many times the rated pressure
# The fraction of the largest bearable load that is recommended. That load is scaled from the present one, and may be
# 0.5 % off where inertia counts.
_RECOMMENDED_LOAD_FRACTION = 0.99
_MAX_PLAUSIBLE_STRESS = 10_000  # MPa; this is far above any real allowable stress
_SOFT_PLASTIC_MODULUS = 1500  # MPa; the Young's modulus of a soft plastic
_MIN_TIP_RELIEF = 0.002  # mm; a smaller relief cannot be made


def load_findings(rating: Rating) -> Iterator[Finding]:
    """Yield all findings of a rating: doubts about the load, then each stage's faults, then what was not judged.

    The findings carry remedies, which have not been tried yet.
    """
    machine = rating.machine
    yield from rating.applied_load.findings()
    yield from _implausible_value_findings(rating)
    for stage_index, meshes in enumerate(machine.group_by_stage(rating.meshes)):
        mesh_findings_by_code = {finding.code: finding for stresses in meshes for finding in stresses.findings}
        weaknesses = list(_weakness_findings(rating, stage_index))
        remedies = strength_remedies(rating, stage_index) if weaknesses else []
        for finding in (
            *(replace(weakness, remedies=remedies) for weakness in weaknesses),
            *_pressure_peak_findings(rating, stage_index),
            *mesh_findings_by_code.values(),
        ):
            yield replace(finding, stage=stage_index + 1)
    yield from _unknown_limit_findings(rating)


def _join_gear_names(gears: Iterable[LoadedGear]) -> str:
    """Return words such as "gear1, gear2 and gear3"."""
    *others, last = (loaded_gear.gear.name for loaded_gear in gears)
    return f"{', '.join(others)} and {last}" if others else last


def _implausible_value_findings(rating: Rating) -> Iterator[Finding]:
    """Yield findings for values that were probably given in another unit than MPa, and would make weak gears pass.

    Those are an allowable stress that is far too high, and a Young's modulus that is far too low.
    """
    load = rating.load
    for key in ("allowable_bending", "allowable_contact"):
        if (stress := getattr(load, key) or 0.0) > _MAX_PLAUSIBLE_STRESS:
            yield Finding.from_facts(
                "load-implausible", key=key, value=format_number(stress), usual="what any gear's material bears"
            )
    for loaded_mesh, _ in rating.loaded_sides:
        for gear_index, material in enumerate(loaded_mesh.materials):
            modulus = loaded_mesh.load.material(gear_index)[0]
            usual_modulus = material.youngs_modulus if material else _SOFT_PLASTIC_MODULUS
            if modulus < usual_modulus / 5:
                usual_text = (
                    f"the {format_number(usual_modulus)} MPa of the gear's material"
                    if material
                    else "that of any gear's material"
                )
                yield Finding.from_facts(
                    "load-implausible", key="youngs_modulus", value=format_number(modulus), usual=usual_text
                )
                return


def _unknown_limit_findings(rating: Rating) -> Iterator[Finding]:
    """Yield findings for gears whose strength, heating or flanks were not judged, or whose limits are only rough."""
    judged = {(check.gear, check.failure_mode) for check in rating.checks}
    if unjudged := [loaded_gear for loaded_gear in rating.gears if (loaded_gear.gear, "root") not in judged]:
        yield Finding.from_facts("strength-not-judged", names=_join_gear_names(unjudged))
    plastic_gears = [gear for gear in rating.gears if gear.material and gear.material.max_temperature]
    if plastic_gears and not rating.load.speed:
        yield Finding.from_facts("heat-not-judged", names=_join_gear_names(plastic_gears))
    gears_by_material: dict[str | None, list[LoadedGear]] = {}
    for loaded_gear in rating.gears:
        if loaded_gear not in unjudged:
            material_name = rating.machine.options.material_name(loaded_gear.gear.part.body)
            gears_by_material.setdefault(material_name, []).append(loaded_gear)
    for material_name, gears in gears_by_material.items():
        material = gears[0].material
        if material and material.method == "rough" and not rating.load.allowable_bending:
            yield Finding.from_facts("rough-material", material=material_name, source=material.source)
        if (gears[0].gear, "flank") not in judged:
            if not material:
                reason = "neither a material nor load.allowable_contact is given"
            elif material.flank_sn_curve:
                reason = f"no limit is known for {material_name} without oil"
            else:
                reason = f"no limit is known for {material_name}"
            yield Finding.from_facts("flanks-not-judged", names=_join_gear_names(gears), reason=reason)


def _weakness_findings(rating: Rating, stage_index: int) -> Iterator[Finding]:
    """Yield a finding for a stage's most overheated gear, and for its weakest part of each kind that is too weak.

    The kinds are those of the report's `safety_factor`, and the gravest finding comes first. The teeth and the body of
    a gear that is too hot are passed over, since their strength is not known.
    """
    checks = rating.stage_checks(stage_index)
    required_safety_factor = rating.load.safety
    failed_heat_checks = [check for check in checks if isinstance(check, HeatCheck) and not check.passes()]
    if failed_heat_checks:
        yield _too_hot_finding(
            rating, max(failed_heat_checks, key=lambda check: check.shortfall(required_safety_factor))
        )
    hot_gears = {check.gear for check in failed_heat_checks}
    reported_kinds = set()
    for check in checks:  # the weakest comes first
        kind = SAFETY_FACTOR_KEYS[check.failure_mode]
        safety_factor = check.safety_factor
        if (
            kind in reported_kinds
            or safety_factor >= rating.target_safety_factor(check)
            or (check.gear in hot_gears and not isinstance(check, YieldCheck))
        ):
            continue
        reported_kinds.add(kind)
        if safety_factor < required_safety_factor:
            yield _overload_finding(rating, check)
        else:  # the part has what the user requires, but less than VDI 2736 asks for
            facts = {
                "kind": kind,
                "name": check.gear.name,
                "factor": round_down(safety_factor),
                "asked": rating.target_safety_factor(check),
            }
            yield Finding("slim-margin", facts, gear=check.gear.number)


def _too_hot_finding(rating: Rating, check: HeatCheck) -> Finding:
    """Return the finding for a plastic gear that runs too hot to bear load."""
    loaded_gear = rating.loaded_gear(check)
    facts = {
        "name": check.gear.name,
        "material": rating.machine.options.material_name(check.gear.part.body),
        "flank": loaded_gear.temperature("flank"),
        "root": loaded_gear.temperature("root"),
        "hottest": check.max_temperature,
        "relief": "cool the gear"
        if check.ambient < check.max_temperature
        else "cool the air round the gear, since load.temperature is too high even without friction",
    }
    return Finding("too-hot", facts, gear=check.gear.number)


def _overload_finding(rating: Rating, check: StrengthCheck) -> Finding:
    """Return the finding for a check of stress whose safety factor is below the required one."""
    name, tooth = check.gear.name, check.worst_tooth
    stress_descriptions = {
        "root": f"the bending stress at tooth {tooth} of {name}",
        "body": f"the stress in the rim, spokes or hub of {name}",
        "flank": f"the contact stress on tooth {tooth} of {name}",
        "key": f"the pressure on the {'key' if check.gear.part.body.bore_shape == 'keyed' else 'flats'} of {name}",
        "shaft": f"the shear stress in the {format_number(check.gear.part.body.bore or 0, 6)} mm shaft of {name}",
    }
    stress_value = f", {format_number(check.stress)} MPa," if isinstance(check, YieldCheck) else ""
    facts = {
        "part": stress_descriptions[check.failure_mode] + stress_value,
        "limit": _describe_limit(rating, check),
        "factor": round_down(check.safety_factor, 2 if check.safety_factor < 1 else 3),
        "required": rating.load.safety,
        "is_estimate": check.failure_mode == "body" and _is_body_stress_estimated(rating.loaded_gear(check)),
        "relief": _describe_load_reduction(rating, check),
    }
    teeth = (tooth,) if tooth and check.failure_mode != "body" else ()
    return Finding("overload", facts, gear=check.gear.number, teeth=teeth)


def _describe_limit(rating: Rating, check: StrengthCheck) -> str:
    """Return words for the limit that a check compares its stress with, such as "what steel bears for 2000 h"."""
    gear_material = rating.machine.options.material_name(check.gear.part.body)
    hours = rating.load.hours
    if isinstance(check, YieldCheck):
        # The material of a key or a shaft is a name, or else a yield strength.
        material = gear_material if check.limit.part == "hub" else getattr(rating.load, f"{check.limit.part}_material")
        part = f"the {material} {check.limit.part}" if isinstance(material, str) else f"the {check.limit.part}"
        return f"the {format_number(check.limit.stress, 3)} MPa that {part} bears"
    if rating.loaded_gear(check).given_allowable_stress(check.failure_mode):
        return f"load.allowable_{SAFETY_FACTOR_KEYS[check.failure_mode]}"
    return f"what {gear_material} bears" + (f" for {format_number(hours)} h" if hours else "")


def _describe_load_reduction(rating: Rating, check: StrengthCheck) -> str:
    """Return words for the way out of an overload that leaves the gears as they are: less load, or less speed.

    Inertia is named as a cause only if the part would fail even with no load.
    """
    if not check.passes(MIN_LOAD_FACTOR, rating.load.safety):
        if check.passes_without_inertia(rating.load.safety):
            return "run the train slower, since inertia alone causes this overload"
        return "lighten the load and run the train slower, since the load and inertia would each cause an overload"
    if not (load_factor := rating.max_load_factor):
        return "lighten the load"
    max_load = format_with_unit(
        round_down(_RECOMMENDED_LOAD_FRACTION * load_factor * rating.applied_load.peak, 3), rating.load.unit
    )
    if rating.applied_load.is_varying:
        return f"lighten the load to a peak of {max_load}"
    return f"lighten the load to {max_load}"


def _is_body_stress_estimated(loaded_gear: LoadedGear) -> bool:
    """Return whether a gear's body stress rests on beam formulas, where finite elements would give a better value."""
    has_fem_solution = any(flanks.stresses.body_fields[flanks.gear_index] for flanks in loaded_gear.flanks)
    return not has_fem_solution and not BodyBeamModel(loaded_gear.gear.part).is_plain_solid


def _pressure_peak_findings(rating: Rating, stage_index: int) -> Iterator[Finding]:
    """Yield a finding if a stage's peak contact pressure is far above the rated one, and above what the flanks bear.

    Such a peak is where one gear's tip meets the other's flank near its root, so the remedy is tip relief. Cycloid
    teeth get no such finding, since their peak is on the pitch curve.
    """
    meshes = rating.machine.group_by_stage(rating.meshes)[stage_index]
    safety_factors = rating.safety_factors(stage_index)
    peak, rated = (
        max(float(pressures.max()) for mesh in meshes for pressures in getattr(mesh, name))
        for name in ("contact_stress_peak", "contact_stress")
    )
    if (
        peak > rated * max(_MAX_PEAK_PRESSURE_RATIO, safety_factors.get("contact", 0))
        and not rating.machine.stages[stage_index].gears[0].part.layout.rack.breakpoints
    ):
        min_relief = max(_MIN_TIP_RELIEF, *(mesh.deflection for mesh in meshes))
        reliefs = [round_up(factor * min_relief, 2) for factor in (1, 2)]
        remedies = [[{"driver.tip_relief": relief, "mate.tip_relief": relief} for relief in reliefs]]
        yield Finding.from_facts("pressure-peak", remedies, peak=peak, rated=rated)
