"""The waits before anything shows: the import, a report's page, and the explorer's first paint."""

import compileall
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import stochsens
from bench.harness import ROOT, SHARED, MissingPeer, Row, best_times, released, run_in, then_and_now


def _importing() -> Iterator[Row]:
    commands = [
        [sys.executable, "-c", f"import {names}"] for names in ("stochsens", "pandas, scipy.optimize")
    ]
    ours, floor = best_times(
        *(partial(subprocess.run, command, check=True) for command in commands), repeats=5
    )
    result = f"{ours / floor:.2f}× ({ours:.2f} s)"
    yield Row("import stochsens, against pandas and scipy.optimize", result, "≤ 1.3×", ours / floor <= 1.3)


def faster(job: str, then: float, now: float, target: float | None = None) -> Row:
    """A wait beside the release's, which should be `target` times as long."""
    result = f"{then / now:.1f}× faster ({now:.2f} s; the release took {then:.2f} s)"
    return Row(job, result, f"≥ {target:g}×", then / now >= target) if target else Row(job, result)


# The first page of a process, with the import of Altair, in CPU seconds and by the clock. The second argument
# names the folder of the cache. While that is empty, another process does part of the work.
_PAGE = """
import os, sys, time
os.environ["XDG_CACHE_HOME"] = sys.argv[2]
import stochsens as ss
summary = ss.Study(sys.argv[1], outcome="y", treatment="z", matched_set="set").summary()
cpu, clock = time.process_time(), time.perf_counter()
summary.to_html()
print(time.process_time() - cpu, time.perf_counter() - clock)
"""


def _page() -> Iterator[Row]:
    if not (data := SHARED / "data/binge_sbp.csv").exists():
        raise MissingPeer("needs ../shared/data")
    with tempfile.TemporaryDirectory() as cache:
        _, first = run_in(ROOT, _PAGE, str(data), cache)
        thens, nows = zip(*(then_and_now(_PAGE, str(data), cache) for _ in range(3)), strict=True)
    yield faster("the first to_html in a process, on the binge study", min(thens)[0], min(nows)[0], 2)
    yield Row("the same, the first time on a machine", f"{first:.2f} s by the clock")


def _paints(package: Path) -> list[float]:
    """From the command to its address; from there to three drawn charts; and the better of two reloads."""
    from playwright.sync_api import sync_playwright

    from tests.browser import FLAGS, find_chromium, free_port, running

    if not (chromium := find_chromium()):
        raise MissingPeer("needs Chromium")
    command = [sys.executable, "-m", "stochsens", "explore", "--no-browser", f"--port={free_port()}"]
    address = re.compile(r"http://127\S+(?=\n)")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        page = playwright.chromium.launch(executable_path=chromium, args=FLAGS).new_page()
        marks = [time.perf_counter()]
        with running(command, Path(folder), address, PYTHONPATH=str(package)) as url:
            marks.append(time.perf_counter())
            for _ in range(3):
                page.goto(url, wait_until="commit")
                page.wait_for_function(
                    "document.querySelectorAll('.ss-chart svg').length == 3", timeout=120_000
                )
                marks.append(time.perf_counter())
    start, first, *reloads = (later - earlier for earlier, later in zip(marks, marks[1:], strict=False))
    return [start, first, min(reloads)]


def _explorer() -> Iterator[Row]:
    then, now = _paints(released()), _paints(ROOT)
    yield faster("the explorer's first paint, from opening its address", then[1], now[1])
    yield faster("a reload", then[2], now[2])
    yield faster("from the command to the first paint", sum(then[:2]), sum(now[:2]))


def rows() -> Iterator[Row]:
    compileall.compile_dir(stochsens.__path__[0], quiet=1)  # as pip does for the others
    yield from _importing()
    for job, measure in [("to_html", _page), ("the explorer's first paint", _explorer)]:
        try:
            compileall.compile_dir(released(), quiet=1)
            yield from measure()
        except MissingPeer as missing:
            yield Row(job, f"not measured: {missing}")
