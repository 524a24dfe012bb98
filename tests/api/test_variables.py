"""Logarithmic scales, choices, keywords and missing bounds, in whole runs."""

import csv
import json
import math
import sys

import numpy as np
import pytest
import scipy.optimize
from objectives import ignoring_notes, sphere

import metacomp
from metacomp import Choice, InputError, Integer, MetacompWarning, Optimizer, Real, Study, minimize
from metacomp.analysis import find_bias
from metacomp.recipes.library import recipe_names

WOODS = ["oak", "=SUM(A1)", 'a, "b"', "-O2"]
BOX = {"rate": Real(1e-8, 1e4, log=True), "layers": Integer(1, 8), "wood": Choice(WOODS), "depth": (0, 5)}
OPEN = BOX | {"depth": (0, None)}
START = {"rate": 0.3, "layers": 8, "wood": "oak", "depth": 0.0}
QUICK = {"recipe": "de", "budget": 150, "seed": 1, "keywords": True, "settings": {"population.size": 12}}


def cost(rate, layers, wood, depth):
    assert (type(rate), type(layers), type(depth)) == (float, int, float)
    assert 1e-8 <= rate <= 1e4 and 1 <= layers <= 8 and 0 <= depth < math.inf
    return math.log10(rate / 1e-5) ** 2 + (layers - 3) ** 2 + abs(WOODS.index(wood) - 2) + (depth - 1) ** 2


def recording(calls):
    return lambda **point: calls.append(point) or cost(**point)


@ignoring_notes
@pytest.mark.parametrize("bounds", [BOX, OPEN], ids=["box", "open"])
@pytest.mark.parametrize("recipe", recipe_names())
def test_every_recipe_sees_valid_points_and_reports_the_best(recipe, bounds):
    calls = []
    result = minimize(recording(calls), bounds, x0=START, keywords=True, recipe=recipe, budget=300, seed=1)
    assert calls[0] == START and result.variables == min(calls, key=lambda point: cost(**point))
    assert cost(**result.variables) == result.fun < cost(**START)
    assert result.x[2] == WOODS.index(result.variables["wood"])
    held = [
        cost(rate, int(n), WOODS[int(wood)], depth) for rate, n, wood, depth in result.population.tolist()
    ]
    assert held == result.population_energies.tolist()


def test_a_logarithmic_run_is_the_run_with_logarithms_by_hand():
    def misfit(x):
        return abs(math.log(x[0] / 1e-5)) + (x[1] - 1) ** 2

    by_hand = [(math.log(1e-8), math.log(1e4)), (0, 5)]
    options = {"recipe": "de", "budget": 300, "seed": 1}
    expected = minimize(lambda u: misfit([math.exp(u[0]), u[1]]), by_hand, **options)
    assert minimize(misfit, [BOX["rate"], (0, 5)], **options).fun == expected.fun


@pytest.mark.parametrize("bounds", [BOX, OPEN], ids=["box", "open"])
def test_ask_and_tell_a_checkpoint_and_a_log_give_the_same_run(tmp_path, bounds):
    calls, options = [], QUICK | {"x0": START}
    whole = minimize(recording(calls), bounds, **options)
    optimizer, asked = Optimizer(bounds, **options), []
    while not optimizer.done:
        asked += (points := optimizer.ask())
        optimizer.tell([cost(**point) for point in points])
    files = {"checkpoint": tmp_path / "run.npz", "log": tmp_path / "run.csv"}
    minimize(cost, bounds, **options | {"budget": 70}, **files)
    assert asked == calls and minimize(cost, bounds, **options, **files).variables == whole.variables
    with files["log"].open() as file:
        rows = [(float(row["rate"]), row["wood"]) for row in csv.DictReader(file)]
    assert rows == [(it["rate"], "'" * (it["wood"][0] in "=-") + it["wood"]) for it in calls]
    for change in ({"rate": (1e-8, 1e4)}, {"wood": Choice(WOODS[:1] + WOODS[:0:-1])}):
        with pytest.raises(InputError, match="from another problem"):
            minimize(cost, bounds | change, **options, checkpoint=files["checkpoint"])
    again = []
    warm = minimize(recording(again), bounds, known=files["log"], unique=True, **QUICK | {"budget": 30})
    assert warm.fun <= whole.fun and not any(point in calls for point in again)


