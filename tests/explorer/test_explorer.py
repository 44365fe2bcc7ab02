"""The explorer from Python. A change made in the browser arrives as `set_state` on a control."""

import json
import re
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from driving import DATA, ROLES, TRIPLES, check_lines, downloaded, offered, settled, slide, words

import stochsens as ss
from stochsens import explore
from stochsens._analysis import build_summary
from stochsens._analysis.analysis import Analysis
from stochsens._base.progress import progress

pytestmark = pytest.mark.usefixtures("few_points")


def test_the_verdict_has_the_known_values_and_the_meaning_of_g(capsys):
    explorer = explore()
    assert (
        "5.59" in explorer.verdict and "conventional" in explorer.verdict and "cannot" not in explorer.verdict
    )
    explorer.gamma, explorer.g, explorer.model = 10, 0.1, "bernoulli"
    assert "finding stands" in explorer.verdict and "14.45" in explorer.verdict
    assert (
        "died carries the hidden trait with a chance of at most 90%, and his match with at least 10%"
        in explorer.verdict
    )
    explorer.model, explorer.method = "mean-band", "exact"
    assert "could be explained away" in explorer.verdict and "8.56" in explorer.verdict
    assert "cannot check" in explorer.verdict
    check_lines(explorer, {}, capsys)
    explorer.g = 0.4
    assert "infinite" in explorer.verdict


def test_a_time_and_a_case_are_spoken_of_as_such():
    timed = ss.explore(ss.Study(DATA.assign(y=np.exp(DATA["y"]), died=1), **ROLES, status="died"))
    assert "less: shorter times" in dict(timed._controls.named["alternative"].options)
    assert "someone with a longer time" in timed.verdict and "one-sided p" in timed.verdict
    file = Path(__file__).parents[1] / "cases/case_control.csv"
    sampled = ss.explore(ss.Study(file, outcome="case", treatment="exposed", strata="set"))
    assert "someone who is a case may for certain" in sampled.verdict


def test_the_verdict_warns_of_the_wrong_direction_and_of_few_sets():
    explorer = explore(ss.Study.from_counts(2, 15))
    assert "no finding" in explorer.verdict and "points against" in explorer.verdict
    assert "only 17 sets" in explorer.verdict
    explorer.alternative, explorer.method = "less", "exact"
    assert "stands" in explorer.verdict and "Only" not in explorer.verdict


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gamma", 0.5),
        ("gamma", "2"),
        ("gamma", np.inf),
        ("g", 0.6),
        ("g", np.nan),
        ("g", None),
        ("model", "x"),
    ]
    + [("alpha", 0.5), ("method", "slow"), ("statistic", "count"), ("alternative", 1)],
)
def test_a_bad_value_raises_and_changes_nothing(name, value, idle):
    before = getattr(idle, name), idle.verdict
    with pytest.raises(ss.InputError):
        setattr(idle, name, value)
    assert (getattr(idle, name), idle.verdict) == before


@pytest.fixture(scope="module")
def idle():
    return explore(TRIPLES)


def test_only_valid_choices_are_offered(idle):
    assert offered(idle, "method") == ["normal", "joint", "exact"]
    assert "count" not in offered(idle, "statistic")
    small = explore(ss.Study.from_wide([[7, 3, 5], [6, 2, 1], [9, 4, 8]]))
    small.model = "mean-band"
    assert offered(small, "method") == ["normal", "joint"]
    with pytest.raises(ss.InputError, match="mean-band"):
        small.method = "exact"
    large = explore(ss.Study.from_wide(np.random.default_rng(5).normal(size=(2, 1000))))
    assert offered(large, "model") == ["two-group", "bernoulli", "population"]
    with pytest.raises(ss.InputError, match="at most"):
        large.model = "mean-band"
    with pytest.raises(ss.InputError, match="takes a Study"):
        explore(DATA)


def test_values_off_the_sliders_are_kept_and_explorers_are_apart(idle):
    explorer, before = explore(), idle.verdict
    explorer.gamma, explorer.g, explorer.alpha = 1234.5, 0.123, 0.07
    dial = explorer._controls.named["gamma"]
    assert explorer.gamma == dial.value == 1234.5 <= dial.max and 0.07 in offered(explorer, "alpha")
    assert "Γ = 1234.5 and g = 0.123" in explorer.verdict and idle.verdict == before
    explorer.gamma = 3
    assert dial.max == 30  # the round number past 4 × 5.9 − 3, with the sensitivity value at α = 0.07


