"""The table of p-values and intervals along a grid of Γ."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import stochsens as ss
from stochsens._analysis.cache import Cache
from stochsens._analysis.question import ask

REFERENCE = Path(__file__).parents[1] / "reference"
ENDS = ["estimate_low", "estimate_high", "low", "high"]
HAMMOND = ss.datasets.hammond()


def pairs(statistic="huber"):
    return ss.Study(
        REFERENCE / "studies/pairs.csv", outcome="y", treatment="z", matched_set="set", statistic=statistic
    )


def test_a_binary_outcome_has_the_binomial_tails_and_the_odds_ratio():
    table = HAMMOND.bounds(method="exact")
    assert list(table)[:4] == ["gamma", "g", "model", "pvalue"] and list(table["gamma"]) == [*range(1, 8)]
    assert list(table["low"] * table["gamma"]) == pytest.approx([5.051666] * 7)
    assert list(table["pvalue"]) == pytest.approx(
        binom.sf(109, 122, table["gamma"] / (1 + table["gamma"])), rel=1e-9
    )


def test_the_intervals_are_the_reference_ones():
    rows = pd.read_csv(REFERENCE / "intervals.csv").query("file == 'studies/pairs.csv'")
    assert len(rows)
    for row in rows.to_dict("records"):
        table = pairs(row["statistic"]).bounds(row["gamma"], row["g"], model=row["model"])
        assert list(table.loc[0, ENDS]) == pytest.approx([row[end] for end in ENDS], abs=1e-6)


def test_there_is_a_row_for_each_gamma_g_and_model():
    study, options = pairs(), {"alternative": "two-sided", "tau": 0.1}
    table = study.bounds([2, 1], [0, 0.1], models=["two-group", "bernoulli"], alpha=0.1, **options)
    assert list(table) == ["gamma", "g", "model", "pvalue", *ENDS] and len(table) == 8
    for row in table.itertuples():
        assert row.pvalue == pytest.approx(study.test(row.gamma, g=row.g, model=row.model, **options).pvalue)
        assert row.low == pytest.approx(study.interval(row.gamma, g=row.g, model=row.model, alpha=0.1).low)


def test_g_may_differ_between_sets():
    study = ss.Study.from_differences(np.arange(-3, 17))
    g = pd.Series(np.linspace(0, 0.3, 20), study.least_favorable(1)["set"].unique()).rename_axis("set")
    table = study.bounds(2, g)
    assert table["g"].isna().all() and table.loc[0, "pvalue"] == study.test(2, g=g).pvalue


@pytest.mark.parametrize("counts", [(10, 9), (560, 480), (60, 35), (110, 12), (5000, 3), (100000, 0)])
def test_the_default_grid_is_short_and_spans_the_sensitivity_value(counts):
    study = ss.Study.from_counts(*counts)
    grid = list(study.bounds()["gamma"])
    assert 3 <= len(grid) <= 8 and grid == sorted(set(grid))
    assert grid[0] == 1 <= study.sensitivity_value() < grid[-1]


def test_the_estimate_of_an_odds_ratio_reaches_one_at_that_odds_ratio():
    for alternative in ("greater", "two-sided"):
        question = ask(HAMMOND._analysis.sets, alternative=alternative)
        assert Cache(HAMMOND._analysis).estimate_reaches_zero(question) == pytest.approx(110 / 12)


@pytest.mark.parametrize("options", [{"gamma": []}, {"gamma": [0.5]}, {"gamma": "2"}, {"g": [0.7]}])
def test_bad_grids_are_refused(options):
    with pytest.raises(ss.InputError, match=next(iter(options))):
        HAMMOND.bounds(**options)
