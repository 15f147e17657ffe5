"""The tables and the notes on a gear's drawing."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.inspection.gear import GearInspection
from ncg_cad.analysis.inspection.grades import equivalent_diameter
from ncg_cad.analysis.inspection.pins import PinMeasurements
from ncg_cad.base.formatting import format_number, join_words
from ncg_cad.base.numeric import cross, round_up
from ncg_cad.mechanism.machine.footprint import part_footprint
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.machine.timing import meshing_gears
from ncg_cad.output.formats.kerf import min_root_radius
from ncg_cad.output.formats.section_loops import LayerLoop
from ncg_cad.output.report.drawing.paper.frame import Table, notes_table
from ncg_cad.output.report.shop import describe_spec
from ncg_cad.parts.body.treatments import heat_treatment

from .gear_section import groove_depth, has_axis_datum, tip_and_root_diameters
from .template import template_tiles

Row = tuple[str, str]
_SHOWN_PINS = 4  # the pins of a gear that is not round, whose measurements stand on its drawing
_MIN_TIMING_TOLERANCE = 0.05  # degrees


class TimingFeature(NamedTuple):
    """The feature of a gear's body that fixes its angle when it is mounted."""

    name: str
    point: complex  # on its middle line, in the gear's frame


class ToolAngle(NamedTuple):
    """The crank or the blade that is fixed to a gear, and its direction anticlockwise from that gear's X axis."""

    name: str
    degrees: float


def timing_feature(part: Part) -> TimingFeature | None:
    body = part.body
    if body.bore and body.fixes_shaft_angle:
        name = {"keyed": "keyway", "d": "flat", "hex": "flat C"}.get(body.bore_shape, "set screw")
        return TimingFeature(name, complex(body.bore / 2 * np.exp(1j * math.radians(body.key_angle or 0))))
    if part.features.bolts and not part.member.slides:
        return TimingFeature("first bolt hole", complex(np.mean(part.features.bolts[0].corners)))
    return None


def timing_tolerance(inspection: GearInspection) -> float:
    """Return the degrees by which the teeth may be off their angle: the total pitch tolerance on the pitch curve."""
    angle = math.degrees(2 * inspection.tolerances.total_pitch / equivalent_diameter(inspection.gear.part))
    return max(round_up(angle, 1), _MIN_TIMING_TOLERANCE)


def tool_angle(inspection: GearInspection) -> ToolAngle | None:
    """Return the direction of a task's crank or blade, if this is the gear that carries it."""
    machine = inspection.machine
    result = machine.task_result
    if result is None or not result.pieces or inspection.gear.part is not machine.stages[-1].gears[1].part:
        return None
    return ToolAngle(result.pieces[0].name, result.tool_angle)


def shown_pins(pins: PinMeasurements) -> list[int]:
    """Return the indices of the pins that the drawing shows. It is one if they all measure the same."""
    count = 1 if np.ptp(pins.over_pin) < 5e-4 else min(_SHOWN_PINS, len(pins.spaces))
    return [int((k + 0.4) * len(pins.spaces) / max(count, 3)) for k in range(count)]


def gear_tables(name: str, inspection: GearInspection, loops: Sequence[LayerLoop]) -> list[Table]:
    """Return the tables of the drawing of a gear, or of the copy of it that has this `name`."""
    return [
        Table("Teeth", list(_tooth_rows(inspection))),
        Table("Accuracy and inspection", list(_inspection_rows(inspection))),
        Table("Mounting", list(_mounting_rows(inspection))),
        notes_table(list(_notes(name, inspection, loops))),
    ]


