"""The compiled side of records: their numba types, fields, methods and tables."""

import functools
import operator
import weakref
from collections.abc import Callable, MutableMapping
from types import FunctionType
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import callconv, cgutils, errors, imputils
from numba.core.typing import templates
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
    unbox,
)

from metacomp.compiler import records
from metacomp.compiler.backend.dispatchers import clone
from metacomp.compiler.backend.generators import GENERATOR, from_address
from metacomp.compiler.backend.text_type import TEXT
from metacomp.compiler.identity import references
from metacomp.compiler.identity.fingerprints import code_key
from metacomp.compiler.layouts import Array, Kind, Layout, Maybe, Pointer, Rows

WORD = ir.IntType(64)


class RecordType(types.Type):
    """A record with `lent` fields is on loan for one call of a hook, and has another form: see `lend`.

    A lent field gets a new array when it is assigned one of another shape. One that is also `moved` always does.
    """

    _layouts: ClassVar[MutableMapping[str, Layout]] = weakref.WeakValueDictionary()
    """The latest of each digest. numba keeps types for ever, so they must not hold a plugin's class."""

    def __init__(
        self, layout: Layout, trusted: bool, moved: tuple[str, ...] = (), lent: tuple[str, ...] = ()
    ) -> None:
        self.trusted, self.moved, self.lent = trusted, moved, lent
        self.digest = code_key(layout, trusted).digest
        self._layouts[self.digest] = layout
        for field in layout.fields.values():
            if isinstance(field.kind, Pointer) and not references.is_shipped(field.kind.layout.owner):
                numba_type(field.kind, trusted)  # A plugin within this one is to be the latest too.
        super().__init__(layout.owner.__name__)

    def lending(self, fields: frozenset[str], to_move: frozenset[str] = frozenset()) -> "RecordType":
        """Where there are Python objects, any of them may hold the old array."""
        own = replaced_fields(self)
        lent = own & (fields | to_move | set(self.lent))
        moved = lent if self.layout.objects else own & (to_move | set(self.moved))
        return RecordType(self.layout, self.trusted, tuple(sorted(moved)), tuple(sorted(lent)))

    @property
    def layout(self) -> Layout:
        return self._layouts[self.digest]

    @property
    def key(self) -> str:
        return "_".join((self.digest, *self.moved, *(f"{len(name)}{name}" for name in self.lent)))

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"{self.name}_{self.key}", ()


class TableType(types.Type):
    def __init__(self, row: RecordType) -> None:
        self.row = row
        super().__init__(f"table of {row.name} {row.digest}")


register_model(RecordType)(models.OpaqueModel)
unbox(RecordType)(from_address)
register_model(TableType)(models.OpaqueModel)  # It points at the two words of a `Rows` field.


def numba_type(kind: Kind, trusted: bool = False, writable: bool = True) -> Any:
    match kind:
        case Array(dtype, ndim):
            return types.Array(
                getattr(types, dtype), ndim, "C", readonly=kind.readonly or not (trusted or writable)
            )
        case Maybe(inner):
            return types.Optional(numba_type(inner))
        case Pointer(layout):
            return RecordType(layout, trusted or kind.trusted)
        case Rows(layout):
            return TableType(RecordType(layout, trusted))
    simple = {bool: types.boolean, int: types.int64, float: types.float64, str: TEXT}
    return (simple | {np.random.Generator: GENERATOR})[kind]


@functools.cache
def field_type(record: RecordType, name: str) -> Any:
    field = record.layout.fields[name]
    if field.kind is object:
        raise errors.TypingError(f"state.{name} holds a Python object")
    return numba_type(field.kind, record.trusted, field.writable)


def replaced_fields(kind: Any) -> frozenset[str]:
    """The fields to which an assignment gives a new array, leaving the old one as it was."""
    if not (isinstance(kind, RecordType) and getattr(kind.layout.owner, "_replaces_arrays", False)):
        return frozenset()
    return frozenset(name for name, field in kind.layout.fields.items() if isinstance(field.kind, Array))


def getter(kind: Any, name: str) -> Any:
    """The clone behind a property of a record, or None."""
    if not isinstance(kind, RecordType) or name in kind.layout.fields:
        return None
    member = references.members(kind.layout.owner).get(name)
    return clone(member.fget, kind.trusted) if isinstance(member, property) else None


def word(builder: Any, pointer: Any, offset: int, of: Any = WORD) -> Any:
    """The address of a word of a record, as a pointer to `of`."""
    slot = builder.gep(builder.bitcast(pointer, WORD.as_pointer()), [WORD(offset)])
    return builder.bitcast(slot, of.as_pointer())


