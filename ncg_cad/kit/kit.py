"""The finished kit, and the function that lays it out and checks it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ncg_cad.mechanism.description.train import Stand
from ncg_cad.mechanism.machine.assembly import position_and_angle
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.parts.body.blueprint import Blueprint, PlacedShape
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.triangle_mesh import TriangleMesh, plate_solid, to_triangle_mesh, triangulate_gear

from .collisions import Obstacle, first_collision, has_crossing_edges, obstacles_of
from .layout.base import TAB_RADIUS, finish_base
from .layout.bores import smallest_wanted_bore
from .layout.carrier import lay_out_carrier
from .layout.fixed_shafts import lay_out_fixed_shafts
from .layout.link_bars import link_bars
from .layout.workbench import FINGER_ROOM, Workbench
from .making.cutting import SheetProcess
from .making.printing import PrintProcess
from .making.process import Process
from .marking.faces import Markings, mark_parts
from .model.parts import GROUND, GearPart, KitPart, PlainPart, disc

_HAND_HEIGHT = 100.0  # mm above the knob's foot, and above the tab, that must be free for a hand or a clamp


@dataclass(frozen=True, eq=False)
class Kit:
    """All the parts of a kit in their places. No two of them collide anywhere in the cycle."""

    bench: Workbench
    spares: list[PlainPart]  # parts that are made too, but that have no place in the assembly

    @property
    def process(self) -> Process:
        return self.bench.process

    @property
    def machine(self) -> Machine:
        return self.bench.machine

    @cached_property
    def gears(self) -> list[GearPart]:
        gears = (part for part in self.process.parts if isinstance(part, GearPart))
        return sorted(gears, key=lambda part: part.gear.number)

    @cached_property
    def parts(self) -> list[KitPart]:
        """The gears in the order of their numbers, and then all other parts from the lowest up."""
        others = (part for part in self.process.parts if part.role != "gear")
        return [*self.gears, *sorted(others, key=lambda part: part.z)]

    @property
    def made_parts(self) -> list[KitPart]:
        """The parts that are to be printed or cut."""
        return [*(part for part in self.parts if part.role != "bought"), *self.spares]

    @cached_property
    def markings(self) -> Markings:
        return mark_parts(self.machine, self.made_parts)

    def marked_shape(self, part: KitPart, allowance: float = 0.0) -> Blueprint | Plate:
        """Return a part's geometry with its name and its timing marks, and with its holes wider by `allowance` mm."""
        return part.shape(allowance, self.markings.engraving(part, self.process.engraving_depth))

    @cached_property
    def shapes(self) -> dict[KitPart, Blueprint | Plate]:
        """The geometry of each finished part. Identical copies share theirs."""
        keys = {part: repr(part.shape()) if part.role == "bought" else part.label for part in self.parts}
        shape_by_key = {key: self.marked_shape(part) for key, part in {key: part for part, key in keys.items()}.items()}
        return {part: shape_by_key[key] for part, key in keys.items()}

    def placed_shapes(self, phi: float) -> list[PlacedShape]:
        """Return every part at its place for an input angle in radians."""
        return [
            PlacedShape(part.name, shape, *position_and_angle(part.pose(phi), part.z), part.color)
            for part, shape in self.shapes.items()
        ]

    def triangle_meshes(self, chord: float) -> dict[str, TriangleMesh]:
        """Return each finished part's triangles by its name, within `chord` mm of its solid. Copies share theirs."""
        part_by_shape = {shape: part for part, shape in self.shapes.items()}
        mesh_by_shape = {shape: _triangle_mesh(part, shape, chord) for shape, part in part_by_shape.items()}
        return {part.name: mesh_by_shape[shape] for part, shape in self.shapes.items()}

    def meshes_for_printing(self, chord: float) -> dict[str, TriangleMesh]:
        """Return the triangles of each part that is to be printed by its name, with the printer's bore allowance."""
        allowance = self.machine.options.printing.bore_allowance
        return {part.name: _triangle_mesh(part, self.marked_shape(part, allowance), chord) for part in self.made_parts}


def _triangle_mesh(part: KitPart, shape: Blueprint | Plate, chord: float) -> TriangleMesh:
    if isinstance(shape, Plate):
        return to_triangle_mesh(plate_solid(shape, chord))
    assert isinstance(part, GearPart)
    return triangulate_gear(shape.bands, shape.features, part.top - part.z, chord, part.gear.part.module)


def design_kit(machine: Machine, stand: Stand) -> Kit:
    """Lay out and check a machine's kit. If it can have none, raise DesignError, whose remedies are not yet tried."""
    process = PrintProcess(machine) if stand == "print" else SheetProcess(machine, smallest_wanted_bore(machine))
    bench = Workbench(process)
    (lay_out_carrier if machine.options.carrier else lay_out_fixed_shafts)(bench)
    _check(bench, tab=finish_base(bench))
    return Kit(bench, link_bars(process) if stand == "print" else [])


def _check(bench: Workbench, tab: complex) -> None:
    """Raise DesignError if a part has no room for its holes, or if it meets another part, the fingers or the clamp."""
    process = bench.process
    remedies = bench.rearrangements() + [
        remedy for k in range(len(bench.machine.stages)) for remedy in bench.enlargements(k)
    ]
    for part in process.parts:
        if part.role != "bought" and has_crossing_edges(part):
            raise process.refusal(f"the axles and holes of {part.name} run into each other", remedies)
    obstacles = [obstacle for part in process.parts for obstacle in obstacles_of(part)]
    if collision := first_collision(bench.machine.chain, [*obstacles, *_room_for_hands(bench, tab)]):
        first, second, phi = collision
        when = "" if phi is None else f" at an input angle of {math.degrees(phi):.0f}°"
        raise process.refusal(f"{_describe(first)} would hit {_describe(second)}{when}", remedies)


def _room_for_hands(bench: Workbench, tab: complex) -> Iterator[Obstacle]:
    """Yield the room that the fingers need round the knob, and that a clamp needs over the base's tab."""
    knob, base = bench.knob[0], bench.base
    assert knob.outline.as_circle
    fingers = disc(knob.center, knob.outline.as_circle[1] + FINGER_ROOM)
    yield Obstacle("the fingers on the knob", knob.link, fingers, knob.z, knob.z + _HAND_HEIGHT)
    yield Obstacle("the clamp on the base", GROUND, disc(tab, TAB_RADIUS), base.top, base.top + _HAND_HEIGHT)


def _describe(obstacle: Obstacle) -> str:
    """Return the words for an obstacle in a message. A small part is named with its place."""
    part = obstacle.part
    if part and part.role == "frame" and obstacle.top > part.top + 1e-6:
        return f"an axle or a guide on {'the base' if part.link is GROUND else part.name}"
    return f"the {part.label} on {part.joint}" if part and part.role in ("bought", "fitting") else obstacle.name
