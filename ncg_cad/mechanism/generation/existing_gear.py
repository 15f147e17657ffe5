"""Solve a stage whose driver is a copy of an existing gear, of which the user has a drawing.

`pitch/fitting/gear_identification.py` fits a pitch curve and an involute rack to the drawn teeth. This module turns
that fit into the keys of an ordinary stage: its cutter, shift, backlash and bore. A key that the user gave is kept.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ncg_cad.base.errors import DesignError, InputError, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, round_down
from ncg_cad.base.polylines import resample_loop
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.members import CLOCKWISE
from ncg_cad.mechanism.solved.solver import solve_stage
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.fitting.outline_to_polar import find_overhang, polar_loop, radius_spline
from ncg_cad.pitch.kinds.existing import Existing
from ncg_cad.spec import SoftDefault, resolve_default
from ncg_cad.teeth.cutters import DEFAULT_TIP_RADIUS, InvoluteRack

if TYPE_CHECKING:
    from ncg_cad.pitch.fitting.gear_identification import Bore, IdentifiedGear

# The largest backlash that is inferred, in modules. A tooth that is thinner still is taken to have a profile shift.
_MAX_BACKLASH = 0.25
_MIN_BOTTOM_CLEARANCE = 0.1  # the least by which an inferred dedendum exceeds the addendum, in modules
# Tips that are within this many modules of the standard height are no sign of a profile shift.
_ZERO_SHIFT_TOLERANCE = 0.03


def solve_existing_stage(stage: Stage, pitch: Existing, rotation_sense: int) -> SolvedStage:
    """Identify the drawn gear, and solve a stage whose driver has that gear's pitch curve, teeth and bore."""
    cutter = stage.cutter
    transverse_factor = stage.trace.transverse_factor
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
    # These are the pressure angles of the two flanks, if the user gave any. The drawing shows the transverse section.
    alpha_n = (
        None if isinstance(cutter.pressure_angle, SoftDefault) else np.resize(np.radians(cutter.pressure_angle), 2)
    )
    with errors_under_key("pitch"):
        gear, scale = _identify_at_given_size(
            stage, pitch, None if alpha_n is None else np.arctan(np.tan(alpha_n) * transverse_factor)
        )
    stage = stage.replace(teeth=stage.teeth or gear.model.teeth)
    stage = stage.replace(**_tooth_keys(gear, stage, cutter, scale))
    shape = _pitch_shape(gear, pitch, stage, stage.shifts[0] / transverse_factor)
    # Copy a drawn bore if it lies on the shaft, unless the user gave a bore.
    if (
        gear.bore
        and stage.driver.bore is None
        and abs(gear.bore.center - _shaft_position(gear, pitch)) < gear.model.module
    ):
        stage = stage.replace(driver=_with_bore(stage.driver, gear.bore, gear.noise, scale, shape.drawing_rotation))
    return solve_stage(stage, shape, rotation_sense)


def _identify_at_given_size(stage: Stage, pitch: Existing, alpha_t: Array | None) -> tuple["IdentifiedGear", float]:
    """Return the identified gear, and the factor that scales its drawing to the stage's module or centre distance.

    `alpha_t` holds the transverse pressure angles of the two flanks in radians, or is None if they are unknown.

    A drawing is scaled only if its size is in doubt, or only slightly. Otherwise the module or the centre distance
    chooses among the pitch curves that fit the same flanks, which grow as 1 / cos α_t. InputError is raised if none of
    them has that size.
    """

    def identify(angles: Array | None) -> tuple["IdentifiedGear", float]:
        """Return the gear that fits with these pressure angles, and the scale that the stage's keys then ask for."""
        gear = pitch.identify(stage.driver_teeth if stage.teeth else None, None if angles is None else tuple(angles))
        plain_stage = stage.replace(teeth=stage.teeth or gear.model.teeth, backlash=0, cutter=InvoluteRack(), shift=0)
        return gear, solve_stage(
            plain_stage, _pitch_shape(gear, pitch, plain_stage, 0.0), CLOCKWISE
        ).transmission.curve.scale

    gear, scale = identify(alpha_t)
    first_scale = scale
    scale_tolerance = 2e-4 + (0.01 if gear.drawing.noise or pitch.size else 0)
    if gear.drawing.reading.size_findings or abs(scale - 1) < scale_tolerance:
        return gear, scale
    # If the pressure angles are free, adjust them by fixed-point iteration, between about 11° and 39°.
    for _ in range(4 if alpha_t is None else 0):
        cos_alpha = np.cos(gear.model.pressure_angles) / scale
        if not 0.78 < cos_alpha.min() <= cos_alpha.max() < 0.98:
            break
        gear, scale = identify(np.arccos(cos_alpha))
        if abs(scale - 1) < 1e-6:
            break
    if abs(scale - 1) > 2e-4 or not 0.3 < gear.model.addendum < 1.8:
        key, value = ("module", stage.module) if stage.module else ("center_distance", stage.center_distance or 0)
        raise InputError(
            f"a `{key}` of {format_number(value, 6)} does not fit the drawn gear, for which it would be about "
            f"{format_number(value / first_scale, 5)}",
            otherwise="leave it out, or change `turns` or the drawing's `size`",
        )
    return gear, scale


