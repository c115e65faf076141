import shutil

import pytest
from serving import served
from sweeping import SMALL, run

ODD = {
    **SMALL,
    "name": "odd <b>",
    "domains": {"pupil, wide": {"shape": "disk"}},
    "functions": {"=f": "exp(-x*y)", "nan": "log(x)"},
    "m": [-1, 2],
    "seed": [0, 7],
}


@pytest.fixture(scope="session")
def results(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    run(SMALL, folder / "a.zarr", client)
    run(ODD, folder / "deep er" / "b #1 é%.zarr", client)
    return folder


@pytest.fixture(scope="session")
def url(results):
    with served(results) as address:
        yield address


@pytest.fixture
def own(results, tmp_path):
    """A folder with one store, which the test may change, and its server."""
    shutil.copytree(results / "a.zarr", tmp_path / "served" / "a.zarr")
    with served(tmp_path / "served") as address:
        yield tmp_path / "served", address
