"""The classes of problem. Each has cases to report, and other cases to develop on."""

import contextlib
import functools
import math
import tempfile
import time

import numpy as np
from families import bbob_task
from fits import MADE, NIST, fit_task
from solvers import asking, minimizing
from tasks import ConstrainedTask, Task, TimedTask, targets


class Suite:
    """A case is a group, a problem and a seed. `figure` sums up the rows that `measure` gives for a group."""

    groups = ("",)
    seeds, development_seeds = (1, 2, 3), (11, 12, 13)
    driving = staticmethod(minimizing)

    def cases(self, develop, runs=None):
        problems, seeds = (
            (self.development, self.development_seeds) if develop else (self.problems, self.seeds)
        )
        seeds = range(seeds[0], seeds[0] + runs) if runs else seeds
        return [(group, problem, seed) for group in self.groups for problem in problems for seed in seeds]

    def figure(self, rows):
        return f"{np.mean([targets(row['error']) for row in rows]):.3f}"

    def detail(self, rows):
        return " ".join(f"@{row['calls']}" if row.get("solved") else f"{row['error']:.5g}" for row in rows)


class Solved(Suite):
    def figure(self, rows):
        return f"{sum(row['solved'] for row in rows)} of {len(rows)}"


def _row(task, error):
    return {"error": error, "solved": bool(task.best <= task.goal), "calls": task.calls}


class Constraints(Solved):
    """CEC 2006 with 20,000 points: runs that come within 1e-4 of the best known value"""

    peer = "scipy-slsqp"
    problems, development = (1, 2, 3, 5, 6, 7, 10, 13, 14, 17, 18, 21), (4, 8, 9, 11, 12, 15, 16, 19, 23, 24)

    def measure(self, solver, group, number, seed):
        import pygmo

        problem = pygmo.problem(raw := pygmo.cec2006(number))
        optimum = float(problem.fitness(raw.best_known())[0])
        task = ConstrainedTask(problem, optimum, 20_000)
        task.solve(solver, seed)
        return _row(task, task.best - optimum)


class Decades(Solved):
    """Regressions with 2,000 n calls: runs that find the least sum of squares"""

    peer, groups = "scipy-least-squares", ("wide", "tight")
    problems, development = tuple(NIST), tuple(MADE)
    path = None

    def measure(self, solver, group, name, seed):
        task = fit_task(name, 100 if group == "wide" else 2, self.path)
        task.solve(solver, seed)
        return _row(task, task.best / task.least - 1)


class Kinks(Solved):
    """The development regressions with wide bounds, by their largest residual: runs that bring it below 1e-6"""

    peer = "lshade"
    problems = development = tuple(MADE)

    def measure(self, solver, group, name, seed):
        task = fit_task(name, 100, None, kinked=True)
        task.solve(solver, seed)
        return _row(task, task.best)


class Noise(Suite):
    """BBOB with noise, n = 10, 1,000 n calls: geometric mean of the true error at the answer"""

    peer, groups = "cma-5n", ("additive", "multiplicative", "slight")
    problems, development, seeds = (1, 8, 10, 17), (2, 6, 9, 11, 14, 18), (71, 72, 73)

    def measure(self, solver, group, function, seed):
        task = bbob_task(function, 10, seed, 10_000, -math.inf)
        true, draws = task.function, iter(np.random.default_rng(seed).normal(size=task.budget).tolist())
        task.noisy, task.function = (
            True,
            {
                "additive": lambda x: true(x) + next(draws),
                "multiplicative": lambda x: true(x) * math.exp(next(draws) / 2),
                "slight": lambda x: true(x) + next(draws) / 1000,
            }[group],
        )
        return {"error": float(true(task.solve(solver, seed, again=False)))}

    def figure(self, rows):
        return f"{np.exp(np.mean([np.log(max(row['error'], 1e-8)) for row in rows])):.2g}"


@functools.cache
def _mixed_integer(function, instance):
    """The suite must outlive its problem. COCO tells an optimum only by writing it to the current folder."""
    import cocoex

    cocoex.log_level("error")
    suite = cocoex.Suite(
        "bbob-mixint", f"instances: {instance}", f"dimensions: 10 function_indices: {function}"
    )
    problem = suite.get_problem(0)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        return suite, problem, float(problem(np.loadtxt("._bbob_problem_best_parameter.txt")))


class Integers(Suite):
    """bbob-mixint, n = 10 with 8 integers, 1,000 n calls: share of the targets"""

    peer = "lshade"
    problems, development = (1, 3, 6, 8, 10, 12, 13, 15, 17, 21), (2, 4, 7, 9, 11, 14, 16, 18, 20, 22)

    def measure(self, solver, group, function, seed):
        _, problem, optimum = _mixed_integer(function, seed)
        task = Task(lambda x: problem(x) - optimum, problem.lower_bounds, problem.upper_bounds, 10_000, 1e-8)
        task.integrality = np.arange(task.n) < problem.number_of_integer_variables
        task.solve(solver, seed)
        return _row(task, task.best)


