"""The type of every problem, a benchmark or a user's own."""

import functools
import math
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metacomp.arrays import Indices, Matrix, Vector
from metacomp.compiler.identity.references import argument_count
from metacomp.compiler.objectives import NativeFunction
from metacomp.compiler.results import CompileError
from metacomp.errors import InputError
from metacomp.problems.calling import as_value
from metacomp.problems.constraints import checked_violation
from metacomp.problems.description import MAX_DIMENSION, SETTINGS
from metacomp.problems.known import Known, read_known
from metacomp.problems.labels import by_name, variable_title, variable_titles
from metacomp.problems.points import read_points
from metacomp.problems.variables import Variables, read_choices, read_names, read_steps
from metacomp.support.values import MAX_COUNT, listed, quote, truth

NOT_A_PLAIN_BOX = "has a choice, a logarithmic scale, an infinite bound or a step"

_ROUNDING = 1e-14
_NEEDS_START = (
    "the bounds of {0} are ({1:g}, {2:g}); both must be finite numbers if there is no start: give x0 or "
)
_SETTINGS = ("name", "retries", "on_failure")
_FLAGS = (
    "optimal_everywhere",
    "bounded",
    "maximize",
    "compiled",
    "vectorized",
    "recheck",
    "unique",
    "constraints_first",
)


