"""Chromium against the HTML report, Voilà and JupyterLab. Every page is watched: see `watched_page`."""

import json
import re
import secrets
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from browser import FLAGS, check_whole, free_port, require_chromium, running, watched_page
from playwright.sync_api import expect, sync_playwright

import stochsens as ss
from stochsens._charts.figure import WIDTH

expect.set_options(timeout=120_000)
OUTCOME, TREATMENT = "<script>alert(1)</script>", "a\"b'.c[0] =1+1 $x$"
Z = np.tile([1, 0], 60)
LABELS = [f"</script><img src=x>{i // 2}" for i in range(120)]
DATA = pd.DataFrame({"set": LABELS, OUTCOME: np.random.default_rng(6).normal(Z), TREATMENT: Z})
STUDY = ss.Study(DATA, outcome=OUTCOME, treatment=TREATMENT, matched_set="set")
CELL = {"viewport": {"width": 800, "height": 1400}}


@pytest.fixture(scope="module")
def browser():
    chromium = require_chromium()
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture(scope="module")
def voila(browser, tmp_path_factory):
    command = [sys.executable, "-m", "stochsens", "explore", "--no-browser", f"--port={free_port()}"]
    with running(command, tmp_path_factory.mktemp("voila"), re.compile(r"http://127\S+(?=\n)")) as url:
        yield url


def g_slider(place):
    return place.get_by_role("slider", name="g:")


def check_drawn(place, charts):
    expect(place.locator(".ss-chart svg")).to_have_count(charts)
    expect(place.locator(".ss-chart").first).to_contain_text("conventional: Γ =")


def upload(page, name, content):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload a study").click()
    chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})


