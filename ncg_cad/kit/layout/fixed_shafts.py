"""Lay out the kit of a train without a carrier. Its axles stand on the base, and a crank turns the first gear."""

from ncg_cad.base.palette import CRANK_COLOR
from ncg_cad.kit.model.parts import Link, PlainPart
from ncg_cad.parts.body.plate import Boss, hull_of_bosses

from .axle import Axle, Lever, shafts_by_axle
from .rack import add_rack
from .rings import add_planets, add_turning_ring
from .workbench import BASE_MARGIN, FINGER_ROOM, KNOB_BOSS, OVERHEAD_GAP, PASSING_GAP, Workbench

_BASE_BOSS = 0.25  # the radius of the base round an axle, in centre distances
_CRANK_REACH = 90.0  # mm; parts within this distance of the first axle are taken to be under the crank or the fingers


def lay_out_fixed_shafts(bench: Workbench) -> None:
    """Add all the gears with their axles and guides, and last the crank, which passes over all else."""
    machine, process = bench.machine, bench.process
    if machine.plates:
        raise process.refusal(
            "a kit cannot hold planets that have a carrier",
            otherwise="leave the carrier out, or build the gears without a stand",
        )
    for shaft in machine.mechanism.shafts:
        if any(gear.member.blank.is_ring for gear in shaft.placements):
            add_turning_ring(bench, shaft)
    floors = {}
    for stage in machine.stages:
        if stage.gears[1].member.slides:
            add_rack(bench, stage.gears[1])
        if stage.solved.description.planets:
            floors[stage.gears[0].shaft] = add_planets(bench, stage)
    for shafts in reversed(list(shafts_by_axle(machine.mechanism))):
        is_input = any(shaft.number == 0 for shaft in shafts)
        if is_input and len(shafts) > 1:
            other = next(shaft for shaft in shafts if shaft.number)
            raise process.refusal(
                f"the crank cannot reach gear1, since {other.name} is in line with it", bench.rearrangements()
            )
        axle = Axle(bench, bench.base, shafts)
        rotors = [axle.add_rotor(shaft, _crank(bench) if is_input else None) for shaft in shafts]
        if floor := floors.get(shafts[0].number):  # A sun stands on the planets' floor, in place of a seat.
            axle.risers = [riser for riser in axle.risers if riser.top > floor.top + 1e-6]
            for part in floor.loose_parts:
                part.drill(axle.axis, process.post_bore)
        axle.finish_with_cap()
        crank, pins = rotors[0].parts[-1], rotors[0].pins
        if isinstance(crank, PlainPart) and pins:
            bench.knob = process.knob("knob", crank, _crank_radius(pins.collar_radius))
        center_distance = machine.stages[shafts[0].placements[0].stage].solved.center_distance
        bench.base_bosses.append(Boss(axle.axis, max(_BASE_BOSS * center_distance, axle.foot_radius + BASE_MARGIN)))


def _crank_radius(collar_radius: float) -> float:
    """Return the distance from the axle to the knob that leaves room for fingers between the knob and the cap."""
    return float(round(collar_radius + FINGER_ROOM + KNOB_BOSS + PASSING_GAP))


def _crank(bench: Workbench) -> Lever:
    """Return the crank, at a height at which the head under its knob clears all that is in the kit so far."""
    process = bench.process

    def make(link: Link, z: float, collar_radius: float) -> PlainPart:
        outline = hull_of_bosses([Boss(0j, collar_radius), Boss(_crank_radius(collar_radius), KNOB_BOSS)])
        return process.plain("crank", outline, z, process.plate_thickness, role="lever", link=link, color=CRANK_COLOR)

    return Lever(bench.highest_point(0j, _CRANK_REACH) + process.head_height + OVERHEAD_GAP, make)
