"""The hybrids and the default recipe, as wholes."""

import numpy as np
import pytest
from awkward import PROBLEMS
from bench import visited
from scipy import optimize, stats

from metacomp import get_problem, load_recipe, minimize
from metacomp.recipes.library import format_1_recipes

HYBRIDS = ["global-then-local", "memetic-de", "simplex-de"]
PARTS = ["lshade", "cma-es", "ipop-cma-es", "nelder-mead", "quasi-newton"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
@pytest.mark.parametrize("name", ["auto", *HYBRIDS, *PARTS])
def test_awkward_problems_take_the_whole_budget_inside_the_box_and_alike_in_both_engines(name, problem):
    points = visited(name, budget=200, **problem)
    assert len(points) == 200
    assert ((problem.get("low", -10) <= points) & (points <= problem.get("high", 10))).all()
    assert np.array_equal(visited(name, budget=200, engine="python", **problem), points)


@pytest.mark.parametrize("name", ["auto", *PARTS])
def test_an_optimum_beyond_a_box_that_only_places_the_start_is_reached(name):
    points = visited(name, lambda x: (x - 30) @ (x - 30), budget=3000, bounded=False)
    assert np.abs(points - 30).max(axis=1).min() < 0.01


def test_every_stage_of_auto_for_a_plain_problem_runs_and_alike_in_both_engines():
    problem = get_problem("rastrigin", 2, 1, rotate=True)
    compiled, python = (
        minimize(problem, budget=10_000, seed=1, engine=kind) for kind in ("compiled", "python")
    )
    assert compiled.compiled
    assert compiled.operators == python.operators
    assert all(tally["tries"] for tally in compiled.operators.values())
    assert len(compiled.operators) == 10


@pytest.mark.parametrize("name", HYBRIDS)
def test_a_hybrid_beats_its_evolutionary_half_on_a_tilted_quadratic(name):
    problem = get_problem("ali/nf3", 6)
    hybrid, plain = (
        [minimize(problem, recipe=recipe, budget=5000, seed=seed).fun for seed in range(5)]
        for recipe in (name, "de")
    )
    assert max(hybrid) < min(plain)


TURN = np.logspace(0, 1, 6)[:, None] * stats.ortho_group.rvs(6, random_state=1)


def tilted(x):
    return np.sum((TURN @ (x - [3, -7, 1, 12, -5, 2])) ** 2)


@pytest.mark.parametrize(
    ("function", "bounds", "budget", "target", "options"),
    [
        (lambda x: np.sin(5 * x[0]) + 0.1 * (x[0] - 3.45575) ** 2, [(-5, 5)], 100, -1 + 1e-8, {}),
        (optimize.rosen, [(-5, 5)] * 2, 200, 1e-8, {}),
        (lambda x: np.sum(np.cumsum(x - 1) ** 2) / 9e6, [(-5, 5)] * 300, 5000, 1e-3, {}),
        (
            lambda x: (x[0] / 1e-6 - 3) ** 2 + (x[1] / 1e6 - x[0] / 1e-6) ** 2,
            [(0, 1e-5), (0, 1e7)],
            100,
            1e-8,
            {},
        ),
        (tilted, [(-30, 30)] * 6, 10_000, 0, {"integrality": True}),
        (
            np.sum,
            [(-5, 5)] * 4,
            5000,
            -2 + 1e-6,
            {"constraints": {"type": "ineq", "fun": lambda x: 1 - x @ x}},
        ),
    ],
    ids=[
        "one variable",
        "small budget",
        "300 variables",
        "unlike scales",
        "integers",
        "constrained",
    ],
)
def test_the_default_solves(function, bounds, budget, target, options):
    for seed in range(3):
        assert minimize(function, bounds, budget=budget, target=target, seed=seed, **options).success


def test_the_default_finds_the_integers_of_a_mixed_problem_and_mostly_polishes_the_rest():
    options = {"budget": 10_000, "target": 1e-8, "integrality": [True, False] * 3}
    results = [minimize(tilted, [(-30, 30)] * 6, seed=seed, **options) for seed in range(10)]
    assert all(result.x[::2].tolist() == [3, 1, -5] and result.fun < 1e-3 for result in results)
    assert sum(result.success for result in results) >= 3  # About three runs in four succeed.


def test_the_default_takes_more_variables_than_a_whole_matrix_allows():
    assert load_recipe("auto").resolve(1_000_000)
    result = minimize(lambda x: (x.sum() - 1) ** 2, [(-1, 2)] * 10_001, budget=20_030, seed=1)
    assert result.fun < 1e-3


def test_the_default_searches_decades_in_logarithms():
    def misfit(x):
        return np.sum(np.cumsum(np.log10(x) - [-5, 2, -1]) ** 2)

    assert minimize(misfit, [(1e-8, 1e4)] * 3, budget=100, seed=1).fun < 1e-8


def test_the_stages_and_settings_of_the_first_release_can_still_be_named():
    released = load_recipe(format_1_recipes()["auto"]).resolve(3)["stages"]
    for stage in released:
        settings = {key: value for key, value in stage.items() if key not in ("name", "plugins")}
        now = load_recipe("auto").changed(settings={stage["name"]: settings}).resolve(3)["stages"]
        assert stage["plugins"] in [it["plugins"] for it in now if it["name"] == stage["name"]]
