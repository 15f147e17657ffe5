"""A gear as part of an ordinary CadQuery model."""

import cadquery as cq

import ncg_cad as ncg
import ncg_cad.plugin  # adds Workplane.ncgear

pair = ncg.Pair(ncg.Ellipse(eccentricity=0.3), teeth=25, module=3, width=10, trace=ncg.Helical(20))

part = cq.Workplane().ncgear(pair.driver).faces(">Z").workplane().hole(8)
part.export("driver.step")
pair.assembly(angle=30).export("pair.step")
print(pair.summary())
