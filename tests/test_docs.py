"""The manual's examples run as written, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
QUICK = {"domains.md", "files.md", "fitting.md", "instruments.md"}
BLOCK = re.compile(r"(<!-- not run[^>]*-->\n+)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def program(page):
    """A YAML block that begins with a file's name as a comment is saved under it."""
    steps = ["import pathlib as _pathlib, subprocess as _subprocess"]
    for skipped, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if skipped:
            continue
        if language == "python":
            steps.append(code)
        elif language == "sh":
            steps.append(f"_subprocess.run(['bash', '-ec', {code!r}], check=True)")
        elif language == "yaml" and (name := re.match(r"# (\S+\.yaml)", code)):
            steps.append(f"_pathlib.Path({name[1]!r}).write_text({code!r}, encoding='utf-8')")
    return "\n".join(steps) if len(steps) > 1 else None


@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page.name in QUICK else [pytest.mark.slow])
        for page in PAGES
        if program(page)
    ],
)
def test_the_examples_run_in_order(page, tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, "-c", program(page)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
