"""From the options of `metacomp run` to its runs."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from metacomp.cli.terminal import note
from metacomp.errors import InputError
from metacomp.problems import Problem
from metacomp.problems.building import build
from metacomp.problems.description import overlaid, read_problem_table
from metacomp.recipes import Recipe
from metacomp.runs.limits import BENCHMARK_TOLERANCE, Limits
from metacomp.runs.managed_search import ManagedSearch
from metacomp.runs.outcome import Outcome
from metacomp.runs.parallel.process_pool import usable_processes
from metacomp.runs.parallel.repeats import repeat
from metacomp.runs.progress import showing_progress
from metacomp.runs.search import Search
from metacomp.runs.signals import Signals


def chosen_problem(recipe: Recipe, given: Mapping[str, Any]) -> Problem:
    """The recipe's [problem] table, changed by the options that were given."""
    if sum(given.get(key) is not None for key in ("name", "objective", "command")) > 1:
        raise InputError("give only one of --problem, --objective and --command")
    return build(overlaid(recipe.definition.problem, read_problem_table(given, Path())))


def chosen_limits(
    recipe: Recipe, problem: Problem, budget: str | None, target: str | None, tolerance: str | None
) -> Limits:
    default = 0.0 if problem.f_star is None else BENCHMARK_TOLERANCE
    limits = Limits.resolve(
        recipe, problem.dim, budget=budget, target=target, tolerance=tolerance, default_tolerance=default
    )
    if problem.f_star is None and limits.tolerance:
        note(
            f"note: the optimum of {problem.name} is not known, so the tolerance does nothing; see --optimum"
        )
    return limits


class SeededRuns:
    """Runs with consecutive seeds. `outcomes` holds what has been found, however `run` ends."""

    def __init__(
        self,
        recipe: Recipe,
        problem: Problem,
        limits: Limits,
        *,
        count: int,
        jobs: int,
        seed: int | None,
        engine: str,
        workers: int | None,
        checkpoint: Path | None,
        log: Path | None,
    ) -> None:
        for name, path in ("checkpoint", checkpoint), ("log", log):
            if path and count > 1:
                raise InputError(
                    f"--{name} is for a single run; drop --runs, or use `metacomp study`, which keeps every run"
                )
        if workers is not None and min(jobs, count) > 1:
            raise InputError(
                "give either --jobs, to share the runs, or --workers, to share each run's evaluations"
            )
        self._first = ManagedSearch(
            recipe, problem, limits, seed=seed, engine=engine, workers=workers, checkpoint=checkpoint, log=log
        )
        self.recipe = self._first.search.recipe
        """As it runs: batches may have changed its update."""
        self._problem, self._limits, self._engine, self._workers = problem, limits, engine, workers
        self._jobs = usable_processes(min(jobs, count))
        self._seeds = range(self._first.search.engine.seed, self._first.search.engine.seed + count)
        self.outcomes: list[Outcome] = []

    def run(self, progress: bool | None) -> None:
        first, count = self._first, len(self._seeds)
        if first.resumed_at is not None:
            note(f"Continuing from {first.resumed_at:,} evaluations.")
        if count == 1:
            self._finish(first, progress)
            return
        with showing_progress(count, "runs", progress) as show:
            if self._jobs == 1:
                for seed in self._seeds:
                    self._finish(
                        ManagedSearch(
                            self.recipe,
                            self._problem,
                            self._limits,
                            seed=seed,
                            engine=self._engine,
                            workers=self._workers,
                        )
                    )
                    show(len(self.outcomes))
            else:
                self._share(show)

    def _finish(self, managed: ManagedSearch, progress: bool | None = False) -> None:
        try:
            self.outcomes.append(managed.run(progress=progress))
        except BaseException:
            if managed.outcome.nfev or not math.isnan(managed.outcome.fun):
                self.outcomes.append(managed.outcome)
                if managed.checkpoint:
                    note(f"The same command continues from {managed.checkpoint.path}.")
            raise

    def _share(self, show: Callable[[int], None]) -> None:
        new_search = functools.partial(Search, self.recipe, self._problem, self._limits, engine=self._engine)
        outcomes = repeat(lambda seed: new_search(seed=seed), self._seeds, self._jobs)
        with Signals(patient=False), contextlib.closing(outcomes):
            for outcome in outcomes:
                self.outcomes.append(outcome)
                show(len(self.outcomes))
