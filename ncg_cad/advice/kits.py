"""A train's kits, with advice on their refusals and on their play."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.kit.findings import gear_change_findings, play_findings, stage_play
from ncg_cad.kit.kit import Kit, design_kit
from ncg_cad.mechanism.description.train import Stand
from ncg_cad.mechanism.machine.machine import Machine

from .search import MIN_TRIALS, Persistence, search_remedies
from .train_trials import TrainTrials

_REFUSAL_TRIALS = 12  # the changes that are tried for a refused kit, however much effort they take


@dataclass(eq=False)
class KitAdviser:
    """Designs the kits of one finished machine on first use, and keeps them, their refusals and their findings."""

    machine: Machine
    trials: TrainTrials
    _kits: dict[Stand, Kit | DesignError] = field(default_factory=dict)
    _findings: dict[Stand, list[Finding]] = field(default_factory=dict)

    def kit(self, stand: Stand) -> Kit:
        """Return the kit for a process, or raise DesignError with advice if the machine can have none."""
        if stand not in self._kits:
            try:
                self._kits[stand] = design_kit(self.machine, stand)
            except DesignError as error:
                error.advice = self._search(error.ideas, stand, lambda _: "the kit goes together", _REFUSAL_TRIALS)
                self._kits[stand] = error
        if isinstance(outcome := self._kits[stand], DesignError):
            raise outcome
        return outcome

    def findings(self, stand: Stand) -> list[Finding]:
        """Return the findings about a kit, or the one that says why there is none. The gears can still be made then."""
        if stand not in self._findings:
            try:
                kit = self.kit(stand)
                findings = [
                    *(self._advise_on_play(finding, stand) for finding in play_findings(kit)),
                    *gear_change_findings(kit),
                ]
            except DesignError as error:
                facts = {"stand": stand, "cause": error.cause, "otherwise": error.otherwise}
                findings = [Finding("no-kit", facts, error.ideas, advice=error.advice)]
            self._findings[stand] = findings
        return self._findings[stand]

    def _advise_on_play(self, finding: Finding, stand: Stand) -> Finding:
        def effect(kit: Kit) -> str:
            assert finding.stage
            stage = kit.machine.stages[finding.stage - 1]
            if any(other.stage == finding.stage for other in play_findings(kit)):
                return ""
            play, room = stage_play(kit, stage) or 0, min(stage.check.room)
            return f"{format_number(play, 3)} mm of play in {format_number(room, 3)} mm of room"

        return replace(finding, advice=self._search(finding.remedies, stand, effect))

    def _search(
        self, remedies: Remedies, stand: Stand, effect: Callable[[Kit], str], min_trials: int = MIN_TRIALS
    ) -> tuple[Advice, ...]:
        """Return the remedies that work. `effect` gives the words for a changed kit, or "" if it is not cured."""

        def try_changes(changes: Changes) -> Advice | None:
            machine = self.trials.working_machine(changes)
            words = effect(design_kit(machine, stand)) if machine else ""
            return Advice(changes, words) if words else None

        return search_remedies(
            remedies, try_changes, self.trials.account, Persistence.UNTIL_EXHAUSTED, max_advice=2, min_trials=min_trials
        ).advice
