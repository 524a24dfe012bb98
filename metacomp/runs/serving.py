"""Calling a plain Python objective for the engine. This is all that stands around each call, so it is kept bare."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np

from metacomp.arrays import Vector
from metacomp.engine.engine import Engine
from metacomp.engine.loop.counter import present
from metacomp.errors import PluginError
from metacomp.problems.calling import as_value

Note: TypeAlias = Callable[[Exception, Vector], None]
"""Tells an exception of the objective at which of the engine's points it arose."""

_CACHED = 2048
"""So many numbers stay in the processor's fastest cache on their way to the objective."""


def serve(engine: Engine, note: Note, function: Callable[[Vector], Any], most: int) -> int:
    """Go on for at most `most` evaluations, and give the loop's last event."""
    # A target can end the run within a wave, and no call may follow the one that reaches it.
    engine.batched = not engine.counter.has_target()
    engine.largest_batch = max(2, _CACHED // len(engine.counter.best_x))
    try:
        event = engine.advance(most)
    except Exception as error:
        if engine.context.objective.code and not isinstance(error, PluginError):
            with contextlib.suppress(IndexError):  # The error is not the objective's, so no point is pending.
                _note_point(error, engine, note)
        raise
    if event <= 0:
        return event
    loop = _serve_waves if engine.population.loop.batch > 1 else _serve_points
    return engine.handle(loop(engine, note, function, event))


def _serve_points(engine: Engine, note: Note, function: Callable[[Vector], Any], event: int) -> int:
    population = engine.population
    drive, point = population.drive, population.loop.outbox[0].copy
    inbox = cast(Any, population.loop.inbox.data)
    while event > 0:
        try:
            value = function(point())
            inbox[0] = value if isinstance(value, float) else as_value(value)
        except Exception as error:
            _note_point(error, engine, note)
            raise
        try:
            event = drive(1)
        except BaseException:
            with population.blaming():
                raise
    return event


def _serve_waves(engine: Engine, note: Note, function: Callable[[Vector], Any], event: int) -> int:
    population = engine.population
    outbox, inbox = population.loop.outbox, cast(Any, population.loop.inbox.data)
    while event > 0:
        told = 0
        try:
            # With `range` first, NumPy is spared the IndexError by which it ends a loop.
            for told, x in zip(range(event), outbox[:event].copy()):
                value = function(x)
                inbox[told] = value if isinstance(value, float) else as_value(value)
        except BaseException as error:
            engine.advance(0, told)
            if isinstance(error, Exception):
                _note_point(error, engine, note)
            raise
        try:
            event = population.drive(event)
        except BaseException:
            with population.blaming():
                raise
    return event


def _note_point(error: Exception, engine: Engine, note: Note) -> None:
    """The point comes from its trial, as a compiled objective may have spoilt the copy in the outbox."""
    shown = np.empty(engine.context.task.n)
    present(engine.counter, engine.population.pending, shown)
    note(error, shown)
