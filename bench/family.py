"""A family of outcomes: against one study, as it grows, and against a general cone solver."""

import itertools
import math
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

import stochsens as ss
from bench.core import mixed, study, table_of
from bench.harness import SHARED, Row, best_times

OUTCOMES, G = ["y", "y2", "y3", "y4"], 0.1


def four_outcomes(sizes: np.ndarray) -> pd.DataFrame:
    """Independent outcomes, which are the hardest for one confounder to explain, and for the search."""
    table, rng = table_of(sizes), np.random.default_rng(2)
    return table.assign(**{name: 0.5 * table["z"] + rng.normal(size=len(table)) for name in OUTCOMES[1:]})


def family(table: pd.DataFrame) -> ss.Family:
    return ss.Family(table, outcomes=OUTCOMES, treatment="z", matched_set="set")


def all_values(table: pd.DataFrame) -> pd.DataFrame:
    return family(table).sensitivity_values(g=G)


def one_value(table: pd.DataFrame) -> float:
    return study(table).sensitivity_value(g=G)


def binge() -> Iterator[Row]:
    job = "the summary of the binge family: both pressures, by sex"
    if not (SHARED / "data").is_dir():
        yield Row(job, "needs ../shared/data", "≤ 3 s")
        return
    table = pd.read_csv(SHARED / "data/binge_matched.csv").merge(
        ss.read(SHARED / "data/binge.rda")[["SEQN", "female"]]
    )
    made = partial(ss.Family, table, outcomes=["sbp", "dbp"], treatment="z", matched_set="set")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "In .* sets, 'female' differs")
        six, two = best_times(lambda: made(by="female").summary(), lambda: made().summary(), repeats=3)
    yield Row(job, f"{six:.2f} s ({two:.2f} s without subgroups)", "≤ 3 s", six <= 3)


def growth() -> Iterator[Row]:
    for name, sizes in {"pairs": lambda n: np.full(n, 2), "sets of 2 to 11": mixed}.items():
        small, large = four_outcomes(sizes(1_000)), four_outcomes(sizes(10_000))
        few, many, one = best_times(
            partial(all_values, small), partial(all_values, large), partial(one_value, large), repeats=3
        )
        job = f"all sensitivity values of four outcomes, g = {G}: 10,000 {name}"
        yield Row(
            f"{job}, against one study's", f"{many / one:.0f}× ({many:.2f} s)", "≤ 300×", many / one <= 300
        )
        yield Row(f"{job}, against 1,000", f"{many / few:.1f}×", "≤ 15×", many / few <= 15)


def pattern_chances(size: int, gamma: float) -> np.ndarray:
    """Each unit's chance of treatment under two-group laws, with a row for each choice of units to push."""
    pushed, held = [(gamma - (gamma - 1) * G, 1.0)], [(1.0, 1 - G), (gamma, G)]
    chances = np.zeros((2**size, size))
    for row, laws in zip(chances, itertools.product([pushed, held], repeat=size), strict=True):
        for outcome in itertools.product(*laws):
            odds, weights = np.transpose(outcome)
            row += weights.prod() * odds / odds.sum()
    return chances[1:-1]


def cone_program(scores: np.ndarray, gamma: float, deviate: float) -> tuple:
    """The least t with T − E − deviate·s ≤ t and s² ≤ V for every outcome; it is 0 at the shared deviate.

    `scores` is by outcome, set and unit, treated first. The unknowns are t, each s, and each set's weights.
    """
    import clarabel

    outcomes, sets, size = scores.shape
    gaps, chances = (scores[:, :, :1] - scores) / math.sqrt(sets), pattern_chances(size, gamma)
    by_set, n = sparse.kron(sparse.eye(sets), np.ones((1, len(chances)))).tocsr(), sets * len(chances)
    own = sparse.eye(1 + outcomes).tocsr()
    rows, bounds = [[None, by_set], [None, -sparse.eye(n)]], [np.ones(sets), np.zeros(n)]
    cones = [clarabel.ZeroConeT(sets), clarabel.NonnegativeConeT(n)]
    for k, x in enumerate(gaps):
        means, squares = ((power @ chances.T).reshape(1, -1) for power in (x, x**2))
        rows += [[-own[0] - deviate * own[1 + k], means], [None, -squares], [None, -squares]]
        rows += [[-2 * own[1 + k], None], [None, -2 * by_set.multiply(means)]]
        bounds += [[0, 1, -1, 0], np.zeros(sets)]
        cones += [clarabel.NonnegativeConeT(1), clarabel.SecondOrderConeT(sets + 3)]
    matrix = sparse.bmat(
        [[part if part is None else sparse.csr_matrix(part) for part in row] for row in rows], "csc"
    )
    unknowns, settings = matrix.shape[1], clarabel.DefaultSettings()
    settings.verbose = False
    objective = sparse.csc_matrix((unknowns, unknowns)), np.eye(1, unknowns)[0]
    return *objective, matrix, np.concatenate(bounds), cones, settings


def against_cone_solver() -> Iterator[Row]:
    try:
        from clarabel import DefaultSolver
    except ImportError:
        yield Row("against a cone solver", "needs `pip install clarabel`")
        return
    for sets in (1_000, 10_000):
        made = family(four_outcomes(np.full(sets, 3)))
        gamma = made.sensitivity_values(g=G).loc["any", "shared"]
        deviate = -ndtri(made.test(gamma, g=G).pvalue / len(OUTCOMES))
        scores = np.array(
            [made[name].least_favorable(1)["score"].to_numpy().reshape(sets, 3) for name in made]
        )
        program, solutions = cone_program(scores, gamma, deviate), []
        ours, theirs = best_times(
            partial(made.test, gamma, g=G),
            lambda p=program, s=solutions: s.append(DefaultSolver(*p).solve()),
            repeats=2,
        )
        error = solutions[0].x[0] / min(solutions[0].x[1 : 1 + len(OUTCOMES)])
        yield Row(
            f"a test of four outcomes in {sets:,} triples, against one solve by Clarabel at the deviate "
            "found",
            f"{theirs / ours:.1f}× as fast ({ours:.2f} s); its deviate differs by {error:.0e}",
            "differs by < 1e-3",
            abs(error) < 1e-3,
        )


def rows() -> Iterator[Row]:
    yield from binge()
    yield from growth()
    yield from against_cone_solver()
