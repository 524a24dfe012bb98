"""Loading a class or function from a user's Python file, written FILE.py:NAME."""

import hashlib
import os
import re
import symtable
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from metacomp.errors import InputError, suggest
from metacomp.support.neighbours import Neighbours
from metacomp.support.reading import unreadable

_DYNAMIC = re.compile(rb"import\s+\*|\b(global|globals|vars|exec|setattr)\b")


def is_reference(text: str) -> bool:
    return text.lower().endswith(".py") or ".py:" in text.lower()


def split(reference: str, folder: Path) -> tuple[Path, str]:
    """The file, taken relative to `folder`, and the name in it."""
    file, _, name = reference.strip().rpartition(":")
    if not file.lower().endswith(".py") or not name.isidentifier():
        raise InputError(
            f"{reference!r} must name a Python file and a function or class in it, as in model.py:loss"
        )
    return locate(file, folder), name


def locate(file: str, folder: Path) -> Path:
    if "\0" in file:
        raise InputError(f"{file!r} cannot be the name of a file")
    return (folder / os.path.expanduser(file.strip().replace("\\", "/"))).resolve()


def load_object(reference: str, folder: Path, load: Callable[[Path], types.ModuleType] | None = None) -> Any:
    """What FILE.py:NAME stands for now. A cached `load_module` lets several names share one run of the file."""
    path, name = split(reference, folder)
    module = (load or load_module)(path)
    if name not in vars(module):
        raise InputError(f"{path} defines no {name!r}; {suggest(name, definitions(module))}")
    return vars(module)[name]


def definitions(module: types.ModuleType) -> dict[str, Any]:
    """A module's own classes and functions."""
    return {
        key: value
        for key, value in vars(module).items()
        if getattr(value, "__module__", "") == module.__name__
    }


def load_module(path: Path) -> types.ModuleType:
    """Run a file afresh, as it is now on disk. Its own exceptions pass through. It can import others beside it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    if b"\0" in source[:4]:
        raise InputError(f"{path} is saved as UTF-16 or UTF-32, which Python cannot read; save it as UTF-8")
    module = types.ModuleType(f"{path.stem}_{hashlib.blake2b(bytes(path), digest_size=4).hexdigest()}")
    module.__file__ = str(path)
    neighbours = Neighbours(path.parent)
    sys.modules[module.__name__] = module  # Dataclasses look for it there.
    try:
        with neighbours:
            neighbours.run(source, str(path), module)
    finally:
        sys.modules.pop(module.__name__, None)
    return module


def stand_in(reference: str) -> Callable[..., Any]:
    """Refuse what loading would, as far as the text tells without being run. The function holds the place."""
    path, name = split(reference, Path())
    try:
        source: Any = path.read_bytes()
        symbols = symtable.symtable(source, str(path), "exec").get_symbols()
    except OSError as error:
        raise unreadable(path, error) from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}") from None
    names = [symbol.get_name() for symbol in symbols if symbol.is_assigned() or symbol.is_imported()]
    if names and name not in names and not _DYNAMIC.search(source):
        raise InputError(f"{path} defines no {name!r}; {suggest(name, names)}")
    return lambda *point, **variables: 0.0
