"""Tables of text, which the terminal, the report and LaTeX each lay out, and those that hold a study's effects."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import attrs

from metacomp.studies.layout import Layout
from metacomp.studies.report import formatting
from metacomp.studies.report.formatting import MISSING, number, percent, ratio
from metacomp.studies.statistics.finals import Row
from metacomp.studies.statistics.findings import Findings

_HOLM = "Holm p: the p-value, adjusted for the number of tests."


class Best(str):
    """A cell to be set in bold."""


@attrs.frozen(kw_only=True)
class TextTable:
    """A table of plain text, never read as markup. A row with an empty first cell belongs to the one above."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    keys: int = 1
    """How many columns, from the left, say what a row is about."""
    flush_left: bool = False

    @property
    def blocks(self) -> list[list[Sequence[str]]]:
        """The rows that belong together."""
        blocks: list[list[Sequence[str]]] = []
        for row in self.rows:
            if row[0] or not blocks:
                blocks.append([])
            blocks[-1].append(row)
        return blocks

    @property
    def right(self) -> list[bool]:
        """Which columns hold figures, and so are aligned to the right."""
        figure = re.compile(rf"[<-]?\d|{MISSING}$|$")
        return [
            place >= self.keys and not self.flush_left and all(map(figure.match, column))
            for place, column in enumerate(zip(*self.rows))
        ]


def from_columns(
    title: str, rows: list[dict[str, str]], notes: Mapping[str, str] | None = None, keys: int = 1
) -> TextTable:
    """Build a table from rows by column name, without the columns that have nothing to show and their notes."""
    header = [name for name in (rows[0] if rows else ()) if any(row[name] != MISSING for row in rows)]
    return TextTable(
        title=title,
        header=header,
        rows=[[row[name] for name in header] for row in rows],
        note=" ".join(note for name, note in (notes or {}).items() if name in header),
        keys=keys,
    )


def _change(row: Row, key: str, show: Callable[[float | None], str]) -> str:
    before, after = show(row[f"{key}_without"]), show(row[f"{key}_with"])
    return MISSING if before == after == MISSING else f"{before} → {after}"


def _judged(layout: Layout, row: Row, name: str = "Speed-up") -> dict[str, str]:
    return {
        "Verdict": row["verdict"],
        name: ratio(row["speedup"]),
        f"{formatting.confidence(layout)} interval": formatting.interval(row),
        "Holm p": formatting.p_value(row["p_holm"]),
    }


def _speed(findings: Findings, row: Row, case: int | None, brief: bool) -> dict[str, str]:
    cells = _judged(findings.layout, row)
    if not brief:
        cells["Area"] = _change(row, "area", lambda area: number(area, ".3f"))
        cells["A"] = number(row["effect_size"], ".2f")
        cells["Shapley"] = percent(row["shapley_share"])
    return cells


def _final(findings: Findings, row: Row, case: int | None, brief: bool) -> dict[str, str]:
    layout = findings.layout
    cells = {
        "Verdict": row["final_verdict"],
        "Ends better": percent(row["final_effect_size"]),
        f"{formatting.confidence(layout)} interval": formatting.final_interval(row),
        "Holm p": formatting.p_value(row["final_p_holm"]),
    }
    if not brief:
        of_errors = case is not None and layout.cases[case].optimum_known
        medians = " → ".join(formatting.medians(row, of_errors)) if case is not None else ""
        cells["Median error"] = medians if medians and of_errors else MISSING
        cells["Median f"] = medians if medians and not of_errors else MISSING
        cells["Success"] = _change(row, "success", percent)
        cells["Feasible"] = _change(row, "feasible", percent) if findings.is_constrained else MISSING
    return cells


def effects(findings: Findings, *, brief: bool = False) -> list[TextTable]:
    """The verdicts on speed, and those on the final result."""
    layout, overall = findings.layout, findings.comparisons[0].effects
    notes = {
        "Speed-up": "Speed-up: how many times fewer evaluations it takes to reach the targets. "
        f"It is negligible if its interval is within {formatting.margin(layout)} of no change.",
        "Ends better": "Ends better: how often a run with the factor ends better than one without. A tie counts as "
        f"half. It is negligible if its interval is within {100 * layout.margin:g} points of 50%.",
        "Holm p": _HOLM,
        "Area": "Area: the area under the curve of targets reached, without and with the factor. "
        "The targets come from these runs alone.",
        "A": "A: the chance that a run with the factor is faster than one without.",
        "Shapley": "Shapley: the factor's share in the speed-up of all factors together, averaged over every "
        "order of switching them on.",
    }
    names, against = formatting.factor_names(layout, overall)
    case = 0 if len(layout.cases) == 1 else None
    return [
        from_columns(
            f"{title}{against}",
            [{"Factor": name} | cells(findings, row, case, brief) for name, row in zip(names, overall)],
            notes,
        )
        for title, cells in (
            (f"Speed {formatting.speed_scope(layout)}", _speed),
            (f"Final result {formatting.scope(layout)}", _final),
        )
    ]


def effects_by_problem(findings: Findings) -> list[TextTable]:
    layout, (overall, each) = findings.layout, findings.comparisons
    names, against = formatting.factor_names(layout, overall.effects)
    return [
        from_columns(
            f"{title} on each problem{against}",
            [
                {"Problem": layout.cases[case].label, "Factor": name} | cells(findings, row, case, False)
                for case, found in enumerate(each if len(each) > 1 else [])
                for name, row in zip(names, found.effects)
            ],
            keys=2,
        )
        for title, cells in (("Speed", _speed), ("Final result", _final))
    ]


def conclusion_grid(findings: Findings) -> TextTable:
    overall, each = findings.comparisons
    rows = [
        [case.label, *(row["conclusion"] for row in found.effects)]
        for case, found in zip(findings.layout.cases, each)
    ]
    return TextTable(
        title="Conclusions on each problem",
        header=["Problem", *(row["factor"] for row in overall.effects)],
        rows=rows if len(rows) > 1 and overall.effects else [],
    )


def conclusion_counts(findings: Findings) -> TextTable:
    overall, each = findings.comparisons
    rows = []
    for place, effect in enumerate(overall.effects if len(each) > 1 else []):
        counts = Counter(found.effects[place]["conclusion"] for found in each)
        cells = {name: number(counts[name] or None, "d") for name in formatting.CONCLUSIONS}
        rows.append({"Factor": effect["factor"]} | cells)
    return from_columns("How many problems have each conclusion", rows)


def _interaction(layout: Layout, row: Row) -> dict[str, str]:
    return {"Factors": " and ".join(row["factors"]), **_judged(layout, row, "Ratio")}


def interactions(findings: Findings) -> TextTable:
    note = "Ratio: the speed-up from one factor with the other present, divided by its speed-up without it."
    return from_columns(
        f"Interactions {formatting.speed_scope(findings.layout)}",
        [_interaction(findings.layout, row) for row in findings.comparisons[0].interactions],
        {"Ratio": note, "Holm p": _HOLM},
    )


def interactions_by_problem(findings: Findings) -> TextTable:
    layout = findings.layout
    rows = [
        {"Problem": case.label} | _interaction(layout, row)
        for case, found in zip(layout.cases, findings.comparisons[1])
        for row in found.interactions
    ]
    return from_columns("Interactions on each problem", rows if len(layout.cases) > 1 else [], keys=2)
