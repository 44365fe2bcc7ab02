"""Strata through the public calls: stored answers, every subset, tables of counts, and refusals."""

import math
import tracemalloc
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import MODELS, STATISTICS, figures, random_table, scores, study_of
from scipy.stats import fisher_exact, mannwhitneyu, norm
from subsets import candidates, law_by_counting, people_of, random_strata, stratified, subsets, worst

import stochsens as ss
from stochsens._solvers import models
from stochsens._solvers.top_k import Bernoulli, Law, TopK

TESTS = Path(__file__).parents[1]
ROWS = pd.read_csv(TESTS / "reference/strata.csv").to_dict("records")
TABLES = [[[9, 3], [4, 8]], [[1, 0], [2, 5]], [[6, 2], [0, 1]], [[20, 15], [9, 30]], [[0, 4], [0, 3]]]
both_models = pytest.mark.parametrize("model", MODELS)


@pytest.mark.parametrize("row", ROWS, ids=[f"{i}-{row['file']}" for i, row in enumerate(ROWS)])
def test_reference(row, request):
    folder = request.getfixturevalue("shared") if row["file"].startswith("data/") else TESTS / "reference"
    study, bias = (
        stratified(folder / row["file"], row["statistic"]),
        {k: row[k] for k in ("gamma", "g", "model")},
    )
    assert study.test(**bias, method="normal").deviate == pytest.approx(row["normal_deviate"], rel=1e-9)
    assert study.test(**bias).deviate == pytest.approx(row["joint_deviate"], rel=1e-9)
    if not math.isnan(row["exact_pvalue"]):
        assert study.test(**bias, method="exact").pvalue == pytest.approx(
            row["exact_pvalue"], rel=1e-9, abs=0
        )


def test_case_control_against_r():
    study = ss.Study(TESTS / "cases/case_control.csv", outcome="case", treatment="exposed", strata="set")
    assert study.sensitivity_value(method="exact") == pytest.approx(2.0924, abs=5e-5)


def by_stratum(table, statistic, gamma, g, model, sign=1):
    """A row per stratum: sign × the treated units' total, with its worst mean and variance."""
    both = zip(table.groupby("set")["z"], scores(table, statistic), strict=True)
    signed = [(label, z.to_numpy(), sign * np.array(q)) for (label, z), q in both]
    return np.array([(q @ z, *worst(q, z.sum(), gamma, g[label], model)) for label, z, q in signed])


@both_models
@pytest.mark.parametrize(("seed", "statistic"), list(enumerate(STATISTICS)))
def test_against_every_subset_with_a_g_for_each_stratum(seed, statistic, model):
    table, g = (
        random_strata(seed, outcome=["measured", "whole"][seed % 2]),
        dict(enumerate([0.1, 0, 0.5] * 2)),
    )
    for sign, alternative in (1, "greater"), (-1, "less"):
        total, mean, variance = by_stratum(table, statistic, 3, g, model, sign).sum(axis=0)
        found = stratified(table, statistic).test(
            3, g=g, model=model, alternative=alternative, method="normal"
        )
        assert figures(found)[2:] == pytest.approx(
            (sign * total, sign * mean, variance), rel=1e-10, abs=1e-12
        )


def test_unrestricted_frees_the_strata_that_gain_most():
    table = random_strata(3)
    bound, free = (by_stratum(table, "mean", 4, [g] * 6, "bernoulli") for g in (0.3, 0))
    freed = np.argsort(bound[:, 1] - free[:, 1])[:2]
    bound[freed] = free[freed]
    study, asked = stratified(table, "mean"), {"g": 0.3, "model": "bernoulli", "unrestricted": 0.3}
    assert figures(study.test(4, method="normal", **asked))[2:] == pytest.approx(bound.sum(axis=0))
    assert set(study.least_favorable(4, **asked).query("g == 0")["set"]) == set(freed)


