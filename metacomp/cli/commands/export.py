"""`metacomp export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from metacomp.cli import studying
from metacomp.cli.terminal import note


def command(
    folder: studying.FolderArgument,
    format: Annotated[
        Literal["csv", "latex", "ioh"],
        typer.Option(
            case_sensitive=False,
            help="csv has a row for each run, latex has the report's tables, and ioh is for IOHprofiler.",
        ),
    ] = "csv",
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Where to write. [default: standard output, or FOLDER/ioh]"),
    ] = None,
) -> None:
    """Write a study's results for other programs."""
    from metacomp.studies.report import sentences
    from metacomp.studies.report.export import export
    from metacomp.studies.statistics.findings import Findings

    findings = Findings(folder)
    to = out or (folder / "ioh" if format == "ioh" else None)
    export(findings, format, to)
    for notice in sentences.notices(findings):
        note(notice)
    if to:
        note(f"Wrote {to}")
