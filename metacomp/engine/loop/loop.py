"""The loop, a state machine that can return to Python before any evaluation. Runs compiled or as plain Python.

Individuals take their turns in waves: one at a time under immediate update, and all together under
generational update. Every trial of a wave is made, then evaluated, then judged, in the order of the
individuals. Those whose turn goes on form the next wave.
"""

from metacomp.compiler.calls import NO_ANSWER, NO_ROW, call
from metacomp.compiler.decorators import seldom
from metacomp.compiler.objectives import call_function
from metacomp.compiler.slices import copy
from metacomp.engine.hooks.trial import Trial
from metacomp.engine.loop import loop_state as at
from metacomp.engine.loop import turn
from metacomp.engine.loop.counter import note_use, present, record, record_free
from metacomp.engine.loop.loop_state import LoopState

ALL_EVALUATED = -100


def drive(loop: LoopState, told: int) -> int:
    """Take the first `told` values of the inbox, and run until there is an event to return."""
    for k in range(told):
        take(loop, k)
    while True:
        if loop.phase == at.EVALUATING:
            event = _evaluate_wave(loop)
            if event != ALL_EVALUATED:
                return event
            _judge_wave(loop)
        elif loop.phase == at.OPENING:
            if should_stop(loop):
                return at.STOPPED
            _open_generation(loop)
        if loop.idle >= loop.patience or loop.counter.unpaid > loop.counter.most_unpaid:
            return at.IDLE
        if loop.wave_size > 0 or loop.admitted < loop.run.size:
            _make_wave(loop)
            continue
        if loop.run._rounds > 0:
            loop.run._rounds, loop.admitted = loop.run._rounds - 1, 0
            continue
        _commit(loop)
        if not loop.populated:
            loop.populated = True
            return at.POPULATED
        loop.run.generation += 1
        loop.empty += loop.counter.evaluations == loop.opened_at
        update_views(loop)
        _call_between_turns(loop, at.END_GENERATION)
        if loop.watched or loop.run._next_size < loop.run.size:
            return at.GENERATION_ENDED


def next_trial(loop: LoopState) -> Trial:
    """The first of the wave that still wants a value."""
    while not loop.run.trials[loop.wave[loop.cursor]]._wants_value:
        loop.cursor += 1
    return loop.run.trials[loop.wave[loop.cursor]]


def take(loop: LoopState, row: int) -> None:
    """Give the next trial a row of the inbox."""
    trial, best = next_trial(loop), loop.counter.best_score
    _take_value(loop, trial, loop.inbox[row], loop.violations[row])
    if len(loop.counter.best_constraints):
        copy(loop.constraints[row], trial._shared.constraints[trial.index])
        if trial.score < best:
            copy(loop.constraints[row], loop.counter.best_constraints)


def update_views(loop: LoopState) -> None:
    run = loop.run
    for view in (loop.stage_view, loop.whole_view):
        if view._is_view:
            view.best, view.generation = run.best, view._generations_before + run.generation - loop.empty


def call_all(loop: LoopState, hook: int) -> None:
    for row in range(loop.first[hook], loop.first[hook + 1]):
        call(loop.calls, row, loop.run.trials[0])


@seldom
def _call_between_turns(loop: LoopState, hook: int) -> None:
    """These hooks may copy individuals, and so change which is the best."""
    run = loop.run
    for row in range(loop.first[hook], loop.first[hook + 1]):
        run._may_copy = True
        call(loop.calls, row, run.trials[0])
        run._may_copy = False
        loop.stage_view.best = loop.whole_view.best = run.best


def should_stop(loop: LoopState) -> bool:
    for row in range(loop.first[at.STOP], loop.first[at.STOP + 1]):
        if call(loop.calls, row, loop.run.trials[0]) != NO_ANSWER:
            return True
    return False


def _open_generation(loop: LoopState) -> None:
    loop.admitted, loop.opened_at = 0, loop.counter.evaluations
    loop.idle += 1
    _call_between_turns(loop, at.START_GENERATION)


def _make_wave(loop: LoopState) -> None:
    trials, wave, count = loop.run.trials, loop.wave, loop.wave_size
    if count == 0:
        last = min(loop.admitted + loop.width, loop.run.size)
        for i in range(loop.admitted, last):
            if not loop.populated or turn.begin(loop, trials[i]):
                wave[count] = i
                count += 1
        loop.admitted = last
    kept = 0
    for k in range(count):
        if not loop.populated or turn.make(loop, trials[wave[k]]):
            wave[kept] = wave[k]
            kept += 1
    # A pass of its own, as a processor stalls when it reads a point that it has only just written.
    for k in range(kept if loop.populated else 0):
        turn.settle(loop, trials[wave[k]])
    loop.wave_size, loop.cursor, loop.phase = kept, 0, at.EVALUATING


def _evaluate_wave(loop: LoopState) -> int:
    """Evaluate natively, or else fill the outbox and give the number of points in it."""
    counter, trials, shown = loop.counter, loop.run.trials, 0
    for k in range(loop.cursor, loop.wave_size):
        trial = trials[loop.wave[k]]
        if not trial._wants_value:
            continue
        if shown == 0:
            loop.cursor = k
        if counter.evaluations + shown >= counter.pause:
            return shown if shown else at.PAUSED
        point = trial.x
        if not loop.objective.code or loop.objective.may_spoil or len(counter.integers) or len(counter.logs):
            point = loop.outbox[shown]
            present(counter, trial.x, point)
        if loop.objective.code:
            loop.calls.current = NO_ROW
            _take_value(loop, trial, call_function(loop.objective, point), 0.0)
        else:
            shown += 1
            if shown == loop.batch:
                break
    return shown if shown else ALL_EVALUATED


def _take_value(loop: LoopState, trial: Trial, value: float, violation: float) -> None:
    if loop.free:
        trial.score = record_free(loop.counter, trial.x, value, violation)
    else:
        if len(loop.counter.usage) and loop.populated:
            note_use(loop.counter, loop.rows[trial._try, at.USAGE])
        trial.score = record(loop.counter, trial.x, value, violation)
    trial.value, trial.violation = value, violation
    trial.evaluated, trial._wants_value = True, False
    loop.idle = 0


def _judge_wave(loop: LoopState) -> None:
    trials, wave, kept = loop.run.trials, loop.wave, 0
    for k in range(loop.wave_size):
        trial = trials[wave[k]]
        if not loop.populated:
            turn.store(loop, trial)
        elif turn.judge(loop, trial):
            wave[kept] = wave[k]
            kept += 1
    loop.wave_size, loop.phase = kept, at.MAKING


@seldom
def _commit(loop: LoopState) -> None:
    """Let the generation's replacements take effect."""
    run = loop.run
    loop.phase = at.OPENING
    if not run.generational:
        return
    for i in range(run.size):
        if loop.changed[i]:
            loop.changed[i] = 0
            copy(run.next_population[i], run.population[i])
            run.scores[i] = run.next_scores[i]
            run.values[i], run.violations[i] = run.next_values[i], run.next_violations[i]
            if run._constraints.shape[1]:
                copy(run._next_constraints[i], run._constraints[i])
    run._summary.all_changed()
    turn.find_best(run)
