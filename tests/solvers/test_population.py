"""The population model is the conventional analysis at a smaller Γ, and each model's bound on the odds."""

import math
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit

import stochsens as ss
from stochsens._solvers.models import MODELS, Model
from stochsens._solvers.top_k import Bernoulli


def odds_ratio(gamma, g):
    "The largest ratio of the odds of treatment at prevalences 1 − g and g, by a search over the baseline."

    def log_ratio(baseline):
        carrier, other = expit(baseline + math.log(gamma)), expit(baseline)
        return logit((1 - g) * carrier + g * other) - logit(g * carrier + (1 - g) * other)

    return math.exp(-minimize_scalar(lambda x: -log_ratio(x), bounds=(-9, 3), options={"xatol": 1e-9}).fun)


def study_of(shapes, binary=False):
    rng = np.random.default_rng(0)
    z = np.concatenate([np.arange(n) < m for n, m in shapes])
    y = rng.normal(size=len(z)) + z
    labels = np.repeat(np.arange(len(shapes)), [n for n, _ in shapes])
    table = pd.DataFrame({"y": (y > 0.5) * 1 if binary else y, "z": z, "set": labels})
    role = "matched_set" if all(m in (1, n - 1) for n, m in shapes) else "strata"
    return ss.Study(table, outcome="y", treatment="z", **{role: "set"})


FULL, STRATA = [(2, 1), (3, 1), (4, 3), (5, 1)] * 5, [(2, 1), (3, 2), (9, 4), (30, 10), (300, 120)]
DESIGNS = [([(2, 1)] * 20, False), (FULL, False), (FULL, True), (STRATA, False), (STRATA, True)]


@pytest.mark.parametrize(("shapes", "binary"), DESIGNS)
def test_it_is_the_conventional_analysis(shapes, binary):
    study, gamma = study_of(shapes, binary), odds_ratio(6, 0.2)
    for method in ["normal", "joint"] + ["exact"] * (binary or shapes is not STRATA):
        for alternative in "greater", "less":
            asked = {"method": method, "alternative": alternative}
            found = study.test(6, g=0.2, model="population", **asked)
            assert found.pvalue == pytest.approx(study.test(gamma, **asked).pvalue, rel=1e-8)
    found = study.least_favorable(6, g=0.2, model="population")
    pd.testing.assert_frame_equal(found.drop(columns="g"), study.least_favorable(gamma).drop(columns="g"))


def test_attributable_events():
    study = study_of([(2, 1), (3, 1)] * 100, binary=True)
    found = study.attributable(2, g=0.2, model="population").low
    assert study.attributable(2).low < found == study.attributable(odds_ratio(2, 0.2)).low


@pytest.mark.parametrize(("shapes", "binary"), DESIGNS)
def test_each_set_may_have_its_own_g(shapes, binary):
    study, g = study_of(shapes, binary), pd.Series(np.resize([0, 0.5, 0.1, 0.3], len(shapes)))[::-1]
    g.index = range(len(g))
    found = study.least_favorable(6, g=g, model="population")
    for value in g.unique():
        own, alone = found["g"] == value, study.least_favorable(odds_ratio(6, value))
        assert found["probability"][own].to_numpy() == pytest.approx(alone["probability"][own], rel=1e-8)
    for method in ["joint"] + ["exact"] * binary:
        most, mixed, freed, least = (
            study.test(6, model="population", method=method, **asked).deviate
            for asked in ({"g": 0.5}, {"g": g}, {"g": g, "unrestricted": 1}, {})
        )
        assert most > mixed > freed == pytest.approx(least)


def test_known_answers():
    hammond = ss.datasets.hammond()
    values = [hammond.sensitivity_value(g=g, model="population") for g in (0.1, 0.2, 0.3)]
    assert values == pytest.approx([9.33416, 26.70691, math.inf], rel=1e-6)
    assert hammond.min_g(9.33416, model="population") == pytest.approx(0.1, rel=1e-5)
    gamma = odds_ratio(9, 0.2)
    found = ss.worst_case([1, 0, 0], 9, 0.2, model="population")
    assert found.mean == pytest.approx(gamma / (gamma + 2)) and found.proven


def test_the_planner():
    limit = ss.design_sensitivity(0.25, 0.2, model="population")
    assert odds_ratio(limit, 0.2) == pytest.approx(1.873074, rel=1e-6)
    assert ss.design_min_g(0.25, limit, model="population") == pytest.approx(0.2)
    assert ss.design_sensitivity(0.25, 0.45, model="population") == math.inf
    asked = {"effect": 0.5, "n_sets": 60, "reps": 100, "seed": 1}
    found = ss.power(gamma=3, g=0.2, model="population", **asked)
    assert found.power == ss.power(gamma=odds_ratio(3, 0.2), **asked).power


def listed_odds(laws, m):
    "The odds that unit 0 is treated and not unit 1, against the reverse, by listing every G and subset."
    subsets, chances = list(combinations(range(len(laws)), m)), np.zeros(2)
    for draw in product(*laws):
        weights = np.array([math.prod(draw[j][0] for j in subset) for subset in subsets])
        split = [[a in subset and b not in subset for subset in subsets] for a, b in ((0, 1), (1, 0))]
        chances += math.prod(p for _, p in draw) * (split @ weights) / weights.sum()
    return chances[0] / chances[1]


@pytest.mark.parametrize("model", ["two-group", "bernoulli", "mean-band"])
@pytest.mark.parametrize(("gamma", "g"), [(2, 0.1), (9, 0.3), (200, 0.05)])
def test_the_odds_bound_holds_and_is_attained_in_pairs(model, gamma, g):
    held, ends = [(1, 1 - g), (gamma, g)], [(1, g), (gamma, 1 - g)]
    pushed = ends if model == "bernoulli" else [(gamma - (gamma - 1) * g, 1)]
    assert MODELS[model].odds_bound(2, 1, gamma, g) == pytest.approx(listed_odds([pushed, held], 1))
    for (n, m), k in product([(3, 1), (3, 2), (5, 2), (5, 3)], range(4)):
        laws = [pushed, held, *([pushed] * k + [held] * 3)[: n - 2]]
        assert listed_odds(laws, m) <= MODELS[model].odds_bound(n, m, gamma, g) * (1 + 1e-12)


@pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))
def test_the_odds_bound_at_the_extremes(model):
    n, m = np.array([2, 3, 3, 10**9]), np.array([1, 1, 2, 10**8])
    for gamma in 1, 3, 1e308:
        assert model.odds_bound(n, m, gamma, 0) == pytest.approx([gamma] * 4)
        assert np.isfinite(model.odds_bound(n, m, gamma, np.array([0.1, 0.2, 0.5, 1e-9]))).all()


def test_a_model_with_no_formula_is_bounded_by_gamma():
    model = Model("other", "other", Bernoulli, "", "#123456", (4, 4))
    assert model.odds_bound(np.array([2, 5]), np.array([1, 2]), 3, 0.2).tolist() == [3, 3]
