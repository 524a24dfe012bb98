"""How a function and its helpers pass through LLVM: as one module, optimised once.

Left alone, numba optimises each helper and makes machine code of it, and does so again in every caller,
where it stays an exported function that LLVM is slow to inline.
"""

import weakref
from collections.abc import Callable
from typing import Any, ClassVar

from llvmlite import ir
from numba.core import cgutils, codegen, errors

from metacomp.compiler.extensions.syntax.dialect import Dialect

OTHER_PASSES: list[Callable[[Any], dict[type, list[type]]]] = []
"""Each is given the compiler's state, and says which passes to run instead of some of numba's."""

_libraries: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
"""By the symbol of their function."""
_ahead: set[str] = set()


def declare_ahead(builder: Any, kind: Any, name: str) -> Any:
    """A function that recursion reaches, and that may not be compiled yet. The whole takes it in at the end."""
    _ahead.add(name)
    return cgutils.get_or_insert_function(builder.module, kind, name)


def hint_short_loop(branch: Any, accesses: list[Any] | None = None) -> None:
    """Tell LLVM that a loop is about as long as a point, so that it does not unroll it for thousands.

    `accesses` are loads and stores of which no two touch the same memory in different rounds.
    """
    module = branch.module
    # None of these lets LLVM reorder a sum, as a hint of the vector width would.
    hints = [
        module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(1)]),
        module.add_metadata(["llvm.loop.unroll.disable"]),
        module.add_metadata(["llvm.loop.vectorize.predicate.enable", ir.IntType(1)(1)]),
    ]
    if accesses:
        group = _Distinct(module, [])
        for access in accesses:
            access.set_metadata("llvm.access.group", group)
        hints.append(module.add_metadata(["llvm.loop.parallel_accesses", group]))
    loop = _Distinct(module, [])
    loop.operands = (loop, *hints)
    branch.set_metadata("llvm.loop", loop)


class _Distinct(ir.MDValue):
    """A metadata node that equals no other, and so may refer to itself."""

    __hash__, __eq__ = object.__hash__, object.__eq__

    def __init__(self, module: Any, operands: list[Any]) -> None:
        super().__init__(module, operands, name=str(len(module.metadata)))

    def descr(self, buffer: list[str]) -> None:
        buffer.append("distinct ")
        super().descr(buffer)


class Library(codegen.JITCodeLibrary):
    is_draft: ClassVar[bool] = False
    """Set while an author's hook compiles. It is often edited, so is spared the work that would gain it little."""

    def add_ir_module(self, module: Any) -> None:
        if self.is_draft:
            _hint_all_loops(module)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if not self.is_draft:
            super()._optimize_functions(module)


def _hint_all_loops(module: Any) -> None:
    """LLVM reads a hint from the branch that closes a loop, and ignores it on others."""
    for branch in (block.terminator for function in module.functions for block in function.blocks):
        if branch.opname == "br" and "llvm.loop" not in branch.metadata:
            hint_short_loop(branch)


class HelperLibrary(Library):
    """Holds a helper's IR for its callers, and never becomes machine code itself."""

    @property
    def codegen(self) -> Any:
        return _WithoutCode(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _WithoutCode:
    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: object) -> None:
        """There is no machine code to tell; `building` does it for the whole."""


class _KernelLibrary(HelperLibrary):
    """For a helper that runs for every trial: it is inlined, and its loops are short."""

    is_seldom = False

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and function.linkage in ("", "external"):
                function.attributes.add("noinline" if self.is_seldom else "alwaysinline")
        _hint_all_loops(module)
        super().add_ir_module(module)


class _WholeLibrary(Library):
    def _link_those_ahead(self) -> None:
        module = self._final_module
        while missing := _ahead.intersection(it.name for it in module.functions if it.is_declaration):
            if (library := _libraries.get(min(missing))) is None:
                raise errors.TypingError("its recursion leads to a function that does not compile")
            module.link_in(library._get_module_for_linking(), preserve=True)

    def _optimize_final_module(self) -> None:
        self._link_those_ahead()
        for function in self._final_module.functions:
            # numba finds its reference counting by name, to prune it.
            if function.linkage.name == "linkonce_odr" and not function.name.startswith("NRT_"):
                # An internal function would keep its name, under which later code would find it changed.
                function.linkage = "private"
        early, builder = self._codegen._module_pass_manager(opt=1, loop_vectorize=False, cost="cheap")
        early.run(self._final_module, builder)
        full, builder = self._codegen._module_pass_manager(slp_vectorize=True)
        full.run(self._final_module, builder)


class Helper(Dialect):
    library: ClassVar[type] = HelperLibrary
    is_entry: ClassVar[bool] = False
    """Whether the engine calls the function, rather than other compiled code."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        instead = {step: ours for others in OTHER_PASSES for step, ours in others(self.state).items()}
        pipeline.passes = [(it, title) for step, title in pipeline.passes for it in instead.get(step, [step])]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.is_seldom = getattr(function, "is_seldom", False)
        self.state.library.enable_object_caching()
        compiled = super().compile_extra(function)
        _libraries[compiled.fndesc.mangled_name] = compiled.library
        return compiled


class Kernel(Helper):
    library = _KernelLibrary


class Whole(Helper):
    is_entry = True
    library = _WholeLibrary
