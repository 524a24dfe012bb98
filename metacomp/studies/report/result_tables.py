"""The tables of what each variant achieved."""

from collections.abc import Iterator, Sequence

from metacomp.studies.report import formatting
from metacomp.studies.report.formatting import MISSING, number, percent
from metacomp.studies.report.tables import Best, TextTable, from_columns
from metacomp.studies.statistics.finals import Row
from metacomp.studies.statistics.findings import Findings

_ENDS_BETTER = (
    "Ends better: how often its run ends better than a run of another variant. A tie counts as half."
)
_AREA = "Area: the speed, as the area under the curve of targets reached, from 0 to 1."


def fixed_budget(findings: Findings) -> TextTable:
    found = findings.fixed_budget
    totals, cells = found["totals"], iter(found["rows"])
    variants = sorted(findings.standings)
    rows: list[list[str]] = []
    for measured in findings.cases:
        ran = {variant: next(cells) for variant in measured.samples}
        lines = _final_lines(findings, [ran.get(v) for v in variants], measured.case.optimum_known)
        rows += [[measured.case.label * (not place), *line] for place, line in enumerate(lines)]
    kinds = {case.optimum_known for case in findings.layout.cases}
    note = "Each error is measured from the optimum of its own instance. " * (True in kinds)
    note += "Where the optimum is unknown, the figures are values of f. " * (False in kinds)
    note += "sd is the sample's standard deviation."
    if any(row["runs_with_result"] < findings.layout.runs for row in found["rows"]):
        note += " Means and deviations are of the runs that have a feasible, finite result."
        note += " A median counts the other runs as the worst."
    if len(totals) > 1:
        tallies = [f"{t['wins']}/{t['ties']}/{t['losses']}" if t["wins"] is not None else "" for t in totals]
        rows.append(["Wins/ties/losses", "", *tallies])
        rows.append(["Mean rank", "", *(number(total["mean_rank"], ".2f") for total in totals)])
        note += (
            " The best is in bold. It has the most results, and then the best mean; errors under the tolerance "
            f"count as equal. + is better than {found['baseline']}, "
            "− is worse and = is not shown to differ. The test is "
            f"Wilcoxon's rank-sum test at {findings.layout.alpha:g}, which is not adjusted for the number of tests. "
            "The ranks follow the means, so a few bad runs can change them a lot."
        )
    return TextTable(
        title="Results at the end of the budget",
        header=["Problem", "", *(total["variant"] for total in totals)],
        rows=rows,
        note=note,
        keys=2,
        flush_left=True,
    )


def _final_lines(findings: Findings, cells: Sequence[Row | None], of_errors: bool) -> Iterator[list[str]]:
    kind, ran = "error" if of_errors else "fun", [cell for cell in cells if cell]
    for figure in ("mean", "sd", "median"):
        key = f"{figure}_{kind}"
        spec = ".2e" if figure == "sd" else formatting.telling_apart([cell[key] for cell in ran], of_errors)
        line = [figure if of_errors else f"{figure} f"]
        for cell in cells:
            text = formatting.result(cell[key], spec) if cell else "invalid" * (figure == "mean")
            if cell and figure == "mean":
                text = "none" if text == MISSING else text
                text += f" {cell['mark'].replace('-', '−')}" if cell["mark"] else ""
                text = Best(text) if cell["best"] and len(ran) > 1 else text
            line.append(text)
        yield line
    runs = findings.layout.runs
    if findings.is_constrained:
        yield ["feasible", *(percent(cell["feasible_rate"]) if cell else "" for cell in cells)]
    expected = [round(runs * cell["feasible_rate"]) if findings.is_constrained else runs for cell in ran]
    if [cell["runs_with_result"] for cell in ran] != expected:
        yield ["results", *(f"{cell['runs_with_result']} of {runs}" if cell else "" for cell in cells)]


def _medians(rows: Sequence[Row], of_errors: bool) -> list[dict[str, str]]:
    values = [row["median_error" if of_errors else "median_fun"] for row in rows]
    texts = [formatting.result(value, formatting.telling_apart(values, of_errors)) for value in values]
    return [
        {"Median error": text if of_errors else MISSING, "Median f": MISSING if of_errors else text}
        for text in texts
    ]


def summary(findings: Findings) -> TextTable:
    rows = [
        {
            "Problem": case.label,
            "Variant": row["variant"],
            "Success": percent(row["success_rate"]),
            "Feasible": percent(row["feasible_rate"] if findings.is_constrained else None),
            "Evaluations": number(row["mean_nfev"], ",.0f"),
            "ERT": number(row["ert"], ",.0f"),
            "Area": number(row["area"], ".3f"),
            **median,
            "Points": number(row["points"], "d"),
            "Failed": number(row["failed"] or None, "d"),
        }
        for case, own in zip(findings.layout.cases, findings.summaries)
        for row, median in zip(own.values(), _medians(list(own.values()), case.optimum_known))
    ]
    notes = {
        "Evaluations": "Evaluations: the mean of the successful runs.",
        "ERT": "ERT: the expected running time, "
        "which is the evaluations of all runs divided by the number of successes.",
        "Area": _AREA,
    }
    return from_columns("Each variant on each problem", rows, notes, keys=2)