def constant_word(builder: Any, pointer: Any, offset: int, of: Any = WORD) -> Any:
    """Load a word that cannot change during this call, which lets LLVM lift the load out of loops."""
    value = builder.load(word(builder, pointer, offset, of))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        if name in record.layout.fields:
            return field_type(record, name)
        if found := getter(record, name):
            return _signature(self.context, found, (record,), {}).return_type
        member = references.members(record.layout.owner).get(name)
        if isinstance(member, FunctionType):
            return types.BoundFunction(_method(clone(member, record.trusted)), record)
        return None


def _signature(context: Any, dispatcher: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    plain = tuple(types.unliteral(argument) for argument in arguments)
    return context.resolve_function_type(types.Dispatcher(dispatcher), plain, keywords)


def _call(context: Any, builder: Any, signature: Any, arguments: Any, dispatcher: Any) -> Any:
    function = context.get_function(types.Dispatcher(dispatcher), signature)
    context.add_linking_libs(getattr(function, "libs", ()))
    return function(builder, arguments)


@functools.cache
def _method(dispatcher: Any) -> type:
    class Method(templates.AbstractTemplate):
        key = (RecordType, dispatcher)

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return _signature(self.context, dispatcher, (self.this, *arguments), keywords).as_method()

    lower_builtin(Method.key, RecordType, types.VarArg(types.Any))(
        functools.partial(_call, dispatcher=dispatcher)
    )
    return Method


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, record: RecordType, pointer: Any, name: str) -> Any:
    if found := getter(record, name):
        signature = _signature(context.typing_context, found, (record,), {})
        return _call(context, builder, signature, [pointer], found)
    field, kind = record.layout.fields[name], field_type(record, name)
    if name in record.lent:
        array = _on_loan(context, builder, record, pointer, name)
        return imputils.impl_ret_borrowed(context, builder, kind, builder.load(array))
    pointer = _home(builder, record, pointer)
    if isinstance(field.kind, Array):
        return _array_at(context, builder, kind, pointer, field.offset)
    if isinstance(field.kind, Rows):
        return word(builder, pointer, field.offset, ir.IntType(8))
    if isinstance(field.kind, Maybe):
        maybe = context.make_helper(builder, kind)
        maybe.data = constant_word(builder, pointer, field.offset, context.get_value_type(kind.type))
        maybe.valid = cgutils.is_not_null(builder, constant_word(builder, pointer, field.offset + 1))
        return maybe._getvalue()
    stored = WORD if field.kind is bool else context.get_value_type(kind)
    if isinstance(field.kind, Pointer) or not (record.trusted or field.writable or field.changing):
        value = constant_word(builder, pointer, field.offset, stored)
    else:
        value = builder.load(word(builder, pointer, field.offset, stored))
    return cgutils.is_not_null(builder, value) if field.kind is bool else value


def _array_at(context: Any, builder: Any, kind: Any, pointer: Any, offset: int) -> Any:
    """Borrow an array. Python keeps it alive, and rebinds it only while no compiled code runs."""
    model = context.data_model_manager[kind]
    array, position = model.get_value_type()(None), model.get_field_position
    shape = [constant_word(builder, pointer, offset + 1 + axis) for axis in range(kind.ndim)]
    data = constant_word(builder, pointer, offset, array.type.elements[position("data")])
    stride = WORD(np.dtype(kind.dtype.name).itemsize)
    for name, value in ("data", data), ("itemsize", stride), ("nitems", functools.reduce(builder.mul, shape)):
        array = builder.insert_value(array, value, position(name))
    for axis in reversed(range(kind.ndim)):
        array = builder.insert_value(array, shape[axis], [position("shape"), axis])
        array = builder.insert_value(array, stride, [position("strides"), axis])
        stride = builder.mul(stride, shape[axis]) if axis else stride
    return array


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    """Assignments to array fields get here only without the extensions, which rewrite them."""
    (record, given), (pointer, value) = signature.args, arguments
    field = record.layout.fields[name]
    if name in replaced_fields(record):
        raise errors.TypingError("numba alone would change the old array of the state too")
    if isinstance(field.kind, Array):
        target = _at_home(context, builder, record, pointer, name)
        context.compile_internal(builder, _fill, types.none(field_type(record, name), given), [target, value])
        return
    value = context.cast(builder, value, given, field_type(record, name))
    if field.kind is bool:
        value = builder.zext(value, WORD)
    builder.store(value, word(builder, _home(builder, record, pointer), field.offset, value.type))


def _fill(target: Any, value: Any) -> None:
    target[:] = value


def _loan_type(context: Any, record: RecordType) -> Any:
    arrays = (context.get_value_type(field_type(record, name)) for name in record.lent)
    return ir.LiteralStructType([cgutils.voidptr_t, *arrays])


