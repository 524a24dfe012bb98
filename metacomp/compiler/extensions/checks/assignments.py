"""Assignments to the fields of records in compiled code.

They are checked as in Python. And `trial.x = a + scale * (b - c)` becomes one loop that writes straight
into the field, so that array style costs no allocation. A state's field gets a new array instead if `aliases`
has moved it, or if its shape changes.
"""

import collections
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numba.np.ufunc.array_exprs  # noqa: F401  # Its rewrite builds the trees, so must register first.
from numba import types
from numba.core import cgutils, errors, ir, rewrites
from numba.np import arrayobj

from metacomp.compiler.backend import pipelines
from metacomp.compiler.backend.dispatchers import clone
from metacomp.compiler.backend.record_types import RecordType, differ, field_type, move
from metacomp.compiler.extensions.checks.array_checks import Operand, operand
from metacomp.compiler.extensions.checks.failures import fail_if
from metacomp.compiler.extensions.checks.statements import names_read, statements
from metacomp.compiler.extensions.optimising import hint_short_loop
from metacomp.compiler.layouts import Array
from metacomp.compiler.records import setter

Tree = Any
"""A variable, a constant, or a pair of an elementwise function and a list of trees."""


@rewrites.register_rewrite("after-inference")
class _Assignments(rewrites.Rewrite):
    def __init__(self, state: Any) -> None:
        super().__init__(state)
        state.targetctx.special_ops["fill_field"] = _fill_field
        state.targetctx.special_ops["call_setter"] = _call_setter

    def match(self, function: Any, block: Any, typemap: Any, calltypes: Any) -> bool:
        if not pipelines.current.keeps_meaning:  # A rewrite cannot be taken back once it is registered.
            return False
        self.block, self.types = block, typemap
        stores = [
            store
            for store in block.find_insts(ir.SetAttr)
            if isinstance(typemap[store.target.name], RecordType)
        ]
        self.fills = [store for store in stores if self.is_fill(store)]
        steps = (it for it in statements(function) if not isinstance(it, ir.Del)) if self.fills else ()
        self.reads = collections.Counter(name for step in steps for name in names_read(step))
        return bool(self.fills)

    def is_fill(self, store: Any) -> bool:
        record, given = self.types[store.target.name], self.types[store.value.name]
        field, title = record.layout.fields.get(store.attr), f"{record.name.lower()}.{store.attr}"
        if setter(record.layout.owner, store.attr):
            return True
        if field is None or not (field.writable or record.trusted):
            raise errors.TypingError(f"{title} is read-only", store.loc)
        whole = field.kind is int or (isinstance(field.kind, Array) and field.kind.dtype != "float64")
        if whole and isinstance(getattr(given, "dtype", given), types.Float):
            raise errors.TypingError(f"{title} holds whole numbers, but is given a float", store.loc)
        is_mask = isinstance(field.kind, Array) and field.kind.dtype == "bool"
        if is_mask and isinstance(getattr(given, "dtype", given), types.Integer):
            raise errors.TypingError(f"{title} holds truth values, but is given whole numbers", store.loc)
        return isinstance(field.kind, Array)

    def apply(self) -> Any:
        body: list[Any] = []
        for statement in self.block.body:
            if any(statement is store for store in self.fills):
                statement = self.rewrite(statement, body)
            if not isinstance(statement, ir.Del):  # numba places these afresh before lowering.
                body.append(statement)
        self.block.body = body
        return self.block

    def rewrite(self, store: Any, body: list[Any]) -> Any:
        record = self.types[store.target.name]
        if function := setter(record.layout.owner, store.attr):
            dispatcher = clone(function, record.trusted)
            call = ir.Expr("call_setter", store.loc, setter=dispatcher, given=[store.target, store.value])
            return self.statement(call, store)
        tree, used = self.unfold(store.value, body, updates=store.attr not in record.moved)
        last = getattr(body[-1], "value", None) if body else None
        is_update = used > 0 and getattr(last, "op", None) == "inplace_binop"
        if _fits_one_loop(field_type(record, store.attr), tree, self.types):
            del body[len(body) - used :]
        else:
            tree = store.value
        fill = ir.Expr(
            op="fill_field",
            loc=store.loc,
            record=store.target,
            field=store.attr,
            tree=tree,
            is_update=is_update,
        )
        return self.statement(fill, store)

    def statement(self, expression: Any, store: Any) -> Any:
        result = store.target.scope.redefine("$filled", store.loc)
        self.types[result.name] = types.none
        return ir.Assign(expression, result, store.loc)

    def unfold(self, variable: Any, body: list[Any], updates: bool = False) -> tuple[Tree, int]:
        """The expression that the last statements compute into a temporary, and how many they are."""
        last = body[-1] if body else None
        is_single_use = variable.is_temp and self.reads[variable.name] == 1  # Not so in `a = b = ...`.
        if isinstance(last, ir.Assign) and last.target.name == variable.name and is_single_use:
            value, operation = last.value, getattr(last.value, "op", None)
            if operation == "arrayexpr":
                return value.expr, 1
            if updates and operation == "inplace_binop" and value.lhs.is_temp:  # As in `trial.x += step`.
                step, used = self.unfold(value.rhs, body[:-1])
                return (value.immutable_fn, [value.lhs, step]), used + 1
        return variable, 0


