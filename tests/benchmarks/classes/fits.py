"""Regressions whose parameters are known only by sign and rough size."""

import functools
import json

import numpy as np
from numpy import exp
from scipy import optimize
from tasks import FitTask, Task

NIST = {
    "MGH09": lambda b, x: b[0] * (x * x + x * b[1]) / (x * x + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "Thurber": lambda b, x: (
        (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1 + x * (b[4] + x * (b[5] + x * b[6])))
    ),
    "BoxBOD": lambda b, x: b[0] - b[0] * exp(-b[1] * x),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] * (1 + exp(b[1] - b[2] * x)) ** (-1 / b[3]),
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-(((x - b[2]) / b[1]) ** 2) / 2),
    "Bennett5": lambda b, x: b[0] / (b[1] + x) ** (1 / b[2]),
}
"""The models of NIST's eight nonlinear regressions of higher difficulty."""

MADE = {
    "hill": (lambda b, x: b[0] * x ** b[1] / (b[2] ** b[1] + x ** b[1]), [340, 2.3, 0.04], (0.005, 0.2)),
    "decays": (lambda b, x: b[0] * exp(-b[1] * x) + b[2] * exp(-b[3] * x), [80, 0.3, 6, 0.02], (0, 90)),
    "gompertz": (lambda b, x: b[0] * exp(-b[1] * exp(-b[2] * x)), [5200, 14, 0.008], (50, 800)),
    "peak": (lambda b, x: b[0] / (1 + ((x - b[1]) / b[2]) ** 2) + b[3], [0.7, 620, 12, 0.05], (560, 680)),
    "antoine": (lambda b, x: exp(b[0] - b[1] / (x + b[2])), [16, 3800, 230], (20, 110)),
    "creep": (lambda b, x: b[0] * (x + b[1]) ** b[2], [-730, 24, -0.6], (4, 30)),
    "ratio": (
        lambda b, x: (b[0] + x * (b[1] + x * b[2])) / (1 + x * (b[3] + x * b[4])),
        [1.6, -0.13, 0.0026, -0.0017, 2e-5],
        (10, 370),
    ),
    "weibull": (lambda b, x: b[0] - b[1] * exp(-b[2] * x ** b[3]), [70, 62, 1e-4, 2.4], (9, 79)),
}
"""For development: a model, its true parameters and the range of x. The data get a relative noise of 0.001."""


def _made(name):
    model, truth, span = MADE[name]
    x = np.linspace(*span, 30)
    y = model(truth, x) * (1 + 1e-3 * np.random.default_rng(0).normal(size=len(x)))
    fitted = optimize.least_squares(
        lambda b: model(b, x) - y, truth, x_scale="jac", ftol=1e-15, xtol=1e-15, gtol=1e-15
    )
    return model, x, y, fitted.x, 2 * fitted.cost


@functools.cache
def _data(name, path):
    if name in MADE:
        return _made(name)
    given = json.loads(path.read_text())[name]
    return NIST[name], *(np.array(given[key]) for key in ("x", "y", "certified")), given["rss"]


def fit_task(name, factor, path, kinked=False):
    """Each parameter's bounds lie a factor beyond the decade that holds its best value.

    The factor may be a pair, for the small and the large end. If `kinked`, the objective is the largest relative
    residual, on data that the model fits exactly.
    """
    model, x, y, best, least = _data(name, path)
    decade = np.sign(best) * 10 ** np.floor(np.log10(np.abs(best)))
    below, above = np.broadcast_to(factor, 2)
    lower, upper = np.sort([decade / below, 10 * decade * above], axis=0)
    if kinked:
        exact = model(best, x)
        return Task(
            lambda b: min(1e300, np.abs(model(b, x) / exact - 1).max()), lower, upper, 2000 * len(best), 1e-6
        )
    return FitTask(lambda b: model(b, x) - y, lower, upper, least)
