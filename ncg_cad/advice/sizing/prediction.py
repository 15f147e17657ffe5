"""Predictions for all candidates of one plane: the face width that each needs, its mass, and whether it is sound.

Under a given torque and for a given shape, root stress falls as 1/(b·m²·z) and contact stress as 1/(m·z·√b), where b is
the face width, m the module and z the tooth count. So each strength check has a *needed width*, at which it just
passes, and that width follows a power law. Kriging corrects the laws by the trials that have been made.

Unless a docstring says otherwise, the arrays here have the axes (form, module) of `PlaneFreedom.modules`.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.strength.life.checks import FailureMode
from ncg_cad.analysis.strength.life.connections import YieldCheck
from ncg_cad.base import limits
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.parts.body.features import MIN_WALL

from .bores import BoreTable
from .freedom import PlaneFreedom, PlaneSize, ToothForm, ToothForms
from .kriging import Kriging
from .requirements import MAX_WIDTH_IN_MODULES, MIN_CONTACT_RATIO, MIN_WIDTH_IN_MODULES
from .soundness import ruled_out
from .trials import Trial


class _WidthLaw(NamedTuple):
    """The terms of the logarithm of a needed width. All but the two exponents were fitted to involute teeth."""

    module_exponent: float
    teeth_exponent: float
    per_inverse_teeth: float  # few teeth have a weaker form
    per_degree: float  # of the pressure angle
    per_shift: float  # of the gear's own shift coefficient
    per_squared_shift: float
    departure: float  # the typical size of what the law leaves out


_ROOT_LAW = _WidthLaw(-2, -1, 4.0, 0.008, 0.0, 0.3, 0.07)
_WIDTH_LAWS: dict[FailureMode, _WidthLaw] = {
    "root": _ROOT_LAW,
    "body": _ROOT_LAW._replace(departure=0.15),
    "flank": _WidthLaw(-2, -2, 2.6, -0.016, -0.05, 0.1, 0.04),
    "heat": _WidthLaw(-1.5, -2.75, 0.0, -0.02, 0.0, 0.3, 0.1),  # by VDI 2736's formula, with a loss that falls as 1/z
}
_CONTACT_RATIO_DEPARTURE = 0.06  # the typical difference from that of round gears, after the first trial
_WIDTH_RESERVE = 1.001  # covers what the laws leave out between two widths of one form and module
_TORQUE_RESERVE = 1.01  # covers the change of the shafts' torque with the gears' own inertia


class Outlook(NamedTuple):
    """How much the predictions are trusted."""

    optimism: float = 0.0  # the standard deviations by which each candidate is taken to be better than its estimate
    only_proven: bool = False  # whether only tooth forms are considered that a trial has shown to be sound
    is_margin_on_load: bool = False  # whether a margin is a factor on the load, and not on the safety factors


class Options(NamedTuple):
    """Candidates of a plane that are predicted to be sound and to last, as arrays of one length."""

    forms: ToothForms
    modules: Array
    widths: Array
    masses: Array  # of the plane's gears, in kg
    # For each `BoreTable` of the plane, the index of the smallest body that carries the torque, and of the largest
    # that fits.
    least_bodies: tuple[Array, ...]
    largest_bodies: tuple[Array, ...]

    def select(self, indices: Array) -> "Options":
        least, largest = (
            tuple(bodies[indices] for bodies in tables) for tables in (self.least_bodies, self.largest_bodies)
        )
        arrays = self.modules[indices], self.widths[indices], self.masses[indices]
        return Options(self.forms.select(indices), *arrays, least, largest)

    def size(self, index: int) -> PlaneSize:
        form = ToothForm(*(value.item() for value in self.forms.select(index)))
        return PlaneSize(form, float(self.modules[index]), float(self.widths[index]))


@dataclass(frozen=True, eq=False)
class PlanePrediction:
    """The predictions for one plane from the trials so far, of which at least one must have been rated."""

    plane: PlaneFreedom
    index: int  # the plane's place among the train's planes
    trials: Sequence[Trial]
    bore_tables: Sequence[BoreTable]  # one for each of the plane's gears that has a bore

    def options(self, margin: float, outlook: Outlook) -> Options:
        """Return each sound candidate at the narrowest face that gives it `margin` times the target safety factors."""
        plane, modules = self.plane, self.plane.modules
        benefit = outlook.optimism * self._kriging.deviation()
        widest = np.minimum(_round_width(MAX_WIDTH_IN_MODULES * modules, np.floor), plane.max_width)
        needed = np.zeros(modules.shape)
        for failure_mode, needed_width in self._needed_widths:
            stress_exponent = 1 if outlook.is_margin_on_load else {"flank": 2, "heat": 0}.get(failure_mode, 1)
            optimistic_width = needed_width * np.exp(-_WIDTH_LAWS[failure_mode].departure * benefit)
            width = _WIDTH_RESERVE * optimistic_width * margin**stress_exponent
            if failure_mode == "flank" and self._has_point_contact:
                width = np.where(width <= MAX_WIDTH_IN_MODULES * modules, 0, np.inf)
            needed = np.maximum(needed, width)
        bore_widths = [self._widths_by_bore(table, margin) for table in self.bore_tables]
        for widths, counts in zip(bore_widths, self._fitting_counts, strict=True):
            needed = np.maximum(needed, np.append(np.inf, widths)[counts])
        if margin >= 1:
            needed = np.maximum(needed, self._widths_that_failed)
        narrowest = MIN_WIDTH_IN_MODULES * modules
        is_valid = ~self._is_ruled_out[outlook.only_proven] & (
            self._contact_ratios + _CONTACT_RATIO_DEPARTURE * np.maximum(benefit, 0) >= MIN_CONTACT_RATIO
        )
        if plane.keeps_width:
            widths = np.full(modules.shape, plane.original.width)
            is_valid = (needed <= widths) & (plane.is_kept | (is_valid & (widths <= widest + 1e-9)))
            # A face that is kept may be narrower than the rule asks, but only if nothing else will do.
            if (is_valid & (widths >= narrowest - 1e-9)).any():
                is_valid &= widths >= narrowest - 1e-9
        else:
            widths = _round_width(np.clip(needed, narrowest, limits.MAX_LENGTH), np.ceil)
            is_valid &= widths <= widest
        forms = plane.forms.select(np.nonzero(is_valid)[0])
        widths = widths[is_valid]
        least_bodies = tuple(np.searchsorted(-by_bore, -widths) for by_bore in bore_widths)
        largest_bodies = tuple(counts[is_valid] - 1 for counts in self._fitting_counts)
        masses = widths * self._masses_per_width[is_valid]
        return Options(forms, modules[is_valid], widths, masses, least_bodies, largest_bodies)

    # The trials

    @cached_property
    def _forms(self) -> ToothForms:
        """The candidate forms, with one column."""
        return self.plane.forms.select(np.s_[:, None])

    @cached_property
    def _samples(self) -> dict[PlaneSize, Trial]:
        """The rated trials by the plane's size. Of those that differ only in the width, the latest stands for all."""
        latest = {trial.proposal.sizes[self.index][:2]: trial for trial in self.trials if trial.rating}
        return {trial.proposal.sizes[self.index]: trial for trial in latest.values()}

    @cached_property
    def _latest(self) -> Trial:
        return next(trial for trial in reversed(self.trials) if trial.rating)

    @cached_property
    def _kriging(self) -> Kriging:
        return Kriging(self.plane.forms, self.plane.modules, list(self._samples))

    def _gears(self, trial: Trial) -> list[Component]:
        return [gear for gear in trial.machine.components if gear.stage in self.plane.stage_indices]

    @property
    def _has_point_contact(self) -> bool:
        """Whether the flanks touch in one section only, so that a wider face does not lower their stress."""
        return self.plane.solved.tooling.trace.has_point_contact

    # Strength

    @cached_property
    def _needed_widths(self) -> list[tuple[FailureMode, Array]]:
        """For each gear and each way in which its teeth or its body can fail, the width in mm that it needs."""
        measured = [dict(self._measured_widths(trial)) for trial in self._samples.values()]
        sides = {gear.name: gear.member.layout.drive_side for gear in self._gears(self._latest)}
        predictions = []
        for key in dict.fromkeys(key for widths in measured for key in widths):
            gear_name, failure_mode = key
            law, side = _WIDTH_LAWS[failure_mode], sides[gear_name]
            departures = [
                math.log(widths.get(key, math.nan)) - _log_width_by_law(law, side, size.form, size.module)
                for size, widths in zip(self._samples, measured, strict=True)
            ]
            by_law = _log_width_by_law(law, side, self._forms, self.plane.modules)
            predictions.append((failure_mode, np.exp(by_law + self._kriging.estimate(np.array(departures)))))
        return predictions

    def _measured_widths(self, trial: Trial) -> Iterator[tuple[tuple[str, FailureMode], float]]:
        """Yield the width that each check of a trial needs, by the gear's name and the failure mode, in rising order.

        The strength of a gear that is too hot is not known, so only its heat counts.
        """
        size, gears = trial.proposal.sizes[self.index], self._gears(trial)
        hot_gears = {check.gear for check in trial.targets if check.failure_mode == "heat" and not check.passes()}
        shortfalls = [
            (check.shortfall(target), check)
            for check, target in trial.targets.items()
            if check.gear in gears
            and not isinstance(check, YieldCheck)
            and (check.gear not in hot_gears or check.failure_mode == "heat")
        ]
        for shortfall, check in sorted(shortfalls, key=lambda pair: pair[0]):
            is_at_point = check.failure_mode == "flank" and self._has_point_contact
            width = MAX_WIDTH_IN_MODULES * size.module if is_at_point else size.width
            yield (check.gear.name, check.failure_mode), float(np.clip(width * shortfall, 1e-9, 1e12))

    @cached_property
    def _widths_that_failed(self) -> Array:
        """Just over the widest face at which each candidate's teeth were found to be too weak, in mm, or else 0."""
        widths = np.zeros(self.plane.modules.shape)
        for trial in (trial for trial in self.trials if trial.rating):
            size, gears = trial.proposal.sizes[self.index], self._gears(trial)
            if any(
                check.gear in gears and not isinstance(check, YieldCheck) and check.safety_factor < target
                for check, target in trial.targets.items()
            ):
                is_same = self.plane.has_form(size.form)[:, None] & np.isclose(self.plane.modules, size.module)
                widths[is_same] = np.maximum(widths[is_same], size.width + 1e-6)
        return widths

    # Bores

    def _widths_by_bore(self, table: BoreTable, margin: float) -> Array:
        """Return for each body of a table the narrowest face in mm at which it, or a smaller one, holds the torque."""
        rating = self._latest.rating
        assert rating
        torques = (
            connection.peak_torque() for connection in rating.connections if connection.gear.name == table.gear.name
        )
        torque = _TORQUE_RESERVE * margin * rating.load.safety * next(torques, 0.0)
        extra_width = max(table.gear.member.width - self.plane.original.width, 0)
        return np.minimum.accumulate(table.needed_widths(torque) - extra_width)

    @cached_property
    def _fitting_counts(self) -> list[Array]:
        """For each bore table, how many of its bodies leave a sound wall under the roots."""
        plane, modules = self.plane, self.plane.modules
        scales = plane.scale_of(self._forms.teeth, modules)
        counts = []
        for table in self.bore_tables:
            member = table.gear.member
            rack = member.layout.rack
            extra_shift = member.layout.drive_side * (self._forms.shift - plane.original.form.shift)
            pitch_radius = scales * (np.abs(member.root_points).min() + rack.dedendum)
            root_radius = pitch_radius - (rack.dedendum / rack.module - extra_shift) * modules
            wall = member.min_wall_thickness / rack.module * modules
            fitting = table.fitting_counts(root_radius - wall, root_radius - MIN_WALL * modules)
            counts.append(np.maximum(fitting, int(plane.is_kept)))
        return counts

    # Soundness and mass

    @cached_property
    def _is_ruled_out(self) -> dict[bool, Array]:
        """The results of `ruled_out`, by its argument `only_proven`."""
        return {
            only_proven: ruled_out(self.plane, self.index, self.trials, only_proven) for only_proven in (False, True)
        }

    @cached_property
    def _contact_ratios(self) -> Array:
        """The lowest contact ratio in the plane."""
        departures = [
            min(trial.machine.stages[k].check.contact_ratio[0] for k in self.plane.stage_indices)
            - self._round_contact_ratio(size.form)
            for size, trial in self._samples.items()
        ]
        return self._round_contact_ratio(self._forms) + self._kriging.estimate(np.array(departures))

    def _round_contact_ratio(self, form: ToothForm | ToothForms) -> Array:
        """Return the contact ratio of two like round gears that are as large as the first driver is on average."""
        curve = self.plane.solved.transmission.curve
        radius = curve.samples.r.mean() / self.plane.original.module * form.teeth / self.plane.original.form.teeth
        alpha = np.radians(form.pressure_angle)
        half_path = np.sqrt((radius + 1) ** 2 - (radius * np.cos(alpha)) ** 2) - radius * np.sin(alpha)
        return 2 * half_path / (np.pi * np.cos(alpha))

    @cached_property
    def _masses_per_width(self) -> Array:
        """The mass of the plane's gears for each mm of face width, in kg."""
        departures = [
            math.log(sum(trial.machine.mass_of(gear).mass for gear in self._gears(trial)) / size.width)
            - np.log(self._area_by_law(size.form.teeth, size.module))
            for size, trial in self._samples.items()
        ]
        area = self._area_by_law(self._forms.teeth, self.plane.modules)
        return area * np.exp(self._kriging.estimate(np.array(departures)))

    def _area_by_law(self, teeth: Array | int, module: Array | float) -> Array:
        """Return about the area of all the plane's gears, in mm². A ring or a rack is a band that is 4 modules deep."""
        original, scale = self.plane.original, self.plane.scale_of(teeth, module)
        area = 0 * scale
        for gear in self.plane.train.mechanism.placements:
            if gear.stage in self.plane.stage_indices:
                length = math.pi * original.module * gear.member.teeth * scale
                area = area + (
                    length**2 / (4 * math.pi) if gear.member.blank.held_by == "shaft" else 4 * module * length
                )
        return area


def _log_width_by_law(law: _WidthLaw, side: int, form: ToothForm | ToothForms, module: Array | float) -> Array:
    """Return the logarithm of a needed width, but for a constant. `side` is +1 if the gear has the driver's shift."""
    return (
        law.module_exponent * np.log(module)
        + law.teeth_exponent * np.log(form.teeth)
        + law.per_inverse_teeth / form.teeth
        + law.per_degree * form.pressure_angle
        + law.per_shift * side * form.shift
        + law.per_squared_shift * form.shift**2
    )


def _round_width(widths: Array, rounding: np.ufunc) -> Array:
    """Round widths in mm up or down: to 0.1 mm below 5 mm, to 0.5 mm below 50 mm, and to whole mm above that."""
    steps_per_mm = np.select([widths < 5, widths < 50], [10, 2], 1)
    return rounding(np.round(widths * steps_per_mm, 9)) / steps_per_mm
