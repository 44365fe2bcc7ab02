"""The statistics of censored times, against the reference table, R and their definitions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import figures, random_table, study_of, survival_scores

import stochsens as ss
from stochsens._scores.statistics import named_statistic, offers

REFERENCE = Path(__file__).parents[1] / "reference"
each_statistic = pytest.mark.parametrize("statistic", offers("censored"))


def censored(table, statistic="auto", **design):
    design = design or {"matched_set": "set"}
    return ss.Study(table, outcome="y", status="status", treatment="z", statistic=statistic, **design)


def times(seed):
    """A shuffled full match with many ties, some at time 0."""
    table, rng = random_table(seed, whole=True), np.random.default_rng(seed)
    return table.assign(y=table["y"].abs(), status=1 * (rng.random(len(table)) < 0.7)).sample(
        frac=1, random_state=0
    )


@pytest.mark.parametrize(
    "row", list(pd.read_csv(REFERENCE / "censored.csv").itertuples()), ids=lambda row: row.Index
)
def test_reference_deviates(row, request):
    folder = request.getfixturevalue("shared") if row.file.startswith("data/") else REFERENCE
    result = censored(folder / row.file, row.statistic).test(
        row.gamma, g=row.g, model=row.model, alternative=row.alternative
    )
    assert result.deviate == pytest.approx(row.deviate, rel=1e-7)


@each_statistic
@pytest.mark.parametrize("strata", [False, True])
def test_they_are_analysed_as_any_other_scores(statistic, strata):
    table, design = times(0), {"strata" if strata else "matched_set": "set"}
    table["set"] %= 4 if strata else 100
    own = ss.Study(
        table.assign(y=survival_scores(table, statistic)),
        outcome="y",
        treatment="z",
        statistic="mean",
        **design,
    )
    study = censored(table, statistic, **design)
    for options in [{"g": 0.1}, {"g": 0.2, "model": "bernoulli", "alternative": "less", "method": "joint"}]:
        assert study.test(1.5, **options).deviate == pytest.approx(own.test(1.5, **options).deviate)
    assert study.least_favorable(2)["score"].to_numpy() == pytest.approx(survival_scores(table, statistic))


def test_log_rank_is_expected_less_observed():
    # survdiff(Surv(y, status) ~ z + strata(set)), and the same with strata(set %% 5)
    table = pd.read_csv(REFERENCE / "studies/censored_sets.csv")
    assert censored(table).test(1).statistic == pytest.approx(25.516666667)
    assert censored(table.assign(set=table["set"] % 5), strata="set").test(1).statistic == pytest.approx(
        39.133411659
    )


@each_statistic
def test_times_from_dates_tie_as_whole_ones_do(statistic):
    table = times(1)
    entry = np.random.default_rng(0).integers(20_000, size=len(table)) / 10
    years = table.assign(y=(entry + table["y"] / 10) - entry)
    assert years["y"].nunique() > table["y"].nunique()
    assert figures(censored(years, statistic).test(2)) == pytest.approx(
        figures(censored(table, statistic).test(2))
    )


@each_statistic
def test_equal_times_with_unequal_statuses_are_informative(statistic):
    table = {"set": np.arange(18) // 2, "z": [1, 0] * 9, "y": np.arange(18) // 2 + 1, "status": [0, 1] * 9}
    assert censored(table, statistic).test(1, method="exact").pvalue == pytest.approx(0.5**9)


@each_statistic
def test_a_stratum_of_twenty_thousand(statistic):
    """With no ties and no censoring the scores are Savage's and Wilcoxon's."""
    n, rng = 20_000, np.random.default_rng(0)
    z, rank = rng.random(n) < 0.3, rng.permutation(n)
    q = np.cumsum(1 / np.arange(n, 0, -1))[rank] if statistic == "log-rank" else rank
    deviate = (q[z].mean() - q.mean()) / np.sqrt(q.var(ddof=1) * (1 / z.sum() - 1 / n))
    study = censored({"z": z, "y": rank / 7, "status": np.ones(n, bool)}, statistic, strata=[])
    assert study.test(1).deviate == pytest.approx(deviate)


def test_tied_events_with_no_survivor_are_not_informative():
    table = {"set": [1] * 11, "z": [1] + [0] * 10, "y": [1] + [5] * 10, "status": [0] + [1] * 10}
    with pytest.raises(ss.InputError, match="informative"):
        censored(table).test(1)


@each_statistic
def test_a_statistic_takes_the_statuses_of_the_study_that_it_scores(statistic):
    used = censored(times(2), statistic)._analysis.statistic
    assert used == named_statistic(statistic, "censored")
    assert censored(times(3)).with_statistic(used).test(2) == censored(times(3), statistic).test(2)


@pytest.mark.parametrize("statistic", ["huber", "count", ss.WeightedRank(8, 6, 8), lambda y, sets: y])
def test_other_statistics_are_refused(statistic):
    with pytest.raises(ss.InputError, match="use 'log-rank', 'prentice-wilcoxon'"):
        censored(times(0), statistic)


@each_statistic
def test_they_are_refused_elsewhere(statistic):
    with pytest.raises(ss.InputError, match="status="):
        study_of(random_table(0), statistic)
    for plan in ss.design_sensitivity, lambda effect, **rest: ss.sample_size(effect=effect, gamma=1, **rest):
        with pytest.raises(ss.InputError, match="censored outcome, and planning"):
            plan(0.5, statistic=statistic)


def test_longer_follow_up_alone_is_no_finding(shared):
    table = pd.read_csv(shared / "cases/censored.csv").rename(columns={"time": "y", "subclass": "set"})
    assert censored(table).test(1, alternative="two-sided").pvalue > 0.2
    assert study_of(table.drop(columns="status")).test(1).pvalue < 0.001
