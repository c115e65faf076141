"""Draw a report's figures into files, here and in helper processes.

A helper is this module, run afresh. A fork is unsafe beside Zarr's and Dask's threads, and
`multiprocessing` would otherwise import the caller's script a second time.
"""

import contextlib
import functools
import gc
import os
import pickle
import queue
import struct
import subprocess
import sys
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from dask.system import CPU_COUNT
from matplotlib.transforms import Bbox

from irdata.analysis.plots.panels import freeze_axes, panel_grid
from irdata.analysis.queries.selection import Selection
from irdata.analysis.report.figures import Panel
from irdata.analysis.report.stamps import pixels_of
from irdata.approx.checks import Array

_DPI, _CSS_DPI = 120, 96
_PANELS_A_PROCESS = 24  # fewer are drawn in the time that a helper takes to start
_MOST_PROCESSES = 8

Size = tuple[int, int]


class Job(NamedTuple):
    """The figure goes to `stem` as PNG and PDF, and each panel with the legend to its own PNG."""

    cells: Selection
    panels: Sequence[Panel]
    stem: Path
    panel_files: Sequence[Path]


def paint(job: Job) -> Size:
    """Returns the size to show a panel at, in CSS pixels."""
    with matplotlib.style.context("default"), warnings.catch_warnings():
        # The page has each label in full, whatever letters the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        grid = panel_grid([functools.partial(_plot, job.cells, p) for p in job.panels], dpi=_DPI)
        freeze_axes(grid)
        pixels = shown = pixels_of(grid.figure)
        _save(pixels, job.stem.with_suffix(".png"))
        for box, path in zip(grid.panels, job.panel_files, strict=False):
            shown = _stacked(_cropped(pixels, box), _cropped(pixels, grid.legend))
            _save(shown, path)
        grid.figure.savefig(job.stem.with_suffix(".pdf"), dpi=_DPI, metadata={"CreationDate": None})
    return shown.shape[1] * _CSS_DPI // _DPI, shown.shape[0] * _CSS_DPI // _DPI


def _plot(cells: Selection, panel: Panel, ax: Any) -> None:
    panel.plot(cells, ax=ax, **panel.options, **panel.labels)


def _cropped(pixels: Array, box: Bbox) -> Array:
    left, bottom, width, height = (int(_DPI * inches) for inches in box.bounds)
    return pixels[::-1][bottom : bottom + height, left : left + width][::-1]


def _stacked(*parts: Array) -> Array:
    width = max(part.shape[1] for part in parts)
    spare = [width - part.shape[1] for part in parts]
    pads = [((0, 0), (n // 2, n - n // 2), (0, 0)) for n in spare]
    return np.vstack(
        [np.pad(p, pad, constant_values=255) for p, pad in zip(parts, pads, strict=True)]
    )


def _save(pixels: Array, path: Path) -> None:
    """As a PNG with no filters. Pillow tries several on each row: thrice the time, for no gain."""
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8-bit RGBA
        b"pHYs" + struct.pack(">IIB", *[round(_DPI / 0.0254)] * 2, 1),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))


@contextlib.contextmanager
def helpers_for(panels: int) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Start them early: they import while the caller reads the store."""
    count = min(CPU_COUNT, _MOST_PROCESSES, panels // _PANELS_A_PROCESS) - 1
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with contextlib.ExitStack() as stack:
        started = []
        for _ in range(count):
            with contextlib.suppress(OSError):  # then this process draws more
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=environment,
                )
                stack.callback(_stop, helper)
                started.append(helper)
        yield started


def _stop(helper: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(BrokenPipeError), helper:
        helper.kill()


def paint_all(
    jobs: Sequence[Job],
    helpers: Sequence[subprocess.Popen[bytes]],
    on_done: Callable[[Job], object],
) -> list[Size]:
    """What a helper fails at is drawn here, so that an error is raised as it is."""
    waiting: queue.SimpleQueue[int] = queue.SimpleQueue()
    for place in sorted(range(len(jobs)), key=lambda place: -len(jobs[place].panels)):
        waiting.put(place)
    sizes: dict[int, Size] = {}

    def work(draw: Callable[[Job], Size], *forgiven: type[BaseException]) -> None:
        with contextlib.suppress(queue.Empty, *forgiven):
            while True:
                place = waiting.get_nowait()
                sizes[place] = draw(jobs[place])
                on_done(jobs[place])

    threads = [
        threading.Thread(target=work, args=(functools.partial(_ask, h), Exception), daemon=True)
        for h in helpers
    ]
    for thread in threads:
        thread.start()
    work(paint)
    for thread in threads:
        thread.join()
    return [sizes.get(place) or paint(job) for place, job in enumerate(jobs)]


def _ask(helper: subprocess.Popen[bytes], job: Job) -> Size:
    assert helper.stdin and helper.stdout
    helper.stdin.write(pickle.dumps(job))
    helper.stdin.flush()
    size: Size = pickle.load(helper.stdout)
    return size


def _serve() -> None:
    """Ends with an error once the caller has closed the pipe."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.freeze()  # the imported modules need not be searched for garbage again and again
    while True:
        answers.write(pickle.dumps(paint(pickle.load(sys.stdin.buffer))))
        answers.flush()


if __name__ == "__main__":
    _serve()
