"""Putting plugins together: pluggy checks and orders their hooks, once, and their needs are met or refused."""

import functools
import inspect
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import attrs
import pluggy

from metacomp.compiler.identity.origins import is_shipped
from metacomp.engine.hooks import hookspecs
from metacomp.engine.hooks.hookspecs import Needs
from metacomp.errors import InputError, suggest
from metacomp.support.conditions import Condition

HOOKS = tuple(name for name, value in vars(hookspecs).items() if hasattr(value, f"{hookspecs.PROJECT}_spec"))
TIED = ("vary", "repair", "accept", "observe")
"""The hooks that a plugin's `only` ties to some operators."""
DEFAULT_PARENTS = 3
_WHOLE_GENERATION = ("needs", "setup", "start_generation", "end_generation", "stop")

Scope = Literal["population", "stage", "run"]
Start = Literal["fresh", "best", "population"]


@attrs.frozen(eq=False)
class Part:
    """A plugin, with its settings, under its name in a recipe."""

    name: str
    plugin: object
    ends: Scope = "population"
    """What its `stop` ends."""
    only: tuple[str, ...] | None = None
    """The operators on whose trials it acts, if not on all."""


@attrs.frozen(eq=False)
class Hook:
    """One plugin's implementation of a hook."""

    name: str
    part: Part
    function: Callable[..., Any]
    """Takes the plugin first."""
    arguments: tuple[str, ...]

    def __call__(self, **available: object) -> Any:
        return self.function(self.part.plugin, *(available[name] for name in self.arguments))

    def acts_on(self, operator: str) -> bool:
        return self.name not in TIED or self.part.only is None or operator in self.part.only

    def __str__(self) -> str:
        return f"{self.part.name}.{self.name}"


@attrs.frozen(kw_only=True)
class Migration:
    """A recipe's [migration] table."""

    every: int
    count: int
    topology: Literal["ring", "full", "star"]
    sharing: Literal["equal", "progress"]


@attrs.frozen(eq=False, kw_only=True)
class Stage:
    """One algorithm, or a set of islands, ready to run in a given number of variables."""

    parts: tuple[Part, ...]
    hooks: Mapping[str, tuple[Hook, ...]]
    """For every hook, the implementations in the order in which they are called."""
    selects: Mapping[str, int]
    """How many parents each selecting plugin draws."""
    size: int
    smallest: int
    generational: bool
    sequential: bool
    reads_constraints: bool
    name: str = ""
    share: float | None = None
    """The most that it may use of the run's budget."""
    evaluations: int | None = None
    """The same as a count."""
    until: float | None = None
    """The share of the run's budget by which it has ended."""
    start: Start = "fresh"
    logarithmic: bool = False
    cloned: bool = False
    """Whether a population begins as copies of one individual."""
    when: Condition | None = None
    """It is passed over unless this holds at the moment when it would begin."""
    islands: "tuple[Stage, ...]" = ()
    """With these, its own parts are only the stops of the [stop] tables. The copies of an island have one name."""
    migration: Migration | None = None

    def applies(self, facts: Mapping[str, float]) -> bool | None:
        """None if that depends on a fact that is not given."""
        return self.when.holds(facts) if self.when else True

    @functools.cached_property
    def has_authors_code(self) -> bool:
        return not all(is_shipped(hook.function) for hooks in self.hooks.values() for hook in hooks)

    @functools.cached_property
    def makers(self) -> tuple[str, ...]:
        """The plugins that make trials: the operators, and then the one that struggles."""
        return _names(self.hooks["reproduce"] + self.hooks["struggle"])

    def title(self, plugin: str) -> str:
        """What the whole recipe calls one of its plugins."""
        return f"{self.name}.{plugin}".removeprefix(".")

    @property
    def batched(self) -> bool:
        return self.generational and not self.sequential

    @property
    def shadowed(self) -> tuple[str, ...]:
        """The plugins that never act, because a later one takes over each of their hooks."""
        acting = {
            hook.part.name
            for name, hooks in self.hooks.items()
            if name not in ("needs", "setup", "transitions")
            for hook in hooks
            if any(map(hook.acts_on, self.makers))
        }
        return tuple(part.name for part in self.parts if part.name not in acting)


def _names(hooks: Sequence[Hook]) -> tuple[str, ...]:
    return tuple(hook.part.name for hook in hooks)


def hook_names(cls: type) -> tuple[str, ...]:
    """The hooks that a plugin class implements, in the engine's order."""
    return tuple(name for name in HOOKS if _is_hookimpl(getattr(cls, name, None)))


