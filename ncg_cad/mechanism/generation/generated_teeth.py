"""The generated teeth of one plane, with the results of their mesh checks."""

from collections.abc import Mapping
from dataclasses import dataclass

from ncg_cad.base.splines.band import Band
from ncg_cad.teeth.check.mesh import CONTACT_LOSS_TOLERANCES, MeshCheck
from ncg_cad.teeth.generate import Teeth
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.mesh import Mesh


@dataclass(frozen=True, eq=False)
class GeneratedTeeth:
    """The teeth of all gears in one plane. They are known not to collide, but they may lose contact."""

    teeth: Mapping[Layout, Teeth]  # each gear's teeth
    bands: Mapping[Layout, tuple[Band, ...]]  # each gear's whole side wall, without chamfers
    checks: Mapping[Mesh, MeshCheck]  # what was measured on each mesh
    unmodified: "GeneratedTeeth | None" = None  # the same teeth without crowning and tip relief, if these have any
    has_shortened_tips: bool = False  # whether some tips were lowered because they collided
    is_reused: bool = False  # whether the teeth were taken from a cache

    @property
    def contact_ratio(self) -> float:
        """The smallest transverse contact ratio of any pair of drive flanks, in any mesh."""
        return min(check.contact_ratio[0] for check in self.checks.values())

    @property
    def max_standoff(self) -> float:
        """The largest standoff in any mesh, in mm. That is the gap between drive flanks that should touch."""
        return max(check.standoff for check in self.checks.values())

    @property
    def keeps_contact(self) -> bool:
        """Whether the drive flanks of every mesh touch throughout the cycle, to within the design's tolerance."""
        return all(check.standoff <= CONTACT_LOSS_TOLERANCES * mesh.tolerance for mesh, check in self.checks.items())

    @property
    def drives_continuously(self) -> bool:
        """Whether contact is never lost, and each pair of flanks engages before the previous pair lets go."""
        return self.contact_ratio >= 1 and self.keeps_contact
