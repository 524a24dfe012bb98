"""What all the populations of a run share, and the state of a loop that works on it."""

import itertools

import attrs
import numpy as np

from metacomp.compiler.objectives import NativeFunction
from metacomp.compiler.records import bind
from metacomp.compiler.texts import texts
from metacomp.engine.composition import Hook, Scope, Stage
from metacomp.engine.hooks.run import Run
from metacomp.engine.loop import loop_state as at
from metacomp.engine.loop.counter import Counter
from metacomp.engine.loop.loop_state import LoopState
from metacomp.engine.task import Task

_MARKS = 2048


@attrs.frozen(eq=False)
class Context:
    task: Task
    counter: Counter
    objective: NativeFunction
    compiled: bool
    operators: dict[str, int]
    """The column in the counter's `usage` of each plugin that makes trials, by its title."""

    def new_loop(self, stage: Stage, hooks: list[Hook], run: Run, views: dict[Scope, Run]) -> LoopState:
        columns, makers = self.operators, stage.makers
        lower, upper = self.task.limits((run.lower, run.upper))
        rows = [
            (stage.parts.index(part), stage.selects.get(part.name, 0), columns.get(stage.title(part.name), 0))
            for part in (hook.part for hook in hooks)
        ]
        tied = hooks if any(part.only is not None for part in stage.parts) else []
        exempt = [not hook.acts_on(maker) for hook in tied for maker in makers]
        return LoopState(
            run=run,
            stage_view=views.get("stage", run),
            whole_view=views.get("run", run),
            counter=self.counter,
            objective=self.objective,
            lower=lower,
            upper=upper,
            first=[0, *itertools.accumulate(len(stage.hooks[name]) for name in at.COMPILED_HOOKS)],
            rows=np.array(rows).reshape(-1, 3),
            makers=texts(makers),
            exempt=np.array(exempt).reshape(len(tied), len(makers)),
            tally=np.zeros((len(rows), 3)),
            phase=at.MAKING,
            batch=1,
        )

    def make_room_for_marks(self, batch: int) -> None:
        """The counter pauses when its marks are half full, so the other half must hold a whole batch."""
        counter, count = self.counter, 2 * batch + _MARKS
        if (more := count - len(counter.mark_values)) > 0:
            bind(
                counter,
                mark_evaluations=np.concatenate([counter.mark_evaluations, np.zeros(more, np.int64)]),
                mark_values=np.concatenate([counter.mark_values, np.zeros(more)]),
            )