def _is_hookimpl(member: object) -> bool:
    return member is not None and hasattr(member, f"{hookspecs.PROJECT}_impl")


def order_hooks(parts: Sequence[Part]) -> dict[str, tuple[Hook, ...]]:
    """Check the plugins' hooks against the specifications, and put them in calling order."""
    by_name = {part.name: part for part in parts}
    # pluggy takes longer over this than a short run lasts, and settings have no part in it.
    key = tuple((part.name, *map(weakref.ref, _class_and_hooks(type(part.plugin)))) for part in parts)
    if key not in _orders:
        _orders[key] = {
            name: [(hook.part.name, weakref.ref(hook.function), hook.arguments) for hook in hooks]
            for name, hooks in _ask_pluggy(parts).items()
        }
        for cls in {type(part.plugin) for part in parts if not is_shipped(type(part.plugin))}:
            weakref.finalize(cls, _orders.pop, key, None)
    ordered = {
        name: tuple(Hook(name, by_name[part], function(), arguments) for part, function, arguments in hooks)
        for name, hooks in _orders[key].items()
    }
    struggle, repairs = ordered["struggle"][:1], ordered["repair"]
    makers = _names(ordered["reproduce"] + struggle)
    called = {next((hook for hook in repairs if hook.acts_on(maker)), None) for maker in makers}
    return ordered | {"struggle": struggle, "repair": tuple(hook for hook in repairs if hook in called)}


_orders: dict[object, dict[str, list[tuple[str, Any, tuple[str, ...]]]]] = {}
"""Holds classes and functions weakly, so that a plugin class that is no longer used is freed."""


def _class_and_hooks(cls: type) -> list[object]:
    return [cls, *filter(inspect.isfunction, (getattr(cls, name, None) for name in HOOKS))]


class _Manager(pluggy.PluginManager):
    """Looks only at the names of hooks. `_check_names` has refused a hook by any other name."""

    def parse_hookimpl_opts(self, plugin: object, name: str) -> pluggy.HookimplOpts | None:
        return super().parse_hookimpl_opts(plugin, name) if name in HOOKS else None


def _ask_pluggy(parts: Sequence[Part]) -> dict[str, tuple[Hook, ...]]:
    manager = _Manager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    by_name = {part.name: part for part in parts}
    for part in parts:
        _check_names(part)
        try:
            manager.register(part.plugin, part.name)
        except pluggy.PluginValidationError as error:
            raise InputError(_signature_fault(part, manager) or f"{part.name}: {error}") from None
    ordered = {}
    for name in HOOKS:
        caller = getattr(manager.hook, name)
        listed = [_hook(name, by_name[found.plugin_name], found) for found in caller.get_hookimpls()]
        if caller.spec.opts["firstresult"]:
            listed.reverse()
        ordered[name] = tuple(listed)
    return ordered


def _hook(name: str, part: Part, found: pluggy.HookImpl) -> Hook:
    if found.wrapper or found.hookwrapper or found.tryfirst or found.trylast:
        raise InputError(f"{part.name}.{name}: write a bare @hookimpl; the recipe's list decides the order")
    if not inspect.ismethod(found.function) or found.function.__self__ is not part.plugin or found.kwargnames:
        raise InputError(
            f"{part.name}.{name}: a hook is an ordinary method, with `self` first and no defaults"
        )
    return Hook(name, part, found.function.__func__, tuple(found.argnames))


def _check_names(part: Part) -> None:
    cls = type(part.plugin)
    members = {name: member for base in reversed(cls.__mro__[:-1]) for name, member in vars(base).items()}
    for name, found in members.items():
        if not inspect.isfunction(
            member := found.__func__ if isinstance(found, staticmethod | classmethod) else found
        ):
            continue
        specname = getattr(member, f"{hookspecs.PROJECT}_impl", {}).get("specname")
        if specname and specname not in HOOKS:
            raise InputError(
                f"{part.name}.{name} has the specname {specname!r}, which is no hook; {suggest(specname, HOOKS)}"
            )
        if specname and name not in HOOKS:
            raise InputError(f"{part.name}.{name}: leave out the specname, and name the method {specname}")
        if _is_hookimpl(member) and name not in HOOKS:
            raise InputError(f"{part.name}: there is no hook {name!r}; {suggest(name, HOOKS)}")
        if name in HOOKS and not _is_hookimpl(member):
            raise InputError(
                f"{part.name}: {name} is the name of a hook; put @hookimpl above it, or rename it"
            )
    if not hook_names(cls):
        raise InputError(f"{part.name} has no hook; mark a method such as `reproduce` with @hookimpl")


