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
from .relief import Relief, plan_relief
from .row import REAL
from .surface import Surface, Usable, fit_surface, profiles
from .tips import Tips, fold_heights, refuse_stubs, settle

_LEAST_LAND = 0.02  # modules, where a point would come and go across the face
_RELIEF_LAND = 0.15  # modules, to carry the rounds that relieve the other gear's root
_FIT_GAINS = 0.02  # of contact ratio, at the most, over the exact flanks
Ceilings = Mapping[Layout, Array]  # for each tooth in `numbers`, a height that it may not pass


@dataclass(frozen=True, eq=False)
class Teeth:
    """One repeat of one gear's teeth."""

    layout: Layout
    surface: Surface
    tips: Tips
    relief: Relief | None


def mates_in(meshes: Sequence[Mesh]) -> dict[Layout, list[Layout]]:
    """Each gear, with those that it meshes with."""
    mates: dict[Layout, list[Layout]] = {}
    for mesh in meshes:
        mates.setdefault(mesh.driver, []).append(mesh.mate)
        mates.setdefault(mesh.mate, []).append(mesh.driver)
    return mates


def is_hollow(meshes: Sequence[Mesh]) -> bool:
    """Whether any gear is concave anywhere, so that a rack could not cut it."""
    return any(layout.curve.deepest_concavity(layout.tolerance / 20) for layout in mates_in(meshes))


def needs_relief(meshes: Sequence[Mesh]) -> bool:
    """Whole cycloid arches are conjugate from root to tip, so they need none even in a hollow."""
    return is_hollow(meshes) and not meshes[0].driver.rack.arches


def generate(meshes: Sequence[Mesh], ceilings: Ceilings, least_contact: float = 0.0) -> dict[Layout, Teeth]:
    """If they must have a contact ratio of `least_contact`, teeth with many sections are first judged on one."""
    mates, relieve = mates_in(meshes), needs_relief(meshes)
    tips = {layout: _relieved_tips(layout, ceilings) if relieve else _full_tips(layout) for layout in mates}

    @cache
    def relief(layout: Layout) -> Relief | None:
        # A ring whose tips stop at its pitch circle stays clear of the root that a hob leaves on its pinion.
        is_hobbed = layout.curve.curvature_range[0] > 0 and all(mate.stops_short for mate in mates[layout])
        return plan_relief(layout, {mate: tips[mate] for mate in mates[layout]}) if relieve and not is_hobbed else None

    for mesh in meshes if least_contact and not meshes[0].driver.trace.is_straight else ():
        if (at_most := _exact_contact_ratio(mesh, tips, relief) + _FIT_GAINS) < least_contact:
            raise LowContactRatioError(at_most)
    return {own: Teeth(own, fit_surface(own, tips[own], relief(own)), tips[own], relief(own)) for own in mates}


def _exact_contact_ratio(mesh: Mesh, tips: Mapping[Layout, Tips], relief: Callable[[Layout], Relief | None]) -> float:
    """The least, in the section that is nearest to mid-face."""
    z = mesh.sections[[np.abs(mesh.sections).argmin()]]
    if not len(pairs := np.concatenate([lobe.pairs() for lobe in mesh.lobes])):
        return 0.0
    own, other = (
        Usable.of(profiles(layout, tips[layout], relief(layout), z, numbers, corrected=False), side).span
        for layout, numbers, side in zip(mesh.layouts, (pairs, mesh.facing(pairs)), (1, -1), strict=True)
    )
    other = other + mesh.backlash / 2
    return float((np.minimum(own, other)[:, 1] - np.maximum(own, other)[:, 0]).min() / mesh.pitch)


def corrected(teeth: Teeth, key: str) -> Teeth:
    """The same teeth with their crowning and tip relief. `key` is that of their body."""
    layout, tips, relief = teeth.layout, teeth.tips, teeth.relief
    land = profiles(layout, tips, relief, layout.survey, corrected=True).tip.land.min(axis=1)
    if (pointed := land < _LEAST_LAND * layout.rack.module / 2)[REAL].any():
        sizes = {f"{key}.{name}": size for name, size in vars(layout.corrections).items() if size}
        raise ToothError(
            f"{' and '.join(sizes)}: would leave {layout.named(pointed)} no tip",
            code="too-large-for-teeth",
            about=next(iter(sizes)),
            ideas=[[{name: round_down(share * size, 1) for name, size in sizes.items()} for share in (0.5, 0.2, 0)]],
        )
    return Teeth(layout, fit_surface(layout, tips, relief, corrected=True), tips._replace(land=land), relief)


def _full_tips(layout: Layout) -> Tips:
    hollowest, sharpest = layout.curve.curvature_range
    rack = layout.rack
    if (tightness := max(sharpest * rack.dedendum, -hollowest * rack.addendum)) >= 1:
        radius = rack.dedendum / tightness
        raise ToothError(
            f"the {layout.name}'s pitch curve bends to a radius of {radius:.3g} mm, less than the depth of its teeth",
            code="curve-too-sharp",
        )
    least_land = 0.0 if layout.trace.is_straight else _LEAST_LAND * rack.module
    return settle(layout, np.full(len(layout.numbers), rack.addendum), least_land)


def _relieved_tips(layout: Layout, ceilings: Ceilings) -> Tips:
    if layout.stops_short:
        return settle(layout, np.full(len(layout.numbers), layout.rack.addendum), 0.0)
    height = np.minimum(fold_heights(layout), ceilings.get(layout, np.inf))
    refuse_stubs(layout, height)
    return settle(layout, height, _RELIEF_LAND * layout.rack.module)
