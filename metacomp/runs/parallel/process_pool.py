"""The pool of processes that shares out evaluations, repeated runs and the runs of a study."""

import contextlib
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from pathlib import Path
from queue import Empty, Queue
from typing import Generic, Protocol

from metacomp.engine.diagnosis.blame import warn_of_interruption
from metacomp.errors import MetacompError, warn
from metacomp.problems import program
from metacomp.runs.parallel import recall
from metacomp.runs.parallel.delivery import Answer, Delivery, Given, Parcel, Reply
from metacomp.runs.signals import leave_signals_to_parent

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_deliveries: list[tuple[Delivery, Path]] = []
"""In a worker: the function of its pool, and the pool's folder."""


class WorkerDied(MetacompError):
    def __init__(
        self, text: str = "a worker died; the objective crashed it, or it ran out of memory"
    ) -> None:
        super().__init__(text)


class Pool(Protocol[Given, Answer]):  # type: ignore[misc]
    """Makes calls of one function."""

    def slots(self) -> int:
        """How many calls should be under way at once."""

    def submit(self, given: Given) -> Future[Reply]: ...

    def collect(self, future: Future[Reply]) -> Answer:
        """Wait for a call's answer. Raises `WorkerDied` if it was lost with a worker."""


class _ThisProcess(Generic[Given, Answer]):
    def __init__(self, parcel: Parcel[Given, Answer]) -> None:
        self._parcel = parcel

    def slots(self) -> int:
        return 1

    def submit(self, given: Given) -> Future[Reply]:
        future: Future[Reply] = Future()
        future.set_result(Reply(self._parcel.function(given)))
        return future

    def collect(self, future: Future[Reply]) -> Answer:
        return future.result().answer


class _Processes(Generic[Given, Answer]):
    def __init__(self, parcel: Parcel[Given, Answer], file: Path, count: int, one_thread: bool) -> None:
        self._parcel, self._file, self._count = parcel, file, count
        self._env = {name: os.environ.get(name, "1") for name in _THREAD_COUNTS if one_thread}
        self._start()

    def _start(self) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.executor = ProcessPoolExecutor(
            self._count, initializer=_start_worker, initargs=(self._file, os.getpid()), env=self._env
        )

    def slots(self) -> int:
        return 2 * self._count

    def submit(self, given: Given) -> Future[Reply]:
        try:
            return self.executor.submit(_call, given)
        except BrokenExecutor:
            self.kill()
            self._start()
            return self.executor.submit(_call, given)

    def collect(self, future: Future[Reply]) -> Answer:
        if isinstance(future.exception(), BrokenExecutor):
            raise WorkerDied
        return self._parcel.read(future.result())

    def name_hooks(self) -> None:
        for note in recall.recall(list(getattr(self.executor, "_processes", None) or ()), self._file.parent):
            warn_of_interruption(note)

    def kill(self) -> None:
        # loky forgets the waiting tasks but not their numbers, and then prints a KeyError from its own thread.
        waiting: Queue[int] = getattr(self.executor, "_work_ids", Queue())
        with contextlib.suppress(Empty):
            while True:
                waiting.get_nowait()
        self.executor.shutdown(kill_workers=True)


def usable_processes(count: int) -> int:
    if count == 1 or not multiprocessing.current_process().daemon:
        return count
    warn(
        "this process is a daemon, such as a worker of multiprocessing.Pool, and may start no processes, "
        "so it does the work itself; leave out `workers`, or give jobs=1"
    )
    return 1


@contextlib.contextmanager
def process_pool(
    parcel: Parcel[Given, Answer], count: int, *, one_thread: bool = True
) -> Iterator[Pool[Given, Answer]]:
    """The workers end with the block, or with this process. With `one_thread`, their libraries start no threads."""
    if usable_processes(count) == 1:
        yield _ThisProcess(parcel)
        return
    with contextlib.ExitStack() as stack:
        # Through a pipe, each worker would have to start and read its copy before the next could start.
        try:
            file = Path(
                stack.enter_context(
                    tempfile.TemporaryDirectory(prefix="metacomp-", ignore_cleanup_errors=True)
                ),
                "parcel",
            )
            file.write_bytes(parcel.payload)
        except OSError as error:
            raise MetacompError(f"cannot write a temporary file for the workers: {error}") from error
        pool = _Processes(parcel, file, count, one_thread)
        try:
            yield pool
        except BaseException as error:
            try:
                if isinstance(error, KeyboardInterrupt | SystemExit):
                    pool.name_hooks()
            finally:
                pool.kill()
            raise
        pool.executor.shutdown()


def _start_worker(file: Path, parent: int) -> None:
    leave_signals_to_parent()
    recall.listen(file.parent)
    program.scratch = file.parent
    threading.Thread(target=_end_with, args=(parent, file.parent), daemon=True).start()
    _deliveries.append((Delivery(file.read_bytes()), file.parent))


def _call(given: object) -> Reply:
    delivery, folder = _deliveries[0]
    try:
        with recall.answering(folder):
            return delivery(given)
    finally:
        if sys.stdout:  # The worker may be killed next.
            sys.stdout.flush()


def _end_with(parent: int, folder: Path) -> None:
    """End this worker, and every program that it has started, as soon as its parent has gone."""
    import psutil

    while os.getppid() == parent:
        time.sleep(0.2)
    try:
        shutil.rmtree(folder, ignore_errors=True)
        # Unlike psutil's kill, these calls keep the interpreter's lock, so no next program starts between them.
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(OSError):
                os.kill(child.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    finally:
        os._exit(1)
