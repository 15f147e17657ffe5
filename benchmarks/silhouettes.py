"""How well `fit = true` does over many outlines, at 120 teeth.

    python benchmarks/silhouettes.py [FILE ...]

With no files it makes 130 seeded creatures: a body with a head, limbs and a tail, traced in whole pixels.
The exit status is 1 if under 97 % drive continuously.
"""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import shapely
from shapely import affinity

import ncg_cad as ncg

TEETH = 120


def creature(seed: int) -> np.ndarray:
    """Return a random silhouette in pixels, with the shape (point, 2)."""
    rng = np.random.default_rng(seed)
    length = rng.uniform(1, 1.7)
    parts = [affinity.scale(shapely.Point(0, 0).buffer(100), length, 1)]
    for k in range(rng.integers(2, 8)):
        heading = rng.uniform(0, 2 * np.pi)
        root = 85 * complex(length * np.cos(heading), np.sin(heading))
        knee = root + rng.uniform(15, 60) * np.exp(1j * (heading + rng.normal(0, 0.4)))
        tip = knee + rng.uniform(10, 60) * np.exp(1j * (heading + rng.normal(0, 0.8)))
        limb = shapely.LineString([(p.real, p.imag) for p in (root, knee, tip)])
        parts.append(limb.buffer(rng.uniform(25, 45) if k == 0 else rng.uniform(5, 22)))
    outside = shapely.union_all(parts).buffer(6).buffer(-6).exterior
    return shapely.get_coordinates(outside.segmentize(3)).round()


def fitted(source: int | str) -> tuple[bool, float, float]:
    """Fit a pair to an outline, and return whether it drives continuously, its likeness, and the seconds taken."""
    warnings.simplefilter("ignore", ncg.GearWarning)
    start = time.perf_counter()
    try:
        curve = (
            ncg.Outline(points=creature(source), fit=True) if isinstance(source, int) else ncg.Outline(source, fit=True)
        )
        stage = ncg.Pair(curve, TEETH, 1).report()["stages"][0]
    except ncg.NcgError as error:
        print(f"{source}: {error}")
        return False, 0.0, time.perf_counter() - start
    drives = stage["contact_ratio"][0] >= 1 and stage["standoff"] <= 2 * stage["tolerance"]
    return drives, stage["likeness"], time.perf_counter() - start


def main() -> int:
    with ProcessPoolExecutor() as pool:
        drives, likeness, seconds = np.array(list(pool.map(fitted, sys.argv[1:] or range(130)))).T
    print(f"{drives.sum():.0f} of {len(drives)} drive continuously")
    print(f"likeness: median {np.median(likeness):.3f}, tenth percentile {np.percentile(likeness, 10):.3f}")
    print(f"seconds each: median {np.median(seconds):.1f}, most {seconds.max():.1f}")
    return int(drives.mean() < 0.97)


if __name__ == "__main__":
    sys.exit(main())
