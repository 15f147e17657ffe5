"""The output of `ncg cut`, which makes the gears by Boolean subtraction of a rack: its report and its files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ncg_cad.analysis.simulation.cut import CutPart, unreachable_gear_findings
from ncg_cad.base.file_names import safe_file_name
from ncg_cad.base.findings import Finding
from ncg_cad.base.processes import Worker, can_fork
from ncg_cad.mechanism.machine.assembly import placed_parts
from ncg_cad.mechanism.machine.machine import CheckedStage, Machine
from ncg_cad.mechanism.machine.part import FLANK_NAMES, undercut_depths
from ncg_cad.output.formats.section_loops import LayerLoop
from ncg_cad.output.formats.tables import columns_csv
from ncg_cad.output.report.data import machine_report
from ncg_cad.parts.body.blueprint import Blueprint, PlacedShape
from ncg_cad.parts.body.prisms import ArcProfile

_COARSE_DEVIATION = 0.01  # mm; a cut that deviates by more from the analytic gear is good only as a picture
Cuts = Mapping[str, CutPart]  # the simulated cuts by gear name; a gear that a rack cannot reach has none


def cut_report(machine: Machine, cuts: Cuts, extra_findings: Sequence[Finding]) -> dict[str, Any]:
    """Return the machine's report, with the number of rack positions and each cut's deviation in mm added.

    The deviation is measured from the analytic gear. It is None for a gear that was not cut.
    """
    report = machine_report(machine, [*extra_findings, *_cut_findings(machine, cuts)])
    for entry, stage in zip(report["stages"], machine.stages, strict=True):
        driver_and_mate = [cuts.get(gear.name) for gear in stage.gears]
        stage_cuts = _stage_cuts(stage, cuts)
        entry["steps"] = (
            round(stage.solved.tooling.driver_curve.length / stage_cuts[0].section.shaper.roll_step)
            if stage_cuts
            else None
        )
        entry["deviation"] = [cut and cut.deviation for cut in driver_and_mate]
        entry["tooth_deviation"] = [
            cut and np.maximum(cut.cut_deviation, cut.fitted_deviation).tolist() for cut in driver_and_mate
        ]
    for entry in report["gears"]:
        entry["deviation"] = cuts[entry["name"]].deviation if entry["name"] in cuts else None
    return report


def _cut_findings(machine: Machine, cuts: Cuts) -> Iterator[Finding]:
    """Yield the warnings about cuts that are coarse, gears that were not cut, and features that a cut leaves out."""
    for number, stage in enumerate(machine.stages, 1):
        if (deviation := max((cut.deviation for cut in _stage_cuts(stage, cuts)), default=0)) > _COARSE_DEVIATION:
            yield Finding("coarse-cut", {"deviation": deviation}, stage=number)
    yield from unreachable_gear_findings(machine.mechanism)
    if modified_gears := [name for name, cut in _distinct_cuts(cuts).items() if cut.analytic.layout.modifications]:
        yield Finding.from_facts("cut-uncorrected", names=", ".join(modified_gears))
    if relieved_gears := [name for name, cut in _distinct_cuts(cuts).items() if cut.analytic.teeth.root_relief]:
        yield Finding.from_facts("cut-above-pitch", names=", ".join(relieved_gears))


def _stage_cuts(stage: CheckedStage, cuts: Cuts) -> list[CutPart]:
    """Return the cuts of the gears in all of a stage's meshes, including a planet's."""
    return [cuts[gear.name] for mesh in stage.meshes for gear in mesh.gears if gear.name in cuts]


def _distinct_cuts(cuts: Cuts) -> Cuts:
    """Return the cuts without those that repeat an earlier gear's, as those of further planets do."""
    first_name_by_part = {cut.analytic: name for name, cut in reversed(list(cuts.items()))}
    return {name: cut for name, cut in cuts.items() if name in first_name_by_part.values()}


