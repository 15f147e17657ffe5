"""`ncg.cut`: the gears cut a second time, by Boolean subtraction of a rolling rack."""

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
    """One gear as the simulated rack left it, compared with the analytic gear.

    gear: the analytic gear.
    cut_deviation: for each tooth, the largest distance in mm from the raw cut to the analytic gear.
    fitted_deviation: for each tooth, the largest distance in mm from the smooth solid that was fitted to the cut.
    undercut_degree: an array with the axes (tooth, [drive flank, coast flank]). It compares the angle by which the cut
        polygon turns where the flank meets the root with the angle just before, and is about 1 without undercut.
    deviation: the largest of all these deviations, in mm.
    """

    gear: Gear
    cut_deviation: Array
    fitted_deviation: Array
    undercut_degree: Array
    deviation: float


@dataclass(frozen=True)
class Simulation:
    """The result of `cut`.

    train: the train that was cut. A single pair becomes a train of one stage.
    """

    train: Train
    _cuts: dict[str, CutPart]

    @property
    def gears(self) -> dict[str, CutGear]:
        """The cut gears by their names, such as "gear1". A gear that a rack cannot reach is left out."""
        return {
            name: CutGear(
                self.train.gears[name], cut.cut_deviation, cut.fitted_deviation, cut.undercut_degree, cut.deviation
            )
            for name, cut in self._cuts.items()
        }

    def report(self) -> dict[str, Any]:
        """Return the dictionary that `ncg cut --json` prints. Its mesh check is that of the analytic gears."""
        rated = rated_load(train_job(self.train))
        return rated.add_to_report(cut_report(train_job(self.train).machine, self._cuts, rated.findings))

    def assembly(self) -> "cq.Assembly":
        """Return a CadQuery assembly of the smooth solids that were fitted to the cut, placed in mesh."""
        from ncg_cad.cad.cadquery_objects import assembly_from_parts

        return assembly_from_parts(cut_solids(train_job(self.train).checked_machine, self._cuts), self.train.name)

    def show(self, port: int | None = None) -> None:
        """Show the first gear in OCP CAD Viewer, with the rack rolling round it. `port` chooses a viewer."""
        from ncg_cad.analysis.simulation.scene import cut_scene
        from ncg_cad.cad.viewer import send_scene, viewer_connection

        with viewer_connection(port) as viewer:
            send_scene(viewer, cut_scene(next(iter(self._cuts.values()))))

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write assembly.step, the drawings, the pictures and the tables into a folder, and return the report."""
        return write_with_report(
            Path(folder), cut_files(train_job(self.train).checked_machine, self._cuts), self.report()
        )


def cut(
    gears: Pair | Train, steps: int | None = None, solid: bool = False, progress: ProgressCallback | None = None
) -> Simulation:
    """Cut every gear that a rolling rack can reach, and return the `Simulation`.

    gears: a pair or a train.
    steps: the number of rack positions round each driver. The default is 28 for each pitch, and more for large or sharp
        cutters.
    solid: subtract solids with CadQuery's Booleans. By default, plane polygons are subtracted, which is much faster.
    progress: a function that is called with the number of jobs that are done, and their total.
    """
    train = as_train(gears)
    require_reachable_gear(train_job(train).mechanism)
    return Simulation(train, cut_machine(train_job(train).checked_machine, steps, solid=solid, progress=progress))
