"""Several outcomes in the explorer."""

import json

import numpy as np
import pytest
from driving import DATA, Z, check_lines, choose, downloaded, settled, slide, upload, words

import stochsens as ss
from stochsens._explorer.launch import startup_for
from stochsens._explorer.serve import served

pytestmark = [pytest.mark.usefixtures("few_points"), pytest.mark.slow]
NOISE = np.random.default_rng(2).normal(size=(2, 180))
TABLE = DATA.assign(b=(NOISE[0] + 0.6 * Z).round(3), sham=(NOISE[1] + 0.5 * Z).round(3))
DESIGN = {"treatment": "z", "matched_set": "set"}


def test_the_familys_tables_follow_the_sliders(explorer, tmp_path, monkeypatch, capsys):
    TABLE.to_csv(tmp_path / "two.csv", index=False)
    monkeypatch.chdir(tmp_path)
    family = ss.Family(TABLE, outcomes=["y", "b"], **DESIGN)
    upload(explorer, "two.csv", TABLE, ("Further outcome", "b"))
    values = family.sensitivity_values(g=0.1)["shared"]
    slide(explorer, "g", 0.1)
    for gamma, said in [
        (1, "stands for “y” and “b”."),
        (values["b"] + 0.1, "stands for “y”."),
        (50, "every finding"),
    ]:
        slide(explorer, "gamma", gamma)
        assert said in settled(explorer) and f"gives way at Γ = {values['any']:.2f}" in explorer.verdict
    assert all(f"{value:.2f}" in explorer._family.tables[1].value for value in values)

    explorer.gamma = 3
    explorer._family.member.value = "b"
    assert f"Γ = {family['b'].sensitivity_value(g=0.1):.2f}" in settled(explorer).split("“b” alone")[1]
    made = check_lines(explorer, {}, capsys)
    assert made["pvalues"].equals(family.test(3, g=0.1).table)
    explorer._view.format.value = ".json"
    assert downloaded(explorer, json.loads) == made["summary"].to_dict()

    choose(explorer, ("Further outcome", "none"))
    assert "familywise" not in settled(explorer) and not explorer._family.card.value


def test_no_finding_is_named_below_the_bias_that_a_control_shows():
    family = ss.Family(TABLE, outcomes=["y"], controls=["sham"], **DESIGN)
    least = family.negative_controls().loc["any", "least_gamma"]
    explorer = ss.explore(family)
    assert 1 < least < explorer.gamma and "stands for “y”" in explorer.verdict
    explorer.gamma = 1
    assert f"at least Γ = {least:.2f}" in words(explorer._family.card).replace("\xa0", " ")
    assert "stands" not in explorer._family.card.value
    with pytest.raises(ss.InputError, match="only for no effect"):
        explorer.measure = "average"


def test_an_outcome_keeps_the_direction_that_the_command_gave_it(tmp_path, monkeypatch, capsys):
    TABLE.assign(b=-TABLE["b"]).to_csv(tmp_path / "two.csv", index=False)
    monkeypatch.chdir(tmp_path)
    explorer = served(startup_for("two.csv", DESIGN | {"outcomes": {"b": {"alternative": "less"}, "y": {}}}))
    explorer.gamma = 1.2
    unturned = ss.Family(TABLE, outcomes=["b", "y"], **DESIGN)
    assert "stands for “b” and “y”" in explorer.verdict and "less" in explorer._family.tables[1].value
    assert f"Γ = {unturned['b'].sensitivity_value():.2f}" in explorer.verdict.split("“b” alone")[1]
    assert np.allclose(check_lines(explorer, {}, capsys)["pvalues"], unturned.test(1.2).table, rtol=1e-3)
