"""`metacomp run`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from metacomp.cli import options
from metacomp.cli.terminal import say_json
from metacomp.runs.notice import announcing_compilation


@options.with_options_of(options.own_problem, after="problem")
def command(
    context: typer.Context,
    recipe: options.RecipeArgument,
    problem: options.ProblemOption = None,
    dim: options.DimOption = None,
    budget: options.BudgetOption = None,
    target: Annotated[
        str | None, typer.Option(metavar="F", help="Stop at a value that is at least this good.")
    ] = None,
    tolerance: options.ToleranceOption = None,
    seed: options.SeedOption = None,
    runs: Annotated[int, typer.Option(metavar="R", min=1, max=10**6, help="How many runs.")] = 1,
    jobs: options.JobsOption = 1,
    workers: Annotated[
        int | None,
        typer.Option(metavar="W", help="How many processes share one run's evaluations. -1 uses every core."),
    ] = None,
    add: options.WithOption = None,
    remove: options.WithoutOption = None,
    settings: options.SetOption = None,
    engine: options.EngineOption = "compiled",
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the run in this file. If the file exists, continue from it."),
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every evaluation to this CSV file.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the convergence, as PNG, SVG or PDF.")
    ] = None,
    progress: Annotated[
        bool | None,
        typer.Option(
            "--progress/--no-progress", help="Show the progress. [default: on a terminal]", show_default=False
        ),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Run a recipe on a benchmark, on your own function or program, or on its [problem] table."""
    from metacomp.cli import run_output
    from metacomp.cli.running import SeededRuns, chosen_limits, chosen_problem
    from metacomp.problems.building import warn_if_doubtful

    chosen = options.chosen_recipe(recipe, add, remove, settings)
    if plot:
        run_output.check_plot_file(plot)
    posed = chosen_problem(chosen, options.described(context.params))
    warn_if_doubtful(posed)
    with announcing_compilation():
        job = SeededRuns(
            chosen,
            posed,
            chosen_limits(chosen, posed, budget, target, tolerance),
            count=runs,
            jobs=jobs or 1,
            seed=seed,
            workers=workers,
            checkpoint=checkpoint,
            log=log,
            engine=engine,
        )
        try:
            job.run(progress)
        finally:
            # What was found before an error or Ctrl-C is shown too.
            if job.outcomes and as_json:
                say_json(run_output.as_json(job.recipe, posed, job.outcomes))
            elif job.outcomes:
                run_output.say_summary(job.recipe, posed, job.outcomes)
    if plot:
        run_output.draw(plot, job.recipe, posed, job.outcomes)
    if all(math.isnan(outcome.fun) for outcome in job.outcomes):
        raise typer.Exit(1)
