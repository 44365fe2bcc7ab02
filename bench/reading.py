"""Reading a file, against pandas.read_csv; and checking a table, at two sizes."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bench.harness import Row, best_times
from stochsens._files.reading import read
from stochsens._sets.long import from_long

ROLES = {"outcome": "y", "treatment": "z", "matched_set": "set"}


def pairs(n_rows):
    """A long table of pairs, in random order."""
    rng = np.random.default_rng(0)
    order = rng.permutation(n_rows)
    return pd.DataFrame({"set": order // 2, "z": order % 2, "y": rng.normal(size=n_rows)})


def reading(folder):
    table = pairs(2_000_000)
    rounded = table.assign(y=(120 + 15 * table["y"]).round().astype(int))
    quoted = rounded[["y", "z"]].assign(set=("1." + table["set"].astype(str) + "a").mask(table["y"] > 2))
    files = {
        "17-digit outcomes": (table, {}),
        "whole numbers": (rounded, {}),
        "three places, which could be thousands": (
            table.assign(y=120 + 15 * table["y"]),
            {"float_format": "%.3f"},
        ),
        "R's style: row names, quoted labels, NA": (quoted, {"index": True, "quoting": 2, "na_rep": "NA"}),
    }
    for name, (data, options) in files.items():
        data.to_csv(path := Path(folder, "study.csv"), **{"index": False} | options)
        ours, theirs = best_times(partial(read, path), partial(pd.read_csv, path), repeats=3)
        ratio = ours / theirs
        result = f"{ratio:.2f}× pandas.read_csv ({ours:.2f} s against {theirs:.2f} s)"
        yield Row(f"read a CSV of 2,000,000 rows, {name}", result, "at most 2×", ratio <= 2)


def checking():
    small, large = pairs(200_000), pairs(2_000_000)
    short, long = best_times(partial(from_long, small, **ROLES), partial(from_long, large, **ROLES))
    result = f"{long / short:.1f}× ({1000 * short:.1f} ms, then {1000 * long:.0f} ms)"
    yield Row("check a long table, from 200,000 rows to 2,000,000", result)
    tracemalloc.start()
    from_long(large, **ROLES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Row("peak memory in that check", f"{peak / large.memory_usage().sum():.1f}× the table")


def rows():
    with tempfile.TemporaryDirectory() as folder:
        yield from reading(folder)
    yield from checking()