def test_the_higher_of_two_peaks_in_k_is_found():
    q, m, gamma, g = np.array([16.0, 15, 14, 14, 0]), 2, 100, 0.3
    means = candidates(q, m, gamma, g, "two-group")[:, 0]
    assert (np.diff(np.sign(np.diff(means, prepend=-np.inf, append=-np.inf))) < 0).sum() == 2
    table = pd.DataFrame({"set": 0, "z": np.arange(len(q)) < m, "y": q})
    found = stratified(table, lambda y, _: y).test(gamma, g=g, method="normal")
    assert found.expectation == pytest.approx(means.max(), rel=1e-12)


@both_models
@pytest.mark.parametrize("outcome", ["whole", "binary"])
def test_least_favorable_laws_give_their_chances_and_the_expectation(outcome, model):
    table = random_strata(5, outcome=outcome)
    table = pd.concat([table, pd.DataFrame({"set": 9, "z": [1, 1, 0, 0, 0], "y": 1.0})], ignore_index=True)
    study, asked = stratified(table), {"g": 0.2, "model": model, "alternative": "less"}
    found = study.least_favorable(5, **asked)
    for _, rows in found.groupby("set"):
        chosen, chances = subsets(rows[["low", "high", "p_high"]], rows["treated"].sum())
        np.testing.assert_allclose(rows["probability"], chances @ chosen, rtol=1e-10)
    expectation = study.test(5, method="normal", **asked).expectation
    assert found["probability"] @ found["score"] == pytest.approx(expectation)


@pytest.mark.parametrize("method", ["normal", "joint", "exact"])
def test_matched_sets_given_as_strata(method):
    table, asked = random_table(1, n_sets=12), {"g": 0.1, "method": method}
    assert stratified(table).test(2, **asked) == study_of(table).test(2, **asked)


def test_two_samples_without_bias_are_mann_whitney():
    table = random_strata(2, n_strata=1, largest=900, outcome="whole", effect=0.2)
    arms = table.query("z == 1")["y"], table.query("z == 0")["y"]
    study = ss.Study(table, outcome="y", treatment="z", strata=[], statistic="rank-sum")
    expected = mannwhitneyu(*arms, use_continuity=False, alternative="two-sided").pvalue
    assert study.test(1, alternative="two-sided").pvalue == pytest.approx(expected)
    assert study.interval(1).estimate_low == pytest.approx(np.median(np.subtract.outer(*map(np.array, arms))))


@pytest.mark.parametrize("statistic", ["huber", "rank-sum"])
def test_a_wild_outlier_does_not_blur_its_stratum(statistic):
    table = random_strata(1, n_strata=1, largest=2000, effect=0.3)
    mild, wild = (stratified(table.assign(y=np.append(y, table["y"][1:])), statistic) for y in (99, 1e13))
    assert figures(wild.test(1.2)) == pytest.approx(figures(mild.test(1.2)), rel=1e-9)
    assert wild.interval(1.2).low == pytest.approx(mild.interval(1.2).low, rel=1e-6)


@pytest.mark.parametrize("share", [0.3, 0.05])
def test_changes_in_tenths_give_the_answer_of_whole_numbers(share):
    rng, table = np.random.default_rng(0), random_strata(1, n_strata=2, largest=400, outcome="whole")
    change, before = 3 + table["y"] * (rng.random(len(table)) < share), rng.integers(900, 1800, len(table))
    whole, tenths = (table.assign(y=y) for y in (change, (before + change) / 10 - before / 10))
    found, expected = (stratified(t, "rank-sum").test(1.2) for t in (tenths, whole))
    assert figures(found) == pytest.approx(figures(expected))


def test_strata_of_very_unequal_sizes_add_up():
    tables = [random_strata(0, 1, 3000), random_strata(1, 4, 400), random_strata(2, 60, 9)]
    together = pd.concat([t.assign(set=t["set"] + 100 * i) for i, t in enumerate(tables)], ignore_index=True)
    *parts, whole = (
        figures(stratified(t, "mean").test(2, g=0.1, method="normal")) for t in (*tables, together)
    )
    assert whole[2:] == pytest.approx(np.sum(parts, axis=0)[2:], rel=1e-10)


