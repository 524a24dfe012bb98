"""The verdicts on a change: on speed, on the final result, and on the evaluations that it saves by stopping."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from metacomp.arrays import Vector
from metacomp.studies.layout import Layout
from metacomp.studies.statistics import finals
from metacomp.studies.statistics.evidence import WITH, WITHOUT, Evidence
from metacomp.studies.statistics.finals import Row, finite
from metacomp.studies.statistics.inference import Judgement, judge, superiority

_WORDS = {"positive": "helps", "negative": "hurts"}
_UNTIMED = "speed is not measured on a noisy problem"
_NOTHING = Judgement._make([*[math.nan] * 5, "undecided", None])
_LARGEST_LOG = 700.0


class _Test(NamedTuple):
    gains: list[Vector]
    margin: float
    least_spread: float = 0.0
    least_reach: float = 0.0


def _judge_all(layout: Layout, tests: Sequence[_Test], chosen_from: float = 1.0) -> list[Judgement]:
    return judge(
        [np.array(test.gains) for test in tests],
        layout.alpha,
        [test.margin for test in tests],
        least_spread=[test.least_spread for test in tests],
        least_reach=[test.least_reach for test in tests],
        chosen_from=chosen_from,
    )


def _timed(evidence: Sequence[Evidence]) -> list[Evidence]:
    return [e for e in evidence if not e.measured.case.estimated]


def _speed_test(layout: Layout, evidence: Sequence[Evidence]) -> _Test:
    if not (evidence := _timed(evidence)):
        return _Test([np.zeros(layout.runs)], 0.0)
    # Targets out of every run's reach shrink any difference, so they shrink the margin too.
    shares = [e.targets_in_reach() for e in evidence]
    margin = math.log1p(layout.margin) * float(np.mean(shares)) * all(shares)
    return _Test([e.speed_gain() for e in evidence], margin)


def _final_test(layout: Layout, evidence: Sequence[Evidence]) -> _Test:
    placements = np.mean([e.placement_gain() for e in evidence], axis=0)
    return _Test(
        [e.final_gain() for e in evidence],
        layout.margin * all(e.mostly_ordered() for e in evidence),
        float(placements.std(ddof=1)) if layout.runs > 1 else 0.0,
        # So many pairs of runs can all miss an outcome that is this common, and would show no spread.
        math.log(2 / layout.alpha) / (2 * layout.runs * len(evidence)),
    )


def judge_changes(layout: Layout, family: Sequence[Sequence[Evidence]], chosen_from: float) -> list[Row]:
    """Judge changes, each on some cases. All their tests are one family, so a conclusion may draw on any."""
    tests = [
        test
        for evidence in filter(None, family)
        for test in (
            _speed_test(layout, evidence),
            _final_test(layout, evidence),
            _Test([e.saving() for e in evidence], math.log1p(layout.margin)),
        )
    ]
    judgements = iter(_judge_all(layout, tests, chosen_from))
    rows = []
    for evidence in family:
        speed, final, saving = (next(judgements) if evidence else _NOTHING for _ in range(3))
        if not _comparable(evidence):
            final, saving = (j._replace(finding="undecided", seeds_needed=None) for j in (final, saving))
        rows.append(
            _speed(speed, evidence, _WORDS)
            | _final(final)
            | {
                "saving_verdict": _WORDS.get(saving.finding, saving.finding),
                "saving": ratio_of(saving.mean),
            }
            | _figures(evidence)
        )
    return rows


def judge_interactions(layout: Layout, family: Sequence[Sequence[Evidence]]) -> list[Row]:
    judgements = iter(_judge_all(layout, [_speed_test(layout, evidence) for evidence in family if evidence]))
    words = {"positive": "reinforce", "negative": "interfere"}
    return [_speed(next(judgements) if evidence else _NOTHING, evidence, words) for evidence in family]


def _comparable(evidence: Sequence[Evidence]) -> bool:
    samples = [sample for e in evidence for sample in e.samples]
    has_result = any(((s.shortfall < np.inf) | (s.violation > 0)).any() for s in samples)
    return has_result and not any(sample.failed.all() for sample in samples)


def ratio_of(value: float) -> float | None:
    """From its logarithm. None where that is not finite, or is too large."""
    return math.exp(value) if abs(value) < _LARGEST_LOG else None


def _speed(judgement: Judgement, evidence: Sequence[Evidence], words: Mapping[str, str]) -> Row:
    untimed, evidence = len(evidence) - len(_timed(evidence)), _timed(evidence)
    judgement = judgement if evidence else _NOTHING
    row = {
        "verdict": words.get(judgement.finding, judgement.finding),
        "speedup": ratio_of(judgement.mean),
        "low": ratio_of(judgement.low),
        "high": ratio_of(judgement.high),
        "p": finite(judgement.p),
        "p_holm": finite(judgement.p_holm),
        "runs_needed": judgement.seeds_needed,
    }
    withheld = row | {"verdict": "undecided", "runs_needed": None}
    samples = [sample for e in evidence for sample in e.samples]
    if not samples:
        return withheld | {"note": _UNTIMED if untimed else "no valid variants differ by this alone"}
    if any(sample.failed.all() for sample in samples):
        return withheld | {"note": "every run of one of its variants failed"}
    if not any(sample.depth.any() for sample in samples):
        return withheld | {"note": "no run reached any target"}
    notes = [f"{_UNTIMED}, so the speed-up leaves out {untimed} of the problems"] if untimed else []
    if failed := sum(int(sample.failed.sum()) for sample in samples):
        notes.append(f"{failed:,} of its runs failed and count as reaching no target")
    if blind := sum(not e.targets_in_reach() for e in evidence):
        where = f" on {blind} of the problems" if len(evidence) > 1 else ""
        notes.append(f"most runs reached no target{where}, so the speed-up understates any difference")
    return row | {"note": "; ".join(notes)}


def _final(judgement: Judgement) -> Row:
    def chance(gain: float) -> float | None:
        return finite(np.clip(0.5 + gain, 0, 1).round(12))

    return {
        "final_verdict": _WORDS.get(judgement.finding, judgement.finding),
        "final_effect_size": chance(judgement.mean),
        "final_low": chance(judgement.low),
        "final_high": chance(judgement.high),
        "final_p": finite(judgement.p),
        "final_p_holm": finite(judgement.p_holm),
        "final_runs_needed": judgement.seeds_needed,
    }


def _figures(evidence: Sequence[Evidence]) -> Row:
    def mean(values: Sequence[float]) -> float | None:
        return float(np.mean(values)) if values else None

    targeted = [e for e in evidence if e.measured.case.has_target]
    row = {"effect_size": mean([superiority(e.of(WITH, "cost"), e.of(WITHOUT, "cost")) for e in evidence])}
    for member, side in ((WITHOUT, "without"), (WITH, "with")):
        row[f"area_{side}"] = mean([e.of(member, "area").mean() for e in evidence])
        row[f"success_{side}"] = mean([e.of(member, "solved").mean() for e in targeted])
        row[f"feasible_{side}"] = mean([e.of(member, "feasible").mean() for e in evidence])
        row[f"nfev_{side}"] = mean([e.of(member, "nfev").mean() for e in evidence])
        row[f"final_{side}"] = _median_result(evidence[0], member) if len(evidence) == 1 else None
    return row


def _median_result(evidence: Evidence, member: int) -> float | None:
    case = evidence.measured.case
    if case.optimum_known:
        return finals.median(np.array([finals.errors(case, group[member]) for group in evidence.groups]))
    return finals.median(evidence.of(member, "fun"), maximize=case.maximize)
