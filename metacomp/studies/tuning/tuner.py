"""The two studies that tune: one designs a recipe and confirms it, and one tunes each variant before comparing."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metacomp.errors import InputError
from metacomp.recipes import Recipe, load_recipe
from metacomp.studies.design import reading
from metacomp.studies.design.factors import refuse_shared
from metacomp.studies.design.planning import Planner
from metacomp.studies.design.recipes import check_settings, settings_of
from metacomp.studies.execution.dispatch import Backlog
from metacomp.studies.execution.pools import Pools
from metacomp.studies.execution.reuse import Reuse
from metacomp.studies.layout import Layout
from metacomp.studies.results import Results
from metacomp.studies.running import StudyRunner
from metacomp.studies.statistics.effects import analyse
from metacomp.studies.statistics.findings import Findings
from metacomp.studies.statistics.inference import judge
from metacomp.studies.statistics.measures import measure
from metacomp.studies.statistics.verdicts import ratio_of
from metacomp.studies.store import Store
from metacomp.studies.tuning import problems, recipe_file
from metacomp.studies.tuning.race import Race, fewest_blocks
from metacomp.studies.tuning.space import Candidate, Space, names
from metacomp.studies.tuning.trials import RunMaker, Trials, Workshop
from metacomp.support.writing import replacing

_SEARCH_SEEDS = 10**8
"""How far the seeds of a search lie beyond the study's own: more than any study has runs."""
_BLOCKS_FOR_GAINS = 8
_MOST_GAINS = 12


