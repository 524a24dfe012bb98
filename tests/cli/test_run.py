import json
from pathlib import Path

import pytest

MODEL = """
import math

def loss(x):
    return (x[0] - 1) ** 2 + (x[1] - 2.3) ** 2

def first(x):
    return x[0]

def talkative(x):
    print("solving")
    return loss(x)

def brittle(x):
    return math.sqrt(x[0] + 4.5)

def hopeless(x):
    return math.nan
"""
SPHERE = ("run", "de", "--problem", "sphere", "--dim", 2)


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)


def own(function, *more):
    return "run", "de", "--objective", f"model.py:{function}", "--bounds=a=-5:5,b=-5:5", "--seed", 1, *more


def runs_of(ran):
    assert ran.status == 0, ran.err
    return json.loads(ran.out)["runs"]


def test_the_json_of_a_benchmark(cli):
    printed = json.loads(cli(*SPHERE, "--json").out)
    [run] = printed["runs"]
    assert {"recipe", "summary"} <= printed.keys()
    assert {"seed", "x", "fun", "nfev", "nit", "success", "message", "compiled"} <= run.keys()
    assert (run["success"], run["compiled"], run["message"]) == (True, True, "the target was reached")
    assert runs_of(cli(*SPHERE, "--json", "--seed", run["seed"])) == [run]
    assert [file.name for file in Path().iterdir()] == ["model.py"]


def test_each_of_several_runs_can_be_repeated_alone_whatever_the_jobs(cli):
    several = runs_of(cli(*own("loss", "--budget", 100, "--runs", 3, "--json")))
    assert [run["seed"] for run in several] == [1, 2, 3]
    assert several[2:] == runs_of(cli(*own("loss", "--budget", 100, "--seed", 3, "--json")))
    assert several == runs_of(cli(*own("loss", "--budget", 100, "--runs", 3, "--jobs", 2, "--json")))


def test_the_stops(cli):
    def nfev(*more):
        return runs_of(cli(*SPHERE, "--seed", 1, "--json", *more))[0]["nfev"]

    assert (
        nfev("--target", 1)
        < nfev("--tolerance", 1e-3)
        < nfev()
        < nfev("--tolerance", 0, "--budget", "1e3*n")
        == 2000
    )
    assert "tolerance does nothing" in cli(*own("loss", "--budget", 9, "--tolerance", 1)).err
    assert runs_of(cli(*own("loss", "--optimum", 0, "--json")))[0]["message"] == "the target was reached"


def test_names_integers_and_constraints_show_in_the_results(cli):
    arguments = own("loss", "--integers", "b", "--constraint", "model.py:first >= 3", "--budget", 3000)
    [run] = runs_of(cli(*arguments, "--json"))
    assert (run["variables"], run["violation"]) == ({"a": pytest.approx(3), "b": 2}, 0)
    lines = [line.split() for line in cli(*arguments).out.splitlines()]
    assert ["b", "2"] in lines
    assert ["violation", "0:", "the", "point", "is", "feasible"] in lines


def test_a_file_alone_is_a_whole_run_from_any_folder_and_options_change_it(cli):
    Path("case").mkdir()
    Path("case/model.sh").write_text("echo starting; echo $1")
    Path("case/run.toml").write_text(
        'extends = "de"\n[stop]\nevaluations = 5\n'
        '[problem]\ncommand = "sh model.sh"\nmaximize = true\nbounds = { "[red]\\u001b<b>" = [0, 1] }\n'
    )
    [run] = runs_of(cli("run", "case/run.toml", "--json", "--x0", 1))
    assert (run["nfev"], run["x"], run["fun"]) == (5, [1], 1)
    assert r"[red]\x1b<b>" in cli("run", "case/run.toml").out
    assert runs_of(cli("run", "case/run.toml", "--json", "--bounds=7:7"))[0]["fun"] == 7
    assert runs_of(cli("run", "case/run.toml", "--json", "--problem", "sphere", "--dim", 3))[0]["nfev"] == 5


