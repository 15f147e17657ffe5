"""The report's entries for the rating of a load. Every command that rates a load adds them through this module."""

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


def with_ratings(report: dict[str, Any], rating: Rating) -> dict[str, Any]:
    """Return the report with the keys that a load adds, which docs/report.md lists under "The rating".

    The entries of the stages and of the carrier are extended in place, so the `report` that is passed in changes too.
    """
    machine = rating.machine
    reactions = rating.reactions
    omega = input_speed(rating.load)  # in rad/s, or 0 if the load has no speed
    shaft_forces = {name: float(force.max()) for name, force in reactions.shaft_forces.items()}
    for k, (entry, meshes) in enumerate(zip(report["stages"], machine.group_by_stage(rating.meshes), strict=True)):
        stage = machine.stages[k]
        # These are the peak forces on the stage's two shafts and, if it has planets, on one of those.
        shaft_numbers = (machine.chain.links[k].driver_shaft, k + 1)
        stage_forces = [
            shaft_forces.get(shaft.name, 0.0) for shaft in machine.mechanism.shafts if shaft.number in shaft_numbers
        ]
        if len(meshes) > 1:
            stage_forces.append(float(reactions.planet_force(k).max()))
        life = _life_entry(rating, [loaded for loaded in rating.gears if loaded.gear.member in stage.solved.members])
        entry |= stress_entries(meshes) | _tooth_force_entries(rating, k)
        entry |= {
            "shaft_stress": [connection_stress(rating.connections, gear, "shaft") for gear in stage.gears],
            "safety_factor": rating.safety_factors(k),
            "temperature": _temperatures(rating, k, "root"),
            "flank_temperature": _temperatures(rating, k, "flank"),
            "life": life and life["hours"],
            "shaft_force": max(stage_forces),
            "friction_loss": rating.friction_torques[k] * omega if omega else None,
        }
    if machine.options.carrier:
        report["carrier"]["holding_torque"] = _min_max(reactions.holding_torque)
    # Both torques are means over the cycle in N·m at the input, and so are proportional to powers.
    load_torque = float(np.trapezoid(np.abs(reactions.load_torque), reactions.phi) / np.ptp(reactions.phi))
    friction_torque = sum(rating.friction_torques)
    material_names = dict.fromkeys(filter(None, (gear["material"] for gear in report["gears"])))
    return report | {
        "load": _load_entry(rating.applied_load),
        "governing": _governing_entry(rating),
        "input_torque": _min_max(reactions.input_torque),
        "shaft_forces": shaft_forces,
        "efficiency": load_torque / (load_torque + friction_torque),
        "friction_loss": friction_torque * omega if omega else None,
        "rattle_speed": reactions.rattle_speed,
        "life": _life_entry(rating, rating.gears),
        "largest_load": _largest_load_entry(rating),
        "materials": {
            name: {"source": MATERIALS[name].source, "rough": MATERIALS[name].method == "rough"}
            for name in material_names
        },
    }


def _min_max(values: Array) -> list[float]:
    return [float(values.min()) + 0.0, float(values.max()) + 0.0]  # Adding 0.0 turns -0.0 into 0.0.


def _load_entry(applied_load: AppliedLoad) -> dict[str, Any]:
    """Return the report's `load`, which says how the load was understood."""
    load, law = applied_load.load, applied_load.load.law
    has_period = law and applied_load.is_varying and applied_load.is_periodic
    return {
        "key": load.key,
        "peak": applied_load.peak,
        "mean": applied_load.mean,
        "unit": load.unit,
        "period": round(math.degrees(law.period), 6) if law and has_period else None,
        "speed": load.speed or None,
        "source": law.source if law else format_with_unit(applied_load.peak, load.unit, digits=6),
        "varies": applied_load.is_varying,
        "acts": load.acts,
        "origin": applied_load.origin_description,
        "safety": load.safety,
        "hours": load.hours,
        "key_yield": yield_strength(load.key_material, load.temperature),
        "shaft_yield": yield_strength(load.shaft_material, load.temperature),
    }


def _governing_entry(rating: Rating) -> dict[str, Any] | None:
    """Return the report's `governing`, which is the check with the smallest safety factor, or None if there is none."""
    if not rating.checks:
        return None
    weakest = rating.checks[0]
    return {
        "stage": min(weakest.stages) + 1,
        "gear": weakest.gear.name,
        "cause": weakest.failure_mode,
        "safety_factor": weakest.safety_factor,
    }


