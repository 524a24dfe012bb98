"""States that would go wrong in silence: they keep one of the run's own arrays, or rows that miss a shrink."""

import collections
import dis
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import FunctionType, ModuleType

import numpy as np

from metacomp.compiler.identity import origins
from metacomp.compiler.records import Record
from metacomp.engine.composition import Hook
from metacomp.engine.hooks.run import Run
from metacomp.engine.hooks.state import State, objects
from metacomp.errors import warn

_EARLY_CALLS = 200
"""After so many calls of a hook, the state is searched only when their number has doubled."""
_OF_THE_RUN = ("population", "scores", "values", "violations", "next_population", "next_scores", "best_x")
_OF_A_TRIAL = {"x": "x", "parents": "_drawn", "ranked": "_sorted", "unrepaired": "_unrepaired"}


def borrowed(state: State, run: Run) -> str:
    """A description of the first such array, or ""."""
    run = run._original or run  # type: ignore[assignment]
    changing = {f"run.{name}": getattr(run, name) for name in _OF_THE_RUN}
    changing |= {f"trial.{name}": run.trials.column(column) for name, column in _OF_A_TRIAL.items()}
    owners = {id(_owner(array)): title for title, array in reversed(changing.items())}
    for name, value in objects(state).items():
        if title := next(filter(None, (owners.get(id(_owner(it))) for it in _arrays(value))), None):
            return f"state.{name} holds {title} itself, or a part of it, which the run overwrites; store a .copy()"
    return ""


def _owner(array: np.ndarray) -> np.ndarray:
    return _owner(array.base) if isinstance(array.base, np.ndarray) else array


def _arrays(root: object) -> Iterator[np.ndarray]:
    waiting, seen = [root], set()
    while waiting:
        value = waiting.pop()
        if id(value) in seen or isinstance(
            value, float | int | str | type | FunctionType | ModuleType | Record
        ):
            continue
        seen.add(id(value))
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, list | tuple | collections.deque):
            waiting += value
        else:
            waiting += (value if isinstance(value, dict) else getattr(value, "__dict__", {})).values()
            slots = getattr(type(value), "__slots__", ())
            waiting += (getattr(value, name, None) for name in slots if name[:2] != "__")


def warning_of_loans(
    function: Callable[..., object], hook: Hook, state: State, run: Run
) -> Callable[..., object]:
    """The Python function of a hook, which now warns once if it has left such an array in the state."""
    calls, has_warned = 0, False

    def watched(*arguments: object) -> object:
        nonlocal calls, has_warned
        answer, calls = function(*arguments), calls + 1
        is_due = not has_warned and (calls <= _EARLY_CALLS or calls.bit_count() == 1)
        if is_due and (fault := borrowed(state, run)):
            has_warned = True
            warn(f"plugin {hook.part.name}: {fault}")
        return answer

    return watched


def warn_of_unmarked_rows(hooks: Sequence[Hook], states: Mapping[str, State], size: int) -> None:
    """Before a population of this size shrinks. A field that some hook assigns as a whole may be working space."""
    authors = {hook.part.name for hook in hooks if not origins.is_shipped(hook.function)}
    for plugin, state in (it for it in states.items() if it[0] in authors):
        long = unmarked_rows(state, size)
        own = (it.function for it in hooks if it.part.name == plugin and not origins.is_shipped(it.function))
        codes = [_names_in_order(function) for function in own] if long else []
        for name in long:
            if any(_picks_own_row(code, name) for code in codes) and f" state ={name} " not in "".join(codes):
                warn(
                    f"plugin {plugin}: the population shrinks, and the rows of state.{name} do not follow their "
                    f"individuals; in `setup` write {name}=per_individual(...)"
                )


def unmarked_rows(state: State, size: int) -> list[str]:
    """The arrays and lists with this many rows that do not follow the individuals."""
    values = {name: getattr(state, name) for name in state._layout.fields if name not in state._following}
    return [name for name, it in values.items() if isinstance(it, list | np.ndarray) and _rows(it) == size]


def _rows(value: list[object] | np.ndarray) -> int:
    return len(value) if getattr(value, "ndim", 1) else 0


def _names_in_order(function: Callable[..., object]) -> str:
    """As in " trial index =i state speed i " for `i = trial.index; state.speed[i]`."""
    words = []
    for step in dis.get_instructions(function):
        if step.opname.startswith(("LOAD_", "STORE_")) and step.opname != "LOAD_CONST":
            names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
            actions = [word for word in step.opname.split("_") if word in ("LOAD", "STORE")]
            words += [f"{'=' * (action == 'STORE')}{name}" for action, name in zip(actions, names) if name]
    return f" {' '.join(words)} "


def _picks_own_row(code: str, name: str) -> bool:
    stores = re.findall(r" trial (?:index|slot)(?: \w+){0,4}((?: =\w+)+)", code)
    variables = "".join(stores).replace("=", "").split()
    return any(f" state {name} {index} " in code for index in ("trial index", "trial slot", *variables))
