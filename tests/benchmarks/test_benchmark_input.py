"""What a benchmark refuses, and what it doubts."""

import numpy as np
import pytest
from made_up_people import COVARIATES, matched, people, study_of

import stochsens as ss

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TABLE = people(600)
PAIRS, VARIABLE = matched(TABLE), matched(TABLE, max_controls=3, n_controls=300)
STUDY = study_of(PAIRS)


def run(table=TABLE, covariates=COVARIATES, study=STUDY, **options):
    return ss.benchmark(study, table, covariates=covariates, **options)


def without_sets(data):
    return data.drop(columns="matched_set").reset_index(drop=True)


def blank(name):
    return TABLE.assign(**{name: TABLE[name].mask(TABLE.index == 17)})


def with_covariate(values):
    return {"table": TABLE.assign(extra=values), "covariates": [*COVARIATES, "extra"]}


REFUSED = {
    "the matched table": ({"table": PAIRS}, "people is the matched table"),
    "the same, disguised": ({"table": without_sets(PAIRS).sample(frac=1, random_state=0)}, "matched table"),
    "a variable ratio": ({"table": VARIABLE, "study": study_of(VARIABLE)}, "every row is in a matched set"),
    "its gaps": ({"table": VARIABLE.drop(columns="matched_set"), "study": study_of(VARIABLE)}, "has gaps"),
    "a missing outcome": ({"table": blank("y")}, "outcome 'y' is missing in rows 17"),
    "a missing treatment": ({"table": blank("z")}, "treatment 'z' is missing in rows 17"),
    "one missing number": ({"table": blank("age")}, "'age' is missing in rows 17, which are all in one arm"),
    "one missing label": ({"table": blank("site")}, "'site' is missing in rows 17, which are all in one arm"),
    "no outcome": ({"table": TABLE.drop(columns="y")}, "people must have the study's columns.*'y'"),
    "one arm": ({"table": TABLE[TABLE.z == 0]}, "0 treated units"),
    "a misspelling": ({"covariates": ["age", "smoke"]}, "Did you mean 'smokes'"),
    "one covariate": ({"covariates": ["age", "age"]}, "at least two.*only 'age'"),
    "one name": ({"covariates": "age"}, "at least two.*only 'age'"),
    "one group": ({"covariates": {"all": COVARIATES}}, "at least two.*only 'all'"),
    "an empty group": ({"covariates": {"age": "age", "none": []}}, "'none' has no columns"),
    "a group of all": ({"covariates": {"age": "age", "all": COVARIATES}}, "Hiding 'all' leaves no covariate"),
    "the outcome": ({"covariates": ["age", "y"]}, "outcome 'y' cannot be a covariate"),
    "the treatment": (
        {"covariates": {"age": "age", "b": ["site", "z"]}},
        "treatment 'z' cannot be a covariate",
    ),
    "the outcome renamed": (with_covariate(2 * TABLE.y), "'extra' is the outcome by another name"),
    "separation": (with_covariate(TABLE.z * (TABLE.age > 1)), "'extra' occur only among.*separates the arms"),
    "twins": (with_covariate(12 * TABLE.age), "'age' is collinear with 'extra'"),
    "no study": ({"study": PAIRS}, "study must be a Study"),
    "no columns": ({"study": ss.datasets.hammond()}, "no column names"),
    "another coding": (
        {"study": study_of(PAIRS.assign(y=PAIRS.y > 1))},
        "binary in the study, but not in people",
    ),
    "an exact outcome": ({"exact": "y"}, "outcome 'y' cannot be a covariate"),
    "no exact partner": ({"table": TABLE.assign(id=TABLE.index), "exact": "id"}, "No treated unit agrees"),
    "a model": ({"model": "probit"}, "Unknown model"),
    "an executor": ({"executor": 4}, "executor must be"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_bad_input_is_named(case):
    options, message = REFUSED[case]
    with pytest.raises(ss.InputError, match=message):
        run(**options)


def test_the_status_is_needed_and_is_no_covariate():
    times = TABLE.assign(y=np.exp(TABLE.y), died=1 * (TABLE.index % 3 > 0))
    study = study_of(matched(times), status="died")
    with pytest.raises(ss.InputError, match="status 'died' cannot be a covariate"):
        run(times, ["age", "died"], study)
    with pytest.raises(ss.InputError, match="people must have.*'died' is missing"):
        run(times.assign(died=times.died.mask(times.index == 3)), study=study)


DOUBTED = {
    "it may have kept everyone": (
        {"table": without_sets(VARIABLE), "study": study_of(VARIABLE)},
        "own units",
    ),
    "another match": (
        {"table": without_sets(PAIRS), "study": study_of(PAIRS[PAIRS.matched_set > 30])},
        "hardly",
    ),
    "other units of outcome": ({"table": TABLE.assign(y=np.exp(TABLE.y))}, "treated units are not in people"),
    "the arms swapped": ({"table": TABLE.assign(z=1 - TABLE.z)}, "treated units are not in people"),
    "only the unmatched controls": ({"table": TABLE.drop(PAIRS.index[PAIRS.z == 0])}, "controls are not in"),
}


@pytest.mark.parametrize("case", DOUBTED)
def test_a_doubtful_table_is_warned_of_and_the_doubt_is_printed(case):
    options, message = DOUBTED[case]
    with pytest.warns(UserWarning, match=message):
        found = run(**options)
    assert message in " ".join(repr(found).split()) and message in found._repr_html_()


def test_tables_that_are_rightly_the_people_get_no_warning():
    marked = TABLE.join(PAIRS.matched_set)
    assert run(marked, study=study_of(marked)).table.equals(run().table)
    assert "Note" not in repr(run(TABLE.iloc[5:]))
    assert "only the study's own units" in repr(run(study=study_of(TABLE, strata="site")))


def test_a_constant_covariate_is_harmless():
    with pytest.warns(UserWarning, match="constant"):
        found = run(**with_covariate(1)).table
    assert list(found.loc["extra", ["gamma", "g", "conventional_gamma", "times"]]) == [1, 0.5, 1, np.inf]
    assert found.drop("extra").equals(run().table)
