import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metacomp.plugin import (
    add_outer,
    best_first,
    factorise,
    multiply_lower,
    solve_lower,
    solve_upper,
    sort_by,
)

SCORES = st.lists(st.sampled_from([-1.0, 0.0, 0.5, 2.0, np.inf]) | st.floats(-9, 9), max_size=60)


@given(SCORES, st.integers(0, 70))
def test_the_best_come_first_as_in_a_stable_sort_and_no_index_is_lost(scores, count):
    order = np.full(len(scores), -1)
    best_first(np.array(scores), order, count)
    assert order[:count].tolist() == np.argsort(scores, kind="stable")[:count].tolist()
    assert sorted(order) == list(range(len(scores)))


@given(SCORES, st.randoms())
def test_sorting_is_numpys_stable_sort_from_any_order(scores, random):
    order = np.array(random.sample(range(len(scores)), len(scores)), np.int64)
    sort_by(np.array(scores), order, len(order))
    assert order.tolist() == np.argsort(scores, kind="stable").tolist()


@given(st.integers(1, 8), st.integers(0, 1000))
def test_the_factor_is_choleskys_and_solves_the_system(n, seed):
    rng = np.random.default_rng(seed)
    root, vector = rng.normal(size=(n, n)), rng.normal(size=n)
    matrix = root @ root.T + np.eye(n)
    factor, solution = matrix.copy(), vector.copy()
    assert factorise(factor)
    np.testing.assert_allclose(np.tril(factor), np.linalg.cholesky(matrix), atol=1e-12)
    solve_lower(factor, solution)
    solve_upper(factor, solution)
    np.testing.assert_allclose(matrix @ solution, vector, atol=1e-10)


@given(st.integers(0, 13), st.integers(0, 1000))
def test_products_read_and_write_the_lower_triangle_alone(n, seed):
    rng = np.random.default_rng(seed)
    matrix, vector = rng.normal(size=(n, n)), rng.normal(size=n)
    product, updated = vector.copy(), matrix.copy()
    multiply_lower(matrix, product)
    np.testing.assert_allclose(product, np.tril(matrix) @ vector, atol=1e-12)
    add_outer(updated, -2.0, vector, 0.5)
    expected = np.tril(0.5 * matrix - 2 * np.outer(vector, vector)) + np.triu(matrix, 1)
    np.testing.assert_allclose(updated, expected, atol=1e-12)


def test_helpers_without_index_checks_refuse_a_matrix_that_is_too_small():
    narrow, vector = np.ones((3, 2)), np.ones(3)
    for helper, *others in ((factorise,), (multiply_lower, vector), (add_outer, 1.0, vector)):
        with pytest.raises(ValueError, match=helper.__name__):
            helper(narrow, *others)


def test_a_matrix_that_is_not_positive_definite_is_reported():
    for corner in (1.0, 0.5, np.nan, np.inf):
        assert not factorise(np.array([[1.0, 1.0], [1.0, corner]]))
