"""One g for each set, and a fraction of sets left unrestricted."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from brute_force import MODELS, figures, moments_by_set, random_table, study_of
from scipy.stats import binom

import stochsens as ss

TABLE = random_table(7, n_sets=12, effect=2)
STUDY = study_of(TABLE)
G = dict(enumerate(np.linspace(0, 0.5, 12)))
every_model = pytest.mark.parametrize("model", [*MODELS, "mean-band"])


@pytest.mark.parametrize("model", MODELS)
def test_each_set_gets_its_own_g_by_label(model):
    _, mean, variance = moments_by_set(TABLE, "huber", 3, G, model).sum(axis=0)
    for g in (G, pd.Series(G)[::-1], TABLE.assign(g=TABLE["set"].map(G)).set_index("set")["g"]):
        found = STUDY.test(3, g=g, model=model)
        assert (found.expectation, found.variance) == pytest.approx((mean, variance), rel=1e-10)


def test_mean_band_gives_each_set_its_own_g():
    law = STUDY.least_favorable(9, g=G, model="mean-band")
    alone = [
        ss.worst_case(units["score"], 9, G[label], model="mean-band", one_control=units["treated"].sum() > 1)
        for label, units in law.groupby("set")
    ]
    assert law["score"] @ law["probability"] == pytest.approx(sum(one.mean for one in alone), rel=1e-9)
    found = STUDY.test(9, g=G, model="mean-band")
    assert found.expectation_bound == pytest.approx(sum(one.upper_bound for one in alone), rel=1e-7)
    assert found.proven_share == pytest.approx(np.mean([one.proven for one in alone]))


@every_model
def test_the_ends_reduce_to_the_plain_analyses(model):
    def run(**options):
        return figures(STUDY.test(2.5, model=model, **options))

    assert run(g=dict.fromkeys(range(12), 0.2)) == run(g=0.2, unrestricted=0) == run(g=0.2)
    assert run(g=0.2, unrestricted=1) == pytest.approx(run(g=0), rel=1e-12)
    values = [STUDY.sensitivity_value(g=0.1, model=model, unrestricted=f) for f in (1, 0.5, 0)]
    assert STUDY.sensitivity_value() == pytest.approx(values[0]) and values[0] < values[1] < values[2]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("fraction", "count"), [(1e-9, 1), (0.25, 3), (0.26, 4)])
def test_the_adversary_frees_the_best_subset(model, fraction, count):
    bound, free = (moments_by_set(TABLE, "huber", 3, g, model) for g in (G, 0))
    totals = [
        bound.sum(axis=0) + (free - bound)[list(s)].sum(axis=0)
        for s in itertools.combinations(range(12), count)
    ]
    found = STUDY.test(3, g=G, model=model, unrestricted=fraction)
    assert (found.expectation, found.variance) == pytest.approx(
        max(totals, key=lambda t: t[1])[1:], rel=1e-10
    )


def test_the_fraction_counts_informative_sets_and_is_exact_where_they_are_alike():
    study = ss.Study.from_wide([[1, 0]] * 85 + [[0, 1]] * 15 + [[0, 0]] * 300)
    law = np.convolve(binom.pmf(range(8), 7, 0.8), binom.pmf(range(94), 93, (4 * 0.9 + 0.1) / 5))
    found = study.test(4, g=0.1, model="bernoulli", unrestricted=0.07, method="exact")
    assert found.pvalue == pytest.approx(law[85:].sum(), rel=1e-10)


def test_exact_with_unlike_sets_is_refused_only_where_the_choice_matters():
    study = ss.Study.from_differences([1, 2, 3, 4, 5, 6], "signed-rank")
    with pytest.raises(ss.InputError, match="alike"):
        study.test(2, g=0.1, unrestricted=0.5, method="exact")
    assert study.test(2, g=0.1, unrestricted=1, method="exact").pvalue == pytest.approx((2 / 3) ** 6)


def test_ten_thousand_distinct_values():
    rng = np.random.default_rng(0)
    d, g = rng.normal(0.3, 1, 10_000), rng.uniform(0, 0.5, 10_000)
    study = ss.Study.from_differences(d, "mean")
    by_label = pd.Series(g, study.least_favorable(1)["set"].unique())
    p = (2 * (1 - g) + g) / 3
    expected = (d.sum() - abs(d) @ (2 * p - 1)) / math.sqrt(4 * d**2 @ (p * (1 - p)))
    assert study.test(2, g=by_label, model="bernoulli").deviate == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("g", "message"),
    [
        ({label: g for label, g in G.items() if label != 7}, "no value for the sets 7"),
        (G | {3: 0.6}, r"not 0.6 \(sets 3\)"),
        (G | {3: math.nan}, "not nan"),
        (G | {3: "high"}, "not 'high'"),
        ({}, "no value for the sets 0, 1"),
        (list(G.values()), "by set label"),
        (TABLE["set"].map(G), "a value for each row"),
        (pd.concat([pd.Series(G), pd.Series({2: 0.4})]), "several values for the sets 2"),
    ],
)
def test_bad_values_by_set(g, message):
    with pytest.raises(ss.InputError, match=message):
        STUDY.test(2, g=g)
