"""What the commands on stores share."""

from collections.abc import Iterable, Mapping
from typing import Any

FAILED_CELLS = 1

_MOST_LABELS = 16


def listed(labels: list[Any]) -> str:
    shown = ", ".join(map(str, labels[:_MOST_LABELS]))
    return shown if len(labels) <= _MOST_LABELS else f"{shown}, ... ({len(labels):,} in all)"


def print_facts(facts: Iterable[tuple[str, Any]]) -> None:
    for name, text in facts:
        print(f"{name:<9} {text}")


def label_facts(labels: Mapping[str, list[Any]]) -> list[tuple[str, str]]:
    from irdata.specs.grid import goes_without_saying

    return [(a, listed(own)) for a, own in labels.items() if not goes_without_saying(a, own)]
