"""What the fork server imports for a sweep's workers. In any other process it does nothing."""

import atexit
import importlib
import os
import sys

from irdata.clusters.head_start import lasting_imports

# Dask imports pandas on every worker, to compare versions.
_MODULES = ("distributed", "pandas", "irdata.clusters.local_cluster", "irdata.sweeps.graph")

if sys.orig_argv[-1].startswith("from multiprocessing.forkserver"):
    # Whoever reads the command's output waits for this process too.
    atexit.register(os._exit, 0)
    with lasting_imports():
        for name in _MODULES:
            importlib.import_module(name)
