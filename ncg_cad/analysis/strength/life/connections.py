"""The key and the shaft that carry a gear's torque, rated against yield at the peak torque.

A parallel key is rated by DIN 6892, method C: p = 2T / (d·(h − t1)·l), where at most 1.3·d of its length l counts.
The shaft is a plain bar in torsion, τ = 16T / (π·d³), and yields at its yield strength over √3 (von Mises). That is
the least that a shaft needs: bending, notches, fatigue and bearings are not included.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.strength.forces.applied_load import AppliedLoad
from ncg_cad.analysis.strength.forces.torque import Torques, shaft_torques
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.materials import Material, yield_strength

from .checks import FailureMode, StrengthCheck

MAX_KEY_LENGTH_RATIO = 1.3  # bores: the shaft twists, so a longer key carries no more
_ALLOWABLE_PRESSURE_FRACTION = 0.9  # of the weakest part's yield strength, which the pressure on a key may reach
_HEXAGON_TORSION_FACTOR = 0.188  # its section modulus in torsion, over the cube of its width across flats


def key_torque_per_pressure(body: Body, length: float) -> float:
    """The torque in N·mm for each MPa on the side of a key or at the edges of a bore's flats, in a hub so long."""
    assert body.bore
    length = min(length, MAX_KEY_LENGTH_RATIO * body.bore)
    if body.bore_shape == "keyed":
        return body.bore / 2 * _bearing_height(*body.keyway_size) * length
    # The pressure rises along one half of each flat, from its middle to its edge.
    profile = body.bore_profile()
    assert profile
    return sum(abs(end - start) ** 2 / 12 for start, end, bulge in profile.sides if not bulge) * length


def _bearing_height(width: float, depth: float) -> float:
    """DIN's h − t1: the hub's keyway less the gap above the key, which DIN 6885-1 gives as 0.2 to 0.4 mm.

    A key that is much taller than it is wide shears before it is crushed, so only that much of its height counts.
    """
    gap = 0.2 if depth < 1.6 else 0.3 if depth < 4.35 else 0.4
    return min(max(depth - gap, depth / 2), width / math.sqrt(3) / _ALLOWABLE_PRESSURE_FRACTION)


def polar_section_modulus(body: Body) -> float:
    """The torque in N·mm for each MPa of shear in the shaft. A D-shaft counts as the largest circle inside it."""
    assert body.bore
    if body.bore_shape == "hex":
        return _HEXAGON_TORSION_FACTOR * body.bore**3
    return math.pi / 16 * (body.across_flat if body.bore_shape == "d" else body.bore) ** 3


class StressLimit(NamedTuple):
    stress: float  # MPa
    part: str  # that sets it: "key", "shaft" or "hub"


@dataclass(frozen=True, eq=False)
class ShaftConnection:
    """A gear with a bore, on a shaft that carries torque."""

    gear: Component
    hub_material: Material | None
    load: Load
    torque: Torques

    def peak_torque(self, load_factor: float = 1.0) -> float:
        """In N·mm, with the application factor."""
        static, inertia, speed = self.torque
        return self.load.application_factor * float(np.abs(load_factor * static + speed**2 * inertia).max())

    @cached_property
    def checks(self) -> list["YieldCheck"]:
        return list(self.checks_for_body(self.gear.part.body, self.gear.member.height))

    def checks_for_body(self, body: Body, length: float) -> Iterator["YieldCheck"]:
        """Its checks if the gear had that body, and a bore of that length."""
        load, stages = self.load, frozenset([self.gear.stage])
        strengths = {"key": yield_strength(load.key_material, load.temperature)} if body.bore_shape == "keyed" else {}
        strengths["shaft"] = yield_strength(load.shaft_material, load.temperature)
        if self.hub_material:
            strengths["hub"] = self.hub_material.yield_strength_at(load.temperature)

        def check(cause: FailureMode, modulus: float, limit: StressLimit) -> YieldCheck:
            return YieldCheck(self.gear, stages, cause, self, modulus, limit)

        if body.bore_shape != "round":
            weakest = min(strengths, key=strengths.__getitem__)
            yield check(
                "key",
                key_torque_per_pressure(body, length),
                StressLimit(_ALLOWABLE_PRESSURE_FRACTION * strengths[weakest], weakest),
            )
        yield check("shaft", polar_section_modulus(body), StressLimit(strengths["shaft"] / math.sqrt(3), "shaft"))


@dataclass(frozen=True, eq=False)
class YieldCheck(StrengthCheck):
    """The pressure on a key, or the shear in a shaft."""

    connection: ShaftConnection
    torque_per_stress: float  # N·mm of torque for each MPa
    limit: StressLimit

    @property
    def stress(self) -> float:
        return self.connection.peak_torque() / self.torque_per_stress

    @property
    def safety_factor(self) -> float:
        return self.limit.stress / self.stress

    def passes_without_inertia(self, margin: float) -> bool:
        torque = self.connection.load.application_factor * np.abs(self.connection.torque.static).max()
        return bool(margin * torque / self.torque_per_stress <= self.limit.stress)

    def passes(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        return margin * self.connection.peak_torque(load_factor) / self.torque_per_stress <= self.limit.stress


def shaft_connections(applied: AppliedLoad) -> tuple[ShaftConnection, ...]:
    """Every gear whose bore passes torque to a shaft. Idlers and planets pass none, and copies are left out."""
    machine = applied.machine
    bored = [gear for gear in machine.components if gear.part.body.bore and not gear.frame.phase]
    torques = shaft_torques(machine, applied.load, applied.rating_angles) if bored else []
    return tuple(
        ShaftConnection(gear, machine.options.material_of(gear.part.body), applied.load, torques[gear.shaft])
        for gear in bored
        if gear.shaft is not None and torques[gear.shaft].total.any()
    )


def connection_stress(connections: tuple[ShaftConnection, ...], gear: Component, cause: FailureMode) -> float:
    """The pressure on a gear's "key" or the shear in its "shaft", in MPa. It is 0 if there is none to rate."""
    checks = (check for connection in connections for check in connection.checks)
    return next((check.stress for check in checks if check.gear is gear and check.failure_mode == cause), 0.0)
