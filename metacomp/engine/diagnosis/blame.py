"""From an exception in a hook to an error that names the plugin, the line and the cure."""

import contextlib
import re
import time
import traceback
from collections.abc import Callable
from typing import cast

import numpy as np

from metacomp.compiler.calls import FAULT, Calls, call, lines_of
from metacomp.compiler.identity.origins import is_shipped
from metacomp.compiler.records import Record, address, contents, refill
from metacomp.engine.composition import Hook
from metacomp.engine.hooks.run import Run
from metacomp.engine.hooks.state import State
from metacomp.engine.streams import position, seek
from metacomp.errors import MetacompWarning, PluginError, suggest, warn

_REPLAY_SECONDS = 0.5
_HOOK = "_metacomp_hook"
_LINE = "_metacomp_line"
"""The attribute in which an exception from machine code, which has no traceback, is given its line."""

_PARENTS = {"parents", "ranked", "active"}
# The first pattern found in "Type: message" gives the cure. These two are for a plugin that reads parents.
_CURES_OF_PARENTS = {
    r"^IndexError.* (with size 0|empty)": "if this is trial.parents, return Needs(parents=...) from a `needs` hook",
    r"values to unpack": (
        "here there are {parents} parents, as many as any plugin of the recipe needs; "
        "take trial.parents[:k], and have a `needs` hook return Needs(parents=k)"
    ),
}
_OF_INDIVIDUALS = {
    f"{prefix}{name}" for prefix in ("", "next_") for name in ("population", "scores", "values", "violations")
}
_CURES_OF_INDIVIDUALS = {
    r"^(ValueError: .*|AttributeError: run\.(next_)?(population|scores|values|violations)) is read-only": (
        "a hook writes only to the trial and to the State that its plugin's `setup` returns; to copy one "
        "individual over another, call run.copy_individual(source, target) in `start_generation` or `end_generation`"
    )
}
_CURES = {
    r"^IndexError.* (with size 0|empty)|zero-size array|an empty sequence": "test first whether it is empty",
    r"^IndexError: (list|tuple|deque) ": "test its length first",
    r"^IndexError: only integers": "an index is a whole number; convert it with int()",
    r"^IndexError.* (out of bounds|out of range|did not match)": (
        "indices count from 0: here there are {size} individuals, {n} variables and {parents} parents"
    ),
    r"state\.\w+ has shape": (
        "a field keeps its number of axes: start it with those that it needs, as in np.empty((0, run.n)), "
        "or as None, so that it can hold anything"
    ),
    r"state\.\w+ holds (a number|an array), but": "a field of the State that starts as None can hold anything",
    r"inhomogeneous": "the rows of an array have one length; a list in the State can hold others",
    r"broadcast|\bshape\b|mismatch": "here a point has shape ({n},) and the population ({size}, {n})",
    r"^ValueError: trial\.parents takes": (
        "draw len(trial.parents) of them, or have a `needs` hook return Needs(selects=...)"
    ),
    r"trial\.operator must name": "here those are {operators}",
    r"is read-only": "a hook writes only to the trial and to the State that its plugin's `setup` returns",
    r"'(Run|Trial|State)' object (is not subscriptable|does not support item)": (
        "the run, the trial and the state have attributes, as in state.count"
    ),
    r"name '(run|trial|rng|state)' is not defined": "add it to the hook's arguments",
    r"there is no state\.": "each field is declared in `setup`, as in State(count=0)",
    r"'numpy.ndarray' object has no attribute 'append'": "use np.append, or start a field of the State as a list",
    r"Generator' object has no attribute": (
        "`rng` is a NumPy Generator, with rng.random, rng.normal, rng.integers and rng.choice"
    ),
    r"larger sample than population|too few items": "here there are {size} individuals and {n} variables",
    r"State.__new__\(\) takes": "give each field a name, as in State(count=0)",
    r"from dtype\('float64'\) to dtype\('int64'\)": (
        "the array holds whole numbers; start it with floats, or convert the value with .astype(int)"
    ),
    r"holds whole numbers": "convert it with int(), or start a field of the State at 0.0 rather than 0",
}


def blame(hook: Hook, error: Exception, run: Run, has_shrunk: bool = False) -> PluginError:
    fault = f"{type(error).__name__}: {error}".rstrip()
    if isinstance(error, AttributeError) and error.obj is hook.part.plugin:
        known = (name for name in dir(error.obj) if not name.startswith("_"))
        fault = f"AttributeError: there is no self.{error.name}; {suggest(error.name or '', known)}"
    if re.search(r"there is no run\.(evaluate|objective|fun|func|function|f);", fault):
        fault = (
            f"{fault.partition(';')[0]}; a hook never calls the objective, so make a trial to learn a value"
        )
    names = _names_near(hook, error)
    cures = (
        *(_CURES_OF_PARENTS.items() if names & _PARENTS else ()),
        *(_CURES_OF_INDIVIDUALS.items() if names & _OF_INDIVIDUALS else ()),
        *_CURES.items(),
    )
    cure = next((f"; {cure}" for pattern, cure in cures if re.search(pattern, fault)), "")
    if (
        has_shrunk
        and "state" in hook.arguments
        and re.search(r"out of (bounds|range)|broadcast|shape", fault)
    ):
        cure += (
            "; the population has shrunk, and only per_individual(...) and individual_indices(...) follow it"
        )
    operators = ", ".join(run.operators)
    cure = cure.format(size=run.size, n=run.n, parents=len(run.trials[0]._drawn), operators=operators)
    return PluginError(f"plugin {hook.part.name}, hook {hook.name}: {fault}{cure}{origin(hook, error)}")