def cut_solids(machine: Machine, cuts: Cuts) -> list[PlacedShape]:
    """Return the parts of the assembly, in which each gear that was cut has the teeth that were fitted to its cut."""
    blueprint_by_part = {
        cut.analytic: Blueprint(cut.fitted.bands, cut.analytic.features) for cut in _distinct_cuts(cuts).values()
    }
    replacements = {name: blueprint_by_part[cut.analytic] for name, cut in cuts.items()}
    return placed_parts(machine, machine.chain.input_angle(None), shafts=False, replacements=replacements)


def cut_files(machine: Machine, cuts: Cuts) -> dict[str, bytes]:
    """Return the STEP assembly, each distinct cut's DXF file and CSV table, and the pictures, by file name."""
    # The plotting library takes as long to load as the CAD kernel does, so a worker draws the pictures meanwhile.
    get_pictures: Callable[[], dict[str, bytes]] = partial(_picture_files, _distinct_cuts(cuts))
    with ExitStack() as stack:
        if can_fork():
            get_pictures = stack.enter_context(Worker(get_pictures)).submit()
        from ncg_cad.cad.step import step_bytes

        solids = cut_solids(machine, cuts)
        files = {
            "assembly.step": step_bytes(solids, safe_file_name(machine.options.name, [solid.name for solid in solids]))
        }
        for name, cut in _distinct_cuts(cuts).items():
            files |= {f"{name}-cut.dxf": _cut_dxf(cut), f"{name}-cut.csv": _cut_csv(cut)}
        return files | get_pictures()


def _picture_files(cuts: Cuts) -> dict[str, bytes]:
    """Return a picture of the rack's positions for each cut, an animation of the first cut, and a plot of undercut."""
    from ncg_cad.output.report.cut_pictures import cut_gif, rack_positions_png, undercut_figure
    from ncg_cad.output.report.plots import as_png

    files = {f"{name}-rack.png": rack_positions_png(cut) for name, cut in cuts.items()}
    first_name = next(iter(cuts))
    return files | {f"{first_name}-cut.gif": cut_gif(cuts[first_name]), "undercut.png": as_png(undercut_figure(cuts))}


def _cut_dxf(cut: CutPart) -> bytes:
    """Return a DXF file of the raw cut, the polygon through its profile-forming points, and the spaces' numbers."""
    from ncg_cad.output.formats.dxf import dxf_bytes

    section, layout = cut.section, cut.analytic.layout
    # Both sides of a tooth are stored from the tip downwards, so the first is reversed.
    profile_runs = [
        run
        for (first_side, second_side), tip in zip(section.sides, section.tips, strict=True)
        for run in (first_side.points[::-1], tip[1:-1], second_side.points[:-1])
    ]
    loops = [
        LayerLoop("OUTLINE", ArcProfile.polygon(section.outline)),
        LayerLoop("PROFILE", ArcProfile.polygon(np.concatenate(profile_runs)), closed=layout.is_closed),
    ]
    module = layout.rack.module
    # Each number stands one module below the root of its tooth space.
    label_points = layout.centrode.offset_points(
        section.shaper.space_centers + section.shaper.trace_advance, -layout.rack.dedendum - module
    )
    return dxf_bytes(loops, {str(number): point for number, point in enumerate(label_points, 1)}, 0.6 * module)


def _cut_csv(cut: CutPart) -> bytes:
    """Return a CSV table of each tooth's deviation from the analytic gear, and of the undercut of its two flanks."""
    columns = {
        "tooth": np.arange(1, cut.analytic.layout.tooth_count + 1),
        "cut_deviation": cut.cut_deviation,
        "fitted_deviation": cut.fitted_deviation,
    }
    for k, flank in enumerate(FLANK_NAMES):
        columns |= {
            f"{flank}_undercut_degree": cut.undercut_degree[:, k],
            f"{flank}_undercut_depth": undercut_depths(cut.analytic.teeth)[:, k],
        }
    return columns_csv(columns)
