"""Linear algebra and sorting as plain loops, which compile quickly and round alike in both engines."""

import math

import numpy as np

from metacomp.arrays import Indices, Matrix, Vector
from metacomp.compiler.decorators import unchecked
from metacomp.engine.hooks.run import Run

_LARGEST_MATRIX = 10_000


def check_matrix_size(n: int, remedy: str) -> None:
    """For `needs`: refuse more variables than n × n matrices can hold. `remedy` says what to do instead."""
    if n > _LARGEST_MATRIX:
        raise ValueError(
            f"its matrices hold n² numbers, so n may be at most {_LARGEST_MATRIX:,}; it is {n:,}. "
            f"{remedy}, or choose a recipe without this plugin"
        )


def half_widths(run: Run) -> Vector:
    """Half of each side of the box. The whole side could overflow."""
    return 0.5 * run.upper - 0.5 * run.lower


def integer_mask(run: Run) -> Indices:
    """1 for each integer variable, and 0 for the others."""
    mask = np.zeros(run.n, np.int64)
    mask[run.integers] = 1
    return mask


def is_plain(run: Run, score: float) -> bool:
    """Whether a score is a finite value at a feasible point."""
    return run.merit(score) == score


def dot(a: Vector, b: Vector) -> float:
    """The inner product, rounded alike in both engines."""
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


# A sum waits for each of its additions, so the next two work on four rows at once. A row may be among them twice.


@unchecked
def factorise(matrix: Matrix) -> bool:
    """Overwrite a lower triangle with its Cholesky factor L. False if the matrix is not positive definite."""
    last = len(matrix) - 1
    if matrix.shape[1] <= last:
        raise ValueError("factorise: the matrix has more rows than columns")
    for j in range(last + 1):
        for i in range(j, last + 1, 4):
            i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            a, b, c, d = matrix[i, j], matrix[i1, j], matrix[i2, j], matrix[i3, j]
            for k in range(j):
                a -= matrix[i, k] * matrix[j, k]
                b -= matrix[i1, k] * matrix[j, k]
                c -= matrix[i2, k] * matrix[j, k]
                d -= matrix[i3, k] * matrix[j, k]
            matrix[i, j], matrix[i1, j], matrix[i2, j], matrix[i3, j] = a, b, c, d
        if not 0 < matrix[j, j] < math.inf:
            return False
        matrix[j, j] = root = math.sqrt(matrix[j, j])
        for i in range(j + 1, last + 1):
            matrix[i, j] /= root
    return True


@unchecked
def multiply_lower(factor: Matrix, vector: Vector) -> None:
    """Overwrite v with L v."""
    if min(len(factor), factor.shape[1]) < len(vector):
        raise ValueError("multiply_lower: the matrix is too small for the vector")
    for i3 in range(len(vector) - 1, -1, -4):
        i, i1, i2 = max(i3 - 3, 0), max(i3 - 2, 0), max(i3 - 1, 0)
        a = b = c = d = 0.0
        for k in range(i + 1):
            a += factor[i, k] * vector[k]
            b += factor[i1, k] * vector[k]
            c += factor[i2, k] * vector[k]
            d += factor[i3, k] * vector[k]
        for k in range(i + 1, i3 + 1):
            b = b + factor[i1, k] * vector[k] if k <= i1 else b
            c = c + factor[i2, k] * vector[k] if k <= i2 else c
            d += factor[i3, k] * vector[k]
        vector[i], vector[i1], vector[i2], vector[i3] = a, b, c, d


@unchecked
def add_outer(matrix: Matrix, weight: float, vector: Vector, kept: float = 1.0) -> None:
    """Overwrite the lower triangle of C with that of `kept` · C + `weight` · v vᵀ."""
    if min(len(matrix), matrix.shape[1]) < len(vector):
        raise ValueError("add_outer: the matrix is too small for the vector")
    for i in range(len(vector)):
        scaled = weight * vector[i]
        for j in range(i + 1):
            matrix[i, j] = kept * matrix[i, j] + scaled * vector[j]


def solve_lower(factor: Matrix, vector: Vector) -> None:
    """Overwrite v with L⁻¹ v."""
    for i in range(len(vector)):
        rest = vector[i]
        for k in range(i):
            rest -= factor[i, k] * vector[k]
        vector[i] = rest / factor[i, i]


def solve_upper(factor: Matrix, vector: Vector) -> None:
    """Overwrite v with L⁻ᵀ v."""
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= factor[i, i]
        for k in range(i):
            vector[k] -= factor[i, k] * vector[i]


def sort_by(scores: Vector, order: Indices, count: int) -> None:
    """Sort the first `count` indices of `order` by their scores, and equal ones by index (Shell's method)."""
    gap = count
    while gap > 1:
        gap = max(1, gap * 4 // 9)
        for k in range(gap, count):
            moved, place = order[k], k
            while place >= gap:
                other = order[place - gap]
                if scores[other] < scores[moved] or (scores[other] == scores[moved] and other < moved):
                    break
                order[place] = other
                place -= gap
            order[place] = moved


def best_first(scores: Vector, order: Indices, count: int) -> None:
    """Fill `order` with all indices, so that the `count` best come first, as `sort_by` would have them.

    For a small share of the population it is quicker than sorting all.
    """
    size = len(scores)
    for i in range(size):
        order[i] = i
    low, high, count = 0, size, min(count, size)
    while low < count < high:
        order[high - 1], order[(low + high) // 2] = order[(low + high) // 2], order[high - 1]
        pivot, place = order[high - 1], low
        for k in range(low, high):  # No branch depends on the scores, as the processor could not foresee it.
            i = order[k]
            order[k], order[place] = order[place], i
            place += (scores[i] < scores[pivot]) | ((scores[i] == scores[pivot]) & (i < pivot))
        low, high = (place + 1, high) if place < count else (low, place)
    sort_by(scores, order, count)
