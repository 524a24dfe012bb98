"""One individual's turn: parents, tries, retries and the struggle. Runs compiled or as plain Python."""

import math

from metacomp.compiler.calls import NO, NO_ANSWER, YES, call
from metacomp.compiler.decorators import seldom
from metacomp.compiler.slices import copy
from metacomp.engine.hooks.run import Run
from metacomp.engine.hooks.trial import Trial
from metacomp.engine.hooks.vectors import is_within
from metacomp.engine.loop import loop_state as at
from metacomp.engine.loop.loop_state import LoopState
from metacomp.engine.loop.scores import INFINITE, UNKNOWN


def begin(loop: LoopState, trial: Trial) -> bool:
    """Choose the parents. False when the individual sits this generation out."""
    first = loop.first
    trial.scale = trial.rate = trial.step = math.nan
    trial.calls = trial.retries = trial._drawn_count = trial._narrowed_count = 0
    trial._won = trial.evaluated = trial.accepted = False
    trial.operator, trial._chosen = "", 0
    for row in range(first[at.START_TURN], first[at.START_TURN + 1]):
        if call(loop.calls, row, trial) == NO:
            return False
        if trial.operator != "" and trial.operator not in loop.run.operators:
            raise LookupError("trial.operator must name a plugin of the recipe that has a `reproduce` hook")
    if trial.operator != "":
        trial._chosen = 1 + loop.run.operators.index(trial.operator)
    _first_try(loop, trial)
    for row in range(first[at.SELECT], first[at.SELECT + 1]):
        trial._drawn_count = loop.rows[row, at.SELECTS]
        if call(loop.calls, row, trial) != NO:
            break
        trial._drawn_count = 0
    trial._is_sorted = False
    for k in range(trial._drawn_count):
        if not 0 <= trial._drawn[k] < loop.run.size:
            raise IndexError("trial.parents must hold indices from 0 to run.size - 1")
    return True


def _first_try(loop: LoopState, trial: Trial) -> None:
    trial._try = loop.first[at.REPRODUCE] + max(trial._chosen - 1, 0)


def _next_try(loop: LoopState, trial: Trial) -> None:
    trial._try = max(trial._try + 1, loop.first[at.STRUGGLE]) if trial._chosen else trial._try + 1
    trial.calls = 0


def _applies(loop: LoopState, row: int, trial: Trial) -> bool:
    return len(loop.exempt) == 0 or not loop.exempt[row, trial._try - loop.first[at.REPRODUCE]]


def make(loop: LoopState, trial: Trial) -> bool:
    """Go through the tries until one gives a point to judge. False when the turn is over."""
    struggle = loop.first[at.STRUGGLE]
    while loop.idle < loop.patience:
        loop.idle += 1
        if trial._try == struggle and trial.calls == 0 and _retries(loop, trial):
            continue
        if trial._try >= loop.first[at.STRUGGLE + 1]:
            return False
        _reset(loop.run, trial)
        trial.operator = loop.makers[trial._try - loop.first[at.REPRODUCE]]
        if call(loop.calls, trial._try, trial) != NO:
            _check_indices(loop.run, trial)
            _vary(loop, trial)
            return True
        if trial._won:
            return False
        _next_try(loop, trial)
    return False


@seldom
def _retries(loop: LoopState, trial: Trial) -> bool:
    for row in range(loop.first[at.RETRY], loop.first[at.RETRY + 1]):
        if call(loop.calls, row, trial) == YES:
            _first_try(loop, trial)
            trial.retries += 1
            return True
    return False


def _reset(run: Run, trial: Trial) -> None:
    if trial.calls == 0:
        copy(run.population[trial.index], trial.x)
    trial.base = trial.slot = trial.index
    trial.probe = trial.again = trial.force = trial.copied = trial.discard = False


def _check_indices(run: Run, trial: Trial) -> None:
    if not (-1 <= trial.base < run.size and 0 <= trial.slot < run.size):
        raise IndexError("trial.slot and trial.base must be from 0 to run.size - 1; the base may also be -1")


def _vary(loop: LoopState, trial: Trial) -> None:
    if not trial.probe:
        for row in range(loop.first[at.VARY], loop.first[at.VARY + 1]):
            if _applies(loop, row, trial) and not trial.discard:
                call(loop.calls, row, trial)
                _check_indices(loop.run, trial)


