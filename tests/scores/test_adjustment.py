"""Adjustment: against a regression with an indicator for each set, and the reference answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stochsens as ss
from stochsens._scores.adjustment import Adjustment
from stochsens._sets.long import from_long

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
REFERENCE = Path(__file__).parents[1] / "reference"
DATA = pd.read_csv(REFERENCE / "studies/loose_match.csv")
NAMES, ROLES = ["age", "smoker", "region"], {"outcome": "y", "treatment": "z", "matched_set": "set"}


def adjustment(data=DATA, covariates=NAMES):
    return Adjustment(from_long(data, **ROLES, covariates=covariates))


def test_it_is_least_squares_with_an_indicator_for_each_set_and_for_missing_values():
    data = DATA.assign(age=DATA.age.mask(DATA.index % 9 == 0), region=DATA.region.mask(DATA.index % 11 == 0))
    x = np.column_stack([data.age.fillna(0), data.age.isna(), data.smoker, pd.get_dummies(data.region)]) * 1.0
    found, y, sets, k = adjustment(data), data.y.to_numpy(), pd.get_dummies(data.set), x.shape[1]
    x -= pd.DataFrame(x).groupby(data.set).transform("mean").to_numpy()
    without = np.linalg.lstsq(np.column_stack([x, sets]), y)[0]
    beside = np.linalg.lstsq(np.column_stack([x, data.z, sets]), y)[0]
    np.testing.assert_allclose(found.residuals(y), y - x @ without[:k], atol=1e-9)
    np.testing.assert_allclose(found.covariate_part(y), x @ beside[:k], atol=1e-9)
    assert found.effect(y) == pytest.approx(beside[k])
    z, d = (data.z - data.groupby("set").z.transform("mean")).to_numpy(), len(y) - sets.shape[1] - 1
    widening = np.linalg.inv(np.column_stack([z, x]).T @ np.column_stack([z, x]))[0, 0] * (z @ z)
    assert found.inflation == pytest.approx(widening * d / (d - k))


@pytest.mark.parametrize(
    "extra",
    [7, np.nan, "one", DATA.age * 12, DATA.age * 1e300, DATA.age + 1e6, DATA.set / 10, DATA.region == "west"],
    ids=["constant", "missing", "one label", "months", "huge", "shifted", "by set", "a level"],
)
def test_a_constant_or_collinear_covariate_changes_nothing(extra):
    y, padded = DATA.y.to_numpy(), adjustment(DATA.assign(extra=extra), [*NAMES, "extra"])
    np.testing.assert_allclose(padded.residuals(y), adjustment().residuals(y), atol=1e-8)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"dose": 5 * DATA.z + DATA.set}, r"\('dose'\) determine the treatment"),
        ({"a": DATA.z + DATA.age}, r"\('age', 'smoker', 'region', 'a'\) determine the treatment"),
        ({"twice": 2 * DATA.y}, r"\('twice'\) determine the outcome"),
        ({"ward": pd.Categorical(DATA.index % 97)}, "too many covariates.*allow at most"),
    ],
)
def test_what_cannot_be_adjusted_for_is_refused(columns, message):
    with pytest.raises(ss.InputError, match=message):
        adjustment(DATA.assign(**columns), [*NAMES, *columns])


def study(data=DATA, covariates=NAMES, adjust=True, **options):
    roles = {"outcome": "y", "treatment": "z"} if "strata" in options else ROLES
    return ss.Study(data, **roles, covariates=covariates, adjust=adjust, **options)


@pytest.mark.parametrize("row", pd.read_csv(REFERENCE / "adjusted.csv").to_dict("records"))
def test_the_reference_deviates(row):
    found = study(REFERENCE / row["file"], row["covariates"].split(), statistic=row["statistic"])
    asked = {name: row[name] for name in ("measure", "tau", "gamma", "g", "model")}
    assert found.test(**asked).deviate == pytest.approx(row["deviate"], rel=1e-6)


@pytest.mark.parametrize("design", [{}, {"strata": "block"}])
@pytest.mark.parametrize("measure", ["constant", "average"])
def test_a_linear_part_of_the_outcome_changes_no_answer(design, measure):
    data = DATA.assign(block=DATA.set // 10)
    moved = data.assign(y=data.y + 3 * data.age - 20 * (data.region == "west"))
    answers = []
    for each in (study(data, **design), study(moved, **design)):
        interval = each.interval(1.2, g=0.1, measure=measure)
        answers.append([each.sensitivity_value(measure=measure), interval.low, interval.high])
        at_limit = each.test(1.2, g=0.1, measure=measure, tau=interval.low)
        assert at_limit.pvalue == pytest.approx(0.025, abs=5e-4)
    assert answers[0] == pytest.approx(answers[1], rel=1e-3)


def loose_pairs(rng, n=1500):
    "No effect, and standardised differences near 0.075 in three covariates that predict the outcome."
    x = rng.normal(size=(n, 2, 3))
    first = rng.logistic(size=n) < 0.075 * (x[:, 0] - x[:, 1]).sum(axis=1)
    data = pd.DataFrame(x.reshape(-1, 3), columns=list("abc"))
    y = data.sum(axis=1) / 2 + rng.normal(size=2 * n)
    return data.assign(y=y, z=np.column_stack([first, ~first]).ravel(), set=np.arange(2 * n) // 2)


OUTCOMES = {
    "measured": lambda d: (d, {}),
    "binary": lambda d: (d.assign(y=d.y > 0.5), {}),
    "censored": lambda d: (d.assign(y=np.exp(d.y).clip(upper=2), died=np.exp(d.y) < 2), {"status": "died"}),
}


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_a_small_imbalance_passes_for_an_effect_unless_it_is_adjusted_for(outcome):
    rng, deviates = np.random.default_rng(0), []
    for _ in range(25):
        data, options = OUTCOMES[outcome](loose_pairs(rng))
        deviates.append(
            [study(data, list("abc"), adjust, **options).test(1).deviate for adjust in (False, True)]
        )
    plain, adjusted = np.mean(deviates, axis=0)
    assert plain > 1.4 and abs(adjusted) < 0.6  # three standard errors


def test_the_summary_says_when_adjusting_would_move_the_estimate():
    data = loose_pairs(np.random.default_rng(0), 600)
    data = data.assign(y=data.y + 3 * data.a + data.z, by_set=data.set % 7)
    for names, moves in ((list("abc"), True), (["by_set"], False)):
        text = " ".join(str(study(data, names, adjust=False).summary(g=0.1, gamma=[1])).split())
        assert ("Adjusting for the covariates" in text) == moves and "Balance of the measured" in text
