"""Shifted and rotated copies of a problem."""

import zlib
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metacomp.arrays import Matrix, Vector
from metacomp.compiler.identity.references import argument_count
from metacomp.errors import InputError
from metacomp.problems.benchmarks.maths import multiply, square
from metacomp.problems.calling import as_values
from metacomp.problems.labels import by_name, variable_titles
from metacomp.problems.problem import NOT_A_PLAIN_BOX, Problem

INSTANCES = range(2**31)
MAX_ROTATED_DIM = 1000
_MARGIN = 0.1  # an instance's optimum keeps this share of the box's width away from each bound


def translate(problem: Problem, offset: ArrayLike) -> Problem:
    """Move a problem and its box together by `offset`: one number, or one for each coordinate."""
    step = _point(problem, "offset", offset)
    moved = _moved(problem, np.zeros(problem.dim), step, None, confine=problem.bounded)
    return attrs.evolve(
        moved,
        lower=problem.lower + step,
        upper=problem.upper + step,
        x_star=None if problem.x_star is None else problem.x_star + step,
        x0=None if problem.x0 is None else problem.x0 + step,
    )


def move_optimum(problem: Problem, to: ArrayLike, *, confine: bool = True) -> Problem:
    """Move a problem's landscape, but not its box, so that the optimum lies at `to`.

    Part of the box then holds points that were outside it. With `confine`, a bounded problem is evaluated
    there at the nearest point of its old box, and made worse by the squared distance to that point. So
    `f_star` stays the optimum and the function sees only points that it was written for.
    """
    target = _point(problem, "to", to)
    if problem.bounded and not np.all((problem.lower <= target) & (target <= problem.upper)):
        raise InputError(f"{problem.name}: to is {to!r}; it must lie inside the box")
    return _relocated(problem, target, None, confine=confine)


def instance_of(problem: Problem, instance: int, rotate: bool, *, confine: bool = False) -> Problem:
    """The numbered instance of a benchmark: instance 0 keeps the optimum where it is, the others draw it."""
    if instance == 0 and not rotate:
        return problem
    rng = np.random.default_rng([instance, zlib.crc32(problem.name.encode())])
    share = rng.uniform(_MARGIN, 1 - _MARGIN, problem.dim)
    target = problem.lower + share * (problem.upper - problem.lower) if instance else _optimum(problem).copy()
    target[problem.integers] = np.rint(target[problem.integers])
    rotation = random_rotation(rng, problem.dim) if rotate else None
    moved = _relocated(problem, target, rotation, confine=confine)
    return attrs.evolve(moved, name=instance_name(problem.name, instance, rotate))


def instance_name(name: str, instance: int, rotate: bool) -> str:
    """A name that tells the instances of a problem apart: "ali/rg (instance 3, rotated)"."""
    notes = [f"instance {instance}"] * (instance > 0) + ["rotated"] * rotate
    return f"{name} ({', '.join(notes)})" if notes else name


def random_rotation(rng: np.random.Generator, n: int) -> Matrix:
    """A uniformly distributed orthogonal matrix. Gram-Schmidt, since LAPACK's rounding varies by machine."""
    if n > MAX_ROTATED_DIM:
        raise InputError(f"dim is {n:,}; a rotated problem may have at most {MAX_ROTATED_DIM:,} dimensions")
    rows = rng.standard_normal((n, n))
    for i, row in enumerate(rows):
        for _ in range(2):  # the second pass removes what rounding left
            row -= ((rows[:i] * row).sum(axis=1)[:, None] * rows[:i]).sum(axis=0)
        row /= np.sqrt((row * row).sum())
    return rows


def _point(problem: Problem, argument: str, given: ArrayLike) -> Vector:
    ordered = by_name(given, variable_titles(problem.names, problem.dim), argument) or given
    try:
        point = np.full(problem.dim, ordered, dtype=float)
    except (TypeError, ValueError):
        point = np.array([np.nan])
    if not np.isfinite(point).all():
        raise InputError(
            f"{problem.name}: {argument} is {given!r}; it must be one finite number, or {problem.dim} of them"
        )
    return point


def _optimum(problem: Problem) -> Vector:
    if problem.x_star is None:
        raise InputError(f"{problem.name}: the optimum cannot be moved, because x_star is not known")
    return problem.x_star


def _relocated(problem: Problem, target: Vector, rotation: Matrix | None, *, confine: bool) -> Problem:
    moved = _moved(problem, _optimum(problem), target, rotation, confine=confine and problem.bounded)
    return attrs.evolve(moved, x_star=target.copy())


