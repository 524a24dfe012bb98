"""From a definition and a dimension to stages that can run."""

from collections.abc import Mapping
from typing import Any, Literal, cast

import attrs

from metacomp.engine.composition import Migration, Part, Stage, compose, hook_names, side_by_side
from metacomp.engine.engine import MAX_NUMBERS
from metacomp.engine.hooks.settings import convert, specs
from metacomp.errors import InputError, suggest
from metacomp.recipes.definition import (
    ISLAND,
    MAX_ENTRIES,
    MIGRATION,
    ONLY,
    POPULATION,
    STAGE,
    STOP,
    Definition,
    Entry,
    StageEntry,
)
from metacomp.recipes.registry import find_plugin
from metacomp.support.conditions import Condition
from metacomp.support.values import BY_NAME, located, quote


@attrs.frozen(eq=False)
class Plan:
    stages: tuple[Stage, ...]
    document: dict[str, Any]
    """The recipe in full, as plain data: no inheritance, arithmetic or default is left."""

    @property
    def stages_and_islands(self) -> tuple[Stage, ...]:
        return tuple(each for stage in self.stages for each in (stage, *stage.islands))


def make_plan(definition: Definition, n: int) -> Plan:
    stop = convert(STOP, definition.stop, "stop", n)
    last = _stop_parts({key: value for key, value in definition.stop.items() if key not in STOP}, n, "run")
    stated = {key: value for key, value in stop.items() if value is not None} | _first_settings(last)
    ending = {"stop": stated} if stated else {}
    if not definition.stages or definition.kind == "island":
        stage, document = _algorithm(definition, n, last)
        return Plan((stage,), document | ending)
    if not definition.running_stages():
        raise InputError("every stage is removed; keep at least one")
    # A stage that cannot run in so many variables is left out unchecked, as its plugins may refuse them.
    entries = [entry for entry in definition.running_stages() if applies(entry, {"n": n}) is not False]
    if not entries:
        raise InputError(f"no stage's condition holds when n is {n}; leave one stage without `when`")
    stages, documents = zip(*(_stage(entry, n, last) for entry in entries))
    return Plan(stages, {"stages": list(documents)} | ending)


def condition_of(entry: StageEntry) -> Condition | None:
    text = STAGE["when"].convert(entry.settings.get("when"), "when")
    return Condition(text) if text else None


def applies(entry: StageEntry, facts: Mapping[str, float]) -> bool | None:
    """Whether a stage's condition holds. None if that depends on a fact that is not given."""
    with located(f"stage {entry.name}"):
        return condition.holds(facts) if (condition := condition_of(entry)) else True


def _stage(entry: StageEntry, n: int, last: list[Part]) -> tuple[Stage, dict[str, Any]]:
    own = convert(STAGE, entry.settings, entry.name, n)
    with located(f"stage {entry.name}"):
        stage, document = _limited(entry, own, n, last)
    if stage.islands and own["cloned"]:
        raise InputError(f"stage {entry.name}: cloned is for one population, not for islands; leave it out")
    islands = tuple(attrs.evolve(it, name=f"{entry.name}.{it.name}") for it in stage.islands)
    own |= {"when": condition_of(entry), "islands": islands}
    return attrs.evolve(stage, **own), document


def _limited(
    entry: StageEntry, own: dict[str, Any], n: int, last: list[Part]
) -> tuple[Stage, dict[str, Any]]:
    """A stage or an island, with its name and its own [stop] table."""
    stop = dict(entry.definition.stop)
    if "tolerance" in stop:
        raise InputError("stop.tolerance belongs to the whole run; move it to the outer recipe")
    evaluations = STOP["evaluations"].convert(stop.pop("evaluations", None), "stop.evaluations", n)
    ends = _stop_parts(stop, n, "stage")
    stage, document = _algorithm(entry.definition, n, ends + last)
    stated = ({"evaluations": evaluations} if evaluations else {}) | _first_settings(ends)
    document = (
        {"name": entry.name} | {key: value for key, value in own.items() if value is not None} | document
    )
    stage = attrs.evolve(stage, name=entry.name, evaluations=evaluations)
    return stage, document | ({"stop": stated} if stated else {})


