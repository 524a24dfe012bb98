"""What `metacomp run` prints and draws."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from metacomp.arrays import Vector
from metacomp.cli.terminal import say, say_table
from metacomp.errors import InputError
from metacomp.problems import Problem
from metacomp.problems.labels import choice_labels
from metacomp.recipes import Recipe
from metacomp.runs.outcome import Outcome
from metacomp.runs.parallel.repeats import best_first, summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_SPAN = 16
_HATCHES = ("", "////", "....")
_PLOT_FORMATS = (".png", ".svg", ".pdf")
_MOST_CURVES = 100
_MOST_COORDINATES = 8


def as_json(recipe: Recipe, problem: Problem, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    without_bulk = attrs.filters.exclude(
        "curve_nfev", "curve_fun", "population", "population_energies", "usage"
    )
    return {
        "recipe": recipe.resolve(problem.dim),
        "problem": {
            "name": problem.name,
            "dim": problem.dim,
            "f_star": problem.f_star,
            "maximize": problem.maximize,
            "lower": problem.lower,
            "upper": problem.upper,
            "names": problem.names,
        },
        "summary": summarise(outcomes, problem.maximize),
        "runs": [attrs.asdict(outcome, recurse=False, filter=without_bulk) for outcome in outcomes],
    }


def say_summary(recipe: Recipe, problem: Problem, outcomes: Sequence[Outcome]) -> None:
    summary, best = summarise(outcomes, problem.maximize), best_first(outcomes, problem.maximize)[0]
    seeds = f"seed {best.seed}" if len(outcomes) == 1 else f"seeds {outcomes[0].seed} to {outcomes[-1].seed}"
    say(f"{recipe.name} on {problem.name}, n = {problem.dim}, {seeds}")
    optimum = "" if problem.f_star is None else f"  (the optimum is {problem.f_star:.10g})"
    if len(outcomes) == 1:
        rows = [
            ("success", f"{'yes' if best.success else 'no'}: {best.message}"),
            ("evaluations", f"{best.nfev:,} in {best.nit:,} generations"),
            ("best value", f"{best.fun:.10g}{optimum}"),
        ]
    else:
        cost = "{mean_nfev:,.0f}  (median {median_nfev:,.0f}; of the successful runs)"
        rows = [
            ("success rate", "{success_rate:.0%}  ({successes} of {runs} runs)".format_map(summary)),
            ("mean evaluations", cost.format_map(summary) if summary["successes"] else "no run succeeded"),
            ("median value", f"{summary['median_fun']:.10g}"),
            ("best value", f"{best.fun:.10g}, with seed {best.seed}{optimum}"),
        ]
    if best.standard_error is not None:
        rows.append(
            ("standard error", f"{best.standard_error:.3g}  (the value is a mean of fresh evaluations)")
        )
    if problem.violation is not None:
        rows.append(("violation", f"{best.violation:.6g}" if best.violation else "0: the point is feasible"))
    if failed := sum(outcome.nan_count for outcome in outcomes):
        rows.append(
            ("failed or NaN", f"{failed:,} of {sum(outcome.nfev for outcome in outcomes):,} evaluations")
        )
    say_table(None, [*rows, *_point_rows(best, problem)])


def _shown(value: Any, digits: int = 10) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else choice_labels([value])[0]


def _point_rows(best: Outcome, problem: Problem) -> list[tuple[str, str]]:
    if best.variables:
        return [
            ("best point", ""),
            *((f"  {name}", _shown(value)) for name, value in best.variables.items()),
        ]
    shown = ", ".join(_shown(value, 6) for value in problem.variables.values(best.x)[:_MOST_COORDINATES])
    return [
        ("best point", shown + (", …  (--json gives all of it)" if len(best.x) > _MOST_COORDINATES else ""))
    ]


def check_plot_file(path: Path) -> None:
    """Refuse before the runs what could not be saved after them."""
    if path.suffix.lower() not in _PLOT_FORMATS:
        raise InputError(f"--plot {path}: the name must end in {', '.join(_PLOT_FORMATS)}")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"--plot {path}: it must name a file in a folder that exists")


def draw(path: Path, recipe: Recipe, problem: Problem, outcomes: Sequence[Outcome]) -> None:
    """Each run's best value so far against evaluations, and their median. Below it, the operators' shares."""
    from matplotlib.figure import Figure

    sign = -1 if problem.maximize else 1
    grid = np.unique(np.geomspace(1, max(2, *(outcome.nfev for outcome in outcomes)), 600).round())
    curves = np.array([_on_grid(outcome, grid, sign * np.inf) for outcome in outcomes])
    if problem.f_star is not None:
        curves = sign * (curves - problem.f_star)
    edges, shares = operator_shares(outcomes)
    figure = Figure(figsize=(7, 6.4 if shares else 4.2), layout="constrained")
    if shares:
        axes, below = figure.subplots(2, sharex=True, height_ratios=(5, 2))
        _draw_shares(below, edges, shares)
    else:
        axes = figure.subplots()
    if len(outcomes) > 1:
        for index, (curve, outcome) in enumerate(zip(curves[:_MOST_CURVES], outcomes)):
            count = np.searchsorted(grid, outcome.nfev) + 1
            label = None if index else "single runs"
            axes.plot(grid[:count], curve[:count], color="#56B4E9", alpha=0.5, linewidth=0.7, label=label)
    # Once most runs have ended, their median would stay level as though they had stalled.
    count = np.searchsorted(grid, sorted(outcome.nfev for outcome in outcomes)[len(outcomes) // 2]) + 1
    median, label = np.median(curves[:, :count], axis=0), f"median of {len(outcomes)} runs"
    axes.plot(grid[:count], median, color="#0072B2", linewidth=2, label=label)
    finite = curves[np.isfinite(curves)]
    if finite.size and finite.max() > 0 and (problem.f_star is not None or finite.min() > 0):
        axes.set_yscale("log")
    axes.set(
        xlabel="" if shares else "evaluations",
        ylabel="best value so far" if problem.f_star is None else "error of the best so far",
    )
    axes.set_title(f"{recipe.name} on {problem.name}, n = {problem.dim}", parse_math=False)
    axes.grid(alpha=0.3)
    if len(outcomes) > 1:
        axes.legend()
    figure.savefig(path, dpi=150)


def operator_shares(outcomes: Sequence[Outcome]) -> tuple[Vector, dict[str, Vector]]:
    """The edges of some spans of evaluations, and each operator's share of each, over all the runs.

    There are no shares unless several operators were used.
    """
    names, last = outcomes[0].usage.operators, max(outcome.nfev for outcome in outcomes)
    span = max(_LEAST_SPAN, 2 * max(outcome.usage.span for outcome in outcomes))
    edges = np.append(np.arange(0, last, span), last).astype(float)
    counts = np.zeros((len(edges) - 1, len(names)))
    for usage in (outcome.usage for outcome in outcomes):
        starts = usage.span * np.arange(len(usage.counts))
        np.add.at(counts, starts[starts < last] // span, usage.counts[starts < last])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    used = {name: column for name, column in zip(names, shares.T) if column.any()}
    return edges, used if len(used) > 1 else {}


def _draw_shares(axes: "Axes", edges: Vector, shares: dict[str, Vector]) -> None:
    from metacomp.support.plot_style import COLOURS, label

    floor, bands = np.zeros(len(edges) - 1), []
    for k, share in enumerate(shares.values()):
        turn, place = divmod(k, len(COLOURS))
        look: dict[str, Any] = {
            "facecolor": COLOURS[place],
            "edgecolor": "white",
            "hatch": _HATCHES[turn % len(_HATCHES)],
        }
        bands.append(axes.stairs(floor + share, edges, baseline=floor, fill=True, linewidth=0, **look))
        floor = floor + share
    axes.set(xlabel="evaluations", ylabel="share of evaluations", ylim=(0, 1))
    names = [label(name, 28).replace("$", r"\$") for name in shares]
    axes.figure.legend(bands, names, loc="outside lower center", ncols=3, frameon=False, fontsize=9)


def _on_grid(outcome: Outcome, grid: np.ndarray, before: float) -> np.ndarray:
    return np.concatenate([[before], outcome.curve_fun])[
        np.searchsorted(outcome.curve_nfev, grid, side="right")
    ]
