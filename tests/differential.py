"""Runs a hook's body in both engines, and as plain Python on plain objects, and compares what it does."""

import copy
import dis
import re
import warnings
from types import SimpleNamespace

import attrs
import numpy as np
from grammar import HELPERS

import metacomp
from metacomp.plugin import State, hookimpl, plugin

SIZE = 4
SCORES = np.array([1.0, 0.5, 3.0, 2.0])
DIMENSIONS = (1, 3, 4)
"""One variable broadcasts, and as many variables as individuals hide a mix-up of the two."""

_SOURCE = f"""\
import math
import numpy as np
from metacomp.plugin import hookimpl, plugin
{HELPERS}
@plugin
class Body:
    scale: float = 0.75
    whole: int = 2
    pair: tuple = (1, 0)
    limit: float | None = None
    @hookimpl
    def setup(self, run, rng):
        return set_up(run, rng)
    @hookimpl
    def reproduce(self, run, trial, rng, state):
"""
_FIRST_LINE = _SOURCE.count("\n") + 1
_LIMITS = "64 bits|more than 63 bits|whole number is raised to a negative power|through a mask are a view"
"""The documented errors of compiled code where Python goes on."""


@attrs.define
class Effects:
    points: list = attrs.Factory(list)
    """After each call that has not declined."""
    state: object = None
    rng: object = None
    error: str = ""
    lines: tuple = ()
    """Where it was raised: in the hook, then in any helpers."""
    compiled: bool = False


def population(n):
    return np.random.default_rng(n).integers(-8, 9, (SIZE, n)) / 4


def fields(n):
    numbers = np.random.default_rng(n + 10).integers(-8, 9, (SIZE + 2, n)) / 4
    arrays = {"mean": numbers[0], "path": numbers[1], "table": numbers[2:], "chosen": numbers[0] > 0}
    return arrays | {"order": np.arange(n)[::-1].copy(), "count": n % 3, "sigma": 1.25, "flag": False}


def _checked_copy(present, value, may_resize=False):
    shape = np.shape(value) if may_resize and np.ndim(value) == present.ndim else present.shape
    if np.shape(value) not in (shape, ()):
        raise ValueError("another shape")
    return np.broadcast_to(value, shape).astype(present.dtype, order="C", casting="same_kind")


class PlainState(SimpleNamespace):
    """An ordinary object, but for the documented rules: a field keeps its type and axes, and stores a copy."""

    def __setattr__(self, name, value):
        present = getattr(self, name)
        if isinstance(present, np.ndarray):
            is_same = getattr(value, "__array_interface__", None) == present.__array_interface__
            value = present if is_same else _checked_copy(present, value, may_resize=True)
        elif type(present) is int:
            value = value.__index__()
        else:
            value = bool(value) if type(present) is bool else np.float64(float(value))
        vars(self)[name] = value


class PlainTrial(SimpleNamespace):
    """The documented rule: assigning to `x` copies into it."""

    def __setattr__(self, name, value):
        self.x[:] = _checked_copy(self.x, value)


def _read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def plainly(cls, n, rng):
    points = _read_only(population(n))
    run = SimpleNamespace(n=n, size=SIZE, population=points, scores=_read_only(SCORES), best=1)
    run.best_x, run.lower = points[1], _read_only(np.full(n, -9.0))
    effects = Effects(state=PlainState(**fields(n) | {"sigma": np.float64(1.25)}), rng=rng)
    try:
        for index in range(SIZE):
            trial = PlainTrial(index=index, x=points[index].copy())
            answer = cls().reproduce(run, trial, rng, effects.state)
            if not isinstance(answer, int | float | np.number | np.bool_ | None):
                raise TypeError("not an answer")
            if answer is None or answer:
                effects.points.append(trial.x)
    except Exception as error:
        effects.error, effects.lines = repr(error), tuple(_lines(error, cls.reproduce.__code__.co_filename))
    return effects