@both_models
def test_searches_end_where_the_test_gives_way(model):
    study = stratified(random_strata(4, n_strata=3, largest=300, effect=0.6))
    value, ends = study.sensitivity_value(g=0.1, model=model), study.interval(1.5, g=0.1, model=model)
    assert study.test(value, g=0.1, model=model).pvalue == pytest.approx(0.05)
    assert study.min_g(value, model=model) == pytest.approx(0.1)
    for tau, alternative in (ends.low, "greater"), (ends.high, "less"):
        found = study.test(1.5, g=0.1, model=model, tau=tau, alternative=alternative)
        assert found.pvalue == pytest.approx(0.025, rel=1e-5)


@pytest.mark.parametrize("n", [60, 600])
@pytest.mark.parametrize("binary", [False, True])
def test_arms_that_do_not_overlap(n, binary):
    """At g = 0 the p-value rises to ½; with g the bias is bounded, and this finding never gives way."""
    z = np.arange(n) >= 2 * n // 3
    study = stratified(pd.DataFrame({"set": 0, "z": z, "y": z if binary else np.arange(n)}))
    for gamma in math.exp(40), 1e300:
        assert study.test(gamma).pvalue == pytest.approx(0.5, abs=1e-5)
    assert study.sensitivity_value() < math.inf == study.sensitivity_value(g=0.3, model="bernoulli")


def exact_by_counting(tables, gamma, g, model):
    laws = [
        law_by_counting(a + b + c + d, a + b, a + c, gamma, own, model)
        for ((a, b), (c, d)), own in zip(tables, g, strict=True)
    ]
    return reduce(np.convolve, laws)[np.array(tables)[:, 0, 0].sum() :].sum()


@both_models
@pytest.mark.parametrize(("gamma", "g"), [(1, 0), (2, 0), (2, 0.1), (30, 0.4), (math.exp(40), 0.45)])
@pytest.mark.parametrize("tables", [TABLES, [[[45, 5], [6, 150]]] * 3], ids=["mixed", "far in the tail"])
def test_exact_against_counting(tables, gamma, g, model):
    own = dict(enumerate(g * np.array([1, 1, 0.5, 1, 0])[: len(tables)]))
    expected = pytest.approx(exact_by_counting(tables, gamma, own.values(), model), rel=1e-8, abs=0)
    asked = {"g": own, "model": model, "method": "exact"}
    assert stratified(people_of(tables)).test(gamma, **asked).pvalue == expected
    assert ss.Study.from_tables(tables).test(gamma, **asked).pvalue == expected
    assert (
        ss.Study.from_tables(np.flip(tables, 2)).test(gamma, alternative="less", **asked).pvalue == expected
    )


@both_models
@pytest.mark.parametrize("events", [24, 33, 36, 60])
def test_exact_for_a_large_table_on_both_sides_of_a_p_value_of_a_millionth(events, model):
    tables = [[[events, 60 - events], [70 - events, 170 + events]], [[3, 1], [2, 4]]]
    found = ss.Study.from_tables(tables).test(1.5, g=0.1, model=model, method="exact").pvalue
    assert found == pytest.approx(exact_by_counting(tables, 1.5, [0.1, 0.1], model), rel=1e-9, abs=0)


def test_exact_with_ranks_whose_steps_differ():
    table = random_strata(7, n_strata=4, outcome="binary")
    laws, totals = [], []
    for (_, rows), q in zip(table.groupby("set"), scores(table, "rank-sum"), strict=True):
        chosen, chances = subsets([(1, 3, 0.8 if y else 0.2) for y in rows["y"]], rows["z"].sum())
        laws, totals = [*laws, chances], [*totals, (chosen - rows["z"].to_numpy()) @ q]
    expected = reduce(np.multiply.outer, laws)[reduce(np.add.outer, totals) >= 0].sum()
    found = stratified(table, "rank-sum").test(3, g=0.2, model="bernoulli", method="exact")
    assert (found.pvalue, found.pvalue_error) == (pytest.approx(expected), 0)


