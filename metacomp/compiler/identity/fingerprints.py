"""Whether this is the same machine code: a digest of all that numba compiles into it."""

import functools
from collections.abc import MutableMapping, MutableSet
from types import CodeType, FunctionType, ModuleType
from typing import Any, Literal

import attrs

from metacomp.compiler.identity import origins, references
from metacomp.compiler.identity.digests import Parts, Used, Walk
from metacomp.compiler.layouts import Layout

_COPIED_BYTES = 10**6
"""numba copies a smaller contiguous array into the code, and refers to any other by its address."""


@attrs.frozen
class Key:
    digest: str
    holds: Literal["anywhere", "in this process", "once"]
    kept: tuple[object, ...] = attrs.field(eq=False)
    """The objects that count by their address, which must not be used again while the key is."""
    sources: tuple[CodeType, ...] = attrs.field(eq=False)
    """The functions that were read, other than metacomp's."""


def fingerprint(*values: object) -> str:
    """Digest functions, classes and data, following helpers and constants into any file.

    Comments, line numbers and file names do not count. Library code counts by its name alone.
    """
    return _Code(all_methods=True).complete(values)


def code_key(*values: object, all_methods: bool = True) -> Key:
    """The fingerprint, with the addresses of what is linked as it stands, such as C functions.

    Without `all_methods`, a record counts with those methods alone that the code names.
    """
    walk = _Code(all_methods)
    digest = walk.complete(values)
    linked, sources = tuple(walk.linked), tuple(walk.sources)
    if not (linked or walk.opaque):
        return Key(digest, "anywhere", (), sources)
    digest = Walk().digest(digest, tuple(map(id, linked)))
    return Key(digest, "once" if walk.opaque else "in this process", linked, sources)


class _Code(Walk):
    def __init__(self, all_methods: bool) -> None:
        super().__init__()
        self.linked: list[object] = []
        self.sources: list[CodeType] = []
        self._named: set[str] = {"getattr"} if all_methods else set()
        self._methods: list[dict[str, object]] = []

    def complete(self, values: tuple[object, ...]) -> str:
        digest = self.digest(values)
        while any(reached := [self._take_named(methods) for methods in self._methods]):
            digest = self.digest(digest, reached)
        self.linked += references.outside_overloads(self._named)
        return digest

    def _take_named(self, methods: dict[str, object]) -> dict[str, object]:
        named = [name for name in methods if name in self._named or "getattr" in self._named]
        return {name: methods.pop(name) for name in named}

    def code(self, code: CodeType) -> Parts:
        counts = code.co_argcount, code.co_kwonlyargcount
        return (
            code.co_code,
            repr((code.co_names, code.co_varnames, code.co_exceptiontable, counts)),
            code.co_consts,
        )

    def array(self, array: Any) -> Parts:
        if self.names is not None and (array.nbytes > _COPIED_BYTES or not array.flags.forc):
            self.linked.append(array)
        return *super().array(array), array.flags.c_contiguous

    def function(self, function: FunctionType) -> Parts:
        if references.is_known_library(function):
            return *self.library(function), function.__code__.co_firstlineno
        named, names = references.globals_used(function), references.names_used(function)
        self._named.update(names, (str(getattr(it, "__name__", "")) for it in named.values() if callable(it)))
        if origins.is_shipped(function):
            # Our own caches fill up as a process works. Unlike our constants, they have lower-case names.
            named = {
                name: value
                for name, value in named.items()
                if not (name.islower() and isinstance(value, MutableMapping | MutableSet | list))
            }
        else:
            self.sources.append(function.__code__)
            if references.is_linked(function):
                self.linked += (function, *references.templates_of(function))
        marks = tuple(
            sorted(name for name in vars(function) if name in ("_unchecked", "_seldom", "_primitive"))
        )
        held = function.__defaults__, function.__kwdefaults__, tuple(references.closure_values(function))
        return function.__code__, marks, Used((held, tuple(named.items())), names)

    def module(self, module: ModuleType) -> Parts:
        if references.is_known_library(module):
            return self.library(module)
        return references.attributes_used(module, self.names or ()).items()

    def cls(self, cls: type) -> Parts:
        if references.is_known_library(cls):
            return self.library(cls)
        if references.is_linked(cls):
            self.linked.append(cls)
            return (cls.__name__,)
        if references.is_foreign(cls):
            return self.library(cls)
        # Records are the compiler's own, and their compiled side is described by their layout.
        if isinstance(layout := vars(cls).get("_layout"), Layout):
            return cls.__name__, layout
        self._methods.append(methods := _methods(cls))
        return cls.__name__, *(
            (name, self._member(cls, name, value))
            for name, value in sorted(references.members(cls).items())
            if name not in methods
        )

    def _member(self, cls: type, name: str, value: object) -> object:
        """A table that is inherited from a library's class may fill up as a process works, so that class counts."""
        base = next(base for base in cls.__mro__ if name in vars(base))
        return base if isinstance(value, MutableMapping) and references.is_foreign(base) else value

    def parts(self, value: Any) -> Parts:
        if isinstance(value, Layout):
            if origins.is_shipped(value.owner):
                return (_fixed_layout(value),)
            self._methods.append(_methods(value.owner))
            return value.owner.__name__, _fields(value)
        if not isinstance(value, FunctionType | type) and references.is_linked(value):
            self.linked += (value, *getattr(value, "overloads", {}).values())
            if isinstance(value, references.CFunction):
                return (repr((value.restype, value.argtypes)),)
        return super().parts(value)

    def instance(self, value: Any) -> Parts:
        # numba reads no attribute of these, which a class's members may include.
        if type(value).__name__ in ("member_descriptor", "_tuplegetter", "_abc_data"):
            return (type(value).__name__,)
        return super().instance(value)


def _fields(layout: Layout) -> tuple[object, ...]:
    """Kinds hold no code, except for the layouts that they point to."""
    return tuple(
        (name, field.offset, field.writable, field.changing, type(field.kind).__name__, _kind(field.kind))
        for name, field in layout.fields.items()
    )


def _kind(kind: Any) -> object:
    return kind.__name__ if isinstance(kind, type) else attrs.astuple(kind, recurse=False)


def _methods(owner: type) -> dict[str, object]:
    """The methods and properties that compiled code can call, each with those that it overrides."""
    found: dict[str, list[object]] = {}
    for base in owner.__mro__:
        for name, member in {} if references.is_known_library(base) else vars(base).items():
            function = getattr(member, "fget" if isinstance(member, property) else "__func__", member)
            if isinstance(function, FunctionType) and not _is_machinery(name, function):
                found.setdefault(name, []).append((type(member).__name__, base.__name__, function))
                if isinstance(member, property) and member.fset:
                    found[name].append(member.fset)
    return dict(sorted(found.items()))


def _is_machinery(name: str, function: FunctionType) -> bool:
    is_special = name.startswith("__") and name.endswith("__") and name != "__call__"
    return is_special or origins.module_name(function).startswith("metacomp.compiler")


@functools.cache
def _fixed_layout(layout: Layout) -> str:
    return fingerprint(layout.owner.__name__, _fields(layout), _methods(layout.owner))
