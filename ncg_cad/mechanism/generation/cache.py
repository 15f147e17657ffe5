"""Reuse of the pitch curves and teeth that were made for a similar design.

Designs that differ only in a body, a material or another stage have the same teeth, which need be generated only once.
The search for advice tries many such designs.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ncg_cad.base.splines.band import Band
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.blanks.blank import Blank
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.mesh import Mesh

from .generated_teeth import GeneratedTeeth

if TYPE_CHECKING:
    from ncg_cad.tasks.path_synthesis import PathSolution, PathSynthesis


class CachedSelection(NamedTuple):
    """A stage as it was described, and as it was solved with the tooth count and the pitch curve chosen for it."""

    description: Stage
    solved: SolvedStage


class CachedPath(NamedTuple):
    """The synthesis of a path for one train, with its solutions so far, by their severity."""

    problem: object  # all that the solutions depend on
    synthesis: "PathSynthesis"
    solutions: dict[float, "PathSolution"]


CacheEntry = GeneratedTeeth | CachedSelection | CachedPath
Cache = Sequence[CacheEntry]  # results from other designs, which save time and never change a result
# The keys of a body that can affect the choice of the tooth count and the pitch curve.
_TOOTH_BODY_KEYS = ("width", "chamfer", "crowning", "tip_diameter")


def find_cached_selection(stage: Stage, cache: Cache) -> SolvedStage | None:
    """Return a cached solution of a stage that differs from this one only in body keys that leave the teeth alone.

    The result is None if there is none. It is always None for an existing gear, whose bore is found with its curve.
    """

    def tooth_keys(description: Stage) -> dict[str, object]:
        bodies = {
            role: [getattr(getattr(description, role), key) for key in _TOOTH_BODY_KEYS] for role in ("driver", "mate")
        }
        return {field.name: getattr(description, field.name) for field in fields(description)} | bodies

    matches = (
        entry.solved
        for entry in cache
        if isinstance(entry, CachedSelection) and tooth_keys(entry.description) == tooth_keys(stage)
    )
    return None if stage.curve.is_existing_gear else next(matches, None)


def find_cached_teeth(
    blanks: Sequence[Blank], meshes: Sequence[Mesh], cache: Cache, *, with_modifications: bool
) -> GeneratedTeeth | None:
    """Return cached teeth that are identical to those which these blanks and meshes would get, or None.

    The result is keyed by the new layouts and meshes. `with_modifications` chooses between the teeth with their
    crowning and tip relief, and the teeth without.
    """
    for cached in (entry for entry in cache if isinstance(entry, GeneratedTeeth)):
        cached = cached if with_modifications else cached.unmodified or cached
        if (with_modifications and cached.unmodified is None) or len(cached.checks) != len(meshes):
            continue
        mesh_pairs = list(zip(meshes, cached.checks, strict=True))
        cached_layouts = {
            layout: cached_layout
            for mesh, cached_mesh in mesh_pairs
            for layout, cached_layout in zip(mesh.layouts, cached_mesh.layouts, strict=True)
        }
        if any(mesh.travel_limits != cached_mesh.travel_limits for mesh, cached_mesh in mesh_pairs):
            continue
        if not all(
            _layouts_match(layout, cached_layout, with_modifications)
            for layout, cached_layout in cached_layouts.items()
        ):
            continue
        # The teeth match. The cached checks hold only if the whole side walls match too, including the toothless edges.
        bands = {
            blank.layout: blank.bands(cached.teeth[cached_layouts[blank.layout]].surface.patches) for blank in blanks
        }
        if all(_bands_match(side_wall, cached.bands[cached_layouts[layout]]) for layout, side_wall in bands.items()):
            teeth = {
                layout: replace(cached.teeth[cached_layout], layout=layout)
                for layout, cached_layout in cached_layouts.items()
            }
            checks = {mesh: cached.checks[cached_mesh] for mesh, cached_mesh in mesh_pairs}
            return replace(cached, teeth=teeth, bands=bands, checks=checks, is_reused=True)
    return None


def _layouts_match(first: Layout, second: Layout, with_modifications: bool) -> bool:
    """Return whether two layouts give the same teeth, either with or without their crowning and tip relief.

    Unmodified flanks do not depend on the amounts of those, provided that both layouts or neither are prisms.
    """
    field_names = {field.name for field in fields(first)} - {"centrode", "modifications"}
    return (
        all(getattr(first, name) == getattr(second, name) for name in field_names)
        and (first.modifications == second.modifications if with_modifications else first.is_prism == second.is_prism)
        and first.centrode.is_identical_to(second.centrode)
    )


def _bands_match(first: Sequence[Band], second: Sequence[Band]) -> bool:
    """Return whether two side walls have the same control points. A sector's or a rack's back depends on its body."""
    first_poles, second_poles = ([patch.poles for band in bands for patch in band.repeat] for bands in (first, second))
    return len(first_poles) == len(second_poles) and all(map(np.array_equal, first_poles, second_poles))
