"""Finding the fields of a state that belong to individuals, and do not follow them when the population shrinks.

A watched run shows which fields are used in that way. Each is then marked in a run of its own, and is at fault if
that changes the run. So neither an archive as long as the population nor mere working space is blamed.
"""

import contextlib
import numbers
import re
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

import attrs
import numpy as np

from metacomp.compiler.records import bind, guarded
from metacomp.engine.diagnosis.blame import keeper
from metacomp.engine.diagnosis.state_warnings import unmarked_rows
from metacomp.engine.hooks.state import Following, State
from metacomp.errors import PluginError
from metacomp.runs.search import Search
from metacomp.testing.watching import Call, watch_step

Start = Callable[[], tuple[Search, list[bytes]]]
"""Gives the same search each time, with the list to which it adds the points that it evaluates."""
Place = tuple[str, str]
"""A plugin's name, and a field of its state."""

_MOSTLY = 0.8
"""The share of a hook's calls that must use the row of the individual at hand."""
_PROBES = 20
"""Calls of each hook, at each size of the population, in which whole numbers are tried as indices."""


class _Noting:
    """Notes the axis and the value of each whole number that it is indexed with."""

    noted: set[tuple[int, int]] | None = None

    def _note(self, key: object) -> None:
        for axis, index in enumerate(key if isinstance(key, tuple) else (key,)):
            if self.noted is None or index is None or index is Ellipsis:
                break
            if isinstance(index, numbers.Integral) or getattr(index, "dtype", None) == np.int64:
                self.noted.update((axis, int(it)) for it in np.ravel(index))

    def __getitem__(self, key: Any) -> Any:
        self._note(key)
        return super().__getitem__(key)  # type: ignore[misc]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._note(key)
        super().__setitem__(key, value)  # type: ignore[misc]


class _NotingArray(_Noting, np.ndarray):
    pass


class _NotingList(_Noting, list[Any]):
    pass


def _shape(value: object) -> tuple[int, ...]:
    return (len(value),) if isinstance(value, list) else getattr(value, "shape", ())


class _Survey:
    """A watcher that learns how the fields are used."""

    def __init__(self) -> None:
        self.uses: Counter[tuple[Place, int, str]] = Counter()
        self.own_uses: Counter[tuple[Place, int, str]] = Counter()
        """By the field, its axis and the hook."""
        self._indexed: dict[Place, set[int]] = {}
        """The sizes of the population at which a field has indexed something just as long."""
        self._probes: Counter[tuple[str, int]] = Counter()

    def __call__(self, call: Call) -> object:
        if "state" not in call.hook.arguments:
            return call.make()
        state, run = call.population.states[call.hook.part.name], call.population.run
        first_size = call.population.stage.size
        if run.n != run.size < first_size and self._probes[str(call.hook), run.size] < _PROBES:
            self._probes[str(call.hook), run.size] += 1
            self._try_as_indices(call, state, first_size)
        spies = {name: spy for name in state._layout.fields if (spy := _spy(state, name)) is not None}
        answer = call.make()
        for name, spy in spies.items():
            for axis in (axis for axis, length in enumerate(_shape(spy)) if length in (first_size, run.size)):
                if rows := {row for along, row in spy.noted or () if along == axis}:
                    key = (call.hook.part.name, name), axis, call.hook.name
                    self.uses[key] += 1
                    self.own_uses[key] += _are_own(rows, call)
            spy.noted = None
        return answer

    def _try_as_indices(self, call: Call, state: State, first_size: int) -> None:
        """With a number that is too large, an index into the population gives itself away."""
        put_back, too_large = keeper(call.calls, call.row, call.trial), 2 * first_size + 1
        size = call.population.run.size
        betrayal = rf"index {too_large} is out of bounds for axis \d with size {size}\b"
        for name in state._layout.fields.keys() - state._layout.objects:
            value = np.asarray(getattr(state, name))
            if value.dtype == np.int64 and np.all(value < first_size):
                setattr(state, name, np.where(value < 0, value, too_large)[()])
                try:
                    call.make()
                except Exception as error:
                    if re.search(betrayal, str(error)):
                        self._indexed.setdefault((call.hook.part.name, name), set()).add(size)
                put_back()

    def suspects(self) -> dict[Place, Following]:
        # At a single size, any other array may happen to be as long as the population.
        enough = min(2, len({size for _, size in self._probes}))
        indices = sorted(place for place, sizes in self._indexed.items() if len(sizes) >= enough)
        axes: dict[Place, set[int]] = {place: set() for place in indices}
        for key, count in self.uses.items():
            if self.own_uses[key] >= _MOSTLY * count:
                axes.setdefault(key[0], set()).add(key[1])
        return {place: Following(tuple(sorted(it)), place in indices) for place, it in axes.items()}


