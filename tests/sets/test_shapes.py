"""Differences, counts, wide tables and lists of pairs."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from contents import contents

from stochsens._base.errors import InputError
from stochsens._sets.compact_tables import MAX_PAIRS, from_counts, from_differences, from_wide
from stochsens._sets.long import from_long
from stochsens._sets.pairs import from_pairs

pytestmark = pytest.mark.filterwarnings("error")

D = [0.1, -2.0, 120.3]


def file(text):
    return io.BytesIO(text.encode())


@pytest.mark.parametrize(
    "d",
    [
        D,
        iter(D),
        np.float32(D),
        np.array(D)[:, None],
        np.array(D, dtype=">f8"),
        pd.Series(D, index=[7, 7, 7], dtype="Float64"),
        pd.DataFrame({"d": D}),
        pl.Series(D),
        pa.array(D),
        file("d\n0,1\n-2\n120,3\n"),
    ],
    ids=lambda d: type(d).__name__,
)
def test_differences(d):
    sets = from_differences(d)
    assert contents(sets) == [([x], [0]) for x in sorted(D)] and sets.labels.tolist() == [0, 1, 2]


def test_differences_are_never_binary():
    assert not any(from_differences(d).outcome_kind.two_valued for d in ([0, 1, 1], [1, 2, 2], [True, False]))


@pytest.mark.parametrize("d", [[1, None, 3], np.ma.masked_equal([1, 9, 3], 9)])
def test_a_missing_difference_is_reported(d):
    with pytest.warns(UserWarning, match=r"1 set .*\(set 1;"):
        assert from_differences(d).labels.tolist() == [0, 2]


@pytest.mark.parametrize(
    "d", [[], 3, None, {1, 2}, [1, np.inf], [1, "x"], [[1, 2], [3, 4]], np.ones((3, 2)), np.array(1), [None]]
)
def test_bad_differences(d):
    with pytest.raises(InputError):
        from_differences(d)


def test_counts():
    sets = from_counts(np.int64(2), 1.0)
    assert sets.outcome_kind.two_valued and contents(sets) == [([0], [1]), ([1], [0]), ([1], [0])]


@pytest.mark.parametrize(
    "counts", [(0, 0), (-1, 2), (1.5, 2), (1, np.nan), ("1", 2), (True, 2), (MAX_PAIRS, 1)]
)
def test_bad_counts(counts):
    with pytest.raises(InputError):
        from_counts(*counts)


WIDE = [[7.1, 5, 4], [6, 3, None], [2, None, 0.1]]


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        [[7.1, 5, 4], (6, 3), np.array([2, 0.1])],
        np.array(WIDE, dtype="float32"),
        np.ma.masked_equal([[7.1, 5, 4], [6, 3, 9], [2, 9, 0.1]], 9),
        pd.DataFrame(WIDE).astype({0: "float32", 1: "Int64"}),
        pd.DataFrame(WIDE).astype({0: "float32", 1: str}),
        pl.DataFrame(WIDE, orient="row", schema=dict.fromkeys("abc", pl.Float64)),
        file("treated,c1,c2\n7.1,5,4\n6,3\n2,,0.1"),
    ],
    ids=lambda table: type(table).__name__,
)
def test_wide(table):
    assert contents(from_wide(table)) == [([2], [0.1]), ([6], [3]), ([7.1], [4, 5])]


@pytest.mark.parametrize(
    ("a", "b", "event"), [(1, 0, None), (True, False, None), ("yes", "No", None), (1, 2, "1")]
)
def test_wide_binary(a, b, event):
    sets = from_wide([[a, b, b], [b, a]], event=event)
    assert sets.outcome_kind.two_valued and contents(sets) == [([0], [1]), ([1], [0, 0])]


def test_a_wide_row_without_an_arm_is_reported():
    table = pd.DataFrame([[7, 5, 4], [None, 3, 2], [6, None, None]], index=list("abc"))
    with pytest.warns(UserWarning, match="2 sets .*'b', 'c'"):
        assert contents(from_wide(table)) == [([7], [4, 5])]


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ([1, 2, 3], "a row of outcomes per set"),
        (np.ones((2, 2, 2)), "a row of outcomes per set"),
        ([[1], [2]], "1 column"),
        ([], "0 rows"),
        ([[7, 5], [6, "<5"]], "column 1 .*'<5' in row 1 "),
        ([[7, 5], [6, np.inf]], "infinite"),
        ([[1, 2], [2, 2]], "event="),
        ({"Pair ID": [1, 2], "a": [7, 6], "b": [5, 3]}, "looks like a label"),
        ({"Control": [5, 3], "treated": [7, 6]}, "first column is called 'Control'"),
        (file("7,5\n6,3\n"), "no header"),
    ],
)
def test_bad_wide_tables(table, fault):
    with pytest.raises(InputError, match=fault):
        from_wide(table)


PEOPLE = pd.DataFrame({"z": [1, 0, 0, 1, 0, 0], "y": [7, 5, 4, 6, 3, 9]}, index=[10, 11, 12, 13, 14, 15])
PAIRS = np.array([(10, 11), (13, 14), (10, 12)])


def paired(pairs, people=PEOPLE, **options):
    return from_pairs(people, pairs, outcome="y", treatment="z", **options)


@pytest.mark.parametrize(
    "pairs",
    [
        PAIRS,
        PAIRS[:, ::-1],
        PAIRS.astype(str),
        PAIRS.astype("float32"),
        zip(*PAIRS.T, strict=True),
        [(11, 10), (13, 14), (10, 12), (15, None)],
        pl.DataFrame(PAIRS, orient="row"),
        file("from,to\n10,11\n13,14\n10,12\n"),
    ],
    ids=lambda pairs: type(pairs).__name__,
)
def test_pairs(pairs):
    sets = paired(pairs)
    assert contents(sets) == [([6], [3]), ([7], [4, 5])]
    assert sets.labels.tolist() == [10, 13] and sets.units.tolist() == [10, 11, 12, 13, 14]
    assert sets.notes == ("Left out 1 unmatched row, in no matched set.",)


@pytest.mark.parametrize(
    "ids",
    [list(map(str, PEOPLE.index)), [f"{i} " for i in PEOPLE.index], [10, 11, 12, 13, 14, None]],
)
def test_pairs_find_ids_of_another_type(ids):
    assert contents(paired(PAIRS, PEOPLE.set_axis(ids))) == [([6], [3]), ([7], [4, 5])]


def test_pairs_with_ids_of_two_levels():
    people = PEOPLE.set_index([list("aaabbb"), [1, 2, 3] * 2])
    assert contents(paired([(("a", 1), ("b", 3))], people)) == [([7], [9])]


def test_a_pair_listed_both_ways_counts_once():
    sets = paired([(10, 11), (11, 10), (13, 14)])
    assert contents(sets) == [([6], [3]), ([7], [5])] and "1 repeat" in sets.notes[0]


def test_pairs_with_codes_and_a_missing_treatment():
    people = PEOPLE.assign(z=[2, None, 1, 2, 1, 7], y=list("abbbac"))
    with pytest.warns(UserWarning, match="1 unit .*unit 11"):
        sets = paired(PAIRS, people, treated_value=2, event="a")
    assert sets.outcome_kind.two_valued and contents(sets) == [([0], [1]), ([1], [0])]


@pytest.mark.parametrize(
    ("pairs", "people", "fault"),
    [
        ([(10, 11), (13, 11)], PEOPLE, r"several sets \(id 11\).*not independent"),
        ([(10, 11), (13, 11)], PEOPLE.assign(z=[1, None, 0, 1, 0, 0]), r"several sets \(id 11\)"),
        ([(10, 11), (11, 12)], PEOPLE.assign(z=[1, None, 0, 1, 0, 0]), r"several sets \(id 11\)"),
        ([(10, 99), (98, 11)], PEOPLE, "not in the data: 98, 99"),
        ([(10, 13), (11, 12)], PEOPLE, r"one arm: \(10, 13\), \(11, 12\)"),
        ([(10, 10)], PEOPLE, "one arm"),
        ([(10, 11)], PEOPLE.rename({12: 11}), "repeats id 11"),
        ([(11,), (12,)], PEOPLE, "two columns"),
        ([], PEOPLE, "two columns"),
        ([10, 11], PEOPLE, "two columns"),
        ([(10, None)], PEOPLE, "No matched set"),
    ],
)
def test_bad_pairs(pairs, people, fault):
    with pytest.raises(InputError, match=fault):
        paired(pairs, people)


def test_three_shapes_give_one_study():
    long = PEOPLE.assign(set=[1, 1, 1, 2, 2, None])
    shapes = [
        from_long(long, outcome="y", treatment="z", matched_set="set"),
        paired(PAIRS),
        from_wide([[7, 5, 4], [6, 3]]),
    ]
    assert [contents(sets) for sets in shapes] == [[([6], [3]), ([7], [4, 5])]] * 3
