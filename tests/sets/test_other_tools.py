"""The manual's call for each matching tool, on output shaped as the tool writes it and on its real output."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from contents import contents

from stochsens._base.errors import InputError
from stochsens._files.reading import read
from stochsens._sets.compact_tables import from_wide
from stochsens._sets.long import from_long
from stochsens._sets.pairs import from_pairs

ROLES = {"outcome": "y", "treatment": "z"}
PEOPLE = pd.DataFrame({"id": [11, 12, 13, 14, 15, 16], "z": [1, 0, 0, 1, 0, 0], "y": [7, 5, 4, 6, 3, 9]})
PAIRS = [([6], [3]), ([7], [5])]


def upload(text):
    return io.BytesIO(text.encode())


def test_matchit():
    text = '"","id","subclass","z","y"\n"1","a","1",1,7\n"2","b","1",0,5\n"3","d","2",1,6\n"4","e","2",0,3\n'
    assert contents(from_long(upload(text), **ROLES, matched_set="subclass", unit="id")) == PAIRS
    with pytest.raises(InputError, match="with replacement"):
        from_long(upload(text.replace('"e"', '"b"')), **ROLES, matched_set="subclass", unit="id")


def test_optmatch():
    text = '"","z","y","set"\n"a",1,7,"1.1"\n"b",0,5,"1.1"\n"c",0,4,NA\n"d",1,6,"1.10"\n"e",0,3,"1.10"\n'
    for data in (upload(text), read(upload(text))):
        assert contents(from_long(data, **ROLES, matched_set="set")) == PAIRS


def test_psmatch2(tmp_path):
    # The last row lacked a covariate, so psmatch2 left it without an id.
    output = PEOPLE.assign(
        _treated=PEOPLE["z"], _id=[4, 1, 3, 5, 2, None], _n1=[1, None, None, 2, None, None]
    )
    labels = {"_treated": {0: "Untreated", 1: "Treated"}}
    output.astype("float32").to_stata(
        path := tmp_path / "matched.dta", write_index=False, value_labels=labels
    )
    d = read(path)
    assert (
        contents(from_pairs(d.set_index("_id"), d[["_id", "_n1"]], outcome="y", treatment="_treated"))
        == PAIRS
    )


def test_psmpy():
    matched_ids = pd.DataFrame({"id": [11, 14], "matched_ID": [12.0, 15.0]})
    assert contents(from_pairs(PEOPLE.set_index("id"), matched_ids, **ROLES)) == PAIRS
    matched_ids = pd.DataFrame(
        {"id": [11, 14], "largerclass_0group": [12, 15], "largerclass_1group": [13, 16]}
    )
    assert contents(from_pairs(PEOPLE.set_index("id"), matched_ids, **ROLES)) == [
        ([6], [3, 9]),
        ([7], [4, 5]),
    ]


def test_causalml():
    assert contents(from_pairs(PEOPLE, pd.DataFrame({"from": [3, 0], "to": [4, 1]}), **ROLES)) == PAIRS


@pytest.mark.parametrize(
    "matrix",
    [
        pd.DataFrame({"1": ["12", "15"], "2": ["13", None]}, index=["11", "14"]),
        pd.DataFrame({"V1": [12, 15], "V2": [13, None], "V3": None}, index=[11, 14]),
        pd.DataFrame({"Unnamed: 0": [11, 14], "V1": [12, 15], "V2": [13, None]}),
        upload('"","V1","V2"\n"11","12","13"\n"14","15",NA\n'),
    ],
)
def test_a_match_matrix(matrix):
    assert contents(from_pairs(PEOPLE.set_index("id"), matrix, **ROLES)) == [([6], [3]), ([7], [4, 5])]


def test_row_numbers_that_count_from_one():
    """R's Matching gives such numbers. In a table sorted by arm, they still make pairs of both arms."""
    people, pairs = "z,y\n1,7\n1,6\n1,9\n0,5\n0,3\n0,4\n", "t,c\n1,4\n2,5\n"
    with pytest.warns(UserWarning, match="count rows from 1"):
        from_pairs(upload(people), upload(pairs), **ROLES)
    with pytest.raises(InputError, match="count rows from 1"):
        from_pairs(upload(people), upload(pairs + "3,4\n"), **ROLES)
    named = read(upload(people)).set_axis(range(1, 7))
    assert contents(from_pairs(named, upload(pairs), **ROLES)) == PAIRS