def _moved(problem: Problem, old: Vector, new: Vector, rotation: Matrix | None, *, confine: bool) -> Problem:
    """The problem x ↦ f(old + rotation·(x − new)).

    Each move is a row of the `move_` tables, so a problem that is moved again keeps its compiled function.
    """
    n = problem.dim
    if not problem.is_plain_box:
        raise InputError(f"{problem.name} {NOT_A_PLAIN_BOX}, so it cannot be moved")
    if len(problem.integers) and (rotation is not None or ((new - old)[problem.integers] % 1).any()):
        raise InputError(
            f"{problem.name} has integer variables, so it can only be moved by whole steps in them"
        )
    if rotation is not None and "move_old" in problem.data:
        raise InputError(f"{problem.name} has been moved already, so it cannot be rotated")
    move = {
        "move_old": old,
        "move_new": new,
        "move_lower": problem.lower if confine else np.full(n, -np.inf),
        "move_upper": problem.upper if confine else np.full(n, np.inf),
        "move_rotation": np.empty((0, n)) if rotation is None else rotation,
    }
    penalty = -1.0 if problem.maximize else 1.0
    alone = SimpleNamespace(move_penalty=penalty, **{key: np.atleast_2d(rows) for key, rows in move.items()})
    moved = attrs.evolve(
        problem,
        violation=problem.violation and partial(_moved_violation, problem.violation, alone),
        start=problem.start and partial(_moved_start, problem.start, old, new, rotation),
        known=None,
    )
    if problem.vectorized:
        return attrs.evolve(moved, function=partial(_moved_rows, problem.function, alone))
    data = {**problem.data, "move_penalty": penalty}
    for key, rows in move.items():
        data[key] = np.vstack([problem.data.get(key, np.empty((0, n))), rows])
    function = problem.function if "move_old" in problem.data else _with_moves(problem.function)
    return attrs.evolve(moved, function=function, data=data)


def _moved_violation(violation: Callable[[Vector], float], move: Any, x: Vector) -> float:
    return violation(_undo_moves(x, move)[0])


def _moved_rows(function: Callable[..., Any], move: Any, rows: Matrix) -> Any:
    points, penalties = zip(*(_undo_moves(x, move) for x in rows))
    return np.add(
        as_values(function(np.array(points)), len(rows), "the vectorised objective returned"), penalties
    )


def _moved_start(
    start: Callable[[np.random.Generator, int], Matrix],
    old: Vector,
    new: Vector,
    rotation: Matrix | None,
    rng: np.random.Generator,
    size: int,
) -> Matrix:
    steps = start(rng, size) - old
    return new + (steps if rotation is None else np.einsum("ki,ij->kj", steps, rotation))


def _undo_moves(x: Vector, data: Any) -> tuple[Vector, float]:
    """The point of the original problem that `x` stands for, and the penalty for leaving its box."""
    n = len(x)
    z = np.empty(n)
    for i in range(n):
        z[i] = x[i]
    outside = 0.0
    for move in range(len(data.move_old) - 1, -1, -1):
        for i in range(n):
            z[i] -= data.move_new[move, i]
        if move == 0 and len(data.move_rotation):  # only an instance rotates, and that is the first move
            z = multiply(data.move_rotation, z)
        for i in range(n):
            z[i] += data.move_old[move, i]
            if z[i] < data.move_lower[move, i]:
                outside += square(data.move_lower[move, i] - z[i])
                z[i] = data.move_lower[move, i]
            elif z[i] > data.move_upper[move, i]:
                outside += square(z[i] - data.move_upper[move, i])
                z[i] = data.move_upper[move, i]
    return z, data.move_penalty * outside


def _with_moves(function: Callable[..., float]) -> Callable[..., float]:
    def plain(x: Vector, data: Any) -> float:
        z, penalty = _undo_moves(x, data)
        return function(z) + penalty

    def with_data(x: Vector, data: Any) -> float:
        z, penalty = _undo_moves(x, data)
        return function(z, data) + penalty

    def noisy(x: Vector, data: Any, rng: np.random.Generator) -> float:
        z, penalty = _undo_moves(x, data)
        return function(z, data, rng) + penalty

    forms: tuple[Callable[..., float], ...] = plain, with_data, noisy
    return forms[max(argument_count(function), 1) - 1]
