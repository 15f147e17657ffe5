"""The stock sizes of shafts, and the body that a gear has on a larger shaft."""

import math

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import InputError
from ncg_cad.mechanism.solved.placement import GearPlacement
from ncg_cad.parts.body.body import Body, standard_keyway

# The stock diameters of shafts, in mm.
SHAFT_SIZES = (
    *(2, 3, 4, 5, 6, 8, 10, 12, 14, 15, 16, 17, 18, 20, 22, 25, 28, 30, 32, 35, 38),
    *range(40, 100, 5),
    *range(100, 1001, 10),
)
# Those of inch shafts, in sixteenths of an inch.
_INCH_SHAFT_SIZES = (*range(2, 8), *range(8, 32, 2), *range(32, 64, 4), *range(64, 641, 8))
# The width of the square key for inch shafts up to each diameter, both in sixteenths of an inch, as in ANSI B17.1.
_INCH_KEY_WIDTHS = {7: 1.5, 9: 2, 14: 3, 20: 4, 22: 5, 28: 6, 36: 8, 44: 10, 52: 12, 60: 14, 72: 16, 88: 20, 104: 24}
_SIXTEENTH = 25.4 / 16  # mm


def _is_inch_size(bore: float) -> bool:
    return math.isclose(bore / _SIXTEENTH, round(bore / _SIXTEENTH), abs_tol=1e-6)


def larger_shaft_sizes(bore: float) -> list[float]:
    """Return the stock diameters above a bore, in mm. They are inch sizes if the bore is one."""
    sizes = [round(size * _SIXTEENTH, 4) for size in _INCH_SHAFT_SIZES] if _is_inch_size(bore) else SHAFT_SIZES
    return [size for size in sizes if size > bore + 1e-6]


def _usual_keyway(bore: float) -> tuple[float, float] | None:
    """Return the width and the depth in mm of the keyway that goes with a metric or an inch shaft."""
    width = next((width for size, width in _INCH_KEY_WIDTHS.items() if bore <= size * _SIXTEENTH + 1e-6), None)
    if width and _is_inch_size(bore):
        return round(width * _SIXTEENTH, 5), round(width * _SIXTEENTH / 2, 5)
    return standard_keyway(bore)


def with_larger_bore(body: Body, bore: float, keeps_hub: bool = False) -> Body | None:
    """Return a body with a bore of at least `bore` mm, or None if there is no standard key for so large a shaft.

    Any flat grows in proportion, and so does a hub unless it is kept.
    A keyway that was given becomes the standard one, if that is deeper.
    """
    assert body.bore
    if bore <= body.bore:
        return body
    scale = bore / body.bore
    keyway = body.keyway and max(body.keyway, _usual_keyway(bore) or body.keyway, key=lambda size: size[1])
    try:
        return body.replace(
            bore=bore,
            flat=body.flat and round(scale * body.flat, 1),
            hub=body.hub if keeps_hub or not body.hub else math.ceil(scale * body.hub),
            keyway=keyway,
        )
    except InputError:
        return None


def body_changes(gear: GearPlacement, **values: object) -> Changes:
    """Return values for a gear's body under the design's keys, such as "stage2.mate.bore". None and 0 are left out."""
    toml_values = {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}
    return {f"stage{gear.stage + 1}.{gear.member.key}.{key}": value for key, value in toml_values.items() if value}


def bore_changes(gear: GearPlacement, body: Body) -> Changes:
    """Return the changes that give a gear the bore, the key and the hub of another body."""
    sizes = {key: getattr(body, key) for key in ("bore", "flat", "keyway", "hub", "hub_length")}
    return body_changes(gear, **{key: size for key, size in sizes.items() if size != getattr(gear.member.body, key)})
