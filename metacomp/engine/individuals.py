"""Evaluated points, as they pass from one population to another or into the result."""

import math
from typing import Any, Self

import attrs
import numpy as np

from metacomp.arrays import Matrix, Vector
from metacomp.compiler.records import bind
from metacomp.engine.loop.counter import Counter, present
from metacomp.engine.loop.scores import UNKNOWN


@attrs.frozen(eq=False)
class Individuals:
    """Each array has a row for each individual."""

    points: Matrix
    scores: Vector
    values: Vector
    violations: Vector
    constraints: Matrix

    @classmethod
    def blank(cls, size: int, n: int, constraints: int) -> Self:
        values, violations = np.full(size, math.nan), np.zeros(size)
        return cls(
            np.zeros((size, n)),
            np.full(size, UNKNOWN),
            values,
            violations,
            np.full((size, constraints), math.nan),
        )

    @classmethod
    def best_at(cls, counter: Counter) -> Self:
        """The best point ever evaluated, alone."""
        best = (
            counter.best_x,
            counter.best_score,
            counter.best_value,
            counter.best_violation,
            counter.best_constraints,
        )
        return cls(*(np.array([field]) for field in best))

    @classmethod
    def join(cls, *groups: "Individuals") -> Self:
        return cls(*map(np.concatenate, zip(*(group.arrays() for group in groups))))

    def offer_best(self, counter: Counter) -> None:
        """Have a counter that did not see these evaluated take the first as its best point, if it is better."""
        if self.scores[0] < counter.best_score:
            present(counter, self.points[0], counter.best_x)
            bind(counter, best_score=self.scores[0], best_value=self.values[0])
            bind(counter, best_violation=self.violations[0], best_constraints=self.constraints[0].copy())

    def arrays(self) -> tuple[Any, ...]:
        return self.points, self.scores, self.values, self.violations, self.constraints

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(array[rows] for array in self.arrays()))

    def __setitem__(self, rows: Any, others: "Individuals") -> None:
        for own, theirs in zip(self.arrays(), others.arrays()):
            own[rows] = theirs

    def ranked(self) -> Self:
        """A copy, best first. Equal ones keep their order."""
        order = self.scores.argsort(kind="stable")
        return type(self)(*[array.take(order, axis=0) for array in self.arrays()])

    def copy(self) -> Self:
        return type(self)(*[array.copy() for array in self.arrays()])
