"""Solve a stage whose driver is a copy of an existing gear, of which the user has a drawing.

`pitch/fitting/existing/` fits a pitch curve and an involute rack to the drawn teeth. This module turns
that fit into the keys of an ordinary stage: its cutter, shift, backlash and bore. A key that the user gave is kept.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ncg_cad.base.errors import DesignError, InputError, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, round_down
from ncg_cad.base.projective import ProjectiveMap
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.members import CLOCKWISE
from ncg_cad.mechanism.solved.solver import solve_stage
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.pitch.curves import CurveShape, DrawnGear
from ncg_cad.pitch.fitting.existing.basic_rack import KnownFacts
from ncg_cad.pitch.fitting.existing.identification import IdentifiedGear
from ncg_cad.pitch.fitting.existing.shaft import Shaft, bore_at
from ncg_cad.pitch.fitting.existing.standards import Helix
from ncg_cad.pitch.fitting.outline_to_polar import find_overhang, polar_loop, radius_spline
from ncg_cad.pitch.kinds.existing import Existing
from ncg_cad.spec import SoftDefault, resolve_default
from ncg_cad.teeth.cutters import DEFAULT_TIP_RADIUS, InvoluteRack
from ncg_cad.teeth.traces import DEFAULT_TRACE, Helical, Herringbone, Trace

from .existing_body import copied_body_keys

# The largest backlash that is inferred, in modules. A tooth that is thinner still is taken to have a profile shift.
_MAX_BACKLASH = 0.25
_STANDARD_CLEARANCE = 0.25  # in modules
_MIN_BOTTOM_CLEARANCE = 0.1  # the least by which an inferred dedendum exceeds the addendum, in modules
# Tips that are within this many modules of the standard height are no sign of a profile shift.
_ZERO_SHIFT_TOLERANCE = 0.03
_SCALE_TOLERANCE = 2e-4  # the fraction by which an exact drawing may be scaled to a given module or centre distance
_MAX_TIP_HEIGHT_CHANGE = 0.8  # in modules: how far a given size may move the pitch curve of a pictured gear
_MAX_HELIX_ANGLE = 45  # degrees
_HELIX_TOLERANCE = 0.5  # degrees by which a measured helix may be off


def solve_existing_stage(stage: Stage, pitch: Existing, rotation_sense: int) -> SolvedStage:
    """Identify the drawn gear, and solve a stage whose driver has that gear's pitch curve, teeth and bore."""
    cutter = stage.cutter
    if not isinstance(cutter, InvoluteRack):
        raise InputError(
            "only involute teeth can be identified in an existing gear; leave this key out",
            code="keys-conflict",
            key="cutter.kind",
        )
    if stage.module and stage.center_distance:
        raise InputError(
            "this follows from the existing gear and its `module`; leave out one of the two keys",
            code="keys-conflict",
            key="center_distance",
        )
    given_keys = stage
    with errors_under_key("pitch"):
        helix = _known_helix(stage, pitch)
        if helix.twist:
            stage = stage.replace(trace=_measured_trace(stage, pitch, helix))
        gear, scale = _identify_at_given_size(stage, pitch, helix)
    stage = stage.replace(teeth=stage.teeth or gear.model.teeth)
    stage = stage.replace(**_tooth_keys(gear, stage, cutter, scale))
    shape = _pitch_shape(gear, pitch, stage, stage.shifts[0] / stage.trace.transverse_factor)
    findings = [*_trace_findings(given_keys, gear), *_working_pitch_findings(given_keys, pitch, helix, gear)]
    bare_stage = solve_stage(stage, shape, rotation_sense)
    body_keys, body_findings = copied_body_keys(stage, bare_stage, gear, _shaft(gear, pitch))
    shape = replace(shape, findings=(*shape.findings, *findings, *body_findings))
    return solve_stage(stage.replace(**body_keys), shape, rotation_sense)


def _known_helix(stage: Stage, pitch: Existing) -> Helix:
    """Return the helix that the stage gives, or else the one that was measured on the solid."""
    if stage.trace is DEFAULT_TRACE and (body := pitch.drawing.gear_body):
        return Helix(twist=body.traces.twist)
    return Helix(angle=math.acos(1 / stage.trace.transverse_factor))


