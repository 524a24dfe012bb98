"""The one description of a problem: a dict with the keys of a [problem] table.

They are also the command line's options and the arguments of `minimize`. Here a description is read from
its text forms, overlaid and checked, which runs no code. `building.build` makes the problem.
"""

import contextlib
import math
import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metacomp.errors import InputError
from metacomp.support import code_files
from metacomp.support.reading import refuse_blank_or_folder
from metacomp.support.values import Spec, known_key, listed, located, quote

MAX_DIMENSION = 10**6
DIMENSION = Spec(type=int, minimum=1, maximum=MAX_DIMENSION)

SETTINGS = {
    "name": Spec(type=str),
    "dim": DIMENSION,
    "instance": Spec(type=int, minimum=0),
    "rotate": Spec(type=bool),
    "objective": Spec(type=str),
    "folder": Spec(type=str),
    "timeout": Spec(type=float, above=0, maximum=10**8),
    "stdin_only": Spec(type=bool),
    "retries": Spec(type=int, minimum=0, maximum=1000),
    "on_failure": Spec(type=str, choices=("raise", "count")),
    "recheck": Spec(type=bool),
    "unique": Spec(type=bool),
    "noisy": Spec(type=bool),
    "constraints_first": Spec(type=bool),
    "maximize": Spec(type=bool),
    "vectorized": Spec(type=bool),
    "keywords": Spec(type=bool),
    "optimum": Spec(type=float),
    "equality_tolerance": Spec(type=float, minimum=0),
}
"""The keys that hold one value."""
KEYS = (*SETTINGS, "command", "bounds", "integers", "constraints", "x0", "step", "known", "templates")
PYTHON_KEYS = ("args", "integrality")
"""Beside an objective that is given as a Python object, these mean what they do in `minimize`."""

_SOURCES = {
    "objective": ("vectorized", "keywords"),
    "command": ("folder", "timeout", "stdin_only", "templates"),
    "name": ("instance", "rotate"),
}
"""The keys that say what is optimised, each with those that apply to it alone."""
_FLAGS = {"log": "log", "int": "integer", "integer": "integer"}
_NUMBER = Spec(type=float)
_TEXT = Spec(type=str)