def _lines(error, file):
    """In warm code CPython fuses an assignment with the read that follows it, and may give the assignment's line."""
    trace = error.__traceback__
    while trace := trace.tb_next:
        code = trace.tb_frame.f_code
        if code.co_filename == file:
            yield trace.tb_lineno
            step, *later = (it for it in dis.get_instructions(code) if it.offset >= trace.tb_lasti)
            if isinstance(error, UnboundLocalError) and step.opname == "STORE_FAST":
                yield later[0].positions.lineno


_recorders = []


@plugin
class Recorder:
    """Keep each point as `reproduce` has left it, and end the run after one generation."""

    @hookimpl
    def setup(self, run):
        _recorders[:] = [State(points=np.zeros((run.size, run.n)), count=0)]
        return _recorders[0]

    @hookimpl
    def vary(self, trial, state):
        state.points[state.count] = trial.x
        state.count += 1
        trial.x[:] = 0.0

    @hookimpl
    def stop(self, run):
        return "done" if run.generation else None


def in_engine(scope, n, engine):
    """Also gives the hook's generator as it was at the start."""
    effects, start, values = Effects(), [], iter(SCORES)

    def set_up(run, rng):
        effects.state, effects.rng = State(**fields(n)), rng
        start.append(copy.deepcopy(rng))
        return effects.state

    scope["set_up"] = set_up
    optimizer = {"recipe": scope["recipe"], "x0": population(n), "seed": n, "engine": engine}
    try:
        effects.compiled = metacomp.minimize(lambda x: next(values, 9.0), [(-9, 9)] * n, **optimizer).compiled
    except metacomp.PluginError as error:
        effects.error, effects.lines = str(error), tuple(map(int, re.findall(r"line (\d+)\)$", str(error))))
    effects.points = list(_recorders[0].points[: _recorders[0].count])
    return effects, start[0]


def _differ(ours, plain):
    if np.shape(ours) != np.shape(plain):
        return True
    return not np.allclose(ours, plain, rtol=1e-9, atol=1e-12, equal_nan=True)


def difference(ours, plain, n):
    """What is wrong with an engine's effects, or ""."""
    shared = min(len(ours.points), len(plain.points))
    if _differ(ours.points[:shared], plain.points[:shared]):
        return f"the points are {ours.points}, not {plain.points}"
    if ours.error and re.search(_LIMITS, ours.error) and ours.lines:
        return ""
    if bool(ours.error) != bool(plain.error) or len(ours.points) != len(plain.points):
        return "; plainly ".join(
            f"{len(it.points)} points and {it.error or 'no error'}" for it in (ours, plain)
        )
    if ours.error:
        is_placed = not plain.lines or set(ours.lines) & set(plain.lines)
        return "" if is_placed else f"{ours.error} should give line {plain.lines}, for {plain.error}"
    for name in fields(n):
        if _differ(mine := getattr(ours.state, name), theirs := getattr(plain.state, name)):
            return f"state.{name} is {mine}, not {theirs}"
    return "" if ours.rng.random() == plain.rng.random() else "the generator is elsewhere"


@attrs.frozen
class Verdict:
    fault: str
    kind: str
    """`ran` compiled to the end in some dimension, `raised` in each, met a `limit`, or ran as `python`."""


def compare(lines):
    source = _SOURCE + "".join(f"        {line}\n" for line in lines)
    scope, kinds = {"__name__": "body"}, set()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        exec(compile(source, "body.py", "exec"), scope)
        plugins = [scope["Body"], Recorder, "if-better"]
        scope["recipe"] = metacomp.load_recipe({"plugins": plugins, "population": {"size": SIZE}})
        for n in DIMENSIONS:
            for engine in ("python", "compiled"):
                ours, rng = in_engine(scope, n, engine)
                plain = plainly(scope["Body"], n, rng)
                if fault := difference(ours, plain, n):
                    return Verdict(f"{engine}, n = {n}, first line {_FIRST_LINE}: {fault}", "fault")
            is_limit = re.search(_LIMITS, ours.error) and not plain.error
            kinds.add(
                "limit" if is_limit else "raised" if ours.error else "ran" if ours.compiled else "python"
            )
    return Verdict("", next(kind for kind in ("limit", "python", "ran", "raised") if kind in kinds))
