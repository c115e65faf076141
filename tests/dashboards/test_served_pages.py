"""The pages of `irdata serve` in Chromium."""

import pytest
from serving import served

import irdata as ir

expect = pytest.importorskip("playwright.sync_api").expect

HOSTILE = '<img src=x onerror="console.error(1)"> {{ 7*7 }} &amp;'
LONG = "a_label_that_goes_on_" * 10


def test_catalog_is_searched_and_leads_to_plots_that_follow_the_store(
    tab, assert_fits, client, small_spec, tmp_path
):
    def run(spec, name):
        ir.run(spec, tmp_path / name, client, progress=False, page=False)

    odd = small_spec | {"name": HOSTILE, "domains": {f"{LONG}{n}": ir.Disk() for n in (1, 2)}}
    odd["functions"] = {HOSTILE + LONG: "x*y"}
    run(small_spec, "plain.zarr")
    tab.set_viewport_size({"width": 800, "height": 600})
    with served(tmp_path, token="sesame") as url:
        tab.goto(f"{url}/?token=sesame")
        assert tab.url == f"{url}/"
        stores = tab.locator(".store:visible")
        expect(stores).to_have_count(1)
        run(odd, "team/a & b #1.zarr")
        expect(stores).to_have_count(2)
        assert_fits(tab)

        tab.get_by_role("searchbox").fill("GOES_on disk")
        expect(stores).to_have_count(1)
        expect(stores).to_contain_text(HOSTILE)
        tab.keyboard.press("Enter")
        tab.wait_for_url("**/?q=*")
        stores.get_by_role("link", name="Plots").click()

        expect(tab.locator(".headline")).to_contain_text("20 of 20 cells done")
        tab.select_option(".select-domain select", f"{LONG}2")
        expect(tab.locator(".choice")).to_contain_text(f"{LONG}2")
        run(odd | {"r": [5]}, "team/a & b #1.zarr")
        expect(tab.locator(".headline")).to_contain_text("26 of 26 cells done")
        expect(tab.locator(".choice")).to_contain_text(f"{LONG}2")
        assert_fits(tab)
        expect(tab.locator("img")).to_have_count(0)

        tab.get_by_role("link", name="All stores").click()
        expect(stores).to_have_count(2)
        tab.goto("about:blank")  # before the server goes
