"""The normal sections of a gear's loaded teeth, on which the formulas for the root stress are evaluated."""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, unit_vector
from ncg_cad.base.splines.band import Region
from ncg_cad.base.splines.contour import Contour


class ToothSections(NamedTuple):
    """The normal sections of some loaded teeth of one gear. The first axis of every array runs over those teeth.

    The methods use each tooth's frame, which has the load point at its origin and +X towards the tip.
    """

    contour: Contour  # the transverse section of the whole gear
    teeth: Array  # the teeth's numbers
    side: int  # the loaded side: +1 for a tooth's first flank along the centrode, and -1 for its second
    axes: Array  # the unit vectors towards the tips, in the gear's frame
    load_points: Array  # where the forces act, in mm in the gear's frame
    force_directions: Array  # unit vectors in the gear's frame
    cos_helix_angle: float  # the factor by which a tooth is thinner in its normal section

    @property
    def normal_force_directions(self) -> Array:
        """The unit vectors of the forces, in the frames of the teeth and in their normal sections."""
        transverse = self.force_directions / self.axes
        return unit_vector(transverse.real + 1j * transverse.imag / self.cos_helix_angle)

    def pieces(self, side: int, only_fillets: bool = False) -> Array:
        """Return the indices of the contour's pieces on one side of the teeth, with the axes (tooth, piece).

        They run from the root up. A tooth that has fewer pieces than another repeats its highest one. With
        `only_fillets`, a tooth that has no fillet gets the lowest piece of its flank.
        """
        on_side = np.flatnonzero(self.contour.side == side)[::side]
        is_wanted = self.contour.tooth[on_side] == self.teeth[:, None]
        lowest = on_side[is_wanted.argmax(axis=1)]
        if only_fillets:
            is_wanted &= self.contour.region[on_side] == Region.FILLET
        counts = is_wanted.sum(axis=1, keepdims=True)
        wanted_first = on_side[np.argsort(~is_wanted, axis=1, kind="stable")]
        pieces = np.take_along_axis(wanted_first, np.minimum(np.arange(max(counts.max(), 1)), counts - 1), axis=1)
        return np.where(counts > 0, pieces, lowest[:, None])

    def evaluate(self, pieces: Array, t: Array, order: int = 0) -> Array:
        """Return the points at the parameters `t` of each piece in turn, in mm with the axes (tooth, point).

        `pieces` has the axes (tooth, piece). With an `order` of 1 or 2, return the derivatives with respect to t.
        """
        in_gear_frame = self.contour.at(pieces[..., None], t, order).reshape(len(pieces), -1)
        transverse = (in_gear_frame - self.load_points[:, None] * (order == 0)) / self.axes[:, None]
        return transverse.real + 1j * self.cos_helix_angle * transverse.imag
