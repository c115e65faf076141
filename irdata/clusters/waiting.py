"""Waits that say what they are for, and end."""

import contextlib
import math
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

from dask.utils import parse_timedelta
from tqdm import tqdm

from irdata.clusters.errors import ClusterError

SILENT_SECONDS = 10.0
ANSWER_SECONDS = 180.0

_Answer = TypeVar("_Answer")


def say(message: str) -> None:
    """A line on standard error, above any progress bar."""
    tqdm.write(message, file=sys.stderr)


def duration(seconds: float) -> str:
    unit, size = ("s", 1) if seconds < 120 else ("min", 60) if seconds < 7200 else ("h", 3600)
    return f"{seconds / size:.0f} {unit}"


def wait_limit(value: float | str | None) -> float | None:
    """Seconds, from a number or from text such as 90, 30m, 2h or inf."""
    if value is None:
        return None
    try:
        seconds = math.inf if value == "inf" else float(parse_timedelta(value))
    except (ValueError, KeyError, IndexError, TypeError, OverflowError):
        seconds = math.inf if value == math.inf else math.nan
    if not seconds > 0:
        raise ValueError(f"wait={value!r} is no length of time; write it like 90s, 30m, 2h or inf")
    return seconds


@contextlib.contextmanager
def told_if_slow(what: str) -> Iterator[None]:
    timer = threading.Timer(SILENT_SECONDS, say, [f"Waiting for {what}"])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def answer_of(who: str, ask: Callable[[], _Answer]) -> _Answer:
    """Call `ask`. Dask itself waits for ever for a peer that is frozen."""
    answer: Future[_Answer] = Future()

    def work() -> None:
        try:
            answer.set_result(ask())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=work, name="irdata-question", daemon=True).start()
    with told_if_slow(f"{who} to answer"):
        if not wait([answer], ANSWER_SECONDS).done:
            raise ClusterError(f"no answer from {who} in {duration(ANSWER_SECONDS)}")
    return answer.result()
