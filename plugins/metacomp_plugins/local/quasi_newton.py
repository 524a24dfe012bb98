"""BFGS with finite differences. Equation numbers are those of Nocedal and Wright (2006)."""

import math

import numpy as np

from metacomp.plugin import (
    Needs,
    Run,
    Trial,
    Vector,
    check_matrix_size,
    dot,
    half_widths,
    hookimpl,
    integer_mask,
    per_individual,
    plugin,
    setting,
)
from metacomp_plugins.local._curvature import learn, solve
from metacomp_plugins.local._descent import take_up
from metacomp_plugins.local._differences import (
    NO_REPEAT,
    REPEAT_WANTED,
    Differences,
    open_gradient,
    probe,
    probe_ahead,
    rise_of,
)
from metacomp_plugins.local._line_search import next_length, open_line

_MOST_REMEMBERED = 10**8
_FLOATS = (
    *("slope", "length", "short", "best", "long", "short_rise", "best_rise", "long_rise", "bend"),
    *("run_across", "rise_across", "scatter", "next_scatter", "roughness", "rise_sum", "squares"),
)


class Model(Differences):
    found: Vector
    """The best trial of the line search."""
    finished: bool
    generation: int
    leader: int
    """When the last turn was, and whose."""


@plugin
class QuasiNewton:
    """Improve the best individual by one BFGS iteration a turn, with gradients by finite differences.

    A turn costs n probes and a few trials along the Newton direction, which is projected into the box. An update that
    meets no positive curvature is damped as Powell's. When a line search fails, the differences become central; when
    it fails again, the Hessian is forgotten; after that the plugin declines until another point is the best. Where
    every difference is 0, as with values of few digits, their step grows a thousandfold. Integer variables are left
    alone. Memory grows with n², unless `memory` makes the method L-BFGS.

    With `adaptive`, the start is evaluated twice. The two values, the rounding of the value and the first central
    differences each give a level of noise ε, and a variable's step is at least 2 √(ε / f″).

    Source: Nocedal and Wright (2006), Numerical Optimization, chapters 6 to 8 and 18.
    """

    radius: float = setting(
        0.2, "The first step, as a share of the box's width.", above=0, maximum=1, tune=(0.01, 1), log=True
    )
    difference: float = setting(1e-10, "The step of the differences, likewise.", above=0, maximum=0.5)
    accuracy: float = setting(
        0.05,
        "A line search ends when it expects to add less than this share to its gain.",
        minimum=0,
        tune=(0.005, 0.5),
        log=True,
    )
    scaling: float = setting(
        1.0,
        "A Hessian that overstates a step's curvature is first scaled down to fit, but by no smaller factor than this.",
        above=0,
        maximum=1,
        tune=(0.1, 1),
    )
    memory: int = setting(
        0, "How many steps stand for the Hessian; 0 keeps the whole matrix.", minimum=0, maximum=10_000
    )
    adaptive: bool = setting(False, "Whether the step of the differences grows with the noise.", tune=True)
    shared: bool = setting(
        False, "Whether the individuals after the best make probes too, which generational update batches."
    )

    @hookimpl
    def needs(self, n: int) -> Needs:
        if self.memory == 0:
            check_matrix_size(n, "Set its `memory`")
        elif self.memory * n > _MOST_REMEMBERED:
            raise ValueError(
                f"memory is {self.memory:,}; in {n:,} variables the most is {_MOST_REMEMBERED // n:,}"
            )
        return Needs()

    @hookimpl
    def setup(self, run: Run) -> Model:
        order = 0 if self.memory else run.n
        return Model(
            **dict.fromkeys(_FLOATS, 0.0),
            **dict.fromkeys(
                ("point", "gradient", "change", "direction", "step", "found", "free"), np.zeros(run.n)
            ),
            **dict.fromkeys(("hessian", "factor"), np.zeros((order, order))),
            **dict.fromkeys(("steps", "changes"), np.zeros((self.memory, run.n))),
            **dict.fromkeys(("products", "shares"), np.zeros(self.memory)),
            **dict.fromkeys(("trials", "updates", "variable", "side", "claimed", "leader"), 0),
            **dict.fromkeys(("stepped", "central", "finished"), False),
            score=math.nan,
            difference=self.difference,
            unit=half_widths(run) * (1 - integer_mask(run)),
            adaptive=self.adaptive,
            repeat=NO_REPEAT,
            generation=-1,
            ahead=np.full((2, run.n), math.nan),
            jobs=per_individual(np.full(run.size, -1)),
        )

    @hookimpl
    def reproduce(self, run: Run, trial: Trial, state: Model) -> bool:
        if trial.calls == 0 and (trial.index != run.best or trial.retries):
            return self.shared and _helps(run, trial, state)
        if trial.calls == 0:
            if not _open_turn(run, trial, state, self.difference):
                return False
        elif self.shared and trial.index != state.leader:
            return _helps(run, trial, state)
        # One iteration of Algorithm 6.1. Each `return True` asks for a value, and the next call goes on with it.
        trial.again, trial.base = True, -1
        if state.variable < run.n:
            if probe(run, trial, state):  # ∇f, by (8.1) or (8.7)
                return True
            if state.stepped:
                learn(state, self.scaling)  # B, by (6.19)
            going = _aim(run, state, self.radius)  # p = −B⁻¹ ∇f (6.2)
        else:
            rise = rise_of(run, trial.score, state.score)
            if rise < state.best_rise:
                state.found = trial.x
            going = next_length(state, rise, self.accuracy)  # α
        if going and _walk(run, trial, state):  # x + α p
            return True
        _conclude(state)  # x ← x + α p (6.3)
        return False


