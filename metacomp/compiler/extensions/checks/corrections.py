"""Changes to an author's code where numba would give another result than Python does.

What cannot be put right is refused, and so runs as Python.
"""

import operator
from collections import defaultdict
from typing import Any

import numpy as np
from numba import types
from numba.core import errors, ir, ir_utils, typed_passes
from numba.core.compiler_machinery import register_pass

from metacomp.compiler.backend.record_types import RecordType, field_type
from metacomp.compiler.extensions.checks import as_numpy
from metacomp.compiler.extensions.checks.conversions import rank, refuse_conversions
from metacomp.compiler.extensions.checks.provenance import Maker, Provenance, note_result
from metacomp.compiler.extensions.checks.statements import (
    called,
    compute,
    definitions,
    library_function,
    names_read,
    operation,
    statements,
)

_LOGICAL = {operator.add: operator.or_, operator.mul: operator.and_}
"""What NumPy's + and * do to two truth values."""
_UFUNCS = {np.add: operator.add, np.multiply: operator.mul}
_WHOLE = (operator.add, operator.sub, operator.mul, operator.neg)


@register_pass(mutates_CFG=False, analysis_only=False)
class CorrectedTyping(typed_passes.NopythonTypeInference):
    """Infers the types, and does so again after each round of corrections."""

    _name = "metacomp_corrected_typing"

    def run_pass(self, state: Any) -> bool:
        wanted, done = state.return_type, set[int]()
        super().run_pass(state)
        while _Round(state.func_ir, state.typemap, wanted, done).correct():
            state.return_type = wanted
            state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
            super().run_pass(state)
        refuse_conversions(state.func_ir, state.typemap, state.calltypes)
        if not state.metadata["is_entry"]:
            note_result(state.func_ir, state.typemap)
        return True


