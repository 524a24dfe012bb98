"""Reading and writing one number of an array, in fewer instructions than numba gives LLVM for it."""

from typing import Any

from numba import types
from numba.core import cgutils, lowering, typed_passes
from numba.core.compiler_machinery import register_pass


class DirectItems(lowering.Lower):
    def _item(self, array: Any, index: Any) -> Any:
        """Its address, or None unless whole numbers pick one float or whole number of a contiguous array."""
        kind, picks = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(picks, types.BaseTuple)
        if not (
            type(kind) is types.Array
            and (kind.layout, kind.aligned) == ("C", True)
            and kind.dtype in (types.float64, types.int64)
            and [types.unliteral(it) for it in (picks if is_tuple else [picks])] == [types.int64] * kind.ndim
            and kind.ndim
        ):
            return None
        builder, position = self.builder, self.context.data_model_manager[kind].get_field_position
        value, given, offset = self.loadvar(array.name), self.loadvar(index.name), None
        for axis, at in enumerate(cgutils.unpack_tuple(builder, given, kind.ndim) if is_tuple else [given]):
            length = builder.extract_value(value, [position("shape"), axis])
            at = builder.select(cgutils.is_neg_int(builder, at), builder.add(at, length), at)
            if self.context.enable_boundscheck:
                with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", at, length)):
                    self.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return builder.gep(builder.extract_value(value, position("data")), [offset])

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (item := self._item(array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, signature)
        return self.context.cast(self.builder, self.builder.load(item), self.typeof(array.name).dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        given = self.typeof(value.name)
        if not isinstance(given, types.Float | types.Integer) or (item := self._item(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        number = self.context.cast(
            self.builder, self.loadvar(value.name), given, self.typeof(array.name).dtype
        )
        return self.builder.store(number, item)


@register_pass(mutates_CFG=True, analysis_only=False)
class DirectLowering(typed_passes.NativeLowering):
    _name = "metacomp_direct_lowering"
    lowering_class = DirectItems
