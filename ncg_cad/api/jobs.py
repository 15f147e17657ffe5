"""Access to the job behind a public object.

A job makes the gears and finds their advice. It is a private attribute, so that it is no part of the public interface,
and the other modules of this package reach it through these functions.
"""

import warnings
from collections.abc import Iterable

from ncg_cad.advice.plane import AdvisedPlane, AdvisedStage
from ncg_cad.advice.train import AdvisedTrain, StageInput
from ncg_cad.base.errors import GearWarning, InputError

NEEDS_TRAIN_MESSAGE = (
    "a solved stage, or one with `driven_by`, exists only in a Train; use the train, or the stage in `train.pairs`"
)


class StageFacade:
    """The base of `Pair`, which holds the jobs of one stage."""

    _standalone_job: StageInput  # the stage as it was described
    _mounted_job: AdvisedStage | None  # the stage as it is mounted, alone or in the train that it was taken from


class TrainFacade:
    """The base of `Pair` and `Train`, either of which can give the job of a whole train."""

    @property
    def _train_job(self) -> AdvisedTrain:
        raise NotImplementedError


def standalone_job(facade: StageFacade) -> StageInput:
    """Return the stage as it was described, without the changes that a train makes to it."""
    return facade._standalone_job  # noqa: SLF001


def mounted_job(facade: StageFacade) -> AdvisedStage | None:
    """Return the stage as it is mounted, or None if it can be solved only as part of a train."""
    return facade._mounted_job  # noqa: SLF001


def stage_job(facade: StageFacade) -> AdvisedStage:
    """Return the stage as it is mounted. Raise InputError if it can be solved only as part of a train."""
    if (job := mounted_job(facade)) is None:
        raise InputError(NEEDS_TRAIN_MESSAGE)
    return job


def train_job(facade: TrainFacade) -> AdvisedTrain:
    return facade._train_job  # noqa: SLF001


def warn_of_findings(planes: Iterable[AdvisedPlane]) -> None:
    """Issue a `GearWarning` for each grave finding of these planes that has not been reported yet."""
    for plane in planes:
        for finding in plane.take_unreported_findings():
            warnings.warn(str(finding), GearWarning, stacklevel=4)
