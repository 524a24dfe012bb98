"""The pipeline by which compiled code means what the same Python means, or raises.

All code with index checks has its shapes and its depth of recursion checked. Code that is not metacomp's own also has
Python's arithmetic, can be interrupted, and tells where it failed.
"""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, ir, typed_passes, untyped_passes
from numba.core.compiler_machinery import register_pass

from metacomp.compiler import calls
from metacomp.compiler.backend.generators import GeneratorType
from metacomp.compiler.backend.record_types import WORD, RecordType, lend, take_back, word
from metacomp.compiler.extensions import optimising
from metacomp.compiler.extensions.checks import endless
from metacomp.compiler.extensions.checks.aliases import CheckAliases
from metacomp.compiler.extensions.checks.array_checks import apart, check_masked_store, check_masks, operand
from metacomp.compiler.extensions.checks.corrections import CorrectedTyping
from metacomp.compiler.extensions.checks.draw_checks import check_draw
from metacomp.compiler.extensions.checks.failures import on_failure
from metacomp.compiler.extensions.checks.number_checks import Numbers
from metacomp.compiler.extensions.checks.provenance import Provenance
from metacomp.compiler.extensions.checks.shadows import Shadows
from metacomp.compiler.extensions.checks.statements import library_function, method_name
from metacomp.compiler.extensions.checks.unbound import CheckNames
from metacomp.compiler.extensions.items import DirectItems, DirectLowering
from metacomp.compiler.extensions.shortcuts import replaced


class _Lower(DirectItems):
    def init(self) -> None:
        super().init()
        self.is_authors = self.metadata["is_authors"]
        self.is_hook = self.metadata["is_entry"] and isinstance(self.fndesc.restype, types.Optional)
        self.replaced: dict[str, Any] = {}
        self.lent: list[tuple[RecordType, Any]] = []
        watched = endless.long_loops(self.func_ir, self.fndesc.typemap) if self.is_authors else ()
        self.watched = {id(self.blocks[label]) for label in watched}

    @functools.cached_property
    def maker(self) -> Provenance:
        return Provenance(self.func_ir, self.fndesc.typemap)

    @functools.cached_property
    def shadows(self) -> Shadows:
        return Shadows(self, self.maker)

    @functools.cached_property
    def rounds(self) -> Any:
        """Starts at 0, as numba clears what it allocates on the stack."""
        return cgutils.alloca_once(self.builder, WORD)

    @functools.cached_property
    def lines(self) -> list[int | None]:
        return calls.lines_of(self.func_ir.func_id.code)

    def extract_function_arguments(self) -> Any:
        self.fnargs = list(super().extract_function_arguments())
        for k, kind in enumerate(self.fndesc.argtypes if self.is_hook else ()):
            if isinstance(kind, RecordType) and kind.lent:
                self.fnargs[k] = lend(self.context, self.builder, kind, self.fnargs[k])
                self.lent.append((kind, self.fnargs[k]))
        return self.fnargs

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        if id(block) in self.watched:
            with self._telling_the_line(block.terminator):
                endless.count_round(self.context, self.builder, self.rounds)

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.Return):
            for kind, pointer in self.lent:
                take_back(self.context, self.builder, kind, pointer)
            super().lower_inst(statement)
            return
        with self._telling_the_line(statement):
            super().lower_inst(statement)
        if self.is_authors:
            self.shadows.follow(statement)

    def _telling_the_line(self, statement: Any) -> contextlib.AbstractContextManager[None]:
        if not (self.is_hook and self.is_authors and statement.loc.line in self.lines):
            return contextlib.nullcontext()
        builder, place = self.builder, WORD(1 + self.lines.index(statement.loc.line))
        result = builder.function.args[0]
        return on_failure(builder, lambda: builder.store(place, word(builder, result, calls.FAULT)))

    def loadvar(self, name: str) -> Any:
        return self.replaced[name] if name in self.replaced else super().loadvar(name)

    @contextlib.contextmanager
    def _writing(self, target: Any, sources: list[Any]) -> Iterator[None]:
        """Within the block, no source of an elementwise write overlaps its target."""
        with contextlib.ExitStack() as copies:
            written = operand(self, target)
            for source in sources if written else ():
                if written and source.name != target.name and (read := operand(self, source)):
                    value = copies.enter_context(apart(read, written))
                    kind = self.typeof(source.name)
                    self.replaced[source.name] = self.context.cast(self.builder, value, read.kind, kind)
            yield
            self.replaced.clear()

    def lower_binop(self, kind: Any, expression: Any, function: Any) -> Any:
        operands, is_update = [expression.lhs, expression.rhs], expression.op == "inplace_binop"
        if is_update and isinstance(self.typeof(expression.lhs.name), types.Array):
            with self._writing(expression.lhs, [expression.rhs]):
                return super().lower_binop(kind, expression, function)
        with self._arithmetic(expression.immutable_fn if is_update else function, operands) as check:
            return check(super().lower_binop(kind, expression, function))

    @contextlib.contextmanager
    def _arithmetic(self, function: Any, operands: list[Any]) -> Iterator[Any]:
        if not (self.is_authors and operands):
            yield lambda result: result
            return
        numbers = Numbers(self, operands, self.maker(*operands))
        numbers.check_operands(function)

        def check(result: Any) -> Any:
            numbers.check_result(function, result)
            return result

        yield check

    def lower_call(self, kind: Any, call: Any) -> Any:
        callee = self.typeof(call.func.name)
        function, method = library_function(callee), method_name(callee)
        if isinstance(callee, types.RecursiveCall):
            with (
                endless.limited_depth(self.context, self.builder),
                replaced(self.context.codegen(), "insert_unresolved_ref", optimising.declare_ahead),
            ):
                return super().lower_call(kind, call)
        if isinstance(function, np.ufunc) and len(call.args) > function.nin:
            with self._writing(call.args[function.nin], list(call.args[: function.nin])):
                return super().lower_call(kind, call)
        if method and isinstance(callee.this, GeneratorType) and self.is_authors:
            check_draw(self, method, call)
        with self._arithmetic(function, list(call.args) if function and not call.vararg else []) as check:
            return check(super().lower_call(kind, call))

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        check_masks(self, array, index)
        return super().lower_getitem(kind, expression, array, index, signature)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        check_masks(self, array, index)
        if self.is_authors:
            check_masked_store(self, array, index, value)
        if self.is_authors and isinstance(getattr(self.typeof(array.name), "dtype", None), types.Integer):
            Numbers(self, [value], self.maker(value)).check_storable()
        return super().lower_setitem(array, index, value, signature)


@register_pass(mutates_CFG=True, analysis_only=False)
class _CheckedLowering(typed_passes.NativeLowering):
    _name = "metacomp_checked_lowering"
    lowering_class = _Lower


def _passes(state: Any) -> dict[type, list[type]]:
    is_authors = state.flags.boundscheck and not getattr(state.func_id.func, "_is_shipped", True)
    state.metadata.update(is_entry=state.pipeline.is_entry, is_authors=is_authors)
    lowering = _CheckedLowering if state.flags.boundscheck else DirectLowering
    instead: dict[type, list[type]] = {typed_passes.NativeLowering: [lowering]}
    if state.flags.nrt:
        instead[typed_passes.NopythonRewrites] = [CheckAliases, typed_passes.NopythonRewrites]
    if is_authors:
        instead[untyped_passes.ReconstructSSA] = [CheckNames, untyped_passes.ReconstructSSA]
        instead[typed_passes.NopythonTypeInference] = [CorrectedTyping]
    return instead


optimising.OTHER_PASSES.append(_passes)
