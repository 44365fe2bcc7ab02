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
