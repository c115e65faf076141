"""A run in a process of its own, which meets a mishap at its n-th change to the disk."""

import contextlib
import errno
import itertools
import multiprocessing
import os
import re
import resource
import signal
import sys
import time
import warnings

import psutil
from fsspec.asyn import sync_wrapper
from s3fs import S3FileSystem
from scratch_clusters import wait_until

import irdata as ir
from irdata.stores import lock

_CHANGES = ("os.rename", "os.remove", "os.link")
_LEASE_SECONDS = 1.9  # S3 tells the time in whole seconds
DISK_ERROR, TAKEN_OVER = 3, 4


def _victim(spec, store, scheduler, mishap, at):
    changes = itertools.count()

    def meddle(event, arguments):
        if event in _CHANGES and str(arguments[0]).startswith(os.path.dirname(store)):
            number = next(changes)
            if mishap == "disk full" and number >= at and event != "os.remove":
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if isinstance(mishap, signal.Signals) and number == at:
                os.kill(os.getpid(), mishap)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    if mishap == "file limit":  # the system itself cuts a write short
        resource.setrlimit(resource.RLIMIT_FSIZE, (at, at))
    sys.addaudithook(meddle)
    try:
        ir.run(spec, store, scheduler=scheduler, progress=False, page=False)
    except OSError as error:
        os._exit(DISK_ERROR if error.errno in (errno.ENOSPC, errno.EFBIG) else 1)
    except KeyboardInterrupt:
        os._exit(128 + signal.SIGINT)
    os._exit(0)


def _sleeper(spec, url, scheduler, options, moment):
    """It stops with a request ready to send, after every check that it makes."""
    send, (wanted, at), seen = S3FileSystem._call_s3, moment, itertools.count()

    async def stopping(self, method, *arguments, **named):
        request = f"{method} {named.get('Key', '').partition('.zarr/')[2]}"
        if re.fullmatch(wanted, request) and next(seen) == at:
            os.kill(os.getpid(), signal.SIGSTOP)
        return await send(self, method, *arguments, **named)

    S3FileSystem._call_s3, S3FileSystem.call_s3 = stopping, sync_wrapper(stopping)
    warnings.filterwarnings("error", ".*has no conditional writes")
    lock.LEASE_SECONDS = _LEASE_SECONDS
    try:
        ir.run(spec, url, scheduler=scheduler, progress=False, page=False, storage_options=options)
    except ir.StoreError as error:
        os._exit(TAKEN_OVER if re.search("taken over|is locked", str(error)) else 1)
    os._exit(0)


@contextlib.contextmanager
def suspended_run(*arguments):
    """Once its lease has ended, gives a function that wakes it and gives its exit status.

    Gives None if it never stopped.
    """
    process = _started(_sleeper, *arguments)

    def wake():
        os.kill(process.pid, signal.SIGCONT)
        process.join(120)
        return process.exitcode

    def is_stopped():
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(process.pid).status() == psutil.STATUS_STOPPED

    try:
        wait_until(lambda: is_stopped() or not process.is_alive())
        if process.is_alive():
            time.sleep(_LEASE_SECONDS + 0.5)
            assert is_stopped(), "something else woke it"
            yield wake
        else:
            assert process.exitcode == 0
            yield None
    finally:
        process.kill()


def _started(target, *arguments):
    context = multiprocessing.get_context("forkserver")  # imports once for all victims
    context.set_forkserver_preload(["irdata.api.run", "dask.array", "pytest", "s3fs"])
    process = context.Process(target=target, args=arguments)
    process.start()
    return process


def exit_status_of_run(spec, store, scheduler, mishap, at):
    process = _started(_victim, spec, str(store), scheduler, mishap, at)
    process.join(120)
    process.kill()
    return process.exitcode
