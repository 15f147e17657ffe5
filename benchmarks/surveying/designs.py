"""Seeded random design files for the survey, with the drawings and tables that they name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
import tomlkit
from silhouettes import creature

Table = dict[str, Any]


class Dice:
    def __init__(self, seed: int, folder: Path):
        self.seed, self.folder, self.rng = seed, folder, np.random.default_rng(seed)
        self.module = round(float(np.exp(self.between(np.log(0.2), np.log(20)))), 3)

    def between(self, low: float, high: float) -> float:
        return round(self.rng.uniform(low, high), 4)

    def whole(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def one_of(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def maybe(self, chance: float, **keys: Any) -> Table:
        return keys if self.rng.random() < chance else {}

    def modules(self, low: float, high: float) -> float:
        return round(self.module * self.between(low, high), 4)


def waves(dice: Dice, lobes: int, depth: float = 0.45) -> str:
    orders = lobes * dice.rng.choice([1, 2, 3], dice.whole(1, 3), replace=False)
    terms = (f"+ {dice.between(0.03, depth) / k / len(orders):.4f}*cos({k}*phi + {dice.between(0, 6)})" for k in orders)
    return f"1 {' '.join(terms)}"


def whole_curve(dice: Dice) -> tuple[Table, int]:
    """And how often it repeats."""
    lobes = dice.one_of(1, 1, 2, 3, 4)
    return dice.one_of(
        ({"kind": "circle"}, 2),
        ({"kind": "ellipse", "eccentricity": dice.between(0, 0.7)}, 1),
        ({"kind": "ellipse", "eccentricity": dice.between(0, 0.4 / lobes), "lobes": lobes}, lobes),
        ({"kind": "ellipse", "speed_range": dice.between(1, 7)}, 1),
        ({"kind": "oval", "a": 40, "b": dice.between(17, 40)}, 2),
        ({"kind": "eccentric", "radius": 25, "offset": dice.between(0, 13)}, 1),
        ({"kind": "polar", "formula": waves(dice, lobes)}, lobes),
        ({"kind": "speed", "formula": waves(dice, lobes)}, lobes),
        ({"kind": "motion", "formula": f"phi + {dice.between(0.03, 0.4) / lobes**2:.4f}*sin({lobes}*phi)"}, lobes),
    )


def body(dice: Dice, teeth: int, on_shaft: bool = True) -> Table:
    own = dice.maybe(0.2, chamfer=dice.modules(0.03, 0.15)) | dice.maybe(0.06, crowning=dice.modules(0.003, 0.03))
    own |= dice.maybe(0.08, tip_relief=dice.modules(0.003, 0.03))
    if not on_shaft:
        return own | dice.maybe(0.6, bolts=dice.whole(2, 7))
    own |= dice.maybe(0.15 * (teeth > 28), spokes=dice.whole(3, 6)) | dice.maybe(0.08, balance=True)
    if dice.rng.random() < 0.3:
        return own
    bore, shape = teeth * dice.modules(0.06, 0.2), dice.one_of("round", "d", "hex", "keyed")
    own |= {"bore": bore, "bore_shape": shape} | ({"keyway": [0.3 * bore, 0.12 * bore]} if shape == "keyed" else {})
    return own | dice.maybe(0.25, hub=1.8 * bore, **dice.maybe(0.6, set_screw=0.3 * bore))


def stage(dice: Dice, pitch: Table, teeth: int, mate_teeth: int = 0, plain: bool = False) -> Table:
    """With no `mate_teeth` the mate is a ring or a rack. `plain` teeth are involute, and mostly straight."""
    width, angles = dice.modules(2, 10), [dice.between(14.5, 32), dice.between(14.5, 32)]
    cutters = [
        {},
        {"pressure_angle": angles[0]},
        {"pressure_angle": angles, "addendum": 0.9, "dedendum": dice.between(1.05, 1.2)},
        {"kind": "ellipse-involute", "position": dice.between(0, 60)},
        {"kind": "cycloid", "aspect": dice.between(0.5, 1)},
        {"kind": "cycloid", "aspect": dice.between(0.6, 1), "roller": dice.between(2, 10)},
    ]
    traces = [
        {"kind": "helical", "angle": dice.between(-45, 45)},
        {"kind": "herringbone", "angle": dice.between(-45, 45)} | dice.maybe(0.5, gap=0.15 * width),
        {"kind": "arc", "radius": width * dice.between(1.5, 8) + 4 * dice.module},
    ]
    cutter = dice.one_of(*cutters[: 3 if plain else None], {}, {})
    own = {"pitch": pitch, "teeth": teeth, "module": dice.module, "width": width, "cutter": cutter}
    own |= dice.maybe(0.1 if plain else 0.35, trace=dice.one_of(*traces))
    own |= dice.maybe(0.6, backlash=dice.modules(0, 0.1)) | dice.maybe(0.2, timing_marks=True)
    own |= dice.maybe(0.25 * (cutter.get("kind") != "cycloid"), shift=dice.between(-0.4, 0.5))
    own |= {"driver": body(dice, teeth), "mate": body(dice, mate_teeth, on_shaft=bool(mate_teeth))}
    if cutter.get("kind") == "cycloid" and "roller" not in cutter:  # whole arches take no corrections
        for role, key in ((role, key) for role in ("driver", "mate") for key in ("crowning", "tip_relief")):
            own[role].pop(key, None)
    return own


def pair(dice: Dice, plain: bool = False) -> list[Table]:
    (pitch, lobes), is_ring = whole_curve(dice), dice.rng.random() < 0.14
    turns = dice.whole(3, 4) if is_ring else dice.one_of(1, 1, 1, 2, 3)
    mate_turns = 2 if lobes % 2 == 0 and not is_ring and dice.rng.random() < 0.3 else 1
    teeth = mate_turns * (dice.whole(10, round(36 / turns**0.7)) + dice.one_of(0, 6, 6) * lobes) // mate_turns
    teeth += teeth % mate_turns
    own = stage(dice, pitch, teeth, 0 if is_ring else teeth * turns // mate_turns, plain)
    return [own | {"turns": f"{turns}:{mate_turns}", "internal": bool(is_ring)}]


def sectors(dice: Dice) -> list[Table]:
    pitch = {"kind": "polar", "formula": f"exp({dice.between(-0.3, 0.3)}*phi)", "span": [0, dice.between(60, 300)]}
    teeth = dice.whole(10, 40)
    return [stage(dice, pitch, teeth, teeth)]


def shifted(dice: Dice) -> list[Table]:
    is_ring, teeth = dice.rng.random() < 0.25, dice.whole(10, 30)
    mate = teeth + dice.whole(16 * is_ring, 50)
    own = stage(dice, {"kind": "circle"}, teeth, 0 if is_ring else mate, plain=True)
    own |= {
        "teeth": [teeth, mate],
        "internal": bool(is_ring),
        "shift": [dice.between(-0.2, 0.7), dice.between(-0.4, 0.5)],
    }
    if "trace" not in own and dice.rng.random() < 0.5:
        del own["shift"]
        own["center_distance"] = dice.module * (
            (mate - teeth if is_ring else mate + teeth) / 2 + dice.between(-0.4, 0.8)
        )
    return [own]


def drawing(dice: Dice) -> list[Table]:
    count, is_creature = dice.whole(3, 8), dice.rng.random() < 0.3
    corners = 30 * np.exp(2j * np.pi * np.arange(count) / count) * dice.rng.uniform(dice.one_of(0.7, 1), 1, count)
    points = creature(dice.seed) / 4 if is_creature else np.column_stack([corners.real, corners.imag])
    if (suffix := dice.one_of("svg", "dxf", "txt")) == "svg":
        path = " ".join(f"{x:.3f},{y:.3f}" for x, y in points + 100)
        page = '<svg width="200mm" height="200mm" viewBox="0 0 200 200"><rect width="200" height="200" fill="#fff"/>'
        (dice.folder / "shape.svg").write_text(f'{page}<path d="M{path}"/></svg>')
    elif suffix == "dxf":
        document = ezdxf.new(units=1)
        for start, end in zip(points / 25.4, np.roll(points, -1, axis=0) / 25.4, strict=True):
            document.modelspace().add_line(start, end)
        document.saveas(dice.folder / "shape.dxf")
    else:
        np.savetxt(dice.folder / "shape.txt", points, "%.3f")
    pitch = {"kind": "outline", "file": f"shape.{suffix}"} | dice.maybe(0.9 if is_creature else 0.2, fit=True)
    teeth = dice.whole(60, 110) if is_creature else dice.whole(36, 70)
    return [stage(dice, pitch, teeth, teeth, plain=True)]


def table(dice: Dice) -> list[Table]:
    angles, lobes = np.arange(0, 360, dice.one_of(1, 2, 5, 10, 30, 45)), dice.one_of(1, 1, 2)
    swing = dice.between(0.05, 0.35) / lobes * np.cos(lobes * np.radians(angles) + dice.between(0, 6))
    kind, header, values = dice.one_of(
        ("polar", "radius [mm]", 30 * (1 + swing)),
        ("polar", "diameter (in)", 3 * (1 + swing)),
        ("speed", "speed", 1 + swing),
        ("speed", "speed rpm", 120 * (1 + swing)),
        ("motion", "output deg", angles + np.degrees(swing - swing[0]) / lobes),
    )
    rows, mark = np.column_stack([angles, values]), dice.one_of(",", ";", "\t")
    np.savetxt(
        dice.folder / "law.csv", rows, f"%.{dice.whole(2, 5)}f", mark, header=f"angle deg{mark}{header}", comments=""
    )
    teeth = dice.whole(20, 48)
    return [stage(dice, {"kind": kind, "file": "law.csv"}, teeth, teeth, plain=True)]


def train(dice: Dice) -> list[Table]:
    stages = pair(dice, plain=True) + pair(dice, plain=True)
    stages[1] |= {"phase": dice.between(0, 360), "direction": dice.between(-90, 90)}
    return stages


def idlers(dice: Dice) -> list[Table]:
    pitch, lobes = whole_curve(dice)
    teeth, way = dice.whole(16, 28) + 6 * lobes, dice.between(-70, 70)
    further = dice.one_of({"mate": body(dice, teeth)}, {"turns": "2:1"}, {"rack": {"turns": 1}}, {})
    stages = [
        stage(dice, pitch, teeth, teeth, dice.rng.random() < 0.7),
        {"driven_by": "gear2", "direction": way} | further,
    ]
    return stages + [{"driven_by": "gear1", "direction": dice.between(150, 210)}] * (dice.rng.random() < 0.3)


def rack(dice: Dice) -> list[Table]:
    pitch, lobes = whole_curve(dice)
    span = dice.maybe(0.25, span=[0, dice.between(90, 300)])
    own = stage(dice, pitch | span, dice.whole(12, 26) + 5 * lobes)
    return [own | {"rack": {} if span else {"turns": dice.one_of(0.5, 1, 1, 2)}, "direction": dice.between(0, 360)}]


def unlike_steps(dice: Dice) -> list[Table]:
    ends = [0, *dice.one_of([dice.whole(110, 250)], [dice.whole(100, 140), dice.whole(220, 260)]), 360]
    levels = dice.rng.permutation([1, dice.between(1.4, 1.6), dice.between(2, 2.6)]).tolist()
    rise, start = dice.one_of(1, 1, 1.15, 0.87), dice.one_of(0, 0, dice.whole(1, 359))
    points = [
        [start + angle, round(level * factor, 3)]
        for first, last, level in zip(ends, ends[1:], levels, strict=False)
        for angle, factor in ((first, 1), (last, rise))
    ]
    pitch = dice.one_of(
        {"kind": dice.one_of("polar", "speed"), "points": points},
        {"kind": "polar", "formula": f"20 + {dice.between(2, 5):.2f}*mod(phi, {dice.between(3.4, 4.4):.2f})"},
    )
    teeth = dice.whole(40, 64)
    return [stage(dice, pitch | {"stepped": True}, teeth, teeth, dice.rng.random() < 0.7)]


def stepped(dice: Dice) -> list[Table]:
    if dice.rng.random() < 0.35:
        return unlike_steps(dice)
    lobes, growth = dice.one_of(1, 1, 1, 2, 3), dice.between(1.3, 4)
    pitch = dice.one_of(
        {"kind": "spiral", "growth": growth ** (dice.one_of(1, 1, -1) / lobes), "lobes": lobes},
        {"kind": dice.one_of("polar", "speed"), "formula": f"1 + {(growth - 1) / 8:.3f}*phi", "stepped": True},
    )
    teeth = lobes * dice.whole(24 // lobes + 4, 44 // lobes + 4)
    return [stage(dice, pitch, teeth, teeth, dice.rng.random() < 0.7)]


def planets(dice: Dice) -> list[Table]:
    if dice.rng.random() < 0.6:
        count, planet = dice.whole(2, 5), dice.whole(10, 22)
        pitch, teeth, own = {"kind": "circle"}, count * (dice.whole(30, 50) // count) - planet, {"count": count}
    else:
        lobes, more = dice.one_of((2, 2), (3, 1), (3, 2), (4, 2), (4, 2), (6, 2))
        each = dice.whole(14, 28)
        planet = (more * each - 1) // 2 - dice.one_of(0, 0, 1)
        pitch, teeth, own = {"kind": "ellipse", "lobes": lobes}, lobes * each, {"ring_lobes": lobes + more}
    return [stage(dice, pitch, teeth, plain=dice.rng.random() < 0.6) | {"planets": own | {"teeth": planet}}]


# Seeds go round this list.
FAMILIES: list[Callable[[Dice], list[Table]]] = [
    *(pair, table, rack, pair, drawing, shifted, pair, stepped, train),
    *(pair, table, idlers, pair, sectors, planets, pair, drawing),
]


def write_design(seed: int, folder: Path) -> tuple[Path, str]:
    """Returns the file, and its family."""
    family, dice = FAMILIES[seed % len(FAMILIES)], Dice(seed, folder)
    tables = dice.maybe(0.7, through_shafts=False) | {"stage": family(dice)}
    (path := folder / f"seed-{seed}.toml").write_text(tomlkit.dumps(tables), encoding="utf-8")
    return path, family.__name__
