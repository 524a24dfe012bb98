"""metacomp as a `method` of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from metacomp.api.minimize import minimize
from metacomp.errors import InputError, MetacompWarning
from metacomp.problems.variables import read_bounds, read_integrality
from metacomp.support.values import known_key

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_COUNTERPARTS = {
    "tol": 'a `target`, or "settings": {"stop.matured": SPREAD}',
    "maxiter": '"settings": {"stop.generations": COUNT}',
    "maxfev": "`budget`",
    "maxfun": "`budget`",
    "disp": "`progress`",
    "rng": "`seed`",
}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    **options: Any,
) -> "OptimizeResult[Any]":
    """Pass it as `scipy.optimize.minimize(fun, x0, bounds=bounds, method=scipy_method, options={...})`.

    `options` are the other arguments of `metacomp.minimize`. As in SciPy, the callback gets the best point or,
    if its parameter is called `intermediate_result`, the result so far. Its value is ignored, and it stops the run by
    raising StopIteration. `x0` is clipped to the bounds.

    >>> from scipy.optimize import minimize
    >>> from metacomp import scipy_method
    >>> options = {"budget": 300, "seed": 1}
    >>> result = minimize(lambda x: x @ x, [3, 4], bounds=[(-5, 5)] * 2, method=scipy_method, options=options)
    >>> bool(result.fun < 1e-6)
    True
    """
    for name in ("jac", "hess", "hessp"):
        if options.pop(name, None) is not None:
            warnings.warn(f"metacomp does not use `{name}`", MetacompWarning, stacklevel=3)
    for name in options.keys() & _COUNTERPARTS.keys():
        if (value := options.pop(name)) is not None and value is not False:
            raise InputError(f"metacomp has no `{name}`; instead give {_COUNTERPARTS[name]}")
    known = inspect.signature(minimize).parameters.keys() - {
        "fun",
        *inspect.signature(scipy_method).parameters,
    }
    options = {known_key(name, known, "options"): value for name, value in options.items()}
    # SciPy lets one pair stand for all the variables.
    box = read_bounds([(None, None)] if bounds is None else bounds, np.size(x0))
    flags = options.get("integrality") is not None and options["integrality"]
    whole = np.union1d(read_integrality(flags, box.titles), box.integers)
    start = np.clip(x0, box.lower, box.upper)
    start[whole] = np.clip(np.rint(start[whole]), np.ceil(box.lower[whole]), np.floor(box.upper[whole]))
    return minimize(
        fun,
        box,
        x0=start,
        args=args,
        constraints=constraints,
        callback=_adapted(callback),
        **options,
    )


def _adapted(callback: Callable[..., object] | None) -> Callable[..., object] | None:
    if not callable(callback):
        return callback
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False

    def adapted(result: "OptimizeResult[Any]") -> None:
        _ = callback(intermediate_result=result) if wants_result else callback(result.x)

    return adapted
