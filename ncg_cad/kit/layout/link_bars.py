"""The two bars by which a printed stepped pair can be held in the hand, in place of the stand."""

from ncg_cad.base.palette import STAND_COLOR
from ncg_cad.kit.making.process import END_FLOAT, MIN_WALL, Process
from ncg_cad.kit.model.parts import GROUND, GearPart, PlainPart
from ncg_cad.parts.body.plate import Boss, hull_of_bosses
from ncg_cad.parts.body.prisms import ArcProfile, Relief

_SEAT_HEIGHT = 1.0  # mm


def link_bars(process: Process) -> list[PlainPart]:
    """Return `linkN`, which has both axles of stepped stage N, and `linkN-top`, which is pressed onto those axles."""
    gear_by_name = {part.name: part for part in process.parts if isinstance(part, GearPart)}
    thickness = process.plate_thickness
    bars = []
    for number, stage in enumerate(process.machine.stages, 1):
        if not stage.meshes[0].mesh.disengages_at_steps:
            continue
        gears = [gear_by_name[gear.name] for gear in stage.gears]
        axles = list(zip((0j, stage.solved.center_distance + 0j), (gear.body.bore or 0 for gear in gears), strict=True))
        outline = hull_of_bosses([Boss(center, bore / 2 + 3 * MIN_WALL) for center, bore in axles])
        lower, upper = (
            PlainPart(
                label=name,
                name=name,
                role="frame",
                link=GROUND,
                outline=outline,
                z=0,
                thickness=thickness,
                color=STAND_COLOR,
            )
            for name in (f"link{number}", f"link{number}-top")
        )
        axle_top = 2 * thickness + _SEAT_HEIGHT + max(gear.top - gear.z for gear in gears) + END_FLOAT
        for center, bore in axles:
            diameter = bore - process.running_clearance
            lower.reliefs.append(Relief(ArcProfile.circle(bore + 2 * MIN_WALL, center), thickness + _SEAT_HEIGHT))
            lower.reliefs.append(Relief(ArcProfile.circle(diameter, center), axle_top))
            upper.drill(center, diameter)
        bars += [lower, upper]
    return bars
