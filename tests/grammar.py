"""Random bodies for a hook, from a grammar of statements on arrays and numbers. Some are wrong on purpose.

A word in braces stands for a random expression of that kind.
"""

import random
import re

HELPERS = """\
def halved(v):
    return v / 2
def middle(v):
    return v[1:]
def doubled_in_place(v):
    v *= 2
    return v[0]
def recentre(state, v):
    state.mean = v
    return state.mean[0]
def shifted(state, old):
    state.mean = state.mean + 1
    return state.mean - old
def steps(k):
    return 0 if k == 0 else 1 + steps(k - 1)
def is_even(k):
    return True if k == 0 else is_odd(k - 1)
def is_odd(k):
    return False if k == 0 else is_even(k - 1)
def total(v):
    return 0.0 if len(v) == 0 else v[0] + total(v[:0:-1])
"""

# For each kind: its simplest expressions, compound ones, and ones that are often wrong or at an edge.
_EXPRESSIONS = {
    "int": (
        "0 | 1 | 2 | 3 | run.n | run.size | trial.index | state.count | self.whole | len(trial.x)",
        """({int} + {int}) | ({int} - {int}) | ({int} * {int}) | ({int} // 2) | ({int} % 3) | (-{int})
        | abs({int}) | min({int}, {int}) | max({int}, {int}) | int({float}) | {ints}[{place}]
        | np.argmin({vector}) | rng.integers(run.n) | {mask}.sum() | ({int} if {bool} else {int}) | ({int} ** 2)
        | len({vector}) | steps(trial.index) | {ints}.max() | math.floor({float}) | round({float})
        | (1 << trial.index)""",
        """({int} // {int}) | ({int} % {int}) | ({int} ** {int}) | (1 << {int}) | ({int} >> {int})
        | divmod({int}, {int})[1] | rng.integers({int}) | rng.integers({int}, {int}) | steps({int} - 1)
        | rng.poisson({float}) | rng.binomial({int}, {float}) | rng.geometric({float}) | (2 ** 62 * {int})
        | rng.choice({int}) | len(range({float})) | rng.binomial({float}, 0.5)""",
    ),
    "place": ("0 | -1 | trial.index % run.n | run.n - 1", "0 | -1", "{int}"),
    "row": ("0 | -1 | trial.index | run.best", "rng.integers(run.size)", "{int}"),
    "float": (
        "0.5 | 2.0 | -1.5 | state.sigma | self.scale | trial.x[0] | run.scores[trial.index]",
        """({float} + {float}) | ({float} - {int}) | ({float} * {float}) | ({float} / 4) | ({int} / 2)
        | abs({float}) | {vector}[{place}] | {matrix}[{row}, {place}] | {vector}.sum() | np.mean({vector})
        | {vector}.max() | min({float}, {float}) | max({float}, {float}) | rng.random() | rng.normal()
        | float({int}) | ({float} ** 2) | math.sqrt(abs({float})) | np.sqrt({float})
        | ({float} if {bool} else {float}) | ({float} * {bool}) | ({vector} @ {vector})
        | doubled_in_place({target}) | recentre(state, {vector}) | ({float} % 2.0) | (10 ** -(trial.index + 1))
        | sum([v * v for v in {vector}]) | total({vector})""",
        """({float} / {float}) | ({float} / {int}) | ({int} / {int}) | ({float} % {float})
        | ({float} // {float}) | ({float} ** {float}) | ({float} ** {int}) | (2 ** -{int} * 1.0)
        | (2 ** ({int} + 61) / 2.0 ** 64) | math.sqrt({float}) | math.log({float}) | math.exp(400 * {float})
        | math.acos({float}) | math.pow({float}, {float}) | np.log({float}) | rng.normal(0, {float})
        | rng.uniform({float}, {float}) | rng.exponential({float}) | rng.beta({float}, 2.0) | rng.gamma({float})
        | rng.triangular(-2.0, {float}, 2.0)
        | np.median({vector}) | {matrix}.flat[{int}] | np.inf | np.nan | (1.0 * ({bool} + {bool}))""",
    ),
    "bool": (
        "(trial.index > 1) | (state.count % 2 == 0) | (trial.x[0] > 0) | state.flag",
        """({float} < {float}) | ({int} == {int}) | (not {bool}) | ({bool} and {bool}) | {mask}.any()
        | {mask}[{place}] | (rng.random() < 0.5) | np.all({mask}) | math.isnan({float}) | is_even(trial.index)""",
        "is_odd({int}) | bool({mask}) | ({bool} * {bool} > 0) | (~{bool} == 0)",
    ),
    "target": (
        "trial.x | state.mean | state.path | state.table[{row}]",
        "{target}[::-1] | {target}[:]",
        "{target}[1:] | {target}[:1] | run.lower | run.population[{row}] | state.table[:, 0]",
    ),
    "vector": (
        "trial.x | state.mean | state.mean | state.path | run.best_x | run.population[{row}] | state.table[{row}]",
        """({vector} + {vector}) | ({vector} - {vector}) | ({vector} * {vector}) | ({float} * {vector})
        | (-{vector}) | ({vector} / {float}) | ({vector} + {int}) | ({vector} * {mask}) | ({vector} + {ints})
        | ({vector} ** 2) | {vector}[::-1] | {vector}[:] | {vector}.copy() | np.abs({vector})
        | np.minimum({vector}, {vector}) | np.where({mask}, {vector}, {vector}) | np.clip({vector}, -1.0, 1.0)
        | {vector}[{ints}] | halved({vector}) | np.zeros(run.n) | rng.random(run.n) | rng.normal(size=run.n)
        | {matrix}[{row}] | {matrix}.sum(axis=0) | {matrix}.mean(axis=0) | np.sort({vector})
        | np.cumsum({vector}) | shifted(state, {vector}) | ({vector} if {bool} else {vector})
        | ({vector} - {vector}[:1]) | np.sign({vector})""",
        """{vector}[:1] | {vector}[1:] | {vector}[:{int}] | {vector}[::{int}] | middle({vector})
        | {vector}[{mask}] | run.scores | {matrix}[:, {place}] | np.ones({int}) | rng.normal({vector}, {vector})
        | ({vector} % {vector}) | rng.uniform({vector}, {vector}) | rng.normal({vector}, 1.0, {int})
        | ({vector} / {vector}) | np.sqrt({vector}) | ({ints} / {int}) | (({mask} + {mask}) * 1.5)
        | ({matrix} @ {vector}) | ({vector} ** {float})""",
    ),
    "ints": (
        "state.order | np.arange(run.n)",
        """np.argsort({vector}, kind="mergesort") | rng.permutation(run.n) | {ints}[::-1]
        | (({ints} + {int}) % run.n) | rng.integers(0, run.n, run.n) | {ints}.copy()""",
        """({ints} + {int}) | ({ints} ** {int}) | (2 ** -{ints}) | ({ints} // {int}) | {ints}[1:]
        | np.nonzero({mask})[0] | rng.choice(run.n, {int}, replace=False) | ({ints} * {mask})""",
    ),
    "mask": (
        "state.chosen | (trial.x > 0)",
        """({vector} < {vector}) | ({vector} > {float}) | (~{mask}) | ({mask} & {mask}) | {mask}[::-1]
        | ({ints} == {int}) | (rng.random(run.n) < 0.5)""",
        "{mask}[1:] | {mask}[:1] | (run.scores > 1) | ({mask} + {mask}) | ({mask} * {mask})",
    ),
    "matrix": (
        "state.table | run.population",
        """({matrix} + {vector}) | ({matrix} * {float}) | ({matrix} - {matrix}) | {matrix}[::-1]
        | {matrix}.copy() | np.outer(run.scores, {vector}) | {matrix}[:, {ints}]""",
        """{matrix}.T | {matrix}[:1] | {matrix}[1:] | {matrix}[:, :1] | {matrix}[{mask}] | {matrix}[:, {mask}]
        | np.outer({vector}, {vector}) | {matrix}[{ints}]""",
    ),
    "op": ("+= | -= | *=", "+= | /=", "**= | //= | %="),
}

