"""Where numba alone differs from Python. Each body is compared with plain Python on plain objects."""

import numpy as np
import pytest
from differential import compare

from metacomp import get_problem, load_recipe, minimize
from metacomp.plugin import State, hookimpl, plugin

SOUND = {
    "an old array stays": "old = state.mean; state.mean = old + trial.x; trial.x = state.mean - old",
    "a view stays": "row = state.table[0]; state.table = state.table + 1; trial.x = row",
    "a swap": "state.mean, state.path = state.path, state.mean; trial.x = state.mean",
    "a helper assigns": "trial.x = shifted(state, state.mean)",
    "an update is seen": "old = state.mean; state.mean += 1; trial.x = old",
    "powers": "trial.x[0] = 10 ** -(trial.index + 1); state.sigma = 2 ** (run.n + 61) / 2.0**64",
    "overlap": "trial.x += trial.x[::-1]; state.order[state.order] = 0",
    "one number broadcasts": "trial.x = trial.x[:1] + state.mean; state.mean += trial.x[:1]",
    "a mask and a copy": "trial.x[trial.x > -99] = trial.x[::-1].copy(); trial.x[trial.x > 0] = trial.x[-1:]",
    "an empty mask": "trial.x[state.chosen[:0]] = 1.0",
    "items from the end": "state.table[-1, -run.n] = state.order[-1]; state.order[-run.n] = trial.index",
    "a list of floats": "a = [0.0] * 3; a[1] += 1; b = [1]; b.append(0.5); trial.x[0] = a[1] + b[1]",
    "a set in any order": "s = {1, 2}; s.add(7); state.flag = trial.index in s; state.count = sorted(s)[-1]",
    "a setting's items": "a, b = self.pair; state.sigma = (run.scores[:2] * self.pair).sum() + self.pair[-a]",
    "a chain of fields": "state.mean = state.path = trial.x * 2; state.mean[0] = 7",
    "a chain from the point": "trial.x = state.mean = trial.x + state.path",
    "a chain with a name": "state.mean = b = trial.x * 2; trial.x = b + 1",
    "a name within an expression": "trial.x = (b := state.mean + 1) * 2; state.path = b",
    "a constant default": "def g(k=2):;     return k * run.n; state.count = g() + g(1)",
    "identity": "state.count = (state.flag is False) + 2 * (self.limit is None)",
    "NumPy's item divided by zero": "a = [0.5]; b = a; b[0] = trial.x[0]; state.sigma = a[0] / trial.index",
    "the same when appended": "a = [0.5]; a.append(state.sigma); state.mean[0] = a[1] / trial.index",
    "a helper's zero from NumPy": "state.sigma = 1.0 / halved(trial.x[0] * 0); state.mean[0] = 1 / total(0 * trial.x)",
    "a list within a list": "a = [[0.5]]; b = a[0]; a[0][0] = trial.x[0]; state.sigma = b[0] / trial.index",
    "a sum that is NumPy's zero": "t = 0.0; for v in trial.x:;     t += 0 * v; state.sigma = 1.0 / t",
    "the larger is NumPy's zero": "state.sigma = 1.0 / max(abs(0 * trial.x[0]), 0.0)",
    "a list before another": "a = [v for v in trial.x]; b = [1.5]; state.sigma = b[0] * a[0] / trial.index",
    "flat": "state.table.flat[-1] = 7.0; trial.x[0] = state.table.flat[-1 - trial.index]",
    "a median with NaN": "state.mean[0] = np.nan; state.sigma = np.median(state.mean)",
    "floor division": "trial.x = trial.x // 0.05; old = state.mean; state.mean //= -np.inf; state.path = old",
    "the sign of -0.0": "state.mean = 1 / np.sign(-0.0 * trial.x)",
    "int of a byte": "a = np.ones(2, np.uint8); state.sigma = int(a[0]) - int(a.sum())",
    "recursion from a constant": "state.count = max(state.count, steps(3 - 1))",
    "recursion that changes a type": "state.sigma = total(trial.x)",
    "recursion in a circle": "state.flag = is_even(trial.index); state.count += state.flag",
    "recursion that enters the circle elsewhere": "state.count += is_odd(trial.index)",
    "small whole numbers": "a = np.ones(run.n, np.uint8); trial.x = a - 2; state.sigma = a[0] - 2 * a[0]",
}
LEFT_TO_PYTHON = {
    "a float in a list of whole numbers": "a = [0] * 3; a[1] += 0.5; trial.x[0] = a[1]",
    "the same in a nested list": "a = [[0] * 2 for j in range(2)]; a[0][1] = 0.5; trial.x[0] = a[0][1]",
    "the same in a tuple": "a = [(0, 0)] * 2; a[1] = (0.5, 1); trial.x[0] = a[1][0]",
    "the same by +=": "a = [0] * 3; a += [0.5]; trial.x[0] = a[-1]",
    "a number in a list of truth values": "a = [False] * 3; a[1] = 3; trial.x[0] = a[1]",
    "a float sought in a set": "s = {1, 2}; state.flag = 1.5 in s",
    "a set as a list": "trial.x[0] = list({8 + trial.index, 1, 100, 37})[0]",
    "the first of a set": "s = {8 + trial.index, 1, 100, 37}; state.count = s.pop()",
    "a loop over a set": "for v in {0.5, 7.25, -3.0}:;     state.sigma = v",
    "rounding to digits": "state.sigma = round(2.675, 2)",
    "single precision": "state.sigma = np.float32(0.1) * 3.0",
    "a repeated setting": "state.count = len(self.pair * 2)",
    "a rotated setting": "turned = self.pair[1:] + self.pair[:1]; state.count = turned[0]",
    "a setting as an index": "state.sigma = np.sum(run.population[self.pair])",
    "the truth of a setting": "state.count = 5 if self.pair else 7",
    "None beside a number": "state.flag = self.limit != 1",
    "the identity of NumPy's truth": "state.flag = (trial.x[0] > 0) is True",
    "the identity of a view": "a = trial.x.copy(); state.flag = a is a[:]",
    "the class of a number": "state.flag = isinstance(state.order[0], int)",
    "the same in a comprehension": "state.count = sum([isinstance(v, int) for v in state.order])",
    "a computed default": "a = [0]; def g(k=a[0]):;     return k; a[0] = 7; state.count = g()",
    "a fraction of trials": "state.count = rng.binomial(p=0.5, n=3.5)",
}
WRONG = {
    "a range of a float": "for j in range(run.size / 2):;     state.count += 1",
    "an update of another shape": "state.mean += np.ones(run.n + 1)",
    "a division by zero": "state.count = 1 // (trial.index - 2)",
    "a short mask": "trial.x[np.ones(run.n + 1)[1:] > 0] = run.scores[run.scores[1:] > 0][0]",
    "an unbound name": "if trial.index:;     d = 1.5; if run.n:;     trial.x[0] = d",
    "an unbound name after an assignment": "if trial.index > 9:;     d = trial.x; p = 1.5; trial.x = d * p",
    "a negative scale": "trial.x[0] = rng.normal(0, 1.5 - trial.index)",
    "nothing to draw": "state.count = rng.integers(trial.index)",
    "endless recursion": "state.count = steps(trial.index - 1)",
    "endless recursion in a circle": "state.flag = is_odd(trial.index - 1)",
    "an item before the start": "trial.x[0] = state.table[0, -run.n - trial.index]",
    "an item beyond its row": "state.table[0, run.n - 1 + trial.index] = 1.0",
    "a floor division of another shape": "b = trial.x[:1]; b //= np.ones(2)",
    "an item divided by zero": "items = [self.scale] * 2; items[0] /= trial.index - 2",
    "the mean of nothing": "a = [v for v in trial.x if v > 99]; state.sigma = sum(a) / len(a)",
    "a helper's zero": "a = [2.0]; kept = [state.mean]; a[0] /= steps(trial.index); trial.x = kept[0]",
    "a sum of no terms": "t = 0.0; for v in trial.x[: 2 - trial.index]:;     t += v; state.sigma = t / t",
    "the larger is Python's zero": "state.sigma = 1.0 / max(0.0, 1.5 - trial.index * state.sigma)",
    "a list after another": "state.sigma = sum([v for v in trial.x]); a = [1.5] * 2; a[0] /= trial.index",
    "beyond flat": "state.table.flat[100 + trial.index] = 1.0",
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_code_compiles_and_gives_pythons_result(name):
    verdict = compare(SOUND[name].split("; "))
    assert (verdict.fault, verdict.kind) == ("", "ran")


@pytest.mark.parametrize("name", LEFT_TO_PYTHON)
def test_code_that_numba_would_change_runs_as_python(name):
    verdict = compare(LEFT_TO_PYTHON[name].split("; "))
    assert (verdict.fault, verdict.kind) == ("", "python")


@pytest.mark.parametrize("name", WRONG)
def test_wrong_code_stops_at_pythons_line(name):
    verdict = compare(WRONG[name].split("; "))
    assert (verdict.fault, verdict.kind) == ("", "raised")


@pytest.mark.parametrize("field", ["sigma", "count"])
def test_a_whole_number_beyond_64_bits_is_an_error(field):
    verdict = compare([f"state.{field} = (2**62 + trial.index) * 4"])
    assert (verdict.fault, verdict.kind) == ("", "limit")


@pytest.mark.parametrize(
    "line",
    ["trial.x[trial.x > -99] = trial.x[::-1]", "state.table[state.table > -99] = state.table.ravel()[::-1]"],
)
def test_a_write_through_a_mask_that_would_spoil_its_own_values_is_an_error(line):
    verdict = compare([line])
    assert (verdict.fault, verdict.kind) == ("", "limit")


@plugin
class PathLengthControl:
    @hookimpl
    def setup(self, run):
        return State(mean=run.best_x, path=np.zeros(run.n), sigma=2.0)

    @hookimpl
    def reproduce(self, run, trial, rng, state):
        trial.x = state.mean + state.sigma * rng.standard_normal(run.n)

    @hookimpl
    def end_generation(self, run, state):
        old = state.mean
        state.mean = run.population[run.best]
        state.path = 0.7 * state.path + np.sqrt(0.51) * (state.mean - old) / state.sigma
        state.sigma *= np.exp(0.3 * (np.sqrt((state.path**2).mean()) - 1))


@pytest.mark.parametrize("engine", ["compiled", "python"])
def test_an_evolution_strategy_that_keeps_its_old_mean_converges(engine):
    recipe = load_recipe("cma-es").changed(remove=["cma"], add=[PathLengthControl])
    assert (
        minimize(get_problem("sphere", dim=10), recipe=recipe, budget=3000, seed=1, engine=engine).fun < 1e-4
    )
