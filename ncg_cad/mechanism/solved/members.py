"""The gears of one plane before their teeth are generated, and the tooling that they share.

One basic rack generates all gears of a plane, some with one side of it and some with the other. So gears from opposite
sides mesh with each other. A `side` is +1 for the side that cuts the plane's first driver, and -1 for its mate's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.formatting import format_number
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

_MAX_FLANK_MODIFICATION = 0.15  # the largest crowning or tip relief that is accepted, in modules
# A tip diameter that changes the addendum by more than this many modules is taken to belong to another gear.
_MAX_TIP_CHANGE = 0.75
CLOCKWISE = 1  # the rotation sense of a gear that turns clockwise, seen from +Z; -1 is anticlockwise


def orient_centrode(centrode: Centrode, rotation_sense: int) -> Centrode:
    """Return a centrode that was solved for a clockwise driver, mirrored if the driver in fact turns anticlockwise."""
    return centrode if rotation_sense == CLOCKWISE else centrode.mirrored()


@dataclass(frozen=True, eq=False)
class Member:
    """One gear, ring or rack, before its teeth are generated."""

    key: str  # the stage's key that describes its body: "driver", "mate" or "planets.body"
    blank: Blank
    cutter_setup: CutterSetup
    width: float  # the face width with the chamfers, in mm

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
        """Whether the member is a rack. Every other member turns."""
        return self.blank.held_by == "slide"

    @property
    def height(self) -> float:
        """The face width plus the height of the hub, in mm."""
        return self.width + self.body.hub_height

    @property
    def min_wall_thickness(self) -> float:
        """The thinnest wall between the bore and the roots that gives no warning, in mm."""
        return limits.THIN_WALL * (self.layout.rack.addendum + self.layout.rack.dedendum)

    @cached_property
    def root_points(self) -> Array:
        """Sample points on the roots of all teeth, as complex numbers in the gear's frame.

        Straight teeth are sampled near the middle of each space. Other teeth are sampled all along the root curve,
        since every point of that curve is a root at some height of the face.
        """
        pitch_fractions = [-0.5, -0.46, 0.46, 0.5] if self.layout.trace.is_straight else np.linspace(-0.5, 0.5, 9)
        offsets = self.layout.pitch * np.array(pitch_fractions)  # from the middle of a tooth, along the centrode
        return np.concatenate([self.blank.points_at_teeth(offset, -self.layout.rack.dedendum) for offset in offsets])

    @cached_property
    def wall_thickness(self) -> float:
        """The smallest distance in mm from the bore, with its keyway, to the roots. It is infinite without a bore."""
        return self.wall_thickness_with(self.body)

    def wall_thickness_with(self, body: Body) -> float:
        """Return the `wall_thickness` that the gear would have with another body."""
        if (bore := body.bore_profile()) is None:
            return math.inf
        return float(shapely.Polygon(to_xy(bore.polyline(1e-3))).distance(shapely.multipoints(to_xy(self.root_points))))

    def required_scale(self, body: Body) -> float:
        """Return the factor by which the gear must grow to leave a sound wall round `body`'s bore and hold its hub.

        The factor is infinite if no size will do, because the gear has too few teeth.
        """
        bore = body.bore_profile()
        root_radius = float(np.abs(self.root_points).min())
        bore_radius = float(np.abs(bore.polyline(1e-3)).max()) if bore else 0.0
        max_bore_radius = root_radius - self.min_wall_thickness
        scale_for_hub = (body.hub or 0.0) / 2 / (root_radius - MIN_WALL * self.layout.rack.module)
        return max(bore_radius / max_bore_radius, scale_for_hub) if max_bore_radius > 0 else math.inf


@dataclass(frozen=True, eq=False)
class Tooling:
    """The basic rack that all gears of one plane share, as the plane's first stage sets it up. It makes their members.

    stage: the description of the plane's first stage.
    driver_curve: the pitch curve of that stage's driver, at its final size and as if it turned clockwise.
    centrodes: the centrodes of that stage's gears, which the cutter is given.
    rotation_sense: +1 if that driver turns clockwise, and -1 if it turns anticlockwise.
    shifts: the profile shifts if they do not cancel, or else None. With such shifts, `driver_curve` and `pitch` are
        those of the working pitch circle, and not of the reference circle.
    """

    stage: Stage
    driver_curve: PolarCurve
    centrodes: tuple[Centrode, ...]
    rotation_sense: int
    shifts: ProfileShifts | None = None

    @property
    def pitch(self) -> float:
        """The transverse circular pitch along the centrodes, in mm."""
        return self.driver_curve.total_length / self.stage.driver_teeth

    @property
    def module(self) -> float:
        """The normal module in mm, as it was given or else as it follows from the pitch."""
        radius_ratio = self.shifts.center_distance_ratio if self.shifts else 1.0
        return self.stage.normal_module or self.pitch / radius_ratio / math.pi / self.stage.trace.transverse_factor

    @property
    def trace(self) -> Trace:
        """The tooth trace on the centrodes.

        A plane that runs anticlockwise is a mirror image. Its trace is mirrored too, so that a helix keeps its hand.
        """
        trace = self.shifts.working_trace(self.stage.trace) if self.shifts else self.stage.trace
        return trace if self.rotation_sense == CLOCKWISE else trace.mirrored()

    def check_size(self, distance: float) -> None:
        """Raise DesignError if the module is too small, the gears are too large, or the backlash exceeds the module.

        `distance` is the centre distance in mm, or the largest pitch radius of a rack's pinion or the planets' ring.
        """
        stage, module = self.stage, self.module
        if module < limits.MIN_MODULE or distance > limits.MAX_LENGTH:
            raise DesignError(
                f"the module comes to {format_number(module, 3)} mm and the size of the gears to "
                f"{format_number(distance, 3)} mm, but the module must be at least "
                f"{format_number(limits.MIN_MODULE, 6)} mm and the size under "
                f"{format_number(limits.MAX_LENGTH, 6)} mm",
                code="size-out-of-range",
                ideas=[[] if stage.center_distance else [{"module": 1}]],
                otherwise="check the unit of the pitch curve",
            )
        if stage.backlash > module:
            raise DesignError(
                f"this leaves the teeth too thin at a module of {format_number(module, 3)} mm",
                code="too-large-for-teeth",
                key="backlash",
                value=format_number(stage.backlash, 6),
                ideas=[[{"backlash": round_up(module / 20, 2)}]],
            )

    def closed_row(self, name: str, centrode: Centrode, side: int, tooth_count: int) -> ToothRow:
        """Return the tooth row of a whole gear.

        On the driver's `side`, +1, a tooth space is centred on s = 0. On the other side a tooth is centred there.
        """
        teeth_per_repeat = math.gcd(self.driver_curve.teeth_per_period(self.stage.driver_teeth), tooth_count)
        first_tooth_s = self.pitch / 2 if side > 0 else self.pitch
        return ToothRow(
            name, centrode, self.pitch, first_tooth_s, teeth_per_repeat, tooth_count // teeth_per_repeat, is_closed=True
        )

    def open_row(self, name: str, centrode: Centrode, side: int) -> ToothRow:
        """Return the tooth row of a sector, or of a sector's rack.

        On the driver's `side`, +1, the row has a space at each end. The other side has a tooth there, and so one more.
        """
        pitch_count = self.stage.driver_teeth
        first_tooth_s, tooth_count = (self.pitch / 2, pitch_count) if side > 0 else (0.0, pitch_count + 1)
        return ToothRow(name, centrode, self.pitch, first_tooth_s, tooth_count, repeat_count=1, is_closed=False)

    def make_member(
        self, key: str, row: ToothRow, side: int, body: Body, make_blank: Callable[[Layout, Body], Blank]
    ) -> Member:
        """Return the member that has this tooth row and body, with the rack set up for its shift and the backlash.

        `key` is the stage's key for the body, which errors name. `side` is the side of the rack that cuts the member:
        +1 for the driver's, and -1 for its mate's. A chamfer, tip diameter or flank modification that does not suit
        the teeth is refused.
        """
        stage = self.stage
        module = self.module
        width = body.width or self.stage.width
        self.trace.check_width(module, width)
        bottom, top = self.trace.z_range(width)
        if body.chamfer > (max_chamfer := 0.4 * (top - max(bottom, 0))):
            raise DesignError(
                "this leaves too little of the face width, which has room for a chamfer of "
                f"{format_number(max_chamfer, 2)} mm",
                code="too-large-for-teeth",
                key=f"{key}.chamfer",
                value=format_number(body.chamfer, 6),
                ideas=[[{f"{key}.chamfer": round_down(min(max_chamfer, 0.15 * module), 2)}, {f"{key}.chamfer": 0}]],
            )
        normal_backlash = stage.backlash / self.trace.transverse_factor
        # A ring, whose centrode is nowhere convex, has a negative tooth count, as in ISO 21771.
        signed_teeth = row.tooth_count if row.centrode.curvature_range[1] > 0 else -row.tooth_count
        shift = self.shifts.shift(side, signed_teeth) if self.shifts else side * stage.shifts[0]
        setup = CutterSetup(self.driver_curve, self.centrodes, module, shift=shift * module, backlash=normal_backlash)
        layout = Layout(
            **vars(row),
            drive_side=side,
            rack=self.shifts.working_rack(setup, side, signed_teeth) if self.shifts else stage.cutter.rack(setup),
            trace=self.trace,
            width=width - 2 * body.chamfer,
            tolerance=stage.tolerance,
            modifications=FlankModifications(body.crowning, body.tip_relief),
        )
        if body.tip_diameter:
            layout = _with_tip_diameter(layout, key, body.tip_diameter)
        for modification, amount in vars(layout.modifications).items():
            if amount and layout.rack.has_whole_arches:
                raise InputError(
                    "teeth that are whole cycloid arches have no land at tip or root, so their flanks cannot be "
                    "modified; leave it out",
                    code="keys-conflict",
                    key=f"{key}.{modification}",
                )
            if amount > _MAX_FLANK_MODIFICATION * module:
                raise DesignError(
                    f"this is more than {format_number(_MAX_FLANK_MODIFICATION, 6)} modules, "
                    "and a few hundredths of a module are usual",
                    code="too-large-for-teeth",
                    key=f"{key}.{modification}",
                    value=format_number(amount, 6),
                    ideas=[[{f"{key}.{modification}": round_down(0.02 * module, 1)}]],
                )
        return Member(key, make_blank(layout, body), setup, width)


def _with_tip_diameter(layout: Layout, key: str, diameter: float) -> Layout:
    """Return a round gear's layout with the addendum that gives this tip diameter, in mm.

    `key` is the stage's key for the gear's body, which errors name.
    """
    rack = layout.rack
    if not layout.is_circular or rack.breakpoints:
        raise InputError(
            "only a whole round gear with involute teeth has a tip diameter",
            key=f"{key}.tip_diameter",
            otherwise="leave it out, and set `cutter.addendum`",
        )
    pitch_radius = 1 / float(np.mean(layout.centrode.curvature_range))  # negative for a ring
    addendum = math.copysign(diameter / 2, pitch_radius) - pitch_radius
    if not -_MAX_TIP_CHANGE <= (addendum - rack.addendum) / rack.module <= _MAX_TIP_CHANGE:
        raise InputError(
            f"this moves the tips by more than {format_number(_MAX_TIP_CHANGE, 6)} modules from those that the cutter "
            f"gives, whose diameter is {format_number(2 * abs(pitch_radius + rack.addendum), 6)} mm",
            key=f"{key}.tip_diameter",
            value=format_number(diameter, 6),
            otherwise="check it against the module, the teeth and the shift",
        )
    return replace(layout, rack=replace(rack, addendum=addendum))
