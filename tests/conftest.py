import os

# The tests run side by side, so each keeps to one BLAS thread. NumPy reads this on import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
