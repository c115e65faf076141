"""Draw fit.png: the first example of measured-data.md."""

import contextlib
import re
import runpy
import shlex
import tempfile
from pathlib import Path

from irdata.cli import main

HERE = Path(__file__).resolve().parent

page = (HERE.parent / "measured-data.md").read_text(encoding="utf-8")
script, command, *_ = re.findall(r"```(?:python|sh)\n(.*?)```", page, re.DOTALL)
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    Path("mirror.py").write_text(script, encoding="utf-8")
    runpy.run_path("mirror.py")
    raise SystemExit(main([*shlex.split(command)[1:], "--plot", str(HERE / "fit.png")]))
