"""What a hook sees of one individual's turn."""

from collections.abc import Sequence

from metacomp.arrays import Indices, Matrix, Vector
from metacomp.compiler.records import Record
from metacomp.compiler.slices import head, require_indices

UNASKED = (
    "each constraint's value is kept only on request: return Needs(constraints=True) from a `needs` hook"
)


class Shared(Record):
    """What the trials of one population have in common."""

    scores: Vector
    """The population's, to rank parents by."""
    keeps_constraints: bool
    constraints: Matrix
    """A row for each trial."""


class Trial(
    Record,
    writable=[
        "x",
        "base",
        "slot",
        "operator",
        "scale",
        "rate",
        "step",
        "probe",
        "again",
        "force",
        "copied",
        "discard",
    ],
):
    """The point that an individual is trying, and the parents that it is made from."""

    index: int
    """The individual whose turn it is."""
    x: Vector
    """The point. Each try starts with the individual's own; assigning copies into it."""
    base: int
    """The individual that crossover and LDR keep coordinates of, or -1 for none. It starts as `index`."""
    slot: int
    """The individual that an accepted trial replaces. It starts as `index`."""
    operator: str
    """The plugin that makes the trial. Assign a name in `start_turn` to have only that one's `reproduce` tried."""

    scale: float
    """Overrides the operator's scale factor for this turn. NaN unless a plugin sets it."""
    rate: float
    """Overrides a crossover or mutation rate in the same way."""
    step: float
    """Overrides a step length in the same way."""

    probe: bool
    """Set it to have the point clipped, evaluated and observed, but neither varied nor stored."""
    again: bool
    """Set it, in `reproduce` or `observe`, to have the same try called once more after this trial."""
    force: bool
    """Set it to store the trial in `slot` without asking `accept`."""
    copied: bool
    """Set it in `vary` when `x` is a whole copy of the base: it then takes the base's score unevaluated."""
    discard: bool
    """Set it in `vary` to drop the trial unevaluated. It counts as a failed try, and no later `vary` sees it."""
    calls: int
    """How often this try has been called before in a row, through `again`. If not 0, `x` is left as it was."""
    retries: int
    """How often `retry` has sent this turn back to its first try."""

    score: float
    """The trial's score, once known: lower is better."""
    value: float
    """The objective's own value."""
    violation: float
    """The point's total constraint violation: 0 if it is feasible."""
    evaluated: bool
    """Whether the trial has a score. A rejected or discarded trial has none, and its value and violation are NaN."""
    accepted: bool
    """In `observe`: whether the trial is about to be stored."""
    own: bool
    """In `accept` and `observe`: whether the plugin being called made this trial."""
    repaired: bool
    """Whether the point had left the box."""

    _shared: Shared
    _unrepaired: Vector
    _drawn: Indices
    _drawn_count: int
    _sorted: Indices
    _is_sorted: bool
    _narrowed: Indices
    _narrowed_count: int
    _try: int
    """The row of the hook that makes the current trial."""
    _chosen: int
    """One more than the place in `run.operators` of the turn's only try, or 0 if all are tried."""
    _won: bool
    _wants_value: bool

    @property
    def parents(self) -> Indices:
        """The parents in the order drawn. `select_parents` sets them; assigning copies into this array."""
        return head(self._drawn, self._drawn_count)

    @parents.setter
    def parents(self, chosen: Indices | Sequence[int]) -> None:
        require_indices(chosen, self._drawn_count, "trial.parents")
        if len(chosen) != self._drawn_count:
            raise ValueError("trial.parents takes another number of indices")
        for parent in chosen:
            if not 0 <= parent < len(self._shared.scores):
                raise IndexError("trial.parents must hold indices from 0 to run.size - 1")
        self.parents[:] = chosen
        self._is_sorted = False

    @property
    def ranked(self) -> Indices:
        """The parents from best to worst. Equal ones keep the order drawn."""
        ranked = head(self._sorted, self._drawn_count)
        if not self._is_sorted:
            scores = self._shared.scores
            for k in range(len(ranked)):
                parent, place = self._drawn[k], k
                while place > 0 and scores[ranked[place - 1]] > scores[parent]:
                    ranked[place] = ranked[place - 1]
                    place -= 1
                ranked[place] = parent
            self._is_sorted = True
        return ranked

    @property
    def active(self) -> Indices:
        """The parents for a simplex step, which reflects the last through the others: `ranked`, until narrowed."""
        return head(self._narrowed, self._narrowed_count) if self._narrowed_count else self.ranked

    @property
    def unrepaired(self) -> Vector:
        """The point as it was before repair."""
        return self._unrepaired if self.repaired else self.x

    @property
    def constraints(self) -> Vector:
        """For each limit of each constraint, how far the point lies beyond it: at most 0 where it is met."""
        if not self._shared.keeps_constraints:
            raise ValueError(UNASKED)
        return self._shared.constraints[self.index]

    def narrow(self, facet: Indices, vertex: int) -> None:
        """Make `active` the individuals of `facet`, followed by `vertex`."""
        for k in range(len(facet)):
            self._narrowed[k] = facet[k]
        self._narrowed[len(facet)] = vertex
        self._narrowed_count = len(facet) + 1
