"""A store's figures and tables as a page that needs no network."""

import json
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
import xarray as xr
from tqdm import tqdm

from irdata.analysis.queries import published
from irdata.analysis.queries.cells import cell_rows, labels_of, loaded, narrowed
from irdata.analysis.queries.pairs import m_text
from irdata.analysis.queries.status import status_counts
from irdata.analysis.report import folder as report_folder
from irdata.analysis.report.figures import Picture, Section, sections
from irdata.analysis.report.folder import FIGURES
from irdata.analysis.tables.formats import display, formatted
from irdata.analysis.tables.tables import abridged, tables
from irdata.stores.location import StoreLike
from irdata.stores.store import open_store, stored_domain, stored_spec

PAGE, CSV = "index.html", "tables.csv"

_DPI = 120
_MOST_FAILURES = 50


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
        Show a bar on standard error, if that is a terminal.
    **labels
        A label, or a list of them, for any of domain, function, m, r, space and seed.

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
    dataset, folder = loaded(narrowed(dataset, **labels)), Path(output).expanduser()
    parts = sections(dataset)
    stems: dict[str, tuple[Section, Picture]] = {}
    for section in parts:
        for picture in section.pictures:
            stems[report_folder.file_stem([section.name, *picture.words], stems)] = section, picture
    names = [*(f"{FIGURES}/{stem}.{kind}" for stem in stems for kind in ("png", "pdf")), CSV, PAGE]
    report_folder.refuse_foreign(folder, names)

    frames = tables(dataset)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".irdata-draft-", dir=folder) as temporary:
        draft = Path(temporary)
        (draft / FIGURES).mkdir()
        figures: dict[str, list[dict[str, Any]]] = {section.name: [] for section in parts}
        for stem in tqdm(stems, "figures", disable=None if progress else True, leave=False):
            section, picture = stems[stem]
            width, height = _save(picture, draft / FIGURES / stem)
            figures[section.name].append(
                {
                    "path": f"{FIGURES}/{stem}",
                    "caption": ", ".join([section.heading, *picture.words]),
                    "width": width,
                    "height": height,
                }
            )
        page = _template().render(
            sections=parts,
            figures=figures,
            tables=[display(abridged(frame, ["seed"])) for frame in frames],
            csv=CSV,
            credit=published.CREDIT,
            **_summary(dataset),
        )
        (draft / PAGE).write_text(page, encoding="utf-8")
        (draft / CSV).write_text(formatted(frames, "csv"), encoding="utf-8", newline="")
        report_folder.publish(draft, folder, names)
    return folder / PAGE


def _save(picture: Picture, stem: Path) -> tuple[int, int]:
    """Returns the size to show it at, in CSS pixels."""
    with matplotlib.style.context("default"), warnings.catch_warnings():
        # The page has each label in full, whatever letters the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = picture.draw()
        figure.savefig(stem.with_suffix(".png"), dpi=_DPI)
        figure.savefig(stem.with_suffix(".pdf"), dpi=_DPI, metadata={"CreationDate": None})
    width, height = 96 * figure.get_size_inches()
    return round(width), round(height)


def _template() -> jinja2.Template:
    text = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return jinja2.Template(
        text,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _summary(dataset: xr.Dataset) -> dict[str, Any]:
    spec, rows = stored_spec(dataset), cell_rows(dataset)
    failures = rows[rows.status == "failed"].groupby(["domain", "function", "reason"], sort=False)
    return {
        "spec": spec,
        "counts": {name: count for name, count in status_counts(dataset).items() if count},
        "domains": {d: repr(stored_domain(dataset, d)) for d in labels_of(dataset, "domain")},
        "functions": {f: _definition(spec["functions"][f]) for f in labels_of(dataset, "function")},
        "axes": {
            "m": [m_text(m) for m in labels_of(dataset, "m")],
            **{axis: labels_of(dataset, axis) for axis in ("r", "space", "seed")},
        },
        "failures": list(failures.size().head(_MOST_FAILURES).items()),
        "more_failures": max(0, failures.ngroups - _MOST_FAILURES),
        "versions": json.loads(dataset.attrs.get("versions", "{}")),
    }


def _definition(entry: Any) -> str:
    if isinstance(entry, str):
        return entry
    if "file" in entry:  # the name only: a report gets passed on, and the path is private
        name = Path(entry["file"]).name
        return f"{entry['points']:,} values from {name}, {entry['holdout']:.0%} held out"
    return f"the Python callable {entry['callable']}"
