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

# The longest key that counts, in bore diameters. The shaft twists, so a longer key carries no more.
MAX_KEY_LENGTH_RATIO = 1.3
# The pressure on a key may reach this fraction of the lowest yield strength of key, shaft and hub.
_ALLOWABLE_PRESSURE_FRACTION = 0.9
_HEXAGON_TORSION_FACTOR = 0.188  # a hexagon's section modulus in torsion, over the cube of its width across flats


def key_torque_per_pressure(body: Body, bore_length: float) -> float:
    """Return the torque in N·mm that causes a pressure of 1 MPa on a key's side, or at the edges of a bore's flats.

    `bore_length` is in mm, and counts only up to `MAX_KEY_LENGTH_RATIO` diameters.
    """
    assert body.bore
    bore_length = min(bore_length, MAX_KEY_LENGTH_RATIO * body.bore)
    if body.bore_shape == "keyed":
        return body.bore / 2 * _bearing_height(*body.keyway_size) * bore_length
    # The pressure rises along one half of each flat, from its middle to its edge. A flat is a side with no bulge.
    profile = body.bore_profile()
    assert profile
    return sum(abs(end - start) ** 2 / 12 for start, end, bulge in profile.sides if not bulge) * bore_length


def _bearing_height(keyway_width: float, keyway_depth: float) -> float:
    """Return DIN 6892's h − t1 in mm, which is the height of the key's side that bears on the hub.

    It is the depth of the hub's keyway, less the gap above the key, which DIN 6885-1 gives as 0.2 to 0.4 mm. A key that
    is much taller than it is wide shears before it is crushed, so the height counts only up to where both limits meet.
    """
    gap = 0.2 if keyway_depth < 1.6 else 0.3 if keyway_depth < 4.35 else 0.4
    return min(max(keyway_depth - gap, keyway_depth / 2), keyway_width / math.sqrt(3) / _ALLOWABLE_PRESSURE_FRACTION)


def polar_section_modulus(body: Body) -> float:
    """Return the section modulus in torsion, in mm³, of a shaft that fits the bore.

    A D-shaft counts as the largest circle inside it, and a keyway is ignored.
    """
    assert body.bore
    if body.bore_shape == "hex":
        return _HEXAGON_TORSION_FACTOR * body.bore**3
    return math.pi / 16 * (body.across_flat if body.bore_shape == "d" else body.bore) ** 3


class StressLimit(NamedTuple):
    """An allowable stress, and the part whose material sets it."""

    stress: float  # MPa
    part: str  # "key", "shaft" or "hub"


@dataclass(frozen=True, eq=False)
class ShaftConnection:
    """A gear with a bore, on a shaft that carries torque."""

    gear: Component
    hub_material: Material | None  # the gear's material, or None if the design names none
    load: Load
    torque: Torques  # the shaft's torque through the cycle

    def peak_torque(self, load_factor: float = 1.0) -> float:
        """Return the largest torque in N·mm, with the application factor, and with the load scaled by `load_factor`."""
        static, inertia, speed = self.torque
        return self.load.application_factor * float(np.abs(load_factor * static + speed**2 * inertia).max())

    @cached_property
    def checks(self) -> list["YieldCheck"]:
        """The checks of the key and the shaft, for the gear as it is."""
        return list(self.checks_for_body(self.gear.part.body, self.gear.member.height))

    def checks_for_body(self, body: Body, bore_length: float) -> Iterator["YieldCheck"]:
        """Yield the checks that the gear would have with this `body`, and with a bore that is `bore_length` mm long.

        The first is that of the key or the flats, unless the bore is round. The last is that of the shaft.
        """
        load, stages = self.load, frozenset([self.gear.stage])
        yield_strengths = (
            {"key": yield_strength(load.key_material, load.temperature)} if body.bore_shape == "keyed" else {}
        )
        yield_strengths["shaft"] = yield_strength(load.shaft_material, load.temperature)
        if self.hub_material:
            yield_strengths["hub"] = self.hub_material.yield_strength_at(load.temperature)

        def make_check(failure_mode: FailureMode, torque_per_stress: float, limit: StressLimit) -> YieldCheck:
            return YieldCheck(self.gear, stages, failure_mode, self, torque_per_stress, limit)

        if body.bore_shape != "round":
            weakest_part = min(yield_strengths, key=yield_strengths.__getitem__)
            yield make_check(
                "key",
                key_torque_per_pressure(body, bore_length),
                StressLimit(_ALLOWABLE_PRESSURE_FRACTION * yield_strengths[weakest_part], weakest_part),
            )
        yield make_check(
            "shaft", polar_section_modulus(body), StressLimit(yield_strengths["shaft"] / math.sqrt(3), "shaft")
        )


@dataclass(frozen=True, eq=False)
class YieldCheck(StrengthCheck):
    """A check against yield of the pressure on a key, or of the shear stress in a shaft, at the peak torque."""

    connection: ShaftConnection
    torque_per_stress: float  # the torque in N·mm that causes a stress of 1 MPa
    limit: StressLimit

    @property
    def stress(self) -> float:
        """The pressure or the shear stress at the peak torque, in MPa."""
        return self.connection.peak_torque() / self.torque_per_stress

    @property
    def safety_factor(self) -> float:
        return self.limit.stress / self.stress

    def passes_without_inertia(self, margin: float) -> bool:
        static_torque = self.connection.load.application_factor * np.abs(self.connection.torque.static).max()
        return bool(margin * static_torque / self.torque_per_stress <= self.limit.stress)

    def passes(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        return margin * self.connection.peak_torque(load_factor) / self.torque_per_stress <= self.limit.stress


def shaft_connections(applied_load: AppliedLoad) -> tuple[ShaftConnection, ...]:
    """Return a connection for every gear that has a bore and whose shaft carries torque.

    The axles of idlers and planets carry none. Only the first copy of a train on a carrier is included.
    """
    machine = applied_load.machine
    bored_gears = [gear for gear in machine.components if gear.part.body.bore and not gear.frame.phase]
    torques = shaft_torques(machine, applied_load.load, applied_load.rating_angles) if bored_gears else []
    return tuple(
        ShaftConnection(gear, machine.options.material_of(gear.part.body), applied_load.load, torques[gear.shaft])
        for gear in bored_gears
        if gear.shaft is not None and torques[gear.shaft].total.any()
    )


def connection_stress(connections: tuple[ShaftConnection, ...], gear: Component, failure_mode: FailureMode) -> float:
    """Return the pressure on a gear's "key" or the shear stress in its "shaft", in MPa, or 0 if that is not rated."""
    checks = (check for connection in connections for check in connection.checks)
    return next((check.stress for check in checks if check.gear is gear and check.failure_mode == failure_mode), 0.0)