def _home(builder: Any, record: RecordType, pointer: Any) -> Any:
    return builder.load(word(builder, pointer, 0, cgutils.voidptr_t)) if record.lent else pointer


def _on_loan(context: Any, builder: Any, record: RecordType, pointer: Any, name: str) -> Any:
    loan = builder.bitcast(pointer, _loan_type(context, record).as_pointer())
    return cgutils.gep_inbounds(builder, loan, 0, 1 + record.lent.index(name))


def _at_home(context: Any, builder: Any, record: RecordType, home: Any, name: str) -> Any:
    return _array_at(context, builder, field_type(record, name), home, record.layout.fields[name].offset)


def lend(context: Any, builder: Any, record: RecordType, home: Any) -> Any:
    """The record as a hook with lent fields sees it: its address, then the present array of each such field."""
    arrays = [_at_home(context, builder, record, home, name) for name in record.lent]
    loan = cgutils.make_anonymous_struct(builder, [home, *arrays], _loan_type(context, record))
    return builder.bitcast(cgutils.alloca_once_value(builder, loan), cgutils.voidptr_t)


def move(context: Any, builder: Any, record: RecordType, pointer: Any, name: str, array: Any) -> None:
    """Hand a new array over to a lent field."""
    slot = _on_loan(context, builder, record, pointer, name)
    context.nrt.decref(builder, field_type(record, name), builder.load(slot))
    builder.store(array, slot)


def take_back(context: Any, builder: Any, record: RecordType, pointer: Any) -> None:
    """When the hook returns, no name is left for the old arrays, so they take the contents of the new ones.

    Python steps in where the shape has changed, or where one of its objects may hold the old array.
    """
    home = _home(builder, record, pointer)
    for name in record.lent:
        kind, last = field_type(record, name), builder.load(_on_loan(context, builder, record, pointer, name))
        new, old = (
            context.make_array(kind)(context, builder, it)
            for it in (last, _at_home(context, builder, record, home, name))
        )
        with builder.if_then(builder.icmp_unsigned("!=", new.data, old.data)):
            shapes = [cgutils.unpack_tuple(builder, it.shape) for it in (new, old)]
            is_replaced = cgutils.true_bit if record.layout.objects else differ(builder, *shapes)
            with builder.if_else(is_replaced) as (by_python, in_place):
                with by_python:
                    _adopt(context, builder, home, name, new.data, shapes[0])
                with in_place:
                    cgutils.raw_memcpy(builder, old.data, new.data, old.nitems, old.itemsize)
        context.nrt.decref(builder, kind, last)


def differ(builder: Any, shape: list[Any], other: list[Any]) -> Any:
    return functools.reduce(builder.or_, [builder.icmp_signed("!=", *pair) for pair in zip(shape, other)])


def _adopt(context: Any, builder: Any, home: Any, name: str, data: Any, shape: list[Any]) -> None:
    python = context.get_python_api(builder)
    lock = python.gil_ensure()
    module = python.import_module(context.insert_const_string(builder.module, records.__name__))
    with builder.if_then(cgutils.is_not_null(builder, module)):
        numbers = [builder.ptrtoint(home, WORD), builder.ptrtoint(data, WORD), *shape]
        given = [python.long_from_longlong(number) for number in numbers]
        given.insert(
            1, python.string_from_string(context.insert_const_bytes(builder.module, name.encode() + b"\0"))
        )
        for held in (python.call_method(module, records.adopt.__name__, given), module, *given):
            python.decref(held)
    has_raised = cgutils.is_not_null(builder, python.err_occurred())
    python.gil_release(lock)
    with cgutils.if_unlikely(builder, has_raised):
        builder.ret(callconv.RETCODE_EXC)


@intrinsic
def _row_count(_: Any, table: TableType) -> tuple[Any, Callable[..., Any]]:
    return types.int64(table), lambda context, builder, signature, given: constant_word(builder, given[0], 1)


@intrinsic
def _row(_: Any, table: TableType, index: Any) -> tuple[Any, Callable[..., Any]]:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        if not table.row.trusted:
            cgutils.do_boundscheck(context, builder, given[1], constant_word(builder, given[0], 1))
        first = constant_word(builder, given[0], 0, cgutils.voidptr_t)
        return builder.gep(first, [builder.mul(given[1], WORD(8 * table.row.layout.words))])

    return table.row(table, types.int64), emit


@overload(len)
def _table_length(table):  # type: ignore[no-untyped-def]  # numba compares annotations with the lambda's
    return (lambda table: _row_count(table)) if isinstance(table, TableType) else None


@overload(operator.getitem, jit_options={"forceinline": True})
def _table_item(table, index):  # type: ignore[no-untyped-def]
    if isinstance(table, TableType) and isinstance(index, types.Integer):
        return lambda table, index: _row(table, index)
    return None
