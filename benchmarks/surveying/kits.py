"""Checks that a kit goes together, stays together and turns. They use its finished solids, and not its layout."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from manifold3d import Manifold, Mesh64

import ncg_cad as ncg
from ncg_cad.api.jobs import train_job
from ncg_cad.kit.steps import assembly_steps

CHORD = 0.02  # mm
_TOUCH = 0.2  # mm³; the facets of two parts that fit each other exactly overlap by less than this
_BLOCKED = 0.02  # mm³ of overlap that show that a part cannot make a move
_LIFT = 1.2  # mm; more than any part's float


class SolidKit:
    """A kit as faceted solids, which can be moved about."""

    def __init__(self, gears: ncg.Pair | ncg.Train, stand: str):
        self.kit = train_job(gears).kits.kit(stand)
        self.parts = {part.name: part for part in self.kit.parts}
        self.solids = {
            name: Manifold(Mesh64(np.ascontiguousarray(mesh.vertices), mesh.triangles.astype(np.uint64)))
            for name, mesh in self.kit.triangle_meshes(CHORD).items()
        }
        self.phi = self.kit.markings.phi
        self.assembled = {name: self.placed(name) for name in self.parts}

    def placed(self, name: str, phi: float | None = None, turn: float = 0.0, solid: Manifold | None = None) -> Manifold:
        """Return a part, or another solid in its place, at an input angle. It is turned by `turn` degrees more."""
        part = self.parts[name]
        angle, origin = part.pose(self.phi if phi is None else phi)
        solid = self.solids[name] if solid is None else solid
        return solid.rotate((0, 0, float(np.degrees(angle)) + turn)).translate((origin.real, origin.imag, part.z))

    def hits(self, solid: Manifold, among: list[str], least: float = _BLOCKED) -> list[str]:
        """Return the names of those assembled parts that a solid overlaps."""
        return [name for name in among if overlap(solid, self.assembled[name]) > least]

    def others(self, name: str, with_gears: bool = True) -> list[str]:
        return [other for other, part in self.parts.items() if other != name and (with_gears or part.role != "gear")]


def overlap(first: Manifold, second: Manifold) -> float:
    a, b = np.reshape(first.bounding_box(), (2, 3)), np.reshape(second.bounding_box(), (2, 3))
    return (first ^ second).volume() if (a[0] < b[1] - 1e-6).all() and (b[0] < a[1] - 1e-6).all() else 0.0


def kit_faults(kit: SolidKit, angles: np.ndarray) -> Iterator[str]:
    """Yield all faults of a kit. `angles` are the input angles, in radians, at which its parts must not overlap."""
    for name, solid in kit.solids.items():
        if len(solid.decompose()) != 1 or solid.volume() <= 0:
            yield f"{name} is not one solid"
    for phi in angles:
        placed = {name: kit.placed(name, phi) for name in kit.parts}
        for a, b in combinations(placed, 2):
            are_gears = kit.parts[a].role == kit.parts[b].role == "gear"  # The survey rolls those on their own.
            if not are_gears and overlap(placed[a], placed[b]) > _TOUCH:
                yield f"{a} and {b} overlap"
    yield from _loose_parts(kit)
    yield from _steps_out_of_order(kit)


def _loose_parts(kit: SolidKit) -> Iterator[str]:
    """Yield a fault for each gear, arm and crank that can fall, wander, slip on its shaft or be lifted off."""
    for name, part in kit.parts.items():
        if part.role not in ("gear", "lever"):
            continue
        solid, stand_parts = kit.assembled[name], kit.others(name, with_gears=part.role == "lever")
        if not kit.hits(solid.translate((0, 0, -0.45)), kit.others(name)):
            yield f"nothing carries {name}"
        if part.joint and not all(
            kit.hits(solid.translate((x, y, 0)), stand_parts) for x, y in ((_LIFT, 0), (0, -_LIFT))
        ):
            yield f"nothing locates {name}"
        shares_link = any(
            other.link is part.link and other.role in ("gear", "lever", "frame")
            for other in map(kit.parts.get, kit.others(name))
        )
        if shares_link and not kit.hits(kit.placed(name, turn=4), kit.others(name, with_gears=False)):
            yield f"nothing drives {name}"
        if not _is_retained(kit, name):
            yield f"nothing retains {name}"


def _is_retained(kit: SolidKit, name: str) -> bool:
    """Return whether lifting a part, with all that it pushes up, comes to a screw, a lock nut or a glued cap."""
    lifted = [name]
    for current in lifted:
        part = kit.parts[current]
        if part.label in ("screw", "locknut") or (part.is_glued and part.role == "fitting"):
            if not part.fitted_to:  # A knob's own screw holds nothing down.
                return True
            continue
        candidates = [other for other in kit.others(current, with_gears=part.role != "gear") if other not in lifted]
        lifted += kit.hits(kit.assembled[current].translate((0, 0, _LIFT)), candidates)
    return False


def _steps_out_of_order(kit: SolidKit) -> Iterator[str]:
    """Yield a fault for each part that the guide leaves out, or that cannot be lowered into place in its step."""
    in_place: list[str] = []
    for step in assembly_steps(kit.kit):
        for part in (part for part in step.parts if not part.fitted_to):
            group = [part.name, *(other.name for other in step.parts if other.fitted_to is part)]
            # The gears of one plane go in together.
            obstacles = [name for name in in_place if part.role != "gear" or kit.parts[name] not in step.parts]
            for name in group:
                for height in (1, 3, 7, 15, 30):
                    for blocker in kit.hits(kit.assembled[name].translate((0, 0, height)), obstacles, 5 * _TOUCH):
                        yield f"{blocker} is in the way of {name}"
            in_place += group
    if sorted(in_place) != sorted(kit.parts):
        yield "the steps do not have every part once"


def unsound_kits(train: ncg.Train, rng: np.random.Generator) -> Iterator[str]:
    """Yield the faults of a train's two kits. Each must be sound, or else be refused with a way out."""
    for stand in ("print", "sheet"):
        try:
            kit = SolidKit(train, stand)
        except ncg.DesignError as error:
            if error.code not in ("stand-does-not-fit", "does-not-fit-sheet") or "; " not in str(error):
                raise
            continue
        angles = np.radians(rng.uniform(*train.cycle, 3))
        yield from (f"in the {stand} kit, {fault}" for fault in dict.fromkeys(kit_faults(kit, angles)))
