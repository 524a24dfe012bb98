"""The options that several commands share. Numbers come as text, to be read as in a recipe file."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from metacomp.errors import InputError

if TYPE_CHECKING:
    from metacomp.recipes import Recipe

Command: TypeAlias = Callable[..., None]

RecipeArgument = Annotated[
    str, typer.Argument(metavar="RECIPE", help="A recipe's name, or the path of a TOML file.")
]
ProblemOption = Annotated[
    str | None, typer.Option("--problem", metavar="NAME", help="A benchmark problem, such as ali/rg.")
]
ObjectiveOption = Annotated[
    str | None,
    typer.Option(
        "--objective",
        metavar="FILE.py:FUNCTION",
        help="Your own function, which takes a point and returns its value.",
    ),
]
CommandOption = Annotated[
    str | None,
    typer.Option(
        "--command", metavar='"PROGRAM ARGS"', help="A program that gets the point and prints its value."
    ),
]
BoundsOption = Annotated[
    str | None,
    typer.Option(
        "--bounds",
        metavar="LO:HI,…",
        help="LO:HI or NAME=LO:HI for each variable. With --dim, one pair serves for all. Write LO:HI:log for "
        "a logarithmic scale, LO:HI:int for an integer and A|B|C for a choice. With --x0, LO or HI may be left out.",
    ),
]
StartOption = Annotated[
    str | None,
    typer.Option(
        "--x0", metavar="X,…", help="A point to start from, as X,… or NAME=X,…, or a CSV file of points."
    ),
]
StepOption = Annotated[
    str | None,
    typer.Option("--step", metavar="S[,…]", help="The scale of the search around --x0, as S,… or NAME=S,…"),
]
KeywordsOption = Annotated[
    bool | None,
    typer.Option(
        "--keywords/--no-keywords", help="Call the objective with the variables by name.", show_default=False
    ),
]
MaximizeOption = Annotated[bool | None, typer.Option("--maximize", help="Seek the largest value.")]
IntegersOption = Annotated[
    str | None,
    typer.Option(
        "--integers",
        metavar="NAME,…",
        help="The names of the variables that are whole numbers, or the word all.",
    ),
]
ConstraintOption = Annotated[
    list[str] | None,
    typer.Option(
        "--constraint",
        metavar='"FILE.py:FUNCTION <= LIMIT"',
        help="A limit on a function of the point, with <=, >= or ==. Can be repeated.",
    ),
]
OptimumOption = Annotated[
    str | None,
    typer.Option(
        "--optimum", metavar="F", help="Your problem's best known value, from which --tolerance is measured."
    ),
]
TimeoutOption = Annotated[
    str | None,
    typer.Option("--timeout", metavar="SECONDS", help="The longest that one call of --command may take."),
]
RetriesOption = Annotated[
    str | None,
    typer.Option("--retries", metavar="R", help="How often to repeat a call that fails. [default: 0]"),
]
OnFailureOption = Annotated[
    str | None,
    typer.Option(
        "--on-failure",
        metavar="raise|count",
        help="What a failed call does: raise ends the run, and count gives it the value NaN. [default: raise]",
    ),
]
RecheckOption = Annotated[
    bool | None,
    typer.Option(
        "--recheck/--no-recheck",
        help="Allow a few calls outside the budget, to check that the objective has not changed. [default: recheck]",
        show_default=False,
    ),
]
TemplatesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--templates",
        metavar="FILE[,FILE…]",
        help="Run each call of --command in a folder of its own, with these files' {NAME} filled in.",
    ),
]
NoisyOption = Annotated[
    bool | None,
    typer.Option(
        "--noisy/--no-noisy",
        help="The objective is noisy. Report the mean of repeated evaluations at the chosen point.",
        show_default=False,
    ),
]
UniqueOption = Annotated[
    bool | None,
    typer.Option("--unique/--no-unique", help="Never evaluate the same point twice.", show_default=False),
]
ConstraintsFirstOption = Annotated[
    bool | None,
    typer.Option(
        "--constraints-first/--no-constraints-first",
        help="Call the objective only at feasible points.",
        show_default=False,
    ),
]
KnownOption = Annotated[
    str | None,
    typer.Option(
        "--known",
        metavar="FILE",
        help="Start from the points and values in this CSV file, such as an earlier --log.",
    ),
]
DimOption = Annotated[int | None, typer.Option("--dim", metavar="N", help="The number of variables.")]
BudgetOption = Annotated[
    str | None,
    typer.Option(
        "--budget", metavar="E", help="Evaluations for each run, such as 1e5 or 1000*n. [default: 10000*n]"
    ),
]
ToleranceOption = Annotated[
    str | None,
    typer.Option(
        "--tolerance",
        metavar="EPS",
        help="Stop when the value is this close to a known optimum. 0 switches this off. [default: 1e-6]",
    ),
]
SeedOption = Annotated[
    int | None,
    typer.Option(
        "--seed", metavar="S", min=0, help="The seed of the first run. Each later run adds 1 to it."
    ),
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="J", min=1, help="How many processes share the runs.")
]
WithOption = Annotated[
    list[str] | None,
    typer.Option(
        "--with", metavar="PLUGIN", help="Add a plugin, by name or as FILE.py:CLASS. Can be repeated."
    ),
]
WithoutOption = Annotated[
    list[str] | None, typer.Option("--without", metavar="PLUGIN", help="Remove a plugin. Can be repeated.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, as in population.size=40. Can be repeated."
    ),
]
EngineOption = Annotated[
    str,
    typer.Option(
        "--engine",
        metavar="compiled|python",
        help="With python, the hooks are not compiled, so you can use a debugger.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def split_names(values: list[str] | None) -> list[str]:
    """The items of an option that may be repeated and may hold commas."""
    return [name.strip() for value in values or () for name in value.split(",") if name.strip()]


def parse_settings(pairs: list[str] | None) -> dict[str, str]:
    """The KEY=VALUE pairs of `--set`. Of two for one key, the later counts."""
    settings = {}
    for pair in pairs or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InputError(f"--set {pair}: write KEY=VALUE, as in --set population.size=40")
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
        settings[key.lower()] = value[1:-1] if is_quoted else value
    return settings


def own_problem(
    objective: ObjectiveOption = None,
    command: CommandOption = None,
    bounds: BoundsOption = None,
    maximize: MaximizeOption = None,
    integers: IntegersOption = None,
    constraints: ConstraintOption = None,
    keywords: KeywordsOption = None,
    x0: StartOption = None,
    step: StepOption = None,
    optimum: OptimumOption = None,
    timeout: TimeoutOption = None,
    retries: RetriesOption = None,
    on_failure: OnFailureOption = None,
    recheck: RecheckOption = None,
    templates: TemplatesOption = None,
    unique: UniqueOption = None,
    noisy: NoisyOption = None,
    constraints_first: ConstraintsFirstOption = None,
    known: KnownOption = None,
) -> None:
    """Only its parameters are used: the options that describe a user's problem, which `described` reads."""


