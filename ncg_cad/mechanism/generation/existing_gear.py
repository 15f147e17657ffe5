"""A stage whose driver is a copy of a gear that exists. Keys that the stage gives win over what is found."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ncg_cad.base.errors import DesignError, InputError, errors_under_key
from ncg_cad.base.findings import Finding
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

_MAX_BACKLASH = 0.25  # modules of backlash; a tooth that is thinner still was shifted
_MIN_BOTTOM_CLEARANCE = 0.1  # modules under the mate's tips
_ZERO_SHIFT_TOLERANCE = 0.03  # modules by which tips may be off and still be of the usual height


def solve_existing_stage(stage: Stage, pitch: Existing, hand: int) -> SolvedStage:
    cutter = stage.cutter
    factor = stage.trace.transverse_factor
    if not isinstance(cutter, InvoluteRack):
        raise InputError(
            "only involute teeth can be found in an existing gear; leave it out",
            code="keys-conflict",
            key="cutter.kind",
        )
    if stage.module and stage.center_distance:
        raise InputError(
            "follows from an existing gear and its module; leave one of them out",
            code="keys-conflict",
            key="center_distance",
        )
    given = None if isinstance(cutter.pressure_angle, SoftDefault) else np.resize(np.radians(cutter.pressure_angle), 2)
    with errors_under_key("pitch"):
        found, scale = _identify_at_given_size(
            stage, pitch, None if given is None else np.arctan(np.tan(given) * factor)
        )
    stage = stage.replace(teeth=stage.teeth or found.model.teeth)
    stage = stage.replace(**_tooth_keys(found, stage, cutter, scale))
    shape = _pitch_shape(found, pitch, stage, stage.shifts[0] / factor)
    if (
        found.bore
        and stage.driver.bore is None
        and abs(found.bore.center - _shaft_position(found, pitch)) < found.model.module
    ):
        stage = stage.replace(driver=_with_bore(stage.driver, found.bore, found.noise, scale, shape.drawing_rotation))
    return solve_stage(stage, shape, hand)


def _identify_at_given_size(stage: Stage, pitch: Existing, angles: Array | None) -> tuple["IdentifiedGear", float]:
    """The gear, and the scale from its drawing.

    A module or a centre distance scales only a drawing whose size is in doubt. Else it chooses among the pitch curves
    that the flanks fit, which grow as 1 / cos α.
    """

    def tried(angles: Array | None) -> tuple["IdentifiedGear", float]:
        found = pitch.identify(stage.driver_teeth if stage.teeth else None, None if angles is None else tuple(angles))
        plain = stage.replace(teeth=stage.teeth or found.model.teeth, backlash=0, cutter=InvoluteRack(), shift=0)
        return found, solve_stage(plain, _pitch_shape(found, pitch, plain, 0.0), CLOCKWISE).transmission.curve.scale

    found, first = found_now, scale = tried(angles)
    slack = 2e-4 + (0.01 if found.drawing.noise or pitch.size else 0)
    if found.drawing.reading.size_findings or abs(scale - 1) < slack:
        return found, scale
    for _ in range(4 * (angles is None)):
        if not 0.78 < (cos := np.cos(found_now.model.pressure_angles) / scale).min() <= cos.max() < 0.98:
            break
        found_now, scale = tried(np.arccos(cos))
        if abs(scale - 1) < 1e-6:
            break
    if abs(scale - 1) > 2e-4 or not 0.3 < found_now.model.addendum < 1.8:
        key, value = ("module", stage.module) if stage.module else ("center_distance", stage.center_distance or 0)
        raise InputError(
            f"a {key} of {value:g} does not fit the drawn gear, which has about {value / first:.5g}",
            otherwise="leave it out, or change `turns` or the drawing's `size`",
        )
    return found_now, scale


def _shaft_position(found: "IdentifiedGear", pitch: Existing) -> complex:
    return found.drawing.from_page(complex(*pitch.pivot)) if pitch.pivot else found.shaft[0]


def _pitch_shape(found: "IdentifiedGear", pitch: Existing, stage: Stage, shift: float) -> CurveShape:
    """About the shaft, and turned so that the tooth space which is nearest to +X lies on it."""
    gear = found.model
    drawing = found.drawing
    shaft = _shaft_position(found, pitch)
    typed = "[{:g}, {:g}]".format(*drawing.to_page(shaft))
    curve = polar_loop(gear.radius, 2048) + found.center - shaft
    if find_overhang(curve, 0j):
        raise DesignError(
            f"the gear's pitch curve is not star-shaped about {typed}",
            code="not-star-shaped",
            otherwise="set `pivot` to its shaft",
        )
    middle = (
        gear.flank_phases[0]
        - (1 - gear.tooth_thickness) / 2
        + shift * np.diff(np.tan(gear.pressure_angles[::-1]))[0] / TAU
    )
    angles = np.array([gear.angle_at_arc_length((middle + k) * math.pi * gear.module) for k in range(gear.teeth)])
    spaces = np.angle(gear.points_and_derivatives(angles)[0] + found.center - shaft)
    turn = float(spaces[np.abs(spaces).argmin()])
    about_shaft = gear.radius if shaft == found.center else radius_spline(curve)

    def placed(points: Array) -> Array:
        return (points - shaft) * np.exp(-1j * turn)

    told = list(found.findings())
    if not pitch.pivot and found.shaft[1]:
        told.append(Finding.from_facts("shaft-guessed", why="no bore is drawn to fix", shaft=typed))
    return CurveShape(
        lambda phi: about_shaft(phi + turn),
        stage.requested_ratio or Fraction(1),
        tuple(told),
        repeat_tolerance=1e-4 + (3 * found.noise + 0.01 * gear.module) / float(np.abs(curve).mean()),
        reading=drawing.reading,
        drawn_loop=placed(drawing.loop),
        pivot=drawing.to_page(shaft, digits=6),
        drawn_flanks=placed(found.points.flanks + found.center),
        drawing_rotation=-math.degrees(turn),
        flank_noise=found.noise,
    )


def _tooth_keys(found: "IdentifiedGear", stage: Stage, cutter: InvoluteRack, scale: float) -> dict[str, Any]:
    """The keys that give the driver its drawn thickness, tips and roots. The mate is thinned as much as it was."""
    gear = found.model
    factor = stage.trace.transverse_factor
    module = gear.module * scale / factor
    slopes = np.tan(gear.pressure_angles)
    tips = gear.addendum * factor
    roots = float(np.percentile(found.points.root_depths, 30)) * scale / module
    extra = (gear.tooth_thickness - 0.5) * math.pi * factor  # in normal modules, along the pitch curve
    by_tips = tips - 1 if abs(tips - 1) > _ZERO_SHIFT_TOLERANCE else 0.0
    play = float(np.clip(2 * (by_tips * slopes.sum() - extra), 0, _MAX_BACKLASH)) * module
    backlash = resolve_default(stage.backlash, round(play, 4))
    shift = (extra + backlash / module / 2) / slopes.sum()
    shift = round(shift, 4) + 0.0 if isinstance(stage.shift, SoftDefault) else stage.shifts[0]
    addendum = resolve_default(cutter.addendum, round(float(np.clip(tips - shift, 0.1, 2.5)), 4))
    dedendum = resolve_default(cutter.dedendum, round(max(roots + shift, addendum + _MIN_BOTTOM_CLEARANCE), 4))
    normal = np.degrees(np.arctan(slopes / factor)).round(3).tolist()
    angle = cutter.pressure_angle if not isinstance(cutter.pressure_angle, SoftDefault) else tuple(normal)
    clear = (dedendum - addendum) / (1 - math.sin(math.radians(min(normal))))
    cutter = replace(cutter, addendum=addendum, dedendum=dedendum, pressure_angle=angle)
    if cutter.tip_radius is None and clear < DEFAULT_TIP_RADIUS:
        cutter = replace(cutter, tip_radius=round_down(min(clear, cutter.max_tip_radius(np.radians(normal)))))
    return {"cutter": cutter, "shift": shift, "backlash": backlash}


def _with_bore(body: Body, bore: "Bore", noise: float, scale: float, turned: float) -> Body:
    """Round, or with the keyway or the flat that is drawn. A polygon other than a hexagon is left to the user."""
    points = (resample_loop(bore.loop, 720) - bore.center) * scale
    radius = bore.radius * scale
    off = np.abs(points) - radius
    size = {"bore": round(2 * radius, 3)}
    if bore.is_polygon:
        angle = math.degrees(np.angle(points[off.argmin()])) + turned
        is_hexagon = abs(off.max() / radius - 0.155) < 0.04
        return body.replace(**size, bore_shape="hex", key_angle=round(angle % 60, 2)) if is_hexagon else body
    apart = points[np.abs(off) > max(0.02 * radius, 2 * noise * scale)]
    if not len(apart):
        return body.replace(**size)
    towards = apart.mean() / abs(apart.mean())
    along = apart / towards
    size["key_angle"] = round((math.degrees(np.angle(towards)) + turned) % 360, 2)
    if off.max() < -off.min():
        return body.replace(**size, flat=round(radius + float(np.median(along.real)), 3))
    width = float(np.ptp(along.imag))
    depth = float(along.real.max()) - radius
    return body.replace(**size, keyway=(round(width, 3), round(depth, 3))) if width < 1.6 * radius else body
