"""Averages, ratios and margins, against the stored answers, MatchIt, closed forms and listed pairs."""

import math
import pickle
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import stochsens as ss

HERE = Path(__file__).parent
REFERENCE = HERE.parent / "reference"
ROLES = {"outcome": "y", "treatment": "z"}
ROWS = pd.read_csv(REFERENCE / "effects.csv").to_dict("records")
TRIAL = [[90, 2910], [100, 2900]]


def made_up(name, design="matched_set", **keywords):
    return ss.Study(REFERENCE / f"studies/{name}.csv", **ROLES, **{design: "set"}, **keywords)


def pairs(effect=0.0, n=300):
    return ss.Study.from_differences(np.random.default_rng(0).normal(effect, 1, n))


@pytest.mark.filterwarnings("ignore:A few units")
@pytest.mark.parametrize("row", ROWS, ids=[f"{i}-{row['file']}" for i, row in enumerate(ROWS)])
def test_the_stored_answers(row, request):
    folder = request.getfixturevalue("shared") if row["file"].startswith("data/") else REFERENCE
    study = ss.Study(folder / row["file"], **ROLES, **{row["design"]: "set"})
    asked = {key: row[key] for key in ("gamma", "g", "model", "measure")}
    found = study.test(**asked, tau=row["tau"])
    assert found.deviate == pytest.approx(row["deviate"], rel=1e-6)
    assert (found.statistic - found.expectation) / found.variance**0.5 == pytest.approx(
        row["deviate"], rel=1e-6
    )
    ends = [row[key] for key in ("estimate_low", "estimate_high", "low", "high")]
    assert astuple(study.interval(**asked)) == pytest.approx(ends, abs=1e-5 * (row["high"] - row["low"]))


def test_with_no_bias_the_average_is_matchits_weighted_difference():
    "coef(lm(y ~ z, weights = weights)), as the scripts beside the two files print it."
    roles = {"outcome": "earnings", "treatment": "trained", "matched_set": "subclass"}
    ratios = ss.Study(HERE.parents[1] / "nbs/tutorials/training.csv", **roles)
    subclasses = ss.Study(HERE / "subclasses.csv", **ROLES, strata="subclass")
    found = [study.interval(1, measure="average").estimate_low for study in (ratios, subclasses)]
    assert found == pytest.approx([3.93662464986, 1.67757784993], rel=1e-9)


def test_real_studies(shared):
    binge = ss.Study(shared / "data/binge_sbp.csv", **ROLES, matched_set="set")
    assert binge.sensitivity_value(measure="average") == pytest.approx(1.909, abs=1e-3)
    eyes = ss.Study(shared / "data/retinopathy.csv", **ROLES, matched_set="set", status="status")
    assert astuple(eyes.interval(2)) == pytest.approx(
        [0.382022 / 2, 0.382022 * 2, 0.257321 / 2, 0.567155 * 2], rel=1e-5
    )
    z = (math.log(0.567155) - math.log(0.382022)) / norm.ppf(0.975)
    limit = math.exp(math.log(0.382022) + norm.ppf(0.95) * z)
    assert eyes.sensitivity_value(measure="hazard-ratio", tau=1.3, alternative="less") == pytest.approx(
        1.3 / limit, rel=1e-5
    )


@pytest.mark.parametrize(
    ("model", "odds"),
    [
        ("bernoulli", (0.9 * 4 + 0.1) / (0.1 * 4 + 0.9)),
        ("population", ((0.9 * 2 + 0.1) / (0.1 * 2 + 0.9)) ** 2),
        ("two-group", (p := 0.9 * 3.7 / 4.7 + 0.1 * 3.7 / 7.7) / (1 - p)),
    ],
)
def test_an_odds_ratio_in_pairs_moves_by_the_worst_odds(model, odds):
    hammond = ss.datasets.hammond()
    expected = [110 / 12 / odds, 110 / 12 * odds, 5.051666 / odds, 16.633676 * odds]
    assert astuple(hammond.interval(4, g=0.1, model=model)) == pytest.approx(expected, rel=1e-6)
    deviate = math.log(110 / 12 / 1.5 / odds) / math.sqrt(1 / 110 + 1 / 12)
    assert hammond.test(4, g=0.1, model=model, measure="odds-ratio", tau=1.5).deviate == pytest.approx(
        deviate
    )


def test_an_infinite_odds_ratio_is_tested_by_the_binomial_tail():
    study = ss.Study.from_counts(10, 0)
    assert study.test(2, measure="odds-ratio", tau=1.5).pvalue == pytest.approx(0.75**10)
    assert study.test(2, measure="odds-ratio", tau=1e9, alternative="less").pvalue == 1
    assert ss.Study.from_counts(0, 10).test(
        3, measure="odds-ratio", alternative="less"
    ).pvalue == pytest.approx(0.75**10)


