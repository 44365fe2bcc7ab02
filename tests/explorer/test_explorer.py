"""The explorer from Python. A change made in the browser arrives as `set_state` on a control."""

import io
import json
import threading
import time

import numpy as np
import pandas as pd
import pytest

import stochsens as ss
from stochsens import explore
from stochsens._analysis.analysis import Analysis
from stochsens._base.progress import progress
from stochsens._cli.command import main
from stochsens._explorer import serve

Z = np.tile([1, 0, 0], 60)
DATA = pd.DataFrame(
    {"set": np.repeat(np.arange(60), 3), "z": Z, "y": np.random.default_rng(4).normal(Z).round(3)}
)
ROLES = {"outcome": "y", "treatment": "z", "matched_set": "set"}
TRIPLES = ss.Study(DATA, **ROLES)
HEADLINE = f"Γ = {TRIPLES.sensitivity_value():.2f}"


def slide(explorer, name, value):
    explorer._controls.named[name].set_state({"value": value})


def offered(explorer, name):
    return [value for _, value in explorer._controls.named[name].options]


def upload(explorer, name, content, **choices):
    file = {
        "name": name,
        "type": "",
        "size": len(content),
        "content": memoryview(content),
        "last_modified": 0,
    }
    explorer._picker.button.set_state({"value": [file]})
    for role, value in choices.items():
        explorer._picker.menus[role].value = value
    explorer._runner.wait()
    return explorer._picker.message.value


def check_lines(explorer, namespace, capsys):
    """The lines print the verdict's numbers, and draw the same point."""
    capsys.readouterr()
    exec(explorer.code, namespace)
    pvalue, value = map(float, capsys.readouterr().out.split())
    assert f"p = {pvalue:.2g}" in explorer.verdict and f"Γ = {value:.2f}" in explorer.verdict
    point = namespace["pvalue_chart"].data.query("part == 'point'")
    assert point["pvalue"].item() == explorer._charts["pvalue"].marks[0]["pvalue"] == pvalue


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


def test_the_verdict_warns_of_the_wrong_direction_and_of_few_sets():
    explorer = explore(ss.Study.from_counts(2, 15))
    assert "no finding" in explorer.verdict and "points against" in explorer.verdict
    assert "Only 17 sets" in explorer.verdict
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
    + [("alpha", 0.5), ("method", "exact"), ("statistic", "count"), ("alternative", 1)],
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
    assert offered(idle, "method") == ["normal"] and "count" not in offered(idle, "statistic")
    large = explore(ss.Study.from_wide(np.random.default_rng(5).normal(size=(2, 1000))))
    assert offered(large, "model") == ["two-group", "bernoulli"]
    with pytest.raises(ss.InputError, match="too large"):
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
    for place, chart in explorer._charts.items():
        chart.observe(
            lambda change, place=place: sent.append((place, change.name)), ["spec", "curves", "marks"]
        )
    explorer.gamma = 1.5
    assert sorted(sent) == [("detail", "curves"), ("frontier", "marks"), ("pvalue", "marks")] and not searches
    explorer.g = 0.123
    assert len(searches) == 1 and ("frontier", "curves") not in sent
    assert "spec" not in dict(map(reversed, sent))
    json.dumps([chart.get_state() for chart in explorer._charts.values()], allow_nan=False)


def test_slow_work_shows_progress_and_never_overwrites_newer_work(monkeypatch):
    explorer, test, shown = explore(), Analysis.test, threading.Event()

    def slow_at_one_g(analysis, question):
        with progress("Slow", 10**6) as advance:
            while question.bias.g == 0.1:
                time.sleep(0.01)
                advance(1)
        return test(analysis, question)

    monkeypatch.setattr(Analysis, "test", slow_at_one_g)
    explorer._busy.observe(lambda change: "<progress" in change.new and shown.set(), "value")
    slide(explorer, "g", 0.1)
    assert shown.wait(30)
    explorer.g = 0.2
    explorer._runner.wait()
    assert "22.76" in explorer.verdict and explorer._busy.value == ""


def test_interrupted_work_leaves_no_old_verdict(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    explorer = explore()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Analysis, "test", interrupt)
        explorer.g = 0.1
    assert "not worked out" in explorer.verdict
    explorer.g = 0.2
    assert "22.76" in explorer.verdict and explorer._charts["frontier"].spec


def test_the_lines_reproduce_a_study_with_its_own_scoring_function(capsys):
    mine = TRIPLES.with_statistic(lambda y, _: np.tanh(y))
    explorer = explore(mine)
    explorer.g, explorer.model, explorer.alternative, explorer.alpha = 0.15, "bernoulli", "two-sided", 0.01
    namespace = {"mine": mine}
    for statistic in ("aligned-rank", "own"):
        explorer.statistic = statistic
        check_lines(explorer, namespace, capsys)
    assert explorer.study is mine


