import re
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from scratch_clusters import wait_until

import irdata as ir

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MILLISECONDS = 60_000  # only keeps a broken test from hanging


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running in this thread, so it must not outlast the module."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.fixture
def tab(browser):
    """A tab that fails its test on any console error, and on any request beyond loopback."""
    page, problems = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.set_default_timeout(PATIENCE_MILLISECONDS)
    page.on("console", lambda line: line.type == "error" and problems.append(line.text))
    page.on("pageerror", lambda error: problems.append(str(error)))

    def refuse(route):
        problems.append(route.request.url)
        route.abort()

    page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), refuse)
    yield page
    page.close()
    assert problems == []


@pytest.fixture
def assert_fits():
    """Nothing lies beyond the window's edge, and no plot is squeezed."""

    def check(tab):
        tab.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
        for part in tab.locator("select, td, h1, p, dd, .key, .bk-Figure").all():
            if box := part.bounding_box():
                assert box["x"] + box["width"] <= tab.viewport_size["width"], part.inner_text()
        assert all(plot.bounding_box()["width"] > 330 for plot in tab.locator(".bk-Figure").all())

    return check


@pytest.fixture
def small_spec():
    """Ten cells to compute for each domain and function, and two to skip."""
    return {
        "name": "small",
        "domains": {"near": ir.Disk()},
        "functions": {"smooth": "exp(x*y/10)"},
        "m": [-1, 2, 4],
        "r": [3, 4, 6, 8],
        "samples": 300,
        "test_points": 100,
    }


class GatedRun:
    """A sweep in a thread. Its cells on the domain `far` wait for `open`."""

    def __init__(self, spec, folder, capsys, pool, cluster):
        folder.mkdir()
        self.gate = folder / "gate"
        gate = str(self.gate)

        def gated(x, y):
            import os

            from distributed import secede

            if x.mean() > 5 and not os.path.exists(gate):
                secede()  # so that other tasks can have this thread
                while not os.path.exists(gate):
                    time.sleep(0.02)
            return abs(y)

        spec = spec | {
            "domains": spec["domains"] | {"far": ir.Disk(center=(10, 0))},
            "functions": spec["functions"] | {"gated": gated},
        }
        self.capsys, self.printed = capsys, ""
        self.future = pool.submit(ir.run, spec, folder / "store.zarr", **cluster)

    def link(self):
        def found():
            if self.future.done():
                self.future.result()
            self.printed += self.capsys.readouterr().err
            assert "warning" not in self.printed
            return re.search(r"Live page: (\S+)", self.printed)

        return wait_until(found)[1]

    def open(self):
        self.gate.touch()
        return self.future.result()


@pytest.fixture
def gated_run(tmp_path, capsys):
    runs = []
    with ThreadPoolExecutor() as pool:

        def start(spec, **cluster):
            runs.append(GatedRun(spec, tmp_path / f"run{len(runs)}", capsys, pool, cluster))
            return runs[-1]

        yield start
        for run in runs:
            run.gate.touch()
