"""What a user must be told about a train under its load."""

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

WEAKNESS_CODES = ("overload", "too-hot", "slim-margin")  # the codes whose ideas are `remedies`
_MAX_PEAK_PRESSURE_RATIO = 1.25  # times the rated pressure; on ordinary teeth the peak is within this
_MAX_LOAD_MARGIN = 0.99  # of the largest load, which is scaled from this one and may be 0.5 % off where inertia counts
_MAX_PLAUSIBLE_STRESS, _SOFT_PLASTIC_MODULUS = (
    10_000,
    1500,
)  # MPa: far above any allowable stress; the Young's modulus of a soft plastic
_MIN_TIP_RELIEF = 0.002  # mm; less cannot be made


def load_findings(rating: Rating) -> Iterator[Finding]:
    machine = rating.machine
    yield from rating.applied_load.findings()
    yield from _implausible_value_findings(rating)
    for k, meshes in enumerate(machine.group_by_stage(rating.meshes)):
        of_meshes = {finding.code: finding for strength in meshes for finding in strength.findings}
        weaknesses = list(_weakness_findings(rating, k))
        ideas = strength_remedies(rating, k) if weaknesses else []
        for finding in (
            *(replace(weak, remedies=ideas) for weak in weaknesses),
            *_pressure_peak_findings(rating, k),
            *of_meshes.values(),
        ):
            yield replace(finding, stage=k + 1)
    yield from _unknown_limit_findings(rating)


def _join_gear_names(gears: Iterable[LoadedGear]) -> str:
    *others, last = (own.gear.name for own in gears)
    return f"{', '.join(others)} and {last}" if others else last


def _implausible_value_findings(rating: Rating) -> Iterator[Finding]:
    """Figures that were probably given in another unit than MPa, and that would make weak gears pass."""
    load = rating.load
    for key in ("allowable_bending", "allowable_contact"):
        if (stress := getattr(load, key) or 0.0) > _MAX_PLAUSIBLE_STRESS:
            yield Finding.from_facts(
                "load-implausible", key=key, value=format_number(stress), usual="what any gear's material bears"
            )
    for loading, _ in rating.loaded_sides:
        for k, material in enumerate(loading.materials):
            modulus = loading.load.material(k)[0]
            usual = material.youngs_modulus if material else _SOFT_PLASTIC_MODULUS
            if modulus < usual / 5:
                whose = f"its material's {format_number(usual)} MPa" if material else "that of any gear's material"
                yield Finding.from_facts(
                    "load-implausible", key="youngs_modulus", value=format_number(modulus), usual=whose
                )
                return


def _unknown_limit_findings(rating: Rating) -> Iterator[Finding]:
    judged = {(check.gear, check.failure_mode) for check in rating.checks}
    if unjudged := [own for own in rating.gears if (own.gear, "root") not in judged]:
        yield Finding.from_facts("strength-not-judged", names=_join_gear_names(unjudged))
    plastics = [loaded for loaded in rating.gears if loaded.material and loaded.material.max_temperature]
    if plastics and not rating.load.speed:
        yield Finding.from_facts("heat-not-judged", names=_join_gear_names(plastics))
    by_name: dict[str | None, list[LoadedGear]] = {}
    for own in (own for own in rating.gears if own not in unjudged):
        by_name.setdefault(rating.machine.options.material_name(own.gear.part.body), []).append(own)
    for name, gears in by_name.items():
        material = gears[0].material
        if material and material.method == "rough" and not rating.load.allowable_bending:
            yield Finding.from_facts("rough-material", material=name, source=material.source)
        if (gears[0].gear, "flank") not in judged:
            reason = f"no limit is known for {name}" + " that runs dry" * bool(material and material.flank_sn_curve)
            reason = reason if material else "neither a material nor load.allowable_contact is given"
            yield Finding.from_facts("flanks-not-judged", names=_join_gear_names(gears), reason=reason)


def _weakness_findings(rating: Rating, stage: int) -> Iterator[Finding]:
    """For each kind of safety factor, the weakest part that falls short of it. The gravest comes first.

    The stresses of a gear that is too hot are passed over, since its strength is not known.
    """
    checks = rating.stage_checks(stage)
    required = rating.load.safety
    too_hot = [check for check in checks if isinstance(check, HeatCheck) and not check.passes()]
    if too_hot:
        yield _too_hot_finding(rating, max(too_hot, key=lambda check: check.shortfall(required)))
    hot_gears = {check.gear for check in too_hot}
    told = set()
    for check in checks:
        kind = SAFETY_FACTOR_KEYS[check.failure_mode]
        factor = check.safety_factor
        if (
            kind in told
            or factor >= rating.target_safety_factor(check)
            or (check.gear in hot_gears and not isinstance(check, YieldCheck))
        ):
            continue
        told.add(kind)
        if factor < required:
            yield _overload_finding(rating, check)
        else:
            facts = {
                "kind": kind,
                "name": check.gear.name,
                "factor": round_down(factor),
                "asked": rating.target_safety_factor(check),
            }
            yield Finding("slim-margin", facts, gear=check.gear.number)


