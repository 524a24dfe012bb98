"""Everything that is worked out from a study's stored runs."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import attrs
import numpy as np

from metacomp.errors import InputError
from metacomp.studies.layout import Case, Cell, Invalid, Layout
from metacomp.studies.statistics import finals, ranking
from metacomp.studies.statistics.breakdown import breakdown, standings
from metacomp.studies.statistics.confirmation import confirm
from metacomp.studies.statistics.effects import Comparisons, analyse
from metacomp.studies.statistics.finals import Row
from metacomp.studies.statistics.fixed_budget import final_figures, fixed_budget
from metacomp.studies.statistics.leaders import leaders
from metacomp.studies.statistics.measures import Measured, Sample, measure
from metacomp.studies.store import Store
from metacomp.studies.stored_run import Run


class Findings:
    """The measurements and statistics of the latest study in a folder, each worked out when first needed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with Store(folder) as store:
            planned = store.layout()
            runs = store.finished_seeds(planned)
        if not runs:
            raise InputError(
                f"the study in {folder} has not finished its first seed; start it again to continue"
            )
        self.planned_runs = planned.runs
        self.layout: Layout = attrs.evolve(planned, runs=runs)

    @cached_property
    def cases(self) -> list[Measured]:
        return [measure(self.layout, case, self._load) for case in range(len(self.layout.cases))]

    def _load(self, cell: Cell) -> list[Run]:
        with Store(self.folder) as store:
            return store.runs(cell, self.layout)

    @cached_property
    def comparisons(self) -> tuple[Comparisons, list[Comparisons]]:
        return analyse(self.layout, self.cases)

    @cached_property
    def tuning(self) -> Row | None:
        return self.layout.tuning and confirm(self.layout, self.cases, self.comparisons[0].effects[0])

    @cached_property
    def ranking(self) -> Row | None:
        return ranking.by_speed(self.layout, self.cases)

    @cached_property
    def final_ranking(self) -> Row | None:
        return ranking.by_result(self.layout, self.cases)

    @cached_property
    def fixed_budget(self) -> Row:
        return fixed_budget(self.layout, self.cases)

    @cached_property
    def leaders(self) -> list[Row]:
        return leaders(self.layout, self.cases)

    @cached_property
    def summaries(self) -> list[dict[int, Row]]:
        """For each case, a row for each variant that ran on it."""
        summaries = []
        for measured in self.cases:
            rows = {v: self._summarise(measured.case, sample) for v, sample in measured.samples.items()}
            for row, score in zip(rows.values(), ranking.points([row["mean_nfev"] for row in rows.values()])):
                row["points"] = score if measured.case.has_target else None
            summaries.append(rows)
        return summaries

    @cached_property
    def best_areas(self) -> list[float]:
        return [max((row["area"] for row in rows.values()), default=0.0) for rows in self.summaries]

    @cached_property
    def standings(self) -> dict[int, Row]:
        """The variants that ran, the best first."""
        return standings(self.layout, self.cases)

    @cached_property
    def breakdown(self) -> list[Row]:
        return breakdown(self.layout, self.cases)

    @cached_property
    def is_constrained(self) -> bool:
        """A store of format 1 does not say, but its runs may show it."""
        return any(
            m.case.constrained or any(s.infeasible.any() for s in m.samples.values()) for m in self.cases
        )

    def fruitless(self) -> list[Case]:
        """The cases on which no run found a feasible point with a finite value."""
        return [
            m.case for m in self.cases if m.samples and all(np.isnan(s.fun).all() for s in m.samples.values())
        ]

    def failures(self) -> Counter[str]:
        """How many runs failed, by variant, problem and message."""
        return Counter(
            {
                f"{self.layout.variants[variant].name} on {measured.case.label}: {message}": count
                for measured in self.cases
                for variant, sample in measured.samples.items()
                for message, count in sample.failures.items()
            }
        )

    def cells(self) -> Iterator[tuple[Cell, list[Run]]]:
        return ((cell, self._load(cell)) for cell in self.layout.cells)

    def to_dict(self) -> Row:
        layout = self.layout
        return {
            **{key: getattr(layout, key) for key in ("design", "seed", "runs", "alpha", "margin")},
            **self.comparisons[0]._asdict(),
            "problems": self.problem_rows(),
            "summary": self.summary_rows(),
            "ranking": self.ranking,
            "final_ranking": self.final_ranking,
            "fixed_budget": self.fixed_budget,
            "leaders": self.leaders,
            "groups": self.breakdown,
            "noisy": [{"problem": case.problem, "dim": case.dim} for case in layout.cases if case.noisy],
            "invalid": [self._identify(entry) | {"reason": entry.reason} for entry in layout.invalid],
            **self.tuning_summary(),
        }

    def tuning_summary(self) -> Row:
        """The public part of a tuning or a retuning."""
        if self.tuning:
            keys = ("recipe", "runs_used", "confirmation", "against_auto", "improved", "changes")
            return {key: self.tuning[key] for key in keys}
        return (
            {key: self.layout.retuning[key] for key in ("untuned_effects", "changes")}
            if self.layout.retuning
            else {}
        )

    def problem_rows(self) -> list[Row]:
        return [
            {"problem": case.problem, "dim": case.dim, **found._asdict()}
            for case, found in zip(self.layout.cases, self.comparisons[1])
        ]

    def summary_rows(self) -> list[Row]:
        return [row for rows in self.summaries for row in rows.values()]

    def run_rows(self) -> Iterator[Row]:
        for cell, runs in self.cells():
            case, sample = self.layout.cases[cell.case], self.cases[cell.case].samples[cell.variant]
            identity = self._identify(cell)
            levels = {
                f"factor_{factor.name}": bool(level) if factor.switch else factor.levels[level]
                for factor, level in zip(self.layout.factors, self.layout.variants[cell.variant].levels)
            }
            errors = finals.errors(case, sample)
            for number, run in enumerate(runs):
                yield identity | {
                    "instance": case.instances[number % len(case.instances)],
                    "seed": run.seed,
                    "fun": run.fun if run.fun is not None and sample.violation[number] == 0 else math.nan,
                    "error": float(errors[number]),
                    "nfev": run.nfev,
                    "nit": run.nit,
                    "success": bool(run.success),
                    "area": float(sample.area[number]),
                    "failed": bool(run.failed),
                    "message": run.message,
                    "violation": float(sample.violation[number]),
                    **levels,
                }

    def _identify(self, cell: Cell | Invalid) -> Row:
        case = self.layout.cases[cell.case]
        return {"variant": self.layout.variants[cell.variant].name, "problem": case.problem, "dim": case.dim}

    def _summarise(self, case: Case, sample: Sample) -> Row:
        solved = sample.nfev[sample.solved]
        spent = np.where(sample.failed, case.budget, sample.nfev).sum()
        return self._identify(sample.cell) | {
            "runs": len(sample.nfev),
            "failed": int(sample.failed.sum()),
            "success_rate": float(sample.solved.mean()) if case.has_target else None,
            "mean_nfev": float(solved.mean()) if len(solved) else None,
            "std_nfev": float(solved.std(ddof=1)) if len(solved) > 1 else None,
            "min_nfev": int(solved.min()) if len(solved) else None,
            "max_nfev": int(solved.max()) if len(solved) else None,
            "ert": float(spent / len(solved)) if len(solved) else None,
            "area": float(sample.area.mean()),
            "targets_reached": float(sample.reached[-1]),
            **final_figures(case, sample),
        }