def test_check_and_show_know_the_problem_table_without_running_its_code(cli):
    table = 'extends = "de"\n[problem]\nobjective = "model.py:loss"\nbounds = "a=0:1,b=0:1"'
    Path("run.toml").write_text(table)
    Path("shown.toml").write_text(cli("show", "run.toml").out)
    first, second = (
        runs_of(cli("run", file, "--seed", 1, "--budget", 30, "--json"))
        for file in ("run.toml", "shown.toml")
    )
    assert first == second
    Path("model.py").write_text("raise SystemExit(9)")
    assert "valid recipe for n = 2" in cli("check", "run.toml").out
    Path("run.toml").write_text(table.replace("b=0:1", "b=1:0"))
    assert "the bounds of b" in cli("check", "run.toml").err


def test_what_an_objective_prints_stays_out_of_the_results(cli):
    ran = cli(*own("talkative", "--budget", 3, "--json"))
    assert runs_of(ran)[0]["nfev"] == ran.err.count("solving") == 3


def test_what_a_worker_prints_stays_out_of_the_results(capfd):
    from metacomp.cli.app import main

    assert main([str(word) for word in own("talkative", "--budget", 4, "--workers", 2, "--json")]) == 0
    out, err = capfd.readouterr()
    assert json.loads(out)["runs"][0]["nfev"] == err.count("solving") == 4


def test_always_nan_exits_with_1(cli):
    ran = cli(*own("hopeless", "--budget", 50, "--json"))
    [run] = json.loads(ran.out)["runs"]
    assert (ran.status, run["fun"], run["success"]) == (1, None, False)
    assert "NaN" in run["message"]


def test_an_exception_shows_the_users_line_the_point_and_the_best_so_far(cli):
    ran = cli(*own("brittle", "--x0", "4.5,0"))
    assert ran.status == 1
    assert "return math.sqrt" in ran.err
    assert "the point a = -4." in ran.err
    assert "search.py" not in ran.err
    assert "an error ended the run" in ran.out
    counted = cli(*own("brittle", "--budget", 200, "--on-failure", "count"))
    assert counted.status == 0
    assert "failed or NaN" in counted.out


def test_repeating_a_command_goes_on_with_its_log(cli):
    cli(*own("loss", "--budget", 50, "--checkpoint", "run.npz", "--log", "log.csv"))
    resumed = cli(*own("loss", "--budget", 100, "--checkpoint", "run.npz", "--log", "log.csv", "--json"))
    assert "Continuing from 50 evaluations" in resumed.err
    assert runs_of(resumed) == runs_of(cli(*own("loss", "--budget", 100, "--log", "whole.csv", "--json")))
    assert Path("log.csv").read_text() == Path("whole.csv").read_text()


def test_a_plot_keeps_the_users_text(cli):
    Path("run.toml").write_text(
        'extends = "de"\n[problem]\nname = "50% & $x_1$ <script>"\nobjective = "model.py:loss"\nbounds = "0:1,0:1"'
    )
    assert cli("run", "run.toml", "--budget", 50, "--runs", 2, "--plot", "plot.svg").status == 0
    assert "50% &amp; $x_1$ &lt;script&gt;" in Path("plot.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("run", "de"), "no problem is given"),
        (own("loss", "--problem", "sphere"), "only one of"),
        (own("loss", "--bounds=3:1"), "the bounds of x[0]"),
        (own("loss", "--budget", "0,5"), "decimal comma"),
        (own("loss", "--checkpoint", "model.py"), "is not a checkpoint"),
        (own("loss", "--checkpoint", "."), "cannot read it"),
        (own("loss", "--log", "model.py"), "the file exists"),
        (own("loss", "--log", "a", "--checkpoint", "a"), "a file of its own"),
        (own("loss", "--runs", 2, "--checkpoint", "run"), "for a single run"),
        (own("loss", "--runs", 2, "--jobs", 2, "--workers", 2), "either --jobs"),
        (own("loss", "--plot", "plot.jpg"), ".png, .svg, .pdf"),
        (own("math"), "it must be a function"),
    ],
)
def test_bad_input_exits_with_2_and_touches_nothing(cli, arguments, complaint):
    ran = cli(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert complaint in ran.err
    assert "Traceback" not in ran.err
    assert {file.name: file.read_text() for file in Path().iterdir()} == {"model.py": MODEL}
