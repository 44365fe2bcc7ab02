"""The mean-band solver and its bounds against the supplement's program, on 2,000 seeded sets.

The literal solves take about a third of a second each, and use every core.
"""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np
import pandas as pd
from tqdm import tqdm

import stochsens as ss
from bench.harness import Row
from tests.literal_program import literal

SETS = 2000


def literal_mean(seed: int) -> float:
    return literal.solve_literally(*literal.random_problem(seed), seed=seed).mean


def compare(seed: int, rival: float) -> dict[str, float]:
    """One set's figures, as shares of its range. The literal program scores the drawn unit."""
    scores, gamma, g, one_control = literal.random_problem(seed)
    # With one control, the treated units' total is a constant plus the control's negated score.
    asked, constant = (-scores, -scores.sum()) if one_control else (scores, 0)
    wide, narrow = (
        ss.worst_case(asked, gamma, g, model=model, one_control=one_control)
        for model in ("mean-band", "two-group")
    )
    span = np.ptp(scores)
    return {
        "one_control": one_control,
        "behind": (rival + constant - wide.mean) / span,
        "breach": (rival + constant - wide.upper_bound) / span,
        "gain": (wide.mean - narrow.mean) / span,
        "gap": (wide.upper_bound - wide.mean) / span,
        "proven": wide.proven,
    }


def report(rivals: list[float]) -> Iterator[Row]:
    """Rows of results, given the literal program's mean for each seed from 0."""
    table = pd.DataFrame([compare(seed, rival) for seed, rival in enumerate(rivals)])
    for one_control, part in table.groupby("one_control"):
        sets = f"{len(part):,} sets with {'one control' if one_control else 'one treated'}"
        behind, breach, unproven = part.behind.max(), part.breach.max(), part.gap[~part.proven]
        yield Row(
            f"{sets}: furthest below many-start SLSQP, as a share of the range",
            f"{behind:.1e}; above it by over 1e-7 in {(part.behind < -1e-7).sum()}",
            "≤ 1e-7",
            behind <= 1e-7,
        )
        yield Row(
            f"{sets}: furthest that SLSQP passes the bound", f"{breach:.1e}", "≤ 1e-12", breach <= 1e-12
        )
        yield Row(
            f"{sets}: above two-group",
            f"{(part.gain > 0).mean():.1%}, by at most {part.gain.max():.2%} of the range",
            "never below",
            part.gain.min() >= 0,
        )
        gaps = f"median {part.gap.median():.2g}, largest {part.gap.max():.1e}"
        gaps += f"; median where unproven {unproven.median():.1e}" if len(unproven) else ""
        yield Row(
            f"{sets}: gap to the bound, as a share of the range",
            f"{part.proven.mean():.1%} proven; {gaps}",
        )


def rows() -> Iterator[Row]:
    # One thread a worker: on such small arrays, BLAS threads only fight over the cores.
    one_thread = mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="1")
    with one_thread, ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        solved = pool.map(literal_mean, range(SETS), chunksize=10)
        rivals = list(tqdm(solved, desc="Literal program", total=SETS, leave=False))
    yield from report(rivals)
