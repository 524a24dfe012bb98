"""What BFGS knows of the Hessian: the whole matrix or, with limited memory, the last few steps.

Equation numbers are those of Nocedal and Wright (2006).
"""

from metacomp.plugin import Matrix, Vector, dot, factorise, solve_lower, solve_upper
from metacomp_plugins.local._line_search import Line


class Curvature(Line):
    change: Vector
    """How the gradient differs from the last one."""
    direction: Vector
    step: Vector
    """The step that led to `point`."""
    updates: int
    """How many steps have been learnt from."""
    hessian: Matrix
    factor: Matrix
    """Both are empty with limited memory."""
    steps: Matrix
    changes: Matrix
    """With limited memory: rings of the last values of `step` and `change`."""
    products: Vector
    shares: Vector
    free: Vector
    """Room for the two loops."""
    bend: float
    """With limited memory: the curvature along the last step."""


def learn(state: Curvature, scaling: float) -> None:
    """B ← B − B s sᵀ B / sᵀ B s + y yᵀ / sᵀ y."""
    s, y, b, b_s = state.step, state.change, state.hessian, state.direction  # (6.5)
    n, s_y = len(s), dot(s, y)
    if len(state.steps):
        _remember(state, s_y)
        return
    if state.updates == 0 and s_y > 0:
        _set_diagonal(b, s_y / dot(s, s))
    for i in range(n):
        b_s[i] = dot(b[i], s)
    s_b_s = dot(s, b_s)
    if not s_b_s > 0:
        return
    if scaling < 1 and 0 < s_y < s_b_s:  # B overstates the curvature along s.
        tau = max(scaling, s_y / s_b_s)
        s_b_s *= tau
        for i in range(n):
            b_s[i] *= tau
            for j in range(n):
                b[i, j] *= tau
    if s_y <= 0:  # The curvature condition (6.7) fails, so y is damped as in Procedure 18.2.
        theta = 0.8 * s_b_s / (s_b_s - s_y)
        for i in range(n):
            y[i] = theta * y[i] + (1 - theta) * b_s[i]
        s_y = 0.2 * s_b_s
    for i in range(n):
        for j in range(n):
            b[i, j] += y[i] / s_y * y[j] - b_s[i] / s_b_s * b_s[j]  # (6.19)
    state.updates += 1


def _remember(state: Curvature, curvature: float) -> None:
    if curvature > 0:
        row = state.updates % len(state.steps)
        for j in range(len(state.step)):
            state.steps[row, j], state.changes[row, j] = state.step[j], state.change[j]
        state.updates, state.bend = state.updates + 1, curvature / dot(state.step, state.step)


def _set_diagonal(matrix: Matrix, value: float) -> None:
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = value if i == j else 0.0


def bend_along(state: Curvature, j: int) -> float:
    """The second derivative in a variable, or 0 if nothing has been learnt."""
    if state.updates == 0:
        return 0.0
    return state.bend if len(state.steps) else state.hessian[j, j]


def solve(state: Curvature, first: float) -> bool:
    """Overwrite `direction` with B⁻¹ times it, within the variables in which it is not 0. False if that fails.

    Until something has been learnt, B is `first` times the identity.
    """
    direction, factor = state.direction, state.factor
    if len(state.steps):
        return _two_loops(state, first)
    if state.updates == 0:
        _set_diagonal(state.hessian, first)
    for i in range(len(direction)):
        for j in range(i + 1):
            free = direction[i] != 0 and direction[j] != 0
            factor[i, j] = state.hessian[i, j] if free or i == j else 0.0
    if not factorise(factor):
        return False
    solve_lower(factor, direction)
    solve_upper(factor, direction)
    return True


def _two_loops(state: Curvature, bend: float) -> bool:
    """Algorithm 7.4. A step with no positive curvature in the free variables is left out."""
    direction, free, memory, is_scaled = state.direction, state.free, len(state.steps), False
    oldest = max(0, state.updates - memory)
    for j in range(len(free)):
        free[j] = 0.0 if direction[j] == 0 else 1.0
    for k in range(state.updates - 1, oldest - 1, -1):
        s, y, product, squares = state.steps[k % memory], state.changes[k % memory], 0.0, 0.0
        for j in range(len(free)):
            product += free[j] * s[j] * y[j]
            squares += free[j] * y[j] * y[j]
        state.products[k % memory] = product
        if product > 0:
            bend, is_scaled = bend if is_scaled else squares / product, True  # (7.20)
            share = state.shares[k % memory] = dot(s, direction) / product
            for j in range(len(free)):
                direction[j] -= free[j] * share * y[j]
    if not bend > 0:
        return False
    for j in range(len(free)):
        direction[j] /= bend
    for k in range(oldest, state.updates):
        if state.products[k % memory] > 0:
            s, y = state.steps[k % memory], state.changes[k % memory]
            share = state.shares[k % memory] - dot(y, direction) / state.products[k % memory]
            for j in range(len(free)):
                direction[j] += free[j] * share * s[j]
    return True