def settle(loop: LoopState, trial: Trial) -> None:
    """Repair the point, and decide whether it goes to the objective."""
    run = loop.run
    trial.repaired = trial.evaluated = trial.accepted = False
    trial.score, trial.value, trial.violation = UNKNOWN, math.nan, math.nan
    if run._constraints.shape[1]:
        trial._shared.constraints[trial.index, :] = math.nan
    if trial.discard:
        trial._wants_value = False
    elif trial.copied and _equals_base(run, trial):
        trial.score, trial.value = run.scores[trial.base], run.values[trial.base]
        trial.violation = run.violations[trial.base]
        copy(run._constraints[trial.base], trial._shared.constraints[trial.index])
        trial.evaluated, trial._wants_value = True, False
    else:
        trial._wants_value = is_within(trial.x, loop.lower, loop.upper) or _repair(loop, trial)


def _equals_base(run: Run, trial: Trial) -> bool:
    """A later `vary` may have changed the point since it was marked as a copy."""
    return trial.base >= 0 and is_within(trial.x, run.population[trial.base], run.population[trial.base])


@seldom
def _repair(loop: LoopState, trial: Trial) -> bool:
    """Bring a point into the box. False when it is rejected."""
    x, lower, upper = trial.x, loop.lower, loop.upper
    copy(x, trial._unrepaired)
    # A fixed variable is pinned first: no rule of repair could do better, and rejection would never end.
    for j in range(len(x)):
        if lower[j] == upper[j]:
            x[j] = lower[j]
    if is_within(x, lower, upper):
        return True
    trial.repaired = True
    row = loop.first[at.REPAIR]
    while row < loop.first[at.REPAIR + 1] and not _applies(loop, row, trial):
        row += 1
    if row < loop.first[at.REPAIR + 1] and loop.run.bounded and not trial.probe:
        if call(loop.calls, row, trial) == NO:
            return False
        _check_indices(loop.run, trial)
        if is_within(x, lower, upper):
            return True
    for j in range(len(x)):
        if math.isnan(x[j]):
            return False
        x[j] = min(max(x[j], lower[j]), upper[j])
    return True


def judge(loop: LoopState, trial: Trial) -> bool:
    """Accept or refuse a trial, show it to the observers, and store it. False when the turn is over."""
    run, first = loop.run, loop.first
    maker = loop.rows[trial._try, at.OWNER]
    if trial.evaluated and not trial.probe:
        trial.accepted = trial.force or trial._try == first[at.STRUGGLE] or _is_accepted(loop, trial, maker)
    for row in range(first[at.OBSERVE], first[at.OBSERVE + 1]):
        if _applies(loop, row, trial):
            trial.own = loop.rows[row, at.OWNER] == maker
            call(loop.calls, row, trial)
            _check_indices(run, trial)
    loop.tally[trial._try, at.TRIES] += 1
    if trial.accepted:
        loop.tally[trial._try, at.ACCEPTED] += 1
        if trial.score < run.next_scores[trial.slot] < INFINITE:
            loop.tally[trial._try, at.IMPROVEMENT] += run.next_scores[trial.slot] - trial.score
        store(loop, trial)
        trial._won = True
    if trial.again:
        trial.calls += 1
        return True
    _next_try(loop, trial)
    # Most recipes have one try and nothing to follow it, which is quickest to see here.
    return not trial._won and (trial._try < first[at.STRUGGLE + 1] or first[at.RETRY] < first[at.RETRY + 1])


def _is_accepted(loop: LoopState, trial: Trial, maker: int) -> bool:
    for row in range(loop.first[at.ACCEPT], loop.first[at.ACCEPT + 1]):
        if not _applies(loop, row, trial):
            continue
        trial.own = loop.rows[row, at.OWNER] == maker
        answer = call(loop.calls, row, trial)
        _check_indices(loop.run, trial)
        if answer != NO_ANSWER:
            return answer == YES
    return False


def store(loop: LoopState, trial: Trial) -> None:
    run, slot = loop.run, trial.slot
    before = run.next_scores[slot]
    copy(trial.x, run.next_population[slot])
    run.next_scores[slot] = trial.score
    run.next_values[slot], run.next_violations[slot] = trial.value, trial.violation
    if run._constraints.shape[1]:
        copy(trial._shared.constraints[trial.index], run._next_constraints[slot])
    run._next_summary.changed(slot)
    if run.generational:
        loop.changed[slot] = 1
        return
    trial._is_sorted = False
    if trial.score < run.scores[run.best]:
        run.best = slot
    elif slot == run.best and trial.score > before:
        find_best(run)
    loop.stage_view.best = loop.whole_view.best = run.best


def find_best(run: Run) -> None:
    best = 0
    for i in range(1, run.size):
        if run.scores[i] < run.scores[best]:
            best = i
    run.best = best
