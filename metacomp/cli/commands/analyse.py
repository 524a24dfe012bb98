"""`metacomp analyse`."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from metacomp.cli import options
from metacomp.cli.terminal import say_json
from metacomp.errors import InputError
from metacomp.runs.notice import announcing_compilation

if TYPE_CHECKING:
    from metacomp.analysis import Bias, Convergence, MarkovModel
    from metacomp.problems import Problem
    from metacomp.recipes import Recipe

Found = TypeVar("Found", "MarkovModel", "Convergence", "Bias")

command = typer.Typer(help="Find out how a recipe behaves: Markov models, local convergence, bias, restarts.")

PlotOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the result, as PNG, SVG or PDF.")]


def _text(metavar: str, help: str) -> Any:
    """An option whose value the Python API reads and checks."""
    return typer.Option(metavar=metavar, help=help)


@command.command()
def markov(
    context: typer.Context,
    recipe: options.RecipeArgument,
    problem: options.ProblemOption = None,
    objective: options.ObjectiveOption = None,
    command: options.CommandOption = None,
    bounds: options.BoundsOption = None,
    keywords: options.KeywordsOption = None,
    maximize: options.MaximizeOption = None,
    dim: options.DimOption = None,
    cells: Annotated[str, _text("C", "How many cells each axis is cut into.")] = "10",
    refine: Annotated[str, _text("K", "Cut the K best cells in three along each axis.")] = "0",
    generations: Annotated[str, _text("G", "How many generations to follow.")] = "50",
    placement: Annotated[
        str | None,
        _text(
            "centroid|uniform",
            "Where individuals stand in their cells. [default: an exact matrix if possible, else both]",
        ),
    ] = None,
    samples: Annotated[str | None, _text("K", "Estimate the matrix from K samples of each state.")] = None,
    runs: Annotated[str, _text("R", "How many real runs to compare the model with.")] = "2000",
    seed: options.SeedOption = None,
    add: options.WithOption = None,
    remove: options.WithoutOption = None,
    settings: options.SetOption = None,
    plot: PlotOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Model a small recipe as a Markov chain: success by generation, hitting times and traps."""
    from metacomp.analysis import markov_model
    from metacomp.cli.analyse_output import say_model

    chosen = options.chosen_recipe(recipe, add, remove, settings)
    arguments = _given(context, "cells", "refine", "generations", "placement", "samples", "runs", "seed")
    _present(lambda: markov_model(chosen, _problem(context, chosen), **arguments), say_model, plot, as_json)


