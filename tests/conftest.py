import os

# Before NumPy loads: tests share the cores with each other and with their clusters.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")

import filelock  # noqa: E402
import pytest  # noqa: E402

import irdata as ir  # noqa: E402


@pytest.fixture(scope="session")
def client():
    from irdata.clusters.connection import Target

    with Target.of(None, None, None, 2, "127.0.0.1:0").connected() as connected:
        yield connected


@pytest.fixture(scope="session")
def paper_store(request, tmp_path_factory):
    """The finished study. Parallel test processes share one."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    with filelock.FileLock(folder / "paper.lock"):
        ir.run("paper", folder / "paper.zarr", request.getfixturevalue("client"), page=False)
    return folder / "paper.zarr"
