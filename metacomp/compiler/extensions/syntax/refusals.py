"""Forms that numba gives another meaning before it knows any types. They are refused, and so run as Python."""

from typing import Any

from numba.core import errors

from metacomp.compiler.extensions.syntax.rewriting import expressions


def refuse(state: Any) -> bool:
    for site, call in expressions(state.func_ir, "call"):
        if site.constant(call.func) is isinstance:  # Compiled, a number of NumPy's is one of Python's too.
            raise errors.TypingError("it asks for the class of a value", call.loc)
    for site, maker in expressions(state.func_ir, "make_function"):
        given = maker.defaults and site.source(maker.defaults, "build_tuple")
        # numba would compute such a default at each call.
        if given and not all(site.is_literal(item) for item in given.items):
            raise errors.TypingError("a function within it has a default that is computed", maker.loc)
    return False