def test_the_lines_reproduce_an_upload_with_awkward_names(tmp_path, monkeypatch, capsys):
    names = {"y": "</script>\"y'", "z": "=1+1", "set": "a.b[0]"}
    labels = [f"1.{'1' if i % 2 else '10'}{'0' * (i // 2 * 2)}" for i in DATA["set"]]
    content = DATA.assign(z=DATA["z"] + 1, set=labels).rename(columns=names).to_csv(index=False).encode()
    (tmp_path / "it's <b>.csv").write_bytes(content)
    monkeypatch.chdir(tmp_path)
    explorer = explore()
    said = upload(explorer, "it's <b>.csv", content, **{role: names[name] for role, name in ROLES.items()})
    assert "Say which one" in said and "5.59" in explorer.verdict
    explorer._picker.menus["treated_value"].value = "2"
    explorer._runner.wait()
    assert HEADLINE in explorer.verdict
    shown = explorer._heading.value + explorer._code.value + explorer._picker.message.value
    assert "</script>" not in shown and "<b>" not in shown
    check_lines(explorer, {}, capsys)


@pytest.fixture(scope="module")
def uploader():
    return explore()


def write_r(path):
    pytest.importorskip("rdata").write_rds(path, DATA)


WRITERS = {
    "csv.gz": lambda path: DATA.to_csv(path, index=False),
    "xlsx": lambda path: DATA.to_excel(path, index=False),
    "dta": lambda path: DATA.to_stata(path, write_index=False),
    "sav": lambda path: pytest.importorskip("pyreadstat").write_sav(DATA, str(path)),
    "parquet": DATA.to_parquet,
    "rds": write_r,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_kind_of_file_uploads(suffix, uploader, tmp_path):
    WRITERS[suffix](path := tmp_path / f"study.{suffix}")
    upload(uploader, path.name, path.read_bytes())
    assert path.name in uploader.code and HEADLINE in uploader.verdict


def test_a_sheet_or_an_r_object_can_be_chosen(uploader, tmp_path):
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        DATA.head(30).to_excel(writer, sheet_name="few", index=False)
        DATA.to_excel(writer, sheet_name="all", index=False)
    pytest.importorskip("rdata").write_rda(tmp_path / "two.rda", {"few": DATA.head(30), "all": DATA})
    for name, content in [("two.xlsx", book.getvalue()), ("two.rda", (tmp_path / "two.rda").read_bytes())]:
        upload(uploader, name, content, sheet="all")
        assert f'"{name}", sheet="all"' in uploader.code and HEADLINE in uploader.verdict


def test_losses_are_shown_and_a_bad_file_leaves_the_last_good_study(uploader):
    upload(
        uploader,
        "gaps.csv",
        DATA.assign(y=DATA["y"].mask(DATA.index == 1), id=7).to_csv(index=False).encode(),
    )
    assert "Left out 1 unit" in uploader._notes.value
    before = uploader.verdict, uploader.code
    uploader._picker.menus["unit"].value = "id"
    assert "used in several sets" in uploader._picker.message.value
    assert "Cannot read &#x27;empty.csv&#x27;" in upload(uploader, "empty.csv", b"")
    assert "No set is informative" in upload(uploader, "flat.csv", DATA.assign(y=2.5).to_csv().encode())
    assert (uploader.verdict, uploader.code) == before


def test_an_outcome_with_two_codes_takes_an_event(uploader):
    content = pd.DataFrame(
        {"set": np.repeat(range(122), 2), "z": [1, 0] * 122, "y": [2, 1] * 110 + [1, 2] * 12}
    )
    assert "event" in upload(uploader, "codes.csv", content.to_csv(index=False).encode())
    upload(uploader, "codes.csv", content.to_csv().encode(), event="2")
    assert "5.59" in uploader.verdict


def test_a_served_file_opens_with_its_choices(tmp_path):
    DATA.rename(columns={"y": "bp"}).to_csv(path := tmp_path / "study.csv", index=False)
    explorer = serve.served(str(path), {"outcome": "bp", "statistic": "mean"})
    assert f"Γ = {TRIPLES.with_statistic('mean').sensitivity_value():.2f}" in explorer.verdict


def test_the_command_refuses_bad_input_and_names_the_missing_extra(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(serve, "find_spec", lambda name: None)
    for arguments, message in [
        ([], "stochsens[explore]"),
        ([str(tmp_path / "absent.csv")], "Cannot read"),
        (["--outcome", "y"], "no FILE"),
        (["--port", "0"], "--port"),
    ]:
        assert main(["explore", *arguments]) == 2 and message in capsys.readouterr().err
