"""A family's numbers: the reference answers, the definitions, and its members as studies."""

import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import stochsens as ss

REFERENCE = Path(__file__).parents[1] / "reference"
CASES = pd.read_csv(REFERENCE / "families.csv", keep_default_na=False)
DATA = pd.read_csv(REFERENCE / "studies" / "several_outcomes.csv")
DESIGN = {"treatment": "z", "matched_set": "set"}


def family(outcomes=("y", "y2"), data=DATA, **keywords):
    return ss.Family(data, outcomes=outcomes, **DESIGN | keywords)


def study(outcome, data=DATA, **keywords):
    return ss.Study(data, outcome=outcome, **DESIGN | keywords)


def holm(pvalues):
    "Holm's adjusted p-values of one-sided tests, by their definition."
    ranked = sorted(pvalues)
    return [min(1, max((len(ranked) - i) * q for i, q in enumerate(ranked) if q <= p)) for p in pvalues]


@pytest.mark.parametrize(
    "rows", [rows for _, rows in CASES.groupby(list(CASES)[:7])], ids=lambda rows: str(rows.index[0])
)
def test_reference(rows):
    case = rows.iloc[0]
    outcomes = {
        name: {"alternative": alternative or "greater"}
        for name, _, alternative in (word.partition(":") for word in case.outcomes.split())
    }
    made = family(outcomes, REFERENCE / case.file, by=case.by or None, controls=case.controls.split())
    found = made.test(case.gamma, g=case.g, model=case.model)
    pvalues = found.table["adjusted"].to_dict() | {"any": found.pvalue}
    assert pvalues == pytest.approx(dict(zip(rows.member, rows.pvalue, strict=True)), rel=2e-4)
    assert (found.table["adjusted"] <= found.table["holm"]).all()


def test_binge(shared):
    made = family(["sbp", "dbp"], shared / "data" / "binge_matched.csv")
    for g, by_holm, together in [(0, 2.10, 2.156), (0.1, 2.52, 2.612)]:
        found = made.sensitivity_values(g=g).loc["any"]
        assert (round(found.holm, 2), round(found.shared, 3)) == (by_holm, together)
    assert norm.isf(made.test(2.1).pvalue / 2) == pytest.approx(2.100379, abs=2e-5)


@pytest.mark.parametrize("model", ["two-group", "bernoulli", "population"])
def test_each_sensitivity_value_is_where_its_p_value_passes_alpha(model):
    made = family({"y": {}, "y3": "two-sided", "event": {}}, controls="placebo")
    values = made.sensitivity_values(g=0.1, model=model, alpha=0.1)
    for name, row in values.iterrows():
        for column, value in row.dropna().items():
            found = made.test(value, g=0.1, model=model)
            some = {"holm": found.table["holm"].min(), "shared": found.pvalue}
            p = some[column] if name == "any" else found.table.loc[name, column.replace("shared", "adjusted")]
            assert p == pytest.approx(0.1, rel=2e-3), (name, column)


def test_a_member_is_rejected_when_every_subfamily_that_holds_it_is():
    outcomes = {"y": {}, "y2": {}, "y3": "less", "event": {}}
    subsets = [some for size in range(1, 5) for some in itertools.combinations(outcomes, size)]
    pvalues = {some: family({name: outcomes[name] for name in some}).test(2).pvalue for some in subsets}
    found = family(outcomes).test(2).table
    for name in outcomes:
        worst = max(p for some, p in pvalues.items() if name in some)
        assert found.loc[name, "adjusted"] == pytest.approx(worst, rel=1e-3)
    assert found["holm"].tolist() == pytest.approx(holm(found["alone"].tolist()))


