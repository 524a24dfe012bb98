"""Reading and editing numba's IR before types are known."""

from collections.abc import Iterator
from types import ModuleType
from typing import Any

import attrs
from numba.core import ir, ir_utils

from metacomp.compiler.extensions.numpy_calls.extending import Extended


@attrs.frozen
class Site:
    """A statement of a function, before which others can be put."""

    code: Any
    block: Any
    statement: Any

    @property
    def place(self) -> int:
        return next(k for k, other in enumerate(self.block.body) if other is self.statement)

    def source(self, variable: Any, operation: str) -> Any:
        """The expression that gives a variable its only value, if it is of this kind."""
        found = ir_utils.guard(ir_utils.get_definition, self.code, variable)
        return found if getattr(found, "op", None) == operation else None

    def constant(self, variable: Any) -> object:
        """The literal, the global or the attribute of a global module that a variable stands for."""
        found = ir_utils.guard(ir_utils.get_definition, self.code, variable)
        if isinstance(found, ir.Global | ir.FreeVar | ir.Const):
            return found.value.function if isinstance(found.value, Extended) else found.value
        if getattr(found, "op", None) == "getattr":
            owner = self.constant(found.value)
            return getattr(owner, found.attr, None) if isinstance(owner, ModuleType) else None
        return None

    def is_literal(self, variable: Any) -> bool:
        return isinstance(ir_utils.guard(ir_utils.get_definition, self.code, variable), ir.Const)

    def add(self, value: Any) -> Any:
        """A new variable that holds an expression."""
        variable = self.block.scope.redefine("$added", self.statement.loc)
        self.code._definitions[variable.name].append(value)
        self.block.body.insert(self.place, ir.Assign(value, variable, self.statement.loc))
        return variable

    def add_global(self, value: object) -> Any:
        return self.add(ir.Global(getattr(value, "__name__", "added"), value, self.statement.loc))

    def redefine(self, variable: Any, value: object) -> None:
        """Put a constant in the place of the expression that a variable stands for."""
        before = ir_utils.get_definition(self.code, variable)
        for site in sites(self.code):
            if isinstance(site.statement, ir.Assign) and site.statement.value is before:
                site.statement.value = ir.Global("added", value, before.loc)
                self.code._definitions[site.statement.target.name] = [site.statement.value]

    def add_call(self, function: Any, *arguments: Any) -> Any:
        return self.add(ir.Expr.call(function, list(arguments), (), self.statement.loc))


def sites(code: Any) -> Iterator[Site]:
    for block in list(code.blocks.values()):
        yield from (Site(code, block, statement) for statement in list(block.body))


def expressions(code: Any, operation: str) -> Iterator[tuple[Site, Any]]:
    for site in sites(code):
        if isinstance(site.statement, ir.Assign) and getattr(site.statement.value, "op", None) == operation:
            yield site, site.statement.value


def reads(code: Any, variable: Any) -> int:
    """In how many statements a variable is read."""
    statements = (it for block in code.blocks.values() for it in block.body if not isinstance(it, ir.Del))
    return sum(any(variable.name == used.name for used in it.list_vars()) for it in statements) - 1
