"""Run the benchmarks, all or those named, and print their tables in Markdown."""

import argparse
import importlib
import platform
import warnings
from pathlib import Path

import numpy as np
import scipy
from threadpoolctl import threadpool_info

import irdata as ir

SECTIONS = ("fits", "release", "commands", "sweeps", "peers", "detail", "growth")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--maps", type=Path, metavar="FOLDER", help="a folder of measured maps")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore", ir.FitWarning)  # the tables give the errors
    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}, "
        f"{blas['internal_api']} {blas['version']} ({blas.get('architecture')}), "
        f"{blas['num_threads']} thread"
    )
    for section in arguments.sections or SECTIONS:
        importlib.import_module(f"benchmarks.{section}").main(arguments)
