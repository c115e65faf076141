"""Let the workers' imports run once for all of them, and beside the command's own.

This is for a process that is ours alone, since Python has one fork server in a process. It must
import nothing heavy.
"""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator, Mapping
from multiprocessing import forkserver

from irdata.clusters.signals import interrupts_held

WORKER_ENVIRONMENT = {
    # SciPy's factorisations hold the GIL, so a core is best used by a process of its own.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # Dask's default hands each freed matrix back to the system, to be paged in again.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
_DASKS_HASH_SEED = "6640"

is_given = False


@contextlib.contextmanager
def environment(
    variables: Mapping[str, str], also_restored: tuple[str, ...] = ()
) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in (*variables, *also_restored)}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


def give(preload: str) -> None:
    """Start the process from which local workers will fork, and have it import this module."""
    global is_given
    # Elsewhere, system libraries do not survive a fork. With Dask loaded, there is nothing to gain.
    if sys.platform != "linux" or "distributed" in sys.modules:
        return
    variables = {
        **WORKER_ENVIRONMENT,
        "PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED") or _DASKS_HASH_SEED,
        # The server would look in the current folder first, and not where we do.
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    forkserver.set_forkserver_preload([preload])
    # A temporary folder with a long name has no room for the server's socket.
    with environment(variables), interrupts_held(), contextlib.suppress(OSError):
        forkserver.ensure_running()
        is_given = True


@contextlib.contextmanager
def lasting_imports() -> Iterator[None]:
    """Modules are never garbage, so spare the collector its searches of them, now and at exit."""
    if "distributed" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
