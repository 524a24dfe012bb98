"""From pages of numba's complaints to one line: what does not compile, where, and what to write instead."""

import dis
import itertools
import os
import re
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType

import numba

from metacomp.compiler.layouts import Kind, Layout, Pointer
from metacomp.compiler.results import CompileError
from metacomp.errors import suggest

_LOOP = "write it with `math`, simpler NumPy calls or a loop"
_FOREIGN = f"{_LOOP}; if it is needed only once, move it to `setup`, which runs as Python"
_NUMBERS = (
    "if speed matters, keep numbers there: an array for a list, which may grow by np.append or np.vstack, "
    "a whole number for a text, and a flag for None"
)

# Pattern, reason and cure. The first that matches counts; the reason may use its groups.
_KNOWN = (
    (r"(state\.\w+ holds a Python object)", "{0}", _NUMBERS),
    (r"NameError: (name '\w+' is not defined)", "{0}", "define or import it at the top of the file"),
    (r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'", "{1}.{0} cannot be compiled", _FOREIGN),
    (r"Use of unsupported NumPy function '([\w.]+)'", "{0} cannot be compiled", _FOREIGN),
    (
        r"Unknown attribute '(\w+)' of type Generator",
        "rng.{0} cannot be compiled",
        "build it from rng.random, rng.normal, rng.integers or rng.choice",
    ),
    (
        r"Untyped global name '(\w+)':.*<class '(?:dict|list|set)'>",
        "the global {0} is a dict, list or set",
        "make it a tuple or a NumPy array; what changes during a run belongs in the `State`",
    ),
    (
        r"reflected (?:list|set).* assigned to variable '(\w+)' in globals",
        "the global {0} is a list or a set",
        "make it a tuple or a NumPy array; what changes during a run belongs in the `State`",
    ),
    (
        r"Untyped global name '(\w+)':.*(?:Cannot type list element|<class 'tuple'>)",
        "the global {0} holds functions or other objects",
        "choose among them with `if`, and call each by its name",
    ),
    (
        r"Untyped global name '(\w+)':.*<class '(?:type|abc.ABCMeta|enum.Enum\w+)'>",
        "it uses the class {0}",
        "if speed matters, use numbers, tuples and arrays instead of its objects",
    ),
    (r"Untyped global name '(\w+)'", "{0} cannot be compiled", _FOREIGN),
    (
        r">>> \w*setitem\(readonly array",
        "it writes to an array that is read-only",
        "write to trial.x, to the `State` or to a .copy()",
    ),
    (r"(\S+ is read-only)", "{0}", "keep what changes in the `State` that `setup` returns"),
    (
        r"(\S+ holds whole numbers, but is given a float)",
        "{0}",
        "convert it with int(), or start a field of the `State` at 0.0 rather than 0",
    ),
    (
        r"(it mixes another type into .+)",
        "{0}",
        "start it with floats, as in `[0.0] * run.n`, or use an array",
    ),
    (r"(it gives a float where a whole number is wanted)", "{0}", "convert it with int()"),
    (
        r"(it uses a setting's tuple or list .+)",
        "{0}",
        "use its items one by one, or put np.array() around it",
    ),
    (r"(it compares a number with what may be None)", "{0}", "give it a number as its default"),
    (r"(it compares with `is`)", "{0}", "write ==, and keep `is` for None"),
    (r"(it asks for the class of a value)", "{0}", "give the value one type, as with float() or np.array()"),
    (r"(a function within it has a default that is computed)", "{0}", "pass that value in each call"),
    (r"(it depends on the order of a set)", "{0}", "put sorted() around the set"),
    (r"(it rounds one of Python's floats to some digits)", "{0}", "use np.round"),
    (r"(it computes with float32 and .+)", "{0}", "use float64, as the points do"),
    (
        r"Cannot unify (.+) and (.+) for '([A-Za-z_]\w*)",
        "{2} is given two types, {0} and {1}",
        "use two names, or start it as the type that it ends as",
    ),
    (
        r">>> i(?:add|sub|mul|truediv)\((?:Literal|int|float)[^,]*, (?:readonly )?array",
        "a number is updated with an array",
        "start it as an array, as in `total = np.zeros(run.n)`",
    ),
    (
        r"'NoneType' object has no attribute 'args'|>>> (?:add|sub|mul|truediv)\((?=.*array\().*list\(",
        "it computes with an array and a list",
        "put np.array() around the list",
    ),
    (
        r"reshape\(\) supports contiguous",
        "it reshapes a column or a slice",
        "reshape a .copy(), or write [:, None]",
    ),
    (r"list\(undefined\)", "it has a list that stays empty", "for an empty array, write `np.empty(0)`"),
    (r"UNPACK_EX", "it unpacks with a star", "use slices, as in `first, rest = order[0], order[1:]`"),
    (r"Unsupported context manager", "it has a `with` block", "move that block to `setup`, or do without it"),
    (
        r"keyword arguments when calling Function\(<ufunc '(\w+)'",
        "np.{0} is given a keyword",
        "assign its result instead of `out`, and use np.where instead of `where`",
    ),
    (r"Unknown attribute '(\w+)' of type Function\(<ufunc '(\w+)'", "np.{1}.{0} cannot be compiled", _LOOP),
    (r"Cannot unify (.+) and (.+) for", "one value may be {0} or {1}", "give it the same type either way"),
    (
        r"Cannot capture the non-constant",
        "it passes a lambda or a generator on",
        "write a list comprehension or a loop",
    ),
    (r"format spec in f-strings", "it formats a number", "give print the number as an argument of its own"),
    (
        r"No conversion from (.+) to OptionalType",
        "it returns {0}",
        "assign the point, as in `trial.x = ...`, and return nothing, True or False",
    ),
    (
        r">>> .*text setting",
        "a text setting is used in more than a comparison",
        'write `self.name == "one" or self.name == "other"`',
    ),
    (r"IMPORT_NAME", "it imports inside a function", "import at the top of the file"),
    (
        r"yield in a closure",
        "it has a generator expression",
        "write a list comprehension, in square brackets, or a loop",
    ),
    (
        r"<BLAS function>|built-in function matmul",
        "a product of these arrays cannot be compiled",
        "make both sides vectors or matrices of floats, as with .astype(float)",
    ),
    (r">>> (?:NumPyRandomGeneratorType)?_?(\w+)\((.*)\)", "{0}({1}) cannot be compiled", _LOOP),
    (r"Unknown attribute '(\w+)' of type (.+)", ".{0} of {1} cannot be compiled", _LOOP),
)
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR")
_NOISE = re.compile(r"Failed in |Internal error at|During:|- Resolution failure")
_PLACE = re.compile(r'File "(.+)", line (\d+):|\b(?:at|from) (\S.*) \((\d+)\)')
_NOT_THE_AUTHORS = tuple(
    str(folder) + os.sep for folder in (Path(numba.__file__).parent, Path(__file__).parents[2])
)


def explain(error: Exception, function: FunctionType, arguments: tuple[Kind, ...]) -> CompileError:
    if found := _object_used(function, arguments):
        return found
    text = re.sub(r"\x1b\[[0-9;]*m|_[0-9a-f]{24}", "", str(error))
    reason, cure = _unknown_member(text, arguments) or _known(text) or _unknown(text, error)
    code = function.__code__
    file, line = next(
        itertools.chain(_authors_places(text), _places_at_work(error)),
        (code.co_filename, code.co_firstlineno),
    )
    return CompileError(_plainly(reason), file, line, cure)


def _object_used(function: FunctionType, arguments: tuple[Kind, ...]) -> CompileError | None:
    """This comes first, as no other change would let the hook compile."""
    objects = {name for kind in arguments if isinstance(kind, Pointer) for name in kind.layout.objects}
    for before, step in itertools.pairwise(dis.get_instructions(function)):
        owner = before.argval[-1:] if isinstance(before.argval, tuple) else (before.argval,)
        if step.opname in _ATTRIBUTES and step.argval in objects and owner == ("state",):
            line = step.positions and step.positions.lineno
            reason = f"state.{step.argval} holds a Python object"
            return CompileError(reason, function.__code__.co_filename, line or None, _NUMBERS)
    return None


def _unknown_member(text: str, arguments: tuple[Kind, ...]) -> tuple[str, str] | None:
    """For an attribute of the plugin, of its state, or of the run or the trial."""
    text = re.sub(r"Cannot resolve setattr: \((\w+)\)\.(\w+)", r"Unknown attribute '\2' of type \1", text)
    found = re.search(r"Unknown attribute '(\w+)' of type (\w+)", text)
    layouts = [kind.layout for kind in arguments if isinstance(kind, Pointer)]
    layout = next((it for it in layouts if found and it.owner.__name__ == found[2]), None)
    if found is None or layout is None:
        return None
    name, owner = found[1], "self" if layout is layouts[0] else found[2].lower()
    known = _members(layout)
    if name in known or (owner == "self" and "did you mean" not in suggest(name, known)):
        return (
            f"{owner}.{name} is not a number, a text, an array or a plain method",
            "make it one of these, or a function outside the class",
        )
    return f"there is no {owner}.{name}", suggest(name, [it for it in known if not it.startswith("_")])


def _members(layout: Layout) -> set[str]:
    return {*layout.fields, *dir(layout.owner)}


def _known(text: str) -> tuple[str, str] | None:
    for pattern, reason, cure in _KNOWN:
        if found := re.search(pattern, text):
            return reason.format(*found.groups()), cure
    return None


def _unknown(text: str, error: Exception) -> tuple[str, str]:
    if not isinstance(error, numba.NumbaError):  # Its text is about numba's own code.
        return "numba cannot compile this form", _LOOP
    lines = (line.strip() for line in text.splitlines())
    return next((line for line in lines if line and not _NOISE.match(line)), type(error).__name__), _LOOP


def _authors_places(text: str) -> Iterator[tuple[str, int]]:
    """numba names the innermost place first, and files relative to the current folder."""
    for found in _PLACE.finditer(text):
        file, line = found[1] or found[3], int(found[2] or found[4])
        file = os.path.abspath(file) if os.path.exists(file) else file
        if line and not file.startswith(_NOT_THE_AUTHORS):
            yield file, line


def _places_at_work(error: Exception) -> Iterator[tuple[str, int]]:
    """Where numba had got to, for an error that does not say."""
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        place = getattr(frame.f_locals.get("self"), "__dict__", {}).get("loc")
        if place is not None and place.line and not str(place.filename).startswith(_NOT_THE_AUTHORS):
            yield place.filename, place.line


def _plainly(reason: str) -> str:
    """numba's names of types, as an author would say them."""
    reason = re.sub(r"(?:readonly )?array\(\w+, (\d)d, \w\)", r"\1-D array", reason)
    reason = re.sub(r"Literal\[\w+\]\((.*?)\)", r"\1", reason)
    reason = re.sub(r"\b(int|float)64\b", r"\1", reason.replace("(Generator, ", "("))
    return reason if len(reason) <= 200 else reason[:199] + "…"
