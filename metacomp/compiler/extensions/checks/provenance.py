"""Whether a number would be Python's or NumPy's in the same code run as Python.

Compiled code has one type for both, but they differ: `1.0 / 0.0` raises, while `x[0] / 0.0` is infinite.
"""

import enum
import weakref
from collections import defaultdict
from types import FunctionType
from typing import Any

import numpy as np
from numba import types
from numba.core import ir

from metacomp.compiler.backend.generators import GeneratorType
from metacomp.compiler.backend.record_types import RecordType
from metacomp.compiler.extensions.checks.statements import (
    definitions,
    library_function,
    method_name,
    operation,
    source_function,
    statements,
)
from metacomp.compiler.records import Record


class Maker(enum.Flag):
    PYTHON = enum.auto()
    NUMPY = enum.auto()
    EITHER = PYTHON | NUMPY


_CONVERSIONS = (bool, int, float, len, range, round, isinstance, any, all)
_HANDING_ON = (abs, min, max, enumerate, zip, sorted, reversed, list)
_COMBINING = (sum, pow, divmod)
_UNPACKING = ("getitem", "static_getitem", "getiter", "iternext", "pair_first", "exhaust_iter", "cast")
_ADDING = ("append", "insert", "extend")
_PLAIN = (types.Number, types.Boolean, types.Array, RecordType)
_TESTS = ("not_", "is_", "is_not", "contains")

_results: "weakref.WeakKeyDictionary[FunctionType, dict[Maker, Maker]]" = weakref.WeakKeyDictionary()
"""Who makes a helper's result, by who has made the numbers that it is given."""


def note_result(code: Any, typemap: Any) -> None:
    """A helper is compiled while its caller's types are inferred, so this is known in time."""
    known = _results.setdefault(code.func_id.func, {})
    returned = [statement.value for statement in statements(code) if isinstance(statement, ir.Return)]
    for given in Maker.PYTHON, Maker.EITHER:
        known[given] = known.get(given, Maker(0)) | Provenance(code, typemap, given)._any_of(returned)


