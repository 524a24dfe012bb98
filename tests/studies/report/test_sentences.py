"""What the terminal and a notebook say."""

import re
import sys

import pytest
from studies.simulation import converging, infeasible_run, make_layout, recipes_layout, run_of, write_study

from metacomp.cli import study_output
from metacomp.studies import Results
from metacomp.studies.report import result_tables, sentences
from metacomp.studies.report.tables import Best
from metacomp.studies.statistics.findings import Findings


def study(folder, layout, paces):
    """`paces(level, case)` gives the evaluations for a decade, and the error at which runs stall."""

    def make_run(levels, case, setup, seed):
        per_decade, stall = paces(levels[0], case)
        return converging(setup, seed, per_decade * (1 + seed / 100), stall)

    return Findings(write_study(folder, layout, make_run))


def test_a_trade_off_is_told_with_its_figures(tmp_path):
    found = study(tmp_path, make_layout("a"), lambda on, _: [(20_000, 1e-2), (200, 1.0)][on])
    [statement] = sentences.conclusions(found)
    assert statement.headline == "a is a trade-off on p0, n = 2."
    assert re.fullmatch(
        r"It is faster at first, but ends worse: the median error goes from 0.01 to 1; "
        r"the curves cross at about 4\d,000 evaluations.",
        statement.reason,
    )


def test_a_mixed_effect_names_its_problems_and_the_groups_show_them(tmp_path):
    layout = make_layout("a", problems=["bbob/f1", "bbob/f2", "bbob/f10"])
    found = study(tmp_path, layout, lambda on, case: (400 * [0.5, 0.25, 2][case] ** on, 0))
    [statement] = sentences.conclusions(found)
    assert statement.headline == "a is mixed over all 3 problems."
    assert statement.problems.endswith("helps on 2 (bbob/f2 and bbob/f1), hurts on 1 (bbob/f10).")
    assert [(g["name"], g["problems"], g["effects"][0]["conclusion"]) for g in found.to_dict()["groups"]] == [
        ("separable", 2, "helps"),
        ("unimodal, high conditioning", 1, "hurts"),
    ]


@pytest.mark.parametrize(
    ("stalls", "headline", "reason"),
    [
        ((1, 0.01, 0.1), "The winner on p0, n = 2 is r1.", "It ends better than r0 and r2."),
        ((1, 0.1, 0.1), "r1 leads on p0, n = 2, but is not clearly the winner.", "It is about equal to r2."),
    ],
)
def test_a_winner_must_beat_every_rival(tmp_path, stalls, headline, reason):
    [winner] = sentences.winners(study(tmp_path, recipes_layout(3), lambda k, _: (100, stalls[k])))
    assert winner.headline == headline and winner.reason.endswith(reason)


def test_noise_is_warned_of(tmp_path):
    found = study(tmp_path, make_layout("a", case={"noisy": True}), lambda *_: (100, 0))
    assert "noisy on p0" in sentences.notices(found)[0] and "noisy" in found.to_dict()["effects"][0]["note"]


def test_the_fixed_budget_table_has_the_digits_that_differ_and_the_feasible_rate(tmp_path):
    def make_run(on, case, setup, seed):
        value = 1000 + 1e-4 * (3 - on[0])
        return run_of({1: 2e3, 9: value}, setup, seed) if on[0] < 2 else infeasible_run(setup, seed, 1.0, 2.0)

    layout = recipes_layout(3, runs=8, case={"optima": [None]})
    rows = result_tables.fixed_budget(Findings(write_study(tmp_path, layout, make_run))).rows
    assert rows[0] == ["p0, n = 2", "mean f", "1000.0003", "1000.0002 +", "none −"]
    assert [isinstance(cell, Best) for cell in rows[0][2:]] == [False, True, False]
    assert [row[2:] for row in rows[3:]] == [
        ["100%", "100%", "0%"],
        ["", "1/0/0", "0/0/1"],
        ["2.00", "1.00", "3.00"],
    ]


def test_a_notebook_shows_the_conclusions_as_text(tmp_path):
    study(tmp_path, recipes_layout(["de", "<b>"]), lambda k, _: (100 / (1 + k), 0))
    shown = Results(tmp_path)._repr_html_()
    assert "The winner on p0, n = 2 is &lt;b&gt;." in shown and "<b>" not in shown


@pytest.mark.parametrize("columns", [80, 56])
def test_a_narrow_terminal_splits_no_word(tmp_path, monkeypatch, capsys, columns):
    key = "a-rather-long-plugin-name.crossover_rate"
    layout = recipes_layout([f"{key}={rate}" for rate in (0.1, 0.3, 0.5)], factor=key, problems=3, runs=6)
    found = study(tmp_path, layout, lambda k, case: (100 * (1 + k + case), 0))
    study_output._say_findings(found)
    wide = capsys.readouterr().out
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    study_output._say_findings(found)
    narrow = capsys.readouterr().out
    assert max(map(len, narrow.splitlines())) <= columns < max(map(len, wide.splitlines()))
    assert set(narrow.split()) == set(wide.split())
