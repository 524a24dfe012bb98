"""One population, from its first points to its stop: its plugins' states, and the hooks that Python calls."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from metacomp.arrays import Matrix, Vector
from metacomp.compiler.calls import Calls, PythonCalleeError, Subject
from metacomp.compiler.layouts import Pointer
from metacomp.compiler.native import native
from metacomp.compiler.records import address, bind, contents, guarded, refill
from metacomp.compiler.results import CompileError
from metacomp.compiler.texts import texts
from metacomp.engine.composition import Hook, Scope, Stage
from metacomp.engine.context import Context
from metacomp.engine.diagnosis.blame import blame, locate, name_interrupted, replayed
from metacomp.engine.diagnosis.doubts import point_out
from metacomp.engine.diagnosis.state_warnings import warn_of_unmarked_rows
from metacomp.engine.hooks.run import Run
from metacomp.engine.hooks.state import State, estate, inherit, keep_individuals, misfit
from metacomp.engine.individuals import Individuals
from metacomp.engine.linking import link
from metacomp.engine.loop import loop
from metacomp.engine.loop import loop_state as at
from metacomp.engine.loop.loop_state import LoopState
from metacomp.engine.memory import Memory
from metacomp.engine.streams import Streams
from metacomp.errors import PluginError


class Population(Memory):
    def __init__(
        self, context: Context, stage: Stage, streams: Streams, size: int, restarts: int = 0
    ) -> None:
        self.context, self.stage, self.streams = context, stage, streams
        self.states: dict[str, State] = {}
        self.fallbacks: dict[str, CompileError] = {}
        """The hooks that had to stay Python, with the reason."""
        self.hooks = [hook for name in at.COMPILED_HOOKS for hook in stage.hooks[name]]
        """A hook for each row of the table of calls."""
        task, counter = context.task, context.counter
        box = task.box()
        new_run = functools.partial(
            Run,
            n=task.n,
            lower=box[0],
            upper=box[1],
            choices=task.choices,
            bounded=task.bounded,
            maximize=task.maximize,
            generational=stage.generational,
            cloned=stage.cloned,
            restarts=restarts,
            operators=texts(stage.makers[: len(stage.hooks["reproduce"])]),
            _counter=counter,
            _evaluations_before=counter.evaluations,
            _seconds_before=counter.seconds,
        )
        self.run = new_run()
        self.views: dict[Scope, Run] = {
            scope: new_run(_is_view=True, _is_whole=scope == "run")
            for scope in {part.ends for part in stage.parts} - {"population"}
        }
        """What the plugins of the [stop] tables see in the place of `run`."""
        self.inherited: dict[str, dict[str, Any]] = {}
        """Their states in the population before, until this one is set up."""
        self.loop = context.new_loop(stage, self.hooks, self.run, self.views)
        self._allocate(Individuals.blank(size, task.n, len(counter.best_constraints)))
        bind(self.loop, calls=Calls([], self.run.trials, compiled=False))
        self.context.make_room_for_marks(size)
        self.drive_in_python: Callable[[int], int] = functools.partial(_drive_in_python, self.loop)
        self.drive: Callable[[int], int] = self.drive_in_python
        """Runs the loop to its next event. Its argument is the number of values in the inbox."""
        if context.compiled:
            entry = native(loop.drive, _DRIVE_ARGUMENTS, "engine").entry
            assert entry is not None
            self.drive = functools.partial(entry, address(self.loop))

    @property
    def members(self) -> "list[Population]":
        """The populations whose plugins make the trials."""
        return [self]

    def tallies(self) -> Iterator[tuple[str, Vector]]:
        """Tries, acceptances and improvement, with the title of each plugin that makes trials."""
        for hook, tally in zip(self.hooks, self.loop.tally):
            if hook.name in ("reproduce", "struggle"):
                yield self.stage.title(hook.part.name), tally

    def populate(self, given: Individuals | Matrix | None) -> None:
        """Draw the initial population. `given`, evaluated or not, takes the place of its first rows."""
        trials = self.run.trials
        if self.run._next_size == self.run.size:
            trials.column("x")[:] = self._draw()
        trials.column("_wants_value")[:] = True
        count = 0 if given is None else min(len(given), len(trials))
        if isinstance(given, Individuals):
            self.tried[:count] = given[:count]
            trials.column("_wants_value")[:count] = False
        elif given is not None:
            trials.column("x")[:count] = given[:count]

    def reset_states(self) -> None:
        """As `set_up` after `start_over`, but quicker, as the hooks stay linked."""
        self.run.best = int(self.run.scores.argmin())  # Among equals, as in a new run.
        for hook in self.stage.hooks["setup"]:
            if (fresh := self._call(hook)) is not None:
                refill(self.states[hook.part.name], contents(fresh))

    def _draw(self) -> Matrix:
        run, start = self.run, self.context.task.start
        shape = run.size, run.n
        points = self.ask_last("initialize")
        if points is None and start is not None:
            points = start(self.streams["population"], run.size)
        elif points is None:
            share = self.streams["population"].random(shape)
            points = run.lower * (1 - share) + run.upper * share  # This form cannot overflow.
        elif np.shape(points) != shape or np.isnan(points).any():
            hook = self.stage.hooks["initialize"][0]
            raise PluginError(
                f"{hook} must return numbers of shape {shape}, but gave shape {np.shape(points)} or NaN"
            )
        return np.clip(points, self.loop.lower, self.loop.upper)

    def set_up(self) -> None:
        """Give the plugins their states, now that the population has scores, and link their hooks."""
        loop.update_views(self.loop)
        for part in self.stage.parts:
            point_out(part)
        for hook in self.stage.hooks["setup"]:
            state = self._call(hook)
            if not isinstance(state, State | None):
                raise PluginError(
                    f"{hook} returned a {type(state).__name__}; it must return State(name=value, ...)"
                )
            self.states[hook.part.name] = state or State()
            self._check_marks(hook.part.name)
        for name, before in self.inherited.items():
            inherit(self.states[name], before)
        self.inherited = {}
        self._link()

    def bequest(self, *scopes: Scope) -> dict[str, dict[str, Any]]:
        """The states of the stops that outlast this population."""
        held = self.inherited | {name: estate(state) for name, state in self.states.items()}
        return {
            part.name: held[part.name]
            for part in self.stage.parts
            if part.ends in scopes and part.name in held
        }

    def _check_marks(self, plugin: str) -> None:
        if fault := misfit(self.states[plugin], self.run.size):
            raise PluginError(f"{plugin}.setup: {fault}")

    def _link(self) -> None:
        callees = []
        for hook in self.hooks:
            callee, fault = link(hook, self._arguments(hook), self.context.compiled)
            callees.append(callee)
            if fault:
                self.fallbacks[str(hook)] = fault
        bind(self.loop, calls=Calls(callees, self.run.trials, self.context.compiled))

    def _arguments(self, hook: Hook) -> dict[str, Any]:
        run = self.views.get(hook.part.ends, self.run)
        arguments = {"run": guarded(run), "trial": Subject, "state": self.states.get(hook.part.name)}
        if "rng" in hook.arguments:
            arguments["rng"] = self.streams[hook.part.name]
        return arguments

    def _call(self, hook: Hook) -> Any:
        try:
            return hook(**self._arguments(hook), name=hook.part.name)
        except Exception as error:
            raise blame(hook, error, self.run) from error
        except BaseException as interruption:
            name_interrupted(hook, interruption)
            raise

    def ask_last(self, name: str) -> Any:
        """The first answer to a hook that Python calls."""
        answers = (self._call(hook) for hook in self.stage.hooks[name])
        return next((answer for answer in answers if answer is not None), None)

    def call_all(self, name: str) -> None:
        for hook in self.stage.hooks[name]:
            self._call(hook)

    def shrink(self) -> None:
        """Drop the worst individuals, if a plugin has asked for it. The others keep their order."""
        run = self.run
        size = run._next_size = max(run._next_size, self.stage.smallest)
        if size < run.size:
            marked = {name: state for name, state in self.states.items() if state._following}
            for name in marked:
                self._check_marks(name)
            if self.stage.has_authors_code:
                warn_of_unmarked_rows(self.hooks, self.states, run.size)
            kept = run.scores.argsort(kind="stable")[:size]
            kept.sort()
            self._keep_only(kept)
            for state in marked.values():
                keep_individuals(state, kept, run.best)

    @contextlib.contextmanager
    def blaming(self) -> Iterator[None]:
        """Around `drive`: turn an exception from a hook into one that names the plugin."""
        try:
            yield
        except BaseException as error:
            calls = self.loop.calls
            cause = calls.failure if isinstance(error, PythonCalleeError) else error
            if calls.current < 0:
                raise cause from None
            locate(calls, hook := self.hooks[calls.current], cause)
            if not isinstance(cause, Exception):
                name_interrupted(hook, cause)
                raise cause from None
            cause = replayed(calls, cause)
            raise blame(hook, cause, self.run, self.run.size < self.stage.size) from cause


_DRIVE_ARGUMENTS = (Pointer(LoopState._layout, trusted=True), int)
_drive_in_python = np.errstate(all="ignore")(loop.drive)
"""As in machine code, an overflow or a NaN in a hook's arithmetic passes without a warning."""
