"""Recipes that run other recipes in turn."""

import json

import numpy as np
import pytest
from bench import box_problem, sphere, visited
from objectives import BOX, Recorded, facts

from metacomp import InputError, MetacompWarning, load_recipe, minimize
from metacomp.runs.limits import Limits
from metacomp.runs.search import Search

SAMPLING = {"recipe": "random-search", "population.size": 4}


def staged(*stages, **more):
    """Stages called a, b, c, which sample at random unless they say otherwise."""
    return {"stages": [SAMPLING | {"name": name} | stage for name, stage in zip("abc", stages)], **more}


def spending(recipe, budget=100):
    """The stage of each evaluation, as text, and the run's message."""
    names = []

    def function(x):
        names.append(search.engine.stage.name)
        return sphere(x)

    recipe = load_recipe(recipe)
    search = Search(recipe, box_problem(function), Limits.resolve(recipe, 2, budget=budget), seed=1)
    message = search.run().message
    return "".join(names), message


@pytest.mark.parametrize(
    ("first", "second", "counts"),
    [
        ({"share": 0.25}, {"share": 0.5}, (25, 50, 25)),
        ({"share": "0.1*n"}, {"until": 0.5}, (20, 30, 50)),
        ({"share": 0.7}, {"until": 0.5}, (70, 1, 29)),
        ({"share": 0.001}, {"share": 0.3, "until": 0.9}, (1, 30, 69)),
        ({"share": 0.5, "stop.evaluations": "7*n"}, {"stop.generations": 2}, (14, 12, 74)),
        ({"add": "generations", "generations.limit": 1}, {"stop.target": 1e9}, (8, 4, 88)),
        ({"add": ["generations", "restarts"], "generations.limit": 0, "share": 0.3}, {}, (30, 70, 0)),
        ({"share": 0.8}, {"share": 0.8}, (80, 20, 0)),
    ],
)
def test_a_stage_ends_at_the_first_of_its_limits(first, second, counts):
    expected = "".join(name * count for name, count in zip("abc", counts))
    assert spending(staged(first, second, {})) == (expected, "the budget of evaluations is spent")


def test_the_run_ends_with_its_last_stage_and_says_so():
    names, message = spending(staged({"share": 0.1}, {"share": 0.2}))
    assert (len(names), message) == (30, "the last stage has spent its share of the budget")


def test_the_outer_stop_table_ends_the_whole_run():
    assert spending(staged({}, {}, stop={"generations": 2})) == (
        "a" * 12,
        "the limit of generations was reached",
    )
    assert spending(staged({"share": 0.5}, {}, stop={"target": 1e9})) == ("a", "the target was reached")


def test_a_stage_with_nothing_to_evaluate_gives_way():
    idle = {"plugins": ["quasi-newton", "if-better"], "population.size": 1}
    names, _ = spending(staged(idle, {}), budget=300)
    assert len(names) == 300
    assert 0 < names.count("a") < 200


@pytest.mark.parametrize(
    ("start", "size", "taken"), [("fresh", 6, 0), ("best", 6, 1), ("population", 6, 4), ("population", 3, 3)]
)
def test_a_stage_takes_over_the_best_points_without_evaluating_them_again(start, size, taken):
    calls = Recorded(sphere)
    recipe = staged({"stop.generations": 0}, {"start": start, "population.size": size})
    search = Search(load_recipe(recipe), box_problem(calls), seed=1)
    search.step()
    search.step()
    run, before = search.engine.population.run, sorted(calls.points[:4], key=lambda x: sphere(np.array(x)))
    assert run.population.tolist() == before[:taken] + calls.points[4:]
    assert run.scores.tolist() == [sphere(x) for x in run.population]


def test_the_best_point_is_handed_on_although_its_population_has_lost_it():
    forgetful = {"plugins": ["random-point", "always"], "share": 0.5}
    search = Search(
        load_recipe(staged(forgetful, {"start": "population"})), box_problem(), Limits(400), seed=1
    )
    while search.engine.stage.name == "a":
        search.step()
    run = search.engine.population.run
    assert search.outcome.curve_nfev[-1] < 190
    assert run.population[0].tolist() == search.outcome.x.tolist()
    assert len(np.unique(run.population, axis=0)) == 4


def test_removing_a_stage_leaves_the_others_draws_alone():
    recipe = load_recipe(staged({"share": 0.5}, {}))
    assert np.array_equal(visited(recipe, budget=60)[30:], visited(recipe.changed(remove="a"), budget=30))
    assert recipe.changed(remove="a").changed(add="a").resolve(2) == recipe.resolve(2)


