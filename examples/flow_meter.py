"""An oval-gear flow meter: two rotors on fixed shafts, in a body with two ports and a lid."""

from contextlib import suppress

import cadquery as cq

import ncg_cad as ncg

GAP, WALL, SHAFT, PORT = 0.05, 8.0, 6.0, 12.0  # mm; the gap is what the rotors run with

# Teeth of 4·k + 2 make the two rotors alike. They run loose on their shafts.
rotor = ncg.Body(bore=SHAFT + 2 * GAP)
rotors = ncg.Pair(ncg.Oval(24, 16), teeth=42, width=20, backlash=0.05, driver=rotor, mate=rotor)
distance, height = rotors.center_distance, rotors.width + GAP
radius = rotors.driver.swept_radius + WALL
axes = [(0, 0), (distance, 0)]

# The chamber is the space that the rotors sweep. The ports meet it on the two sides of the mesh.
plan = cq.Workplane(origin=(distance / 2, 0, 0))
block = plan.workplane(offset=-WALL).slot2D(distance + 2 * radius, 2 * radius).extrude(WALL + height)
ports = cq.Workplane("XZ", origin=(distance / 2, 0, rotors.width / 2)).circle(PORT / 2).extrude(radius, both=True)
shafts = cq.Workplane(origin=(0, 0, -WALL / 2)).pushPoints(axes).circle(SHAFT / 2).extrude(height + WALL)
body = block.cut(rotors.envelope(GAP)).cut(ports).cut(shafts)
lid = plan.workplane(offset=height).slot2D(distance + 2 * radius, 2 * radius).extrude(WALL).cut(shafts)

case = cq.Assembly(name="case")
case.add(body, name="body", color=cq.Color(0.7, 0.7, 0.75))
case.add(lid, name="lid", color=cq.Color(0.7, 0.8, 0.9, 0.3))
case.add(shafts, name="shafts", color=cq.Color(0.4, 0.4, 0.4))

nearest = rotors.clearance(case)
print(f"{rotors.displacement / 1000:.2f} cm³ pass in each turn")
print(f"the least gap is {nearest.distance:.2f} mm, at {nearest.part}")
assembly = rotors.assembly().add(case)
assembly.export("flow-meter.step")
with suppress(ncg.OutputError):  # no viewer is running
    rotors.show(fixed=case)
