"""The tables and the notes on the assembly drawing, and the position in which it shows the train."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ncg_cad.analysis.inspection.grades import position_tolerance
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.machine.footprint import part_footprint
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.machine.timing import ToothPlace, assembly_angles, meshing_gears, tooth_in_space
from ncg_cad.output.report.drawing.paper.frame import Table, notes_table

PlacedPart = Component | PlacedPlate


def timing_position(machine: Machine) -> float:
    """Return an input angle at which every mesh has a tooth well in a space.

    It is the one at which the first stage's timing marks meet, if it has any and if that angle will do.
    """
    angles = list(map(float, assembly_angles(machine)))
    driver, mate = machine.stages[0].meshes[0].gears
    if driver.part.features.marks and mate.part.features.marks:
        phi = machine.chain.sample_angles(1440)
        first, second = (
            gear.pose(phi).transform(np.mean(gear.part.features.marks[0].profile.corners, keepdims=True))
            for gear in (driver, mate)
        )
        angles.insert(0, float(phi[np.abs(first - second).round(2).argmin()]))
    meshes = list(meshing_gears(machine))
    return next((phi for phi in angles if all(tooth_in_space(*mesh, phi)[2] for mesh in meshes)), angles[0])


def assembly_tables(machine: Machine, items: Mapping[str, Sequence[PlacedPart]], phi: float) -> list[Table]:
    """Return the tables for a train that stands at the input angle `phi`."""
    return [
        Table("Parts", list(_part_rows(machine, items)), (0.1, 0.1, 0.45, 0.35)),
        Table("Shafts", list(_shaft_rows(machine, phi)), (0.28, 0.24, 0.24, 0.24)),
        Table("Meshes", list(_mesh_rows(machine, phi)), (0.26, 0.38, 0.36)),
        Table("Heights, and the direction of each X axis", list(_height_rows(machine, phi)), (0.34, 0.22, 0.22, 0.22)),
        notes_table(list(_notes(machine, phi))),
    ]


def shaft_axes(machine: Machine, phi: float) -> dict[str, complex]:
    return {shaft.name: complex(shaft.placements[0].pose(phi).translation) for shaft in machine.mechanism.shafts}


def _part_rows(machine: Machine, items: Mapping[str, Sequence[PlacedPart]]) -> Iterator[Sequence[str]]:
    yield "Item", "Qty", "Part number", "Used as"
    for number, (part_number, copies) in enumerate(items.items(), 1):
        yield str(number), str(len(copies)), part_number, ", ".join(placed.name for placed in copies)


def _shaft_rows(machine: Machine, phi: float) -> Iterator[Sequence[str]]:
    yield "Shaft", "X", "Y", "Position"
    for k, (name, axis) in enumerate(shaft_axes(machine, phi).items()):
        x, y = (f"{round(value, 3) + 0.0:.3f}" for value in (axis.real, axis.imag))
        yield name, x, y, f"Ø{position_tolerance(machine):g}" if k else "datum"
    for rack in (gear for gear in machine.components if gear.member.slides):
        distance = f"{part_footprint(rack.part).bounds[2]:.3f}"
        yield f"back of {rack.name}", distance, "from its pinion", f"±{position_tolerance(machine) / 2:g}"


def _mesh_rows(machine: Machine, phi: float) -> Iterator[Sequence[str]]:
    yield "Gears", "Distance, and its limits", "Timing"
    mesh_by_parts = {mesh.parts: mesh for mesh in machine.meshes}
    for driver, mate in meshing_gears(machine):
        mesh = mesh_by_parts[driver.part, mate.part]
        solved = machine.stages[mesh.stage].solved
        distance = f"{abs(mate.pose(phi).translation - driver.pose(phi).translation):.3f}"
        if mate.member.slides:
            distance = f"{part_footprint(mate.part).bounds[2]:.3f} to the back"
        # In a ring, the teeth go deeper into mesh as the axes part.
        closer, farther = mesh.check.room[:: -1 if any(gear.member.blank.is_ring for gear in mesh.gears) else 1]
        distance += f", -{round_down(closer, 2):g}/+{round_down(farther, 2):g}"
        if solved.description.planets and not solved.plate_thickness:
            distance = "none; planets float"
        places = sorted(
            zip((driver, mate), tooth_in_space(driver, mate, phi)[:2], strict=True),
            key=lambda pair: abs(pair[1].offset),
        )
        yield (
            f"{driver.name}, {mate.name}",
            distance,
            " in ".join(f"{gear.name} {_place_words(gear, place)}" for gear, place in places),
        )


def _place_words(gear: Component, place: ToothPlace) -> str:
    """Return words such as "tooth 3" or "space 7". Space N follows tooth N."""
    if not place.offset:
        return f"tooth {place.tooth_index + 1}"
    return f"space {(place.tooth_index - (place.offset < 0)) % gear.part.layout.tooth_count + 1}"


def _height_rows(machine: Machine, phi: float) -> Iterator[Sequence[str]]:
    yield "Part", "Face B at Z", "Top at Z", "Direction"
    for placed in machine.parts:
        degrees = round(math.degrees(placed.pose(phi).angle), 2) % 360
        yield placed.name, f"{placed.z:g}", f"{placed.top:g}", f"{degrees:.2f}°"


def _notes(machine: Machine, phi: float) -> Iterator[str]:
    yield (
        f"The train is drawn in its timing position, at an input angle of {math.degrees(phi):.4g}°. Put it together "
        "with each tooth in the space that the table of meshes gives, as seen on the upper faces."
    )
    marks = ", and a small circle is a timing mark" * any(gear.part.features.marks for gear in machine.components)
    yield f"A dot is on each gear's tooth 1{marks}. Directions are anticlockwise from X."
    if any(mesh.mesh.disengages_at_steps for mesh in machine.meshes) and machine.chain.is_endless:
        sense = "clockwise" if machine.mechanism.running_conditions(0).is_forward else "anticlockwise"
        yield f"Run the input {sense}, as seen in the plan, and slowly. The teeth leave mesh at each step."
    if not machine.options.through_shafts:
        yield "Each shaft must end at its own gears, since other gears may pass over it or under it."
    if any(stage.solved.plate_thickness for stage in machine.stages):
        yield "The drawings of a planet carrier's plates have the positions of the planets' pins."
    yield "The Z of each part may be off by 0.2, and face B is its lower face."
    yield "Beyond the limits of a distance, the teeth bind or lose contact. The shafts' positions use half of that."
    if machine.options.carrier:
        yield "Hold gear1 still, and turn the carrier. Its plates, posts and arms are drawn in thin lines."
    if (result := machine.task_result) and result.pieces:
        last = machine.stages[-1].gears[1].name
        yield f"Fix the {result.pieces[0].name} at {result.tool_angle:.2f}° anticlockwise from the X axis of {last}."
    yield "Shafts, keys and bearings are not shown, and are not in the list of parts."
