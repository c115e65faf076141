"""The options that narrow a store to some of its labels."""

import argparse
from typing import Any

# Those of `specs.grid`, which would load NumPy before the help can show.
_AXES = (
    *("domain", "function", "m", "r", "space", "seed", "samples", "noise", "data", "nodes"),
    *("smoothing", "robust", "detail", "terms", "order"),
)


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
    special: dict[str, dict[str, Any]] = {
        "m": {"type": _node_degree, "help": "none or -1 is plain least squares"},
        "r": {"type": _whole_number},
        "seed": {"type": _whole_number},
    }
    for axis in _AXES:
        flags = [f"-{axis}"] * (len(axis) == 1) + [f"--{axis}"]
        add(*flags, action="append", **special.get(axis, {"metavar": "LABEL"}))


def given_labels(arguments: argparse.Namespace) -> dict[str, list[Any]]:
    return {axis: labels for axis in _AXES if (labels := getattr(arguments, axis))}
