"""The bodies of an existing gear's copy and of its mate: their face width, their bores, and the copy's hub.

A key that the user gave is kept. Nothing that is found here may keep the gears from being made.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import distances_to_loop, farthest_points, resample_loop
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.body.body import Body, standard_keyway
from ncg_cad.parts.body.features import MIN_WALL, mark_inset, mark_radius
from ncg_cad.pitch.fitting.existing.identification import IdentifiedGear
from ncg_cad.pitch.fitting.existing.shaft import Bore, Shaft
from ncg_cad.spec import SoftDefault, resolve_default

_STOCK_SHAFTS = (
    1,
    1.5,
    2,
    2.5,
    3,
    4,
    5,
    6,
    8,
    10,
    12,
    14,
    15,
    16,
    18,
    20,
    22,
    25,
    28,
    30,
    35,
    40,
    *range(45, 505, 5),
)  # in mm
_INCH_SHAFTS = tuple(25.4 * sixteenths / 16 for sixteenths in range(1, 33))
# In radii: how far a drawn bore may be from the copy's, besides the drawing's noise. In a photograph, a part of the
# bore's wall shows.
_BORE_TOLERANCE = 0.04
_PHOTOGRAPHED_BORE_TOLERANCE = 0.12


def copied_body_keys(
    stage: Stage, solved: SolvedStage, gear: IdentifiedGear, shaft: Shaft
) -> tuple[dict[str, Any], list[Finding]]:
    """Return the stage's `width`, `driver` and `mate`, with findings where the copy differs from the old gear.

    `solved` is the stage with the bodies that the user gave.
    """
    scale = solved.transmission.curve.scale
    solid = gear.drawing.gear_body
    driver, findings = stage.driver, list[Finding]()
    if shaft.bore and driver.bore is None:
        driver, findings = _with_bore(solved, shaft.bore, gear)
    if gear.drawing.is_photograph and stage.driver.bore is None and not findings:
        seen = f"the bore appears as {format_number(driver.bore, 4)} mm" if driver.bore else "no bore was seen"
        findings.append(Finding.from_facts("bore-estimated", seen=seen))
    hubs = [hub for hub in (solid.upper_hub, solid.lower_hub) if hub] if solid else []
    hubs = [hub for hub in hubs if abs(hub.center - shaft.position) < 0.05 * hub.diameter]
    if solid and hubs and driver.hub is None:
        hub = max(hubs, key=lambda hub: hub.length)
        with_hub = driver.replace(hub=round(hub.diameter * scale, 2), hub_length=round(hub.length * scale, 3))
        if _has_room_for_hub(solved, with_hub):
            driver = with_hub
            # A round gear with symmetric teeth need only be turned over.
            can_be_turned_over = not gear.model.harmonics and not np.ptp(gear.model.pressure_angles)
            if len(hubs) == 2 or not (hub is solid.upper_hub or can_be_turned_over):
                faces = "both faces" if len(hubs) == 2 else "its lower face"
                findings.append(Finding.from_facts("hub-moved", faces=faces))
    mate = _with_suitable_bore(solved, driver) if stage.mate.bore is None and driver.bore else stage.mate
    width = resolve_default(stage.width, round(solid.width * scale, 3) if solid else None)
    return {"width": width, "driver": driver, "mate": mate}, findings


def _with_bore(solved: SolvedStage, bore: Bore, gear: IdentifiedGear) -> tuple[Body, list[Finding]]:
    """Return the driver's body with the drawn bore, or with the nearest that can be made and a finding that says so."""
    assert solved.shape.existing_gear is not None
    scale, rotation = solved.transmission.curve.scale, solved.shape.existing_gear.rotation
    noise = gear.noise * scale
    edge = (resample_loop(bore.loop, 720) - bore.center) * scale * np.exp(1j * math.radians(rotation))
    edge = edge if solved.rotation_sense > 0 else edge.conj()  # an anticlockwise driver is the mirror image
    radius = bore.radius * scale
    tolerance = (_PHOTOGRAPHED_BORE_TOLERANCE if gear.drawing.is_photograph else _BORE_TOLERANCE) * radius + 2 * noise
    diameter = round(2 * radius, 3)
    if gear.drawing.is_photograph and np.abs(edge).max() - radius < tolerance:  # walls and shadows only ever hide it
        diameter = max(diameter, round(float(abs(np.diff(farthest_points(edge))[0])), 3))
    if gear.drawing.noise and not gear.drawing.reading.size_findings:  # a stock size is likelier than the measured one
        is_inch_gear = gear.rack.estimate and "diametral" in gear.rack.estimate.name
        stock = min(_STOCK_SHAFTS + _INCH_SHAFTS * bool(is_inch_gear), key=lambda size: abs(size - diameter))
        diameter = (
            round(stock, 4) if -0.01 * diameter - noise < stock - diameter < 0.03 * diameter + noise else diameter
        )
    body = plain = solved.driver.body.replace(bore=diameter)
    is_copied = False
    with suppress(InputError):  # the keys are refused if they make no usual flat or keyway
        shaped = plain.replace(**_bore_shape_keys(edge, radius, bore.shape == "polygon", noise, tolerance))
        profile = shaped.bore_profile()
        assert profile is not None
        error = np.percentile(distances_to_loop(edge, profile.polyline(1e-3 * radius)), 97)
        is_shaded = gear.drawing.is_photograph and shaped == plain  # a shadow has narrowed a round bore
        if is_copied := error < tolerance or is_shaded:
            body = shaped
    size = f"{format_number(diameter, 4)} mm"
    if solved.driver.wall_thickness_with(body) < 1.5 * MIN_WALL * solved.tooling.module:
        fault = f"of {size} leaves no wall under the roots"
        return solved.driver.body, [Finding.from_facts("bore-not-copied", fault=fault, instead="none")]
    fault = "is not round or hexagonal, nor round with one flat or one keyway"
    finding = Finding.from_facts("bore-not-copied", fault=fault, instead=f"a plain round bore of {size}")
    return body, [] if is_copied else [finding]


