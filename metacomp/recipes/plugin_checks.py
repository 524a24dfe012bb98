"""Two mistakes that would spoil runs in silence, found by reading a plugin's code.

Random numbers that do not come from `rng` make a run unrepeatable. A plugin that changes itself carries one
run over into the next.
"""

import dis
import inspect
import random
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType

import numpy as np

from metacomp.compiler.identity import origins, references
from metacomp.engine.composition import hook_names
from metacomp.errors import InputError

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_MAKERS = (np.random.default_rng, np.random.RandomState, random.Random)
_NUMPYS_GLOBAL = (np.random.seed, np.random.ranf, np.random.sample)
"""The functions of NumPy's global generator that are not methods of it."""


def vet(cls: type, name: str) -> None:
    if origins.is_shipped(cls):
        return
    for hook in hook_names(cls):
        code = getattr(getattr(cls, hook), "__code__", None)
        if code and (found := next(_changes_to_self(code), None)):
            raise InputError(
                f"{name}.{hook} sets {found}, but a plugin is shared by runs and never changes; "
                "return a State from `setup`, and keep it there"
            )
    for function in reachable(cls):
        if found := next(_foreign_draws(function), None):
            raise InputError(
                f"{name} uses {found}, which the seed and checkpoints do not control; "
                "add `rng` to the hook's arguments and draw from that, as in rng.random()"
            )


def reachable(cls: type) -> list[FunctionType]:
    """A class's methods and the helpers that they call, leaving out other installed packages."""
    found: list[FunctionType] = []
    waiting = list(references.members(cls).values())
    while waiting:
        value = waiting.pop()
        function = references.python_function(
            value.__func__ if isinstance(value, staticmethod | classmethod) else value
        )
        if function and function not in found and _is_authors(function, cls):
            found.append(function)
            waiting += [used for _, used, _ in _lookups(function)]
    return found


def _is_authors(function: FunctionType, cls: type) -> bool:
    if str(function.__module__).partition(".")[0] == cls.__module__.partition(".")[0]:
        return True
    return not origins.is_library(function) and "-packages" not in function.__code__.co_filename


def _place(code: CodeType, step: dis.Instruction) -> str:
    return f"({code.co_filename}, line {step.positions and step.positions.lineno})"


def _changes_to_self(code: CodeType) -> Iterator[str]:
    """In `self.a = 1` the store follows the load of `self`; in `self.a += 1` a copy and a read do."""
    steps, own = list(dis.get_instructions(code)), code.co_varnames[:1]
    for first, second, third in zip(steps, steps[1:], steps[2:]):
        loaded = first.argval[-1] if isinstance(first.argval, tuple) and first.argval else first.argval
        if "LOAD_" in first.opname and "FAST" in first.opname and (loaded,) == own:
            if second.opname == "STORE_ATTR":
                yield f"self.{second.argval} {_place(code, second)}"
            elif (second.opname, third.opname) == ("COPY", "LOAD_ATTR"):
                yield f"self.{third.argval} {_place(code, third)}"


def _lookups(function: FunctionType) -> Iterator[tuple[str, object, bool]]:
    """Each dotted name that starts outside the function, with its place; its value; and whether `()` follows it."""
    outside = references.globals_used(function)
    outside |= zip(function.__code__.co_freevars, references.closure_values(function))
    for code in references.nested_code(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname not in ("PUSH_NULL", "PRECALL")]
        for index, step in enumerate(steps):
            if step.opname not in ("LOAD_GLOBAL", "LOAD_DEREF") or step.argval not in outside:
                continue
            name, value = step.argval, outside[step.argval]
            for following in steps[index + 1 :]:
                if following.opname not in ("LOAD_ATTR", "LOAD_METHOD") or not isinstance(value, ModuleType):
                    break
                name, value = f"{name}.{following.argval}", getattr(value, following.argval, None)
            yield f"{name} {_place(code, step)}", value, (following.opname, following.arg) == ("CALL", 0)


def _foreign_draws(function: FunctionType) -> Iterator[str]:
    for name, value, called_bare in _lookups(function):
        owner = getattr(value, "__self__", None) if inspect.isroutine(value) else value
        if isinstance(owner, _GENERATORS) or any(value is known for known in _NUMPYS_GLOBAL):
            yield f"a global random generator, {name}"
        elif called_bare and any(value is maker for maker in _MAKERS):
            yield f"a random generator of its own, {name}"
