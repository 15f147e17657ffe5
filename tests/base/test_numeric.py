import numpy as np
import pytest

from ncg_cad.base.numeric import central_differences, cyclic_next, cyclic_previous, find_roots, find_roots_on_grid


def test_cyclic_shifts_and_central_differences_agree_with_numpy():
    table = np.random.default_rng(0).normal(size=(5, 7, 2)) @ [1, 1j]
    assert np.array_equal(cyclic_next(table), np.roll(table, -1, axis=0))
    assert np.array_equal(cyclic_previous(table), np.roll(table, 1, axis=0))
    assert central_differences(table) == pytest.approx(np.gradient(table, axis=-1))
    assert central_differences(table[:, :2]) == pytest.approx(np.gradient(table[:, :2], axis=-1))


def test_a_bracket_without_a_root_gives_the_end_with_the_smaller_residual():
    cubes = np.array([0.2, 8.0, -1.0])
    assert find_roots(lambda x: x**3 - cubes, np.zeros(3), np.ones(3), 1e-12) == pytest.approx([0.2 ** (1 / 3), 1, 0])


@pytest.mark.parametrize("stack", [(), (2,)])
def test_the_last_evaluation_of_a_grid_search_is_at_the_root(stack):
    """Callers reuse the results of the last evaluation instead of computing them again."""
    rng, trials = np.random.default_rng(1), []
    grid, squares = np.linspace(0, 1, 9) * rng.uniform(2, 3, (4, 1)), rng.uniform(0.1, 3.9, (*stack, 4, 1))

    def excess(x):
        trials.append(x)
        return x**2 - squares

    roots = find_roots_on_grid(excess, grid, grid**2 - squares, grid**2 > squares, 1e-12)
    assert roots == pytest.approx(np.sqrt(squares), abs=1e-11)
    assert np.array_equal(trials[-1], roots)
