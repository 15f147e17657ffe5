"""The job behind a public face. Only the faces themselves reach it, through these functions."""

import warnings
from collections.abc import Iterable

from ncg_cad.advice.plane import AdvisedPlane, AdvisedStage
from ncg_cad.advice.train import AdvisedTrain, StageInput
from ncg_cad.base.errors import GearWarning, InputError

NEEDS_TRAIN = (
    "a solved stage, or one with `driven_by`, exists only in a Train; use the train, or the stage in `train.pairs`"
)


class OfStage:
    _alone: StageInput  # as it was described
    _mounted: AdvisedStage | None  # as it stands in its train, if it was taken from one


class OfTrain:
    @property
    def _train(self) -> AdvisedTrain:
        raise NotImplementedError


def job_alone(face: OfStage) -> StageInput:
    return face._alone  # noqa: SLF001


def mounted_job(face: OfStage) -> AdvisedStage | None:
    return face._mounted  # noqa: SLF001


def stage_job(face: OfStage) -> AdvisedStage:
    if (job := mounted_job(face)) is None:
        raise InputError(NEEDS_TRAIN)
    return job


def train_job(face: OfTrain) -> AdvisedTrain:
    return face._train  # noqa: SLF001


def tell(planes: Iterable[AdvisedPlane]) -> None:
    """Whoever gets a gear's geometry is told first what is wrong with it."""
    for plane in planes:
        for finding in plane.take_unreported_findings():
            warnings.warn(str(finding), GearWarning, stacklevel=4)
