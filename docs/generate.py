"""Writes those parts of the docs that come from the code. Run it after changing anything public:

python docs/generate.py
"""

import ast
import importlib
import inspect
import itertools
import re
from collections import defaultdict
from pathlib import Path

from typer.main import get_command

from metacomp import plugin as api
from metacomp.cli.app import build_app
from metacomp.cli.catalogue import SETTINGS_HEADER, listing, setting_rows
from metacomp.engine.composition import HOOKS, hook_names
from metacomp.engine.hooks import hookspecs
from metacomp.problems.benchmarks.registry import find_benchmark
from metacomp.recipes import load_recipe
from metacomp.recipes.registry import find_plugin
from metacomp.support.conditions import FACTS

DOCS = Path(__file__).parent
NOTICE = "<!-- Written from the code by docs/generate.py. -->"


def escaped(text):
    """Text as Markdown shows it. Code in backticks is left alone."""
    pieces = str(text).split("`")
    pieces[::2] = [re.sub(r"([*<\\]|(?<!\w)_|_(?!\w)|\](?=\())", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in line) + " |"
        for line in lines
    )


def page(title, *blocks):
    return "\n\n".join([f"# {title}", NOTICE, *filter(None, blocks)]) + "\n"


def built_in(kind):
    return [row for row in listing(kind) if row["package"] == "metacomp"]


def plugins_page():
    rows = built_in("plugin")
    families = defaultdict(list)
    for row in rows:
        families[find_plugin(row["name"]).__module__.rpartition(".")[0]].append(row)
    blocks = [
        "`metacomp show NAME` prints the same for any installed plugin. Settings are set as `NAME.SETTING`; "
        "see [recipes](../recipes.md) and [hooks](../hooks.md).",
        table(
            ["Family", "Plugins"],
            [
                [family.rpartition(".")[2], ", ".join(f"[{row['name']}](#{row['name']})" for row in members)]
                for family, members in sorted(families.items())
            ],
        ),
    ]
    for row in rows:
        cls = find_plugin(row["name"])
        settings = [
            [f"`{key}`", f"`{default}`", *map(escaped, rest)] for key, default, *rest in setting_rows(cls)
        ]
        blocks += [
            f"## {row['name']}",
            escaped(inspect.cleandoc(cls.__doc__ or "")),
            "Hooks: " + ", ".join(f"`{hook}`" for hook in hook_names(cls)) + ".",
            settings and table([title.title() for title in SETTINGS_HEADER], settings),
        ]
    return page("Built-in plugins", *blocks)


def recipes_page():
    rows = []
    for row in built_in("recipe"):
        definition = load_recipe(row["name"]).definition
        plugins = [f"[{entry.name}](plugins.md#{entry.use})" for entry in definition.plugins()]
        stages = f"{definition.kind.capitalize()}s: " + ", ".join(
            stage.name for stage in definition.running_stages()
        )
        population = ", ".join(f"`{value}`" for value in definition.population.values())
        rows.append(
            [f"`{row['name']}`", escaped(row["description"]), ", ".join(plugins) or stages, population]
        )
    return page(
        "Built-in recipes",
        "`metacomp show NAME` prints a recipe with every setting. [Recipes](../recipes.md) describes the format.",
        table(["Recipe", "What it is", "Plugins, in order", "Population"], rows),
    )


def problems_page():
    suites = defaultdict(list)
    for row in built_in("problem"):
        benchmark = find_benchmark(row["name"])
        cells = [
            f"`{row['name']}`",
            row["dimensions"],
            str(benchmark.default_dim),
            escaped(row["description"]),
        ]
        suites[row["name"].rpartition("/")[0], benchmark.extra].append(cells)
    blocks = ["`metacomp show NAME --dim N` prints a problem's box and optimum."]
    for (suite, extra), rows in suites.items():
        blocks += [
            f"## {suite or 'Plain names'}",
            extra and f"These need the extra `{extra}`.",
            table(["Problem", "Dimensions", "Default", "What it is"], rows),
        ]
    return page("Built-in problems", *blocks)


def call_of(function):
    names = [name for name in inspect.signature(function).parameters if name != "self"]
    return f"{function.__name__}({', '.join(names)})"


def hooks_section():
    blocks = []
    for name in HOOKS:
        spec = getattr(hookspecs, name)
        owned = ", ".join(f"`{field}`" for field in hookspecs.OWNS.get(name, ()))
        kind = "Compiled" if name in hookspecs.OWNS else "Runs as Python"
        facts = f"`{call_of(spec)}`. {kind}." + (f" May change the trial's {owned}." if owned else "")
        blocks += [f"### {name}", facts, escaped(inspect.getdoc(spec))]
    return "\n\n".join(blocks)


def members_section(cls, prefix):
    """The public fields, with the strings that follow them in the source, and then properties and methods."""
    body, rows = ast.parse(inspect.getsource(cls)).body[0].body, []
    for statement, following in itertools.pairwise(body):
        if isinstance(statement, ast.AnnAssign) and isinstance(following, ast.Expr):
            rows.append((statement.target.id, statement.annotation, following.value.value))
    for statement in body:
        if isinstance(statement, ast.FunctionDef) and ast.get_docstring(statement):
            member = getattr(cls, statement.name)
            name = call_of(member) if callable(member) else statement.name
            rows.append((name, statement.returns, ast.get_docstring(statement)))
    cells = [
        [f"`{prefix}{name}`", f"`{ast.unparse(kind)}`", escaped(doc)]
        for name, kind, doc in rows
        if name[0] != "_"
    ]
    return table(["Name", "Type", "Meaning"], cells)


