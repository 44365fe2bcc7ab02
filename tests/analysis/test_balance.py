"""Table 1: against MatchIt's summary(), against the matcher's own, and on awkward covariates."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stochsens as ss
from stochsens._charts.descriptives import balance_chart
from stochsens._reports.covariates import balance_records, balance_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FILE = Path(__file__).with_name("matchit_people.csv")
PEOPLE, NAMES = pd.read_csv(FILE), ["age", "income", "smokes", "region"]


def balance(data=PEOPLE, people=None, covariates=NAMES, **design):
    design = design or {"matched_set": "variable"}
    study = ss.Study(data, outcome="y", treatment="z", covariates=covariates, **design)
    return study.balance(people)


@pytest.mark.parametrize("match", ["exact", "variable", "subclass"])
def test_it_equals_matchits_summary(match):
    said = pd.read_csv(FILE.with_name("matchit_balance.csv")).query("match == @match")
    found = balance(FILE, FILE, **{"strata" if match == "subclass" else "matched_set": match})
    assert list(found.index.str.replace(": ", "")) == list(said.covariate)
    np.testing.assert_allclose(found[["treated", "controls"]], said[["treated", "controls"]], rtol=1e-12)
    np.testing.assert_allclose((found.treated_sd / found.controls_sd)[:2] ** 2, said.variance_ratio[:2])
    # MatchIt divides by the treated group's SD for this estimand, and takes p(1 - p) as a level's variance.
    np.testing.assert_allclose(found.before[:2], said.pooled_before[:2], rtol=1e-12)
    np.testing.assert_allclose(found.before[2:], said.pooled_before[2:], rtol=0.01)
    np.testing.assert_allclose(found.after / found.before, said.after / said.before, atol=1e-12)


def test_a_full_matching_by_hand():
    data = pd.DataFrame({"set": list("aaabbb"), "z": [1, 1, 0, 1, 0, 0], "age": [30, 40, 33, 50, 45, 51]})
    data = data.assign(y=range(6), sex=list("ffmmmf"))
    found = balance(data, None, ["age", "sex"], matched_set="set")
    variance = (2 * 5**2 + 7**2 / 2 + 13**2 / 2) / 3 / (1 - (4 + 1 / 4 + 1 / 4) / 9)
    expected = [2 / np.sqrt((100 + variance) / 2), 40, 38, 10, np.sqrt(variance), 3, 3, np.nan, np.nan]
    np.testing.assert_allclose(found.loc["age"], expected)
    np.testing.assert_allclose(found.loc["sex: m", "treated_n":], [1, 2, 100 / 3, 250 / 3])
    assert "weighted" in balance_table(found).key and "before" not in found


def test_a_study_and_its_match_give_one_table():
    people = PEOPLE.assign(income=PEOPLE.income.mask(PEOPLE.index % 7 == 0))
    match = ss.match(people, treatment="z", covariates=NAMES, max_controls=3, n_controls=100)
    found = balance(match.data, people, matched_set="matched_set")
    pd.testing.assert_frame_equal(found[list(match.balance())], match.balance())
    treated = people[people.z == 1]
    assert found.treated["income"] == pytest.approx(treated.income.mean())
    assert list(found.treated_n[["income", "income: missing"]]) == list(treated.income.isna().value_counts())


def test_levels_go_by_their_labels_and_keep_their_order(tmp_path):
    order = ["west", "north", "south"]
    PEOPLE.assign(region=pd.Categorical(PEOPLE.region, order, ordered=True)).to_stata(tmp_path / "a.dta")
    found = balance(tmp_path / "a.dta", tmp_path / "a.dta")
    assert list(found.index[3:]) == [f"region: {name}" for name in order]
    pd.testing.assert_frame_equal(found, balance(people=PEOPLE).loc[found.index])


def test_a_level_that_the_match_left_out_keeps_its_row():
    people = PEOPLE.assign(region=PEOPLE.region.where(PEOPLE.variable.notna(), "east"))
    row = balance(people, people).loc["region: east"]
    assert (row.after, row.controls_n) == (0, 0) and row.before < -0.5


def test_a_category_may_be_bare_codes_in_people():
    found = balance(PEOPLE.astype({"smokes": "category"}), PEOPLE).loc["smokes: 1"]
    np.testing.assert_allclose(found, balance(people=PEOPLE).loc["smokes"])


@pytest.mark.parametrize(
    ("people", "message"),
    [
        (PEOPLE.drop(columns="age"), "people must have the study's columns.*'age'"),
        (PEOPLE.assign(region=PEOPLE.region.str[0]), "'region' takes 'north'.* only 'n'"),
        (PEOPLE.assign(z=1 - PEOPLE.z), "whole table before matching"),
        (PEOPLE[:50], "whole table before matching"),
    ],
)
def test_the_wrong_people_are_refused(people, message):
    with pytest.raises(ss.InputError, match=message):
        balance(people=people)


def test_people_with_no_treatment_are_counted():
    with pytest.warns(UserWarning, match="2 rows with a missing treatment"):
        found = balance(people=pd.concat([PEOPLE, PEOPLE[:2].assign(z=np.nan)]))
    pd.testing.assert_frame_equal(found, balance(people=PEOPLE))


def test_awkward_covariates_are_written_and_drawn():
    awkward = {
        "one": 7,
        "none": np.nan,
        "dose": 5.0 * PEOPLE.z,
        "entry": pd.Timestamp("2020-07-02") + pd.to_timedelta(PEOPLE.index % 2, unit="D"),
        "stay": pd.to_timedelta(PEOPLE.age.mask(PEOPLE.z == 1), unit="D"),
        "flag": PEOPLE.smokes.astype("boolean").mask(PEOPLE.index < 9),
        "note": np.where(PEOPLE.index < 9, " ", np.where(PEOPLE.smokes, "missing", "seen")),
    }
    found = balance(PEOPLE.assign(**awkward), None, list(awkward))
    rows = {name: cells for name, *cells in balance_table(found).rows}
    assert rows["one"] == ["7.0 (0.0)", "7.0 (0.0)", "0.000"] and rows["dose"][-1] == "∞"
    assert rows["none"] == ["–"] * 3 and rows["none: missing"][0] == "65 (100.0%)"
    assert rows["stay (days)"][::2] == ["–", "–"] and rows["entry (year)"][0].startswith("2020.50")
    assert rows["flag: missing"] == rows["note: (no value)"]
    assert json.loads(json.dumps(balance_records(found)))[1]["treated"] is None
    drawn = json.dumps(balance_chart(found, limit=0.1).to_dict(), allow_nan=False)
    assert "dose (infinite)" in drawn and "stay (unknown)" in drawn and '{"difference": 0.1}' in drawn
