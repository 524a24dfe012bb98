"""The one layer between the engine's box of numbers and the user's variables.

A logarithmic variable is searched by its logarithm, and a choice by its index. With an infinite bound or a `step`, the
engine's box only places the start and the search may leave it; the bounds that remain then act as mirrors.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from metacomp.arrays import Indices, Matrix, Vector
from metacomp.problems.known import key_of
from metacomp.problems.problem import Problem

_REACH = 2.0
"""The first box reaches so many steps to each side of the start."""
_BEND = 0.1
"""The share of that reach within which a bound bends the scale."""
_TOO_WIDE = 1e6
_RUNAWAY = 1e9
_LARGEST = sys.float_info.max
_LOG_OF_LARGEST = math.log(_LARGEST)


@attrs.frozen
class Logarithm:
    """u = log x, or −log(−x) for a negative range. Each whole number has the part of the scale that rounds to it."""

    lower: float
    upper: float
    whole: bool
    ends: tuple[float, float] = attrs.field(init=False)

    @ends.default
    def _ends(self) -> tuple[float, float]:
        room = 0.5 * (self.whole and self.lower < self.upper)
        return self.inward(self.lower - room), self.inward(self.upper + room)

    def inward(self, x: float) -> float:
        return math.log(x) if self.lower > 0 else -math.log(-x)

    def outward(self, u: float) -> float:
        first, last = self.ends
        if not first < u < last:
            return self.lower if u <= first else self.upper
        power = u if self.lower > 0 else -u
        x = math.copysign(math.exp(power) if power < _LOG_OF_LARGEST else _LARGEST, self.lower)
        if self.whole:
            x = round(x, 0)
        return self.lower if x < self.lower else self.upper if x > self.upper else x


@attrs.frozen
class Mirror:
    """Folds the whole line into a range. Within `bend` of a bound it follows a parabola whose vertex is the bound.

    An optimum on the bound is then a smooth minimum, and no region is flat.
    """

    lower: float
    upper: float
    bend: float
    whole: bool = False

    def inward(self, x: float) -> float:
        if x - self.lower < self.bend:
            return self.lower + self.bend * (2 * math.sqrt((x - self.lower) / self.bend) - 1)
        if self.upper - x < self.bend:
            return self.upper - self.bend * (2 * math.sqrt((self.upper - x) / self.bend) - 1)
        return x

    def outward(self, u: float) -> float:
        lower, upper, bend = self.lower, self.upper, self.bend
        if lower + bend <= u <= upper - bend:
            return u
        if lower == upper:
            return lower
        near, inwards = (lower, 1.0) if u < lower + bend else (upper, -1.0)
        span = upper - lower + 2 * bend
        depth = abs(math.remainder(min(abs(u - near + inwards * bend), _LARGEST), 2 * span))
        if depth > span / 2:
            near, inwards, depth = upper if inwards > 0 else lower, -inwards, span - depth
        x = near + inwards * (bend * (depth / (2 * bend)) ** 2 if depth < 2 * bend else depth - bend)
        x = min(max(x, lower, -_LARGEST), upper, _LARGEST)
        return min(max(round(x, 0), lower + 0.5), upper - 0.5) if self.whole else x


class Space:
    """`lower`, `upper`, `bounded`, `integers`, `x0` and `start` are the engine's view of the problem."""

    def __init__(self, problem: Problem, starts: Matrix | None) -> None:
        """`starts` are the first rows of the first population."""
        self.variables, self.is_too_wide = problem.variables, bool(len(too_wide(problem)))
        self.given = 0 if problem.x0 is None else len(problem.x0)
        """How many of the starts are to be evaluated."""
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.integers = np.setdiff1d(problem.integers, problem.log) if len(problem.log) else problem.integers
        self.bounded = (
            problem.bounded and not problem.step and bool(np.isfinite([self.lower, self.upper]).all())
        )
        self._missing = np.isinf([problem.lower, problem.upper]) | (not problem.bounded)
        self._scales: list[tuple[int, Logarithm | Mirror]] = []
        """In the order from the user to the engine."""
        for index, scale in logarithms(problem).items():
            self._scales.append((index, scale))
            self.lower[index], self.upper[index] = scale.ends
        if problem.bounded and not self.bounded:
            assert starts is not None
            self._open(problem, starts[:1] if problem.x0 is None else problem.x0)
        self.is_mapped = bool(self._scales)
        self._outward = [(index, scale.outward) for index, scale in reversed(self._scales)]
        self.x0 = None if starts is None else self.to_engine(starts)
        self._starts = {} if self.x0 is None or starts is None else dict(zip(map(key_of, self.x0), starts))
        """A start is evaluated as it was given, without the rounding of the way there and back."""
        self.start: Callable[[np.random.Generator, int], Matrix] | None = problem.start
        if self.is_mapped and (draw := problem.start):
            self.start = lambda rng, size: self.to_engine(
                np.clip(draw(rng, size), problem.lower, problem.upper)
            )

    def _open(self, problem: Problem, centres: Matrix) -> None:
        """Lay the box around the start in each variable that has a step or lacks a bound."""
        scaled, sizes = self.to_engine(centres), np.abs(centres).max(axis=0).tolist()
        whole, logarithmic = set(self.integers.tolist()), set(problem.log.tolist())
        for index, step in enumerate(problem.step or [None] * problem.dim):
            ends = float(self.lower[index]), float(self.upper[index])
            lower, upper = ends = _whole(*ends) if index in whole else ends
            if step or math.isinf(lower) or math.isinf(upper):
                reach = _REACH * (step or sizes[index] or 1.0)
                if index in logarithmic:
                    reach = math.log1p(reach / sizes[index]) if step else _REACH * math.log(10)
                reach = max(reach, 1.0 if index in whole else 0.0)
                lower = max(float(scaled[:, index].min()) - reach, lower, -_LARGEST)
                upper = min(float(scaled[:, index].max()) + reach, upper, _LARGEST)
            if index in whole:
                mirror = Mirror(ends[0] - 0.5, ends[1] + 0.5, 0.0, whole=True)
            else:
                mirror = Mirror(*ends, _BEND * (upper / 2 - lower / 2))
            self.lower[index], self.upper[index] = mirror.inward(lower), mirror.inward(upper)
            if ends != (-math.inf, math.inf):
                self._scales.append((index, mirror))

    def to_engine(self, points: Matrix) -> Matrix:
        mapped = np.array(points, float)
        for index, scale in self._scales:
            mapped[:, index] = [scale.inward(x) for x in mapped[:, index].tolist()]
        return mapped

    def to_user(self, points: Matrix) -> Matrix:
        """A new array."""
        return (
            np.array([*map(self._mapped, points)]).reshape(points.shape) if self.is_mapped else points.copy()
        )

    def point(self, u: Vector) -> Vector:
        """One point. The engine's best is NaN before the first evaluation, and stays so."""
        return u.copy() if np.isnan(u).any() else self._mapped(u)

    def wrapped(self, function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
        """A function of the user's point, as one of the engine's."""
        return (lambda u: function(self._mapped(u))) if self.is_mapped else function

    def _mapped(self, u: Vector) -> Vector:
        """Number by number, as NumPy's `exp` may round differently in arrays of other shapes."""
        if self._starts and (start := self._starts.get(key_of(u))) is not None:
            return start.copy()
        x = u.tolist()
        for index, outward in self._outward:
            x[index] = outward(x[index])
        return np.array(x)

    def is_start(self, u: Vector) -> bool:
        return key_of(u) in self._starts

    def has_run_away(self, x: Vector) -> bool:
        """Whether a user's point lies towards a missing bound, out of all proportion to the first box."""
        if self.bounded:
            return False
        size = np.abs(self.to_user(np.array([self.lower, self.upper]))).max(axis=0)
        return bool((self._missing & (np.array([-x, x]) / _RUNAWAY > size)).any())


def logarithms(problem: Problem) -> dict[int, Logarithm]:
    """The scale of each logarithmic variable."""
    scales = {}
    for index in problem.log.tolist():
        ends, whole = (float(problem.lower[index]), float(problem.upper[index])), index in problem.integers
        scales[index] = Logarithm(*(_whole(*ends) if whole else ends), whole)
    return scales


def _whole(lower: float, upper: float) -> tuple[float, float]:
    return float(np.ceil(lower)), float(np.floor(upper))


def too_wide(problem: Problem) -> Indices:
    """The variables whose bounds, such as ±1e20, seem to stand for none."""
    if problem.x0 is None or problem.step or not problem.bounded:
        return np.zeros(0, np.int64)
    extent = np.minimum(-problem.lower, problem.upper)
    size = np.maximum(np.abs(problem.x0).max(axis=0), 1.0)
    return np.flatnonzero(
        np.isfinite([problem.lower, problem.upper]).all(axis=0) & (extent / size >= _TOO_WIDE / 2)
    )
