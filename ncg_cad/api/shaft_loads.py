"""The loads on a train's shafts at the input angles that a user asks for."""

import numpy as np
from numpy.typing import ArrayLike

from ncg_cad.analysis.strength.forces.applied_load import AppliedLoad
from ncg_cad.analysis.strength.forces.reactions import Reactions
from ncg_cad.analysis.strength.forces.shaft_loads import ShaftLoad, shaft_loads
from ncg_cad.base.errors import DesignError, InputError, short_repr
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.machine.machine import Machine


def loads_on_shafts(machine: Machine, angles: ArrayLike | None, load: Load | None) -> dict[str, ShaftLoad]:
    """Return the load on each shaft. Raise InputError for a bad load or angle, and DesignError for a branch."""
    if isinstance(angles, Load):
        raise InputError("it must be a list of angles; give the load as `load=`", key="angles")
    if machine.chain.has_branches:
        raise DesignError(
            "the shaft loads are unknown, since the train branches and one load cannot say what each branch takes",
            otherwise="make a train of each branch with its own load, and add the forces on the shafts that they share",
        )
    if not isinstance(load, Load):
        raise InputError("there is no load; give `load`, as in ncg.Load(torque=5)", code="missing-key", about="load")
    if angles is None:
        return shaft_loads(Reactions(machine, load, AppliedLoad(machine, load).rating_angles))
    degrees = np.atleast_1d(np.asarray(angles))
    if degrees.ndim > 1 or degrees.dtype.kind not in "iuf" or not degrees.size or not np.isfinite(degrees).all():
        raise InputError("it must be an angle in degrees, or a list of them", key="angles", value=short_repr(angles))
    for extreme in (degrees.min(), degrees.max()):
        machine.chain.input_angle(float(extreme))  # this raises if it lies beyond a stop
    return shaft_loads(Reactions(machine, load, np.radians(degrees)))
