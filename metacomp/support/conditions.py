"""Conditions on a run, as in "constraints and n <= 100": arithmetic in a few named facts."""

import ast
from collections.abc import Mapping

import attrs

from metacomp.errors import InputError, suggest
from metacomp.support import arithmetic
from metacomp.support.values import quote

FACTS = {
    "n": "The number of variables.",
    "budget": "The run's budget of evaluations.",
    "constraints": "Whether the problem has constraints.",
    "integers": "How many variables are integers or choices.",
    "choices": "How many variables are choices.",
    "decades": "The largest number of powers of ten between the bounds of a real variable. "
    "Only bounds of the same sign count.",
    "x0": "Whether a start is given, as `x0` or as known points.",
    "noisy": "Whether the problem is declared noisy.",
    "noise": "The largest relative difference seen so far between two values at the best point; 0 if none.",
    "workers": "Whether points are evaluated in batches, by workers or by a vectorised objective.",
}


@attrs.frozen
class Condition:
    text: str

    @classmethod
    def read(cls, text: str, where: str) -> "Condition":
        try:
            tree = arithmetic.parse(text, _GRAMMAR)
            if unknown := sorted(arithmetic.names(tree) - FACTS.keys()):
                raise ValueError(f"there is no fact {quote(unknown[0])}; {suggest(unknown[0], FACTS)}")
            if not arithmetic.is_walkable(tree):
                raise ValueError(f"it must be {_GRAMMAR}")
        except ValueError as error:
            raise InputError(f"{where} is {quote(text)}; {error}") from None
        return cls(text)

    def holds(self, facts: Mapping[str, float]) -> bool | None:
        """None if that depends on a fact that is not given."""
        try:
            return _verdict(arithmetic.parse(self.text, _GRAMMAR), facts)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"the condition {quote(self.text)} cannot be computed: {error}") from None


_GRAMMAR = 'a condition such as "constraints and not n > 100", with comparisons, arithmetic, and, or, not'


def _verdict(node: ast.expr, facts: Mapping[str, float]) -> bool | None:
    match node:
        case ast.BoolOp(op=op, values=terms):
            deciding, is_open = isinstance(op, ast.Or), False
            for term in terms:
                if (verdict := _verdict(term, facts)) is deciding:
                    return deciding
                is_open |= verdict is None
            return None if is_open else not deciding
        case ast.UnaryOp(op=ast.Not(), operand=term):
            return None if (verdict := _verdict(term, facts)) is None else not verdict
        case ast.Compare(left=left, ops=[_, _, *_] as ops, comparators=rights):
            pairs: list[ast.expr] = [
                ast.Compare(a, [op], [b]) for a, op, b in zip([left, *rights], ops, rights)
            ]
            return _verdict(ast.BoolOp(ast.And(), pairs), facts)
    return None if arithmetic.names(node) - facts.keys() else bool(arithmetic.value(node, facts))
