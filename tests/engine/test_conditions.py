"""Stages that run only when a condition holds."""

import tomllib
from pathlib import Path

import pytest
from bench import sphere
from hypothesis import given, settings
from hypothesis import strategies as st

from metacomp import InputError, load_recipe, minimize
from metacomp.plugin import hookimpl, plugin
from metacomp.support.conditions import Condition

BOX = [(-1, 2)] * 3


def staged(**conditions):
    stage = {"recipe": "random-search", "population.size": 2, "stop.evaluations": 6}
    return {"stages": [stage | {"name": name, "when": when} for name, when in conditions.items()]}


def stages_run(recipe, bounds=BOX, fun=sphere, **options):
    result = minimize(fun, bounds, recipe=recipe, seed=1, engine="python", **{"budget": 100} | options)
    return [name.partition(".")[0] for name in result.operators]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, []),
        ({"constraints": {"type": "ineq", "fun": sum}}, ["limited"]),
        ({"integrality": [True, True, False]}, ["whole"]),
        ({"bounds": [(-1e4, -1), (0, 1e9), (-1, 1e9)]}, ["wide"]),
        ({"bounds": [(1, 1e4)] * 3, "integrality": [True, False, True]}, ["whole", "wide"]),
        ({"bounds": [(1, 1e4)] * 2, "integrality": True}, ["whole"]),
        ({"bounds": BOX * 2}, ["large"]),
        ({"budget": 50}, ["brief"]),
        ({"workers": map}, ["shared"]),
        ({"x0": [0, 0, 0]}, ["started"]),
        ({"noisy": True}, ["declared"]),
    ],
)
def test_each_fact_chooses_its_stage(options, expected):
    recipe = staged(
        limited="constraints",
        whole="integers == 2",
        wide="3.9 < decades < 4.1",
        large="n > 5",
        last=None,
        brief="budget < 20*n and not n > 5",
        shared="workers",
        started="x0",
        declared="noisy",
    )
    assert [name for name in stages_run(recipe, **options) if name != "last"] == expected


def test_the_start_goes_to_the_first_stage_that_runs():
    assert minimize(sphere, BOX, recipe=staged(a="integers", b=None), x0=[0, 0, 0], engine="python").fun == 0


def test_a_stage_that_is_passed_over_is_not_set_up_and_may_refuse_the_dimension():
    @plugin
    class Fussy:
        @hookimpl
        def needs(self, n):
            if n > 3:
                raise ValueError("too many")

        @hookimpl
        def setup(self):
            raise AssertionError

    recipe = load_recipe(staged(a="n <= 3 and constraints", b=None))
    recipe = recipe.changed(settings={"a": {"add": [Fussy]}})
    assert stages_run(recipe) == stages_run(recipe, BOX * 2) == ["b"]


def test_a_raised_budget_counts_for_the_stages_still_to_come(tmp_path):
    recipe, file = staged(a="budget > 9", b=None, c="budget > 9"), tmp_path / "run"
    assert stages_run(recipe, budget=5, checkpoint=file) == ["b"]
    assert stages_run(recipe, budget=50, checkpoint=file) == ["b", "c"]


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ("constraint", "stage 1: stage.when is 'constraint'; there is no fact .*constraints"),
        ("n = 3", "it must be a condition such as"),
        ("n in (1, 2)", "it must be a condition such as"),
        ("n.real", "it must be a condition such as"),
        (3, "it must be text"),
        ("n > 3", "no stage's condition holds when n is 3"),
        ("integers", r"no stage's condition holds \(a: integers\)"),
        ("1 / integers", "cannot be computed"),
    ],
)
def test_a_faulty_condition_is_refused(when, message):
    with pytest.raises(InputError, match=message):
        stages_run(staged(a=when))


TEXTS = st.recursive(
    st.sampled_from(["n > 2", "integers", "1 < integers + n <= 4", "min(n, integers) == 1"]),
    lambda part: (
        part.map("not ({})".format)
        | st.tuples(part, st.sampled_from(["and", "or"]), part).map(lambda it: "({}) {} ({})".format(*it))
    ),
    max_leaves=4,
).filter(lambda text: len(text) < 200)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(TEXTS, st.integers(1, 4), st.integers(0, 3))
def test_a_condition_means_what_python_means_and_a_partial_verdict_is_never_wrong(text, n, integers):
    condition, facts = Condition.read(text, "when"), {"n": n, "integers": integers}
    assert condition.holds(facts) is bool(eval(text, dict(facts)))
    assert condition.holds({"n": n}) in (None, condition.holds(facts))


def test_show_says_which_stages_a_problem_gets(cli, tmp_path):
    stages = {"a": "integers", "b": "budget < 50", "c": "n < 4"}
    table = '[[stages]]\nrecipe = "de"\nname = "{}"\nwhen = "{}"\n'
    (file := Path(tmp_path, "r.toml")).write_text("".join(table.format(*it) for it in stages.items()))

    def verdicts(*options):
        text = cli("show", file, *options).out
        assert tomllib.loads(text)["stages"]
        return [line.split()[2] for line in text.splitlines() if line.startswith("#   ")]

    assert verdicts() == ["may", "may", "is"]
    assert verdicts("--problem", "sphere", "--dim", 3, "--budget", 40) == ["is", "runs", "runs"]
    (model := tmp_path / "model.py").write_text("raise SystemExit(9)")
    assert (
        verdicts("--objective", f"{model}:f", "--bounds", "0:5", "--dim", 5, "--integers", "all")[0] == "runs"
    )