def _signature_fault(part: Part, manager: pluggy.PluginManager) -> str | None:
    for name in hook_names(type(part.plugin)):
        offered = getattr(manager.hook, name).spec.argnames
        for argument in inspect.signature(getattr(part.plugin, name)).parameters:
            if argument not in offered:
                cure = suggest(argument, offered)
                return f"{part.name}.{name} takes {argument!r}, which that hook does not get; {cure}"
    return None


def compose(parts: Sequence[Part], n: int, size: int, generational: bool) -> Stage:
    """Join plugins into an algorithm. Raises InputError, saying what would do, when they do not fit."""
    hooks = order_hooks(parts)
    _check_states(hooks)
    if not hooks["reproduce"]:
        raise InputError(
            "no plugin makes trials; list one that has a `reproduce` hook (see `metacomp list plugins`)"
        )
    parents = max((need.parents for need in _ask_needs(hooks, n, 0).values()), default=0)
    needs = _ask_needs(hooks, n, parents)
    selects = {
        hook.part.name: needs.get(hook.part.name, Needs()).selects or parents or DEFAULT_PARENTS
        for hook in hooks["select_parents"]
    }
    for name, need in needs.items():
        _check_need(name, need, selects, size, generational)
    for name in _names(hooks["reproduce"]):
        if needs.get(name, Needs()).acceptance and not any(hook.acts_on(name) for hook in hooks["accept"]):
            wider = ", or name it in the `only` of one" if hooks["accept"] else ""
            raise InputError(
                f"nothing accepts the trials of {name}; list a plugin that has an `accept` hook{wider}"
            )
    return Stage(
        parts=tuple(parts),
        hooks=hooks,
        selects=selects,
        size=size,
        smallest=max((need.population for need in needs.values()), default=1),
        generational=generational,
        sequential=any(need.sequential for need in needs.values()),
        reads_constraints=any(need.constraints for need in needs.values()),
    )


def side_by_side(islands: Sequence[Stage], migration: Migration, stops: Sequence[Part]) -> Stage:
    """Join algorithms into a set of islands."""
    hooks = order_hooks(stops)
    _check_states(hooks)
    for part in stops:
        if unfit := [name for name in hook_names(type(part.plugin)) if name not in _WHOLE_GENERATION]:
            raise InputError(f"{part.name} has the hook {unfit[0]}, so list it among an island's plugins")
    return Stage(
        parts=tuple(stops),
        hooks=hooks,
        selects={},
        size=sum(island.size for island in islands),
        smallest=1,
        generational=False,
        sequential=False,
        reads_constraints=any(island.reads_constraints for island in islands),
        islands=tuple(islands),
        migration=migration,
    )


def _check_states(hooks: Mapping[str, tuple[Hook, ...]]) -> None:
    with_state = {hook.part for hook in hooks["setup"]}
    for hook in (hook for listed in hooks.values() for hook in listed):
        if "state" in hook.arguments and hook.part not in with_state:
            raise InputError(f"{hook} takes `state`, but the plugin has no `setup` hook to return one")


def _ask_needs(hooks: Mapping[str, tuple[Hook, ...]], n: int, parents: int) -> dict[str, Needs]:
    needs = {}
    for hook in hooks["needs"]:
        try:
            answer = hook(n=n, parents=parents, operators=_names(hooks["reproduce"]))
        except ValueError as error:
            raise InputError(f"{hook.part.name}: {error}") from error
        if not isinstance(answer, Needs | None):
            raise InputError(f"{hook} returned {answer!r}; it must return a Needs")
        needs[hook.part.name] = answer or Needs()
    return needs


def _check_need(name: str, need: Needs, selects: Mapping[str, int], size: int, generational: bool) -> None:
    if size < need.population:
        raise InputError(f"population.size is {size}; {name}, as it is set, needs at least {need.population}")
    if need.generational and not generational:
        raise InputError(f'population.update is "immediate"; {name} needs "generational"')
    if need.parents and not selects:
        raise InputError(
            f"{name} needs {need.parents} parents; list a plugin that has a `select_parents` hook"
        )
    for selector, count in selects.items():
        if count < need.parents:
            raise InputError(
                f"{name} needs {need.parents} parents, but {selector}, as it is set, draws only {count}"
            )
