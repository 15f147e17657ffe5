"""The job behind a public face. Only the faces themselves reach it, through these functions."""

import warnings
from collections.abc import Iterable

from ..errors import GearWarning
from ..making.plane import PlaneJob
from ..making.train import StageJob, TrainJob


class OfStage:
    _alone: PlaneJob  # as it was described
    _mounted: StageJob  # as it stands in its train, if it was taken from one


class OfTrain:
    @property
    def _train(self) -> TrainJob:
        raise NotImplementedError


def job_alone(face: OfStage) -> PlaneJob:
    return face._alone  # noqa: SLF001


def stage_job(face: OfStage) -> StageJob:
    return face._mounted  # noqa: SLF001


def train_job(face: OfTrain) -> TrainJob:
    return face._train  # noqa: SLF001


def tell(planes: Iterable[PlaneJob]) -> None:
    """Whoever gets a gear's geometry is told first what is wrong with it."""
    for plane in planes:
        for text in plane.untold():
            warnings.warn(text, GearWarning, stacklevel=4)
