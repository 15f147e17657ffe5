"""The bores that a gear may be given, with the room that each needs and the torque that each can carry."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ncg_cad.analysis.strength.bore_sizes import larger_shaft_sizes, with_larger_bore
from ncg_cad.analysis.strength.life.connections import MAX_KEY_LENGTH_RATIO, ShaftConnection
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.solved.placement import GearPlacement
from ncg_cad.parts.body.body import Body

_LARGEST_SAFETY_FACTOR = 20  # the table ends with the first bore whose shaft and key have this safety factor


@dataclass(frozen=True, eq=False)
class BoreTable:
    """The bodies that one gear may have, with its own first and then those for ever larger shafts."""

    gear: GearPlacement  # as it is in the design
    bodies: tuple[Body, ...]
    bores: Array  # mm
    reaches: Array  # how far each bore with its keyway reaches from the axis, in mm
    shaft_torques: Array  # the torque in N·mm at which each shaft yields, or infinity if it is not rated
    key_torques: Array  # the same for each key or flat, if it is as long as any that counts

    @classmethod
    def for_gear(cls, gear: GearPlacement, connection: ShaftConnection | None, may_grow: bool, keeps_hub: bool) -> Self:
        """Return the table of a gear that has a bore. `connection` is None if its shaft carries no torque."""
        own = gear.member.body
        assert own.bore
        larger_sizes = larger_shaft_sizes(own.bore) if may_grow and connection else []
        bodies, rows = [], []
        for body in filter(None, (with_larger_bore(own, size, keeps_hub) for size in (own.bore, *larger_sizes))):
            profile, checks = body.bore_profile(), connection.checks_for_body(body, np.inf) if connection else ()
            assert profile
            torques = {check.failure_mode: check.limit.stress * check.torque_per_stress for check in checks}
            reach = np.abs(profile.polyline(0.01)).max()
            bodies.append(body)
            rows.append((body.bore, reach, torques.get("shaft", np.inf), torques.get("key", np.inf)))
            if connection and min(torques.values()) > _LARGEST_SAFETY_FACTOR * connection.peak_torque():
                break
        return cls(gear, tuple(bodies), *np.array(rows).T)

    def needed_widths(self, torque: float) -> Array:
        """Return for each bore the face width in mm that lets it carry a torque in N·mm, or infinity if none does."""
        key_lengths = MAX_KEY_LENGTH_RATIO * self.bores * torque / self.key_torques
        widths = key_lengths - np.array([body.hub_height for body in self.bodies])
        return np.where(torque <= np.minimum(self.shaft_torques, self.key_torques), widths, np.inf)

    def fitting_counts(self, room_for_bore: Array, room_for_hub: Array) -> Array:
        """Return how many of the bodies fit in each gear, given the largest radii in mm of its bore and of its hub."""
        hub_radii = [(body.hub or 0) / 2 for body in self.bodies]
        return np.minimum(
            np.searchsorted(self.reaches, room_for_bore, "right"),
            np.searchsorted(hub_radii, np.maximum(room_for_hub, 0), "right"),
        )
