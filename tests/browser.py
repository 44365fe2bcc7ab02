"""Chromium, and servers on the loopback address, for the tests that need a real browser."""

import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

REMOTE = re.compile(r"^https?://(?!127\.0\.0\.1(:\d+)?/)")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    """The program that CHROMIUM names, or one on the PATH."""
    named = os.environ.get("CHROMIUM")
    names = [named] if named else ["chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


def require_chromium():
    if found := find_chromium():
        return found
    reason = (
        "Chromium was not found, and the browser tests need Chromium: install it "
        "(on Debian, `apt-get install chromium`), or set CHROMIUM to its path"
    )
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason)
    pytest.skip(reason)


def launch(playwright):
    environment = os.environ | {"CHROMIUM": require_chromium()}
    script = Path(__file__).with_name("chromium.sh")
    return playwright.chromium.launch(executable_path=script, args=FLAGS, env=environment)


@contextmanager
def watched_page(browser, **options):
    """A page that must log no error, open no dialog, and ask for nothing beyond this computer."""
    context, faults = browser.new_context(**options), []

    def refuse(dialog):
        if dialog.type != "beforeunload":  # a test that leaves a page with a study on it answers that one
            faults.append(f"dialog: {dialog.message}")
            dialog.dismiss()

    context.route(REMOTE, lambda route: (faults.append(f"request: {route.request.url}"), route.abort()))
    page = context.new_page()
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: faults.append(f"exception: {error}"))
    page.on("dialog", refuse)
    page.on(
        "console", lambda m: m.type == "error" and faults.append(f"console: {m.text} {m.location['url']}")
    )
    try:
        yield page
        assert not faults, faults
    finally:
        context.close()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(command, folder, ready, **variables):
    """Run a server in `folder`, without the user's Jupyter settings. Yield `ready`'s match in its log."""
    homes = {f"JUPYTER_{kind}_DIR": str(folder / kind.lower()) for kind in ("CONFIG", "DATA", "RUNTIME")}
    log = folder / "server.log"
    with log.open("w") as stream:
        server = subprocess.Popen(
            command, cwd=folder, env=os.environ | homes | variables, stdout=stream, stderr=stream
        )
    try:
        deadline = time.monotonic() + 120
        while not (found := ready.search(log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield found[0]
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


def check_whole(page):
    """No chart is cut off, nothing scrolls sideways, and no tooltip reads “null”."""
    page.wait_for_function(
        """() => [...document.querySelectorAll(".ss-chart svg")].every((svg) => {
            const box = svg.getBBox(), right = svg.getBoundingClientRect().right;
            return box.x > -1 && box.x + box.width < svg.viewBox.baseVal.width + 1 && right <= innerWidth;
        })"""
    )
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not page.locator('[title="null"], [title="undefined"]').count()
