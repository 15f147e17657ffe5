"""The Boolean simulation, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..body.prisms import Profile
from ..export.flat import Loop
from ..export.tables import columns_csv
from ..model.gear import FLANKS
from ..model.pair import Pair
from ..model.train import Train
from ..names import safe_name
from ..parallel import Progress, meanwhile
from ..report.data import report
from ..simulation.cut import CutGear, cut_train
from .shared import deliver, train_of

if TYPE_CHECKING:
    import cadquery as cq

    from ..cad.parts import NamedSolid

_COARSE = 0.01  # mm of deviation, beyond which a cut is only a picture


@dataclass(frozen=True)
class Simulation:
    """`gears` holds each gear's `CutGear`, by name."""

    train: Train
    gears: dict[str, CutGear]

    def report(self) -> dict[str, Any]:
        """What `ncg cut --json` prints. Its mesh figures are those of the analytic pair."""
        data, cuts = report(self.train), list(self.gears.values())
        for k, entry in enumerate(data["stages"]):
            both, shaper = cuts[2 * k : 2 * k + 2], cuts[2 * k]._section.shaper
            entry["steps"] = round(shaper.layout.curve.period / shaper.step)
            entry["deviation"] = [cut.deviation for cut in both]
            entry["tooth_deviation"] = [np.maximum(cut.cut_deviation, cut.fitted_deviation).tolist() for cut in both]
            if (worst := max(entry["deviation"])) > _COARSE:
                data["warnings"].insert(
                    0,
                    f"stage {k + 1}: the cut is up to {worst:.3g} mm from the true gear; "
                    "use more --steps, and machine from `ncg build`",
                )
        return data

    def assembly(self) -> "cq.Assembly":
        """The smooth solids of the cut, in mesh."""
        from ..cad.wrap import assembly_of

        return assembly_of(self._parts(), self.train.name)

    def show(self, port: int | None = None) -> None:
        """Send the first gear to OCP CAD Viewer, with the rack rolling round it."""
        from ..cad.viewer import connected, cut_scene, send

        with connected(port) as viewer:
            send(viewer, *cut_scene(self.gears["gear1"]))

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write assembly.step, the drawings, pictures and tables, and return the report."""
        # Loading the plotting library takes as long as loading the kernel, so they go side by side.
        with meanwhile(self._pictures) as pictures:
            from ..cad.step import step

            files = {"assembly.step": step(self._parts(), safe_name(self.train.name, self.gears))}
            for name, cut in self.gears.items():
                files |= {f"{name}-cut.dxf": _drawing(cut), f"{name}-cut.csv": _table(cut)}
            files |= pictures()
        return deliver(Path(folder), files, self.report())

    def _pictures(self) -> dict[str, bytes]:
        from ..report.cut_pictures import cut_gif, family_png, undercut_figure
        from ..report.plots import as_png

        files = {f"{name}-rack.png": family_png(cut, k) for k, (name, cut) in enumerate(self.gears.items())}
        return files | {
            "gear1-cut.gif": cut_gif(self.gears["gear1"], 0),
            "undercut.png": as_png(undercut_figure(self.gears)),
        }

    def _parts(self) -> list["NamedSolid"]:
        from ..cad.parts import parts
        from ..cad.solids import gear_solid

        return parts(
            self.train,
            None,
            solids={name: gear_solid(cut._bands, cut.gear._features) for name, cut in self.gears.items()},
        )


def cut(
    gears: Pair | Train, steps: int | None = None, solid: bool = False, progress: Progress | None = None
) -> Simulation:
    """Cut every gear with a rolling rack.

    steps: rack positions round each driver; default 28 a pitch, and more for large or sharp cutters.
    solid: use CadQuery Booleans, not plane polygons. progress: called with (done, total).
    """
    train = train_of(gears)
    return Simulation(train, cut_train(train, steps, solid, progress))


def _drawing(cut: CutGear) -> bytes:
    """The raw cut, the curve through its profile-forming points, and the slots' numbers."""
    from ..export.dxf import dxf

    section, placed = cut._section, cut.gear._placed
    layout = section.shaper.layout
    kept = np.concatenate(
        [
            run
            for (a, b), tip in zip(section.sides, section.tips, strict=True)
            for run in (a.points[::-1], tip[1:-1], b.points[:-1])
        ]
    )
    loops = [
        Loop("OUTLINE", Profile.polygon(placed(section.outline))),
        Loop("PROFILE", Profile.polygon(placed(kept)), layout.endless),
    ]
    places = layout.curve.parallel(
        section.shaper.spaces + section.shaper.advance, -layout.rack.dedendum - layout.rack.module
    )
    return dxf(loops, {str(number): place for number, place in enumerate(placed(places), 1)}, 0.6 * layout.rack.module)


def _table(cut: CutGear) -> bytes:
    columns = {
        "tooth": np.arange(1, cut.gear.teeth + 1),
        "cut_deviation": cut.cut_deviation,
        "fitted_deviation": cut.fitted_deviation,
    }
    for side, flank in enumerate(FLANKS):
        columns |= {
            f"{flank}_undercut_degree": cut.undercut_degree[:, side],
            f"{flank}_undercut_depth": cut.gear._undercut_depths[:, side],
        }
    return columns_csv(columns)
