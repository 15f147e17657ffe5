"""Generate the teeth of all the gears that mesh in one plane.

The heights of the tips are settled first, because a root that no rack can cut has to follow the tips of the mate.
Such roots are planned next (`root_relief`), and then splines are fitted to each gear's teeth (`surface`).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ncg_cad.base.errors import LowContactRatioError, ToothError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, round_down
from ncg_cad.base.parallel import map_in_threads

from .layout import Layout
from .mesh import Mesh
from .profiles import UsableFlanks, exact_profiles
from .root_relief import RootRelief, plan_root_relief
from .row import REAL_TEETH
from .surface import ToothSurface, fit_surface
from .tips import Tips, max_regular_heights, refuse_short_teeth, solve_tip_heights

# The narrowest tip land, in modules, of a tooth that changes across the face. Without it, the tooth could be pointed
# in some sections and not in others.
_MIN_TIP_LAND = 0.02
# The narrowest tip land, in modules, that can carry the two rounds which relieve the other gear's root.
_MIN_TIP_LAND_FOR_RELIEF = 0.15
# The most by which the contact ratio of the fitted flanks can exceed that of the exact flanks.
_CONTACT_RATIO_FIT_MARGIN = 0.02
# For each gear, the greatest height in mm that each tooth in its `padded_numbers` may have.
TipHeightLimits = Mapping[Layout, Array]


@dataclass(frozen=True, eq=False)
class Teeth:
    """The generated teeth of one gear. They cover one repeat, which is copied to make the whole gear."""

    layout: Layout
    surface: ToothSurface
    tips: Tips
    root_relief: RootRelief | None  # None if the rack cuts the roots


def mates_by_layout(meshes: Sequence[Mesh]) -> dict[Layout, list[Layout]]:
    """Return, for each gear in these meshes, the gears that it meshes with."""
    mates: dict[Layout, list[Layout]] = {}
    for mesh in meshes:
        mates.setdefault(mesh.driver, []).append(mesh.mate)
        mates.setdefault(mesh.mate, []).append(mesh.driver)
    return mates


def has_concave_centrode(meshes: Sequence[Mesh]) -> bool:
    """Return whether any gear is concave anywhere, as a ring is, so that a rack could not cut it."""
    return any(layout.centrode.deepest_concavity(layout.tolerance / 20) for layout in mates_by_layout(meshes))


def needs_root_relief(meshes: Sequence[Mesh]) -> bool:
    """Return whether the roots must be cut to follow the mates' tips, because some gear is concave.

    Whole cycloid arches are conjugate from root to tip, so they never need that.
    """
    return has_concave_centrode(meshes) and not meshes[0].driver.rack.has_whole_arches


def generate_teeth(
    meshes: Sequence[Mesh], height_limits: TipHeightLimits, min_contact_ratio: float = 0.0
) -> dict[Layout, Teeth]:
    """Return the teeth of every gear in these meshes, without crowning or tip relief.

    `height_limits` apply only to gears that need root relief. If `min_contact_ratio` is given, teeth that change across
    the face are first tested in one section, and LowContactRatioError is raised before the slow fit if they fall short.
    """
    mates = mates_by_layout(meshes)
    needs_relief = needs_root_relief(meshes)
    tips = {layout: _relieved_tips(layout, height_limits) if needs_relief else _full_tips(layout) for layout in mates}

    @cache
    def relief_of(layout: Layout) -> RootRelief | None:
        # A ring whose tips stop at its pitch circle stays clear of the root that a hob leaves on its pinion.
        is_hobbed = layout.centrode.curvature_range[0] > 0 and all(
            mate.is_circular_without_addendum for mate in mates[layout]
        )
        if not needs_relief or is_hobbed:
            return None
        return plan_root_relief(layout, {mate: tips[mate] for mate in mates[layout]})

    if min_contact_ratio and not meshes[0].driver.trace.is_straight:
        for mesh in meshes:
            upper_bound = _exact_contact_ratio(mesh, tips, relief_of) + _CONTACT_RATIO_FIT_MARGIN
            if upper_bound < min_contact_ratio:
                raise LowContactRatioError(upper_bound)

    def fitted_teeth(layout: Layout) -> Teeth:
        return Teeth(layout, fit_surface(layout, tips[layout], relief_of(layout)), tips[layout], relief_of(layout))

    map_gears = map if meshes[0].driver.trace.is_straight else map_in_threads
    return dict(zip(mates, map_gears(fitted_teeth, list(mates)), strict=True))


def _exact_contact_ratio(
    mesh: Mesh, tips: Mapping[Layout, Tips], relief_of: Callable[[Layout], RootRelief | None]
) -> float:
    """Return the smallest transverse contact ratio of any pair of loaded flanks, or 0 if no teeth meet.

    It is computed from the exact envelopes, in the sample section that is nearest to mid-face.
    """
    z = mesh.sample_sections[[np.abs(mesh.sample_sections).argmin()]]
    driver_teeth = np.concatenate([lobe.flank_pairs() for lobe in mesh.lobe_meshes])
    if not len(driver_teeth):
        return 0.0

    def contact_span(layout: Layout, numbers: Array, side: int) -> Array:
        profiles = exact_profiles(layout, tips[layout], relief_of(layout), z, numbers, with_modifications=False)
        return UsableFlanks.from_profiles(profiles, side).contact_span

    driver_span = contact_span(mesh.driver, driver_teeth, side=1)
    # The flanks touch once the mate has taken up half of the backlash.
    mate_span = contact_span(mesh.mate, mesh.mating_teeth(driver_teeth), side=-1) + mesh.backlash / 2
    contact_start = np.maximum(driver_span, mate_span)[:, 0]
    contact_end = np.minimum(driver_span, mate_span)[:, 1]
    return float((contact_end - contact_start).min() / mesh.pitch)


def apply_flank_modifications(teeth: Teeth, body_key: str) -> Teeth:
    """Return the same teeth with their layout's crowning and tip relief, or raise ToothError if a tip would vanish.

    `body_key` is the gear's key in the design, such as "driver", and is used in the error and its remedies.
    """
    layout = teeth.layout
    tips = teeth.tips
    relief = teeth.root_relief
    profiles = exact_profiles(layout, tips, relief, layout.sample_sections, with_modifications=True)
    land = profiles.tip_corners.land.min(axis=1)
    is_pointed = land < _MIN_TIP_LAND * layout.rack.module / 2
    if is_pointed[REAL_TEETH].any():
        amounts = {f"{body_key}.{name}": amount for name, amount in vars(layout.modifications).items() if amount}
        raise ToothError(
            f"{' and '.join(amounts)}: this would leave {layout.describe_first_tooth(is_pointed)} with no tip",
            code="too-large-for-teeth",
            about=next(iter(amounts)),
            ideas=[
                [
                    {key: round_down(fraction * amount, 1) for key, amount in amounts.items()}
                    for fraction in (0.5, 0.2, 0)
                ]
            ],
        )
    return Teeth(layout, fit_surface(layout, tips, relief, with_modifications=True), tips._replace(land=land), relief)


def _full_tips(layout: Layout) -> Tips:
    """Return the tips of a rack-cut gear, which stand at the addendum unless a tooth would be pointed.

    ToothError is raised if the centrode bends so sharply that the root curve or the tip curve would fold.
    """
    min_curvature, max_curvature = layout.centrode.curvature_range
    rack = layout.rack
    if max(max_curvature * rack.dedendum, -min_curvature * rack.addendum) >= 1:
        radius = 1 / max_curvature if max_curvature * rack.dedendum >= 1 else -1 / min_curvature
        raise ToothError(
            f"the {layout.name}'s pitch curve bends to a radius of {format_number(radius, 3)} mm, "
            "which is less than the depth of its teeth",
            code="curve-too-sharp",
        )
    min_land = 0.0 if layout.trace.is_straight else _MIN_TIP_LAND * rack.module
    return solve_tip_heights(layout, np.full(len(layout.padded_numbers), rack.addendum), min_land)


def _relieved_tips(layout: Layout, height_limits: TipHeightLimits) -> Tips:
    """Return the tips of a gear in a plane that needs root relief.

    Each tooth stops short of its flanks' singular points and of its height limit, and keeps a land that is wide enough
    for the rounds that cut the mate's root. A round gear with no addendum is only kept from being pointed.
    """
    if layout.is_circular_without_addendum:
        return solve_tip_heights(layout, np.full(len(layout.padded_numbers), layout.rack.addendum), 0.0)
    height = np.minimum(max_regular_heights(layout), height_limits.get(layout, np.inf))
    refuse_short_teeth(layout, height)
    return solve_tip_heights(layout, height, _MIN_TIP_LAND_FOR_RELIEF * layout.rack.module)