def _measured_trace(stage: Stage, pitch: Existing, helix: Helix) -> Trace:
    """Return the trace of a helical solid. Raise DesignError if its helix is too steep to be made."""
    gear = pitch.identify(KnownFacts(stage.driver_teeth if stage.teeth else None, helix=helix))
    assert gear.drawing.gear_body is not None
    traces = gear.drawing.gear_body.traces
    degrees = _helix_degrees(gear)
    if abs(degrees) > _MAX_HELIX_ANGLE + _HELIX_TOLERANCE:
        raise DesignError(
            f"the solid has a helix of {format_number(abs(degrees), 3)}°, as a worm or a crossed helical gear "
            f"may have, and at most {_MAX_HELIX_ANGLE}° can be made",
            code="gear-not-identified",
            otherwise="use a gear whose mate runs on a parallel shaft",
        )
    degrees = round(degrees) if abs(degrees - round(degrees)) < 0.03 else round(degrees, 2)
    degrees = min(max(degrees, -_MAX_HELIX_ANGLE), _MAX_HELIX_ANGLE)
    return Herringbone(degrees, round(traces.gap, 3)) if traces.form == "herringbone" else Helical(degrees)


def _helix_degrees(gear: IdentifiedGear) -> float:
    """Return the helix angle that was measured on a solid, which is positive for a right hand."""
    twist = gear.drawing.gear_body.traces.twist if gear.drawing.gear_body else 0.0
    return math.degrees(Helix(twist=twist).angle_for(gear.model.module * gear.model.teeth))


def _trace_findings(stage: Stage, gear: IdentifiedGear) -> Iterator[Finding]:
    """Yield a finding if the user gave a trace that the solid's teeth do not have."""
    if stage.trace is DEFAULT_TRACE or not (body := gear.drawing.gear_body) or body.traces.form == "curved":
        return
    degrees, form = _helix_degrees(gear), body.traces.form
    given_degrees = stage.trace.angle if isinstance(stage.trace, Helical) else 0.0
    is_same_form = stage.trace.is_straight if form == "spur" else stage.trace.kind == form
    if not is_same_form or abs(given_degrees - degrees) > _HELIX_TOLERANCE:
        found = f"{form} teeth" + (f" with an `angle` of {format_number(degrees, 3)}°" if degrees else "")
        yield Finding.from_facts("trace-differs", found=found)


def _working_pitch_findings(stage: Stage, pitch: Existing, helix: Helix, gear: IdentifiedGear) -> Iterator[Finding]:
    """Yield a finding if the given centre distance makes a standard round gear roll on another pitch circle."""
    if not stage.center_distance or gear.model.harmonics or gear.drawing.reading.size_findings:
        return
    alone = pitch.identify(KnownFacts(stage.driver_teeth if stage.teeth else None, _given_angles(stage), helix=helix))
    if (estimate := alone.rack.estimate) and estimate.standard_module and alone.rack.rules_out(gear.model.module):
        angle = math.degrees(gear.model.pressure_angles[0])
        yield Finding.from_facts("working-pitch", name=estimate.name, module=gear.model.module, angle=angle)


def _identify_at_given_size(stage: Stage, pitch: Existing, helix: Helix) -> tuple[IdentifiedGear, float]:
    """Return the identified gear, and the factor that scales its drawing to the stage's module or centre distance.

    A drawing is scaled only if its size is in doubt, or only slightly. Otherwise the module or the centre distance
    chooses among the pitch curves that fit the same flanks, which grow as 1 / cos α_t. InputError is raised if none of
    them has that size.
    """

    def identify(known: KnownFacts) -> tuple[IdentifiedGear, float]:
        """Return the gear that fits what is known, and the scale that the stage's keys then ask for."""
        gear = pitch.identify(known)
        plain_stage = stage.replace(teeth=stage.teeth or gear.model.teeth, backlash=0, cutter=InvoluteRack(), shift=0)
        solved = solve_stage(plain_stage, _pitch_shape(gear, pitch, plain_stage, 0.0), CLOCKWISE)
        return gear, solved.transmission.curve.scale

    known = KnownFacts(stage.driver_teeth if stage.teeth else None, _given_angles(stage), helix=helix)
    gear, scale = identify(known)
    first_scale = scale
    if gear.drawing.reading.size_findings or not (stage.module or stage.center_distance):
        return gear, scale
    is_measured = bool(gear.drawing.noise or pitch.size or pitch.length)
    if gear.drawing.noise:  # A picture's flanks are too rough to fix the angle, so its rack is chosen again.
        module = gear.model.module * scale
        is_near = abs(math.log(scale)) * (gear.model.teeth / 2 + 1) < _MAX_TIP_HEIGHT_CHANGE
        is_working_pitch = not stage.module and not gear.model.harmonics and gear.rack.rules_out(module)
        if is_near and is_working_pitch and math.cos(gear.model.pressure_angles[0]) / scale < 0.98:
            return gear.at_module(module), 1.0
        if is_near or abs(scale - 1) < 0.02:
            return identify(known._replace(module=module))
    elif abs(scale - 1) < _SCALE_TOLERANCE + 0.01 * is_measured:
        return _without_doubt(gear), scale
    # If the pressure angles are free, adjust them by fixed-point iteration, between about 11° and 39°.
    for _ in range(0 if known.angles or gear.drawing.noise else 4):
        cos_alpha = np.cos(gear.model.pressure_angles) / scale
        if not 0.78 < cos_alpha.min() <= cos_alpha.max() < 0.98:
            break
        gear, scale = identify(known._replace(angles=tuple(np.arccos(cos_alpha))))
        if abs(scale - 1) < 1e-6:
            break
    if abs(scale - 1) > _SCALE_TOLERANCE or not 0.3 < gear.model.addendum < 1.8:
        key, value = ("module", stage.module) if stage.module else ("center_distance", stage.center_distance or 0)
        raise InputError(
            f"a `{key}` of {format_number(value, 6)} does not fit the drawn gear, for which it would be about "
            f"{format_number(value / first_scale, 5)}",
            otherwise="leave it out, or change `turns` or the drawing's `size`",
        )
    return _without_doubt(gear), scale


