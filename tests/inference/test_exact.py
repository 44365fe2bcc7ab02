"""Exact p-values, against listing every assignment, binomial tails and integer arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from brute_force import STATISTICS, scores, study_of, worst_moments
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, wilcoxon

import stochsens as ss


def table_of(d):
    return pd.DataFrame(
        {"set": np.repeat(range(len(d)), 2), "z": [1, 0] * len(d), "y": np.outer(d, [1, 0]).ravel()}
    )


def upper_tail(weights, p, observed):
    """P(sum of whole weights, each present with chance p, is at least `observed`), by plain convolution."""
    law = np.zeros(sum(weights) + 1)
    law[0] = 1
    for weight in weights:
        law = (1 - p) * law + p * np.roll(law, weight)
    return law[observed:].sum()


@given(
    st.integers(0, 999),
    st.sampled_from(STATISTICS),
    st.booleans(),
    st.floats(1, 20),
    st.sampled_from([0, 0.2]),
)
def test_pairs_against_every_assignment(seed, statistic, tied, gamma, g):
    d = np.random.default_rng(seed).normal(3, 4, 11)
    table = table_of(d.round() if tied else d)
    gaps = np.array([a - b for a, b in scores(table, statistic)])
    p = (gamma * (1 - g) + g) / (gamma + 1)
    high = np.array(list(itertools.product([0, 1], repeat=11)))
    chance = np.where(high, p, 1 - p).prod(axis=1)
    expected = chance[high @ abs(gaps) >= gaps[gaps > 0].sum() - 1e-12].sum()
    found = study_of(table, statistic).test(gamma, g=g, model="bernoulli", method="exact")
    assert (found.pvalue, found.pvalue_error) == (pytest.approx(expected, rel=1e-10, abs=0), 0)


@pytest.mark.parametrize("n_sets", [30, 1500])
@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_binary_full_match_against_poisson_binomial(n_sets, alternative):
    rng = np.random.default_rng(n_sets)
    z = np.concatenate([[[1, 0], [1, 0, 0, 0], [0, 1, 1]][i % 3] for i in range(n_sets)])
    sets = np.repeat(range(n_sets), [2, 4, 3] * (n_sets // 3))
    table = pd.DataFrame({"set": sets, "z": z, "y": (rng.random(len(z)) < 0.3 + 0.3 * z).astype(int)})
    law, observed = np.ones(1), 0
    for _, units in table.groupby("set"):
        y, z = units["y"].to_numpy() == (alternative == "greater"), units["z"].to_numpy()
        least = np.sort(y)[: z.sum()].sum()
        p = worst_moments(y * 1.0, 1.4, 0.1, "two-group", z.sum() > 1)[0] - least
        law, observed = np.convolve(law, [1 - p, p]), observed + y @ z - least
    found = study_of(table).test(1.4, g=0.1, method="exact", alternative=alternative)
    assert found.pvalue == pytest.approx(law[observed:].sum(), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("more", "fewer", "gamma"),
    [
        (900, 10, 1),
        (1500, 200, 1),
        (501_000, 499_000, 1),
        (70_000, 30_000, 2),
        (500, 0, 3),
        (0, 9, 2),
        (400, 5, 1e9),
        (3, 900, 2),
    ],
)
def test_counts_keep_relative_accuracy(more, fewer, gamma):
    found = ss.Study.from_counts(more, fewer).test(gamma, method="exact").pvalue
    assert found == pytest.approx(binom.cdf(fewer, more + fewer, 1 / (1 + gamma)), rel=1e-9, abs=0)


def test_smallest_signed_rank_tails_by_counting_partitions():
    """Ranks 1 and 4 are negative: ten sets of ranks add up to at most 5."""
    d = np.arange(1.0, 901)
    d[[0, 3]] *= -1
    found = ss.Study.from_differences(d, "signed-rank").test(1, method="exact").pvalue
    assert found == pytest.approx(float(Fraction(10, 2**900)), rel=1e-12, abs=0)


def test_signed_rank_agrees_with_scipy():
    d = np.random.default_rng(1).normal(0.3, 1, 45)
    found = ss.Study.from_differences(d, "signed-rank").test(1, method="exact", alternative="two-sided")
    assert found.pvalue == pytest.approx(wilcoxon(d, method="exact").pvalue, rel=1e-10)


@pytest.mark.parametrize(("effect", "gamma"), [(0, 1), (0.3, 1.5), (1.5, 1), (1.5, 30), (-0.2, 1)])
def test_many_ranks_against_convolution(effect, gamma):
    d = np.random.default_rng(2).normal(effect, 1, 600)
    ranks = abs(d).argsort().argsort() + 1
    found = ss.Study.from_differences(d, "signed-rank").test(gamma, method="exact")
    expected = upper_tail(ranks, gamma / (1 + gamma), ranks[d > 0].sum())
    assert (found.pvalue, found.pvalue_error) == (pytest.approx(expected, rel=1e-9, abs=0), 0)


@pytest.mark.parametrize(
    ("n", "effect", "gamma"), [(60, 0.5, 2), (200, 0.8, 1), (400, 0.5, 2.5), (400, 1.2, 1), (200, 0.2, 4)]
)
def test_off_lattice_bound_brackets_the_truth(n, effect, gamma):
    """Gaps of 1, √2 and √3 lie on no lattice, but three binomials give their tail."""
    rng = np.random.default_rng(n)
    kind, up = rng.integers(0, 3, n), rng.normal(effect, 1, n) > 0
    sizes = np.sqrt([1, 2, 3])
    counts = np.meshgrid(*(np.arange((kind == k).sum() + 1) for k in range(3)), indexing="ij", sparse=True)
    chance = math.prod(binom.pmf(c, c.max(), gamma / (1 + gamma)) for c in counts)
    truth = chance[
        sum(c * s for c, s in zip(counts, sizes, strict=True)) >= sizes[kind][up].sum() - 1e-9
    ].sum()
    found = ss.Study.from_differences(np.where(up, 1, -1) * sizes[kind], "mean").test(gamma, method="exact")
    assert found.pvalue - found.pvalue_error <= truth * (1 + 1e-12)
    assert truth <= found.pvalue * (1 + 1e-12) <= 1.01 * truth


@pytest.mark.parametrize("statistic", ["huber", "mean", "weighted-rank:8:7:8"])
@pytest.mark.parametrize(("n", "gamma"), [(100, 1), (100, 3), (500, 1), (3000, 3)])
def test_stated_error_is_within_one_percent(statistic, n, gamma):
    study = ss.Study.from_differences(np.random.default_rng(n).normal(0.5, 1, n), statistic)
    found = study.test(gamma, method="exact")
    assert 0 <= found.pvalue_error < 0.01 * (found.pvalue - found.pvalue_error)