def large(shift):
    """A file of 16 MB, most of it a column that is not used, and its sensitivity value."""
    table = pd.DataFrame({"set": np.arange(120) // 2, "z": Z, "y": DATA[OUTCOME] + shift * Z})
    value = ss.Study(table, outcome="y", treatment="z", matched_set="set").sensitivity_value()
    unmatched = pd.DataFrame({"z": 0, "y": 0.0, "remark": ["x" * 1000] * 16_000})
    return pd.concat([table, unmatched]).to_csv(index=False).encode(), f"Γ = {value:.2f}".replace(" ", "\xa0")


# It keeps the page's websockets where a test can reach them.
SOCKETS = """window.sockets = [];
window.WebSocket = class extends WebSocket {
  constructor(...given) { super(...given); sockets.push(this); }
};"""


@pytest.fixture(scope="module", autouse=True)
def old_page(request):
    """A page that opens before the other tests, so that they fill the minute for which it must stay open."""
    if not any("old_page" in item.name for item in request.session.items):
        yield None
        return
    with watched_page(request.getfixturevalue("browser"), **CELL) as page:
        page.add_init_script(SOCKETS)
        page.goto(request.getfixturevalue("voila"))
        check_drawn(page, 3)
        yield page, time.monotonic()


def test_voila_shows_nothing_without_its_token(browser, voila):
    context = browser.new_context()
    for url in (voila.split("?")[0], voila[:-4]):
        response = context.request.get(url, max_redirects=0)
        assert response.status == 302 and urlsplit(response.headers["location"]).path == "/login"
    context.close()


def test_voila_slides_uploads_and_downloads(browser, voila):
    with watched_page(browser, **CELL) as page:
        page.goto(voila, wait_until="commit")
        expect(page.locator("#ss-opening")).to_contain_text("…")
        check_drawn(page, 3)
        expect(page.locator("#ss-opening")).to_be_hidden()
        check_whole(page)
        verdict, chart = page.locator(".ss-verdict"), page.locator(".ss-chart svg").nth(1).element_handle()
        for _ in range(10):
            g_slider(page).press("ArrowRight")
        expect(verdict).to_contain_text("8.83")
        expect(page.locator(".ss-chart").nth(1)).to_contain_text("8.83")
        assert chart.evaluate("svg => svg.isConnected"), "a move must not build the chart again"
        page.get_by_label("Model", exact=True).select_option("Bernoulli")
        expect(verdict).to_contain_text("14.45")

        upload(page, "broken.xlsx", b"PK\x03\x04 and no more")
        expect(page.get_by_role("alert")).to_contain_text("Cannot read 'broken.xlsx'")
        expect(verdict).to_have_count(0)
        expect(page.get_by_role("button", name="Download the report")).to_have_count(0)

        upload(page, "study.csv", DATA.to_csv(index=False).encode())
        page.get_by_label("Outcome", exact=True).select_option(index=2)
        page.get_by_label("Treatment", exact=True).select_option(index=3)
        expect(verdict).to_contain_text(f"{STUDY.sensitivity_value():.2f}")
        g_slider(page).fill("0.1")
        page.get_by_label("Model", exact=True).select_option("Bernoulli")
        value = f"{STUDY.sensitivity_value(g=0.1, model='bernoulli'):.2f}"
        expect(verdict).to_contain_text(value)
        expect(page.locator(".ss-explorer h3")).to_have_text(f"The effect of {TREATMENT} on {OUTCOME}")
        page.get_by_role("button", name="The size of the effect").press("Enter")
        expect(page.locator(".ss-chart").nth(2)).to_contain_text(OUTCOME[:12])
        check_whole(page)

        with page.expect_download() as download:
            page.get_by_role("button", name="Download the report").click()
        assert value in download.value.path().read_text(encoding="utf-8")

        # The page is its own: a reload starts afresh, and ends the kernel that it had.
        kernel = page.evaluate("JSON.parse(document.getElementById('jupyter-config-data').text).kernelId")
        page.reload()
        expect(verdict).to_contain_text("5.59")
        assert page.request.get(voila.replace("/?", f"/api/kernels/{kernel}?")).status == 404


@pytest.fixture
def lab(browser, tmp_path):
    sources = [
        "import stochsens as ss\nfirst = ss.explore()\nfirst",
        "second = ss.explore(ss.Study.from_counts(110, 12))\nsecond.gamma, second.g = 123.4, 0.123\nsecond",
        "print('state', first.g, second.gamma, second.g)\nexec(second.code)\nfirst.model = 'bernoulli'",
        "ss.datasets.hammond().plot()",
    ]
    blank = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    cells = [blank | {"id": f"cell{i}", "source": source} for i, source in enumerate(sources)]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    (tmp_path / "two.ipynb").write_text(json.dumps(notebook))
    port, token = free_port(), secrets.token_hex()
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *(f"--port={port}", f"--IdentityProvider.token={token}", "--expose-app-in-browser"),
        # JupyterLab itself would ask the web for news, updates and extensions.
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with running(command, tmp_path, re.compile("is running at")):
        yield f"http://127.0.0.1:{port}/lab/tree/two.ipynb?token={token}"


def test_two_explorers_and_a_chart_in_jupyterlab(browser, lab):
    def run_cell(position):
        page.locator(".jp-Cell .cm-content").nth(position).click()
        page.keyboard.press("Control+Enter")

    with watched_page(browser, viewport={"width": 1250, "height": 4000}) as page:
        page.goto(lab)
        page.get_by_text("| Idle").wait_for()
        first, second = (page.locator(".ss-explorer").nth(i) for i in (0, 1))
        for position, explorer in enumerate([first, second]):
            run_cell(position)
            check_drawn(explorer, 3)
        g_slider(first).fill("0.1")
        expect(first.locator(".ss-verdict")).to_contain_text("8.83")
        expect(second.locator(".ss-verdict")).to_contain_text("Γ = 123.4 and g = 0.123")
        run_cell(2)
        output = page.locator(".jp-Cell").nth(2).locator(".jp-OutputArea")
        expect(output).to_contain_text("state 0.1 123.4 0.123")
        expect(output).to_contain_text(str(ss.datasets.hammond().sensitivity_value(g=0.123))[:8])
        expect(first.locator(".ss-verdict")).to_contain_text("14.45")

        # JupyterLab draws a chart with a Vega-Lite of its own, which is older than Altair's.
        run_cell(3)
        chart = page.locator(".jp-Cell").nth(3).locator("svg.marks")
        expect(chart).to_contain_text("conventional: Γ = 5.59")
        shades = chart.locator(".mark-area path").evaluate_all("all => all.map((p) => p.getBBox().width)")
        assert shades == pytest.approx([WIDTH, WIDTH], abs=1)

        upload(page, "empty.csv", b"\n")
        expect(first.get_by_role("alert")).to_contain_text("Cannot read 'empty.csv'")
        content, value = large(0)  # past the 10 MB that JupyterLab takes in one message
        upload(page, "study.csv", content)
        expect(first.locator(".ss-verdict")).to_contain_text(value)

        page.evaluate("jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})")
        expect(first.locator(".role-title-text text").first).to_have_css("fill", "rgb(255, 255, 255)")


def test_an_old_page_keeps_its_connection_and_loses_no_upload_unsaid(old_page):
    page, opened = old_page
    verdict = page.locator(".ss-verdict")
    page.wait_for_timeout(1000 * max(65 - (time.monotonic() - opened), 0))
    for shift in (0.2, 0.4):
        content, value = large(shift)
        upload(page, "large.csv", content)
        expect(verdict).to_contain_text(value)
    assert page.evaluate("sockets.map((socket) => socket.readyState)") == [1]

    # The connection drops in the middle of a file, and what was on its way is lost.
    page.evaluate("""() => {
        const [socket] = sockets, send = socket.send.bind(socket);
        let pieces = 0;
        socket.send = (data) => (data.byteLength > 1e5 && ++pieces > 3 ? socket.close(4000) : send(data));
    }""")
    content, value = large(0.6)
    upload(page, "dropped.csv", content)
    expect(verdict).to_contain_text(value)
    assert page.evaluate("sockets.length") == 2

    # Nothing reaches Python any more.
    page.evaluate("void (sockets[1].send = () => {})")
    g_slider(page).press("ArrowRight")
    upload(page, "lost.csv", content)
    expect(page.get_by_role("alert").filter(has_text="lost.csv was not uploaded")).to_be_visible()
    expect(page.get_by_role("alert").filter(has_text="may not match the controls")).to_be_visible()
    expect(verdict).to_be_hidden()
    expect(page.get_by_role("button", name="Download the report")).to_have_count(0)


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)])
def test_a_missing_browser_is_a_skip_but_a_failure_in_ci(ci, outcome, monkeypatch, tmp_path):
    monkeypatch.setenv("CHROMIUM", str(tmp_path / "absent"))
    monkeypatch.setenv("CI", ci)
    with pytest.raises(
        (pytest.fail.Exception, pytest.skip.Exception), match="Chromium was not found"
    ) as raised:
        require_chromium()
    assert raised.type is outcome.Exception