def read_problem_table(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The table with checked values and absolute paths, which is itself a valid table. None counts as absent."""
    read: dict[str, Any] = {}
    for spelling, value in table.items():
        key = known_key(str(spelling), KEYS + PYTHON_KEYS * callable(table.get("objective")), "problem")
        if key in read:
            raise InputError(f"problem.{key} is given twice; keep one")
        if value is not None:
            read[key] = _read(key, value, folder)
    if "objective" in read and "command" in read:
        raise InputError("the problem has both an objective and a command; keep one")
    if "command" in read:
        read.setdefault("folder", str(folder.resolve()))
    return read


def source_of(table: Mapping[str, Any]) -> str | None:
    """The key that says what is optimised. Beside an objective or a command, `name` is only a label."""
    return next((key for key in _SOURCES if key in table), None)


def overlaid(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """One table with the changes of another. A benchmark and a user's own problem share no keys."""
    old, new = source_of(under), source_of(over)
    if old is None or new is None:
        return {**under, **over}
    if (old == "name") != (new == "name"):
        return dict(over)
    dropped = ("name", old, *(_SOURCES[old] if old != new else ()))
    return {key: value for key, value in under.items() if key not in dropped} | dict(over)


def check_complete(table: Mapping[str, Any]) -> None:
    """Refuse a table that says too little, or has a key that would do nothing."""
    source = source_of(table)
    if source is None:
        raise InputError(
            "no problem is given; add a benchmark, as in --problem ali/rg (see `metacomp list problems`), "
            "or your own with --objective or --command, or give a [problem] table a name, objective or command"
        )
    for other, keys in _SOURCES.items():
        for key in keys:
            if key in table and other != source:
                owner = {"name": "a benchmark", "objective": "a Python objective"}.get(other, "a command")
                raise InputError(f"problem.{key} applies only to {owner}; leave it out")


def _read(key: str, value: Any, folder: Path) -> Any:
    where = f"problem.{key}"
    match key:
        case "args" | "integrality":
            return value
        case "objective" if callable(value):
            return value
        case "objective":
            return _absolute(_TEXT.convert(value, where), folder, where)
        case "folder":
            return os.path.abspath(folder / os.path.expanduser(_TEXT.convert(value, where)))
        case "command":
            return _words(value)
        case "bounds":
            return _bounds(value) if isinstance(value, str) else [value] if _is_one_variable(value) else value
        case "step":
            return _numbers(value, "step") if isinstance(value, str) else value
        case "x0":
            return _start(os.fspath(value), folder) if isinstance(value, str | os.PathLike) else value
        case "known":
            return _known(os.fspath(value), folder) if isinstance(value, str | os.PathLike) else value
        case "templates":
            return _templates(value, folder)
        case "integers":
            return (
                [name.strip() for name in value.split(",")]
                if isinstance(value, str)
                else _texts(value, where)
            )
        case "constraints":
            items = listed(value, where, MAX_DIMENSION)
            return [_relation(item, folder) if np.isscalar(item) else item for item in items]
    return SETTINGS[key].convert(value, where)


def _absolute(reference: str, folder: Path, where: str) -> str:
    with located(where):
        return "{}:{}".format(*code_files.split(reference, folder))


def _known(text: str, folder: Path) -> str:
    path = code_files.locate(text, folder)
    refuse_blank_or_folder(text, path, "problem.known", "the path of a CSV file")
    return str(path)


def _texts(value: Any, where: str) -> list[str]:
    return [_TEXT.convert(item, f"an item of {where}") for item in listed(value, where, MAX_DIMENSION)]


def _templates(value: Any, folder: Path) -> list[str]:
    """Commas may separate the names. A link is not followed, as the program expects the file under this name."""
    names: list[str] = []
    for item in listed(value, "problem.templates"):
        text = _TEXT.convert(os.fspath(item) if isinstance(item, os.PathLike) else item, "a template")
        if "\0" in text:
            raise InputError(f"{text!r} cannot be the name of a file")
        names += [text] if os.path.exists(folder / text) else text.split(",")
    cleaned = (os.path.expanduser(name.strip().replace("\\", "/")) for name in names)
    return [os.path.abspath(folder.resolve() / name) for name in cleaned if name]


def _words(command: Any) -> list[str]:
    words = _texts(command, "problem.command")
    if isinstance(command, str):
        try:
            words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError as error:
            raise InputError(f"problem.command is {quote(command)}: {str(error).lower()}") from None
    if not words or any("\0" in word for word in words):
        raise InputError(
            f'problem.command is {quote(command)}; it must be a program, as in "python model.py"'
        )
    return words


def _is_one_variable(bounds: Any) -> bool:
    """A single pair, or the table of a single variable, may be written without the list around it."""
    if isinstance(bounds, Mapping):
        return any(str(key).lower() in ("min", "max") and np.isscalar(end) for key, end in bounds.items())
    is_pair = isinstance(bounds, list | tuple) or getattr(bounds, "shape", ()) == (2,)
    return is_pair and len(bounds) == 2 and all(map(np.isscalar, bounds))


def _items(text: str, key: str, example: str) -> tuple[list[str], list[str]]:
    """The names and the values of A,B… or NAME=A,NAME=B…"""
    items = [item.rpartition("=") for item in text.split(",")]
    names = [name.strip() for name, _, _ in items]
    if any(names) and (not all(names) or len(set(names)) < len(names)):
        comma = ", with a decimal point and not a decimal comma" if re.search(r"\d,\d", text) else ""
        raise InputError(f"{key} is {quote(text)}; {example.format(comma)}, or none")
    return names if any(names) else [], [value.strip() for _, _, value in items]


def _bounds(text: str) -> list[Any] | dict[str, Any]:
    names, items = _items(text, "bounds", "give every variable a name of its own{}, as in a=0:1,b=oak|steel")
    variables = [_variable(item, text) for item in items]
    return dict(zip(names, variables)) or variables


def _variable(item: str, text: str) -> list[str] | dict[str, Any]:
    """LO:HI with :log or :int if wanted, or A|B|C."""
    if "|" in item:
        words = [word.strip() for word in item.split("|")]
        if not all(words):
            raise InputError(f"bounds is {quote(text)}; one of the choices in {quote(item)} is empty")
        return {"choices": _typed(words)}
    parts = [part.strip() for part in item.split(":")]
    flags = {_FLAGS[part.lower()]: True for part in parts if part.lower() in _FLAGS}
    ends = [part for part in parts if part.lower() not in _FLAGS]
    if len(ends) != 2:
        comma = ", with a decimal point and not a decimal comma" if re.search(r"\d,\d", text) else ""
        raise InputError(
            f"bounds is {quote(text)}; write LO:HI for each variable{comma}, as in -5:5,0:0.5, "
            "or LO:HI:log, LO:HI:int or A|B|C"
        )
    return {"min": ends[0], "max": ends[1], **flags} if flags else ends


def _typed(words: list[str]) -> list[Any]:
    """Numbers or truth values if TOML would read all of them so, and otherwise text."""
    if all(re.fullmatch(r"true|false", word) for word in words):
        return [word == "true" for word in words]
    if all(re.fullmatch(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?([eE][-+]?[0-9]+)?", word) for word in words):
        return [int(word) if word.lstrip("-").isdigit() else float(word) for word in words]
    return list(words)


def _start(text: str, folder: Path) -> str | list[Any] | dict[str, Any]:
    """X,X… or NAME=X,… or the path of a CSV file."""
    if "/" in text or not text.strip():  # A plain word may be a choice, even if a folder has that name.
        refuse_blank_or_folder(text, folder / text, "problem.x0", "a point, or the path of a CSV file")
    is_file = text.strip().lower().endswith((".csv", ".tsv", ".txt")) and "=" not in os.path.basename(text)
    if is_file or os.path.isfile(folder / text):
        return str(code_files.locate(text, folder))
    return _numbers(text, "x0")


def _numbers(text: str, key: str) -> list[Any] | dict[str, Any]:
    """What is not a plain number stays text, as it may be a choice."""
    names, items = _items(text, key, "name every variable once{}, as in a=1,b=0.5")
    values: list[Any] = list(items)
    for index, item in enumerate(items):
        with contextlib.suppress(ValueError):
            values[index] = float(item)
    return dict(zip(names, values)) or values


def _relation(text: Any, folder: Path) -> str:
    reference, sign, limit = _split_relation(_TEXT.convert(text, "an item of problem.constraints"))
    return f"{_absolute(reference, folder, 'problem.constraints')} {sign} {limit!r}"


def _split_relation(text: str) -> tuple[str, str, float]:
    found = re.fullmatch(r"(.+?)(<=|>=|==)([^<>=]+)", text)
    if not found:
        raise InputError(
            f'a constraint is {quote(text)}; write it with <=, >= or ==, as in "model.py:stress <= 250"'
        )
    return found[1].strip(), found[2], _NUMBER.convert(found[3].strip(), "a constraint's limit")


def constraint_parts(text: str) -> tuple[str, float, float]:
    """The reference to a constraint's function, and its lower and upper limits."""
    reference, sign, limit = _split_relation(text)
    return reference, -math.inf if sign == "<=" else limit, math.inf if sign == ">=" else limit


def as_toml_text(document: Mapping[str, Any]) -> str:
    """A recipe or a study. Tables are written last, so pairs among them become tables to keep their order."""
    import tomli_w

    def ordered(value: Any, key: str = "") -> Any:
        if isinstance(value, list):
            return [ordered(item) for item in value]
        if not isinstance(value, Mapping):
            return value
        if key.lower() == "bounds" and any(isinstance(item, Mapping) for item in value.values()):
            return {
                name: dict(zip(("min", "max"), it)) if isinstance(it, list) else it
                for name, it in value.items()
            }
        return {name: ordered(item, name) for name, item in value.items()}

    return tomli_w.dumps(ordered(document))
