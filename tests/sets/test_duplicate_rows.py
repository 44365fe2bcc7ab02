"""Tables that count people twice, or hide a censored time, are noticed; sound ones raise no alarm."""

import io

import numpy as np
import pandas as pd
import pytest
from contents import is_case_control
from made_up import ROLES, matched

from stochsens._base.errors import InputError
from stochsens._sets.long import from_long

pytestmark = pytest.mark.filterwarnings("error")

PAIRS, REUSED = matched(), matched(pool=100)
DESIGNS = ["matched_set", "strata"]


def build(table, design="matched_set", **options):
    return from_long(table, **(ROLES | {design: "set"} | options))


def r_row_names(ids):
    copy = ids.groupby(ids).cumcount()
    return (ids.astype(str) + ("." + copy.astype(str)).where(copy > 0, "")).to_numpy()


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("table", "named"),
    [
        (REUSED, "'pid'"),
        (REUSED[["set", "z", "y", "pid"]].assign(y=lambda t: t["y"] > 5), "'pid'"),
        (
            REUSED.assign(pid="P" + REUSED["pid"].astype(str)).rename(columns={"pid": "PatientID"}),
            "'PatientID'",
        ),
        (REUSED.assign(gap=np.linspace(0, 1, 240)), "'pid'"),
        (REUSED.assign(z=1 - REUSED["z"]), "'pid'"),
        (REUSED[["set", "z", "y", "pid"]].rename(columns={"pid": "Kennung"}), "'Kennung'"),
        (REUSED.drop(columns="pid"), "'age', 'sex', 'bmi'"),
        (REUSED[["set", "z", "y", "age"]], "'age'"),
        (REUSED.drop(columns="pid").assign(y=lambda t: t["y"] > 5), "'age'"),
        (
            REUSED.drop(columns="pid")
            .assign(X=range(240), gap=REUSED["set"] / 7)
            .sample(frac=1, random_state=0),
            "'age'",
        ),
        (REUSED[["set", "z", "y"]].set_axis(r_row_names(REUSED["pid"])), "index label"),
        (REUSED[["set", "z", "y"]].set_axis(REUSED["pid"].to_numpy()).reset_index(), "index label"),
        (REUSED[["set", "z", "y"]].assign(**{"Unnamed: 0": r_row_names(REUSED["pid"])}), "index label"),
        (REUSED.drop(columns="pid").assign(log_y=np.log(REUSED["y"])), "'age'"),
        (REUSED.drop(columns="pid").assign(line=np.arange(240.0)), "'age'"),
        (matched(300, 3, pool=900).drop(columns="pid"), "'age'"),
        (matched(30_000, pool=30_000).drop(columns="pid"), "'age'"),
        (matched(30_000, pool=30_000), "'pid'"),
    ],
)
def test_replacement_is_noticed(table, named, design):
    with pytest.warns(UserWarning, match=f"{named}.*replacement.*reused='merge'") as caught:
        sets = build(table, design)
    assert sets.alarms == (str(caught[0].message),)


@pytest.mark.parametrize("n_sets", [120, 20_000])
def test_one_reused_control_among_ties(n_sets):
    table = matched(n_sets).round({"y": 0})
    table.loc[2 * n_sets - 1, ["pid", "y", "age", "sex", "bmi"]] = table.loc[2 * n_sets - 2]
    with pytest.warns(UserWarning, match="1 unit may appear"):
        build(table)


def sound_tables(n_sets, controls, seed):
    table = matched(n_sets, controls, seed).drop(columns="pid")
    rng, n = np.random.default_rng(seed), len(table)
    bare, whole = table[["set", "z", "y"]], table["y"].round(1)
    event = rng.random(n) < 0.2 + 0.2 * table["z"]
    earnings = [np.where(event, rng.exponential(5000, n).round(), 0) for _ in range(2)]
    yield bare.assign(y=whole)
    yield bare.assign(y=whole, log_y=np.log(whole), high=np.where(whole > 5, "high", "low"))
    yield bare.assign(y=whole, before=(whole + rng.normal(0, 0.2, n)).round(1))
    yield bare.assign(y=whole, id=table.groupby("set").cumcount(), hospital_id=rng.integers(0, 30, n))
    yield bare.assign(y=event, id=table.groupby("set").cumcount(), pair_id=table["set"])
    yield bare.assign(y=event, household_id=rng.integers(0, n, n), age=table["age"])
    yield bare.assign(y=event, day=np.where(event, rng.integers(1, 365, n), 365), dose=table["z"] * whole)
    yield bare.assign(y=earnings[0], last_year=earnings[1], age=table["age"])
    yield table.assign(y=event).drop(columns="bmi")
    yield table.assign(y=rng.integers(1, 6, n), bmi=table["bmi"].round())
    yield table.assign(y=(table["age"] / 10 + rng.normal(0, 0.5, n)).round()).drop(columns="bmi")
    yield table.assign(y=whole, tags=[[1]] * n, index=np.float16(table["age"]))
    items, before = rng.integers(0, 4, (3, n)) + 2 * table["z"].to_numpy(), rng.integers(0, 28, n)
    yield bare.assign(y=items.sum(axis=0), a=items[0], b=items[1], c=items[2])
    yield bare.assign(y=before - 3 * table["z"] + rng.integers(-1, 2, n), before=before)
    yield bare.assign(y=rng.random(n) < 0.03, family_id=2 * rng.integers(0, 8 * n, n) + table["z"])
    yield bare.assign(id=table.groupby("z").cumcount(), drinks=rng.integers(0, 5, n) + 5 * table["z"])


