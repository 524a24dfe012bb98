"""From the description of a problem to the problem. Every way of stating one ends in `build`."""

import functools
import os
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metacomp.compiler.identity.references import argument_count, python_function
from metacomp.errors import InputError, warn
from metacomp.problems.benchmarks.libraries import library_problem
from metacomp.problems.benchmarks.registry import get_problem
from metacomp.problems.calling import WithArguments, WithKeywords, check_form, with_keywords
from metacomp.problems.constraints import Constraint, keeps_feasible, read_constraints
from metacomp.problems.description import (
    MAX_DIMENSION,
    SETTINGS,
    check_complete,
    constraint_parts,
    read_problem_table,
    source_of,
)
from metacomp.problems.labels import by_name, choice_labels, variable_title
from metacomp.problems.points import free_variables
from metacomp.problems.problem import Problem
from metacomp.problems.program import find_program
from metacomp.problems.space import too_wide
from metacomp.problems.variables import CORNERS, Variables, read_bounds, read_integrality
from metacomp.support import code_files
from metacomp.support.values import known_key, listed, quote

_FIELDS = {str(field.alias) for field in attrs.fields(Problem)} & {*SETTINGS, "x0", "step", "known"}
"""The keys that go to the problem as they are."""
_NO_OPTIMUM = {"f_star": None, "x_star": None}


def pose(fun: Any, bounds: Any = None, **keys: Any) -> Problem:
    """The problem that these arguments of `minimize` describe. None leaves a key as `fun` has it."""
    if not callable(fun):
        cure = f"; for a benchmark, pass get_problem({fun!r})" if isinstance(fun, str) else ""
        raise InputError(f"the objective is {quote(fun)}; it must be a function of the point{cure}")
    read = {
        key: SETTINGS[key].convert(value, key) if key in SETTINGS else value
        for key, value in {"bounds": bounds, **keys}.items()
        if value is not None
    }
    changes_nothing = all(
        key in ("args", "constraints") and type(it) is tuple and not it for key, it in read.items()
    )
    if isinstance(fun, Problem) and changes_nothing:
        return fun
    return build(read | {"objective": fun})


def problem_from_table(
    table: Mapping[str, Any], folder: str | os.PathLike[str] = ".", run_code: bool = True
) -> Problem:
    """The problem of a description that may have text forms, and paths that are relative to `folder`."""
    return build(read_problem_table(table, Path(folder)), run_code)


def build(description: Mapping[str, Any], run_code: bool = True) -> Problem:
    """Each Python file named is run once. Without `run_code` none is, and the problem serves only to be looked at."""
    check_complete(description)
    modules = functools.cache(code_files.load_module)
    load = (
        functools.partial(code_files.load_object, folder=Path(), load=modules)
        if run_code
        else code_files.stand_in
    )
    keys = dict(description)
    if isinstance(reference := keys.get("objective"), str):
        keys = {"name": os.path.basename(reference)} | keys | {"objective": load(reference)}
    fun: Any = keys.get("objective")
    if source_of(keys) == "name":
        fun = _benchmark(keys)
        del keys["name"]
    given = fun if isinstance(fun, Problem) else library_problem(fun)
    variables = _variables(keys, given)
    fields = _changed(given, variables, keys) if given else _own(variables, keys)
    fields |= attrs.asdict(variables, recurse=False) | {key: keys[key] for key in _FIELDS & keys.keys()}
    fields |= _constrained(fields, variables, keys, load)
    problem = Problem(**fields | ({"f_star": keys["optimum"]} if "optimum" in keys else {}))
    is_numba = not given and python_function(problem.function) not in (None, problem.function)
    return _native_if_possible(problem) if is_numba else problem


def stated_dimension(description: Mapping[str, Any]) -> int | None:
    """The number of variables, if the description says. It checks the bounds, and runs no code."""
    if source_of(description) == "name":
        return _benchmark(description).dim
    bounds = _bounds(description)
    return (
        description.get("dim") if bounds is None else len(read_bounds(bounds, description.get("dim")).lower)
    )


