"""Exact p-values beyond two scores a set: the stored answers, closed forms, and the limits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import MODELS, STATISTICS, random_table, study_of
from scipy.stats import binom

import stochsens as ss
from stochsens._base.progress import listening
from stochsens._inference.tails import exact as listing
from stochsens._inference.tails import exact as recursion

REFERENCE = Path(__file__).parents[1] / "reference"


def rows_of(name):
    rows = list(pd.read_csv(REFERENCE / name).itertuples())
    return pytest.mark.parametrize("row", rows, ids=[f"{row.Index}-{row.file}" for row in rows])


def stored_test(row, request, method):
    folder = request.getfixturevalue("shared") if row.file.startswith("data/") else REFERENCE
    study = study_of(pd.read_csv(folder / row.file), row.statistic)
    return study.test(row.gamma, g=row.g, model=row.model, method=method)


def bounds(result):
    return result.pvalue - result.pvalue_error, result.pvalue


@rows_of("joint.csv")
def test_stored_joint_deviates(row, request):
    assert stored_test(row, request, "joint").deviate == pytest.approx(row.deviate, rel=1e-7)


@rows_of("tails.csv")
def test_stored_tails(row, request):
    low, high = bounds(stored_test(row, request, "exact"))
    digits = 1 + 1e-10  # the table holds twelve
    assert row.at_least / digits <= high <= 1.03 * row.at_most
    assert low <= (row.at_least if "few_sets" in row.file else row.at_most) * digits


@pytest.mark.parametrize("name", ["binge_sbp", "lead150", "mercury", "tbmetaphase", "ahdl"])
@pytest.mark.parametrize("statistic", ["huber", "mean"])
def test_error_on_the_real_studies(name, statistic, shared):
    study = study_of(pd.read_csv(shared / "data" / f"{name}.csv"), statistic)
    for alpha, g in ((0.005, 0), (0.2, 0.02)):
        found = study.test(study.sensitivity_value(alpha=alpha, g=g), g=g, method="exact")
        assert 0 <= found.pvalue_error <= 0.08 * found.pvalue


@pytest.mark.parametrize("middle", [0.5, 0.37, 2**-0.5, 0.5 + 1e-7])
@pytest.mark.parametrize(("middles", "lows"), [(100, 85), (60, 40), (3, 1), (120, 130)])
def test_without_bias_it_brackets_the_trinomial_tail(middle, middles, lows, monkeypatch):
    """300 sets with depths 0, `middle` and 1: on a lattice, off it and near it, from 1e-135 to nearly 1."""
    monkeypatch.setattr(listing, "_MOST_MOVES", 20_000)
    rows = (
        [[0, -middle, -1]] * (300 - middles - lows) + [[-middle, 0, -1]] * middles + [[-1, 0, -middle]] * lows
    )
    counts = np.arange(301)
    most_middles = np.floor(middles + (lows - counts) / middle + [[1e-9], [0.01]])
    truth, with_near_ties = binom.cdf(most_middles, 300 - counts, 1 / 2) @ binom.pmf(counts, 300, 1 / 3)
    low, high = bounds(ss.Study.from_wide(rows, "mean").test(1, method="exact"))
    assert 0.25 * truth <= low <= truth * (1 + 1e-10) and truth * (1 - 1e-10) <= high <= 2 * with_near_ties
    assert middle != 0.5 or low == high


@pytest.mark.parametrize("seed", range(12))
def test_the_grid_encloses_the_listing(seed, monkeypatch):
    """Even a grid far too coarse gives bounds, in sets of both kinds and with g by set."""
    table = random_table(seed, n_sets=7, effect=seed % 3)
    g = {label: i % 3 / 8 for i, label in enumerate(table["set"].unique())}
    statistic, asked = STATISTICS[seed % 2], {"g": g, "model": MODELS[seed // 2 % 2], "method": "exact"}
    low, high = bounds(study_of(table, statistic).test(1 + seed, **asked))
    monkeypatch.setattr(listing, "_MOST_MOVES", 0)
    for cells in (3, 40, 3000):
        monkeypatch.setattr(recursion, "_cell", lambda spreads, units, limit, n=cells: limit / n)
        coarse = bounds(study_of(table, statistic).test(1 + seed, **asked))
        assert coarse[0] <= low * (1 + 1e-12) and high <= coarse[1] * (1 + 1e-12)


@pytest.mark.parametrize("gamma", [1, 3, 1e300])
def test_the_ends_of_the_range(gamma):
    study = ss.Study.from_wide(np.random.default_rng(0).random((100, 4)) + [5, 0, 0, 0])
    best = study.with_statistic("mean").test(gamma, method="exact")
    assert bounds(best) == pytest.approx([(gamma / (gamma + 3)) ** 100] * 2, rel=1e-11, abs=0)
    assert bounds(study.test(gamma, method="exact", alternative="less")) == pytest.approx([1, 1], rel=1e-4)


def test_the_order_and_units_of_the_data_do_not_matter():
    table = random_table(5, n_sets=40, whole=True)
    changed = table.sample(frac=1, random_state=0).assign(y=lambda t: 1e4 + t["y"] / 10)
    first, second = (bounds(study_of(t, "mean").test(2, g=0.1, method="exact")) for t in (table, changed))
    assert first == pytest.approx(second, rel=1e-4)


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
def test_searches_agree_with_the_exact_test(alternative):
    study, asked = (
        study_of(random_table(1, n_sets=18, effect=2)),
        {"method": "exact", "alternative": alternative},
    )
    value = study.sensitivity_value(g=0.1, **asked)
    below, at, above = (study.test(value * f, g=0.1, **asked).pvalue for f in (1 - 1e-8, 1, 1 + 1e-8))
    assert below <= 0.05 < at < above
    assert study.min_g(value, **asked) == pytest.approx(0.1, rel=1e-6)


def test_an_exact_interval_inverts_the_exact_test():
    study = study_of(random_table(1, n_sets=7, effect=2), "mean")
    low = study.interval(1.5, method="exact", alternative="greater").low
    below, above = (study.test(1.5, tau=low + step, method="exact").pvalue for step in (-1e-6, 1e-6))
    assert below <= 0.05 < above


def test_freed_sets_that_are_alike_are_any_of_them():
    study = ss.Study.from_wide([[3, 2, 0]] * 16 + [[2, 3, 0]] * 3 + [[0, 2, 3]], "mean")
    labels = study.least_favorable(1)["set"].unique()
    low, high = bounds(study.test(3, g=0.2, unrestricted=0.25, method="exact"))
    for first in (0, 7, 15):
        g = {label: 0.2 * (not first <= i < first + 5) for i, label in enumerate(labels)}
        own_low, own_high = bounds(study.test(3, g=g, method="exact"))
        assert own_low <= high and low <= own_high


def test_mean_band_is_refused_where_nothing_is_proven():
    study = ss.Study.from_wide([[3, 1, 2], [5, 4, 4]] * 5, "mean")
    for ask in (study.sensitivity_value, lambda **k: study.test(2, **k), lambda **k: study.interval(2, **k)):
        with pytest.raises(ss.InputError, match="no proven bound.*mean-band.*of these sets.*'joint'"):
            ask(g=0.1, model="mean-band", method="exact")
    assert study.test(2, model="mean-band", method="exact").pvalue == study.test(2, method="exact").pvalue


@pytest.mark.parametrize("shape", [(5001, 3), (1000, 251)])
@pytest.mark.parametrize(("ask", "gamma"), [("sensitivity_value", ()), ("interval", (2,)), ("frontier", ())])
def test_a_large_study_is_refused_before_any_work(shape, ask, gamma):
    study, heard = ss.Study.from_wide(np.random.default_rng(0).normal(size=shape), "mean"), []
    with listening(lambda *event: heard.append(event)), pytest.raises(ss.InputError, match="5,000.*'joint'"):
        getattr(study, ask)(*gamma, method="exact")
    assert not heard


def test_a_frontier_with_a_model_that_has_no_bound_is_refused_before_any_work():
    study, heard = ss.Study.from_wide([[3, 1, 2], [5, 4, 4]] * 5, "mean"), []
    with listening(lambda *event: heard.append(event)), pytest.raises(ss.InputError, match="no proven bound"):
        study.frontier(models=["two-group", "mean-band"], method="exact")
    assert not heard


def test_one_test_reports_progress_and_can_be_interrupted():
    study = study_of(random_table(2, n_sets=30))

    def stop(description, done, total):
        if (done, total) == (10, 30):
            raise KeyboardInterrupt

    with listening(stop), pytest.raises(KeyboardInterrupt):
        study.test(2, method="exact")
    assert study.test(2, method="exact") == study_of(random_table(2, n_sets=30)).test(2, method="exact")
