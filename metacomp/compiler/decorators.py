"""Decorators that tell the compiler how to treat a function. In plain Python they change nothing."""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def unchecked(function: F) -> F:
    """Compile without index checks, so that loops vectorise. The function must check its own arguments."""
    vars(function)["_unchecked"] = True
    return function


def seldom(function: F) -> F:
    """Compile a part of the loop once, and not into each caller. It is for steps that a plain trial does not take."""
    vars(function)["_seldom"] = True
    return function


def primitive(function: F) -> F:
    """Compiled code calls the intrinsic of the same name in `metacomp.compiler.backend.intrinsics` instead."""
    vars(function)["_primitive"] = True
    return function
