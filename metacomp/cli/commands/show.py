"""`metacomp show`."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from metacomp.cli import options
from metacomp.cli.terminal import say, say_table


def command(
    name: Annotated[
        str,
        typer.Argument(help="The name of a recipe, plugin or problem, or a recipe's file, or FILE.py:CLASS."),
    ],
    dim: options.DimOption = None,
    problem: options.ProblemOption = None,
    objective: options.ObjectiveOption = None,
    bounds: options.BoundsOption = None,
    integers: options.IntegersOption = None,
    constraints: options.ConstraintOption = None,
    noisy: options.NoisyOption = None,
    budget: options.BudgetOption = None,
    workers: Annotated[
        int | None, typer.Option(metavar="W", help="How many processes share one run's evaluations.")
    ] = None,
) -> None:
    """Show a recipe in full, a plugin's rule and settings, or a problem's bounds and optimum."""
    from metacomp.cli.catalogue import kinds_named

    stated = {"name": problem, "objective": objective, "bounds": bounds, "integers": integers}
    stated_problem = stated | {"constraints": constraints or None, "noisy": noisy}
    for index, kind in enumerate(kinds_named(name, ("recipe", "plugin", "problem"))):
        if index:
            say()
        if kind == "recipe":
            _show_recipe(name, dim, stated_problem, budget, workers is not None)
        else:
            {"plugin": _show_plugin, "problem": _show_problem}[kind](name, dim)


def _show_recipe(
    name: str, dim: int | None, stated: Mapping[str, Any], budget: str | None, batched: bool
) -> None:
    from metacomp.cli.stage_table import facts_for, stage_lines
    from metacomp.problems.description import as_toml_text
    from metacomp.recipes import load_recipe

    recipe = load_recipe(name)
    facts = facts_for(recipe, dim, stated, budget, batched)
    n = int(facts["n"])
    document = _without_none({"description": recipe.description} | recipe.resolve(n))
    if problem := recipe.definition.problem:
        document["problem"] = problem
    say(f"# The recipe {recipe.name} in full, for n = {n}. This is itself a recipe file.")
    for line in stage_lines(recipe, facts):
        say(f"# {line}".rstrip())
    say(as_toml_text(document).rstrip())


def _without_none(value: object) -> dict[str, object]:
    """TOML has no null; a recipe writes "none"."""

    def spell(item: object) -> object:
        if isinstance(item, dict):
            return _without_none(item)
        return [spell(part) for part in item] if isinstance(item, list) else "none" if item is None else item

    assert isinstance(value, dict)
    return {key: spell(item) for key, item in value.items()}


def _show_plugin(name: str, dim: int | None) -> None:
    from metacomp.cli.catalogue import SETTINGS_HEADER, setting_rows
    from metacomp.engine.composition import hook_names
    from metacomp.recipes.registry import find_plugin

    cls = find_plugin(name)
    say(
        f"The plugin {name}, with the hooks {', '.join(hook_names(cls))}\n\n{inspect.cleandoc(cls.__doc__ or '')}\n"
    )
    if rows := setting_rows(cls):
        say_table(SETTINGS_HEADER, rows)
    else:
        say("It has no settings.")


def _show_problem(name: str, dim: int | None) -> None:
    from metacomp.problems import get_problem
    from metacomp.problems.benchmarks.registry import find_benchmark

    problem = get_problem(name, dim=dim)
    sides = [f"[{low:g}, {high:g}]" for low, high in zip(problem.lower, problem.upper)]
    box = f"{sides[0]} for every variable" if len(set(sides)) == 1 else " × ".join(sides)
    say(f"The problem {problem.name}: {problem.description}\n")
    rows = [
        ("dimensions", f"{find_benchmark(name).dimensions_text}; shown for n = {problem.dim}"),
        ("box", box if problem.bounded else f"{box}, used only to draw the starting points"),
        (
            "maximum" if problem.maximize else "minimum",
            "not known" if problem.f_star is None else f"{problem.f_star:.12g}",
        ),
    ]
    if problem.violation is not None:
        rows.append(("constraints", "yes; the value above is the best that is known"))
    say_table(None, rows)
