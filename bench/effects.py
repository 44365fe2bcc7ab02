"""An interval for the average effect, against one for a constant effect with the mean."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import stochsens as ss
from bench.harness import Row, best_times


def people(n_sets: int, size: int, treated: int) -> pd.DataFrame:
    z = np.tile(np.arange(size) < treated, n_sets)
    y = np.random.default_rng(0).normal(0.5 * z, 1 + z)
    return pd.DataFrame({"set": np.arange(len(z)) // size, "z": z, "y": y})


def interval(table: pd.DataFrame, design: str, measure: str, g: float) -> object:
    study = ss.Study(table, outcome="y", treatment="z", statistic="mean", **{design: "set"})
    return study.interval(1.5, g=g, measure=measure)


def from_counts(scale: int) -> object:
    study = ss.Study.from_tables(np.array([[60, 440], [30, 470]]) * scale)
    return [study.interval(1.5, g=0.1, measure=measure) for measure in ("average", "ratio", "odds-ratio")]


def rows() -> Iterator[Row]:
    studies = {
        "200,000 pairs": (people(200_000, 2, 1), "matched_set"),
        "5 strata of 20,000": (people(5, 20_000, 6_000), "strata"),
    }
    for name, (table, design) in studies.items():
        for g in (0, 0.1):
            jobs = (partial(interval, table, design, measure, g) for measure in ("average", "constant"))
            average, constant = best_times(*jobs, repeats=2)
            job = f"interval for the average against a constant effect: {name}, g = {g}"
            yield Row(job, f"{average / constant:.2f}× ({average:.2f} s)", "≤ 3×", average <= 3 * constant)
    large, small = best_times(partial(from_counts, 1000), partial(from_counts, 1), repeats=2)
    yield Row(
        "three intervals from a table of a million, against one of 1,000",
        f"{large / small:.1f}× ({large:.2f} s)",
    )