def _helps(run: Run, trial: Trial, state: Model) -> bool:
    """Only those after the best can, as it must read their scores before they make their next trials."""
    is_probing = state.generation == run.generation and state.variable < run.n
    return is_probing and trial.index > state.leader and not trial.retries and probe_ahead(run, trial, state)


def _open_turn(run: Run, trial: Trial, state: Model, difference: float) -> bool:
    before = abs(run.merit(state.score))
    if take_up(run, trial, state):
        state.stepped = state.central = state.finished = False
        state.difference, state.roughness, state.scatter = difference, -1.0, 0.0
        state.repeat = REPEAT_WANTED if state.adaptive and state.unit.any() else NO_REPEAT
    elif state.scatter > 0:
        # One repeat says little, so the scatter falls by half at most, unless the values have fallen too.
        shrinkage = min(1.0, abs(run.merit(state.score)) / before) if before > 0 else 1.0
        state.scatter = max(state.next_scatter, 0.5 * shrinkage * state.scatter)
        state.repeat = REPEAT_WANTED
    if state.finished:
        return False
    state.generation, state.leader = run.generation, trial.index
    open_gradient(state)
    return True


def _aim(run: Run, state: Model, radius: float) -> bool:
    """Open a line along −B⁻¹ g in the variables that are free to move. False if it does not lead down."""
    gradient, direction = state.gradient, state.direction
    open_line(state, 0.0)
    steepest = 0.0
    for j in range(run.n):
        direction[j] = 0.0 if _is_blocked(run, state, j, -gradient[j]) else -gradient[j]
        steepest = max(steepest, abs(direction[j]))
    if not solve(state, steepest / (2 * radius)):
        return False
    longest = 1.0
    for j in range(run.n):
        if _is_blocked(run, state, j, direction[j]):
            direction[j] = 0.0
        longest = max(longest, abs(direction[j]))
    for j in range(run.n):
        direction[j] /= longest
    state.slope = dot(gradient, direction)
    return -math.inf < state.slope < 0


def _is_blocked(run: Run, state: Model, j: int, heading: float) -> bool:
    return run.bounded and state.point[j] == (run.upper[j] if heading > 0 else run.lower[j])


def _walk(run: Run, trial: Trial, state: Model) -> bool:
    """Make the line's next trial. False if it would be the point that is the best already."""
    new, best = False, state.found if state.best > 0 else state.point
    for j in range(run.n):
        place = state.point[j] + state.length * state.direction[j] * state.unit[j]
        trial.x[j] = min(max(place, run.lower[j]), run.upper[j]) if run.bounded else place
        new |= trial.x[j] != best[j]
    return new


def _conclude(state: Model) -> None:
    """Move to the best point of the line, or else fall back on a safer way to look for one."""
    state.stepped = -math.inf < state.best_rise < 0
    if state.best_rise < 0:
        for j in range(len(state.point)):
            state.step[j] = (state.found[j] - state.point[j]) / state.unit[j] if state.unit[j] > 0 else 0.0
        state.point = state.found
        if not state.stepped:
            state.updates = 0
    elif state.central:
        state.finished, state.updates = state.updates == 0, 0
    else:
        state.central = True