def warn_if_doubtful(problem: Problem) -> None:
    free, whole = problem.lower < problem.upper, problem.integers
    free[whole] = np.ceil(problem.lower[whole]) < np.floor(problem.upper[whole])
    if problem.bounded and not free.any():
        corners = f"; {CORNERS}" if problem.dim == 2 and not problem.names else ""
        warn(
            f"no variable is free: the bounds allow only one value for each, so every call is the same{corners}"
        )
    for index in too_wide(problem)[:1].tolist():
        warn(
            f"the bounds of {variable_title(problem.names, index)} are very wide compared with x0, "
            "and the search takes its scale from them; "
            "if you mean that there are no bounds, leave them out or give `step`"
        )


def _benchmark(keys: Mapping[str, Any]) -> Problem:
    count = len(read_bounds(keys["bounds"]).lower) if "bounds" in keys else 1
    dim = keys.get("dim", count if count > 1 else None)
    return get_problem(keys["name"], dim, keys.get("instance", 0), rotate=keys.get("rotate", False))


def _bounds(keys: Mapping[str, Any]) -> Any:
    return free_variables(keys["x0"]) if "bounds" not in keys and "x0" in keys else keys.get("bounds")


def _variables(keys: Mapping[str, Any], given: Problem | None) -> Variables:
    """Bounds for a problem that has its own take their place, and keep its names and its integers."""
    bounds = keys.get("bounds") if given else _bounds(keys)
    if given is None:
        if bounds is None:
            raise InputError(
                f"the {source_of(keys)} has no bounds: bounds is None or missing; add a pair for each variable, as in "
                "bounds = [[-5, 5], [0, 1]] or --bounds=-5:5,0:1, or give x0, a point to start from"
            )
        is_for_all = "x0" in keys and np.size(getattr(bounds, "lb", ())) == 1  # As SciPy's Bounds(0, inf) is.
        variables = read_bounds(
            bounds, keys.get("dim", len(free_variables(keys["x0"])) if is_for_all else None)
        )
    elif bounds is None:
        variables = given.variables
    else:
        if given.names and isinstance(bounds, Mapping) and bounds.keys() & set(given.names):
            bounds = dict(zip(given.names, by_name(bounds, given.names, "bounds") or ()))
        new = read_bounds(bounds, given.dim)
        variables = attrs.evolve(
            new, names=new.names or given.names, integers=np.union1d(new.integers, given.integers)
        )
    if "integrality" not in keys and "integers" not in keys:
        return variables
    titles, names = variables.titles, keys.get("integers", [])
    if names == ["all"] and "all" not in titles:
        names = titles
    exact = set(titles)
    chosen = {name if name in exact else known_key(name, titles, "integers: the problem") for name in names}
    whole = np.union1d(read_integrality(keys.get("integrality", False), titles), variables.integers)
    return attrs.evolve(
        variables, integers=np.union1d(whole, np.flatnonzero([it in chosen for it in titles]))
    )


