"""What a run has found."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from metacomp.arrays import IndexTable, Indices, Matrix, Vector
from metacomp.engine.engine import Engine
from metacomp.engine.estimating import EstimatingEngine
from metacomp.engine.loop.scores import INFINITE, UNKNOWN
from metacomp.problems.space import Space

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Usage(NamedTuple):
    """The evaluations that each operator had in each span of a run. It is empty if there is only one operator."""

    operators: tuple[str, ...]
    span: int
    counts: IndexTable


@attrs.frozen(eq=False, kw_only=True)
class Outcome:
    """The fields of `minimize`'s result, without the cost of importing SciPy."""

    seed: int
    x: Vector
    fun: float
    standard_error: float | None = None
    """That of `fun`, if the problem is declared noisy. NaN until the estimate is made."""
    nfev: int
    nit: int
    success: bool
    message: str
    compiled: bool
    """Whether the loop and all its hooks ran as machine code."""
    nan_count: int
    violation: float
    variables: dict[str, Any]
    """`x` by name, if the variables have names. An integer is an int, and a choice is its value."""
    curve_nfev: Indices
    curve_fun: Vector
    """The best feasible value so far, at the counts in `curve_nfev`."""
    operators: dict[str, dict[str, float]]
    """For each plugin that makes trials: its `tries`, how many were `accepted`, and their total `improvement`."""

    population: Matrix
    population_energies: Vector
    """As in SciPy, an infeasible or failed individual has the worst value, so that it never looks good."""
    usage: Usage
    """For the plot alone."""

    def as_result(self) -> "OptimizeResult[Any]":
        from scipy.optimize import OptimizeResult

        fields = {field.name: getattr(self, field.name) for field in attrs.fields(Outcome)}
        del fields["usage"]
        if not self.variables:  # SciPy cannot print a result that holds an empty dict.
            del fields["variables"]
        if self.standard_error is None:
            del fields["standard_error"]
        fields["status"] = int(not self.success)
        return OptimizeResult(**fields)


def outcome_of(engine: Engine, reason: str, space: Space) -> Outcome:
    """`reason` is why the run ended, or "" while it has not."""
    counter, task = engine.counter, engine.context.task
    engine.curve.drain(counter)
    aimed = task.target is not None or (task.f_star is not None and task.tolerance > 0)
    fault, x = _fault(engine), space.point(counter.best_x)
    message = reason or "the run has not ended"
    held = engine.individuals()
    has_searched = bool(reason) and not (fault or engine.reached) and counter.evaluations > space.given
    if has_searched and space.is_start(counter.best_x):
        message += "; no point was better than the start, x0"
        fault = "the bounds may be too wide to search near it" if space.is_too_wide else ""
    elif has_searched and counter.sign * counter.best_value < 0 and space.has_run_away(x):
        fault = "the search ran far away, so the objective may be unbounded; if it is not, give a larger step"
    outcome = Outcome(
        seed=engine.seed,
        x=x,
        fun=float(counter.best_value),
        nfev=counter.evaluations,
        nit=engine.generations,
        success=engine.reached if aimed else bool(reason) and not fault,
        message=f"{message}; {fault}" if fault else message,
        compiled=engine.all_compiled,
        nan_count=counter.nans,
        violation=float(counter.best_violation),
        variables=dict(zip(names, space.variables.values(x))) if (names := space.variables.names) else {},
        curve_nfev=engine.curve.evaluations.copy(),
        curve_fun=engine.curve.values.copy(),
        operators={
            name: {"tries": int(tries), "accepted": int(accepted), "improvement": float(improvement)}
            for name, (tries, accepted, improvement) in engine.operators().items()
        },
        population=space.to_user(held.points),
        population_energies=np.where(held.scores > INFINITE, counter.sign * math.inf, held.values),
        usage=Usage(tuple(engine.context.operators), 1 << counter.usage_shift, counter.usage.copy()),
    )
    return _estimated(outcome, engine) if isinstance(engine, EstimatingEngine) else outcome


def _estimated(outcome: Outcome, engine: EstimatingEngine) -> Outcome:
    """The best values on the way were lucky draws, so the curve has only the estimate."""
    count = int(engine.is_estimated and engine.counter.best_score < INFINITE)
    warning = "" if engine.is_estimated else "; the value is the best single draw, and not yet an estimate"
    return attrs.evolve(
        outcome,
        standard_error=engine.standard_error,
        success=outcome.success and engine.is_estimated,
        message=outcome.message + warning,
        curve_nfev=np.full(count, max(outcome.nfev, 1)),
        curve_fun=np.full(count, outcome.fun),
    )


def _fault(engine: Engine) -> str:
    counter = engine.counter
    if counter.best_score == UNKNOWN:
        return "every value of the objective was NaN" if counter.evaluations else "nothing was evaluated"
    if counter.best_violation != 0:
        return "no feasible point was found"
    return "" if math.isfinite(counter.best_value) else f"the best value is {counter.best_value}"
