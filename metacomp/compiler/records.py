"""Records: objects that have attributes in Python and are bare pointers in compiled code.

Numbers live in a row of words that both sides read and write. Arrays are NumPy's own; the row holds
their addresses and shapes. So every hook has one machine signature, whatever its plugin's fields.
"""

import ctypes
import inspect
import operator
import weakref
from collections.abc import Collection, Iterable, Iterator, Mapping, MutableMapping
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from metacomp.compiler.identity.origins import is_shipped
from metacomp.compiler.layouts import Array, Field, Kind, Layout, Maybe, Pointer, Rows, declared_kind
from metacomp.compiler.text_codes import text_code, text_of
from metacomp.errors import suggest

R = TypeVar("R", bound="Record")

_classes: dict[object, Any] = {}
_users_classes: MutableMapping[object, Any] = weakref.WeakValueDictionary()
"""These last no longer than their records, so that a plugin class that is no longer used is freed."""
_by_address: "weakref.WeakValueDictionary[int, Record]" = weakref.WeakValueDictionary()
"""The records that replace their arrays."""
_word_at, _OBJECT_HEAD = ctypes.c_ssize_t.from_address, object.__basicsize__
_FLOAT, _WORD = np.dtype(np.float64), np.dtype(np.int64)
_MEMORY = ("_words", "_words_at", "_ints", "_floats")
_LARGE = 2**63
_DTYPES = {"float64": _FLOAT, "int64": _WORD, "bool": np.dtype(bool)}


class Record:
    """Subclasses declare fields by annotation, and list as `writable` those that a guarded view may change.

    Numbers that are not given start at 0. Assigning to an array field copies into the array.
    """

    _layout: ClassVar[Layout]
    _words: NDArray[np.int64]
    _words_at: int
    _ints: memoryview
    _floats: NDArray[np.float64]
    _original: "Record | None" = None
    """Set in a guarded view: the record that it guards."""
    _replaces_arrays: ClassVar[bool] = False
    """Whether an assignment puts the copy in a new array instead, of any length, and leaves the old one as it was."""

    def __init_subclass__(
        cls, writable: Collection[str] = (), changing: Collection[str] = (), layout: Layout | None = None
    ) -> None:
        cls._layout = layout or Layout(cls, declared_kinds(cls), writable, changing)
        for name, field in cls._layout.fields.items():
            if field.kind in (bool, int, float, str):
                setattr(cls, name, _reader(field))
            elif field.kind is object:
                setattr(cls, name, _object_reader(name))

    def __init__(self, **values: Any) -> None:
        self._occupy(np.zeros(self._layout.words, _WORD))
        bind(self, **values)
        if self._replaces_arrays:
            _by_address[address(self)] = self

    def _occupy(self, words: NDArray[np.int64]) -> Self:
        known = self.__dict__
        known["_words"], known["_words_at"] = words, _data(words)
        known["_ints"], known["_floats"] = words.data, words.view(_FLOAT)
        return self

    if not TYPE_CHECKING:  # Type checkers would take these two as leave to use any name.

        def __getattr__(self, name: str) -> Any:
            if self._original is None or name not in self._layout.fields:
                raise self._unknown(name)
            value = vars(self)[name] = _guard(getattr(self._original, name), self._layout.fields[name])
            return value

        def __setattr__(self, name: str, value: Any) -> None:
            field = self._layout.fields.get(name)
            if field and field.kind is int is type(value) and self._original is None and abs(value) < _LARGE:
                self._ints[field.offset] = value
                return
            if field is None and not hasattr(type(self), name):
                raise self._unknown(name)
            if field is None and (store := setter(type(self), name)):
                store(self, value)
                return
            if field is None or not (field.writable or self._original is None):
                raise AttributeError(f"{self._title(name)} is read-only")
            if isinstance(field.kind, Array):
                self._copy_into(name, value)
            elif field.kind is object:
                is_new_array = isinstance(value, np.ndarray) and value is not getattr(self, name)
                bind(self._original or self, **{name: value.copy() if is_new_array else value})
            else:
                self._store(name, field, value)

    def _copy_into(self, name: str, value: Any) -> None:
        array, shape = getattr(self, name), np.shape(value)
        if value is None:
            raise TypeError(f"{self._title(name)} holds an array, but was given None")
        if shape not in (array.shape, ()) and not (self._replaces_arrays and len(shape) == array.ndim):
            raise ValueError(f"{self._title(name)} has shape {array.shape}, but was given shape {shape}")
        if not self._replaces_arrays:
            np.copyto(array, value)
        elif not _is_same(array, value):
            np.copyto(fresh := np.empty(shape or array.shape, array.dtype), value)
            bind(self if self._original is None else self._original, **{name: fresh})

    def _store(self, name: str, field: Field, value: Any) -> None:
        if type(value) is field.kind and field.kind is not str:
            words: Any = self._floats if field.kind is float else self._ints
            try:
                words[field.offset] = value
                return
            except ValueError:  # A whole number that is too large is explained below.
                pass
        if field.kind in (int, float) and (
            value is None or isinstance(value, list | tuple) or _has_axes(value)
        ):
            given = (
                "None" if value is None else "an array" if _has_axes(value) else f"a {type(value).__name__}"
            )
            raise TypeError(f"{self._title(name)} holds a number, but was given {given}")
        if field.kind is float:
            self._floats[field.offset] = float(value)
        elif field.kind is bool:
            self._ints[field.offset] = bool(value)
        elif field.kind is str:
            if not isinstance(value, str):
                raise TypeError(f"{self._title(name)} holds a name, as a string, but was given {value!r}")
            self._ints[field.offset] = text_code(value)
        elif isinstance(value, float | np.floating):
            raise TypeError(f"{self._title(name)} holds whole numbers, but was given {value}")
        elif -(2**63) <= (whole := operator.index(value)) < 2**63:
            self._ints[field.offset] = whole
        else:
            raise OverflowError(
                f"{self._title(name)} holds whole numbers of 64 bits, and was given a larger one"
            )

    def _title(self, name: str) -> str:
        return f"{self._layout.owner.__name__.lower()}.{name}"

    def _unknown(self, name: str) -> AttributeError:
        public = {known for known in (*self._layout.fields, *dir(type(self))) if not known.startswith("_")}
        return AttributeError(f"there is no {self._title(name)}; {suggest(name, public)}")


