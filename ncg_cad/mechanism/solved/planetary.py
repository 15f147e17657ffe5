"""A sun, round planets that run free, and a fixed ring: the satellite motor, and the ordinary planetary."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, Self

import numpy as np

from ncg_cad.base.errors import DesignError, InputError, ToothError
from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.parts.blanks.disc_and_ring import Disc, Ring
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.rolling.planetary import PlanetaryTransmission
from ncg_cad.pitch.rolling.polar import symmetrized_curve
from ncg_cad.teeth.check.mesh import MeshCheck
from ncg_cad.teeth.mesh import Mesh, RevoluteJoint

from .driver import Driver
from .members import Member, Tooling, orient_centrode
from .planet_counts import (
    planet_position_count,
    resolve_tooth_counts,
    ring_teeth_and_planet_count,
    tooth_count_remedies,
)
from .ring_closure import solve_sun_curve
from .stage import GearMount, RunningConditions, SolvedStage

_TIP_CLEARANCE = 0.1  # modules between tips that pass each other


@dataclass(frozen=True, eq=False)
class PlanetaryStage(SolvedStage):
    """The mate is the ring. The meshes are those of the first planet, which stands for all."""

    transmission: PlanetaryTransmission
    planet: Member
    count: int

    @classmethod
    def solve(cls, stage: Stage, shape: CurveShape, hand: int) -> Self:
        sun = symmetrized_curve(shape)
        shape = replace(
            shape, max_deviation=shape.max_deviation + float(np.abs(sun.samples.r - shape.radius(sun.phi)).max())
        )
        stage = resolve_tooth_counts(stage, sun.lobes)
        planets, teeth = stage.planets, stage.driver_teeth
        assert planets
        assert planets.teeth
        if planets.carrier and sun.lobes:
            raise InputError(
                "the planets of a lobed sun move in and out, so no carrier can hold them",
                key="planets.carrier",
                ideas=[[{"planets.carrier": False}]],
            )
        ring_teeth, count = ring_teeth_and_planet_count(stage, sun.lobes)
        if sun.lobes:
            sun, moved = solve_sun_curve(stage, planets.teeth, sun, Fraction(ring_teeth, teeth))
            shape = replace(shape, max_deviation=shape.max_deviation + moved)
        sun = sun.scaled((stage.pitch_length or sun.length) / sun.length)
        orbiting = PlanetaryTransmission(sun, planets.teeth * sun.length / teeth / TAU, Fraction(ring_teeth, teeth))
        tooling = Tooling(stage, sun, (sun.centrode, orbiting.planet_centrode, orbiting.ring_centrode), hand)
        tooling.check_size(float(orbiting.samples.radius.max()))

        driver = Driver.new(
            tooling,
            shape,
            tooling.make_member(
                "driver",
                tooling.closed_row("sun", orient_centrode(sun.centrode, hand), 1, teeth),
                1,
                stage.driver,
                Disc,
            ),
        )
        ring_row = tooling.closed_row("ring", orient_centrode(orbiting.ring_centrode, hand), 1, ring_teeth)
        ring = tooling.make_member("mate", ring_row, 1, stage.mate, Ring)
        planet_row = tooling.closed_row("planet", orient_centrode(orbiting.planet_centrode, hand), -1, planets.teeth)
        planet = tooling.make_member(
            "planets.body", replace(planet_row, teeth_per_repeat=1, repeat_count=planets.teeth), -1, planets.body, Disc
        )
        meshes = (
            Mesh(driver.member.layout, planet.layout, RevoluteJoint(hand), orbiting.timing(at_ring=False)),
            Mesh(planet.layout, ring.layout, RevoluteJoint(hand), orbiting.timing(at_ring=True)),
        )
        solved = cls(stage, driver, orbiting, ring, meshes, planet, count)
        solved._check_tip_clearance()
        return solved

    @property
    def members(self) -> tuple[Member, ...]:
        return self.driver, self.mate, self.planet

    @property
    def center_distance(self) -> float:
        """From the sun's axis to a planet's, midway between its extremes."""
        return float(np.mean(self._planet_distance_range))

    @property
    def mate_rotation_sense(self) -> int | None:
        return self.rotation_sense if self.plate_thickness else None

    @property
    def plate_thickness(self) -> float:
        planets = self.description.planets
        return self.planet.width / 2 if planets and planets.carrier else 0.0

    @property
    def driven_mounts(self) -> tuple[GearMount, ...]:
        def ring_pose(phi: Array) -> Pose:
            return Pose(np.full(np.shape(phi), self.direction), 0j * phi)

        planets = (GearMount(self.planet, partial(self._planet_pose, k), axis=None) for k in range(self.count))
        return GearMount(self.mate, ring_pose, axis=0j), *planets

    @property
    def timing_marks(self) -> Mapping[Member, float]:
        """At an input angle of 0, the first planet's faces the sun's, and the ring's is beyond it."""
        return {
            member: s + (self.transmission.ring_centrode.start if member is self.mate else 0.0)
            for s in list(super().timing_marks.values())[:1]
            for member in self.members
        }

    def torque_fraction(self, mesh: Mesh, phi: ArrayOrFloat) -> Array:
        """The planets share the load evenly.

        Each is pushed along its pitch circle by the ring as hard as by the sun.
        """
        if mesh is self.meshes[0]:
            return np.full(np.shape(phi), 1 / self.count)
        orbiting = self.transmission
        theta = orbiting.theta(phi)
        return (
            orbiting.planet_radius / (orbiting.curve.radius(theta) * np.cos(orbiting.slope_angle(theta))) / self.count
        )

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        orbiting = self.transmission
        r = self.transmission.curve.samples.r
        swing = (
            orbiting.chamber_area_variation(self._planet_phase_step) if self.count > 1 and orbiting.curve.lobes else 0.0
        )
        return {
            "planets": {
                "count": self.count,
                "teeth": self.planet.teeth,
                "distance": list(self._planet_distance_range),
                "eccentricity": round(float(np.ptp(r) / (r.max() + r.min())), 12),
                "sun_radius": [float(r.min()), float(r.max())],
                "ring_radius": [float(orbiting.samples.radius.min()), float(orbiting.samples.radius.max())],
            },
            "displacement": swing
            * self.count
            * float(orbiting.periods_per_turn)
            * min(member.width for member in self.members),
        }

    @property
    def _planet_distance_range(self) -> tuple[float, float]:
        orbiting = self.transmission
        axes = np.abs(orbiting.curve.samples.r + orbiting.planet_radius * np.exp(-1j * orbiting.samples.slope_angle))
        return float(axes.min()), float(axes.max())

    @property
    def _planet_phase_step(self) -> float:
        """The sun's turn that takes a planet to the place of the next. It is a whole number of the sun's teeth."""
        return TAU * float(self.transmission.ratio) / self.count

    def _planet_pose(self, k: int, phi: Array) -> Pose:
        angle, shift = self.transmission.planet_pose(phi + k * self._planet_phase_step)
        shift = shift if self.rotation_sense > 0 else shift.conj()
        return Pose(self.direction + self.rotation_sense * angle, shift * np.exp(1j * self.direction))

    def _check_tip_clearance(self) -> None:
        stage = self.description
        orbiting = self.transmission
        lobes = self.transmission.curve.lobes
        sun, ring, planet = (member.layout.rack.addendum for member in self.members)
        clearance = _TIP_CLEARANCE * self.tooling.module
        # Every lobe of the sun passes every hump of the ring.
        if (short := orbiting.curve.samples.r.max() + sun + ring + clearance - orbiting.samples.radius.min()) > 0:
            cause = f"the tips of the sun and the ring need {short:.3g} mm more to pass each other"
            raise DesignError(cause, code="planets-collide", ideas=tooth_count_remedies(stage, lobes) if lobes else [])
        phi = np.linspace(0, TAU * float(orbiting.ratio) / max(lobes, 1), 1441)
        between = np.abs(self._planet_pose(1, phi).translation - self._planet_pose(0, phi).translation).min()
        if self.count > 1 and (short := 2 * (orbiting.planet_radius + planet) + clearance - between) > 0:
            places = planet_position_count(stage.driver_teeth, self.mate.teeth, lobes)
            fewer = [{"planets.count": count} for count in range(self.count - 1, 1, -1) if places % count == 0]
            raise ToothError(
                f"the {self.count} planets need {short:.3g} mm more to clear each other",
                code="planets-collide",
                ideas=[*(tooth_count_remedies(stage, lobes) if lobes else []), fewer],
                otherwise="use fewer planets, or smaller ones",
            )
