"""The kinds of variable, and reading what users say of theirs: bounds, names and integers."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from metacomp.arrays import Indices, Matrix, Vector
from metacomp.errors import InputError, warn
from metacomp.problems.description import MAX_DIMENSION
from metacomp.problems.labels import by_name, choice_labels, labelled, plain, variable_title, variable_titles
from metacomp.support.values import Spec, known_key, listed, quote

_NUMBER, _TRUTH = Spec(type=float), Spec(type=bool)
_EXAMPLE = "a (lower, upper) pair for each variable, as in [(0, 1), (-5, 5)]"
CORNERS = "if these are all the lower bounds and then all the upper, pass list(zip(lower, upper))"
_CHOICES = "for one of several values write Choice([…]), or in a file { choices = […] }"
_OPEN = {"": None, "none": None, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
_ENDS = (("lower", "upper"), ("min", "max"), ("low", "high"), ("lb", "ub"), ("0", "1"))


@attrs.frozen
class Real:
    """A real variable, such as `Real(1e-8, 1e4, log=True)`. An end that is None has no bound.

    With `log`, every decade gets the same share of the search. The bounds must then have one sign.

    >>> from metacomp import Real, minimize
    >>> bounds = {"rate": Real(1e-8, 1e4, log=True)}
    >>> result = minimize(lambda rate: (rate / 2e-5 - 1) ** 2, bounds, keywords=True, budget=500, seed=1)
    >>> round(result.variables["rate"], 7)
    2e-05
    """

    min: float | None = None
    max: float | None = None
    log: bool = False


@attrs.frozen
class Integer:
    """A whole number with both ends included, such as `Integer(1, 8)`. The arguments are those of `Real`.

    >>> from metacomp import Integer, minimize
    >>> minimize(lambda x: abs(x[0] - 2.8), {"layers": Integer(1, 8)}, budget=100, seed=1).variables
    {'layers': 3}
    """

    min: float | None = None
    max: float | None = None
    log: bool = False


def _lasting(given: Iterable[Any]) -> Iterable[Any]:
    return tuple(listed(given, "Choice")) if isinstance(given, Iterator) else given


@attrs.frozen
class Choice:
    """One of several values in no order, such as `Choice(["oak", "steel"])`.

    An array holds the index of the value. With `keywords=True` the objective gets the value itself.

    >>> from metacomp import Choice, minimize
    >>> prices, bounds = {"oak": 9, "steel": 4}, {"material": Choice(["oak", "steel"])}
    >>> minimize(lambda material: prices[material], bounds, keywords=True, budget=50, seed=1).variables
    {'material': 'steel'}
    """

    choices: Iterable[Any] = attrs.field(converter=_lasting)


@attrs.frozen(eq=False, kw_only=True)
class Variables:
    """The fields of a `Problem` that say what its variables are."""

    lower: Vector
    upper: Vector
    names: tuple[str, ...]
    integers: Indices
    log: Indices
    choices: Mapping[int, tuple[Any, ...]]

    @property
    def titles(self) -> list[str]:
        return variable_titles(self.names, len(self.lower))

    def values(self, x: Vector) -> list[Any]:
        """A point with its integers as ints, and its choices as themselves."""
        values = x.tolist()
        for index in self.integers.tolist():
            if math.isfinite(values[index]):
                whole = int(values[index])
                values[index] = self.choices[index][whole] if index in self.choices else whole
        return values

    def columns(self, points: Matrix) -> list[Any]:
        """Likewise for rows of points: an array for each variable."""
        columns = list(points.T)
        for index in self.integers.tolist():
            columns[index] = columns[index].astype(np.int64)
        for index, choices in self.choices.items():
            is_plain = set(map(type, choices)) in ({str}, {bool}, {int}, {float}, {int, float})
            columns[index] = (np.array(choices) if is_plain else np.fromiter(choices, object))[columns[index]]
        return columns


def read_bounds(bounds: Any, dim: int | None = None) -> Variables:
    """From a list or a dict with an item for each variable, a DataFrame, or SciPy's `Bounds`.

    An item is a pair, a `Real`, an `Integer`, a `Choice` or a table of their arguments. With `dim`, a single unnamed
    item stands for every variable.
    """
    if isinstance(bounds, Variables):
        return bounds
    if hasattr(bounds, "columns"):
        bounds = _from_frame(bounds)
    items = labelled(bounds) or []
    names = read_names((name for name, _ in items), "bounds")
    pairs = [pair for _, pair in items] or _pairs(bounds)
    if len(pairs) > MAX_DIMENSION:
        raise InputError(f"there are bounds for {len(pairs):,} variables; the limit is {MAX_DIMENSION:,}")
    try:
        read = [_variable(pair, variable_title(names, index)) for index, pair in enumerate(pairs)]
    except InputError:
        if _may_be_corners(pairs):
            raise InputError(f"bounds is {quote(bounds)}; it must hold {_EXAMPLE}; {CORNERS}") from None
        raise
    if isinstance(bounds, tuple) and _may_be_corners(pairs) and _look_like_corners(pairs):
        warn(f"the bounds are read as a pair for each variable, {read[0][:2]} and {read[1][:2]}; {CORNERS}")
    if dim is not None and len(read) == 1 and not names:
        read *= dim
    if dim not in (None, len(read)):
        raise InputError(
            f"there are {dim} variables, but bounds for {len(read)}; give one pair, or one for each"
        )
    lower, upper, whole, log, choices = zip(*read)
    return Variables(
        lower=np.array(lower, float),
        upper=np.array(upper, float),
        names=names,
        integers=np.flatnonzero(whole),
        log=np.flatnonzero(log),
        choices={index: values for index, values in enumerate(choices) if values},
    )


def _variable(given: Any, title: str) -> tuple[float, float, bool, bool, tuple[Any, ...]]:
    """Its ends, whether it is whole, whether it is logarithmic, and its choices."""
    kind = _from_table(given, title) if isinstance(given, Mapping) else given
    if isinstance(kind, Choice):
        choices = read_choices(kind.choices, title)
        return 0, len(choices) - 1, True, False, choices
    if isinstance(kind, Real | Integer):
        log = _TRUTH.convert(kind.log, f"{title}: log")
        return *_pair((kind.min, kind.max), title), isinstance(kind, Integer), log, ()
    return *_pair(kind, title), False, False, ()


def _from_table(given: Mapping[Any, Any], title: str) -> Real | Integer | Choice:
    keys = ("min", "max", "log", "integer", "choices")
    table = {known_key(str(key), keys, f"the variable {title}"): value for key, value in given.items()}
    if len(table) < len(given):
        raise InputError(f"the variable {title} has a key twice; keep one")
    if "choices" not in table:
        return (Integer if _TRUTH.convert(table.pop("integer", False), f"{title}: integer") else Real)(
            **table
        )
    if others := table.keys() - {"choices"}:
        raise InputError(f"the variable {title} has choices, so {min(others)} does not apply; leave it out")
    return Choice(**table)


def read_choices(given: Any, title: str) -> tuple[Any, ...]:
    where = f"the choices of {title}"
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(f'{where} are {quote(given)}; they must be a list, as in ["oak", "steel"]')
    if isinstance(given, set | frozenset):
        raise InputError(f"{where} are a set, whose order may differ from run to run; give a list")
    choices = tuple(
        it.item() if isinstance(it, np.generic) else it
        for it in listed(list(given) if isinstance(given, type) else given, title)
    )
    if not choices:
        raise InputError(f"{where} are an empty list; give at least one")
    seen = set()
    for label in choice_labels(choices):
        if label in seen:
            raise InputError(f"{where} have {quote(label)} twice; keep one")
        seen.add(label)
    return choices


def read_names(given: Iterable[Any], where: str) -> tuple[str, ...]:
    names, seen = tuple(given), set()
    for name in names:
        if not isinstance(name, str) or not name.strip() or name in seen:
            raise InputError(
                f"{where}: a variable is called {quote(name)}; a name must be text, not blank, and used once"
            )
        seen.add(name)
    return names


def _from_frame(frame: Any) -> Any:
    """A DataFrame has a variable in each row or in each column, and the other axis says which end is which."""
    for table in (frame, frame.T) if hasattr(frame, "T") else (frame,):
        columns = {plain(label): table[label] for label in table.columns}
        for low, high in _ENDS:
            if columns.keys() == {low, high}:
                pairs = list(zip(columns[low], columns[high]))
                items = labelled(columns[low])
                names = read_names((name for name, _ in items or ()), "bounds")
                return dict(zip(names, pairs)) or pairs
    raise InputError(
        f"bounds has the columns {quote(list(frame.columns))}; "
        "it must have two, lower and upper, and a row for each variable with its name as the index"
    )


def _pairs(bounds: Any) -> list[Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = [] if isinstance(bounds, str | Mapping) else list(bounds)
    except TypeError:
        pairs = []
    if not pairs:
        raise InputError(f"bounds is {quote(bounds)}; it must hold {_EXAMPLE}")
    return pairs


def _may_be_corners(pairs: list[Any]) -> bool:
    """Whether these make sense as (lower, upper), which is how curve_fit, pycma and pyswarms take a box."""
    try:
        lower, upper = np.broadcast_arrays(*(np.asarray(corner, float) for corner in pairs))
    except (TypeError, ValueError, OverflowError):
        return False
    return lower.ndim == 1 and len(lower) > 1 and bool((lower < upper).all())


def _look_like_corners(pairs: list[Any]) -> bool:
    """With two variables both readings can be valid. Pairs seldom come as arrays, or fix a variable."""
    return all(isinstance(pair, np.ndarray) for pair in pairs) or any(
        isinstance(pair, list) and pair[0] == pair[1] for pair in pairs
    )


def _pair(pair: Any, title: str) -> tuple[float, float]:
    ends = pair.tolist() if isinstance(pair, np.ndarray) else pair
    is_plain = type(ends) in (list, tuple) and len(ends) == 2 and {*map(type, ends)} <= {int, float}
    if is_plain and -1e15 < ends[0] <= ends[1] < 1e15:
        return float(ends[0]), float(ends[1])
    where = f"the bounds of {title} are {quote(ends)}"
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        is_split = isinstance(ends, list) and len(ends) in (3, 4) and all(type(end) is int for end in ends)
        comma = "; write a decimal point, not a decimal comma" if is_split else ""
        choices = f"; {_CHOICES}" if isinstance(ends, list) and len(ends) > 2 else ""
        raise InputError(f"{where}; bounds must hold {_EXAMPLE}{choices}{comma}")
    if all(isinstance(end, str) and end.isalpha() and end.lower() not in _OPEN for end in ends):
        raise InputError(f"{where}; {_CHOICES}")
    if any(isinstance(end, float | np.floating) and math.isnan(end) for end in ends):
        raise InputError(f"{where}; both must be finite numbers, or None for an end that has no bound")
    lower = _end(ends[0], -math.inf, f"the lower bound of {title}")
    upper = _end(ends[1], math.inf, f"the upper bound of {title}")
    if lower > upper:
        raise InputError(f"{where}; the lower bound must not be above the upper")
    return lower, upper


def _end(given: Any, infinity: float, where: str) -> float:
    if isinstance(given, str):
        given = _OPEN.get(given.strip().lower(), given)
    is_open = given is None or (isinstance(given, float | np.floating) and given == infinity)
    return infinity if is_open else _NUMBER.convert(given, where)


def read_steps(given: Any, variables: Variables) -> tuple[float | None, ...]:
    """From one number, one for each variable, or some by name. None leaves a variable to its default."""
    titles, spec = variables.titles, Spec(type=float, above=0, maximum=1e300, optional=True)
    steps = by_name(given, titles, "step", default="none")
    if steps is None:
        steps = listed(given.tolist() if isinstance(given, np.ndarray) else given, "step", MAX_DIMENSION)
        if len(steps) == 1:
            steps *= len(titles)
        steps = [None if index in variables.choices else step for index, step in enumerate(steps)]
    if len(steps) != len(titles):
        raise InputError(
            f"step is {quote(given)}; give one number, or one for each of {len(titles)} variables"
        )
    read = tuple(spec.convert(step, f"the step of {title}") for step, title in zip(steps, titles))
    for index in variables.choices:
        if read[index]:
            raise InputError(f"{titles[index]} is a choice, so it has no step; leave that out")
    return read


def read_integrality(integrality: Any, titles: Sequence[str]) -> Indices:
    """The indices of the integer variables, from one truth value, one for each variable, or some by name."""
    given = by_name(integrality, titles, "integrality", default=False) or integrality
    try:
        flags = np.broadcast_to(np.asarray(given), len(titles))
    except ValueError:
        flags = np.array([None])
    if flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f"integrality is {quote(integrality)}; it must be True or False, "
            f"once or for each of the {len(titles)} variables"
        )
    return np.flatnonzero(flags)
