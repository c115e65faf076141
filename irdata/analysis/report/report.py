"""A store's figures and tables as a page that needs no network."""

import contextlib
import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
from tqdm import tqdm

from irdata.analysis.plots.domain_plots import plot_error_field, plot_function
from irdata.analysis.queries.dimensions import variant_axes
from irdata.analysis.queries.selection import Selection
from irdata.analysis.report import folder as report_folder
from irdata.analysis.report.figures import Panel, Section, sections
from irdata.analysis.report.folder import FIGURES, FOLDERS, PANELS, file_stem
from irdata.analysis.report.page import CSV, Image, page
from irdata.analysis.report.painting import Job, helpers_for, paint_all
from irdata.analysis.tables.formats import formatted
from irdata.analysis.tables.tables import tables
from irdata.stores.location import StoreLike
from irdata.stores.store import open_store

PAGE = "index.html"

_PANELS_A_FUNCTION = 5  # at the least, on each domain
_LINES_OF_PROGRESS = 5


class _Figure(NamedTuple):
    """A picture with its files, named from the report's folder. A lone panel needs none."""

    section: str
    panels: Sequence[Panel]
    stem: str
    panel_files: list[str]


def report(
    store: StoreLike | xr.Dataset,
    output: str | os.PathLike[str],
    *,
    progress: bool = False,
    **labels: Any,
) -> Path:
    """Write ``index.html``, each figure as PNG and PDF, and the tables as CSV.

    Parameters
    ----------
    store : path, URL or Dataset
        It may be partial, or in the middle of a run.
    output : path
        A folder. An earlier report in it is replaced. Other files are left alone, and one that is
        in the way is an error.
    progress : bool
        Show it on standard error: a bar on a terminal, and otherwise a line now and then.
    **labels
        A label, or a list of them, for any dimension.

    Returns
    -------
    Path
        Of ``index.html``.

    Examples
    --------
    >>> import tempfile
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "exp(x)"}, "m": [2], "r": [3]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ir.report(ir.sweep(spec).compute(), folder).name
    'index.html'
    """
    dataset = store if isinstance(store, xr.Dataset) else open_store(store)
    cells, folder = Selection.of(dataset, **labels), Path(output).expanduser()
    series = len(cells.labels["domain"]) * len(cells.labels["function"])
    variants = math.prod(len(cells.labels[axis]) for axis in variant_axes(cells.labels))
    with helpers_for(_PANELS_A_FUNCTION * series * variants) as helpers:
        cells = cells.read()
        parts = sections(cells)
        figures = _named(parts)
        names = [f"{figure.stem}.{kind}" for figure in figures for kind in ("png", "pdf")]
        names += [*(name for figure in figures for name in figure.panel_files), CSV, PAGE]
        report_folder.refuse_foreign(folder, names)
        frames = tables(cells)

        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".irdata-draft-", dir=folder) as temporary:
            draft = Path(temporary).absolute()
            for name in FOLDERS:
                (draft / name).mkdir()
            with _progress(sum(len(figure.panels) for figure in figures), progress) as count:
                jobs = [_job(cells, figure, draft) for figure in figures]
                sizes = paint_all(jobs, helpers, lambda job: count(len(job.panels)))
            images: dict[str, list[Image]] = {section.name: [] for section in parts}
            for figure, size in zip(figures, sizes, strict=True):
                paths = figure.panel_files or [f"{figure.stem}.png"]
                for path, panel in zip(paths, figure.panels, strict=True):
                    images[figure.section].append(Image(path, figure.stem, panel.labels, size))
            (draft / PAGE).write_text(page(cells, parts, images, frames), encoding="utf-8")
            (draft / CSV).write_text(formatted(frames, "csv"), encoding="utf-8", newline="")
            report_folder.publish(draft, folder, names)
    return folder / PAGE


def _named(parts: Sequence[Section]) -> list[_Figure]:
    figures: dict[str, _Figure] = {}
    for section in parts:
        for words, panels in section.pictures:
            stem = file_stem([section.name, *words], figures)
            files = [f"{PANELS}/{stem}.{n + 1}.png" for n in range(len(panels)) if len(panels) > 1]
            figures[stem] = _Figure(section.name, panels, f"{FIGURES}/{stem}", files)
    return list(figures.values())


def _job(cells: Selection, figure: _Figure, draft: Path) -> Job:
    first = figure.panels[0]
    shared = {
        axis: label
        for axis, label in first.labels.items()
        if all(panel.labels[axis] == label for panel in figure.panels)
    }
    own = cells.where(**shared).detached(with_fits=first.plot in (plot_error_field, plot_function))
    return Job(own, figure.panels, draft / figure.stem, [draft / f for f in figure.panel_files])


@contextlib.contextmanager
def _progress(total: int, shown: bool) -> Iterator[Callable[[int], object]]:
    """Gives a function that counts panels as drawn."""
    if not shown or sys.stderr.isatty():
        with tqdm(desc="Drawing", total=total, unit="panel", disable=not shown, leave=False) as bar:
            yield bar.update
        return
    counts = [0]

    def count(panels: int) -> None:
        counts.append(counts[-1] + panels)
        if counts[-1] * _LINES_OF_PROGRESS // total > counts[-2] * _LINES_OF_PROGRESS // total:
            print(f"Drawn {counts[-1]:,} of {total:,} panels", file=sys.stderr, flush=True)

    yield count
