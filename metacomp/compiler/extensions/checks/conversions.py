"""Where numba would quietly change a number's type or a set's order. Such code is refused, and so runs as Python."""

from typing import Any

from numba import types
from numba.core import errors, ir

from metacomp.compiler.extensions.checks.provenance import Maker, Provenance
from metacomp.compiler.extensions.checks.statements import (
    library_function,
    method_name,
    operation,
    statements,
)

_RANKS = (types.Boolean, types.Integer, types.Float, types.Complex)
_CONTAINERS = (types.List, types.Set)
_IN_ANY_ORDER = (len, bool, set, sorted, min, max)


def rank(kind: Any) -> int:
    return next((place for place, known in enumerate(_RANKS) if isinstance(kind, known)), 0)


def refuse_conversions(code: Any, typemap: Any, calltypes: Any) -> None:
    maker = Provenance(code, typemap)
    for statement in statements(code):
        step = statement.value if isinstance(statement, ir.Assign) else statement
        operands = _operands(step)
        if operands or operation(step) == "call":
            callee = typemap[step.func.name] if operation(step) == "call" else None
            kinds, makers = [typemap[it.name] for it in operands], [maker(it) for it in operands]
            fault = (
                _loss(step, callee, kinds, calltypes.get(step))
                or _order_of_set(step, callee, kinds)
                or _other_rounding(step, callee, kinds, makers)
            )
            if fault:
                raise errors.TypingError(fault, statement.loc)


def _operands(step: Any) -> list[Any]:
    if isinstance(step, ir.SetItem | ir.StaticSetItem):
        return [step.target, step.index if isinstance(step, ir.SetItem) else step.index_var, step.value]
    if operation(step) in ("binop", "inplace_binop"):
        return [step.lhs, step.rhs]
    if operation(step) == "call":
        return list(step.args)
    return [step.value] if operation(step) in ("getiter", "exhaust_iter") else []


def _item(kind: Any) -> Any:
    return kind.dtype if isinstance(kind, (types.Array, *_CONTAINERS)) else kind


def _loss(step: Any, callee: Any, kinds: list[Any], signature: Any) -> str:
    """numba cuts an argument down to a type for which it has a form of the operation."""
    owner = callee.this if isinstance(callee, types.BoundFunction) else next(iter(kinds), None)
    if isinstance(owner, types.Array) and isinstance(step, ir.SetItem | ir.StaticSetItem):
        return ""  # So does NumPy.
    pairs = list(zip(kinds, signature.args)) if signature else []
    if isinstance(owner, _CONTAINERS):
        if operation(step) == "inplace_binop" and isinstance(kinds[1], _CONTAINERS):
            pairs.append((kinds[1].dtype, owner.dtype))
        is_mixed = any(_is_cut(*pair) for pair in pairs)
        return f"it mixes another type into a list or a set of {owner.dtype}" if is_mixed else ""
    is_cut = any(_is_cut(given, wanted) for given, wanted in pairs if wanted != types.boolean)
    if method_name(callee) == "binomial":  # Here it is NumPy that cuts, and numba that does not.
        is_cut |= bool(signature) and isinstance(signature.args[0], types.Float)
    return "it gives a float where a whole number is wanted" if is_cut else ""


def _is_cut(given: Any, wanted: Any) -> bool:
    given, wanted = (it.type if isinstance(it, types.Optional) else it for it in (given, wanted))
    if isinstance(given, types.BaseTuple) and isinstance(wanted, types.BaseTuple):
        return any(map(_is_cut, given, wanted))
    return isinstance(wanted, _RANKS) and rank(given) > rank(wanted)


def _order_of_set(step: Any, callee: Any, kinds: list[Any]) -> str:
    if isinstance(getattr(callee, "this", None), types.Set):
        is_read = method_name(callee) == "pop"
    elif callee and not isinstance(callee, types.Dispatcher):
        is_read = (library_function(callee) not in _IN_ANY_ORDER or bool(step.kws)) and _has_set(kinds)
    else:
        is_read = operation(step) in ("getiter", "exhaust_iter") and _has_set(kinds)
    return "it depends on the order of a set" if is_read else ""


def _has_set(kinds: list[Any]) -> bool:
    return any(isinstance(kind, types.Set) for kind in kinds)


def _other_rounding(step: Any, callee: Any, kinds: list[Any], makers: list[Maker]) -> str:
    """Python rounds the exact value of a float, and NumPy keeps float32 beside a number of Python's."""
    pythons = [_item(kind) for kind, maker in zip(kinds, makers) if Maker.PYTHON in maker]
    if library_function(callee) is round and len(kinds) + len(step.kws) > 1 and types.float64 in pythons:
        return "it rounds one of Python's floats to some digits"
    is_single = operation(step) in ("binop", "inplace_binop") and types.float32 in map(_item, kinds)
    return "it computes with float32 and one of Python's numbers" if is_single and pythons else ""