@command.command()
def convergence(
    context: typer.Context,
    recipe: options.RecipeArgument,
    problem: Annotated[
        list[str] | None,
        typer.Option(
            "--problem", "--problems", metavar="P,Q", help="Benchmarks or suites, such as quadratic."
        ),
    ] = None,
    objective: options.ObjectiveOption = None,
    command: options.CommandOption = None,
    bounds: options.BoundsOption = None,
    keywords: options.KeywordsOption = None,
    maximize: options.MaximizeOption = None,
    optimum: Annotated[
        str | None, _text("F", "Your problem's best value, from which errors are measured.")
    ] = None,
    dim: Annotated[list[str] | None, _text("N[,M…]", "The numbers of variables. [default: 2,5,10]")] = None,
    condition: Annotated[
        list[str] | None, _text("K[,L…]", "The quadratics' condition numbers. [default: 1,100]")
    ] = None,
    level: Annotated[str | None, _text("F", "Start among the points that are no worse than this.")] = None,
    bounded: Annotated[
        bool, typer.Option("--bounded", help="Keep the search of the quadratics inside their box.")
    ] = False,
    watch: Annotated[
        str, _text("population|trials", "With trials, follow a swarm's positions, not its best points.")
    ] = "population",
    budget: Annotated[str, _text("E", "Evaluations after the start.")] = "1000*n",
    runs: Annotated[str, _text("R", "Runs on each problem.")] = "15",
    seed: options.SeedOption = None,
    add: options.WithOption = None,
    remove: options.WithoutOption = None,
    settings: options.SetOption = None,
    plot: PlotOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Measure how fast a population approaches a minimum, by dimension, condition number and rotation."""
    from metacomp.analysis import local_convergence
    from metacomp.cli.analyse_output import say_convergence

    chosen = options.chosen_recipe(recipe, add, remove, settings)
    arguments = _given(context, "level", "bounded", "watch", "budget", "runs", "seed")

    def analyse() -> "Convergence":
        return local_convergence(chosen, _problems(context, chosen), **arguments)

    _present(analyse, say_convergence, plot, as_json)


@command.command()
def bias(
    context: typer.Context,
    recipe: options.RecipeArgument,
    toggle: Annotated[
        list[str] | None,
        _text("A,B,C", "Plugins to switch off, or on. [default: each in turn, if a bias is found]"),
    ] = None,
    problem: Annotated[str | None, _text("NAME", "A benchmark. [default: sphere, in 10 variables]")] = None,
    objective: options.ObjectiveOption = None,
    command: options.CommandOption = None,
    bounds: options.BoundsOption = None,
    keywords: options.KeywordsOption = None,
    maximize: options.MaximizeOption = None,
    optimum: Annotated[
        str | None, _text("F", "Your problem's best value, from which errors are measured.")
    ] = None,
    dim: options.DimOption = None,
    budget: Annotated[str, _text("E", "Evaluations for each run.")] = "1000*n",
    runs: Annotated[str, _text("R", "Runs at each position of the problem.")] = "30",
    seed: options.SeedOption = None,
    add: options.WithOption = None,
    remove: options.WithoutOption = None,
    settings: options.SetOption = None,
    plot: PlotOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Test whether a recipe favours the origin, the centre or another place, and find the cause."""
    from metacomp.analysis import find_bias
    from metacomp.cli.analyse_output import say_bias

    chosen = options.chosen_recipe(recipe, add, remove, settings)
    arguments = _given(context, "budget", "runs", "seed")
    arguments["toggle"] = options.split_names(toggle) or None
    default = {} if _names_a_problem(context, chosen) else {"name": "sphere"}
    if default and bounds is None and dim is None:
        default["dim"] = "10"
    _present(
        lambda: find_bias(chosen, _problem(context, chosen, **default), **arguments), say_bias, plot, as_json
    )


@command.command()
def restarts(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The output folder of a study.")],
    confidence: Annotated[
        str, _text("P", "The required chance that at least one run succeeds.")
    ] = "0.999999",
    plot: PlotOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """From a study's runs, find how many restarts of what length reach a wanted confidence."""
    from metacomp.analysis.restarts import Restarts, draw_restarts, plan_restarts
    from metacomp.cli.analyse_output import say_restarts
    from metacomp.cli.run_output import check_plot_file
    from metacomp.engine.engine import TARGET_REACHED
    from metacomp.studies import Results
    from metacomp.support.values import Spec

    if plot:
        check_plot_file(plot)
    groups = defaultdict(list)
    for run in Results(folder).runs:
        # With no target, a run is a success merely by ending.
        reached = run["success"] and run["message"] == TARGET_REACHED
        groups[run["variant"], run["problem"], run["dim"]].append((run["nfev"], reached))
    if not groups:
        raise InputError(f"{folder} holds no finished run; run the study first")
    wanted = Spec(type=float).convert(confidence, "--confidence")
    found = {
        case: plan_restarts([nfev for nfev, _ in runs], [hit for _, hit in runs], wanted)
        for case, runs in groups.items()
    }
    if as_json:
        names = ("variant", "problem", "dim")
        say_json({"restarts": [dict(zip(names, case)) | each.to_dict() for case, each in found.items()]})
    else:
        say_restarts(found)
    if plot:
        panels: dict[str, dict[str, Restarts]] = defaultdict(dict)
        for (variant, problem, dim), each in found.items():
            panels[f"{problem}, n = {dim}"][variant] = each
        draw_restarts(panels, plot)


def _given(context: typer.Context, *names: str) -> dict[str, Any]:
    return {name: context.params[name] for name in names}


def _names_a_problem(context: typer.Context, recipe: "Recipe") -> bool:
    from metacomp.problems.description import source_of

    return source_of(recipe.definition.problem | options.described(context.params)) is not None


def _problem(context: typer.Context, recipe: "Recipe", **changes: Any) -> "Problem":
    from metacomp.cli.running import chosen_problem

    return chosen_problem(recipe, options.described(context.params) | changes)


def _problems(context: typer.Context, recipe: "Recipe") -> "list[Problem]":
    """The problems that are named, in each dimension, or else the quadratics."""
    from metacomp.analysis import ellipsoids
    from metacomp.problems import problem_names

    names, dims, conditions = (
        options.split_names(context.params[key]) for key in ("problem", "dim", "condition")
    )
    if not _names_a_problem(context, recipe):
        if extra := [key for key, value in _given(context, "bounds", "maximize", "optimum").items() if value]:
            raise InputError(f"--{extra[0]} describes a problem; add --problem, --objective or --command")
        shape: dict[str, Any] = {"dims": dims, "conditions": conditions}
        return ellipsoids(**{key: given for key, given in shape.items() if given})
    if conditions:
        raise InputError(
            "--condition applies only to the default quadratics; leave it out when a problem is given"
        )
    sizes: list[str | None] = [*dims] or [None]
    benchmarks: list[str | None] = [each for name in names for each in problem_names(name)]
    return [_problem(context, recipe, name=name, dim=n) for name in benchmarks or [None] for n in sizes]


def _present(
    analyse: Callable[[], Found], say: Callable[[Found], None], plot: Path | None, as_json: bool
) -> None:
    from metacomp.cli.run_output import check_plot_file

    if plot:
        check_plot_file(plot)
    with announcing_compilation():
        found = analyse()
    if as_json:
        say_json(found.to_dict())
    else:
        say(found)
    if plot:
        found.plot(plot)
