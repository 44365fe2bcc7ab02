"""Value labels, ordered factors, censored times, and the names and recipe of a study."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from made_up import ROLES, with_labels

import stochsens as ss
from stochsens._sets.long import from_long
from stochsens._sets.matched import Recipe
from stochsens._sets.pairs import from_pairs

pytestmark = pytest.mark.filterwarnings("error")

Z = [1, 0, 1, 0, 1, 0]
TABLE = pd.DataFrame({"set": [1, 1, 2, 2, 3, 3], "z": Z, "y": [9, 4, 7, 0, 8, 3], "s": [1, 1, 0, 1, 0, 0]})
EVENTS = (TABLE["s"] == 1).tolist()


def build(table=TABLE, **options):
    return from_long(table, **(ROLES | {"matched_set": "set"} | options))


@pytest.mark.parametrize(
    "labels",
    [
        {0: "Intervention", 1: "Control"},
        {0: "Aspirin", 1: "Placebo"},
        {0: "Treated with aspirin"},
        {1: "2. Usual care"},
        {0: "Surgery", 1: "No surgery"},
        {0: "exposed", 1: "unexposed"},
        {"0": "Ja", "1": "Nein"},
        {0: "Grupo tratado", 1: "Testigo"},
        {0: "Training", 1: "Vergleichsgruppe"},
        {0: "干预组", 1: "对照组"},
        {0: "Vaccine", 1: "Saline control"},
        {0: "Y", 1: "N"},
    ],
    ids=str,
)
def test_labels_that_contradict_the_treatment(labels):
    table = with_labels(TABLE.astype({"z": type(next(iter(labels)))}), z=labels)
    with pytest.raises(ss.InputError, match=r"contradict.*treated_value="):
        build(table)
    assert build(table, treated_value=0).treated.tolist() == [not z for z in Z]


@pytest.mark.parametrize(
    ("zero", "one"),
    [
        ("Control", "Intervention"),
        ("Treatment A", "Treatment B"),
        ("No", "Birth control"),
        ("Usual care", "Usual care plus leaflet"),
        ("Control", "Negative income tax"),
    ],
)
def test_the_labels_that_were_taken_are_reported(zero, one):
    table = with_labels(TABLE, z={0: zero, 1: one}, s={0: "Well", 1: "Stroke"})
    for options in ({"outcome": "s"}, {"status": "s"}):
        sets = build(table, **options)
        assert (sets.treated_label, sets.event_label) == (one, "Stroke") and sets.treated.tolist() == Z
        assert sets.notes[0].endswith(f"is {one}.") and sets.notes[1].endswith("is Stroke.")


@pytest.mark.parametrize(
    ("labels", "options"),
    [
        ({0: "Stroke", 1: "No stroke"}, {"outcome": "died"}),
        ({0: "Dead", 1: "Alive"}, {"outcome": "died"}),
        ({1: "Censored"}, {"status": "died"}),
    ],
)
def test_labels_that_contradict_the_event(labels, options):
    with pytest.raises(ss.InputError, match=r"contradict.*event="):
        build(with_labels(TABLE.rename(columns={"s": "died"}), died=labels), **options)


def test_two_unicode_forms_are_one_label():
    one, two = "trait\u00e9", "traite\u0301"
    table = TABLE.assign(set=[one, two, *"bbcc"], z=[one, "x", two, "x", one, "x"])
    sets = build(table, treated_value=two)
    assert sets.labels.tolist() == [one, "b", "c"] and sets.treated.tolist() == Z


def ordered(levels, places):
    return TABLE.assign(y=pd.Categorical.from_codes(places, levels, ordered=True))


def test_ordered_factors():
    sets = build(ordered(["poor", "fair", "good", "great"], [3, 0, 2, 0, 3, 2]))
    assert sets.y.tolist() == [4, 1, 3, 1, 4, 3] and "'poor', 'fair', 'good', 'great'" in sets.notes[0]
    assert build(ordered(["0", "5", "20"], [2, 0, 1, 0, 2, 1])).y.tolist() == [20, 0, 5, 0, 20, 5]
    assert build(ordered(["0", "1", "2+"], [2, 0, 1, 0, 2, 1])).y.tolist() == [3, 1, 2, 1, 3, 2]
    assert build(ordered(["yes", "no"], Z)).y.tolist() == [1 - z for z in Z]
    assert build(ordered(["mild", "severe"], Z)).event_label == "severe"
    with pytest.warns(UserWarning, match="3 = Refused"):
        build(ordered(["poor", "good", "Refused"], [2, 0, 1, 0, 1, 1]))
    for levels, fault in [(["Died", "Survived"], "event="), ([1.5, "Top-coded"], "must hold numbers")]:
        with pytest.raises(ss.InputError, match=fault):
            build(ordered(levels, Z))


@pytest.mark.parametrize(
    ("one", "zero", "event"),
    [
        (1, 0, None),
        (True, False, None),
        ("Yes", "no", None),
        ("event", "censored", None),
        (2, 1, 2),
        ("dead", "alive", "dead"),
    ],
)
def test_statuses(one, zero, event):
    table = TABLE.assign(s=[one if s else zero for s in EVENTS])
    pairs = [(0, 1), (2, 3), (4, 5)]
    for sets in (
        build(table, status="s", event=event),
        from_pairs(table, pairs, **ROLES, status="s", event=event),
    ):
        assert (
            sets.outcome_kind.name == "censored"
            and sets.status.tolist() == EVENTS
            and sets.y.tolist() == list(TABLE["y"])
        )


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"s": TABLE["s"] + 1}, "'1', '2'.*event="),
        ({"s": np.where(EVENTS, "relapse", "well")}, "event="),
        ({"s": [0, 1, 2, 0, 1, 2]}, "Competing risks"),
        ({"s": [1, None, 0, 1, 0, 0]}, "missing in row 1"),
        ({"s": 0}, "no event"),
        ({"y": TABLE["y"] - 1}, r"negative \(-1\) in row 3"),
        ({"y": pd.date_range("2020-01-01", periods=6)}, "dates. Subtract"),
    ],
)
def test_bad_times(changes, fault):
    with pytest.raises(ss.InputError, match=fault):
        build(TABLE.assign(**changes), status="s")


@pytest.mark.parametrize("name", ["CNSR", "isCensored", "rightcensored", "zensiert", "event_free"])
def test_a_status_called_censored_needs_the_event(name):
    table = TABLE.rename(columns={"s": name})
    with pytest.raises(ss.InputError, match="event="):
        build(table, status=name)
    assert build(table, status=name, event=0).status.tolist() == [not s for s in EVENTS]


PRESSURES, SCALE = list(range(60, 90)), [1, 2, 3, 4, 5] * 6


def measured(values, last, labels):
    table = pd.DataFrame({"set": np.arange(32) // 2, "z": [1, 0] * 16, "y": [*values, last, last]})
    return with_labels(table, y=labels)


@pytest.mark.parametrize(
    ("values", "code", "labels"),
    [
        (PRESSURES, 99, {99: "keine Angabe"}),
        (PRESSURES, 0, {0: "Not asked"}),
        (list(range(0, 3000, 100)), -1, {-1: "Proxy"}),
        (list(range(0, 3000, 100)), 999, {999: "NS/NC"}),
        (SCALE, 9, dict(zip([1, 2, 3, 4, 5, 9], "abcdef", strict=True))),
        (PRESSURES, 999, {}),
        (list(range(0, 3000, 100)), -99, {}),
    ],
)
def test_codes_among_measurements(values, code, labels):
    with pytest.warns(UserWarning, match=f"has (the codes ')?{code}\\b"):
        build(measured(values, code, labels))


@pytest.mark.parametrize(
    ("values", "last", "labels"),
    [
        (SCALE, 0, {0: "No", 1: "Mild", 5: "Worst"}),
        (SCALE, 5, {1: "Poor", 2: "Fair", 4: "Good", 5: "Excellent"}),
        (PRESSURES, 90, {90: "90 or over"}),
        (PRESSURES, 99, {}),
    ],
)
def test_the_ends_of_a_scale_are_no_codes(values, last, labels):
    assert build(measured(values, last, labels)).y[-1] == last


def test_a_factor_of_numbers_gives_its_numbers(tmp_path):
    """haven stores any factor as 1, 2, 3, with its levels as labels."""
    factors = TABLE.astype(str).assign(
        set=np.repeat(["1.1", "1.10", "1.2"], 2), s=np.char.upper(np.array(EVENTS, str))
    )
    codes = {name: pd.factorize(values, sort=True) for name, values in factors.items()}
    labels = {name: dict(enumerate(levels, 1)) for name, (_, levels) in codes.items()}
    stored = pd.DataFrame({name: places + 1 for name, (places, _) in codes.items()})
    stored.to_stata(path := tmp_path / "factors.dta", value_labels=labels)
    for options in ({}, {"treated_value": 1}, {"treated_value": 2}):
        sets = build(path, status="s", **options)
        assert sets.y.tolist() == list(TABLE["y"]) and sets.treated.tolist() == Z
        assert sets.status.tolist() == EVENTS and len(sets.labels) == 3


def test_times_with_two_values_are_times():
    for y in (Z, np.add(Z, 1)):
        assert not build(TABLE.assign(y=y), status="s").outcome_kind.two_valued


def test_a_status_stays_with_its_row():
    with pytest.warns(UserWarning, match="Left out"):
        sets = build(TABLE.assign(y=[None, 4, 7, 0, 8, 3], s=[None, 1, 0, 1, 0, 0]), status="s")
    assert sets.status.tolist() == EVENTS[2:]


DAYS = TABLE.assign(y=pd.to_timedelta(TABLE["y"], unit="D"))


@pytest.mark.parametrize(
    "table",
    [
        DAYS,
        DAYS.astype({"y": "timedelta64[s]"}),
        DAYS.astype({"y": str}),
        DAYS.convert_dtypes(dtype_backend="pyarrow"),
        TABLE.assign(y=pd.Series([timedelta(days) for days in TABLE["y"]], dtype=object)),
        pl.from_pandas(DAYS),
    ],
)
def test_durations(table):
    for status in ("s", None):
        sets = build(table, status=status)
        assert sets.y.tolist() == list(TABLE["y"]) and sets.outcome_units == "days"


def test_names(tmp_path):
    TABLE.to_stata(path := tmp_path / "trial.dta", variable_labels={"y": "Blood lead"})
    study = ss.Study(path, **ROLES, matched_set=["set"], statistic=lambda y, sets: y**2)
    named = study.with_names(treatment="smoking", units="µg/dl").with_names(outcome="lead")
    before, after = study._analysis.sets, named.with_statistic("mean")._analysis.sets
    assert (before.outcome, before.treatment, before.outcome_units) == ("Blood lead", "z", None)
    assert (after.outcome, after.treatment, after.outcome_units) == ("lead", "smoking", "µg/dl")
    assert named.test(2) == study.test(2)
    names = {"treatment": "smoking", "units": "µg/dl", "outcome": "lead"}
    assert after.recipe == Recipe("Study", ("data",), "trial.dta", ROLES | {"matched_set": ["set"]}, names)
    for name in (3, " "):
        with pytest.raises(ss.InputError, match="a word or a phrase"):
            study.with_names(outcome=name)


def test_a_file_with_a_row_per_pair(tmp_path):
    (path := tmp_path / "pairs.csv").write_text("pair;control;case\n1;980;1.250\n2;700;1.100\n3;999;800\n")
    sets = ss.Study._from_columns(path, ["Case", "control"], decimal=",")._analysis.sets
    assert sets.y.tolist() == [1250, 980, 1100, 700, 800, 999] and sets.recipe.columns == ("Case", "control")
    with pytest.raises(ss.InputError, match="must differ"):
        ss.Study._from_columns(path, ["case", "Case"])
