"""Every built-in plugin keeps the contract, and each check catches a plugin that breaks it."""

import json

import numpy as np
import pytest
import scipy.stats

from metacomp import InputError
from metacomp.cli.catalogue import listing
from metacomp.plugin import Needs, State, hookimpl, plugin, setting
from metacomp.testing import check_plugin
from metacomp.testing.contract import examine


@pytest.mark.parametrize("name", [row["name"] for row in listing("plugin") if row["package"] == "metacomp"])
def test_a_built_in_plugin_passes_and_is_compiled(name):
    report = check_plugin(name)
    assert report.compiled, str(report)
    assert [hook.name for hook in report.hooks if hook.nanoseconds is None] == []


CALLS, MEMORY = [0], [0]


class CountsInAGlobal:
    @hookimpl
    def vary(self, trial):
        CALLS[0] += 1
        trial.x[0] += CALLS[0] * 1e-6


class RemembersOutsideItsState:
    @hookimpl
    def setup(self):
        MEMORY[0] = 0

    @hookimpl
    def vary(self, trial):
        MEMORY[0] += 1
        trial.x[0] += MEMORY[0] * 1e-6


class DrawsThroughALibrary:
    @hookimpl
    def start_generation(self):
        scipy.stats.uniform.rvs()


class SumsInAnotherOrder:
    """NumPy adds in eight lanes, so there the ones are not all lost beside the large number."""

    @hookimpl
    def setup(self):
        return State(terms=np.array([1e17, *[1.0] * 7, -1e17, *[1.0] * 7]), total=0.0)

    @hookimpl
    def vary(self, state):
        state.total = state.terms.sum()


class WantsTwoVariables:
    @hookimpl
    def vary(self, trial):
        trial.x[1] = trial.x[0]


class WantsTwoIndividuals:
    @hookimpl
    def needs(self):
        return Needs(population=1)

    @hookimpl
    def vary(self, run, trial):
        trial.x[0] = run.population[1, 0]


class DividesByTheWidth:
    @hookimpl
    def vary(self, run, trial):
        trial.x = run.lower + (trial.x - run.lower) / (run.upper - run.lower) * (run.upper - run.lower)


class DividesByTheSpread:
    @hookimpl
    def vary(self, run, trial):
        spread = run.merit(run.scores[run.worst]) - run.merit(run.scores[run.best])
        if (run.lower < run.upper).all() and run.size > 1 and run.n > 1 and np.isfinite(run.values).all():
            trial.x *= spread / spread


class WeighsByValues:
    @hookimpl
    def vary(self, run, trial):
        trial.x += 0 * run.values[trial.index]


class MovesThePointWhenAccepting:
    @hookimpl
    def accept(self, trial):
        trial.x[0] = 0.0


class MovesAnotherTrial:
    @hookimpl
    def vary(self, run):
        run.trials[0].x[0] = 0.5


class KeepsThePoint:
    @hookimpl
    def setup(self):
        return State(points=[])

    @hookimpl
    def observe(self, trial, state):
        state.points.append(trial.x)


class Fails:
    @hookimpl
    def vary(self, trial):
        trial.x[99] = 0.0


RESUMES, OWNS = "a checkpoint resumes", "it changes only what its hooks own"


