"""The tooth counts of a planetary stage, and the assembly condition that says where a planet fits.

With a round sun, the ring has as many teeth as the sun and two planets. With a lobed sun, each lobe of the ring has as
many teeth as a lobe of the sun. `sun_lobes` is 0 for a round sun.
"""

import math

from ncg_cad.base import limits
from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.mechanism.description.stage import Stage


def resolve_tooth_counts(stage: Stage, sun_lobes: int) -> Stage:
    """Rewrite a stage with teeth = [sun, ring] as one that gives the sun's and a planet's teeth and the ring's lobes.

    Any other stage is returned as it is. An error is raised if the two counts do not fit together.
    """
    if not isinstance(stage.teeth, tuple):
        return stage
    (sun_teeth, ring_teeth) = stage.teeth
    planets = stage.planets
    teeth_text = f"{list(stage.teeth)}"
    assert planets is not None
    if ring_teeth < sun_teeth + 2 * limits.MIN_TEETH:
        raise InputError(
            "these counts leave no room for planets; give the sun's count first, and then the ring's",
            key="teeth",
            value=teeth_text,
        )
    if sun_lobes:
        ring_lobes = planets.ring_lobes or max(round(sun_lobes * ring_teeth / sun_teeth), sun_lobes + 1)
        valid_counts = [sun_teeth // sun_lobes * sun_lobes, sun_teeth // sun_lobes * ring_lobes]
        if valid_counts != [sun_teeth, ring_teeth]:
            cause = f"each of the sun's {sun_lobes} lobes and each of the ring's needs the same whole number of teeth"
            raise DesignError(
                cause, code="planets-do-not-fit", key="teeth", value=teeth_text, ideas=[[{"teeth": valid_counts}]]
            )
        planet_teeth = planets.teeth or max(_max_planet_teeth(sun_teeth, ring_teeth), limits.MIN_TEETH)
        return stage.replace(teeth=sun_teeth, planets=planets.replace(teeth=planet_teeth, ring_lobes=ring_lobes))
    planet_teeth = planets.teeth or (ring_teeth - sun_teeth) // 2
    if ring_teeth != sun_teeth + 2 * planet_teeth:
        planet_sizes = [planet_teeth] if planets.teeth else [planet_teeth, planet_teeth + 1]
        planet_remedy = (
            [{"planets.teeth": (ring_teeth - sun_teeth) // 2}]
            if planets.teeth and (ring_teeth - sun_teeth) % 2 == 0
            else []
        )
        raise DesignError(
            "a round ring must have as many teeth as the sun and two planets together, "
            f"which is {sun_teeth + 2 * planet_teeth} with planets of {planet_teeth} teeth",
            code="planets-do-not-fit",
            key="teeth",
            value=teeth_text,
            ideas=[planet_remedy, *([{"teeth": [sun_teeth, sun_teeth + 2 * z]}] for z in planet_sizes)],
        )
    return stage.replace(teeth=sun_teeth, planets=planets.replace(teeth=planet_teeth))


def changes_with_ring_count(stage: Stage, changes: Changes) -> Changes:
    """Rewrite changes to the sun's or a planet's teeth so that they suit a stage that has teeth = [sun, ring].

    The ring's count is made to agree with the new counts. A planet's count is left out if the stage leaves it out and
    it follows from the other two. Changes that need no rewriting are returned as they are.
    """
    assert isinstance(stage.teeth, tuple)
    assert stage.planets
    if not changes.keys() & {"teeth", "planets.teeth"} or isinstance(changes.get("teeth"), list):
        return changes
    sun_teeth = changes.get("teeth", stage.teeth[0])
    is_round = stage.curve.symmetry == 0
    planet_teeth = changes.get("planets.teeth", stage.planets.teeth or (stage.teeth[1] - stage.teeth[0]) // 2)
    counts = [
        sun_teeth,
        sun_teeth + 2 * planet_teeth if is_round else round(sun_teeth * stage.teeth[1] / stage.teeth[0]),
    ]
    is_planet_implied = not stage.planets.teeth and (is_round or planet_teeth == _max_planet_teeth(*counts))
    other_changes = {
        key: value
        for key, value in changes.items()
        if key != "teeth" and not (key == "planets.teeth" and is_planet_implied)
    }
    return other_changes if counts == list(stage.teeth) else {"teeth": counts} | other_changes


def _max_planet_teeth(sun_teeth: int, ring_teeth: int) -> int:
    """Return the most teeth that a planet between lobed gears can have: just under the count that makes them round."""
    return math.ceil((ring_teeth - sun_teeth) / 2) - 1


def planet_position_count(sun_teeth: int, ring_teeth: int, sun_lobes: int) -> int:
    """Return the number of evenly spaced positions round the sun at which a planet can be assembled.

    There is one for each tooth of the sun and the ring together or, if those gears are lobed, for each of their lobes.
    """
    return sun_lobes * (sun_teeth + ring_teeth) // sun_teeth if sun_lobes else sun_teeth + ring_teeth


def ring_teeth_and_planet_count(stage: Stage, sun_lobes: int) -> tuple[int, int]:
    """Return the ring's tooth count and the number of planets, for a stage that gives the sun's and a planet's teeth.

    Raise an error if a key is missing, if the counts do not suit the lobes, or if the planets cannot be evenly spaced.
    """
    sun_teeth, planets = stage.driver_teeth, stage.planets
    assert planets
    assert planets.teeth
    if not sun_lobes:
        if planets.ring_lobes:
            raise InputError(
                "a round sun has a round ring; leave it out", code="keys-conflict", key="planets.ring_lobes"
            )
        ring_teeth = sun_teeth + 2 * planets.teeth
    elif not planets.ring_lobes or planets.ring_lobes <= sun_lobes:
        raise InputError(
            f"`ring_lobes` must be given, and must be more than the sun's {sun_lobes} lobes",
            code="missing-key",
            key="planets",
            ideas=[[{"planets.ring_lobes": sun_lobes + extra_lobes} for extra_lobes in (2, 1, 3)]],
        )
    elif sun_teeth % sun_lobes:
        nearest_sun_teeth = (sun_lobes * (sun_teeth // sun_lobes), sun_lobes * (sun_teeth // sun_lobes + 1))
        remedies = [*([{"teeth": z}] for z in nearest_sun_teeth), *tooth_count_remedies(stage, sun_lobes)]
        raise DesignError(
            f"each of the sun's {sun_lobes} lobes needs a whole number of teeth",
            code="teeth-not-whole",
            key="teeth",
            value=sun_teeth,
            ideas=remedies,
        )
    else:
        ring_teeth = sun_teeth // sun_lobes * planets.ring_lobes
    if ring_teeth > limits.MAX_TEETH:
        raise InputError(
            f"this gives the ring {ring_teeth} teeth, over the limit of {limits.MAX_TEETH}; use fewer teeth",
            code="over-limit",
            key="teeth",
            value=sun_teeth,
        )
    position_count = planet_position_count(sun_teeth, ring_teeth, sun_lobes)
    valid_counts = [n for n in range(2, position_count + 1) if position_count % n == 0]
    if not (sun_lobes or planets.count):
        # Three planets are suggested first, and then four.
        remedies = [[{"planets.count": n} for n in sorted(valid_counts, key=lambda n: abs(n - 3.4))[:3]]]
        raise InputError(
            "with a round sun, the number of planets must be given as `count`",
            code="missing-key",
            key="planets",
            ideas=remedies,
            otherwise=f"give any count that divides {position_count}, the teeth of the sun and the ring together",
        )
    planet_count = planets.count or position_count
    if position_count % planet_count:
        # Each tooth that is added to a planet adds two positions, so a count that fits is within this many teeth.
        max_change = planet_count // math.gcd(planet_count, 2)
        planet_sizes = [] if sun_lobes else range(planets.teeth - max_change, planets.teeth + max_change + 1)
        nearest_sizes = sorted(
            (z for z in planet_sizes if 2 * (sun_teeth + z) % planet_count == 0),
            key=lambda z: abs(2 * z + sun_teeth - ring_teeth),
        )
        raise DesignError(
            f"so many planets cannot be spaced evenly over the {position_count} places where a planet fits",
            code="planets-not-even",
            key="planets.count",
            value=planet_count,
            ideas=[
                [{"planets.count": n} for n in sorted(valid_counts, key=lambda n: abs(n - planet_count))[:3]],
                [{"planets.teeth": z} for z in nearest_sizes],
            ],
        )
    return ring_teeth, planet_count


def tooth_count_remedies(stage: Stage, sun_lobes: int) -> Remedies:
    """Return a remedy for a lobed sun: the two largest planets that fit, and then the same with ever more sun teeth."""
    ring_lobes = stage.planets and stage.planets.ring_lobes
    assert ring_lobes
    remedy: list[Changes] = []
    for factor in (1, 1.5, 2, 3):
        sun_teeth = sun_lobes * math.ceil(factor * stage.driver_teeth / sun_lobes)
        max_planet_teeth = _max_planet_teeth(sun_teeth, sun_teeth // sun_lobes * ring_lobes)
        sun_change = {"teeth": sun_teeth} if sun_teeth != stage.driver_teeth else {}
        remedy += [sun_change | {"planets.teeth": z} for z in (max_planet_teeth, max_planet_teeth - 1) if z >= 8]
    return [remedy]
