"""A recipe beside the strongest peer in each class of problem. Needs the `bench` extra.

    python tests/benchmarks/classes --nist nist.json
    python tests/benchmarks/classes noise integers --recipes auto mine.toml --develop --each

Tune with --develop, which takes other problems, instances and seeds. Runs accumulate in a file, and none is made twice.
NIST's regression data are not part of the project. --nist names a JSON file that holds, under each data set's name,
the lists x, y and certified, and the certified sum of squares as rss.
"""

import argparse
import json
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
from solvers import PEERS
from suites import SUITES

from metacomp import load_recipe


class Store:
    def __init__(self, path):
        self.path = path
        self.rows = dict(map(json.loads, path.read_text().splitlines())) if path.exists() else {}

    def row(self, title, identity, solver, case):
        if (key := f"{title}, {identity}, {case}") not in self.rows:
            self.rows[key] = SUITES[title].measure(solver, *case)
            with self.path.open("a") as file:
                print(json.dumps([key, self.rows[key]]), file=file)
        return self.rows[key]


def contestants(suite, options):
    """For each: its label, what its runs are filed under, and the solver."""
    for name in options.recipes + [suite.peer] * options.peers:
        if name in PEERS:
            yield name, f"{name} {version(name.split('-')[0])}", PEERS[name]
            continue
        for part in [None, *(options.without if name in options.recipes else ())]:
            recipe = load_recipe(name).changed(remove=[part] if part else [])
            identity = recipe.fingerprint(10) + recipe.fingerprint(1000)
            yield f"{name} without {part}" if part else name, identity, suite.driving(recipe)


def report(title, options, store):
    suite = SUITES[title]
    print(f"\n{title}: {suite.__doc__}")
    for label, identity, solver in contestants(suite, options):
        rows = {
            case: store.row(title, identity, solver, case)
            for case in suite.cases(options.develop, options.runs)
        }
        for group in suite.groups:
            own = {case: row for case, row in rows.items() if case[0] == group}
            print(f"  {label:<32} {group:<15} {suite.figure(list(own.values()))}", flush=True)
            for problem in dict.fromkeys(case[1] for case in own) if options.each else ():
                print(
                    f"      {problem!s:<18} {suite.detail([own[case] for case in own if case[1] == problem])}"
                )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("classes", nargs="*", help=f"of {', '.join(SUITES)}; all by default")
    parser.add_argument("--recipes", nargs="*", default=["auto"])
    parser.add_argument("--without", nargs="+", default=[], help="also run the recipes without each of these")
    parser.add_argument("--peers", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--develop", action="store_true")
    parser.add_argument("--runs", type=int, help="seeds for each problem, in place of the class's own number")
    parser.add_argument("--each", action="store_true", help="print each problem's results too")
    parser.add_argument("--nist", type=Path)
    parser.add_argument("--store", type=Path, default=Path(tempfile.gettempdir(), "metacomp-classes.jsonl"))
    options = parser.parse_args()
    if unknown := set(options.classes) - SUITES.keys():
        parser.error(f"there is no class {min(unknown)}; choose from {', '.join(SUITES)}")
    SUITES["decades"].path, store = options.nist, Store(options.store)
    for title in options.classes or SUITES:
        if title == "decades" and not (options.nist or options.develop):
            print("\ndecades: left out, as it needs --nist")
            continue
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            report(title, options, store)


if __name__ == "__main__":
    main()
