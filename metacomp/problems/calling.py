"""Calling a user's function, reading its answer, and the remedy for one that is written for another way of calling."""

import contextlib
import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from metacomp.errors import InputError
from metacomp.problems.variables import Variables
from metacomp.support.values import quote

_BY_NAME = re.compile(
    r"only integers, slices|'numpy\.ndarray' object has no attribute|must be a mapping, not numpy\.ndarray"
)
_ARRAY = "the objective gets the point as one array"


@attrs.frozen(eq=False)
class WithArguments:
    """`function(x, *arguments)`. As in SciPy, anything but a tuple is a single argument."""

    function: Callable[..., Any]
    arguments: Any

    def __call__(self, x: Any) -> Any:
        if isinstance(self.arguments, tuple):
            return self.function(x, *self.arguments)
        return self.function(x, self.arguments)


@attrs.frozen(eq=False)
class WithKeywords:
    """Takes the point as an array, or rows of points, and calls `function` with the variables by name."""

    function: Callable[..., Any]
    variables: Variables
    taken: Mapping[str, int]
    """The variables that it takes, with their places."""
    arguments: tuple[Any, ...]
    keywords: Mapping[str, Any]

    def __call__(self, x: Any) -> Any:
        values = self.variables.values(x) if x.ndim == 1 else self.variables.columns(x)
        named = {name: values[index] for name, index in self.taken.items()}
        return self.function(*self.arguments, **self.keywords, **named)


def with_keywords(
    function: Callable[..., Any], variables: Variables, args: Any = (), is_constraint: bool = False
) -> Callable[..., Any]:
    """`args` go to the parameters that are not variables.

    A constraint may name only some variables. If it names none, it gets the array.
    """
    arguments, names = args if isinstance(args, tuple) else (args,), variables.names
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return WithKeywords(function, variables, {name: at for at, name in enumerate(names)}, arguments, {})
    kinds = {name: parameter.kind for name, parameter in signature.parameters.items()}
    takes_all = inspect.Parameter.VAR_KEYWORD in kinds.values()
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    others = [name for name, kind in kinds.items() if kind in by_name and name not in names]
    taken = {name: at for at, name in enumerate(names) if name in kinds or takes_all or not is_constraint}
    keywords = dict(zip(others, arguments)) if len(arguments) <= len(others) else {}
    rest = () if keywords else arguments
    try:
        signature.bind(*rest, **keywords, **taken)
    except TypeError as error:
        if not is_constraint or kinds.keys() & set(names):
            raise InputError(
                f"keywords is true, so {'a constraint' if is_constraint else 'the objective'} gets "
                f"{', '.join(names)} by name, but its parameters are ({', '.join(kinds)}): {error}"
            ) from None
        taken = {}
    return (
        WithKeywords(function, variables, taken, rest, keywords) if taken else WithArguments(function, args)
    )


def as_value(answer: Any, source: str = "the objective returned") -> float:
    """One real number, in whatever type, as a float."""
    if isinstance(answer, np.ndarray | list) and _holds_one(answer):
        answer = np.ma.filled(answer.astype(float), math.nan) if np.ma.isMaskedArray(answer) else answer
        return as_value(np.asarray(answer).item(), source)
    if hasattr(answer, "__float__") and not isinstance(answer, np.ndarray | np.complexfloating | str | bytes):
        try:
            return float(answer)
        except OverflowError:
            return math.inf if answer > 0 else -math.inf
        except (TypeError, ValueError, RuntimeError):
            pass  # Array libraries differ in how they refuse several numbers.
    raise InputError(f"{source} {quote(answer)}; a value must be one real number{_remedy(answer)}")


def _remedy(answer: Any) -> str:
    if inspect.isawaitable(answer):
        if inspect.iscoroutine(answer):
            answer.close()
        return "; nothing here awaits an async function, so call it through asyncio.run"
    if isinstance(answer, tuple) and answer:
        advice = "; to combine several objectives or residuals, add them or their squares"
        several = advice if len(answer) > 1 else ""
        return f"; if that is the first item, pass lambda x: fun(x)[0]{several}"
    if isinstance(answer, dict):
        return "; return the one entry that is to be optimised"
    if answer is None:
        return "; is a `return` missing in the function?"
    if isinstance(answer, list) or hasattr(answer, "shape"):
        return "; if these are residuals, return the sum of their squares"
    return ""


def _holds_one(answer: Any) -> bool:
    with contextlib.suppress(ValueError):
        return np.size(answer) == 1 and np.asarray(answer).dtype.kind in "fiub"
    return False


def as_values(answer: Any, count: int, source: str) -> list[float]:
    """A real number for each of `count` points."""
    if type(answer) is np.ndarray and answer.shape == (count,) and answer.dtype.kind == "f":
        return answer.tolist()
    try:
        items = list(answer)
    except TypeError:
        items = [answer]
    if len(items) != count:
        given = f"shape {answer.shape}" if hasattr(answer, "shape") else quote(answer)
        layout = " (the rows are the points, which is the transpose of SciPy's layout)" * (
            "vectorised" in source
        )
        raise InputError(
            f"{source} {given} for {count} points; there must be one number for each row{layout}"
        )
    return [as_value(item, source) for item in items]


def check_form(function: Callable[..., Any], names: Sequence[str], extra: int) -> None:
    """Refuse a function that cannot take the point and `extra` further arguments, where it is clear why."""
    if inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__):
        raise InputError(
            "the objective is an async function, and nothing here awaits it; "
            "pass lambda x: asyncio.run(fun(x)), or await it yourself between an Optimizer's ask and tell"
        )
    if names and _takes(function, *[0] * (1 + extra)) is False and _takes(function, **dict.fromkeys(names)):
        raise InputError(
            f"the objective takes its variables by name, but {_ARRAY}; "
            "give keywords=True, or the option --keywords"
        )


def _takes(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> bool | None:
    """None for a function that does not tell its signature."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return None
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def spread_arguments(function: Callable[..., Any], arguments: Any) -> Any:
    """SciPy unpacks a constraint's `args` whatever their type. An array stays whole for a function that takes one."""
    is_several = hasattr(arguments, "ndim") and arguments.ndim > 0 and _takes(function, 0, 0) is False
    return tuple(arguments) if isinstance(arguments, list) or is_several else arguments


def remedy(error: BaseException, names: Sequence[str], vectorized: bool) -> str:
    """What to do about an objective's exception, if it suggests that the point was expected in another form."""
    text = str(error)
    if isinstance(error, IndexError | AttributeError | TypeError) and _BY_NAME.search(text):
        order = f"in the order {', '.join(names)}" if names else "in the order of the bounds"
        return (
            f"If it wants the variables by name: {_ARRAY}, {order}. With keywords=True it gets each by name."
        )
    if isinstance(error, TypeError) and re.search(r"missing \d+ required positional", text):
        return f"Note that {_ARRAY}. Unpack it or use keywords=True, and give further arguments as `args`."
    if vectorized and isinstance(error, IndexError | ValueError) and re.search("axis|unpack|shape", text):
        return (
            "A vectorised objective gets a row for each point, shape (k, n): the transpose of SciPy's layout."
        )
    return ""
