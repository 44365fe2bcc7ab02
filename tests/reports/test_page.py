"""The report's page in Chromium. Every page is watched: see `watched_page`."""

from datetime import date
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from browser import check_whole, launch, watched_page

import stochsens as ss

playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need Playwright")
expect = playwright.expect

OUTCOME, TREATMENT = "<script>alert(1)</script>", "a\"b'c.d[0] $x$ =1+1"
Z = np.tile([1, 0], 60)
LABELS = [f"</script><img src=x>{i // 2}" for i in range(120)]
DATA = pd.DataFrame({"set": LABELS, OUTCOME: np.random.default_rng(6).normal(Z), TREATMENT: Z})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    DATA.to_csv(path := tmp_path_factory.mktemp("study") / "twins & co.csv", index=False)
    return ss.Study(path, outcome=OUTCOME, treatment=TREATMENT, matched_set="set")


@pytest.fixture(scope="module")
def page(study, tmp_path_factory):
    study.summary().to_html(path := tmp_path_factory.mktemp("report") / "report.html")
    with playwright.sync_playwright() as driver:
        browser = launch(driver)
        with watched_page(browser, color_scheme="dark", offline=True) as opened:
            opened.goto(path.as_uri())
            opened.get_by_role("button", name="Save the confounder chart as PNG").wait_for()
            yield opened


def test_the_verdict_the_tables_and_the_paragraphs_come_first(page):
    parts = ".ss-verdict", ".ss-bounds", ".ss-prose", ".frontier", ".pvalue", ".ss-facts"
    heights = [page.locator(part).first.bounding_box()["y"] for part in parts]
    assert heights == sorted(heights)
    for fact in "twins & co.csv", str(date.today().year), f"stochsens {ss.__version__}":
        expect(page.locator("header")).to_contain_text(fact)
    expect(page.locator("pre")).to_contain_text('"twins & co.csv"')
    expect(page.locator("li", has_text="Xu, G.")).to_have_count(1)


def test_it_slides_without_a_kernel_and_keeps_names_as_text(page, study):
    expect(page.locator(".ss-chart svg")).to_have_count(4)
    expect(page.locator("h1")).to_have_text(f"The effect of {TREATMENT} on {OUTCOME}")
    expect(page.locator(".confounder")).to_contain_text("script><img src=x>")
    page.get_by_role("slider").press("ArrowRight")
    value = f"{study.sensitivity_value(g=0.15):.2f}"
    expect(page.locator("#readings")).to_contain_text(f"Two-group model: sensitivity value {value}")
    expect(page.locator(".pvalue")).to_contain_text(value)
    page.locator(".confounder .mark-rect path").first.hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text("Chance of treatment")
    ink = page.evaluate("getComputedStyle(document.body).color")
    expect(page.locator(".role-title-text text").first).to_have_css("fill", ink)


@pytest.mark.parametrize("width", [360, 800])
def test_nothing_is_clipped(page, width):
    page.set_viewport_size({"width": width, "height": 900})
    check_whole(page)


def test_the_slider_starts_at_a_g_between_its_stops(page, tmp_path):
    ss.datasets.hammond().summary(g=0.12).save(path := tmp_path / "hammond.html")
    with watched_page(page.context.browser, offline=True) as opened:
        opened.goto(path.as_uri())
        for part in ".ss-prose", "#readings":
            expect(opened.locator(part).first).to_contain_text("22.90")
        expect(opened.locator(".frontier")).to_contain_text("(g = 0.12)")
        opened.get_by_role("button", name="Save the confounder chart as PNG").wait_for()
        opened.get_by_role("slider").press("ArrowLeft")
        expect(opened.locator("#readings")).to_contain_text("14.45")
        expect(opened.locator(".pvalue")).to_contain_text("(g = 0.1)")


def test_the_paragraphs_and_tables_copy_as_html_and_as_text(page, study):
    def pasted(what):
        page.get_by_role("button", name=what).click()
        page.evaluate("window.pasted = null")
        page.keyboard.press("ControlOrMeta+V")
        return page.wait_for_function("window.pasted").json_value()

    page.evaluate(
        "document.onpaste = (e) => (window.pasted = ['html', 'plain'].map("
        "(type) => e.clipboardData.getData(`text/${type}`))), null"
    )
    html, text = pasted("Copy “For a paper”")
    assert text == study.summary().to_dict()["paragraph"] and html.count("<p>") == 2 and "<script" not in html
    html, text = pasted("Copy “The Γ at which")
    assert f"conventional\t0\t{study.sensitivity_value():.3f}" in text and '<table border="1"' in html


def test_a_chart_saves_black_on_white(page):
    def saved(kind):
        with page.expect_download() as download:
            page.get_by_role("button", name=f"Save the interval chart as {kind}").click()
        assert download.value.suggested_filename == f"interval.{kind.lower()}"
        return download.value.path().read_bytes()

    page.get_by_role("slider").press("End")
    svg = ElementTree.fromstring(saved("SVG"))
    words = "".join(svg.itertext())
    assert svg[0].get("fill") == "white" and "the effect be? (g = 0.5)" in words and "two-group" in words
    assert saved("PNG").startswith(b"\x89PNG")
