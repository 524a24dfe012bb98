"""`metacomp ablate`."""

from typing import Annotated, Any

import typer

from metacomp.cli import options, studying
from metacomp.cli.study_options import study_keys, with_study_options
from metacomp.errors import InputError


@with_study_options
def command(
    context: typer.Context,
    recipe: options.RecipeArgument,
    out: studying.OutOption,
    toggle: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B,C",
            help="Plugins to switch off and on. [default: those that the recipe adds to the one it extends]",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B[,C…]", help="Compare these values of a setting. Can be repeated."),
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="RECIPE", help="Measure each change that leads from the first recipe to this one."
        ),
    ] = None,
    design: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="factorial, leave-one-out, add-one or path. [default: factorial, for up to five toggles and swaps]",
        ),
    ] = None,
    retune: Annotated[
        bool,
        typer.Option("--retune", help="Also tune each variant's settings, and compare the tuned variants."),
    ] = False,
    total_runs: Annotated[
        str | None,
        typer.Option(
            metavar="R", help="Runs for tuning each variant. [default: 100 per problem, at least 600]"
        ),
    ] = None,
) -> None:
    """Measure which parts of a recipe help, by how much, and how certain that is."""
    from metacomp.studies import Study

    keys: dict[str, Any] = study_keys(context.params) | {
        "to": to or None,
        "design": design or None,
        "retune": retune or None,
    }
    if not any(map(keys.get, ("toggle", "swap", "vary", "to"))):
        keys["toggle"] = _added(recipe, keys.get("add", []), keys.get("remove", []))
    studying.conduct(context, Study(recipes=[recipe], **keys))


def _added(name: str, add: list[str], remove: list[str]) -> list[str]:
    """The factors when none is given."""
    from metacomp.recipes import load_recipe

    recipe = load_recipe(name)
    if added := [part for part in recipe.added if part not in map(str.lower, add + remove)]:
        return added
    raise InputError(
        f"{recipe.name} adds no plugin to a parent recipe, so say what to study with --toggle, --swap, --vary "
        f"or --to; its parts are {', '.join(recipe.parts)}"
    )
