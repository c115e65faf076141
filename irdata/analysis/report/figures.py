"""Which figures a store's report has. They are plain data here, and are drawn elsewhere."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from irdata.analysis.plots import comparison_plots, domain_plots, error_plots
from irdata.analysis.queries import published
from irdata.analysis.queries.dimensions import named, ordered_axes, variant_axes
from irdata.analysis.queries.selection import Selection
from irdata.approx.solver.constraints import NO_NODES

_MOST_PANELS = 12  # in a figure
_MOST_SERIES = 60  # past this, figures by degree take one label of each ordered dimension


class Panel(NamedTuple):
    """`plot` draws the cells with these labels. The page shows it when they are chosen."""

    plot: Callable[..., object]
    labels: dict[str, Any]
    options: Mapping[str, Any] = {}


class Picture(NamedTuple):
    """`words` are the labels that set it apart from the others of its section."""

    words: tuple[str, ...]
    panels: Sequence[Panel]


class Section(NamedTuple):
    """`unpinned` if it has figures for all labels, and not only for the `pinned_labels`."""

    name: str
    heading: str
    text: str
    pictures: list[Picture]
    unpinned: bool = False


def pinned_labels(cells: Selection) -> dict[str, Any]:
    """The one label of each ordered dimension that a large store's figures by degree show."""
    axes = ["domain", "function", *variant_axes(cells.labels)]
    if math.prod(len(cells.labels[axis]) for axis in axes) <= _MOST_SERIES:
        return {}
    finished = cells.rows[cells.rows.status == "done"]
    return {
        axis: max(finished[axis].tolist() or cells.labels[axis])
        for axis in ordered_axes(cells.labels)
    }


def sections(cells: Selection) -> list[Section]:
    """Sections with nothing to show are left out."""
    pinned = pinned_labels(cells)
    found = [
        *_comparisons(cells, pinned),
        *_by_degree(cells.where(**pinned), pinned),
        *_nodes(cells, pinned),
    ]
    return [section for section in found if section.pictures]


def _comparisons(cells: Selection, pinned: dict[str, Any]) -> Iterator[Section]:
    ordered = ordered_axes(cells.labels)
    for axis in ordered:
        yield Section(
            f"errors-{axis}",
            f"Errors against {axis}",
            f"The rmse at the best r.{_bands(cells)}",
            _by_function(
                cells, error_plots.plot_errors, [a for a in ordered if a != axis], against=axis
            ),
            unpinned=True,
        )
    alternatives = [axis for axis in variant_axes(cells.labels) if axis not in ordered]
    cells = cells.where(**pinned)
    if alternatives:
        names = " and ".join("spaces" if axis == "space" else axis for axis in alternatives)
        yield Section(
            "spaces" if alternatives == ["space"] else "compared",
            f"{names.capitalize()} compared",
            f"The rmse of each, with the best m at each r.{_bands(cells)}",
            _by_function(cells, comparison_plots.plot_spaces, ordered),
        )


def _by_degree(cells: Selection, pinned: dict[str, Any]) -> Iterator[Section]:
    variants = [*variant_axes(cells.labels), *pinned]
    functions = cells.labels["function"]
    has_files = any(map(cells.is_measured, functions))
    held_out = " or, for a file, at its held-out points" * has_files
    curves = f"At the test points{held_out}.{_bands(cells)}"
    for degree in "m", "r":
        pictures = _by_function(cells, error_plots.plot_errors, variants, against=degree)
        yield Section(f"errors-{degree}", f"Errors against {degree}", curves, pictures)
    several_seeds = len(cells.labels["seed"]) > 1
    yield Section(
        "map",
        "Error over m × r",
        f"The rmse of each pair{', as its median over the seeds' * several_seeds}. "
        "White cells have no result.",
        _by_function(cells, error_plots.plot_error_map, variants),
    )
    yield Section(
        "error-field",
        "Error over the domain",
        "At the pair with the least rmse."
        + " For a file, the residuals at its held-out points." * has_files,
        _by_function(cells, domain_plots.plot_error_field, variants),
    )
    yield Section(
        "functions",
        "The function",
        "Its values over the domain."
        + " For a file or a Python callable, its best fit."
        * (not all(map(cells.formula, functions))),
        _by_function(cells, domain_plots.plot_function, []),
    )
    ordered = [*ordered_axes(cells.labels), *pinned]
    seeds = [
        Panel(comparison_plots.plot_seeds, {**group, "function": functions})
        for group in cells.each(["domain", *ordered])
        for functions in _parts(cells.labels["function"])
    ]
    yield Section(
        "seeds",
        "Spread over seeds",
        "Each seed's rmse over the median of all, at the pair with the least median.",
        _paged((), seeds) * several_seeds,
    )


def _nodes(cells: Selection, pinned: dict[str, Any]) -> Iterator[Section]:
    # Formulas and callables share their points. Each file has its own.
    files = [[f] for f in cells.labels["function"] if cells.is_measured(f)]
    drawn = [f for f in cells.labels["function"] if [f] not in files]
    axes = [axis for axis in ("samples", "nodes") if axis in variant_axes(cells.labels)]
    samples = [
        Panel(domain_plots.plot_samples, {**group, "function": functions})
        for functions in ([drawn] if drawn else []) + files
        for group in cells.where(**pinned).each(["domain", *axes])
    ]
    yield Section(
        "samples",
        "Samples and nodes",
        "The fit interpolates at the nodes: samples near the optimal nodes, or Fekete points.",
        _paged((), samples),
    )
    mapped = [d for d in cells.labels["domain"] if cells.domain(d).disk_map]
    yield Section(
        "optimal-nodes",
        "Optimal nodes",
        "The concentric nodes of the disk, mapped to the domain.",
        _paged((), [Panel(domain_plots.plot_optimal_nodes, {"domain": d}) for d in mapped])
        * (cells.labels["m"] != [NO_NODES]),
    )
    yield Section(
        "cubature-nodes",
        "Cubature nodes",
        "Gauss radii times equal angles, mapped from the disk.",
        _paged((), [Panel(domain_plots.plot_cubature_nodes, {"domain": d}) for d in mapped]),
    )
    yield Section(
        "paper",
        "Beside the paper",
        "Each cell whose rmse the paper prints. The two use different random samples.",
        _paged((), [Panel(comparison_plots.plot_published, {})]) * bool(len(published.rmse(cells))),
    )


def _bands(cells: Selection) -> str:
    several = len(cells.labels["seed"]) > 1
    return " Lines are medians over the seeds, and bands their range." * several


def _by_function(
    cells: Selection, plot: Callable[..., object], axes: list[str], **options: Any
) -> list[Picture]:
    """A figure for each domain and each combination of `axes`, with a panel for each function."""
    return [
        picture
        for group in cells.each(["domain", *axes])
        for picture in _paged(
            tuple(named(group)),
            [Panel(plot, {**group, "function": f}, options) for f in cells.labels["function"]],
        )
    ]


def _paged(words: tuple[str, ...], panels: list[Panel]) -> list[Picture]:
    pages = _parts(panels)
    return [
        Picture((*words, f"part {number}") if len(pages) > 1 else words, page)
        for number, page in enumerate(pages, 1)
    ]


def _parts(items: list[Any]) -> list[list[Any]]:
    return [items[start : start + _MOST_PANELS] for start in range(0, len(items), _MOST_PANELS)]
