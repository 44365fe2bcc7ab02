"""Attributable events against the sensitivity value, and censored times against measured ones."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import stochsens as ss
from bench.core import mixed, study, table_of
from bench.harness import Row, best_times


def with_events(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(y=(table["y"] > 0.5).astype(int))


def answer(table: pd.DataFrame, question: str, **options: object) -> object:
    return getattr(study(table, "auto"), question)(**options)


def attributable() -> Iterator[Row]:
    designs = {"a million pairs": np.full(10**6, 2), "100,000 sets of 2 to 11": mixed(10**5)}
    for name, sizes in designs.items():
        table = with_events(table_of(sizes))
        ready = study(table, "auto")
        for method in ("normal", "exact"):
            options = {"g": 0.1, "method": method}
            jobs = {
                "from the table": (
                    partial(answer, table, "attributable", gamma=1.5, **options),
                    partial(answer, table, "sensitivity_value", **options),
                ),
                "asked again": (
                    partial(ready.attributable, 1.5, **options),
                    partial(ready.sensitivity_value, **options),
                ),
            }
            for how, pair in jobs.items():
                ours, value = best_times(*pair)
                job = f"attributable events against the sensitivity value: {name}, {method}, {how}"
                yield Row(job, f"{ours / value:.2f}× ({ours * 1e3:.1f} ms)", "≤ 10×", ours / value <= 10)


def censored() -> Iterator[Row]:
    table = table_of(mixed(10**5))
    times = table.assign(y=np.exp(table["y"]), status=np.random.default_rng(2).random(len(table)) < 0.7)

    def value(statistic: str) -> float:
        roles = {"outcome": "y", "status": "status", "treatment": "z", "matched_set": "set"}
        return ss.Study(times, statistic=statistic, **roles).sensitivity_value()

    for statistic in ("log-rank", "prentice-wilcoxon"):
        ours, huber = best_times(
            partial(value, statistic), partial(answer, table, "sensitivity_value"), repeats=2
        )
        yield Row(f"{statistic} against Huber, 100,000 sets", f"{ours / huber:.1f}× ({ours:.2f} s)")


def rows() -> Iterator[Row]:
    yield from attributable()
    yield from censored()