def _without_doubt(gear: IdentifiedGear) -> IdentifiedGear:
    """Return the gear without the doubt about its pitch curve, which the stage's size has settled."""
    return replace(gear, rack=gear.rack._replace(doubt=None))


def _given_angles(stage: Stage) -> tuple[float, ...] | None:
    """Return the transverse pressure angles of the two flanks in radians, or None unless the user gave them."""
    assert isinstance(stage.cutter, InvoluteRack)
    if isinstance(stage.cutter.pressure_angle, SoftDefault):
        return None
    alpha_n = np.resize(np.radians(stage.cutter.pressure_angle), 2)
    return tuple(np.arctan(np.tan(alpha_n) * stage.trace.transverse_factor))


def _shaft(gear: IdentifiedGear, pitch: Existing) -> Shaft:
    """Return the shaft at the user's `pivot`, or else the one that was identified."""
    if not pitch.pivot:
        return gear.shaft
    position = complex(gear.straightening(np.array(gear.drawing.from_page(complex(*pitch.pivot)))))
    if not gear.model.harmonics and abs(position - gear.center) < 2 * gear.drawing.noise + 1e-5 * gear.model.module:
        position = gear.center
    is_as_found = abs(position - gear.shaft.position) < gear.model.module
    return Shaft(
        position, gear.shaft.bore if is_as_found else bore_at(gear.drawing, position, gear.model.module, gear.noise)
    )


def _pitch_shape(gear: IdentifiedGear, pitch: Existing, stage: Stage, transverse_shift: float) -> CurveShape:
    """Return an identified gear's pitch curve about its shaft, together with its drawn outline and flanks.

    All are rotated so that the tooth space which is nearest to +X is centred on it, as on any driver.
    `transverse_shift` is the profile shift in transverse modules.
    """
    model = gear.model
    drawing = gear.drawing
    shaft, _, shaft_doubt = _shaft(gear, pitch)
    drawn_shaft = complex(gear.straightening.inverse(np.array(shaft)))
    shaft_x, shaft_y = drawing.to_page(drawn_shaft)
    shaft_text = f"[{format_number(shaft_x, 6)}, {format_number(shaft_y, 6)}]"
    curve = polar_loop(model.radius, 2048) + gear.center - shaft
    if find_overhang(curve, 0j):
        raise DesignError(
            f"the gear's pitch curve is not star-shaped about {shaft_text}, "
            "so some rays from that point do not cross it exactly once",
            code="not-star-shaped",
            otherwise="set `pivot` to the position of the gear's shaft",
        )
    # This is the middle of one tooth space, in pitches along the curve. The last term allows for a profile shift, which
    # moves the two flanks of an asymmetric tooth by different amounts.
    space_phase = (
        model.flank_phases[0]
        - (1 - model.tooth_thickness) / 2
        + transverse_shift * np.diff(np.tan(model.pressure_angles[::-1]))[0] / TAU
    )
    angles_about_center = np.array(
        [model.angle_at_arc_length((space_phase + k) * math.pi * model.module) for k in range(model.teeth)]
    )
    angles_about_shaft = np.angle(model.points_and_derivatives(angles_about_center)[0] + gear.center - shaft)
    first_space_angle = float(angles_about_shaft[np.abs(angles_about_shaft).argmin()])
    radius_about_shaft = model.radius if shaft == gear.center else radius_spline(curve)

    from_gear_frame = ProjectiveMap.from_complex(shaft, cmath.exp(1j * first_space_angle))
    to_gear_frame = from_gear_frame.inverse
    findings, estimate = list(gear.findings()), gear.rack.estimate
    if shaft_doubt:
        findings.append(Finding.from_facts("shaft-guessed", why=shaft_doubt, shaft=shaft_text))
    return CurveShape(
        lambda phi: radius_about_shaft(phi + first_space_angle),
        stage.requested_ratio or Fraction(1),
        tuple(findings),
        repeat_tolerance=1e-4 + (3 * gear.noise + 0.01 * model.module) / float(np.abs(curve).mean()),
        reading=drawing.reading,
        drawn_loop=to_gear_frame(drawing.loop),
        pivot=drawing.to_page(drawn_shaft, digits=6),
        existing_gear=DrawnGear(
            flanks=to_gear_frame(gear.points.flanks + gear.center),
            outline=to_gear_frame(drawing.loop if gear.median_loop is None else gear.median_loop),
            has_equal_teeth=gear.median_loop is not None,
            flank_error=gear.flank_error,
            rotation=-math.degrees(first_space_angle),
            to_drawing=gear.straightening.inverse.after(from_gear_frame),
            name=estimate.name if estimate else None,
            probability=estimate.probability if estimate else None,
            restored_teeth=gear.missing_teeth,
        ),
    )


