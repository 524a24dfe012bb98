"""What a plugin keeps between calls."""

import numbers
from typing import Any, Self, TypeVar, cast

import attrs
import numpy as np

from metacomp.arrays import Indices
from metacomp.compiler.layouts import Array, Kind, inferred_kind
from metacomp.compiler.records import Record, bind, contents, record_class, refill

A = TypeVar("A")


@attrs.frozen
class Following:
    """How a field of a state follows the individuals when the population shrinks."""

    axes: tuple[int, ...] = ()
    """Those with a place for each individual."""
    holds_indices: bool = False
    dropped: int | None = None
    """Replaces the index of an individual that is gone. None stands for the best individual."""


class _MarkedArray(np.ndarray):
    following: Following

    def __array_finalize__(self, source: object) -> None:
        self.following = getattr(source, "following", Following())


class _MarkedList(list[Any]):
    following = Following(axes=(0,))


def _marked(value: object, **changes: Any) -> Any:
    marked = np.asanyarray(value).view(_MarkedArray)
    marked.following = attrs.evolve(marked.following, **changes)
    return marked


def _is_numbers(value: object) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(map(_is_numbers, value))
    return isinstance(value, numbers.Number | np.ndarray | np.generic)


def per_individual(array: A, axis: int | tuple[int, ...] = 0) -> A:
    """Mark an array or a list of a `State` as having a row for each individual, which follows it when the
    population shrinks. For a table of pairs, such as distances, give `axis=(0, 1)`.
    """
    if isinstance(array, list) and axis == 0 and not _is_numbers(array):
        return cast(A, _MarkedList(array))
    if not np.ndim(cast(Any, array)):
        raise TypeError(
            f"per_individual needs an array or a list, as np.zeros(run.size), but was given {array!r}"
        )
    return cast(
        A, _marked(array, axes=np.lib.array_utils.normalize_axis_tuple(axis, np.ndim(cast(Any, array))))
    )


def individual_indices(indices: A, dropped: int | None = None) -> A:
    """Mark a whole number or an array of a `State` as indices into the population, which are renumbered when
    it shrinks. The index of an individual that is gone becomes `dropped`, such as -1, or else the best one's.
    Negative numbers stay as they are.
    """
    marked = _marked(indices, holds_indices=True, dropped=dropped)
    if marked.size and marked.dtype.kind not in "iu":
        raise TypeError(f"individual_indices needs whole numbers, but was given {marked.dtype}")
    return cast(A, marked.astype(np.int64))


class State(Record):
    """What belongs to one population: `State(count=0, velocity=np.zeros(run.n), history=[])`.

    A field that starts as a number or an array of numbers keeps that type, so write 0.0 for a float. Arrays are
    copied, and keep their number of axes. Any other field can hold any object, and hooks that use it run as
    Python. A subclass can declare the fields by annotation, for type checkers, and add methods.
    """

    _replaces_arrays = True
    _following: dict[str, Following]
    _first_shapes: dict[str, tuple[int, ...]]

    def __new__(cls, **values: Any) -> Self:
        kinds = tuple([(name, _kind(cls, name, value)) for name, value in values.items()])
        return object.__new__(record_class(cls, cls, kinds, writable=True))

    def __init__(self, **values: Any) -> None:
        stored = {name: _stored(value) for name, value in values.items()}
        super().__init__(**stored)
        vars(self).update(
            _following={
                name: it.following
                for name, it in values.items()
                if isinstance(it, _MarkedArray | _MarkedList)
            },
            _first_shapes={name: it.shape for name, it in stored.items() if isinstance(it, np.ndarray)},
        )


_RESERVED = {*dir(State), *Record.__annotations__, *State.__annotations__, "_view"}


def _stored(value: object) -> object:
    if isinstance(value, np.ndarray):
        return np.array(value) if value.ndim else value[()]
    return list(value) if isinstance(value, _MarkedList) else value


def _kind(cls: type[State], name: str, value: object) -> Kind:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    kind, declared = inferred_kind(value), cls._layout.fields.get(name)
    if name in _RESERVED:
        raise TypeError(f"state.{name} is metacomp's own; choose another name")
    if kind is None or kind is str or (isinstance(value, int) and not -(2**63) <= value < 2**63):
        return object
    is_usable = declared and (declared.kind in (bool, int, float) or isinstance(declared.kind, Array))
    return declared.kind if declared and is_usable else kind


def objects(state: State) -> dict[str, object]:
    """The fields that compiled code cannot use."""
    return {name: getattr(state, name) for name in state._layout.objects}


def estate(state: State) -> dict[str, Any]:
    """What a state hands on to that of the next population: its contents, and the first shapes that have changed."""
    held = contents(state)
    first = (it for it in state._first_shapes.items() if it[0] not in state._layout.objects)
    return held | {f"{name} at first": np.array(shape) for name, shape in first if shape != held[name].shape}


def inherit(state: State, before: dict[str, Any]) -> None:
    """What is bound to the last population, or to its size, starts afresh."""
    for name, new in contents(state).items():
        if name in before and name not in state._following:
            is_object = name in state._layout.objects
            shape = tuple(before.get(f"{name} at first", before[name].shape))
            if new.shape == shape and (is_object or before[name].dtype != object):
                refill(state, {name: before[name]})


def misfit(state: State, size: int) -> str:
    """What is wrong with the marked fields in a population of this size, or ""."""
    for name, following in state._following.items():
        value = getattr(state, name)
        shape = (len(value),) if isinstance(value, list) else np.shape(value)
        for axis in following.axes:
            if (rows := shape[axis] if axis < len(shape) else 0) != size:
                return f"{name} is per individual, so needs {size} rows; it has {rows}"
        if following.holds_indices and np.any((value >= size) & (value != following.dropped)):
            return f"{name} holds indices of individuals, which end at {size - 1}; it has {np.max(value)}"
    return ""


def keep_individuals(state: State, kept: Indices, best: int) -> None:
    """`kept` has the old indices in ascending order, and `best` is a new one."""
    for name, following in state._following.items():
        value = getattr(state, name)
        for axis in following.axes:
            value = [value[i] for i in kept] if isinstance(value, list) else np.take(value, kept, axis)
        if following.holds_indices:
            instead = best if following.dropped is None else following.dropped
            renumbered = np.where(np.isin(value, kept), np.searchsorted(kept, value), instead)
            value = np.where(value < 0, value, renumbered)[()]
        bind(state, **{name: value})
