"""Take the teeth from ncg-cad, and shape the rest in CadQuery."""

import cadquery as cq

import ncg_cad as ncg

gear = ncg.Pair(ncg.Oval(60, 42), teeth=50, width=12, driver=ncg.Body(bore=16, bore_shape="hex")).driver

# A recess that follows the pitch curve leaves a rim of even thickness.
web = (
    cq.Workplane()
    .workplane(offset=gear.width)
    .spline((0.8 * gear.pitch_curve(49)[:-1]).tolist(), periodic=True, makeWire=True)
)
recess = web.extrude(-7).cut(cq.Workplane().circle(14).extrude(gear.width))
holes = cq.Workplane().pushPoints([(-31, 0), (31, 0)]).circle(9).extrude(gear.width)

part = gear.workplane().cut(recess).cut(holes)
part.export("light-oval.step")
print(f"{part.findSolid().Volume() / gear.mass_properties().volume:.0%} of the solid gear is left")
