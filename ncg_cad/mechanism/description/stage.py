"""The description of one stage, with the rules about which of its keys may be given together."""

import math
import re
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Annotated, Any

from pydantic import Field, InstanceOf, StrictStr

from ncg_cad.base import limits
from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import InputError, errors_under_key, short_repr
from ncg_cad.base.finding_messages import RING_SHIFT_SIGN_NOTE
from ncg_cad.parts.blanks.disc_and_ring import Disc
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.curves import PitchCurve
from ncg_cad.pitch.kinds.solved import Solved
from ncg_cad.spec import Allowance, Coordinate, Degrees, Display, Integer, Length, Number, SoftDefault, Spec, Tolerance
from ncg_cad.teeth.cutters import Cutter, InvoluteRack
from ncg_cad.teeth.traces import DEFAULT_TRACE, Trace

from .mates import MateKind, Planets, Rack, mate_kind

# A follower is a stage with `driven_by`, whose driver is a gear of an earlier stage. It takes only these keys.
FOLLOWER_KEYS = ("driven_by", "turns", "direction", "internal", "rack", "mate")
FOLLOWER_KEY_MESSAGE = (
    "a stage with `driven_by` takes its tooth form and its place from that gear, and its size from `turns`"
)
SIZE_KEYS = ("module", "diametral_pitch", "center_distance")  # any one of these sets the size, together with `teeth`
INCH = 25.4  # mm
Shift = Annotated[Number, Field(ge=-2, le=2)]
ToothCount = Annotated[Integer, Field(ge=1, le=limits.MAX_TEETH)]


