"""One run of a recipe on a problem: the piece under `minimize`, the command line, studies and analyses."""

import functools
import itertools
import math
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metacomp.arrays import Matrix, Vector
from metacomp.compiler.native import is_switched_off
from metacomp.compiler.objectives import NativeFunction
from metacomp.engine.engine import NOTHING_TO_EVALUATE, Engine
from metacomp.engine.estimating import EstimatingEngine
from metacomp.engine.islands.archipelago import IslandEngine
from metacomp.engine.loop import loop_state as events
from metacomp.engine.streams import Streams
from metacomp.engine.task import Task
from metacomp.errors import warn
from metacomp.problems.constraints import Itemised, Itemising
from metacomp.problems.problem import Problem
from metacomp.problems.space import Space
from metacomp.recipes.recipe import Recipe
from metacomp.runs.evaluation import Evaluation, Evaluator, Failure, PlainValues, Spread, note_point
from metacomp.runs.facts import decades, declared_facts
from metacomp.runs.free_values import Free, free_values
from metacomp.runs.limits import Limits
from metacomp.runs.notice import announcing_compilation
from metacomp.runs.outcome import Outcome, outcome_of
from metacomp.runs.serving import serve
from metacomp.support.values import MAX_COUNT, Spec

TIME_IS_UP = "the time limit was reached"
NOTHING_NEW = "no more points were found that need an evaluation"
EXHAUSTED = "every point has been evaluated"

_UNLIMITED = 1 << 40
_SLICE = 0.05
"""Seconds between returns to Python, for progress, the clock and Ctrl-C."""
_NOISE = 1e-12
"""A relative difference between two values at one point, above which the user is warned."""
_SLIGHT_NOISE = 1e-6
_SEED = Spec(type=int, minimum=0)
_ENGINE = Spec(type=str, choices=("compiled", "python"))


