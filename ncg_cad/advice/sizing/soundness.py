"""Which candidates of a plane are ruled out, because they would be undercut or would repeat the fault of a trial."""

from collections.abc import Sequence

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.teeth.cutters import DEFAULT_TIP_RADIUS, InvoluteRack

from .freedom import PlaneFreedom, ToothForm, ToothForms
from .trials import Trial

# The classic estimate puts a flank at the sharpest point of the pitch curve, where there may be none. So forms that
# miss it by up to this many modules are tried.
_UNDERCUT_ALLOWANCE = 0.1
_UNDERCUT_RESERVE = 0.005  # modules that are added to the depth of an undercut that was found
# After a fault that cannot be predicted, the next trial has at least this many times as many teeth, or is this many
# times as large.
_STEP_AFTER_FAULT = 1.12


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


def ruled_out(plane: PlaneFreedom, index: int, trials: Sequence[Trial]) -> Array:
    """Return which candidates are not worth a trial, with the axes (form, module). `index` is that of the plane."""
    forms, modules = plane.forms, plane.modules
    is_unsound = _is_undercut(plane, index, trials)
    is_too_small = modules < plane.min_module * (1 - 1e-9)
    is_proven = np.zeros_like(is_unsound)
    for trial in trials:
        size = trial.proposal.sizes[index]
        kinds = {fault.kind for fault in trial.faults if fault.plane == index}
        if "undercut" in kinds and not isinstance(plane.described.cutter, InvoluteRack):
            kinds.add("form")
        if "form" in kinds:  # A shift further to the same side would only make it worse.
            is_unsound |= (
                _is_no_better(forms.teeth, size.form, index, trials)
                & (forms.pressure_angle == size.form.pressure_angle)
                & (forms.shift * size.form.shift >= size.form.shift**2)
            )
        if kinds & {"form", "undercut", "contact"}:
            is_unsound |= plane.has_form(size.form)
        elif trial.rating:
            is_proven |= plane.has_form(size.form)
        if "too-small" in kinds:
            is_too_small |= forms.teeth[:, None] * modules < _STEP_AFTER_FAULT * size.form.teeth * size.module
        if "module-too-small" in kinds:
            is_too_small |= modules < _STEP_AFTER_FAULT * size.module
    return (is_unsound & ~is_proven)[:, None] | is_too_small


def _is_no_better(teeth: Array, failed: ToothForm, index: int, trials: Sequence[Trial]) -> Array:
    """Return which tooth counts would fail as a form did. More teeth usually help, unless fewer were seen to work."""
    made = (
        trial.proposal.sizes[index].form
        for trial in trials
        if trial.rating and ("form", index) not in [fault[:2] for fault in trial.faults]
    )
    if any(form.teeth < failed.teeth and form[1:] == failed[1:] for form in made):
        return teeth > failed.teeth / _STEP_AFTER_FAULT
    return teeth < failed.teeth * _STEP_AFTER_FAULT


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
