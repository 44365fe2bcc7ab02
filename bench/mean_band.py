"""The mean-band solver's speed: against the supplement's program in SciPy, against R, and on large sets."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import stochsens as ss
from bench.harness import SHARED, MissingPeer, Row, best_times, run_r
from stochsens._solvers.mean_band.solver import MeanBand
from tests.literal_program import literal

KINDS = {False: "one treated", True: "one control"}
SENM = """
d <- read.csv(args[1])
excess <- function(gamma) senm(d$y, d$z, d$set, gamma = gamma, trim = 2.5)$pval - 0.05
cat(min(replicate(5, system.time(uniroot(excess, c(1, 10)))[["elapsed"]])))
"""


def normal_depths(size: int, count: int) -> np.ndarray:
    scores = np.sort(np.random.default_rng(size).normal(size=(size, count)), axis=0)
    return scores - scores[0]


def solve(depth: np.ndarray, gamma: float, g: float, one_control: bool) -> None:
    MeanBand(depth, one_control).moments(gamma, g)


def speed_up(ours: float, theirs: float) -> str:
    return f"{theirs / ours:,.0f}× ({ours * 1e3:.2g} ms against {theirs * 1e3:.0f} ms)"


def in_a_study(one_control: bool) -> Row:
    """Time per set in blocks of 100 with normal scores. The literal program solves the first of each."""
    blocks = [
        (normal_depths(size, 100), gamma, g)
        for size in range(3, 8)
        for gamma, g in [(2, 0.1), (5, 0.3), (30, 0.4)]
    ]
    ours, theirs = best_times(
        lambda: [solve(*block, one_control) for block in blocks],
        lambda: [literal.solve_literally(-depth[:, 0], *bias, one_control) for depth, *bias in blocks],
        repeats=2,
    )
    job = f"per set of 3–7 in a study, {KINDS[one_control]}, against many-start SLSQP"
    ours, theirs = ours / 100 / len(blocks), theirs / len(blocks)
    return Row(job, speed_up(ours, theirs), "≥ 100×", theirs / ours >= 100)


def one_at_a_time() -> Row:
    """A call for each set, whose time is mostly NumPy's fixed cost on tiny arrays."""
    problems = [literal.random_problem(seed) for seed in range(40)]
    ours, theirs = best_times(
        lambda: [solve((scores[0] - scores)[:, None], *rest) for scores, *rest in problems],
        lambda: [literal.solve_literally(*problem) for problem in problems],
        repeats=2,
    )
    job = "one set at a time, both kinds, against many-start SLSQP"
    return Row(job, speed_up(ours / len(problems), theirs / len(problems)))


def binge() -> Iterator[Row]:
    path, target = SHARED / "data" / "binge_sbp.csv", "≤ 10×"
    job = "sensitivity value on binge_sbp.csv{}, against R's conventional senm under uniroot"
    try:
        if not path.exists():
            raise MissingPeer("needs ../shared/data/binge_sbp.csv")
        (theirs,) = run_r("sensitivitymult", SENM, str(path))
    except MissingPeer as missing:
        yield Row(job.format(""), f"not measured: {missing}", target)
        return
    study = partial(ss.Study, pd.read_csv(path), outcome="y", treatment="z", matched_set="set")
    for g in (0.1, 0.2, 0.3):
        (ours,) = best_times(lambda g=g: study().sensitivity_value(g=g, model="mean-band"), repeats=3)
        result = f"{ours / theirs:.1f}× ({ours:.2f} s against {theirs:.2f} s)"
        yield Row(job.format(f" at g = {g}"), result, target, ours <= 10 * theirs)


def large() -> Iterator[Row]:
    for one_control, kind in KINDS.items():
        for size, count in [(11, 200), (30, 1), (MeanBand.max_size, 1)]:
            solver = MeanBand(normal_depths(size, count), one_control)
            jobs = partial(solver.moments, 5, 0.3), partial(solver.bounds, 5, 0.3)
            law, proof = best_times(*jobs, repeats=2)
            sets = f"{count} sets" if count > 1 else "one set"
            yield Row(
                f"{sets} of {size}, {kind}, Γ = 5, g = 0.3",
                f"solved in {law * 1e3:.0f} ms, bounded in {proof:.2f} s",
            )


def rows() -> Iterator[Row]:
    yield from map(in_a_study, KINDS)
    yield one_at_a_time()
    yield from binge()
    yield from large()
