"""Making runs: the part of a study that happens in a worker."""

import contextlib
import functools
import hashlib
import importlib.metadata
import math
import platform
import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

import metacomp.engine
from metacomp.compiler.identity.fingerprints import fingerprint
from metacomp.engine.diagnosis.blame import interruption_note, warn_of_interruption
from metacomp.errors import MetacompError, warn
from metacomp.problems import Problem
from metacomp.recipes import Recipe
from metacomp.recipes.registry import GROUP
from metacomp.runs.limits import Limits
from metacomp.runs.parallel.delivery import Delivery, Parcel
from metacomp.runs.search import Search
from metacomp.runs.signals import ENDING_SIGNALS
from metacomp.studies.execution.comparison import Comparisons
from metacomp.studies.execution.solver import Solver
from metacomp.studies.stored_run import Run, pack_curve

_BATCH_SECONDS = 0.5
"""Long enough to hide a scheduler and a commit, and short enough that a kill loses little."""


class Setup(NamedTuple):
    """Everything but the seed that decides a run."""

    recipe: Recipe | Solver
    problem: Problem
    budget: int
    tolerance: float
    target: float | None

    def search(self, seed: int, fed: bool = False) -> Search:
        """A limit of time is the recipe's own."""
        assert isinstance(self.recipe, Recipe)
        limits = Limits.resolve(
            self.recipe, self.problem.dim, budget=self.budget, target=self.target, tolerance=self.tolerance
        )
        return Search(self.recipe, self.problem, limits, seed=seed, fed=fed)


class Job(NamedTuple):
    setup: str
    seed: int


class Batch(NamedTuple):
    runs: list[Run]
    """For as many of the jobs as there was time for, from the first."""
    versions: dict[str, str]
    warnings: list[str]


Setups: TypeAlias = Mapping[str, Setup]


class Digests:
    """Digests all the code of a setup, metacomp's own too, reading the code of each recipe and problem only once."""

    def __init__(self) -> None:
        self._recipe = functools.cache(lambda recipe, dim: recipe.fingerprint(dim))
        self._problem = functools.cache(
            lambda problem: fingerprint(attrs.evolve(problem, name="", description=""))
        )

    def __call__(self, setup: Setup) -> str:
        code = _engine_digest(), self._recipe(setup.recipe, setup.problem.dim), self._problem(setup.problem)
        return fingerprint(code, setup.budget, setup.tolerance, setup.target)


@functools.cache
def _engine_digest() -> str:
    sources = sorted(Path(metacomp.engine.__file__).parent.rglob("*.py"))
    return hashlib.blake2b("".join(path.read_text("utf-8") for path in sources).encode()).hexdigest()


@functools.cache
def _versions() -> dict[str, str]:
    offering = {
        it.name for it in {entry.dist for entry in importlib.metadata.entry_points(group=GROUP)} if it
    }
    suites = {"ioh", "minionpy", "optproblems", "pygmo"} & sys.modules.keys()
    names = {"metacomp", "numba", "numpy", "scipy"} | offering | suites
    return {name: importlib.metadata.version(name) for name in sorted(names)} | {
        "Python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


def run_batch(setups: Setups, jobs: list[Job], comparisons: Comparisons) -> Batch:
    runs, deadline = [], time.perf_counter() + _BATCH_SECONDS
    with _gathering_warnings() as caught:
        for job in jobs:
            setup = setups[job.setup]
            if isinstance(setup.recipe, Recipe) and (notes := comparisons.notes(setup.recipe, setup.problem)):
                for note in notes:
                    warn(note)
                break  # The user hears of it before the first run, which may take hours.
            runs.append(make_run(setup, job))
            if time.perf_counter() > deadline:
                break
    used = {setups[run.setup].recipe for run in runs}
    theirs = {k: v for it in used if isinstance(it, Solver) for k, v in it.libraries().items()}
    return Batch(runs, theirs | _versions(), list(dict.fromkeys(str(warning.message) for warning in caught)))


@contextlib.contextmanager
def _gathering_warnings() -> Iterator[list[warnings.WarningMessage]]:
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield caught
    except (KeyboardInterrupt, SystemExit) as interruption:
        warn_of_interruption(interruption_note(interruption))
        raise


def make_run(setup: Setup, job: Job) -> Run:
    began = time.perf_counter()
    try:
        if isinstance(setup.recipe, Solver):
            run = setup.recipe.run(setup.problem, Limits(setup.budget, setup.target, setup.tolerance), *job)
            return run._replace(seconds=time.perf_counter() - began)
        search = setup.search(job.seed)
        early = _early_point(search)
        outcome = search.run()
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and error.code in [128 + number for number in ENDING_SIGNALS]:
            raise  # the study is being ended; this is not an objective that calls sys.exit
        return Run.failure(*job, _describe(error), time.perf_counter() - began)
    return Run(
        *job,
        fun=outcome.fun,
        nfev=outcome.nfev,
        nit=outcome.nit,
        success=bool(outcome.success),  # SQLite would store a NumPy bool as bytes
        failed=False,
        message=outcome.message,
        seconds=time.perf_counter() - began,
        x=outcome.x.astype("<f8").tobytes(),
        curve=pack_curve(outcome.curve_nfev, outcome.curve_fun),
        violation=outcome.violation,
        early=early,
    )


def _early_point(search: Search) -> bytes:
    """Begin the run, up to a point that will tell this objective from others, as the origin or a value of 0 may not."""
    for _ in islice(search.slices(), 3):
        found = search.outcome
        if found.x.any() and 0 < abs(found.fun) < math.inf:
            return np.array([found.fun, found.violation, *found.x], "<f8").tobytes()
    return b""


def _describe(error: BaseException) -> str:
    """An exception in a line, with the place in the user's code where there is one."""
    if isinstance(error, MetacompError):
        return str(error)
    package = str(Path(metacomp.__file__).parent)
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(package)
    ]
    place = f" ({Path(frames[0].filename).name}, line {frames[0].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


class VerifiedRuns:
    """`run_batch` for another machine, which first checks that its installed code is the same."""

    def __init__(self, setups: Setups) -> None:
        self._setups, self._comparisons = setups, Comparisons()
        # Pickling can change which objects are shared, and with that a digest, so a copy is the reference.
        self._expected = Delivery(Parcel(self._digests).payload)(None).answer

    def _digests(self, _: object = None) -> list[str]:
        return list(map(Digests(), self._setups.values()))

    def __call__(self, jobs: list[Job]) -> Batch:
        if self._expected and self._digests() != self._expected:
            raise MetacompError(
                f"a worker on {platform.node()} has other code for Python, metacomp, a plugin or the objective; "
                "install the same versions there, and restart the workers"
            )
        self._expected = None
        return run_batch(self._setups, jobs, self._comparisons)
