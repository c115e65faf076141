"""Fit the maps in files, and say how far to trust each fit."""

import argparse

from irdata.cli import fit_flags
from irdata.samples.options import OPTIONS, as_flags, flag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a table, a matrix or an instrument's file; - is standard input",
    )
    _add_method(parser)

    add = parser.add_argument_group("reading FILE (detected by default)").add_argument
    for name, (metavar, text) in OPTIONS.items():
        if metavar is None:
            add(flag(name), action="store_true", default=None, help=text)
        else:
            add(flag(name), metavar=metavar, help=text)
    add("--map", metavar="LABEL", help="fit only this one of the maps")

    _add_results(parser)

    add = parser.add_argument_group("many maps (by default on a local cluster)").add_argument
    add("--workers", type=int, metavar="N", help="worker processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="use a running scheduler")
    add("--cluster", metavar="FILE", help="start the cluster in a YAML file, or local or slurm")
    add("--wait", metavar="TIME", help="how long to wait with no worker, such as 90s, 2h or inf")
    add("--quiet", dest="progress", action="store_false", default=None, help="show no progress")


def _add_method(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the fit").add_argument
    add(
        "--domain",
        metavar="SHAPE[:NAME=VALUE,...]",
        help="such as disk:radius=R, annulus:inner=R,outer=R, rectangle:width=W,height=H, mask or "
        "ball:radius=R, with an optional center=X,Y and angle=RADIANS. Without all the sizes, "
        "the rest is estimated from the points (default: the shape is too)",
    )
    add(
        "-m",
        type=fit_flags.node_degree,
        default="auto",
        help="the degree of interpolation; none or -1 is plain least squares (default: auto)",
    )
    add("-r", type=fit_flags.degree, default="auto", help="the degree of the fit (default: auto)")
    add(
        "--terms",
        type=fit_flags.terms,
        metavar="N",
        help="in place of -r: the first N modes of --order, or its indices like 1-4,11",
    )
    add(
        "--smoothing",
        type=fit_flags.smoothing,
        default=argparse.SUPPRESS,
        metavar="S",
        help="auto, none or a strength (default: auto, but none with -r or --terms)",
    )
    add("--robust", action="store_true", help="find outliers, leave them out and list them")
    add("--detail", action="store_true", help="add a local part for what no polynomial follows")
    add(
        "--remove",
        type=fit_flags.removed,
        action="extend",
        default=[],
        metavar="MODES",
        help="take names or indices, like piston,tilt,defocus, out of the data and the fit",
    )
    add(
        "--space",
        choices=("polynomial", "mapped", "weighted"),
        default="polynomial",
        help="true polynomials (the default), or Zernike's mapped from the disk",
    )
    add(
        "--nodes",
        choices=("domain", "disk", "fekete"),
        default="domain",
        help="nearest the optimal nodes on the domain (the default) or on the disk, or Fekete's",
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


def _add_results(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print JSON, with every coefficient")
    add(
        "--order",
        type=str.lower,
        choices=("ansi", "noll", "fringe"),
        default="ansi",
        help="the order and index of the modes (default: ansi)",
    )
    add(
        "--scale",
        type=str.lower,
        choices=("rms", "peak"),
        default="rms",
        help="coefficients of modes whose rms (the default) or peak is 1",
    )
    add("--plot", metavar="FILE", help="draw the data, fit and residual (.png, .pdf, .svg)")
    add("--table", metavar="FILE", help="write a .csv file with a row for each map")
    add("--store", metavar="PATH", help="write the results as Zarr, along the dimension map")
    add("--save", metavar="PATH", help="save one map's fit as Zarr, for irdata.load_fit")
    add("--grid", type=int, metavar="N", help="evaluate the fit on N x N points, into --output")
    add("--at", metavar="POINTS_FILE", help="evaluate the fit at these points, into --output")
    add("--output", metavar="FILE", help="a .csv, .npz or .nc file for --grid or --at")
    add("--uncertainty", action="store_true", help="add the standard error to --output")


def execute(arguments: argparse.Namespace) -> int:
    from irdata.cli.fit_run import run

    with as_flags():
        return run(arguments)
