"""What every plugin must do, tried out in short runs."""

import functools
import math
import pickle
import random
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from metacomp.arrays import Vector
from metacomp.compiler.identity.fingerprints import fingerprint
from metacomp.compiler.results import CompileError
from metacomp.engine.composition import hook_names
from metacomp.engine.diagnosis.doubts import doubts
from metacomp.engine.hooks.hookspecs import OWNS
from metacomp.engine.saving.snapshots import restore, snapshot
from metacomp.engine.saving.state_objects import REMEDY, UnsavableError
from metacomp.errors import InputError, MetacompWarning, PluginError
from metacomp.problems import Problem
from metacomp.recipes import Recipe, RecipeLike
from metacomp.runs.limits import Limits
from metacomp.runs.search import Search
from metacomp.testing.hosts import DIMENSION, Hosts, find_hosts
from metacomp.testing.inspector import Inspector
from metacomp.testing.report import Finding, HookReport, Report
from metacomp.testing.shrinking import course, out_of_step
from metacomp.testing.watchdog import giving_up
from metacomp.testing.watching import watch_step

_SHORT, _MEDIUM, _LONG = 4, 16, 40
"""Budgets, in evaluations for each individual: where every call is watched, where the population shrinks, and
where no call is watched."""
_SHRINKER = "shrinking"
_KEEP_STATE = "keep all that changes in the State that `setup` returns, and draw only from `rng`"


def check_plugin(
    plugin: object, recipe: RecipeLike | None = None, settings: Mapping[str, Any] | None = None
) -> Report:
    """Check a plugin as `metacomp check` does, and raise AssertionError, with the report, if it fails.

    `plugin` is a class, an instance, an installed plugin's name or FILE.py:CLASS. It is tried within `recipe`,
    or else within DE and random search. `settings` change that recipe, as in {"my-operator.scale": 0.9}.

    >>> from metacomp.testing import check_plugin
    >>> check_plugin("clip").passed
    True
    """
    __tracebackhide__ = True  # pytest then shows the caller's line.
    report = examine(plugin, recipe, settings)
    if not report.passed:
        raise AssertionError(str(report))
    return report


def examine(
    plugin: object,
    recipe: RecipeLike | None,
    settings: Mapping[str, Any] | None,
    listener: Callable[[Finding], None] | None = None,
) -> Report:
    """`listener` is told each finding as soon as it is made."""
    with warnings.catch_warnings(category=MetacompWarning, action="ignore"):
        with giving_up():
            hosts = find_hosts(plugin, recipe, settings)
        return _Examination(hosts, listener).report()


class _CaveatError(Exception):
    """A claim is false, but only in a case that the plugin may never meet."""


def _bumpy(x: Vector) -> float:
    """No two points tie, and the optimum lies near a corner, so that trials leave the box."""
    return sum((j + 1) * (value - 4.5) ** 2 + math.sin(3 * value) + 2 for j, value in enumerate(x.tolist()))


def _partly_unknown(x: Vector) -> float:
    return math.nan if x[0] < 0 else math.inf if x[1] < -2 else _bumpy(x)


def _problem(function: Callable[[Vector], float] = _bumpy, n: int = DIMENSION, fixed: int = 0) -> Problem:
    lower, upper = np.full(n, -5.0), np.full(n, 5.0)
    lower[:fixed] = upper[:fixed] = 2.0
    return Problem(name="check", function=function, lower=lower, upper=upper)


def _size(recipe: Recipe, n: int = DIMENSION) -> int:
    return max(stage.size for stage in recipe.plan(n).stages)


def _search(recipe: Recipe, problem: Problem, length: int) -> Search:
    return Search(recipe, problem, Limits(length * max(_size(recipe, problem.dim), 10)), seed=1)


def _recorded(recipe: Recipe, length: int = _LONG) -> tuple[Search, list[bytes]]:
    """A long search, and the list to which it adds each point that it evaluates."""
    points: list[bytes] = []

    def objective(x: Vector) -> float:
        points.append(x.tobytes())
        return _bumpy(x)

    return _search(recipe, _problem(objective), length), points


def _parting(one: list[bytes], other: list[bytes]) -> int:
    """The first evaluation, counted from 1, at which two runs differ."""
    return 1 + next((k for k, (a, b) in enumerate(zip(one, other)) if a != b), min(len(one), len(other)))


def _global_generators() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


