"""What a slider move costs on 10,000 sets, against one call of `test`."""

import statistics
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import stochsens as ss
from bench.harness import Row, best_times

SETS = 10_000
DESIGNS = {"pairs": (2, 2), "sets of 4": (4, 4), "sets of 2 to 11": (2, 11)}
# No value comes twice, and no g is on the frontier's grid, so that no move finds its answer ready.
MOVES = {"g": [0.013 + 0.02 * i for i in range(15)], "gamma": [1.05 + 0.06 * i for i in range(15)]}


def _study(least: int, most: int) -> ss.Study:
    rng = np.random.default_rng(0)
    table = rng.normal(size=(SETS, most))
    table[:, 0] += 0.5
    table[np.arange(most) >= rng.integers(least, most + 1, SETS)[:, None]] = np.nan
    return ss.Study.from_wide(table)


def _seconds(explorer: object, name: str, value: float) -> float:
    start = time.perf_counter()
    setattr(explorer, name, value)
    return time.perf_counter() - start


def rows() -> Iterator[Row]:
    """The median move, from the assignment until the verdict and the three charts' rows are ready."""
    for design, sizes in DESIGNS.items():
        study = _study(*sizes)
        explorer = ss.explore(study)
        for name, values in MOVES.items():
            move = statistics.median(_seconds(explorer, name, value) for value in values)
            (test,) = best_times(partial(study.test, explorer.gamma, g=explorer.g))
            allowed = 5 * test + 0.05
            yield Row(
                f"move {name}, {SETS:,} {design}",
                f"{1000 * move:.0f} ms; one test takes {1000 * test:.1f} ms",
                f"at most 5 tests + 50 ms ({1000 * allowed:.0f} ms)",
                move <= allowed,
            )
