"""Cut the gears of a machine with the simulated rack, and measure how far they deviate from the analytic gears."""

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
from .refit import fit_patches

STEPS_PER_PITCH = 28  # the default number of rack positions in each pitch, which a large or sharp cutter exceeds
_MIN_STEPS_PER_PITCH = 2


@dataclass(frozen=True)
class CutPart:
    """One gear as the simulated rack left it, compared with the analytic gear."""

    analytic: Part
    fitted: Part  # the same part, with smooth teeth that were fitted to the cut
    color_index: int  # the index of the gear's colour
    section: CutSection  # the section that is nearest to mid-face
    cut_deviation: Array  # for each tooth, the largest distance from the raw cut to the analytic gear, in mm
    fitted_deviation: Array  # for each tooth, the largest distance from the fitted gear to the analytic gear, in mm
    undercut_degree: Array  # the largest in any section, with the axes (tooth, [drive flank, coast flank])

    @property
    def deviation(self) -> float:
        """The largest deviation of any tooth, raw or fitted, in mm."""
        return float(max(self.cut_deviation.max(), self.fitted_deviation.max()))


def unreachable_gear_findings(mechanism: Mechanism) -> list[Finding]:
    """Return a finding for each gear that a rack cannot cut, such as a ring or a gear with a concave pitch curve."""
    findings = []
    for number, placement in enumerate(mechanism.placements, 1):
        layout = placement.member.layout
        reason = placement.member.blank.rack_cutter_obstacle
        if reason:
            reason = f", {reason}"
        elif concave_range := layout.centrode.deepest_concavity(layout.tolerance / 20):
            start, end = np.degrees(
                mechanism.stages[placement.stage].meshes[0].rolling_law.angle(np.array(concave_range))
            )
            reason = (
                f" where its pitch curve is concave, for example from phi = {start:.0f}° to {end:.0f}° of the driver, "
                "because it would cut the neighbouring teeth away"
            )
        if reason:
            facts = {"name": placement.name, "reason": reason}
            findings.append(Finding("rack-cannot-reach", facts, stage=placement.stage + 1, gear=number))
    return findings


def require_reachable_gear(mechanism: Mechanism) -> None:
    """Raise DesignError if a rack can cut none of the mechanism's gears."""
    if len(findings := unreachable_gear_findings(mechanism)) == len(mechanism.placements):
        raise DesignError(str(findings[-1]), code="cannot-be-cut")


def cut_machine(
    machine: Machine, steps: int | None, *, solid: bool, progress: ProgressCallback | None
) -> dict[str, CutPart]:
    """Cut every gear that a rack can reach, and return the results by the gears' names.

    `steps` is the number of rack positions round each plane's first driver, or None for the default. With `solid`, the
    slots are cut by the CAD kernel's Booleans, in worker processes. Otherwise they are cut as plane polygons.
    """
    unreachable = {finding.gear for finding in unreachable_gear_findings(machine.mechanism)}
    # A part that is used several times is cut only once, as the first gear that has it.
    gear_by_part = {gear.part: gear for gear in reversed(machine.components) if gear.number not in unreachable}
    shapers_by_gear = {
        gear: section_shapers(part, machine.stages[gear.stage].solved, steps) for part, gear in gear_by_part.items()
    }
    slots = [
        shaper.slot(center)
        for shapers in shapers_by_gear.values()
        for shaper in shapers
        for center in shaper.space_centers
    ]
    removed_regions = iter(
        parallel_map(backends.cut_slot_3d if solid else backends.cut_slot_2d, slots, progress, use_processes=solid)
    )
    cuts = {gear.part: _build_cut_part(gear, shapers, removed_regions) for gear, shapers in shapers_by_gear.items()}
    return {gear.name: cuts[gear.part] for gear in machine.components if gear.part in cuts}


def _pole_row_count(layout: Layout) -> int:
    """Return the number of rows of poles across the face of a fitted patch. It grows with the overlap ratio."""
    return 1 if layout.is_prism else DEGREE + 1 + int(2 * layout.trace.overlap_length(layout.width) / layout.pitch)


