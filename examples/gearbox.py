"""A two-stage helical gearbox with keyed shafts, and a split housing whose bearings are chosen from the shaft loads."""

from contextlib import suppress

import cadquery as cq
import numpy as np

import ncg_cad as ncg

SHAFT, GAP, WALL, HOURS = 15.0, 2.0, 6.0, 10_000
# Ball bearings for that shaft: the outer diameter and the width in mm, and a typical dynamic load rating C in N.
BEARINGS = {"61802": (24, 5, 1900), "6002": (32, 9, 5850), "6202": (35, 11, 8060), "6302": (42, 13, 11900)}

keyed = ncg.Body(bore=SHAFT, bore_shape="keyed")
# Opposite hands in the two stages make the thrusts on the middle shaft oppose each other.
fast = ncg.Pair(ncg.Circle(), (21, 63), 1.5, width=14, backlash=0.1, trace=ncg.Helical(15), driver=keyed, mate=keyed)
slow = fast.replace(teeth=(19, 57), module=2, width=22, trace=ncg.Helical(-15))
load = ncg.Load(torque=8, speed=1400, hours=HOURS)
train = ncg.Train([fast, slow], name="gearbox", material="case-hardened-steel", load=load)

cavity = train.envelope(GAP)
space = cavity.BoundingBox()
floor, ceiling, seat = space.zmin, space.zmax, max(width for _, width, _ in BEARINGS.values())
housing = cq.Workplane(origin=space.center).box(space.xlen + 2 * WALL, space.ylen + 2 * WALL, space.zlen + 2 * seat + 6)
housing = housing.cut(cavity)
fixed, shafts = cq.Assembly(name="housing"), {}

for speed, (name, shaft) in zip(train.motion(0).speed, train.shaft_loads().items(), strict=True):
    # ISO 281: the life is (C / P)³ million turns. P = radial + 1.5 × thrust is a cautious equivalent load.
    radial = max(np.linalg.norm(force, axis=1).max() for force in shaft.bearing_forces(floor - 5, ceiling + 5))
    needed = (radial + 1.5 * np.abs(shaft.thrust).max()) * (HOURS * 60 * load.speed * speed / 1e6) ** (1 / 3)
    bearing = next(bearing for bearing, (_, _, rating) in BEARINGS.items() if rating >= needed)
    diameter, width, _ = BEARINGS[bearing]
    print(f"{name}: {radial:.0f} N radial, {np.abs(shaft.thrust).max():.0f} N thrust, bearings {bearing}")

    x, y = shaft.axis[0]
    axis = cq.Workplane(origin=(x, y, 0))
    housing = housing.cut(axis.circle(SHAFT / 2 + GAP).extrude(200, both=True))
    for side, z in (("lower", floor - width), ("upper", ceiling)):
        disc = axis.workplane(offset=z).circle(diameter / 2).extrude(width)
        housing = housing.cut(disc)
        fixed.add(disc.faces(">Z").hole(SHAFT), name=f"{name}-{side}-{bearing}", color=cq.Color(0.8, 0.6, 0.2))

    # The shaft is modelled in the frame of its first gear, with a key in each gear's keyway.
    gears = list(dict.fromkeys(force.gear for force in shaft.forces))
    to_frame = train.locations()[gears[0]].inverse
    parts = axis.workplane(offset=floor - seat - 25).circle(SHAFT / 2).extrude(space.zlen + 2 * seat + 50)
    for gear in gears:
        key_width, depth = train.gears[gear].body.keyway_size
        key = cq.Workplane().transformed(rotate=(0, 0, train.gears[gear].body.key_angle or 0)).center(SHAFT / 2, 0)
        key = key.rect(1.8 * depth, key_width).extrude(train.gears[gear].width)
        parts = parts.union(key.findSolid().moved(train.locations()[gear]))
    shafts[gears[0]] = parts.findSolid().moved(to_frame)

# The housing is split through the axes of the shafts.
for half, depth in (("base", 1000), ("cover", -1000)):
    keep = cq.Workplane("XZ").rect(2000, 2000).extrude(depth)
    fixed.add(housing.intersect(keep), name=half, color=cq.Color(0.7, 0.7, 0.75, 0.35))

nearest = train.clearance(fixed)
print(f"the least gap is {nearest.distance:.2f} mm, at {nearest.part}")
assembly = train.assembly().add(fixed)
for gear, solid in shafts.items():
    assembly.add(solid, name=f"shaft-of-{gear}", loc=train.locations()[gear], color=cq.Color(0.4, 0.4, 0.4))
assembly.export("gearbox.step")
with suppress(ncg.OutputError):  # no viewer is running
    train.show(fixed=fixed, attached=shafts)