def _tooth_keys(gear: IdentifiedGear, stage: Stage, cutter: InvoluteRack, scale: float) -> dict[str, Any]:
    """Return the stage's `cutter`, `shift` and `backlash` that give the driver its drawn thickness, tips and roots.

    The height of the tips suggests the profile shift. If the teeth are thinner than that shift makes them, the
    difference is taken as half of the backlash, so the mate is thinned by as much. Values that the user gave are kept.
    """
    model = gear.model
    transverse_factor = stage.trace.transverse_factor
    module = model.module * scale / transverse_factor
    tan_alpha_t = np.tan(model.pressure_angles)
    # The next three are in normal modules. The excess is over half a pitch, and is measured along the pitch curve.
    tip_height = model.addendum * transverse_factor
    root_depth = float(np.percentile(gear.points.root_depths, 30)) * scale / module
    excess_thickness = (model.tooth_thickness - 0.5) * math.pi * transverse_factor
    if gear.drawing.noise:
        # Blur and side walls make teeth look thicker and shallower. Within that error, they are taken as standard.
        error = (gear.flank_error + gear.drawing.noise) / model.module
        standard_height = 0.8 if gear.rack.is_unshifted and tip_height < 0.9 else 1.0
        tip_height = standard_height if abs(tip_height - standard_height) < error else tip_height
        surplus = excess_thickness - max(tip_height - 1, 0) * tan_alpha_t.sum()
        excess_thickness -= surplus if 0 < surplus < 2 * error else 0
        root_depth = max(root_depth, 1 + _STANDARD_CLEARANCE - abs(tip_height - 1))
    shift_from_tips = (
        tip_height - 1 if abs(tip_height - 1) > _ZERO_SHIFT_TOLERANCE and not gear.rack.is_unshifted else 0.0
    )
    inferred_backlash = (
        float(np.clip(2 * (shift_from_tips * tan_alpha_t.sum() - excess_thickness), 0, _MAX_BACKLASH)) * module
    )
    backlash = resolve_default(stage.backlash, round(inferred_backlash, 4))
    # With the backlash settled, take the shift that gives exactly the drawn thickness.
    shift = (excess_thickness + backlash / module / 2) / tan_alpha_t.sum()
    shift = round(shift, 4) + 0.0 if isinstance(stage.shift, SoftDefault) else stage.shifts[0]
    addendum = resolve_default(cutter.addendum, round(float(np.clip(tip_height - shift, 0.1, 2.5)), 4))
    dedendum = resolve_default(cutter.dedendum, round(max(root_depth + shift, addendum + _MIN_BOTTOM_CLEARANCE), 4))
    alpha_n_degrees = np.degrees(np.arctan(tan_alpha_t / transverse_factor)).round(3).tolist()
    pressure_angle = (
        cutter.pressure_angle if not isinstance(cutter.pressure_angle, SoftDefault) else tuple(alpha_n_degrees)
    )
    # The rack's tip radius must be small enough to keep the fillets within the bottom clearance.
    max_tip_radius = (dedendum - addendum) / (1 - math.sin(math.radians(min(alpha_n_degrees))))
    cutter = replace(cutter, addendum=addendum, dedendum=dedendum, pressure_angle=pressure_angle)
    if cutter.tip_radius is None and max_tip_radius < DEFAULT_TIP_RADIUS:
        cutter = replace(
            cutter, tip_radius=round_down(min(max_tip_radius, cutter.max_tip_radius(np.radians(alpha_n_degrees))))
        )
    return {"cutter": cutter, "shift": shift, "backlash": backlash}
