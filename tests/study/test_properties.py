"""What must hold for every study."""

import math
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from brute_force import (
    MODELS,
    STATISTICS,
    chances_of_treatment,
    figures,
    moments_by_set,
    random_table,
    study_of,
    worst_moments,
)
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import binom

import stochsens as ss

tables = st.builds(random_table, st.integers(0, 10**6), largest=st.integers(2, 5), whole=st.booleans())
statistics, models = st.sampled_from(STATISTICS), st.sampled_from(MODELS)
gammas = st.sampled_from([1, 1.5, 2, 3]) | st.floats(1.01, 30)
gs = st.sampled_from([0, 0.1, 0.5]) | st.floats(0.001, 0.5)
biases = st.fixed_dictionaries({"gamma": gammas, "g": gs, "model": models})


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=1e-9)


@given(tables, statistics, biases, st.sampled_from([1, -1]))
def test_moments_are_those_of_listing_every_outcome(table, statistic, bias, sign):
    total, mean, variance = moments_by_set(table, statistic, **bias, sign=sign).sum(axis=0)
    found = study_of(table, statistic).test(**bias, alternative="greater" if sign > 0 else "less")
    expected = ((total - mean) / math.sqrt(variance), sign * total, sign * mean, variance)
    assert (found.deviate, found.statistic, found.expectation, found.variance) == close(expected)


@given(tables, statistics, biases)
def test_row_order_and_labels_change_nothing(table, statistic, bias):
    other = table.sample(frac=1, random_state=1).assign(set=lambda t: "s" + (t["set"] * 7 % 101).astype(str))
    assert figures(study_of(other, statistic).test(**bias)) == close(
        figures(study_of(table, statistic).test(**bias))
    )


@given(
    tables,
    statistics,
    biases,
    st.sampled_from([0.1, 1e-200, math.pi, 1e100]),
    st.sampled_from([0, -7.3, 1e6]),
)
def test_shift_and_scale_change_nothing(table, statistic, bias, scale, shift):
    moved = study_of(table.assign(y=table["y"] * scale + shift * scale), statistic)
    assert moved.test(**bias).deviate == close(study_of(table, statistic).test(**bias).deviate, rel=1e-7)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_differences_of_rounded_readings_tie_as_whole_numbers_do(statistic):
    before, change = np.random.default_rng(3).integers([[9000], [-4]], [[20000], [9]], (2, 60))
    tenths = ss.Study.from_differences((before + change) / 10 - before / 10, statistic)
    assert tenths.test(2).deviate == close(ss.Study.from_differences(change, statistic).test(2).deviate)


@given(tables, statistics, gammas)
def test_g_of_zero_is_conventional_in_every_model(table, statistic, gamma):
    _, mean, variance = moments_by_set(table, statistic, gamma, 0, "bernoulli").sum(axis=0)
    for model in [*MODELS, "mean-band"]:
        found = study_of(table, statistic).test(gamma, g=0, model=model)
        assert (found.expectation, found.variance) == close((mean, variance))


@given(tables, statistics, gammas, gs)
def test_two_group_mean_is_at_least_bernoulli_mean(table, statistic, gamma, g):
    two_group, bernoulli = (study_of(table, statistic).test(gamma, g=g, model=m).expectation for m in MODELS)
    assert two_group >= bernoulli - 1e-10


@given(tables, statistics, gs, models, st.sampled_from(["greater", "two-sided"]))
def test_min_g_and_sensitivity_value_invert_each_other(table, statistic, g, model, alternative):
    study, options = study_of(table, statistic), {"model": model, "alternative": alternative}
    gamma = study.sensitivity_value(g=g, **options)
    assume(1 < gamma < math.inf)
    assert study.min_g(gamma, **options) == pytest.approx(g, abs=1e-7)
    assert (
        study.test(gamma * 0.9999, g=g, **options).pvalue
        < 0.05
        < study.test(gamma * 1.0001, g=g, **options).pvalue
    )


