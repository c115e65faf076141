"""Draw fit.png: what `irdata fit --plot` shows of the synthetic mirror."""

import contextlib
import runpy
import tempfile
from pathlib import Path

from irdata.cli import main

HERE = Path(__file__).resolve().parent

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    runpy.run_path(str(HERE.parent / "examples" / "synthetic_mirror.py"))
    options = ["--robust", "--order", "noll", "--plot", str(HERE / "fit.png")]
    raise SystemExit(main(["fit", "mirror.csv", *options]))
