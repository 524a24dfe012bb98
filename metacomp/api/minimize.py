"""`minimize`: one call from a function and its bounds to the best point found."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from metacomp.errors import InputError, warn
from metacomp.problems.building import pose, problem_from_table, warn_if_doubtful
from metacomp.problems.problem import Problem
from metacomp.recipes import RecipeLike, load_recipe
from metacomp.runs.evaluation import describe_point
from metacomp.runs.limits import Limits
from metacomp.runs.managed_search import ManagedSearch
from metacomp.runs.outcome import Outcome
from metacomp.support.values import quote, truth

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

DEFAULT_RECIPE = "auto"


def minimize(
    fun: Callable[..., Any] | Problem | None = None,
    bounds: Any = None,
    *,
    recipe: RecipeLike = DEFAULT_RECIPE,
    budget: int | float | str | None = None,
    seed: Any = None,
    settings: Mapping[str, Any] | None = None,
    x0: Any = None,
    step: Any = None,
    args: Any = (),
    keywords: bool | None = None,
    target: float | None = None,
    maximize: bool | None = None,
    constraints: Any = (),
    equality_tolerance: float | None = None,
    integrality: Any = None,
    vectorized: bool | None = None,
    workers: Any = None,
    callback: Callable[["OptimizeResult[Any]"], object] | None = None,
    retries: int | None = None,
    on_failure: str | None = None,
    recheck: bool | None = None,
    unique: bool | None = None,
    noisy: bool | None = None,
    constraints_first: bool | None = None,
    known: Any = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    log: str | os.PathLike[str] | None = None,
    engine: str = "compiled",
) -> "OptimizeResult[Any]":
    """Search for the point where `fun` is smallest, and return the best point that was evaluated.

    Args:
        fun: `fun(x, *args) -> float`, or a `Problem`, or a problem of `ioh` or COCO, which have their own bounds.
            Without it, the recipe's [problem] table is run.
        bounds: A (lower, upper) pair for each variable, a dict of such pairs by name, or SciPy's `Bounds`.
            A `Real`, an `Integer` or a `Choice` may stand for a pair. With `x0`, bounds may be None or left out.
        recipe: A recipe's name, the path of a TOML file, a dict with the keys of one, or a `Recipe`.
        budget: The number of calls of `fun`. The default is the recipe's, or else 10,000 for each variable.
        seed: A whole number, or a NumPy generator to draw one from. Without it, one is drawn and reported.
        settings: Changes to the recipe, as in `{"population.size": 40}`.
        x0: A point, or rows of points, to take the first places of the initial population. All are
            evaluated; if the population is smaller, it keeps the best. A dict, Series, DataFrame or the
            path of a CSV file is matched to the variables by name.
        step: The scale of the search around `x0`: one number, one for each variable, or some by name.
        args: Further arguments of `fun`.
        keywords: Call `fun` and the constraints with the variables by name, as in `fun(rate=0.1, material="oak")`.
        target: Stop at a feasible value as good as this.
        maximize: Seek the largest value.
        constraints: One or a list of SciPy's constraint objects and dicts. Feasible points rank before
            infeasible ones, and those by the sum of their violations.
        equality_tolerance: How closely an equality must hold. The default is 1e-4.
        integrality: For each variable, or for all, whether it is a whole number.
        vectorized: `fun` takes shape (k, n) and returns k values.
        workers: A number of processes (-1 for every core), a function like `map`, or a pool or Dask client.
            This and `vectorized` select generational update, unless you have set the update yourself.
        callback: Gets the result so far after each generation. Return True or raise StopIteration to stop.
        retries: How often to repeat a call of `fun` or of a constraint that raises.
        on_failure: "raise", the default, or "count" to take a call that still raises as NaN.
        recheck: False skips the two calls, outside the budget, that compare `fun` with a checkpoint's values.
        noisy: `fun` gives different values at the same point. The result is then the point to trust most, with `fun` a
            mean of fresh evaluations there, within the budget, and its `standard_error`.
        unique: Evaluate no point twice. A repeat costs no budget, and the run ends when no new point is found.
        constraints_first: Call `fun` only at feasible points. The others cost no budget.
        known: Evaluations to start from, at no cost: `(points, values)`, an earlier run's log, or a table like it.
        progress: Show the count of evaluations and the best value, in a terminal or a notebook.
        checkpoint: A file to save the run in, and to continue from if it exists.
        log: A CSV file to write every evaluation to.
        engine: "python" runs the plugins uncompiled, for debuggers.

    Returns:
        SciPy's `OptimizeResult`, with `x`, `fun`, `nfev`, `nit`, `success`, `message`, `seed`, `violation`,
        `nan_count` and more. An exception that ends the run, Ctrl-C too, carries the same as `partial_result`.

    >>> from metacomp import minimize
    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-5, 5)] * 2, budget=500, seed=1)
    >>> round(float(result.x[0]), 3)
    1.0
    """
    chosen = load_recipe(recipe).for_run(settings)
    if table := chosen.definition.problem:
        if fun is None:
            fun = problem_from_table(table)
        else:
            warn(f"the function given replaces the [problem] table of {chosen.name}")
    problem = pose(
        fun,
        bounds,
        args=args,
        keywords=keywords,
        x0=x0,
        step=step,
        integrality=integrality,
        constraints=constraints,
        equality_tolerance=equality_tolerance,
        maximize=maximize,
        vectorized=vectorized,
        retries=retries,
        on_failure=on_failure,
        recheck=recheck,
        unique=unique,
        noisy=noisy,
        constraints_first=constraints_first,
        known=known,
    )
    warn_if_doubtful(problem)
    asks_to_stop = None if callback is None else functools.partial(_asks_to_stop, _checked(callback))
    shows_progress = truth(progress or False, "progress")
    managed = ManagedSearch(
        chosen,
        problem,
        Limits.resolve(chosen, problem.dim, budget=budget, target=target),
        seed=seed,
        engine=engine,
        workers=workers,
        checkpoint=checkpoint,
        log=log,
    )
    try:
        return managed.run(asks_to_stop, shows_progress).as_result()
    except BaseException as error:
        # On its way through a generator, the objective's StopIteration has become a RuntimeError.
        if isinstance(error.__cause__, StopIteration) and error.args == ("generator raised StopIteration",):
            _attach(error.__cause__, managed.outcome, problem)
            raise error.__cause__ from None
        _attach(error, managed.outcome, problem)
        raise


def _checked(callback: Any) -> Callable[..., object]:
    try:
        inspect.signature(callback).bind(None)
    except ValueError:  # A built-in function may not tell its signature.
        pass
    except TypeError:
        raise InputError(
            f"callback is {quote(callback)}; it must be a function of one argument, the result so far"
        ) from None
    return callback


def _asks_to_stop(callback: Callable[..., object], outcome: Outcome) -> object:
    try:
        return callback(outcome.as_result())
    except StopIteration:
        return True


def _attach(error: BaseException, outcome: Outcome, problem: Problem) -> None:
    vars(error)["partial_result"] = outcome.as_result()
    if outcome.nfev > outcome.nan_count:
        error.add_note(
            f"The best of {outcome.nfev:,} evaluations is {outcome.fun!r}, at {describe_point(problem, outcome.x)}. "
            "This exception's `partial_result` holds it."
        )
