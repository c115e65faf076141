"""A run in a process of its own, which meets a mishap at its n-th change to the disk."""

import errno
import itertools
import multiprocessing
import os
import resource
import signal
import sys

import irdata as ir

_CHANGES = ("os.rename", "os.remove", "os.link")
DISK_ERROR = 3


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


def exit_status_of_run(spec, store, scheduler, mishap, at):
    context = multiprocessing.get_context("forkserver")  # imports once for all victims
    context.set_forkserver_preload(["irdata.api.run", "dask.array", "pytest"])
    process = context.Process(target=_victim, args=(spec, str(store), scheduler, mishap, at))
    process.start()
    process.join(120)
    process.kill()
    return process.exitcode
