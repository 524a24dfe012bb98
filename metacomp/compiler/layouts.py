"""How the fields of a record lie in its row of 64-bit words."""

import functools
import types
import typing
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np


@attrs.frozen(cache_hash=True)
class Array:
    """A C-contiguous array: the address of its data, then its shape."""

    dtype: str
    ndim: int
    readonly: bool = False
    is_sequence: bool = False
    """Whether it stands for a tuple or a list, whose operators mean something else."""


@attrs.frozen
class Maybe:
    """A number or None: the number, then whether there is one."""

    kind: type


@attrs.frozen(cache_hash=True)
class Pointer:
    """The address of another record. Through a trusted pointer every field may be written."""

    layout: "Layout"
    trusted: bool = False


@attrs.frozen
class Rows:
    """A table of records: the address of the first, then their number."""

    layout: "Layout"


Kind: TypeAlias = type | Array | Maybe | Pointer | Rows
"""`type` is one of bool, int, float, str and `numpy.random.Generator`, or `object` for what only Python can use."""


@attrs.frozen
class Field:
    kind: Kind
    offset: int
    writable: bool
    changing: bool = False
    """Whether a method may change it during a hook's call, although it is not writable."""


class Layout:
    """The fields of a record, and the class that lends it methods and properties."""

    def __init__(
        self,
        owner: type,
        kinds: Mapping[str, Kind],
        writable: Collection[str] = (),
        changing: Collection[str] = (),
    ) -> None:
        self.owner = owner
        self.fields: dict[str, Field] = {}
        self.words = 0
        for name, kind in kinds.items():
            self.fields[name] = Field(
                kind, self.words, name in writable or name.startswith("_"), name in changing
            )
            self.words += _width(kind)
        self.numbers = np.array([it.offset for it in self.fields.values() if isinstance(it.kind, type)], int)
        """The words that hold a value, rather than an address or a shape."""
        self.pointer = Pointer(self)
        self.objects = tuple(name for name, kind in kinds.items() if kind is object)


def _width(kind: Kind) -> int:
    if isinstance(kind, Array):
        return 1 + kind.ndim
    return 2 if isinstance(kind, Maybe | Rows) else 1


def declared_kind(annotation: Any) -> Kind | None:
    """The kind that a type annotation declares, or None when a record cannot hold it."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation in (bool, int, float, str):
        return typing.cast(type, annotation)
    if origin is typing.Literal:
        return type(arguments[0])
    if origin is typing.Annotated:
        element = typing.get_args(arguments[0])[-1]
        return Array(np.dtype((*typing.get_args(element), element)[0]).name, arguments[1])
    if origin in (typing.Union, types.UnionType):
        numbers = [argument for argument in arguments if argument is not types.NoneType]
        return Maybe(numbers[0]) if numbers in ([int], [float]) else None
    if arguments and isinstance(layout := getattr(arguments[0], "_layout", None), Layout):
        return Rows(layout)
    if isinstance(layout := getattr(annotation, "_layout", None), Layout):
        return Pointer(layout)
    return None


def inferred_kind(value: object) -> Kind | None:
    """The kind of field that holds a value, or None when there is none."""
    if isinstance(value, np.ndarray) and value.ndim:
        dtype = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}.get(value.dtype.kind)
        return _array(dtype, value.ndim) if dtype else None
    for kind, classes in _SCALARS:
        if isinstance(value, classes):
            return kind
    return None


_array = functools.cache(Array)
_SCALARS: tuple[tuple[type, tuple[type, ...]], ...] = (
    (bool, (bool, np.bool_)),
    (int, (int, np.integer)),
    (float, (float, np.floating)),
    (str, (str,)),
)
