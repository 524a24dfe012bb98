"""State that misses a shrink is found, and state that only looks like it is not."""

import warnings

import numpy as np
import pytest

import metacomp
from metacomp.plugin import State, hookimpl, individual_indices, per_individual
from metacomp.testing.contract import examine

SHRINKS = metacomp.load_recipe("de").changed(add=["shrinking"], settings={"population.size": 14})


class Unmarked:
    def marks(self):
        return (lambda it: it,) * 2

    @hookimpl
    def setup(self, run, rng):
        rows, indices = self.marks()
        return State(
            steps=rows(rng.random(run.size)),
            notes=rows([{"step": it} for it in rng.random(run.size)]),
            leader=indices(3),
            archive=rng.random((run.size, run.n)),
            cursor=0,
            scratch=np.zeros(run.size),
        )

    @hookimpl
    def vary(self, run, trial, state):
        i, n = trial.index, run.n
        state.scratch[i] = state.steps[i] + state.notes[trial.slot]["step"]
        state.cursor = (state.cursor + 3) % len(state.archive)
        trial.x += (state.scratch[i] + run.population[state.leader] + state.archive[state.cursor]) / (99 * n)


class Marked(Unmarked):
    def marks(self):
        return per_individual, individual_indices


def finding(cls, recipe):
    return next(it for it in examine(cls, recipe, None).checks if "shrinking" in it.claim)


def test_unmarked_rows_and_indices_fail_where_the_recipe_shrinks():
    remedies = [part.partition(" write ")[2] for part in finding(Unmarked, SHRINKS).fault.split("; ")]
    assert sorted(remedies) == [
        "leader=individual_indices(...)",
        "notes=per_individual(...)",
        "steps=per_individual(...)",
    ]


def test_they_are_noted_where_it_does_not():
    found = finding(Unmarked, None)
    assert (found.fault, "steps=per_individual(...)" in found.caveat) == ("", True)


def test_marked_ones_pass():
    found = finding(Marked, SHRINKS)
    assert (found.fault, found.caveat) == ("", "")


def test_a_cursor_into_a_memory_as_long_as_the_last_population_is_no_index_of_an_individual():
    found = finding("success-history", None)
    assert (found.fault, found.caveat) == ("", "")


class Broadcasts:
    @hookimpl
    def setup(self, run):
        return State(old=run.population)

    @hookimpl
    def end_generation(self, run, state):
        state.old = state.old / 2 + run.population


def run(cls):
    problem = metacomp.get_problem("sphere", dim=2)
    metacomp.minimize(problem, recipe=SHRINKS.changed(add=[cls]), budget=100, seed=1, engine="python")


def test_a_run_warns_of_unmarked_rows():
    with warnings.catch_warnings(record=True, action="always") as notes:
        run(Unmarked)
    named = [str(note.message).partition(" write ")[2].partition("=")[0] for note in notes]
    assert named == ["steps", "notes", "scratch"]


def test_an_error_after_a_shrink_names_the_marks():
    with pytest.raises(metacomp.PluginError, match=r"the population has shrunk, and only per_individual"):
        run(Broadcasts)


class RankWeights:
    @hookimpl
    def setup(self, run):
        return State(weights=np.linspace(1, 0, run.size), steps=per_individual(np.zeros(run.size)))

    @hookimpl
    def vary(self, trial, state):
        state.steps[trial.index] += 1
        trial.x += 1e-6 * np.dot(state.weights, state.steps)


def test_an_error_after_a_shrink_is_not_put_down_to_a_field_that_is_marked():
    said = str(finding(RankWeights, "de"))
    assert "state.weights stays as long as the first population" in said
    assert "steps=per_individual" not in said