def test_opposed_outcomes_have_a_closed_form():
    "Half of the pairs have differences (3, −1) and half (−1, 3); the best chance is Γ/(1 + Γ) in each."
    data = pd.DataFrame(
        {"set": np.arange(200) // 2, "z": [1, 0] * 100, "a": [3, 0, 0, 1] * 50, "b": [0, 1, 3, 0] * 50}
    )
    deviate = 100 / 4 / math.sqrt(500 * 3 / 16)
    assert family(["a", "b"], data, statistic="mean").test(3).pvalue == pytest.approx(
        2 * norm.sf(deviate), rel=1e-4
    )


@pytest.mark.parametrize("gamma", [1, 1.7, 9, 1e12, 1e300])
@pytest.mark.parametrize("g", [0, 0.5])
def test_alone_is_the_studys_own_p_value_or_a_hair_above(gamma, g):
    made = family({"y": {}, "y3": "two-sided"})
    table = made.test(gamma, g=g).table
    for name, alternative in [("y", "greater"), ("y3", "two-sided")]:
        own = made[name].test(gamma, g=g, alternative=alternative).pvalue
        assert own * (1 - 1e-9) <= table.loc[name, "alone"] <= 1.1 * own
    assert (table["alone"] <= table["adjusted"] * (1 + 1e-9)).all()


def test_a_value_is_infinite_where_g_bounds_the_bias():
    assert family().sensitivity_values(g=0.45, model="bernoulli")["shared"].tolist() == [math.inf] * 3


@pytest.mark.parametrize(
    ("design", "asked"),
    [
        ({"matched_set": None, "strata": "site"}, {}),
        ({}, {"model": "mean-band", "g": 0.1}),
        ({}, {"unrestricted": 0.2, "g": 0.1}),
        ({"statistic": "rank-sum", "data": DATA[DATA["set"] <= 25]}, {"method": "exact"}),
    ],
)
def test_holms_answer_is_given_where_no_confounder_is_shared(design, asked):
    made, studies = family(**design), [study(name, **design) for name in ("y", "y2")]
    found = made.test(1.5, **asked)
    assert not found.shared
    assert found.table["adjusted"].tolist() == pytest.approx(
        holm([s.test(1.5, **asked).pvalue for s in studies])
    )
    values = made.sensitivity_values(**asked)
    assert values["alone"][:2].tolist() == pytest.approx([s.sensitivity_value(**asked) for s in studies])
    assert values.loc["any", "shared"] == pytest.approx(
        max(s.sensitivity_value(**asked, alpha=0.025) for s in studies)
    )


def test_thirteen_members_get_holms_answer():
    data = DATA.assign(**{f"x{k}": DATA["y"] + k * DATA["y2"] for k in range(13)})
    found = family([f"x{k}" for k in range(13)], data).test(2)
    assert found.table["adjusted"].tolist() == pytest.approx(
        holm([study(f"x{k}", data).test(2).pvalue for k in range(13)])
    )


def test_members_are_the_studies_that_a_user_would_make():
    data = DATA.assign(
        wait=np.exp(DATA["y2"]), ended=(DATA["placebo"] > -1) * 1, answer=DATA["event"].map({0: "a", 1: "b"})
    )
    own = {"y": {"statistic": "signed-rank"}, "wait": {"status": "ended"}, "answer": {"event": "b"}}
    shared = {"covariates": ["y3"], "adjust": True}
    made = family(own, data, by="site", **shared)
    assert list(made)[:3] == ["y", "y, site = north", "y, site = south"]
    alone = made.test(1).table["alone"]
    for name, keywords in own.items():
        for member, rows in [(name, data), (f"{name}, site = south", data[data["site"] == "south"])]:
            expected = study(name, rows, **keywords, **shared)
            assert made[member].test(2, g=0.1).pvalue == pytest.approx(expected.test(2, g=0.1).pvalue)
            assert alone[member] == pytest.approx(expected.test(1).pvalue)


def test_the_order_of_rows_and_of_outcomes_does_not_matter():
    shuffled = family(["y2", "y"], DATA.sample(frac=1, random_state=1), by="site").test(2.3, g=0.1)
    found = family(by="site").test(2.3, g=0.1)
    assert shuffled.table["adjusted"].to_dict() == pytest.approx(found.table["adjusted"].to_dict(), rel=1e-4)


def test_each_set_keeps_its_own_g_in_every_member():
    g = DATA.groupby("set")["site"].first().map({"north": 0.0, "south": 0.3})
    made = family(by="site")
    by_set = made.test(2, g=g)
    for site, value in [("north", 0), ("south", 0.3)]:
        name = f"y, site = {site}"
        assert by_set.table["alone"][name] == pytest.approx(made.test(2, g=value).table["alone"][name])
    assert made.test(2, g=0.3).pvalue < by_set.pvalue < made.test(2).pvalue


def test_a_set_is_shared_only_where_its_units_are_the_same():
    "Each outcome lacks a different control in every set, so each meets its own confounder."
    rng, place = np.random.default_rng(0), np.arange(400) % 4
    data = pd.DataFrame({"set": np.arange(400) // 4, "z": (place == 0) * 1})
    data = data.assign(a=data.z + rng.normal(size=400), b=data.z + rng.normal(size=400))
    assert (whole := family(["a", "b"], data).test(3)).pvalue < whole.table["holm"].min() / 10
    with pytest.warns(UserWarning, match="For 'a': Left out 100 units.*For 'b': Left out 100 units"):
        apart = family(["a", "b"], data.assign(a=data.a.mask(place == 1), b=data.b.mask(place == 2))).test(3)
    assert apart.pvalue == pytest.approx(apart.table["holm"].min(), rel=1e-4)


def test_a_set_that_an_outcome_lacks_scores_zero():
    lacking = DATA["set"] % 3 == 0
    with pytest.warns(UserWarning, match="For 'y'"):
        found = family(data=DATA.assign(y=DATA["y"].mask(lacking)), statistic="mean").test(2)
    level = family(data=DATA.assign(y=DATA["y"].mask(lacking, 0)), statistic="mean").test(2)
    assert found.pvalue == pytest.approx(level.pvalue)