@attrs.frozen(eq=False, kw_only=True)
class Problem:
    """A function to optimise, with its box and what is known of its optimum. It checks its own fields.

    >>> from metacomp import get_problem
    >>> problem = get_problem("sphere", dim=2)
    >>> problem([3, 4]), problem.f_star
    (25.0, 0.0)
    """

    name: str
    function: Callable[..., float]
    """`f(x)`, `f(x, data)` or, for a noisy problem, `f(x, data, rng)`."""
    lower: Vector
    upper: Vector
    """A bound may be infinite if there is a start."""
    f_star: float | None = None
    x_star: Vector | None = None
    optimal_everywhere: bool = False
    """Whether `f_star` is known to be the optimum outside the box too."""
    bounded: bool = True
    """False when the box is used only to draw the starting points."""
    maximize: bool = False
    description: str = ""
    data: Mapping[str, Any] = attrs.field(factory=dict)
    """Numbers and arrays, which `function` reads as attributes of its `data` argument."""
    compiled: bool = False
    """Whether metacomp should compile `function`."""
    start: Callable[[np.random.Generator, int], Matrix] | None = None
    """Draws an initial population of a given size, for a problem that prescribes one."""
    x0: Matrix | None = None
    """The first rows of the first population."""
    names: tuple[str, ...] = ()
    """The names of the variables, if they have any."""
    integers: Indices = attrs.field(factory=lambda: np.zeros(0, np.int64))
    """The variables that take whole numbers."""
    log: Indices = attrs.field(factory=lambda: np.zeros(0, np.int64))
    """The variables that are searched on a logarithmic scale."""
    choices: Mapping[int, tuple[Any, ...]] = attrs.field(factory=dict)
    """The values of each variable that is a choice. A point holds the index of one."""
    step: tuple[float | None, ...] | None = None
    """For each variable, the scale of the search around the start. It takes what `minimize` does."""
    violation: Callable[[Vector], float] | None = None
    """How far a point is from meeting the constraints: 0 when it is feasible."""
    vectorized: bool = False
    """Whether `function` takes rows of points, and gives a value for each."""
    retries: int = 0
    """How often a call that raises is made again."""
    on_failure: str = "raise"
    """With "count", a call that still raises is an evaluation whose value is NaN."""
    recheck: bool = True
    """Whether it may be called outside the budget, to compare it with a checkpoint's or a study's stored values."""
    unique: bool = False
    """Whether a point that comes again gets its earlier value, at no cost."""
    constraints_first: bool = False
    """Whether an infeasible point is kept from `function`, at no cost."""
    declared_noisy: bool = attrs.field(default=False, alias="noisy")
    """Given as `noisy`: whether the answer is to be a recommended point, with a mean of fresh values there."""
    known: Known | None = None
    """Points with their values, from which a run starts at no cost. It takes what `minimize` does."""

    def __attrs_post_init__(self) -> None:
        for check in (self._checked_variables, self._checked):
            for field, value in check().items():
                object.__setattr__(self, field, value)

    def _checked_variables(self) -> dict[str, Any]:
        lower = _vector(self.lower, "lower", beyond=-math.inf)
        upper = _vector(self.upper, "upper", dim := len(lower), beyond=math.inf)
        names = read_names(listed(self.names, "names", MAX_DIMENSION), "names")
        if len(names) not in (0, dim):
            raise InputError(f"names is {quote(names)}; it must have one for each of the {dim} variables")
        if not isinstance(self.choices, Mapping) or not all(index in range(dim) for index in self.choices):
            raise InputError(
                f"choices is {quote(self.choices)}; it must be a dict of lists by variable's index"
            )
        variables = Variables(
            lower=lower,
            upper=upper,
            names=names,
            integers=np.union1d(
                _indices(self.integers, "integers", dim), _indices([*self.choices], "choices", dim)
            ),
            log=_indices(self.log, "log", dim),
            choices={int(at): read_choices(it, variable_title(names, at)) for at, it in self.choices.items()},
        )
        _check_ranges(variables, has_start=self.x0 is not None or self.known is not None)
        return attrs.asdict(variables, recurse=False)

    def _checked(self) -> dict[str, Any]:
        for field in ("function", "start", "violation"):
            if not callable(given := getattr(self, field)) and (given is not None or field == "function"):
                raise InputError(f"{field} is {quote(given)}; it must be a function")
        if not isinstance(self.data, Mapping):
            raise InputError(f"data is {quote(self.data)}; it must be a dict of numbers and arrays")
        variables = self.variables
        fields: dict[str, Any] = {key: SETTINGS[key].convert(getattr(self, key), key) for key in _SETTINGS}
        fields |= {key: truth(getattr(self, key), key) for key in _FLAGS}
        fields["declared_noisy"] = truth(self.declared_noisy, "noisy")
        if fields["declared_noisy"] and fields["unique"]:
            raise InputError(
                "noisy needs to evaluate points again, and unique forbids that; keep one of the two"
            )
        if self.f_star is not None:
            fields["f_star"] = SETTINGS["optimum"].convert(self.f_star, "f_star")
        if self.x_star is not None:
            fields["x_star"] = _vector(self._in_order(self.x_star, "x_star"), "x_star", self.dim)
        if self.x0 is not None:
            points = read_points(self.x0, variables.titles, "x0", self.choices)
            fields["x0"] = _checked_start(points, variables, fields["bounded"])
        if self.known is not None:
            fields["known"] = read_known(self.known, variables.titles, self.choices)
        if self.step is not None:
            fields["step"] = read_steps(self.step, variables)
            if self.x0 is None and self.known is None:
                raise InputError(
                    "step is the scale of the search around a start; give x0 too, or leave step out"
                )
        if not fields["bounded"] and not self.is_plain_box:
            raise InputError(
                f"{self.name} {NOT_A_PLAIN_BOX}, "
                "but its box is used only to draw the starting points; give bounds of your own"
            )
        return fields | {"violation": checked_violation(self.violation)}

    def _in_order(self, point: Any, where: str) -> Any:
        if self.choices:
            return read_points(point, self.variables.titles, where, self.choices).squeeze(axis=0)
        if type(point) is list or (type(point) is np.ndarray and not point.dtype.names):
            return point
        return by_name(point, variable_titles(self.names, self.dim), where) or point

    @property
    def dim(self) -> int:
        return len(self.lower)

    @property
    def variables(self) -> Variables:
        return Variables(**{field.name: getattr(self, field.name) for field in attrs.fields(Variables)})

    @property
    def is_plain_box(self) -> bool:
        """Whether it is all of a finite box of numbers, on their own scale, that is searched."""
        is_finite = np.isfinite([self.lower, self.upper]).all()
        return bool(is_finite and not (len(self.log) or self.choices or self.step))

    @property
    def noisy(self) -> bool:
        """Whether `function` draws its noise from the run's generator."""
        return argument_count(self.function) == 3

    def __call__(self, x: ArrayLike) -> float:
        point = np.array(self._in_order(x, "the point"), dtype=float)
        if point.shape != (self.dim,):
            raise InputError(
                f"{self.name} was given a point of shape {point.shape}; it takes {self.dim} numbers"
            )
        if not self.compiled and not self.noisy:
            return as_value(self.bound(np.random.default_rng)(point))
        return float(self._of_point(point))

    @functools.cached_property
    def _of_point(self) -> Callable[[Vector], Any]:
        return self.bound(lambda: np.random.Generator(np.random.SFC64()))

    def machine_code(self, rng: Callable[[], np.random.Generator]) -> NativeFunction:
        """The compiled function. `rng` gives the generator of its noise, if it has any."""
        try:
            return NativeFunction.compile(self.function, self.data, rng)
        except CompileError as error:
            raise InputError(f"{self.name}: the objective cannot be compiled: {error}") from error

    def bound(self, rng: Callable[[], np.random.Generator]) -> Callable[[Vector], Any]:
        """The function of the point alone."""
        if self.compiled:
            return self.machine_code(rng).entry
        function, count = self.function, argument_count(self.function)
        if self.vectorized:
            return lambda x: function(x[None])
        if count < 2 or not (self.data or count == 3):
            return function
        others = (SimpleNamespace(**self.data), rng()) if count == 3 else (SimpleNamespace(**self.data),)
        return lambda x: function(x, *others)