@attrs.define
class _Examination:
    hosts: Hosts
    listener: Callable[[Finding], None] | None
    inspector: Inspector = attrs.field(factory=Inspector)
    fallbacks: dict[str, CompileError] = attrs.field(factory=dict)
    """By the name of the hook."""
    self_change: str = ""

    def report(self) -> Report:
        checks = [self._finding("it runs", self._runs)]
        if checks[0].fault:
            return Report(plugin=self.hosts.name, checks=tuple(checks), hooks=())
        self.inspector.comparing = False
        recipes, smallest = self.hosts.recipes, self.hosts.smallest
        hardships = {
            "one variable": (recipes, [_problem(n=1)]),
            f"the smallest population, {_size(smallest)}": ([smallest], [_problem()]),
            "equal bounds": (recipes[:1], [_problem(fixed=1), _problem(fixed=DIMENSION)]),
            "equal values": (recipes[-1:], [_problem(lambda x: 1.0)]),
            "NaN and infinite values": (
                recipes[-1:],
                [_problem(_partly_unknown), _problem(lambda x: math.nan)],
            ),
        }
        claims: dict[str, Callable[[], str]] = {
            "its hooks mean what they say": lambda: "\n      ".join(doubts(self.hosts.cls, self.hosts.name)),
            "equal seeds give equal runs": self._repeats,
            "compiled code agrees with Python": lambda: self.inspector.disagreement,
            "a checkpoint resumes": self._resumes,
            **{
                f"it survives {name}": functools.partial(self._survives, *it)
                for name, it in hardships.items()
            },
            "its state follows a shrinking population": self._follows,
            "it changes only what its hooks own": lambda: (
                self.inspector.trespass or self.self_change or self.inspector.loan
            ),
        }
        checks += [self._finding(claim, check) for claim, check in claims.items()]
        hooks = (self._hook(name) for name in hook_names(self.hosts.cls) if name in OWNS)
        return Report(plugin=self.hosts.name, checks=tuple(checks), hooks=tuple(hooks))

    def _finding(self, claim: str, check: Callable[[], str]) -> Finding:
        try:
            with giving_up():
                finding = Finding(claim=claim, fault=check())
        except _CaveatError as caveat:
            finding = Finding(claim=claim, caveat=str(caveat))
        except PluginError as error:
            advice = "; if it needs more, return Needs(population=...) from a `needs` hook"
            finding = Finding(claim=claim, fault=f"{error}{advice * ('smallest population' in claim)}")
        if self.listener:
            self.listener(finding)
        return finding

    def _hook(self, name: str) -> HookReport:
        cost = self.inspector.cost(name)
        idle = cost is not None and "x" in OWNS[name] and name not in self.inspector.acted
        report = HookReport(name=name, compiled=name not in self.fallbacks, nanoseconds=cost, idle=idle)
        if error := self.fallbacks.get(name):
            return attrs.evolve(report, reason=str(error), cure=error.cure, file=error.file, line=error.line)
        return report

    def _watch(self, recipe: Recipe, problem: Problem, length: int) -> str:
        search, names = _search(recipe, problem, length), self.hosts.names_in(recipe, problem.dim)
        self.inspector.nan = ""
        while watch_step(search, self.inspector, names):
            for population in search.engine.population.members:
                for hook in population.hooks:
                    if hook.part.name in names and str(hook) in population.fallbacks:
                        self.fallbacks[hook.name] = population.fallbacks[str(hook)]
        return self.inspector.nan

    def _runs(self) -> str:
        for recipe in self.hosts.recipes:
            names = self.hosts.names_in(recipe)
            parts = (part for stage in recipe.plan(DIMENSION).stages_and_islands for part in stage.parts)
            plugins = [part.plugin for part in parts if part.name in names]
            before = fingerprint(plugins)
            if fault := self._watch(recipe, _problem(), 2 * _SHORT):
                return fault
            if fingerprint(plugins) != before:
                self.self_change = f"a run changes the plugin itself, or a global that it uses; {_KEEP_STATE}"
        return ""

    def _repeats(self) -> str:
        before = _global_generators()
        for recipe in self.hosts.recipes:
            (first, points), (second, again) = _recorded(recipe), _recorded(recipe)
            first.run()
            second.run()
            if _global_generators() != before:
                return "it uses a global random generator; draw from `rng`, and pass `rng` on to any library"
            if points != again:
                return f"two runs first differ at evaluation {_parting(points, again)}; {_KEEP_STATE}"
        return ""

    def _resumes(self) -> str:
        for recipe in self.hosts.recipes:
            whole, points = _recorded(recipe)
            whole.run()
            for cut in (len(points) // 7, 2 * len(points) // 3 + 1):
                (first, before), (second, after) = _recorded(recipe), _recorded(recipe)
                while len(before) < cut and len(asked := first.ask(batched=False)):
                    first.tell([first.function(asked[0])])
                try:
                    restore(second.engine, snapshot(first.engine))
                except UnsavableError as error:
                    raise _CaveatError(f"{error}; {REMEDY}") from None
                second.run()
                if before + after != points:
                    parting = _parting(points, before + after)
                    return (
                        f"resumed after {cut} evaluations, the run differs at number {parting}; {_KEEP_STATE}"
                    )
        return ""

    def _follows(self) -> str:
        """Only a recipe that shrinks by itself makes this a failure."""
        if "setup" not in hook_names(self.hosts.cls):
            return ""
        recipe = self.hosts.recipes[0]
        start = functools.partial(_recorded, recipe, _MEDIUM)
        if (plain := course(start, {})).has_shrunk:
            return out_of_step(start, self.hosts.names_in(recipe), plain)
        if _SHRINKER in recipe.parts or len(recipe.plan(DIMENSION).stages_and_islands) > 1:
            return ""
        halved = recipe.changed(
            add=[_SHRINKER], settings={f"{_SHRINKER}.final_size": (_size(recipe) + 1) // 2}
        )
        start = functools.partial(_recorded, halved, _MEDIUM)
        if fault := out_of_step(start, self.hosts.names_in(recipe), course(start, {})):
            raise _CaveatError(f"{fault}. This matters only in a recipe that shrinks, such as lshade")
        return ""

    def _survives(self, recipes: list[Recipe], problems: list[Problem]) -> str:
        for recipe in recipes:
            for problem in problems:
                try:
                    recipe.plan(problem.dim)
                except InputError:  # To refuse a problem beforehand is as good as to solve it.
                    continue
                if fault := self._watch(recipe, problem, _SHORT):
                    return fault
                _search(recipe, problem, _LONG).run()
        return ""
