"""The figures of a load, as the report has them. Every command that rates one adds them here."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ncg_cad.analysis.strength.allowables import LoadedGear
from ncg_cad.analysis.strength.fatigue import largest_load
from ncg_cad.analysis.strength.rating import Rating
from ncg_cad.analysis.strength.stresses import Strength
from ncg_cad.analysis.strength.torque import input_speed
from ncg_cad.base.numeric import TAU, extremes
from ncg_cad.parts.body.materials import MATERIALS


def with_ratings(data: dict[str, Any], rating: Rating) -> dict[str, Any]:
    machine, reactions, speed = rating.machine, rating.reactions, input_speed(rating.load)
    forces = {name: float(force.max()) for name, force in reactions.shaft_forces.items()}
    for k, (entry, own) in enumerate(zip(data["stages"], machine.by_stage(rating.meshes), strict=True)):
        rows = (machine.chain.links[k].source, k + 1)
        of_stage = [forces.get(shaft.name, 0.0) for shaft in machine.mechanism.shafts if shaft.number in rows]
        of_stage += [float(reactions.planet_force(k).max())] if len(own) > 1 else []
        life = _life(rating, [gear for gear in rating.gears if gear.gear.member in machine.stages[k].solved.members])
        entry |= stress_figures(own) | {
            "safety_factor": rating.safety(k),
            "temperature": _temperatures(rating, k),
            "life": life and life["hours"],
            "shaft_force": max(of_stage),
            "friction_loss": rating.lost_torques[k] * speed if speed else None,
        }
    if machine.options.carrier:
        data["carrier"]["holding_torque"] = list(extremes(reactions.holding_torque))
    work, lost = float(np.abs(reactions.load_torque[:-1]).mean()), sum(rating.lost_torques)
    names = dict.fromkeys(filter(None, (gear["material"] for gear in data["gears"])))
    return data | {
        "input_torque": [float(reactions.input_torque.min()), float(reactions.input_torque.max())],
        "shaft_forces": forces,
        "efficiency": work / (work + lost),
        "friction_loss": lost * speed if speed else None,
        "rattle_speed": reactions.rattle_speed,
        "life": _life(rating, rating.gears),
        "largest_load": _largest_load(rating),
        "materials": {
            name: {"source": MATERIALS[name].source, "rough": MATERIALS[name].method == "rough"} for name in names
        },
    }


def stress_figures(meshes: Sequence[Strength]) -> dict[str, Any]:
    """Of one stage. Lists are for the driver, the mate, and then a planet if there is one."""

    def of_gears(both: list[list[Any]]) -> list[Any]:
        return [both[0][0], both[-1][1], *([max(both[0][1], both[-1][0])] if len(both) > 1 else [])]

    def worst(name: str) -> list[float]:
        return of_gears([[float(values.max()) for values in getattr(mesh, name)] for mesh in meshes])

    first = meshes[0]
    entry: dict[str, Any] = {
        "tooth_force": [float(first.tooth_force[0].min()), float(first.tooth_force[0].max())],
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


def _temperatures(rating: Rating, stage: int) -> list[float | None]:
    warmed = {own.gear.member: own.temperature() for own in rating.gears if own.material and own.material.hottest}
    return [warmed.get(member) for member in rating.machine.stages[stage].solved.members]


def _life(rating: Rating, gears: Sequence[LoadedGear]) -> dict[str, Any] | None:
    """Until the first of those gears fails. It takes a speed, and the curves of materials, which allowables replace."""
    load = rating.load
    if load.allowable_bending or load.allowable_contact or not (load.speed and all(own.material for own in gears)):
        return None
    checks = [check for check in rating.safety_factors if any(check.gear is own.gear for own in gears)]
    lives = {check: check.life for check in checks}
    first = min(
        checks, key=lambda check: (round(math.log(lives[check][0] + 1e-9), 3), round(rating.safety_factors[check], 4))
    )
    radians, fails = lives[first]
    hours = radians / input_speed(rating.load) / 3600 if radians > 1e-9 else 0.0
    where = {"gear": first.gear.name, "tooth": first.worst_tooth, "cause": first.cause}
    return {"hours": hours, "fails": fails} | (where if fails else dict.fromkeys(where))


def _largest_load(rating: Rating) -> dict[str, Any] | None:
    load, checks = rating.load, list(rating.safety_factors)
    if len({check.gear for check in checks if check.cause == "root"}) < len(rating.gears):
        return None
    times = largest_load(checks)
    peak = float(load.law.function(np.linspace(0, TAU, 3601)).max()) if load.law else load.torque or 0.0
    return {"key": load.key, "value": times * peak, "times": times}
