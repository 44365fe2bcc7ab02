"""What a study keeps of its table besides the sets, and what it is told of its sampling."""

import io

import numpy as np
import pandas as pd
import pytest
from contents import is_case_control

import stochsens as ss
from stochsens._sets.compact_tables import from_counts, from_tables
from stochsens._sets.long import from_long, read_long
from stochsens._sets.matched import recipe_of
from stochsens._sets.pairs import from_pairs

ROLES = {"outcome": "y", "treatment": "z"}


@pytest.fixture
def people():
    table = pd.DataFrame(
        {
            "set": [None, 1, 1, None, 2, 2],
            "z": [1, 1, 0, 0, 0, 1],
            "y": [9.5, 7, 5, 3, 4, 6],
            "age": [20, 31, None, 50, 44, 45],
            "sex": pd.Categorical(list("fmmfff")),
        },
        index=list("abcdef"),
    )
    table.attrs = {"variable_labels": {"age": "Age at entry", "y": "Score"}}
    return table


@pytest.mark.parametrize(
    "make",
    [
        lambda table, **more: from_long(table, matched_set="set", **ROLES, **more),
        lambda table, **more: from_pairs(table, [("b", "c"), ("e", "f")], **ROLES, **more),
    ],
)
def test_covariates_are_copied_for_the_kept_rows(people, make):
    sets = make(people, covariates=["AGE", "sex"], adjust=True)
    people.loc["b", "age"] = 99
    assert sets.rows.tolist() == [1, 2, 4, 5] and sets.adjust
    np.testing.assert_array_equal(sets.covariates["age"], [31, np.nan, 44, 45])
    assert sets.covariates["sex"].dtype == people["sex"].dtype
    assert sets.covariates.attrs == {"variable_labels": {"age": "Age at entry"}}
    assert make(people).covariates is None


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"covariates": ["age", "y"]}, "outcome= and covariates= both name 'y'"),
        ({"covariates": "z"}, "treatment= and covariates="),
        ({"adjust": True}, "needs covariates="),
        ({"adjust": True, "covariates": []}, "needs covariates="),
        ({"adjust": ["age"]}, "True or False"),
        ({"case_control": "yes"}, "True, False or None"),
        ({"case_control": True}, "binary outcome"),
    ],
)
def test_keywords_are_checked(people, keywords, message):
    with pytest.raises(ss.InputError, match=message):
        ss.Study(people, matched_set="set", **ROLES, **keywords)


def test_declared_sampling_overrides_the_guess():
    exposed = [1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 0]
    table = pd.DataFrame({"set": np.arange(16) // 4, "y": [1, 0, 0, 0] * 4, "z": exposed})
    assert is_case_control(from_long(table, strata="set", **ROLES))
    assert not is_case_control(from_long(table, strata="set", case_control=False, **ROLES))
    sets = from_long(table, matched_set="set", case_control=True, **ROLES)
    assert is_case_control(sets) and sets.design_kind.any_numbers and sets.one_armed == 1 and not sets.alarms


def test_case_control_counts_are_of_exposed_people():
    sets = from_counts(29, 3, both=27, neither=4, case_control=True)
    assert (len(sets.labels), sets.one_armed, sets.y[sets.treated].sum()) == (32, 31, 29)
    assert is_case_control(sets) and sets.sampling_known


@pytest.mark.parametrize("declared", [None, False, True])
def test_counts_do_not_show_their_sampling(declared):
    for sets in (
        from_counts(5, 2, case_control=declared),
        from_tables([[5, 2], [3, 9]], case_control=declared),
    ):
        assert (sets.sampling_known, is_case_control(sets)) == (declared is not None, bool(declared))


def test_a_file_that_was_read_once_stands_for_itself():
    file = io.BytesIO(b"set,id,z,y\n1.1,1,1,5\n1.1,2,0,3\n1.10,3,1,6\n1.10,4,0,2\n")
    file.name, keywords = "wave/matched.csv", {"matched_set": "set", "unit": "id", **ROLES}
    read = read_long(file, **keywords)
    sets = from_long(read, **keywords)
    assert (sets.labels.tolist(), sets.units.tolist()) == (["1.1", "1.10"], [1, 2, 3, 4])
    assert recipe_of("Study", {"data": read}).file == "matched.csv"
