"""Keep a callable that kills its process from killing one worker after another.

A callable runs in the worker until a worker dies that held one of its tasks. From then on it runs
in a child process, whose death proves the callable's fault and fails its cells alone.
"""

import contextlib
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle
import psutil
from dask.utils import format_bytes

from irdata.stores.schema import Status
from irdata.sweeps.setbacks import Setback

_POLL_SECONDS = 0.05
_CHILD = """
import os, pickle, sys, threading
# Standard input closes when the worker dies.
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
with open(sys.argv[1], "rb") as stream:
    sys.path[:] = pickle.load(stream)
    step, arguments = pickle.load(stream)
open(sys.argv[2], "wb").close()
result = step(*arguments)
with open(sys.argv[2], "wb") as stream:
    pickle.dump(result, stream)
os._exit(0)
"""


class Guarded:
    """A step that calls a user's function. The last part of its task's key names that function."""

    def __init__(self, step: Callable[..., Any], always_apart: bool) -> None:
        self.step, self.always_apart = step, always_apart
        self.__name__ = step.__name__

    def __call__(self, *arguments: Any) -> Any:
        worker = _current_worker()
        if worker is None or not (self.always_apart or _ask_scheduler(worker, _is_suspect)):
            return self.step(*arguments)
        try:
            return run_apart(self.step, arguments, worker.memory_manager.memory_limit)
        except ChildProcessError as error:
            _ask_scheduler(worker, _convict)
            return Setback(Status.FAILED, f"the function kills its worker: {error}")


def _current_worker() -> Any:
    from distributed import get_worker

    try:
        return get_worker()
    except ValueError:  # Dask's threads compute this
        return None


def _ask_scheduler(worker: Any, question: Callable[..., Any]) -> Any:
    from distributed.utils import sync

    function, args = pickle.dumps(question), pickle.dumps((worker.get_current_task(),))
    with contextlib.suppress(OSError, ValueError):  # the latter if the handler is blocked
        reply = sync(worker.loop, worker.scheduler.run_function, function=function, args=args)
        return reply.get("result")


def _function_of(key: Any) -> Any:
    return (key[0], key[-1]) if isinstance(key, tuple) else key


def _is_suspect(key: Any, dask_scheduler: Any) -> bool:
    own, function = dask_scheduler.tasks.get(key), _function_of(key)
    if own is None or not own.prefix.suspicious:
        return False
    return dask_scheduler.get_metadata(["irdata-deadly", function], False) or any(
        task.suspicious and _function_of(task.key) == function
        for task in dask_scheduler.tasks.values()
    )


def _convict(key: Any, dask_scheduler: Any) -> None:
    dask_scheduler.set_metadata(["irdata-deadly", _function_of(key)], True)


def run_apart(step: Callable[..., Any], arguments: Any, memory_limit: int | None) -> Any:
    """Raises ChildProcessError if the step ends its process or takes too much memory."""
    # Dask's workers are daemons, which multiprocessing allows no children.
    with tempfile.TemporaryDirectory() as folder:
        call, reply = Path(folder, "call"), Path(folder, "reply")
        call.write_bytes(pickle.dumps(sys.path) + cloudpickle.dumps((step, arguments)))
        command = [sys.executable, "-P", "-c", _CHILD, str(call), str(reply)]
        with psutil.Popen(command, stdin=subprocess.PIPE) as child:
            code = _exit_code(child, memory_limit)
        if not reply.exists():  # no fault of the step
            raise OSError(f"a process for the function could not start: {_ending(code)}")
        if code or not reply.stat().st_size:
            raise ChildProcessError(_ending(code))
        return pickle.loads(reply.read_bytes())


def _exit_code(child: psutil.Popen, memory_limit: int | None) -> int:
    while True:
        with contextlib.suppress(psutil.NoSuchProcess):
            if memory_limit and child.memory_info().rss > memory_limit:
                child.kill()
                raise ChildProcessError(f"it fills the {format_bytes(memory_limit)} of memory")
        with contextlib.suppress(psutil.TimeoutExpired):
            return int(child.wait(_POLL_SECONDS))


def _ending(code: int) -> str:
    if code < 0:
        return f"it ends by signal {-code} ({signal.strsignal(-code)})"
    return f"it exits with status {code}"