def _spy(state: State, name: str) -> _Noting | None:
    value: Any = getattr(state, name)
    if type(value) is list:
        bind(state, **{name: (value := _NotingList(value))})
    elif isinstance(value, np.ndarray) and name not in state._layout.objects:
        value = vars(guarded(state))[name] = value.view(_NotingArray)
    if not isinstance(value, _Noting):
        return None
    value.noted = set()
    return value


def _are_own(rows: set[int], call: Call) -> bool:
    size, trial = call.population.run.size, call.trial
    if rows == set(range(size)):
        return True
    if "trial" not in call.hook.arguments:
        return False
    is_at_hand = bool(rows & {trial.index, trial.slot}) and 2 * len(rows) <= size
    return is_at_hand or (len(rows) > 1 and rows <= set(trial._drawn.tolist()))


@attrs.frozen
class Course:
    """What a run has done."""

    points: list[bytes]
    reason: str
    error: str = attrs.field(eq=False)
    has_shrunk: bool = attrs.field(eq=False)


def course(start: Start, marks: dict[Place, Following]) -> Course:
    search, points = start()
    error, has_shrunk = "", False
    try:
        while search.step():
            population = search.engine.population
            has_shrunk |= population.run.size < population.stage.size
            for (plugin, name), added in marks.items():
                if state := population.states.get(plugin):
                    state._following[name] = _joined(state._following.get(name, Following()), added)
    except PluginError as failure:
        error = str(failure)
    return Course(points, error or search.reason, error, has_shrunk)


def _joined(one: Following, other: Following) -> Following:
    axes = tuple(sorted({*one.axes, *other.axes}))
    return attrs.evolve(one, axes=axes, holds_indices=one.holds_indices or other.holds_indices)


def out_of_step(start: Start, plugins: Collection[str], plain: Course) -> str:
    """The fault of these plugins in a search whose unmarked course is `plain`, or ""."""
    search, survey = start()[0], _Survey()
    with contextlib.suppress(PluginError):
        while watch_step(search, survey, plugins):
            pass
    faults, population, suspects = [], search.engine.population, survey.suspects()
    for place, following in suspects.items():
        held = population.states.get(place[0], State())._following.get(place[1])
        if held and _joined(held, following) == held:
            continue
        # A run that fails at its first shrink cannot show what else goes wrong, so every suspect is named.
        if plain.error or not ((marked := course(start, {place: following})).error or marked == plain):
            faults.append(_advice(place[1], following))
    if plain.error and population.stage.size != population.run.n:
        faults += (
            f"state.{name} stays as long as the first population: if that matters, compute it from run.size in the hook"
            for plugin, state in population.states.items()
            for name in unmarked_rows(state, population.stage.size)
            if plugin in plugins and (plugin, name) not in suspects
        )
    return "; ".join(filter(None, [plain.error, *faults]))


def _advice(name: str, following: Following) -> str:
    call = "individual_indices(...)" if following.holds_indices else "..."
    if axes := following.axes:
        call = f"per_individual({call}{'' if axes == (0,) else f', axis={axes if axes[1:] else axes[0]}'})"
    content = "a row for each individual" if axes else "indices of individuals"
    return (
        f"state.{name} holds {content}, "
        f"and no longer fits when the population shrinks: in `setup` write {name}={call}"
    )
