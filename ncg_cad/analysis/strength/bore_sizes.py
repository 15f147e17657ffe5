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


def with_larger_bore(body: Body, bore: float) -> Body | None:
    """Return a body with a bore of at least `bore` mm, or None if there is no standard key for so large a shaft.

    Any flat and hub grow in proportion. A keyway that was given becomes the standard one, if that is deeper.
    """
    assert body.bore
    if bore <= body.bore:
        return body
    scale = bore / body.bore
    keyway = body.keyway and max(body.keyway, standard_keyway(bore) or body.keyway, key=lambda size: size[1])
    try:
        return body.replace(
            bore=bore,
            flat=body.flat and round(scale * body.flat, 1),
            hub=body.hub and math.ceil(scale * body.hub),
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
