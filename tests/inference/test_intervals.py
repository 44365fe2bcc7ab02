"""Estimates and limits, against closed forms and against the test that they invert."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from brute_force import MODELS, STATISTICS, random_table, study_of
from scipy.stats import norm

import stochsens as ss


@pytest.mark.parametrize("n", [8, 9, 30, 31])
def test_rank_estimates_are_the_classical_ones(n):
    d = np.random.default_rng(n).normal(1, 2, n).round(2)
    averages = (d[:, None] + d)[np.triu_indices(n)] / 2
    for statistic, expected in [
        ("signed-rank", np.median(averages)),
        ("rank-sum", np.median(d)),
        ("mean", d.mean()),
    ]:
        found = ss.Study.from_differences(d, statistic).interval(1)
        assert found.estimate_low == found.estimate_high == pytest.approx(expected, abs=1e-8)


def test_mean_limits_in_closed_form():
    d, z = np.random.default_rng(0).normal(1, 2, 20), norm.isf(0.05)
    half = z * d.std() / math.sqrt(len(d) - z**2)
    study = ss.Study.from_differences(d, "mean")
    assert astuple(study.interval(1, alpha=0.1))[2:] == pytest.approx((d.mean() - half, d.mean() + half))
    assert astuple(study.interval(1, alternative="greater"))[2:] == pytest.approx((d.mean() - half, math.inf))
    assert astuple(study.interval(1, alternative="less"))[2:] == pytest.approx((-math.inf, d.mean() + half))


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("model", MODELS)
def test_limits_are_where_the_test_changes(statistic, model):
    study, bias = (
        study_of(random_table(4, n_sets=60, whole=True), statistic),
        {"gamma": 1.7, "g": 0.1, "model": model},
    )
    found = study.interval(**bias)
    assert found.low <= found.estimate_low <= found.estimate_high <= found.high
    for limit, outward in [(found.low, -1e-5), (found.high, 1e-5)]:
        outside, inside = (
            study.test(**bias, tau=limit + s, alternative="two-sided") for s in (outward, -outward)
        )
        assert outside.pvalue <= 0.05 < inside.pvalue


@pytest.mark.parametrize("statistic", ["huber", "mean", "rank-sum", "signed-rank", "aligned-rank"])
def test_limits_that_are_never_reached_are_infinite(statistic):
    """Three pairs give a deviate of at most √3."""
    found = ss.Study.from_differences([1, 2, 4], statistic).interval(1)
    assert (found.low, found.high) == (-math.inf, math.inf) and 1 < found.estimate_low < 4


@pytest.mark.parametrize("statistic", ["huber", "mean", "signed-rank"])
def test_equal_differences_give_a_point(statistic):
    assert astuple(ss.Study.from_differences([2.5] * 20, statistic).interval(1.5)) == pytest.approx([2.5] * 4)


def test_a_zero_scale_inside_the_search_is_passed():
    found = ss.Study.from_differences([3] * 14 + [0, 1, 2, 5, 6, 8]).interval(1)
    assert found.estimate_low == pytest.approx(3, abs=1e-6)  # three differences lie on each side


def test_a_scale_that_is_always_zero_is_refused():
    with pytest.raises(ss.InputError, match="scale is zero"):
        ss.Study.from_wide([[i, 0, 0, 0, 0, 0] for i in range(2, 12)], "huber").interval(1)


@pytest.mark.parametrize("statistic", ["huber", "aligned-rank"])
def test_interval_follows_the_outcomes_units(statistic):
    table = random_table(1, largest=2, n_sets=50)
    expected = np.array(astuple(study_of(table, statistic).interval(2)))
    for scale in (1e-9, 1e9):
        moved = table.assign(y=scale * (table["y"] + 100 * table["z"]))
        assert np.array(astuple(study_of(moved, statistic).interval(2))) / scale - 100 == pytest.approx(
            expected, abs=1e-6
        )
