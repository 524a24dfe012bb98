"""The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger, 2009), evaluated by `ioh`."""

from functools import partial
from typing import Any

import numpy as np

from metacomp.arrays import Vector
from metacomp.errors import InputError, missing_extra
from metacomp.problems.benchmarks.benchmark import Benchmark
from metacomp.problems.benchmarks.transforms import instance_name
from metacomp.problems.problem import Problem
from metacomp.support.values import whole_number

_GROUPS = {
    "separable": ["Sphere", "Separable ellipsoid", "Separable Rastrigin", "Büche-Rastrigin", "Linear slope"],
    "low or moderate conditioning": [
        "Attractive sector",
        "Step ellipsoid",
        "Rosenbrock",
        "Rotated Rosenbrock",
    ],
    "unimodal, high conditioning": ["Ellipsoid", "Discus", "Bent cigar", "Sharp ridge", "Different powers"],
    "multimodal, adequate global structure": [
        "Rastrigin",
        "Weierstrass",
        "Schaffer's F7",
        "Schaffer's F7, ill-conditioned",
        "Composite Griewank-Rosenbrock",
    ],
    "multimodal, weak global structure": [
        "Schwefel",
        "Gallagher's 101 peaks",
        "Gallagher's 21 peaks",
        "Katsuura",
        "Lunacek's bi-Rastrigin",
    ],
}
_DESCRIPTIONS = [f"{title}: {group}" for group, titles in _GROUPS.items() for title in titles]
GROUP_OF = {f"bbob/f{number}": text.partition(": ")[2] for number, text in enumerate(_DESCRIPTIONS, 1)}
_INSTANCES = range(100_001)  # BBOB seeds with 10,000 times the instance, which must fit 32 bits


class _Function:
    """An `ioh` problem, which cannot be pickled, as a function that can."""

    def __init__(self, number: int, instance: int, dim: int) -> None:
        try:
            import ioh
        except ImportError:
            raise missing_extra("bbob", f"bbob/f{number}") from None
        self._arguments = number, instance, dim
        self.native: Any = ioh.get_problem(number, instance, dim, ioh.ProblemClass.BBOB)

    def __call__(self, x: Vector) -> float:
        value: float = self.native(x)
        return value

    def __reduce__(self) -> tuple[type["_Function"], tuple[int, int, int]]:
        return _Function, self._arguments


def _build(number: int, dim: int, instance: int, rotate: bool) -> Problem:
    name = f"bbob/f{number}"
    if rotate:
        raise InputError(
            f"{name}: rotate is true; it must be false, as BBOB's instances have their own rotations"
        )
    whole_number(f"{name}: instance", instance, _INSTANCES)
    function = _Function(number, max(instance, 1), dim)
    native = function.native
    return Problem(
        name=instance_name(name, instance, rotate=False),
        description=_DESCRIPTIONS[number - 1],
        function=function,
        lower=np.array(native.bounds.lb, dtype=float),
        upper=np.array(native.bounds.ub, dtype=float),
        f_star=float(native.optimum.y),
        x_star=np.array(native.optimum.x, dtype=float),
    )


BENCHMARKS = [
    Benchmark(
        name=f"bbob/f{number}",
        description=description,
        default_dim=10,
        dimensions=range(2, 641),
        extra="bbob",
        build=partial(_build, number),
    )
    for number, description in enumerate(_DESCRIPTIONS, start=1)
]
