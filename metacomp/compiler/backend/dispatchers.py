"""numba functions made from plain ones, so that neither hooks nor their helpers need a decorator.

A clone has its own globals, in which every helper is a clone too. Its name holds its fingerprint, so
that edited code never links against the machine code of an earlier version.
"""

import builtins
import uuid
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba

from metacomp.compiler.backend import pipelines
from metacomp.compiler.identity import origins, references
from metacomp.compiler.identity.fingerprints import Key, code_key

INTRINSICS: dict[str, Any] = {}
"""By name, what compiled code calls in the place of a `primitive`."""

_clones: dict[Key, Any] = {}


def use(chosen: pipelines.Pipelines) -> None:
    pipelines.current = chosen
    _clones.clear()


def forget_unreadable() -> None:
    """A clone with a part that cannot be read serves one compilation."""
    for key in [key for key in _clones if key.holds == "once"]:
        del _clones[key]


def clone(value: Any, trusted: bool, stock: bool = False, **options: Any) -> Any:
    """A numba dispatcher for a function. Trusted code has no index checks and cannot allocate.

    `stock` is for what a user's numba function calls, which must compute as it does in theirs.
    """
    function = references.python_function(value)
    assert function is not None
    stock = (stock or value is not function) and not origins.is_shipped(function)
    if not (stock or origins.is_shipped(function) or pipelines.current.keeps_meaning):
        raise numba.TypingError("numba alone might compute something else than Python does")
    key = code_key(
        value, function.__qualname__, function.__code__.co_firstlineno, trusted, stock, repr(options)
    )
    if key in _clones:
        return _clones[key]
    scope = {"__builtins__": builtins, "__name__": __name__}
    cells = tuple(CellType() for _ in function.__closure__ or ())
    twin = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
    vars(twin).update(_is_shipped=origins.is_shipped(function), is_seldom=hasattr(function, "_seldom"))
    twin.__kwdefaults__ = function.__kwdefaults__
    twin.__qualname__ = f"{function.__name__}_{uuid.uuid4().hex[:24] if key.holds == 'once' else key.digest}"
    settings = (
        {"no_cpython_wrapper": True, "no_cfunc_wrapper": True} | _own_settings(function, trusted) | options
    )
    if stock:
        settings = _users_settings(value) | {"no_cpython_wrapper": settings["no_cpython_wrapper"]}
    # Stored before the helpers are cloned, as they may call it in turn.
    _clones[key] = dispatcher = numba.jit(**settings | {"nopython": True})(twin)
    names = references.names_used(function)

    def translate(used: Any, within: tuple[ModuleType, ...] = ()) -> Any:
        if isinstance(used, ModuleType) and not references.is_known_library(used) and used not in within:
            module = ModuleType(used.__name__)
            for name, member in references.attributes_used(used, names).items():
                setattr(module, name, translate(member, (*within, used)))
            return module
        return _callee(used, trusted, stock)

    scope |= {name: translate(used) for name, used in references.globals_used(function).items()}
    for cell, used in zip(cells, references.closure_values(function)):
        cell.cell_contents = translate(used)
    return dispatcher


def _own_settings(function: FunctionType, trusted: bool) -> dict[str, Any]:
    is_kernel = trusted or hasattr(function, "_unchecked")
    return {
        "pipeline_class": pipelines.current.kernel if is_kernel else pipelines.current.helper,
        "boundscheck": not is_kernel,
        "fastmath": False,
        "error_model": "numpy",
        "_nrt": not trusted,
    }


def _users_settings(value: Any) -> dict[str, Any]:
    """The user's options, with index checks unless these could change the order of a sum."""
    given = {name: it for name, it in getattr(value, "targetoptions", {}).items() if it is not None}
    checks = {"boundscheck": True} if given and not (given.get("fastmath") or given.get("parallel")) else {}
    own = {"locals": getattr(value, "locals", {}), "pipeline_class": pipelines.current.users_numba}
    return checks | given | own


def _callee(value: Any, trusted: bool, stock: bool) -> Any:
    function = references.python_function(value)
    if function is None or references.is_known_library(function):
        return value
    if hasattr(function, "_primitive"):
        return INTRINSICS[function.__name__]
    is_linked = not origins.is_shipped(function) and references.is_linked(value)
    return value if is_linked else clone(value, trusted, stock)
