"""The binge drinking match against R's optmatch, large matches against the release, and benchmarks."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import stochsens as ss
from bench.harness import SHARED, MissingPeer, Row, best_times, run_r, then_and_now

COVARIATES = ["age", "female", "educationf", "bmi", "waisthip", "vigor", "smokenow", "smokeQuit", "bpRX"]
RECIPE = {"caliper": 0.08, "max_controls": 10, "n_controls": 1176}

# Both sides start from the table in memory, and fit the propensity, the distances and the match.
OPTMATCH = f"""
load(args[1]); people <- binge[binge$AlcGroup != "P", ]; people$z <- as.numeric(people$AlcGroup == "B")
model <- z ~ {" + ".join(COVARIATES)}
recipe <- function() {{
  logit <- predict(glm(model, binomial, people))
  over <- pmax(abs(outer(logit[people$z == 1], logit[people$z == 0], "-")) - 0.08 * sd(logit), 0)
  cost <- as.matrix(match_on(model, data = people, method = "rank_mahalanobis"))^2 + 1000 * over
  fullmatch(cost, min.controls = 1, max.controls = 10, omit.fraction = 0.7, data = people)
}}
seconds <- Inf
for (i in 1:3) seconds <- min(seconds, system.time(sets <- recipe())[["elapsed"]])
cat(seconds, sum(!is.na(sets)))
"""


def binge_row() -> Row:
    job, path = "binge drinking: 206 treated, 1,176 of 3,919 controls", SHARED / "data" / "binge.rda"
    if not path.exists():
        return Row(job, "not measured: needs ../shared/data/binge.rda")
    people = ss.read(path).query("AlcGroup != 'P'").assign(z=lambda table: table.AlcGroup == "B")
    (ours,) = best_times(lambda: ss.match(people, treatment="z", covariates=COVARIATES, **RECIPE))
    try:
        theirs, units = run_r("optmatch", OPTMATCH, str(path))
    except MissingPeer as missing:
        return Row(job, f"{ours:.2f} s; the comparison {missing}", "under 2 s", ours < 2)
    result = f"{ours:.2f} s against optmatch's {theirs:.2f} s: {theirs / ours:.1f}×"
    return Row(job, result, "3× optmatch", theirs / ours >= 3 and units == 206 + 1176)


def peak_bytes() -> int:
    """This process's peak memory. On Linux, getrusage would count that of its parent too."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def made_up(n_treated: int, n_controls: int) -> pd.DataFrame:
    z = np.arange(n_treated + n_controls) < n_treated
    return pd.DataFrame(np.random.default_rng(0).normal(0.3 * z[:, None], size=(len(z), 8))).assign(z=z)


def large_match(n_treated: int, n_controls: int, options: dict) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of the whole process."""
    people, start = made_up(n_treated, n_controls), time.perf_counter()
    ss.match(people, treatment="z", covariates=range(8), caliper=0.1, **options)
    return time.perf_counter() - start, peak_bytes() / 1e9


TRIPLES = """
import time, numpy as np, pandas as pd, stochsens as ss
z = np.arange(22_000) < 2_000
people = pd.DataFrame(np.random.default_rng(0).normal(0.3 * z[:, None], size=(len(z), 8))).assign(z=z)
ratio = {"min_controls": 3, "max_controls": 3}
ss.match(people[::100], treatment="z", covariates=range(8), **ratio)  # so that no import is timed
for caliper in (None, 0.2):
    start = time.perf_counter()
    found = ss.match(people, treatment="z", covariates=range(8), caliper=caliper, **ratio)
    print(time.perf_counter() - start, found.total_distance)
"""


def against_the_release() -> Iterator[Row]:
    job = "2,000 treated against 20,000 controls, 8 covariates, 3 controls each, against the release"
    try:
        then, now = (np.reshape(figures, (2, 2)) for figures in then_and_now(TRIPLES))
    except MissingPeer as missing:
        yield Row(job, f"not measured: {missing}")
        return
    for caliper, (before, distance), (after, ours) in zip(
        ("no caliper", "caliper 0.2"), then, now, strict=True
    ):
        same = abs(ours / distance - 1) < 1e-9
        result = f"{after:.1f} s against {before:.1f} s: {before / after:.1f}×"
        yield Row(f"{job}: {caliper}", result, "5×, at the same distance", bool(before / after >= 5 and same))


def benchmark_row() -> Row:
    people = made_up(2_000, 20_000)
    people["y"] = people["z"] + people[0] + np.random.default_rng(1).normal(size=len(people))
    matched = ss.match(people, treatment="z", covariates=range(8), min_controls=3, max_controls=3).data
    study = ss.Study(matched, outcome="y", treatment="z", matched_set="matched_set")
    (seconds,) = best_times(lambda: ss.benchmark(study, people, covariates=range(8)), repeats=1)
    return Row("benchmarks of 8 covariates: 2,000 treated, 20,000 controls, 3 each", f"{seconds:.1f} s")


def rows() -> Iterator[Row]:
    yield binge_row()
    yield from against_the_release()
    yield benchmark_row()
    for n_treated, n_controls, design, options in [
        (2_000, 20_000, "pairs", {}),
        (2_000, 20_000, "3 controls each", {"min_controls": 3, "max_controls": 3}),
        (2_000, 20_000, "1 to 10 each, 6,000 kept", {"max_controls": 10, "n_controls": 6_000}),
        (2_000, 50_000, "pairs, at the size limit", {}),
    ]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            seconds, peak = fresh.submit(large_match, n_treated, n_controls, options).result()
        job = f"{n_treated:,} treated against {n_controls:,} controls, 8 covariates: {design}"
        yield Row(job, f"{peak:.2f} GB, {seconds:.1f} s", "2 GB", peak <= 2)
