"""The mutation of JADE and SHADE."""

import numpy as np
from numpy.random import Generator

from metacomp.plugin import (
    Indices,
    Matrix,
    Needs,
    Run,
    State,
    Trial,
    best_first,
    draw_index,
    hookimpl,
    override,
    plugin,
    setting,
    spent_share,
)


class Memory(State):
    order: Indices
    """Starts with the best `share` of the individuals, in order, as the generation began."""
    archive: Matrix
    archived: int


@plugin
class CurrentToPbest:
    """Move towards one of the best individuals, and add a difference that may reach into an archive.

    x = xᵢ + F (p − xᵢ) + F (a − b), where p is drawn from the best `share` of the population (two at least), a from
    the population, and b from the population and the archive; xᵢ, a and b differ. The archive holds individuals
    that a better trial has replaced, and drops random ones when it is full.

    With `weighted`, the first F is multiplied by 0.7 in the first fifth of the budget, by 0.8 in the second, and
    then by 1.2.

    Sources: Zhang and Sanderson (2009); the defaults are those of Tanabe and Fukunaga (2014). The weight and the
    falling share are from jSO (Brest, Maučec and Bošković 2017).
    """

    scale: float = setting(0.5, "F, unless a plugin has set `trial.scale`.", minimum=0, maximum=2)
    share: float = setting(
        0.11,
        "The share of the population that counts as best.",
        above=0,
        maximum=1,
        tune=(0.02, 0.5),
        log=True,
    )
    archive: float = setting(
        2.6, "The archive's size, in populations; 0 for none.", minimum=0, maximum=10, tune=(0, 4)
    )
    narrowing: float = setting(
        0.0,
        "The part of `share` that is taken away, in a straight line, as the budget is spent.",
        minimum=0,
        maximum=1,
    )
    weighted: bool = setting(False, "Whether the pull towards p grows as the budget is spent.", tune=True)

    @hookimpl
    def needs(self) -> Needs:
        return Needs(population=3)

    @hookimpl
    def setup(self, run: Run) -> Memory:
        archive = np.zeros((int(self.archive * run.size + 0.5), run.n))
        return Memory(order=np.arange(run.size), archive=archive, archived=0)

    @hookimpl
    def start_generation(self, run: Run, rng: Generator, state: Memory) -> None:
        best_first(run.scores, state.order, max(2, int(self.share * run.size + 0.5)))
        while state.archived > int(self.archive * run.size + 0.5):
            dropped = draw_index(rng, state.archived)
            state.archived -= 1
            for j in range(run.n):
                state.archive[dropped, j] = state.archive[state.archived, j]

    @hookimpl
    def reproduce(self, run: Run, trial: Trial, rng: Generator, state: Memory) -> None:
        points, a, b = run.population, trial.index, trial.index
        spent = spent_share(run)
        share = self.share * (1 - self.narrowing * spent)
        good = points[state.order[draw_index(rng, max(2, int(share * run.size + 0.5)))]]
        while a == trial.index:
            a = draw_index(rng, run.size)
        while b == trial.index or b == a:
            b = draw_index(rng, run.size + state.archived)
        own, far = points[trial.index], points[b] if b < run.size else state.archive[b - run.size]
        scale = override(trial.scale, self.scale)
        pull = scale * (0.7 if spent < 0.2 else 0.8 if spent < 0.4 else 1.2) if self.weighted else scale
        trial.x = own + pull * (good - own) + scale * (points[a] - far)

    @hookimpl
    def observe(self, run: Run, trial: Trial, rng: Generator, state: Memory) -> None:
        room = int(self.archive * run.size + 0.5)
        if room and trial.accepted and trial.score < run.next_scores[trial.slot]:
            place = state.archived if state.archived < room else draw_index(rng, room)
            state.archived = max(state.archived, place + 1)
            state.archive[place] = run.next_population[trial.slot]
