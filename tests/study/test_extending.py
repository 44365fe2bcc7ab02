"""A new statistic, model or effect is one object in one table, and then works everywhere."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import stochsens as ss
from stochsens._base.kinds import MEASURED
from stochsens._cli.command import main
from stochsens._effects.base import Effect, Label, Pivot
from stochsens._effects.measures import EFFECTS
from stochsens._scores.base import Statistic, rescored
from stochsens._scores.statistics import STATISTICS
from stochsens._solvers.models import MODELS, Model
from stochsens._solvers.top_k import Bernoulli

Y = np.column_stack([np.arange(60) % 7 + 1.5, np.arange(60) % 5])
TABLE = pd.DataFrame({"y": Y.ravel(), "z": [1, 0] * 60, "set": np.arange(120) // 2})


@dataclass(frozen=True)
class Cubes(Statistic):
    _key = "cubes"
    _offers = {_key: "cubed outcomes"}

    def _score(self, outcomes):
        return rescored(outcomes, [o.values**3 for o in outcomes])

    def _name(self, pairs):
        return "the sum of cubes"


class Doubting(Bernoulli):
    "Believes half of the g that it is given."

    @classmethod
    def _groups(cls, gamma, g, one_control):
        return super()._groups(gamma, g / 2, one_control)


def pvalue(gamma, g):
    "In pairs, Bernoulli's analysis is Rosenbaum and Silber's amplification."
    chance = ((1 - g) ** 2 * gamma + g**2) / (1 + gamma) + g * (1 - g)
    d = Y[:, 0] ** 3 - Y[:, 1] ** 3
    return norm.sf((d[d > 0].sum() - chance * abs(d).sum()) / np.sqrt(chance * (1 - chance) * (d**2).sum()))


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    model = Model("doubting", "Doubter's", Doubting, "half of g is believed", "#123456", (4, 4))
    monkeypatch.setitem(MODELS, model.name, model)
    monkeypatch.setitem(STATISTICS, Cubes._key, Cubes)


@pytest.fixture
def study():
    return ss.Study(TABLE, outcome="y", treatment="z", matched_set="set")


def test_in_a_study_its_charts_and_its_errors(study):
    cubes = study.with_statistic("cubes")
    assert cubes.test(3, g=0.2, model="doubting").pvalue == pytest.approx(pvalue(3, 0.1))
    assert "#123456" in cubes.plot("pvalue", model="doubting").to_json()
    with pytest.raises(ss.InputError, match="'doubting'"):
        study.test(2, model="slip")
    with pytest.raises(ss.InputError, match="'cubes'"):
        study.with_statistic("slip")


def test_in_the_command(tmp_path, capsys):
    TABLE.to_csv(path := tmp_path / "pairs.csv", index=False)
    flags = "--outcome y --treatment z --set set --statistic cubes --model doubting --g 0.1 --json"
    assert main(["report", str(path), *flags.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    assert pvalue(report["sensitivity_values"][1]["sensitivity_value"], 0.05) == pytest.approx(0.05)
    assert report["statistic"] == "the sum of cubes" and "Doubter's model" in report["paragraph"]
    with pytest.raises(SystemExit):
        main(["report", "--help"])
    assert {"cubes", "doubting"} <= set(capsys.readouterr().out.replace(",", " ").split())


def test_in_the_explorer(study):
    explorer = ss.explore(study)
    assert ("cubed outcomes", "cubes") in explorer._controls.named["statistic"].options
    assert ("Doubter's", "doubting") in explorer._controls.named["model"].options
    explorer.statistic, explorer.model, explorer.g, explorer.gamma = "cubes", "doubting", 0.2, 10
    assert f"p = {pvalue(10, 0.1):.2g}" in explorer.verdict and "half of g is believed" in explorer.verdict


class SignBalance(Effect):
    "Among pairs, the share that the treated unit wins, less the share that it loses."

    name, outcomes = "wins", (MEASURED,)

    def label(self, sign=1):
        return Label("net benefit", "net benefit")

    def start(self):
        signs = np.sign(self.sets.y[self.sets.treated] - self.sets.y[~self.sets.treated])
        return signs.mean(), len(signs) ** -0.5

    def pivot(self, tau, sign, bias):
        (value, error), expected = self.start(), tau + sign * (bias.gamma - 1) / (bias.gamma + 1)
        return Pivot(sign * (value - expected) / error, value, expected, error**2)


NET = np.sign(Y[:, 0] - Y[:, 1]).mean()
SLACK = NET - 0.1 - norm.ppf(0.95) / 60**0.5  # what the bias must add to a margin of 0.1


def test_a_new_effect_reaches_the_summary_the_command_and_the_explorer(study, monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(EFFECTS, SignBalance.name, SignBalance)
    value = (1 + SLACK) / (1 - SLACK)
    assert study.sensitivity_value(measure="wins", tau=0.1) == pytest.approx(value)
    assert study.interval(3, measure="wins").low == pytest.approx(NET - 0.5 - norm.ppf(0.975) / 60**0.5)
    assert "Net benefit" in study.plot("interval", measure="wins").to_json()
    assert f"net benefit {NET:.2f}" in study.summary(g=0).to_dict()["paragraph"]
    TABLE.to_csv(path := tmp_path / "pairs.csv", index=False)
    flags = "--outcome y --treatment z --set set --measure wins --tau 0.1 --g 0 --json"
    assert main(["report", str(path), *flags.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["sensitivity_values"][0]["sensitivity_value"] == pytest.approx(value)
    explorer = ss.explore(study)
    assert "wins" in dict(explorer._controls.named["measure"].options).values()
    explorer.measure, explorer.tau = "wins", 0.1
    assert f"Γ = {value:.2f}" in explorer.verdict and "net benefit" in explorer.verdict
