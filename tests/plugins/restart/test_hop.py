import numpy as np
from bench import visited
from scipy import stats

from metacomp import load_recipe, minimize

HOPS = {
    "plugins": ["hop", "random-point", "if-better", "generations", "restarts"],
    "population": {"size": 1},
    "generations": {"limit": 0},
    "restarts": {"growth": 1},
}


def test_a_hop_draws_one_free_variable_of_the_best_point_uniformly():
    low, high = np.array([0, 2, -8, 1]), np.array([1, 2, 8, 5])
    points = visited(HOPS, lambda x: x @ x, budget=1500, n=4, low=low, high=high)
    values = (points**2).sum(axis=1)
    moved = points[1:] != points[[values[:k].argmin() for k in range(1, len(points))]]
    assert (moved.sum(axis=1) == 1).all()
    assert stats.chisquare(moved.sum(axis=0)[[0, 2, 3]]).pvalue > 1e-4
    for j in (0, 2, 3):
        assert stats.kstest(points[1:][moved[:, j], j], "uniform", (low[j], high[j] - low[j])).pvalue > 1e-4


def wells(x):
    """Each variable has two wells, of which the left is the deeper, and is weakly tied to the next."""
    return np.sum((x**2 - 1) ** 2 + 0.2 * x) + 0.01 * np.sum(np.diff(x) ** 2)


def test_hops_find_the_best_of_a_million_basins_and_fresh_starts_do_not():
    fresh = load_recipe("quasi-newton").changed(remove=["centre"], settings={"quasi-newton.radius": 0.02})
    for seed in range(3):
        for recipe, succeeds in (fresh.changed(add=["hop"]), True), (fresh, False):
            result = minimize(wells, [(-2, 2)] * 20, recipe=recipe, budget=30_000, seed=seed)
            assert (result.x < 0).all() == succeeds
