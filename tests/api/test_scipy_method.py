import numpy as np
import pytest
from objectives import BOX, bumpy, facts, ignoring_notes
from scipy import optimize

from metacomp import InputError, MetacompWarning, minimize, scipy_method

OPTIONS = {"recipe": "de", "budget": 200, "seed": 1}


def through_scipy(fun=bumpy, **arguments):
    return optimize.minimize(
        fun, [1, 2, 3], method=scipy_method, **{"bounds": BOX, "options": OPTIONS} | arguments
    )


def test_it_is_the_run_of_minimize():
    shared = {"args": (2,), "constraints": [{"type": "ineq", "fun": lambda x: x[0] - 1}]}
    result = through_scipy(lambda x, a: a * bumpy(x), bounds=optimize.Bounds(-5, 5), **shared)
    assert facts(result) == facts(minimize(lambda x, a: a * bumpy(x), BOX, x0=[1, 2, 3], **shared, **OPTIONS))


def test_both_of_scipys_forms_of_callback():
    points, results = [], []
    through_scipy(callback=lambda xk: points.append(xk.tolist()))
    through_scipy(callback=lambda intermediate_result: results.append(intermediate_result))
    assert points == [result.x.tolist() for result in results] != []


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"bounds": []}, "bounds is "),
        ({"tol": 1e-3}, "no `tol`; instead give a `target`"),
        ({"options": {"maxiter": 5}}, "stop.generations"),
        ({"options": {"buget": 5}}, "did you mean 'budget'"),
    ],
)
def test_nothing_is_ignored(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        through_scipy(**arguments)


def test_a_gradient_is_said_to_be_unused():
    with pytest.warns(MetacompWarning, match="does not use `jac`"):
        assert through_scipy(lambda x: (bumpy(x), x), jac=True).fun == through_scipy().fun


def test_a_callback_stops_the_run_only_by_raising():
    def impatient(x):
        raise StopIteration

    assert through_scipy(callback=lambda x: True).nfev == 200
    assert (through_scipy(callback=impatient).nit, through_scipy(callback=impatient).status) == (1, 1)


def test_the_start_is_clipped_and_one_pair_stands_for_all():
    result = through_scipy(bounds=[(1.2, 2.6)], options={"budget": 1, "integrality": [True, False, False]})
    assert result.x.tolist() == [2, 2, 2.6]


def test_a_constraints_arguments_are_unpacked():
    for function in (lambda x, a, b: x[0] - a - b, lambda x, both: x[0] - both.sum()):
        limit = {"type": "ineq", "fun": function, "args": np.ones(2)}
        assert through_scipy(constraints=limit, options={"budget": 1}).violation == 1


@ignoring_notes
def test_inside_basinhopping():
    inner = {"method": scipy_method, "bounds": [(-2, 2)] * 2, "options": OPTIONS}
    result = optimize.basinhopping(lambda x: -x.sum(), [2, 2], niter=5, rng=1, minimizer_kwargs=inner)
    assert (result.fun, result.nfev, result.minimization_failures) == (-4, 1200, 0)
