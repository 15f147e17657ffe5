"""The tooth counts of sun, planets and ring, and the places where a planet fits."""

import math

from ncg_cad.base import limits
from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.mechanism.description.stage import Stage


def resolve_tooth_counts(stage: Stage, lobes: int) -> Stage:
    """A stage that gives the ring's teeth, as one that gives a planet's and the ring's lobes. The sun has `lobes`."""
    if not isinstance(stage.teeth, tuple):
        return stage
    (sun, ring) = stage.teeth
    planets = stage.planets
    typed = f"{list(stage.teeth)}"
    assert planets is not None
    if ring < sun + 2 * limits.MIN_TEETH:
        raise InputError(
            "leaves no room for planets; give the sun's count first, and then the ring's", key="teeth", value=typed
        )
    if lobes:
        ring_lobes = planets.ring_lobes or max(round(lobes * ring / sun), lobes + 1)
        fitting = [sun // lobes * lobes, sun // lobes * ring_lobes]
        if fitting != [sun, ring]:
            cause = f"each lobe of the ring needs as many teeth as each of the sun's {lobes}, a whole number"
            raise DesignError(cause, code="planets-do-not-fit", key="teeth", value=typed, ideas=[[{"teeth": fitting}]])
        planet = planets.teeth or max(_max_planet_teeth(sun, ring), limits.MIN_TEETH)
        return stage.replace(teeth=sun, planets=planets.replace(teeth=planet, ring_lobes=ring_lobes))
    planet = planets.teeth or (ring - sun) // 2
    if ring != sun + 2 * planet:
        sizes = [planet] if planets.teeth else [planet, planet + 1]
        other_planets = [{"planets.teeth": (ring - sun) // 2}] if planets.teeth and (ring - sun) % 2 == 0 else []
        raise DesignError(
            f"a round ring has as many teeth as the sun and two planets, and planets of {planet} make "
            f"{sun + 2 * planet}",
            code="planets-do-not-fit",
            key="teeth",
            value=typed,
            ideas=[other_planets, *([{"teeth": [sun, sun + 2 * size]}] for size in sizes)],
        )
    return stage.replace(teeth=sun, planets=planets.replace(teeth=planet))


def changes_with_ring_count(stage: Stage, idea: Changes) -> Changes:
    """An idea for the sun's or a planet's teeth, for a stage that gives the ring's."""
    assert isinstance(stage.teeth, tuple)
    assert stage.planets
    if not idea.keys() & {"teeth", "planets.teeth"} or isinstance(idea.get("teeth"), list):
        return idea
    sun = idea.get("teeth", stage.teeth[0])
    is_round = stage.curve.symmetry == 0
    planet = idea.get("planets.teeth", stage.planets.teeth or (stage.teeth[1] - stage.teeth[0]) // 2)
    counts = [sun, sun + 2 * planet if is_round else round(sun * stage.teeth[1] / stage.teeth[0])]
    follows = not stage.planets.teeth and planet == (_max_planet_teeth(*counts) if not is_round else planet)
    rest = {key: value for key, value in idea.items() if key != "teeth" and not (key == "planets.teeth" and follows)}
    return rest if counts == list(stage.teeth) else {"teeth": counts} | rest


def _max_planet_teeth(sun: int, ring: int) -> int:
    """Between lobed gears: a little under the size at which all would be round."""
    return math.ceil((ring - sun) / 2) - 1


def planet_position_count(sun: int, ring: int, lobes: int) -> int:
    """For a planet, evenly round the sun: one for each tooth of sun and ring or, if they have lobes, for each lobe."""
    return lobes * (sun + ring) // sun if lobes else sun + ring


def ring_teeth_and_planet_count(stage: Stage, lobes: int) -> tuple[int, int]:
    """The ring's teeth, and the number of planets."""
    teeth, planets = stage.driver_teeth, stage.planets
    assert planets
    assert planets.teeth
    if not lobes:
        if planets.ring_lobes:
            raise InputError(
                "a round sun has a round ring; leave it out", code="keys-conflict", key="planets.ring_lobes"
            )
        ring = teeth + 2 * planets.teeth
    elif not planets.ring_lobes or planets.ring_lobes <= lobes:
        raise InputError(
            f"the ring needs `ring_lobes`, and more than the sun's {lobes}",
            code="missing-key",
            key="planets",
            ideas=[[{"planets.ring_lobes": lobes + more} for more in (2, 1, 3)]],
        )
    elif teeth % lobes:
        near = (lobes * (teeth // lobes), lobes * (teeth // lobes + 1))
        ideas = [*([{"teeth": count}] for count in near), *tooth_count_remedies(stage, lobes)]
        raise DesignError(
            f"each of the sun's {lobes} lobes needs a whole number",
            code="teeth-not-whole",
            key="teeth",
            value=teeth,
            ideas=ideas,
        )
    else:
        ring = teeth // lobes * planets.ring_lobes
    if ring > limits.MAX_TEETH:
        raise InputError(
            f"gives the ring {ring}, over the limit of {limits.MAX_TEETH}", code="over-limit", key="teeth", value=teeth
        )
    places = planet_position_count(teeth, ring, lobes)
    divisors = [n for n in range(2, places + 1) if places % n == 0]
    if not (lobes or planets.count):
        ideas = [[{"planets.count": n} for n in sorted(divisors, key=lambda n: abs(n - 3.4))[:3]]]
        raise InputError(
            "a round sun needs `count`",
            code="missing-key",
            key="planets",
            ideas=ideas,
            otherwise="give any that spaces them evenly",
        )
    count = planets.count or places
    if places % count:
        step = count // math.gcd(count, 2)  # a planet's tooth more or less gives two places more or less
        sizes = [] if lobes else range(planets.teeth - step, planets.teeth + step + 1)
        nearest = sorted((n for n in sizes if 2 * (teeth + n) % count == 0), key=lambda n: abs(2 * n + teeth - ring))
        raise DesignError(
            f"cannot be spaced evenly over the {places} places where a planet fits",
            code="planets-not-even",
            key="planets.count",
            value=count,
            ideas=[
                [{"planets.count": n} for n in sorted(divisors, key=lambda n: abs(n - count))[:3]],
                [{"planets.teeth": n} for n in nearest],
            ],
        )
    return ring, count


def tooth_count_remedies(stage: Stage, lobes: int) -> Remedies:
    """The largest planets that lobed gears take; then the same with finer teeth."""
    ring_lobes = stage.planets and stage.planets.ring_lobes
    assert ring_lobes
    remedy: list[Changes] = []
    for factor in (1, 1.5, 2, 3):
        sun = lobes * math.ceil(factor * stage.driver_teeth / lobes)
        largest = _max_planet_teeth(sun, sun // lobes * ring_lobes)
        changed = {"teeth": sun} if sun != stage.driver_teeth else {}
        remedy += [changed | {"planets.teeth": teeth} for teeth in (largest, largest - 1) if teeth >= 8]
    return [remedy]
