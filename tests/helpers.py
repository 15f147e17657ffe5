"""Ways of judging gears that share no code with the product."""

import zipfile
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely
import trimesh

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
    """Return the checked machine, for the tests of the layers below the public interface."""
    return train_job(pair_or_train).checked_machine


def points(rows):
    return np.asarray(rows) @ [1, 1j]


def polygon(complex_points):
    return shapely.Polygon(np.column_stack([complex_points.real, complex_points.imag]))


def distances(complex_points, outline):
    """Return the distance from each point to a closed polyline."""
    sides = shapely.linestrings(np.stack([outline, np.roll(outline, -1, axis=0)], axis=1))
    probes = shapely.points(complex_points.real, complex_points.imag)
    return shapely.STRtree(sides).query_nearest(probes, return_distance=True, all_matches=False)[1]


def apart(first, second):
    """Return the largest distance between two outlines."""
    return max(distances(points(first), second).max(), distances(points(second), first).max())


def placed(pair, angle, z=None, lag=0.0, chord=2e-4):
    """Return both gears of a clockwise stage as polygons."""
    sense = -1 if pair.mate.is_ring else 1
    driver = polygon(points(pair.driver.outline(z, chord)) * np.exp(-1j * np.radians(angle)))
    turn = np.exp(1j * sense * np.radians(pair.mate_angle(angle) - lag))
    mate = polygon(points(pair.mate.outline(z, chord)) * turn + sense * pair.center_distance)
    if pair.mate.is_ring and pair.pitch.span is None:
        mate = mate.envelope.buffer(1).difference(mate)
    return driver, mate


def assert_meshes(pair, z=None, gap=0.0, poses=7):
    """Assert that the gears overlap by less than 2 µm, and are at most `gap` apart, at some arbitrary angles."""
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
    (imported,) = cq.importers.importStep(path).solids().vals()
    return imported


def in_place(pair_or_train, angle, width_fraction=0.8):
    """Return each gear's section as a polygon, placed as in the assembly. A ring is the area outside its teeth."""
    sections = {}
    for gear in machine(pair_or_train).components:
        section = polygon(
            gear.pose(np.radians(angle)).transform(points(gear.part.outline(width_fraction * gear.part.width, 2e-4)))
        )
        sections[gear.name] = section.envelope.buffer(1).difference(section) if gear.part.features.rim else section
    return sections


def assert_runs(pair_or_train, touching, angles=None, gap=0.002):
    """Assert that each two gears whose numbers are in `touching` overlap by less than 2 µm, and are within `gap`."""
    for angle in np.linspace(*pair_or_train.cycle, 7)[:-1] + 11.3 if angles is None else angles:
        shapes = in_place(pair_or_train, angle)
        shapely.prepare(list(shapes.values()))
        for a, b in touching:
            first, second = shapes[f"gear{a}"], shapes[f"gear{b}"]
            assert first.intersection(second).buffer(-0.001).is_empty, (a, b, angle)
            assert shapely.dwithin(first, second, gap), (a, b, angle)


def plate(path):
    """The named meshes of a 3MF, where it puts them."""
    model = ElementTree.fromstring(zipfile.ZipFile(path).read("3D/3dmodel.model"))
    moves = {
        item.get("objectid"): np.array(item.get("transform").split()[9:], float) for item in model.findall(".//{*}item")
    }

    def table(part, tag, kind):
        return np.array([list(row.attrib.values()) for row in part.findall(f".//{{*}}{tag}")], kind)

    return {
        part.get("name"): trimesh.Trimesh(
            table(part, "vertex", float) + moves[part.get("id")], table(part, "triangle", int)
        )
        for part in model.findall(".//{*}object")
    }