def test_a_move_sends_only_rows_and_redoes_nothing(monkeypatch):
    explorer, searches, sent = explore(TRIPLES), [], []
    search = Analysis.sensitivity_value
    monkeypatch.setattr(Analysis, "sensitivity_value", lambda *a: searches.append(a) or search(*a))
    for place, chart in explorer._view.charts.items():
        chart.observe(
            lambda change, place=place: sent.append((place, change.name)), ["spec", "curves", "marks"]
        )
    explorer.gamma = 1.5
    assert [change for change in sent if change[1] != "marks"] == [("detail", "curves")] and not searches
    explorer.g = 0.123
    assert len(searches) == 1 and ("frontier", "curves") not in sent
    assert "spec" not in dict(map(reversed, sent))
    json.dumps([chart.get_state() for chart in explorer._view.charts.values()], allow_nan=False)


def test_slow_work_shows_progress_and_never_overwrites_newer_work(monkeypatch):
    explorer, test, shown = explore(), Analysis.test, threading.Event()

    def slow_at_one_g(analysis, question):
        with progress("Slow", 10**6) as advance:
            while question.bias.g == 0.1:
                time.sleep(0.01)
                advance(1)
        return test(analysis, question)

    monkeypatch.setattr(Analysis, "test", slow_at_one_g)
    explorer._view.busy.observe(lambda change: "<progress" in change.new and shown.set(), "value")
    slide(explorer, "g", 0.1)
    assert shown.wait(30)
    assert "ss-stale" in explorer._view.card._dom_classes
    explorer.g = 0.2
    explorer._runner.wait()
    assert "22.76" in explorer.verdict and explorer._view.busy.value == ""
    assert "ss-stale" not in explorer._view.card._dom_classes


def test_interrupted_work_leaves_no_old_verdict(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    explorer = explore()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Analysis, "test", interrupt)
        explorer.g = 0.1
    assert "not worked out" in explorer.verdict
    explorer.g = 0.2
    assert "22.76" in explorer.verdict and explorer._view.charts["frontier"].spec


def test_the_lines_reproduce_a_study_with_its_own_scoring_function(capsys):
    mine = TRIPLES.with_statistic(lambda y, _: np.tanh(y))
    explorer = explore(mine)
    explorer.g, explorer.model, explorer.alternative, explorer.alpha = 0.15, "bernoulli", "two-sided", 0.01
    namespace = {"mine": mine}
    for statistic in ("aligned-rank", "own"):
        explorer.statistic = statistic
        check_lines(explorer, namespace, capsys)
    assert explorer.study is mine


def test_a_download_keeps_the_chosen_point_and_names():
    explorer = explore(TRIPLES)
    explorer.gamma, explorer.g = 2.37, 0.15
    fields = explorer._names.fields
    fields["treatment"].value, fields["outcome"].value, fields["units"].value = "salt", "pressure", "mmHg"
    explorer._runner.wait()
    assert "salt on pressure" in explorer._view.heading.value and (explorer.gamma, explorer.g) == (2.37, 0.15)
    page = downloaded(explorer)
    assert "2.37" in page and "salt on pressure" in page and "mmHg" in page


def test_the_estimate_and_the_p_value_without_bias_are_shown(idle):
    shown, found = words(idle._view.unbiased), TRIPLES.interval(1)
    numbers = [*map(float, re.findall(r"\d+\.\d+", shown)[:3])]
    assert numbers == pytest.approx([found.estimate_low, found.low, found.high], abs=0.005)
    assert "Γ = 1" in shown and "p < 0.001" in shown
    assert "9.17" in explore().verdict  # 110 / 12


def test_a_doubt_is_the_summarys_and_comes_after_the_move(monkeypatch):
    table = np.zeros((60, 11))  # one event in each set: its count is skewed
    table[np.arange(60), np.minimum(np.arange(60) // 12, 1)] = 1
    study = ss.Study.from_wide(table * np.linspace(1, 1.1, 60)[:, None], "mean")
    explorer = explore(study)
    (warning,) = [said for said in study.summary(g=0).to_dict()["warnings"] if "promises too much" in said]
    assert warning.split("method=")[0] + "“exact” in the Method menu" in explorer.verdict

    check, free = build_summary.check_value, threading.Event()
    monkeypatch.setattr(build_summary, "check_value", lambda *a, **k: free.wait(30) and check(*a, **k))
    moved = threading.Event()
    explorer.observe(lambda _: moved.set(), "verdict")
    slide(explorer, "g", 0.1)
    assert moved.wait(30) and "At g = 0.1 (" not in explorer.verdict and "too much" in explorer.verdict
    free.set()
    assert "At g = 0.1 (" in settled(explorer)


def test_an_observer_may_set_another_trait():
    explorer = explore()
    explorer.observe(lambda _: setattr(explorer, "model", "bernoulli"), "g")
    slide(explorer, "g", 0.1)
    explorer._runner.wait()
    assert explorer.model == "bernoulli" and "14.45" in explorer.verdict