def _islands(definition: Definition, n: int, stops: list[Part]) -> tuple[Stage, dict[str, Any]]:
    islands: list[Stage] = []
    documents = []
    for entry in definition.running_stages():
        own = convert(ISLAND, entry.settings, entry.name, n)
        with located(f"island {entry.name}"):
            island, document = _limited(entry, own, n, [])
        islands += [attrs.evolve(island, share=own["share"])] * own["copies"]
        documents.append(document)
    if not islands:
        raise InputError("every island is removed; keep at least one")
    if len(islands) > MAX_ENTRIES or sum(island.size for island in islands) * n > MAX_NUMBERS:
        raise InputError(
            f"there are {len(islands)} islands, with {sum(island.size for island in islands):,} individuals; "
            f"the limits are {MAX_ENTRIES} and {MAX_NUMBERS // n:,}"
        )
    migration = convert(MIGRATION, definition.migration or {}, "migration", n)
    return side_by_side(islands, Migration(**migration), stops), {
        "islands": documents,
        "migration": migration,
    }


def _algorithm(definition: Definition, n: int, stops: list[Part]) -> tuple[Stage, dict[str, Any]]:
    if definition.kind == "island":
        return _islands(definition, n, stops)
    population = convert(POPULATION, definition.population, "population", n)
    if population["size"] * n > MAX_NUMBERS:
        limit = f"the limit is {MAX_NUMBERS:,} numbers in all, which is a size of {MAX_NUMBERS // n:,}"
        raise InputError(f"population.size is {population['size']:,} in {n:,} variables; {limit}")
    document: dict[str, Any] = {
        "plugins": [entry.name for entry in definition.plugins()],
        "population": population,
    }
    parts = []
    for entry in definition.plugins():
        settings = _settings(entry, definition, n)
        only = None if "only" in specs(entry.cls) else settings.pop("only", None)
        parts.append(Part(entry.name, _instance(entry, settings), only=_operators(only, entry, definition)))
        table = ({"use": entry.use} if entry.use != entry.name else {}) | settings
        if table := table | ({} if only is None else {"only": list(only)}):
            document[entry.name] = table
    return compose(parts + stops, n, population["size"], population["update"] == "generational"), document


def _settings(entry: Entry, definition: Definition, n: int) -> dict[str, Any]:
    """A plugin that has been removed drops out of the settings that name plugins, so that it can be ablated."""
    settings = convert(entry.keys, entry.settings, entry.name, n)
    removed = {name for name, other in definition.entries.items() if not other.enabled}
    for key, spec in entry.keys.items():
        if spec is ONLY and settings[key]:
            settings[key] = tuple(name for name in settings[key] if name not in removed)
        elif spec.type == BY_NAME and settings[key]:
            settings[key] = {
                name: value for name, value in settings[key].items() if name.lower() not in removed
            }
    return settings


def _operators(only: tuple[str, ...] | None, entry: Entry, definition: Definition) -> tuple[str, ...] | None:
    for name in only or ():
        known = [
            it.name for it in definition.plugins() if {"reproduce", "struggle"} & set(hook_names(it.cls))
        ]
        if name not in known:
            raise InputError(
                f"{entry.name}.only names {quote(name)}, which is not an operator of the recipe; {suggest(name, known)}"
            )
    return only


def _instance(entry: Entry, settings: dict[str, Any]) -> object:
    try:
        return entry.cls(**settings)
    except (TypeError, ValueError) as error:
        raise InputError(f"{entry.name}: {error}") from error


def _stop_parts(table: dict[str, Any], n: int, ends: Literal["stage", "run"]) -> list[Part]:
    parts = []
    for name, value in table.items():
        cls = find_plugin(name)
        settings = convert(specs(cls), {next(iter(specs(cls))): value}, name, n)
        parts.append(Part(f"{ends} stop: {name}", cls(**settings), ends))
    return parts


def _first_settings(stops: list[Part]) -> dict[str, Any]:
    return {part.name.split()[-1]: attrs.astuple(cast(Any, part.plugin))[0] for part in stops}
