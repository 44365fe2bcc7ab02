"""The check of an approximate sensitivity value: when it doubts, and which cure it offers."""

import numpy as np
import pandas as pd
import pytest
from brute_force import study_of
from scipy.stats import binom, nchypergeom_fisher

import stochsens as ss
from stochsens._analysis.question import ask
from stochsens._inference.level_check import NEAR_TIE, SKEWNESS, Check, check_value


def checked(study, **keywords):
    question = ask(study._analysis.sets, **keywords)
    side, value = study._analysis.leading_side(question), study.sensitivity_value(**keywords)
    return value, check_value(side, question.bias, question.method, question.level, value)


def alike(scores, counts):
    """Sets with these scores, in which each unit is the treated one so many times."""
    rows = [np.roll(scores, -unit) for unit in range(len(scores))]
    return ss.Study.from_wide(np.repeat(rows, counts, axis=0), "mean")


@pytest.mark.parametrize(
    ("name", "statistic", "level"), [("lead150", "mean", 0.063), ("tbmetaphase", "rank-sum", 0.07)]
)
def test_doubtful_real_studies(name, statistic, level, shared):
    study = study_of(pd.read_csv(shared / "data" / f"{name}.csv"), statistic)
    value, found = checked(study)
    assert found.doubtful and found.confirmed and found.level == pytest.approx(level, abs=5e-4)
    assert found.exact == study.sensitivity_value(method="exact") < value


@pytest.mark.parametrize("name", ["binge_sbp", "mercury"])
@pytest.mark.parametrize("g", [0, 0.1, 0.2])
def test_sound_real_studies_cost_no_exact_tail(name, g, shared):
    _, found = checked(study_of(pd.read_csv(shared / "data" / f"{name}.csv")), g=g)
    assert not found.doubtful and not found.confirmed and found.exact is None


def test_pairs_get_their_exact_value_unasked_while_it_is_cheap():
    assert checked(ss.datasets.hammond(), g=0.1)[1].exact == pytest.approx(8.564294, rel=1e-6)
    d = np.random.default_rng(0).normal(0.5, 1, 1000)
    assert checked(ss.Study.from_differences(d.round(1)))[1].exact is not None
    assert checked(ss.Study.from_differences(d))[1].exact is None


def test_tables_get_their_exact_value_unasked_while_it_is_cheap():
    small, large = ([[[30 * x, 60 * x], [20 * x + i, 90 * x]] for i in range(6)] for x in (1, 100))
    study = ss.Study.from_tables(small)
    assert checked(study, g=0.1)[1].exact == study.sensitivity_value(g=0.1, method="exact")
    assert checked(ss.Study.from_tables(large))[1].exact is not None
    assert checked(ss.Study.from_tables(large), g=0.1)[1].exact is None


def test_an_exact_value_and_a_value_of_one_raise_no_doubt():
    assert checked(ss.datasets.hammond(), method="exact")[1] == Check()
    assert checked(alike([2, 1, 0], [20, 20, 20]))[1] == Check()


def test_a_near_tie_out_of_reach_is_offered_the_joint_value():
    study = alike([100, 86, 0], [2688, 2909, 403])
    value, found = checked(study)
    rival = np.array([value, 1, 1]) / (value + 2)
    zeros = np.arange(6001)
    most_86s = np.floor(2909 + (403 - zeros) * 100 / 14 + 1e-9)
    truth = binom.pmf(zeros, 6000, rival[2]) @ binom.cdf(most_86s, 6000 - zeros, rival[1] / (1 - rival[2]))
    assert truth > 0.06 and found.level == pytest.approx(truth, rel=0.02)
    assert (found.doubtful, found.confirmed, found.cause, found.exact) == (True, False, NEAR_TIE, None)
    assert found.joint == study.sensitivity_value(method="joint") < value
    assert not checked(study, method="joint")[1].doubtful


def test_a_value_at_the_jump_between_two_laws_is_a_near_tie():
    value, found = checked(alike([100, 86, 0], [2722, 2875, 403]))
    assert value == pytest.approx(43 / 7) and found.cause == NEAR_TIE and found.joint < value


@pytest.mark.parametrize("method", ["normal", "joint"])
def test_skewness_out_of_reach_is_not_offered_the_joint_value(method):
    """Thirty sets of 1:10 have one huge outcome each, among 6,000 that hardly count."""
    rows = np.random.default_rng(0).normal(size=(6030, 11))
    rows[:9, 0], rows[9:30, 1] = 1e4, 1e4
    value, found = checked(ss.Study.from_wide(rows, "mean"), method=method)
    chance = value / (value + 10)
    assert binom.sf(9, 30, chance) < found.level < binom.sf(8, 30, chance)
    assert (found.doubtful, found.confirmed, found.cause, found.joint) == (True, False, SKEWNESS, None)


def test_a_skewed_stratum_gets_its_level_estimated():
    """25 of 500 are treated. The worst law gives odds Γ to the top k, and is simulated."""
    rng = np.random.default_rng(3)
    y = np.sort(rng.lognormal(size=500))[::-1]
    z = np.isin(np.arange(500), np.arange(25) ** 2 // 2 + np.arange(25))
    study = ss.Study(pd.DataFrame({"y": y, "z": z}), outcome="y", treatment="z", strata=[], statistic="mean")
    value, found = checked(study)
    k = int((study.least_favorable(value)["probability"] > 0.05).sum())
    in_top = nchypergeom_fisher.rvs(500, k, 25, value, size=(20_000, 1), random_state=rng)
    top, rest = (rng.permuted(np.tile(part, (20_000, 1)), axis=1)[:, :25] for part in (y[:k], y[k:]))
    totals = np.where(np.arange(25) < in_top, top, rest).sum(axis=1)
    assert found.level == pytest.approx((totals >= y[z].sum()).mean(), rel=0.08)
    assert (found.doubtful, found.confirmed, found.cause, found.joint) == (True, False, SKEWNESS, None)