def _tooth_rows(inspection: GearInspection) -> Iterator[Row]:
    part, description = inspection.gear.part, inspection.stage.solved.tooling.stage
    layout, setup = part.layout, part.member.cutter_setup
    kind = "on a rack" if part.member.slides else "internal" if part.member.blank.is_ring else "external"
    yield "Number of teeth", f"{layout.tooth_count}, {kind}, numbered {_numbering(part)}"
    yield "Normal module", format_number(setup.module, 6)
    drive, coast = map(format_number, inspection.pressure_angles)
    angles = f"{drive}°" if drive == coast else f"{drive}° drive, {coast}° coast"
    yield "Basic rack", f"{description.cutter.kind}, pressure angle {angles}"
    if drive != coast:
        yield "Drive flank", f"faces the tooth with the next {'lower' if layout.drive_side > 0 else 'higher'} number"
    if layout.is_circular and not part.member.slides:
        yield "Reference diameter", f"{equivalent_diameter(part):.3f}"
        yield "Tip / root diameter", "{:.3f} / {:.3f}".format(*tip_and_root_diameters(part))
    else:
        yield "Addendum / dedendum", f"{layout.rack.addendum:.3f} / {layout.rack.dedendum:.3f}"
    if shift := round(setup.shift / setup.module, 5):
        yield "Profile shift coefficient", format_number(shift, 5)
    yield "Helix", _helix_words(inspection)
    if part.groove_width:
        depth = groove_depth(part)
        floor = f"{depth:.3f} below the pitch curve"
        if layout.is_circular:
            floor = f"to Ø{2 * abs(part.member.blank.points_at_teeth(0, -depth)[0]):.2f}"
        yield "Groove", f"{part.groove_width:g} wide at mid-face, {floor}"
    yield "Smallest root radius", f"{min_root_radius(part):.3f}"
    for label, amount in (("Crowning", part.body.crowning), ("Tip relief", part.body.tip_relief)):
        yield from [(label, f"{amount:g}")] * bool(amount)


def _numbering(part: Part) -> str:
    """Return the direction in which the teeth are numbered, in the plan."""
    here, further = (part.member.blank.points_at_teeth(offset, 0)[0] for offset in (0, 1e-3))
    if part.member.slides:
        return "along +Y" if further.imag > here.imag else "along -Y"
    return "anticlockwise" if cross(here, further) > 0 else "clockwise"


def _helix_words(inspection: GearInspection) -> str:
    trace = inspection.stage.solved.tooling.stage.trace
    if trace.is_straight:
        return "none (spur)"
    if not inspection.hand:
        return describe_spec(trace).replace(" =", "")
    angle = f"{format_number(math.degrees(math.acos(1 / trace.transverse_factor)), 6)}°"
    if not trace.has_halves:
        return f"{angle}, {inspection.hand}"
    return f"herringbone of {angle}; the half away from face B is {inspection.hand}"


def _limits(first: float, second: float) -> str:
    return f"{min(first, second):.3f} to {max(first, second):.3f}"


def _inspection_rows(inspection: GearInspection) -> Iterator[Row]:
    part, allowed = inspection.gear.part, inspection.tolerances
    size = "perimeter" if part.layout.is_closed or part.member.slides else "mean radius"
    as_round = f", as for a round gear of Ø{equivalent_diameter(part):.1f} with the same {size}"
    is_round = part.layout.is_circular and not part.member.slides
    yield "Accuracy grade", f"{inspection.grade} of ISO 1328-1:1995{'' if is_round else as_round}"
    yield "Single / total pitch, fpt / Fp", f"±{allowed.single_pitch:g} / {allowed.total_pitch:g}"
    yield "Profile / helix, Fα / Fβ", f"{allowed.profile:g} / {allowed.helix:g}"
    yield "Runout, Fr", f"{allowed.runout:g}"
    yield "Tooth thickness", f"that of the model, 0/-{inspection.thickness_tolerance:g}"
    if (pins := inspection.pins) is None:
        return
    gauge = "ball" if pins.is_ball else "pin"
    height = f", with its centre {pins.z:g} from face B" if pins.is_ball else ""
    yield (
        f"Measuring {gauge}",
        f"Ø{pins.diameter:g}{height}" + "; it lies below the tips, so use narrow anvils" * (not pins.stands_proud),
    )
    origin = "Back to" if part.member.slides else "Axis to"
    side = "near side" if part.member.blank.is_ring else "far side"
    for k in shown_pins(pins):
        space = "any space" if np.ptp(pins.over_pin) < 5e-4 else f"space {pins.spaces[k]}"
        yield f"{origin} {side}, {space}", _limits(pins.over_pin[k], pins.over_pin_thin[k])
    if two_pins := inspection.two_pins:
        yield f"{'Between' if part.member.blank.is_ring else 'Over'} two {gauge}s", _limits(*two_pins)
    if span := inspection.span:
        yield f"Span over {span.teeth} teeth", _limits(*span.limits)