def test_a_spreadsheet_with_a_row_per_set():
    sheet = pd.DataFrame({"pair": [1, 2], "control": [5, 3], "case": [7, 6]})
    sheet.to_excel(file := io.BytesIO(), index=False)
    assert contents(from_wide(read(file)[["case", "control"]])) == PAIRS


# What the tools themselves wrote, beside the scripts that ran them.
STORED = Path(__file__).with_name("other_tools")
R_ROLES = {"outcome": "y", "treatment": "treat"}


@pytest.fixture(params=["csv", "rds"])
def saved(request):
    return lambda name: STORED / f"{name}.{request.param}"


def by_groups(table, label):
    """The sets of a table, by pandas alone."""
    groups = (group for _, group in table.groupby(label))
    return sorted(tuple(sorted(g["y"][g["treat"] == z]) for z in (1, 0)) for g in groups)


def rounded(sets):
    return [[np.round(arm, 4).tolist() for arm in arms] for arms in sets]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("k", [1, 2, 3])
def test_real_matchit(saved, k):
    expected = rounded(by_groups(pd.read_csv(STORED / f"matches{k}.csv"), "subclass"))
    found = [
        from_long(saved(f"matches{k}"), **R_ROLES, matched_set="subclass", unit="id"),
        from_long(saved("data3" if k == 3 else f"matches{k}"), **R_ROLES, matched_set="subclass"),
        from_pairs(saved("people"), saved(f"matrix{k}"), **R_ROLES),
    ]
    assert [rounded(contents(sets)) for sets in found] == [expected] * 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["exact", "cem", "subclass"])
def test_real_strata(saved, method):
    with pytest.raises(InputError, match=r"subclassification.*strata='subclass'"):
        from_long(saved(method), **R_ROLES, matched_set="subclass")
    expected = rounded(by_groups(pd.read_csv(STORED / f"{method}.csv"), "subclass"))
    assert rounded(contents(from_long(saved(method), **R_ROLES, strata="subclass"))) == expected


def test_real_replacement(saved):
    roles, table = R_ROLES | {"matched_set": "subclass"}, pd.read_csv(STORED / "replaced.csv")
    for data in (saved("replaced"), table.drop(columns="id")):
        with pytest.warns(UserWarning, match="replacement"):
            from_long(data, **roles)
    with pytest.raises(InputError, match=r"replacement.*get_matches"):
        from_long(saved("weighted"), **roles)
    control = table["subclass"].map(table.query("treat == 0").set_index("subclass")["id"])
    expected = rounded(by_groups(table.assign(control=control).drop_duplicates("id"), "control"))
    for sets in (
        from_long(saved("replaced"), **roles, unit="id", reused="merge"),
        from_pairs(saved("people"), saved("replaced_matrix"), **R_ROLES, reused="merge"),
    ):
        assert rounded(contents(sets)) == expected


def test_real_matching(saved):
    with pytest.raises(InputError, match="with replacement"):
        from_pairs(saved("people"), saved("tiesTRUE"), **R_ROLES)
    sets = from_pairs(saved("people"), saved("tiesFALSE"), **R_ROLES, reused="merge")
    assert (
        sets.treated.sum() == 24 and len(sets.labels) == pd.read_csv(STORED / "tiesFALSE.csv")["c"].nunique()
    )


def frame(name):
    return pd.read_json(STORED / f"{name}.json", orient="table")


@pytest.mark.parametrize("name", ["psmpy1", "psmpy2"])
def test_real_psmpy(name):
    sets = from_pairs(frame("cohort").set_index("id"), frame(name), **ROLES)
    assert contents(sets) == sorted(([a], sorted(rest)) for a, *rest in frame(name).to_numpy())


def test_real_causalml():
    data, links = frame("cohort").set_index("id"), frame("causalml")
    expected = [([a], sorted(rest)) for a, rest in links.groupby("from")["to"]]
    assert contents(from_pairs(data, links, **ROLES)) == expected
    with pytest.raises(InputError, match="with replacement"):
        from_pairs(data, frame("causalml_replaced"), **ROLES)


def test_causalml_keeps_only_its_last_group_as_the_manual_warns():
    sets = from_pairs(frame("cohort").set_index("id"), frame("causalml_by_group"), **ROLES)
    assert set(sets.y % 3) == {2}
