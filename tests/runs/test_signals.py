import os
import re
import signal
import subprocess
import sys
import threading
import time

import pytest
from objectives import BOX, bumpy, facts

from metacomp import MetacompWarning, get_problem, minimize
from metacomp.plugin import hookimpl, plugin
from metacomp.runs.storage.checkpoint_file import read_checkpoint

RUN = {"recipe": "de", "budget": 400, "seed": 1}


@pytest.fixture(autouse=True)
def usual_handler():
    """A shell starts a background job with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@pytest.mark.parametrize("workers", [None, 1])
@pytest.mark.parametrize(
    ("number", "ending"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_ends_the_evaluation_under_way_and_saves_the_run(number, ending, workers, tmp_path):
    calls, finished = [], []

    def slow(x):
        calls.append(x)
        if len(calls) == 45:
            signal.raise_signal(number)
            finished.append(x)
        return bumpy(x)

    with pytest.raises(ending) as caught:
        minimize(slow, BOX, checkpoint=tmp_path / "run", workers=workers, **RUN)
    partial = caught.value.partial_result
    assert (finished, partial.nfev, partial.message) == ([], 44, "the run was interrupted")
    assert repr(partial.fun) in caught.value.__notes__[0]
    resumed = minimize(slow, BOX, checkpoint=tmp_path / "run", workers=workers, **RUN)
    assert facts(resumed) == facts(minimize(bumpy, BOX, **RUN))


@plugin
class Pressing:
    @hookimpl
    def vary(self, run, trial):
        if run.generation == 2 and trial.index == 11:
            for _ in range(int(os.environ.pop("PRESSES", 0))):
                signal.raise_signal(signal.SIGINT)


WITH_PYTHON_HOOK = RUN | {"recipe": {"extends": "de", "add": [Pressing]}}


@pytest.mark.filterwarnings("ignore::metacomp.MetacompWarning")
@pytest.mark.parametrize("engine", ["compiled", "python"])
def test_ctrl_c_within_a_hook_waits_until_the_state_is_whole(engine, tmp_path):
    os.environ["PRESSES"] = "1"
    with pytest.raises(KeyboardInterrupt):
        minimize(bumpy, BOX, checkpoint=tmp_path / "run", engine=engine, **WITH_PYTHON_HOOK)
    assert read_checkpoint(tmp_path / "run")[1]["door/evaluations"] >= 90
    resumed = minimize(bumpy, BOX, checkpoint=tmp_path / "run", engine=engine, **WITH_PYTHON_HOOK)
    assert facts(resumed) == facts(minimize(bumpy, BOX, **RUN))


def test_a_second_ctrl_c_leaves_a_hook_at_once_and_keeps_the_last_whole_save(tmp_path):
    os.environ["PRESSES"] = "2"
    with pytest.warns(MetacompWarning, match="pressing"), pytest.raises(KeyboardInterrupt) as caught:
        minimize(bumpy, BOX, checkpoint=tmp_path / "run", engine="python", **WITH_PYTHON_HOOK)
    assert read_checkpoint(tmp_path / "run")[1]["door/evaluations"] < caught.value.partial_result.nfev == 90


def test_ctrl_c_reaches_a_run_that_is_all_machine_code(tmp_path):
    problem, main = get_problem("sphere", dim=2), threading.get_ident()

    def press():
        while not (tmp_path / "run").exists():
            time.sleep(0.01)
        time.sleep(0.1)
        signal.pthread_kill(main, signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(problem, checkpoint=tmp_path / "run", **RUN | {"budget": 10**15})
    later = RUN | {"budget": caught.value.partial_result.nfev + 100}
    assert facts(minimize(problem, checkpoint=tmp_path / "run", **later)) == facts(minimize(problem, **later))


def test_a_run_in_another_thread_needs_no_handlers():
    results = []
    thread = threading.Thread(target=lambda: results.append(minimize(bumpy, BOX, **RUN)))
    thread.start()
    thread.join()
    assert results[0].nfev == 400


@plugin
class Endless:
    @hookimpl
    def vary(self, run, trial, rng):
        while run.generation == 2 and trial.x[0] < run.upper[0] + 1:  # Never false from generation 2.
            trial.x[0] = rng.random()


@pytest.mark.parametrize(
    ("engine", "numbers", "ending"),
    [
        ("compiled", [signal.SIGINT] * 2, KeyboardInterrupt),
        ("compiled", [signal.SIGTERM], SystemExit),
        ("python", [signal.SIGTERM], SystemExit),
    ],
)
def test_a_signal_ends_an_endless_hook_and_names_it(engine, numbers, ending, tmp_path):
    main, calls, last_call = threading.get_ident(), [], threading.Event()
    run = RUN | {"recipe": {"extends": "de", "add": [Endless]}, "checkpoint": tmp_path / "run"}

    def counted(x):
        calls.append(x)
        if len(calls) == 90:
            last_call.set()
        return bumpy(x)

    def press():
        last_call.wait()
        for number in numbers:
            time.sleep(0.3)
            signal.pthread_kill(main, number)

    threading.Thread(target=press, daemon=True).start()
    first = Endless.vary.__code__.co_firstlineno
    named = rf"plugin endless, hook vary was interrupted \(.*, line ({first + 2}|{first + 3})\)"
    with pytest.warns(MetacompWarning, match=named), pytest.raises(ending):
        minimize(counted, BOX, engine=engine, **run)
    assert read_checkpoint(tmp_path / "run")[1]["door/evaluations"] <= 90
    resumed = minimize(counted, BOX, engine=engine, **run | {"budget": 89})
    assert facts(resumed) == facts(minimize(bumpy, BOX, **RUN | {"budget": 89}))


HANGING = """\
import os, pathlib, time
from metacomp.plugin import hookimpl, plugin

@plugin
class Hanging:
    @hookimpl
    def vary(self, run, trial, rng):
        while run.generation == 20 and trial.x[0] < run.upper[0] + 1:
            trial.x[0] = rng.random()

    @hookimpl
    def between_generations(self, run):
        if run.generation == 20:
            pathlib.Path(f"hangs-{os.getpid()}").touch()
"""


@pytest.mark.parametrize(
    ("command", "jobs", "number"),
    [
        ("study study.toml --out out", 1, signal.SIGTERM),
        ("study study.toml --out out", 2, signal.SIGINT),
        ("run mine.toml --problem rastrigin --runs 2", 2, signal.SIGTERM),
    ],
)
def test_a_signal_names_an_endless_hook_among_many_runs(command, jobs, number, tmp_path):
    (tmp_path / "hanging.py").write_text(HANGING)
    (tmp_path / "mine.toml").write_text('extends = "de"\nadd = ["hanging.py:Hanging"]\n')
    (tmp_path / "study.toml").write_text('recipes = ["mine.toml"]\nproblems = ["rastrigin"]\nruns = 4\n')
    words = [sys.executable, "-m", "metacomp", *command.split(), "--jobs", str(jobs)]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and len(list(tmp_path.glob("hangs-*"))) < jobs:
            time.sleep(0.05)
        time.sleep(0.3)
        process.send_signal(number)
        said = " ".join(process.communicate(timeout=60)[1].split())
    assert (
        len(re.findall(r"plugin hanging, hook vary was interrupted \(.*?hanging.py, line [89]\)", said)) == 1
    )
    assert process.returncode == 128 + number