def _names_near(hook: Hook, error: Exception) -> set[str]:
    """Those in the hook, and in the helpers through which the error has come."""
    file = hook.function.__code__.co_filename
    codes = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
    own = (code for code in (hook.function.__code__, *codes) if code.co_filename == file)
    return {name for code in own for name in code.co_names}


def locate(calls: Calls, hook: Hook, error: BaseException) -> None:
    """Give an exception the line at which the hook's machine code has failed, if it has."""
    if at := int(calls.result[FAULT]):
        calls.result[FAULT] = 0
        vars(error)[_LINE] = lines_of(hook.function.__code__)[at - 1]


def name_interrupted(hook: Hook, interruption: BaseException) -> None:
    """Say where a signal has ended a hook, which may well have been in an endless loop."""
    vars(interruption)[_HOOK] = hook
    warn_of_interruption(interruption_note(interruption))


def interruption_note(interruption: BaseException) -> str:
    """Which hook of the user's a signal has ended, and at which line; or ""."""
    hook = interrupted_hook(interruption)
    if hook is None or is_shipped(type(hook.part.plugin)) or not (where := origin(hook, interruption)):
        return ""
    return f"plugin {hook.part.name}, hook {hook.name} was interrupted{where}"


def warn_of_interruption(note: str) -> None:
    # Turned into an error, the warning would take the place of the interruption.
    with contextlib.suppress(MetacompWarning):
        if note:
            warn(note)


def interrupted_hook(interruption: BaseException) -> Hook | None:
    """The hook that was running, in the loop or called by Python."""
    owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(interruption.__traceback__))
    return vars(interruption).get(_HOOK) or next((it for it in owners if isinstance(it, Hook)), None)


def origin(hook: Hook, error: BaseException) -> str:
    """The innermost line that is in the hook's own file."""
    file = hook.function.__code__.co_filename
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    line = vars(error).get(_LINE) or (lines and lines[-1])
    return place(hook, file, line) if line else ""


def place(hook: Hook, file: str, line: int | None) -> str:
    return f" ({file_name(hook.function, file)}, line {line})"


def file_name(function: Callable[..., object], file: str) -> str:
    """On its way to a worker, code loses the name of its file, but its globals keep it."""
    return str(function.__globals__.get("__file__", file)) if file == "<dynamic-code>" else file


def keeper(calls: Calls, row: int, subject: Record) -> Callable[..., None]:
    """A function that puts back, as it is now, all that a call of this row can change."""
    given = calls.callees[row].arguments[1:]
    records = [subject, *(it._original for it in given if isinstance(it, State))]
    runs = [cast(Run, it._original) for it in given if isinstance(it, Run) and it._may_copy]
    records += [copier for run in runs for copier in (run._copier, run._next_copier)]
    constraints = [run._constraints.copy() for run in runs]
    saved = [(record, contents(record)) for record in records if record is not None]
    streams = [(it, position(it)) for it in given if isinstance(it, np.random.Generator)]

    def put_back(draws: bool = True) -> None:
        for record, fields in saved:
            refill(record, fields)
        for run, held in zip(runs, constraints):
            run._constraints[:] = run._next_constraints[:] = held
            run._summary.all_changed()
            run._next_summary.all_changed()
        for rng, words in streams if draws else ():
            seek(rng, words)

    return put_back


def replayed(calls: Calls, error: Exception) -> Exception:
    """The same failure from the hook's Python source, which knows the line and the sizes; or else `error`.

    The draws that led to it are spent, so the hook is called with fresh ones until it fails again.
    """
    row, offset = calls.current, int(calls.result[0]) - address(calls.subjects)
    # No subject is left when it is the engine that refuses what a hook wrote.
    if not (calls.callees[row].address and 0 <= offset < calls.subjects._words.nbytes):
        return error
    subject, line = calls.subjects.at(int(calls.result[0])), vars(error).get(_LINE)
    put_back, end = keeper(calls, row, subject), time.process_time() + _REPLAY_SECONDS
    try:
        while time.process_time() < end:
            call(calls, row, subject)
            put_back(draws=False)
    except Exception as again:
        lines = [None, *(frame.lineno for frame in traceback.extract_tb(again.__traceback__))]
        return again if isinstance(again, type(error)) and line in lines else error
    finally:
        put_back()
    return error
