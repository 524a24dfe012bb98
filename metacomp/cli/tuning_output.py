"""A tuning's results in the terminal."""

from typing import TYPE_CHECKING, Any

from metacomp.cli import terminal
from metacomp.cli.terminal import note, say

if TYPE_CHECKING:
    from metacomp.studies.statistics.findings import Findings


def say_tuning(findings: "Findings", tuned: dict[str, Any]) -> None:
    from metacomp.studies.report import tuning

    layout = findings.layout
    for line in (
        tuning.headline(layout, tuned),
        *tuning.comparisons(findings, tuned),
        tuning.separation(layout, tuned),
    ):
        terminal.say_prose(line)
    if tuned["improved"] and (table := tuning.gains(layout, tuned)).rows:
        say(f"\n{table.title}")
        terminal.say_table(table.header, table.rows, [1, 2])
    say("")
    for warning in tuning.warnings_of(tuned):
        terminal.note_prose(warning)
    note(f"Recipe: {findings.folder / 'tuned.toml'}")


def say_retuning(findings: "Findings") -> None:
    from metacomp.studies.report import tuning

    if not (record := findings.layout.retuning):
        return
    table = tuning.retuned_effects(findings.layout, findings.comparisons[0].effects, record)
    say(table.title)
    terminal.say_table(table.header, table.rows, [2, 4])
    for line in (table.note, *record["warnings"]):
        terminal.say_prose(line)
    say("")
