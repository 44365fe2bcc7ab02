"""The stored answers: from R where it has them, and else from listing every outcome of G."""

import math
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import stochsens as ss

REFERENCE = Path(__file__).parents[1] / "reference"


def cases(name):
    rows = pd.read_csv(REFERENCE / name).to_dict("records")
    return pytest.mark.parametrize("row", rows, ids=[f"{i}-{row['file']}" for i, row in enumerate(rows)])


@cache
def load(path):
    return ss.Study(pd.read_csv(path), outcome="y", treatment="z", matched_set="set")


@pytest.fixture
def study(row, request):
    folder = request.getfixturevalue("shared") if row["file"].startswith("data/") else REFERENCE
    return load(folder / row["file"]).with_statistic(row["statistic"])


@cases("tests.csv")
def test_tests(study, row):
    found = study.test(**{key: row[key] for key in ("gamma", "g", "model", "alternative", "method", "tau")})
    assert (found.deviate, found.pvalue) == pytest.approx((row["deviate"], row["pvalue"]), rel=1e-7, abs=0)


@cases("sensitivity_values.csv")
def test_sensitivity_values(study, row):
    found = study.sensitivity_value(g=row["g"], model=row["model"])
    assert found == pytest.approx(row["sensitivity_value"], rel=1e-6)


@cases("intervals.csv")
def test_intervals(study, row):
    found = study.interval(row["gamma"], g=row["g"], model=row["model"])
    tolerance = 1e-6 if "pairs" in row["file"] else 1e-3  # in larger sets crossings can repeat
    for end in ("estimate_low", "estimate_high", "low", "high"):
        assert getattr(found, end) == pytest.approx(row[end], rel=tolerance)


@pytest.mark.parametrize(
    ("model", "method", "expected"),
    [
        ("two-group", "normal", [5.587795, 8.830441, 22.757356]),
        ("bernoulli", "normal", [5.587795, 14.445249, math.inf]),
        ("two-group", "exact", [5.472848, 8.564294, 21.248788]),
        ("bernoulli", "exact", [5.472848, 13.681185, math.inf]),
    ],
)
def test_hammond(model, method, expected):
    found = ss.datasets.hammond().frontier([0, 0.1, 0.2], [model], method=method)
    assert found["sensitivity_value"].tolist() == pytest.approx(expected, abs=5e-7)


def test_tied_means_take_the_larger_variance():
    """Exact rational arithmetic gives this; R's senm, which compares with ==, gives 6.365613."""
    study = load(REFERENCE / "studies/variable_tied.csv").with_statistic("mean")
    assert study.test(1.5).deviate == pytest.approx(6.354589, abs=5e-7)
