"""Finding recipe files: those that come with metacomp or another package, by name, and others by path."""

import contextlib
import copy
import functools
import importlib.resources
import json
import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeAlias

from metacomp.errors import InputError, suggest, warn
from metacomp.support.entry_points import offers, taking
from metacomp.support.reading import read_toml, refuse_blank_or_folder
from metacomp.support.values import quote

Documents: TypeAlias = dict[str, dict[str, Any]]
"""Built-in recipes by name, as their files are read."""

_kept: ContextVar[Documents | None] = ContextVar("kept", default=None)
_read: ContextVar[Documents | None] = ContextVar("read", default=None)


def builtin_folder() -> Path:
    """Inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    installed = package / "builtin_recipes"
    return installed if installed.is_dir() else package.parent / "recipes"


@functools.cache
def _named_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(builtin_folder().glob("*.toml"))}


def recipe_names() -> list[str]:
    """The recipes that can be given by name."""
    return list(_named_files() | offers("recipe"))


def _offered_file(name: str) -> Path:
    """The entry point names a package, which holds NAME.toml. It keeps a name that metacomp has taken only later."""
    with taking("recipe", name, built_in=name in format_1_recipes()) as entry:
        path = Path(str(importlib.resources.files(entry.module) / f"{entry.name}.toml"))
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        return path


def find_recipe(reference: str, folder: Path, where: str = "the recipe") -> Path:
    """A name is looked up first. Anything else is a path relative to `folder`. `where` is for messages."""
    if reference.strip().lower() in offers("recipe") and folder != builtin_folder():
        return _offered_file(reference.strip().lower())
    if named := _named_files().get(reference.strip().lower()):
        return named
    path = folder / os.path.expanduser(reference.strip().replace("\\", "/"))
    refuse_blank_or_folder(reference, path, where, "a recipe's name, or the path of a TOML file")
    try:
        if path.exists():
            return path
    except (OSError, ValueError):
        pass
    if path.suffix or len(Path(reference).parts) > 1:
        name = path.stem.lower()
        hint = f"; for the built-in recipe write just {name}" if name in _named_files() else ""
        raise InputError(f"there is no recipe file {path}{hint}")
    raise InputError(f"there is no recipe {quote(reference)}; {suggest(reference, recipe_names())}")


def is_built_in(name: str) -> bool:
    """Whether a name stands for a recipe of this release, with none that is kept or offered in its place."""
    return name in _named_files() and not _kept.get() and name not in offers("recipe")


def read_document(path: Path) -> dict[str, Any]:
    if path != _named_files().get(path.stem):
        return read_toml(path)
    document = (_kept.get() or {}).get(path.stem) or read_toml(path)
    note_read({path.stem: document})
    return copy.deepcopy(document)


def format_1_recipes() -> Documents:
    """The built-in recipes of the release that wrote stores and checkpoints of format 1, which hold none."""
    return json.loads(Path(__file__).with_name("format_1.json").read_text("utf-8"))


def note_read(documents: Documents) -> None:
    if (read := _read.get()) is not None:
        read.update(documents)


def are_kept(documents: Documents) -> bool:
    """Whether these would be read just so here."""
    kept = _kept.get() or {}
    return all(kept.get(name, document) == document for name, document in documents.items())


@contextlib.contextmanager
def noting() -> Iterator[Documents]:
    """Gives the built-in recipes that are read within the block."""
    read: Documents = {}
    token = _read.set(read)
    try:
        yield read
    finally:
        _read.reset(token)
    note_read(read)


@contextlib.contextmanager
def keeping(documents: Documents, work: str, cure: str) -> Iterator[None]:
    """Within the block, built-in recipes are as `documents` has them, which gains any others that are read.

    That lets stored `work` go on after a release has changed its recipe.
    """
    token = _kept.set(documents)
    try:
        with noting() as read:
            yield
    finally:
        _kept.reset(token)
    changed = [
        name
        for name, document in read.items()
        if documents.setdefault(name, document) | {"description": ""}
        != read_toml(_named_files()[name]) | {"description": ""}
    ]
    if changed:
        news = f"this release has changed the recipe {changed[0]}, and {work} will continue with the old form"
        warn(f"{news}; for the new one, {cure}")