def _variables(tree: Tree) -> Iterator[Any]:
    if isinstance(tree, tuple):
        for branch in tree[1]:
            yield from _variables(branch)
    elif isinstance(tree, ir.Var):
        yield tree


def _fits_one_loop(target: Any, tree: Tree, typemap: Any) -> bool:
    """Contiguous vectors as long as the target either are the target or lie apart from it."""
    kinds = [target, *(typemap[variable.name] for variable in _variables(tree))]
    return all(
        (kind.ndim, kind.layout) == (1, "C") if isinstance(kind, types.Array) else _is_number(kind)
        for kind in kinds
    )


def _is_number(kind: Any) -> bool:
    return isinstance(kind, types.Number | types.Boolean)


def _copy_array(target: Any, value: Any) -> None:
    if target.shape != value.shape:
        raise ValueError("an array was assigned to a field of another shape")
    target[:] = value


def _copy_other(target: Any, value: Any) -> None:
    target[:] = value


def _call_setter(lowerer: Any, call: Any) -> Any:
    context, callee = lowerer.context, types.Dispatcher(call.setter)
    kinds = tuple(types.unliteral(lowerer.typeof(it.name)) for it in call.given)
    signature = context.typing_context.resolve_function_type(callee, kinds, {})
    function = context.get_function(callee, signature)
    context.add_linking_libs(getattr(function, "libs", ()))
    function(lowerer.builder, [lowerer._cast_var(*it) for it in zip(call.given, signature.args)])
    return context.get_dummy_value()


def _fill_field(lowerer: Any, fill: Any) -> Any:
    context, builder = lowerer.context, lowerer.builder
    record, pointer = lowerer.typeof(fill.record.name), lowerer.loadvar(fill.record.name)
    kind = field_type(record, fill.field)
    getter = context.get_getattr(record, fill.field)
    present = Operand(lowerer, kind, getter(context, builder, record, pointer, fill.field))
    if fill.field not in record.lent or fill.is_update:
        _fill(lowerer, present, fill)
    else:
        given = None if isinstance(fill.tree, tuple) else operand(lowerer, fill.tree)
        with builder.if_then(builder.not_(given.is_same(present)) if given else cgutils.true_bit):
            shape = _shape_given(lowerer, present, fill.tree)
            is_new = cgutils.true_bit if fill.field in record.moved else differ(builder, shape, present.shape)
            target = cgutils.alloca_once_value(builder, present.value)
            with builder.if_then(is_new):
                builder.store(arrayobj._empty_nd_impl(context, builder, kind, shape)._getvalue(), target)
            _fill(lowerer, Operand(lowerer, kind, builder.load(target)), fill)
            with builder.if_then(is_new):
                move(context, builder, record, pointer, fill.field, builder.load(target))
    if fill.field in record.lent:
        context.nrt.decref(builder, kind, present.value)
    return context.get_dummy_value()


def _shape_given(lowerer: Any, present: Operand, tree: Tree) -> list[Any]:
    """The shape of what is assigned. A number fills the field as it is, and other numbers of axes fail later."""
    builder, kind = lowerer.builder, None if isinstance(tree, tuple) else lowerer.typeof(tree.name)
    if isinstance(kind, types.List | types.BaseTuple) and len(present.shape) == 1:
        length = lowerer.context.get_function(len, types.intp(kind))
        return [length(builder, [lowerer.loadvar(tree.name)])]
    arrays = (operand(lowerer, variable) for variable in _variables(tree))
    shapes = [array.shape for array in arrays if array and array.kind.ndim == present.kind.ndim]
    shape: list[Any] = shapes[0] if shapes else present.shape
    for [length] in shapes[1:]:
        shape = [builder.select(builder.icmp_signed("==", length, length.type(1)), shape[0], length)]
    return shape


