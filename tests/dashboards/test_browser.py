"""The page in Chromium, against real sweeps."""

import signal
import subprocess

import numpy as np
import pytest
from scratch_clusters import IRDATA, background, external_cluster

import irdata as ir

expect = pytest.importorskip("playwright.sync_api").expect

HOSTILE = '<img src=x onerror="console.error(1)"> $$x^2$$ \\(y\\) @{x} {{ 7*7 }} &amp;'
COLUMN = """([source, column]) => Array.from(
    Bokeh.documents[0].get_model_by_name(source).data[column],
    value => Number.isNaN(value) ? null : value)"""


def column(tab, source, name):
    return tab.evaluate(COLUMN, [source, name])


def choose(tab, **labels):
    for name, label in labels.items():
        tab.select_option(f".select-{name} select", label=label)


def wait_for_column(tab, source, name, values):
    expected = [None if np.isnan(value) else value for value in np.ravel(values).tolist()]
    tab.wait_for_function(
        f"([where, all]) => JSON.stringify(({COLUMN})(where)) == JSON.stringify(all)",
        arg=[[source, name], expected],
        polling=100,
    )


def wait_for_map(tab, errors):
    wait_for_column(tab, "cells", "error", errors)


def test_page_follows_a_running_sweep(tab, assert_fits, client, small_spec, gated_run):
    run = gated_run(small_spec | {"space": ["polynomial", "mapped"]}, client=client)
    tab.set_viewport_size({"width": 800, "height": 600})
    tab.goto(run.link())
    headline = tab.locator(".headline")
    expect(headline).to_contain_text("40 of 80 cells done · about")
    expect(headline).to_contain_text("Running")
    rows = tab.locator(".progress tr")
    expect(rows.nth(1).locator("td")).to_have_text(["near", "", "40", "0", "0", "8"])
    expect(rows.nth(2).locator("td")).to_have_text(["far", "", "0", "0", "40", "8"])
    assert len(column(tab, "points against r", "y")) == 10

    choose(tab, domain="far")
    wait_for_map(tab, np.full(12, np.nan))
    notes = column(tab, "cells", "note")
    assert notes[0] == "least squares, r = 3 · pending"
    assert notes[8] == "m = 4, r = 3 · skipped"

    far = run.open().sel(domain="far").compute(scheduler="synchronous")
    expect(headline).to_contain_text("Finished")
    expect(headline).to_contain_text("80 of 80 cells done")
    wait_for_map(tab, far.rmse.sel(function="smooth", space="polynomial"))

    choose(tab, function="gated", space="mapped", metric="max_ae: maximum absolute error")
    errors = far.max_ae.sel(function="gated", space="mapped")
    wait_for_map(tab, errors)
    wait_for_column(tab, "points against m", "y", errors.values[errors.notnull()])
    assert_fits(tab)


@pytest.mark.slow
def test_existing_scheduler_keeps_two_runs_apart(tab, small_spec, gated_run, tmp_path):
    with external_cluster(tmp_path) as (address, dashboard):
        first = gated_run(small_spec | {"name": "first"}, scheduler=address)
        assert first.link() == f"{dashboard}/irdata?run=1"
        second = gated_run(small_spec | {"name": "second", "m": [2]}, scheduler=address)
        assert second.link() == f"{dashboard}/irdata?run=2"

        assert tab.request.get(f"{dashboard}/workers").text().count('<a href="irdata">') == 1
        tab.goto(f"{dashboard}/irdata")
        headline = tab.locator(".headline")
        expect(headline).to_contain_text("second")
        expect(tab.locator(".navbar a[href=irdata]")).to_be_visible()
        second.open()
        expect(headline).to_contain_text("16 of 16 cells done")

        choose(tab, run="1: first")
        expect(headline).to_contain_text("20 of 40 cells done")
        expect(headline).to_contain_text("first")
        first.open()
        expect(headline).to_contain_text("40 of 40 cells done")
        tab.goto("about:blank")  # before the scheduler goes


def test_view_shows_a_store_and_hostile_labels_stay_text(tab, client, small_spec, tmp_path):
    reason = HOSTILE

    def broken(x, y):
        raise RuntimeError(reason)

    spec = small_spec | {
        "name": HOSTILE,
        "domains": {HOSTILE: ir.Disk()},
        "functions": {"smooth": "exp(x*y)", HOSTILE: broken},
        "seed": [0, 1, 2],
    }
    store = tmp_path / "store.zarr"
    dataset = ir.run(spec, store, client, progress=False, page=False)
    errors = dataset.rmse.sel(function="smooth").compute(scheduler="synchronous")

    with background([*IRDATA, "view", store], stdout=subprocess.PIPE, text=True) as viewer:
        link = viewer.stdout.readline().strip()
        assert link.startswith("http://127.0.0.1:")
        tab.goto(link)
        expect(tab.locator(".headline")).to_contain_text("Complete · 30 of 60 cells done")
        expect(tab.locator(".choice")).to_contain_text("median over the 3 seeds")
        wait_for_map(tab, np.median(errors, axis=-1))
        for part in (".headline", ".progress", ".failures"):
            expect(tab.locator(part)).to_contain_text(HOSTILE)

        choose(tab, function=HOSTILE)
        wait_for_column(tab, "failed", "y", [0] * 4 + [1] * 4 + [2] * 2)
        tab.locator(".bk-Figure").first.hover(position={"x": 200, "y": 220})
        expect(tab.locator(".bk-tooltip-content").first).to_contain_text(HOSTILE)
        expect(tab.locator("img, mjx-container")).to_have_count(0)

        tab.goto("about:blank")
        viewer.send_signal(signal.SIGINT)
        assert viewer.wait() == 0
