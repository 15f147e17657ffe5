"""The report as plain data. docs/commands.md lists its keys, which are a promise."""

from dataclasses import asdict
from typing import Any

from ..files.reading import Reading
from ..model.findings import largest_module, operating_pressure_angle, same_teeth
from ..model.mounts import Mount
from ..model.pair import Pair
from ..model.train import Train
from ..teeth.row import REAL


def report(train: Train) -> dict[str, Any]:
    train.check()
    return {
        "ok": True,
        "name": train.name,
        "warnings": list(train.warnings),
        "advice": train.advice,
        "ratio": list(train.ratio_range),
        "cycle": list(train.cycle),
        "stages": [_stage(pair, 2 * k + 1) for k, pair in enumerate(train.pairs)],
        "gears": [_gear(mount, train.density) for mount in train._mounts],
    }


def _stage(pair: Pair, first_gear: int) -> dict[str, Any]:
    stage, check, gears = pair._stage, pair.check(), (pair.driver, pair.mate)
    lands = [float(teeth.tips.land[REAL].min()) for teeth in pair._made.teeth.values()]
    return {
        "pitch": pair.pitch.kind,
        "cutter": pair.cutter.kind,
        "trace": pair.trace.kind,
        "center_distance": pair.center_distance,
        "module": pair.module,
        "teeth": list(pair.teeth),
        "ratio": list(pair.ratio_range),
        "pressure_angle": [float(angle) for angle in pair.pressure_angle],
        "operating_pressure_angle": operating_pressure_angle(stage),
        "contact_ratio": list(check.contact_ratio),
        "overlap_ratio": pair.overlap_ratio,
        "penetration": check.penetration,
        "backlash": list(check.backlash),
        "backlash_angle": list(check.backlash_angle),
        "transmission_error": check.transmission_error,
        "standoff": check.standoff,
        "tolerance": stage.tolerance,
        "undercut": [
            {"gear": first_gear + k, **asdict(flank)} for k, gear in enumerate(gears) for flank in gear.undercut
        ],
        "largest_module": [largest_module(stage, k) for k in (0, 1)],
        "least_radius": [1 / max(map(abs, curve.curvature_range)) for curve in stage.rolling.centrodes],
        "tip_thickness": [None if stage.layouts[0].rack.arches else land for land in lands],
        "same_teeth": same_teeth(stage, pair._made),
        "curve_moved": float(stage.shape.moved * stage.rolling.curve.scale),
        "likeness": stage.shape.likeness,
        "pivot": stage.shape.pivot,
        "read": stage.shape.reading and _read(stage.shape.reading, stage.rolling.curve.scale),
    }


def _read(reading: Reading, scale: float) -> dict[str, Any]:
    return {
        "source": reading.source,
        "found": reading.found,
        "size": reading.size and list(reading.size),
        "unit": reading.unit or None,
        "unit_reason": reading.unit_reason or None,
        "scale": float(scale) if reading.unit else None,
        "passed_over": list(reading.passed_over),
        "mended": list(reading.mended),
    }


def _gear(mount: Mount, density: float) -> dict[str, Any]:
    gear = mount.gear
    mass = gear.mass_properties(density)
    return {
        "name": mount.name,
        "teeth": gear.teeth,
        "width": gear.width,
        "position": [mount.centre.real, mount.centre.imag, mount.z],
        "bore": gear.body.bore,
        "key_angle": (gear.body.key_angle or 0.0) if gear.body.is_oriented else None,
        "volume": mass.volume,
        "mass": mass.mass,
        "center_of_mass": list(mass.centre),
        "inertia": mass.inertia,
    }
