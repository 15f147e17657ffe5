"""The settings of the finite element models. This module loads without the optional packages."""

from dataclasses import dataclass, field

from .mesher import Mesher


@dataclass(frozen=True)
class FemOptions:
    """What finite elements solve in one rating, and how finely."""

    fineness: float = 1.0  # a factor on the number of elements in every direction
    solid: bool = False  # whether spur teeth are modelled in 3D, as other teeth always are
    solve_roots: bool = True  # whether the tooth roots are solved, and not only the bodies
    mesher: Mesher = field(default_factory=Mesher)  # shared by all models of the rating, which closes it at its end
