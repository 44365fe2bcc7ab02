"""The estimates at Γ = 1, against R 4 (survival 3.5, mantelhaen.test, MatchIt 4.5) and closed forms."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import random_table, study_of
from scipy.stats import nchypergeom_fisher

import stochsens as ss
from stochsens._analysis.descriptives import arms, effect_on_treated, follow_up, survival_curves

STUDIES = Path(__file__).parents[1] / "reference/studies"


def censored(table, **design):
    design = design or {"matched_set": "set"}
    return ss.Study(table, outcome="y", status="status", treatment="z", **design)._analysis.sets


def tables(counts):
    return ss.Study.from_tables(counts)._analysis.sets


def odds_ratio(sets, alpha=0.05):
    return ss.Study._of(sets).interval(1, measure="odds-ratio", alpha=alpha)


def hazard_ratio(sets):
    return ss.Study._of(sets).interval(1)


def limits(ratio):
    assert ratio.estimate_low == ratio.estimate_high
    return ratio.estimate_low, ratio.low, ratio.high


@pytest.fixture
def table():
    return pd.read_csv(STUDIES / "censored_sets.csv")


@pytest.mark.parametrize(
    "name, expected",  # mantelhaen.test(z, y, set)
    [
        ("binary_pairs", (4, 2.4195321774, 6.6128486115)),
        ("binary_mixed", (20, 2.5602494739, 156.23477481)),
        ("binary_sets", (5.1117117117, 3.2257770457, 8.1002487939)),
    ],
)
def test_odds_ratio_in_matched_sets(name, expected):
    sets = study_of(pd.read_csv(STUDIES / f"{name}.csv"))._analysis.sets
    assert limits(odds_ratio(sets)) == pytest.approx(expected, rel=1e-9)


def test_tables_count_their_people():
    berkeley = [512, 313, 89, 19, 353, 207, 17, 8, 120, 205, 202, 391]
    berkeley += [138, 279, 131, 244, 53, 138, 94, 299, 22, 351, 24, 317]
    cells = np.reshape(berkeley, (6, 2, 2))
    sets, totals = tables(cells), cells.sum(axis=2)
    # mantelhaen.test(UCBAdmissions)
    assert limits(odds_ratio(sets)) == pytest.approx((0.90469682826, 0.77190736176, 1.06032976444), rel=1e-9)
    assert [(arm.units, arm.events) for arm in arms(sets)] == [(2691, 1198), (1835, 557)]
    gaps = cells[:, 0, 0] / totals[:, 0] - cells[:, 1, 0] / totals[:, 1]
    assert effect_on_treated(sets) == pytest.approx(np.average(gaps, weights=totals[:, 0]))


SEPARATED = [[[5, 0], [2, 7]], [[3, 4], [0, 6]], [[1, 0], [0, 1]]]


@pytest.mark.parametrize("counts", [SEPARATED, [*SEPARATED * 2, [[150, 30], [0, 200]], [[0, 3], [0, 4]]]])
@pytest.mark.parametrize("alpha", [0.05, 1e-6])
def test_an_odds_ratio_of_zero_or_infinity_has_the_exact_limit(counts, alpha):
    found = odds_ratio(tables(counts), alpha)
    assert found.estimate_low == found.high == math.inf
    chances = [
        nchypergeom_fisher.pmf(a, a + b + c + d, a + c, a + b, found.low) for (a, b), (c, d) in counts if a
    ]
    assert math.prod(chances) == pytest.approx(alpha / 2, rel=1e-6)
    assert limits(odds_ratio(tables(np.flip(counts, 1)), alpha)) == pytest.approx((0, 0, 1 / found.low))


def test_hazard_ratio_and_follow_up(table):
    # coxph(Surv(y, status) ~ z + strata(set), ties = "breslow");
    # survdiff(Surv(y - 1e-4 * status, 1 - status) ~ z + strata(set))
    sets, strata = censored(table), censored(table.assign(set=table["set"] % 5), strata="set")
    assert limits(hazard_ratio(sets)) == pytest.approx((0.45803906751, 0.31412893727, 0.66787793953))
    assert limits(hazard_ratio(strata)) == pytest.approx((0.47912374027, 0.35655770598, 0.64382161608))
    assert (follow_up(sets).pvalue, follow_up(strata).pvalue) == pytest.approx(
        (0.34733952741, 0.040717721792)
    )


def test_real_studies(shared):
    eyes = censored(shared / "data/retinopathy.csv")
    assert limits(hazard_ratio(eyes)) == pytest.approx((0.38202247191, 0.25732132961, 0.56715535112))
    assert [(arm.events, arm.median_follow_up) for arm in arms(eyes)] == [(54, 50.63), (101, 51.1)]
    assert follow_up(eyes).pvalue == 1  # a patient's eyes leave together
    jobs = ss.Study(
        shared / "data/lalonde_variable.csv", outcome="re78", treatment="treat", matched_set="subclass"
    )
    assert effect_on_treated(jobs._analysis.sets) == pytest.approx(524.97, abs=0.005)


def test_a_hazard_ratio_of_zero_or_infinity_has_the_score_limit(table):
    table["status"] *= 1 - table["z"]
    high = 0.049899887508  # the init= at which coxph(..., iter.max = 0)$score is qnorm(0.975)^2
    assert limits(hazard_ratio(censored(table))) == pytest.approx((0, 0, high))
    turned = censored(table.assign(z=1 - table["z"]))
    assert limits(hazard_ratio(turned)) == pytest.approx((math.inf, 1 / high, math.inf))


def test_with_no_comparison_there_is_no_ratio():
    late = {"set": [1, 1, 2, 2], "z": [1, 0, 1, 0], "y": [1, 2, 4, 3], "status": [0, 1, 1, 0]}
    with pytest.raises(ss.InputError, match="No set compares the arms"):
        hazard_ratio(censored(late))


def test_effect_on_the_treated_in_a_full_match():
    table = random_table(0)
    controls = table[table["z"] == 0].groupby("set")["y"].mean()
    treated = table[table["z"] == 1]
    expected = (treated["y"] - treated["set"].map(controls)).mean()
    assert effect_on_treated(study_of(table)._analysis.sets) == pytest.approx(expected)


def height(curves, arm, times):
    curve = curves[curves["arm"] == arm]
    return curve["survival"].to_numpy()[curve["time"].searchsorted(times, side="right") - 1]


def test_curves_and_median_follow_up(table):
    # survfit(Surv(y, status) ~ z, weights = w); survfit(Surv(y - 1e-6 * status, 1 - status) ~ z)
    sets = censored(table)
    curves = survival_curves(sets)
    assert height(curves, "controls", [14, 33, 64]) == pytest.approx([0.72916666667, 0.47540995, 0.22626868])
    assert height(curves, "treated", [14, 33, 64]) == pytest.approx([0.83, 0.70255416781, 0.511128859])
    for row in curves.itertuples():
        assert row.at_risk == ((table["z"] == (row.arm == "treated")) & (table["y"] >= row.time)).sum()
    assert [arm.median_follow_up for arm in arms(sets)] == [91, 115]


def simulated(rng, n_sets, ratio=1, longer=1):
    """Sets of three. Whole times make events and censorings tie, and follow-up goes with risk."""
    z, scale = np.tile([1, 0, 0], n_sets), np.exp(rng.normal(size=n_sets)).repeat(3)
    event = np.ceil(4 * scale * rng.exponential(size=len(z)) / ratio**z)
    end = np.ceil(8 * scale * rng.random(len(z)) * longer**z)
    return {"set": np.arange(len(z)) // 3, "z": z, "y": np.minimum(event, end), "status": event <= end}


def test_a_thinned_curve_stays_close():
    rng = np.random.default_rng(0)
    table = simulated(rng, 3000)
    sets = censored(table | {"y": table["y"] - rng.random(9000)})
    whole, thin = survival_curves(sets, 10**6), survival_curves(sets, 100)
    assert len(thin) <= 204 and len(whole) > 3000
    assert len(thin.merge(whole)) == len(thin)
    for arm, curve in whole.groupby("arm"):
        assert abs(height(thin, arm, curve["time"]) - curve["survival"]).max() < 1 / 100


def test_the_follow_up_test_sees_censoring_and_not_the_effect():
    rng = np.random.default_rng(0)
    pvalues = np.array([follow_up(censored(simulated(rng, 400, ratio=0.2))).pvalue for _ in range(300)])
    assert 0.02 < np.mean(pvalues < 0.05) < 0.09 and 0.4 < np.median(pvalues) < 0.6
    assert follow_up(censored(simulated(rng, 100, longer=4))).longer == "treated"
    assert follow_up(censored(simulated(rng, 100, ratio=0.2, longer=0.25))).longer == "controls"


@pytest.mark.parametrize(
    ("size", "statistic", "method", "longer", "warns"),
    [
        (2, "log-rank", "normal", 4, True),
        (2, "prentice-wilcoxon", "normal", 4, True),
        (4, "log-rank", "normal", 4, True),
        (4, "log-rank", "exact", 4, True),
        (4, "log-rank", "normal", 1, False),
    ],
)
def test_the_summary_warns_where_unequal_follow_up_can_mislead(size, statistic, method, longer, warns):
    rng, z = np.random.default_rng(0), np.arange(60 * size) % size == 0
    life, followed = rng.exponential(2, len(z)), rng.random(len(z)) * np.where(z, longer, 1)
    data = {"set": np.cumsum(z), "z": z, "y": np.minimum(life, followed), "died": life < followed}
    study = ss.Study(data, outcome="y", status="died", treatment="z", matched_set="set", statistic=statistic)
    text = " ".join(str(study.summary(g=0, method=method)).split())
    assert ("Follow-up differs between the arms: the treated were followed for longer" in text) == warns


@pytest.mark.parametrize(
    ("design", "within"),
    [({"matched_set": "set"}, " within sets"), ({"strata": "set"}, " within strata"), ({"strata": []}, "")],
)
def test_the_hazard_ratio_is_named_for_the_design(design, within):
    data = {"set": [1, 1, 2, 2, 3, 3], "z": [1, 0] * 3, "y": [4, 1, 2, 5, 9, 3], "died": [1, 1, 1, 0, 1, 1]}
    study = ss.Study(data, outcome="y", status="died", treatment="z", **design)
    assert study.summary(g=0).to_dict()["estimate"]["name"] == f"hazard ratio{within}"
