"""Columns with no role warn of an analysis that would mislead, and ordinary ones raise no alarm."""

import numpy as np
import pandas as pd
import pytest
from made_up import ROLES, matched

from stochsens._base.errors import InputError
from stochsens._sets.long import from_long
from stochsens._sets.pairs import from_pairs

pytestmark = pytest.mark.filterwarnings("error")

PAIRS = matched().drop(columns="pid")
ROWS = np.arange(240)
OUT = ROWS % 10 == 0
SPREAD = np.random.default_rng(0).uniform(1, 9, 240).round(2)
COUNTS = np.random.default_rng(1).poisson(1, 240)
VISITORS = np.random.default_rng(2).integers(0, 400, 240)
CITIES = np.random.default_rng(3).permutation(300)[:240]


def build(table, design="strata", **options):
    return from_long(table, **ROLES | {design: "set"} | options)


@pytest.mark.parametrize("design", ["matched_set", "strata"])
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"cem_matched": 1 - OUT}, "'cem_matched'.* 24 rows as unmatched"),
        ({"matched": ~OUT}, "'matched'.*unmatched"),
        ({"Matched": np.where(OUT, "No", "Yes")}, "'Matched'.*unmatched"),
        ({"weights": np.where(OUT, 0, 0.5)}, "'weights'.*unmatched"),
        ({"_weight": np.where(OUT, np.nan, 1)}, "'_weight'.*unmatched"),
        ({"weight": 1 - OUT}, "'weight'.*unmatched"),
        ({"_support": np.where(OUT, "Off support", "On support")}, "'_support'.*unmatched"),
        ({"WTMEC2YR": SPREAD}, "'WTMEC2YR'.*cannot use"),
        ({"survey_weight": SPREAD}, "'survey_weight'.*cannot use"),
        ({"pweight": SPREAD}, "'pweight'.*cannot use"),
        ({"patient_id": VISITORS}, "'patient_id'.*several sets"),
        ({"id": VISITORS}, "'id'.*several sets"),
        ({"MRN": [f"A{i}" for i in VISITORS]}, "'MRN'.*several sets"),
        ({"city": CITIES // 10, "year": CITIES % 10}, "'city'.*several sets"),
        ({"y": COUNTS, "person_years": SPREAD}, "'person_years'.*divide"),
        ({"y": COUNTS, "daysAtRisk": SPREAD}, "'daysAtRisk'.*divide"),
        ({"y": COUNTS > 1, "futime": SPREAD}, "'futime'.*status="),
    ],
)
def test_a_column_that_warns(columns, message, design):
    with pytest.warns(UserWarning, match=message):
        assert len(build(PAIRS.assign(**columns), design).alarms) == 1


@pytest.mark.parametrize(
    "columns",
    [
        {"cem_matched": 1, "weights": 1.0, "survey_weight": 2},
        {"weight": np.where(OUT, np.nan, 60 + SPREAD), "birth_weight": np.where(OUT, np.nan, SPREAD)},
        {"Weight": np.where(OUT, 0, SPREAD), "low_weight": OUT, "hla_matched": OUT, "support": OUT},
        {"weights": [[1]] * 240, "patient": [[1]] * 240, "time": [[1]] * 240, "y": COUNTS},
        {"hospital_id": VISITORS // 20, "state": VISITORS // 10, "year": COUNTS, "date": CITIES},
        {"id": np.r_[np.arange(120), np.arange(120)[::-1]]},
        {"y": COUNTS, "follow_up": 365, "years": SPREAD, "time": OUT},
        {"y": OUT, "futime": np.where(OUT, SPREAD, 10)},
        {"y": 120 + COUNTS, "follow_up_years": SPREAD},
    ],
)
def test_a_column_that_does_not(columns):
    assert not build(PAIRS.assign(**columns)).alarms


def test_unmatched_rows_that_are_left_out_anyway():
    rest = PAIRS[PAIRS["z"] == 0].assign(set=999, y=lambda t: t["y"] + 9, cem_matched=0)
    assert not build(pd.concat([PAIRS.assign(cem_matched=1), rest], ignore_index=True)).alarms


def test_weights_that_the_strata_do_not_explain():
    with pytest.warns(UserWarning, match=r"'weights'.*cannot use"):
        build(PAIRS.assign(weights=1 + COUNTS), strata=[])


def test_visits_are_seen_whatever_gives_the_sets():
    table = PAIRS.assign(patient_id=VISITORS, _id=ROWS, _n1=(ROWS + 120) % 240)
    for make in (
        lambda: build(table, "matched_set", unit="_id"),
        lambda: from_long(table, **ROLES, partner="_n1", unit="_id"),
        lambda: from_pairs(table, table[["_id", "_n1"]], **ROLES),
    ):
        with pytest.warns(UserWarning, match=r"'patient_id'.*several sets"):
            make()


@pytest.mark.parametrize(("label", "first"), [(0, 100), (-1, 110), (999, 110), ("unmatched", 110), (500, 40)])
def test_one_label_for_the_leftovers(label, first):
    with pytest.warns(UserWarning, match=f"label {label!r} has {2 * (120 - first)} rows"):
        build(PAIRS.assign(set=[s if s <= first else label for s in PAIRS["set"]]))


@pytest.mark.parametrize(
    "labels", [PAIRS["set"] > 110, PAIRS["set"].clip(upper=99), PAIRS["set"] ** 2 // 2000]
)
def test_a_large_stratum_is_no_leftover(labels):
    assert not build(PAIRS.assign(set=labels * 1)).alarms


@pytest.mark.parametrize("counts", [COUNTS, VISITORS // 10])
def test_a_status_that_counts_events(counts):
    with pytest.raises(InputError, match=r"counts events.*> 0.*Competing risks"):
        build(PAIRS.assign(n=counts), status="n", event=1)
