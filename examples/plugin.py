"""A gear as part of an ordinary CadQuery model."""

import ncg_cad as ncg

pair = ncg.Pair(ncg.Ellipse(eccentricity=0.3), teeth=25, module=3, width="0.5 in", trace=ncg.Helical(20))

part = pair.driver.workplane().faces(tag="top").workplane().hole(8)
part.export("driver.step")
pair.assembly(angle=30).export("pair.step")
print(pair.summary())
