"""The bores of the gears, which are alike until the user gives each its own."""

from ncg_cad.mechanism.description.mates import mate_kind

from .keys import Field, Table, as_table, flatten, split_stage
from .revision import Revision
from .typed_text import MainValues, read_text

STARTING_BORE = 5  # mm
BORE_KEYS = ("bore", "bore_shape")


def bore_keys(body: object) -> Table:
    """Return the `bore` and `bore_shape` of a gear's table, as far as it has them. `body` may be missing."""
    return {key: value for key, value in as_table(body).items() if key in BORE_KEYS}


def roles_with_shafts(stage: Table) -> list[str]:
    """Return which of "driver" and "mate" are gears of this stage's own that sit on a shaft."""
    return ["driver"] * ("driven_by" not in stage) + ["mate"] * mate_kind(stage).has_shaft


def set_typed_bore(revision: Revision, key: str, text: str) -> None:
    """Set the bore of a driver or a mate from a field's text. Two values, such as "8 and 12", are one for each.

    A mate follows its driver, and the next stage's driver follows the mate whose shaft it shares. Each does so only
    while it has the same bore, and the user has not given it one.
    """
    index, rest = split_stage(key)
    assert index is not None
    value = read_text(Field(MainValues, "bores"), text) if text.strip() else None
    typed = (
        dict(zip(("driver", "mate"), value, strict=True))
        if isinstance(value, list)
        else {rest.partition(".")[0]: value}
    )
    gears = [
        f"stage{number}.{role}" for number, stage in enumerate(revision.stages, 1) for role in roles_with_shafts(stage)
    ]
    revision.set_now.update(f"stage{index + 1}.{role}.bore" for role in typed)
    revision.not_in_view.update({f"stage{index + 1}.{role}.bore" for role in typed} - {key})
    for role, bore in typed.items():
        gear = f"stage{index + 1}.{role}"
        old_bore = flatten(revision.tables).get(f"{gear}.bore")
        _set_bore(revision, gear, bore)
        for follower in gears[gears.index(gear) + 1 :] if gear in gears else ():
            is_next = follower in (f"stage{index + 1}.mate", f"stage{index + 2}.driver")
            is_alike = flatten(revision.tables).get(f"{follower}.bore") == old_bore
            if not is_next or not is_alike or revision.is_chosen(f"{follower}.bore"):
                break
            _set_bore(revision, follower, bore)


def _set_bore(revision: Revision, gear: str, bore: object) -> None:
    """Set or remove a gear's bore. A flat or a keyway that was sized for the old bore goes, unless the user set it."""
    revision.set(f"{gear}.bore", bore)
    for key in ("flat", "keyway"):
        revision.offer(f"{gear}.{key}", None)
    if bore is None:
        revision.set(f"{gear}.bore_shape", None)


def set_bore_shape(revision: Revision, shape: str) -> None:
    """Give the chosen stage's gears a shape of bore. The dimensions of the old shape's flat or keyway are removed."""
    for role in roles_with_shafts(revision.stage):
        gear = revision.prefix + role
        revision.set(f"{gear}.bore_shape", None if shape == "round" else shape)
        revision.set_now.add(f"{gear}.bore_shape")
        for key in ("flat", "keyway"):
            revision.set(f"{gear}.{key}", None)
