"""Whether a number would be Python's or NumPy's in the same code run as Python.

Compiled code has one type for both, but they differ: `1.0 / 0.0` raises, while `x[0] / 0.0` is infinite.
"""

import enum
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


class Provenance:
    """Follows numbers within one function. What comes from an argument or a helper may be either's."""

    def __init__(self, code: Any, typemap: Any) -> None:
        self._types, self._defined = typemap, definitions(code)
        self._makers = dict.fromkeys(self._defined, Maker(0))
        self._listed = Maker(0)
        """The makers of what any list holds, as one list may have several names."""
        changed = True
        while changed:
            before = self._listed
            for statement in statements(code):
                self._listed |= self._put_in_list(statement)
            changed = self._listed != before
            for name, values in self._defined.items():
                before = self._makers[name]
                for value in values:
                    self._makers[name] |= self._of(value, typemap.get(name))
                changed |= self._makers[name] != before

    def __call__(self, *operands: Any) -> Maker:
        """Who makes the result of an operation on these variables: NumPy, if it made any of them."""
        makers = [self._makers.get(operand.name, Maker.EITHER) for operand in operands]
        python = Maker.PYTHON if all(Maker.PYTHON in maker for maker in makers) else Maker(0)
        return python | Maker.NUMPY if any(Maker.NUMPY in maker for maker in makers) else python

    def is_mean(self, total: Any, count: Any) -> bool:
        """Whether these are a `sum` and a `len`. The sum of nothing is Python's 0, whoever would make the items."""
        return all(
            operation(value) == "call" and library_function(self._types[value.func.name]) is function
            for variable, function in ((total, sum), (count, len))
            for value in self._origins(variable)
        )

    def _origins(self, variable: Any) -> list[Any]:
        values = self._defined.get(variable.name, [None])
        is_alias = len(values) == 1 and isinstance(values[0], ir.Var) and values[0].is_temp
        return self._origins(values[0]) if is_alias else values

    def _any_of(self, variables: Any) -> Maker:
        found = Maker(0)
        for variable in variables:
            found |= self(variable) if isinstance(variable, ir.Var) else Maker(0)
        return found

    def _is_list(self, variable: Any) -> bool:
        return isinstance(self._types.get(variable.name), types.List)

    def _put_in_list(self, statement: Any) -> Maker:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            return self(statement.value) if self._is_list(statement.target) else Maker(0)
        if not isinstance(statement, ir.Assign) or isinstance(statement.value, ir.Var):
            return Maker(0)
        value, step = statement.value, operation(statement.value)
        if step == "call":
            callee, given = self._types[value.func.name], value.list_vars()[1:]
            if isinstance(getattr(callee, "this", None), types.List):
                return self._any_of(value.args[-1:]) if method_name(callee) in _ADDING else Maker(0)
            if not library_function(callee) and not all(
                isinstance(self._types[it.name], _PLAIN) for it in given
            ):
                return Maker.EITHER  # A helper may add to a list.
        if not self._is_list(statement.target) or step in ("binop", "inplace_binop", "phi"):
            return Maker(0)
        return self._any_of(value.items) if step == "build_list" else Maker.EITHER

    def _of(self, value: Any, kind: Any) -> Maker:
        if isinstance(kind, types.Array):
            return Maker.NUMPY
        if isinstance(kind, types.List):
            return self._listed
        if isinstance(kind, types.Set):
            return Maker.EITHER
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            return _of_constant(value.value)
        if isinstance(value, ir.Var):
            return self(value)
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

    def _of_call(self, call: Any) -> Maker:
        kind = self._types[call.func.name]
        function, method = library_function(kind), method_name(kind)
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
