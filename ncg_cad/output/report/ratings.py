"""The figures of a load, as the report has them. Every command that rates one adds them here."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ncg_cad.analysis.strength.forces.applied_load import AppliedLoad
from ncg_cad.analysis.strength.forces.torque import input_speed
from ncg_cad.analysis.strength.life.allowables import LoadedGear
from ncg_cad.analysis.strength.life.connections import connection_stress
from ncg_cad.analysis.strength.rating import Rating
from ncg_cad.analysis.strength.stresses import MeshStresses
from ncg_cad.base.formatting import format_with_unit
from ncg_cad.base.numeric import Array
from ncg_cad.parts.body.materials import MATERIALS, yield_strength


def with_ratings(data: dict[str, Any], rating: Rating) -> dict[str, Any]:
    machine = rating.machine
    reactions = rating.reactions
    speed = input_speed(rating.load)
    forces = {name: float(force.max()) for name, force in reactions.shaft_forces.items()}
    for k, (entry, meshes) in enumerate(zip(data["stages"], machine.group_by_stage(rating.meshes), strict=True)):
        stage = machine.stages[k]
        rows = (machine.chain.links[k].driver_shaft, k + 1)
        of_stage = [forces.get(shaft.name, 0.0) for shaft in machine.mechanism.shafts if shaft.number in rows]
        of_stage += [float(reactions.planet_force(k).max())] if len(meshes) > 1 else []
        life = _life_entry(rating, [gear for gear in rating.gears if gear.gear.member in stage.solved.members])
        entry |= stress_entries(meshes) | _tooth_force_entries(rating, k)
        entry |= {
            "shaft_stress": [connection_stress(rating.connections, gear, "shaft") for gear in stage.gears],
            "safety_factor": rating.safety_factors(k),
            "temperature": _temperatures(rating, k, "root"),
            "flank_temperature": _temperatures(rating, k, "flank"),
            "life": life and life["hours"],
            "shaft_force": max(of_stage),
            "friction_loss": rating.friction_torques[k] * speed if speed else None,
        }
    if machine.options.carrier:
        data["carrier"]["holding_torque"] = _min_max(reactions.holding_torque)
    work = float(np.trapezoid(np.abs(reactions.load_torque), reactions.phi) / np.ptp(reactions.phi))
    lost = sum(rating.friction_torques)
    names = dict.fromkeys(filter(None, (gear["material"] for gear in data["gears"])))
    return data | {
        "load": _load_entry(rating.applied_load),
        "governing": _governing_entry(rating),
        "input_torque": _min_max(reactions.input_torque),
        "shaft_forces": forces,
        "efficiency": work / (work + lost),
        "friction_loss": lost * speed if speed else None,
        "rattle_speed": reactions.rattle_speed,
        "life": _life_entry(rating, rating.gears),
        "largest_load": _largest_load_entry(rating),
        "materials": {
            name: {"source": MATERIALS[name].source, "rough": MATERIALS[name].method == "rough"} for name in names
        },
    }


def _min_max(values: Array) -> list[float]:
    return [float(values.min()) + 0.0, float(values.max()) + 0.0]


def _load_entry(applied: AppliedLoad) -> dict[str, Any]:
    """The load as it was understood."""
    load, law = applied.load, applied.load.law
    has_period = law and applied.is_varying and applied.is_periodic
    return {
        "key": load.key,
        "peak": applied.peak,
        "mean": applied.mean,
        "unit": load.unit,
        "period": round(math.degrees(law.period), 6) if law and has_period else None,
        "speed": load.speed or None,
        "source": law.source if law else format_with_unit(applied.peak, load.unit, digits=6),
        "varies": applied.is_varying,
        "acts": load.acts,
        "origin": applied.origin_description,
        "safety": load.safety,
        "hours": load.hours,
        "key_yield": yield_strength(load.key_material, load.temperature),
        "shaft_yield": yield_strength(load.shaft_material, load.temperature),
    }


def _governing_entry(rating: Rating) -> dict[str, Any] | None:
    """The part with the least safety factor, of those that were judged."""
    if not rating.checks:
        return None
    check = rating.checks[0]
    return {
        "stage": min(check.stages) + 1,
        "gear": check.gear.name,
        "cause": check.failure_mode,
        "safety_factor": check.safety_factor,
    }


def _tooth_force_entries(rating: Rating, stage: int) -> dict[str, Any]:
    """Of a stage's first mesh. A force is negative where it is on the flanks that the load does not normally press."""
    machine, reactions = rating.machine, rating.reactions
    index = machine.meshes.index(machine.stages[stage].meshes[0])
    least, most = _min_max(machine.mechanism.superpositions[-1].train * reactions.tooth_forces[index])
    if machine.meshes[index].mesh.driver.rack.breakpoints:  # a cycloid's force is larger away from the pitch point
        most = max(most, float(rating.meshes[index].tooth_force[0].max()))
    return {"tooth_force": [least, most], "axial_force": _min_max(reactions.axial_forces[index])}


