"""What a hook sees of the whole run."""

from metacomp.arrays import Indices, Matrix, Vector
from metacomp.compiler.records import Record, RecordArray
from metacomp.compiler.texts import Texts
from metacomp.engine.hooks.copying import Copier
from metacomp.engine.hooks.trial import UNASKED, Trial
from metacomp.engine.loop.counter import Counter
from metacomp.engine.loop.score_summary import ScoreSummary
from metacomp.engine.loop.scores import INFINITE, badness

_MISPLACED = (
    "run.copy_individual works only in `start_generation` and `end_generation`, and not under a [stop] table; "
    "within a turn, set trial.slot to choose whom the trial replaces"
)


class Run(Record, changing=["best"]):
    """The problem's box, the population and the progress so far. Plugins change it only through its methods.

    A restart and a new stage each begin a new `Run`, with their own counts. A plugin that is named in a [stop]
    table gets a view of it, in which `generation`, `evaluations`, `seconds` and `budget` are those of the whole
    run or stage.
    """

    n: int
    """The number of variables."""
    lower: Vector
    """The lower bounds. For an integer variable the box reaches half a unit beyond the bound."""
    upper: Vector
    """The upper bounds."""
    choices: Indices
    """The integer variables that stand for unordered options."""
    bounded: bool
    """False when the box is used only to draw the starting points."""
    maximize: bool
    """Whether larger values are better. Scores already account for it."""

    size: int
    """The number of individuals."""
    population: Matrix
    """A row for each individual."""
    scores: Vector
    """Their scores: lower is better, whatever the sign, the constraints or NaN. Store and compare them."""
    values: Vector
    """Their objective values, in the user's sign."""
    violations: Vector
    """The total constraint violation of each: 0 if it is feasible."""
    best: int
    """The index of the best individual."""
    generational: bool
    """Whether replacements wait for the end of the generation."""
    cloned: bool
    """Whether the population began as copies of one individual, so a small spread does not mean convergence."""
    next_population: Matrix
    """The population with this generation's replacements so far. The same array under immediate update."""
    next_scores: Vector
    """Its scores, which are what `accept` compares with."""
    next_values: Vector
    """Its values."""
    next_violations: Vector
    """Its violations."""
    trials: RecordArray[Trial]
    """Each individual's latest trial."""
    operators: Texts
    """The names of the plugins that have a `reproduce` hook, in order."""

    generation: int
    """The number of generations completed."""
    budget: int
    """The most evaluations that this population can have."""
    restarts: int
    """The number of populations before this one in the same stage."""

    _counter: Counter
    _evaluations_before: int
    _seconds_before: float
    _constraints: Matrix
    _next_constraints: Matrix
    _is_view: bool
    _is_whole: bool
    _generations_before: int
    """In a view: those of the earlier populations that it covers."""
    _next_size: int
    _rounds: int
    """How often every individual is still to take a turn in this generation, after the present time."""
    _summary: ScoreSummary
    _next_summary: ScoreSummary
    """Of `scores` and of `next_scores`: the same one under immediate update."""
    _copier: Copier
    _next_copier: Copier
    _may_copy: bool
    """True while no turn is under way and the loop calls hooks. Never in a view."""

    @property
    def evaluations(self) -> int:
        """The evaluations that this population has had."""
        return self._counter.evaluations - self._evaluations_before

    @property
    def seconds(self) -> float:
        """The time that it has had, to within about a twentieth of a second."""
        return self._counter.seconds - self._seconds_before

    @property
    def integers(self) -> Indices:
        """The variables that are rounded on their way to the objective."""
        return self._counter.integers

    @property
    def constraints(self) -> Matrix:
        """A row for each individual, as `trial.constraints`. Ask for them with `Needs(constraints=True)`."""
        if not self._counter.keeps_constraints:
            raise ValueError(UNASKED)
        return self._constraints

    @property
    def best_x(self) -> Vector:
        """The best point ever evaluated, in any stage."""
        return self._counter.best_place if len(self._counter.logs) else self._counter.best_x

    @property
    def best_score(self) -> float:
        """Its score."""
        return self._counter.best_score

    @property
    def incumbent(self) -> float:
        """The score to beat: the best individual's or, under the whole run's [stop], `best_score`."""
        return self.best_score if self._is_whole else self.scores[self.best]

    @property
    def worst(self) -> int:
        """The index of the worst individual, counting this generation's replacements."""
        self._next_summary.update()
        return self._next_summary._worst

    @property
    def mean_merit(self) -> float:
        """The population's mean merit. It is kept within their range, which rounding alone would not do."""
        summary = self._summary
        summary.update()
        total = summary._total
        if summary._others:
            floor, span = self._beyond()
            total += summary._others * floor + span * (summary._others + summary._badness)
        best, worst = self.merit(self.scores[self.best]), self.merit(self.scores[summary._worst])
        return min(max(total / self.size, best), worst)

    def merit(self, score: float) -> float:
        """A finite number in the same order as the score, for means, differences and weights.

        For a feasible point with a finite value it is the score itself. Any other point gets a merit that is worse
        than that of every such point in the population.
        """
        if score < INFINITE:
            return score
        floor, span = self._beyond()
        return floor + span * (1.0 + badness(score))

    def shrink(self, size: int) -> None:
        """Keep only the best `size` individuals, or as few as the plugins allow, when this generation ends."""
        self._next_size = max(1, min(size, self._next_size))

    def add_rounds(self, count: int) -> None:
        """Give every individual `count` more turns before this generation ends. Call it in `start_generation`."""
        self._rounds = max(count, self._rounds)

    def copy_individual(self, source: int, target: int) -> None:
        """Make individual `target` a copy of `source` at once, without an evaluation. The plugins' states stay as
        they are. Call it in `start_generation` or `end_generation`.
        """
        if not self._may_copy:
            raise RuntimeError(_MISPLACED)
        source, target = source + 0, target + 0  # As an index, a truth value would select every row.
        if not (0 <= source < self.size and 0 <= target < self.size):
            raise IndexError("run.copy_individual takes two indices from 0 to run.size - 1")
        loses_best = target == self.best and self.scores[source] > self.scores[target]
        self._copier.copy(source, target)
        self._next_copier.copy(source, target)
        for j in range(self._constraints.shape[1]):
            self._constraints[target, j] = self._next_constraints[target, j] = self._constraints[source, j]
        self._summary.changed(target)
        self._next_summary.changed(target)
        if loses_best:
            self._copier.find_best(self.size)

    def _beyond(self) -> tuple[float, float]:
        """The worst finite merit, and the scale on which the other merits are placed above it."""
        summary = self._summary
        summary.update()
        if summary._others == self.size:
            return 0.0, 1.0
        return summary._top, max(summary._top - self.scores[self.best], abs(summary._top), 1.0)
