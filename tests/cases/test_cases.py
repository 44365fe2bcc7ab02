"""Small tables that people really save, each with what it must get: see cases.csv."""

import csv
import warnings
from pathlib import Path

import pytest

import stochsens as ss

HERE = Path(__file__).parent
CASES = list(csv.DictReader((HERE / "cases.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_case_gets_what_it_must(case):
    roles = {role: case[role] for role in ("outcome", "treatment", "matched_set")}
    allowed = case["must"].split(" or ")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            pvalue = ss.Study(HERE / case["file"], **roles).test(2).pvalue
    except ss.InputError as error:
        assert "refuses" in allowed, error
        assert case["message_has"] in str(error) and "damaged" not in str(error)
        return
    if "reads" in allowed:
        assert pvalue == pytest.approx(float(case["pvalue"]), rel=1e-7)
    else:
        assert "warns" in allowed
        assert any(case["message_has"] in str(warning.message) for warning in caught)
