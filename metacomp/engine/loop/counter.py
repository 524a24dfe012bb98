"""The one way to the objective: it counts, keeps points in the box, scores, and remembers the best."""

import math

import numpy as np

from metacomp.arrays import IndexTable, Indices, Matrix, Vector
from metacomp.compiler.decorators import seldom
from metacomp.compiler.records import Record
from metacomp.compiler.slices import copy
from metacomp.engine.hooks.vectors import is_within
from metacomp.engine.loop.scores import INFEASIBLE, INFINITE, UNKNOWN, score_of

_ROUNDING = 1e-13


class Counter(Record):
    """What lasts through all the stages of a run."""

    floor: Vector
    ceiling: Vector
    """The objective sees no point outside `floor` and `ceiling`."""
    integers: Indices
    """The variables that the objective sees rounded."""
    logs: Indices
    """The variables that the present stage searches in logarithms."""
    log_box: Matrix
    best_place: Vector
    """While there are any: the corners of the box and the best point, as the stage sees them."""
    shown: Vector
    """Room for a point as the objective sees it."""
    sign: float
    target: float
    """A score at or below this ends the run, as does one less than `tolerance` above `optimum`. NaN never does."""
    optimum: float
    tolerance: float

    evaluations: int
    pause: int
    """The count of evaluations at which the loop returns to Python."""
    seconds: float
    nans: int
    reached: bool
    noise: float
    """The largest relative difference that has been seen between two values at one point."""
    rounding: float
    """A difference up to this is put down to rounding. It follows from the first value that is not 0."""

    unpaid: int
    """How many free values have come in a row, since the one whose score is `unpaid_score`."""
    unpaid_score: float
    most_unpaid: int

    best_x: Vector
    best_score: float
    best_value: float
    best_violation: float
    keeps_constraints: bool
    best_constraints: Vector
    """Empty unless a plugin asks for each constraint's value, and until the first have been told."""

    usage: IndexTable
    """Evaluations by span of the run and by operator. It has no rows where there is only one operator."""
    usage_shift: int
    """A span has 2 ** usage_shift evaluations."""

    marks: int
    """How many improvements wait in the two arrays below."""
    mark_evaluations: Indices
    mark_values: Vector

    def has_target(self) -> bool:
        return not (math.isnan(self.target) and math.isnan(self.optimum + self.tolerance))

    def meets_target(self, score: float) -> bool:
        return score < INFINITE and (score <= self.target or score - self.optimum < self.tolerance)


def present(counter: Counter, x: Vector, shown: Vector) -> None:
    """Write the point that the objective is to see. It gets a copy, which it is free to spoil."""
    copy(x, shown)
    for j in counter.integers:
        shown[j] = (
            min(max(np.rint(x[j]), counter.floor[j]), counter.ceiling[j]) + 0.0
        )  # Adding 0 turns -0 into 0.
    for j in counter.logs:
        floor, ceiling, sign = counter.floor[j], counter.ceiling[j], math.copysign(1.0, counter.floor[j])
        if counter.log_box[0, j] < x[j] < counter.log_box[1, j]:
            shown[j] = min(max(sign * math.exp(sign * x[j]), floor), ceiling)
        else:
            shown[j] = floor if x[j] <= counter.log_box[0, j] else ceiling


def record(counter: Counter, x: Vector, value: float, violation: float) -> float:
    """Count an evaluation and give its score."""
    score = score_of(counter.sign * value, violation)
    counter.evaluations += 1
    counter.unpaid = 0
    if score == UNKNOWN:
        counter.nans += 1
    elif x[0] == counter.best_x[0] or len(counter.logs):
        _compare_with_best(counter, x, value)
    if score < counter.best_score or (counter.evaluations == 1 and counter.best_score == UNKNOWN):
        _keep_best(counter, x, value, violation, score)
    return score


@seldom
def _compare_with_best(counter: Counter, x: Vector, value: float) -> None:
    """Another value at the best point shows noise."""
    if len(counter.logs):
        present(counter, x, counter.shown)
    gap = abs(value - counter.best_value)
    point = counter.shown if len(counter.logs) else x
    if counter.rounding < gap < math.inf and is_within(point, counter.best_x, counter.best_x):
        counter.noise = max(counter.noise, gap / max(abs(value), abs(counter.best_value)))


@seldom
def record_free(counter: Counter, x: Vector, value: float, violation: float) -> float:
    """Give the score of a value that cost no evaluation. A violation that falls by 1% begins a new row of them."""
    score = score_of(counter.sign * value, violation)
    if counter.unpaid == 0 or score < counter.unpaid_score - 0.01 * INFEASIBLE:
        counter.unpaid, counter.unpaid_score = 0, score
    counter.unpaid += 1
    if score < counter.best_score:
        _keep_best(counter, x, value, violation, score)
    return score


@seldom
def note_use(counter: Counter, operator: int) -> None:
    """Put the next evaluation down to an operator. When the spans run out, each two become one."""
    usage = counter.usage
    while counter.evaluations >> counter.usage_shift >= len(usage):
        counter.usage_shift += 1
        for span in range(len(usage)):
            for k in range(usage.shape[1]):
                usage[span, k] = usage[2 * span, k] + usage[2 * span + 1, k] if 2 * span < len(usage) else 0
    usage[counter.evaluations >> counter.usage_shift, operator] += 1


@seldom
def _keep_best(counter: Counter, x: Vector, value: float, violation: float, score: float) -> None:
    present(counter, x, counter.best_x)
    if len(counter.logs):
        copy(x, counter.best_place)
    if counter.rounding == 0 and abs(value) < math.inf:
        counter.rounding = _ROUNDING * abs(value)
    counter.best_score = score
    counter.best_value = value
    counter.best_violation = violation
    if score >= INFINITE:
        return
    counter.mark_evaluations[counter.marks] = max(counter.evaluations, 1)
    counter.mark_values[counter.marks] = value
    counter.marks += 1
    counter.reached = counter.meets_target(score)
    if counter.reached or 2 * counter.marks >= len(counter.mark_values):
        counter.pause = counter.evaluations