def _too_hot_finding(rating: Rating, check: HeatCheck) -> Finding:
    loaded = rating.loaded_gear(check)
    facts = {
        "name": check.gear.name,
        "material": rating.machine.options.material_name(check.gear.part.body),
        "flank": loaded.temperature("flank"),
        "root": loaded.temperature("root"),
        "hottest": check.max_temperature,
        "relief": "cool it"
        if check.ambient < check.max_temperature
        else "cool the air round it, which alone is too hot",
    }
    return Finding("too-hot", facts, gear=check.gear.number)


def _overload_finding(rating: Rating, check: StrengthCheck) -> Finding:
    name, tooth = check.gear.name, check.worst_tooth
    parts = {
        "root": f"the bending stress at tooth {tooth} of {name}",
        "body": f"the stress in the rim, spokes or hub of {name}",
        "flank": f"the contact stress on tooth {tooth} of {name}",
        "key": f"the pressure on the {'key' if check.gear.part.body.bore_shape == 'keyed' else 'flats'} of {name}",
        "shaft": f"the torsion in the {check.gear.part.body.bore or 0:g} mm shaft of {name}",
    }
    stress = f", {format_number(check.stress)} MPa," if isinstance(check, YieldCheck) else ""
    facts = {
        "part": parts[check.failure_mode] + stress,
        "limit": _describe_limit(rating, check),
        "factor": round_down(check.safety_factor, 2 if check.safety_factor < 1 else 3),
        "required": rating.load.safety,
        "is_estimate": check.failure_mode == "body" and _is_body_stress_estimated(rating.loaded_gear(check)),
        "relief": _describe_load_reduction(rating, check),
    }
    teeth = (tooth,) if tooth and check.failure_mode != "body" else ()
    return Finding("overload", facts, gear=check.gear.number, teeth=teeth)


def _describe_limit(rating: Rating, check: StrengthCheck) -> str:
    material = rating.machine.options.material_name(check.gear.part.body)
    hours = rating.load.hours
    if isinstance(check, YieldCheck):
        given = material if check.limit.part == "hub" else getattr(rating.load, f"{check.limit.part}_material")
        part = f"the {given} {check.limit.part}" if isinstance(given, str) else f"the {check.limit.part}"
        return f"the {check.limit.stress:.3g} MPa that {part} bears"
    if rating.loaded_gear(check).given_allowable_stress(check.failure_mode):
        return f"load.allowable_{SAFETY_FACTOR_KEYS[check.failure_mode]}"
    return f"what {material} bears" + (f" for {format_number(hours)} h" if hours else "")


def _describe_load_reduction(rating: Rating, check: StrengthCheck) -> str:
    """The way out that leaves the gears as they are. Inertia is blamed only if the part would fail with no load."""
    if not check.passes(MIN_LOAD_FACTOR, rating.load.safety):
        if check.passes_without_inertia(rating.load.safety):
            return "run it slower, since inertia alone does this"
        return "lighten the load and run it slower, since both the load and inertia are too much"
    if not (factor := rating.max_load_factor):
        return "lighten the load"
    largest = format_with_unit(round_down(_MAX_LOAD_MARGIN * factor * rating.applied_load.peak, 2), rating.load.unit)
    return f"lighten the load to {'a peak of ' * rating.applied_load.is_varying}{largest}"


def _is_body_stress_estimated(loaded: LoadedGear) -> bool:
    is_solved = any(flanks.stresses.body_fields[flanks.gear_index] for flanks in loaded.flanks)
    return not is_solved and not BodyBeamModel(loaded.gear.part).is_plain_solid


def _pressure_peak_findings(rating: Rating, stage: int) -> Iterator[Finding]:
    """The peak is where one gear's tip meets the other's flank near its root. A cycloid's is on the pitch curve."""
    meshes = rating.machine.group_by_stage(rating.meshes)[stage]
    safety = rating.safety_factors(stage)
    peak, rated = (
        max(float(own.max()) for mesh in meshes for own in getattr(mesh, name))
        for name in ("contact_stress_peak", "contact_stress")
    )
    if (
        peak > rated * max(_MAX_PEAK_PRESSURE_RATIO, safety.get("contact", 0))
        and not rating.machine.stages[stage].gears[0].part.layout.rack.breakpoints
    ):
        least = max(_MIN_TIP_RELIEF, *(mesh.deflection for mesh in meshes))
        reliefs = [round_up(factor * least, 2) for factor in (1, 2)]
        ideas = [[{"driver.tip_relief": relief, "mate.tip_relief": relief} for relief in reliefs]]
        yield Finding.from_facts("pressure-peak", ideas, peak=peak, rated=rated)
