"""Benchmarks in the explorer: their points, their caveat, and whose they are."""

import numpy as np
import pandas as pd
import pytest
from driving import DATA, TRIPLES, check_lines, downloaded, settled, upload, words

import stochsens as ss
from stochsens._analysis.benchmark_tests import CAVEAT
from stochsens._explorer.launch import startup_for
from stochsens._explorer.serve import served

COVARIATES = ["age", "height"]
ROLES = {"outcome": "y", "treatment": "z", "matched_set": "matched_set"}


@pytest.fixture(scope="module")
def tables():
    rng = np.random.default_rng(1)
    people = pd.DataFrame(rng.normal(size=(600, 2)), columns=COVARIATES)
    people["z"] = 1 * (rng.logistic(size=600) < people["age"] - 2)
    people["y"] = people["z"] + people["age"] + rng.normal(size=600)
    return people, ss.match(people, treatment="z", covariates=COVARIATES).data


def points(explorer):
    return [row for row in explorer._view.charts["frontier"].curves if row["part"] == "benchmark"]


def test_a_click_moves_the_sliders_and_another_statistic_hides_the_points(tables, capsys):
    study = ss.Study(tables[1], **ROLES)
    found = ss.benchmark(study, tables[0], covariates=COVARIATES)
    explorer = ss.explore(study, benchmark=found)
    assert explorer.g == 0 and CAVEAT in words(explorer._benchmarks.words)
    assert {row["covariate"] for row in points(explorer)} == set(COVARIATES)
    explorer._benchmarks.buttons.children[0].click()
    assert [explorer.gamma, explorer.g] == pytest.approx(found.table.loc["age", ["gamma", "g"]], abs=5e-4)
    assert explorer.model == "bernoulli"
    assert "benchmark_chart" in check_lines(explorer, {"study": study, "found": found}, capsys)
    assert CAVEAT in downloaded(explorer)

    explorer.statistic = "mean"
    assert not points(explorer) and "hidden" in explorer._benchmarks.words.value
    for other, benchmark in [(TRIPLES, found), (None, found), (study, found.table)]:
        with pytest.raises(ss.InputError, match="benchmark"):
            ss.explore(other, benchmark=benchmark)


def test_the_commands_benchmarks_go_with_its_file(tables, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for table, name in zip(tables, ["people.csv", "matched.csv"], strict=True):
        table.to_csv(name, index=False)
    explorer = served(startup_for("matched.csv", ROLES | {"benchmark": "people.csv", "hidden": COVARIATES}))
    explorer._view.resources._handle_custom_msg({"shown": True}, [])
    remade = check_lines(explorer, {}, capsys)["benchmark"].table
    assert {row["covariate"]: row["g"] for row in points(explorer)} == pytest.approx(remade["g"].to_dict())
    upload(explorer, "other.csv", DATA)
    assert "stands" in settled(explorer) and not points(explorer) and not explorer._benchmarks.words.value
