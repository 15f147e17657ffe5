"""The teeth of gears that mesh in one plane.

The tips are settled first, since a root that no rack can cut has to follow the tips of its mate.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ncg_cad.base.errors import LowContactRatioError, ToothError
from ncg_cad.base.numeric import Array, round_down

from .layout import Layout
from .mesh import Mesh
from .root_relief import RootRelief, plan_root_relief
from .row import REAL_TEETH
from .surface import ToothSurface, UsableFlanks, exact_profiles, fit_surface
from .tips import Tips, max_regular_heights, refuse_short_teeth, solve_tip_heights

_MIN_TIP_LAND = 0.02  # modules, where a point would come and go across the face
_MIN_TIP_LAND_FOR_RELIEF = 0.15  # modules, to carry the rounds that relieve the other gear's root
_CONTACT_RATIO_FIT_MARGIN = 0.02  # of contact ratio, at the most, over the exact flanks
TipHeightLimits = Mapping[Layout, Array]  # for each tooth in `numbers`, a height that it may not pass


@dataclass(frozen=True, eq=False)
class Teeth:
    """One repeat of one gear's teeth."""

    layout: Layout
    surface: ToothSurface
    tips: Tips
    root_relief: RootRelief | None


def mates_by_layout(meshes: Sequence[Mesh]) -> dict[Layout, list[Layout]]:
    """Each gear, with those that it meshes with."""
    mates: dict[Layout, list[Layout]] = {}
    for mesh in meshes:
        mates.setdefault(mesh.driver, []).append(mesh.mate)
        mates.setdefault(mesh.mate, []).append(mesh.driver)
    return mates


def has_concave_centrode(meshes: Sequence[Mesh]) -> bool:
    """Whether any gear is concave anywhere, so that a rack could not cut it."""
    return any(layout.centrode.deepest_concavity(layout.tolerance / 20) for layout in mates_by_layout(meshes))


def needs_root_relief(meshes: Sequence[Mesh]) -> bool:
    """Whole cycloid arches are conjugate from root to tip, so they need none even in a hollow."""
    return has_concave_centrode(meshes) and not meshes[0].driver.rack.has_whole_arches


def generate_teeth(
    meshes: Sequence[Mesh], ceilings: TipHeightLimits, least_contact: float = 0.0
) -> dict[Layout, Teeth]:
    """If they must have a contact ratio of `least_contact`, teeth with many sections are first judged on one."""
    mates = mates_by_layout(meshes)
    relieve = needs_root_relief(meshes)
    tips = {layout: _relieved_tips(layout, ceilings) if relieve else _full_tips(layout) for layout in mates}

    @cache
    def relief(layout: Layout) -> RootRelief | None:
        # A ring whose tips stop at its pitch circle stays clear of the root that a hob leaves on its pinion.
        is_hobbed = layout.centrode.curvature_range[0] > 0 and all(
            mate.is_circular_without_addendum for mate in mates[layout]
        )
        return (
            plan_root_relief(layout, {mate: tips[mate] for mate in mates[layout]})
            if relieve and not is_hobbed
            else None
        )

    for mesh in meshes if least_contact and not meshes[0].driver.trace.is_straight else ():
        if (at_most := _exact_contact_ratio(mesh, tips, relief) + _CONTACT_RATIO_FIT_MARGIN) < least_contact:
            raise LowContactRatioError(at_most)
    return {own: Teeth(own, fit_surface(own, tips[own], relief(own)), tips[own], relief(own)) for own in mates}


def _exact_contact_ratio(
    mesh: Mesh, tips: Mapping[Layout, Tips], relief: Callable[[Layout], RootRelief | None]
) -> float:
    """The least, in the section that is nearest to mid-face."""
    z = mesh.sample_sections[[np.abs(mesh.sample_sections).argmin()]]
    if not len(pairs := np.concatenate([lobe.flank_pairs() for lobe in mesh.lobe_meshes])):
        return 0.0
    own, other = (
        UsableFlanks.from_profiles(
            exact_profiles(layout, tips[layout], relief(layout), z, numbers, with_modifications=False), side
        ).contact_span
        for layout, numbers, side in zip(mesh.layouts, (pairs, mesh.mating_teeth(pairs)), (1, -1), strict=True)
    )
    other = other + mesh.backlash / 2
    return float((np.minimum(own, other)[:, 1] - np.maximum(own, other)[:, 0]).min() / mesh.pitch)


def apply_flank_modifications(teeth: Teeth, key: str) -> Teeth:
    """The same teeth with their crowning and tip relief. `key` is that of their body."""
    layout = teeth.layout
    tips = teeth.tips
    relief = teeth.root_relief
    land = exact_profiles(layout, tips, relief, layout.sample_sections, with_modifications=True).tip_corners.land.min(
        axis=1
    )
    if (pointed := land < _MIN_TIP_LAND * layout.rack.module / 2)[REAL_TEETH].any():
        sizes = {f"{key}.{name}": size for name, size in vars(layout.modifications).items() if size}
        raise ToothError(
            f"{' and '.join(sizes)}: would leave {layout.describe_first_tooth(pointed)} no tip",
            code="too-large-for-teeth",
            about=next(iter(sizes)),
            ideas=[[{name: round_down(share * size, 1) for name, size in sizes.items()} for share in (0.5, 0.2, 0)]],
        )
    return Teeth(layout, fit_surface(layout, tips, relief, with_modifications=True), tips._replace(land=land), relief)


def _full_tips(layout: Layout) -> Tips:
    hollowest, sharpest = layout.centrode.curvature_range
    rack = layout.rack
    if (tightness := max(sharpest * rack.dedendum, -hollowest * rack.addendum)) >= 1:
        radius = rack.dedendum / tightness
        raise ToothError(
            f"the {layout.name}'s pitch curve bends to a radius of {radius:.3g} mm, less than the depth of its teeth",
            code="curve-too-sharp",
        )
    least_land = 0.0 if layout.trace.is_straight else _MIN_TIP_LAND * rack.module
    return solve_tip_heights(layout, np.full(len(layout.padded_numbers), rack.addendum), least_land)


def _relieved_tips(layout: Layout, ceilings: TipHeightLimits) -> Tips:
    if layout.is_circular_without_addendum:
        return solve_tip_heights(layout, np.full(len(layout.padded_numbers), layout.rack.addendum), 0.0)
    height = np.minimum(max_regular_heights(layout), ceilings.get(layout, np.inf))
    refuse_short_teeth(layout, height)
    return solve_tip_heights(layout, height, _MIN_TIP_LAND_FOR_RELIEF * layout.rack.module)
