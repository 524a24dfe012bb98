"""Dropping individuals. The loop's arrays stay where they are, as a population may shrink in every generation."""

import math

import numpy as np

from metacomp.arrays import Indices
from metacomp.compiler.records import bind, shorten
from metacomp.engine.loop.loop_state import LoopState

HELD = ("population", "scores", "values", "violations", "_constraints")
COMING = ("next_population", "next_scores", "next_values", "next_violations", "_next_constraints")
"""The fields of a run that have a row for each individual."""
_BOXES = ("wave", "outbox", "inbox", "violations", "constraints")


def keep_only(loop: LoopState, kept: Indices) -> None:
    """Between generations. The trials start afresh, as they would else be those of other individuals."""
    run, size = loop.run, len(kept)
    for held, coming in zip(HELD, COMING):
        if (array := getattr(run, held)).size:
            array[:size] = getattr(run, coming)[:size] = array.take(kept, axis=0)
    trials, scores = run.trials, run.scores[:size]
    trials.clear(size)
    trials.column("index")[:] = trials.column("slot")[:] = np.arange(size)
    shared = trials.links["_shared"]
    shorten(shared, size, ("scores", "constraints"))
    shared.constraints.fill(math.nan)
    for summary in {run._summary, run._next_summary}:
        summary.keep_first(size)
    best = int(scores.argmin())
    for view in {run, loop.stage_view, loop.whole_view}:
        shorten(view, size, HELD + COMING)
        bind(view, trials=trials, size=size, best=best, _next_size=size)
    loop.width = min(loop.width, size)
    shorten(loop, loop.width, _BOXES)
    shorten(loop, size, ("changed",))
