"""The blank of a rack. The rack slides along Y, and its teeth face -X."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import Array, round_up
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.features import ToothedBlank, is_mark_crowded, no_room_for_mark_error, timing_mark_dimples
from ncg_cad.parts.body.prisms import ArcProfile, BodyFeatures
from ncg_cad.parts.body.rim import checked_bolt_diameter, refuse_windows, rim_thickness

from .edges import EdgeCurve, line_edge
from .open_row import OpenRowBlank


@dataclass(frozen=True, eq=False)
class RackBar(OpenRowBlank):
    """The bar of a rack. Its back is straight, and lies the body's `rim` behind the deepest root."""

    held_by = "slide"
    rack_cutter_obstacle = "which is itself a rack"

    @classmethod
    def check_keys(cls, body: Body) -> None:
        for key in ("bore", "hub"):
            if getattr(body, key):
                raise InputError(
                    f"a rack has no {key}; remove this key, and use `bolts` for holes or `rim` for its thickness",
                    code="keys-conflict",
                    key=key,
                )
        refuse_windows(body, "a rack")

    @property
    def pitch_spans(self) -> Array:
        return np.array([self.layout.extent])

    @cached_property
    def back_x(self) -> float:
        """The x coordinate of the rack's straight back, in mm."""
        layout = self.layout
        root_points = layout.centrode.offset_points(
            np.linspace(*self.row_ends, 40 * layout.tooth_count), -layout.rack.dedendum
        )
        return float(root_points.real.max()) + rim_thickness(self.body, layout.rack.module)

    def back_edges(self, row_end: complex, row_start: complex, inset: float = 0.0) -> list[EdgeCurve]:
        x = self.back_x - inset
        y_inset = inset * np.sign(row_start.imag - row_end.imag)
        return [line_edge(complex(x, row_end.imag + y_inset), complex(x, row_start.imag - y_inset))]

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        """Return the timing marks, and bolt holes that are evenly spaced along the middle of the rack's back wall."""
        body, module, bolts = self.body, toothed.module, []
        thickness = rim_thickness(body, module)
        if body.bolts:
            start_y, end_y = self.layout.centrode.frame_at(self.pitch_spans[0])[0].imag
            diameter = checked_bolt_diameter(body, module, allowance, abs(end_y - start_y))
            bolt_ys = start_y + (end_y - start_y) * (np.arange(body.bolts) + 0.5) / body.bolts
            bolts = [ArcProfile.circle(diameter, complex(self.back_x - thickness / 2, y)) for y in bolt_ys]
        for mark in toothed.mark_centers:
            if is_mark_crowded(mark, bolts, module) or mark.real + module / 2 > self.back_x:
                raise no_room_for_mark_error("rim", mark, [round_up(factor * thickness) for factor in (1.3, 2)])
        return BodyFeatures(bolts=tuple(bolts), marks=timing_mark_dimples(toothed))
