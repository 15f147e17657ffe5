"""What a user must be told about gears that can be made. `wording` has the sentence for each code."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from .advice import Advice, Remedies, describe_advice
from .finding_messages import FINDING_MESSAGES


@dataclass(frozen=True, eq=False)
class Finding:
    """Whoever finds it gives its facts, and `ideas` that may end it. Only those that were tried become `advice`."""

    code: str
    facts: Mapping[str, Any]
    remedies: Remedies = field(default_factory=list)
    stage: int | None = None  # its number in the train
    member_index: int | None = None  # the gear's place in its stage: 0 for the driver
    gear: int | None = None  # N of gearN
    teeth: tuple[int, ...] = ()
    advice: tuple[Advice, ...] = ()
    advice_stage_name: str = ""  # the stage whose keys the advice has, if that is another
    no_advice_note: str = ""  # what the search has to say, if it found no advice

    @classmethod
    def from_facts(cls, code: str, ideas: Remedies | None = None, **facts: Any) -> Self:
        return cls(code, facts, [remedy for remedy in ideas or [] if remedy])

    @property
    def is_grave(self) -> bool:
        """Whether the gears may not do what was asked of them."""
        return FINDING_MESSAGES[self.code].is_grave

    def __str__(self) -> str:
        wording = FINDING_MESSAGES[self.code]
        cause = wording.cause.format(**self.facts) if isinstance(wording.cause, str) else wording.cause(**self.facts)
        tried = (
            f"in {self.advice_stage_name}, " * bool(self.advice_stage_name) + describe_advice(self.advice)
            if self.advice
            else ""
        )
        otherwise = wording.otherwise.format(**self.facts)
        if tried:
            ways_out = ", or ".join(filter(None, (wording.condition + tried, otherwise)))
        else:
            ways_out = ", so ".join(filter(None, (self.no_advice_note, otherwise)))
        return f"stage {self.stage}: " * bool(self.stage) + cause + f"; {ways_out}" * bool(ways_out)

    def entry(self) -> dict[str, Any]:
        """The finding as the report has it."""
        return {
            "code": self.code,
            "grave": self.is_grave,
            "stage": self.stage,
            "gear": self.gear,
            "teeth": list(self.teeth),
            "text": str(self),
            "advice": [way.entry() for way in self.advice],
        }
