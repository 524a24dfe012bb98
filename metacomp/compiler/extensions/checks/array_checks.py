"""What NumPy does and numba leaves out: the shape of a mask, and the shape and overlap of an update in place."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.np import arrayobj

from metacomp.compiler.extensions.checks.failures import fail_if


class Operand:
    """An array in machine code."""

    def __init__(self, lowerer: Any, kind: Any, value: Any) -> None:
        self.context, self.builder, self.kind, self.value = lowerer.context, lowerer.builder, kind, value
        self.array = self.context.make_array(kind)(self.context, self.builder, value)
        self.shape = cgutils.unpack_tuple(self.builder, self.array.shape)
        self.strides = cgutils.unpack_tuple(self.builder, self.array.strides)

    def is_same(self, other: "Operand") -> Any:
        """Whether the two are the same numbers in the same memory, in the same order."""
        if (self.kind.ndim, self.kind.dtype) != (other.kind.ndim, other.kind.dtype):
            return cgutils.false_bit
        mine, theirs = ([it.array.data, *it.shape, *it.strides] for it in (self, other))
        return functools.reduce(
            self.builder.and_, [self.builder.icmp_unsigned("==", *pair) for pair in zip(mine, theirs)]
        )

    def may_overlap(self, other: "Operand") -> Any:
        return arrayobj.extents_may_overlap(self.context, self.builder, *self._extent(), *other._extent())

    def _extent(self) -> Any:
        return arrayobj.get_array_memory_extents(
            self.context, self.builder, self.kind, self.array, self.shape, self.strides, self.array.data
        )


def operand(lowerer: Any, variable: Any) -> Operand | None:
    kind = lowerer.typeof(variable.name)
    kind = kind.type if isinstance(kind, types.Optional) else kind
    return (
        Operand(lowerer, kind, lowerer._cast_var(variable, kind)) if isinstance(kind, types.Array) else None
    )


@contextlib.contextmanager
def apart(source: Operand, target: Operand) -> Iterator[Any]:
    """The source of an elementwise write into `target`, as a copy if the write could spoil it."""
    context, builder = source.context, source.builder
    misfit = cgutils.true_bit if source.kind.ndim > target.kind.ndim else cgutils.false_bit
    for given, needed in zip(source.shape[::-1], target.shape[::-1]):
        differs = builder.and_(*(builder.icmp_signed("!=", given, it) for it in (needed, given.type(1))))
        misfit = builder.or_(misfit, differs)
    fail_if(context, builder, misfit, ValueError, "an array is updated with one of another shape")
    held = cgutils.alloca_once_value(builder, source.value)
    is_copied = builder.and_(source.may_overlap(target), builder.not_(source.is_same(target)))
    fresh = source.kind.copy(layout="F" if source.kind.layout == "F" else "C", readonly=False)
    with cgutils.if_unlikely(builder, is_copied):
        builder.store(arrayobj._array_copy(context, builder, fresh(source.kind), [source.value]), held)
    yield builder.load(held)
    with cgutils.if_unlikely(builder, is_copied):
        context.nrt.decref(builder, fresh, builder.load(held))


def check_masks(lowerer: Any, array: Any, index: Any) -> None:
    context, builder, kind = lowerer.context, lowerer.builder, lowerer.typeof(index.name)
    kinds = list(kind) if isinstance(kind, types.BaseTuple) else [kind]
    if not any(map(_is_mask, kinds)) or (indexed := operand(lowerer, array)) is None:
        return
    value = lowerer.loadvar(index.name)
    values = (
        cgutils.unpack_tuple(builder, value, len(kinds)) if isinstance(kind, types.BaseTuple) else [value]
    )
    axis = 0
    for place, (part, value) in enumerate(zip(kinds, values)):
        if part == types.ellipsis:
            axis = indexed.kind.ndim - sum(map(_axes, kinds[place + 1 :]))
            continue
        shape = Operand(lowerer, part, value).shape if _is_mask(part) else ()
        for given, needed in zip(shape, indexed.shape[axis:]):
            # NumPy lets an empty mask select nothing from any array.
            differs = builder.and_(
                builder.icmp_signed("!=", given, needed), cgutils.is_not_null(builder, given)
            )
            message = "a mask did not match the length of the array that it indexes"
            fail_if(context, builder, differs, IndexError, message)
        axis += _axes(part)


def check_masked_store(lowerer: Any, array: Any, index: Any, value: Any) -> None:
    """Through a mask of all its axes, NumPy writes without first copying values that the write spoils."""
    kind = lowerer.typeof(index.name)
    kind = kind[0] if isinstance(kind, types.BaseTuple) and len(kind) == 1 else kind
    if not _is_mask(kind) or not (target := operand(lowerer, array)) or kind.ndim != target.kind.ndim:
        return
    if source := operand(lowerer, value):
        builder, count = lowerer.builder, source.array.nitems
        is_shifted = builder.and_(source.may_overlap(target), builder.not_(source.is_same(target)))
        is_spoilt = builder.and_(is_shifted, builder.icmp_signed(">", count, count.type(1)))
        message = "the values written through a mask are a view of the same array; add .copy() to them"
        fail_if(lowerer.context, builder, is_spoilt, ValueError, message)


def _is_mask(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.boolean


def _axes(kind: Any) -> int:
    """How many axes of an array one part of an index takes."""
    return kind.ndim if _is_mask(kind) else int(kind != types.none)
