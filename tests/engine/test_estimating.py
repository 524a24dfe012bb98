"""Runs on a problem that is declared noisy, or that turns out to be."""

import json
import math

import numpy as np
import pytest
from bench import assert_follows, sphere
from scipy import stats

from metacomp import InputError, MetacompWarning, Optimizer, Problem, Study, load_study, minimize
from metacomp.plugin import hookimpl, plugin

BOX = [(-3, 5)] * 2
pytestmark = pytest.mark.filterwarnings("error")


class Noisy:
    def __init__(self, seed=0, function=sphere, size=1.0):
        self.rng, self.function, self.size, self.calls = np.random.default_rng(seed), function, size, []

    def __call__(self, x):
        self.calls.append((x.tolist(), self.function(x) + self.size * self.rng.normal()))
        return self.calls[-1][1]


@pytest.mark.parametrize("budget", [3, 4, 37, 400])
@pytest.mark.parametrize("recipe", ["auto", "de", "nelder-mead", "ldse-cma-islands"])
def test_the_value_is_the_mean_of_the_last_evaluations_which_are_all_at_the_answer(recipe, budget):
    result = minimize(fun := Noisy(), BOX, recipe=recipe, noisy=True, budget=budget, seed=1)
    assert (len(fun.calls), result.nfev, result.success) == (budget, budget, True)
    samples = [
        [value for _, value in fun.calls[-count:]]
        for count in range(2, budget)
        if fun.calls[-count][0] == result.x.tolist()
    ]
    assert (result.fun, result.standard_error) in [
        pytest.approx((np.mean(it), stats.sem(it))) for it in samples
    ]
    assert (result.curve_nfev.tolist(), result.curve_fun.tolist()) == ([budget], [result.fun])


@pytest.mark.parametrize("maximize", [False, True])
def test_the_estimate_is_unbiased_with_the_stated_error(maximize):
    options = {"recipe": "random-search", "noisy": True, "budget": 150, "maximize": maximize}
    results = [minimize(Noisy(seed, lambda x: 0.0), BOX, seed=seed, **options) for seed in range(100)]
    assert_follows([result.fun / result.standard_error for result in results], stats.t(5))


def test_a_recommendation_stands_unless_another_point_is_clearly_better():
    def answer(point):
        @plugin
        class Recommends:
            @hookimpl
            def recommend_point(self):
                return np.array(point)

        recipe = {"extends": "de", "add": [Recommends]}
        return minimize(Noisy(size=0.1), BOX, recipe=recipe, noisy=True, budget=2000, seed=1).x

    assert answer([0.0, 0.0]).tolist() == [0, 0]
    assert sphere(answer([2.0, 2.0])) < 0.3


def test_a_lucky_value_meets_no_target():
    missed, met = (
        minimize(Noisy(), BOX, noisy=True, budget=900, target=goal, seed=1) for goal in (-1.5, 1.5)
    )
    assert (missed.success, missed.nfev, met.success) == (False, 900, True)


@pytest.mark.parametrize("stop", [{"generations": 3}, {"seconds": 1e-9}])
def test_a_run_that_stops_early_still_ends_with_an_estimate(stop):
    result = minimize(Noisy(), BOX, recipe={"extends": "de", "stop": stop}, noisy=True, budget=10_000, seed=1)
    assert result.nfev < 2000
    assert 0.05 < result.standard_error < 0.3


def test_a_run_that_is_called_off_says_that_it_has_no_estimate():
    result = minimize(Noisy(), BOX, noisy=True, callback=lambda _: True, seed=1)
    assert math.isnan(result.standard_error)
    assert "not yet an estimate" in result.message


def test_the_answer_is_feasible_and_whole_and_known_values_are_not_reused():
    limit = {"type": "ineq", "fun": lambda x: x @ x - 4}
    options = {"constraints": limit, "integrality": [True, False], "known": ([[2, 0]], [-50.0])}
    result = minimize(Noisy(size=0.01), BOX, noisy=True, budget=900, seed=1, **options)
    assert (result.violation, result.x[0] % 1, result.fun) == (0, 0, pytest.approx(4, abs=0.05))