class Provenance:
    """Follows numbers within one function. `given` is the maker of its arguments, for a summary of its result."""

    def __init__(self, code: Any, typemap: Any, given: Maker | None = None) -> None:
        self._types, self._defined = typemap, definitions(code)
        self._function, self._given, self._is_summary = code.func_id.func, given or Maker.EITHER, bool(given)
        self._makers = dict.fromkeys(self._defined, Maker(0))
        self._listed: dict[Any, Maker] = defaultdict(lambda: Maker(0))
        """The makers of what the lists of each type hold, as one list may have several names."""
        self._lists = {kind for kind in typemap.values() if isinstance(kind, types.List)}
        puts = [self.put_in_lists(statement) for statement in statements(code)]
        changed = True
        while changed:
            listed = dict(self._listed)
            for lists, items in puts:
                for kind in lists:
                    self._listed[kind] |= Maker.EITHER if items is None else self._any_of(items)
            changed = self._listed != listed
            for name, values in self._defined.items():
                before = self._makers[name]
                for value in values:
                    self._makers[name] |= self.of_value(value, typemap.get(name))
                changed |= self._makers[name] != before

    def __call__(self, *operands: Any) -> Maker:
        """Who makes the result of an operation on these variables: NumPy, if it made any of them."""
        makers = [self._makers.get(operand.name, Maker.EITHER) for operand in operands]
        python = Maker.PYTHON if all(Maker.PYTHON in maker for maker in makers) else Maker(0)
        return python | Maker.NUMPY if any(Maker.NUMPY in maker for maker in makers) else python

    def _any_of(self, variables: Any) -> Maker:
        found = Maker(0)
        for variable in variables:
            found |= self(variable) if isinstance(variable, ir.Var) else Maker(0)
        return found

    def put_in_lists(self, statement: Any) -> tuple[set[Any], list[Any] | None]:
        """The types of the lists that a statement may add to, and the variables added. None if they are unknown."""
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            return self._reached(self._types[statement.target.name]), [statement.value]
        if not (self._lists and isinstance(statement, ir.Assign)) or isinstance(statement.value, ir.Var):
            return set(), []
        value, step = statement.value, operation(statement.value)
        made = self._reached(self._types.get(statement.target.name))
        if step == "call":
            callee, given = self._types[value.func.name], value.list_vars()[1:]
            if isinstance(getattr(callee, "this", None), types.List):
                return self._reached(callee.this), given[-1:] if method_name(callee) in _ADDING else []
            if not (
                library_function(callee) or all(isinstance(self._types[it.name], _PLAIN) for it in given)
            ):
                return self._lists, None  # A helper may add to any list that it can reach.
        if step in ("binop", "inplace_binop", "phi"):
            return made, [it for it in value.list_vars() if self._types[it.name] in self._lists]
        return made, value.items if step == "build_list" else None

    def _reached(self, kind: Any) -> set[Any]:
        return {kind} & self._lists

    def of_value(self, value: Any, kind: Any) -> Maker:
        if isinstance(kind, types.Array):
            return Maker.NUMPY
        if isinstance(kind, types.List):
            return self._listed[kind]
        if isinstance(kind, types.Set):
            return Maker.EITHER
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            return _of_constant(value.value)
        if isinstance(value, ir.Var):
            return self(value)
        if isinstance(value, ir.Arg):
            return self._given
        step = operation(value)
        if step in ("binop", "inplace_binop", "unary"):
            return Maker.PYTHON if value.fn.__name__ in _TESTS else self(*value.list_vars())
        if step in ("phi", "build_tuple", "null"):
            return self._any_of(value.list_vars())
        if step in _UNPACKING:
            return self(value.value)
        if step == "getattr":
            return _of_attribute(self._types[value.value.name], value.attr, kind)
        return self._of_call(value) if step == "call" else Maker.EITHER

    def _of_helper(self, kind: Any, call: Any) -> Maker:
        numbers = (
            it
            for it in call.list_vars()[1:]
            if not isinstance(self._types[it.name], types.Array | RecordType)
        )
        given = Maker.EITHER if Maker.NUMPY in self._any_of(numbers) else Maker.PYTHON
        if isinstance(kind, types.RecursiveCall):
            is_covered = source_function(kind.dispatcher_type) is self._function and given in self._given
            return Maker(0) if is_covered and self._is_summary else Maker.EITHER
        helper = source_function(kind)
        return _results[helper][given] if helper and helper in _results else Maker.EITHER

    def _of_call(self, call: Any) -> Maker:
        kind = self._types[call.func.name]
        function, method = library_function(kind), method_name(kind)
        if isinstance(kind, types.RecursiveCall) or source_function(kind):
            return self._of_helper(kind, call)
        if function is sum and isinstance(self._types[call.args[0].name], types.List):
            return self(*call.args) | Maker.PYTHON  # It may be empty.
        if function in _CONVERSIONS or getattr(function, "__module__", None) == "math" or method == "item":
            return Maker.PYTHON
        if function in _HANDING_ON:
            return self._any_of(call.list_vars()[1:]) | (Maker.PYTHON if function is enumerate else Maker(0))
        if function in _COMBINING:
            return self(*call.args)
        if method and isinstance(kind.this, GeneratorType):
            return {"integers": Maker.NUMPY, "choice": Maker.EITHER}.get(method, Maker.PYTHON)
        is_numpys = isinstance(function, np.ufunc) or str(getattr(function, "__module__", "")).startswith(
            ("numpy", "metacomp.compiler")
        )
        if (
            is_numpys
            or isinstance(kind, types.NumberClass)
            or (method and isinstance(kind.this, types.Array))
        ):
            return Maker.NUMPY
        return Maker.EITHER


def _of_constant(value: object) -> Maker:
    if isinstance(value, tuple):
        makers = {_of_constant(item) for item in value}
        return makers.pop() if len(makers) == 1 else Maker.EITHER
    return Maker.NUMPY if isinstance(value, np.generic | np.ndarray) else Maker.PYTHON


def _of_attribute(owner: Any, name: str, kind: Any) -> Maker:
    """The run, the trial and the state give their floats as NumPy's. Settings are Python's."""
    if not isinstance(owner, RecordType):
        return Maker.PYTHON if isinstance(owner, types.Array | types.Module) else Maker.EITHER
    if issubclass(owner.layout.owner, Record) and isinstance(kind, types.Float):
        return Maker.NUMPY
    is_ours = owner.layout.owner.__module__.startswith("metacomp.")
    return Maker.PYTHON if name in owner.layout.fields or is_ours else Maker.EITHER