def _mounting_rows(inspection: GearInspection) -> Iterator[Row]:
    machine, gear = inspection.machine, inspection.gear
    mates = {
        other.part: other
        for pair in reversed(list(meshing_gears(machine)))
        if gear in pair
        for other in pair
        if other is not gear
    }
    yield (
        "Meshes with",
        join_words(
            [
                f"{mate.name} ({mate.part.layout.tooth_count} teeth)"
                for mate in sorted(mates.values(), key=lambda mate: mate.number)
            ]
        ),
    )
    backlash = inspection.stage.solved.tooling.stage.backlash
    yield "Backlash", f"at least {backlash:g}; assembly.pdf has the distances"
    if feature := timing_feature(gear.part):
        yield f"Angle of the {feature.name}", f"{math.degrees(np.angle(feature.point)) % 360:.2f}° anticlockwise from X"
    if tool := tool_angle(inspection):
        yield (
            f"Angle of the {tool.name}",
            f"{tool.degrees:.2f}° ±{timing_tolerance(inspection):g}° anticlockwise from X",
        )
    centers = [complex(np.mean(hole.corners)) for hole in gear.part.features.bolts]
    if gear.member.slides:
        _, end_y, back_x, _ = part_footprint(gear.part).bounds
        advance = float(gear.part.layout.trace.advance(inspection.plan_height - gear.part.width / 2))
        first_tooth = gear.member.blank.points_at_teeth(advance, 0)[0]
        yield "Middle of tooth 1", f"{first_tooth.imag - end_y:.3f} from the end at -Y"
        if centers:
            spacing = f", then every {abs(centers[1] - centers[0]):.3f}" if centers[1:] else ""
            first = min(centers, key=lambda center: center.imag)
            along = f"{first.imag - end_y:.3f} from that end{spacing}"
            yield "Bolt holes", f"{back_x - first.real:.3f} from the back; {along}"
    elif centers:
        spacing = f", every {abs(math.degrees(np.angle(centers[1] / centers[0]))):.3f}°" if centers[1:] else ""
        yield "Bolt holes", f"on Ø{2 * abs(centers[0]):.3f}{spacing}"


def _notes(name: str, inspection: GearInspection, loops: Sequence[LayerLoop]) -> Iterator[str]:
    part, machine = inspection.gear.part, inspection.machine
    if part.layout.is_prism:
        yield f"The outline is defined by {name}.step, or by {name}.dxf."
    else:
        section = f"{name}.dxf is one section. The plan is that at {inspection.plan_height:g} from face B."
        yield f"The teeth are defined by {name}.step alone. {section}"
    if not has_axis_datum(part):
        yield f"No bore is specified. The axis, where X and Y cross, is the Z axis of {name}.step. Take it as datum A."
    if pins := inspection.pins:
        missing = f" No pin rests in space {join_words(list(map(str, pins.missing)))}." if pins.missing else ""
        yield (
            f"Space N lies between the teeth N and N + 1. {name}-pins.csv lists every space, and the runout is the "
            f"spread of the readings about that list.{missing}"
        )
    material = machine.options.material_name(part.body)
    treatment = part.body.heat_treatment or heat_treatment(material, part.member.cutter_setup.module)
    yield f"Heat treatment: {treatment.rstrip('.')}."
    # A finish that names no roughness, such as a coating, goes with the usual roughness.
    finish = (part.body.finish or "").rstrip(".")
    roughness = "" if re.search(r"\bR[az]", finish) else _default_finish(inspection)
    yield f"Surface finish: {'; '.join(filter(None, (roughness, finish)))}."
    edge = round_up(min(max(part.module / 10, 0.1), 0.5), 1)
    yield f"Deburr, and break all sharp edges by at most {edge:g} × 45°. Do not round the flanks."
    if not template_tiles(loops):
        yield f"The part is too large for a template at 1:1. Plot {name}.dxf instead."


def _default_finish(inspection: GearInspection) -> str:
    """Return the roughness that the load's rating assumes, or else the one that goes with the accuracy grade."""
    load = inspection.machine.options.load
    if load and load.roughness:
        flanks = f"Rz {load.roughness:g}"
    else:
        # Without a roughness the rating takes ISO 6336-2's factor to be 1, which holds for smooth flanks.
        is_rated = load is not None and inspection.machine.options.material_of(inspection.gear.part.body) is not None
        flanks = "Ra 0.8" if inspection.grade <= 6 or is_rated else "Ra 1.6" if inspection.grade <= 8 else "Ra 3.2"
    return f"flanks {flanks} µm, datums Ra 1.6, all else Ra 3.2"
