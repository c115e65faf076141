"""The options that narrow a store to some of its labels."""

import argparse
from typing import Any

_AXES = ("domain", "function", "m", "r", "space", "seed")


def _whole_number(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number") from None


def _node_degree(text: str) -> int | None:
    return None if text.strip().lower() == "none" else _whole_number(text)


def add_label_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("labels", "Each may be repeated. The default is all of them.")
    add = group.add_argument
    add("--domain", action="append", metavar="LABEL")
    add("--function", action="append", metavar="LABEL")
    add("-m", "--m", action="append", type=_node_degree, help="none or -1 is plain least squares")
    add("-r", "--r", action="append", type=_whole_number)
    add("--space", action="append", metavar="NAME")
    add("--seed", action="append", type=_whole_number)


def given_labels(arguments: argparse.Namespace) -> dict[str, list[Any]]:
    return {axis: labels for axis in _AXES if (labels := getattr(arguments, axis))}
