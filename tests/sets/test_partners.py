"""Columns of partners, lists of pairs with more columns, and the merge of any match with replacement."""

import io
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from contents import contents, is_case_control
from hypothesis import given
from hypothesis import strategies as st
from made_up import ROLES

import stochsens as ss
from stochsens._sets.long import from_long
from stochsens._sets.pairs import from_pairs
from stochsens._sets.reused_controls import full_matching

pytestmark = pytest.mark.filterwarnings("error")

SAVED = Path(__file__).parent / "with_replacement"
TABLE = pd.DataFrame(
    {
        "id": [16, 15, 14, 13, 12, 11],
        "z": [1, 0, 0, 1, 0, 0],
        "y": [7, 5, 4, 6, 3, 9],
        "n1": [15, None, None, 12, None, None],
        "n2": [14, None, None, None, None, None],
    }
)
SETS = [([6], [3]), ([7], [4, 5])]
PARTNERS = ROLES | {"partner": ["n1", "n2"], "unit": "id"}


def as_file(table):
    return io.BytesIO(table.to_csv(index=False).encode())


def spelled(form):
    return TABLE.assign(**{c: TABLE[c].map(form, na_action="ignore") for c in ("id", "n1", "n2")})


@pytest.mark.parametrize("wrap", [pd.DataFrame, as_file])
@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.astype("float32"),
        TABLE.astype("Int64"),
        TABLE.astype({"id": str}),
        TABLE.assign(id=[16, 15, 14, 13, 12, None]),
        TABLE.assign(n1=[15, 16, 16, 12, 13, None]),
        TABLE.assign(n3=None).iloc[::-1],
        TABLE.set_index("id", drop=False),
        spelled("{:04.0f}".format),
        spelled("P{:.0f}".format),
    ],
)
def test_partners_by_id(table, wrap):
    sets = from_long(wrap(table), **PARTNERS)
    assert contents(sets) == SETS and sets.notes == ("Left out 1 unmatched row, in no matched set.",)


def test_partners_by_row_number():
    table = TABLE[["z", "y"]].assign(a=[2, None, None, 5, 4, None], b=[None, None, 1, None, None, None])
    sets = from_long(table, **ROLES, partner=["a", "b"])
    assert contents(sets) == SETS and sets.labels.tolist() == [1, 4] and sets.rows.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("changes", "keywords", "message"),
    [
        ({"n2": [99, 0, None, None, None, None]}, {}, "not in the data: 0, 99.*'id'.*empty cell"),
        ({"n2": [13, None, None, None, None, None]}, {}, r"one arm: \(16, 13\)"),
        ({"n2": [16, None, None, None, None, None]}, {}, r"one arm: \(16, 16\)"),
        ({"n2": [12, None, None, None, None, None]}, {}, r"several sets \(id 12\).*reused='merge'"),
        ({"id": [16, 15, 14, 13, 12, 12]}, {}, "repeats id 12"),
        ({"id": [16, 15, 14, 16, 12, 11]}, {}, "repeats an id in row 0, 3"),
        ({"id": [None, 15, 14, 13, 12, 11]}, {}, "is empty.*row 0"),
        ({"n1": None, "n2": None}, {}, "No row names a partner"),
        ({}, {"unit": None}, "row numbers, from 1 to 6.*unit='id'"),
        ({}, {"partner": []}, "partner="),
        ({}, {"partner": "id"}, "both name 'id'"),
        ({}, {"matched_set": "n1"}, "matched_set= or partner=, not both"),
        ({}, {"partner": None, "matched_set": "n1"}, "partner='n1' and unit='id'"),
        ({"n1": [15, None, None, 15, None, None]}, {"partner": None, "strata": "n1"}, "partner='n1'"),
    ],
)
def test_bad_partners(changes, keywords, message):
    with pytest.raises(ss.InputError, match=message):
        ss.Study(TABLE.assign(**changes), **PARTNERS | keywords | {"statistic": "mean"})


def test_later_neighbours_are_not_dropped_unsaid():
    with pytest.warns(UserWarning, match="further partners in 'n2'"):
        from_long(TABLE, **PARTNERS | {"partner": "n1"})
    with pytest.warns(UserWarning, match="further partners in 'n2'"):
        from_pairs(TABLE.set_index("id"), TABLE[["id", "n1"]], **ROLES)