PUBLIC = ("metacomp", "metacomp.problems", "metacomp.plugin", "metacomp.testing", "metacomp.analysis")


def public_names():
    """Each public name with its object, under the first module that offers it."""
    seen = set()
    for module in map(importlib.import_module, PUBLIC):
        for name in sorted(set(module.__all__) - seen, key=str.lower):
            yield module.__name__, name, getattr(module, name)
        seen.update(module.__all__)


def signature_of(name, function):
    parameters = [it for it in inspect.signature(function).parameters.values() if it.name != "self"]
    plain = inspect.Signature([it.replace(annotation=it.empty) for it in parameters])
    return name + re.sub(r"=(<[^>]*>|NOTHING)", "=…", str(plain))


def docstring_blocks(text):
    for block in re.split(r"\n\n(?!    )", text):
        head, _, rest = block.partition("\n")
        if head.startswith(">>>"):
            yield f"```pycon\n{block}\n```"
        elif head == "Args:":
            pairs = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", rest, re.MULTILINE)
            yield table(["Argument", "Meaning"], [[f"`{name}`", escaped(doc)] for name, doc in pairs])
        else:
            yield escaped(f"It returns {inspect.cleandoc(rest)}" if head == "Returns:" else block)


def class_members(cls):
    """The attributes and methods that are public and have a docstring."""
    body = ast.parse(inspect.getsource(cls)).body[0].body
    for statement, following in zip(body, [*body[1:], None]):
        if isinstance(statement, ast.AnnAssign) and isinstance(following, ast.Expr):
            yield statement.target.id, following.value.value
        elif isinstance(statement, ast.FunctionDef) and (doc := ast.get_docstring(statement)):
            member = getattr(cls, statement.name)
            yield signature_of(statement.name, member) if inspect.isfunction(member) else statement.name, doc


DESCRIBED_ELSEWHERE = {
    "Run": "What a hook sees of the run. [Hooks](../hooks.md#the-run) lists its fields.",
    "Trial": "The point that an individual is trying. [Hooks](../hooks.md#the-trial) lists its fields.",
    "hookimpl": "Marks a method as one of the [hooks](../hooks.md). It takes no options.",
    "Vector": "For annotations: an array of floats with one axis.",
    "Matrix": "For annotations: an array of floats with two axes.",
    "Indices": "For annotations: an array of integers with one axis.",
    "IndexTable": "For annotations: an array of integers with two axes.",
}


def python_page():
    blocks = [
        "[The Python API](../python.md) and [Writing plugins](../writing-plugins.md) show these names in use."
    ]
    for module, rows in itertools.groupby(public_names(), lambda row: row[0]):
        blocks.append(f"## {module}")
        for _, name, item in rows:
            blocks.append(f"### {name}")
            if name in DESCRIBED_ELSEWHERE:
                blocks.append(DESCRIBED_ELSEWHERE[name])
                continue
            is_made_by_users = name in ("Choice", "Integer", "Needs", "Optimizer", "Real", "Results", "Study")
            if inspect.isfunction(item) or is_made_by_users:
                blocks.append(f"`{signature_of(name, item)}`")
            blocks += docstring_blocks(inspect.cleandoc(item.__doc__))
            members = class_members(item) if inspect.isclass(item) else ()
            cells = [
                [f"`{key}`", escaped(doc)]
                for key, doc in members
                if key[0] != "_" and "not public" not in doc
            ]
            blocks.append(cells and table(["Member", "Meaning"], cells))
    return page("Python names", *blocks)


def commands_page():
    def sections(name, command):
        if hasattr(command, "commands"):
            for inner, each in command.commands.items():
                yield from sections(f"{name} {inner}", each)
            return
        rows = []
        for it in command.params:
            is_option = it.opts[0].startswith("-")
            value = "" if is_option and it.is_flag else it.metavar or it.name.upper()
            spelling = f"{', '.join(it.opts + it.secondary_opts) * is_option} {value}".strip()
            rows.append([f"`{spelling}`", escaped(it.help or "")])
        yield from (f"## {name}", escaped(command.help), table(["Argument or option", "Meaning"], rows))

    return page(
        "Commands", "`--help` prints the same for each.", *sections("metacomp", get_command(build_app()))
    )


SECTIONS = {
    "hooks": hooks_section,
    "run": lambda: members_section(api.Run, "run."),
    "trial": lambda: members_section(api.Trial, "trial."),
    "needs": lambda: members_section(api.Needs, ""),
    "facts": lambda: table(["Fact", "Meaning"], [[f"`{name}`", doc] for name, doc in FACTS.items()]),
}


def refreshed(text):
    """A hand-written page, with its generated sections and its copies of the examples brought up to date."""
    text = re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n{SECTIONS[found[2]]()}\n\n{found[3]}",
        text,
        flags=re.DOTALL,
    )
    for example in sorted((DOCS / "examples").glob("*.py")):
        head, source = f'```python title="{example.name}"\n', example.read_text(encoding="utf-8")
        before, found, rest = text.partition(head)
        text = f"{before}{head}{source}{rest[rest.index('```') :]}" if found else text
    return text


def pages():
    """What each file should hold."""
    written = {"plugins": plugins_page, "recipes": recipes_page, "problems": problems_page}
    written |= {"python": python_page, "commands": commands_page}
    return {DOCS / "reference" / f"{name}.md": write() for name, write in written.items()} | {
        DOCS / name: refreshed((DOCS / name).read_text(encoding="utf-8"))
        for name in ("hooks.md", "hybrids.md", "tutorial.md", "plugin-examples.md")
    }


if __name__ == "__main__":
    for path, content in pages().items():
        path.write_text(content, encoding="utf-8")
