"""The teeth of one plane, with their checks."""

from collections.abc import Mapping
from dataclasses import dataclass

from ncg_cad.base.splines.band import Band
from ncg_cad.teeth.check.mesh import CONTACT_LOSS_TOLERANCES, MeshCheck
from ncg_cad.teeth.generate import Teeth
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.mesh import Mesh


@dataclass(frozen=True, eq=False)
class GeneratedTeeth:
    """Toothed blanks that do not collide."""

    teeth: Mapping[Layout, Teeth]
    bands: Mapping[Layout, tuple[Band, ...]]
    checks: Mapping[Mesh, MeshCheck]
    unmodified: "GeneratedTeeth | None" = None  # without crowning and tip relief, if these have any
    has_shortened_tips: bool = False  # some tips were lowered, as they collided
    is_reused: bool = False  # they were taken from a cache

    @property
    def contact_ratio(self) -> float:
        return min(check.contact_ratio[0] for check in self.checks.values())

    @property
    def max_separation(self) -> float:
        return max(check.standoff for check in self.checks.values())

    @property
    def keeps_contact(self) -> bool:
        return all(check.standoff <= CONTACT_LOSS_TOLERANCES * mesh.tolerance for mesh, check in self.checks.items())

    @property
    def drives_continuously(self) -> bool:
        """Whether the drive is continuous: each pair of flanks takes over before the last lets go."""
        return self.contact_ratio >= 1 and self.keeps_contact