def setter(cls: type, name: str) -> Any:
    """The function that assigns to a property of one of metacomp's own records, or None."""
    function = getattr(getattr(cls, name, None), "fset", None)
    return function if function and is_shipped(function) else None


def _has_axes(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.size != 1


def _is_same(array: NDArray[Any], value: object) -> bool:
    """As at the end of `state.mean += step`."""
    return value is array or (
        isinstance(value, np.ndarray)
        and (_data(value), value.shape, value.strides) == (_data(array), array.shape, array.strides)
        and value.dtype == array.dtype
    )


def declared_kinds(cls: type) -> dict[str, Kind]:
    """The annotated attributes of a class that a record can hold."""
    kinds = {name: declared_kind(hint) for name, hint in inspect.get_annotations(cls).items()}
    return {name: kind for name, kind in kinds.items() if kind is not None}


def _reader(field: Field) -> property:
    at = field.offset
    if field.kind is float:
        # NumPy's scalars divide by zero and overflow as compiled code does; Python's floats raise.
        return property(lambda self: self._floats[at])
    if field.kind is bool:
        return property(lambda self: self._ints[at] != 0)
    if field.kind is str:
        return property(lambda self: text_of(self._ints[at]))
    return property(lambda self: self._ints[at])


def _object_reader(name: str) -> property:
    return property(lambda self: vars(self._original or self)[name])


def record_class(base: type[R], owner: type, kinds: tuple[tuple[str, Kind], ...], writable: bool) -> type[R]:
    """A subclass of `base` with the given fields, whose compiled side has the methods of `owner`."""
    key, known = (id(base), id(owner), kinds, writable), _classes if is_shipped(owner) else _users_classes
    if (cls := known.get(key)) is None:
        layout = Layout(owner, dict(kinds), dict(kinds) if writable else ())
        cls = known[key] = type(owner.__name__, (base,), {}, layout=layout)
    return cls


def address(holder: "Record | RecordArray[Any]") -> int:
    return holder._words_at


def _data(array: NDArray[Any]) -> int:
    """The first member of NumPy's C struct. `__array_interface__` takes ten times as long to tell it."""
    return _word_at(id(array) + _OBJECT_HEAD).value


def bind(record: Record, /, **values: Any) -> None:
    """Set fields. Unlike assignment, this makes an array field refer to the array given."""
    words, known, fields = record._ints, record.__dict__, record._layout.fields
    seen = known["_view"].__dict__ if "_view" in known else None
    for name, value in values.items():
        field = fields[name]
        kind, at = field.kind, field.offset
        if type(kind) is Array:
            value = np.ascontiguousarray(value, _DTYPES[kind.dtype])
            if value.ndim != kind.ndim:
                raise ValueError(f"{record._title(name)} has {kind.ndim} axes, but was given {value.ndim}")
            words[at] = _data(value)
            for length in value.shape:
                words[at := at + 1] = length
        elif type(kind) is type and kind is not object:
            record._store(name, field, value)
            continue
        elif type(kind) is Pointer:
            words[at] = value._words_at
        elif type(kind) is Rows:
            words[at], words[at + 1] = value._words_at, len(value)
        elif type(kind) is Maybe:
            record._store(name, Field(kind.kind, at, True), value or 0)
            words[at + 1] = value is not None
        known[name] = value
        if seen:
            seen.pop(name, None)


def shorten(record: Record, count: int, names: Iterable[str]) -> None:
    """Have some array fields refer to their first rows."""
    words, known, fields = record._ints, vars(record), record._layout.fields
    seen = vars(known["_view"]) if "_view" in known else {}
    for name in names:
        known[name] = rows = known[name][:count]
        words[fields[name].offset + 1] = len(rows)
        seen.pop(name, None)


def adopt(at: int, name: str, data: int, *shape: int) -> None:
    """Machine code calls this to give a field of the record at an address a copy of an array that it has made."""
    record = _by_address[at]
    fresh = np.empty(shape, getattr(record, name).dtype)
    ctypes.memmove(_data(fresh), data, fresh.nbytes)
    bind(record, **{name: fresh})


def guarded(record: R) -> R:
    """The view of a record that plugins get: the same memory, of which only the writable fields can change."""
    if record._original is not None:
        return record
    if "_view" not in vars(record):
        view = vars(record)["_view"] = object.__new__(type(record))
        vars(view).update({name: vars(record)[name] for name in _MEMORY}, _original=record)
    view = vars(record)["_view"]
    return view


def _guard(value: Any, field: Field) -> Any:
    if isinstance(value, Record):
        return guarded(value)
    if isinstance(value, RecordArray):
        return [guarded(row) for row in value]
    if isinstance(value, np.ndarray) and not field.writable:
        value = value.view()
        value.flags.writeable = False
    return value


def contents(record: Record) -> dict[str, NDArray[Any]]:
    """A copy of a record's own numbers and arrays, by name. Linked records are left out.

    A Python object is not copied, and comes in an array without axes.
    """
    own = (
        name for name, field in record._layout.fields.items() if not isinstance(field.kind, Pointer | Rows)
    )
    objects = record._layout.objects
    return {name: (boxed if name in objects else np.array)(getattr(record, name)) for name in own}


def boxed(value: object) -> NDArray[Any]:
    box = np.empty((), object)
    box[()] = value
    return box


def refill(record: Record, saved: Mapping[str, NDArray[Any]]) -> None:
    """Put back what `contents` gave. Arrays of unchanged shape are filled in place, as they may be shared."""
    for name, value in saved.items():
        if name in record._layout.objects:
            bind(record, **{name: value[()]})
        elif value.shape == np.shape(getattr(record, name)):
            setattr(record, name, value if value.ndim else value.item())
        else:
            bind(record, **{name: value.copy()})


class RecordArray(Generic[R]):
    """Records of one class, side by side in memory. Each array field is a row of a larger array."""

    def __init__(self, cls: type[R], count: int, links: Mapping[str, Any], **arrays: NDArray[Any]) -> None:
        """Every record gets its own row of each of `arrays`, and all of them point to the same `links`."""
        self._class, self.links, self._arrays = cls, links, arrays
        self._rows: dict[int, R] = {}
        fields = cls._layout.fields
        self._words = words = np.zeros((count, cls._layout.words), np.int64)
        self._words_at, rows = _data(words), np.arange(count)
        for name, linked in links.items():
            words[:, fields[name].offset] = address(linked)
        for name, array in arrays.items():
            at = fields[name].offset
            words[:, at] = rows * array.strides[0] + _data(array)
            for axis in range(1, array.ndim):
                words[:, at + axis] = array.shape[axis]

    def clear(self, count: int) -> None:
        """Keep the first records, and set all their numbers to 0. Whatever points to the array must be bound again."""
        self._words, self._rows = self._words[:count], {}
        self._words[:, self._class._layout.numbers] = 0
        for name, array in self._arrays.items():
            self._arrays[name] = rows = array[:count]
            rows.fill(0)

    def __len__(self) -> int:
        return len(self._words)

    def __iter__(self) -> Iterator[R]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> R:
        if index not in self._rows:
            row = object.__new__(self._class)._occupy(self._words[index])
            vars(row).update(self.links, **{name: array[index] for name, array in self._arrays.items()})
            self._rows[index] = row
        return self._rows[index]

    def at(self, pointer: int) -> R:
        """The record at a machine address."""
        return self[(pointer - address(self)) // self._words.strides[0]]

    def column(self, name: str) -> NDArray[Any]:
        """One field of every record, as an array that writes through."""
        if name in self._arrays:
            return self._arrays[name]
        field = self._class._layout.fields[name]
        words = self._words[:, field.offset]
        return words.view(_FLOAT) if field.kind is float else words

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: self.column(name) for name in self._class._layout.fields if name not in self.links}
