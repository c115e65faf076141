"""Small maps, and files of them, for the readers' tests."""

from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).parent / "samples" / "cases"
PLAIN = np.loadtxt(CASES / "plain.csv", delimiter=",", skiprows=1)  # 49 sites: x, y, thickness
X, Y, VALUES = PLAIN.T


@pytest.fixture
def save(tmp_path):
    def save(content, name="map.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def lines(*columns, delimiter=","):
    """Rows of text. A single entry stands for a column of them."""
    count = max(np.size(column) for column in columns)
    cells = [np.broadcast_to(column, count).tolist() for column in columns]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*cells, strict=True))


def table(samples):
    return np.column_stack([*samples.coordinates, samples.values])


def said(samples):
    return " | ".join([*samples.notes, *samples.warnings])
