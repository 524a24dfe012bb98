"""A study's factors, and the recipe that each combination of their levels stands for.

Each recipe is first given every plugin that any level needs, in its place. A level then only removes and sets.
"""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from metacomp.engine.composition import hook_names
from metacomp.errors import InputError, suggest
from metacomp.recipes import Recipe, load_recipe
from metacomp.recipes.definition import Definition, Entry
from metacomp.studies.design import designs, reading
from metacomp.studies.design.designs import Levels
from metacomp.studies.design.recipes import (
    Algorithm,
    Plugin,
    check_settings,
    has,
    holders,
    including,
    lacking,
    read_algorithms,
    read_plugin,
    settings_of,
    with_common_changes,
)
from metacomp.studies.execution.solver import Solver
from metacomp.studies.layout import Factor, Variant
from metacomp.support.values import listed, located

SHARED_STOPS = ("evaluations", "tolerance", "target")
_MOST_FOR_FACTORIAL = 5
_ROLES = {"initialize", "select_parents", "reproduce", "vary", "repair", "accept", "struggle"}
"""The hooks by which one plugin is an alternative to another."""


@attrs.frozen
class Level:
    label: str
    remove: tuple[str, ...] = ()
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    only_with: str | None = None
    """It leaves alone a recipe that lacks this plugin."""


class Axis(NamedTuple):
    name: str
    levels: list[Level]
    switch: bool = False


