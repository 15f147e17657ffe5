"""A quick slice of benchmarks/survey.py."""

import pytest
from survey import try_design


@pytest.mark.parametrize("first", range(0, 8, 2))
def test_random_designs_become_sound_solids_or_are_refused(first):
    outcomes = [try_design(seed) for seed in range(first, first + 2)]
    assert [outcome for outcome in outcomes if outcome.verdict not in ("built", "refused")] == []
    assert any(outcome.verdict == "built" for outcome in outcomes)
