"""Strata, tables of counts, and merged matches with replacement."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from contents import contents, is_case_control
from made_up import ROLES, matched

import stochsens as ss
from stochsens._sets.compact_tables import from_counts, from_tables
from stochsens._sets.long import from_long

pytestmark = pytest.mark.filterwarnings("error")

CASES = Path(__file__).parents[1] / "cases"
TABLE = pd.DataFrame(
    {
        "sex": list("ffffmmmmf"),
        "old": [1, 1, 1, 1, 0, 0, 1, 1, None],
        "z": [1, 1, 0, 0, 1, 0, 0, 0, 1],
        "y": range(9),
    }
)


@pytest.mark.parametrize(
    ("strata", "expected", "labels"),
    [
        ("sex", [([0, 1, 8], [2, 3]), ([4], [5, 6, 7])], ["f", "m"]),
        (["sex"], [([0, 1, 8], [2, 3]), ([4], [5, 6, 7])], ["f", "m"]),
        (["sex", "old"], [([0, 1], [2, 3]), ([4], [5])], [("f", 1), ("m", 0)]),
        (("sex", "old"), [([0, 1], [2, 3]), ([4], [5])], [("f", 1), ("m", 0)]),
        ([], [([0, 1, 4, 8], [2, 3, 5, 6, 7])], ["all"]),
    ],
)
def test_strata(strata, expected, labels):
    sets = from_long(TABLE, **ROLES, strata=strata)
    assert sets.design_kind.any_numbers and contents(sets) == expected and sets.labels.tolist() == labels


def test_what_strata_leave_out_is_counted_without_a_warning():
    sets = from_long(TABLE, **ROLES, strata=["sex", "old"])
    assert sets.one_armed == 1 and sets.notes == (
        "Left out 1 unmatched row, in no stratum.",
        "Left out 1 stratum with no treated unit or no control (stratum ('m', 1); 2 units).",
    )


def test_none_is_a_level_among_words_but_not_among_numbers():
    for other, expected in [("heavy", 2), ("1", 1)]:
        table = TABLE.assign(sex=TABLE["sex"].map({"f": "None", "m": other}))
        assert len(from_long(table, **ROLES, strata="sex").labels) == expected


def test_g_finds_the_labels_of_several_columns():
    table = matched(6).assign(site=lambda t: t["set"] % 2, g=lambda t: t["set"] / 20)
    two, one = (ss.Study(table, **ROLES, matched_set=names) for names in (["site", "set"], "set"))
    g = table.groupby(["site", "set"])["g"].first()
    expected = one.test(2, g=g.droplevel(0)).pvalue
    assert [two.test(2, g=x).pvalue for x in (g, g.to_dict())] == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({}, r"matched_set=.*strata=\[\]"),
        ({"matched_set": []}, r"strata=\[\]"),
        ({"matched_set": "sex", "strata": "old"}, "not both"),
        ({"strata": ["sex", "z"]}, "both name 'z'"),
        ({"strata": ["sex", "aged"]}, "no column 'aged'"),
        ({"strata": "sex", "unit": "old", "reused": "merge"}, "not strata="),
        ({"matched_set": "sex", "reused": "merge"}, "needs unit="),
        ({"matched_set": "sex", "reused": True}, "'refuse', 'merge'"),
        ({"strata": [], "decimal": ";"}, "decimal"),
    ],
)
def test_bad_designs(options, fault):
    with pytest.raises(ss.InputError, match=fault):
        ss.Study(TABLE, **ROLES, **options)


def test_case_control_is_told_from_a_cohort():
    table = matched(controls=2).assign(y=lambda t: t["age"] > 50)
    discordant = matched().assign(y=lambda t: t["z"] ^ (t["set"] % 3 == 0))
    assert not any(is_case_control(from_long(t, **ROLES, strata="set")) for t in (table, discordant))
    swapped = {"outcome": "z", "treatment": "y"}
    assert is_case_control(from_long(table, **swapped, strata="set"))
    with pytest.warns(UserWarning, match="case-control study: use strata="):
        from_long(table, **swapped, matched_set="set")


def test_case_control_against_r():
    study = ss.Study(CASES / "case_control.csv", outcome="case", treatment="exposed", strata="set")
    assert study.sensitivity_value(method="exact") == pytest.approx(2.0924, abs=5e-5)


COUNTS = [[[3, 1], [2, 5]], [[0, 2], [4, 1]]]


@pytest.mark.parametrize(
    "tables",
    [
        COUNTS,
        np.array(COUNTS, dtype=float),
        [pd.DataFrame(table) for table in COUNTS],
        dict(zip("ab", COUNTS, strict=True)),
        [
            pd.DataFrame(t, index=["exposed", "unexposed"], columns=["case", "no"]).iloc[::-1, ::-1]
            for t in COUNTS
        ],
        [*COUNTS, [[0, 0], [0, 0]], [[0, 0], [3, 1]]],
    ],
)
def test_tables(tables):
    sets = from_tables(tables)
    cells = zip(sets.set_index, sets.treated, sets.y, sets.counts, strict=True)
    assert {(k, 1 - z, 1 - y): n for k, z, y, n in cells} == {at: n for at, n in np.ndenumerate(COUNTS) if n}
    assert sets.design_kind.any_numbers and sets.outcome_kind.two_valued and sets.n_units == 18


def test_a_crosstab_is_read_by_its_labels():
    table = pd.DataFrame(
        np.repeat([(1, 1), (1, 0), (0, 1), (0, 0)], [3, 1, 2, 5], axis=0), columns=["z", "y"]
    )

    def worded(arms, outcomes):
        return pd.crosstab(np.take(arms, table["z"]), np.take(outcomes, table["y"]))

    for words in ([0, 1], [False, True], ["N", "Y"]):
        assert from_tables(worded(words, words)).counts.tolist() == [3, 1, 2, 5]
    sets = from_tables(worded(["placebo", "aspirin"], ["alive", "dead"]))
    assert sets.counts.tolist() == [3, 1, 2, 5] and (sets.treated_label, sets.event_label) == (
        "aspirin",
        "dead",
    )
    for outcomes in (["healthy", "sick"], [1, 2]):
        with pytest.warns(UserWarning, match=f"'{outcomes[0]}' was taken for the event"):
            from_tables(worded([0, 1], outcomes))


@pytest.mark.parametrize(
    "tables",
    [
        *(None, 3, "ab", [], {}, [1, 2, 3, 4], [[1, 2], [3]], [[1, 2, 3], [4, 5, 6]], np.ones((2, 2, 3))),
        *([[1, 2], [3, x]] for x in (-1, 0.5, np.nan, "4", None, True, 2**60)),
        *([[0, 0], [0, 0]], [[1, 2], [0, 0]]),
    ],
    ids=str,
)
def test_bad_tables(tables):
    with pytest.raises(ss.InputError):
        from_tables(tables)


def test_concordant_pairs():
    sets = from_counts(1, 0, both=2, neither=0)
    assert contents(sets) == [([1], [0]), ([1], [1]), ([1], [1])] and sets.both_known and sets.neither_known
    assert not from_counts(1, 0, neither=3).both_known
    full = ss.Study.from_counts(110, 12, both=9, neither=500)
    assert full.sensitivity_value() == pytest.approx(5.587795, rel=1e-6)
    with pytest.raises(ss.InputError, match="both must be a whole number"):
        ss.Study.from_counts(110, 12, both=-1)


def test_merging_against_r():
    roles = ROLES | {"matched_set": "subclass", "unit": "id"}
    with pytest.raises(ss.InputError, match="reused='merge'"):
        ss.Study(CASES / "with_replacement.csv", **roles)
    study = ss.Study(CASES / "with_replacement.csv", **roles, reused="merge")
    assert study.sensitivity_value() == pytest.approx(2.6374, abs=5e-5)
    sets = study._analysis.sets
    assert len(sets.y) == 199 and sets.units.is_unique and len(sets.notes) == 1 and "merged" in sets.notes[0]


def test_rows_that_differ_are_not_merged():
    table = matched(pool=50).assign(y=range(240))
    with pytest.raises(ss.InputError, match="differ in outcome"):
        ss.Study(table, **ROLES, matched_set="set", unit="pid", reused="merge")
