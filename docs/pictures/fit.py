"""Draw fit.png, the first example of measured-data.md, and struts.png, that of the README."""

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
    status = main([*shlex.split(command)[1:], "--plot", str(HERE / "fit.png")])
    runpy.run_path(str(HERE.parent / "examples" / "synthetic_mirror.py"))
    raise SystemExit(status or main(["fit", "mirror.csv", "--plot", str(HERE / "struts.png")]))