class Search:
    """With no limits, the recipe's own hold. With no seed, one is drawn.

    Either call `run`, or evaluate the points of `ask` and `tell` their values until `done`.
    """

    def __init__(
        self,
        recipe: Recipe,
        problem: Problem,
        limits: Limits | None = None,
        *,
        seed: Any = None,
        x0: Matrix | None = None,
        engine: str = "compiled",
        batched: bool = False,
        fed: bool = False,
    ) -> None:
        """With `batched`, points are evaluated a wave at a time. With `fed`, or wherever the problem needs it, they
        go through `spread` and `record`.
        """
        plan = recipe.plan(problem.dim)
        limits = limits or Limits.resolve(recipe, problem.dim)
        self.recipe, self.problem, self.limits = recipe, problem, limits
        self.violation = problem.violation
        if problem.violation and any(stage.reads_constraints for stage in plan.stages):
            self.violation = Itemising(problem.violation)
            problem = attrs.evolve(problem, violation=self.violation)
        self.free = free_values(problem)
        x0 = problem.x0 if x0 is None else x0
        facts = declared_facts(problem, batched)
        first = next((stage for stage in plan.stages if stage.applies(facts) is not False), plan.stages[0])
        space = self.space = Space(problem, self.free.start(x0, first.size) if self.free else x0)
        task = Task(
            facts=facts,
            wide=np.flatnonzero(decades(problem) >= 1),
            lower=space.lower,
            upper=space.upper,
            bounded=space.bounded,
            maximize=problem.maximize,
            integers=space.integers,
            choices=np.array([*problem.choices], np.int64),
            x0=space.x0,
            start=space.start,
            target=limits.target,
            f_star=problem.f_star,
            tolerance=limits.tolerance,
        )
        batched |= problem.vectorized
        fed |= self.free is not None
        fed |= (
            batched or problem.violation is not None or problem.retries > 0 or problem.on_failure != "raise"
        )
        seed = _whole_seed(seed)
        self.noise = Streams(seed, "the objective")
        compiled = _ENGINE.convert(engine, "engine") == "compiled" and not is_switched_off()
        rng = functools.partial(self.noise.__getitem__, "noise")
        objective = (
            problem.machine_code(rng)
            if problem.compiled and not (fed or space.is_mapped)
            else NativeFunction()
        )
        self.function = objective.entry if objective.code else problem.bound(rng)
        """The objective, for one point."""
        with announcing_compilation():
            self.engine: Engine = (EstimatingEngine if problem.declared_noisy else IslandEngine)(
                plan.stages, task, seed=seed, budget=limits.budget, objective=objective, compiled=compiled
            )
        screened = (
            attrs.evolve(problem, violation=None, constraints_first=False)
            if problem.constraints_first
            else problem
        )
        self.evaluator = Evaluator(screened, self.function) if fed else None
        self.spread: Spread = self._evaluate_here
        self.record: Callable[[int, Vector, Evaluation], None] | None = None
        """Sees each evaluation with its number."""
        self.first_failure: Exception | None = None
        """Of those that were counted rather than raised."""
        self._batched, self._knows_noise = batched, False
        self._points: Matrix = np.zeros((0, 0))
        self._found: list[Free | None] = []
        self._answers: Iterable[Evaluation] = ()
        self._owed = 0
        """The batch under way: its points, their free values, all answers to come, and how many of those there are."""
        self._clock = time.perf_counter()

    @property
    def reason(self) -> str:
        """Why the run has ended, or "" while it has not."""
        if self._owed:
            return ""  # A batch that is out is taken whole, lest the result depend on the workers' speed.
        if self.free and self.free.is_exhausted and not self.engine.counter.reached:
            return EXHAUSTED
        if self.engine.reason == NOTHING_TO_EVALUATE and self.engine.counter.unpaid:
            return NOTHING_NEW
        owes_estimate = isinstance(self.engine, EstimatingEngine) and not self.engine.is_estimated
        return self.engine.reason or (TIME_IS_UP if self._is_late and not owes_estimate else "")

    @property
    def _is_late(self) -> bool:
        return self.limits.seconds is not None and self.engine.counter.seconds >= self.limits.seconds

    @property
    def done(self) -> bool:
        return bool(self.reason)

    @property
    def outcome(self) -> Outcome:
        """The best so far, at any moment."""
        return outcome_of(self.engine, self.reason, self.space)

    def run(self) -> Outcome:
        for _ in self.slices():
            pass
        return self.outcome

    def slices(self) -> Iterator[int]:
        """Run to the end, giving the count of evaluations about twenty times a second. Stop at any of them."""
        most, counter = 1, self.engine.counter
        while not self.done:
            before = counter.evaluations
            self._advance(most)
            rate = (counter.evaluations - before) / max(self._tick(), 1e-9)
            most = max(1, min(8 * most, int(rate * _SLICE), 1 << 24))
            yield counter.evaluations

    def step(self) -> bool:
        """Run until the initial population or the next generation is complete. False if the run ends first."""
        self.engine.watched = True
        try:
            while not self.done:
                event = self._advance(1 << 20)
                self._tick()
                if event in (events.POPULATED, events.GENERATION_ENDED):
                    return True
            return False
        finally:
            self.engine.watched = False

    def _tick(self) -> float:
        before, self._clock = self._clock, time.perf_counter()
        engine, problem = self.engine, self.problem
        engine.counter.seconds += self._clock - before
        if isinstance(engine, EstimatingEngine):
            if self._is_late and not (self._owed or engine.progress.closing or engine.reason):
                engine.conclude()
        elif engine.counter.noise > _NOISE and not (self._knows_noise or problem.noisy):
            self._knows_noise = True
            # Without a figure, the text is the same in every run, so that many runs warn once.
            size = "slightly different" if engine.counter.noise < _SLIGHT_NOISE else "different"
            warn(
                f"the objective is noisy: it gave {size} values at the same point. "
                "The best value is then partly luck; declare the problem `noisy` for an honest estimate"
            )
        return self._clock - before

    def _advance(self, most: int) -> int:
        """Go on for at most `most` evaluations or, with an evaluator, for a slice. Gives the loop's last event."""
        if not self.evaluator:
            return serve(self.engine, self._note, self.space.wrapped(self.function), most)
        engine, deadline = self.engine, time.perf_counter() + _SLICE
        engine.batched = self._batched
        event = self._owed or engine.advance(_UNLIMITED)
        while event > 0:
            if not self._owed:
                self._points = self.space.to_user(engine.population.loop.outbox[:event])
                self._receive(self.spread(self._wanted()))
            event = self._take(deadline)
        return event

    def _note(self, error: Exception, u: Vector) -> None:
        note_point(error, self.problem, self.space.point(u))

    def _wanted(self) -> Matrix:
        """Those of the batch's points that the objective must be called for."""
        if not self.free:
            return self._points
        wanted, self._found = self.free.screen(self._points, fresh=bool(self.engine.progress.closing))
        for x, free in zip(self._points, self._found):
            if free and free.failure:
                self._meet(free.failure, x)
        return wanted

    def _evaluate_here(self, points: Matrix) -> Iterable[Evaluation]:
        evaluator = self.evaluator
        assert evaluator
        if len(points) == 1 or (self.problem.vectorized and len(points)):
            return evaluator(points)
        return (evaluation for row in points[:, None] for evaluation in evaluator(row))

    def _receive(self, paid: Iterable[Evaluation]) -> None:
        answers = self.free.merge(self._points, self._found, paid) if self.free else paid
        self._answers = answers if isinstance(answers, PlainValues) and not self.record else iter(answers)
        self._owed = len(self._points)

    def _take(self, deadline: float | None) -> int:
        """Pass the batch's answers to the engine, until the deadline. If time is left, have it make the next batch."""
        engine, free, told, are_free = self.engine, self.free, 0, False
        inbox, violations = engine.population.loop.inbox, engine.population.loop.violations
        itemises = isinstance(self.violation, Itemising)
        if isinstance(self._answers, PlainValues):
            inbox[: self._owed], violations[: self._owed] = self._answers.values, 0.0
            told, self._owed, self._answers = self._owed, 0, ()
        try:
            for evaluation in self._answers:
                if evaluation.failure:
                    self._meet(evaluation.failure, self._points[-self._owed])
                if free and isinstance(evaluation, Free) != are_free:
                    if count := told:
                        told = 0
                        engine.advance(0, count, are_free)
                    are_free = not are_free
                inbox[told], violations[told], _ = evaluation
                if itemises:
                    engine.tell_constraints(told, self._terms(evaluation))
                if self.record and not are_free:
                    self.record(engine.counter.evaluations + told + 1, self._points[-self._owed], evaluation)
                told, self._owed = told + 1, self._owed - 1
                if free and not are_free:
                    free.remember(self._points[-self._owed - 1], evaluation)
                    if free.is_exhausted:
                        self._owed, deadline = 0, None
                        break
                if self._owed and deadline and time.perf_counter() > deadline:
                    break
        except BaseException:
            self._owed = 0
            engine.advance(0, told, are_free)
            raise
        goes_on = deadline and not self._owed and time.perf_counter() <= deadline
        return engine.advance(_UNLIMITED if goes_on else 0, told, are_free)

    def _terms(self, evaluation: Evaluation) -> list[float] | None:
        """Each constraint's value at the next point. A value that was stored, or was screened before, lacks them."""
        violation = evaluation.violation
        if self.violation and not (isinstance(violation, Itemised) or math.isnan(evaluation.value)):
            violation = self.violation(self._points[-self._owed].copy())
        return violation.terms if isinstance(violation, Itemised) else None

    def _meet(self, failure: Failure, x: Vector) -> None:
        if failure.fatal or self.problem.on_failure == "raise":
            note_point(failure.error, self.problem, x)
            raise failure.error
        self.first_failure = self.first_failure or failure.error

    def ask(self, batched: bool = True) -> Matrix:
        """The points that want a value, as a new array: none when the run is done. Asking twice gives the same."""
        self.engine.batched = batched
        while not self.done:
            if (count := self.engine.advance(_UNLIMITED)) > 0:
                self._points = self.space.to_user(self.engine.population.loop.outbox[:count])
                if len(wanted := self._wanted()):
                    return wanted.copy()
                self.tell([])
        return np.zeros((0, self.problem.dim))

    def tell(self, values: ArrayLike, violations: Sequence[float] | None = None) -> None:
        """Give the values of the points last asked for, or of the first few of them."""
        self._receive(
            map(
                Evaluation,
                np.ravel(values).tolist(),
                itertools.repeat(0.0) if violations is None else violations,
            )
        )
        self._take(None)
        self._owed = 0
        self._tick()


def _whole_seed(seed: Any) -> int:
    """The number that the result reports, and that repeats the run."""
    if seed is None:
        return secrets.randbelow(2**32)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(4))
    if isinstance(seed, int | np.integer) and MAX_COUNT < seed < 2**128:  # Such as a SeedSequence's entropy.
        return int(seed)
    return _SEED.convert(seed, "seed")
