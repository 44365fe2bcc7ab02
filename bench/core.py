"""Sensitivity values and intervals, from table to answer: against the peers, and as the study grows."""

import subprocess
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import stochsens as ss
from bench.harness import MissingPeer, Row, best_times, run_r

STATSPAI = Path(__file__).resolve().parents[1] / ".venv-statspai/bin/python"

# Each peer reads the table before its clock starts, and prints its time and then its answer.
STATSPAI_JOB = """
import sys, timeit, pandas, statspai
table = pandas.read_csv(sys.argv[1])
def job():
    return statspai.rosenbaum_stratified(table, "y", "z", "set", score="aligned_rank", bound="separable")
answer = job().gamma_critical
print(min(timeit.repeat(job, number=1, repeat=5)), answer)
"""
R_TIMER = "d <- read.csv(args[1]); t <- system.time(answer <- {})[['elapsed']]; cat(t, answer)"
SENM = "uniroot(function(gamma) senm(d$y, d$z, d$set, gamma = gamma, trim = 2.5)$pval - 0.05, c(1, 10))$root"
SENM_CI = "senmCI(d$y, d$z, d$set, gamma = 1.5, trim = 2.5)$ConfidenceInterval[1]"


def table_of(sizes: np.ndarray) -> pd.DataFrame:
    """Sets of the given sizes, each with one treated unit, normal errors and an effect of 0.5."""
    rng = np.random.default_rng(0)
    index = np.repeat(np.arange(len(sizes)), sizes)
    z = np.diff(index, prepend=-1)
    y = rng.normal(size=len(sizes))[index] + 0.5 * z + rng.normal(size=len(z))
    return pd.DataFrame({"set": index, "z": z, "y": y})


def mixed(n_sets: int) -> np.ndarray:
    return np.random.default_rng(1).integers(2, 12, n_sets)


def study(table: pd.DataFrame, statistic: str = "huber") -> ss.Study:
    return ss.Study(table, outcome="y", treatment="z", matched_set="set", statistic=statistic)


def value(table: pd.DataFrame, statistic: str = "huber", g: float = 0, model: str = "two-group") -> float:
    return study(table, statistic).sensitivity_value(g=g, model=model)


def statspai(path: str) -> list[float]:
    if (
        not STATSPAI.exists()
        or subprocess.run([STATSPAI, "-c", "import statspai"], capture_output=True).returncode
    ):
        raise MissingPeer("needs StatsPAI 1.40 in .venv-statspai, which `make bench` tries to install")
    done = subprocess.run([STATSPAI, "-c", STATSPAI_JOB, path], capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.split()]


def against(job: str, ours: Callable[[], float], peer: Callable[[], list[float]], least: int) -> Row:
    target = f"≥ {least}×, same answer"
    try:
        their_time, theirs = peer()
    except MissingPeer as missing:
        return Row(job, f"not measured: {missing}", target)
    (our_time,), answer = best_times(ours, repeats=9), ours()
    result = f"{their_time / our_time:,.0f}× ({our_time * 1e3:.0f} ms against {their_time:.3g} s)"
    met = their_time / our_time >= least and abs(answer / theirs - 1) < 1e-3
    return Row(job, f"{result}; answers {answer:.4f} and {theirs:.4f}", target, met)


def peers() -> Iterator[Row]:
    table = table_of(mixed(10_000))
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        table.to_csv(file.name, index=False)
        senm, senm_ci = (
            partial(run_r, "sensitivitymult", R_TIMER.format(c), file.name) for c in (SENM, SENM_CI)
        )
        yield against(
            "sensitivity value, aligned ranks, 10,000 sets of 2–11, against StatsPAI",
            partial(value, table, "aligned-rank"),
            partial(statspai, file.name),
            12,
        )
        yield against(
            "the same with Huber scores, against R's senm under uniroot", partial(value, table), senm, 700
        )
        yield against(
            "interval at Γ = 1.5, Huber, against R's senmCI",
            lambda: study(table).interval(1.5).low,
            senm_ci,
            200,
        )
    for model in ("two-group", "bernoulli"):
        plain, stochastic = best_times(
            partial(value, table), partial(value, table, g=0.1, model=model), repeats=15
        )
        ratio = stochastic / plain
        yield Row(
            f"sensitivity value at g = 0.1, {model}, against g = 0", f"{ratio:.2f}×", "≤ 1.5×", ratio <= 1.5
        )


def peak_memory(job: Callable[[], object]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth() -> Iterator[Row]:
    for name, sizes in [("a million pairs", np.full(10**6, 2)), ("100,000 sets of 2–11", mixed(100_000))]:
        small, large = table_of(sizes[: len(sizes) // 10]), table_of(sizes)
        for statistic in ("huber", "aligned-rank"):
            jobs = [partial(value, table, statistic, g=0.1) for table in (small, large)]
            short, long = best_times(*jobs, repeats=11)
            memory = peak_memory(jobs[1]) / large.memory_usage(deep=True).sum()
            job = f"{name}, {statistic}"
            yield Row(
                f"{job}: time against a tenth as many",
                f"{long / short:.1f}× ({long:.2f} s)",
                "≤ 15×",
                long / short <= 15,
            )
            yield Row(
                f"{job}: peak memory against the table's", f"{memory:.1f}×", "≤ 10×", bool(memory <= 10)
            )
    tables = table_of(mixed(10_000)), table_of(np.append(mixed(10_000), 1000))
    without, with_large = best_times(*(partial(value, table, g=0.1, model="bernoulli") for table in tables))
    added = with_large - without
    yield Row("one more set, of 1,000 units", f"adds {added * 1e3:.0f} ms", "< 1 s", added < 1)


def varying_g() -> Iterator[Row]:
    ready, g = study(table_of(mixed(10_000))), pd.Series(np.linspace(0, 0.5, 10_000))
    one, many = best_times(partial(ready.test, 2, g=0.1), partial(ready.test, 2, g=g))
    yield Row(
        "a test with 10,000 distinct values of g", f"{many * 1e3:.0f} ms; with one g, {one * 1e3:.1f} ms"
    )


def rows() -> Iterator[Row]:
    yield from peers()
    yield from growth()
    yield from varying_g()
