"""`metacomp tune`."""

import os
from typing import Annotated

import typer

from metacomp.cli import options, studying
from metacomp.cli.study_options import study_keys, with_study_options


@with_study_options
def command(
    context: typer.Context,
    recipes: Annotated[
        str,
        typer.Argument(
            metavar="RECIPE[,RECIPE…]", help="The recipes to build on. The result must beat the first one."
        ),
    ],
    out: studying.OutOption,
    toggle: Annotated[
        list[str] | None, typer.Option(metavar="A,B,C", help="Plugins that may be used or left out.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B|LO..HI|log:LO..HI",
            help="Search these values of a setting instead of its suggested range. Can be repeated.",
        ),
    ] = None,
    total_runs: Annotated[
        str | None,
        typer.Option(metavar="R", help="Runs for the search. [default: 250 per problem, at least 1500]"),
    ] = None,
    targets: Annotated[
        str | None,
        typer.Option(
            metavar="FIRST,LAST",
            help="The largest and smallest target error, as in 1e2,1e-8. [default: down to the tolerance]",
        ),
    ] = None,
) -> None:
    """Find the plugins and settings that do best on your problems, and write them as a recipe."""
    from metacomp.studies import Study

    names = [recipes] if os.path.isfile(recipes) else options.split_names([recipes])
    ladder = options.split_names([targets]) if targets else None
    studying.conduct(context, Study(recipes=names, tune=True, targets=ladder, **study_keys(context.params)))