@pytest.mark.parametrize(("n_sets", "controls"), [(15, 1), (100, 1), (100, 4), (2000, 1)])
def test_ties_and_ordinary_columns_raise_no_alarm(n_sets, controls):
    for table in sound_tables(n_sets, controls, seed=0):
        assert not build(table).alarms and not build(table, "strata").alarms


def test_real_studies_raise_no_alarm(shared):
    for path in sorted((shared / "data").glob("*.csv")):
        names = pd.read_csv(path, nrows=0).columns
        roles = (
            {"outcome": "re78", "treatment": "treat"}
            if "re78" in names
            else {"outcome": "sbp"}
            if "sbp" in names
            else {}
        )
        roles["status"] = "status" if "status" in names else None
        for design in DESIGNS[path.stem == "homocysteine" :]:
            label = {design: "subclass" if "subclass" in names else "set"}
            assert not from_long(path, **(ROLES | roles | label)).alarms


def stack(name, values, table=PAIRS, changing=()):
    copies = (
        table.assign(**{name: v}, **{c: table[c] + 1000 * i for c in changing}) for i, v in enumerate(values)
    )
    return pd.concat(copies, ignore_index=True)


BARE = PAIRS[["set", "z", "y"]]
CASE_CONTROL = matched(controls=3).assign(y=lambda t: t["z"], z=lambda t: t["age"] > 50)
COPIES = [
    (pd.concat([PAIRS] * 2), "twice"),
    (pd.concat([BARE] * 3).reset_index(), "twice"),
    (pd.concat([CASE_CONTROL] * 2), "twice"),
    (pd.concat([matched(4)] * 2), "twice"),
    (stack("year", [2010, 2011, 2012], changing=["y"]), "one row per unit"),
    (pd.concat([PAIRS, PAIRS.assign(y=PAIRS["y"] + 1)[:230]]), "one row per unit"),
    (stack(".imp", [1, 2, 3], changing=["bmi"]), "each imputation"),
    (stack("_mi_m", [0, 1, 2], BARE, changing=["y"]), "each imputation"),
    (stack("dataset", [1, 2, 3], BARE.round({"y": 0})), "each imputation"),
    (stack("file", ["a.csv", "b.csv"], BARE), "twice"),
]
CAUSES = [
    "twice",
    "several rows a person",
    "imputation",
    "separate matches",
    "case-control",
    "subclassification",
]


