"""`metacomp reproduce`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from metacomp.cli import options, studying
from metacomp.cli.terminal import note, say, say_json, say_table
from metacomp.errors import InputError
from metacomp.runs.notice import announcing_compilation

if TYPE_CHECKING:
    from metacomp.reproduction.experiment import Experiment, Outcome


def command(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME", help="An experiment, a paper or 'all'. With no name, list the experiments."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FOLDER", help="The folder for the runs and the report.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer runs and smaller budgets, for a rough answer.")
    ] = False,
    matured: Annotated[
        bool,
        typer.Option(
            "--matured", help="Stop as the LDSE papers say: when the population's values span less than 1e-4."
        ),
    ] = False,
    jobs: studying.JobsOption = None,
    scheduler: studying.SchedulerOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Rerun the papers' experiments, and compare the results with the published ones."""
    from metacomp.reproduction import report, running
    from metacomp.reproduction.experiment import Request

    if name is None:
        if out or quick or matured or jobs or scheduler:
            raise InputError("name an experiment, a paper or 'all'; `metacomp reproduce` alone lists them")
        _list(running.experiments(), as_json)
        return
    chosen = running.select(name)
    if out is None:
        raise InputError(f"say where the results go, as in: metacomp reproduce {name} --out results")
    for flag, given in ("--matured", matured), ("--scheduler", scheduler):
        if given and not any(experiment.studies for experiment in chosen):
            raise InputError(f"{flag} applies to the studies of the LDSE papers; {name} has none")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {out}: cannot make a folder there: {error.strerror}") from error

    runner = partial(studying.run_study, jobs=jobs, scheduler=scheduler)
    request = Request(folder=out, quick=quick, matured=matured, jobs=jobs, run_study=runner)
    outcomes = []
    for experiment in chosen:
        note(f"{experiment.name}: {experiment.description}")
        with announcing_compilation():
            outcomes.append(running.run(experiment, request))
        page = report.write_report(outcomes, request)  # after each, so that an interruption loses none
        if not as_json:
            _show(outcomes[-1])
    if as_json:
        say_json(report.to_dict(outcomes, request))
    note(f"Report: {page}")


def _list(experiments: "list[Experiment]", as_json: bool) -> None:
    from metacomp.reproduction.experiment import study_file

    if as_json:
        rows = [
            {
                "name": experiment.name,
                "description": experiment.description,
                "source": experiment.source,
                "studies": [str(study_file(study)) for study in experiment.studies],
            }
            for experiment in experiments
        ]
        say_json({"experiments": rows})
    else:
        say_table(["name", "description"], [[it.name, it.description] for it in experiments])


def _show(outcome: "Outcome") -> None:
    for table in outcome.comparisons:
        say(f"{outcome.experiment.name}. {table.title}: {table.tally}")
        say(f"Each side: {table.legend}")
        rows = [
            [cell.row, cell.column, table.text(cell.published), table.text(cell.measured), cell.judgement]
            for cell in table.cells
        ]
        say_table(["", "", "published", "measured", "verdict"], rows, right=(2, 3))
        say(f"{table.rule} {table.note}".rstrip() + "\n")
