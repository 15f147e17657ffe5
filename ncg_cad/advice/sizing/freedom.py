"""What sizing may change in each plane, the candidate sizes that follow, and their translation into a design's keys.

All gears of a plane share their module, face width and cutter, which the plane's first stage sets. Their tooth counts
stay in proportion, so that the motion is kept.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from ncg_cad.advice.stage_remedies import in_stage_keys
from ncg_cad.base import limits
from ncg_cad.base.advice import Changes
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.description.stage import INCH, Stage
from ncg_cad.mechanism.generation.mounting import description_of
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE, GearPlacement
from ncg_cad.mechanism.solved.planetary import PlanetaryStage
from ncg_cad.mechanism.solved.stage import GearSet, SolvedStage
from ncg_cad.teeth.cutters import InvoluteRack

from .requirements import MAX_WIDTH_IN_MODULES, MIN_WIDTH_IN_MODULES, Requirements

# The first series of ISO 54, and below 1 mm that of DIN 780.
STANDARD_MODULES = (
    0.1, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8,
    1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50,
)  # fmt: skip
_STANDARD_DIAMETRAL_PITCHES = (120, 96, 80, 64, 48, 32, 24, 20, 16, 12, 10, 8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.25, 1, 0.5)
_PRESSURE_ANGLES = (20, 22.5, 25)  # degrees
_SHIFTS = tuple(tenths / 10 for tenths in range(-5, 6))
# The smallest module in mm that is chosen for machined teeth, and for printed or laser-cut ones.
_MIN_MACHINED_MODULE, _MIN_PRINTED_MODULE = 0.5, 1.0
_PRINTED_MATERIALS = ("pla", "petg", "plywood")
# Keys that stay as they are set a least module. Each of these may be at most so many modules.
_MAX_BACKLASH, _MAX_CHAMFER, _MAX_FLANK_MODIFICATION = 0.25, 0.2, 0.1
# The most teeth on the smallest gear of a plane. More save next to nothing, unless the gear's size is fixed.
_MAX_PINION_TEETH, _MAX_FIXED_PINION_TEETH = 100, 200
_MAX_EQUIVALENT_TEETH = 40  # on a round gear that is as curved as the plane's sharpest bend
_MAX_TEETH = 1000  # on any gear
_MIN_COUNT_RATIO = 1.02  # successive tooth counts differ by at least this factor
# The centre distances that stages which must grow together are tried at: ISO 3's series R20, from 10 to 900 mm.
_PREFERRED_DISTANCES = tuple(
    round(decade * number, 1)
    for decade in (10, 100)
    for number in (1, 1.12, 1.25, 1.4, 1.6, 1.8, 2, 2.24, 2.5, 2.8, 3.15, 3.55, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 9)
)


class ToothForm(NamedTuple):
    """The choices that set the shape of a plane's teeth, whatever their size."""

    teeth: int  # on the plane's first driver
    pressure_angle: float  # degrees
    shift: float  # the first driver's profile shift coefficient


class ToothForms(NamedTuple):
    """Many tooth forms, as three arrays of one shape."""

    teeth: Array
    pressure_angle: Array
    shift: Array

    def select(self, index: Any) -> "ToothForms":
        """Return the forms with all three arrays indexed alike."""
        return ToothForms(*(values[index] for values in self))


class PlaneSize(NamedTuple):
    """All that sizing chooses for one plane."""

    form: ToothForm
    module: float  # mm
    width: float  # the first stage's `width`, in mm


