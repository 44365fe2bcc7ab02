"""The manual's call for each matching tool, on output shaped as the tool writes it and on the tool itself."""

import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from contents import contents

from stochsens._base.errors import InputError
from stochsens._files.reading import read
from stochsens._sets.long import from_long
from stochsens._sets.pairs import from_pairs
from stochsens._sets.shapes import from_wide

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
    pairs = matched_ids.melt("id")[["id", "value"]]
    assert contents(from_pairs(PEOPLE.set_index("id"), pairs, **ROLES)) == [([6], [3, 9]), ([7], [4, 5])]


def test_causalml():
    assert contents(from_pairs(PEOPLE, pd.DataFrame({"from": [3, 0], "to": [4, 1]}), **ROLES)) == PAIRS


def test_a_spreadsheet_with_a_row_per_set():
    sheet = pd.DataFrame({"pair": [1, 2], "control": [5, 3], "case": [7, 6]})
    sheet.to_excel(file := io.BytesIO(), index=False)
    assert contents(from_wide(read(file)[["case", "control"]])) == PAIRS


def test_real_matchit(tmp_path):
    def run(code):
        return subprocess.run(["Rscript", "-e", code], cwd=tmp_path, capture_output=True)

    if not shutil.which("Rscript") or run("library(MatchIt)").returncode:
        pytest.skip("needs R with MatchIt")
    run(
        "library(MatchIt); m <- matchit(treat ~ age + educ, lalonde, ratio = 2); d <- get_matches(m);"
        "write.csv(d, 'a.csv'); saveRDS(d, 'b.rds'); write.csv(match.data(m), 'c.csv');"
        "write.csv(cbind(lalonde[rownames(m$match.matrix), 're78'], matrix(lalonde[m$match.matrix, 're78'],"
        "ncol = 2)), 'expected.csv', row.names = FALSE)"
    ).check_returncode()
    expected = sorted(
        ([a], sorted([b, c])) for a, b, c in np.loadtxt(tmp_path / "expected.csv", delimiter=",", skiprows=1)
    )
    for name, unit in [("a.csv", "id"), ("b.rds", "id"), ("c.csv", None)]:
        sets = from_long(
            tmp_path / name, outcome="re78", treatment="treat", matched_set="subclass", unit=unit
        )
        assert contents(sets) == expected


@pytest.fixture
def cohort():
    """The outcome is the id, so the sets show who was matched with whom."""
    rng, ids = np.random.default_rng(0), np.arange(1000, 1120)
    return pd.DataFrame({"id": ids, "y": ids, "z": (ids % 4 == 0).astype(int), "x": rng.random(120)})


def test_real_psmpy(cohort):
    psm = pytest.importorskip("psmpy").PsmPy(cohort, treatment="z", indx="id", exclude=["y"])
    psm.logistic_ps(balance=False)
    psm.kdtree_matched(replacement=False)
    sets = from_pairs(cohort.set_index("id"), psm.matched_ids, **ROLES)
    assert contents(sets) == sorted(([a], [b]) for a, b in psm.matched_ids.to_numpy())
    psm.kdtree_matched_12n(how_many=2)
    sets = from_pairs(cohort.set_index("id"), psm.matched_ids.melt("id")[["id", "value"]], **ROLES)
    assert contents(sets) == sorted(([a], sorted(rest)) for a, *rest in psm.matched_ids.to_numpy())


def test_real_causalml(cohort):
    data, match = cohort.set_index("id"), pytest.importorskip("causalml.match").NearestNeighborMatch
    (matcher := match(ratio=2, replace=False, random_state=0)).match(data, "z", ["x"])
    expected = [([a], sorted(rest)) for a, rest in matcher.matched_indexes_.groupby("from")["to"]]
    assert contents(from_pairs(data, matcher.matched_indexes_, **ROLES)) == expected
    (matcher := match(ratio=2, replace=True, random_state=0)).match(data, "z", ["x"])
    with pytest.raises(InputError, match="with replacement"):
        from_pairs(data, matcher.matched_indexes_, **ROLES)