def test_row_numbers_that_may_be_wrong():
    table = pd.DataFrame({"z": [0, 0, 1, 1], "y": [3, 1, 8, 6], "_n1": [None, None, 1, 2]})
    with pytest.warns(UserWarning, match="unit='_id'"):
        from_long(table.assign(_id=[2, 1, 3, 4]), **ROLES, partner="_n1")
    with pytest.warns(UserWarning, match="sorted or cut"):
        from_long(table.iloc[[1, 0, 2, 3]], **ROLES, partner="_n1")
    assert not from_long(table.assign(_id=[1, 2, 3, 4]), **ROLES, partner="_n1").alarms


def test_partners_in_a_case_control_study():
    table = pd.DataFrame({"y": [1, 0] * 4, "z": [1, 0, 1, 1, 0, 0, 0, 1], "mate": [2, 1, 4, 3, 6, 5, 8, 7]})
    with pytest.raises(ss.InputError, match="case_control=True"):
        from_long(table, **ROLES, partner="mate")
    sets = from_long(table, **ROLES, partner="mate", case_control=True)
    assert contents(sets) == [([0], [1]), ([1], [0])] and sets.one_armed == 2 and is_case_control(sets)


@pytest.mark.parametrize(
    "more", [{"distance": [0.1, 0.2, 0.0]}, {"weights": 11}, {"pair_id": [11, 12, 13]}, {"x": [0.5, 1, 2]}]
)
def test_a_column_that_describes_the_pair(more):
    pairs = pd.DataFrame({**more, "t": [16, 16, 13], "c": [15, 14, 12]})
    sets = from_pairs(TABLE.set_index("id"), pairs, **ROLES)
    assert contents(sets) == SETS and repr(*more) in sets.notes[0]


def check_merge(sets, links, ids):
    """The sets are made of the links, keep each linked unit once, and count the links that they lose."""
    assert sorted(ids) == sorted({unit for link in links for unit in link})
    kept = set()
    for _, members in pd.DataFrame({"id": ids, "z": sets.treated}).groupby(sets.set_index):
        treated, controls = (members["id"][members["z"] == z].tolist() for z in (True, False))
        assert min(len(treated), len(controls)) == 1
        kept |= {(t, c) for t in treated for c in controls}
    assert kept <= links
    if dropped := len(links - kept):
        assert f"dropped {dropped} of the {len(links)} links" in "".join(sets.notes)
    assert ("no longer the matcher's own" in "".join(sets.notes)) == bool(dropped)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(5, 9)), min_size=2, max_size=9))
def test_any_links_merge_into_the_most_sets(pairs):
    """The outcome is the id. The most sets there can be is found by trying every choice of links."""
    people = pd.DataFrame({"id": range(10), "y": range(10), "z": [1] * 5 + [0] * 5})
    options, links = ROLES | {"reused": "merge", "measured": True}, set(pairs)
    sets = from_pairs(people, pairs, **options)
    check_merge(sets, links, sets.y.astype(int))
    choices = (some for k in range(1, 6) for some in combinations(links, k))
    assert len(sets.labels) == max(len(some) for some in choices if len(np.unique(some)) == 2 * len(some))
    long = people.loc[np.ravel(pairs)].assign(set=np.repeat(range(len(pairs)), 2))
    assert contents(from_long(long, matched_set="set", unit="id", **options)) == contents(sets)
    assert contents(from_pairs(people, [pair[::-1] for pair in pairs[::-1]], **options)) == contents(sets)


def test_a_leftover_unit_joins_the_smallest_set():
    people = pd.DataFrame({"y": range(8), "z": [1] * 2 + [0] * 6})
    sets = from_pairs(people, [(t, c) for t in (0, 1) for c in range(2, 8)], **ROLES, reused="merge")
    assert np.bincount(sets.set_index).tolist() == [4, 4]


def test_real_matchit_with_three_controls_each():
    matrix = pd.read_csv(SAVED / "matchit_matrix.csv", index_col=0)
    links = {(t, c) for t, row in matrix.iterrows() for c in row}
    keywords = ROLES | {"reused": "merge"}
    by_matrix = from_pairs(SAVED / "people.csv", SAVED / "matchit_matrix.csv", **keywords)
    by_sets = from_long(SAVED / "matchit_matches.csv", matched_set="subclass", unit="id", **keywords)
    for sets in (by_matrix, by_sets):
        check_merge(sets, links, sets.units.astype(int))
    assert contents(by_matrix) == contents(by_sets) and "dropped" in by_sets.notes[0]


