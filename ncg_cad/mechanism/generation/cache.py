"""Designs that differ only in a body, a material or another stage have the same teeth, which need be made only once."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from ncg_cad.base.splines.band import Band
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.blanks.blank import Blank
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.mesh import Mesh

from .generated_teeth import GeneratedTeeth


class CachedSelection(NamedTuple):
    """A stage as it was described, and with the tooth count and the curve that were chosen for it."""

    description: Stage
    solved: SolvedStage


CacheEntry = GeneratedTeeth | CachedSelection
Cache = Sequence[CacheEntry]  # what was made for other designs. It saves time, and never changes a result
_TOOTH_BODY_KEYS = ("width", "chamfer", "crowning", "tip_diameter")  # a body's keys that bear on that choice


def find_cached_selection(stage: Stage, cache: Cache) -> SolvedStage | None:
    """For a stage that differs at most in its bodies. An existing gear's bore is found with its curve."""

    def of_teeth(own: Stage) -> dict[str, object]:
        bodies = {role: [getattr(getattr(own, role), key) for key in _TOOTH_BODY_KEYS] for role in ("driver", "mate")}
        return {field.name: getattr(own, field.name) for field in fields(own)} | bodies

    alike = (
        own.solved for own in cache if isinstance(own, CachedSelection) and of_teeth(own.description) == of_teeth(stage)
    )
    return None if stage.curve.is_existing_gear else next(alike, None)


def find_cached_teeth(
    blanks: Sequence[Blank], meshes: Sequence[Mesh], cache: Cache, *, corrected: bool
) -> GeneratedTeeth | None:
    """Known teeth that are the same, as those of these blanks and meshes; true ones, or else `corrected` ones."""
    for known in (own for own in cache if isinstance(own, GeneratedTeeth)):
        known = known if corrected else known.unmodified or known
        if (corrected and known.unmodified is None) or len(known.checks) != len(meshes):
            continue
        pairs = list(zip(meshes, known.checks, strict=True))
        old = {own: its for new, other in pairs for own, its in zip(new.layouts, other.layouts, strict=True)}
        if any(new.travel_limits != other.travel_limits for new, other in pairs):
            continue
        if not all(_layouts_match(own, its, corrected) for own, its in old.items()):
            continue
        bands = {own.layout: own.bands(known.teeth[old[own.layout]].surface.pieces) for own in blanks}
        if all(_bands_match(own, known.bands[old[layout]]) for layout, own in bands.items()):
            teeth = {own: replace(known.teeth[its], layout=own) for own, its in old.items()}
            checks = {new: known.checks[other] for new, other in pairs}
            return replace(known, teeth=teeth, bands=bands, checks=checks, is_reused=True)
    return None


def _layouts_match(own: Layout, other: Layout, corrected: bool) -> bool:
    """True flanks are the same whatever their tip relief."""
    names = {field.name for field in fields(own)} - {"centrode", "modifications"}
    return (
        all(getattr(own, name) == getattr(other, name) for name in names)
        and (own.modifications == other.modifications if corrected else own.is_prism == other.is_prism)
        and own.centrode.is_identical_to(other.centrode)
    )


def _bands_match(own: Sequence[Band], other: Sequence[Band]) -> bool:
    """A sector's back or a rack's may have changed with its body."""
    mine, theirs = ([piece.poles for band in bands for piece in band.pieces] for bands in (own, other))
    return len(mine) == len(theirs) and all(map(np.array_equal, mine, theirs))
