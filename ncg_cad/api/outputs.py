"""The reports, assemblies and files that both a pair and a train can give.

The layers below are imported on first use, so that describing and checking gears never loads the CAD kernel.
"""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.argument_types import Measure
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, ArrayOrFloat
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.description.train import Stand, validate_stand
from ncg_cad.mechanism.machine.assembly import placed_parts
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.plates import carrier_plates
from ncg_cad.spec import validate_length

from .jobs import TrainFacade, warn_of_findings

if TYPE_CHECKING:
    import cadquery as cq
    from numpy.typing import ArrayLike

    from ncg_cad.analysis.strength.forces.shaft_loads import ShaftLoad
    from ncg_cad.mechanism.machine.clearance import Clearance


class OutputMixin(TrainFacade):
    """The methods that `Pair` and `Train` share. An `angle` is that of the input shaft, in degrees."""

    @property
    def advice(self) -> list[dict[str, Any]]:
        """The changes that were tried and that cure a loss of contact. It is empty if the teeth keep contact.

        Each entry has "set", a list of arguments for `--set`, and "effect", which says what the change achieved.
        """
        return [advice.entry() for advice in self._train_job.machine.advice]

    def poses(self, angle: ArrayOrFloat) -> dict[str, Array]:
        """Return the position of every part at one input angle, or at an array of them, in degrees.

        The result has an array for each part's name. Its four rows are the x, y and z of the origin of the part's own
        frame, in mm, and the part's anticlockwise rotation in degrees.
        """
        poses = {}
        for placement in (*self._train_job.mechanism.placements, *carrier_plates(self._train_job.mechanism)):
            rotation, origin = placement.pose(np.radians(angle))
            poses[placement.name] = np.array(
                np.broadcast_arrays(origin.real, origin.imag, placement.z, np.degrees(rotation))
            )
        return poses

    def assembly(self, angle: float | None = None, shafts: bool = False, stand: Stand | None = None) -> "cq.Assembly":
        """Return a CadQuery assembly of the named and coloured gears in mesh, with any carrier.

        angle: the input angle in degrees. The default is 0, or the nearest angle that sectors or a rack allow.
        shafts: add a plain shaft through each bore.
        stand: "print" or "sheet", for the whole kit that is made in that way, with its bought parts.
        """
        from ncg_cad.cad.cadquery_objects import assembly_from_parts

        machine = self._checked_machine()
        phi = machine.chain.input_angle(angle)
        stand = validate_stand(stand, shafts)
        parts = self._train_job.kits.kit(stand).placed_shapes(phi) if stand else placed_parts(machine, phi, shafts)
        return assembly_from_parts(parts, machine.options.name)

    def locations(self, angle: float | None = None) -> "dict[str, cq.Location]":
        """Return the location of every part by its name, as `assembly(angle)` places it.

        A shape that is modelled in a gear's own frame moves with that gear if it is given the gear's location.
        """
        from ncg_cad.cad.surroundings import part_locations

        return dict(part_locations(self._checked_machine(), angle))

    def envelope(self, clearance: Measure = 0) -> "cq.Solid | cq.Compound":
        """Return one shape that holds all that the parts sweep in a cycle, grown by `clearance` mm in every direction.

        Cut it from a block to make a housing's cavity. It holds no shafts, and has no holes for the bores.
        """
        from ncg_cad.cad.surroundings import envelope_shape

        return envelope_shape(self._checked_machine(), validate_length("clearance", clearance))

    def clearance(self, shape: "cq.Shape | cq.Workplane | cq.Assembly") -> "Clearance":
        """Return the least distance from any part to a fixed shape over the cycle, with its angle and its part.

        The distance is right to 0.01 mm, and is 0 if they clash. The shape stands in the frame of `assembly`.
        """
        from ncg_cad.cad.surroundings import clearance_to

        return clearance_to(self._checked_machine(), shape)

    def shaft_loads(self, angles: "ArrayLike | None" = None, load: Load | None = None) -> "dict[str, ShaftLoad]":
        """Return a `ShaftLoad` for each shaft by its name, and for a rack, a fixed ring or a planet by the gear's name.

        angles: the input angles in degrees. By default they cover the cycle, with every peak of the load.
        load: the load to apply. The default is the train's own.
        """
        from .shaft_loads import loads_on_shafts

        return loads_on_shafts(self._checked_machine(), angles, load or self._train_job.options.load)

    def report(self) -> dict[str, Any]:
        """Return the dictionary that `ncg check --json` prints. docs/report.md lists its keys and units."""
        return self._report_with_findings([])

    def summary(self) -> str:
        """Return the text that `ncg check` prints."""
        from ncg_cad.output.report.summary import summary

        return summary(self.report())

    def export(
        self,
        folder: str | Path,
        formats: Iterable[str] = ("step", "stl", "dxf"),
        *,
        angle: float | None = None,
        chord: float = limits.DEFAULT_CHORD_ERROR,
        shafts: bool = False,
        kerf: float | None = None,
        stand: Stand | None = None,
    ) -> dict[str, Any]:
        """Write the files of `ncg build` into a folder, and return the report. Either all are written or none.

        formats: any of "step", "stl", "dxf", "sheet", "3mf", "svg", "csv", "glb", "pdf", "cmm" and "pitch".
        angle: the input angle at which the assembly stands, in degrees.
        chord: the largest distance of a triangle mesh from its solid, in mm.
        shafts: add a plain shaft through each bore of the assembly.
        kerf: the width of the cut that flat files allow for, in mm, in place of that of the train's `Sheet`.
        stand: "print" or "sheet", to make that kit whatever the design says, and to show it in the STEP and the GLB.
        """
        from ncg_cad.output.commands.build import BuildRequest, build

        request = BuildRequest.from_arguments(
            self._train_job.mechanism, formats, angle=angle, chord=chord, shafts=shafts, kerf=kerf, stand=stand
        )
        machine = self._checked_machine()
        make_report = partial(self._report_with_findings, stands=request.stands, has_drawings="pdf" in request.formats)
        return build(machine, request, Path(folder), lambda stand: self._train_job.kits.kit(stand), make_report)

    def show(
        self,
        port: int | None = None,
        animate: bool = True,
        *,
        fixed: "cq.Shape | cq.Workplane | cq.Assembly | None" = None,
        attached: "Mapping[str, cq.Shape | cq.Workplane | cq.Assembly] | None" = None,
        stand: Stand | None = None,
    ) -> None:
        """Show the assembly in OCP CAD Viewer, in motion unless `animate` is False. `port` chooses a viewer.

        fixed: your own parts that stand still, such as a housing. An assembly keeps its colours.
        attached: your own parts that move, by the name of the part that carries each. They are in that part's frame.
        stand: "print" or "sheet", to show the whole kit that is made in that way.
        """
        from ncg_cad.cad.viewer import show

        stand = validate_stand(stand)
        kit = self._train_job.kits.kit(stand) if stand else None
        show(self._train_job.checked_machine, port, animate, fixed, attached, kit)

    def _repr_svg_(self) -> str:
        from ncg_cad.output.formats.svg import train_svg

        return train_svg(self._checked_machine())

    def _report_with_findings(
        self, extra_findings: list[Finding], stands: Iterable[Stand] | None = None, has_drawings: bool = False
    ) -> dict[str, Any]:
        """Return the report, with further findings that a command has made and with advice on them.

        `stands` and `has_drawings` say what is being made, as for `AdvisedTrain.making_findings`.
        """
        from ncg_cad.output.report.data import machine_report

        extra_findings = [
            self._train_job.advise_finding(finding) if finding.remedies else finding for finding in extra_findings
        ]
        machine = self._train_job.machine  # Its advice has the first call on the budget.
        extra_findings = [*self._train_job.making_findings(stands, has_drawings), *extra_findings]
        if self._train_job.options.load is None:
            return machine_report(machine, extra_findings)
        from .load_rating import rated_load

        rated = rated_load(self._train_job)
        return rated.add_to_report(machine_report(machine, [*rated.findings, *extra_findings]))

    def _checked_machine(self) -> Machine:
        """Return the finished machine, after warning of any grave finding that has not been reported yet."""
        machine = self._train_job.checked_machine
        warn_of_findings(stage.plane for stage in self._train_job.stages)
        return machine
