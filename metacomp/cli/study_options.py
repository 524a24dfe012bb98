"""The options that `ablate` and `tune` have in common, and the study's keys that they stand for."""

import re
from typing import Annotated, Any

import typer

from metacomp.cli import options, studying
from metacomp.errors import InputError


@options.with_options_of(options.own_problem, after="problems")
def _declared(
    swap: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OLD=NEW[,NEW…]", help="Try other plugins instead of the plugin OLD. Can be repeated."
        ),
    ] = None,
    problems: Annotated[
        list[str] | None,
        typer.Option(
            "--problems",
            "--problem",
            metavar="P,Q",
            help="Benchmark problems or suites, such as ali/rg,bbob.",
        ),
    ] = None,
    dim: Annotated[list[str] | None, typer.Option(metavar="N[,M…]", help="The numbers of variables.")] = None,
    instances: Annotated[
        list[str] | None,
        typer.Option(metavar="1-5", help="Use these instances. Each has its optimum in another place."),
    ] = None,
    rotate: Annotated[bool, typer.Option("--rotate", help="Rotate each problem around its optimum.")] = False,
    runs: studying.RunsOption = None,
    budget: options.BudgetOption = None,
    tolerance: options.ToleranceOption = None,
    seed: options.SeedOption = None,
    add: options.WithOption = None,
    remove: options.WithoutOption = None,
    settings: options.SetOption = None,
    goal: Annotated[
        str | None,
        typer.Option(
            metavar="speed|final",
            help="Tune for speed, or for the result at the end of the budget. [default: speed]",
        ),
    ] = None,
    alpha: Annotated[
        str | None, typer.Option(metavar="P", help="The significance level of the tests. [default: 0.05]")
    ] = None,
    margin: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="The largest change that counts as negligible. [default: 0.05]"),
    ] = None,
    jobs: studying.JobsOption = None,
    scheduler: studying.SchedulerOption = None,
    dry_run: studying.DryRunOption = False,
    plots: studying.PlotsOption = "svg",
    as_json: options.JsonOption = False,
) -> None:
    """Only its parameters are used."""


with_study_options = options.with_options_of(_declared)
"""A command reads them from its context, with `study_keys`."""


def study_keys(given: dict[str, Any]) -> dict[str, Any]:
    keys = {
        "toggle": options.split_names(given["toggle"]),
        "swap": _alternatives("--swap", given["swap"], "resample=clip"),
        "vary": _alternatives("--vary", given["vary"], "population.size=20,40"),
        "problems": _problems(options.split_names(given["problems"]), given),
        "dims": options.split_names(given["dim"]),
        "settings": options.parse_settings(given["settings"]),
        **{key: options.split_names(given[key]) for key in ("instances", "add", "remove")},
        **{
            key: given[key]
            for key in ("rotate", "runs", "budget", "tolerance", "alpha", "margin", "total_runs", "goal")
        },
    }
    return {key: value for key, value in keys.items() if value} | {"seed": given["seed"]}


def _problems(names: list[str], given: dict[str, Any]) -> list[Any]:
    """The options that describe a problem apply to the user's own if there is one, and else to the benchmarks."""
    own = options.described(given | {"dim": None, "rotate": None})
    if not own:
        return names
    if names and not own.keys() & {"objective", "command"}:
        return [{"name": name, **own} for name in names]
    return [*names, own | ({"dims": options.split_names(given["dim"])} if given["dim"] and not names else {})]


def _alternatives(flag: str, pairs: list[str] | None, example: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for pair in pairs or ():
        key, equals, values = pair.partition("=")
        if not key.strip() or not equals:
            raise InputError(f"{flag} {pair}: write it as in {flag} {example}")
        listed = found.setdefault(key.strip().lower(), [])
        # A comma inside brackets belongs to its value, as in max(20, 2*n).
        value = ""
        for piece in re.split("(,)", values + ","):
            if piece == "," and value.count("(") <= value.count(")"):
                listed += [value.strip()] if value.strip() else []
                value = ""
            else:
                value += piece
        listed += [value.rstrip(",")] if value else []
    return found