def test_a_ratio_takes_the_largest_odds_of_the_informative_sets():
    study = ss.Study.from_counts(3, 1, both=1)
    g = {0: 0.2, 1: 0.3, 2: 0.3, 3: 0.4, 4: 0}  # the last pair is concordant
    assert study.interval(4, g=g, model="bernoulli").estimate_high == pytest.approx(3 * 3.4 / 1.6)
    assert study.interval(4, g=0.2, unrestricted=0.1).estimate_high == pytest.approx(12)


@pytest.mark.parametrize("measure", ["average", "ratio"])
@pytest.mark.parametrize("model", ["two-group", "mean-band", "population"])
def test_tables_of_counts_give_what_their_people_give(measure, model):
    counts = np.array([[[19, 21], [12, 48]], [[25, 5], [16, 14]], [[1, 0], [3, 9]]])
    stratum, arm, spared = np.repeat(np.indices(counts.shape).reshape(3, -1), counts.ravel(), axis=1)
    people = ss.Study({"set": stratum, "z": 1 - arm, "y": 1 - spared}, **ROLES, strata="set")
    asked = {"gamma": 1.5, "g": 0.1, "model": model, "measure": measure}
    assert astuple(ss.Study.from_tables(counts).interval(**asked)) == pytest.approx(
        astuple(people.interval(**asked)), rel=1e-5
    )


def test_a_table_of_a_million_has_neymans_interval():
    found = ss.Study.from_tables([[300_000, 200_000], [250_000, 250_000]]).interval(1, measure="average")
    reach = norm.ppf(0.975) * math.sqrt((0.6 * 0.4 + 0.5 * 0.5) / 499_999)
    assert (found.low, found.high) == pytest.approx((0.1 - reach, 0.1 + reach), rel=1e-6)


@pytest.mark.parametrize("measure", ["constant", "average"])
def test_equivalence_is_two_one_sided_tests(measure):
    study, asked = pairs(0.02), {"measure": measure, "g": 0.1}
    sides = [{"tau": -0.3, "alternative": "greater"}, {"tau": 0.25, "alternative": "less"}]
    both = {"tau": (-0.3, 0.25), "alternative": "equivalent"}
    assert study.test(1.2, **asked, **both).pvalue == max(
        study.test(1.2, **asked, **side).pvalue for side in sides
    )
    value = study.sensitivity_value(**asked, **both)
    assert study.test(value, **asked, **both).pvalue == pytest.approx(0.05)
    assert study.min_g(value, measure=measure, **both) == pytest.approx(0.1)
    ninety = study.interval(value, **asked, alternative="equivalent")
    assert min(ninety.low + 0.3, 0.25 - ninety.high) == pytest.approx(0, abs=1e-6)
    assert study.frontier(0.1, model="two-group", measure=measure, **both)["sensitivity_value"][0] == value


def test_the_average_does_not_depend_on_units_offsets_or_direction():
    table = pd.read_csv(REFERENCE / "studies/subclasses.csv")

    def ends(y):
        study = ss.Study(table.assign(y=y), **ROLES, strata="set")
        return np.array(astuple(study.interval(2, g=0.1, measure="average")))

    plain = ends(table["y"])
    assert ends(table["y"] * 1e-100) == pytest.approx(plain * 1e-100, rel=1e-6, abs=0)
    assert ends(table["y"] + 1e8) == pytest.approx(plain, rel=1e-5)
    assert ends(-table["y"]) == pytest.approx(-plain[[1, 0, 3, 2]], rel=1e-6)


def test_limits_stay_on_the_effects_scale_at_any_bias():
    study = ss.Study.from_counts(30, 10, both=20, neither=40)
    assert astuple(study.interval(1e300, measure="average"))[2:] == (-1, 1)
    assert astuple(study.interval(1e300, measure="ratio"))[2:] == (0, math.inf)
    assert study.sensitivity_value(g=0.45, model="bernoulli", measure="average") == math.inf


def test_g_by_set_is_the_same_as_one_g():
    study = made_up("fixed_1_3")
    labels = study.least_favorable(1)["set"].unique()
    nearly = dict.fromkeys(labels, 0.1) | {labels[0]: 0.1 + 1e-12}
    assert study.test(2, g=nearly, measure="average").deviate == pytest.approx(
        study.test(2, g=0.1, measure="average").deviate
    )


def test_a_few_large_values_bring_a_warning():
    differences = np.random.default_rng(0).normal(0, 1, 200)
    with pytest.warns(UserWarning, match="few units or sets hold most of the variance"):
        ss.Study.from_differences([*differences, 40, 35]).interval(1, measure="average")


