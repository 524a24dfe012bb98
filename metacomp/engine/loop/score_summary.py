"""Totals and extremes of the population's scores, kept by blocks so that one replacement costs √size, not size."""

import math

import numpy as np

from metacomp.arrays import Indices, Matrix, Vector
from metacomp.compiler.decorators import unchecked
from metacomp.compiler.records import Record, bind, shorten
from metacomp.engine.loop.scores import INFINITE, badness

# Columns of a block's row. "Plain" scores are those below INFINITE, which are their own merit.
_TOTAL, _TOP, _OTHERS, _BADNESS, _HIGHEST, _WORST = range(6)


class ScoreSummary(Record):
    """Everything is worked out when first asked for, and depends only on the scores."""

    _scores: Vector
    _shift: int
    """A block has 2 ** _shift individuals."""
    _blocks: Matrix
    _stale: Indices
    _is_current: bool

    _total: float
    _top: float
    """The sum and the largest of the plain scores."""
    _others: float
    _badness: float
    """The number of the others, and the sum of their badness."""
    _worst: int

    @classmethod
    def of(cls, scores: Vector) -> "ScoreSummary":
        summary = cls(_scores=scores)
        summary.keep_first(len(scores))
        return summary

    def keep_first(self, size: int) -> None:
        """Only for Python."""
        shift = max(4, size.bit_length() // 2)
        count = ((size - 1) >> shift) + 1
        shorten(self, size, ("_scores",))
        if shift != self._shift or count != len(self._stale):
            bind(self, _shift=shift, _blocks=np.zeros((count, 6)), _stale=np.empty(count, np.int64))
        self._stale.fill(1)
        bind(self, _is_current=False)

    def changed(self, index: int) -> None:
        self._stale[index >> self._shift] = 1
        self._is_current = False

    def all_changed(self) -> None:
        for block in range(len(self._stale)):
            self._stale[block] = 1
        self._is_current = False

    def update(self) -> None:
        if not self._is_current:
            _add_up(self)


def _add_up(summary: ScoreSummary) -> None:
    total, top, others, their_badness, highest, worst = 0.0, -math.inf, 0.0, 0.0, -math.inf, 0.0
    for block in range(len(summary._stale)):
        row = summary._blocks[block]
        if summary._stale[block]:
            summary._stale[block] = 0
            start = block << summary._shift
            _scan(summary._scores, start, min(start + (1 << summary._shift), len(summary._scores)), row)
        total, top = total + row[_TOTAL], max(top, row[_TOP])
        others, their_badness = others + row[_OTHERS], their_badness + row[_BADNESS]
        if row[_HIGHEST] > highest:
            highest, worst = row[_HIGHEST], row[_WORST]
    summary._total, summary._top, summary._others, summary._badness = total, top, others, their_badness
    summary._worst, summary._is_current = int(worst), True


@unchecked
def _scan(scores: Vector, start: int, end: int, row: Vector) -> None:
    total, top, others, their_badness, highest, worst = 0.0, -math.inf, 0, 0.0, -math.inf, start
    for i in range(start, end):
        score = scores[i]
        if score < INFINITE:
            total, top = total + score, score if score > top else top
        else:
            others, their_badness = others + 1, their_badness + badness(score)
        if score > highest:
            highest, worst = score, i
    row[_TOTAL], row[_TOP], row[_OTHERS] = total, top, others
    row[_BADNESS], row[_HIGHEST], row[_WORST] = their_badness, highest, worst
