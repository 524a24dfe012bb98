"""Arithmetic on single numbers raises where Python's does, and where a result does not fit in 64 bits.

NumPy's numbers keep NumPy's ways: they wrap around, or become infinite or NaN, in silence.
"""

import functools
import math
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from metacomp.compiler.extensions.checks.failures import fail_if
from metacomp.compiler.extensions.checks.provenance import Maker

_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod, divmod)
_OVERFLOWING = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc)
_TOO_LARGE = "a whole number does not fit in 64 bits; compute with floats, as in 2.0 ** k"
_NEGATIVE_POWER = "a whole number is raised to a negative power; make it a float, as in 10.0 ** k"
_WORD, _DOUBLE = ir.IntType(64), ir.DoubleType()


class Numbers:
    """The operands of an operator, or the arguments of a function."""

    def __init__(self, lowerer: Any, variables: list[Any], maker: Maker) -> None:
        self.lowerer, self.builder, self.variables, self.maker = lowerer, lowerer.builder, variables, maker
        kinds = [lowerer.typeof(variable.name) for variable in variables]
        self.kinds = [types.unliteral(it.type if isinstance(it, types.Optional) else it) for it in kinds]
        self.are_real = all(
            isinstance(kind, types.Integer | types.Float | types.Boolean) for kind in self.kinds
        )
        self.are_whole = all(kind in (types.int64, types.boolean) for kind in self.kinds)
        self.fail_if = functools.partial(fail_if, lowerer.context, lowerer.builder)

    def read_as(self, kind: Any) -> list[Any]:
        return [self.lowerer._cast_var(variable, kind) for variable in self.variables]

    def check_operands(self, function: Any) -> None:
        if not self.are_real:
            return
        builder = self.builder
        # Where the maker is unknown, a float may become infinite, but a whole number has no such value.
        is_pythons = Maker.PYTHON in self.maker and (self.are_whole or Maker.NUMPY not in self.maker)
        if function in _DIVISIONS and Maker.PYTHON in self.maker:
            self._check_divisor(is_pythons)
        elif function in _TO_WHOLE and len(self.kinds) == 1 and isinstance(self.kinds[0], types.Float):
            self._check_fits(*self.read_as(types.float64))
        elif self.are_whole and function is operator.pow:
            self._check_power(is_pythons)
        elif self.are_whole and function in (operator.lshift, operator.rshift):
            self._check_shift(is_pythons and function is operator.lshift)
        elif self.are_whole and function in _OVERFLOWING and is_pythons:
            result = getattr(builder, f"{_OVERFLOWING[function]}_with_overflow")(*self.read_as(types.int64))
            self.fail_if(builder.extract_value(result, 1), OverflowError, _TOO_LARGE)

    def check_result(self, function: Any, result: Any) -> None:
        """Python's rule for `math` and for powers: no NaN out of numbers, and no infinity out of finite ones."""
        is_maths = getattr(function, "__module__", None) == "math"
        is_checked = is_maths or (function is operator.pow and self.maker == Maker.PYTHON)
        if not (is_checked and self.are_real and result.type == _DOUBLE):
            return
        builder, name = self.builder, f"math.{function.__name__}" if is_maths else "**"
        with cgutils.if_unlikely(builder, builder.not_(self._is_below(result, math.inf))):
            given = self.read_as(types.float64)
            numbers = [builder.fcmp_ordered("ord", value, value) for value in given]
            is_invalid = functools.reduce(
                builder.and_, numbers, builder.fcmp_unordered("uno", result, result)
            )
            self.fail_if(is_invalid, ValueError, f"{name} was given a number outside its domain")
            finite = functools.reduce(builder.and_, [self._is_below(value, math.inf) for value in given])
            error = _AT_A_POLE.get(function, OverflowError)
            self.fail_if(finite, error, f"the result of {name} is infinite")

    def check_storable(self) -> None:
        """For a value on its way into an array of whole numbers."""
        if isinstance(self.kinds[0], types.Float):
            self._check_fits(*self.read_as(types.float64))

    def _check_divisor(self, is_pythons: bool) -> None:
        builder = self.builder
        fails = cgutils.is_scalar_zero(builder, self.read_as(types.float64)[1])
        if not is_pythons:
            fails = builder.and_(fails, builder.not_(self.lowerer.shadows.is_numpys(*self.variables)))
        self.fail_if(fails, ZeroDivisionError, "division by zero")

    def _is_below(self, value: Any, limit: float) -> Any:
        size = self.builder.call(self.builder.module.declare_intrinsic("llvm.fabs", [_DOUBLE]), [value])
        return self.builder.fcmp_ordered("<", size, _DOUBLE(limit))

    def _check_fits(self, value: Any) -> None:
        with cgutils.if_unlikely(self.builder, self.builder.not_(self._is_below(value, 2.0**63))):
            is_nan = self.builder.fcmp_unordered("uno", value, value)
            self.fail_if(is_nan, ValueError, "cannot convert float NaN to integer")
            self.fail_if(
                cgutils.true_bit, OverflowError, "a float is too large for a whole number of 64 bits"
            )

    def _check_power(self, is_pythons: bool) -> None:
        builder, (base, exponent) = self.builder, self.read_as(types.int64)
        self.fail_if(builder.icmp_signed("<", exponent, _WORD(0)), ValueError, _NEGATIVE_POWER)
        if is_pythons:
            power = builder.module.declare_intrinsic("llvm.pow", [_DOUBLE])
            size = builder.call(power, [builder.sitofp(value, _DOUBLE) for value in (base, exponent)])
            self.fail_if(builder.not_(self._is_below(size, 2.0**63)), OverflowError, _TOO_LARGE)

    def _check_shift(self, may_overflow: bool) -> None:
        builder, (value, places) = self.builder, self.read_as(types.int64)
        self.fail_if(builder.icmp_signed("<", places, _WORD(0)), ValueError, "negative shift count")
        self.fail_if(
            builder.icmp_signed(">", places, _WORD(63)), OverflowError, "a shift by more than 63 bits"
        )
        if may_overflow:
            back = builder.ashr(builder.shl(value, places), places)
            self.fail_if(builder.icmp_signed("!=", back, value), OverflowError, _TOO_LARGE)


_AT_A_POLE = dict.fromkeys((math.log, math.log2, math.log10, math.log1p, math.atanh), ValueError)
