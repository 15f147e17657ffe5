"""The convenience methods that reach up to the layers above the model.

They import on first use, so that describing and checking gears never loads the CAD kernel.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from .. import limits
from ..spec import checked_number

if TYPE_CHECKING:
    import cadquery as cq

    from ..body.facets import TriangleMesh
    from .gear import Gear
    from .train import Train


class GearOutputs:
    def solid(self) -> "cq.Solid":
        """The gear as a CadQuery solid."""
        from ..cad.wrap import solid

        gear = cast("Gear", self)
        gear._deliver()
        return solid(gear)

    def mesh(self, chord: float = limits.CHORD, bore_allowance: float = 0.0) -> "TriangleMesh":
        """A watertight mesh within `chord` mm of the solid, its holes `bore_allowance` mm larger."""
        from ..body.facets import gear_mesh

        gear = cast("Gear", self)
        gear._deliver()
        chord = checked_number("chord", chord, 1e-4, 1)
        features = gear._features_with(checked_number("bore_allowance", bore_allowance, 0, 2))
        return gear_mesh(gear._bands, features, gear.height, chord, gear._pair.module)

    def _repr_svg_(self) -> str:
        from ..export.svg import gear_svg

        return gear_svg(cast("Gear", self), preview=True)


class TrainOutputs:
    """What a pair and a train have in common. `angle` is the input shaft's, in degrees."""

    @property
    def _train(self) -> "Train":
        raise NotImplementedError

    def assembly(self, angle: float | None = None, shafts: bool = False) -> "cq.Assembly":
        """A CadQuery assembly of named, coloured gears in mesh, with their shafts if wanted."""
        from ..cad.wrap import assembly

        return assembly(self._train, angle, shafts)

    def report(self) -> dict[str, Any]:
        """What `ncg check --json` prints."""
        from ..report.data import report

        return report(self._train)

    def summary(self) -> str:
        """What `ncg check` prints."""
        from ..report.summary import summary

        return summary(self.report())

    def export(
        self,
        folder: str | Path,
        formats: Iterable[str] = ("step", "stl", "dxf"),
        *,
        angle: float | None = None,
        chord: float = limits.CHORD,
        shafts: bool = False,
    ) -> dict[str, Any]:
        """Write what `ncg build` writes, all or nothing, and return the report."""
        from ..commands.build import build

        return build(self._train, Path(folder), formats, angle, chord, shafts)

    def show(self, port: int | None = None, animate: bool = True) -> None:
        """Send the moving assembly to OCP CAD Viewer."""
        from ..cad.viewer import show

        show(self._train, port, animate)

    def _repr_svg_(self) -> str:
        from ..export.svg import train_svg

        return train_svg(self._train)
