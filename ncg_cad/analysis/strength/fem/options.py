"""How finely teeth are modelled. This loads without the finite elements themselves."""

from dataclasses import dataclass, field

from .mesher import Mesher


@dataclass(frozen=True)
class FemOptions:
    fineness: float = 1.0  # multiplies the elements along every direction
    solid: bool = False  # spur teeth are modelled in 3D too
    solve_roots: bool = True  # or else only bodies are solved
    mesher: Mesher = field(default_factory=Mesher)