@pytest.mark.parametrize("method", ["normal", "joint", "exact"])
def test_tables_and_their_people_agree_and_mean_band_is_two_group(method):
    tables = [*TABLES, [[1, 0], [40, 200]], [[150, 200], [120, 260]]]
    expected = figures(stratified(people_of(tables)).test(1.5, g=0.2, method=method))
    for study in ss.Study.from_tables(tables), stratified(people_of(tables)):
        found = study.test(1.5, g=0.2, model="mean-band", method=method)
        assert figures(found) == pytest.approx(expected, rel=1e-9)
        assert (found.proven_share, found.expectation_bound) == pytest.approx((1, found.expectation))


def test_joint_on_a_table_is_joint_over_every_k():
    """Scores a hair from two values take the solver that tries every k."""
    people = people_of([[[1900, 100], [300, 1700]]])
    shaken = people.assign(y=people["y"] + 2e-9 * np.arange(len(people)) / 1000)
    table, every = ss.Study.from_tables([[1900, 100], [300, 1700]]), stratified(shaken, "mean")
    assert table.test(1.2, g=0.1).deviate == pytest.approx(every.test(1.2, g=0.1).deviate, rel=1e-7)


def test_a_million_people_against_fisher():
    table = [[5200, 394_800], [7000, 593_000]]
    expected = fisher_exact(table, alternative="greater").pvalue
    assert ss.Study.from_tables(table).test(1, method="exact").pvalue == pytest.approx(
        expected, rel=1e-7, abs=0
    )


@both_models
def test_a_billion_people_are_answered_from_their_counts(model):
    study = ss.Study.from_tables(np.array([[2, 3], [1, 4]]) * 10**8)
    tracemalloc.start()
    value = study.sensitivity_value(g=0.1, model=model)
    found, laws = (
        study.test(value, g=0.1, model=model, method="exact"),
        study.least_favorable(2, g=0.1, model=model),
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert found.pvalue == pytest.approx(norm.sf(found.deviate), rel=1e-3) == pytest.approx(0.05, rel=1e-3)
    assert laws["count"] @ laws["probability"] == pytest.approx(5e8) and len(laws) == 4


class Doubting(Bernoulli):
    @classmethod
    def _groups(cls, gamma, g, one_control):
        return super()._groups(gamma, g / 2, one_control)


class Midway(TopK):
    @staticmethod
    def pushed(gamma, g):
        return Law(np.full_like(g, (1 + gamma) / 2), np.full_like(g, gamma), 1 - 2 * g, 2 * g)


def test_a_registered_model_works_or_is_refused(monkeypatch):
    for name, solver in ("doubting", Doubting), ("midway", Midway):
        monkeypatch.setitem(models.MODELS, name, models.Model(name, name, solver, "", "#123456", (4, 4)))
    study = stratified(random_strata(0))
    assert study.test(3, g=0.4, model="doubting") == study.test(3, g=0.2, model="bernoulli")
    with pytest.raises(ss.InputError, match="'midway' has no solver for strata"):
        study.test(3, g=0.4, model="midway")


def test_refusals():
    measured, tables = stratified(random_strata(0)), ss.Study.from_tables(TABLES)
    crowd = pd.DataFrame({"set": "all", "z": np.arange(1_000_001) % 2, "y": np.arange(1_000_001)})
    for call, words in [
        (lambda: measured.test(2, method="exact"), "needs a binary outcome.*method='joint'"),
        (lambda: measured.test(2, model="mean-band"), "only if the outcome is binary.*model='two-group'"),
        (lambda: measured.interval(2, model="mean-band"), "only if the outcome is binary"),
        (lambda: tables.test(2, g=0.1, unrestricted=0.5, method="exact"), "are alike"),
        (lambda: tables.with_statistic("mean"), "statistic='count'"),
        (
            lambda: ss.Study.from_tables(np.full((2, 2), 10**10)).test(2, method="exact"),
            "up to 10,000,000,000",
        ),
        (lambda: stratified(crowd), "Stratum 'all' has 1,000,001 units, and the limit is 1,000,000"),
    ]:
        with pytest.raises(ss.InputError, match=words):
            call()
