"""Run a sweep and save a picture of its live page part way through, as dashboard.png.

    python docs/pictures/dashboard.py

It needs Playwright (in the extra `dev`), and Chromium on PATH.
"""

import contextlib
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster, Worker, WorkerPlugin
from distributed.core import Status
from playwright.sync_api import expect, sync_playwright

import irdata as ir

PICTURE = Path(__file__).resolve().with_suffix(".png")
SPEC = {
    "name": "demo",
    "domains": {
        "ellipse": ir.Ellipse(a=1.5, b=1),
        "annulus": ir.Annulus(inner=0.25, outer=1),
        "hexagon": ir.RegularPolygon(sides=6),
    },
    "functions": {
        "runge": "1 / (1 + 2*(x**2 + y**2))",
        "wave": "cos(5*x) * sin(4*y)",
        "log": "log(x + 1.2)",  # undefined at one end of the ellipse
    },
    "m": [-1, 4, 8, 12, 16, 20, 24, 28, 32],
    "r": [6, 10, 14, 18, 22, 26, 30, 34, 38, 42],
}
ROWS_STORED = 15  # all of one domain's m, and two thirds of the next one's
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class Pause(WorkerPlugin):
    """Holds the worker still for the picture."""

    def setup(self, worker: Worker) -> None:
        self.worker, self.stored = worker, 0

    def transition(self, key: Any, start: str, finish: str, **_: Any) -> None:
        if finish == "memory" and key[0].startswith("store"):
            self.stored += 1
            if self.stored == ROWS_STORED:
                self.worker.loop.add_callback(set_status, Status.paused, self.worker)


def set_status(status: Status, dask_worker: Worker) -> None:
    dask_worker.status = status


def is_paused(dask_worker: Worker) -> bool:
    return dask_worker.status == Status.paused


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        raise SystemExit("chromium is not on PATH")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        sync_playwright() as playwright,
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            memory_limit=0,  # or the memory monitor would end the pause
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor() as pool,
    ):
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 730})
        client.register_plugin(Pause())
        run = pool.submit(ir.run, SPEC, "demo.zarr", client)
        try:
            while not all(client.run(is_paused).values()):
                if run.done():
                    run.result()
                    raise SystemExit("the sweep ended before the picture")
                time.sleep(0.2)
            page.goto(client.dashboard_link.replace("/status", "/irdata"))
            page.select_option(".select-domain select", "annulus")
            expect(page.locator(".failures")).to_contain_text("NaN")
            page.wait_for_timeout(2000)  # for the last results to be stored and drawn
            page.screenshot(path=PICTURE)
        finally:
            client.run(set_status, Status.running)
        run.result()


if __name__ == "__main__":
    main()