@given(tables, statistics, gs, models)
def test_extreme_gammas_are_sane(table, statistic, g, model):
    study = study_of(table, statistic)
    none, tiny, huge, top = (study.test(gamma, g=g, model=model) for gamma in (1, 1 + 1e-12, 1e9, 1.7e308))
    assert figures(tiny) == close(figures(none))
    for far in (huge, top):
        assert np.isfinite(figures(far)).all()
        assert 0 <= far.pvalue <= 1 and far.variance > 0 and far.expectation >= none.expectation - 1e-9
    assert huge.expectation == close(top.expectation, rel=1e-6)


@given(tables, statistics, biases)
def test_two_sided_is_twice_the_smaller_side(table, statistic, bias):
    study = study_of(table, statistic)
    side = min((study.test(**bias, alternative=a) for a in ("greater", "less")), key=lambda r: -r.deviate)
    assert figures(study.test(**bias, alternative="two-sided")) == (
        min(2 * side.pvalue, 1),
        *figures(side)[1:],
    )


@given(
    tables, statistics, biases, st.sampled_from(["greater", "less", "two-sided"]), st.sampled_from([0, 0.3])
)
def test_least_favorable_law_gives_the_tests_expectation(table, statistic, bias, alternative, unrestricted):
    study = study_of(table := table.sample(frac=1, random_state=2), statistic)
    options = bias | {"alternative": alternative, "unrestricted": unrestricted}
    law = study.least_favorable(**options)
    assert law.index.equals(table.index) and (law["set"] == table["set"]).all()
    assert law["score"] @ law["probability"] == close(study.test(**options).expectation)
    for _, units in list(law.groupby("set"))[:6]:
        listed = chances_of_treatment(units[["low", "high", "p_high"]].to_numpy(), units["treated"].sum() > 1)
        assert units["probability"].to_numpy() == close(listed)


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=7), biases, st.booleans())
def test_worst_case_of_one_set(q, bias, one_control):
    found = ss.worst_case(q, **bias, one_control=one_control)
    assert (found.mean, found.variance) == close(worst_moments(q, **bias, one_control=one_control))
    assert found.probabilities == close(chances_of_treatment(found.marginals.to_numpy(), one_control))
    assert found.probabilities @ q == close(found.mean)
    assert found.proven and found.upper_bound == close(found.mean)


def test_a_set_of_two_thousand_matches_the_binomial_sum():
    n, k, gamma, g = 2000, 700, 4, 0.15
    carriers, top = np.arange(n - k + 1), k * (gamma - (gamma - 1) * g)
    share = binom.pmf(carriers, n - k, g) @ (top / (top + n - k + (gamma - 1) * carriers))
    assert ss.worst_case(np.arange(n) < k, gamma, g).mean == pytest.approx(share, rel=1e-11)


def test_own_function_gets_outcomes_and_labels():
    table = random_table(0).sample(frac=1, random_state=0).assign(set=lambda t: "s" + t["set"].astype(str))

    def ranks(y, matched_set):
        assert (y == table["y"] - 0.5 * table["z"]).all() and (matched_set == table["set"]).all()
        return pd.Series(y).groupby(matched_set).rank()

    expected = study_of(table, "rank-sum").test(2, g=0.1, tau=0.5)
    assert figures(study_of(table, ranks).test(2, g=0.1, tau=0.5)) == close(figures(expected))


def test_a_study_is_apart_from_its_table_and_its_results():
    table = random_table(0)
    kept, study = table.copy(deep=True), study_of(table)
    before = study.test(2)
    study.summary()
    law = study.least_favorable(2)
    pd.testing.assert_frame_equal(table, kept)
    table.loc[:, "y"], law.loc[:, "treated"] = 0.0, True
    assert study.with_statistic("huber").test(2) == before == pickle.loads(pickle.dumps(study)).test(2)
    with pytest.raises(FrozenInstanceError):
        before.pvalue = 0
