"""Advice on an accuracy grade whose deviations could use up the backlash."""

from dataclasses import replace

from ncg_cad.analysis.inspection.grades import grade_findings, stage_grade
from ncg_cad.base.advice import Advice, Changes
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.machine.machine import Machine

from .search import Persistence, search_remedies
from .train_trials import TrainTrials


def advised_grade_findings(machine: Machine, trials: TrainTrials, only_given: bool) -> list[Finding]:
    """Return the findings about the stages' grades with their advice, or with `only_given` those of given grades."""

    def with_advice(finding: Finding) -> Finding:
        def try_changes(changes: Changes) -> Advice | None:
            changed = trials.working_machine(changes)
            if changed is None or any(other.stage == finding.stage for other in grade_findings(changed)):
                return None
            return Advice(
                changes, f"grade {stage_grade(changed, changed.stages[(finding.stage or 1) - 1])} leaves backlash"
            )

        result = search_remedies(
            finding.remedies, try_changes, trials.account, Persistence.UNTIL_EXHAUSTED, max_advice=2
        )
        return replace(finding, advice=result.advice)

    return [
        with_advice(finding)
        for finding in grade_findings(machine)
        if not only_given or machine.stages[(finding.stage or 1) - 1].solved.description.grade
    ]