def _fill(lowerer: Any, target: Operand, fill: Any) -> None:
    if _fits_one_loop(target.kind, fill.tree, lowerer.fndesc.typemap):
        _Loop(lowerer, target, fill).emit()
        return
    given = lowerer.typeof(fill.tree.name)
    given = given.type if isinstance(given, types.Optional) else given
    copy = _copy_array if isinstance(given, types.Array) else _copy_other
    arguments = [target.value, lowerer._cast_var(fill.tree, given)]
    lowerer.context.compile_internal(lowerer.builder, copy, types.none(target.kind, given), arguments)


class _Loop:
    """Computes a tree for each place of a vector."""

    def __init__(self, lowerer: Any, target: Operand, fill: Any) -> None:
        self.lowerer, self.context, self.builder = lowerer, lowerer.context, lowerer.builder
        self.target, self.tree = target, fill.tree
        self.title = f"{lowerer.typeof(fill.record.name).name.lower()}.{fill.field}"
        found = {variable.name: operand(lowerer, variable) for variable in _variables(fill.tree)}
        self.vectors = {name: vector.array for name, vector in found.items() if vector}

    def emit(self) -> None:
        builder, vectors = self.builder, self.vectors.values()
        fits = [builder.icmp_signed("==", vector.nitems, self.target.array.nitems) for vector in vectors]
        all_fit = functools.reduce(builder.and_, fits, cgutils.true_bit)
        if len(fits) > 1 and self.lowerer.metadata.get("is_authors"):
            with builder.if_else(all_fit, likely=True) as (plainly, otherwise):
                with plainly:
                    self.emit_plain()
                with otherwise:
                    self.emit_broadcast(fits)
        else:
            self.require(all_fit)
            self.emit_plain()

    def require(self, condition: Any) -> None:
        message = f"{self.title} was given an array of another shape; it needs one number for each of its own"
        fail_if(self.context, self.builder, self.builder.not_(condition), ValueError, message)

    def emit_plain(self) -> None:
        self.emit_loop(lambda name, index: self.builder.gep(self.vectors[name].data, [index]))

    def emit_broadcast(self, fits: list[Any]) -> None:
        """A vector of one number stands for that number. It is read first, as it may lie in the target."""
        builder, places = self.builder, {}
        self.require(functools.reduce(builder.or_, fits))
        for (name, vector), is_long in zip(self.vectors.items(), fits):
            self.require(
                builder.or_(is_long, builder.icmp_signed("==", vector.nitems, vector.nitems.type(1)))
            )
            number = cgutils.alloca_once(builder, vector.data.type.pointee)
            with builder.if_then(builder.not_(is_long)):
                builder.store(builder.load(vector.data), number)
            places[name] = (
                builder.select(is_long, vector.data, number),
                builder.zext(is_long, vector.nitems.type),
            )
        self.emit_loop(
            lambda name, index: builder.gep(places[name][0], [builder.mul(index, places[name][1])])
        )

    def emit_loop(self, address: Callable[[str, Any], Any]) -> None:
        context, builder, dtype = self.context, self.builder, self.target.kind.dtype
        with cgutils.for_range(builder, self.target.array.nitems) as loop:
            loaded = {name: builder.load(address(name, loop.index)) for name in self.vectors}
            of, value = self.element(self.tree, loaded)
            stored = context.get_value_as_data(builder, dtype, context.cast(builder, value, of, dtype))
            store = builder.store(stored, builder.gep(self.target.array.data, [loop.index]))
            last = builder.block
        hint_short_loop(last.terminator, [*loaded.values(), store])

    def element(self, tree: Tree, loaded: dict[str, Any]) -> tuple[Any, Any]:
        """The type and the value of a tree at one place."""
        context, builder = self.context, self.builder
        if isinstance(tree, ir.Const):
            of = context.typing_context.resolve_value_type(tree.value)
            return of, context.get_constant(of, tree.value)
        if isinstance(tree, ir.Var):
            of = types.unliteral(self.lowerer.typeof(tree.name))
            if tree.name in loaded:
                return of.dtype, context.data_model_manager[of.dtype].from_data(builder, loaded[tree.name])
            return of, self.lowerer._cast_var(tree, of)
        kinds, values = zip(*(self.element(branch, loaded) for branch in tree[1]))
        function = context.typing_context.resolve_value_type(tree[0])
        signature = context.typing_context.resolve_function_type(function, kinds, {})
        values = tuple(context.cast(builder, *cast) for cast in zip(values, kinds, signature.args))
        call = context.get_function(function, signature)
        context.add_linking_libs(getattr(call, "libs", ()))
        return signature.return_type, call(builder, values)
