"""Each pair of numbers in the guide for R users agrees, or differs for the reason that it gives."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import binom

import stochsens as ss

# How finely the peer computes or prints, where that is not to eight digits.
PRECISION = {
    "senmCI": {"abs": 1e-4},
    "conf.int": {"abs": 1e-4},
    "(tables": {"rel": 1e-6, "abs": 0},
    "psens": {"abs": 5e-5},
    "binarysens": {"abs": 5e-6},
    "Q_mh+ at Γ = 1": {"abs": 5e-6},
}
DIFFERENT = ["gamma = 1.5, trim = Inf", "LinearBoundResult", "Q_mh+ at Γ = 2", "$chisq"]


@pytest.fixture
def page(lesson):
    return lesson("guides/from_r")


def pair(page, part):
    (found,) = (values for call, values in page.compared.items() if part in call)
    return found


def test_the_numbers_agree(page):
    same = {call: pair for call, pair in page.compared.items() if not any(x in call for x in DIFFERENT)}
    assert len(same) == len(page.compared) - len(DIFFERENT) > 20
    for call, (theirs, ours) in same.items():
        within = next((how for part, how in PRECISION.items() if part in call), {"rel": 1e-8, "abs": 0})
        assert ours == pytest.approx(theirs, **within), call


def test_rational_arithmetic_sides_with_us_on_ties(page):
    gamma, lead, variance = Fraction(3, 2), 0, 0
    for _, units in page.table("variable_tied").groupby("set"):
        y, splits = sorted(map(int, units["y"]), reverse=True), []
        for k in range(1, len(y)):
            weights = [gamma] * k + [1] * (len(y) - k)
            first, second = (np.dot(weights, np.power(y, p, dtype=object)) / sum(weights) for p in (1, 2))
            splits.append((first, second - first**2))
        lead += int(units["y"] @ units["z"]) - max(splits)[0]
        variance += max(splits)[1]
    theirs, ours = pair(page, "gamma = 1.5, trim = Inf")
    assert ours == pytest.approx(float(lead) / float(variance) ** 0.5, rel=1e-12)
    assert theirs > ours + 0.01


def test_another_quantile_is_another_trim(page):
    "R: with(four, senm(y, z, set, gamma = 2, lambda = 0.8))$deviate"
    y = page.table("fixed_1_3")["y"].to_numpy().reshape(-1, 4)
    gaps = abs(y[:, :, None] - y[:, None, :])[:, ~np.eye(4, dtype=bool)]
    wider = page.four.with_statistic(ss.Huber(trim=3 * np.quantile(gaps, 0.8) / np.median(gaps)))
    assert wider.test(2).deviate == pytest.approx(3.6296892, rel=1e-8)


def test_the_joint_deviate_is_slightly_below_the_linear_bound(page):
    theirs, ours = pair(page, "LinearBoundResult")
    assert theirs - 0.01 < ours < theirs


def test_mhbounds_differs_in_the_later_digits_and_our_pvalue_only_rises(page):
    theirs, ours = pair(page, "Q_mh+ at Γ = 2")
    assert 0 < abs(theirs - ours) < 0.01
    assert page.rash.bounds(gamma=range(1, 9), g=[0]).pvalue.is_monotonic_increasing


def test_survdiff_has_our_variance_in_pairs(page):
    'R: survdiff(Surv(y, status) ~ z + strata(set), read.csv("censored_pairs.csv"))$chisq'
    assert page.study("censored_pairs", status="status").test(1).deviate ** 2 == pytest.approx(1.3966942149)
    theirs, ours = pair(page, "$chisq")
    assert 0 < abs(ours / theirs - 1) < 0.1


def test_psens_and_binarysens_differ_from_us(page):
    assert abs(page.wilcoxon.test(gamma=2).pvalue - page.without_zeros.test(gamma=2).pvalue) > 5e-4
    assert page.ours == pytest.approx(binom.pmf(range(110, 123), 122, 5 / 6).sum(), rel=1e-7)