def _tooth_force_entries(rating: Rating, stage_index: int) -> dict[str, Any]:
    """Return the ranges of the transverse and the axial tooth force in a stage's first mesh, in N.

    The transverse force is negative where it acts on the flanks that the load does not normally press.
    """
    machine, reactions = rating.machine, rating.reactions
    mesh_index = machine.meshes.index(machine.stages[stage_index].meshes[0])
    # The factor is -1 if, seen from a carrier, the load drives the train and so presses the coast flanks.
    min_force, max_force = _min_max(machine.mechanism.superpositions[-1].train * reactions.tooth_forces[mesh_index])
    # Cycloid teeth, whose rack has breakpoints, carry a larger force away from the pitch point.
    if machine.meshes[mesh_index].mesh.driver.rack.breakpoints:
        max_force = max(max_force, float(rating.meshes[mesh_index].tooth_force[0].max()))
    return {"tooth_force": [min_force, max_force], "axial_force": _min_max(reactions.axial_forces[mesh_index])}


def stress_entries(meshes: Sequence[MeshStresses]) -> dict[str, Any]:
    """Return the report's entries for the highest stresses in one stage, in MPa, from those of its one or two meshes.

    A list has the driver's value, then the mate's, and then a planet's if there is one.
    """

    def by_gear(by_mesh: list[list[Any]]) -> list[Any]:
        """Turn values by (mesh, its driver and mate) into values by gear. A planet gets the larger of its two."""
        driver, mate = by_mesh[0][0], by_mesh[-1][1]
        if len(by_mesh) == 1:
            return [driver, mate]
        return [driver, mate, max(by_mesh[0][1], by_mesh[-1][0])]

    def max_by_gear(name: str) -> list[float]:
        """Return the highest value of the named stress on any tooth, for each gear."""
        return by_gear([[float(values.max()) for values in getattr(mesh, name)] for mesh in meshes])

    first_mesh = meshes[0]
    entries: dict[str, Any] = {
        "root_stress": max_by_gear("root_stress") if first_mesh.root_stress else None,
        **{
            name: max_by_gear(name)
            for name in ("lewis_stress", "bending_stress", "pitting_stress", "body_stress", "key_pressure")
        },
        "body_method": by_gear(
            [["elements" if field else "formulas" for field in mesh.body_fields] for mesh in meshes]
        ),
        "contact_stress": max(max_by_gear("contact_stress")),
        "contact_stress_peak": max(max_by_gear("contact_stress_peak")),
        "suggested_tip_relief": max(mesh.deflection for mesh in meshes),
    }
    if worst_contact := max(
        (mesh.loaded_contact for mesh in meshes if mesh.loaded_contact),
        key=lambda contact: contact.peak_pressure,
        default=None,
    ):
        entries["loaded_contact"] = {
            "angle": worst_contact.angle,
            "shares": [[flank.tooth, flank.share] for flank in worst_contact.flanks],
            "peak_pressure": worst_contact.peak_pressure,
            "deflection": worst_contact.deflection,
        }
    return entries


def _temperatures(rating: Rating, stage_index: int, location: str) -> list[float | None]:
    """Return the "root" or "flank" temperature of each gear of a stage in °C, or None for one that is not plastic."""
    plastic_gears = (loaded for loaded in rating.gears if loaded.material and loaded.material.max_temperature)
    temperatures = {loaded.gear.member: loaded.temperature(location) for loaded in plastic_gears}
    return [temperatures.get(member) for member in rating.machine.stages[stage_index].solved.members]


def _life_entry(rating: Rating, gears: Sequence[LoadedGear]) -> dict[str, Any] | None:
    """Return the hours until the first of these gears fails, whether one fails at all, and if so where and how.

    A life needs a speed and each material's S-N curve. It is None without those, and if the load gives allowable
    stresses, which take the place of the curves.
    """
    load = rating.load
    if load.allowable_bending or load.allowable_contact or not (load.speed and all(gear.material for gear in gears)):
        return None
    lives = {check: check.life for check in rating.checks if any(check.gear is loaded.gear for loaded in gears)}
    # Lives within about 0.1 % count as equal. The checks are sorted, so the weakest of those is then chosen.
    first_to_fail = min(lives, key=lambda check: round(math.log(lives[check][0] + 1e-9), 3))
    input_radians, fails = lives[first_to_fail]
    hours = input_radians / input_speed(rating.load) / 3600 if input_radians > 1e-9 else 0.0
    failure = {"gear": first_to_fail.gear.name, "tooth": first_to_fail.worst_tooth, "cause": first_to_fail.failure_mode}
    return {"hours": hours, "fails": fails} | (failure if fails else dict.fromkeys(failure))


def _largest_load_entry(rating: Rating) -> dict[str, Any] | None:
    """Return the peak load that leaves just the required safety factor, or None if some teeth were not judged."""
    if (load_factor := rating.max_load_factor) is None:
        return None
    return {"key": rating.load.key, "value": load_factor * rating.applied_load.peak, "times": load_factor}
