"""Work that numba does by default and a hook does not need, left out so that an edit compiles quickly."""

import contextlib
from collections.abc import Iterator
from typing import Any

from numba.core import compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import _FunctionCompiler  # type: ignore[attr-defined]
from numba.np import linalg

from metacomp.compiler.backend import dispatchers
from metacomp.compiler.extensions import optimising


def import_array_functions() -> None:
    """numba imports all of scipy.linalg to learn whether SciPy is installed, which metacomp requires."""
    with replaced(linalg, "ensure_blas", lambda: None):
        import numba.np.arraymath  # noqa: F401


@contextlib.contextmanager
def taken(is_draft: bool) -> Iterator[None]:
    with global_compiler_lock, contextlib.ExitStack() as stack:
        stack.enter_context(_forgetting_frames())
        if is_draft:
            stack.enter_context(replaced(optimising.Library, "is_draft", True))
            stack.enter_context(replaced(compiler.Compiler, "compile_extra", _compile_as_helper))
        yield


def _compile_as_helper(pipeline: Any, function: Any) -> Any:
    """numba's implementation of a NumPy function needs no machine code of its own, as the hook takes it in."""
    state = pipeline.state
    module, flags = str(function.__module__), state.flags
    is_implementation = module.startswith(("numba.", "metacomp.compiler.")) and module != dispatchers.__name__
    # With these options, how a sum is optimised decides its last digits.
    is_strict = not (flags.fastmath or flags.auto_parallel.enabled)
    if is_implementation and is_strict and state.library is None and flags.no_cpython_wrapper:
        state.library = optimising.HelperLibrary(state.targetctx.codegen(), function.__qualname__)
    return compiler.CompilerBase.compile_extra(pipeline, function)


@contextlib.contextmanager
def _forgetting_frames() -> Iterator[None]:
    """numba keeps each failure for ever, and with its frames all that the callers held."""
    failures, stock = [], _FunctionCompiler._compile_cached

    def compile_cached(*given: Any) -> Any:
        has_compiled, result = stock(*given)
        if not has_compiled:
            failures.append(result)
        return has_compiled, result

    try:
        with replaced(_FunctionCompiler, "_compile_cached", compile_cached):
            yield
    finally:
        for error in failures:
            error.__traceback__ = error.__cause__ = error.__context__ = None


@contextlib.contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
