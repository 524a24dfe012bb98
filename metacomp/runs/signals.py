"""Ctrl-C and SIGTERM. They end an evaluation at once, but wait while the engine's state is half changed."""

import _signal  # type: ignore[import-not-found]  # `signal` converts to enums, which is slow.
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any, Self

from metacomp.compiler import calls, interrupts
from metacomp.engine.composition import Hook

ENDING_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
)

_DRIVERS = ("metacomp.runs.search", "metacomp.runs.serving", "metacomp.runs.free_values")
_GRACE = 1.0
"""The seconds that a hook is given to return after SIGTERM or SIGHUP, which nobody sends twice."""
_HOOK_CALLS = (interrupts.pause.__code__, calls.call.__code__, Hook.__call__.__code__)
_ENGINE = ("metacomp.engine", "metacomp.compiler")


class Signals:
    """Within the block, Ctrl-C raises KeyboardInterrupt and the others SystemExit, where it is safe or in `check`.

    A signal for which the program has a handler of its own is left alone.
    """

    def __init__(self, patient: bool = True) -> None:
        """Where no engine runs in this process, there is no need to be `patient`."""
        self.received, self._patient = 0, patient
        self.forced = False
        """Whether a signal would not wait for a hook, so that the engine's state may be half changed."""
        self._before: dict[int, Any] = {}
        self._reminder: threading.Thread | None = None
        self._has_ended, self._has_raised = threading.Event(), False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._before = _take_over(self._handle)
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._has_ended.set()
        if self._reminder:
            self._reminder.join()
        for number, handler in self._before.items():
            _signal.signal(number, handler)
        if kind is None:
            self.check()

    def check(self) -> None:
        if self.received:
            self._has_raised = True
            raise KeyboardInterrupt if self.received == signal.SIGINT else SystemExit(128 + self.received)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        is_repeated, self.received = self.received != 0, number
        modules = [outer.f_globals.get("__name__", "") for outer, _ in traceback.walk_stack(frame)]
        in_engine = any(module.startswith(_ENGINE) for module in modules)
        if is_repeated and (in_engine if number == signal.SIGINT else is_in_hook(frame)):
            self.forced = True
            self.check()
        is_evaluating = (
            not in_engine and modules[0] not in _DRIVERS and any(module in _DRIVERS for module in modules)
        )
        if is_evaluating or not self._patient:
            self.check()
        if number != signal.SIGINT and not self._reminder:
            self._reminder = threading.Thread(target=self._remind, args=(number,), daemon=True)
            self._reminder.start()

    def _remind(self, number: int) -> None:
        while not self._has_ended.wait(_GRACE) and not self._has_raised:
            if sys.platform == "win32":
                signal.raise_signal(number)
            else:  # Sent to the main thread, it also ends a sleep or a read.
                signal.pthread_kill(threading.main_thread().ident or 0, number)


def is_in_hook(frame: FrameType | None) -> bool:
    return any(outer.f_code in _HOOK_CALLS for outer, _ in traceback.walk_stack(frame))


def raise_received_signal() -> None:
    """Raise again for a signal whose exception foreign code may have caught."""
    for number in ENDING_SIGNALS:
        if isinstance(signals := getattr(signal.getsignal(number), "__self__", None), Signals):
            signals.check()


def leave_signals_to_parent() -> None:
    """In a worker. A signal to the whole group is the parent's to act on."""
    _take_over(lambda *_: None)  # SIG_IGN would be inherited by external programs.


def _take_over(handler: Callable[[int, FrameType | None], None]) -> dict[int, Any]:
    defaults = (signal.SIG_DFL, signal.default_int_handler)
    return {
        number: _signal.signal(number, handler)
        for number in ENDING_SIGNALS
        if _signal.getsignal(number) in defaults
    }


# A child that the objective forks gets the usual handlers back, so that it can be ended. Until it has them its
# signals wait, as Python would forget one that came sooner.

_forking = threading.local()


def _hold_signals() -> None:
    ours = [n for n in ENDING_SIGNALS if getattr(signal.getsignal(n), "__module__", "") == __name__]
    _forking.ours, _forking.mask = ours, signal.pthread_sigmask(signal.SIG_BLOCK, ours)


def _release_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _give_back_signals() -> None:
    for number in _forking.ours:
        signal.signal(number, signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL)
    _release_signals()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_hold_signals, after_in_parent=_release_signals, after_in_child=_give_back_signals
    )
