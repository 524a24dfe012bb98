"""`metacomp check`."""

from typing import Annotated

import typer

from metacomp.cli import options
from metacomp.cli.terminal import note, say, say_json
from metacomp.errors import InputError
from metacomp.runs.notice import announcing_compilation


def command(
    name: Annotated[
        str, typer.Argument(metavar="RECIPE|PLUGIN", help="A name, a recipe's file, or FILE.py:CLASS.")
    ],
    dim: options.DimOption = None,
    host: Annotated[
        str | None,
        typer.Option("--recipe", metavar="RECIPE", help="The recipe to try a plugin in. [default: de]"),
    ] = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Check a recipe without running it, or test a plugin in short runs."""
    from metacomp.cli.catalogue import kinds_named

    kinds = kinds_named(name, ("recipe", "plugin"))
    if host and "plugin" not in kinds:
        raise InputError(f"--recipe is for checking a plugin, and {name} is a recipe; leave it out")
    if dim is not None and "recipe" not in kinds:
        raise InputError(f"--dim is for checking a recipe, and {name} is a plugin; leave it out")
    findings: dict[str, object] = {}
    if "recipe" in kinds and not host:
        findings |= _check_recipe(name, dim, settings, as_json)
    if "plugin" in kinds:
        findings |= _check_plugin(name, host, settings, as_json)
    if as_json:
        say_json(findings)
    if not findings["passed"]:
        raise typer.Exit(1)


def _check_recipe(name: str, dim: int | None, settings: list[str] | None, quiet: bool) -> dict[str, object]:
    recipe = options.chosen_recipe(name, None, None, settings)
    n = options.checked_dimension(recipe, dim)
    for plugin in recipe.shadowed(n):
        note(f"note: {plugin} never acts, as a later plugin takes over its hook")
    if not quiet:
        say(f"{name} is a valid recipe for n = {n}: {', '.join(recipe.parts)}")
        if any(stage.has_authors_code for stage in recipe.plan(n).stages_and_islands):
            say("No plugin was run. To test one of your own, use `metacomp check FILE.py:CLASS`.")
    return {"passed": True, "recipe": recipe.resolve(n), "shadowed": recipe.shadowed(n)}


def _check_plugin(name: str, host: str | None, settings: list[str] | None, quiet: bool) -> dict[str, object]:
    import attrs

    from metacomp.testing.contract import examine

    with announcing_compilation():
        report = examine(name, host, options.parse_settings(settings), None if quiet else say)
    if not quiet:
        say(report._ending())
    return {"passed": report.passed, **attrs.asdict(report)}
