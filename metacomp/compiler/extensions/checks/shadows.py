"""Where only the run can tell whether a number is Python's or NumPy's, a flag beside it does.

After `total = 0.0` and a loop that adds items of an array, `total / count` raises only if the loop was empty.
LLVM drops the flags that no division reads.
"""

import functools
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.cpython.listobj import ListInstance

from metacomp.compiler.extensions.checks.provenance import Maker, Provenance
from metacomp.compiler.extensions.checks.statements import library_function, operation

_NUMBERS = (types.Boolean, types.Integer, types.Float)


class Shadows:
    def __init__(self, lowerer: Any, maker: Provenance) -> None:
        self.lowerer, self.builder, self.maker = lowerer, lowerer.builder, maker
        self._flags: dict[Any, Any] = {}
        """By a variable's name or a list's type. Each starts as false, and is true if NumPy may be the maker."""
        self._exempt: dict[Any, Any] = {}
        """By a list's type: the address of the newest such list, while it holds only Python's numbers."""

    def is_numpys(self, *variables: Any) -> Any:
        return functools.reduce(self.builder.or_, map(self._of_variable, variables), cgutils.false_bit)

    def follow(self, statement: Any) -> None:
        """After the statement's own code."""
        lists, items = self.maker.put_in_lists(statement)
        for kind in lists:
            is_numpys = cgutils.true_bit if items is None else self.is_numpys(*items)
            self.builder.store(self.builder.or_(self._load(kind), is_numpys), self._flags[kind])
            exempt = self._exempt_list(kind)
            is_new = isinstance(statement, ir.Assign) and operation(statement.value) in (
                "build_list",
                "binop",
            )
            kept = self._list(statement.target).meminfo if is_new else self.builder.load(exempt)
            kept = self.builder.bitcast(kept, cgutils.voidptr_t)
            self.builder.store(self.builder.select(is_numpys, kept.type(None), kept), exempt)
        if isinstance(statement, ir.Assign) and self._has_flag(statement.target):
            self.builder.store(self._of_value(statement), self._flag(statement.target.name))

    def _flag(self, key: Any) -> Any:
        if key not in self._flags:
            self._flags[key] = cgutils.alloca_once(self.builder, cgutils.bool_t)
        return self._flags[key]

    def _exempt_list(self, kind: Any) -> Any:
        if kind not in self._exempt:
            self._exempt[kind] = cgutils.alloca_once(self.builder, cgutils.voidptr_t)
        return self._exempt[kind]

    def _list(self, variable: Any) -> Any:
        kind, value = self.lowerer.typeof(variable.name), self.lowerer.loadvar(variable.name)
        return ListInstance(self.lowerer.context, self.builder, kind, value)

    def _load(self, key: Any) -> Any:
        return self.builder.load(self._flag(key))

    def _has_flag(self, variable: Any) -> bool:
        return (
            isinstance(self.lowerer.typeof(variable.name), _NUMBERS) and self.maker(variable) == Maker.EITHER
        )

    def _of_variable(self, variable: Any) -> Any:
        if self._has_flag(variable):
            return self._load(variable.name)
        kind = self.lowerer.typeof(variable.name)
        if isinstance(kind, types.List):
            address = self.builder.bitcast(self._list(variable).meminfo, cgutils.voidptr_t)
            is_other = self.builder.icmp_unsigned("!=", address, self.builder.load(self._exempt_list(kind)))
            return self.builder.and_(self._load(kind), is_other)
        return cgutils.false_bit if self.maker(variable) == Maker.PYTHON else cgutils.true_bit

    def _of_value(self, statement: Any) -> Any:
        value, step = statement.value, operation(statement.value)
        if isinstance(value, ir.Var):
            return self.is_numpys(value)
        if step in ("binop", "inplace_binop", "unary"):
            return self.is_numpys(*value.list_vars())
        if step in ("getitem", "static_getitem"):
            return self.is_numpys(value.value)
        if step == "call" and not (value.kws or value.vararg):
            function = library_function(self.lowerer.typeof(value.func.name))
            are_numbers = all(isinstance(self.lowerer.typeof(it.name), _NUMBERS) for it in value.args)
            if function in (min, max) and are_numbers:
                return self._of_chosen(statement.target, value.args)
            if function is sum and isinstance(self.lowerer.typeof(value.args[0].name), types.List):
                has_items = cgutils.is_not_null(self.builder, self._list(value.args[0]).size)
                adds_any = self.builder.and_(has_items, self.is_numpys(value.args[0]))
                return self.builder.or_(adds_any, self.is_numpys(*value.args[1:]))
            if function in (abs, pow):
                return self.is_numpys(*value.args)
        return cgutils.bool_t(
            self.maker.of_value(value, self.lowerer.typeof(statement.target.name)) != Maker.PYTHON
        )

    def _of_chosen(self, result: Any, given: list[Any]) -> Any:
        """Among equals, `min` and `max` give the first."""
        found, chosen = cgutils.true_bit, self.lowerer._cast_var(result, types.float64)
        for variable in reversed(given):
            is_it = self.builder.fcmp_ordered("==", self.lowerer._cast_var(variable, types.float64), chosen)
            found = self.builder.select(is_it, self.is_numpys(variable), found)
        return found
