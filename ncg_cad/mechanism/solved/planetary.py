"""A stage with a sun, round planets that roll freely, and a fixed ring.

With a lobed sun this is the gearing of a satellite motor. With a round sun it is the ordinary planetary gear.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, Self

import numpy as np

from ncg_cad.base.errors import DesignError, InputError, ToothError
from ncg_cad.base.formatting import format_number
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

_TIP_CLEARANCE = 0.1  # the smallest gap between tips that pass each other, in modules


@dataclass(frozen=True, eq=False)
class PlanetaryStage(SolvedStage):
    """A solved planetary stage. Its driver is the sun, its mate is the fixed ring, and its output is a planet's orbit.

    The two meshes are those of the first planet, with the sun and then with the ring. They stand for all planets.
    """

    transmission: PlanetaryTransmission
    planet: Member  # the one member that all planets are copies of
    count: int  # the number of planets

    @classmethod
    def solve(cls, stage: Stage, shape: CurveShape, rotation_sense: int) -> Self:
        """Solve the stage for a sun of this shape. The depth of the sun's lobes is adjusted so that the ring closes."""
        sun = symmetrized_curve(shape)
        shape = replace(
            shape, max_deviation=shape.max_deviation + float(np.abs(sun.samples.r - shape.radius(sun.phi)).max())
        )
        stage = resolve_tooth_counts(stage, sun.lobes)
        planets, sun_teeth = stage.planets, stage.driver_teeth
        assert planets
        assert planets.teeth
        if planets.carrier and sun.lobes:
            raise InputError(
                "the planets of a lobed sun move in and out, so no carrier can hold them",
                key="planets.carrier",
                ideas=[[{"planets.carrier": False}]],
            )
        ring_teeth, planet_count = ring_teeth_and_planet_count(stage, sun.lobes)
        if sun.lobes:
            sun, deviation = solve_sun_curve(stage, planets.teeth, sun, Fraction(ring_teeth, sun_teeth))
            shape = replace(shape, max_deviation=shape.max_deviation + deviation)
        sun = sun.scaled((stage.pitch_length or sun.length) / sun.length)
        planet_radius = planets.teeth * sun.length / sun_teeth / TAU
        transmission = PlanetaryTransmission(sun, planet_radius, Fraction(ring_teeth, sun_teeth))
        tooling = Tooling(
            stage, sun, (sun.centrode, transmission.planet_centrode, transmission.ring_centrode), rotation_sense
        )
        tooling.check_size(float(transmission.samples.radius.max()))

        # The sun and the ring are cut by one side of the rack, and the planets by the other.
        sun_row = tooling.closed_row("sun", orient_centrode(sun.centrode, rotation_sense), 1, sun_teeth)
        driver = Driver.new(tooling, shape, tooling.make_member("driver", sun_row, 1, stage.driver, Disc))
        ring_row = tooling.closed_row(
            "ring", orient_centrode(transmission.ring_centrode, rotation_sense), 1, ring_teeth
        )
        ring = tooling.make_member("mate", ring_row, 1, stage.mate, Ring)
        planet_row = tooling.closed_row(
            "planet", orient_centrode(transmission.planet_centrode, rotation_sense), -1, planets.teeth
        )
        # A planet is round, so all of its teeth are alike.
        planet = tooling.make_member(
            "planets.body", replace(planet_row, teeth_per_repeat=1, repeat_count=planets.teeth), -1, planets.body, Disc
        )
        meshes = (
            Mesh(
                driver.member.layout, planet.layout, RevoluteJoint(rotation_sense), transmission.timing(at_ring=False)
            ),
            Mesh(planet.layout, ring.layout, RevoluteJoint(rotation_sense), transmission.timing(at_ring=True)),
        )
        solved = cls(stage, driver, transmission, ring, meshes, planet, planet_count)
        solved._check_tip_clearance()
        return solved

    @property
    def members(self) -> tuple[Member, ...]:
        """The sun, the ring and the planet."""
        return self.driver, self.mate, self.planet

    @property
    def center_distance(self) -> float:
        """The distance from the sun's axis to a planet's, midway between its extremes, in mm."""
        return float(np.mean(self._planet_distance_range))

    @property
    def output_rotation_sense(self) -> int | None:
        """The rotation sense of the planet carrier, which is the sun's, or None if the planets have no carrier."""
        return self.rotation_sense if self.plate_thickness else None

    @property
    def plate_thickness(self) -> float:
        planets = self.description.planets
        return self.planet.width / 2 if planets and planets.carrier else 0.0

    @property
    def driven_mounts(self) -> tuple[GearMount, ...]:
        def ring_pose(phi: Array) -> Pose:
            return Pose(np.full(np.shape(phi), self.direction), 0j * phi)

        planet_mounts = (GearMount(self.planet, partial(self._planet_pose, k), axis=None) for k in range(self.count))
        return GearMount(self.mate, ring_pose, axis=0j), *planet_mounts

    @property
    def timing_marks(self) -> Mapping[Member, float]:
        """The arc length s of each member's timing mark. It is empty if no marks were asked for.

        At an input angle of 0, the first planet's mark faces the sun's, and the ring's mark is beyond that planet.
        """
        marks = super().timing_marks
        if not marks:
            return {}
        s = marks[self.driver]
        return {self.driver: s, self.mate: s + self.transmission.ring_centrode.start, self.planet: s}

    def torque_fraction(self, mesh: Mesh, phi: ArrayOrFloat) -> Array:
        """Return the torque that one mesh's driving gear passes on, over the sun's torque, at the sun's angles `phi`.

        The planets share the load evenly. The ring pushes each planet along its pitch circle as hard as the sun does.
        """
        if mesh is self.meshes[0]:
            return np.full(np.shape(phi), 1 / self.count)
        transmission = self.transmission
        theta = transmission.theta(phi)  # the sun's polar angle at which the planet touches it
        return (
            transmission.planet_radius
            / (transmission.curve.radius(theta) * np.cos(transmission.slope_angle(theta)))
            / self.count
        )

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        """Return the report's `planets` entry, and the `displacement` as a motor or a pump, in mm³ per turn of the sun.

        A chamber is the space between the pitch curves of the sun, the ring and two neighbouring planets.
        """
        transmission = self.transmission
        r = self.transmission.curve.samples.r
        chamber_area_change = (
            transmission.chamber_area_variation(self._planet_phase_step)
            if self.count > 1 and transmission.curve.lobes
            else 0.0
        )
        width = min(member.width for member in self.members)
        return {
            "planets": {
                "count": self.count,
                "teeth": self.planet.teeth,
                "distance": list(self._planet_distance_range),
                "eccentricity": round(float(np.ptp(r) / (r.max() + r.min())), 12),
                "sun_radius": [float(r.min()), float(r.max())],
                "ring_radius": [float(transmission.samples.radius.min()), float(transmission.samples.radius.max())],
            },
            "displacement": chamber_area_change * self.count * float(transmission.periods_per_turn) * width,
        }

    @property
    def _planet_distance_range(self) -> tuple[float, float]:
        """The smallest and the largest distance from the sun's axis to a planet's, in mm."""
        transmission = self.transmission
        distances = np.abs(
            transmission.curve.samples.r + transmission.planet_radius * np.exp(-1j * transmission.samples.slope_angle)
        )
        return float(distances.min()), float(distances.max())

    @property
    def _planet_phase_step(self) -> float:
        """The sun's rotation, in radians, that takes a planet to the place of the next. It spans whole sun teeth."""
        return TAU * float(self.transmission.ratio) / self.count

    def _planet_pose(self, planet_index: int, phi: Array) -> Pose:
        """Return the pose of one planet, counted from 0, at the sun's angles `phi`."""
        angle, center = self.transmission.planet_pose(phi + planet_index * self._planet_phase_step)
        center = center if self.rotation_sense > 0 else center.conj()
        return Pose(self.direction + self.rotation_sense * angle, center * np.exp(1j * self.direction))

    def _check_tip_clearance(self) -> None:
        """Raise DesignError if the sun's tips would hit the ring's, or if neighbouring planets would hit each other."""
        stage = self.description
        transmission = self.transmission
        lobes = self.transmission.curve.lobes
        sun_addendum, ring_addendum, planet_addendum = (member.layout.rack.addendum for member in self.members)
        clearance = _TIP_CLEARANCE * self.tooling.module
        # Every lobe of the sun passes every hump of the ring, so the sun's largest radius meets the ring's smallest.
        required_ring_radius = transmission.curve.samples.r.max() + sun_addendum + ring_addendum + clearance
        if (shortfall := required_ring_radius - transmission.samples.radius.min()) > 0:
            raise DesignError(
                f"the tips of the sun and the ring need {format_number(shortfall, 3)} mm more room to pass each other",
                code="planets-collide",
                ideas=tooth_count_remedies(stage, lobes) if lobes else [],
                otherwise="" if lobes else "use planets with more teeth",
            )
        phi = np.linspace(0, TAU * float(transmission.ratio) / max(lobes, 1), 1441)
        min_spacing = np.abs(self._planet_pose(1, phi).translation - self._planet_pose(0, phi).translation).min()
        required_spacing = 2 * (transmission.planet_radius + planet_addendum) + clearance
        if self.count > 1 and (shortfall := required_spacing - min_spacing) > 0:
            position_count = planet_position_count(stage.driver_teeth, self.mate.teeth, lobes)
            fewer_planets = [
                {"planets.count": count} for count in range(self.count - 1, 1, -1) if position_count % count == 0
            ]
            raise ToothError(
                f"the {self.count} planets need {format_number(shortfall, 3)} mm more room to clear each other",
                code="planets-collide",
                ideas=[*(tooth_count_remedies(stage, lobes) if lobes else []), fewer_planets],
                otherwise="use fewer planets, or smaller ones",
            )