def standings(findings: Findings, *, brief: bool = False) -> TextTable:
    """Each variant's means over the problems, the best first or, along a path, step by step."""
    layout, table = findings.layout, []
    ranks = findings.ranking["mean_rank"] if findings.ranking else {}
    first = findings.summaries[0]
    medians = dict(zip(first, _medians(list(first.values()), layout.cases[0].optimum_known)))
    for variant in sorted(findings.standings) if layout.design == "path" else findings.standings:
        row = findings.standings[variant]
        own = [by_variant[variant] for by_variant in findings.summaries if variant in by_variant]
        scores = [cell["points"] for cell in own if cell["points"] is not None]
        cells = {
            "Variant": row["variant"] + f" (valid on {len(own)})" * (len(own) < len(layout.cases)),
            "Ends better": percent(row["ends_better"]),
            **(medians[variant] if len(layout.cases) == 1 else {}),
            "Success": percent(row["success_rate"]),
            "Feasible": percent(row["feasible_rate"] if findings.is_constrained else None),
            "Area": number(row["area"], ".3f"),
        }
        if not brief:
            cells["Targets reached"] = percent(sum(cell["targets_reached"] for cell in own) / len(own))
            cells["Speed rank"] = number(ranks.get(row["variant"]), ".2f")
            cells["Points"] = number(sum(scores) if scores else None, "d")
        table.append(cells)
    notes = {
        "Ends better": _ENDS_BETTER,
        "Area": _AREA,
        "Points": "Points: a variant gets one on each problem, and one more for each other variant "
        "that never succeeds or whose successful runs take more evaluations on average. "
        "A variant that never succeeds gets only one.",
    }
    return from_columns(f"Variants {formatting.scope(layout)}", table, notes)


def by_part(findings: Findings) -> list[TextTable]:
    """The variants and the conclusions in each dimension, and in each of BBOB's groups."""
    names = [row["variant"] for row in findings.standings.values()]
    factors = [effect["factor"] for effect in findings.comparisons[0].effects]
    figures = {"ends better": "ends_better", "success": "success_rate", "area": "area"}
    found = []
    for way in dict.fromkeys(part["by"] for part in findings.breakdown):
        results, conclusions = [], []
        for part in (part for part in findings.breakdown if part["by"] == way):
            title = f"{part['name']} ({formatting.count(part['problems'], 'problem')})"
            conclusions.append([title, *(effect["conclusion"] for effect in part["effects"])])
            rows = {row["variant"]: row for row in part["variants"]}
            for figure, key in figures.items():
                values = [rows[name][key] if name in rows else None for name in names]
                if known := [value for value in values if value is not None]:
                    texts = [number(value, ".3f") if key == "area" else percent(value) for value in values]
                    cells = [Best(t) if v == max(known) > min(known) else t for t, v in zip(texts, values)]
                    results.append([title, figure, *cells])
                    title = ""
        heading = way[0].upper() + way[1:]
        note = f"The best is in bold. {_ENDS_BETTER} {_AREA}"
        found.append(
            TextTable(
                title=f"Results by {way}", header=[heading, "", *names], rows=results, note=note, keys=2
            )
        )
        if factors:
            found.append(
                TextTable(title=f"Conclusions by {way}", header=[heading, *factors], rows=conclusions)
            )
    return found


def pairwise(findings: Findings) -> list[TextTable]:
    found = []
    for ranking, what, test in (
        (findings.final_ranking, "final results", "The sign test"),
        (findings.ranking, "speed", "Wilcoxon's signed-rank test"),
    ):
        if not ranking:
            continue
        rows = [
            {
                "Better ranked": pair["variants"][0],
                "Worse ranked": pair["variants"][1],
                "Holm p": formatting.p_value(pair["p_holm"]),
                "Differ": "yes" if pair["differ"] else "not shown",
            }
            for pair in ranking["pairs"]
        ]
        note = f"{test} for each pair, with each problem as one observation."
        if (p := ranking["friedman_p"]) is not None:
            note = f"Friedman's test of any difference: p {'< 0.001' if p < 0.001 else f'= {p:.3f}'}. {note}"
        found.append(
            from_columns(f"Pairwise tests of {what} across problems", rows, {"Differ": note}, keys=2)
        )
    return found


def conditions(findings: Findings) -> TextTable:
    rows = [
        {
            "Problem": measured.case.label,
            "Budget": f"{measured.case.budget:,}",
            "Success at error": number(
                (measured.case.optimum_known and measured.case.tolerance) or None, "g"
            ),
            "Success at value": number(measured.case.target, "g"),
            "Instances": ", ".join(map(str, measured.case.instances))
            if any(measured.case.instances)
            else MISSING,
            "Targets": str(len(measured.targets)),
            "From": f"{measured.targets[0]:.2g}",
            "To": f"{measured.targets[-1]:.2g}",
            "Errors count from": "f*" if measured.case.optimum_known else "the best value found",
        }
        for measured in findings.cases
    ]
    return from_columns("Budgets and targets", rows)
