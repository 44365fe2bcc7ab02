"""The charts of attributable events and of survival."""

from pathlib import Path

import pandas as pd
import pytest

import stochsens as ss

REFERENCE = Path(__file__).parents[1] / "reference"
ROLES = {"outcome": "y", "treatment": "z", "matched_set": "set"}


def test_the_attributable_chart_has_the_reference_counts():
    study = ss.Study(REFERENCE / "studies/binary_pairs.csv", **ROLES)
    drawn = study.plot("attributable", gamma=[1, 2], g=0.1, model="bernoulli", method="exact").data
    expected = pd.read_csv(REFERENCE / "attributable.csv").query(
        "file == 'studies/binary_pairs.csv' and method == 'exact' and (g == 0 or model == 'bernoulli')"
    )
    assert list(drawn["low"]) == list(expected.sort_values(["g", "gamma"])["low"])


def test_the_attributable_chart_names_only_an_outcome_that_has_a_name():
    study = ss.Study.from_counts(40, 10, both=9)
    bare, named = (
        " ".join(s.plot("attributable").title.subtitle) for s in (study, study.with_names(outcome="gout"))
    )
    assert bare.startswith("The treated had 49 events.") and named == bare.replace(
        "caused,", "caused, for gout,"
    )


def test_the_survival_chart_has_kaplan_and_meiers_steps():
    data = {"set": [1, 1, 2, 2, 3, 3], "z": [1, 0] * 3, "y": [4, 1, 5, 2, 9, 3], "died": [1, 1, 0, 0, 1, 1]}
    study = ss.Study(data, **ROLES, status="died")
    steps = study.plot("survival").data.query("arm == 'treated'").groupby("time")["survival"].last()
    assert list(steps[[0, 4, 9]]) == pytest.approx([1, 2 / 3, 0])
    assert "longer times" in " ".join(study.plot().title.subtitle)


@pytest.mark.parametrize(("kind", "cure"), [("survival", "status="), ("attributable", "binary")])
def test_a_chart_that_does_not_fit_the_outcome_is_refused(kind, cure):
    with pytest.raises(ss.InputError, match=cure):
        ss.Study.from_differences([1, 2, 3]).plot(kind)