def stress_entries(meshes: Sequence[MeshStresses]) -> dict[str, Any]:
    """Of one stage. Lists are for the driver, the mate, and then a planet if there is one."""

    def of_gears(both: list[list[Any]]) -> list[Any]:
        return [both[0][0], both[-1][1], *([max(both[0][1], both[-1][0])] if len(both) > 1 else [])]

    def worst(name: str) -> list[float]:
        return of_gears([[float(values.max()) for values in getattr(mesh, name)] for mesh in meshes])

    first = meshes[0]
    entry: dict[str, Any] = {
        "root_stress": worst("root_stress") if first.root_stress else None,
        **{
            name: worst(name)
            for name in ("lewis_stress", "bending_stress", "pitting_stress", "body_stress", "key_pressure")
        },
        "body_method": of_gears([["elements" if own else "formulas" for own in mesh.body_fields] for mesh in meshes]),
        "contact_stress": max(worst("contact_stress")),
        "contact_stress_peak": max(worst("contact_stress_peak")),
        "suggested_tip_relief": max(mesh.deflection for mesh in meshes),
    }
    if loaded := max(
        (mesh.loaded_contact for mesh in meshes if mesh.loaded_contact), key=lambda own: own.peak_pressure, default=None
    ):
        entry["loaded_contact"] = {
            "angle": loaded.angle,
            "shares": [[flank.tooth, flank.share] for flank in loaded.flanks],
            "peak_pressure": loaded.peak_pressure,
            "deflection": loaded.deflection,
        }
    return entry


def _temperatures(rating: Rating, stage: int, where: str) -> list[float | None]:
    plastics = (loaded for loaded in rating.gears if loaded.material and loaded.material.max_temperature)
    warmed = {loaded.gear.member: loaded.temperature(where) for loaded in plastics}
    return [warmed.get(member) for member in rating.machine.stages[stage].solved.members]


def _life_entry(rating: Rating, gears: Sequence[LoadedGear]) -> dict[str, Any] | None:
    """Until the first of those gears fails. It takes a speed, and the curves of materials, which allowables replace."""
    load = rating.load
    if load.allowable_bending or load.allowable_contact or not (load.speed and all(own.material for own in gears)):
        return None
    lives = {check: check.life for check in rating.checks if any(check.gear is loaded.gear for loaded in gears)}
    first = min(lives, key=lambda check: round(math.log(lives[check][0] + 1e-9), 3))  # of equals, the weakest
    radians, fails = lives[first]
    hours = radians / input_speed(rating.load) / 3600 if radians > 1e-9 else 0.0
    where = {"gear": first.gear.name, "tooth": first.worst_tooth, "cause": first.failure_mode}
    return {"hours": hours, "fails": fails} | (where if fails else dict.fromkeys(where))


def _largest_load_entry(rating: Rating) -> dict[str, Any] | None:
    if (factor := rating.max_load_factor) is None:
        return None
    return {"key": rating.load.key, "value": factor * rating.applied_load.peak, "times": factor}
