"""What a tuner may change in a recipe, and the recipe that each set of changes stands for."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from metacomp.arrays import Vector
from metacomp.errors import InputError
from metacomp.recipes import Recipe, planning
from metacomp.studies.design.designs import Levels
from metacomp.studies.design.factors import Axis, Factors
from metacomp.studies.design.recipes import applies, configured, has, lacking, settings_of
from metacomp.studies.tuning.parameters import Interval, Options, Parameter, read_parameter, spelt

_NEAR = 0.025
"""A value this close to the recipe's own, as a share of the range, is no change."""


class Candidate(NamedTuple):
    """A recipe, by the number of its space and what has been changed in it."""

    space: int
    changes: tuple[tuple[str, Any], ...] = ()


def names(key: str, setting: str) -> bool:
    """Whether a user's key stands for a setting. Without a stage's name it stands for that of every stage."""
    return setting == key or (setting.endswith(f".{key}") and "." in key)


class Space:
    """The parameters of one starting recipe. The first ones choose its plugins, and the others are settings."""

    def __init__(
        self,
        number: int,
        name: str,
        widest: Recipe,
        axes: Sequence[tuple[Axis, int]],
        fixed: Mapping[str, Any],
        vary: Mapping[str, Any],
        facts: Sequence[Mapping[str, float]],
    ) -> None:
        """`widest` has the plugins of every level, and each axis comes with the level that the recipe starts at.

        `facts` has what stages' conditions know of each problem.
        """
        self.number, self.name, self.dims = number, name, sorted({int(it["n"]) for it in facts})
        self.start = Candidate(number)
        self._widest, self._axes = configured(widest, fixed), [axis for axis, _ in axes]
        self._levels = tuple(level for _, level in axes)
        self.parameters: list[Parameter] = [
            Options(axis.name, tuple(it.label for it in axis.levels), (level + 0.5) / len(axis.levels))
            for axis, level in axes
        ]
        self._own: dict[str, Any] = {}
        stages = self._widest.definition.running_stages()
        unused = {stage.name for stage in stages if all(planning.applies(stage, it) is False for it in facts)}
        for key, spec, value in settings_of(self._widest.definition):
            if key.partition(".")[0] in unused:
                continue
            given = next((values for name, values in vary.items() if names(name, key)), None)
            is_free = given is not None or not any(names(name, key) for name in fixed)
            if is_free and (parameter := read_parameter(key, spec, value, given, self.dims)):
                self.parameters.append(parameter)
                self._own[key] = [spec.convert(value, key, n) for n in self.dims]
        self.origin = np.array([0.5 if it.start is None else it.start for it in self.parameters])
        self._structures: dict[Levels, tuple[Recipe, Vector]] = {}

    @classmethod
    def with_choices(
        cls,
        number: int,
        factors: Factors,
        fixed: Mapping[str, Any],
        vary: Mapping[str, Any],
        facts: Sequence[Mapping[str, float]],
    ) -> "Space":
        """The space of one of a study's recipes, in which its toggles and swaps are choices."""
        algorithm, given = factors.algorithms[number], factors.as_given[number]
        axes = [
            (axis, int(axis.switch and has(given, axis.name)))
            for axis in factors.axes
            if axis.switch or has(given, axis.name)
        ]
        return cls(
            number, algorithm.name, algorithm.recipe, axes, {**fixed, **algorithm.settings}, vary, facts
        )

    def active(self, positions: Vector) -> Vector:
        """1 for each parameter that counts at these positions: a setting counts when its plugin acts."""
        return self._structure(self.levels(positions))[1]

    def levels(self, positions: Vector) -> Levels:
        """Which plugins these positions choose."""
        return tuple(int(u * len(axis.levels)) for u, axis in zip(positions.tolist(), self._axes))

    def candidate(self, positions: Vector) -> Candidate:
        changes = []
        for parameter, position, counts in zip(self.parameters, positions.tolist(), self.active(positions)):
            if (
                counts
                and position != parameter.start
                and not self._is_own(parameter, value := parameter.at(position))
            ):
                changes.append((parameter.key, value))
        return Candidate(self.number, tuple(changes))

    def positions(self, candidate: Candidate) -> Vector:
        changes = dict(candidate.changes)
        return np.array(
            [
                it.position(changes[it.key]) if it.key in changes else u
                for it, u in zip(self.parameters, self.origin)
            ]
        )

    def without(self, candidate: Candidate, key: str) -> Candidate:
        """The candidate with one change put back, and with it the settings of any plugin that then goes."""
        rest = Candidate(self.number, tuple(change for change in candidate.changes if change[0] != key))
        counting = {
            it.key for it, counts in zip(self.parameters, self.active(self.positions(rest))) if counts
        }
        return Candidate(self.number, tuple(change for change in rest.changes if change[0] in counting))

    def recipe(self, candidate: Candidate) -> Recipe:
        changes = dict(candidate.changes)
        levels = tuple(
            [it.label for it in axis.levels].index(changes.pop(axis.name)) if axis.name in changes else level
            for axis, level in zip(self._axes, self._levels)
        )
        recipe = self._structure(levels)[0]
        return recipe.changed(settings=changes) if changes else recipe

    def describe(self, key: str, value: Any) -> str:
        """A change in words."""
        if key in self._own:
            return f"{key} = {spelt(value)}"
        if not next(axis.switch for axis in self._axes if axis.name == key):
            return f"{value} instead of {key}"
        return f"with {key}" if value == key else f"without {key}"

    def edges(self, candidate: Candidate) -> list[str]:
        """A warning for each changed setting that lies at an end of its range."""
        changes = dict(candidate.changes)
        return [
            f"{self.describe(it.key, changes[it.key])} is at the {end} end of its range, {it}; "
            f"a better value may lie beyond, so try a wider range, as in --vary {it.key}=LO..HI"
            for it in self.parameters
            if isinstance(it, Interval) and it.key in changes and (end := it.edge(changes[it.key]))
        ]

    def _is_own(self, parameter: Parameter, value: Any) -> bool:
        if isinstance(parameter, Options):
            return parameter.position(value) == parameter.start
        if parameter.start is not None and abs(parameter.position(value) - parameter.start) < _NEAR:
            return True
        return bool(self._own[parameter.key] == [value] * len(self.dims))

    def _structure(self, levels: Levels) -> tuple[Recipe, Vector]:
        if levels not in self._structures:
            chosen = (axis.levels[level] for axis, level in zip(self._axes, levels))
            recipe = lacking(self._widest, (name for level in chosen for name in level.remove))
            try:
                idle = recipe.shadowed(self.dims[0])
            except InputError:  # Other settings may yet make it valid.
                idle = ()
            counts = [
                it.key not in self._own or (applies(recipe, it.key) and it.key.rpartition(".")[0] not in idle)
                for it in self.parameters
            ]
            self._structures[levels] = recipe, np.array(counts, dtype=float)
        return self._structures[levels]