# A word after `=` or `@` in braces is a variable of that kind, which is assigned or read.
_STATEMENTS = (
    """trial.x = {vector} | trial.x = {vector} | trial.x {op} {vector} | trial.x[{place}] = {float}
    | state.mean = {vector} | state.mean = {vector} | state.path = {vector} | state.mean {op} {vector}
    | state.table = {matrix} | state.table {op} {vector} | state.table[{row}] = {vector} | state.order = {ints}
    | state.chosen = {mask} | state.sigma = {float} | state.sigma {op} {float} | state.count = {int}
    | state.flag = {bool} | {target}[{place}] {op} {float} | {target}[:] = {vector} | {target}[{mask}] = {float}
    | {target}[{ints}] = {vector} | {target}[1:] {op} {vector}[:-1] | state.order[{place}] = {int}
    | state.mean = {float} | state.mean, state.path = state.path, state.mean
    | state.mean, state.path = {vector}, {vector} | {=vector} = {target} | {=vector} = {vector}
    | {=float} = {float} | {=int} = {int} | {=matrix} = {matrix} | {=mask} = {mask} | {=ints} = {ints}
    | {=vector} = {target}; state.mean = {vector}; trial.x = {@vector} - state.mean
    | {=vector} = state.mean; state.mean {op} {vector}; state.path = {@vector}
    | {=vector} = state.table[{row}]; state.table = {matrix}; {@vector}[0] = {float}; trial.x = {@vector}
    | {=vector} = {target}; {@vector} {op} {vector}
    | kept = [state.mean, state.path]; state.path = {vector}; trial.x = kept[1] | rng.shuffle({target})
    | recentre(state, {vector}) | state.mean = state.path = {vector} | trial.x = state.mean = {vector}
    | state.path = {=vector} = {vector} | trial.x = ({=vector} := {vector}) + {@vector}
    | items = [{float}] * run.n; items[{place}] {op} {int}; trial.x = np.array(items)""",
    """state.table {op} {matrix} | state.order {op} {ints} | state.order {op} {float} | state.order = {vector}
    | state.order[{place}] = {float} | state.count {op} {int} | state.count = {float} | state.chosen = {ints}
    | trial.x {op} {matrix} | trial.x = {matrix} | {target}[{mask}] = {vector} | {target}[{mask}] {op} {float}
    | state.table[{mask}] = {float} | state.table[:, {mask}] = {float} | np.add({vector}, {vector}, {target})
    | state.order[{ints}] = {ints} | {=float}, {=float} = {vector}
    | return {float} | return {bool} | state.chosen += {mask} | {target}.sort()
    | items = [{int}] * run.n; items[{place}] = {float}; trial.x = np.array(items)
    | items = [{int}, {int}]; items.append({float}); state.sigma = items[{int}]""",
)
_BLOCKS = """if {bool}: | if {bool}: | for j in range({int} % 3): | for j in range(2): | for {=float} in {vector}:"""
_NAMES = {"vector": "ab", "float": "st", "int": "ik", "matrix": "m", "mask": "w", "ints": "p"}
_FIELDS = dict(zip(_NAMES, ("path", "sigma", "count", "table", "chosen", "order")))
"""Where a variable is stored at the end, so that its value is seen."""
_WRONG = 0.12


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.assigned = {}
        """The names of each kind that some earlier statement gives a value, though perhaps not on every path."""

    def pick(self, choices):
        return self.random.choice(choices.split("|")).strip()

    def expression(self, kind, depth):
        names = self.assigned.get("vector" if kind == "target" else kind)
        if names and self.random.random() < 0.3:
            return self.random.choice(names)
        simple, compound, wrong = _EXPRESSIONS[kind]
        if depth > 0 and self.random.random() < _WRONG:
            return self.expand(self.pick(wrong), depth - 1)
        is_compound = depth > 0 and self.random.random() < 0.55
        return self.expand(self.pick(compound if is_compound else simple), depth - 1)

    def expand(self, template, depth):
        new = []

        def fill(found):
            mark, kind = found.groups()
            if mark == "=":
                new.append((kind, self.random.choice(_NAMES[kind])))
            return new[-1][1] if mark else self.expression(kind, depth)

        text = re.sub(r"\{([=@]?)(\w+)\}", fill, template)
        for kind, name in new:
            self.assigned.setdefault(kind, []).append(name)
        return text

    def statement(self):
        return self.expand(self.pick(_STATEMENTS[self.random.random() < _WRONG]), 2).split("; ")

    def part(self):
        if self.random.random() < 0.75:
            return self.statement()
        return [self.expand(self.pick(_BLOCKS), 1), *(f"    {line}" for line in self.statement())]


def body(seed):
    """Its lines. Most bodies are short, as compiling takes the time, and an error hides all that follows it."""
    writer = _Writer(seed)
    lines = [line for _ in range(writer.random.choice((1, 1, 1, 1, 2, 2, 3))) for line in writer.part()]
    return lines + [f"state.{_FIELDS[kind]} = {names[-1]}" for kind, names in writer.assigned.items()][-1:]
