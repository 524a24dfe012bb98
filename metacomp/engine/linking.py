"""From hooks to the loop's table of calls: compile each, or fall back to Python and say so."""

import contextlib
import numbers
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from metacomp.compiler.calls import Callee, Subject, generator_address
from metacomp.compiler.identity import references
from metacomp.compiler.layouts import Array, Kind, Maybe, Pointer, declared_kind, inferred_kind
from metacomp.compiler.native import native
from metacomp.compiler.records import Record, address, guarded, record_class
from metacomp.compiler.results import CompileError, Native, SwitchedOffError
from metacomp.compiler.texts import Texts
from metacomp.engine.composition import Hook, Part
from metacomp.engine.diagnosis.blame import place
from metacomp.engine.diagnosis.state_warnings import warning_of_loans
from metacomp.engine.hooks.trial import Trial
from metacomp.errors import MetacompWarning

_reported: set[str] = set()
_settings: weakref.WeakKeyDictionary[Part, Record] = weakref.WeakKeyDictionary()


def _settings_record(part: Part) -> Record:
    if (record := _settings.get(part)) is None:
        record = _settings[part] = _record_of(part.plugin, (part.plugin,))
    return record


def _record_of(plugin: object, holders: tuple[object, ...]) -> Record:
    """A plugin as compiled hooks see it. Declared types count, so that no value of a setting compiles anew."""
    cls: Any = type(plugin)
    declared = {field.name: declared_kind(field.type) for field in getattr(cls, "__attrs_attrs__", ())}
    values = references.members(cls) | getattr(plugin, "__dict__", {})
    values |= {name: getattr(plugin, name) for name in declared if hasattr(plugin, name)}
    sequences = {name for name, value in values.items() if isinstance(value, tuple | list)}
    values = {name: _as_array(value) for name, value in values.items()}
    for name, value in values.items():
        if references.is_plugin(type(value)) and not any(value is it for it in holders):
            values[name] = _record_of(value, (*holders, value))
    kinds = {name: _held_as(declared.get(name), value) for name, value in values.items()}
    held = {
        name: attrs.evolve(kind, is_sequence=name in sequences) if isinstance(kind, Array) else kind
        for name, kind in kinds.items()
        if kind is not None
    }
    record = record_class(Record, cls, tuple(held.items()), writable=False)
    return record(**{name: values[name] for name in held})


def _as_array(value: object) -> object:
    """Compiled code sees a tuple or list of numbers as an array, and one of strings as `Texts`."""
    if isinstance(value, tuple | list) and value and all(isinstance(item, str) for item in value):
        return Texts(value)
    is_numbers = isinstance(value, tuple | list) and all(isinstance(item, numbers.Real) for item in value)
    return np.array(value) if is_numbers else value


def _held_as(declared: Kind | None, value: object) -> Kind | None:
    """A class's own `__init__` may store something else than it was given."""
    inferred = Pointer(value._layout) if isinstance(value, Record) else inferred_kind(value)
    return declared if isinstance(declared, Maybe) or (declared, inferred) == (float, int) else inferred


def compile_hook(hook: Hook, arguments: Mapping[str, Any]) -> Native:
    """Raises CompileError when the hook can only run as Python."""
    kinds = (
        _settings_record(hook.part)._layout.pointer,
        *(_kind(arguments[name]) for name in hook.arguments),
    )
    return native(hook.function, kinds, "text hook" if hook.name == "stop" else "hook")


def _kind(argument: object) -> Kind:
    if isinstance(argument, Record):
        return argument._layout.pointer
    return Trial._layout.pointer if argument is Subject else np.random.Generator


def _pointer(argument: Any) -> int:
    if isinstance(argument, Record):
        return address(argument)
    return 0 if argument is Subject else generator_address(argument)


def link(hook: Hook, arguments: Mapping[str, Any], compiled: bool) -> tuple[Callee, CompileError | None]:
    """A row of the table of calls, and why it is Python if machine code was wanted."""
    given = [arguments[name] for name in hook.arguments]
    function = _checked_stop(hook.function) if hook.name == "stop" else hook.function
    if "state" in hook.arguments and arguments["state"]._layout.objects:
        function = warning_of_loans(function, hook, arguments["state"], arguments["run"])
    python = Callee(
        function, (hook.part.plugin, *(guarded(it) if isinstance(it, Record) else it for it in given))
    )
    if not compiled:
        return python, None
    try:
        code = compile_hook(hook, arguments)
    except SwitchedOffError as error:
        return python, error
    except CompileError as error:
        return attrs.evolve(python, function=_reporting(function, hook, error)), error
    settings = _settings_record(hook.part)
    pointers = tuple(_pointer(argument) for argument in (settings, *given))
    return Callee(python.function, python.arguments, code.address, pointers, kept=settings), None


def _checked_stop(function: Callable[..., object]) -> Callable[..., object]:
    def stop(*arguments: object) -> object:
        reason = function(*arguments)
        if reason and not isinstance(reason, str):
            raise TypeError(f"it returned {reason!r}; to stop, return the reason as a string")
        return reason or None

    return stop


@contextlib.contextmanager
def postponing_notes() -> Iterator[None]:
    """A note that is given only once will be given again after this block."""
    before = set(_reported)
    try:
        yield
    finally:
        _reported.intersection_update(before)


def _reporting(function: Callable[..., object], hook: Hook, error: CompileError) -> Callable[..., object]:
    """The note waits until the hook has worked once, so that a plain mistake gives only its error."""
    where = place(hook, error.file, error.line) if error.file else ""
    note = f"{hook} runs as Python, which is slower: {error}{where}; {error.cure}".rstrip("; ")

    def reporting(*arguments: object) -> object:
        answer = function(*arguments)
        if note not in _reported and not isinstance(answer, np.ndarray):
            _reported.add(note)
            warnings.warn(note, MetacompWarning, stacklevel=2)
        return answer

    return reporting
