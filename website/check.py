"""Open the built site in Chromium, under a sub-path and with no other host in reach: `make check-site`."""

import json
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest
from browser import FLAGS, require_chromium, watched_page
from bs4 import BeautifulSoup
from playwright.sync_api import expect, sync_playwright

from website import contents
from website.build import SITE
from website.running import NBS, pages

PAGES = [contents.qmd(page).replace(".qmd", ".html") for page in pages() if contents.is_published(page)]
PHONE = {"viewport": {"width": 400, "height": 800}}
BROKEN_FLAGS = """() => {
    const broken = [];
    const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
    for (let text; (text = texts.nextNode()); ) {
        for (const flag of text.data.matchAll(/(?<![\\w-])--[a-z][a-z-]*/g)) {
            const range = new Range();
            range.setStart(text, flag.index);
            range.setEnd(text, flag.index + flag[0].length);
            if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) broken.push(flag[0]);
        }
    }
    return broken;
}"""

expect.set_options(timeout=60_000)


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    assert SITE.is_dir(), "there is no site: run `make site` first"
    ((root := tmp_path_factory.mktemp("server")) / "project").symlink_to(SITE)
    (root / "favicon.ico").touch()  # Chromium asks the host for one
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=root)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/project/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require_chromium(), args=FLAGS)


@cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(path):
    return {"", *(element["id"] for element in parsed(path).select("[id]"))}


def resolves(link, source):
    parts = urlsplit(link)
    target = (source.parent / unquote(parts.path)).resolve() if parts.path else source
    is_file = target.is_relative_to(SITE) and (target.is_file() or target == SITE)
    return bool(parts.scheme) or (
        is_file and (not parts.fragment or unquote(parts.fragment) in anchors(target))
    )


@pytest.mark.parametrize("name", PAGES)
def test_links_resolve_and_formulas_are_set(name):
    page = parsed(SITE / name)
    assert [a["href"] for a in page.select("a[href]") if not resolves(a["href"], SITE / name)] == []
    assert [formula.text for formula in page.select("span.math, merror")] == []
    assert [image["src"] for image in page.select("main img") if not image.get("alt")] == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_on_a_phone(browser, address, name):
    with watched_page(browser, **PHONE) as page:
        page.goto(address + name)
        expect(page.locator(".chart:not(:has(svg .mark-group))")).to_have_count(0)
        assert page.evaluate("document.fonts.ready.then((all) => [...all].every((f) => f.status != 'error'))")
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        assert page.evaluate(BROKEN_FLAGS) == []


def test_each_tutorial_offers_its_notebook_and_its_files():
    for page in contents.in_order("tutorials"):
        offered = parsed((SITE / page.relative_to(NBS)).with_suffix(".html")).select("main a[download]")
        assert [a["href"] for a in offered] == [file.name for file in (page, *contents.companions(page))]


@pytest.mark.parametrize(
    ("query", "wanted", "within"),
    [
        ("Study.interval", "reference/library.html#Study-interval", 1),
        ("sensitivity_value", "reference/library.html#Study-sensitivity_value", 1),
        ("install", "index.html#install", 1),
        ("Rosenbaum bounds", "index.html", 5),
        ("1:2", "guides/inputs.html", 5),
        ("MatchIt binary", "tutorials/cohort.html", 5),
    ],
)
def test_search_finds_the_manual_first(browser, address, query, wanted, within):
    with watched_page(browser) as page:
        page.goto(address + "guides/limits.html")
        page.locator("#quarto-search input").fill(query)
        expect(page.locator("a.search-result-link").first).to_be_visible()
        links = page.locator("a.search-result-link").evaluate_all("links => links.map((a) => a.href)")
        found = [f"{link.path}#{link.fragment}" for link in map(urlsplit, links[:within])]
        assert any(link.startswith(f"/project/{wanted}") for link in found), found


def test_most_of_the_search_index_is_the_manual():
    entries = json.loads((SITE / "search.json").read_text(encoding="utf-8"))
    assert sum(entry.get("crumbs", [""])[0] == "How it works" for entry in entries) < len(entries) / 2