@ignoring_notes
def test_workers_and_a_vectorised_objective_give_the_same_run():
    def plain(rate, layers, wood, depth):
        return rate + layers + len(wood) + depth

    def costs(rate, layers, wood, depth):
        return [plain(*point) for point in zip(rate.tolist(), layers.tolist(), wood, depth.tolist())]

    shared = minimize(plain, OPEN, x0=START, workers=2, **QUICK)
    assert minimize(costs, OPEN, x0=START, vectorized=True, **QUICK).variables == shared.variables


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda depth: depth - 2},
        {"type": "ineq", "fun": lambda depth, least: depth - least, "args": [2]},
        {"type": "ineq", "fun": lambda x: x[3] - 2},
        scipy.optimize.NonlinearConstraint(lambda **point: point["depth"], 2, np.inf),
        scipy.optimize.LinearConstraint([0, 0, 0, 1], 2),
    ],
)
def test_a_constraint_takes_the_variables_that_it_names_or_else_the_array(constraint):
    calls = []
    minimize(recording(calls), BOX, constraints=constraint, constraints_first=True, **QUICK)
    assert len(calls) == 150 and 2 <= min(point["depth"] for point in calls) < 2.5


def test_args_go_to_the_parameters_that_are_not_variables():
    for function in (
        lambda a, b, c: a + b - c,
        lambda b, c, *, a: a + b - c,
        lambda b, c, **v: v["a"] + b - c,
    ):
        assert minimize(function, {"a": Choice([10, 20])}, args=(3, 1), **QUICK).fun == 12


def test_errors_speak_in_the_users_names_and_units():
    with pytest.raises(InputError, match=r"gets rate, layers, wood, depth by name, but .* \(rate, layer\)"):
        minimize(lambda rate, layer: 0, BOX, **QUICK)
    with pytest.raises(InputError, match="have no names"):
        minimize(cost, list(BOX.values()), **QUICK)
    with pytest.raises(ZeroDivisionError, match=r"rate = 0\.3, layers = 8, wood = 'oak'"):
        minimize(lambda **point: 1 / 0, BOX, x0=START, **QUICK)
    with pytest.raises(InputError, match="analyses need finite bounds on a linear scale"):
        find_bias("de", sphere, bounds=[BOX["rate"]] * 2)


def test_a_run_on_whole_numbers_and_choices_ends_when_it_has_seen_them_all():
    bounds = [Integer(1, 5, log=True), Choice(["a", "b"])]
    assert minimize(sphere, bounds, unique=True, recipe="random-search", seed=1).nfev == 10


@pytest.mark.parametrize(
    "bounds", [None, [(-2, None), (None, 5), (None, None), (-3, 3), (-math.inf, math.inf)]]
)
def test_rosenbrock_reaches_a_minimum_from_a_start(bounds):
    result = minimize(scipy.optimize.rosen, bounds, x0=[-1.2, 1, 0.5, 0.8, 1.5], budget=3000, seed=1)
    assert result.fun < 3.931  # There is a local minimum of 3.9308, beside the global one of 0.


@pytest.mark.parametrize("recipe", ["auto", "cma-es", "nelder-mead"])
def test_the_search_travels_far_and_finds_an_optimum_on_a_bound(recipe):
    options = {"x0": [1, 1], "recipe": recipe, "budget": 3000, "seed": 1}
    result = minimize(lambda x: sphere(x - [-1, 1e4]), [(0, None), (None, None)], **options)
    assert result.x == pytest.approx([0, 1e4], abs=1e-3)


def test_a_run_that_never_beats_its_start_says_so():
    options = {"x0": [1.0, 2.0], "recipe": "cma-es", "budget": 200, "seed": 1}
    with pytest.warns(MetacompWarning, match="leave them out or give `step`"):
        lost = minimize(sphere, [(-1e20, 1e20)] * 2, **options)
    assert not lost.success and "no point was better than the start" in lost.message
    found = minimize(sphere, [(-1e20, 1e20)] * 2, step=1, **options)
    assert found.success and found.fun < 0.01 and "start" not in found.message
    there = minimize(sphere, **options | {"x0": [0, 0]})
    assert there.success and "no point was better than the start" in there.message


