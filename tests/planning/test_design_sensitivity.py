"""Design sensitivity, against published values, closed forms, a root-finder and very large studies."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq

import stochsens as ss
from stochsens import design_min_g, design_sensitivity

MODELS = ["two-group", "bernoulli"]
STATISTICS = [
    "mean",
    "signed-rank",
    "rank-sum",
    "aligned-rank",
    "huber",
    ss.Huber(3, 0.5),
    "weighted-rank:8:6:8",
]


@pytest.mark.parametrize(
    "noise, two_group, bernoulli",
    [
        ("normal", [1.873074, 2.148341, 2.641944], [1.873074, 2.225035, 3.052430]),
        (stats.norm(), [1.873074, 2.148341, 2.641944], [1.873074, 2.225035, 3.052430]),
        ("t4", [2.020762, 2.354810, 2.965401], [2.020762, 2.462570, 3.578675]),
        (stats.t(4, scale=0.5**0.5), [2.020762, 2.354810, 2.965401], [2.020762, 2.462570, 3.578675]),
    ],
)
def test_known_answers(noise, two_group, bernoulli):
    for model, expected in [("two-group", two_group), ("mean-band", two_group), ("bernoulli", bernoulli)]:
        found = design_sensitivity(0.25, [0, 0.1, 0.2], model=model, noise=noise)
        assert found == pytest.approx(expected, abs=1e-6)


def boundary_gap(effect, gamma, g, model):
    """The solver's chance for the higher unit of a pair, less the supplement's boundary."""
    chance = ss.worst_case([1, 0], gamma, g=g, model=model).probabilities[0]
    return chance - (1 + effect / stats.foldnorm(effect).mean()) / 2


@given(st.floats(0.01, 2), st.floats(0, 0.5), st.sampled_from(MODELS))
def test_closed_form_for_gamma_agrees_with_a_root_finder(effect, g, model):
    found = design_sensitivity(effect, g, model=model)
    if boundary_gap(effect, 1e9, g, model) < 0:
        assert found > 1e9
    else:
        root = brentq(lambda gamma: boundary_gap(effect, gamma, g, model), 1, 1e9)
        assert found == pytest.approx(root, rel=1e-7)


@given(st.floats(0.01, 1), st.floats(1, 20), st.sampled_from(MODELS))
def test_closed_form_for_g_agrees_with_a_root_finder(effect, gamma, model):
    found = design_min_g(effect, gamma, model=model)
    if boundary_gap(effect, gamma, 0, model) <= 0:
        assert found == 0
    elif boundary_gap(effect, gamma, 0.5, model) > 0:
        assert math.isnan(found)
    else:
        assert found == pytest.approx(
            brentq(lambda g: boundary_gap(effect, gamma, g, model), 0, 0.5), abs=1e-8
        )


def odds(chance):
    return chance / (1 - chance)


@pytest.mark.parametrize(
    "noise, statistic, effect, expected",
    [
        ("normal", "signed-rank", 0.5, odds(stats.norm.cdf(0.5 * 2**0.5))),  # the odds that D + D' > 0
        ("normal", "signed-rank", 4, 1 / stats.norm.sf(4 * 2**0.5) - 1),
        ("normal", "rank-sum", 0.5, odds(stats.norm.cdf(0.5))),
        (stats.cauchy(), "signed-rank", 1, 3),
        (stats.wald(), "signed-rank", -0.5, odds(stats.invgauss(0.5, scale=4).sf(1))),
        (stats.norm(1e-7, 1e-6), "signed-rank", 4e-7, odds(stats.norm.cdf(0.5 * 2**0.5))),
        (stats.gamma(0.3, loc=-1), "signed-rank", 0.9, odds(stats.gamma(0.6).sf(0.2))),
        (stats.expon(-1), "mean", 0.5, math.exp(-0.5) / (math.exp(-0.5) - 0.5)),
        (stats.uniform(-1, 2), "mean", 0.5, 9),
        (stats.uniform(-1, 2), "huber", 1, math.inf),
        (stats.uniform(-1, 2), "mean", 1, math.inf),
        (stats.laplace(), "mean", 1, 1 + 2 * math.e),
        (stats.pareto(1.1, loc=-2), "mean", 0, 2**-0.1 / 0.1 / (2**-0.1 / 0.1 - 9)),
        (stats.randint(-2, 3), "mean", 1, 6),
        (stats.randint(-2, 3, loc=0.1), "signed-rank", 0.9, (0.4 + 0.7 + 0.9) / 0.4),
        (stats.rv_discrete(values=([-0.4, 0.2], [0.25, 0.75])), "signed-rank", 0.1, 3),
        (stats.poisson(2, -1), "mean", 0, 1 + math.exp(2)),
    ],
)
def test_other_noises_and_statistics_in_closed_form(noise, statistic, effect, expected):
    assert design_sensitivity(effect, noise=noise, statistic=statistic) == pytest.approx(expected, rel=1e-6)


def test_huber_by_quadrature():
    scale = stats.foldnorm(0.5).median()
    up, down = (quad(stats.norm(mean).sf, 0.5 * scale, 3 * scale)[0] for mean in (0.5, -0.5))
    assert design_sensitivity(0.5, statistic=ss.Huber(3, 0.5)) == pytest.approx(up / down, rel=1e-6)


@pytest.mark.parametrize("statistic", STATISTICS, ids=str)
@pytest.mark.parametrize(
    "noise, effect",
    [(stats.norm(), 0.4), (stats.t(3), 0.5), (stats.gumbel_l(0.3), 0.6), (stats.binom(9, 0.5, loc=-5), 1)],
    ids=["normal", "heavy", "skewed", "discrete"],
)
def test_a_very_large_study_has_that_sensitivity_value(noise, effect, statistic):
    """An even grid of quantiles stands for the sample, and at a level near ½ the test has no margin."""
    study = ss.Study.from_differences(effect + noise.ppf((np.arange(100_000) + 0.5) / 100_000), statistic)
    for g, model in [(0, "two-group"), (0.1, "two-group"), (0.1, "bernoulli")]:
        limit = design_sensitivity(effect, g, model=model, noise=noise, statistic=statistic)
        assert study.sensitivity_value(g=g, model=model, alpha=0.4999) == pytest.approx(limit, rel=1e-3)


@pytest.mark.parametrize("statistic", STATISTICS, ids=str)
def test_a_million_random_pairs_come_just_under_it(statistic):
    study = ss.Study.from_differences(np.random.default_rng(0).normal(0.5, 1, 1_000_000), statistic)
    assert study.sensitivity_value(g=0.05) == pytest.approx(
        design_sensitivity(0.5, 0.05, statistic=statistic), rel=0.02
    )


@pytest.mark.parametrize("statistic", ["mean", "signed-rank", "huber"])
@pytest.mark.parametrize("model", MODELS)
def test_where_no_root_exists(model, statistic):
    options = {"model": model, "statistic": statistic}
    np.testing.assert_equal(
        design_sensitivity([-0.5, 0, 2, 1e200], 0.3, **options), [np.nan, 1, np.inf, np.inf]
    )
    np.testing.assert_equal(design_min_g([-0.5, 0, 2], [[1], [2]], **options), [[np.nan, np.nan, 0]] * 2)


def test_arrays_broadcast_and_numbers_stay_numbers():
    grid = design_sensitivity(np.array([[0.3], [0.1], [0.3]]), pd.Series([0, 0.1]), statistic="huber")
    assert grid.shape == (3, 2)
    assert grid[2, 1] == design_sensitivity(0.3, 0.1, statistic="huber")
    assert type(design_min_g(0.2, 2)) is float
    assert design_sensitivity([], statistic="huber").shape == (0,)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"effect": [0.1, math.nan]}, "effect must be a finite number"),
        ({"effect": "0.5"}, "effect must be"),
        ({"effect": [[1], [1, 2]]}, "effect must be"),
        ({"effect": [1, 2], "g": [0, 0.1, 0.2]}, "do not broadcast"),
        ({"g": [0.1, 0.6]}, "not 0.6"),
        ({"model": "beta"}, "'bernoulli'"),
        ({"noise": "t5"}, "'t4'"),
        ({"noise": stats.multivariate_normal()}, "frozen SciPy distribution"),
        ({"noise": stats.norm([0, 1])}, "one distribution"),
        ({"noise": stats.cauchy()}, "no finite mean"),
        ({"noise": stats.vonmises(1), "statistic": "huber"}, "not from 0 to 1"),
        ({"noise": stats.t(0.8)}, "no finite mean"),
        ({"noise": stats.randint(-(10**9), 10**9)}, "spreads over"),
        ({"noise": stats.bernoulli(0.2), "effect": 0, "statistic": "huber"}, "scale"),
        ({"statistic": lambda y, sets: y}, "power"),
        ({"statistic": "count"}, "binary"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ss.InputError, match=message):
        design_sensitivity(**{"effect": 0.5} | options)