@pytest.mark.parametrize(
    ("cls", "claims", "words"),
    [
        (
            CountsInAGlobal,
            ["equal seeds give equal runs", RESUMES, OWNS],
            "two runs first differ at evaluation 13",
        ),
        (RemembersOutsideItsState, [RESUMES, OWNS], "keep all that changes in the State"),
        (DrawsThroughALibrary, ["equal seeds give equal runs"], "global random generator"),
        (SumsInAnotherOrder, ["compiled code agrees with Python"], "total has 7.0 compiled and 14.0"),
        (WantsTwoVariables, ["it survives one variable"], "index 1 is out of bounds"),
        (WantsTwoIndividuals, ["it survives the smallest population, 1"], "Needs(population="),
        (DividesByTheWidth, ["it survives equal bounds"], "vary puts NaN into trial.x"),
        (DividesByTheSpread, ["it survives equal values"], "vary puts NaN into trial.x"),
        (WeighsByValues, ["it survives NaN and infinite values"], "run.merit(score)"),
        (
            MovesThePointWhenAccepting,
            [OWNS],
            "accept changes trial.x; the hooks that may change it are reproduce, vary",
        ),
        (MovesAnotherTrial, [OWNS], "changes x in another individual's trial"),
        (KeepsThePoint, [OWNS], "state.points holds trial.x itself"),
        (Fails, ["it runs"], "plugin fails, hook vary: IndexError"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_fault_fails_its_own_check_and_no_other(cls, claims, words):
    failed = [check for check in examine(cls, None, None).checks if check.fault]
    assert [check.claim for check in failed] == claims
    assert words in failed[0].fault


def test_the_helper_raises_with_the_report():
    with pytest.raises(AssertionError, match=r"FAIL  it runs\n.*index 99.*\n\nfails fails 1 check\.$"):
        check_plugin(Fails)


@plugin
class Declares:
    partner: int = setting(14, minimum=0)

    @hookimpl
    def needs(self, n):
        if n < 2:
            raise ValueError("it needs two variables")
        return Needs(population=self.partner + 1)

    @hookimpl
    def vary(self, run, trial):
        trial.x[1] = run.population[self.partner, 0]


@pytest.mark.parametrize(
    ("arguments", "smallest"),
    [((Declares,), 15), ((Declares(partner=2),), 3), ((Declares, "ldse", {"declares.partner": 1}), 4)],
)
def test_needs_that_are_declared_are_respected(arguments, smallest):
    claims = [check.claim for check in check_plugin(*arguments).checks]
    assert f"it survives the smallest population, {smallest}" in claims


class WantsAPartner:
    @hookimpl
    def vary(self, run, trial):
        trial.x[0] = run.population[2, 0]


def test_a_population_of_one_is_tried_only_if_it_is_claimed():
    assert "ok    it survives the smallest population, 4" in str(check_plugin(WantsAPartner))


class Pops:
    @hookimpl
    def setup(self):
        return State(stack=[], rule=lambda: 0)

    @hookimpl
    def start_turn(self, state):
        state.stack.append(len(state.stack))

    @hookimpl
    def end_generation(self, run, state):
        if state.stack != list(range(run.size)):
            raise ValueError("a call was repeated")
        state.stack.clear()


def test_objects_are_not_disturbed_and_one_that_cannot_be_saved_is_only_noted():
    report = str(check_plugin(Pops))
    assert "note  a checkpoint resumes\n      state.rule of pops holds" in report
    assert report.endswith("pops passes every check, with 1 note.")


def test_a_bad_setting_is_bad_input_and_no_failed_check():
    with pytest.raises(InputError, match=r"declares\.partner is -1"):
        check_plugin(Declares, settings={"declares.partner": -1})


class Slow:
    @hookimpl
    def vary(self, trial):
        trial.x[0] = scipy.stats.norm.cdf(trial.x[0])


def test_a_python_hook_passes_and_is_shown_with_its_line_and_the_cure():
    report = check_plugin(Slow)
    assert not report.compiled
    lines = str(report.hooks[0]).splitlines()
    assert lines[0].startswith("vary: runs as Python, ")
    assert lines[1].endswith(
        f"line {Slow.vary.__code__.co_firstlineno + 2}: trial.x[0] = scipy.stats.norm.cdf(trial.x[0])"
    )
    assert lines[3].startswith("  instead: write it with `math`")


def test_a_hook_that_no_run_calls_is_said_to_be_unchecked():
    assert "struggle: compiled, never called" in str(check_plugin("linear-struggle", "modified-ldse"))


class ForgetsToAssign:
    @hookimpl
    def reproduce(self, trial):
        x = trial.x
        x = x / 2


def test_an_operator_that_moves_nothing_is_pointed_out():
    assert "it changed no trial" in str(check_plugin(ForgetsToAssign))
    assert "it changed no trial" not in str(check_plugin(Declares))


def test_the_command_exits_by_its_verdict(cli):
    assert "ldr passes every check" in cli("check", "LDR").out
    ran = cli("check", f"{__file__}:Fails", "--json")
    assert (ran.status, json.loads(ran.out)["passed"]) == (1, False)
    assert "did you mean 'ldr'" in cli("check", "ldrr").err
    assert cli("check", "ldr", "--dim", 3).status == cli("check", "de", "--recipe", "pso").status == 2
