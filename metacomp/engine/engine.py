"""A whole run: its stages, their restarts, the budget and the reason for the end."""

import operator
from collections.abc import Sequence

import attrs
import numpy as np

from metacomp.arrays import Matrix
from metacomp.compiler.objectives import NativeFunction
from metacomp.compiler.records import bind
from metacomp.engine.composition import Stage
from metacomp.engine.context import Context
from metacomp.engine.curve import Curve
from metacomp.engine.individuals import Individuals
from metacomp.engine.logarithms import rescale, to_places, to_points
from metacomp.engine.loop import loop_state as at
from metacomp.engine.loop.scores import UNKNOWN
from metacomp.engine.population import Population
from metacomp.engine.streams import Streams
from metacomp.engine.task import Task
from metacomp.errors import InputError, PluginError

MAX_NUMBERS = 10**8
"""The most numbers in a population: its size times the number of variables."""
_UNPAID, _UNPAID_EACH = 5000, 100
"""A stage is given up after so many free values in a row, and so many more for each individual and variable."""

TARGET_REACHED = "the target was reached"
BUDGET_SPENT = "the budget of evaluations is spent"
NOTHING_TO_EVALUATE = "the recipe makes no more trials that can be evaluated"


@attrs.define
class Progress:
    """Where a run stands among its stages."""

    stage: int = 0
    stage_began: int = 0
    stage_generations: int = 0
    stage_seconds: float = 0.0
    """The counts of evaluations and generations, and the time, when the present stage began."""
    generations: int = 0
    """Those of the populations before the present one."""
    starting: bool = False
    """Whether the starting points are being evaluated for a set of islands, which then share them."""
    closing: int = 0
    repeats: int = 0
    ending: str = ""
    """For a noisy objective: the step of the estimate, how often it takes each point, and why the search ended."""
    reason: str = ""
    """Why the run has ended for good. A spent budget is not for good: it can be raised."""


