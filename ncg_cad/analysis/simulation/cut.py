"""Cut the gears of a machine, and measure them against the analytic ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, ragged_indices
from ncg_cad.base.parallel import ProgressCallback, parallel_map
from ncg_cad.base.splines.band import section_at
from ncg_cad.base.splines.basis import DEGREE
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.teeth.check.distance import OutlineDistance
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.row import REAL_TEETH

from . import backends
from .extraction import CutSection, extract_section
from .rack_shaper import RackShaper
from .refit import fit_spline_pieces

STEPS_PER_PITCH = 28
_MIN_STEPS_PER_PITCH = 2


@dataclass(frozen=True)
class CutPart:
    """One gear as the rack left it. `ncg_cad.api.cut.CutGear` explains the arrays."""

    analytic: Part
    fitted: Part  # with smooth teeth through the cut
    color: int
    section: CutSection  # the one nearest mid-face
    cut_deviation: Array
    fitted_deviation: Array
    undercut_degree: Array

    @property
    def deviation(self) -> float:
        return float(max(self.cut_deviation.max(), self.fitted_deviation.max()))


def unreachable_gear_findings(mechanism: Mechanism) -> list[Finding]:
    """One for each gear that a rack cannot cut."""
    found = []
    for number, place in enumerate(mechanism.placements, 1):
        layout = place.member.layout
        reason = place.member.blank.rack_cutter_obstacle
        if reason:
            reason = f", {reason}"
        elif hollow := layout.centrode.deepest_concavity(layout.tolerance / 20):
            start, end = np.degrees(mechanism.stages[place.stage].meshes[0].rolling_law.angle(np.array(hollow)))
            reason = (
                f" where its pitch curve is concave, as from phi = {start:.0f}° to {end:.0f}° of the driver: it would "
                "cut the neighbouring teeth away"
            )
        if reason:
            facts = {"name": place.name, "reason": reason}
            found.append(Finding("rack-cannot-reach", facts, stage=place.stage + 1, gear=number))
    return found


def require_reachable_gear(mechanism: Mechanism) -> None:
    if len(reasons := unreachable_gear_findings(mechanism)) == len(mechanism.placements):
        raise DesignError(str(reasons[-1]), code="cannot-be-cut")


def cut_machine(
    machine: Machine, steps: int | None, *, solid: bool, progress: ProgressCallback | None
) -> dict[str, CutPart]:
    """Each gear that a rack can reach, by name.

    `steps` is the number of rack positions round each plane's first driver.
    """
    left_out = {finding.gear for finding in unreachable_gear_findings(machine.mechanism)}
    gears = {gear.part: gear for gear in reversed(machine.components) if gear.number not in left_out}  # one of each
    plans = {gear: section_shapers(part, machine.stages[gear.stage].solved, steps) for part, gear in gears.items()}
    slots = [shaper.slot(centre) for plan in plans.values() for shaper in plan for centre in shaper.space_centers]
    removed = iter(
        parallel_map(backends.cut_slot_3d if solid else backends.cut_slot_2d, slots, progress, processes=solid)
    )
    cuts = {gear.part: _build_cut_part(gear, plan, removed) for gear, plan in plans.items()}
    return {gear.name: cuts[gear.part] for gear in machine.components if gear.part in cuts}


def _pole_row_count(layout: Layout) -> int:
    """The number of rows of poles across the face."""
    return 1 if layout.is_prism else DEGREE + 1 + int(2 * layout.trace.overlap_length(layout.width) / layout.pitch)


def section_shapers(part: Part, stage: SolvedStage, steps: int | None) -> list[RackShaper]:
    """One for each section that is cut."""
    layout = part.layout
    rack = part.layout.rack
    pitches = stage.tooling.stage.driver_teeth
    fewest = _MIN_STEPS_PER_PITCH * pitches
    module = rack.module
    if steps is None:
        # The scallops grow with the module and with a sharper tip, which so need more steps for the same microns.
        scallop = module / 4 * (1 if rack.has_whole_arches else 0.3 * module / max(rack.tip_radius, 0.02 * module))
        steps = pitches * math.ceil(STEPS_PER_PITCH * math.sqrt(max(scallop - 1e-9, 1)))
    if not isinstance(steps, int) or not fewest <= steps <= limits.MAX_CUT_STEPS:
        raise InputError(
            f"counts rack positions round the driver; use {fewest} to {limits.MAX_CUT_STEPS}", key="steps", value=steps
        )
    tips = np.full(layout.tooth_count, rack.addendum + 0.02 * module * rack.has_whole_arches)
    if (part.teeth.root_relief or not layout.is_prism) and not rack.has_whole_arches:
        # A blank is turned down where its teeth would run to a point part-way across, or must clear a hollow.
        tips = layout.tile_to_all_teeth(part.teeth.tips.height[REAL_TEETH])
    count = 1 if layout.is_prism else _pole_row_count(layout) // 2 * 2 + 3
    return [
        RackShaper(layout, layout.tooth_count, pitches * layout.pitch / steps, z, tips)
        for z in layout.section_positions(count)
    ]


def _build_cut_part(gear: Component, plan: list[RackShaper], removed: Iterator[shapely.Geometry]) -> CutPart:
    part, layout = gear.part, gear.part.layout
    sections = [extract_section(shaper, list(islice(removed, len(shaper.space_centers)))) for shaper in plan]
    every_tooth = replace(layout, teeth_per_repeat=layout.tooth_count, repeat_count=1)
    bands = replace(part.member.blank, layout=every_tooth).bands(fit_spline_pieces(sections, _pole_row_count(layout)))

    def deviation(points: Array, tooth: Array, z: float) -> Array:
        analytic = OutlineDistance(section_at(part.unmodified_bands[::-1], z), layout.tolerance / 4, part.module)
        gap = np.abs(analytic.gaps(points, part.module))
        if not part.teeth.root_relief:
            return gap
        # Its roots follow the mate's tips and not the rack's, so only what is above the pitch curve is compared.
        return gap * (layout.centrode.project(points, layout.tooth_center_s(tooth) + layout.trace.advance(z), 8)[1] > 0)

    raw, fitted = np.zeros((2, layout.tooth_count + 1))  # by the tooth's number; 0 is the back
    for section in sections:
        tooth, _ = ragged_indices(np.array([len(points) for points in section.teeth]))
        np.maximum.at(raw, tooth + 1, deviation(np.concatenate(section.teeth), tooth + 1, section.shaper.z))
    for z in layout.section_positions(2 * len(plan) - 1):
        contour = section_at(bands[::-1], z)
        piece, t = contour.parameter_grid(6 * contour.span_counts + 6)
        np.maximum.at(fitted, contour.tooth[piece], deviation(contour.at(piece, t), contour.tooth[piece], z))
    middle = min(sections, key=lambda section: abs(section.shaper.z))
    degrees = np.max(
        [[[side.undercut_degree for side in sides] for sides in section.sides] for section in sections], axis=0
    )
    return CutPart(
        part, part.with_bands(bands), gear.color_index, middle, raw[1:], fitted[1:], degrees[:, :: layout.drive_side]
    )
