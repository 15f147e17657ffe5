"""What a pair and a train have in common.

The layers below are imported on first use, so that describing and checking gears never loads the CAD kernel.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, ArrayOrFloat
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.plates import carrier_plates

from .jobs import TrainFacade, warn_of_findings

if TYPE_CHECKING:
    import cadquery as cq


class OutputMixin(TrainFacade):
    """`angle` is the input shaft's, in degrees."""

    @property
    def advice(self) -> list[dict[str, Any]]:
        """Changes that have been tried and cure a loss of contact: `set`, as for `--set`, and their `effect`."""
        return [way.entry() for way in self._train_job.machine.advice]

    def poses(self, angle: ArrayOrFloat) -> dict[str, Array]:
        """By each part's name: the x, y and z of its frame's origin, and its turn anticlockwise in degrees, as rows."""
        found = {}
        for place in (*self._train_job.mechanism.placements, *carrier_plates(self._train_job.mechanism)):
            turn, shift = place.pose(np.radians(angle))
            found[place.name] = np.array(np.broadcast_arrays(shift.real, shift.imag, place.z, np.degrees(turn)))
        return found

    def assembly(self, angle: float | None = None, shafts: bool = False) -> "cq.Assembly":
        """A CadQuery assembly of named, coloured gears in mesh and any carrier, with the shafts if wanted."""
        from ncg_cad.cad.cadquery_objects import machine_assembly

        return machine_assembly(self._checked_machine(), angle, shafts)

    def report(self) -> dict[str, Any]:
        """What `ncg check --json` prints."""
        return self._report_with_findings([])

    def summary(self) -> str:
        """What `ncg check` prints."""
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
    ) -> dict[str, Any]:
        """Write what `ncg build` writes, all or nothing, and return the report. `kerf` overrides the sheet's."""
        from ncg_cad.output.commands.build import BuildRequest, build

        order = BuildRequest.from_arguments(
            self._train_job.mechanism, formats, angle=angle, chord=chord, shafts=shafts, kerf=kerf
        )
        return build(self._checked_machine(), order, Path(folder), self._report_with_findings)

    def show(self, port: int | None = None, animate: bool = True) -> None:
        """Send the moving assembly to OCP CAD Viewer."""
        from ncg_cad.cad.viewer import show

        show(self._train_job.checked_machine, port, animate)

    def _repr_svg_(self) -> str:
        from ncg_cad.output.formats.svg import train_svg

        return train_svg(self._checked_machine())

    def _report_with_findings(self, more: list[Finding]) -> dict[str, Any]:
        from ncg_cad.output.report.data import machine_report

        more = [self._train_job.advise_finding(own) if own.remedies else own for own in more]
        if self._train_job.options.load is None:
            return machine_report(self._train_job.machine, more)
        from .load_rating import rated_load

        rated = rated_load(self._train_job)
        return rated.add_to_report(machine_report(self._train_job.machine, [*rated.findings, *more]))

    def _checked_machine(self) -> Machine:
        machine = self._train_job.checked_machine
        warn_of_findings(stage.plane for stage in self._train_job.stages)
        return machine