@pytest.mark.parametrize(
    ("table", "cure"),
    [
        *COPIES,
        (pd.concat([PAIRS, PAIRS[PAIRS["set"] < 4]]), "Some rows appear twice"),
        (stack("visit", "ab", BARE, changing=["y"]), "one row per unit"),
        (stack("draw", [1, 2], changing=["bmi"]), "each imputation"),
        (stack("site", "ab", changing=["y", "pid"]), r"matched_set=\['set', 'site'\]"),
        (CASE_CONTROL, "case-control.*strata='set'"),
        (PAIRS.assign(set=PAIRS["age"] // 10), "subclassification.*strata='set'"),
    ],
)
def test_each_cause_of_crowding_is_named_alone(table, cure):
    with pytest.raises(InputError, match=cure) as caught:
        build(table)
    assert sum(cause in str(caught.value) for cause in CAUSES) == 1


@pytest.mark.parametrize(("table", "cure"), COPIES)
def test_strata_do_not_hide_copies(table, cure):
    for options in [{}, {"strata": []}, {"unit": "pid"}][: 2 + ("pid" in table)]:
        with pytest.raises(InputError, match=cure):
            build(table, "strata", **options)


VISITS = stack("wave", [1, 2, 3], changing=["y"])


@pytest.mark.parametrize(
    "table",
    [
        VISITS.rename(columns={"pid": "Nummer", "wave": "Welle"}),
        VISITS.rename(columns={"pid": "pupil_id"}).sample(frac=0.7, random_state=0),
        VISITS.rename(columns={"pid": "who", "wave": "when"}).set_index(["who", "when"]),
        VISITS[["set", "z", "y", "pid"]].set_index("pid").rename_axis("who"),
        VISITS[["set", "z", "y", "wave"]],
        stack("when", [1, 2], matched(6000), changing=["y"]).rename(columns={"pid": "who"}),
    ],
)
def test_a_panel_under_other_names(table):
    with pytest.raises(InputError, match="one row per unit"):
        build(table)
    for strata in ("set", []):
        with pytest.warns(UserWarning, match="several rows a person"):
            build(table, "strata", strata=strata)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_frequency_table_is_not_taken_for_people(design):
    cells = pd.DataFrame(np.ndindex(3, 2, 2), columns=["set", "z", "y"]).assign(Freq=range(5, 17))
    with pytest.raises(InputError, match=r"'Freq'.*from_tables"):
        build(cells, design)


def test_round_counts_are_no_copies():
    cells = pd.DataFrame(np.ndindex(4, 2, 2), columns=["set", "z", "y"])
    assert not build(cells.iloc[np.repeat(range(16), range(2, 34, 2))].reset_index(), "strata").notes


def test_the_cures_work():
    assert len(build(stack("site", "ab", changing=["y", "pid"]), matched_set=["set", "site"]).labels) == 240
    assert is_case_control(build(CASE_CONTROL, "strata"))
    twins = pd.concat([BARE] * 2).assign(id=range(480))
    assert len(build(twins, "strata", unit="id").y) == 480
    with pytest.warns(UserWarning, match="each imputation"):
        build(stack(".imp", [1, 2]), matched_set=["set", ".imp"])


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        (PAIRS.assign(set=PAIRS["set"].where(PAIRS["set"] > 9, 0)), "probably a slip.*not matched"),
        (PAIRS.drop(columns="set").assign(weights=1), "replacement.*get_matches"),
        (PAIRS.drop(columns="set").assign(_id=1, _n1=2), r"psmatch2.*unit='_id' and partner=\['_n1'\]"),
        (pd.DataFrame({"set": [1, 2], "y_treated": [5, 6], "y_control": [3, 4]}), "row per pair.*from_wide"),
        (pd.DataFrame({"set": [1, 2, 3], "y": [5, 6, 7], "z": [3, 4, 2]}), "row per pair.*from_wide"),
        (pd.DataFrame({"set": [1, 2], "y.x": [5, 6], "y.y": [3, 4]}), "row per pair.*from_wide"),
        (PAIRS.assign(z=np.arange(240) % 3), "third arm"),
    ],
)
def test_other_tables_are_named(table, fault):
    with pytest.raises(InputError, match=fault):
        build(table)


@pytest.mark.parametrize(
    ("time", "status", "warns"),
    [
        ("time", "status", True),
        ("futime", "fustat", True),
        ("os_months", "os", True),
        ("days_to_event", "died", True),
        ("Follow-up (years)", "Vital status", True),
        ("AVAL", "CNSR", True),
        ("y", "event", True),
        ("days_to_stroke", "stroke", True),
        ("Überlebenszeit", "verstorben", True),
        ("tiempo", "evento", True),
        ("person_years", "cancer", True),
        ("sbp", "status", False),
        ("time", "female", False),
        ("followup_sbp", "died", False),
        ("survey_time", "female", False),
        ("hospital_days", "heart_failure", False),
        ("sbp_12_months", "died", False),
        ("time", "smoking_status", False),
        ("days", "vitamin_d", False),
    ],
)
def test_a_time_without_its_status(time, status, warns):
    table = BARE.rename(columns={"y": time}).assign(**{status: np.arange(240) % 2})
    if warns:
        with pytest.warns(UserWarning, match="status=" if status == "cancer" else f"status={status!r}"):
            build(table, outcome=time)
    assert not build(table, outcome=time, **({"status": status, "event": 1} if warns else {})).alarms


def test_rows_are_those_that_a_spreadsheet_shows():
    def upload(last):
        return io.BytesIO(f"Wave 2\n\nset,z,y,id\n1,1,5,a\n1,0,3,b\n2,1,4,c\n2,0,1,d\n{last}\n".encode())

    with pytest.warns(UserWarning, match=r"\(row 8;"):
        build(upload("2,0,,e"))
    for last, options in [("2,7,1,e", {}), ("2,0,1,", {"unit": "id"}), ("2,0,inf,e", {})]:
        with pytest.raises(InputError, match=r"row 8\b"):
            build(upload(last), **options)