class _Round:
    def __init__(self, code: Any, typemap: Any, result: Any, done: set[int]) -> None:
        self.code, self.types, self.result, self.done = code, typemap, result, done
        self.maker, self.defined = Provenance(code, typemap), definitions(code)
        self.readers = defaultdict(list)
        for statement in statements(code):
            for name in names_read(statement):
                self.readers[name].append(statement)

    def correct(self) -> bool:
        before = len(self.done)
        for block in self.code.blocks.values():
            self.scope, self.body = block.scope, list[Any]()
            for statement in block.body:
                if isinstance(statement, ir.StaticSetItem) and self.is_flat(statement.target):
                    statement = ir.SetItem(
                        statement.target, statement.index_var, statement.value, statement.loc
                    )
                is_new = isinstance(statement, ir.Assign | ir.SetItem) and id(statement) not in self.done
                start = len(self.body)
                if is_new and self.changes(statement):
                    self.done.add(id(statement))
                for added in self.body[start:]:
                    added.loc = statement.loc
                self.body.append(statement)
            block.body = self.body
        return len(self.done) > before

    def element(self, variable: Any) -> Any:
        kind = self.types[variable.name]
        return kind.dtype if isinstance(kind, types.Array) else types.unliteral(kind)

    def all_are(self, kind: type, *variables: Any) -> bool:
        return all(isinstance(self.element(variable), kind) for variable in variables)

    def changes(self, statement: Any) -> bool:
        if isinstance(statement, ir.SetItem):
            return self.store(statement)
        value, step = statement.value, operation(statement.value)
        if step in ("getitem", "static_getitem") and self.is_flat(value.value):
            index = value.index if step == "getitem" else value.index_var
            place = called(self.body, self.scope, as_numpy.flat_place, value.value, index)
            statement.value = ir.Expr.getitem(value.value, place, value.loc)
            return True
        if step == "call" and len(value.args) == 1 and not value.kws:
            return self.median(statement) or self.widen(statement) or self.sign(statement)
        if step == "cast" and self.result == types.Optional(types.int64):
            return self.truth(value)
        if step == "unary":
            self.check_unary(value)
            return self.narrow(statement, value.value)
        if step == "call" and len(value.args) == 2 and not value.kws:
            return self.call(statement, library_function(self.types[value.func.name]))
        if step == "inplace_binop" and isinstance(self.types[value.lhs.name], types.Array):
            self.check_in_place(value)
            if value.fn is operator.ifloordiv:
                return self.floor(statement, as_numpy.floor_divide_in_place, value.lhs, value.rhs)
            return value.fn is operator.ipow and self.natural(value)
        if step in ("binop", "inplace_binop"):
            function = value.immutable_fn if step == "inplace_binop" else value.fn
            return self.narrow(statement, value.lhs, value.rhs) or self.binary(statement, function)
        return False

    def is_flat(self, variable: Any) -> bool:
        return isinstance(self.types[variable.name], types.NumpyFlatType)

    def store(self, store: Any) -> bool:
        index = self.types[store.index.name]
        if self.is_flat(store.target):
            store.index = called(self.body, self.scope, as_numpy.flat_place, store.target, store.index)
            return True
        # The index may be a view of the array that it helps to change.
        if isinstance(index, types.Array) and index.dtype == self.element(store.target):
            store.index = called(self.body, self.scope, np.copy, store.index)
            return True
        return False

    def median(self, statement: Any) -> bool:
        """numba's takes NaN for a number."""
        call = statement.value
        is_median = library_function(self.types[call.func.name]) is np.median
        if is_median and not self.is_scalar(call.args[0]) and self.all_are(types.Float, *call.args):
            statement.value = called(self.body, self.scope, as_numpy.median, *call.args)
            return True
        return False

    def sign(self, statement: Any) -> bool:
        """The sign of -0.0 is 0.0, which adding 0.0 makes it."""
        is_sign = library_function(self.types[statement.value.func.name]) is np.sign
        if not (is_sign and self.element(statement.target) == types.float64):
            return False
        signs = compute(self.body, self.scope, statement.value)
        self.done.add(id(self.body[-1]))
        zero = compute(self.body, self.scope, ir.Const(0.0, signs.loc))
        statement.value = ir.Expr.binop(operator.add, signs, zero, signs.loc)
        return True

    def floor(self, statement: Any, function: Any, *operands: Any) -> bool:
        if self.is_scalar(statement.target) or not self.all_are(types.Float, statement.target):
            return False
        statement.value = called(self.body, self.scope, function, *operands)
        return True

    def widen(self, statement: Any) -> bool:
        """numba's `int` leaves a whole number its type, though that may have no sign."""
        call, kind = statement.value, self.types[statement.target.name]
        is_int = library_function(self.types[call.func.name]) is int
        if is_int and isinstance(kind, types.Integer) and types.unliteral(kind) != types.int64:
            statement.value = called(
                self.body, self.scope, int, called(self.body, self.scope, np.int64, *call.args)
            )
            return True
        return False

    def narrow(self, statement: Any, *operands: Any) -> bool:
        """numba widens whole numbers to 64 bits. NumPy keeps their type, also beside a whole number of Python's."""
        if not self.all_are(types.Integer, statement.target, *operands):
            return False
        kinds = [str(self.element(it)) for it in operands if self.maker(it) != Maker.PYTHON]
        if not kinds or (dtype := np.result_type(*kinds)).itemsize == 8:
            return False
        wide = compute(self.body, self.scope, statement.value)
        self.done.add(id(self.body[-1]))
        if self.is_scalar(statement.target):
            statement.value = called(self.body, self.scope, dtype.type, wide)
        else:
            wanted = compute(self.body, self.scope, ir.Global(dtype.name, dtype.type, wide.loc))
            statement.value = called(self.body, self.scope, as_numpy.as_type, wide, wanted)
        return True

    def truth(self, cast: Any) -> bool:
        """A hook's answer counts as true or false. As a whole number, 0.5 would be false."""
        kind = self.types[cast.value.name]
        if isinstance(kind, types.Optional) and isinstance(kind.type, types.Float):
            raise errors.TypingError("it returns a float or None", cast.loc)
        if isinstance(kind, types.Float):
            cast.value = called(self.body, self.scope, bool, cast.value)
        return isinstance(kind, types.Float)

    def check_unary(self, unary: Any) -> None:
        refused = {operator.invert: Maker.PYTHON, operator.neg: Maker.NUMPY}.get(unary.fn)
        if self.all_are(types.Boolean, unary.value) and self.maker(unary.value) == refused:
            raise errors.TypingError("it puts ~ or - before a truth value", unary.loc)

    def check_in_place(self, update: Any) -> None:
        target, given = self.types[update.lhs.name], self.types[update.rhs.name]
        if not target.mutable:
            raise errors.TypingError("the array is read-only", update.loc)
        if getattr(given, "ndim", 0) > target.ndim:
            raise errors.TypingError("it updates an array with one that has more axes", update.loc)
        result = types.float64 if update.fn is operator.itruediv else self.element(update.rhs)
        if rank(result) > rank(target.dtype):
            raise errors.TypingError(f"it updates an array of {target.dtype} with {result}", update.loc)

    def call(self, statement: Any, function: Any) -> bool:
        call = statement.value
        if function is pow or (function in _UFUNCS and self.all_are(types.Boolean, *call.args)):
            ours = operator.pow if function is pow else _LOGICAL[_UFUNCS[function]]
            statement.value = ir.Expr.binop(ours, *call.args, call.loc)
            self.binary(statement, ours)
            return True
        if function is np.floor_divide:
            return self.floor(statement, as_numpy.floor_divided, *call.args)
        if function is np.power and self.all_are(types.Integer, *call.args):
            call.args = [call.args[0], called(self.body, self.scope, as_numpy.natural, call.args[1])]
            return True
        return False

    def binary(self, statement: Any, function: Any) -> bool:
        left, right, loc = statement.value.lhs, statement.value.rhs, statement.value.loc
        if function is operator.floordiv:
            return self.floor(statement, as_numpy.floor_divided, left, right)
        maker = self.maker(left, right)
        if self.all_are(types.Boolean, left, right) and maker == Maker.NUMPY:
            if function is operator.sub:
                raise errors.TypingError("it subtracts one of NumPy's truth values from another", loc)
            if function in _LOGICAL:
                statement.value = ir.Expr.binop(_LOGICAL[function], left, right, loc)
            return function in _LOGICAL
        if function is not operator.pow or not self.all_are(types.Integer, left, right):
            return False
        if isinstance(self.types[statement.target.name], types.Array):
            return self.natural(statement.value)
        if maker == Maker.NUMPY or not (
            self.is_negated(right) or self.ends_as_float(statement.target, set())
        ):
            return False
        # Python's power of whole numbers is a fraction or exceeds 64 bits as need be, and a float can do both.
        operands = [called(self.body, self.scope, float, operand) for operand in (left, right)]
        statement.value = ir.Expr.binop(operator.pow, *operands, loc)
        return True

    def natural(self, power: Any) -> bool:
        known = getattr(self.types[power.rhs.name], "literal_value", -1)
        if known >= 0 or not self.all_are(types.Integer, power.lhs, power.rhs):
            return False
        power.rhs, power.static_rhs = called(self.body, self.scope, as_numpy.natural, power.rhs), ir.UNDEFINED
        return True

    def is_negated(self, variable: Any) -> bool:
        values = self.defined[variable.name]
        return getattr(self.types[variable.name], "literal_value", 0) < 0 or all(
            operation(value) == "unary" and value.fn is operator.neg for value in values
        )

    def ends_as_float(self, variable: Any, seen: set[str]) -> bool:
        """Whether a whole number is used only to compute floats."""
        if variable.name in seen:
            return True
        seen.add(variable.name)
        return all(self.reads_as_float(reader, variable, seen) for reader in self.readers[variable.name])

    def reads_as_float(self, reader: Any, variable: Any, seen: set[str]) -> bool:
        if isinstance(reader, ir.SetItem | ir.StaticSetItem):
            is_value = names_read(reader).count(variable.name) == 1 and reader.value.name == variable.name
            return is_value and self.all_are(types.Float, reader.target)
        if isinstance(reader, ir.SetAttr):
            record = self.types[reader.target.name]
            if not (isinstance(record, RecordType) and reader.attr in record.layout.fields):
                return False
            kind = field_type(record, reader.attr)
            return isinstance(getattr(kind, "dtype", kind), types.Float)
        if not isinstance(reader, ir.Assign):
            return False
        value, step = reader.value, operation(reader.value)
        is_float = self.all_are(types.Float, reader.target)
        if step == "call":
            callee = self.types[value.func.name]
            is_scalar = isinstance(self.types[reader.target.name], types.Float)
            function = library_function(callee)
            is_maths = function in (float, min, max) or getattr(function, "__module__", None) == "math"
            return is_scalar and (is_maths or isinstance(function, np.ufunc))
        if step in ("binop", "inplace_binop", "unary"):
            function = value.immutable_fn if step == "inplace_binop" else value.fn
            is_exact = function in (operator.mod, operator.floordiv)
            return (is_float and not is_exact) or (
                function in _WHOLE
                and self.is_scalar(reader.target)
                and self.ends_as_float(reader.target, seen)
            )
        return step in (None, "phi") and (is_float or self.ends_as_float(reader.target, seen))

    def is_scalar(self, variable: Any) -> bool:
        return not isinstance(self.types[variable.name], types.Array)
