"""`metacomp tune` and `ablate --retune`, as users give them."""

import json
import sqlite3
import subprocess
import sys
import time

import pytest

import metacomp

PROBLEM = ["--problems", "sphere", "--dim", 4, "--budget", 1500, "--runs", 8, "--seed", 5]
TUNE = ["tune", "de", "--toggle", "ldr", *PROBLEM, "--instances", "1-3", "--json"]

IDLE = """
from metacomp.plugin import hookimpl, plugin, setting

@plugin
class Idle:
    share: float = setting(0.5, tune=(0, 1))

    @hookimpl
    def vary(self, trial, rng):
        trial.x[0] += 1e-9 * self.share * rng.normal()
"""
FIXED = {
    "population.size": 12,
    "population.update": "generational",
    "de-mutation.strategy": "rand/1",
    "de-mutation.scale": 0.6,
    "de-mutation.dither": 0,
    "binomial-crossover.rate": 0.9,
    "if-better.or_equal": True,
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(folder, query="SELECT setup, seed FROM runs"):
    with sqlite3.connect(f"{folder}/study.sqlite", timeout=30) as database:
        return set(database.execute(query))


def test_it_confirms_on_unseen_runs_and_goes_on(cli, tmp_path):
    ran = cli(*TUNE, "--total-runs", 80, "--jobs", 1, "--out", "a")
    found = json.loads(ran.out)
    assert found["runs_used"] <= 80
    assert (found["confirmation"]["verdict"], found["confirmation"]["baseline"]) == ("helps", "de")
    assert metacomp.load_recipe("a/tuned.toml").resolve(4) == metacomp.load_recipe(found["recipe"]).resolve(4)
    assert "The tuned recipe reaches the targets" in (tmp_path / "a/report.html").read_text()

    query = "SELECT json_extract(description, '$.label'), seed FROM runs JOIN setups USING (setup)"
    searched = {(int(label[-1]), seed) for label, seed in stored("a", query) if seed > 12}
    confirmed = {(row["instance"], row["seed"]) for row in metacomp.Results("a").runs}
    assert [{instance for instance, _ in runs} for runs in (searched, confirmed)] == [{1, 2, 3}, {4, 5, 6}]

    before = stored("a")
    assert json.loads(cli(*TUNE, "--total-runs", 80, "--jobs", 1, "--out", "a").out) == found
    assert stored("a") == before
    assert json.loads(cli("report", "a", "--json").out) == found

    longer = cli(*TUNE, "--total-runs", 120, "--jobs", 1, "--out", "a")
    assert int(longer.err.split(" were stored already")[0].split()[-1]) >= 55

    command = [sys.executable, "-m", "metacomp", *map(str, TUNE), "--total-runs", "120", "--out", "b"]
    with subprocess.Popen([*command, "--jobs", "1"], stderr=subprocess.DEVNULL) as killed:
        while killed.poll() is None and not any(tmp_path.glob("b/study.sqlite")):
            time.sleep(0.01)
        while killed.poll() is None and not stored(
            "b", "SELECT name FROM sqlite_master WHERE name = 'recipes'"
        ):
            time.sleep(0.01)
        while killed.poll() is None and len(stored("b")) < 20:
            time.sleep(0.01)
        killed.kill()
    assert not (tmp_path / "b/tuned.toml").exists()
    assert cli(*command[3:], "--jobs", 2).out == longer.out


def test_the_conclusion_on_each_problem_is_named(cli, tmp_path):
    problems = ["--problems", "sphere,rosenbrock", *PROBLEM[2:]]
    ran = cli("tune", "de", *problems, "--total-runs", 80, "--jobs", 1, "--out", "out")
    rows = metacomp.Results("out").problems
    [line] = [line for line in ran.out.splitlines() if line.startswith("Problem by problem:")]
    assert all(f"{row['effects'][0]['conclusion']} on " in line for row in rows)
    assert line in (tmp_path / "out/report.html").read_text()


def test_where_nothing_matters_the_start_is_kept(tmp_path):
    (tmp_path / "idle.py").write_text(IDLE)
    keys = {"problems": ["sphere"], "dims": 4, "budget": 600, "runs": 6, "seed": 1, "alpha": 0.001}
    study = metacomp.Study(recipes="de", add="idle.py:Idle", settings=FIXED, tune=True, total_runs=30, **keys)
    assert not study.run("out", jobs=1).tuning["improved"]
    start = metacomp.load_recipe("de").changed(add=["idle.py:Idle"], settings=FIXED)
    assert metacomp.load_recipe("out/tuned.toml").resolve(4) == start.resolve(4)


def test_a_study_file_tunes_the_result_on_an_objective_without_an_optimum(cli, tmp_path):
    (tmp_path / "model.py").write_text("def gain(x):\n    return 7 - ((x - 1) ** 2).sum()\n")
    (tmp_path / "tune.toml").write_text(
        'recipes = ["de"]\ntune = true\ngoal = "final"\ntotal_runs = 60\nruns = 10\nbudget = 400\nseed = 2\n'
        'vary = { "population.size" = "log:20..60" }\n'
        '[[problems]]\nobjective = "model.py:gain"\nbounds = [-5, 5]\ndim = 4\nmaximize = true\n'
    )
    ran = cli("study", "tune.toml", "--out", "out", "--jobs", 1)
    assert "The tuned recipe ends better than de" in ran.out
    assert "had no other instances" in ran.out
    assert 20 <= metacomp.load_recipe("out/tuned.toml").resolve(4)["population"]["size"] <= 60


def test_the_tuned_recipe_keeps_the_order_of_its_problems_variables(cli, tmp_path):
    (tmp_path / "model.py").write_text("def loss(x):\n    return x[0] + x[1]\n")
    (tmp_path / "mine.toml").write_text(
        'extends = "de"\n[problem]\nobjective = "model.py:loss"\n'
        "[problem.bounds]\nrate = { min = 1e-5, max = 1, log = true }\ndepth = [2, 5]\n"
    )
    cli("tune", "mine.toml", "--budget", 100, "--total-runs", 8, "--runs", 2, "--jobs", 1, "--out", "out")
    assert list(metacomp.minimize(recipe="out/tuned.toml", budget=50).variables) == ["rate", "depth"]


def test_retuning_does_justice_to_a_part_that_was_badly_set(cli, tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "de"\nadd = ["ldr"]\nldr.keep_probability = 0.95\n')
    fixed = [word for key, value in FIXED.items() for word in ("--set", f"{key}={value}")]
    problem = ["--problems", "sphere", "--dim", 20, "--budget", 4000, "--runs", 10, "--seed", 1]
    settings = [word.replace("=12", "=30").replace("=0.6", "=0.5") for word in fixed]
    ran = cli(
        "ablate",
        "mine.toml",
        *problem,
        *settings,
        "--retune",
        "--total-runs",
        40,
        "--jobs",
        1,
        "--out",
        "out",
        "--json",
    )
    found = json.loads(ran.out)
    assert found["changes"]["none"] == []
    assert [change.split(" =")[0] for change in found["changes"]["ldr"]] == ["ldr.keep_probability"]
    assert found["effects"][0]["speedup"] > found["untuned_effects"][0]["high"]
    assert "Conclusions with and without tuning" in cli("report", "out").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--total-runs", 3], "needs at least 8 runs"),
        (["--vary", "de-mutation.scal=0.1..0.9"], "did you mean"),
        (["--vary", "stop.evaluations=10,20"], "the same for all variants"),
        (["--vary", "de-mutation.scale=0.1..0.9", "--set", "de-mutation.scale=1"], "both set and varied"),
        (["--vary", "de-mutation.strategy=1..2"], "it has no range"),
        (["--goal", "fast"], '"speed" or "final"'),
        (["--set", "population.size=2"], "needs at least"),
        ([word for key, value in FIXED.items() for word in ("--set", f"{key}={value}")], "nothing to tune"),
    ],
)
def test_bad_input_is_refused_before_any_run(cli, tmp_path, options, message):
    ran = cli("tune", "de", *PROBLEM, *options, "--out", "out")
    assert (ran.status, (tmp_path / "out").exists()) == (2, False)
    assert message in ran.err