def test_every_step_goes_on_from_a_checkpoint_and_a_raised_budget_reopens_the_search(tmp_path):
    def told(budget, file=None):
        fun, optimizer = Noisy(), None
        while not (optimizer and optimizer.done):
            if file or not optimizer:
                optimizer = Optimizer(BOX, noisy=True, budget=budget, seed=1, checkpoint=file)
            optimizer.tell([fun(x) for x in optimizer.ask()])
        return optimizer.result

    whole, pieces = told(60), told(60, tmp_path / "run")
    assert (pieces.x.tolist(), pieces.fun, pieces.standard_error) == (
        whole.x.tolist(),
        whole.fun,
        whole.standard_error,
    )
    assert Optimizer(BOX, noisy=True, budget=61, checkpoint=tmp_path / "run").result.fun == whole.fun
    longer = told(120, tmp_path / "run")
    assert (longer.nfev, longer.standard_error > 0) == (120, True)
    with pytest.raises(InputError, match="noisy was True and is now False"):
        Optimizer(BOX, budget=200, checkpoint=tmp_path / "run")


@pytest.mark.parametrize(
    ("options", "message"), [({"unique": True}, "unique forbids that"), ({"budget": 2}, "at least 3")]
)
def test_what_leaves_no_room_for_repeats_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        minimize(sphere, BOX, noisy=True, **options)


def test_noise_that_was_not_declared_gets_one_warning():
    with pytest.warns(MetacompWarning, match="the objective is noisy") as warned:
        result = minimize(Noisy(function=lambda x: 1 + x[0] * x[1], size=1e-6), BOX, budget=200, seed=1)
    assert (len(warned), "standard_error" in result) == (1, False)


def test_a_study_warns_once_of_noise_that_many_runs_meet(tmp_path):
    (tmp_path / "model.py").write_text(
        "import numpy as np\n\ndef f(x):\n    return 9 + x @ x + np.random.default_rng().normal()\n"
    )
    (tmp_path / "study.toml").write_text(
        'recipes = ["auto"]\nbudget = 200\nruns = 12\n'
        '[[problems]]\nobjective = "model.py:f"\nbounds = [[-3, 5], [-3, 5]]\n'
    )
    with pytest.warns(MetacompWarning) as warned:
        load_study(tmp_path / "study.toml").run(tmp_path / "out", jobs=1)
    assert sum("it gave different values" in str(it.message) for it in warned) == 1


def test_the_table_of_speed_names_only_the_problems_that_it_covers(tmp_path, cli):
    problems = [{"name": "sphere", "noisy": True}, "rastrigin"]
    Study(recipes="de", toggle="ldr", problems=problems, dims=2, budget=200, runs=3).run(tmp_path, jobs=1)
    said = cli("report", tmp_path).out
    assert "Speed on rastrigin, n = 2\n" in said
    assert "Final result on average over both problems\n" in said


def only_noise(x, data, rng):
    return rng.normal()


def guessing(fun, bounds, budget, seed):
    for x in np.random.default_rng(seed).uniform(-1, 1, (budget, 2)):
        fun(x)


def test_a_study_judges_recipes_and_outside_solvers_by_the_estimate(tmp_path):
    problem = Problem(name="noise", function=only_noise, lower=[-1, -1], upper=[1, 1], noisy=True)
    study = Study(recipes=["de", {"solver": guessing}], problems=[problem], budget=400, runs=3, seed=1)
    runs = study.run(tmp_path, jobs=1).runs
    assert [row["nfev"] for row in runs] == [400] * 6
    assert min(row["fun"] for row in runs) > -1.6  # The least of 400 draws is about -3.


def test_a_target_finer_than_the_noise_is_seldom_reached():
    runs = [
        minimize(Noisy(seed, lambda x: 0), BOX, recipe="de", noisy=True, budget=400, target=0, seed=1)
        for seed in range(40)
    ]
    assert sum(run.success for run in runs) <= 5  # The mean alone is below the target in half of the runs.


def test_a_study_claims_nothing_about_speed(tmp_path, cli):
    def objective(x):
        return x @ x + np.random.default_rng(x.view(np.uint64) if x.any() else 0).normal(0, 0.01)

    problem = {"objective": objective, "bounds": [(-5, 5)] * 4, "noisy": True, "optimum": 0}
    keys = {"problems": [problem], "budget": 600, "runs": 12, "seed": 1}
    [effect] = Study(recipes="de", vary={"population.size": [12, 300]}, **keys).run(tmp_path, jobs=1).effects
    assert (effect["verdict"], effect["speedup"], effect["conclusion"]) == ("undecided", None, "hurts")
    said = " ".join(cli("report", tmp_path).out.split())
    assert "It ends worse" in said
    assert "Speed is not measured" in said
    with pytest.raises(InputError, match="not measured on a noisy problem"):
        Study(recipes="de", tune=True, goal="speed", **keys).run(tmp_path)


def test_the_command_line_takes_it(cli):
    ran = cli("run", "auto", "--problem", "sphere", "--dim", 2, "--noisy", "--budget", 100, "--json")
    assert json.loads(ran.out)["runs"][0]["standard_error"] == pytest.approx(0, abs=1e-12)
