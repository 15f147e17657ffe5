"""Ways of judging gears that share no code with the product."""

from functools import cache
from pathlib import Path

import numpy as np
import shapely

import ncg_cad as ncg
from ncg_cad.api.jobs import train_job

ROOT = Path(__file__).parents[1]
ASSEMBLIES = ROOT / "assemblies"


def ready(name):
    return ASSEMBLIES / f"{name}.toml"


@cache
def train(name):
    return ncg.load(ready(name))


def pair(name):
    return train(name).pairs[0]


def machine(pair_or_train):
    """For the tests of the layers below the public faces."""
    return train_job(pair_or_train).checked_machine


def points(rows):
    return np.asarray(rows) @ [1, 1j]


def polygon(complex_points):
    return shapely.Polygon(np.column_stack([complex_points.real, complex_points.imag]))


def distances(complex_points, outline):
    """From each point to a closed polyline."""
    sides = shapely.linestrings(np.stack([outline, np.roll(outline, -1, axis=0)], axis=1))
    probes = shapely.points(complex_points.real, complex_points.imag)
    return shapely.STRtree(sides).query_nearest(probes, return_distance=True, all_matches=False)[1]


def apart(first, second):
    """The largest distance between two outlines."""
    return max(distances(points(first), second).max(), distances(points(second), first).max())


def placed(pair, angle, z=None, lag=0.0, chord=2e-4):
    """Both gears of a clockwise stage as polygons."""
    sense = -1 if pair.mate.is_ring else 1
    driver = polygon(points(pair.driver.outline(z, chord)) * np.exp(-1j * np.radians(angle)))
    turn = np.exp(1j * sense * np.radians(pair.mate_angle(angle) - lag))
    mate = polygon(points(pair.mate.outline(z, chord)) * turn + sense * pair.center_distance)
    if pair.mate.is_ring and pair.pitch.span is None:
        mate = mate.envelope.buffer(1).difference(mate)
    return driver, mate


def assert_meshes(pair, z=None, gap=0.0, poses=7):
    """No overlap of 2 µm, and no more than `gap` between the gears, at some odd angles."""
    for angle in np.linspace(*(pair.pitch.span or (3.7, 351.3)), poses):
        driver, mate = placed(pair, angle, z)
        overlap = driver.intersection(mate)
        assert overlap.buffer(-0.001).is_empty, angle
        shapely.prepare(driver)
        assert shapely.dwithin(driver, mate, gap + 0.002), angle


def reimported(solid, folder):
    import cadquery as cq

    path = str(folder / "part.step")
    cq.exporters.export(solid, path)
    (found,) = cq.importers.importStep(path).solids().vals()
    return found


def in_place(whole, angle, share=0.8):
    """Each gear's section as a polygon, where the assembly has it. A ring is what is round its teeth."""
    found = {}
    for gear in machine(whole).components:
        section = polygon(
            gear.pose(np.radians(angle)).transform(points(gear.part.outline(share * gear.part.width, 2e-4)))
        )
        found[gear.name] = section.envelope.buffer(1).difference(section) if gear.part.features.rim else section
    return found


def assert_runs(whole, touching, angles=None, gap=0.002):
    """No two gears overlap by 2 µm, and the `touching` pairs of numbers are within `gap`."""
    for angle in np.linspace(*whole.cycle, 7)[:-1] + 11.3 if angles is None else angles:
        shapes = in_place(whole, angle)
        shapely.prepare(list(shapes.values()))
        for a, b in touching:
            first, second = shapes[f"gear{a}"], shapes[f"gear{b}"]
            assert first.intersection(second).buffer(-0.001).is_empty, (a, b, angle)
            assert shapely.dwithin(first, second, gap), (a, b, angle)
