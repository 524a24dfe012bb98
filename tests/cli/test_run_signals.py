"""Real processes, stopped as a terminal or a batch system stops them."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from objectives import all_have_ended

pytestmark = pytest.mark.skipif(os.name != "posix", reason="process groups are POSIX's")

SCRIPT = """
echo >> calls
if [ -e hang ] && [ $(wc -l < calls) -gt 25 ]; then sleep 600 & echo $$ $! $PPID >> pids; wait; fi
echo $1
"""
RUN = [
    "run",
    "de",
    "--command",
    "sh model.sh",
    "--bounds=-1:1,-1:1",
    "--budget",
    "60",
    "--seed",
    "1",
    "--json",
]


@pytest.fixture
def hanging(tmp_path, monkeypatch):
    """Starts a command, and gives its process once the program hangs."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.sh").write_text(SCRIPT)
    (tmp_path / "hang").touch()
    started = []

    def start(*more):
        process = subprocess.Popen(
            [sys.executable, "-m", "metacomp", *RUN, *more],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )
        started.append(process)
        while not (tmp_path / "pids").exists():
            assert process.poll() is None, process.communicate()
            time.sleep(0.02)
        (tmp_path / "hang").unlink()
        return process

    yield start
    for process in started:
        process.kill()


@pytest.mark.parametrize(
    ("number", "more"),
    [(signal.SIGINT, []), (signal.SIGINT, ["--workers", "2"]), (signal.SIGTERM, ["--workers", "2"])],
)
def test_the_best_is_printed_and_saved_and_nothing_is_left_running(hanging, cli, tmp_path, number, more):
    process = hanging("--checkpoint", "run", *more)
    os.killpg(process.pid, number)
    out, err = process.communicate(timeout=60)
    [run] = json.loads(out)["runs"]
    assert (process.returncode, run["message"]) == (128 + number, "the run was interrupted")
    assert 20 <= run["nfev"] < 60
    assert "Traceback" not in err
    assert all_have_ended(tmp_path / "pids")
    resumed = cli(*RUN, "--checkpoint", "run")
    assert f"Continuing from {run['nfev']} evaluations" in resumed.err
    assert resumed.out == cli(*RUN).out


def test_several_jobs_stop_too(hanging, tmp_path):
    process = hanging("--runs", "4", "--jobs", "2")
    process.terminate()
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 143
    assert all_have_ended(tmp_path / "pids")


@pytest.mark.parametrize("more", ["--workers 2", "--runs 2 --jobs 2"])
def test_workers_end_their_programs_when_the_run_is_killed_outright(hanging, tmp_path, more):
    process = hanging(*more.split())
    process.kill()
    process.communicate(timeout=60)  # the pipes close only when the workers have gone too
    assert all_have_ended(tmp_path / "pids")
