"""What the commands for studies share: their options, the plan and progress."""

import contextlib
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from metacomp.cli.study_output import present
from metacomp.cli.terminal import note_prose
from metacomp.runs.notice import announcing_compilation
from metacomp.runs.progress import showing_progress

if TYPE_CHECKING:
    from metacomp.studies import Results, Study
    from metacomp.studies.execution.dispatch import Backlog
    from metacomp.studies.layout import Layout

FolderArgument = Annotated[Path, typer.Argument(metavar="FOLDER", help="The output folder of a study.")]
OutOption = Annotated[
    Path,
    typer.Option(
        "--out",
        metavar="FOLDER",
        help="The folder for the runs and the report. Runs that are already there are reused.",
    ),
]
RunsOption = Annotated[
    str | None,
    typer.Option("--runs", metavar="R", help="Runs of each variant on each problem. [default: 25]"),
]
JobsOption = Annotated[
    int | None,
    typer.Option(
        "--jobs", metavar="J", min=1, help="How many processes share the runs. [default: all cores]"
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]
PlotsOption = Annotated[
    Literal["svg", "pdf", "png"],
    typer.Option("--plots", case_sensitive=False, help="The format of the plot files."),
]
DryRunOption = Annotated[
    bool, typer.Option("--dry-run", help="Only show the variants and the number of runs.")
]

_NOT_REPEATED = ("seed", "jobs", "scheduler", "as_json")
_MOST_LINES = 20


class _Display:
    def planned(self, layout: "Layout", backlog: "Backlog") -> None:
        from metacomp.studies.report.formatting import count

        design = f" ({layout.design})" if layout.factors else ""
        note_prose(f"{layout.title}{design}, with the seeds {layout.seed} to {layout.seed + layout.runs - 1}")
        _note_some([f"  {variant.name}" for variant in layout.variants])
        _note_some(layout.invalid_notes())
        stored = backlog.planned - backlog.size
        note_prose(
            f"{count(len(layout.variants), 'variant')} on {count(len(layout.cases), 'problem')}: "
            f"{count(backlog.size, 'run')} to make, of at most {backlog.evaluations:,} evaluations in all"
            + (f"; {stored:,} already stored" if stored else "")
        )
        _note_some(layout.reuse)
        if layout.design == "path" and (steps := len(layout.factors)) > 1:
            more = (steps * (steps + 1) // 2 - 1 + steps - 1) * len(layout.cases) * layout.runs
            note_prose(f"Finding and measuring the {steps} steps between them takes up to {more:,} more runs")

    def note(self, text: str) -> None:
        note_prose(text)

    def progress(self, runs: int) -> contextlib.AbstractContextManager[Callable[[int], None]]:
        return showing_progress(runs, "runs")


def _note_some(lines: list[str]) -> None:
    for line in lines[:_MOST_LINES]:
        note_prose(line)
    if len(lines) > _MOST_LINES:
        note_prose(f"  … and {len(lines) - _MOST_LINES:,} more")


def conduct(context: typer.Context, study: "Study") -> None:
    """Do with a study what the options that `ablate` and `study` have in common say."""
    given, out = context.params, Path(context.params["out"])
    if given["dry_run"]:
        study.prepare(out, _Display()).preview()
        return
    results = run_study(
        study, out, jobs=given["jobs"], scheduler=given["scheduler"], command=_repeat(context)
    )
    if present(results.folder, given["plots"], given["as_json"]):
        raise typer.Exit(1)


def run_study(
    study: "Study", out: Path, *, jobs: int | None = None, scheduler: str | None = None, command: str = ""
) -> "Results":
    """Run a study with its plan and progress on standard error."""
    from metacomp.runs.signals import Signals

    try:
        with Signals(patient=False), announcing_compilation():
            return study.prepare(out, _Display(), command).run(jobs, scheduler)
    except KeyboardInterrupt:
        note_prose(f"Interrupted. The finished runs are saved in {out}; give the same command to continue.")
        raise


def _repeat(context: typer.Context) -> str:
    """The command as it was given, without the seed and the options that do not change the results."""
    from metacomp.support.values import listed

    words = ["metacomp", str(context.info_name)]
    for parameter in context.command.params:
        value = context.params[str(parameter.name)]
        if parameter.name in _NOT_REPEATED or value is None or value == parameter.default:
            continue
        flag = parameter.opts[0]
        for item in listed(value, flag):
            if not flag.startswith("-"):
                words.append(str(item))
            elif item is True:
                words.append(flag)
            else:
                words += [f"{flag}={item}"] if str(item).startswith("-") else [flag, str(item)]
    return shlex.join(words)
