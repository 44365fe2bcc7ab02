"""Chromium against the HTML report, Voilà and JupyterLab. Every page is watched: see `watched_page`."""

import json
import re
import secrets
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from browser import check_whole, free_port, launch, require_chromium, running, watched_page
from driving import headline
from playwright.sync_api import expect, sync_playwright

import stochsens as ss
from stochsens._charts.figure import WIDTH

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)
OUTCOME, TREATMENT = "<script>alert(1)</script>", "a\"b'.c[0] =1+1 $x$"
Z = np.tile([1, 0], 60)
LABELS = [f"</script><img src=x>{i // 2}" for i in range(120)]
DATA = pd.DataFrame({"set": LABELS, OUTCOME: np.random.default_rng(6).normal(Z), TREATMENT: Z})
STUDY = ss.Study(DATA, outcome=OUTCOME, treatment=TREATMENT, matched_set="set")
WINDOW = {"width": 1000, "height": 800}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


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


@pytest.fixture
def upload(tmp_path):
    """Choose a file on disk. Playwright is slow to carry one from memory into a page."""

    def upload(page, name, content):
        (path := Path(tempfile.mkdtemp(dir=tmp_path), name)).write_bytes(content)
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload a study").click()
        chooser.value.set_files(path)

    return upload


def large(shift):
    """A file of 16 MB, most of it a column that is not used, and its sensitivity value."""
    table = pd.DataFrame({"set": np.arange(120) // 2, "z": Z, "y": DATA[OUTCOME] + shift * Z, "remark": ""})
    value = ss.Study(table, outcome="y", treatment="z", matched_set="set").sensitivity_value()
    unmatched = f",0,0.0,{'x' * 1000}\n" * 16_000
    return (table.to_csv(index=False) + unmatched).encode(), f"Γ = {value:.2f}".replace(" ", "\xa0")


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
    with watched_page(request.getfixturevalue("browser"), viewport={"width": 800, "height": 500}) as page:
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


@pytest.fixture(scope="module")
def tab(browser):
    with watched_page(browser, permissions=["clipboard-read"]) as page:
        yield page


def test_voila_slides_uploads_and_downloads(tab, voila, upload):
    page = tab
    page.set_viewport_size({"width": 800, "height": 1400})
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

    # A reload would lose the file, so the page asks first, and works on if the answer is no.
    kernel = page.evaluate("JSON.parse(document.getElementById('jupyter-config-data').text).kernelId")
    with page.expect_event("dialog") as asked:
        page.evaluate("void setTimeout(() => location.reload())")
    asked.value.dismiss()
    g_slider(page).fill("0.2")
    expect(verdict).to_contain_text("g = 0.2")

    # Otherwise it starts afresh, and ends the kernel that it had.
    page.once("dialog", lambda dialog: dialog.accept())
    page.reload()
    expect(verdict).to_contain_text("5.59")
    assert page.request.get(voila.replace("/?", f"/api/kernels/{kernel}?")).status == 404


@pytest.fixture(scope="module")
def shared_page(tab, voila):
    """The test above leaves a page that has just been loaded, and another takes seconds."""
    tab.set_viewport_size(WINDOW)
    if tab.url == "about:blank":
        tab.goto(voila)
    check_drawn(tab, 3)
    return tab


@pytest.fixture
def page(shared_page):
    """One page for the short tests. Each finds it on Hammond's study."""
    yield shared_page
    shared_page.set_viewport_size(WINDOW)
    if (back := button(shared_page, "Back to Hammond's study")).count():
        back.click()
    button(shared_page, "The worst confounder").click()
    expect(shared_page.locator(".ss-explorer h3")).to_contain_text("smoking")
    check_drawn(shared_page, 3)


def button(page, name):
    return page.get_by_role("button", name=name)


def labelled(page, label):
    return page.get_by_label(label, exact=True)


def enter(page, label, text):
    labelled(page, label).fill(text)
    labelled(page, label).press("Enter")


def enter_counts(page, treated_only, control_only):
    button(page, "Enter counts").click()
    labelled(page, "Design").select_option("matched pairs")
    enter(page, "Only the treated", str(treated_only))
    enter(page, "Only the control", str(control_only))
    check_answer(page, headline(ss.Study.from_counts(treated_only, control_only)).split()[-1])


def card(page):
    return page.locator(".ss-answer").filter(has=page.locator(".ss-verdict"))


def check_answer(page, words):
    expect(card(page)).to_contain_text(words)
    expect(card(page)).to_have_css("opacity", "1")


def saved(page, name):
    with page.expect_download() as download:
        button(page, name).click(delay=300)  # as slowly as a person may
    return download.value.path().read_bytes()


def test_typing_dims_the_answer_and_tab_leads_to_gamma(page):
    button(page, "Enter counts").click()
    labelled(page, "Design").select_option("2×2 tables")
    tables, gamma = labelled(page, "Tables"), labelled(page, "Γ as a number")
    tables.fill("30 70 10 90")
    tables.press("Tab")
    check_answer(page, "2.01")
    expect(gamma).to_be_focused()
    tables.focus()  # with no key or click, as a screen reader does
    page.wait_for_timeout(300)
    expect(tables).to_be_focused()

    tables.fill("30 70 10 90\n5 95 40 60")
    assert card(page).evaluate("card => getComputedStyle(card).opacity") == "0.4"
    expect(page.get_by_text("Press Enter to use what you typed.")).to_be_in_viewport()
    tables.press("Enter")
    check_answer(page, "no finding")

    tables.fill("30 70 10 90")
    tables.press("Tab")
    check_answer(page, "2.01")
    expect(gamma).to_be_focused()

    tables.fill("0 0 0 0")
    tables.press("Tab")
    expect(page.get_by_role("alert")).to_contain_text("Every count is 0")
    expect(tables).to_be_focused()


def test_a_download_takes_the_count_that_is_being_typed(page):
    enter_counts(page, 110, 12)
    labelled(page, "Only the treated").fill("60")
    assert card(page).evaluate("card => getComputedStyle(card).opacity") == "0.4"
    assert headline(ss.Study.from_counts(60, 12)) in saved(page, "Download the report").decode()


def test_a_click_counts_though_a_chart_moves_its_button(page):
    button(page, "For a paper").hover()
    page.mouse.down()
    page.locator(".ss-verdict").evaluate("card => card.style.height = '400px'")
    page.mouse.up()
    expect(page.locator(".ss-prose").first).to_be_visible()
    page.locator(".ss-verdict").evaluate("card => card.style.height = ''")


def test_settings_outlast_a_change_and_each_source_can_be_returned_to(page, upload):
    upload(page, "kept.csv", pd.DataFrame({"set": LABELS, "z": Z, "a": DATA[OUTCOME]}).to_csv().encode())
    labelled(page, "Outcome").select_option("a")
    enter(page, "Γ as a number", "1.7")
    check_answer(page, "Γ = 1.7 ")

    enter_counts(page, 110, 12)
    enter(page, "Γ as a number", "4")
    enter(page, "g as a number", "0.1")
    labelled(page, "Method").select_option("exact")
    enter(page, "Both", "9")
    expect(page.locator(".ss-design")).to_contain_text("131")
    check_answer(page, re.compile(r"Γ\s=\s4 and g\s=\s0\.1.*8\.56"))

    button(page, "Back to kept.csv").click()
    check_answer(page, re.compile(rf"Γ\s=\s1\.7 .*{STUDY.sensitivity_value():.2f}"))
    button(page, "Back to your counts").click()
    check_answer(page, "8.56")


def test_each_chart_saves_and_the_code_and_the_paragraph_copy(page):
    picture = saved(page, "Save the frontier chart as SVG").decode()
    assert "conventional: Γ = 5.59" in picture and "At Γ = 5.5, g = 0" in picture
    assert saved(page, "Save the confounder chart as PNG").startswith(b"\x89PNG")
    button(page, "Copy “The same in Python”").click()
    assert page.evaluate("navigator.clipboard.readText()").startswith("import stochsens as ss\n")
    button(page, "For a paper").click()
    expect(page.locator(".ss-prose").first).to_contain_text("5.59")
    button(page, "Copy “Results and methods”").click()
    assert page.evaluate("navigator.clipboard.readText()") == "\n\n".join(
        page.locator(".ss-prose").all_text_contents()
    )


def test_advice_names_a_field_that_is_there(page):
    button(page, "Attributable events").click()
    expect(page.get_by_text("“Both” under “Enter counts”")).to_be_visible()
    button(page, "Enter counts").click()
    labelled(page, "Design").select_option("matched pairs")
    expect(labelled(page, "Both")).to_be_visible()


def test_the_decimal_mark_that_was_found_is_named_and_another_is_doubted(page, upload):
    upload(page, "marks.csv", (Path(__file__).parents[1] / "cases/thousands_semicolons.csv").read_bytes())
    expect(labelled(page, "Decimal mark")).to_have_value("as found: point")
    labelled(page, "Decimal mark").select_option("comma (1.234,5)")
    expect(page.locator(".ss-caution").filter(has_text="other columns have a decimal point")).to_be_visible()


def test_margins_and_further_outcomes_are_folded_away_until_wanted(page, upload):
    table = pd.DataFrame({"set": LABELS, "z": Z, "y": DATA[OUTCOME], "b": DATA[OUTCOME] ** 3})
    upload(page, "two.csv", table.to_csv().encode())
    check_answer(page, f"{STUDY.sensitivity_value():.2f}")
    expect(labelled(page, "Margin")).to_be_hidden()
    expect(labelled(page, "Further outcome")).to_be_hidden()
    button(page, "or a margin").click()
    enter(page, "Margin", "-2 2")
    check_answer(page, f"{STUDY.sensitivity_value(alternative='equivalent', tau=(-2, 2)):.2f}")
    button(page, "more outcomes").click()
    labelled(page, "Further outcome").select_option("b")
    expect(page.get_by_text("Margin is now empty")).to_be_visible()
    enter(page, "Γ as a number", "2.5")
    expect(page.get_by_role("heading", name="The largest p-values at Γ = 2.5")).to_be_visible()


def test_the_charts_are_legible_on_a_phone(page):
    page.set_viewport_size({"width": 400, "height": 800})
    check_whole(page)
    page.wait_for_function(
        """() => [...document.querySelectorAll(".ss-chart svg")].every(
            (svg) => svg.getBoundingClientRect().width > 0.85 * svg.viewBox.baseVal.width
        )"""  # the smallest text is drawn at 11 px
    )


# The server would take seconds to build grammars for web addresses. Its kernels import as usual.
JUPYTERLAB = "import sys; sys.modules['rfc3987_syntax'] = None; from jupyterlab.labapp import main; main()"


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
        *(sys.executable, "-c", JUPYTERLAB, "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *(f"--port={port}", f"--IdentityProvider.token={token}", "--expose-app-in-browser"),
        # JupyterLab itself would ask the web for news, updates and extensions.
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        # Nor need it look for language servers, or for extensions to build.
        "--LanguageServerManager.autodetect=False",
        "--LabApp.tornado_settings={'page_config_data': {'buildCheck': False, 'buildAvailable': False}}",
    ]
    with running(command, tmp_path, re.compile("is running at")):
        yield f"http://127.0.0.1:{port}/lab/tree/two.ipynb?token={token}"


def test_two_explorers_and_a_chart_in_jupyterlab(browser, lab, upload):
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


def test_an_old_page_keeps_its_connection_and_loses_no_upload_unsaid(old_page, upload):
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
    button(page, "Download the report").click()
    expect(page.get_by_role("alert").filter(has_text="may not match the controls")).to_be_in_viewport()
    expect(card(page)).to_have_css("opacity", "0.4")
    upload(page, "lost.csv", content)
    expect(page.get_by_role("alert").filter(has_text="lost.csv was not uploaded")).to_be_visible()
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
