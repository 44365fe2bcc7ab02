"""What the lesson on a medical cohort says of its results, and R's answers for its data."""

import pytest


@pytest.fixture(scope="module")
def page(lesson):
    return lesson("tutorials/cohort")


def test_the_claims_between_the_cells(page):
    assert len(page.people) == 1500 and set(page.people.groupby("subclass").size()) == {3}
    assert 1.9 < page.bleeding.sensitivity_value() < 2 and page.caused.low > 0
    assert page.bleeding.sensitivity_value(**page.margin) > 1 and page.ratio.high < 1
    assert "Follow-up differs" not in str(page.summary)
    table = page.found.table
    assert set(table.index[table.gamma > page.survival.sensitivity_value()]) == {"age", "diabetes"}
    assert table.g.min() > 0.35 and table.pvalue.max() < 0.001


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        # mantelhaen.test(table(drug, bleed, subclass))
        ("bleeding", [2.5873016, 1.8409590, 3.6362186]),
        # coxph(Surv(months, died) ~ drug + strata(subclass), ties = "breslow")
        ("survival", [0.48663132, 0.3786948, 0.62533219]),
    ],
)
def test_the_estimates_are_those_of_r(page, study, expected):
    estimate = getattr(page, study).summary().to_dict()["estimate"]
    assert [estimate[key] for key in ("value", "low", "high")] == pytest.approx(expected, rel=1e-6)
