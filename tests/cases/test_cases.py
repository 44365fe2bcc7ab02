"""Small tables that people really save, each with what it must get: see cases.csv and calls.csv."""

import csv
import json
import warnings
from pathlib import Path

import pytest

import stochsens as ss

HERE = Path(__file__).parent
CASES = [
    case
    for name in ("cases.csv", "calls.csv")
    for case in csv.DictReader((HERE / name).read_text(encoding="utf-8").splitlines())
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_case_gets_what_it_must(case):
    roles = {role: case.get(role) for role in ("outcome", "treatment", "matched_set")}
    roles |= json.loads(case.get("keywords", "{}"))
    allowed = case["must"].split(" or ")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            pvalue = ss.Study(HERE / case["file"], **roles).test(2).pvalue
    except ss.InputError as error:
        assert "refuses" in allowed, error
        assert case["message_has"] in str(error) and "damaged" not in str(error)
        return
    if "warns" in allowed and (caught or "reads" not in allowed):
        assert any(case["message_has"].lower() in str(warning.message).lower() for warning in caught)
    else:
        assert "reads" in allowed
        assert pvalue == pytest.approx(float(case["pvalue"]), rel=1e-7)
