"""Checking the tables of a recipe's document, and saying what is wrong with them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from metacomp.engine.composition import hook_names
from metacomp.engine.hooks.settings import specs
from metacomp.errors import InputError, suggest, warn
from metacomp.recipes import registry
from metacomp.recipes.definition import (
    ISLAND,
    KEYS,
    MAX_ENTRIES,
    MIGRATION,
    POPULATION,
    RESERVED,
    STAGE,
    STOP,
    YIELDING,
    Definition,
    Entry,
)
from metacomp.support.conditions import Condition
from metacomp.support.values import Spec, known_key, listed, quote


def nest(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Spell out dotted keys as tables, with keys in lower case."""
    nested: dict[str, Any] = {}
    for dotted, value in settings.items():
        key, dot, rest = str(dotted).strip().partition(".")
        key, value = key.lower(), {rest: value} if dot else value
        if key in nested and not (isinstance(value, Mapping) and isinstance(nested[key], Mapping)):
            raise InputError(f"{key} is given twice; keep one")
        if key in nested and (
            twice := {name.lower() for name in value} & {name.lower() for name in nested[key]}
        ):
            raise InputError(f"{key}.{min(twice)} is given twice; keep one")
        nested[key] = {**nested[key], **value} if key in nested else value
    return nested


def keys_within(outer: Definition) -> dict[str, Spec]:
    return STAGE if outer.kind == "stage" else ISLAND


def take_own_keys(table: dict[str, Any], name: str, outer: Definition) -> dict[str, Any]:
    """Take the stage's or the island's own keys out of its table."""
    known = keys_within(outer)
    for key in STAGE.keys() - known.keys():
        if key in table and not isinstance(table[key], Mapping):
            raise InputError(
                f"{key} is a key of a stage, not of an island; put the islands in a stage that has it"
            )
    keys = [
        key for key in known if key in table and not (key in YIELDING and isinstance(table[key], Mapping))
    ]
    own = checked({key: table.pop(key) for key in keys}, known, name)
    if text := STAGE["when"].convert(own.get("when"), "when"):
        Condition.read(text, f"{name}.when")
    return own


def checked_nesting(definition: Definition, outer: Definition) -> Definition:
    if outer.kind == "island" and (definition.stages or definition.problem):
        raise InputError(
            "an island cannot have stages, islands or a [problem] of its own; choose a recipe that lists plugins"
        )
    if (definition.stages and definition.kind == "stage") or definition.problem:
        raise InputError("a stage cannot have stages or a [problem] of its own; put them in the outer recipe")
    return definition


def valid_name(text: str) -> str:
    name = text.strip().lower()
    if name in RESERVED + KEYS:
        raise InputError(f"{name!r} is reserved, so it cannot name a plugin or a stage; choose another name")
    if not re.fullmatch(r"[\w-]+", name):
        raise InputError(
            f"{quote(text)} is not a name; use letters, digits and hyphens, and give each name as an item of its own"
        )
    return name


def listed_twice(entry: Entry) -> str:
    return (
        f"{entry.name} is listed twice; give the second one another name, "
        f'and in the table of that name write use = "{entry.use}"'
    )


def as_items(value: object, key: str) -> Sequence[object]:
    if not isinstance(value, list | tuple if key == "stages" else list | tuple | str):
        example = "[[stages]] tables" if key == "stages" else f'a list, as in {key} = ["ldr"]'
        raise InputError(f"{key} is {quote(value)}; it must be {example}")
    return listed(value, key, MAX_ENTRIES)


def as_table(value: object, key: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(
            f"{key} is {quote(value)}; it must be a table of settings, each set as {key}.NAME = VALUE"
        )
    return value


def checked(given: Mapping[str, Any], table: Mapping[str, Spec], name: str) -> dict[str, Any]:
    settings = {}
    for spelling, value in nest(given).items():
        if spelling in KEYS and spelling not in table:
            raise InputError(f"{spelling} is written under [{name}]; move it above the first table")
        key = known_key(spelling, table, name)
        table[key].check(value, f"{name}.{key}")
        settings[key] = value
    return settings


def stop_specs() -> dict[str, Spec]:
    """What [stop] may hold. It loads every installed plugin, so is only for error messages and docs."""
    return {name: spec for name in registry.plugin_names() if (spec := stop_spec(name))} | STOP


def stop_spec(name: str) -> Spec | None:
    """The first setting of an installed plugin, if it has a `stop` hook."""
    try:
        cls = registry.find_plugin(name)
    except InputError:
        return None
    return next(iter(specs(cls).values()), None) if "stop" in hook_names(cls) else None


def checked_stop(given: Mapping[str, Any]) -> dict[str, Any]:
    found = {key: STOP.get(key) or stop_spec(key) for key in nest(given)}
    table = {key: spec for key, spec in found.items() if spec}
    return checked(given, table if len(table) == len(found) else stop_specs(), "stop")


def unknown_key(definition: Definition, key: str, value: object, other_keys: Sequence[str]) -> str:
    if key in definition.entries or key in registry.plugin_names():
        return (
            f"there are settings for {key}, which is not in the recipe; add the plugin, or drop its settings"
        )
    if key == "islands":
        return f"islands is {quote(value)}; it must be [[islands]] tables, with two pairs of brackets"
    if key == "migration":
        return "migration is for a recipe with [[islands]]; list some, or drop the table"
    owners = [entry.name for entry in definition.plugins() if key in specs(entry.cls)]
    owners += [name for name, table in (("population", POPULATION), ("stop", STOP)) if key in table]
    owners += ["migration"] * (definition.kind == "island" and key in MIGRATION)
    if owners and not isinstance(value, Mapping):
        return f"{quote(key)} needs the name of its table; did you mean {owners[0]}.{key}?"
    known = [*KEYS, *RESERVED, *other_keys, *definition.names(), "islands", "migration"]
    return f"there is no key or plugin {quote(key)} here; {suggest(key, known)}"


def warn_of_overruled(stages: Mapping[str, Any], document: Mapping[str, Any], kind: str) -> None:
    """A recipe's own tables apply after those of its stages, which a reader may not expect."""
    for name, stage in stages.items():
        for key, own in nest(stage).items():
            if key == "stop" or not (isinstance(own, Mapping) and isinstance(document.get(key), Mapping)):
                continue
            own = nest(own)
            for setting, value in nest(document[key]).items():
                if setting in own and repr(own[setting]) != repr(value):
                    warn(
                        f"{kind} {name} sets {key}.{setting} = {quote(own[setting])}, but the recipe's own "
                        f"{quote(value)} holds in every {kind}; to let them differ, set it only within the {kind}s"
                    )
