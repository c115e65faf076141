"""Signals that end a run, turned into an orderly end of its cluster."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from multiprocessing import resource_tracker
from typing import Any

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Terminated(SystemExit):
    """Its code is the one that a shell gives for the signal."""


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def _handled(numbers: Iterable[int], handler: Any) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextlib.contextmanager
def termination_raised() -> Iterator[None]:
    """Unwind on SIGTERM or a closed terminal, unless the caller handles or ignores those."""
    ours = [n for n in _ENDING if _in_main_thread() and signal.getsignal(n) == signal.SIG_DFL]
    received = []

    def unwind(number: int, _: Any) -> None:
        received.append(number)
        if len(received) == 1:  # a repeat must not cut the cleaning short
            raise Terminated(128 + number)

    with _handled(ours, unwind):
        yield


@contextlib.contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off these signals for now, and keep Ctrl-C for good from processes that start meanwhile.

    A terminal sends it to the workers too, but it is the client's to end them in good order.
    """
    if sys.platform == "win32" or not _in_main_thread():
        yield
        return
    resource_tracker.ensure_running()  # as it starts, it unblocks the signal
    held = [number for number in (signal.SIGINT, *_ENDING) if callable(signal.getsignal(number))]
    pending: list[int] = []
    try:
        with _handled(held, lambda number, _: pending.append(number)):
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                yield
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    finally:
        if pending:
            signal.raise_signal(pending[0])