def _bore_shape_keys(edge: Array, radius: float, is_polygon: bool, noise: float, tolerance: float) -> dict[str, Any]:
    """Return the keys of the hexagon, the flat or the keyway that is nearest to a bore's edge, about its centre."""
    deviation = np.abs(edge) - radius
    if is_polygon:
        flat_angle = math.degrees(np.angle(edge[deviation.argmin()]))
        return {"bore_shape": "hex", "key_angle": SoftDefault(round(flat_angle % 60, 2))}
    # The points that are clearly off the circle belong to a flat if they lie inside it, and to a keyway if outside.
    if np.abs(deviation).max() < tolerance:
        return {}
    feature = edge[np.abs(deviation) > max(tolerance / 2, 2 * noise)]
    direction = np.exp(1j * np.angle(feature.mean()))
    on_x = feature / direction  # turned so that the feature lies on +X
    keys = {"key_angle": SoftDefault(round(math.degrees(np.angle(direction)) % 360, 2))}
    if deviation.max() < -deviation.min():
        if np.ptp(np.percentile(on_x.real, [10, 90])) > tolerance / 3:  # a shadow in the bore is not straight
            return {}
        return keys | {"flat": round(radius + float(np.median(on_x.real)), 3)}
    return keys | {"keyway": (round(float(np.ptp(on_x.imag)), 3), round(float(on_x.real.max()) - radius, 3))}


def _has_room_for_hub(solved: SolvedStage, body: Body) -> bool:
    """Return whether the driver's hub has a wall round its bore, and keeps clear of the roots and the timing marks."""
    module = solved.tooling.module
    margin = 1.5 * MIN_WALL * module
    marks = mark_inset(module) + mark_radius(module) if solved.description.timing_marks else 0
    bore = body.bore_profile()
    least_radius = np.abs(bore.polyline(1e-3)).max() + margin if bore else 0
    return bool(
        least_radius < (body.hub or 0) / 2 < np.abs(solved.driver.root_points).min() - margin - marks - body.chamfer
    )


def _with_suitable_bore(solved: SolvedStage, driver: Body) -> Body:
    """Return the mate's body with a bore for a shaft that is as highly stressed as the driver's.

    A mate of about the driver's size gets the same bore. Any other gets a stock size, which goes as the cube root of
    the torque. The bore is reduced until it leaves a sound wall. A ring or a rack gets none.
    """
    mate = solved.mate
    if mate.blank.held_by != "shaft" or not driver.bore:
        return mate.body
    wanted = driver.bore * (mate.teeth / solved.driver.teeth) ** (1 / 3)
    bodies = []
    if abs(wanted / driver.bore - 1) < 0.1:
        keys = {key: getattr(driver, key) for key in ("bore_shape", "flat", "keyway")}
        bodies.append(mate.body.replace(bore=SoftDefault(driver.bore), **keys))
    for size in sorted((size for size in _STOCK_SHAFTS if size < 1.1 * wanted), reverse=True):
        shape = "round" if driver.bore_shape == "keyed" and not standard_keyway(size) else driver.bore_shape
        bodies.append(mate.body.replace(bore=SoftDefault(size), bore_shape=shape))
    fitting = (
        body
        for body in bodies
        if mate.wall_thickness_with(body) >= mate.min_wall_thickness
        and 1.5 * (body.bore or 0) <= (body.hub or math.inf)
    )
    return next(fitting, mate.body)