class _Searching(StudyRunner):
    """What both kinds share. The search has instances and seeds of its own."""

    searched: Planner
    total_runs: int
    goal: str

    def _read_aims(self, keys: Mapping[str, Any], default: int, spaces: int) -> None:
        is_noisy = any(case.estimated for case in self.searched.cases)
        self.goal = keys.get("goal", "final" if is_noisy else "speed")
        if is_noisy and self.goal == "speed":
            raise InputError('goal is "speed", which is not measured on a noisy problem; give "final"')
        count = len(self.searched.cases)
        self.total_runs = keys.get("total_runs") or max(default, math.ceil(default / 6) * count)
        if self.total_runs < (least := fewest_blocks(spaces) * count):
            raise InputError(
                f"total_runs is {self.total_runs:,}; a search on these problems needs at least {least:,} runs, "
                f"and does well with {250 * count:,}"
            )

    @contextlib.contextmanager
    def _making(
        self, workshop: Workshop, store: Store, reuse: Reuse, pools: Pools, runs: int
    ) -> Iterator[RunMaker]:
        setups = {
            f"{space.number} {number}": workshop.setup(space.start, number, case.instances[0])
            for space in workshop.spaces
            for number, case in enumerate(self.searched.cases)
        }
        serve = functools.partial(workshop.serve, setups, pools.runner(setups))
        with pools.open(serve, runs) as pool, self.listener.progress(runs) as show:
            yield RunMaker(workshop, store, reuse, pool, lambda done: show(min(done, runs)))

    def _race(self, spaces: Sequence[Space], maker: RunMaker, layout: Layout) -> Race:
        cases = self.searched.cases
        trials = Trials(maker, cases, layout.seed + _SEARCH_SEEDS, self.goal, layout.targets)
        return Race(spaces, trials, self.total_runs // len(cases), layout.seed)

    def _record(self, maker: RunMaker, warnings: list[str]) -> dict[str, Any]:
        failures = [
            f"{count:,} runs of the search failed, and counted as the worst: {message}"
            for message, count in maker.failures.most_common(3)
        ]
        instances = [[list(case.instances) for case in it.cases] for it in (self.searched, self.planner)]
        return {
            "goal": self.goal,
            "total_runs": self.total_runs,
            "other_instances": sum(map(list.__ne__, *instances)),
            "warnings": warnings + failures,
        }


class Tuner(_Searching):
    """Searches the recipes' spaces, and then compares the best with the first recipe and with `auto`."""

    def run(self, jobs: int | None, scheduler: str | None) -> Results:
        from metacomp.studies.report.tuning import recipe_text

        results = super().run(jobs, scheduler)
        findings = Findings(self.out)
        with replacing(self.out / "tuned.toml") as scratch:
            scratch.write_text(recipe_text(findings.layout, findings.tuning or {}), "utf-8")
        return results

    def _read(self, keys: Mapping[str, Any], folder: Path) -> Planner:
        if other := keys.keys() & {"to", "design"}:
            raise InputError(f"{min(other)} does not apply to tuning; leave it out")
        vary = reading.dotted(keys.get("vary"), "vary")
        whole = problems.with_spare_instances({**keys, "vary": None, "design": "add-one"}, folder)
        for solver in whole.factors.solvers.values():
            raise InputError(
                f"{solver.name} is a solver, and only recipes can be tuned; compare with it afterwards"
            )
        self.searched = whole.narrowed(whole.keys, problems.given)
        self.spaces = [
            Space.with_choices(number, whole.factors, whole.settings, vary, problems.facts(self.searched))
            for number in range(len(whole.factors.algorithms))
        ]
        self.workshop = problems.workshop(self.spaces, whole)
        self._check(whole, vary)
        self._read_aims(keys, 1500, len(self.spaces))
        self._confirming = whole.narrowed(keys, lambda instances: problems.spare(instances)[: keys["runs"]])
        self._start, self._auto = self.workshop.recipe(self.spaces[0].start), load_recipe("auto")
        return self._comparing(self._start)

    def _check(self, planner: Planner, vary: Mapping[str, Any]) -> None:
        refuse_shared(vary)
        known = [key for recipe in planner.factors.recipes for key, _, _ in settings_of(recipe.definition)]
        fixed = set(planner.settings).union(*(it.settings for it in planner.factors.algorithms))
        for key in vary:
            if key in fixed:
                raise InputError(f"{key} is both set and varied; keep one")
            if not any(names(key, setting) for setting in known):
                check_settings(planner.factors.recipes, {key: 1})  # raises, with the nearest name
                raise InputError(f"{key} cannot be tuned; vary a setting of a plugin or of the population")
        for space in self.spaces:
            if fault := self.workshop.fault(space.start):
                raise InputError(fault)
        if len(self.spaces) == 1 and not self.spaces[0].parameters:
            raise InputError(
                f"{self.spaces[0].name} has nothing to tune; give choices with --toggle, --swap or --vary, "
                "or a range to a setting, as in setting(0.5, tune=(0, 1))"
            )

    def _comparing(self, tuned: Recipe) -> Planner:
        name, dims = self.spaces[0].name, self.spaces[0].dims
        is_auto = name == "auto" and all(self._start.resolve(n) == self._auto.resolve(n) for n in dims)
        name = "start" if name.lower() in ("tuned", "auto") and not is_auto else name
        return self._confirming.comparing(
            {name: self._start, "tuned": tuned} | ({} if is_auto else {"auto": self._auto})
        )

    def _plan(self, reuse: Reuse, store: Store | None) -> Layout:
        """Until the search has ended, the start stands in for the tuned recipe."""
        layout = self._seeded(self.planner.layout(self.planner.combinations, reuse), store)
        title = (
            self.planner.keys.get("title") or f"Tuning of {', '.join(space.name for space in self.spaces)}"
        )
        self.listener.note(f"{title}, with the seed {layout.seed}")
        for space in self.spaces:
            self.listener.note(
                f"  {space.name}: {', '.join(it.key for it in space.parameters) or 'as it is'}"
            )
        count = len(layout.cases)
        self.listener.note(
            f"The search takes up to {self.total_runs:,} runs, "
            f"and the confirmation takes {len(layout.cells) * layout.runs:,}. "
            f"Each change needs {min(layout.runs, _BLOCKS_FOR_GAINS) * count:,} more to measure its gain."
        )
        return attrs.evolve(layout, title=title)

    def _conduct(self, layout: Layout, store: Store, reuse: Reuse, pools: Pools) -> Layout:
        stored = store.count()
        with self._making(self.workshop, store, reuse, pools, self.total_runs) as maker:
            race = self._race(self.spaces, maker, layout)
            best = race.search()
            used, made = maker.asked, store.count() - stored
            gains = self._gains(best, maker, layout)
        if stored:
            self.listener.note(f"Of the search's {used:,} runs, {used - made:,} were stored already")
        space, tuned = self.spaces[best.space], self.workshop.recipe(best)
        lost = [
            f"{name} is defined in a script or a notebook, so tuned.toml can only name it; "
            f'move it to a file, and put use = "FILE.py:CLASS" under [{name}]'
            for name in recipe_file.unwritable(tuned)
        ]
        record = (
            self._record(maker, lost)
            | self._progress(race)
            | {
                "runs_used": used,
                "based_on": space.name,
                "changes": [
                    {"change": space.describe(*change)} | gains.get(change[0], {}) for change in best.changes
                ],
                "edges": space.edges(best),
                "found": recipe_file.document_of(tuned, space.dims),
                "start": recipe_file.document_of(self._start, space.dims),
                "space": [
                    [it.name, parameter.key, str(parameter)]
                    for it in self.spaces
                    for parameter in it.parameters
                ],
            }
        )
        self.planner = self._comparing(tuned)
        confirmation = self._seeded(self.planner.layout(self.planner.combinations, reuse), store)
        confirmation = attrs.evolve(confirmation, title=layout.title, tuning=record)
        self._begin(confirmation, store, reuse)
        if backlog := Backlog(confirmation, store).size:
            self.listener.note(f"Confirming on new seeds: {backlog:,} runs are still to make")
        self._fill(confirmation, store, reuse, pools)
        return confirmation

    def _gains(self, best: Candidate, maker: RunMaker, layout: Layout) -> dict[str, dict[str, float | None]]:
        """What is lost when each change alone is put back, on the confirmation's first seeds. It decides nothing."""
        trials = Trials(maker, layout.cases, layout.seed, self.goal, layout.targets)
        without = {key: self.spaces[best.space].without(best, key) for key, _ in best.changes[:_MOST_GAINS]}
        without = {key: it for key, it in without.items() if trials.is_valid(it)}
        if not without:
            return {}
        blocks = range(min(layout.runs, _BLOCKS_FOR_GAINS))
        trials.run([best, *without.values()], blocks)
        losses = [
            np.array([[trials.cost(it, b) - trials.cost(best, b) for b in blocks]]) for it in without.values()
        ]
        return {
            key: {name: ratio_of(value) for name, value in zip(("gain", "low", "high"), judgement[:3])}
            for key, judgement in zip(without, judge(losses, layout.alpha, 0.0))
        }

    def _progress(self, race: Race) -> dict[str, Any]:
        """Gains over the first recipe as the races measured them, against the runs used."""
        estimates, count = race.estimates(), len(self.searched.cases)
        gains = {
            it: round(math.exp(estimates[self.spaces[0].start] - cost), 4) for it, cost in estimates.items()
        }
        return {
            "tried": [
                [race.first_used[it] * count, gain, self.spaces[it.space].name] for it, gain in gains.items()
            ],
            "leaders": [[used * count, gains[it]] for used, it in race.leaders],
        }


class Retuner(_Searching):
    """Runs the study, tunes the settings of each variant with an equal number of runs, and runs the study again."""

    def _read(self, keys: Mapping[str, Any], folder: Path) -> Planner:
        whole = problems.with_spare_instances(keys, folder)
        self._whole, self.searched = whole, whole.narrowed(whole.keys, problems.spare)
        self._read_aims(keys, 600, 1)
        planner = whole.narrowed(keys, problems.given)
        planner.check()
        return planner

    def _plan(self, reuse: Reuse, store: Store | None) -> Layout:
        layout = super()._plan(reuse, store)
        self.listener.note(
            f"Each variant is then tuned in up to {self.total_runs:,} runs, and the study is run again"
        )
        return layout

    def _conduct(self, layout: Layout, store: Store, reuse: Reuse, pools: Pools) -> Layout:
        plain = super()._conduct(layout, store, reuse, pools)
        planner, facts = self.planner, problems.facts(self.searched)
        unfit = {entry.variant: "cannot run on every problem" for entry in plain.invalid}
        unfit |= {
            n: "is a solver" for n, it in enumerate(plain.variants) if planner.factors.solver(it.levels)
        }
        variants = [it for number, it in enumerate(plain.variants) if number not in unfit]
        spaces = []
        for number, variant in enumerate(variants):
            algorithm, varied = planner.factors.realise(variant.levels)
            fixed = {**planner.settings, **algorithm.settings, **varied}
            spaces.append(Space(number, variant.name, algorithm.recipe, [], fixed, {}, facts))
        workshop = problems.workshop(spaces, self._whole)
        with self._making(workshop, store, reuse, pools, max(self.total_runs * len(spaces), 1)) as maker:
            best = [self._race([space], maker, layout).search() for space in spaces]
        left = [f"{plain.variants[number].name} {why}, so it was not tuned" for number, why in unfit.items()]
        cases = [
            measure(plain, case, lambda cell: store.runs(cell, plain)) for case in range(len(plain.cases))
        ]
        record = self._record(maker, left) | {
            "changes": {
                it.name: [it.describe(*change) for change in best[it.number].changes] for it in spaces
            },
            "untuned_effects": analyse(plain, cases)[0].effects,
        }
        self.planner = planner.retuned({it.levels: dict(found.changes) for it, found in zip(variants, best)})
        retuned = self._seeded(self.planner.layout([it.levels for it in plain.variants], reuse), store)
        retuned = attrs.evolve(retuned, reuse=plain.reuse, retuning=record)
        self._begin(retuned, store, reuse)
        self._fill(retuned, store, reuse, pools)
        return retuned