@pytest.mark.parametrize("estimand", ["att", "ate"])
def test_real_matching_with_ties(estimand):
    files = SAVED / "people.csv", SAVED / f"matching_{estimand}.csv"
    with pytest.raises(ss.InputError, match="reused='merge'"):
        ss.Study.from_pairs(*files, **ROLES)
    study = ss.Study.from_pairs(*files, **ROLES, reused="merge")
    sets = study._analysis.sets
    check_merge(
        sets, {(t, c) for t, c, _ in pd.read_csv(files[1]).itertuples(index=False)}, sets.units.astype(int)
    )
    assert "no longer the matcher's own" in " ".join(str(study.summary()).split())


def test_the_merge_does_not_look_at_missing_outcomes():
    people, links = pd.read_csv(SAVED / "people.csv", index_col=0), pd.read_csv(SAVED / "matching_ate.csv")
    whole = from_pairs(people, links, **ROLES, reused="merge")
    with pytest.warns(UserWarning, match="missing outcome"):
        part = from_pairs(
            people.assign(y=people["y"].where(people.index % 7 > 0)), links, **ROLES, reused="merge"
        )
    labels = pd.Series(whole.labels[whole.set_index], index=whole.rows)
    assert labels[part.rows].tolist() == part.labels[part.set_index].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("sort_by_outcome", [False, True])
def test_the_merge_restores_the_level(sort_by_outcome):
    """With no effect, 300 people are matched 1:3 with replacement; the test is two-sided, by the mean."""

    def rejects(y, z, sets):
        n, m = np.bincount(sets), np.bincount(sets, z)
        scores = y - (np.bincount(sets, y) / n)[sets]
        return (scores @ z) ** 2 > 1.96**2 * np.sum(np.bincount(sets, scores**2) * m * (n - m) / n / (n - 1))

    rng, found = np.random.default_rng(0), []
    for _ in range(1000):
        x = rng.normal(size=300)
        z, y = rng.random(300) < 1 / (1 + np.exp(0.7 - x)), x / 2 + rng.normal(size=300)
        order = np.argsort(y) if sort_by_outcome else np.arange(300)
        x, z, y = x[order], z[order], y[order]
        treated, pool = np.flatnonzero(z), np.flatnonzero(~z)
        controls = pool[np.abs(x[treated, None] - x[pool]).argpartition(3)[:, :3]]
        rows = np.column_stack([treated, controls]).ravel()
        start = full_matching(np.repeat(treated, 3), controls.ravel(), 300)
        merged = np.unique(start[start >= 0], return_inverse=True)[1]
        found.append(
            [
                rejects(y[rows], z[rows], np.arange(len(rows)) // 4),
                rejects(y[start >= 0], z[start >= 0], merged),
            ]
        )
    as_if_independent, after_merge = np.mean(found, axis=0)
    assert as_if_independent > 0.15 and abs(after_merge - 0.05) < 0.02  # three standard errors


def test_a_chain_with_other_troubles():
    ids = [1, 5, 6, 2, 6, 7, 8, 3, 9]
    table = pd.DataFrame({"set": [1, 1, 1, 2, 2, 2, 2, 3, 3], "id": ids, "y": ids})
    keywords = ROLES | {"matched_set": "set", "unit": "id", "reused": "merge"}
    with pytest.warns(UserWarning, match=r"1 unit with a missing outcome or treatment \(unit 8"):
        sets = from_long(table.assign(z=[1, 0, 0, 1, 0, 0, None, 1, 0]), **keywords)
    check_merge(sets, {(1, 5), (1, 6), (2, 6), (2, 7), (3, 9)}, sets.units)
    with pytest.raises(ss.InputError, match="several controls in set 2, so it is unclear who"):
        from_long(table.assign(z=[1, 0, 0, 1, 0, 0, 1, 1, 0]), **keywords)


def test_cases_that_share_a_control():
    table = pd.DataFrame({"set": [1, 1, 2, 2, 3, 3], "id": [1, 4, 2, 4, 3, 5], "y": [1, 0] * 3})
    keywords = ROLES | {"matched_set": "set", "unit": "id", "reused": "merge", "case_control": True}
    sets = from_long(table.assign(z=[1, 0, 0, 0, 1, 0]), **keywords)
    assert contents(sets) == [([1], [0]), ([1], [0, 1])] and is_case_control(sets)
