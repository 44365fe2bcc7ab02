"""Whole jobs on studies of an ordinary size, in CPU seconds and against the release.

Each job runs in a new process, with the release and with today's package. All of them take about
six minutes, most of it the release's; `ordinary:today` leaves the release out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bench.harness import ROOT, MissingPeer, Row, released, run_in

# Prints the job's time and its answers. Imports and the first chart come before the clock starts.
SCRIPT = """
import sys, tempfile, time, numpy as np, pandas as pd, stochsens as ss
rng, ten = np.random.default_rng(0), np.linspace(150, 450, 10).astype(int)

def strata(sizes, binary=False):
    index = np.repeat(np.arange(len(sizes)), sizes)
    z = (rng.random(len(index)) < np.linspace(0.1, 0.5, len(sizes))[index]).astype(int)
    y = 0.5 * z + rng.normal(size=len(z))
    table = pd.DataFrame({"set": index, "z": z, "y": (y > 1.3) * 1 if binary else index + y})
    return ss.Study(table, outcome="y", treatment="z", strata="set")

def sets(sizes):
    index = np.repeat(np.arange(len(sizes)), sizes)
    z = np.diff(index, prepend=-1)
    table = pd.DataFrame({"set": index, "z": z, "y": 0.5 * z + rng.normal(size=len(z))})
    return ss.Study(table, outcome="y", treatment="z", matched_set="set")

def summary(study, page=False):
    found = study.summary()
    if page:
        with tempfile.TemporaryDirectory() as folder:
            found.to_html(f"{folder}/page.html")
    return [float(row["sensitivity_value"]) for row in found.to_dict()["sensitivity_values"][:5]]

study = eval(sys.argv[1])
summary(sets([2, 3] * 5), page="page" in sys.argv[2])
start = time.process_time()
answers = eval(sys.argv[2])
print(time.process_time() - start, *answers)
"""


class Job(NamedTuple):
    name: str
    study: str
    call: str = "summary(study)"
    faster: float | None = None  # times the release, at least
    repeats: int = 2  # of both versions in turn, of which each one's best counts
    most: float | None = None  # seconds


VALUE, INTERVAL = "[study.sensitivity_value(g=0.1)]", "vars(study.interval(1.5)).values()"
JOBS = [
    Job("the page, 10 strata of 150 to 450", "strata(ten)", "summary(study, page=True)", 8, 1, most=4),
    Job("their summary, binary, with exact values", "strata(ten, binary=True)", faster=8),
    Job("sensitivity value at g = 0.1, 100 strata of 300", "strata([300] * 100)", VALUE, 10),
    Job("summary, 5 strata of 20,000", "strata([20_000] * 5)", faster=4, repeats=3),
    Job("summary, 500 strata of 20 to 40", "strata(rng.integers(20, 41, 500))", faster=3, repeats=6),
    Job("an interval, 10,000 sets of 2 to 11", "sets(rng.integers(2, 12, 10_000))", INTERVAL, 2, repeats=6),
]


def _best(study: str, call: str) -> float:
    return min(run_in(ROOT, SCRIPT, study, call)[0] for _ in range(3))


def steps() -> Iterator[Row]:
    """The sizes at which the route changes, or once did."""
    for count, size in (10, 256), (10, 340), (100, 340):
        below, above = (_best(f"strata([{n}] * {count})", "summary(study)") for n in (size, size + 1))
        ratio = max(above / below, below / above)
        job = f"summary, {count} strata of {size} and of {size + 1}"
        yield Row(job, f"{below:.2f} s and {above:.2f} s", "within 1.5×", ratio <= 1.5)


def today() -> Iterator[Row]:
    for job in JOBS:
        seconds = _best(job.study, job.call)
        target = (f"under {job.most} s", seconds < job.most) if job.most else ()
        yield Row(job.name, f"{seconds:.2f} s", *target)


def against_release() -> Iterator[Row]:
    try:
        folders = released(), ROOT
    except MissingPeer as missing:
        yield Row("against the release", f"not measured: {missing}")
        return
    for job in JOBS:
        runs = [
            [run_in(folder, SCRIPT, job.study, job.call) for folder in folders] for _ in range(job.repeats)
        ]
        then, now = np.min(runs, axis=0)
        gap, ratio = np.abs(now[1:] / then[1:] - 1).max(), then[0] / now[0]
        result = f"{ratio:.1f}× ({now[0]:.2f} s against {then[0]:.2f} s); answers within {gap:.0e}"
        yield Row(
            job.name, result, f"≥ {job.faster}×, same answers", bool(ratio >= job.faster and gap < 1e-7)
        )


def rows() -> Iterator[Row]:
    yield from steps()
    yield from today()
    yield from against_release()
