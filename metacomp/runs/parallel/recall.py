"""Before an interrupted pool is killed, each worker says which plugin's hook it is in, as that may be endless."""

import contextlib
import os
import signal
import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FrameType

from metacomp.engine.diagnosis.blame import interruption_note
from metacomp.runs.signals import is_in_hook

_SIGNAL = getattr(signal, "SIGURG", None)
"""A worker that has no handler yet ignores this one. Windows lacks it."""
_PATIENCE = 0.5
"""The seconds that the workers have to answer."""


class _Recalled(BaseException):
    """No hook is likely to catch this."""


def recall(workers: Iterable[int], folder: Path) -> list[str]:
    """The different notes of the processes with these ids."""
    if _SIGNAL is None:
        return []
    files, deadline = [], time.monotonic() + _PATIENCE
    for worker in workers:
        with contextlib.suppress(OSError):
            os.kill(worker, _SIGNAL)
            files.append(_file(folder, worker))
    while not all(map(Path.exists, files)) and time.monotonic() < deadline:
        time.sleep(0.01)
    return sorted({file.read_text("utf-8") for file in files if file.exists()} - {""})


def listen(folder: Path) -> None:
    """In a worker."""

    def handle(_: int, frame: FrameType | None) -> None:
        if is_in_hook(frame):
            warnings.simplefilter("ignore")  # The parent gives the note, once for all workers.
            raise _Recalled
        _answer(folder, "")

    if _SIGNAL is not None:
        signal.signal(_SIGNAL, handle)


@contextlib.contextmanager
def answering(folder: Path) -> Iterator[None]:
    """Around a worker's call."""
    try:
        yield
    except _Recalled as recalled:
        _answer(folder, interruption_note(recalled))
        time.sleep(60)  # Until it is killed, so that it begins no other call.
        raise


def _answer(folder: Path, note: str) -> None:
    file = _file(folder, os.getpid())
    with contextlib.suppress(OSError):
        file.with_suffix(".part").write_text(note, "utf-8")
        file.with_suffix(".part").replace(file)


def _file(folder: Path, worker: int) -> Path:
    return folder / f"recalled-{worker}"
