"""The arrays that the loop works on for one population, and Python's access to the individuals in them."""

import math

import numpy as np

from metacomp.arrays import Indices, Matrix, Vector
from metacomp.compiler.records import RecordArray, bind
from metacomp.engine.composition import Scope, Stage
from metacomp.engine.context import Context
from metacomp.engine.hooks.copying import Copier
from metacomp.engine.hooks.run import Run
from metacomp.engine.hooks.trial import Shared, Trial
from metacomp.engine.individuals import Individuals
from metacomp.engine.loop import loop
from metacomp.engine.loop import loop_state as at
from metacomp.engine.loop.loop_state import LoopState
from metacomp.engine.loop.score_summary import ScoreSummary
from metacomp.engine.loop.shrinking import COMING, HELD, keep_only

_PATIENCE = 50_000
"""Steps without an evaluation, beyond ten for each individual, after which a population is given up."""


class Memory:
    """The part of a `Population` that calls no plugin."""

    context: Context
    stage: Stage
    run: Run
    views: dict[Scope, Run]
    loop: LoopState

    def _allocate(self, held: Individuals) -> None:
        """Make every array whose size depends on the population's."""
        size, n = held.points.shape
        parents = max(self.stage.selects.values(), default=0)
        shared = Shared(
            scores=held.scores,
            constraints=np.full(held.constraints.shape, math.nan),
            keeps_constraints=self.context.counter.keeps_constraints,
        )
        trials = RecordArray(
            Trial,
            size,
            {"_shared": shared},
            x=np.zeros((size, n)),
            _unrepaired=np.zeros((size, n)),
            **{name: np.zeros((size, parents), np.int64) for name in ("_drawn", "_sorted", "_narrowed")},
        )
        trials.column("index")[:] = trials.column("slot")[:] = np.arange(size)
        coming = held.copy() if self.stage.generational else held
        width = size if self.stage.batched else 1
        summary = ScoreSummary.of(held.scores)
        next_summary = ScoreSummary.of(coming.scores) if self.stage.generational else summary
        copier, next_copier = self._copier(held), self._copier(coming)
        for run in (self.run, *self.views.values()):
            bind(run, **dict(zip(HELD + COMING, held.arrays() + coming.arrays())))
            bind(run, trials=trials, size=size, _next_size=size, best=int(held.scores.argmin()))
            bind(run, _copier=copier, _next_copier=next_copier, _summary=summary, _next_summary=next_summary)
        bind(self.loop, changed=np.zeros(size, np.int64), patience=_PATIENCE + 10 * size)
        self._make_boxes(width)

    def _copier(self, of: Individuals) -> Copier:
        best = self.run._words[Run._layout.fields["best"].offset :][:1]
        return Copier(
            _points=of.points, _scores=of.scores, _values=of.values, _violations=of.violations, _best=best
        )

    def _make_boxes(self, width: int) -> None:
        bind(
            self.loop,
            width=width,
            wave=np.zeros(width, np.int64),
            outbox=np.zeros((width, self.run.n)),
            inbox=np.zeros(width),
            violations=np.zeros(width),
            constraints=np.full((width, self.run._constraints.shape[1]), math.nan),
        )

    def expect_constraints(self, count: int) -> None:
        """How many there are is known only when the first point has had their values."""
        held = np.full((self.run.size, count), math.nan)
        coming = held.copy() if self.stage.generational else held
        for run in (self.run, *self.views.values()):
            bind(run, _constraints=held, _next_constraints=coming)
        bind(self.run.trials.links["_shared"], constraints=held.copy())
        bind(self.loop, constraints=np.full((self.loop.width, count), math.nan))

    @property
    def held(self) -> Individuals:
        return Individuals(*(getattr(self.run, name) for name in HELD))

    @property
    def coming(self) -> Individuals:
        """The individuals with this generation's replacements so far."""
        return Individuals(*(getattr(self.run, name) for name in COMING))

    @property
    def tried(self) -> Individuals:
        """The individuals' latest trials. All three of these are views of the loop's memory."""
        trials = self.run.trials
        columns = map(trials.column, ("x", "score", "value", "violation"))
        return Individuals(*columns, trials.links["_shared"].constraints)  # type: ignore[call-arg]

    @property
    def pending(self) -> Vector:
        """The point that is being evaluated."""
        return loop.next_trial(self.loop).x

    def rescore(self) -> None:
        """After individuals have been written from outside the loop."""
        self.run.best = int(self.run.scores.argmin())
        self.run._summary.all_changed()
        self.run._next_summary.all_changed()
        loop.update_views(self.loop)

    def start_over(self, points: Matrix) -> None:
        """Take these as a new initial population of the same size, still to be evaluated. The streams run on."""
        run, loop, trials = self.run, self.loop, self.run.trials
        trials.column("x")[:], trials.column("_wants_value")[:] = points, True
        trials.column("slot")[:] = trials.column("index")
        loop.populated, loop.phase = False, at.MAKING
        loop.admitted = loop.wave_size = loop.empty = loop.idle = run.generation = run._rounds = 0
        run._evaluations_before = self.context.counter.evaluations

    def multiply(self) -> None:
        """Fill the population with copies of its best individual."""
        self._allocate(self.held[np.full(self.stage.size, self.run.scores.argmin())])
        self.context.make_room_for_marks(self.stage.size)

    def _keep_only(self, kept: Indices) -> None:
        keep_only(self.loop, kept)
        self.loop.patience = _PATIENCE + 10 * len(kept)

    def evaluated(self) -> Individuals:
        """The individuals that have values, best first, with the replacements of an unfinished generation."""
        if self.loop.populated:
            return self.coming.ranked()
        return self.tried[self.run.trials.column("_wants_value") == 0].ranked()
