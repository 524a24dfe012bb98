"""Applying a document to a definition. A file, `--set` and Python's `settings` all come through here."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from metacomp.engine.composition import TIED, hook_names
from metacomp.engine.hooks.settings import specs
from metacomp.errors import InputError, suggest
from metacomp.problems.description import overlaid, read_problem_table
from metacomp.recipes import registry
from metacomp.recipes.definition import (
    MIGRATION,
    POPULATION,
    YIELDING,
    Definition,
    Entry,
    StageEntry,
)
from metacomp.recipes.library import builtin_folder, find_recipe, read_document
from metacomp.recipes.tables import (
    as_items,
    as_table,
    checked,
    checked_nesting,
    checked_stop,
    keys_within,
    listed_twice,
    nest,
    take_own_keys,
    unknown_key,
    valid_name,
    warn_of_overruled,
)
from metacomp.support import code_files
from metacomp.support.entry_points import built_in_name
from metacomp.support.values import BY_NAME, Spec, known_key, located, quote

MAX_DEPTH = 32
_TEXT = Spec(type=str)


def read_definition(path: Path, children: tuple[Path, ...] = ()) -> Definition:
    """`children` are the files that are waiting for this one."""
    if path.resolve() in (child.resolve() for child in children):
        circle = " → ".join(file.name for file in (*children, path))
        raise InputError(
            f"the recipes build on each other in a circle, {circle}; let one list its own plugins"
        )
    if len(children) >= MAX_DEPTH:
        raise InputError(f"the recipes build on each other more than {MAX_DEPTH} deep, which is the limit")
    document = read_document(path)
    with located(path):
        return Editor(path.parent, (*children, path)).build(document)


@attrs.frozen
class Editor:
    folder: Path
    """What the document's paths are relative to."""
    files: tuple[Path, ...] = ()
    other_keys: tuple[str, ...] = ()
    """Keys that the document could have had, and that its caller has taken out."""

    def build(self, document: Mapping[str, Any]) -> Definition:
        """The definition in a whole document, which may extend another."""
        document = nest(document)
        parent = Definition()
        if "extends" in document:
            name = _TEXT.convert(document.pop("extends"), "extends")
            parent = read_definition(find_recipe(name, self.folder, "extends"), self.files)
        definition = self.apply(parent, document)
        had = parent.names()
        new = [name for name in definition.names() if name not in had]
        definition.added = (
            tuple(name for name in new if name.partition(".")[0] not in new or "." not in name) if had else ()
        )
        return definition

    def apply(self, before: Definition, document: Mapping[str, Any]) -> Definition:
        definition, document = before.copy(), nest(document)
        definition.description = _TEXT.convert(
            document.pop("description", definition.description), "description"
        )
        lists = {
            key: as_items(document.pop(key), key) for key in ("plugins", "remove", "add") if key in document
        }
        listed = document.get("stages", document.get("islands"))
        # A plugin may be called `islands`, but its table is no list.
        if isinstance(document.get("islands"), list | tuple):
            if "stages" in document:
                raise InputError("a recipe has either `stages` or `islands`; list the islands within a stage")
            self._list_stages(definition, document.pop("islands"), definition.migration or {})
        if "stages" in document:
            self._list_stages(definition, document.pop("stages"), None)
        if "plugins" in lists:
            self._list_plugins(definition, lists["plugins"], document)
        for name in lists.get("remove", ()):
            self._remove(definition, _TEXT.convert(name, "an item of remove").strip().lower())
        for item in lists.get("add", ()):
            self._add(definition, item, document)
        for key, table in document.items():
            self._set(definition, key, table)
        if isinstance(listed, list | tuple):
            warn_of_overruled(dict(zip(definition.stages, listed)), document, definition.kind)
        return definition

    def _list_plugins(
        self, definition: Definition, items: Sequence[object], document: Mapping[str, Any]
    ) -> None:
        if definition.stages:
            kind = definition.kind
            raise InputError(
                f"a recipe has either `plugins` or `{kind}s`; list the plugins within each {kind}"
            )
        known, definition.entries = definition.entries, {}
        for item in items:
            entry = self._entry(item, document, known)
            if entry.name in definition.entries:
                raise InputError(listed_twice(entry))
            definition.entries[entry.name] = entry

    def _list_stages(self, definition: Definition, tables: object, migration: dict[str, Any] | None) -> None:
        definition.stages, definition.migration = {}, migration
        kind = definition.kind
        if definition.entries:
            raise InputError(
                f"a recipe has either `plugins` or `{kind}s`; name this recipe as one of the {kind}s"
            )
        for number, table in enumerate(as_items(tables, f"{kind}s"), 1):
            with located(f"{kind} {number}"):
                stage = self._stage(nest(as_table(table, "it")), number, definition)
                if stage.name in definition.stages:
                    raise InputError(
                        f"an earlier {kind} is called {stage.name!r} too; give this one a `name`"
                    )
            definition.stages[stage.name] = stage
        if migration is not None and not definition.stages:
            raise InputError("islands is empty; list at least one")

    def _stage(self, table: dict[str, Any], number: int, outer: Definition) -> StageEntry:
        own = take_own_keys(table, outer.kind, outer)
        name = f"{outer.kind}-{number}"
        if "recipe" in table:
            table["extends"] = _TEXT.convert(table.pop("recipe"), "recipe")
            # A mistake must name the key as it was written.
            find_recipe(table["extends"], self.folder, "recipe")
            name = re.sub(r"[^\w-]", "-", Path(table["extends"]).stem)
            if outer.kind == "island" and name.lower() in outer.stages:
                name = f"{name}-{number}"
        name = valid_name(_TEXT.convert(table.pop("name", name), "name"))
        return StageEntry(name, checked_nesting(self._within(outer).build(table), outer), own)

    def _within(self, outer: Definition) -> "Editor":
        return attrs.evolve(self, other_keys=("recipe", "name", *keys_within(outer)))

    def _entry(self, item: object, document: Mapping[str, Any], known: Mapping[str, Entry]) -> Entry:
        """`item` is a name, FILE.py:CLASS or, from Python, a plugin class or instance."""
        if not isinstance(item, str):
            return _entry_of_object(item)
        if code_files.is_reference(item):
            cls = registry.find_plugin(item, self.folder)
            return Entry(valid_name(registry.default_name(cls)), cls, self._use(item))
        name = valid_name(item)
        table = document.get(name)
        use = nest(table).get("use") if isinstance(table, Mapping) else None
        if isinstance(use, type):
            return attrs.evolve(_entry_of_object(use), name=name)
        if use is None and name in known:
            return attrs.evolve(known[name], enabled=True)
        use = _TEXT.convert(name if use is None else use, f"{name}.use")
        use = built_in_name(use) if self.folder == builtin_folder() else use
        return Entry(name, registry.find_plugin(use, self.folder), self._use(use))

    def _use(self, reference: str) -> str:
        if code_files.is_reference(reference):
            return "{}:{}".format(*code_files.split(reference, self.folder))
        return reference.strip().lower()

    def _add(self, definition: Definition, item: object, document: Mapping[str, Any]) -> None:
        if definition.stages:
            self._add_to_stages(definition, item, document)
            return
        entry = self._entry(item, document, definition.entries)
        present = definition.entries.get(entry.name)
        if present is None or not present.enabled:
            definition.entries[entry.name] = entry
        elif present.use != entry.use or not isinstance(item, str):
            raise InputError(listed_twice(entry))

    def _add_to_stages(self, definition: Definition, item: object, document: Mapping[str, Any]) -> None:
        name = item.strip().lower() if isinstance(item, str) and not code_files.is_reference(item) else ""
        stage, _, plugin = name.partition(".")
        if stage in definition.stages and not plugin:
            definition.stages[stage] = attrs.evolve(definition.stages[stage], enabled=True)
        elif plugin:
            self._edit_stage(
                definition,
                known_key(stage, definition.stages, f"the list of {definition.kind}s"),
                {"add": [plugin]},
            )
        else:
            table = {name: document[name]} if name in document else {}
            for stage in definition.stages:
                self._edit_stage(definition, stage, {"add": [item], **table})

    def _remove(self, definition: Definition, name: str) -> None:
        stage, _, plugin = name.partition(".")
        holders = [key for key, held in definition.stages.items() if held.definition.holds(name)]
        if name in definition.entries:
            definition.entries[name] = attrs.evolve(definition.entries[name], enabled=False, settings={})
        elif name in definition.stages:
            definition.stages[name] = attrs.evolve(definition.stages[name], enabled=False)
        elif stage in definition.stages or holders:
            for key in holders or [stage]:
                self._edit_stage(definition, key, {"remove": [plugin or name]})
        else:
            raise InputError(
                f"cannot remove {quote(name)}, which is not in the recipe; {suggest(name, definition.names())}"
            )

    def _set(self, definition: Definition, key: str, table: object) -> None:
        holders = [
            name
            for name, stage in definition.stages.items()
            if key == "population"
            or stage.definition.holds(key)
            or (key == "migration" and stage.definition.kind == "island")
        ]
        if key == "stop":
            definition.stop |= checked_stop(as_table(table, key))
        elif key == "problem":
            definition.problem = overlaid(
                definition.problem, read_problem_table(as_table(table, key), self.folder)
            )
        elif key in definition.stages:
            # A stage is often named as one of its plugins is, and then the table is for both.
            given = nest(as_table(table, key))
            inner = [definition.stages[name].definition for name in holders]
            holders = [name for name, it in zip(holders, inner) if key in it.entries]
            known = definition.stages[holders[0]].definition.entries[key].keys if holders else {}
            kept = keys_within(definition).keys() - YIELDING
            theirs = {name: given.pop(name) for name in known if name in given and name not in kept}
            for name in holders:
                self._edit_stage(definition, name, {key: theirs})
            self._edit_stage(definition, key, given)
        elif holders:
            for name in holders:
                self._edit_stage(definition, name, {key: table})
        elif key == "migration" and definition.migration is not None:
            definition.migration |= checked(as_table(table, key), MIGRATION, key)
        elif key == "population":
            given = checked(as_table(table, key), POPULATION, key)
            definition.population |= given
            definition.update_chosen |= "update" in given and self.folder != builtin_folder()
        elif key in definition.names():
            entry, given = definition.entries[key], nest(as_table(table, key))
            use = given.pop("use", None)
            if use is not None and use is not entry.cls and self._use(str(use)) != entry.use:
                entry = self._entry(key, {key: {"use": use}}, {})
            if "only" in given and "only" not in map(str.lower, entry.keys):
                raise InputError(
                    f"{key}.only would do nothing, as {key} has none of the hooks {', '.join(TIED)}"
                )
            settings = dict(entry.settings)
            for name, value in checked(given, entry.keys, key).items():
                tables = value, settings.get(name)
                merges = entry.keys[name].type == BY_NAME and all(isinstance(it, Mapping) for it in tables)
                settings[name] = {**settings[name], **value} if merges else value
            definition.entries[key] = attrs.evolve(entry, settings=settings)
        else:
            raise InputError(unknown_key(definition, key, table, self.other_keys))

    def _edit_stage(self, definition: Definition, name: str, document: Mapping[str, Any]) -> None:
        stage, document = definition.stages[name], nest(document)
        own = take_own_keys(document, name, definition)
        with located(f"{definition.kind} {name}"):
            edited = checked_nesting(self._within(definition).apply(stage.definition, document), definition)
        definition.stages[name] = attrs.evolve(stage, definition=edited, settings={**stage.settings, **own})


def _entry_of_object(item: object) -> Entry:
    cls = item if isinstance(item, type) else type(item)
    if not isinstance(item, type) and not hook_names(cls):
        raise InputError(
            f'{quote(item)} is not a plugin; give a name in quotes, as in "ldr", or a plugin class'
        )
    cls = registry.as_plugin(cls, cls.__name__)
    name = valid_name(registry.default_name(cls))
    given = {} if item is cls else {key: getattr(item, key) for key in specs(cls)}
    return Entry(name, cls, name, checked(given, specs(cls), name))
