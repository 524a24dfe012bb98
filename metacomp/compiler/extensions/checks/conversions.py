"""Where numba would quietly change a number's type, a set's order or an operator's meaning.

Such code is refused, and so runs as Python.
"""

import operator
from typing import Any

from numba import types
from numba.core import errors, ir

from metacomp.compiler.backend.record_types import RecordType
from metacomp.compiler.extensions.checks.provenance import Maker, Provenance
from metacomp.compiler.extensions.checks.statements import (
    definitions,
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
    maker, sequences = Provenance(code, typemap), _sequences(code, typemap)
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
                or _as_sequence(step, callee, kinds, [it.name in sequences for it in operands])
                or _compares_none(step, kinds)
                or _tests_identity(step, kinds, makers)
            )
            if fault:
                raise errors.TypingError(fault, statement.loc)


def _operands(step: Any) -> list[Any]:
    if isinstance(step, ir.SetItem | ir.StaticSetItem):
        return [step.target, step.index if isinstance(step, ir.SetItem) else step.index_var, step.value]
    if operation(step) in ("binop", "inplace_binop"):
        return [step.lhs, step.rhs]
    if operation(step) in ("getitem", "static_getitem"):
        return [it for it in (step.value, step.index if step.op == "getitem" else step.index_var) if it]
    if operation(step) == "call":
        return list(step.args)
    return [step.value] if operation(step) in ("getiter", "exhaust_iter", "unary") else []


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


def _sequences(code: Any, typemap: Any) -> set[str]:
    """The variables that may hold a setting's tuple or list, or a slice of it. Compiled code has an array there."""
    found, defined = set[str](), definitions(code)

    def is_one(value: Any) -> bool:
        if operation(value) == "getattr" and isinstance(owner := typemap[value.value.name], RecordType):
            field = owner.layout.fields.get(value.attr)
            return bool(field and getattr(field.kind, "is_sequence", False))
        if operation(value) in ("getitem", "static_getitem"):
            return value.value.name in found
        sources = value.list_vars() if operation(value) == "phi" else [value]
        return any(isinstance(it, ir.Var) and it.name in found for it in sources)

    arrays = {name for name in defined if isinstance(typemap.get(name), types.Array)}
    while more := {name for name in arrays - found if any(map(is_one, defined[name]))}:
        found |= more
    return found


def _as_sequence(step: Any, callee: Any, kinds: list[Any], are_sequences: list[bool]) -> str:
    if not any(are_sequences):
        return ""
    others = [kind for kind, is_sequence in zip(kinds, are_sequences) if not is_sequence]
    if operation(step) in ("binop", "inplace_binop"):
        is_repeated = step.fn in (operator.mul, operator.imul) and any(
            isinstance(it, types.Integer) for it in others
        )
        is_compared = step.fn in (operator.eq, operator.ne) and not any(
            isinstance(it, types.Array) for it in others
        )
        differs = is_repeated or is_compared or not others
    elif isinstance(step, ir.SetItem | ir.StaticSetItem) or operation(step) in ("getitem", "static_getitem"):
        differs = any(are_sequences[1:2])
    else:
        differs = library_function(callee) is bool or operation(step) == "unary"
    return "it uses a setting's tuple or list in a way that an array does not share" if differs else ""


def _compares_none(step: Any, kinds: list[Any]) -> str:
    """numba raises where Python finds that None is no number."""
    is_equality = operation(step) == "binop" and step.fn in (operator.eq, operator.ne)
    is_open = is_equality and types.none not in kinds and any(isinstance(it, types.Optional) for it in kinds)
    return "it compares a number with what may be None" if is_open else ""


def _tests_identity(step: Any, kinds: list[Any], makers: list[Maker]) -> str:
    """Compiled code cannot tell NumPy's numbers from Python's, nor an array from a full view of it."""
    is_test = operation(step) == "binop" and step.fn in (operator.is_, operator.is_not)
    are_pythons = all(
        isinstance(kind, types.Boolean) and it == Maker.PYTHON for kind, it in zip(kinds, makers)
    )
    return "it compares with `is`" if is_test and not (types.none in kinds or are_pythons) else ""
