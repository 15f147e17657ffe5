"""A seeded survey of random designs over every curve, cutter, trace and body.

    python benchmarks/survey.py [--count 1000] [--first 0]

Each design is refused with a reason, or else exported and judged from outside: its STEP file is
read back and compared with its outlines, those are rolled with shapely, and its meshes are tested for leaks.
The exit status is 1 if any design crashes, hangs or gives a wrong gear, or under 99 % of those
that pass the check become solids.
"""

import argparse
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import cadquery as cq
import numpy as np
import shapely
import trimesh

import ncg_cad as ncg

HANG = 300  # seconds
CHORD = 0.01  # modules, for the meshes


class Outcome(NamedTuple):
    seed: int
    verdict: str  # built, refused, no solid or fault
    detail: str
    seconds: float


def random_pitch(rng: np.random.Generator) -> tuple[Any, int]:
    """A curve, and how often it repeats."""
    lobes = int(rng.choice([1, 1, 2, 3, 4]))
    harmonics = lobes * rng.choice([1, 2, 3], rng.integers(1, 4), replace=False)
    sizes = rng.uniform(0.03, 0.45, len(harmonics)) / harmonics / len(harmonics)
    waves = " ".join(f"+ {a:.4f}*cos({k}*phi + {rng.uniform(0, 6):.2f})" for a, k in zip(sizes, harmonics, strict=True))
    angles = np.arange(0, 360, 3.0)
    table = 30 * (1 + sizes[0] * np.cos(lobes * np.radians(angles)))
    corners = int(rng.integers(3, 7))
    polygon = 30 * np.exp(2j * np.pi * np.arange(corners) / corners)
    choices = [
        (ncg.Circle(), 12),
        (ncg.Ellipse(rng.uniform(0, 0.7)), 1),
        (ncg.Ellipse(rng.uniform(0, 0.4) / lobes, lobes=lobes), lobes),
        (ncg.Ellipse(speed_range=rng.uniform(1, 7)), 1),
        (ncg.Oval(40, rng.uniform(17, 40)), 2),
        (ncg.Eccentric(25, rng.uniform(0, 13)), 1),
        (ncg.Polar(f"1 {waves}"), lobes),
        (ncg.Speed(f"1 {waves}"), lobes),
        (ncg.Motion(f"phi + {sizes[0] / lobes:.4f}*sin({lobes}*phi)"), lobes),
        (ncg.Polar(points=np.column_stack([angles, table + rng.normal(0, 0.01, 120)]).tolist(), smoothing=0.05), lobes),
        (ncg.Outline(points=[(p.real, p.imag) for p in polygon]), 1),
        (ncg.Polar(f"exp({rng.uniform(-0.3, 0.3):.3f}*phi)", span=(0, rng.uniform(60, 280))), 1),
    ]
    return choices[rng.integers(len(choices))]


def random_body(rng: np.random.Generator, module: float, teeth: int, is_ring: bool) -> ncg.Body:
    chamfer = module * rng.uniform(0.03, 0.15) * (rng.random() < 0.25)
    if is_ring:
        return ncg.Body(bolts=int(rng.choice([0, 4, 7])), chamfer=chamfer)
    if rng.random() < 0.3:
        return ncg.Body(chamfer=chamfer)
    bore, shape = module * teeth * rng.uniform(0.06, 0.2), rng.choice(["round", "d", "hex", "keyed"]).item()
    options: dict[str, Any] = {"keyway": (0.3 * bore, 0.12 * bore)} if shape == "keyed" else {}
    if rng.random() < 0.3:
        options |= {"hub": 1.8 * bore, "set_screw": 0.3 * bore if rng.random() < 0.6 else None}
    return ncg.Body(bore=bore, bore_shape=shape, key_angle=rng.uniform(0, 360), chamfer=chamfer, **options)


def random_design(seed: int) -> dict[str, Any]:
    """The arguments of a Pair."""
    rng = np.random.default_rng(seed)
    pitch, lobes = random_pitch(rng)
    internal = rng.random() < 0.12
    driver_turns = int(rng.integers(3, 5) if internal else rng.choice([1, 1, 1, 2, 3]))
    mate_turns = 2 if lobes % 2 == 0 and not internal and rng.random() < 0.3 else 1
    teeth = mate_turns * round(np.exp(rng.uniform(np.log(10), np.log(40 / driver_turns**0.7))) / mate_turns)
    teeth += 6 * (lobes % 12) * (rng.random() < 0.7)
    module = float(np.exp(rng.uniform(np.log(0.2), np.log(20))))
    width, angles = module * rng.uniform(2, 10), rng.uniform(14.5, 35, 2)
    cutters = [
        ncg.InvoluteRack(),
        ncg.InvoluteRack(angles[0]),
        ncg.InvoluteRack((angles[0], angles[1]), addendum=0.9, dedendum=rng.uniform(1.05, 1.2)),
        ncg.EllipseInvolute(rng.uniform(0, 60)),
        ncg.Cycloid(rng.uniform(0.5, 1)),
        ncg.Cycloid(rng.uniform(0.6, 1), rng.uniform(2, 10)),
    ]
    traces = [
        ncg.Spur(),
        ncg.Spur(),
        ncg.Helical(rng.uniform(-45, 45)),
        ncg.Herringbone(rng.uniform(-45, 45), gap=width * rng.choice([0, 0.15])),
        ncg.Arc(width * rng.uniform(1.5, 8) + 4 * module),
    ]
    cutter, mate_teeth = cutters[rng.integers(len(cutters))], teeth * driver_turns // mate_turns
    return {
        "pitch": pitch,
        "teeth": teeth,
        "module": module,
        "turns": f"{driver_turns}:{mate_turns}",
        "width": width,
        "internal": bool(internal),
        "cutter": cutter,
        "trace": traces[rng.integers(len(traces))],
        "backlash": module * rng.uniform(0, 0.1) * (rng.random() < 0.6),
        "shift": rng.uniform(-0.4, 0.5) * (rng.random() < 0.3 and cutter.kind != "cycloid"),
        "timing_marks": bool(rng.random() < 0.2),
        "driver": random_body(rng, module, teeth, False),
        "mate": random_body(rng, module, mate_teeth, internal),
    }


