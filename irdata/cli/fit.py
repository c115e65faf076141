"""Fit the values in a file of x, y and values, and say how far to trust the fit."""

import argparse
import json
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from irdata.approx.approximant import Approximant
    from irdata.approx.domains.domain import Domain
    from irdata.samples import Samples

_READING = {
    "x": ("COLUMN", "by name, or by position from 1"),
    "y": ("COLUMN", "likewise"),
    "value": ("COLUMN", "likewise"),
    "weight": ("COLUMN", "inverse variances (default: none)"),
    "sheet": ("SHEET", "a worksheet, by name or position"),
    "encoding": ("NAME", "such as cp1251"),
    "delimiter": ("CHAR", "one character, tab or space"),
    "decimal": ("MARK", "a point or a comma"),
}


def _degree(text: str) -> int | str:
    word = text.strip().lower()
    if word == "auto":
        return word
    if not word.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is no degree; give a whole number or auto")
    return int(word)


def _node_degree(text: str) -> int | str | None:
    try:
        return None if text.strip().lower() in ("none", "-1") else _degree(text)
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(f"{error}, or none for least squares") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, text, xlsx, npy, npz or NetCDF")

    add = parser.add_argument_group("the fit").add_argument
    add(
        "--domain",
        metavar="SHAPE[:NAME=VALUE,...]",
        help="disk:radius=R, ellipse:a=A,b=B, annulus:inner=R,outer=R or polygon:sides=N,radius=R, "
        "with an optional center=X,Y and angle=RADIANS. Without all the sizes, the rest is "
        "estimated from the points (default: the shape is too)",
    )
    add(
        "-m",
        type=_node_degree,
        default="auto",
        help="the degree of interpolation; none or -1 is plain least squares (default: auto)",
    )
    add("-r", type=_degree, default="auto", help="the degree of the fit (default: auto)")
    add(
        "--space",
        choices=("polynomial", "mapped", "weighted"),
        default="polynomial",
        help="true polynomials (the default), or Zernike's mapped from the disk",
    )
    add(
        "--nodes",
        choices=("domain", "disk"),
        default="domain",
        help="where distances to the optimal nodes are measured (default: domain)",
    )
    add(
        "--outside",
        choices=("raise", "drop"),
        default="raise",
        help="what to do with points outside the domain (default: raise an error)",
    )
    add("--drop-outside", dest="outside", action="store_const", const="drop", help="--outside drop")
    add(
        "--tolerance",
        type=float,
        metavar="DISTANCE",
        help="how far outside a point may lie (default: from the file's rounding)",
    )

    add = parser.add_argument_group("reading FILE (detected by default)").add_argument
    for name, (metavar, text) in _READING.items():
        add(f"--{name}", metavar=metavar, help=text)

    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print JSON, with every coefficient")
    add(
        "--order",
        type=str.lower,
        choices=("ansi", "noll", "fringe"),
        default="ansi",
        help="the order and index of the coefficients (default: ansi)",
    )
    add("--save", metavar="PATH", help="save the fit as Zarr, for irdata.load_fit")
    add("--grid", type=int, metavar="N", help="evaluate the fit on N x N points, into --output")
    add("--at", metavar="POINTS_FILE", help="evaluate the fit at these points, into --output")
    add("--output", metavar="FILE", help="a .csv, .npz or .nc file for --grid or --at")
    add("--plot", metavar="FILE", help="draw the data, fit and residual (.png, .pdf, .svg)")


def execute(arguments: argparse.Namespace) -> int:
    from irdata.cli import fit_domain, fit_outputs, fit_summary
    from irdata.samples import read_samples

    request = fit_domain.parse(arguments.domain)
    fit_outputs.check(arguments)
    samples = read_samples(arguments.file, **{name: getattr(arguments, name) for name in _READING})
    points = fit_outputs.points_at(arguments)
    domain = fit_domain.resolve(request, samples)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        p = _fit(domain, samples, arguments)
    doubts = list(dict.fromkeys(str(warning.message) for warning in caught))
    for doubt in doubts:
        fit_summary.warn(doubt)

    summary = fit_summary.summarise(p, samples, request.estimated(domain), arguments.order, doubts)
    # Files first: a reader that closes the pipe early, as `head` does, must not cost them.
    fit_outputs.write(p, samples, points, arguments)
    if arguments.json:
        print(json.dumps(fit_summary.strict(summary), indent=2, allow_nan=False))
    else:
        print(fit_summary.as_text(summary))
    return 0


def _fit(domain: "Domain", samples: "Samples", arguments: argparse.Namespace) -> "Approximant":
    from irdata import fit
    from irdata.approx.fitting.problem import file_tolerance

    tolerance = arguments.tolerance
    return fit(
        domain,
        samples.x,
        samples.y,
        samples.values,
        arguments.m,
        arguments.r,
        arguments.space,
        weights=samples.weights,
        nodes=arguments.nodes,
        outside=arguments.outside,
        tolerance=file_tolerance(domain, samples.resolution) if tolerance is None else tolerance,
        validate=True,
    )