def test_plugins_and_settings_change_in_one_stage_or_in_all():
    recipe = load_recipe({"stages": [{"recipe": "de", "share": 0.5}, {"recipe": "lshade"}]})

    def each(key, **changes):
        return [stage.get(key) for stage in recipe.changed(**changes).resolve(2)["stages"]]

    assert recipe.parts[:3] == ("de", "lshade", "de.random-parents")
    assert each("binomial-crossover", settings={"binomial-crossover.rate": 0.2}) == [{"rate": 0.2}] * 2
    assert each("binomial-crossover", remove="DE.binomial-crossover") == [None, {"rate": 0.9}]
    assert each("binomial-crossover", remove="binomial-crossover") == [None, None]
    assert [names[-1] for names in each("plugins", add="lshade.ldr")] == ["if-better", "ldr"]
    assert [names[-1] for names in each("plugins", add="ldr")] == ["ldr", "ldr"]
    assert each("share", settings={"de.share": "none", "lshade.share": 0.1}) == [None, 0.1]
    assert [table["size"] for table in each("population", settings={"lshade.population.size": 9})] == [20, 9]


def test_a_stage_may_be_named_as_its_plugin():
    recipe = load_recipe({"stages": [{"recipe": "nelder-mead"}, {"recipe": "nelder-mead", "name": "again"}]})
    settings = {"nelder-mead.edge": 0.3, "nelder-mead.share": 0.2, "again.nelder-mead.expansion": 3}
    first, second = recipe.changed(settings=settings).resolve(2)["stages"]
    assert (first["share"], first["nelder-mead"]["edge"], first["nelder-mead"]["expansion"]) == (0.2, 0.3, 2)
    assert (second.get("share"), second["nelder-mead"]["edge"], second["nelder-mead"]["expansion"]) == (
        None,
        0.3,
        3,
    )


def test_a_resolved_recipe_gives_the_same_run():
    resolved = load_recipe("auto").resolve(3)
    assert facts(minimize(Recorded(), BOX, recipe=resolved, budget=3000, seed=1)) == facts(
        minimize(Recorded(), BOX, budget=3000, seed=1)
    )


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        (staged({"share": 1.5}), "share is 1.5; it must be a number, above 0 and at most 1"),
        (staged({}, {"until": 0}), "stage 2: .*until is 0"),
        (staged({"start": "last"}), 'start is .last.; it must be "fresh" or "best" or "population"'),
        (staged({"shar": 0.5}), "stage 1: .*'shar'.*share"),
        (staged({}, {"name": "a"}), "an earlier stage is called 'a' too"),
        (staged({"name": "stop"}), "reserved"),
        (staged({"recipe": "auto"}), "a stage cannot have stages"),
        (staged({}, a={"problem": {"name": "sphere"}}), r"stage a: .* or a \[problem\] of its own"),
        (staged({"stop.tolerance": 1e-3}), "stop.tolerance belongs to the whole run"),
        (staged({"recipe": "de", "population.size": 2}), "stage a: population.size is 2"),
        (staged({}, plugins=["ldr"]), "either `plugins` or `stages`"),
        (staged({}, remove=["a"]), "every stage is removed"),
        (staged({}, remove=["a.ldr"]), "cannot remove 'ldr'"),
        (staged({}, add=["z.ldr"]), "the list of stages has no 'z'"),
        ({"stages": ["de"]}, "stage 1: .*must be a table"),
        ({"stages": {"recipe": "de"}}, r"\[\[stages\]\]"),
    ],
)
def test_a_faulty_recipe_is_refused_with_the_place(recipe, message):
    with pytest.raises(InputError, match=message):
        load_recipe(recipe).resolve(2)


def test_a_stage_and_a_plugin_of_a_stage_are_ablated(cli, tmp_path):
    command = (
        "ablate global-then-local --toggle local,local.centre --problems rosenbrock --dim 4 --budget 2000"
    )
    ran = cli(*command.split(), "--runs", 12, "--seed", 1, "--jobs", 1, "--json", "--out", tmp_path)
    assert ran.status == 0, ran.err
    verdicts = {effect["factor"]: effect["verdict"] for effect in json.loads(ran.out)["effects"]}
    assert verdicts == {"local": "helps", "local.centre": "negligible"}


def test_a_recipes_own_table_overrules_that_of_a_stage_with_a_warning():
    stages = [{"name": "fine", "recipe": "cma-es", "cma.sigma": 0.01}, {"recipe": "cma-es", "cma.sigma": 0.3}]
    with pytest.warns(MetacompWarning) as notes:
        recipe = load_recipe({"cma.sigma": 0.3, "stages": stages})
    assert [str(it.message).partition(", but")[0] for it in notes] == ["stage fine sets cma.sigma = 0.01"]
    assert [stage["cma"]["sigma"] for stage in recipe.resolve(3)["stages"]] == [0.3, 0.3]
