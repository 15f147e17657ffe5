"""Findings: the warnings about gears that can be made. `finding_messages` has the sentence for each code."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from .advice import Advice, Remedies, describe_advice
from .finding_messages import FINDING_MESSAGES
from .formatting import fill_template


@dataclass(frozen=True, eq=False)
class Finding:
    """One warning about a design.

    The code that detects it supplies the `facts` for its sentence, and `remedies` that may remove it. The
    `advice` package tries those, and fills in `advice` with the ones that work.
    """

    code: str
    facts: Mapping[str, Any]
    remedies: Remedies = field(default_factory=list)
    stage: int | None = None  # the stage's number in the train, counted from 1
    member_index: int | None = None  # the gear's place in its stage: 0 for the driver
    gear: int | None = None  # the N of the gear's name, gearN
    teeth: tuple[int, ...] = ()
    advice: tuple[Advice, ...] = ()
    advice_stage_name: str = ""  # set if the advice changes the keys of another stage
    no_advice_note: str = ""  # why there is no advice, if a search found none

    @classmethod
    def from_facts(cls, code: str, remedies: Remedies | None = None, **facts: Any) -> Self:
        """Return a finding whose sentence is filled in from the keyword arguments. Empty remedies are dropped."""
        return cls(code, facts, [remedy for remedy in remedies or [] if remedy])

    @property
    def is_grave(self) -> bool:
        """Whether the gears may not do what was asked of them."""
        return FINDING_MESSAGES[self.code].is_grave

    def __str__(self) -> str:
        """Return the whole warning: the stage, the cause, and after a semicolon the ways out."""
        message = FINDING_MESSAGES[self.code]
        if isinstance(message.cause, str):
            cause = fill_template(message.cause, **self.facts)
        else:
            cause = message.cause(**self.facts)
        otherwise = fill_template(message.otherwise, **self.facts)
        if self.advice:
            other_stage = f"in {self.advice_stage_name}, " if self.advice_stage_name else ""
            advice = message.condition + other_stage + describe_advice(self.advice)
            ways_out = ", or ".join(filter(None, (advice, otherwise)))
        else:
            ways_out = ", so ".join(filter(None, (self.no_advice_note, otherwise)))
        place = f"stage {self.stage}: " if self.stage else ""
        return place + cause + (f"; {ways_out}" if ways_out else "")

    def entry(self) -> dict[str, Any]:
        """Return the finding as the report has it."""
        return {
            "code": self.code,
            "grave": self.is_grave,
            "stage": self.stage,
            "gear": self.gear,
            "teeth": list(self.teeth),
            "text": str(self),
            "advice": [advice.entry() for advice in self.advice],
        }
