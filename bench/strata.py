"""Strata, from table to sensitivity value: against StatsPAI, as they grow, and from counts."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

import stochsens as ss
from bench.core import STATSPAI, peak_memory
from bench.harness import SHARED, Row, best_times, forget_tables
from stochsens._analysis.analysis import MOST_ROWS

# The peer reads the table before its clock starts, and prints its time and then its answer.
STATSPAI_JOB = """
import sys, time, pandas, statspai
table, times = pandas.read_csv(sys.argv[1]), []
while len(times) < 5 and sum(times) < 5:
    start = time.perf_counter()
    answer = statspai.rosenbaum_stratified(table, "y", "z", "set", score="aligned_rank").gamma_critical
    times.append(time.perf_counter() - start)
print(min(times), answer)
"""
MODELS = ("two-group", "bernoulli")


def subclasses(size: int, count: int = 5) -> pd.DataFrame:
    """Strata in which a tenth to a half are treated, with normal errors and an effect of 0.5."""
    rng = np.random.default_rng(0)
    index = np.repeat(np.arange(count), size)
    z = (rng.random(len(index)) < np.linspace(0.1, 0.5, count)[index]).astype(int)
    return pd.DataFrame({"set": index, "z": z, "y": index + 0.5 * z + rng.normal(size=len(z))})


def afresh(make: partial[ss.Study], **keywords: object) -> float:
    """A sensitivity value, with nothing kept from an earlier run."""
    forget_tables()
    return make().sensitivity_value(**keywords)  # type: ignore[arg-type]


def maker(table: pd.DataFrame, statistic: str = "aligned-rank") -> partial[ss.Study]:
    return partial(ss.Study, table, outcome="y", treatment="z", strata="set", statistic=statistic)


def against_statspai(name: str, table: pd.DataFrame, least: int) -> Iterator[Row]:
    job, target = f"{name}: against StatsPAI", f"≥ {least}×, same answer"
    if not STATSPAI.exists():
        yield Row(job, "not measured: needs StatsPAI 1.40 in .venv-statspai", target)
        return
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        table.to_csv(file.name, index=False)
        done = subprocess.run([STATSPAI, "-c", STATSPAI_JOB, file.name], capture_output=True, check=True)
    their_time, theirs = map(float, done.stdout.split())
    jobs = [partial(afresh, maker(table))] + [partial(afresh, maker(table), g=0.1, model=m) for m in MODELS]
    (plain, *stochastic), answer = best_times(*jobs, repeats=7), jobs[0]()
    result = f"{their_time / plain:,.0f}× ({plain * 1e3:.0f} ms against {their_time:.3g} s)"
    met = their_time / plain >= least and abs(answer / theirs - 1) < 2e-3
    yield Row(job, f"{result}; answers {answer:.4f} and {theirs:.4f}", target, met)
    for model, time in zip(MODELS, stochastic, strict=True):
        result = f"{time / their_time:.2g}× ({time * 1e3:.0f} ms)"
        yield Row(
            f"{name}: g = 0.1, {model}, against its time at g = 0", result, "≤ 2×", time <= 2 * their_time
        )


def peers() -> Iterator[Row]:
    if (path := SHARED / "data/homocysteine.csv").exists():
        table = pd.read_csv(path)
        # StatsPAI would rank the strata with one arm too, and so answer another question.
        both = table.groupby("set")["z"].transform("nunique") == 2
        yield from against_statspai("homocysteine", table[both], 10)
    else:
        yield Row("homocysteine: against StatsPAI", "not measured: needs ../shared/data", "≥ 10×")
    yield from against_statspai("5 strata of 2,000", subclasses(2_000), 30)


def growth() -> Iterator[Row]:
    tables = subclasses(2_000), subclasses(20_000)
    for statistic, g in ("aligned-rank", 0), ("aligned-rank", 0.1), ("huber", 0.1):
        jobs = [partial(afresh, maker(table, statistic), g=g) for table in tables]
        short, long = best_times(*jobs, repeats=3)
        memory = [peak_memory(j) / t.memory_usage(deep=True).sum() for j, t in zip(jobs, tables, strict=True)]
        job, ratio = f"5 strata of 20,000, {statistic}, g = {g}", long / short
        yield Row(
            f"{job}: time against a tenth as many", f"{ratio:.1f}× ({long:.2f} s)", "≤ 40×", ratio <= 40
        )
        result = f"{memory[1]:.1f}× ({memory[0]:.1f}× for a tenth as many)"
        yield Row(f"{job}: peak memory against the table's", result, "≤ 20×", bool(max(memory) <= 20))


def many() -> Iterator[Row]:
    """Strata of a few hundred units, which cost the most for their size."""
    for g in 0, 0.1:
        jobs = [partial(afresh, maker(subclasses(size, count=100)), g=g) for size in (30, 300)]
        short, long = best_times(*jobs, repeats=1)
        job = f"100 strata of 300, g = {g}: time against 100 strata of 30"
        yield Row(job, f"{long / short:.0f}× ({long:.1f} s)", "≤ 40×", long <= 40 * short)


def limit() -> Iterator[Row]:
    table = subclasses(MOST_ROWS + 1, count=1)

    def refused() -> None:
        with suppress(ss.InputError):
            maker(table, "huber")()
            raise AssertionError("a stratum beyond the limit was taken")

    within, beyond = best_times(partial(afresh, maker(table[1:], "huber"), g=0.1), refused, repeats=1)
    yield Row(f"one stratum at the limit of {MOST_ROWS:,}, Huber, g = 0.1", f"{within:.1f} s")
    yield Row("one unit more is refused", f"in {beyond:.2f} s", "< 1 s", beyond < 1)


def counts() -> Iterator[Row]:
    for scale in 10**3, 10**6:
        make = partial(ss.Study.from_tables, np.array([[100, 300], [100, 500]]) * scale)
        jobs = [partial(afresh, make, g=0.1, method=method) for method in ("joint", "exact")]
        joint, exact = best_times(*jobs, repeats=1)
        memory = peak_memory(jobs[0]) / 2**20
        yield Row(
            f"a table of {1000 * scale:,}, g = 0.1",
            f"joint {joint:.2f} s in {memory:.0f} MB; exact {exact:.2f} s",
        )


def rows() -> Iterator[Row]:
    yield from peers()
    yield from growth()
    yield from many()
    yield from limit()
    yield from counts()