class Workers(Suite):
    """BBOB, n = 10, eight workers: share of the targets down to 1e-6 after 100, 300 and 1,000 rounds"""

    peer, driving, seeds = "cma-16", staticmethod(asking), (71, 72, 73)
    problems, development = (1, 2, 6, 8, 10, 13, 15, 17, 21), (3, 5, 7, 9, 11, 12, 14, 18, 22)

    def measure(self, solver, group, function, seed):
        task = bbob_task(function, 10, seed, 20_000, 1e-6)
        batch = task.batch

        def within_the_rounds(points):
            task.budget = task.calls if len(task.best_by_round) >= 1000 else task.budget
            return batch(points)

        task.batch = within_the_rounds
        task.solve(solver, seed)
        return {"errors": [task.best_by_round[:rounds][-1] for rounds in (100, 300, 1000)]}

    def figure(self, rows):
        shares = np.mean([[targets(error, -6) for error in row["errors"]] for row in rows], axis=0)
        return ", ".join(f"{share:.2f}" for share in shares)

    detail = figure


class SmallBudgets(Suite):
    """BBOB with 100 n calls: share of the targets"""

    peer, groups, seeds = "cma-lq", ("n = 5", "n = 10"), (71, 72, 73)
    problems, development = range(2, 25, 2), range(1, 25, 2)

    def measure(self, solver, group, function, seed):
        n = int(group.split()[-1])
        task = bbob_task(function, n, seed, 100 * n)
        task.solve(solver, seed)
        return _row(task, task.best)


def _large(name, n, seed):
    """Shifted and, where the name says so, rotated in blocks of 40 variables."""
    rng = np.random.default_rng(seed)
    shift, weights = rng.uniform(-3, 3, n), rng.permutation(np.logspace(0, 6, n))
    rotation = np.linalg.qr(rng.normal(size=(40, 40))).Q
    shape = {
        "ellipsoid": lambda z: weights @ z**2,
        "rosenbrock": lambda z: 100 * np.sum(((z[:-1] + 1) ** 2 - z[1:] - 1) ** 2) + z[:-1] @ z[:-1],
        "rastrigin": lambda z: z @ z + 10 * np.sum(1 - np.cos(2 * np.pi * z)),
        "sums": lambda z: np.sum(np.cumsum(z) ** 2),
        "quartic": lambda z: weights**0.5 @ z**4,
        "waves": lambda z: z @ z + 20 * np.sum(np.sin(2 * z) ** 2),
    }[name.removeprefix("rotated ")]
    if name.startswith("rotated"):
        return lambda x: shape(((x - shift).reshape(-1, 40) @ rotation).ravel())
    return lambda x: shape(x - shift)


class Large(Suite):
    """1,000 variables, 100 n calls: CPU microseconds outside the objective for each call, and then the errors"""

    peer, seeds, development_seeds = "scipy-l-bfgs-b", (1,), (11,)
    problems = ("ellipsoid", "rotated ellipsoid", "rosenbrock", "rastrigin", "rotated rastrigin")
    development = ("sums", "rotated quartic", "rotated waves")

    def measure(self, solver, group, name, seed):
        Task(_large("rotated waves", 320, 0), [-5] * 320, [5] * 320, 30_000).solve(
            solver, 1
        )  # Loads the code.
        task = TimedTask(_large(name, 1000, seed), [-5] * 1000, [5] * 1000, 100_000, 1e-8)
        began = time.process_time()
        task.solve(solver, seed)
        return {"error": task.best, "own": (time.process_time() - began - task.inside) / task.calls * 1e6}

    def figure(self, rows):
        own, errors = [row["own"] for row in rows], ", ".join(f"{row['error']:.2g}" for row in rows)
        return f"{min(own):.0f} to {max(own):.0f}; {errors}"

    detail = figure


class Engineering(Suite):
    """CEC 2011 with 50,000 calls: the median value on each problem"""

    peer = "minionpy-arrde"
    problems, development = (1, 2, 7, 14, 21, 22), (5, 6, 13, 15, 16, 18)

    def measure(self, solver, group, number, seed):
        import minionpy

        problem = minionpy.CEC2011Functions(number)
        goal = 1e-8 if number == 1 else -math.inf
        task = Task(lambda x: problem.cpp_func([x.tolist()])[0], problem.lb, problem.ub, 50_000, goal)
        task.solve(solver, seed)
        return {"problem": number, "error": task.best}

    def figure(self, rows):
        numbers = dict.fromkeys(row["problem"] for row in rows)
        medians = (np.median([row["error"] for row in rows if row["problem"] == k]) for k in numbers)
        return ", ".join(f"{median:.5g}" for median in medians)


SUITES = {
    "constraints": Constraints(),
    "decades": Decades(),
    "kinks": Kinks(),
    "noise": Noise(),
    "integers": Integers(),
    "workers": Workers(),
    "small-budgets": SmallBudgets(),
    "large": Large(),
    "engineering": Engineering(),
}
