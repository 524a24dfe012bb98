"""What `metacomp analyse` prints."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from metacomp.analysis import Bias, Convergence, MarkovModel, Restarts
from metacomp.analysis.bias import ALPHA, MARGIN, Finding
from metacomp.analysis.restarts import MULTIPLES, RestartPlan
from metacomp.cli.terminal import say, say_table

_ROWS = 8
"""The most rows of a list that could be long."""
_FAR = 0.1
"""A distance, beyond that of sampling, at which a model is called unreliable."""
_METHODS = {"exact": "exact", "centroid": "at centroids", "uniform": "uniform in cells"}


def say_model(model: MarkovModel) -> None:
    how = (
        "an exact matrix"
        if model.samples is None
        else f"a matrix estimated from {model.samples:,} samples each"
    )
    say(
        f"{model.recipe} on {model.problem}: {len(model.centres):,} cells, {len(model.states):,} states, {how}"
    )
    say(f"Compared with {model.runs.populations.shape[1]:,} real runs, seed {model.seed}\n")
    _say_curves(model)
    say()
    say_table(
        ["likeliest at the end", "model", "runs"],
        [
            [_population(model, each["cells"]), f"{each['model'][-1]:.4f}", f"{each['runs'][-1]:.4f}"]
            for each in model.likeliest[:_ROWS]
        ],
        right=(1, 2),
    )
    for each in filter(None, (model, model.other_placement)):
        say(f"\nThe model ({_METHODS[each.method]}):")
        _say_long_run(each)


def _say_curves(model: MarkovModel) -> None:
    columns = {"success": model.success_probability, "in runs": model.runs.success_probability}
    means = {"mean value": model.mean_fitness, "mean in runs": model.runs.mean_fitness}
    distances = {"distance": model.distance}
    if other := model.other_placement:
        distances |= {"uniform: success": other.success_probability, "uniform: distance": other.distance}
    shown = sorted({0, min(1, model.generations), *np.linspace(0, model.generations, 6).astype(int)})
    columns |= means | distances
    rows = [
        [g, *(format(curve[g], ".5g" if name in means else ".4f") for name, curve in columns.items())]
        for g in shown
    ]
    say_table(["generation", *columns], rows, right=range(len(columns) + 1))


def _say_long_run(model: MarkovModel) -> None:
    worst = int(model.distance.argmax())
    distance = (
        f"at most {model.distance[worst]:.3f}, at generation {worst}; "
        f"chance alone would give {model.sampling_distance[worst]:.3f}"
    )
    if model.distance[worst] > model.sampling_distance[worst] + _FAR:
        distance += ". The model is unreliable with these cells"
    if math.isnan(model.hitting_time):
        hitting = "none: every state is in a best cell"
    elif math.isfinite(model.hitting_time):
        hitting = f"{model.hitting_time:.5g} generations, from a uniform start outside the best cell"
    else:
        hitting = f"infinite: the best cell is reached with probability {model.hitting_probability:.4g}"
        if model.hitting_probability > 0:
            hitting += f", and then in {model.hitting_time_if_hit:.5g} generations"
    traps = model.traps
    caught = f"{len(traps):,}, which catch {sum(trap.probability for trap in traps):.2%} of the runs"
    rows = [
        ("distance from runs", distance),
        ("hitting time", hitting),
        ("traps", caught if traps else "none"),
    ]
    for trap in traps[:_ROWS]:
        others = f" and {len(trap.states) - 1:,} more states" if len(trap.states) > 1 else ""
        rows.append(
            ("", f"{trap.probability:7.2%}  {_population(model, model.states[trap.states[0]])}{others}")
        )
    say_table(None, rows)


def _population(model: MarkovModel, cells: Any) -> str:
    """The centres of the individuals' cells."""
    return " ".join(
        "(" + ", ".join(f"{x + 0:.4g}" for x in model.centres[cell].round(12)) + ")" for cell in cells
    )


def say_convergence(found: Convergence) -> None:
    say(f"{found.recipe}: medians of {found.runs} runs, seeds {found.seed} to {found.seed + found.runs - 1}")
    rows = [
        [
            case.problem,
            case.dim,
            case.size,
            f"{case.worst:.1e}",
            f"{case.worst_by_run.min():.0e} to {case.worst_by_run.max():.0e}",
            *("–" if math.isnan(x) else f"{x:.3f}" for x in (case.success_rate, case.factor, case.r_squared)),
        ]
        for case in found.cases
    ]
    say_table(["problem", "n", "N", "worst", "range", "success", "factor", "R²"], rows, right=range(1, 8))
    say("The worst individual's error is multiplied by the factor in every N evaluations.")


def say_bias(found: Bias) -> None:
    say(f"{found.recipe} on {found.problem}, n = {found.dim}: {found.runs} runs from seed {found.seed}")
    variants = {found.recipe: found.findings}
    for each in found.toggles:
        name = f"{'with' if each.added else 'without'} {each.plugin}"
        if others := ", ".join(each.swapped_with):
            name += f", {'without' if each.added else 'with'} {others}"
        variants[name] = each.findings
    rows = [[name, *map(_verdict, findings.values())] for name, findings in variants.items()]
    say_table(["", *(f"{kind} bias" for kind in found.findings)], rows)
    say()
    for kind, causes in found.causes.items():
        if causes:
            for plugin in causes:
                say(f"{kind.capitalize()} bias is found with {plugin}, and not without it.")
        elif found.findings[kind].biased:
            say(f"{kind.capitalize()} bias is found, but none of the toggled plugins explains it alone.")
        else:
            say(f"No {kind} bias is found.")
    if "centre" in found.skipped:
        say(f"Centre bias is not tested: {found.skipped['centre']}.")
    if needed := [name for name in found.skipped if name != "centre"]:
        say(f"Not toggled, as the recipe cannot do without them: {', '.join(needed)}.")
    say(
        f"A bias needs p < {ALPHA} and, for the origin or the centre, an effect above {MARGIN} decades of error."
    )


def _verdict(finding: Finding) -> str:
    return f"{'YES' if finding.biased else 'no':3} {finding.effect:+.2f}, p = {finding.p:.1g}"


def say_restarts(found: Mapping[tuple[str, str, int], Restarts]) -> None:
    rows = []
    for (variant, problem, dim), each in found.items():
        case = [variant, problem, dim, f"{each.success_rate:.0%}"]
        plans = {f"{multiple} T₀": plan for multiple, plan in zip(MULTIPLES, each.plans)}
        if each.cheapest is None:
            rows.append([*case, "no run reached a target", *[""] * 5])
            continue
        for name, plan in {**plans, "cheapest": each.cheapest}.items():
            rows.append([*case, name, *_plan(plan)])
            case = [""] * len(case)
    header = [
        "variant",
        "problem",
        "n",
        "success",
        "plan",
        "length",
        "bound",
        "within",
        "observed",
        "cautious",
    ]
    say_table(header, rows, right=(2, 3, *range(5, 10)))
    say(
        "T₀ is the mean number of evaluations of the successful runs.\n"
        "`within` is the share of runs that succeeded within the length.\n"
        f"The last columns give the runs needed for a confidence of {next(iter(found.values())).confidence!r}: by "
        "Markov's inequality (`bound`),\nby that share (`observed`) and by its 95% lower limit (`cautious`)."
    )


def _plan(plan: RestartPlan) -> list[str]:
    bound, observed, cautious = (
        "–" if runs is None else f"{runs:,}"
        for runs in (plan.bound_runs, plan.observed_runs, plan.cautious_runs)
    )
    return [f"{plan.length:,}", bound, f"{plan.observed_success:.0%}", observed, cautious]
