"""The report and files of the Boolean simulation."""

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

_COARSE_DEVIATION = 0.01  # mm of deviation, beyond which a cut is only a picture
Cuts = Mapping[str, CutPart]


def cut_report(machine: Machine, cuts: Cuts, more: Sequence[Finding]) -> dict[str, Any]:
    data = machine_report(machine, [*more, *_cut_findings(machine, cuts)])
    for entry, stage in zip(data["stages"], machine.stages, strict=True):
        both = [cuts.get(gear.name) for gear in stage.gears]
        every = _stage_cuts(stage, cuts)
        entry["steps"] = (
            round(stage.solved.tooling.driver_curve.length / every[0].section.shaper.roll_step) if every else None
        )
        entry["deviation"] = [cut and cut.deviation for cut in both]
        entry["tooth_deviation"] = [
            cut and np.maximum(cut.cut_deviation, cut.fitted_deviation).tolist() for cut in both
        ]
    for entry in data["gears"]:
        entry["deviation"] = cuts[entry["name"]].deviation if entry["name"] in cuts else None
    return data


def _cut_findings(machine: Machine, cuts: Cuts) -> Iterator[Finding]:
    for number, stage in enumerate(machine.stages, 1):
        if (worst := max((cut.deviation for cut in _stage_cuts(stage, cuts)), default=0)) > _COARSE_DEVIATION:
            yield Finding("coarse-cut", {"deviation": worst}, stage=number)
    yield from unreachable_gear_findings(machine.mechanism)
    if corrected := [name for name, cut in _distinct_cuts(cuts).items() if cut.analytic.layout.modifications]:
        yield Finding.from_facts("cut-uncorrected", names=", ".join(corrected))
    if relieved := [name for name, cut in _distinct_cuts(cuts).items() if cut.analytic.teeth.root_relief]:
        yield Finding.from_facts("cut-above-pitch", names=", ".join(relieved))


def _stage_cuts(stage: CheckedStage, cuts: Cuts) -> list[CutPart]:
    return [cuts[gear.name] for mesh in stage.meshes for gear in mesh.gears if gear.name in cuts]


def _distinct_cuts(cuts: Cuts) -> Cuts:
    """The cuts less those that repeat an earlier one, as planets do."""
    first = {cut.analytic: name for name, cut in reversed(list(cuts.items()))}
    return {name: cut for name, cut in cuts.items() if name in first.values()}


def cut_solids(machine: Machine, cuts: Cuts) -> list[PlacedShape]:
    made = {cut.analytic: Blueprint(cut.fitted.bands, cut.analytic.features) for cut in _distinct_cuts(cuts).values()}
    others = {name: made[cut.analytic] for name, cut in cuts.items()}
    return placed_parts(machine, machine.chain.input_angle(None), shafts=False, replacements=others)


def cut_files(machine: Machine, cuts: Cuts) -> dict[str, bytes]:
    # Loading the plotting library takes as long as loading the kernel, so they go side by side.
    pictures: Callable[[], dict[str, bytes]] = partial(_picture_files, _distinct_cuts(cuts))
    with ExitStack() as stack:
        if can_fork():
            pictures = stack.enter_context(Worker(pictures)).submit()
        from ncg_cad.cad.step import step_bytes

        solids = cut_solids(machine, cuts)
        files = {
            "assembly.step": step_bytes(solids, safe_file_name(machine.options.name, [solid.name for solid in solids]))
        }
        for name, cut in _distinct_cuts(cuts).items():
            files |= {f"{name}-cut.dxf": _cut_dxf(cut), f"{name}-cut.csv": _cut_csv(cut)}
        return files | pictures()


def _picture_files(cuts: Cuts) -> dict[str, bytes]:
    from ncg_cad.output.report.cut_pictures import cut_gif, rack_positions_png, undercut_figure
    from ncg_cad.output.report.plots import as_png

    files = {f"{name}-rack.png": rack_positions_png(cut) for name, cut in cuts.items()}
    first = next(iter(cuts))
    return files | {f"{first}-cut.gif": cut_gif(cuts[first]), "undercut.png": as_png(undercut_figure(cuts))}


def _cut_dxf(cut: CutPart) -> bytes:
    """The raw cut, the curve through its profile-forming points, and the slots' numbers."""
    from ncg_cad.output.formats.dxf import dxf_bytes

    section, layout = cut.section, cut.analytic.layout
    kept = [
        run
        for (first, second), tip in zip(section.sides, section.tips, strict=True)
        for run in (first.points[::-1], tip[1:-1], second.points[:-1])
    ]
    loops = [
        LayerLoop("OUTLINE", ArcProfile.polygon(section.outline)),
        LayerLoop("PROFILE", ArcProfile.polygon(np.concatenate(kept)), closed=layout.is_closed),
    ]
    module = layout.rack.module
    places = layout.centrode.offset_points(
        section.shaper.space_centers + section.shaper.trace_advance, -layout.rack.dedendum - module
    )
    return dxf_bytes(loops, {str(number): place for number, place in enumerate(places, 1)}, 0.6 * module)


def _cut_csv(cut: CutPart) -> bytes:
    columns = {
        "tooth": np.arange(1, cut.analytic.layout.tooth_count + 1),
        "cut_deviation": cut.cut_deviation,
        "fitted_deviation": cut.fitted_deviation,
    }
    for side, flank in enumerate(FLANK_NAMES):
        columns |= {
            f"{flank}_undercut_degree": cut.undercut_degree[:, side],
            f"{flank}_undercut_depth": undercut_depths(cut.analytic.teeth)[:, side],
        }
    return columns_csv(columns)
