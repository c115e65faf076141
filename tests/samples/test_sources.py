"""Compressed files, standard input and pipes, and the limits on what they unpack to."""

import bz2
import gzip
import io
import lzma
import os
import tempfile
import threading
import tracemalloc
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sample_files import CASES, PLAIN, table

from irdata.samples import SampleFileError, errors, read_samples

TEXT = (CASES / "plain.csv").read_bytes()


def zipped(*contents):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for n, content in enumerate(contents):
            archive.writestr(f"../folder/{n}.csv", content)
    return file.getvalue()


PACKINGS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.fixture(autouse=True)
def no_copy_is_left(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("copies")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert not list(folder.iterdir())


@pytest.mark.parametrize("pack", PACKINGS)
def test_any_format_may_be_compressed(save, pack):
    for content in TEXT, (CASES / "long_header.nc").read_bytes():
        assert_array_equal(table(read_samples(save(pack(content), "map"))).round(3), PLAIN)
    with pytest.raises(SampleFileError, match="damaged"):
        read_samples(save(pack(TEXT)[:-20]))


@pytest.mark.parametrize("content", [TEXT, gzip.compress(TEXT)], ids=["plain", "gzip"])
def test_standard_input(monkeypatch, content):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert_array_equal(table(read_samples("-")), PLAIN)
    with pytest.raises(SampleFileError, match="standard input: the file is empty"):
        read_samples("-")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_bytes, args=[TEXT], daemon=True).start()
    assert_array_equal(table(read_samples(path)), PLAIN)


def test_an_archive_of_several_files_is_listed(save):
    with pytest.raises(SampleFileError, match=r"2 files .*0\.csv.*unpack"):
        read_samples(save(zipped(TEXT, TEXT)))


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
@pytest.mark.parametrize(
    ("limit", "row"),
    [("MAX_BYTES", b"1,2,3\n"), ("MAX_POINTS", b"1,2,3\n"), ("MAX_POINTS", b"1," * 99 + b"1\n")],
    ids=["bytes", "rows", "cells"],
)
def test_limits_hold_before_memory_is_taken(save, monkeypatch, pack, limit, row):
    path = save(pack(row * (9_000_000 // len(row))))
    monkeypatch.setattr(errors, limit, 10**6)
    tracemalloc.start()
    try:
        with pytest.raises(SampleFileError, match="past the limit"):
            read_samples(path)
        assert tracemalloc.get_traced_memory()[1] < 8e6
    finally:
        tracemalloc.stop()


def test_a_matrix_in_npy_counts_by_its_cells(tmp_path, monkeypatch):
    np.save(tmp_path / "map.npy", np.ones((40, 40)))
    monkeypatch.setattr(errors, "MAX_POINTS", 1000)
    with pytest.raises(SampleFileError, match="1,600 points"):
        read_samples(tmp_path / "map.npy")
