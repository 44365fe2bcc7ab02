"""The command: its flags reach the library, and its messages are in the shell's words."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import stochsens as ss
from stochsens._cli.command import main

CASES = Path(__file__).parents[1] / "cases"
COLUMNS = "--outcome y --treatment z --set set"
ROLES = {"outcome": "y", "treatment": "z"}

rng = np.random.default_rng(0)
Z = np.tile([1, 0], 24)
TABLE = pd.DataFrame({"set": np.arange(48) // 2, "z": Z, "y": rng.normal(5 + Z).round(2)})
TABLE = TABLE.assign(wave=TABLE["set"] // 6, pair=TABLE["set"] % 6, seen=rng.binomial(1, 0.8, 48))
WIDE = TABLE.pivot(index="set", columns="z", values="y").rename(columns={0: "twin", 1: "smoker"})


class Done(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def found(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def value(self):
        return self.found["sensitivity_values"][0]["sensitivity_value"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("study.csv", index=False)
    WIDE.assign(gap=WIDE["smoker"] - WIDE["twin"]).to_csv("wide.csv")
    return lambda line: Done(main(shlex.split(line)), *capsys.readouterr())


def test_binge_drinking_from_the_shell(shared, run):
    out = run(f"report {shlex.quote(str(shared))}/data/binge_sbp.csv {COLUMNS}").out
    assert out.index("2.078") < out.index("2.494") < out.index("2.543")


def test_json_is_strict_and_flags_reach_the_analysis(run):
    found = run("report --json --method exact --g 0.1,0.2 --model bernoulli --gamma 1 5,6").found
    values = [row["sensitivity_value"] for row in found["sensitivity_values"]]
    assert values == [pytest.approx(5.472848), pytest.approx(13.681185), "inf"]
    assert [row["gamma"] for row in found["bounds"]] == [1, 5, 6] * 3
    assert found["bounds"][1]["pvalue"] == pytest.approx(0.0232, abs=5e-5)


def test_output_survives_a_narrow_code_page():
    command, settings = [sys.executable, "-m", "stochsens", "report"], {"PYTHONIOENCODING": "cp1252"}
    assert "Γ = 5.59" in subprocess.check_output(command, encoding="utf-8", env=os.environ | settings)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--set set study.csv", {"matched_set": "set"}),
        ("study.csv --set wave pair", {"matched_set": "set"}),
        ("--set wave pair study.csv", {"matched_set": "set"}),
        ("--set set --gamma 1 2 study.csv", {"matched_set": "set"}),
        ("study.csv --strata wave", {"strata": "wave"}),
        ("--strata wave --strata pair study.csv", {"strata": "set"}),
        ("--strata study.csv", {"strata": []}),
        ("study.csv --set set --status seen", {"matched_set": "set", "status": "seen"}),
    ],
)
def test_flags_name_the_design_wherever_the_file_stands(run, flags, keywords):
    value = run(f"report {flags} --outcome y --treatment z --g 0 --json").value
    assert 1 < value == pytest.approx(ss.Study(TABLE, **ROLES, **keywords).sensitivity_value())


def test_a_repeated_set_still_means_the_last_and_says_so(run):
    done = run(f"report study.csv --set wave {COLUMNS} --g 0 --json")
    assert done.found["design"]["sets"] == 24 and "last --set" in done.err


@pytest.mark.parametrize("flags", ["--wide smoker twin", "--differences gap"])
def test_a_row_per_pair(run, flags):
    expected = ss.Study(TABLE, **ROLES, matched_set="set").sensitivity_value()
    assert run(f"report wide.csv {flags} --g 0 --json").value == pytest.approx(expected)


def test_counts_and_tables_need_no_file(run):
    found = run("report --counts 110 12 --both 9 --outcome-name stroke --treatment-name aspirin --json").found
    assert found["sensitivity_values"][0]["sensitivity_value"] == pytest.approx(5.587795)
    assert "aspirin was associated with higher odds of stroke" in found["paragraph"]
    assert found["attributable"]["events"] == 119
    found = run("report --table 30 70 10 90 --table 5 5 2 8 --g 0 --json").found
    assert found["estimate"]["value"] == pytest.approx((30 * 90 / 200 + 40 / 20) / (700 / 200 + 10 / 20))


def test_a_table_with_no_sets_is_told_why(run):
    file = shlex.quote(str(CASES / "with_replacement_no_sets.csv"))
    said = run(f"report {file} --outcome y --treatment z").err
    assert "missing --set" in said and "'weights'" in said and "--unit id and --reused merge" in said


def test_reuse_is_warned_of_in_flags_which_then_work(run):
    file = shlex.quote(str(CASES / "with_replacement.csv"))
    line = f"report {file} --outcome y --treatment z --set subclass --g 0"
    warned = run(f"{line} --json")
    for text in warned.err, " ".join(warned.found["warnings"]):
        assert "--unit id and --reused merge" in text
    assert run(f"{line} --json --unit id --reused merge").value == pytest.approx(2.6374, abs=1e-4)


def test_the_decimal_mark_can_be_given(run):
    line = f"report {shlex.quote(str(CASES))}/thousands_dots.tsv {COLUMNS} --g 0 --gamma 2 --json"
    assert "--decimal ','" in run(line).err
    assert run(f"{line} --decimal ,").found["bounds"][0]["pvalue"] == pytest.approx(0.253172261)


def test_cures_are_flags_and_names_are_left_alone(run):
    pd.DataFrame({"set": TABLE["set"], "z": Z, "tau=1": (np.arange(48) < 9) * np.arange(48)}).to_csv(
        "g=1.csv"
    )
    err = run("report g=1.csv --outcome tau=1 --treatment z --set set --statistic huber").err
    assert "--statistic " in err and "statistic=" not in err
    assert "g=1.csv" in (err := run("report g=1.csv").err) and "'tau=1'" in err
    assert "--alternative less" in run("report --counts 12 110 --json").found["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"nowhere.csv {COLUMNS}", "nowhere.csv"),
        (f"{COLUMNS} nowhere.csv", "nowhere.csv"),
        ("nowhere.csv --outcome y", "--treatment, --set"),
        ("study.csv --outcome y", "'wave', 'pair', 'seen'"),
        ("study.csv --outcome bp --treatment z --set set", "'wave', 'pair', 'seen'"),
        (COLUMNS, "no FILE"),
        ("--strata", "no FILE"),
        ("--alpha high", "'high'"),
        ("--gamma 1 high", "'1 high'"),
        ("--gamma 0.5", "at least 1"),
        ("--tau 1", "--measure odds-ratio"),
        ("--both 3", "--counts"),
        ("--case-control", "no FILE"),
        ("--out report.pdf", ".docx"),
        (f"study.csv {COLUMNS} --out study.csv", "overwrite"),
        (f"study.csv {COLUMNS} --adjust", "--covariates"),
        (f"study.csv {COLUMNS} --alternative equivalent", "--tau"),
        (f"study.csv {COLUMNS} --outcome y", "twice"),
        (f"study.csv {COLUMNS} --by wave --tau 1", "--tau cannot go with a family"),
        ("--counts -1 3", "--counts must"),
        ("study.csv --counts 9 1", "FILE"),
        ("--counts 9 1 --table 1 2 3 4", "--table"),
        ("wide.csv --wide smoker", "two or more"),
        ("wide.csv --wide smoker twin --set set", "--set"),
        ("--covariates age", "--benchmark"),
        (f"study.csv {COLUMNS} --benchmark wide.csv", "'twin'"),
        (f"study.csv {COLUMNS} --benchmark wide.csv --covariates a b --html wide.csv", "overwrite"),
    ],
)
def test_bad_input_is_one_message_and_status_2(run, flags, message):
    done = run(f"report {flags}")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1) and message in done.err
    assert not re.search(r"\w=", done.err)


def test_a_benchmark_from_a_file(run):
    x = np.random.default_rng(1).normal(size=(300, 3))
    z = (x[:, 0] + np.random.default_rng(2).logistic(size=300) > 1.5) * 1
    y = 1.5 * z + x[:, 0] + np.random.default_rng(3).normal(size=300)
    people = pd.DataFrame(x, columns=["age", "a", "b"]).assign(z=z, y=y)
    people.to_csv("people.csv", index=False)
    ss.match(people, treatment="z", covariates=["age", "a", "b"]).data.to_csv("matched.csv", index=False)
    line = "matched.csv --outcome y --treatment z --set matched_set --benchmark people.csv"
    found = run(f"report {line} --covariates age others=a,b --g 0 --json").found
    assert [row["name"] for row in found["benchmark"]["covariates"]] == ["age", "others"]
    assert found["benchmark"]["strongest"] == "age" and found["benchmark"]["sentence"] in found["paragraph"]


@pytest.mark.parametrize(
    ("flags", "served"),
    [
        ("--counts 9 1 --both 2", (None, {"counts": [9, 1], "both": 2})),
        ("study.csv --strata --units mg", ("study.csv", {"strata": [], "names": {"units": "mg"}})),
        ("wide.csv --wide smoker twin", ("wide.csv", {"wide": ["smoker", "twin"]})),
    ],
)
def test_the_explorer_takes_the_same_study_flags(run, monkeypatch, flags, served):
    calls = []
    monkeypatch.setattr("stochsens._explorer.serve.serve", lambda *given: calls.append(given[:2]))
    assert run(f"explore {flags}").status == 0 and calls == [served]


def test_a_file_may_follow_the_outcome_or_tau(run):
    expected = ss.Study(TABLE, **ROLES, matched_set="set").sensitivity_value(tau=-0.5)
    for flags in "--tau -0.5 --outcome y study.csv", "--outcome y --tau -0.5 study.csv":
        assert run(f"report --treatment z --set set {flags} --g 0 --json").value == pytest.approx(expected)


def test_partners_name_the_same_pairs(run):
    TABLE.assign(id=np.arange(48) + 100, nn=np.where(Z, np.arange(48) + 101, np.nan)).to_csv("p.csv")
    line = "report p.csv --outcome y --treatment z --g 0 --json"
    assert run(f"{line} --partner nn --unit id").value == pytest.approx(run(f"{line} --set set").value)


def test_covariates_give_table_1_and_adjust(run):
    table = TABLE.assign(age=TABLE["y"] + np.random.default_rng(4).normal(size=48) - Z)
    table.to_csv("aged.csv", index=False)
    line = f"report aged.csv {COLUMNS} --covariates age,seen --g 0"
    assert re.search(r"^ +age\b", run(line).out, re.MULTILINE)
    study = ss.Study(table, **ROLES, matched_set="set", covariates=["age", "seen"], adjust=True)
    adjusted = run(f"{line} --json --adjust").value
    assert adjusted == pytest.approx(study.sensitivity_value()) and adjusted != run(f"{line} --json").value


@pytest.mark.parametrize("counts", ["--counts 29 3 --both 27 --neither 4", "--table 30 70 10 90"])
def test_counts_may_be_of_cases_and_controls(run, counts):
    line = f"report {counts} --g 0 --measure average"
    assert "case-control" in run(f"{line} --case-control").err
    assert "risk difference" in run(f"{line} --no-case-control").out


def test_the_effect_its_margins_and_the_confidence_reach_the_summary(run):
    flags = "--measure average --alternative equivalent --tau -1 3 --confidence 0.9 --g 0 --json"
    options = {"measure": "average", "alternative": "equivalent", "tau": (-1, 3), "confidence": 0.9, "g": 0}
    expected = ss.Study(TABLE, **ROLES, matched_set="set").summary(**options).to_dict()
    assert run(f"report study.csv {COLUMNS} {flags}").found["paragraph"] == expected["paragraph"]


@pytest.mark.parametrize("outcomes", ["--outcome y fall:less", "--outcome y --outcome fall:less"])
def test_several_outcomes_make_a_family(run, outcomes):
    noise = np.random.default_rng(5).normal(size=(2, 48))
    table = TABLE.assign(fall=noise[0] - 1.5 * Z, height=noise[1], half=TABLE["set"] % 2)
    table.to_excel("family.xlsx", sheet_name="all", index=False)
    design = "--treatment z --set set --by half --control height --sheet all"
    found = run(f"report {outcomes} family.xlsx {design} --g 0.1 --json --out saved.json").found
    named = {"outcomes": {"y": {}, "fall": {"alternative": "less"}}, "by": "half", "controls": "height"}
    expected = ss.Family(table, **named, treatment="z", matched_set="set").summary(g=0.1).to_dict()
    assert found["paragraph"] == expected["paragraph"] and found == json.loads(Path("saved.json").read_text())
