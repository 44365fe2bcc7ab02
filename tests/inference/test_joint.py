"""The joint deviate, against a search over every choice of laws and every edge between two choices."""

import itertools
import pickle

import numpy as np
import pytest
from brute_force import MODELS, STATISTICS, chances_of_treatment, random_table, scores, study_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import stochsens as ss


def points_of(q, z, gamma, g, model):
    """The mean and variance of the treated units' total under each top-k law."""
    order, top, one_control = np.argsort(q)[::-1], gamma - (gamma - 1) * g, z.sum() > 1
    pushed, q = (top, top, 1) if model == "two-group" else (1, gamma, 1 - g), np.array(q)[order]
    for k in range(1, len(q)):
        treated = chances_of_treatment([pushed] * k + [(1, gamma, g)] * (len(q) - k), one_control)
        drawn = 1 - treated if one_control else treated
        yield treated @ q, drawn @ (q - drawn @ q) ** 2


def least_deviate(table, statistic, gamma, g, model):
    totals, observed = np.zeros((1, 2)), 0
    for (label, units), q in zip(table.groupby("set"), scores(table, statistic), strict=True):
        z, own = units["z"].to_numpy(), g[label] if isinstance(g, dict) else g
        totals = (totals[:, None] + list(points_of(q, z, gamma, own, model))).reshape(-1, 2)
        totals = totals[ConvexHull(totals, qhull_options="QJ").vertices] if len(totals) > 20 else totals
        observed += z @ q
    if observed <= totals[:, 0].max():
        return None
    weights = np.linspace(0, 1, 2001)[:, None]
    mixtures = (
        weights * a + (1 - weights) * b for a, b in itertools.combinations_with_replacement(totals, 2)
    )
    return min(((observed - both[:, 0]) / np.sqrt(both[:, 1])).min() for both in mixtures)


@pytest.mark.parametrize("seed", range(16))
def test_against_every_choice_of_laws(seed):
    table = random_table(seed, n_sets=9, largest=6, whole=seed % 2, effect=3)
    statistic, model, gamma = STATISTICS[seed % len(STATISTICS)], MODELS[seed // 2 % 2], 1.5 + seed / 4
    g = {label: i % 3 / 10 for i, label in enumerate(table["set"].unique())} if seed % 3 else 0
    study = study_of(table, statistic)
    expected = least_deviate(table, statistic, gamma, g, model) or study.test(gamma, g=g, model=model).deviate
    assert study.test(gamma, g=g, model=model, method="joint").deviate == pytest.approx(expected, rel=1e-7)


@given(
    st.integers(0, 999),
    st.floats(1, 30),
    st.sampled_from([0, 0.1, 0.5]),
    st.sampled_from([*MODELS, "mean-band"]),
    st.sampled_from(["greater", "less", "two-sided"]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([2, 5]),
)
def test_never_below_normal_and_equal_in_pairs(seed, gamma, g, model, alternative, unrestricted, largest):
    study = study_of(random_table(seed, largest=largest, effect=2))
    asked = {"g": g, "model": model, "alternative": alternative, "unrestricted": unrestricted}
    normal, joint = (study.test(gamma, method=method, **asked) for method in ("normal", "joint"))
    assert joint.pvalue == normal.pvalue if largest == 2 else joint.pvalue >= normal.pvalue


def test_mean_band_takes_the_larger_of_its_own_and_two_groups_joint():
    study = study_of(random_table(3, effect=2))
    for gamma in (2, 5, 20):
        own = study.test(gamma, g=0.2, model="mean-band").pvalue
        subclass = study.test(gamma, g=0.2, method="joint").pvalue
        assert study.test(gamma, g=0.2, model="mean-band", method="joint").pvalue == max(own, subclass)


def test_searches_agree_with_the_test():
    study = ss.Study.from_wide([[100, 86, 0]] * 54 + [[86, 100, 0]] * 42 + [[0, 86, 100]] * 4, "mean")
    value = study.sensitivity_value(method="joint")
    assert value < study.sensitivity_value()
    assert study.test(value, method="joint").pvalue == pytest.approx(0.05)
    low = study.interval(6, method="joint").low
    assert study.test(6, tau=low, method="joint").pvalue == pytest.approx(0.025, rel=1e-5)


def test_results_name_their_method_and_older_ones_still_open():
    study = ss.datasets.hammond()
    named = [study.test(2, method=method).method for method in ("auto", "normal", "joint", "exact")]
    assert named == ["normal", "normal", "joint", "exact"]
    older = study.test(2, method="exact")
    del vars(older)["method"]
    assert pickle.loads(pickle.dumps(older)).method == "normal"