def section_shapers(part: Part, stage: SolvedStage, steps: int | None) -> list[RackShaper]:
    """Return a shaper for each transverse section in which a part is to be cut. A prism needs only one.

    `steps` is the number of rack positions round the first driver in the stage's plane, or None for the default.
    """
    layout = part.layout
    rack = part.layout.rack
    driver_teeth = stage.tooling.stage.driver_teeth
    min_steps = _MIN_STEPS_PER_PITCH * driver_teeth
    module = rack.module
    if steps is None:
        # The scallops grow with the module and with a sharper tip, and shrink with the square of the step. Their depth
        # is estimated relative to that for a module of 4 mm and a tip radius of 0.3 modules.
        scallop = module / 4 * (1 if rack.has_whole_arches else 0.3 * module / max(rack.tip_radius, 0.02 * module))
        steps = driver_teeth * math.ceil(STEPS_PER_PITCH * math.sqrt(max(scallop - 1e-9, 1)))
    if not isinstance(steps, int) or not min_steps <= steps <= limits.MAX_CUT_STEPS:
        raise InputError(
            "this number of rack positions round the driver is not allowed; "
            f"use a whole number from {min_steps} to {limits.MAX_CUT_STEPS}",
            key="steps",
            value=steps,
        )
    # A rack of whole arches cuts the tips as well, so its blank is a little oversize.
    tip_heights = np.full(layout.tooth_count, rack.addendum + (0.02 * module if rack.has_whole_arches else 0.0))
    if (part.teeth.root_relief or not layout.is_prism) and not rack.has_whole_arches:
        # The blank is turned down where a tooth would be pointed on part of the face, or must clear a concave mate.
        tip_heights = layout.tile_to_all_teeth(part.teeth.tips.height[REAL_TEETH])
    # The number of sections is odd, and is larger than the number of rows of poles that are fitted to them.
    section_count = 1 if layout.is_prism else _pole_row_count(layout) // 2 * 2 + 3
    return [
        RackShaper(layout, layout.tooth_count, driver_teeth * layout.pitch / steps, z, tip_heights)
        for z in layout.section_positions(section_count)
    ]


def _build_cut_part(gear: Component, shapers: list[RackShaper], removed_regions: Iterator[shapely.Geometry]) -> CutPart:
    """Assemble a gear from its cut slots, fit smooth teeth to it, and measure both against the analytic gear.

    One region is taken from `removed_regions` for each slot of each shaper, in order.
    """
    part, layout = gear.part, gear.part.layout
    sections = [extract_section(shaper, list(islice(removed_regions, len(shaper.space_centers)))) for shaper in shapers]
    # Every tooth was cut separately, so the fitted gear is not made of repeats.
    unrepeated_layout = replace(layout, teeth_per_repeat=layout.tooth_count, repeat_count=1)
    bands = replace(part.member.blank, layout=unrepeated_layout).bands(fit_patches(sections, _pole_row_count(layout)))

    def deviation(points: Array, tooth_numbers: Array, z: float) -> Array:
        """Return each point's distance in mm from the analytic section at `z`, without its flank modifications."""
        analytic = OutlineDistance(section_at(part.unmodified_bands[::-1], z), layout.tolerance / 4, part.module)
        distances = np.abs(analytic.gaps(points, part.module))
        if not part.teeth.root_relief:
            return distances
        # Relieved roots follow the mate's tips and not the rack's, so only points above the pitch curve are compared.
        s_guess = layout.tooth_center_s(tooth_numbers) + layout.trace.advance(z)
        _, heights = layout.centrode.project(points, s_guess, 8)
        return distances * (heights > 0)

    # These are indexed by the tooth's number. The index 0 collects the edges that have no teeth.
    cut_deviation, fitted_deviation = np.zeros((2, layout.tooth_count + 1))
    for section in sections:
        tooth_index, _ = ragged_indices(np.array([len(points) for points in section.teeth]))
        np.maximum.at(
            cut_deviation, tooth_index + 1, deviation(np.concatenate(section.teeth), tooth_index + 1, section.shaper.z)
        )
    # The fitted gear is measured in the sections that were cut, and also halfway between them.
    for z in layout.section_positions(2 * len(shapers) - 1):
        contour = section_at(bands[::-1], z)
        piece, t = contour.parameter_grid(6 * contour.span_counts + 6)
        np.maximum.at(fitted_deviation, contour.tooth[piece], deviation(contour.at(piece, t), contour.tooth[piece], z))
    middle_section = min(sections, key=lambda section: abs(section.shaper.z))
    undercut_degrees = np.max(
        [[[side.undercut_degree for side in sides] for sides in section.sides] for section in sections], axis=0
    )
    return CutPart(
        part,
        part.with_bands(bands),
        gear.color_index,
        middle_section,
        cut_deviation[1:],
        fitted_deviation[1:],
        undercut_degrees[:, :: layout.drive_side],  # the drive flank comes first
    )