@dataclass(frozen=True)
class Stage(Spec):
    """One stage as the user describes it. The fields are the arguments of `Pair`, whose docstring explains them."""

    pitch: InstanceOf[PitchCurve] | None = None
    teeth: Annotated[
        ToothCount | tuple[ToothCount, ToothCount] | None,
        Display("Teeth on the driver", slider_range=(8, 150, 1), common=True),
    ] = None
    module: Annotated[Length | None, Display("Tooth size (module)", slider_range=(0.5, 6, 0.05), common=True)] = None
    center_distance: Annotated[Length | None, Display("Shaft distance", slider_range=(20, 250, 0.5))] = None
    turns: Annotated[str | None, Display("Turns, driver : mate", common=True)] = None
    width: Annotated[Length, Display("Thickness", slider_range=(2, 40, 0.5), common=True)] = SoftDefault(10.0)
    backlash: Annotated[Allowance, Display("Play (backlash)", slider_range=(0, 0.6, 0.01), common=True)] = SoftDefault(
        0.0
    )
    shift: Annotated[Shift | tuple[Shift, Shift], Display(unit="modules", slider_range=(-0.8, 0.8, 0.05))] = (
        SoftDefault(0.0)
    )
    internal: Annotated[bool, Display("Mate is a ring")] = False
    cutter: InstanceOf[Cutter] = InvoluteRack()
    trace: InstanceOf[Trace] = DEFAULT_TRACE
    driver: InstanceOf[Body] = Body()
    mate: InstanceOf[Body] = Body()
    timing_marks: Annotated[bool, Display(common=True)] = False
    phase: Annotated[Degrees, Display(slider_range=(0, 360, 1))] = 0.0
    direction: Annotated[Degrees, Display(slider_range=(-180, 180, 1))] = 0.0
    z: Annotated[Coordinate | None, Display("Height (z)")] = None
    tolerance: Tolerance = limits.DEFAULT_TOLERANCE
    rack: InstanceOf[Rack] | None = None
    planets: InstanceOf[Planets] | None = None
    driven_by: Annotated[StrictStr | None, Display(common=True)] = None
    diametral_pitch: Annotated[Number, Field(ge=0.01, le=1250), Display(unit="per inch")] | None = None
    grade: Annotated[Annotated[Integer, Field(ge=1, le=12)] | None, Display("Accuracy grade (ISO 1328)")] = None

    def validate(self) -> None:
        """Raise InputError if a key that is needed is missing, or if keys conflict."""
        with errors_under_key("mate", "."):
            self.mate_kind.blank_type.check_keys(self.mate)
        self._reject_keys(*self.mate_kind.disallowed_keys, reason=self.mate_kind.disallowed_reason)
        if self.driven_by is not None:
            self._reject_keys(*(key for key in self.arguments if key not in FOLLOWER_KEYS), reason=FOLLOWER_KEY_MESSAGE)
        else:
            self._check_driver()
        _ = self.requested_ratio  # This raises if `turns` is malformed, or disagrees with `teeth`.

    def _check_driver(self) -> None:
        """Raise InputError unless the keys give a new driver its pitch curve, size and teeth without conflict."""
        if self.pitch is None:
            raise InputError("`pitch` is missing; add it", code="missing-key", about="pitch")
        self.pitch.check_mate_type(self.mate_kind.name)
        if self.module and self.diametral_pitch:
            raise InputError(
                "this key and `module` both set the tooth size; leave one of them out",
                code="keys-conflict",
                key="diametral_pitch",
            )
        if isinstance(self.pitch, Solved):
            self._reject_keys("phase", reason="the phase of a solved curve is chosen together with the curve")
        self._check_shifts()
        is_sized_by_stage = self.center_distance or (self.normal_module and self.teeth)
        pitch_key = next((key for key in ("size", "length") if getattr(self.pitch, key, None)), None)
        if pitch_key and is_sized_by_stage and not self.pitch.is_existing_gear:
            sizing_keys = "`center_distance`" if self.center_distance else "`module` with `teeth`"
            raise InputError(
                f"{sizing_keys} sets the size too; leave one of them out",
                code="keys-conflict",
                key=f"pitch.{pitch_key}",
            )
        with errors_under_key("driver", "."):
            Disc.check_keys(self.driver)
        if self.pitch.is_existing_gear:
            return
        # A solved curve may get its size from a path task. If it does not, this check runs again once it is solved.
        may_get_size = isinstance(self.pitch, Solved)
        has_size = (
            self.center_distance or self.pitch.has_size or (self.rack and self.pitch.is_motion_law) or may_get_size
        )
        if self.teeth is None and (self.planets or not (self.normal_module and has_size)):
            raise InputError(
                "`teeth` is missing; add it, or give both `module` and `center_distance` to have it chosen",
                code="missing-key",
                about="teeth",
            )
        if not (self.normal_module or has_size):
            size_keys = "`module` or `center_distance`" if self.mate_kind.has_center_distance else "`module`"
            raise InputError(
                f"nothing sets the size of the gears; give {size_keys}",
                code="missing-key",
            )
        if isinstance(self.teeth, tuple) and self.rack:
            raise InputError(
                "a rack's tooth count cannot be given, since it follows from the rack's length",
                key="teeth",
                value=f"{list(self.teeth)}",
                ideas=[[{"teeth": self.teeth[0]}]],
                otherwise="give the driver's count only",
            )
        if self.planets and self.planets.teeth is None and not isinstance(self.teeth, tuple):
            raise InputError(
                "the planets' `teeth` is missing; add it, "
                "or give the stage's `teeth` as a list of the sun's count and the ring's",
                code="missing-key",
                key="planets",
            )
        if self.rack and self.rack.turns != 1 and self.pitch.sector:
            raise InputError(
                "a sector's rack is as long as its span; leave it out", code="keys-conflict", key="rack.turns"
            )

    def _check_shifts(self) -> None:
        """Raise InputError if the profile shifts do not cancel on a pair whose centre distance cannot change."""
        if abs(sum(self.shifts)) < 1e-12 or self.can_change_center_distance:
            return
        if self.curve.is_existing_gear:
            reason = "the mate of an existing gear is fitted to the `center_distance` that you give"
        elif self.curve.symmetry:  # Only a circle has a symmetry of 0.
            reason = (
                "a non-circular pair rolls on its pitch curves at one centre distance only, and would not close at "
                "another, so what is added to one gear must be taken from the other"
            )
        else:
            reason = "only a whole round pair with an involute cutter can change its centre distance to suit them"
        hint = f" (note that {RING_SHIFT_SIGN_NOTE})" if self.internal and math.isclose(*self.shifts) else ""
        raise InputError(
            f"the shifts must cancel, as {reason}{hint}",
            key="shift",
            value=f"{list(self.shifts)}",
            ideas=[[{"shift": self.shifts[0]}]],
            otherwise="give the driver's shift alone",
        )

    @property
    def ring_sign_changes(self) -> list[Changes]:
        """The change that reverses the sign of a ring's shift, in case it was given in AGMA's convention and not ISO's.

        The list is empty unless the mate is a ring for which the user gave a shift other than zero.
        """
        has_ring_shift = self.internal and isinstance(self.shift, tuple) and self.shift[1]
        return [{"shift": [self.shifts[0], -self.shifts[1]]}] if has_ring_shift else []

    @property
    def can_change_center_distance(self) -> bool:
        """Whether the teeth stay conjugate at another centre distance, as those of whole round involute gears do."""
        is_round = self.curve.symmetry == 0 and not self.curve.span
        return is_round and self.mate_kind.has_center_distance and isinstance(self.cutter, InvoluteRack)

    @property
    def shifts(self) -> tuple[float, float]:
        """The profile shift coefficients of the driver and the mate. A single `shift` gives the mate its opposite."""
        return self.shift if isinstance(self.shift, tuple) else (self.shift, -self.shift)

    @property
    def normal_module(self) -> float | None:
        """The normal module in mm, from `module` or `diametral_pitch`, or None if neither is given."""
        return INCH / self.diametral_pitch if self.diametral_pitch else self.module

    def _reject_keys(self, *keys: str, reason: str) -> None:
        """Raise InputError for the first of these keys that differs from its default."""
        for key in keys:
            if getattr(self, key) != getattr(Stage, key):
                raise InputError(f"{reason}; leave it out", code="keys-conflict", key=key)

    @property
    def needs_train(self) -> bool:
        """Whether the stage can be solved only in a train, because its curve comes from another stage or a task."""
        return self.driven_by is not None or isinstance(self.pitch, Solved)

    @property
    def mate_kind(self) -> MateKind:
        return mate_kind(vars(self))

    @property
    def curve(self) -> PitchCurve:
        """The driver's pitch curve, for callers who know that `pitch` is set. A stage with `driven_by` has none."""
        assert self.pitch is not None
        return self.pitch

    @property
    def arguments(self) -> dict[str, Any]:
        """The value of every field, by its name."""
        return {field.name: getattr(self, field.name) for field in fields(Stage)}

    @property
    def pitch_length(self) -> float | None:
        """The length π·m_t·z of the driver's pitch curve in mm, or None if no module is given."""
        return self.normal_module and math.pi * self.normal_module * self.trace.transverse_factor * self.driver_teeth

    @property
    def driver_teeth(self) -> int:
        """The driver's tooth count, for callers who know that `teeth` has been given or chosen."""
        assert self.teeth is not None
        return self.teeth[0] if isinstance(self.teeth, tuple) else self.teeth

    @property
    def requested_ratio(self) -> Fraction | None:
        """The driver's turns per turn of the mate, from `turns` or from two tooth counts, or None if neither is given.

        It raises InputError if `turns` is malformed, if the two disagree, or if sectors are given two tooth counts.
        """
        ratio = None
        if self.turns is not None:
            match = re.fullmatch(r"\s*([0-9]{1,4}(?:\.[0-9]{1,4})?)\s*:\s*([0-9]{1,4}(?:\.[0-9]{1,4})?)\s*", self.turns)
            if not match or not float(match[1]) * float(match[2]):
                raise InputError(
                    "this is not a ratio of two positive numbers; "
                    "write the driver's turns and then the mate's, as in \"3:1\"",
                    key="turns",
                    value=short_repr(self.turns),
                )
            ratio = Fraction(match[1]) / Fraction(match[2])
        if not isinstance(self.teeth, tuple) or self.planets:
            return ratio
        if self.curve.sector is not None:
            raise InputError(
                "the tooth count of a sector's mate cannot be given; "
                "give the driver's count only, and set the ratio with `turns`",
                key="teeth",
                value=f"{list(self.teeth)}",
            )
        tooth_ratio = Fraction(self.teeth[1], self.teeth[0])
        if ratio not in (None, tooth_ratio):
            raise InputError(
                f'these counts make the turns "{tooth_ratio.numerator}:{tooth_ratio.denominator}", not '
                f'"{self.turns}"; leave `turns` out, or give only the driver\'s teeth',
                key="teeth",
                value=f"{list(self.teeth)}",
            )
        return tooth_ratio