def _shaft_position(gear: "IdentifiedGear", pitch: Existing) -> complex:
    """Return the shaft's position in the drawing's frame: the user's `pivot`, or else the one that was identified."""
    return gear.drawing.from_page(complex(*pitch.pivot)) if pitch.pivot else gear.shaft[0]


def _pitch_shape(gear: "IdentifiedGear", pitch: Existing, stage: Stage, transverse_shift: float) -> CurveShape:
    """Return an identified gear's pitch curve about its shaft, together with its drawn outline and flanks.

    All are rotated so that the tooth space which is nearest to +X is centred on it, as on any driver.
    `transverse_shift` is the profile shift in transverse modules.
    """
    model = gear.model
    drawing = gear.drawing
    shaft = _shaft_position(gear, pitch)
    shaft_x, shaft_y = drawing.to_page(shaft)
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

    def to_gear_frame(points: Array) -> Array:
        return (points - shaft) * np.exp(-1j * first_space_angle)

    findings = list(gear.findings())
    if not pitch.pivot and gear.shaft[1]:  # The shaft's position is only a guess.
        findings.append(Finding.from_facts("shaft-guessed", why="no bore is drawn to fix", shaft=shaft_text))
    return CurveShape(
        lambda phi: radius_about_shaft(phi + first_space_angle),
        stage.requested_ratio or Fraction(1),
        tuple(findings),
        repeat_tolerance=1e-4 + (3 * gear.noise + 0.01 * model.module) / float(np.abs(curve).mean()),
        reading=drawing.reading,
        drawn_loop=to_gear_frame(drawing.loop),
        pivot=drawing.to_page(shaft, digits=6),
        drawn_flanks=to_gear_frame(gear.points.flanks + gear.center),
        drawing_rotation=-math.degrees(first_space_angle),
        flank_noise=gear.noise,
    )


def _tooth_keys(gear: "IdentifiedGear", stage: Stage, cutter: InvoluteRack, scale: float) -> dict[str, Any]:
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
    shift_from_tips = tip_height - 1 if abs(tip_height - 1) > _ZERO_SHIFT_TOLERANCE else 0.0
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


def _with_bore(body: Body, bore: "Bore", noise: float, scale: float, drawing_rotation: float) -> Body:
    """Return the body with the drawn bore, which may be round or hexagonal, or have a flat or a keyway.

    The body is returned unchanged if the bore has any other shape. `noise` is the drawing's scatter before it is scaled
    by `scale`, and `drawing_rotation` is the angle in degrees by which the drawing is turned into the gear's frame.
    """
    points = (resample_loop(bore.loop, 720) - bore.center) * scale
    radius = bore.radius * scale  # for a polygon, that of its inscribed circle
    radial_deviation = np.abs(points) - radius
    bore_keys = {"bore": round(2 * radius, 3)}
    if bore.is_polygon:
        flat_angle = math.degrees(np.angle(points[radial_deviation.argmin()])) + drawing_rotation
        is_hexagon = abs(radial_deviation.max() / radius - 0.155) < 0.04  # A hexagon gives 1 / cos 30° − 1 = 0.155.
        return body.replace(**bore_keys, bore_shape="hex", key_angle=round(flat_angle % 60, 2)) if is_hexagon else body
    # The points that are clearly off the circle belong to a flat if they lie inside it, and to a keyway if outside.
    feature_points = points[np.abs(radial_deviation) > max(0.02 * radius, 2 * noise * scale)]
    if not len(feature_points):
        return body.replace(**bore_keys)
    feature_direction = feature_points.mean() / abs(feature_points.mean())
    feature_on_x = feature_points / feature_direction  # rotated so that the feature lies on +X
    bore_keys["key_angle"] = round((math.degrees(np.angle(feature_direction)) + drawing_rotation) % 360, 2)
    if radial_deviation.max() < -radial_deviation.min():
        return body.replace(**bore_keys, flat=round(radius + float(np.median(feature_on_x.real)), 3))
    keyway_width = float(np.ptp(feature_on_x.imag))
    keyway_depth = float(feature_on_x.real.max()) - radius
    return (
        body.replace(**bore_keys, keyway=(round(keyway_width, 3), round(keyway_depth, 3)))
        if keyway_width < 1.6 * radius
        else body
    )
