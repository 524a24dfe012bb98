"""Repair by going half way to the bound."""

from metacomp.plugin import Run, Trial, hookimpl, plugin


@plugin
class Midpoint:
    """Put each coordinate that is outside the box half way between the individual and the bound that it crossed.

    Source: Zhang and Sanderson (2009).
    """

    @hookimpl
    def repair(self, run: Run, trial: Trial) -> None:
        x, own = trial.x, run.population[trial.index]
        for j in range(run.n):
            bound = min(max(x[j], run.lower[j]), run.upper[j])
            middle = 0.5 * bound + 0.5 * own[j]
            x[j] = x[j] if bound == x[j] else middle
