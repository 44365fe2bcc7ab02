"""Effects, margins, covariates and the report's formats, as the explorer offers them."""

import io
import json
import zipfile

import numpy as np
import pytest
from driving import DATA, ROLES, Z, check_lines, choose, downloaded, offered, settled, upload, words

import stochsens as ss

pytestmark = pytest.mark.usefixtures("few_points")


def use(explorer, name, value):
    """Choose in a menu or type in a box, and return what the controls then say."""
    control = explorer._controls.named[name]
    control.set_state({"value": value} if name == "tau" else {"index": offered(explorer, name).index(value)})
    settled(explorer)
    return words(explorer._controls.message).strip()


@pytest.mark.slow
def test_a_margin_tests_non_inferiority_and_two_test_equivalence(capsys):
    study = ss.Study.from_counts(52, 50, both=30, neither=4868, case_control=False)
    explorer = ss.explore(study)
    assert offered(explorer, "measure") == ["constant", "average", "ratio", "odds-ratio"]
    assert not explorer._controls.collapsible.is_open
    explorer.measure, explorer.alternative, explorer.tau = "average", "less", 0.02
    value = study.sensitivity_value(measure="average", alternative="less", tau=0.02)
    assert "below 2 percentage points" in explorer.verdict and f"Γ = {value:.2f}" in explorer.verdict
    assert explorer._controls.collapsible.is_open and "exact" not in offered(explorer, "method")

    assert not use(explorer, "tau", "−0.01, 0.02")
    assert (explorer.alternative, explorer.tau) == ("equivalent", (-0.01, 0.02))
    check_lines(explorer, {"study": study}, capsys)
    use(explorer, "measure", "ratio")
    assert (explorer.alternative, explorer.tau) == ("greater", None)


@pytest.mark.parametrize(
    ("measure", "name", "value", "cure"),
    [
        ("odds-ratio", "tau", "1,5", "not a number"),
        ("odds-ratio", "tau", "-1", "a ratio above 0"),
        ("odds-ratio", "tau", "2 1", "a lower and an upper margin"),
        ("odds-ratio", "alternative", "equivalent", "0.8 1.25 in the Margin box"),
        ("constant", "alternative", "equivalent", "Effect menu"),
        ("constant", "tau", "2", "Effect menu"),
    ],
)
def test_a_refused_margin_is_explained_and_changes_nothing(measure, name, value, cure, explorer):
    explorer.measure = measure
    before = settled(explorer)
    said = use(explorer, name, value)
    assert cure in said and "=" not in said
    assert explorer.verdict == before and explorer._controls.named["tau"].value == ""


def test_the_claim_keeps_its_direction_when_the_hazard_ratio_is_chosen():
    explorer = ss.explore(ss.Study(DATA.assign(y=np.exp(DATA["y"]), died=1), **ROLES, status="died"))
    assert explorer._controls.named["alternative"].label == "greater: longer times"
    use(explorer, "measure", "hazard-ratio")
    assert explorer._controls.named["alternative"].label == "less: longer times"
    assert "is below 1" in explorer.verdict and "no finding" not in explorer.verdict


def test_a_cure_names_only_what_is_on_the_screen(explorer):
    passed_in = ss.explore(ss.Study.from_counts(110, 12))
    for each, cure in [(explorer, "“Both” under “Enter counts”"), (passed_in, "both=")]:
        each._view.tabs.value = "attributable"
        settled(each)
        assert cure in words(each._view.aside)


def test_the_sampling_of_counts_decides_their_effects(explorer):
    explorer._picker.count()
    choose(explorer, ("Only the treated", "29"), ("Only the control", "3"), ("Both", "27"), ("Neither", "4"))
    explorer.measure = "average"
    assert "sampled by their outcome" in explorer.verdict and "Sampling menu" in explorer.verdict
    assert "was exposed" in choose(explorer, ("Sampling", "case-control"))
    assert offered(explorer, "measure") == ["constant", "odds-ratio"] and "Effect is now" in words(
        explorer._controls.message
    )
    assert "9.67" in settled(explorer) and "case_control=True" in explorer.code  # 29 / 3


def test_covariates_give_table_one_and_can_be_adjusted_for(explorer):
    age = np.random.default_rng(1).normal(50 + 3 * Z, 5).round()
    data = DATA.assign(age=age, y=DATA["y"] + age / 5, weight=DATA["y"])
    upload(explorer, "aged.csv", data, ("Covariate", "age"))
    explorer._view.tabs.value = "balance"
    assert "in the Adjustment menu" in settled(explorer)
    assert f"{age[Z == 1].mean():.1f}" in explorer._view.passage.value
    explorer.tau = 0.1
    choose(explorer, ("Adjustment", "by regression"))
    value = ss.Study(data, **ROLES, covariates=["age"], adjust=True).sensitivity_value(tau=0.1)
    assert f"Γ = {value:.2f}" in settled(explorer) and "adjusts for age" in explorer._view.notes.value
    choose(explorer, ("Outcome", "weight"))
    assert explorer.tau is None and "Margin is now empty" in words(explorer._controls.message)


@pytest.mark.slow
def test_the_report_downloads_in_each_format():
    explorer = ss.explore()
    explorer._view.format.value = ".json"
    assert downloaded(explorer, json.loads)["sensitivity_values"][0]["sensitivity_value"] == pytest.approx(
        5.587795
    )
    texts = {".md": "stochsens-report.md", ".tex": "stochsens-report.tex", ".docx": "word/document.xml"}
    for suffix, text in texts.items():
        explorer._view.format.value = suffix
        archive = downloaded(explorer, lambda content: zipfile.ZipFile(io.BytesIO(content)))
        assert b"5.59" in archive.read(text)
        assert any(name.endswith((".pdf", ".png")) for name in archive.namelist())
