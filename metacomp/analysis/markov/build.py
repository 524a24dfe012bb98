"""From a recipe and a problem to a model, or to the reason why there can be none."""

import math
import warnings
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from metacomp.analysis.inputs import RUNS, ProblemLike, choose_seed, prepare
from metacomp.analysis.markov.chain import Chain
from metacomp.analysis.markov.exact import exact_matrix, find_law, find_levels
from metacomp.analysis.markov.memory import find_memory, stand_in
from metacomp.analysis.markov.mesh import Mesh, build_mesh, count_cells
from metacomp.analysis.markov.model import MarkovModel, Method, RealRuns
from metacomp.analysis.markov.sampled import Placement, estimate_matrix, run_for_real
from metacomp.analysis.markov.states import MAX_ENTRIES, MAX_STATES, States
from metacomp.errors import InputError, MetacompWarning
from metacomp.problems import Problem
from metacomp.recipes.recipe import Recipe, RecipeLike, load_recipe
from metacomp.support.values import Spec

MAX_RECORDED = 10**8
"""The most generations of real runs, all runs together."""

_LARGEST_PROBED = 5000
"""A population of more numbers than this is refused for its size, without a search for hidden state."""
_LONG = 2_000_000
_PLACEMENT = Spec(type=str, choices=("centroid", "uniform"), optional=True)


def markov_model(
    recipe: RecipeLike,
    problem: ProblemLike,
    bounds: Any = None,
    *,
    maximize: bool | None = None,
    cells: int = 10,
    generations: int = 50,
    refine: int = 0,
    placement: Placement | None = None,
    samples: int | None = None,
    runs: int = 2000,
    seed: int | None = None,
) -> MarkovModel:
    """Model a recipe on a problem as a finite Markov chain, and run it `runs` times for comparison.

    Each axis is cut into `cells` parts, and the `refine` best cells are cut in three again. The matrix is
    exact if the recipe's plugins give their `transitions`. Otherwise, or if a `placement` or `samples` is
    given, it is estimated from `samples` real generations from each state, by default with both placements.
    """
    recipe = load_recipe(recipe)
    problem = attrs.evolve(prepare(problem, bounds, maximize), bounded=True, start=None)
    cells = Spec(type=int, minimum=2).convert(cells, "cells")
    generations = Spec(type=int, minimum=0, maximum=10**6).convert(generations, "generations")
    refine = Spec(type=int, minimum=0).convert(refine, "refine")
    placement = _PLACEMENT.convert(placement, "placement")
    samples = Spec(type=int, minimum=1, optional=True).convert(samples, "samples")
    runs, seed = RUNS.convert(runs, "runs"), choose_seed(seed)
    if runs * generations > MAX_RECORDED:
        raise InputError(f"runs × generations is {runs * generations:,}; it may be at most {MAX_RECORDED:,}")
    if problem.noisy:
        raise InputError(f"{problem.name} is noisy; a model needs one value for each cell")

    stages = recipe.plan(problem.dim).stages
    if stages[0].islands:
        raise InputError(
            f"{recipe.name} has islands, and a model follows one population; model an island's recipe"
        )
    is_estimated = placement or samples or len(stages) > 1
    law = None if is_estimated else find_law(stages[0], problem.maximize)
    size, levels = stages[0].size, (0,) if law is None else find_levels(law, build_mesh(stand_in(problem), 1))
    if law is None and size * problem.dim <= _LARGEST_PROBED:
        _refuse_memory(recipe, problem)
    count = _count_states(problem, cells, refine, len(levels), size)
    samples = None if law else _choose_samples(samples, count)
    states = States(build_mesh(problem, cells, refine), size, levels)
    _check_target(problem, states.mesh)
    if law and not np.isfinite(states.mesh.value).all():
        # Plugins may weigh by value in their `transitions`; the engine has its own rules for these.
        _refuse_memory(recipe, problem, f"{problem.name} is not finite in every cell, and ")
        law, samples = None, _choose_samples(None, count)

    matrices: dict[Method, sparse.csr_array] = {}
    if law:
        matrices["exact"] = exact_matrix(law, states)
    elif samples:
        placements: tuple[Placement, ...] = (placement,) if placement else ("centroid", "uniform")
        matrices |= {
            each: estimate_matrix(recipe, problem, states, each, samples, seed) for each in placements
        }
    visited, mean_fitness = run_for_real(recipe, problem, states, generations, runs, seed)
    target = (states.mesh.score[states.cells] == 0).any(axis=1)
    optimal = np.bincount(states.populations, target) > 0
    real = RealRuns(visited, optimal[visited].mean(axis=1), mean_fitness)
    model = None
    for method, matrix in reversed(matrices.items()):
        model = MarkovModel(
            recipe=recipe.name,
            problem=problem.name,
            method=method,
            samples=samples,
            seed=seed,
            runs=real,
            other_placement=model,
            states=states,
            chain=Chain(matrix, states.uniform_start(), target),
        )
    assert model is not None
    return model


def _refuse_memory(recipe: Recipe, problem: Problem, cause: str = "") -> None:
    if found := find_memory(recipe, stand_in(problem)):
        raise InputError(
            f"{recipe.name}: {cause}{found}. A matrix can be estimated only where the population alone decides "
            "the next generation; remove or replace that part"
        )


def _count_states(problem: Problem, cells: int, refine: int, levels: int, size: int) -> int:
    """The number of states, if it is within the limit."""
    digits = int(np.count_nonzero(problem.upper > problem.lower)) * math.log10(cells)
    if digits < 15:
        cell_count = count_cells(problem, cells, refine)
        mesh, digits = f"{cell_count:,} cells", math.log10(cell_count)
    else:
        mesh = f"about 10^{digits:.0f} cells"
    digits = size * (digits + math.log10(levels))
    count = (cell_count * levels) ** size if digits < 15 else None
    if count is None or count > MAX_STATES:
        raise InputError(
            f"the model would have {f'{count:,}' if count else f'about 10^{digits:.0f}'} states ({mesh}"
            f"{f' × {levels} levels' * (levels > 1)}, to the power of population.size = {size}); the limit is "
            f"{MAX_STATES:,}. Use fewer cells or variables, or a smaller population, as in --set population.size=3"
        )
    return int(count)


def _choose_samples(samples: int | None, count: int) -> int:
    samples = samples or min(max(300_000 // count, 100), 2000)
    if samples * count > MAX_ENTRIES:
        raise InputError(
            f"{count:,} states × {samples:,} samples is {samples * count:,} generations to run; the limit is "
            f"{MAX_ENTRIES:,}. Use fewer samples or cells, or a smaller population.size"
        )
    if samples * count > _LONG:
        warnings.warn(
            f"each estimated matrix takes {samples * count:,} generations ({count:,} states × {samples:,} "
            "samples), which will be minutes of work; fewer cells or a smaller population.size is quicker",
            MetacompWarning,
            stacklevel=3,
        )
    return samples


def _check_target(problem: Problem, mesh: Mesh) -> None:
    if np.isnan(mesh.value).all():
        raise InputError(f"{problem.name} is NaN at the centre of every cell, so no cell is the best")
    best = mesh.score == 0
    if problem.x_star is not None:
        slack = 1e-9 * (problem.upper - problem.lower)
        holds = (mesh.lower[best] - slack <= problem.x_star) & (problem.x_star <= mesh.upper[best] + slack)
        if not holds.all(axis=1).any():
            warnings.warn(
                f"the best cell does not hold the known optimum of {problem.name}; success means reaching "
                "that cell, so you may need more cells",
                MetacompWarning,
                stacklevel=3,
            )
