"""Speed and memory, as ratios within one run. See docs/performance.md."""

import os

# Before NumPy loads, so that both sides of every ratio have one BLAS thread.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
