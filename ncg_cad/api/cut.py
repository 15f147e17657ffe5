"""The Boolean simulation."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ncg_cad.analysis.simulation.cut import CutPart, cut_machine, require_reachable_gear
from ncg_cad.base.numeric import Array
from ncg_cad.base.parallel import ProgressCallback
from ncg_cad.output.commands.cut import cut_files, cut_report, cut_solids
from ncg_cad.output.commands.writing import write_with_report

from .gear import Gear
from .jobs import train_job
from .load_rating import rated_load
from .pair import Pair
from .train import Train, as_train

if TYPE_CHECKING:
    import cadquery as cq


@dataclass(frozen=True)
class CutGear:
    """One gear as the rack left it. Arrays run over its teeth.

    cut_deviation: mm between the raw cut and the analytic gear.
    fitted_deviation: mm between the smooth solid and the analytic gear.
    undercut_degree: (tooth, [drive, coast]), from the polygon's turning angles; about 1 without undercut.
    deviation: the largest of both deviations.
    """

    gear: Gear
    cut_deviation: Array
    fitted_deviation: Array
    undercut_degree: Array
    deviation: float


@dataclass(frozen=True)
class Simulation:
    train: Train
    _cuts: dict[str, CutPart]

    @property
    def gears(self) -> dict[str, CutGear]:
        """The cut gears by name. Any that a rack cannot reach is left out."""
        return {
            name: CutGear(
                self.train.gears[name], cut.cut_deviation, cut.fitted_deviation, cut.undercut_degree, cut.deviation
            )
            for name, cut in self._cuts.items()
        }

    def report(self) -> dict[str, Any]:
        """What `ncg cut --json` prints. Its mesh figures are those of the analytic pair."""
        rated = rated_load(train_job(self.train))
        return rated.add_to_report(cut_report(train_job(self.train).machine, self._cuts, rated.findings))

    def assembly(self) -> "cq.Assembly":
        """The smooth solids of the cut, in mesh."""
        from ncg_cad.cad.cadquery_objects import assembly_from_parts

        return assembly_from_parts(cut_solids(train_job(self.train).checked_machine, self._cuts), self.train.name)

    def show(self, port: int | None = None) -> None:
        """Send the first gear to OCP CAD Viewer, with the rack rolling round it."""
        from ncg_cad.analysis.simulation.scene import cut_scene
        from ncg_cad.cad.viewer import send_scene, viewer_connection

        with viewer_connection(port) as viewer:
            send_scene(viewer, cut_scene(next(iter(self._cuts.values()))))

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write assembly.step, the drawings, pictures and tables, and return the report."""
        return write_with_report(
            Path(folder), cut_files(train_job(self.train).checked_machine, self._cuts), self.report()
        )


def cut(
    gears: Pair | Train, steps: int | None = None, solid: bool = False, progress: ProgressCallback | None = None
) -> Simulation:
    """Cut every gear that a rolling rack can reach.

    steps: rack positions round each driver; default 28 a pitch, and more for large or sharp cutters.
    solid: use CadQuery Booleans, not plane polygons. progress: called with (done, total).
    """
    train = as_train(gears)
    require_reachable_gear(train_job(train).mechanism)
    return Simulation(train, cut_machine(train_job(train).checked_machine, steps, solid=solid, progress=progress))
