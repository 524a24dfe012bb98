"""Families of problems for development, with an instance for each seed."""

import numpy as np
from tasks import ConstrainedTask, Task

from metacomp import Choice, get_problem


def bbob_task(function: int, n: int, instance: int, budget: int, goal: float = 1e-8) -> Task:
    problem = get_problem(f"bbob/f{function}", n, instance)
    native, optimum = problem.function.native, problem.f_star
    return Task(lambda x: native(x) - optimum, problem.lower, problem.upper, budget, goal)


def ali_task(name: str, instance: int, calls_per_variable: int) -> Task:
    problem = get_problem(name, None, instance)
    budget = calls_per_variable * problem.dim
    return Task(lambda x: problem(x) - problem.f_star, problem.lower, problem.upper, budget, 1e-8)


class Fenced:
    """A BBOB function within two curved constraints that are active at its optimum, in the form of pygmo's problems.

    The constraints' values are subtracted from the function. That raises it wherever they are met, so its least value
    there is still 0, and they have to be followed to find it.
    """

    def __init__(self, function: int, n: int, instance: int) -> None:
        self.problem = get_problem(f"bbob/f{function}", n, instance)
        self.native = self.problem.function.native
        self.normals = np.random.default_rng(instance).normal(size=(2, n))

    def fitness(self, x: np.ndarray) -> np.ndarray:
        offset = x - self.problem.x_star
        limits = self.normals @ offset + 0.05 * (offset @ offset)
        return np.array([self.native(x) - self.problem.f_star - limits.sum(), *limits])

    def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.problem.lower, self.problem.upper

    def get_nec(self) -> int:
        return 0

    def get_nic(self) -> int:
        return len(self.normals)


def fenced_task(function: int, n: int, instance: int, budget: int) -> Task:
    return ConstrainedTask(Fenced(function, n, instance), 0.0, budget)


def choice_task(function: int, n: int, instance: int, budget: int) -> Task:
    """A choice of six. Each option has its own floor, and its own instance of a BBOB function in the rest."""
    floors = np.random.default_rng(instance).permutation(6).tolist()
    options = [bbob_task(function, n - 1, 6 * instance + k, budget).function for k in range(6)]
    task = Task(
        lambda x: floors[int(x[0])] + options[int(x[0])](x[1:].copy()),
        [0] + [-5] * (n - 1),
        [5] * n,
        budget,
        1e-8,
    )
    task.bounds[0] = Choice(list("abcdef"))
    return task