def test_a_ratio_says_that_it_is_not_adjusted():
    table = pd.read_csv(REFERENCE / "studies/binary_sets.csv")
    table["x"] = np.random.default_rng(0).normal(size=len(table))
    adjusted = ss.Study(table, **ROLES, matched_set="set", covariates=["x"], adjust=True)
    for call in (adjusted.interval, adjusted.bounds):
        with pytest.warns(UserWarning, match="odds ratio is not adjusted"):
            call(2)
    assert "The risk ratio is not adjusted" in adjusted.summary(g=0).to_dict()["paragraph"]


def test_a_study_can_be_pickled_after_any_effect():
    study = ss.Study.from_tables(TRIAL)
    before = [study.interval(2, measure=measure) for measure in ("average", "odds-ratio")]
    assert pickle.loads(pickle.dumps(study)).interval(2) == before[1]


COHORT, CASES = (ss.Study.from_tables(TRIAL, case_control=sampled) for sampled in (False, True))
REFUSED = {
    "case-control study has no risk difference.*'odds-ratio'": lambda: CASES.test(1, measure="average"),
    "case-control study has no risk ratio": lambda: CASES.summary(measure="ratio"),
    "concordant pairs too.*both= and neither=": lambda: ss.Study.from_counts(9, 2, both=1).interval(
        1, measure="average"
    ),
    "not negative.*'average'": lambda: ss.Study.from_wide([[1, 2], [-3, 5], [4, 1]]).test(1, measure="ratio"),
    "Differences have no ratio": lambda: ss.Study.from_differences([1, 2, 4]).test(1, measure="ratio"),
    "none of the treated has the event": lambda: ss.Study.from_tables([[0, 90], [9, 80]]).interval(
        1, measure="ratio"
    ),
    "no standard error": lambda: ss.Study.from_tables([[0, 20], [0, 20]]).test(
        1, measure="average", tau=0.01
    ),
    "tests only a sharp null.*method='auto'": lambda: pairs().test(1, measure="average", method="exact"),
    "odds ratio has a large-sample": lambda: COHORT.interval(1, method="exact"),
    "censored time has no.*'hazard-ratio'": lambda: made_up("censored_pairs", status="status").test(
        1, measure="average"
    ),
    "does not fit the measured outcome": lambda: pairs().interval(1, measure="odds-ratio"),
    "0.02 for 2 percentage points": lambda: COHORT.test(1, measure="average", tau=2),
    "a ratio above 0": lambda: COHORT.test(1, measure="ratio", tau=0),
    "'average' for the risk difference, measure='ratio'": lambda: COHORT.test(1, tau=0.02),
    "needs a lower and an upper margin": lambda: pairs().test(1, alternative="equivalent", tau=(1, -1)),
    "Two margins need alternative='equivalent'": lambda: pairs().test(1, tau=(-1, 1)),
    "unrestricted=0.1": lambda: pairs().test(2, g=0.1, measure="average", unrestricted=0.1),
    "Unknown measure 'att'.*'average'": lambda: pairs().test(1, measure="att"),
    "confidence must be above 0.5": lambda: pairs().summary(confidence=95),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_makes_no_sense_is_refused_with_the_cure(message):
    with pytest.raises(ss.InputError, match=message):
        REFUSED[message]()


def test_many_covariates_bring_a_warning_for_the_average():
    x = np.random.default_rng(0).normal(size=(120, 16))
    table = pd.DataFrame(x).assign(y=x[:, 0], z=np.arange(120) % 2, set=np.arange(120) // 2)
    study = ss.Study(table, **ROLES, matched_set="set", covariates=[*range(1, 16)], adjust=True)
    with pytest.warns(UserWarning, match="true standard error of the average effect"):
        study.interval(1, measure="average")


@pytest.mark.filterwarnings("ignore:A few units")
@pytest.mark.parametrize(("n", "noise"), [(12, "exponential"), (400, "normal")])
def test_each_of_a_summarys_limits_for_an_average_is_where_its_test_changes(n, noise):
    "In the small study the second test moves the ends; in the large one most are never scored for it."
    rng = np.random.default_rng(4)
    table = pd.DataFrame({"set": np.arange(8 * n) // 8, "z": np.arange(8 * n) % 8 < 2})
    table["y"] = 2 * table["z"] + getattr(rng, noise)(size=8 * n)
    study = ss.Study(table, **ROLES, strata="set")
    effects = study.summary(g=0, gamma=[1.5, 2, 2.2, 2.4, 3]).to_dict()["effects"]
    for row in next(each for each in effects if each["measure"] == "average")["bounds"]:
        for end, side in ("low", "greater"), ("high", "less"):
            found = study.test(row["gamma"], measure="average", tau=row[end], alternative=side)
            assert found.pvalue == pytest.approx(0.025, rel=1e-3)
