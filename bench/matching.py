"""Matches against R's optmatch and MatchIt and against the release; large cohorts; and benchmarks."""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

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


def made_up(n_treated: int, n_controls: int, covariates: int = 8) -> pd.DataFrame:
    z = np.arange(n_treated + n_controls) < n_treated
    values = np.random.default_rng(0).normal(0.3 * z[:, None], size=(len(z), covariates))
    return pd.DataFrame(values).assign(z=z, sex=np.arange(len(z)) % 2)


def timed_match(size: tuple[int, int, int], options: dict) -> tuple[float, float, pd.Series]:
    people = made_up(*size)
    warnings.simplefilter("ignore")
    ss.match(people[::50], treatment="z", covariates=range(size[2]), **options | {"n_controls": None})
    start = time.process_time()  # after the imports
    found = ss.match(people, treatment="z", covariates=range(size[2]), **options)
    return time.process_time() - start, peak_bytes() / 1e9, found.data["matched_set"]


def large_match(size: tuple[int, int, int], **options: object) -> tuple[float, float, pd.Series]:
    """CPU seconds, the peak gigabytes of a fresh process, and the sets."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(timed_match, size, options).result()


# MatchIt's default: greedy pairs on the propensity score.
MATCHIT = """
people <- read.csv(args[1])
seconds <- system.time(found <- matchit(z ~ ., data = people))
cat(seconds[["user.self"]] + seconds[["sys.self"]], ifelse(is.na(found$subclass), 0, found$subclass))
"""


def total_distance(values: np.ndarray, sets: pd.Series) -> float:
    """The sum over pairs of the squared Mahalanobis distance between ranks, for covariates with no ties."""
    ranks = stats.rankdata(values, axis=0)
    first, second = ranks[sets.sort_values().index.to_numpy().reshape(-1, 2).T]
    return float(np.sum((first - second) @ np.linalg.inv(np.cov(ranks.T)) * (first - second)))


def beside_matchit(size: tuple[int, int, int], seconds: float, sets: pd.Series) -> Row:
    job, people = "the same pairs beside MatchIt's greedy default", made_up(*size).drop(columns="sex")
    try:
        with tempfile.TemporaryDirectory() as folder:
            people.astype({"z": int}).to_csv(Path(folder) / "people.csv", index=False)
            theirs, *subclass = run_r("MatchIt", MATCHIT, f"{folder}/people.csv")
    except MissingPeer as missing:
        return Row(job, f"not measured: {missing}")
    values, greedy = people.drop(columns="z").to_numpy(), pd.Series(subclass).loc[lambda s: s > 0]
    ours, other = total_distance(values, sets), total_distance(values, greedy)
    return Row(
        job, f"{seconds:.1f} s against {theirs:.1f} s; total distance {ours:,.0f} against {other:,.0f}"
    )


def cohort_rows() -> Iterator[Row]:
    tenth, whole = (2_000, 13_000, 6), (20_000, 130_000, 6)
    for design, options in [
        ("pairs", {}),
        ("pairs, exact on sex, strict caliper 0.2", {"exact": "sex", "caliper": 0.2, "strict": True}),
    ]:
        (small, _, _), (seconds, peak, sets) = large_match(tenth, **options), large_match(whole, **options)
        yield Row(
            f"20,000 treated against 130,000 controls, 6 covariates: {design}",
            f"{seconds:.1f} s, {peak:.2f} GB; {seconds / small:.0f}× the time of a tenth of the people",
            "120 s, 2 GB, 40×",
            seconds < 120 and peak < 2 and seconds <= 40 * small,
        )
        if not options:
            yield beside_matchit(whole, seconds, sets)


SCARCE = """
import time, numpy as np, pandas as pd, stochsens as ss
z = np.arange(4_000) < 1_800
people = pd.DataFrame(np.random.default_rng(0).normal(0.3 * z[:, None], size=(len(z), 6))).assign(z=z)
ss.match(people[::20], treatment="z", covariates=range(6), max_controls=2)  # so that no import is timed
start = time.process_time()
found = ss.match(people, treatment="z", covariates=range(6), caliper=0.2)
print(time.process_time() - start, found.total_distance)
"""


def scarce_rows() -> Iterator[Row]:
    job = "45% treated, 6 covariates, pairs with caliper 0.2"
    seconds = large_match((4_500, 5_500, 6), caliper=0.2)[0]
    yield Row(f"{job}: 10,000 people", f"{seconds:.1f} s", "10 s", seconds < 10)
    try:
        then, now = then_and_now(SCARCE)
    except MissingPeer as missing:
        yield Row(f"{job}: 4,000 people", f"not measured: {missing}")
    else:
        yield faster(f"{job}: 4,000 people, against the release", then, now)


def faster(job: str, then: Sequence[float], now: Sequence[float]) -> Row:
    """The row for two runs' seconds and total distances."""
    (before, distance), (after, ours) = then, now
    met = bool(before / after >= 5 and abs(ours / distance - 1) < 1e-9)
    return Row(
        job, f"{after:.1f} s against {before:.1f} s: {before / after:.1f}×", "5×, at the same distance", met
    )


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
    for caliper, before, after in zip(("no caliper", "caliper 0.2"), then, now, strict=True):
        yield faster(f"{job}: {caliper}", before, after)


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
    for design, options in [
        ("pairs", {}),
        ("3 controls each", {"min_controls": 3, "max_controls": 3}),
        ("1 to 10 each, 6,000 kept", {"max_controls": 10, "n_controls": 6_000}),
    ]:
        seconds, peak, _ = large_match((2_000, 20_000, 8), caliper=0.1, **options)
        job = f"2,000 treated against 20,000 controls, 8 covariates: {design}"
        yield Row(job, f"{peak:.2f} GB, {seconds:.1f} s", "2 GB", peak <= 2)
    yield from scarce_rows()
    yield from cohort_rows()