def judge(pair: ncg.Pair, folder: Path, rng: np.random.Generator) -> str | None:
    """What is wrong with the files in the folder, if anything."""
    shapes, height = [], pair.driver.width * rng.uniform(0.6, 0.75)
    for name, gear in (("gear1", pair.driver), ("gear2", pair.mate)):
        solids = cq.importers.importStep(str(folder / f"{name}.step")).solids().vals()
        if len(solids) != 1 or not isinstance(solids[0], cq.Solid) or not solids[0].isValid():
            return f"{name} is not one valid solid after re-import"
        volume, mesh = gear.mass_properties().volume, trimesh.load_mesh(folder / f"{name}.stl")
        if abs(solids[0].Volume() / volume - 1) > 1e-3:
            return f"{name} has another volume after re-import"
        if not mesh.is_volume or abs(mesh.volume - volume) > CHORD * pair.module * mesh.area:
            return f"the STL of {name} is not the watertight gear"
        teeth = [face for face in solids[0].Faces() if face.geomType() in ("BSPLINE", "EXTRUSION")]
        for k in rng.integers(len(teeth), size=3):
            spot = teeth[k].positionAt(*(rng.uniform(*ends) for ends in np.reshape(teeth[k].uvBounds(), (2, 2))))
            if shapely.LinearRing(gear.outline(spot.z, 1e-4)).distance(shapely.Point(spot.x, spot.y)) > 2e-4:
                return f"a face of {name} is not on its outline"
        shape = shapely.Polygon(gear.outline(height, 3e-4))
        shapes.append(shape.envelope.difference(shape) if gear.is_ring and not pair.pitch.span else shape)
    side = -1 if pair.mate.is_ring else 1
    inner = shapes[0].buffer(-0.002)
    shapely.prepare([inner, shapes[0]])
    for angle in rng.uniform(*(pair.pitch.span or (0, 360 * max(pair.teeth) / pair.teeth[0])), 12):
        mate = shapely.affinity.rotate(shapes[1], side * float(pair.mate_angle(angle)), origin=(0, 0))
        mate = shapely.affinity.rotate(
            shapely.affinity.translate(mate, side * pair.center_distance), angle, origin=(0, 0)
        )
        if inner.intersects(mate):
            return f"the outlines overlap by more than 2 µm at {angle:.2f}°"
        if not shapely.dwithin(shapes[0], mate, 0.25 * pair.module):
            return f"the outlines do not mesh at {angle:.2f}°"
    return None


def try_design(seed: int) -> Outcome:
    warnings.simplefilter("ignore", ncg.GearWarning)
    start, verdict = time.perf_counter(), "refused"
    try:
        pair = ncg.Pair(**random_design(seed))
        pair.report()
        verdict = "no solid"
        with tempfile.TemporaryDirectory() as folder:
            pair.export(folder, chord=CHORD * pair.module)
            seconds = time.perf_counter() - start
            detail = judge(pair, Path(folder), np.random.default_rng(seed))
        verdict = "fault" if detail else "built"
    except ncg.NcgError as error:
        detail, seconds = str(error), time.perf_counter() - start
    except Exception:
        verdict, detail, seconds = "fault", traceback.format_exc(-2), 0.0
    if seconds > HANG:
        verdict, detail = "fault", f"took {seconds:.0f} s"
    return Outcome(seed, verdict, detail or "", seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--verbose", action="store_true", help="print every refusal too")
    options = parser.parse_args()
    outcomes = []
    with ProcessPoolExecutor() as pool:
        for outcome in pool.map(try_design, range(options.first, options.first + options.count)):
            outcomes.append(outcome)
            if outcome.verdict in ("fault", "no solid") or (options.verbose and outcome.detail):
                print(f"seed {outcome.seed} ({outcome.seconds:.0f} s): {outcome.verdict}: {outcome.detail}", flush=True)
    counts = Counter(outcome.verdict for outcome in outcomes)
    reasons = (
        re.sub(r"[-\d.]*\d(e-\d+)?|driver|mate", "#", o.detail.split(";")[0])
        for o in outcomes
        if o.verdict == "refused"
    )
    print("\nrefusals:", *(f"{count:5}  {reason}" for reason, count in Counter(reasons).most_common()), sep="\n")
    share = counts["built"] / max(len(outcomes) - counts["refused"], 1)
    slowest = max(outcomes, key=lambda outcome: outcome.seconds)
    print(f"\n{dict(counts)}; {share:.1%} of the checked designs became sound solids")
    print(f"slowest: seed {slowest.seed}, {slowest.seconds:.0f} s")
    return int(bool(counts["fault"]) or share < 0.99)


if __name__ == "__main__":
    sys.exit(main())
