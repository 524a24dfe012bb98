"""`trial.operator`, `only` and `trial.discard`."""

import numpy as np
import pytest
from bench import box_problem, visited

from metacomp import InputError, PluginError, load_recipe, minimize
from metacomp.plugin import hookimpl, plugin

BOTH = pytest.mark.parametrize("engine", ["compiled", "python"])


@plugin
class Mark:
    """Writes its number into the first coordinate."""

    number: float = 1.0

    @hookimpl
    def reproduce(self, trial):
        trial.x[0], trial.x[1] = self.number, 0.0

    @hookimpl
    def struggle(self, trial):
        trial.x[0], trial.x[1] = -self.number, 0.0


@plugin
class Stamp:
    @hookimpl
    def vary(self, trial):
        trial.x[1] = 5.0 if trial.operator in ("b", "c") else 4.0


@plugin
class Pick:
    name: str = "b"
    firsts = ("a", "c")

    @hookimpl
    def start_turn(self, trial):
        trial.operator = self.name if trial.index else self.firsts[trial.index]


@plugin
class Twice:
    @hookimpl
    def retry(self, trial):
        return trial.retries == 0


@plugin
class Veto:
    @hookimpl
    def vary(self, trial):
        trial.discard = trial.operator == "a"

    @hookimpl
    def observe(self, trial):
        if trial.evaluated == trial.discard:
            raise ValueError("a trial is either discarded or evaluated")


def marking(*more, **settings):
    """Three operators whose trials all fail on a flat objective. The last one struggles."""
    tables = {name: {"use": Mark, "number": number} for number, name in enumerate("abc", 1)}
    recipe = load_recipe({"plugins": [*"abc", "if-better", *more], "population.size": 2, **tables})
    return recipe.changed(settings=settings)


def trials(recipe, count, engine="compiled", **box):
    return visited(recipe, lambda x: 0.0, budget=2 + count, engine=engine, **box)[2:].tolist()


@BOTH
def test_only_the_chosen_operator_is_tried_and_retried_before_the_struggle(engine):
    assert [x for x, _ in trials(marking(), 4, engine)] == [1, 2, 3, -3]
    assert [x for x, _ in trials(marking(Pick), 4, engine)] == [1, -3, 2, -3]
    assert [x for x, _ in trials(marking(Pick, Twice), 6, engine)] == [1, 1, -3, 2, 2, -3]
    assert [x for x, _ in trials(marking(Pick(name="")), 6, engine)] == [1, -3, 1, 2, 3, -3]


@BOTH
def test_later_hooks_read_which_operator_made_the_trial(engine):
    assert trials(marking(Stamp), 4, engine) == [[1, 4], [2, 5], [3, 5], [-3, 5]]


@BOTH
@pytest.mark.parametrize("name", ["d", "if-better", "B"])
def test_a_name_that_is_no_operator_is_an_error(name, engine):
    with pytest.raises(PluginError, match=r"plugin pick, hook start_turn: .*trial\.operator.* a, b, c"):
        trials(marking(Pick(name=name)), 4, engine)


def test_hooks_that_name_operators_compile():
    assert minimize(box_problem(), recipe=marking(Pick, Stamp, Veto), budget=20).compiled


@BOTH
@pytest.mark.parametrize("only", [["A", "c"], "a, c", '["a", "c"]'])
def test_only_ties_a_variation(only, engine):
    assert trials(marking(Stamp, **{"stamp.only": only}), 4, engine) == [[1, 4], [2, 0], [3, 5], [-3, 5]]


def test_each_operator_gets_the_last_repair_that_covers_it():
    recipe = marking("resample", "clip", "reflect", "reject", **{"reflect.only": ["b"], "reject.only": ["a"]})
    assert [x for x, _ in trials(recipe, 2, low=-5, high=0.5)] == [-1, 0.5]
    assert recipe.shadowed(2) == ("resample",)


def test_only_ties_an_acceptance_and_an_observer():
    recipe = marking("always", Veto, **{"always.only": ["b"], "veto.only": ["c"]})
    tallies = minimize(box_problem(lambda x: 0.0), recipe=recipe, budget=10).operators
    assert {name: (it["tries"], it["accepted"]) for name, it in tallies.items()} == {
        "a": (4, 0),
        "b": (4, 4),
        "c": (0, 0),
    }


def test_a_removed_operator_drops_out_of_only_and_the_resolved_recipe_is_valid():
    recipe = marking(Stamp, **{"stamp.only": ["b"]}).changed(remove="b")
    assert recipe.resolve(2)["stamp"] == {"only": []}
    assert recipe.shadowed(2) == ("stamp",)
    tied = load_recipe("simplex-de").changed(settings={"binomial-crossover.only": "de-mutation"})
    assert np.array_equal(visited(tied.resolve(2), budget=99), visited(tied, budget=99))


def test_a_plugins_own_setting_called_only_wins():
    @plugin
    class Own:
        only: float = 1.0

        @hookimpl
        def vary(self, trial):
            trial.x[1] = self.only

    assert trials(marking(Own, **{"own.only": 7}), 2, "python") == [[1, 7], [2, 7]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"if-better.only": ["a", "bb"]},
            "if-better.only names 'bb', which is not an operator.*did you mean",
        ),
        ({"if-better.only": 3}, "if-better.only is 3; it must be a list of names"),
        ({"if-better.only": ["a", "b"]}, "nothing accepts the trials of c"),
        ({"a.only": ["b"]}, "a.only would do nothing"),
    ],
)
def test_a_faulty_only_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        marking(**settings).resolve(2)


@BOTH
def test_a_discarded_trial_is_a_failed_try_that_costs_nothing(engine):
    recipe = marking(Veto, Stamp)
    assert trials(recipe, 4, engine) == [[2, 5], [3, 5], [-3, 5], [2, 5]]
    result = minimize(box_problem(lambda x: 0.0), recipe=recipe, budget=8, engine=engine)
    assert (result.operators["a"]["tries"], result.operators["a"]["accepted"]) == (3, 0)


def test_a_recipe_that_discards_everything_ends_and_says_so():
    result = minimize(box_problem(), recipe={"plugins": ["a", "always", Veto], "a.use": Mark})
    assert (result.nfev, result.nit) == (20, 0)
    assert "no more trials" in result.message
