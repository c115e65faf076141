"""The report's page in Chromium, and its figures from a second process."""

import shutil

import pytest
from matplotlib.image import imread

import irdata as ir
from irdata.analysis.report import painting

SPEC = {
    "domains": {"disk": ir.Disk(), "<b>" + "ring" * 40: ir.Annulus()},
    "functions": {"flat": "1", "wave": "sin(3*x)"},
    "m": [2],
    "r": [3, 6],
    "samples": 200,
    "test_points": 50,
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    ds = ir.sweep(SPEC).compute(scheduler="sync")
    answers, ask = [], painting._ask
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(painting, "CPU_COUNT", 2)
        patch.setattr(painting, "_PANELS_A_PROCESS", 1)
        patch.setattr(painting, "_ask", lambda *job: answers.append(ask(*job)) or answers[-1])
        return ds, ir.report(ds, tmp_path_factory.mktemp("page")), answers


@pytest.mark.slow
def test_a_helper_draws_some_figures_and_all_can_be_read(written):
    _, page, answers = written
    assert answers
    assert all(imread(path).std() > 0 for path in page.parent.rglob("*.png"))


def test_the_page_opens_with_findings_and_shows_what_is_chosen(written):
    ds, page, _ = written
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        tab = browser.new_page(viewport={"width": 800, "height": 800}, offline=True)
        tab.goto(page.as_uri())
        found = tab.locator(".found td").all_inner_texts()
        assert "rounding noise" in found[0]
        best = ds.rmse.sel(domain="disk", function="wave").min().item()
        assert found[2] == f"{best:.2e} at m = 2, r = 6"

        def shown():
            images = tab.locator("img:visible").evaluate_all("all => all.map(i => i.alt)")
            return [alt for alt in images if alt.startswith("Errors against r")]

        assert shown() == ["Errors against r: disk, wave"]
        tab.select_option("#choose-domain", index=1)
        tab.select_option("#choose-function", label="flat = 1")
        assert shown() == ["Errors against r: <b>ringringr…ingringring, flat"]
        assert tab.locator("tr[data-function]:visible").count() == 1 + 2
        tab.select_option("#choose-function", "all")
        assert len(shown()) == 2
        assert tab.evaluate("document.documentElement.scrollWidth") <= 800
