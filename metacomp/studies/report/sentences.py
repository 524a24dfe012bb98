"""What a study found, in sentences: the winner, the conclusions, and what to know before trusting them."""

import math
from typing import NamedTuple

from metacomp.studies.layout import Layout
from metacomp.studies.report import formatting
from metacomp.studies.report.formatting import count, listing, ratio, scope
from metacomp.studies.statistics.conclusions import DIRECTIONS
from metacomp.studies.statistics.finals import Row
from metacomp.studies.statistics.findings import Findings
from metacomp.studies.statistics.leaders import is_sweep

_INTERACTING = {"reinforce": "reinforce", "interfere": "interfere with"}
_MOST_FAILURES = 10


class Statement(NamedTuple):
    conclusion: str
    headline: str
    reason: str
    figures: str = ""
    problems: str = ""
    """How the single problems went."""


def winners(findings: Findings) -> list[Statement]:
    """The best of the recipes, of each setting's values, and of each choice among three plugins or more."""
    layout, found = findings.layout, []
    for row in [] if layout.tuning else findings.leaders:  # A tuning has a headline of its own.
        factor = next(f for f in layout.factors if f.name == row["factor"] and row["leader"] in f.levels)
        noun = "winner" if factor.name == "recipe" else "best value" if is_sweep(factor) else "best choice"
        if noun == "best choice" and len(factor.levels) == 2:
            continue
        rivals: dict[str, list[str]] = {}
        for effect in row["against"]:
            rivals.setdefault(_duel(effect), []).append(formatting.short_level(layout, effect["baseline"]))
        if clear := all("helps" in (e["conclusion"], e["final_verdict"]) for e in row["against"]):
            headline = f"The {noun} {scope(layout)} is {row['leader']}."
        else:
            headline = f"{row['leader']} leads {scope(layout)}, but is not clearly the {noun}."
        reason = " ".join(sentence.format(listing(names, most=8)) for sentence, names in rivals.items())
        found.append(Statement("helps" if clear else "undecided", headline, reason))
    return found


def _duel(effect: Row) -> str:
    ends_better = effect["final_verdict"] == "helps"
    if effect["conclusion"] == "mixed" and ends_better:
        return "It ends better than {} on average, but is not ahead on every problem."
    if effect["conclusion"] == "trade-off" and ends_better:
        return "It ends better than {}, but is slower."
    if effect["conclusion"] == "helps" and not ends_better:
        return "It is faster than {}."
    if effect["verdict"] == "hurts" and effect["final_verdict"] not in DIRECTIONS:
        return "It is slower than {}."
    return {
        "helps": "It ends better than {}.",
        "hurts": "It loses to {} when they are compared alone.",
        "trade-off": "It is faster than {}, but ends worse.",
        "mixed": "Against {} it depends on the problem.",
        "negligible": "It is about equal to {}.",
    }.get(effect["conclusion"], "It is not shown to beat {}.")


def conclusions(findings: Findings) -> list[Statement]:
    layout, found = findings.layout, []
    for number, effect in enumerate(findings.comparisons[0].effects):
        conclusion = effect["conclusion"]
        verb = (
            conclusion if conclusion in DIRECTIONS else f"is {'a ' * (conclusion == 'trade-off')}{conclusion}"
        )
        where = scope(layout, average=conclusion not in ("mixed", "shadowed"))
        found.append(
            Statement(
                conclusion,
                f"{formatting.effect_name(layout, effect)} {verb} {where}.",
                formatting.reason(layout, effect),
                formatting.figures(layout, effect),
                by_problem(findings, number),
            )
        )
    return found


def by_problem(findings: Findings, effect: int) -> str:
    cases = findings.layout.cases
    if len(cases) == 1:
        return ""
    names = [case.problem for case in cases]
    if len(set(names)) < len(names):
        names = [case.label for case in cases]
    rows = [found.effects[effect] for found in findings.comparisons[1]]
    strongest_first = sorted(zip(names, rows), key=lambda pair: -abs(math.log(pair[1]["speedup"] or 1)))
    parts = []
    for conclusion in formatting.CONCLUSIONS:
        where = [name for name, row in strongest_first if row["conclusion"] == conclusion]
        if len(where) == len(cases):
            parts.append(f"{conclusion} on each")
        elif len(where) > formatting.LISTED and conclusion not in (*DIRECTIONS, "trade-off"):
            parts.append(f"{conclusion} on {len(where)}")
        elif where:
            parts.append(f"{conclusion} on {len(where)} ({listing(where)})")
    return f"Problem by problem: {', '.join(parts)}."


def interactions(findings: Findings) -> list[str]:
    return [
        f"{' and '.join(row['factors'])} {_INTERACTING[row['verdict']]} each other "
        f"{formatting.speed_scope(findings.layout)}: "
        f"the speed-up from one is {ratio(row['speedup'])} as large when the other is there "
        f"({formatting.interval(row)})."
        for row in findings.comparisons[0].interactions
        if row["verdict"] in _INTERACTING
    ]


def noise_notice(layout: Layout) -> str:
    if not (noisy := [case.label for case in layout.cases if case.noisy]):
        return ""
    return (
        f"The objective is noisy on {listing(noisy)}. The best value of a run is then partly luck, "
        "so the results look too good and a verdict may reward luck. With `noisy = true` in the problem, "
        "each run is judged by a mean of fresh values."
    )


def notices(findings: Findings) -> list[str]:
    """What a reader must know before trusting the figures."""
    layout, failures = findings.layout, findings.failures()
    found = [noise_notice(layout)]
    if layout.runs < findings.planned_runs:
        found.append(
            f"The study is unfinished: this covers the first {layout.runs:,} of its "
            f"{findings.planned_runs:,} seeds. Start it again to continue."
        )
    if fruitless := [case.label for case in findings.fruitless()]:
        found.append(f"No run found a feasible point with a finite value on {listing(fruitless)}.")
    found += [f"{count(runs, 'run')} failed: {what}" for what, runs in failures.most_common(_MOST_FAILURES)]
    if len(failures) > _MOST_FAILURES:
        found.append(
            f"{count(failures.total(), 'run')} failed in all; the CSV export gives each one's error."
        )
    return list(filter(None, found))