def _vector(given: Any, where: str, dim: int | None = None, beyond: float = math.nan) -> Vector:
    """Of finite numbers, and of `beyond`."""
    try:
        vector = np.asarray(given, float)
    except (TypeError, ValueError, OverflowError):
        vector = np.zeros(0)
    are_numbers = (np.isfinite(vector) | (vector == beyond)).all()
    if vector.ndim != 1 or not len(vector) or dim not in (None, len(vector)) or not are_numbers:
        count = "variable" if dim is None else f"of the {dim} variables"
        raise InputError(f"{where} is {quote(given)}; it must hold a finite number for each {count}")
    return vector


def _indices(given: Any, where: str, dim: int) -> Indices:
    """From indices, or from a truth value for each variable."""
    items = np.asarray(given)
    if items.shape == (0,):
        return np.zeros(0, np.int64)
    if items.dtype == bool and items.shape == (dim,):
        items = np.flatnonzero(items)
    if items.ndim != 1 or items.dtype.kind not in "iuf" or not np.isin(items, np.arange(-dim, dim)).all():
        raise InputError(f"{where} is {quote(given)}; it must list indices of variables, from 0 to {dim - 1}")
    return np.unique(items.astype(np.int64) % dim)


def _mask(indices: Any, dim: int) -> Any:
    mask = np.zeros(dim, bool)
    mask[indices] = True
    return mask


def _check_ranges(variables: Variables, has_start: bool) -> None:
    lower, upper, dim = variables.lower, variables.upper, len(variables.lower)
    whole, log = _mask(variables.integers, dim), _mask(variables.log, dim)
    ends = np.abs([lower, upper])
    miscounted = [at for at, it in variables.choices.items() if (lower[at], upper[at]) != (0, len(it) - 1)]
    for faults, rule in (
        (lower > upper, "the bounds of {} are ({:g}, {:g}); the lower bound must not be above the upper"),
        (
            log & (lower <= 0) & (upper >= 0),
            "the bounds of {} are ({:g}, {:g}); on a logarithmic scale both must be above 0, or both below",
        ),
        (np.isinf(lower) & (not has_start), _NEEDS_START + "the lower bound of {0}"),
        (np.isinf(upper) & (not has_start), _NEEDS_START + "the upper bound of {0}"),
        (
            whole & (np.ceil(lower) > np.floor(upper)),
            "{} is an integer from {:g} to {:g}; its bounds must have a whole number between them",
        ),
        (
            whole & (np.isfinite(ends) & (ends > MAX_COUNT // 2)).any(axis=0),
            "{} is an integer from {:g} to {:g}; the limit for an integer's bounds is ±2**52",
        ),
        (
            _mask(miscounted, dim),
            "the bounds of {} are ({:g}, {:g}); they must be 0 and its last choice's index",
        ),
    ):
        for index in np.flatnonzero(faults)[:1].tolist():
            raise InputError(rule.format(variable_title(variables.names, index), lower[index], upper[index]))


def _checked_start(points: Matrix, variables: Variables, bounded: bool) -> Matrix:
    """A start that misses a bound only by rounding, as exp(log(bound)) may, is put on it."""
    lower, upper = variables.lower, variables.upper
    inside = np.clip(points, lower, upper) if bounded else points
    for faults, rule in (
        (~np.isfinite(points), "be a finite number"),
        (~np.isclose(points, inside, rtol=_ROUNDING, atol=0), "lie within its bounds, {} to {}"),
        (
            _mask(variables.integers, len(lower)) & (inside != np.rint(inside)),
            "be a whole number",
        ),
    ):
        for row, index in np.argwhere(faults)[:1]:
            where = f"x0, row {row}" if len(points) > 1 else "x0"
            raise InputError(
                f"{where}: {variable_title(variables.names, index)} is {points[row, index]}; "
                f"it must {rule.format(lower[index], upper[index])}"
            )
    return inside
