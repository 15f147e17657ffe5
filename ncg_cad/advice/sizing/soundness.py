"""Which candidates of a plane are ruled out, because they would be undercut or would repeat the fault of a trial."""

from collections.abc import Sequence

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.teeth.cutters import DEFAULT_TIP_RADIUS, InvoluteRack

from .freedom import PlaneFreedom, PlaneSize, ToothForm, ToothForms
from .trials import FaultKind, Trial

# The classic estimate puts a flank at the sharpest point of the pitch curve, where there may be none. So forms that
# miss it by up to this many modules are tried.
_UNDERCUT_ALLOWANCE = 0.1
_UNDERCUT_RESERVE = 0.005  # modules that are added to the depth of an undercut that was found
# After a fault that cannot be predicted, the next trial has at least this many times as many teeth, or is this many
# times as large.
_STEP_AFTER_FAULT = 1.12
_RIM_DIAMETER = 8  # the modules that the teeth and their rim take from the room inside a gear's pitch diameter
_FORM_FAULTS = {"form", "undercut", "contact"}


def undercut_margins(plane: PlaneFreedom, member: Member, forms: ToothForm | ToothForms) -> Array:
    """Return by how many modules the rack's straight flank stays above the depth at which it would undercut a gear.

    That depth is ρ·sin²α, by the classic estimate with the pitch curve's smallest radius of curvature ρ. The margin is
    infinite for a cutter that is not an ordinary rack, and for a ring or a rack.
    """
    cutter, original = plane.described.cutter, plane.original
    curvature = member.layout.centrode.curvature_range[1]
    if not isinstance(cutter, InvoluteRack) or curvature < 1e-9:
        return np.full(np.shape(forms.teeth), np.inf)
    alpha_n = np.radians(forms.pressure_angle)
    alpha_t = np.arctan(np.tan(alpha_n) * member.layout.trace.transverse_factor)
    radius = forms.teeth / original.form.teeth / (curvature * original.module)  # in modules
    fitting_tip_radius = (np.pi / 4 - cutter.dedendum * np.tan(alpha_n)) / np.tan(np.pi / 4 - alpha_n / 2)
    tip_radius = np.clip(fitting_tip_radius, 0, DEFAULT_TIP_RADIUS) if cutter.tip_radius is None else cutter.tip_radius
    shift = (
        member.layout.drive_side * forms.shift if len(plane.shifts) > 1 else member.cutter_setup.shift / original.module
    )
    return radius * np.sin(alpha_t) ** 2 + shift - (cutter.dedendum - tip_radius * (1 - np.sin(alpha_n)))


def ruled_out(plane: PlaneFreedom, index: int, trials: Sequence[Trial], only_proven: bool) -> Array:
    """Return which candidates are not worth a trial, with the axes (form, module). `index` is that of the plane.

    With `only_proven`, so is every tooth form that no trial has shown to be sound.
    """
    forms, modules = plane.forms, plane.modules
    outcomes = [(trial.proposal.sizes[index], _fault_kinds(plane, index, trial)) for trial in trials]
    sound_sizes = [
        size for trial, (size, kinds) in zip(trials, outcomes, strict=True) if trial.rating and not kinds & _FORM_FAULTS
    ]
    is_unproven = ~np.any([np.zeros(len(modules), bool), *(plane.has_form(size.form) for size in sound_sizes)], axis=0)
    is_ruled_out = (_is_undercut(plane, index, trials) & is_unproven)[:, None] | (
        modules < plane.min_module * (1 - 1e-9)
    )
    form_fault_count = 0
    for size, kinds in outcomes:
        if kinds & _FORM_FAULTS:
            form_fault_count += "form" in kinds
            is_alike = plane.has_form(size.form)
            if "form" in kinds:
                is_alike = _would_fail_alike(forms, size.form, sound_sizes, with_any_cutter=form_fault_count > 2)
            # A form that worked at another module failed by a length that does not scale, such as the backlash.
            sound_module = next((sound.module for sound in sound_sizes if sound.form == size.form), None)
            if sound_module is None:
                is_ruled_out |= (is_alike & is_unproven)[:, None]
            else:
                is_ruled_out |= is_alike[:, None] & _is_not_beyond(modules, size.module, towards=sound_module)
        if "too-small" in kinds:
            rooms = (forms.teeth[:, None] - _RIM_DIAMETER) * modules
            failed_room = (size.form.teeth - _RIM_DIAMETER) * size.module
            is_ruled_out |= rooms < failed_room + (_STEP_AFTER_FAULT - 1) * max(failed_room, size.module)
    return is_ruled_out | is_unproven[:, None] if only_proven else is_ruled_out


def _fault_kinds(plane: PlaneFreedom, index: int, trial: Trial) -> set[FaultKind]:
    """Return the kinds of a trial's faults in one plane. Only an ordinary rack's undercut can be predicted."""
    kinds = {fault.kind for fault in trial.faults if fault.plane == index}
    is_unforeseen = "undercut" in kinds and not isinstance(plane.described.cutter, InvoluteRack)
    return kinds | {"form"} if is_unforeseen else kinds


def _is_not_beyond(values: Array, failed: float, towards: float) -> Array:
    """Return which values have not moved a whole step away from one that failed, in the direction of another."""
    return values < failed * _STEP_AFTER_FAULT if towards > failed else values > failed / _STEP_AFTER_FAULT


def _would_fail_alike(
    forms: ToothForms, failed: ToothForm, sound_sizes: Sequence[PlaneSize], with_any_cutter: bool
) -> Array:
    """Return which forms would probably fail as one did.

    More teeth usually help, unless fewer were seen to work. Another pressure angle or less shift may help too, but
    `with_any_cutter` says that those have failed too often already.
    """
    fewer_teeth_work = any(size.form.teeth < failed.teeth and size.form[1:] == failed[1:] for size in sound_sizes)
    has_like_cutter = (forms.pressure_angle == failed.pressure_angle) & (forms.shift * failed.shift >= failed.shift**2)
    has_like_count = _is_not_beyond(forms.teeth, failed.teeth, towards=0 if fewer_teeth_work else np.inf)
    return has_like_count & (has_like_cutter | with_any_cutter)


def _is_undercut(plane: PlaneFreedom, index: int, trials: Sequence[Trial]) -> Array:
    """Return which forms would undercut some gear. Each undercut that a trial found raises the margin that is asked."""
    is_undercut = np.zeros(np.shape(plane.forms.teeth), dtype=bool)
    for gear in plane.train.mechanism.placements:
        if gear.stage not in plane.stage_indices or gear.frame.phase:
            continue
        least_margin = -_UNDERCUT_ALLOWANCE
        for trial in (trial for trial in trials if trial.rating):
            size = trial.proposal.sizes[index]
            part = next(tried.part for tried in trial.machine.components if tried.name == gear.name)
            if depth := part.teeth.surface.undercut_depth.max() / size.module:
                margin = float(undercut_margins(plane, gear.member, size.form))
                least_margin = max(least_margin, margin + depth + _UNDERCUT_RESERVE)
        is_undercut |= undercut_margins(plane, gear.member, plane.forms) < least_margin
    return is_undercut