class Factors:
    """With several recipes, the first level of each combination says which recipe."""

    def __init__(self, keys: Mapping[str, Any], folder: Path) -> None:
        entries = read_algorithms(keys, folder)
        self.names = [entry.name for entry in entries]
        self.solvers = {place: entry for place, entry in enumerate(entries) if isinstance(entry, Solver)}
        algorithms = [entry for entry in entries if isinstance(entry, Algorithm)]
        for key in () if algorithms else ("add", "remove", "toggle", "swap", "vary", "to"):
            if keys.get(key):
                raise InputError(f"{key} applies to recipes, and the study has only solvers; leave it out")
        with located("to"):
            end = [load_recipe(keys["to"], folder)] if "to" in keys else []
        recipes = with_common_changes([*(algorithm.recipe for algorithm in algorithms), *end], keys, folder)
        self.algorithms = [
            algorithm._replace(recipe=recipe) for algorithm, recipe in zip(algorithms, recipes)
        ]
        self.as_given = self.recipes
        """The recipes before they gain the plugins of other levels."""
        self.axes: list[Axis] = []
        self._ends: dict[Levels, str] = {}
        for item in listed(keys.get("toggle"), "toggle"):
            with located("toggle"):
                self._toggle(read_plugin(item, folder))
        for old, others in reading.dotted(keys.get("swap"), "swap").items():
            with located(f"swap {old}"):
                self._swap(old, [read_plugin(item, folder) for item in listed(others, "it")])
        by_default = "factorial" if len(self.axes) <= _MOST_FOR_FACTORIAL else "leave-one-out"
        for key, values in reading.dotted(keys.get("vary"), "vary").items():
            with located(f"vary {key}"):
                self._vary(key, listed(values, "it"))
        self.design: str = keys.get("design", "path" if "to" in keys else by_default)
        if "to" in keys:
            self._towards(recipes[-1], reading.dotted(keys.get("settings"), "settings"))
        reading.distinct((axis.name for axis in self.axes), "the list of factors")
        if self.design == "path" and (len(self.names) > 1 or any(len(a.levels) > 2 for a in self.axes)):
            raise InputError("a path needs one recipe, and factors of two levels each; choose another design")

    @property
    def recipes(self) -> list[Recipe]:
        return [algorithm.recipe for algorithm in self.algorithms]

    @property
    def varied(self) -> set[str]:
        return {key for axis in self.axes for level in axis.levels for key in level.settings}

    def described(self) -> list[Factor]:
        factors = [
            Factor(axis.name, [level.label for level in axis.levels], axis.switch) for axis in self.axes
        ]
        return [Factor("recipe", self.names), *factors] if len(self.names) > 1 else factors

    def combinations(self) -> list[Levels]:
        within = designs.combinations(self.design, [len(axis.levels) for axis in self.axes])
        if len(self.names) == 1:
            return within
        designs.check_size(len(self.names) * len(within))
        # No factor changes a solver, so it runs once, beside the design's first variant.
        return [
            (place, *levels)
            for place in range(len(self.names))
            for levels in (within[:1] if place in self.solvers else within)
        ]

    def solver(self, levels: Levels) -> Solver | None:
        return self.solvers.get(levels[0] if len(self.names) > 1 else 0)

    def variants(self, combinations: Sequence[Levels]) -> list[Variant]:
        """Variants are named by their levels or, along a path, by the step that leads to each."""
        factors = self.described()

        def name(levels: Levels) -> str:
            if solver := self.solver(levels):
                return solver.name
            labels = [f.levels[level] for f, level in zip(factors, levels) if level or not f.switch]
            return (
                self._ends.get(levels)
                or " + ".join(labels)
                or ("none" if levels else self.algorithms[0].name)
            )

        names = list(map(name, combinations))
        if self.design == "path" and list(map(sum, combinations)) == list(range(len(factors) + 1)):
            for step, (before, after) in enumerate(itertools.pairwise(combinations), 1):
                changed = next(factor for factor, old, new in zip(factors, before, after) if old != new)
                names[step] = f"step {step}: {changed.levels[1]}"
        if self.design == "leave-one-out" and len(factors) > 2 and all(factor.switch for factor in factors):
            # Long lists that differ in one word could not be told apart in a legend.
            missing = (
                [f.levels[1] for f, level in zip(factors, levels) if not level] for levels in combinations
            )
            names = [f"without {left_out[0]}" if left_out else "all" for left_out in missing]
        return list(map(Variant, names, combinations))

    def realise(self, levels: Levels) -> tuple[Algorithm, dict[str, Any]]:
        """A combination's recipe with only its own plugins, and the settings that its levels give."""
        wanted = self.names[levels[0] if len(self.names) > 1 else 0]
        algorithm = next(algorithm for algorithm in self.algorithms if algorithm.name == wanted)
        chosen = [
            axis.levels[level] for axis, level in zip(self.axes, levels[len(levels) - len(self.axes) :])
        ]
        chosen = [
            level for level in chosen if level.only_with is None or has(algorithm.recipe, level.only_with)
        ]
        recipe = lacking(algorithm.recipe, (name for level in chosen for name in level.remove))
        return algorithm._replace(recipe=recipe), {
            k: v for level in chosen for k, v in level.settings.items()
        }

    def _toggle(self, plugin: Plugin) -> None:
        self.algorithms = [s._replace(recipe=including(s.recipe, plugin)) for s in self.algorithms]
        self.axes.append(_switch_on(plugin.name))

    def _swap(self, old: str, others: list[Plugin]) -> None:
        if not any(has(recipe, old) for recipe in self.recipes):
            parts = {part for recipe in self.recipes for part in recipe.parts}
            raise InputError(f"no recipe has {old!r} to swap out; {suggest(old, parts)}")
        if not others:
            raise InputError("no plugin is given to replace it; name a plugin, or toggle this one instead")
        for other in reversed(others):
            self.algorithms = [s._replace(recipe=_beside(s.recipe, old, other)) for s in self.algorithms]
        self.axes.append(_one_of([old, *(other.name for other in others)]))

    def _vary(self, key: str, values: list[Any]) -> None:
        if len(values) < 2:
            raise InputError("it needs two values or more; give a single value as a setting")
        refuse_shared({key: None})
        for value in values:
            check_settings(self.recipes, {key: value})
        self.axes.append(_values(key, values))
        reading.distinct((level.label for level in self.axes[-1].levels), "it")

    def _towards(self, end: Recipe, fixed: Mapping[str, Any]) -> None:
        """Make a factor of each difference between the study's recipe and another."""
        if self.axes or len(self.names) > 1:
            raise InputError(
                "`to` takes its factors from the differences of two recipes; give no other factor"
            )
        [algorithm] = self.algorithms
        first, last = algorithm.recipe.definition, end.definition
        _check_walkable(first, last)
        before, after = ({key: value for key, _, value in settings_of(it)} for it in (first, last))
        dropped = [entry for entry in first.plugins() if entry.name not in end.parts]
        order = list(end.parts)
        for entry in dropped:
            place = algorithm.recipe.parts.index(entry.name)
            order.insert(order.index(algorithm.recipe.parts[place - 1]) + 1 if place else 0, entry.name)
        union = end.changed(
            add=[entry.name for entry in dropped],
            settings={entry.name: {"use": entry.cls, **entry.settings} for entry in dropped},
            order=order,
        )
        # The budget and the problem are the start's, where it has them.
        own = {name: table for name, table in (("stop", first.stop), ("problem", first.problem)) if table}
        self.algorithms = [algorithm._replace(recipe=union.changed(settings=own))]
        self.axes += _steps(dropped, [entry for entry in last.plugins() if entry.name not in first.names()])
        self.axes += [
            _values(key, [value, after[key]])._replace(switch=True)
            for key, value in before.items()
            if key in after and key not in fixed and _spelt(value) != _spelt(after[key])
        ]
        if not self.axes:
            raise InputError(f"{algorithm.name} and {end.name} do not differ; name another recipe to go to")
        end_name = end.name if end.name != algorithm.name else "all changes"
        self._ends = {(0,) * len(self.axes): algorithm.name, (1,) * len(self.axes): end_name}


