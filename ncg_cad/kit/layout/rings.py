"""The guides of the gears that have no axle: a ring that turns, and planets within a fixed ring."""

import math
from typing import NamedTuple

import numpy as np

from ncg_cad.kit.making.process import END_FLOAT, MIN_WALL, Mount, Riser
from ncg_cad.kit.model.parts import GROUND, PlainPart
from ncg_cad.mechanism.machine.footprint import max_radius_of, part_footprint
from ncg_cad.mechanism.machine.machine import CheckedStage
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.plate import Boss, hull_of_bosses
from ncg_cad.parts.body.prisms import ArcProfile

from .workbench import BASE_MARGIN, LABEL_RING, Workbench

_LIP = 2.5  # mm by which a post's shoulder and cap overlap the ring
_RING_EAR_ANGLES = np.radians([30, 140, 265])  # uneven, so that a fixed ring fits its posts in one way only


class Floor(NamedTuple):
    """The floor on which planets run."""

    top: float
    loose_parts: list[PlainPart]  # The sun's axle must still be drilled through these.


def add_turning_ring(bench: Workbench, shaft: Shaft) -> None:
    """Add a ring, and four posts between which it slides. Each has a shoulder under its rim, and a cap over it."""
    process = bench.process
    gears = bench.gears_on(shaft)
    component = next(gear for gear in gears if gear.member.blank.is_ring)
    rim = component.part.features.rim
    if len(gears) > 1 or rim is None or rim.as_circle is None:
        raise process.refusal(f"a kit can carry {component.name} only if it is a whole ring in the last stage")
    ring = bench.add_gear(component)
    bench.play[ring.name] = process.running_clearance / 2 * math.sqrt(2)  # It can move furthest between two posts.
    radius = process.post_bore / 2 + LABEL_RING
    circle_radius = rim.as_circle[1] + radius + process.running_clearance / 2
    # Turn the square of posts about the ring's axis until no other gear is in its way.
    for angle in np.radians(np.arange(45, 135, 10)):
        centers = [complex(shaft.axis + circle_radius * 1j**k * np.exp(1j * angle)) for k in range(4)]
        if all(bench.room_at(center, bench.base.top, ring.z) >= radius + _LIP for center in centers):
            break
    else:
        raise process.refusal(f"other gears leave no room for the posts that carry {ring.name}", bench.rearrangements())
    wide, joint, cap_z = ArcProfile.circle(2 * (radius + _LIP)), "the ring's four posts", ring.top + END_FLOAT
    for center in centers:
        cap = process.plain("cap", wide, cap_z, process.cover_thickness, link=GROUND, center=center, joint=joint)
        risers = [Riser("shoulder", wide, ring.z), Riser("roller", ArcProfile.circle(2 * radius), cap_z)]
        process.mount(Mount(joint, bench.base, [center], risers, cap))
        bench.base_bosses.append(Boss(center, radius + _LIP + BASE_MARGIN))


def add_planets(bench: Workbench, stage: CheckedStage) -> Floor:
    """Add a stage's fixed ring on three posts, and its planets between a floor and a lid."""
    process, machine = bench.process, bench.machine
    sun, ring_component = stage.gears
    planets = [gear for gear in machine.components if gear.stage == ring_component.stage and gear.axis is None]
    floor_top = min(process.gear_heights(gear)[0] for gear in (sun, ring_component, *planets))
    if any(process.gear_heights(gear)[0] < floor_top - 1e-6 for gear in machine.components):
        raise process.refusal("a kit can carry planets only in the lowest stage")
    ring = bench.add_gear(ring_component, GROUND)
    parts = [ring, *map(bench.add_gear, planets)]
    for part in parts:  # Those that are narrower than the sun lie on the floor too.
        part.z = floor_top
    outer_radius = max_radius_of(part_footprint(ring_component.part))
    ear_radius = process.post_bore / 2 + LABEL_RING
    ears = (outer_radius + process.post_bore / 2 + MIN_WALL) * np.exp(1j * _RING_EAR_ANGLES)
    ring.rim = hull_of_bosses([Boss(0j, outer_radius), *(Boss(complex(ear), ear_radius) for ear in ears)])
    centers = [complex(ring.center + ear * np.exp(1j * ring.angle)) for ear in ears]
    for center in centers:
        ring.drill(center, process.post_bore)
    joint, lid_z = "the ring's three posts", max(part.top for part in parts) + END_FLOAT
    place = {"link": GROUND, "center": ring.center, "angle": ring.angle, "joint": joint}
    lid = process.plain("lid", ring.rim, lid_z, process.cover_thickness, **place)
    # The lid covers at least the outer half of every planet, and leaves the rest in view.
    orbit = np.abs(planets[0].pose(machine.chain.sample_angles(90)).translation - ring.center)
    lid.drill(ring.center, 2 * round(float(orbit.min()), 1))
    floor = Riser("floor", ring.rim.rotated(ring.angle).translated(ring.center), floor_top)
    bench.base_bosses += [Boss(ring.center, outer_radius + BASE_MARGIN)]
    bench.base_bosses += [Boss(center, ear_radius + BASE_MARGIN) for center in centers]
    return Floor(floor_top, process.mount(Mount(joint, bench.base, centers, [floor], lid, process.post_bore)))
