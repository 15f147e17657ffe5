"""The mesh analysis, its tables and its page."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.meshing import APPROACH, Meshing, meshing
from ..export.tables import columns_csv
from ..model.pair import Pair
from ..model.train import Train
from ..report.data import report
from ..spec import checked_number
from ..strength.rating import Strength, rate
from .shared import deliver, train_of


@dataclass(frozen=True)
class Analysis:
    """`stages` holds each stage's `Meshing`."""

    train: Train
    stages: tuple[Meshing, ...]

    def report(self) -> dict[str, Any]:
        """What `ncg analyze --json` prints."""
        data = report(self.train)
        for entry, stage in zip(data["stages"], self.stages, strict=True):
            entry["sliding"] = list(stage.worst_sliding)
            entry["sliding_difference"] = float(stage.sliding_difference.max())
            entry["working_length"] = [float(lengths.mean()) for lengths in stage.working_length]
            if stage.pitch_ellipse:
                entry["contact_ellipse"] = list(stage.pitch_ellipse)
        return data

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write report.html, the CSV tables and report.json, and return the report."""
        load, data = self.train.load, self.report()
        strengths = rate(self.train, load, at_tip=False, fem=False) if load else ()
        return deliver(Path(folder), self._files(data, strengths), data)

    def _files(self, data: dict[str, Any], strengths: Sequence[Strength]) -> dict[str, bytes]:
        from ..report.page import page

        angle = self.train._shown_angles(360)
        motion, columns = self.train.motion(angle), {"input_angle": angle, "ratio": self.train.ratio(angle)}
        for k in range(1, len(motion.angle)):
            columns |= {f"shaft{k + 1}_{name}": getattr(motion, name)[k] for name in ("angle", "speed", "acceleration")}
        files = {
            "report.html": page(self.train, data, self.stages, strengths).encode(),
            "motion.csv": columns_csv(columns),
        }
        for number, stage in enumerate(self.stages, 1):
            files |= {
                f"stage{number}-contact.csv": _contact_table(stage),
                f"stage{number}-teeth.csv": _teeth_table(stage),
            }
        return files


def analyze(gears: Pair | Train, approach: float = APPROACH) -> Analysis:
    """How every tooth meshes. `approach` is the film, in mm, that outlines a contact ellipse."""
    train, approach = train_of(gears), checked_number("approach", approach, 1e-6, 1)
    train.check()
    return Analysis(train, tuple(meshing(pair, approach) for pair in train.pairs))


def _contact_table(stage: Meshing) -> bytes:
    columns = {
        "tooth": np.arange(1, len(stage.angle) + 1)[:, None],
        "driver_angle": stage.angle,
        "x": stage.path[..., 0],
        "y": stage.path[..., 1],
        "operating_pressure_angle": stage.operating_pressure_angle,
        "sliding_velocity": stage.sliding_velocity,
        "sliding_driver": stage.sliding[0],
        "sliding_mate": stage.sliding[1],
        "sliding_difference": stage.sliding_difference,
        "profile_curvature": stage.profile_curvature,
        "trace_curvature": stage.trace_curvature,
    }
    if stage.contact_ellipse is not None:
        columns |= {"ellipse_long": stage.contact_ellipse[0], "ellipse_short": stage.contact_ellipse[1]}
    return columns_csv(columns)


def _teeth_table(stage: Meshing) -> bytes:
    columns = {
        "tooth": np.arange(1, len(stage.angle) + 1),
        "mate_tooth": stage.mate_tooth,
        "contact_ratio": stage.contact_ratio,
    }
    for k, role in enumerate(("driver", "mate")):
        columns |= {f"working_length_{role}": stage.working_length[k], f"sliding_{role}": stage.sliding[k].min(axis=1)}
    return columns_csv(columns)
