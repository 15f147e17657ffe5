"""The loop that tries changes, on remedies whose outcomes are known."""

import pytest

from ncg_cad.advice.budget import NO_ADVICE, Budget, EffortAccount
from ncg_cad.advice.search import Persistence, SearchOrder, search_remedies
from ncg_cad.base.advice import Advice
from ncg_cad.base.errors import DesignError

# Each key is a remedy in eight strengths, and works from the one that is given here.
MILDEST_THAT_WORKS = {"a": 5, "b": 1, "c": 99, "d": 0}
REMEDIES = [[{key: strength} for strength in range(8)] for key in MILDEST_THAT_WORKS]


def run(persistence, cost=1, budget=None, remedies=REMEDIES, **options):
    account, tried = EffortAccount(budget or Budget()), []

    def attempt(changes):
        ((key, strength),) = changes.items()
        tried.append(f"{key}{strength}")
        account.charge(cost)
        if strength < MILDEST_THAT_WORKS[key]:
            raise DesignError("the fault remains")
        return Advice(changes, "")

    result = search_remedies(remedies, attempt, account, persistence, estimate_effort=lambda _: cost, **options)
    return [advice.changes for advice in result.advice], " ".join(tried)


@pytest.mark.parametrize("order", SearchOrder)
def test_every_order_finds_the_mildest_form_of_each_remedy(order):
    assert run(Persistence.UNLIMITED, order=order, max_advice=4)[0] == [{"a": 5}, {"b": 1}, {"d": 0}]


@pytest.mark.parametrize(
    ("order", "tried"),
    [
        (SearchOrder.REMEDY_BY_REMEDY, "a0 a1 a2 a3 a4 a5"),
        (SearchOrder.MILDEST_FIRST, "a0 b0 c0 d0"),
        (SearchOrder.BY_BISECTION, "a4 a6 a5"),
    ],
)
def test_the_search_stops_once_it_has_enough_advice(order, tried):
    assert run(Persistence.UNLIMITED, order=order)[1] == tried


@pytest.mark.parametrize(
    ("persistence", "advice", "count"),
    [
        (Persistence.WITHIN_BUDGET, [], 0),
        (Persistence.UNTIL_EXHAUSTED, [], 2),
        (Persistence.UNTIL_CURED, [{"a": 5}], 6),
        (Persistence.UNLIMITED, [{"a": 5}, {"b": 1}], 8),
    ],
)
def test_persistence_sets_how_many_slow_trials_are_made(persistence, advice, count):
    actual_advice, tried = run(persistence, cost=5000, max_advice=2)
    assert (actual_advice, len(tried.split())) == (advice, count)


@pytest.mark.parametrize("persistence", Persistence)
def test_nothing_is_tried_when_the_budget_allows_no_advice(persistence):
    assert run(persistence, budget=NO_ADVICE) == ([], "")
