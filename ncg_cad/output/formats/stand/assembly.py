"""Put together the printable stand for a machine, and adapt its gears to that stand."""

from dataclasses import replace
from functools import reduce
from operator import add

import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.parts.body.prisms import ArcProfile
from ncg_cad.parts.body.triangle_mesh import TriangleMesh, to_triangle_mesh

from .axles import add_axle, add_link_bars
from .carrier import build_for_carrier
from .kit import BASE_THICKNESS, StandKit
from .supports import add_planet_floor, add_rack_guide, add_ring_posts


def stand_meshes(machine: Machine, chord: float) -> dict[str, TriangleMesh]:
    """Return the triangle meshes of the stand's parts, and of the gears with the holes that it needs, by name.

    Each stands on z = 0, and is within `chord` mm of its solid.
    """
    kit = StandKit(machine, chord)
    if machine.options.carrier:
        build_for_carrier(kit)
    else:
        _build_for_fixed_shafts(kit)
    # The base is a slab over the convex hull of all feet, fused with everything that stands on it.
    base = reduce(
        add,
        kit.base_solids,
        kit.convex_slab(shapely.union_all(kit.base_areas), kit.base_top_z - BASE_THICKNESS, kit.base_top_z),
    )
    gear_meshes = {}
    for gear in machine.components:
        body = gear.part.body
        allowance = kit.printing.bore_allowance
        features = gear.part.features_with_allowance(allowance)
        if body.bore and body.bore_shape == "d":  # The gear must turn on a round axle, which a flat would prevent.
            features = replace(features, bore=ArcProfile.circle(body.bore + allowance))
        if bore := kit.bore_overrides.get(gear.name):
            features = replace(features, bore=bore)
        if holes := kit.pin_holes.get(gear.name):
            features = replace(features, bolts=holes)
        gear_meshes[gear.name] = gear.part.triangle_mesh(chord, features)
    stand_solids = {"stand": base.translate((0, 0, BASE_THICKNESS - kit.base_top_z)), **kit.loose_parts}
    return gear_meshes | {name: to_triangle_mesh(solid) for name, solid in stand_solids.items()}


def _build_for_fixed_shafts(kit: StandKit) -> None:
    """Add to the kit the supports of all shafts, rings, racks and planets of a train that has no carrier.

    A stepped pair also gets two link bars.
    """
    if kit.machine.plates:
        raise DesignError(
            "the stand cannot hold planets that have a carrier; set print.stand = false, or leave the carrier out",
            code="stand-does-not-fit",
            key="print.stand",
        )
    for shaft in kit.machine.mechanism.shafts:
        if shaft.placements[0].member.blank.is_ring:
            add_ring_posts(kit, shaft)
        else:
            add_axle(kit, shaft)
    for number, stage in enumerate(kit.machine.stages, 1):
        if stage.gears[1].member.slides:
            add_rack_guide(kit, stage.gears[1])
        if stage.solved.description.planets:
            add_planet_floor(kit, stage)
        if stage.meshes[0].mesh.disengages_at_steps:
            add_link_bars(kit, stage, f"link{number}")
