"""The checks that look at single calls of a hook: what it changes, whether it compiles faithfully, what it costs."""

import contextlib
import statistics
import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from metacomp.compiler.calls import NO, NO_ANSWER, YES, Calls, PythonCalleeError, call
from metacomp.compiler.layouts import Pointer
from metacomp.compiler.native import native
from metacomp.compiler.records import address
from metacomp.engine.diagnosis.blame import keeper, locate
from metacomp.engine.diagnosis.state_warnings import borrowed
from metacomp.engine.hooks.hookspecs import OWNS
from metacomp.engine.hooks.trial import Trial
from metacomp.engine.streams import position
from metacomp.testing.watching import Call, Fields, changed, row_of

_TOLERANCE = 1e-8
"""Relative to the largest number of an array, as NumPy's sums round differently from compiled ones."""
_SAMPLES = 15
_SAMPLE_NANOSECONDS = 100_000
_ANSWERS = {NO_ANSWER: "None", NO: "False", YES: "True"}


class Inspector:
    """A watcher that keeps the first fault of each kind."""

    def __init__(self) -> None:
        self.trespass = self.disagreement = self.nan = self.loan = ""
        self.comparing = True
        """Off where scores tie, as sorting may order equal ones either way."""
        self.acted: set[str] = set()
        """The hooks that have changed a trial in some call."""
        self._costs: dict[str, list[float]] = defaultdict(list)

    def __call__(self, call: Call) -> object:
        before, index = call.trials(), call.trial.index
        timing = len(self._costs[call.hook.name]) < _SAMPLES
        comparing = self.comparing and call.calls.callees[call.row].address and not self.disagreement
        state = call.population.states.get(call.hook.part.name)
        has_objects = state is not None and bool(state._layout.objects)
        # Python objects cannot be put back, so a hook that may change them is called only once.
        is_repeatable = call.calls.callees[call.row].address or not has_objects
        if timing or comparing:
            put_back = keeper(call.calls, call.row, call.trial)
        if timing and is_repeatable:
            self._time(call, put_back)
        if comparing:
            compiled = _effects(call, _compiled_answer(call))
            put_back()
        start = time.perf_counter_ns()
        answer = call.make()
        if timing and not is_repeatable:
            self._costs[call.hook.name].append(time.perf_counter_ns() - start)
        if state and has_objects:
            self.loan = self.loan or borrowed(state, call.population.run)
        after = call.trials()
        if comparing:
            told = (
                NO_ANSWER
                if answer is None
                else YES
                if isinstance(answer, str) or np.any(np.asarray(answer))
                else NO
            )
            self.disagreement = _difference(call, compiled, _effects(call, _ANSWERS[told]))
        if changed(before, after):
            self.acted.add(call.hook.name)
        self.trespass = self.trespass or _trespass(call, before, after)
        if (
            answer is not False
            and np.isnan(after["x"][index]).any()
            and not np.isnan(before["x"][index]).any()
        ):
            self.nan = self.nan or (
                f"{call.hook} puts NaN into trial.x; look for a division by a width or a spread of 0, "
                "and compute with run.merit(score) rather than with scores or values"
            )
        return answer

    def cost(self, hook: str) -> float | None:
        return statistics.median(self._costs[hook]) if self._costs[hook] else None

    def _time(self, call: Call, put_back: Callable[[], None]) -> None:
        """One call is too short for the clock, so it is repeated. A hook need not stand that."""
        repeat, count, cost = _repeater(call), 1, None
        with contextlib.suppress(Exception):
            for _ in range(3):
                start = time.perf_counter_ns()
                repeat(count)
                cost = (time.perf_counter_ns() - start) / count
                count = max(1, min(int(_SAMPLE_NANOSECONDS / max(cost, 1)), 1000))
                put_back()
        put_back()
        if cost is not None:
            self._costs[call.hook.name].append(cost)


def _call_repeatedly(calls: Calls, row: int, trial: Trial, count: int) -> int:
    answer = NO_ANSWER
    for _ in range(count):
        answer = call(calls, row, trial)
    return answer


def _repeater(call: Call) -> Callable[[int], int]:
    """Calls the hook as the compiled loop does."""
    kinds = (Pointer(Calls._layout, trusted=True), int, Pointer(Trial._layout, trusted=True), int)
    entry = native(_call_repeatedly, kinds, "engine").entry
    assert entry is not None
    table, row, trial = address(call.calls), call.row, address(call.trial)

    def repeat(count: int) -> int:
        try:
            return int(entry(table, row, trial, count))
        except BaseException as error:
            cause = call.calls.failure if isinstance(error, PythonCalleeError) else error
            locate(call.calls, call.hook, cause)
            raise cause from None

    return repeat


def _compiled_answer(call: Call) -> str:
    try:
        answer = _repeater(call)(1)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return _ANSWERS[YES if call.hook.name == "stop" and answer != NO_ANSWER else answer]


def _effects(call: Call, answer: str) -> Fields:
    groups = {
        "trial": row_of(call.trials(), call.trial.index),
        "state": call.state(),
        "run": call.individuals(),
    }
    effects = {f"{group}.{name}": value for group, held in groups.items() for name, value in held.items()}
    if "rng" in call.hook.arguments:
        effects["the position of rng"] = position(call.population.streams[call.hook.part.name])
    return {"the answer": np.array(answer), **effects}


def _difference(call: Call, compiled: Fields, python: Fields) -> str:
    for name in changed(compiled, python):
        ours, theirs = compiled[name], python[name]
        if ours.shape != theirs.shape:
            return f"after {call.hook}, {name} has shape {ours.shape} compiled and {theirs.shape} in Python"
        if ours.dtype.kind == "f":
            size = np.abs(theirs[np.isfinite(theirs)]).max(initial=0.0)
            if np.allclose(ours, theirs, rtol=0, atol=_TOLERANCE * size, equal_nan=True):
                continue
        place = np.flatnonzero(ours != theirs)[0]
        return (
            f"after {call.hook}, {name} has {ours.flat[place]} compiled and {theirs.flat[place]} in Python; "
            'look for a sort with ties (add kind="stable"), an integer that overflows, or a global that changes'
        )
    return ""


def _trespass(call: Call, before: Fields, after: Fields) -> str:
    owned, index = OWNS[call.hook.name], call.trial.index
    for name in changed(before, after):
        if name not in owned:
            owners = [hook for hook, fields in OWNS.items() if name in fields]
            return f"{call.hook} changes trial.{name}; the hooks that may change it are {', '.join(owners)}"
        if np.delete(before[name], index, 0).tobytes() != np.delete(after[name], index, 0).tobytes():
            return f"{call.hook} changes {name} in another individual's trial; run.trials is only for reading"
    return ""