def test_scipy_needs_no_bounds_either():
    options = {"budget": 300, "seed": 1}
    assert scipy.optimize.minimize(sphere, [30, 40], method=metacomp.scipy_method, options=options).fun < 1e-9


def test_a_file_the_command_line_and_a_study_make_the_run_of_python(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    source = "def f(rate, wood, depth): return abs(rate - 1e-3) + len(wood) + (depth - 9) ** 2"
    (tmp_path / "model.py").write_text(source)
    (tmp_path / "run.toml").write_text(
        'extends = "de"\n[problem]\nobjective = "model.py:f"\nkeywords = true\nx0 = [1, "steel", 1]\nstep.depth = 3\n'
        "[problem.bounds]\nrate = { min = 1e-8, max = 1e4, log = true }\n"
        'wood = { choices = ["oak", "steel"] }\ndepth = [0, inf]\n'
    )
    exec(source, names := {})
    bounds = {"rate": BOX["rate"], "wood": Choice(["oak", "steel"]), "depth": (0, None)}
    keys = {"x0": [1, "steel", 1], "step": {"depth": 3}, "keywords": True}
    expected = minimize(names["f"], bounds, recipe="de", budget=100, seed=1, **keys)
    options = ["--objective", "model.py:f", "--keywords", "--x0", "1,steel,1", "--step", "depth=3"]
    (tmp_path / "shown.toml").write_text(cli("show", "run.toml").out)
    for words in (
        ["run.toml"],
        ["shown.toml"],
        ["de", *options, "--bounds=rate=1e-8:1e4:log,wood=oak|steel,depth=0:"],
    ):
        ran = cli("run", *words, "--budget", "100", "--seed", "1", "--json")
        assert json.loads(ran.out)["runs"][0]["variables"] == expected.variables
    assert cli("check", "run.toml").status == 0
    problems = [{}, {"objective": names["f"], "bounds": bounds, **keys}]
    study = Study(recipes=["run.toml"], problems=problems, runs=1, budget=100, seed=1)
    assert [run["fun"] for run in study.run("out", jobs=1).runs] == [expected.fun] * 2


def test_a_program_gets_a_choice_as_text(tmp_path):
    (tmp_path / "deck.in").write_text("{wood}\n{layers}")
    (tmp_path / "solve.py").write_text(
        "wood, n = open('deck.in')\nprint(int(n) * (wood == '$(id) {layers}\\n'))"
    )
    problem = {
        "command": [sys.executable, "-S", str(tmp_path / "solve.py")],
        "templates": tmp_path / "deck.in",
        "bounds": {"wood": Choice(["oak", "$(id) {layers}"]), "layers": Integer(1, 1000, log=True)},
        "x0": ["$(id) {layers}", 30],
    }
    assert minimize(recipe={"extends": "de", "problem": problem}, budget=1).fun == 30


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("first", [(None, None), (0, None)])
def test_an_unbounded_objective_is_no_success(first, maximize):
    def slope(x):
        return (x[1] ** 2 - x[0]) * (-1 if maximize else 1)

    result = minimize(slope, [first, (-1, 1)], x0=[1, 0.5], maximize=maximize, budget=1000, seed=1)
    assert not result.success and "may be unbounded" in result.message


@pytest.mark.parametrize(
    ("objective", "upper", "step", "answer"),
    [
        (lambda x: (x[0] / 1e14 - 1) ** 2 + abs(np.log(x[0] / 1e14)), None, None, 1e14),
        (lambda x: (x[0] / 1e14 - 1) ** 2 - 1, None, 1e13, 1e14),
        (lambda x: -x[0], 1e14, 1, 1e14),
    ],
    ids=["never negative", "with its step", "at a bound"],
)
def test_a_distant_optimum_is_a_success(objective, upper, step, answer):
    result = minimize(objective, [(0.5, upper)], x0=[1], step=step, budget=3000, seed=1)
    assert result.success and result.x[0] == pytest.approx(answer, rel=1e-4)
