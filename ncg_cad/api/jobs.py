"""The job behind a public face. Only the faces themselves reach it, through these functions."""

import warnings
from collections.abc import Iterable

from ncg_cad.advice.plane import AdvisedPlane, AdvisedStage
from ncg_cad.advice.train import AdvisedTrain, StageInput
from ncg_cad.base.errors import GearWarning, InputError

NEEDS_TRAIN_MESSAGE = (
    "a solved stage, or one with `driven_by`, exists only in a Train; use the train, or the stage in `train.pairs`"
)


class StageFacade:
    _standalone_job: StageInput  # as it was described
    _mounted_job: AdvisedStage | None  # as it stands in its train, if it was taken from one


class TrainFacade:
    @property
    def _train_job(self) -> AdvisedTrain:
        raise NotImplementedError


def standalone_job(face: StageFacade) -> StageInput:
    return face._standalone_job  # noqa: SLF001


def mounted_job(face: StageFacade) -> AdvisedStage | None:
    return face._mounted_job  # noqa: SLF001


def stage_job(face: StageFacade) -> AdvisedStage:
    if (job := mounted_job(face)) is None:
        raise InputError(NEEDS_TRAIN_MESSAGE)
    return job


def train_job(face: TrainFacade) -> AdvisedTrain:
    return face._train_job  # noqa: SLF001


def warn_of_findings(planes: Iterable[AdvisedPlane]) -> None:
    """Whoever gets a gear's geometry is told first what is wrong with it."""
    for plane in planes:
        for finding in plane.take_unreported_findings():
            warnings.warn(str(finding), GearWarning, stacklevel=4)
