"""The toothed bodies of one plane. One basic rack generates them all, so any two can mesh."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import Array, round_down, round_up, to_xy
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.parts.blanks.blank import Blank
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.features import MIN_WALL
from ncg_cad.pitch.rolling.centrode import Centrode
from ncg_cad.pitch.rolling.polar import PolarCurve
from ncg_cad.teeth.cutters import CutterSetup
from ncg_cad.teeth.flank_modifications import FlankModifications
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.row import ToothRow
from ncg_cad.teeth.traces import Trace

from .profile_shifts import ProfileShifts

_MAX_FLANK_MODIFICATION = 0.15  # modules
_MAX_TIP_CHANGE = 0.75  # modules of height, beyond which a tip diameter is taken to be another gear's
CLOCKWISE = 1  # a driver's hand; -1 is anticlockwise


def orient_centrode(curve: Centrode, hand: int) -> Centrode:
    """A centrode that was solved for a driver running clockwise, for one with that hand."""
    return curve if hand == CLOCKWISE else curve.mirrored()


@dataclass(frozen=True, eq=False)
class Member:
    """One toothed body, before its teeth are generated."""

    key: str  # of its body in the stage, such as "driver"
    blank: Blank
    cutter_setup: CutterSetup
    width: float

    @property
    def layout(self) -> Layout:
        return self.blank.layout

    @property
    def body(self) -> Body:
        return self.blank.body

    @property
    def teeth(self) -> int:
        return self.layout.tooth_count

    @property
    def slides(self) -> bool:
        """True for a rack. Every other member turns."""
        return self.blank.held_by == "slide"

    @property
    def height(self) -> float:
        """The face width and the hub."""
        return self.width + self.body.hub_height

    @property
    def min_wall_thickness(self) -> float:
        """The thinnest wall between the bore and the roots that is not warned of, in mm."""
        return limits.THIN_WALL * (self.layout.rack.addendum + self.layout.rack.dedendum)

    @cached_property
    def root_points(self) -> Array:
        """Points on the roots. Slanting teeth have a root all along their root curve, at some height of the face."""
        pitches = [-0.5, -0.46, 0.46, 0.5] if self.layout.trace.is_straight else np.linspace(-0.5, 0.5, 9)
        aheads = self.layout.pitch * np.array(pitches)
        return np.concatenate([self.blank.points_at_teeth(ahead, -self.layout.rack.dedendum) for ahead in aheads])

    @cached_property
    def wall_thickness(self) -> float:
        """The least mm between the bore, with its keyway, and the roots. It is infinite if there is no bore."""
        if (bore := self.body.bore_profile()) is None:
            return math.inf
        return float(shapely.Polygon(to_xy(bore.polyline(1e-3))).distance(shapely.multipoints(to_xy(self.root_points))))

    def required_scale(self, body: Body) -> float:
        """How many times as large the gear must be to leave a sound wall round that body's bore, and to hold its hub.

        It is infinite if no size will do, because the gear has too few teeth.
        """
        bore = body.bore_profile()
        root_radius = float(np.abs(self.root_points).min())
        reach = float(np.abs(bore.polyline(1e-3)).max()) if bore else 0.0
        room = root_radius - self.min_wall_thickness
        for_hub = (body.hub or 0.0) / 2 / (root_radius - MIN_WALL * self.layout.rack.module)
        return max(reach / room, for_hub) if room > 0 else math.inf


@dataclass(frozen=True, eq=False)
class Tooling:
    """The rack of a plane, as its first stage sets it up. `driver` is that stage's, as if it ran clockwise."""

    stage: Stage
    driver_curve: PolarCurve
    centrodes: tuple[Centrode, ...]
    rotation_sense: int
    shifts: ProfileShifts | None = None  # if they do not cancel; `driver` and `pitch` are then the working ones

    @property
    def pitch(self) -> float:
        return self.driver_curve.total_length / self.stage.driver_teeth

    @property
    def module(self) -> float:
        """The normal one."""
        growth = self.shifts.center_distance_ratio if self.shifts else 1.0
        return self.stage.normal_module or self.pitch / growth / math.pi / self.stage.trace.transverse_factor

    @property
    def trace(self) -> Trace:
        """A plane that runs anticlockwise is a mirror image, but a helix keeps its hand."""
        trace = self.shifts.working_trace(self.stage.trace) if self.shifts else self.stage.trace
        return trace if self.rotation_sense == CLOCKWISE else trace.mirrored()

    def check_size(self, distance: float) -> None:
        """`distance` is the centre distance, or the like."""
        stage, module = self.stage, self.module
        if module < limits.MIN_MODULE or distance > limits.MAX_LENGTH:
            raise DesignError(
                f"the module comes to {module:.3g} mm at a centre distance of {distance:.3g} mm, but must be at least "
                f"{limits.MIN_MODULE:g} with a distance under {limits.MAX_LENGTH:g}",
                code="size-out-of-range",
                ideas=[[] if stage.center_distance else [{"module": 1}]],
                otherwise="check the unit of the curve",
            )
        if stage.backlash > module:
            raise DesignError(
                f"leaves too little tooth at a module of {module:.3g}",
                code="too-large-for-teeth",
                key="backlash",
                value=f"{stage.backlash:g}",
                ideas=[[{"backlash": round_up(module / 20, 2)}]],
            )

    def closed_row(self, name: str, curve: Centrode, side: int, count: int) -> ToothRow:
        """On the driver's `side`, +1, a space is centred on s = 0; on the other a tooth."""
        repeat = math.gcd(self.driver_curve.teeth_per_period(self.stage.driver_teeth), count)
        first = self.pitch / 2 if side > 0 else self.pitch
        return ToothRow(name, curve, self.pitch, first, repeat, count // repeat, is_closed=True)

    def open_row(self, name: str, curve: Centrode, side: int) -> ToothRow:
        """The driver's side has a space at either end, and the other a tooth."""
        pitches = self.stage.driver_teeth
        first, count = (self.pitch / 2, pitches) if side > 0 else (0.0, pitches + 1)
        return ToothRow(name, curve, self.pitch, first, count, repeat_count=1, is_closed=False)

    def make_member(
        self, key: str, row: ToothRow, side: int, body: Body, blank: Callable[[Layout, Body], Blank]
    ) -> Member:
        """`side` is that of the rack which cuts it: +1 for the driver's, and -1 for its mate's."""
        stage = self.stage
        module = self.module
        width = body.width or self.stage.width
        self.trace.check_width(module, width)
        bottom, top = self.trace.z_range(width)
        if body.chamfer > (most := 0.4 * (top - max(bottom, 0))):
            raise DesignError(
                f"leaves too little face, which has room for {most:.2g}",
                code="too-large-for-teeth",
                key=f"{key}.chamfer",
                value=f"{body.chamfer:g}",
                ideas=[[{f"{key}.chamfer": round_down(min(most, 0.15 * module), 2)}, {f"{key}.chamfer": 0}]],
            )
        backlash = stage.backlash / self.trace.transverse_factor
        teeth = row.tooth_count if row.centrode.curvature_range[1] > 0 else -row.tooth_count
        shift = self.shifts.shift(side, teeth) if self.shifts else side * stage.shifts[0]
        setup = CutterSetup(self.driver_curve, self.centrodes, module, shift=shift * module, backlash=backlash)
        layout = Layout(
            **vars(row),
            drive_side=side,
            rack=self.shifts.working_rack(setup, side, teeth) if self.shifts else stage.cutter.rack(setup),
            trace=self.trace,
            width=width - 2 * body.chamfer,
            tolerance=stage.tolerance,
            modifications=FlankModifications(body.crowning, body.tip_relief),
        )
        if body.tip_diameter:
            layout = _with_tip_diameter(layout, key, body.tip_diameter)
        for name, size in vars(layout.modifications).items():
            if size and layout.rack.has_whole_arches:
                raise InputError(
                    "whole cycloid arches have no tip or root land to give up; leave it out",
                    code="keys-conflict",
                    key=f"{key}.{name}",
                )
            if size > _MAX_FLANK_MODIFICATION * module:
                raise DesignError(
                    f"is over {_MAX_FLANK_MODIFICATION:g} modules, where hundredths are usual",
                    code="too-large-for-teeth",
                    key=f"{key}.{name}",
                    value=f"{size:g}",
                    ideas=[[{f"{key}.{name}": round_down(0.02 * module, 1)}]],
                )
        return Member(key, blank(layout, body), setup, width)


def _with_tip_diameter(layout: Layout, key: str, diameter: float) -> Layout:
    """The same teeth, with their tips turned to that diameter. `key` is that of the gear's body."""
    rack = layout.rack
    if not layout.is_circular or rack.breakpoints:
        raise InputError(
            "only a whole round gear with involute teeth has one",
            key=f"{key}.tip_diameter",
            otherwise="leave it out, and set `cutter.addendum`",
        )
    radius = 1 / float(np.mean(layout.centrode.curvature_range))  # negative for a ring
    addendum = math.copysign(diameter / 2, radius) - radius
    if not -_MAX_TIP_CHANGE <= (addendum - rack.addendum) / rack.module <= _MAX_TIP_CHANGE:
        raise InputError(
            f"is over {_MAX_TIP_CHANGE:g} modules off the tips that the cutter "
            f"gives, whose diameter is {2 * abs(radius + rack.addendum):.6g} mm",
            key=f"{key}.tip_diameter",
            value=f"{diameter:g}",
            otherwise="check it against the module, the teeth and the shift",
        )
    return replace(layout, rack=replace(rack, addendum=addendum))
