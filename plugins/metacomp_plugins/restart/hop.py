"""A start that differs from the best point in one variable."""

import numpy as np
from numpy.random import Generator

from metacomp.plugin import Matrix, Run, half_widths, hookimpl, into_box, plugin


@plugin
class Hop:
    """Start each individual at the best point so far, with one variable drawn afresh.

    The variable is chosen at random among those that are not fixed, and its new value is uniform in the box. With
    `restarts` and a local search this is monotonic basin hopping, for variables that interact weakly. Before there
    is a best point, the population starts uniformly.
    """

    @hookimpl
    def initialize(self, run: Run, rng: Generator) -> Matrix:
        drawn, free = into_box(run, rng.random((run.size, run.n))), np.flatnonzero(half_widths(run))
        if np.isnan(run.best_x).any() or not len(free):
            return drawn
        return np.where(np.arange(run.n) == rng.choice(free, (run.size, 1)), drawn, run.best_x)