def with_options_of(declared: Command, after: str = "") -> Callable[[Command], Command]:
    """Give a command the parameters of `declared`, after one of its own or else last. They reach only its context."""

    def widen(command: Command) -> Command:
        own, common = inspect.signature(command), inspect.signature(declared).parameters

        @functools.wraps(command)
        def widened(**given: Any) -> None:
            command(**{name: value for name, value in given.items() if name not in common})

        parameters = list(own.parameters.values())
        place = list(own.parameters).index(after) + 1 if after else len(parameters)
        parameters[place:place] = common.values()
        widened.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
        widened.__annotations__ = command.__annotations__ | declared.__annotations__
        return widened

    return widen


def described(params: Mapping[str, Any]) -> dict[str, Any]:
    """The description of a problem that a command's options give. Each is named as its key."""
    from metacomp.problems.description import KEYS

    given = {key: params.get(key) for key in KEYS} | {"name": params.get("problem")}
    return {key: value for key, value in given.items() if value not in (None, (), [])}


def chosen_recipe(
    name: str, add: list[str] | None, remove: list[str] | None, pairs: list[str] | None
) -> "Recipe":
    """A recipe with the changes of `--with`, `--without` and `--set`."""
    from metacomp.recipes import load_recipe

    return load_recipe(name).changed(
        add=split_names(add), remove=split_names(remove), settings=parse_settings(pairs)
    )


def chosen_dimension(recipe: "Recipe", dim: int | None) -> int:
    """The dimension to show or check a recipe in: that of `--dim`, of its [problem] table, or 10."""
    from metacomp.problems.building import stated_dimension
    from metacomp.support.values import located

    with located(recipe.name):
        stated = stated_dimension(recipe.definition.problem)
    return (stated or 10) if dim is None else dim


def checked_dimension(recipe: "Recipe", dim: int | None) -> int:
    """The same, after refusing a [problem] table as `run` would. None of the table's code is run."""
    from metacomp.problems.building import problem_from_table
    from metacomp.support.values import located

    if not (table := recipe.definition.problem):
        return chosen_dimension(recipe, dim)
    with located(recipe.name):
        return problem_from_table(table if dim is None else table | {"dim": dim}, run_code=False).dim
