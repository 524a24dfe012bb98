"""`auto` without each of its stages in turn, on the kind of problem that the stage is for. Needs the `bench` extra.

    python tests/benchmarks/classes/ablation.py
    python tests/benchmarks/classes/ablation.py narrow polish --first 2001

The two runs of a pair share their instance and seed. For each stage it prints the figure with and without it, the pairs
in which it did better and worse, and the p-value of a two-sided sign test on those. Tune with another --first than the
default, whose results are in docs/quality.md.
"""

import argparse
import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from families import ali_task, bbob_task, choice_task, fenced_task
from fits import MADE, fit_task
from scipy import stats
from solvers import minimizing
from suites import Integers, Noise
from tasks import Task, targets

from metacomp import load_recipe
from metacomp.problems import problem_names

Row: TypeAlias = dict[str, float]
Measure: TypeAlias = Callable[[Any, Any, int], Row]
"""From a solver, a problem and a seed."""


class Trial(NamedTuple):
    measure: Measure
    problems: Sequence[int | str]
    runs: int
    figure: str = "targets"
    """Or the geometric mean of "calls" or "error"."""


def solving(make: Callable[[Any, int], Task], finest: int = -8) -> Measure:
    def measure(solver: Any, problem: Any, seed: int) -> Row:
        task = make(problem, seed)
        task.solve(solver, seed)
        return {"targets": targets(task.best, finest), "calls": task.calls}

    return measure


def bbob(n: int, calls_per_variable: int) -> Measure:
    return solving(lambda function, seed: bbob_task(function, n, seed, calls_per_variable * n))


def fenced(n: int, calls_per_variable: int) -> Measure:
    return solving(lambda function, seed: fenced_task(function, n, seed, calls_per_variable * n), -4)


def fits(kinked: bool) -> Measure:
    """Each seed has its own bounds, so that the runs do not all begin at one centre."""

    def make(name: str, seed: int) -> Task:
        return fit_task(name, 10 ** np.random.default_rng(seed).uniform(1, 3, 2), None, kinked)

    return solving(make, -6)


def integers(solver: Any, function: int, seed: int) -> Row:
    return {"targets": targets(Integers().measure(solver, "", function, seed)["error"])}


def noise(solver: Any, function: int, seed: int) -> Row:
    return {"error": Noise().measure(solver, "additive", function, seed)["error"]}


SMOOTH, TREND = (1, 2, 8, 10, 14), range(15, 20)
_CROSSING = Trial(fenced(5, 1000), (3, 4, 20), 20)
_FITS = Trial(fits(kinked=False), tuple(MADE), 20, "calls")
TRIALS = {
    "average": Trial(noise, Noise.development, 5, "error"),
    "axes": Trial(bbob(5, 100), range(1, 6), 20),
    "constrained": Trial(fenced(10, 40), SMOOTH, 20),
    "constrained-starts": Trial(fenced(5, 1000), (21, 22), 40, "calls"),
    "choices": Trial(solving(lambda function, seed: choice_task(function, 4, seed, 1000)), SMOOTH, 20),
    "breed": Trial(integers, (16, 18, 20, 22), 40),
    "constrained-breed": _CROSSING,
    "constrained-descent": _CROSSING,
    "log-descent": _FITS,
    "descent": Trial(bbob(5, 100), range(6, 15), 20),
    "log-starts": _FITS,
    "log-adapt": Trial(fits(kinked=True), tuple(MADE), 20),
    "adapt": Trial(bbob(10, 1000), (13, 16, 17, 18), 30),
    "broaden": Trial(bbob(5, 2000), TREND, 30),
    "multistart": Trial(bbob(10, 10_000), (21, 22), 30, "calls"),
    "wide": Trial(bbob(5, 10_000), TREND, 20),
    "narrow": Trial(bbob(10, 10_000), (16, 23), 40),
    "evolve": Trial(bbob(5, 1000), (20, 21, 22), 60),
    "hops": Trial(bbob(10, 10_000), (20,), 40),
    "finish": Trial(solving(lambda name, seed: ali_task(name, seed, 700)), tuple(problem_names("ali")), 20),
    "polish": Trial(bbob(5, 5000), (16, 23), 40),
}


@functools.cache
def figures(trial: Trial, first: int, *without: str) -> np.ndarray:
    solver = minimizing(load_recipe("auto").changed(remove=without))
    seeds = range(first, first + trial.runs)
    return np.array(
        [trial.measure(solver, it, seed)[trial.figure] for it in trial.problems for seed in seeds]
    )


def table_row(stage: str, first: int) -> str:
    trial = TRIALS[stage]
    pair = figures(trial, first), figures(trial, first, stage)
    if trial.figure == "targets":
        gains, means = pair[0] - pair[1], [f"{side.mean():.3f}" for side in pair]
    else:
        gains, means = pair[1] - pair[0], [f"{stats.gmean(side):.4g}" for side in pair]
    better, worse = int((gains > 0).sum()), int((gains < 0).sum())
    p = stats.binomtest(better, better + worse).pvalue if better + worse else 1.0
    return f"| {stage} | {trial.figure} | {' | '.join(means)} | {better}, {worse} of {len(gains)} | {p:.1g} |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("stages", nargs="*", help="all by default")
    parser.add_argument("--first", type=int, default=1001, help="the first instance and seed")
    options = parser.parse_args()
    stages = options.stages or [stage["name"] for stage in load_recipe("auto").resolve(5)["stages"]]
    if unknown := set(stages) - TRIALS.keys():
        parser.error(f"there is no trial for {min(unknown)}; there are trials for {', '.join(TRIALS)}")
    print("| Stage | Figure | With it | Without it | Better, worse | p |")
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for stage in stages:
            print(table_row(stage, options.first), flush=True)


if __name__ == "__main__":
    main()