@dataclass(frozen=True, eq=False)
class PlaneFreedom:
    """One plane of the original train, with the choices that are open in it.

    The *scale* of a size is its pitch curves' size over that of the original ones.
    """

    train: TrainJob
    stage_indices: tuple[int, ...]  # those of the plane's stages in the train, from 0
    requirements: Requirements
    fixed_scale_reason: str = ""  # why the pitch curves must keep their size, or "" if they need not
    linked_scales: tuple[float, ...] = ()  # the scales to try, if this plane must grow together with another

    @property
    def gear_set(self) -> GearSet:
        return self.train.stages[self.stage_indices[0]].plane.gear_set

    @property
    def solved(self) -> SolvedStage:
        return self.gear_set.first_stage

    @property
    def described(self) -> Stage:
        """The plane's first stage as the user described it."""
        return description_of(self.train.sources[self.stage_indices[0]])

    @cached_property
    def original(self) -> PlaneSize:
        """The size that the plane has in the design."""
        solved = self.solved
        shift = solved.driver.cutter_setup.shift / solved.tooling.module
        form = ToothForm(solved.description.driver_teeth, min(solved.pressure_angles), round(shift, 9) + 0.0)
        return PlaneSize(form, solved.tooling.module, float(solved.description.width))

    def scale_of(self, teeth: Array | int, module: Array | float) -> Array:
        return np.asarray(teeth * module / (self.original.form.teeth * self.original.module))

    def _keeps(self, *keys: str) -> bool:
        return self.requirements.keeps(*(f"stage{k + 1}.{key}" for k in self.stage_indices for key in keys))

    # What is held

    @cached_property
    def is_kept(self) -> bool:
        """Whether the whole plane stays as it is. An existing gear always does."""
        return self.described.curve.is_existing_gear or self.requirements.keeps(f"stage{self.stage_indices[0] + 1}")

    @property
    def _has_tip_diameter(self) -> bool:
        return any(member.body.tip_diameter for member in self.gear_set.members)

    @cached_property
    def held_teeth_reason(self) -> str:
        """Why the numbers of teeth cannot change, or "" if they can."""
        curve, codes = self.described.curve, {finding.code for finding in self.solved.shape.findings}
        if self.is_kept or self._keeps("teeth", "planets.teeth") or (self.keeps_module and self.scale_reason):
            return "they are kept"
        if self._has_tip_diameter:
            return "`tip_diameter` is given"
        if "outline-fitted" in codes or ("corners-rounded" in codes and not getattr(curve, "corner_radius", None)):
            return (
                "other teeth would change the fitted curve"
                if "outline-fitted" in codes
                else ("other teeth would change the rounded corners, unless `pitch.corner_radius` is given")
            )
        return ""

    @property
    def keeps_module(self) -> bool:
        return self.is_kept or self._has_tip_diameter or self._keeps("module", "diametral_pitch")

    @property
    def keeps_width(self) -> bool:
        return self.is_kept or self._keeps("width", "driver.width", "mate.width", "planets.body.width")

    @cached_property
    def scale_reason(self) -> str:
        """Why the pitch curves cannot change their size, or "" if they can."""
        described = self.described
        is_sized_by_curve = not (described.center_distance or (described.normal_module and described.teeth))
        if self.is_kept or self._keeps("center_distance"):
            return "the centre distance is kept"
        if is_sized_by_curve and self.requirements.keeps_key_in(f"stage{self.stage_indices[0] + 1}.pitch"):
            return "the pitch curve is kept"
        if any(member.slides for member in self.gear_set.members):
            return "the pinion's size sets the rack's travel"
        return self.fixed_scale_reason

    def may_change_bore(self, gear: GearPlacement) -> bool:
        """Return whether the bore of one of the plane's gears may grow. That of an existing gear never does."""
        keys = ["bore", *(key for key in ("flat", "keyway") if getattr(gear.member.body, key))]
        return not (self.described.curve.is_existing_gear or any(self.keeps_key_of(gear, key) for key in keys))

    def keeps_key_of(self, gear: GearPlacement, key: str) -> bool:
        return self.requirements.keeps(f"stage{gear.stage + 1}.{gear.member.key}.{key}")

    # Candidates

    def has_form(self, form: ToothForm) -> Array:
        """Return which of the `forms` is this one."""
        return np.all([values == value for values, value in zip(self.forms, form, strict=True)], axis=0)

    def allows(self, size: PlaneSize) -> bool:
        """Return whether a size is one of the candidates, with a face width that keeps the rule."""
        in_modules = size.width / size.module
        is_wide_enough = self.keeps_width or in_modules > MIN_WIDTH_IN_MODULES - 1e-9
        is_candidate = np.isclose(self.modules[self.has_form(size.form)], size.module, rtol=1e-9).any()
        return self.is_kept or bool(is_candidate and is_wide_enough and in_modules < MAX_WIDTH_IN_MODULES + 1e-9)

    @cached_property
    def forms(self) -> ToothForms:
        """All tooth forms that may be chosen."""
        teeth, angles, shifts = np.array(list(product(self.tooth_counts, self.pressure_angles, self.shifts))).T
        return ToothForms(teeth.astype(int), angles, shifts)

    @cached_property
    def modules(self) -> Array:
        """The modules that may be chosen in mm, with one row for each of the `forms`."""
        original, teeth = self.original, self.forms.teeth[:, None]
        if self.keeps_module:
            return np.full(teeth.shape, original.module)
        if self.scale_reason or self.linked_scales:
            return original.module * original.form.teeth / teeth * np.array(self.linked_scales or [1.0])
        return np.tile(self.standard_modules, (len(teeth), 1))

    @cached_property
    def standard_modules(self) -> list[float]:
        """The standard modules from the `min_module` up, or those of diametral pitches if the design gives one."""
        inch_modules = [INCH / pitch for pitch in _STANDARD_DIAMETRAL_PITCHES]
        modules = inch_modules if self.described.diametral_pitch else STANDARD_MODULES
        return [float(module) for module in modules if module >= self.min_module * (1 - 1e-9)]

    @cached_property
    def min_module(self) -> float:
        """The smallest module in mm that can be made, and that suits the backlash, the chamfers and the like.

        It is never more than the design's own module, which the user is taken to be able to make.
        """
        options, bodies = self.train.options, [member.body for member in self.gear_set.members]
        is_printed = options.stands or any(options.material_name(body) in _PRINTED_MATERIALS for body in bodies)
        least = max(
            _MIN_PRINTED_MODULE if is_printed else _MIN_MACHINED_MODULE,
            self.described.backlash / _MAX_BACKLASH,
            *(body.chamfer / _MAX_CHAMFER for body in bodies),
            *(max(body.crowning, body.tip_relief) / _MAX_FLANK_MODIFICATION for body in bodies),
        )
        return min(least, self.original.module)

    @cached_property
    def tooth_counts(self) -> list[int]:
        """The first driver's tooth counts that may be chosen, in rising order."""
        original = self.original.form.teeth
        if self.held_teeth_reason:
            return [original]
        gear_counts = [member.teeth for member in self.gear_set.members if not member.slides]
        step = self._count_step(gear_counts)
        most_on_pinion = _MAX_FIXED_PINION_TEETH if self.scale_reason or self.keeps_module else _MAX_PINION_TEETH
        # A sharply bent pitch curve needs more teeth than that to be free of undercut.
        curvature = max(member.layout.centrode.curvature_range[1] for member in self.gear_set.members)
        factor = max(most_on_pinion / min(gear_counts), _MAX_EQUIVALENT_TEETH / 2 * curvature * self.original.module)
        most = min(factor, _MAX_TEETH / max(gear_counts)) * original
        counts = range(step * math.ceil(limits.MIN_TEETH / step), int(max(most, original)) + 1, step)
        # A pinion whose module the user chose should have a standard one again, although its size is fixed.
        if self.described.normal_module and any(member.slides for member in self.gear_set.members):
            length = original * self.original.module
            exact = [z for z in counts if any(math.isclose(length / z, module) for module in self.standard_modules)]
            if original in exact:
                return exact
        return sorted({original, *_thinned(counts)})

    def _count_step(self, gear_counts: list[int]) -> int:
        """Return the number that must divide the first driver's count, for all counts to stay whole and in proportion.

        Each lobe must have whole teeth too, and planets must still be evenly spaced.
        """
        solved, teeth = self.solved, self.original.form.teeth
        curve = solved.transmission.curve
        if not curve.is_full_turn:
            return 1
        multiples = list(gear_counts)
        if curve.lobes and teeth % curve.lobes == 0:
            multiples.append(teeth // curve.lobes)
        if isinstance(solved, PlanetaryStage) and not curve.lobes:
            multiples.append(sum(solved.teeth) // solved.count)
        return teeth // math.gcd(*multiples)

    @cached_property
    def pressure_angles(self) -> list[float]:
        """The pressure angles that may be chosen. Only those of an ordinary, symmetric rack can change."""
        cutter, original = self.described.cutter, self.original.form.pressure_angle
        if self.is_kept or self._keeps("cutter.pressure_angle") or not isinstance(cutter, InvoluteRack):
            return [original]
        if isinstance(cutter.pressure_angle, tuple) or (self.solved.tooling.shifts and len(self.shifts) == 1):
            return [original]
        # The rack's tooth must not come to a point, and must have room for any tip radius that was given.
        fitting = (
            angle
            for angle in _PRESSURE_ANGLES
            if cutter.max_tip_radius(np.radians([angle, angle])) >= (cutter.tip_radius or 1e-9)
        )
        return sorted({original, *fitting})

    @cached_property
    def shifts(self) -> list[float]:
        """The first driver's profile shifts that may be chosen. Its mate always gets the opposite."""
        is_held = self.is_kept or self._keeps("shift") or self._has_tip_diameter
        # Shifts that do not cancel are part of the centre distance.
        is_held |= bool(self.solved.tooling.shifts and (self.scale_reason or self.linked_scales))
        if is_held or not isinstance(self.described.cutter, InvoluteRack):
            return [self.original.form.shift]
        return list(_SHIFTS)

    @cached_property
    def max_width(self) -> float:
        """The widest face in mm that stays under any higher stage whose `z` is given."""
        mechanism = self.train.mechanism
        gears = [gear for gear in mechanism.placements if gear.stage in self.stage_indices]
        bottom, top = min(gear.z for gear in gears), max(gear.top for gear in gears)
        levels = (stage.description.z for stage in mechanism.stages)
        room = min((z - top for z in levels if z is not None and z > bottom + 1e-6), default=math.inf)
        return self.original.width + max(room - self.train.options.spacing, 0.0)

    # Keys

    def changes(self, size: PlaneSize) -> Changes:
        """Return the changes that give the plane a size, in keys of the whole design."""
        if self.is_kept:
            return {}
        original, described = self.original, self.described
        changes = self._size_changes(size)
        if not self.keeps_width:
            changes["width"] = size.width
        if size.form.pressure_angle != original.form.pressure_angle:
            changes["cutter.pressure_angle"] = size.form.pressure_angle
        if len(self.shifts) > 1 and (size.form.shift != described.shift or self.solved.tooling.shifts):
            changes["shift"] = size.form.shift
        changes = {f"stage{self.stage_indices[0] + 1}.{key}": value for key, value in changes.items()}
        for gear in self.train.mechanism.placements:  # A gear with a width of its own stays as much wider as it was.
            if gear.stage in self.stage_indices and gear.member.body.width and not self.keeps_width:
                width = size.width + max(gear.member.body.width - original.width, 0)
                changes[f"stage{gear.stage + 1}.{gear.member.key}.width"] = round(width, 6)
        return changes

    def _size_changes(self, size: PlaneSize) -> Changes:
        """Return the changes to the first stage's tooth counts, and to whichever keys set its size."""
        described, solved, teeth = self.described, self.solved, size.form.teeth
        scale = float(self.scale_of(teeth, size.module))
        if self.held_teeth_reason and (self.keeps_module or self.scale_reason) and described.teeth:
            return {}
        changes: Changes = {"teeth": teeth}
        if isinstance(solved, PlanetaryStage):
            changes["planets.teeth"] = solved.planet.teeth * teeth // self.original.form.teeth
        if any(getattr(described.curve, key, None) for key in ("size", "length")):
            # A drawing's `size` excludes a module beside the teeth. Its other lengths are scaled with it.
            for key in ("size", "length", "pivot", "corner_radius", "smoothing"):
                if (value := getattr(described.curve, key, None)) and not math.isclose(scale, 1):
                    changes[f"pitch.{key}"] = np.vectorize(_rounded)(scale * np.array(value)).tolist()
            if described.teeth is None:
                changes["module"] = _rounded(size.module)
                del changes["teeth"]
        elif not (self.scale_reason or self.linked_scales) or (self.keeps_module and not described.center_distance):
            changes["module"] = _rounded(size.module)
        elif described.mate_kind.has_center_distance:
            changes["center_distance"] = _rounded(scale * solved.center_distance)
        elif described.normal_module:  # Without a module, the pitch curve sets its own size.
            changes["module"] = _rounded(size.module)
        return in_stage_keys(described, changes)


def plane_freedoms(train: TrainJob, requirements: Requirements) -> list[PlaneFreedom]:
    """Return the freedom of each plane of a train, with what the train's arrangement takes away.

    If two shafts are in line, the planes between them must grow together. If an arm goes round with a carrier, their
    sizes are part of its tip's path, and cannot change at all.
    """
    mechanism = train.mechanism
    planes = [
        PlaneFreedom(train, tuple(number - 1 for number in train.stage_numbers(plane)), requirements)
        for plane in train.planes
    ]
    axes, links, carrier = mechanism.axes, mechanism.chain.links, mechanism.options.carrier
    offset_stages = {
        k for k, link in enumerate(links) if abs(axes[k + 1] - axes[link.driver_shaft]) > COAXIAL_TOLERANCE
    }
    tied_stages = {
        k
        for first, last in combinations(range(len(axes)), 2)
        if abs(axes[first] - axes[last]) < COAXIAL_TOLERANCE
        for k in offset_stages & set(range(first, last))
    }
    has_tip_path = carrier and carrier.arm and abs(axes[-1]) > COAXIAL_TOLERANCE
    tied = [plane for plane in planes if set(plane.stage_indices) & (offset_stages if has_tip_path else tied_stages)]
    reason, scales = "", tuple[float, ...]()
    if has_tip_path:
        reason = "the centre distance sets the path of the arm's tip"
    elif len(tied) < 2:
        return planes
    elif any(plane.scale_reason or plane.keeps_module for plane in tied):
        reason = "two shafts must stay in line"
    else:
        scales = tuple(sorted({1.0, *(distance / tied[0].solved.center_distance for distance in _PREFERRED_DISTANCES)}))
    return [
        PlaneFreedom(train, plane.stage_indices, requirements, reason, scales) if plane in tied else plane
        for plane in planes
    ]


def _thinned(counts: Iterable[int]) -> list[int]:
    """Return rising counts without those that are within `_MIN_COUNT_RATIO` of the one before."""
    kept: list[int] = []
    for count in counts:
        if not kept or count >= _MIN_COUNT_RATIO * kept[-1]:
            kept.append(count)
    return kept


def _rounded(length: float) -> float:
    """Return a length with enough digits that shafts which were in line stay so."""
    return float(f"{length:.9g}")