def refuse_shared(settings: Mapping[str, Any]) -> None:
    for name in SHARED_STOPS:
        if f"stop.{name}" in settings:
            raise InputError(
                f"stop.{name} is the same for all variants; give it for the study or for a problem"
            )


def _switch_on(name: str) -> Axis:
    return Axis(name, [Level(f"no {name}", (name,)), Level(name)], switch=True)


def _one_of(names: list[str]) -> Axis:
    """The first plugin, or any other in its place."""
    levels = [Level(name, tuple(n for n in names if n != name), only_with=names[0]) for name in names]
    return Axis(names[0], levels)


def _steps(dropped: list[Entry], added: list[Entry]) -> list[Axis]:
    """A step for each plugin, or one for a pair with the same role. The pairs most alike are made first."""
    hooks = {entry.name: set(hook_names(entry.cls)) for entry in (*dropped, *added)}
    pairs = [(new.name, old.name) for new in added for old in dropped]
    replaced: dict[str, str] = {}
    for new, old in sorted(pairs, key=lambda pair: len(hooks[pair[0]] ^ hooks[pair[1]])):
        if hooks[new] & hooks[old] & _ROLES and new not in replaced and old not in replaced.values():
            replaced[new] = old

    gone = [entry.name for entry in dropped if entry.name not in replaced.values()]
    return [
        _one_of([replaced[e.name], e.name]) if e.name in replaced else _switch_on(e.name) for e in added
    ] + [Axis(f"no {name}", [Level(name), Level(f"no {name}", (name,))], switch=True) for name in gone]


def _values(key: str, values: list[Any]) -> Axis:
    return Axis(key, [Level(f"{key}={_spelt(value)}", settings={key: value}) for value in values])


def _spelt(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip().lower()


def _beside(recipe: Recipe, old: str, new: Plugin) -> Recipe:
    """The recipe with a plugin added right after another, if it has that one."""
    places = holders(recipe, old)
    if places and has(recipe, new.name):
        raise InputError(f"{recipe.name} has {new.name} already; toggle it instead")
    if places != [old] or "." in old:
        return recipe.changed(add=[f"{place.rpartition('.')[0]}.{new.name}" for place in places])
    order = list(recipe.parts)
    order.insert(order.index(old) + 1, new.name)
    return recipe.changed(add=[new.source], order=order)


def _check_walkable(first: Definition, last: Definition) -> None:
    def fixed_part(definition: Definition, other: Definition) -> object:
        common = [(entry.name, entry.use) for entry in definition.plugins() if entry.name in other.names()]
        return common, {key: value for key, value in definition.stop.items() if key not in SHARED_STOPS}

    if first.stages or last.stages or fixed_part(first, last) != fixed_part(last, first):
        raise InputError(
            "a path needs two recipes without stages that list their common plugins in the same order "
            "and have the same [stop] rules; compare these two in a study file instead"
        )