class Engine:
    """Call `advance` until `reason` is set. It is the caller that evaluates, unless the objective is native."""

    def __init__(
        self,
        stages: Sequence[Stage],
        task: Task,
        *,
        seed: int,
        budget: int,
        objective: NativeFunction,
        compiled: bool,
        given: Individuals | None = None,
    ) -> None:
        """`given` takes the place of the task's starting points."""
        self.stages, self.seed, self.budget = tuple(stages), seed, budget
        algorithms = [each for stage in stages for each in stage.islands or [stage]]
        titles = dict.fromkeys(each.title(name) for each in algorithms for name in each.makers)
        self.counter = task.counter(len(titles), any(stage.reads_constraints for stage in stages))
        self.context = Context(task, self.counter, objective, compiled, dict(zip(titles, range(len(titles)))))
        if (first := self._next_stage(0)) is None:
            conditions = "; ".join(f"{stage.name}: {stage.when.text}" for stage in stages if stage.when)
            raise InputError(f"no stage's condition holds ({conditions}); leave one stage without `when`")
        self.progress = Progress(stage=first)
        self.curve = Curve()
        self.tallies: dict[str, np.ndarray] = {}
        """Tries, acceptances and improvement for each operator, in the populations before the present one."""
        self.all_compiled = compiled
        self.batched = False
        """Whether the outbox may hold a whole wave."""
        self.largest_batch = MAX_NUMBERS
        self.watched = False
        """Whether `advance` returns after every generation."""
        self.task = task
        """As it is posed. That of `context` is as the present stage sees it."""
        if given is not None:
            given.offer_best(self.counter)
        self.begin(Streams(seed, self.stage.name), self.stage.size, task.x0 if given is None else given)

    @property
    def stage(self) -> Stage:
        return self.stages[self.progress.stage]

    @property
    def generations(self) -> int:
        """Those that are complete and have evaluated something."""
        return self.progress.generations + self.population.run.generation - self.population.loop.empty

    @property
    def reached(self) -> bool:
        """Whether the answer meets the target."""
        return bool(self.counter.reached)

    @property
    def reason(self) -> str:
        """Why the run has ended, or "" while it has not."""
        if self.counter.reached:
            return TARGET_REACHED
        return self.progress.reason or (BUDGET_SPENT if self.counter.evaluations >= self.budget else "")

    def begin(
        self, streams: Streams, size: int, given: Individuals | Matrix | None, restarts: int = 0
    ) -> None:
        """Start a population of the present stage."""
        self.rescale()
        if isinstance(given, Individuals):
            given = attrs.evolve(given, points=to_places(self.counter, given.points))
        elif given is not None:
            given = to_places(self.counter, given)
        size = 1 if self.stage.cloned else size
        # Starting points beyond its size are all evaluated, and then the worst of them are dropped.
        room = len(given) if isinstance(given, np.ndarray) else 0
        self.population = self.new_population(streams, max(size, room), restarts)
        self.population.run.shrink(size)
        self.population.run.budget = self._stage_end() - self.counter.evaluations
        self.population.populate(given)
        self.place_views()

    def new_population(self, streams: Streams, size: int, restarts: int = 0) -> Population:
        return Population(self.context, self.stage, streams, size, restarts)

    def rescale(self) -> None:
        self.context = attrs.evolve(
            self.context, task=rescale(self.task, self.counter, self.stage.logarithmic)
        )

    def place_views(self) -> None:
        """Have the stops of the [stop] tables count from the start of the run or of the stage."""
        progress, views = self.progress, self.population.views
        if "run" in views:
            bind(views["run"], _evaluations_before=0, _seconds_before=0, budget=self.budget)
            views["run"]._generations_before = progress.generations
        if "stage" in views:
            bind(
                views["stage"],
                _evaluations_before=progress.stage_began,
                _seconds_before=progress.stage_seconds,
                _generations_before=progress.generations - progress.stage_generations,
                budget=self._stage_end() - progress.stage_began,
            )

    def _next_stage(self, first: int) -> int | None:
        """The first stage from this one on whose condition holds now."""
        facts = {**self.context.task.facts, "budget": self.budget, "noise": self.counter.noise}
        return next((k for k in range(first, len(self.stages)) if self.stages[k].applies(facts)), None)

    def _stage_end(self) -> int:
        """The count of evaluations at which the present stage ends. It has at least one."""
        stage, began, budget = self.stage, self.progress.stage_began, self.budget
        allowed = min(
            round((stage.share or 1) * budget),
            round((stage.until or 1) * budget) - began,
            stage.evaluations or budget,
        )
        return min(budget, began + max(1, allowed))

    def prepare(self) -> int:
        """Tell the loop its budget and when to return. Gives the count of evaluations at which the stage ends."""
        population, end = self.population, self._stage_end()
        loop, run = population.loop, population.run
        run.budget = end - run._evaluations_before
        loop.batch = min(loop.width, self.largest_batch) if self.batched else 1
        loop.watched = self.watched or bool(population.stage.hooks["between_generations"])
        self.counter.most_unpaid = _UNPAID + _UNPAID_EACH * (population.stage.size + run.n)
        return end

    def advance(self, most: int, told: int = 0, free: bool = False) -> int:
        """Take `told` values from the inbox, which cost no budget if `free`, and go on for at most `most` evaluations.

        Gives the number of points put in the outbox, or else the loop's last event.
        """
        population, counter, end = self.population, self.counter, self.prepare()
        population.loop.free = free
        if 2 * counter.marks >= len(counter.mark_values):
            self.curve.drain(counter)
        counter.pause = 0 if self.reason else min(end, counter.evaluations + (0 if free else told) + most)
        with population.blaming():
            event = population.drive(told)
        return self.handle(event)

    def handle(self, event: int) -> int:
        """Do what an event of the loop asks of Python."""
        population = self.population
        if event == at.POPULATED:
            if population.stage.cloned:
                population.multiply()
            population.shrink()
            population.set_up()
            population.call_all("between_generations")
            self.all_compiled &= not population.fallbacks
        elif event == at.GENERATION_ENDED:
            population.shrink()
            population.call_all("between_generations")
        elif event > 0 or self.reason:
            pass
        elif event == at.STOPPED:
            self._after_stop()
        elif event == at.IDLE:
            self._end_stage(NOTHING_TO_EVALUATE)
        elif self.counter.evaluations >= self._stage_end():
            self._end_stage("the last stage has spent its share of the budget")
        return event

    def _after_stop(self) -> None:
        population, calls = self.population, self.population.loop.calls
        reason, ends = calls.text(), population.hooks[calls.current].part.ends
        if ends == "run":
            self.progress.reason = reason
            return
        may_restart = ends == "population" and self.counter.evaluations < self._stage_end()
        size = population.ask_last("restart") if may_restart else None
        if size is None:
            self._end_stage(reason)
            return
        try:
            size = max(self.stage.smallest, min(operator.index(size), MAX_NUMBERS // population.run.n))
        except TypeError:
            raise PluginError(
                f"{self.stage.hooks['restart'][0]} returned {size!r}; a size is a whole number"
            ) from None
        self._close_population()
        self.begin(population.streams, size, None, population.run.restarts + 1)
        self.population.inherited = population.bequest("stage", "run")

    def _end_stage(self, reason: str) -> None:
        if (following := self._next_stage(self.progress.stage + 1)) is None:
            self.progress.reason = reason
            return
        self._close_population()
        progress, bequest = self.progress, self.population.bequest("run")
        progress.stage = following
        self.counter.unpaid = 0
        progress.stage_began, progress.stage_seconds = self.counter.evaluations, float(self.counter.seconds)
        progress.stage_generations = progress.generations
        self.begin(Streams(self.seed, self.stage.name), self.stage.size, self._inheritance())
        self.population.inherited = bequest

    def _inheritance(self) -> Individuals | None:
        """What the stage that now begins takes over. The best point ever seen always comes first."""
        counter = self.counter
        if self.stage.start == "fresh" or counter.best_score == UNKNOWN:
            return None
        best = Individuals.best_at(counter)
        if self.stage.start == "best":
            return best
        last = self.population.coming.ranked()
        last = last[last.scores < UNKNOWN]
        if len(counter.logs):
            last.points[:] = to_points(counter, last.points)
        return last if len(last) and last.scores[0] == counter.best_score else Individuals.join(best, last)

    def individuals(self) -> Individuals:
        """The present population, best first. If it has lost the best point ever seen, that ousts the worst."""
        counter, held = self.counter, self.population.evaluated()
        held.points[:] = to_points(counter, held.points)
        if counter.best_score == UNKNOWN:
            return held
        is_best = (held.points == counter.best_x).all(axis=1) & (held.scores == counter.best_score)
        if len(held) and is_best[0]:
            held[:1] = Individuals.best_at(counter)
            return held
        others = np.delete(np.arange(len(held)), is_best.argmax() if is_best.any() else slice(-1, None))
        return Individuals.join(Individuals.best_at(counter), held[others])

    def tell_constraints(self, row: int, values: Sequence[float] | None) -> None:
        """Put each constraint's value beside a row of the inbox. None is for a failed evaluation."""
        known = len(self.counter.best_constraints)
        if values and not known:
            self.expect_constraints(len(values))
        elif values is not None and len(values) != known:
            raise InputError(f"the constraints had {known} limits at one point, and {len(values)} at another")
        self.population.loop.constraints[row] = np.nan if values is None else values

    def expect_constraints(self, count: int) -> None:
        bind(self.counter, best_constraints=np.full(count, np.nan))
        self.population.expect_constraints(count)

    def _close_population(self) -> None:
        self.tallies = self.operators()
        self.progress.generations = self.generations

    def operators(self) -> dict[str, np.ndarray]:
        """Tries, acceptances and improvement so far, for each plugin that makes trials."""
        totals = dict(self.tallies)
        for name, tally in self.population.tallies():
            totals[name] = totals.get(name, 0) + tally
        return totals