def _own(variables: Variables, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The name and the function of a user's objective or command."""
    if "command" in keys:
        words = keys["command"]
        program = find_program(
            words,
            Path(keys["folder"]),
            variables.titles,
            keys.get("timeout"),
            keys.get("stdin_only", False),
            keys.get("templates"),
        )
        return {
            "name": textwrap.shorten(" ".join(map(os.path.basename, words)), 50, placeholder=" …"),
            "function": attrs.evolve(
                program, choices={at: _texts(it) for at, it in variables.choices.items()}
            ),
        }
    fun, args = keys["objective"], keys.get("args", ())
    if not callable(fun):
        raise InputError(f"the objective is {quote(fun)}; it must be a function of the point")
    check_form(
        fun, () if keys.get("keywords") else variables.names, len(args) if isinstance(args, tuple) else 1
    )
    if keys.get("keywords"):
        if not variables.names:
            raise InputError(
                "keywords is true, but the variables have no names; give the bounds, or x0, by name"
            )
        function = with_keywords(fun, variables, args)
    else:
        # Problem would take a second and third parameter for its data and its noise.
        is_bare = not _has_arguments(keys) and argument_count(fun) == 1 and not keys.get("vectorized")
        function = fun if is_bare else WithArguments(fun, args)
    return {"name": str(getattr(fun, "__name__", "objective")), "function": function}


def _texts(choices: tuple[Any, ...]) -> list[str]:
    """As a program gets them: text unchanged, and truth values as TOML spells them."""
    return [
        choice if isinstance(choice, str) else label.lower() if isinstance(choice, bool) else label
        for choice, label in zip(choices, choice_labels(choices))
    ]


def _has_arguments(keys: Mapping[str, Any]) -> bool:
    return not isinstance(args := keys.get("args", ()), tuple) or len(args) > 0


def _changed(problem: Problem, variables: Variables, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a problem that exists already. Its known optimum is kept only where that still holds."""
    if _has_arguments(keys):
        raise InputError(
            f"args is {quote(keys['args'])}, but {problem.name} takes only the point; leave it out"
        )
    if keys.get("vectorized") and not problem.vectorized:
        raise InputError(f"vectorized is true, but {problem.name} takes one point at a time; leave it out")
    if keys.get("keywords") and not isinstance(problem.function, WithKeywords):
        raise InputError(f"keywords is true, but {problem.name} takes the point as one array; leave it out")
    before, after = (
        {at: choice_labels(it) for at, it in each.choices.items()} for each in (problem, variables)
    )
    if before != after:
        raise InputError(
            f"the bounds must not change the choices of {problem.name}; give its function instead"
        )
    fields = {str(field.alias): getattr(problem, field.name) for field in attrs.fields(Problem)}
    best = problem.x_star
    added = np.setdiff1d(variables.integers, problem.integers)
    holds = keys.get("maximize", problem.maximize) == problem.maximize
    holds &= not len(added) or (best is not None and not (best[added] % 1).any())
    if "bounds" in keys:
        fields |= {"bounded": True, "start": None}
        is_wider = (variables.lower < problem.lower).any() or (variables.upper > problem.upper).any()
        holds &= problem.optimal_everywhere or not problem.bounded or not is_wider
        holds &= best is not None and ((variables.lower <= best) & (best <= variables.upper)).all()
    return fields if holds else fields | _NO_OPTIMUM


def _constrained(
    fields: Mapping[str, Any], variables: Variables, keys: Mapping[str, Any], load: Callable[[str], Any]
) -> dict[str, Any]:
    """The fields that constraints change. They are added to any that the problem has."""
    items = listed(keys.get("constraints"), "constraints", MAX_DIMENSION)
    for index, item in enumerate(items):
        if isinstance(item, str) and code_files.is_reference(item):
            reference, lower, upper = constraint_parts(item)
            items[index] = Constraint(load(reference), lower, upper)
    named = variables if isinstance(fields["function"], WithKeywords) else None
    violation = read_constraints(items, len(variables.lower), keys.get("equality_tolerance"), named)
    own = fields.get("violation")
    if violation is None:
        if own and "equality_tolerance" in keys:
            raise InputError(
                "equality_tolerance applies only to constraints that you give with it; "
                f"those of {fields['name']} have their own, so leave it out"
            )
        return {}
    brought = () if own is None else (Constraint(own, [0.0], [0.0]),)
    changes = _NO_OPTIMUM | {
        "violation": attrs.evolve(violation, constraints=violation.constraints + brought)
    }
    if keeps_feasible(items) and not keys.get("constraints_first", True):
        raise InputError("a constraint has keep_feasible, but constraints_first is false; leave one out")
    return changes | ({"constraints_first": True} if keeps_feasible(items) else {})


def _native_if_possible(problem: Problem) -> Problem:
    """A numba function that cannot be linked into the loop is called from Python."""
    try:
        problem.machine_code(np.random.default_rng)
    except InputError:
        return problem
    return attrs.evolve(problem, compiled=True)
