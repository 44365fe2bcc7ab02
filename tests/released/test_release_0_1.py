"""A user's program against release 0.1 (commit f6d3ff2), which every later version must still run.

It imports public names only. A later version may add keyword-only arguments, fields, keys and trailing
columns, and may fill in what was null. Prose and refusals are not pinned.

`release_0_1.json` holds what the release answered. If a test here fails, mend the library. To add a
case, run this file as a script with a checkout of the release first on PYTHONPATH.
"""

import inspect
import io
import json
import runpy
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from unittest import mock

import altair as alt
import ipywidgets
import numpy as np
import pandas as pd
import pytest
from registry import Registry, check, plain
from scipy import stats

import stochsens as ss

RELEASE = Registry(Path(__file__).with_name("release_0_1.json"))
case, stored = RELEASE.case, RELEASE.stored

# Made-up data


def wobble(i):
    "Numbers in (-1, 1) with no pattern that matters, the same on every machine."
    return (7919 * i * i + 104729 * i) % 10007 / 5003.5 - 1


def long_table(shapes):
    "A row per unit, from each set's numbers of treated units and controls."
    arms = [(f"s{i}", z) for i, (m, n) in enumerate(shapes) for z in [1] * m + [0] * n]
    table = pd.DataFrame(arms, columns=["set", "z"])
    i = np.arange(1, len(table) + 1)
    y = (10 + 2.5 * table["z"] + 2 * wobble(i) + wobble(3 * i + 1)).round(2)
    return table.assign(id=i, y=y, arm=2 - table["z"], ill=(y > 11) * 1, state=np.where(y > 11, 1, 2))


SETS = long_table([(1, 1), (1, 2), (1, 3), (2, 1)] * 6)
PAIRS = long_table([(1, 1)] * 20)
DIFFERENCES = [3, 5, -1, 4, 9, 2, 7, 6, -2, 8, 4, 0, 11, 5]
WIDE = [[7, 3, 5], [6, 2, None], [9, 4, 8], [4, 5, 1], [8, 1, None], [7, 2, 2]]
G_BY_SET = {f"s{i}": 0.05 * (i % 5) for i in range(24)}
PEOPLE = pd.DataFrame(
    {
        "z": [1] * 4 + [0] * 12,
        "age": [61, 47, 55, 38, 29, 63, 44, 35, 52, 41, 58, 33, 49, 26, 67, 31],
        "bmi": [27.1, 31.4, 24.9, 29.3, 22, 25.6, 30.2, 28.4, 23.1, 26.5, 32.8, 21.2, 27.9, 24, 22.7, 29.9],
        "sex": list("fmmffmmffmfmmfmf"),
    },
    index=range(100, 116),
)
COLUMNS = {"outcome": "y", "treatment": "z", "matched_set": "set"}
CODED = {"outcome": "state", "treatment": "arm", "treated_value": 1, "event": 1}
MODELS = ["two-group", "bernoulli", "mean-band"]
STATISTICS = [
    "auto",
    "huber",
    "huber:3:0.5",
    "mean",
    "rank-sum",
    "signed-rank",
    "weighted-rank:8:6:8",
    "aligned-rank",
]


def sets(statistic="auto"):
    return ss.Study(SETS, **COLUMNS, statistic=statistic)


def pairs(statistic="signed-rank"):
    return ss.Study.from_differences(DIFFERENCES, statistic)


# Answers as plain values

TEST = "pvalue deviate statistic expectation variance pvalue_error"
INTERVAL = "estimate_low estimate_high low high"
POWER = "n_sets power standard_error"
PROSE = {"outcome", "treatment", "statistic", "name", "notes", "warnings", "paragraph"}


def fields(result, names):
    return {name: getattr(result, name) for name in names.split()}


def without_prose(report):
    "A report whose prose is null: its keys are pinned, and its words are not."
    if isinstance(report, dict):
        return {key: None if key in PROSE else without_prose(value) for key, value in report.items()}
    return [without_prose(item) for item in report] if isinstance(report, list) else report


# Making a study


@case
def constructors():
    SETS.to_csv("sets.csv", index=False)
    listed = [(0, 1), (2, 3), (2, 4), (6, 5), (12, 13)]
    codes = [[1, 2, 2], [1, 2, None], [2, 1, 2], [1, 1, 2], [1, 2, 2]]
    studies = {
        "table": ss.Study(SETS, **COLUMNS),
        "mapping": ss.Study(data=SETS.to_dict("list"), **COLUMNS, unit="id"),
        "path": ss.Study("sets.csv", **COLUMNS),
        "unmatched rows": ss.Study(SETS.assign(set=SETS["set"].where(SETS["set"] != "s1")), **COLUMNS),
        "binary": ss.Study(SETS, **COLUMNS | {"outcome": "ill"}),
        "coded": ss.Study(SETS, **CODED, matched_set="set", statistic="count"),
        "differences": ss.Study.from_differences(DIFFERENCES),
        "differences by name": ss.Study.from_differences(d=DIFFERENCES, statistic="mean"),
        "counts": ss.Study.from_counts(30, 8),
        "counts by name": ss.Study.from_counts(control_only=8, treated_only=30),
        "wide": ss.Study.from_wide(WIDE),
        "wide, mean": ss.Study.from_wide(WIDE, "mean"),
        "wide, coded": ss.Study.from_wide(table=codes, statistic="count", event=1),
        "pairs": ss.Study.from_pairs(SETS, listed, outcome="y", treatment="z"),
        "pairs, coded": ss.Study.from_pairs(data=SETS, pairs=listed, **CODED, statistic="count"),
        "rescored": sets().with_statistic("mean"),
        "rescored by name": sets().with_statistic(statistic="rank-sum"),
        "hammond": ss.datasets.hammond(),
    }
    for name, study in studies.items():
        assert isinstance(study, ss.Study)
        yield name, fields(study.test(1.5, g=0.1), TEST)


@case
def statistics():
    objects = {
        "Huber()": ss.Huber(),
        "Huber(3, 0.5)": ss.Huber(3, 0.5),
        "Huber by name": ss.Huber(inner=0.25, trim=2),
        "WeightedRank(8, 7, 8)": ss.WeightedRank(8, 7, 8),
        "WeightedRank by name": ss.WeightedRank(hi=5, lo=4, m=5),
        "function": lambda y, labels: y - pd.Series(y).groupby(labels).transform("min").to_numpy(),
    }
    for name, statistic in ({name: name for name in STATISTICS} | objects).items():
        yield name, fields(sets(statistic).test(2, g=0.1), TEST)
    yield "Huber's fields", fields(ss.Huber(3, 0.5), "trim inner")
    yield "WeightedRank's fields", fields(ss.WeightedRank(8, 6, 7), "m lo hi")


@case
def reading():
    text = b"set;z;y\n1.1;1;12,5\n1.10;0;9,75\n"
    Path("table.csv").write_bytes(text)
    yield "path", ss.read("table.csv")
    yield "by position", ss.read(Path("table.csv"), None, ["set"])
    yield "by name", ss.read(source=io.BytesIO(text), sheet=None, text=["set"])


# Asking it

OPTIONS = {
    "defaults": {},
    "g": {"g": 0.1},
    "g by mapping": {"g": G_BY_SET},
    "g by Series": {"g": pd.Series(G_BY_SET).iloc[::-1]},
    **{model: {"g": 0.1, "model": model} for model in MODELS},
    "greater": {"alternative": "greater"},
    "less": {"alternative": "less", "tau": 5},
    "two-sided": {"alternative": "two-sided"},
    "normal": {"method": "normal"},
    "tau": {"tau": 0.5},
    "unrestricted": {"g": 0.1, "unrestricted": 0.25},
    "alpha": {"alpha": 0.01},
}


def options(*without):
    "Each named choice of keywords, less those that a method does not take."
    for name, chosen in OPTIONS.items():
        kept = {key: value for key, value in chosen.items() if key not in without}
        if kept or not chosen:
            yield name, kept


@case
def pvalues():
    for name, chosen in options("alpha"):
        yield name, fields(sets().test(2, **chosen), TEST)
    band = sets().test(gamma=5, g=0.3, model="mean-band")
    yield "mean-band's fields", fields(band, f"{TEST} proven_share expectation_bound")
    yield "exact, pairs", fields(pairs().test(2, g=0.1, method="exact"), TEST)
    binary = ss.Study(SETS, **CODED, matched_set="set")
    yield "exact, binary", fields(binary.test(2, g=0.1, model="bernoulli", method="exact"), TEST)


@case
def sensitivity_values():
    for name, chosen in options():
        yield name, sets().sensitivity_value(**chosen)
    yield "exact", pairs().sensitivity_value(g=0.1, method="exact")
    yield "never rejects", ss.Study.from_counts(10, 9).sensitivity_value()
    yield "always rejects", ss.datasets.hammond().sensitivity_value(g=0.2, model="bernoulli")


@case
def least_values_of_g():
    for name, chosen in options("g"):
        yield name, sets().min_g(15, **chosen)
    yield "exact", pairs().min_g(gamma=5, method="exact")
    yield "none needed", sets().min_g(1)
    yield "none enough", ss.Study.from_counts(10, 9).min_g(2)


@case
def intervals():
    for name, chosen in options("tau"):
        yield name, fields(sets("mean").interval(1.5, **chosen), INTERVAL)
    yield "huber", fields(sets().interval(gamma=1.5, g=0.1), INTERVAL)
    yield "ranks", fields(pairs().interval(2), INTERVAL)
    yield "exact", fields(pairs().interval(2, method="exact"), INTERVAL)


@case
def frontiers():
    yield "defaults", ss.datasets.hammond().frontier()
    yield "by position", sets().frontier([0, 0.05], MODELS)
    yield "one model", sets().frontier(g=0.1, model="bernoulli")
    chosen = {"alternative": "two-sided", "method": "exact", "tau": 1, "unrestricted": 0.25, "alpha": 0.1}
    yield "keywords", pairs("rank-sum").frontier(g=[0, 0.1], models=["bernoulli"], **chosen)


@case
def least_favorable_laws():
    study = ss.Study(SETS[:12], **COLUMNS)
    yield "defaults", study.least_favorable(2)
    yield "mean-band", study.least_favorable(3, g=0.2, model="mean-band")
    chosen = {"g": 0.1, "model": "bernoulli", "alternative": "less", "tau": 1, "unrestricted": 0.25}
    yield "keywords", study.least_favorable(gamma=2, **chosen)


@case
def summaries():
    chosen = {"alternative": "two-sided", "method": "exact", "tau": 1, "unrestricted": 0.25, "alpha": 0.1}
    found = {
        "hammond": ss.datasets.hammond().summary(),
        "sets": sets().summary(),
        "few pairs": pairs().summary(g=0.1, model="bernoulli"),
        "g by set": sets("mean").summary(g=G_BY_SET, model="two-group"),
        "keywords": pairs("rank-sum").summary(g=[0.05, 0.15], models=MODELS, **chosen),
    }
    for name, summary in found.items():
        yield name, without_prose(json.loads(json.dumps(summary.to_dict(), allow_nan=False)))


def test_a_summary_prints_displays_and_saves(tmp_path):
    summary = ss.datasets.hammond().summary(g=0.1, model="two-group")
    assert "8.83" in str(summary) and "8.83" in summary._repr_html_()
    assert "<html" in summary.to_html()
    summary.to_html(path=tmp_path / "report.html")
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    inspect.signature(summary.to_html).bind("report.html")


SHARED = {"gamma": 2, "g": 0.1, "model": "bernoulli", "alternative": "two-sided", "unrestricted": 0.25}
TESTED = {"method": "normal", "tau": 0.5, "alpha": 0.1}
PLOTS = [
    ("frontier", SHARED | TESTED),
    ("frontier", {"g": [0, 0.1, 0.2], "models": MODELS[:2]}),
    ("pvalue", SHARED | TESTED),
    ("pvalue", {"gamma": [1, 2, 3], "models": MODELS[:2], "slider": True}),
    ("interval", SHARED | {"gamma": [1, 2], "method": "normal", "alpha": 0.1, "slider": False}),
    ("confounder", SHARED | {"tau": 0.5, "matched_set": "s3"}),
    ("confounder", {"models": MODELS[:2], "slider": False}),
]


def check_chart(chart):
    assert isinstance(chart, alt.TopLevelMixin)
    assert "vega-lite" in chart.to_dict(validate=False)["$schema"]


@pytest.mark.parametrize(("kind", "chosen"), PLOTS)
def test_a_plot_is_an_altair_chart(kind, chosen):
    check_chart(ss.Study(PAIRS, **COLUMNS, statistic="mean").plot(kind, **chosen))


def test_the_default_plot_is_the_frontier():
    study = ss.datasets.hammond()
    assert study.plot().title == study.plot(kind="frontier", slider=False).title


# Beside the study


@case
def worst_cases():
    scores = [0.376, 1.046, -1.276]
    found = {
        "defaults": ss.worst_case(scores, 2),
        **{model: ss.worst_case(scores, 5, 0.3, model=model) for model in MODELS},
        "one control": ss.worst_case(scores=[4, 0, 1, 9], gamma=3, g=0.1, one_control=True),
    }
    for name, result in found.items():
        yield name, fields(result, "mean variance probabilities marginals upper_bound proven")
    yield "amplify", [ss.amplify(2, 3), ss.amplify(lam=4, gamma=1.5)]


@case
def design_sensitivities():
    chosen = {"model": "bernoulli", "noise": "t4", "statistic": "signed-rank"}
    yield "defaults", ss.design_sensitivity(0.5)
    yield "arrays", ss.design_sensitivity([[0.25], [0.5]], [0, 0.1, 0.45])
    yield "keywords", ss.design_sensitivity(effect=0.5, g=0.1, **chosen)
    yield "objects", ss.design_sensitivity(0.5, noise=stats.logistic(), statistic=ss.Huber())
    yield "least g", ss.design_min_g([0.1, 0.25, 0.5], 2)
    yield "least g, keywords", ss.design_min_g(effect=0.25, gamma=3, **chosen)


@case
def simulations():
    plan = {"effect": 0.8, "gamma": 1.5, "seed": 1}
    chosen = {"g": 0.1, "model": "bernoulli", "controls": 2, "noise": "t4", "statistic": "huber"}
    yield "power", fields(ss.power(n_sets=15, **plan), POWER)
    yield "size", fields(ss.sample_size(**plan, reps=50), POWER)
    with ThreadPoolExecutor(2) as executor:
        chosen |= {"alpha": 0.1, "reps": 40, "executor": executor}
        yield "power, keywords", fields(ss.power(n_sets=6, **plan, **chosen), POWER)
        yield "size, keywords", fields(ss.sample_size(power=0.9, **plan, **chosen), POWER)
    plan |= {"seed": np.random.default_rng(1), "noise": stats.logistic(), "reps": 50}
    yield "power, objects", fields(ss.power(n_sets=30, **plan), POWER)


MATCHES = {
    "pairs": {},
    "caliper": {"caliper": 0.2},
    "two each": {"min_controls": 2, "max_controls": 2},
    "variable": {"max_controls": 3, "n_controls": 7},
}


def matched(data=PEOPLE, **chosen):
    return ss.match(data, treatment="z", covariates=["age", "bmi", "sex"], **chosen)


@case
def matches():
    "Each optimum is unique, so any exact solver finds these sets."
    found = {name: matched(**chosen) for name, chosen in MATCHES.items()}
    coded = PEOPLE.assign(z=2 - PEOPLE["z"])
    found["coded"] = ss.match(data=coded, treatment="z", covariates=["age", "bmi"], treated_value=1)
    for name, match in found.items():
        yield name, fields(match, "data total_distance beyond_caliper") | {"balance": match.balance()}


def test_a_match_plots_and_makes_a_study():
    check_chart(matched().plot())
    ss.Study(matched().data, outcome="bmi", treatment="z", matched_set="matched_set").test(1)


@case
def explorers():
    traits = "gamma g model statistic alternative alpha method"
    explorer = ss.explore()
    assert isinstance(explorer, ipywidgets.Widget)
    assert {*traits.split(), "verdict", "code"} <= set(explorer.trait_names())
    yield "opening", fields(explorer, "g model alternative alpha") | {"gamma": explorer.gamma}
    explorer.model, explorer.g = "bernoulli", 0.1
    assert "14.45" in explorer.verdict
    yield "hammond", explorer.study.sensitivity_value()

    explorer = ss.explore(study=ss.Study.from_differences(DIFFERENCES, "mean"))
    values = [2, 0.1, "bernoulli", "rank-sum", "two-sided", 0.1, "exact"]
    for name, value in zip(traits.split(), values, strict=True):
        setattr(explorer, name, value)
    yield "set", fields(explorer, traits)
    yield "rescored", fields(explorer.study.test(2), TEST)
    assert isinstance(explorer.verdict, str) and "bernoulli" in explorer.code


# The command

FLAGS = "--outcome y --treatment z --set set"
CODED_FLAGS = "--outcome state --treatment arm --set set --unit id --treated-value 1 --event 1"


def command(line):
    "The exit status and output of `python -m stochsens`, run in this process."
    with (
        mock.patch.object(sys, "argv", ["stochsens", *line.split()]),
        redirect_stdout(io.StringIO()) as out,
        pytest.raises(SystemExit) as stop,
    ):
        runpy.run_module("stochsens", run_name="__main__")
    return stop.value.code or 0, out.getvalue()


@case
def reports():
    SETS.to_csv("sets.csv", index=False)
    PAIRS.to_csv("pairs.csv", index=False)
    lines = {
        "hammond": "",
        "file": f"sets.csv {FLAGS}",
        "coded": f"sets.csv {CODED_FLAGS} --g 0.05 0.1 --model bernoulli mean-band",
        "lists": "--statistic count --g 0.05,0.1 --g 0.15 --models two-group,bernoulli",
        "analysis": f"pairs.csv {FLAGS} --statistic rank-sum --g 0.1 --model bernoulli "
        "--alternative two-sided --method exact --alpha 0.1 --tau 0.5 --unrestricted 0.25",
    }
    for name, line in lines.items():
        status, out = command(f"report {line} --json")
        yield name, {"status": status, "report": without_prose(json.loads(out))}


def write_workbook():
    pytest.importorskip("openpyxl", reason="needs the extra 'excel'")
    with pd.ExcelWriter("book.xlsx") as book:
        PAIRS.to_excel(book, sheet_name="pairs", index=False)
        SETS.to_excel(book, sheet_name="sets", index=False)


def test_a_sheet_is_chosen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_workbook()
    for table in ss.read("book.xlsx", "sets"), ss.read("book.xlsx", sheet=1):
        assert table.to_dict("list") == SETS.to_dict("list")
    status, out = command(f"report book.xlsx --sheet sets {FLAGS} --json")
    check(plain({"status": status, "report": json.loads(out)}), stored()["reports"]["file"], "sheet")


def test_the_command_prints_and_writes_a_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out = command("report --g 0.1 --model two-group --html report.html")
    assert status == 0 and "8.83" in out
    assert "<html" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("line", ["--help", "-h", "report --help", "explore --help"])
def test_help_exits_with_0(line):
    status, out = command(line)
    assert status == 0 and out


def test_the_version():
    assert isinstance(ss.__version__, str)
    status, out = command("--version")
    assert status == 0 and ss.__version__ in out


@pytest.mark.parametrize("name", ["report", "explore"])
def test_a_missing_file_exits_with_2(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert command(f"{name} absent.csv {FLAGS}") == (2, "")
    assert capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_explorer_is_served_until_interrupted(tmp_path, monkeypatch):
    pytest.importorskip("voila", reason="needs the extra 'explore'")
    monkeypatch.setenv("PYTHONPATH", str(Path(ss.__file__).parents[1]))
    monkeypatch.chdir(tmp_path)
    write_workbook()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    line = f"explore book.xlsx --sheet sets {CODED_FLAGS} --statistic count --port {port} --no-browser"
    with subprocess.Popen(
        [sys.executable, "-m", "stochsens", *line.split()],
        stdout=subprocess.PIPE,
        encoding="utf-8",
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as server:
        (deadline := threading.Timer(60, server.kill)).start()
        try:
            assert any(f"http://127.0.0.1:{port}/" in said for said in server.stdout)
            with socket.create_connection(("127.0.0.1", port), timeout=30) as visit:
                visit.sendall(b"GET /absent HTTP/1.0\r\n\r\n")
                assert visit.recv(5)
            server.send_signal(signal.SIGINT)
            assert server.wait() == 0
        finally:
            deadline.cancel()
            server.kill()


# Names and signatures


def parameters(name):
    "Each parameter's name, kind and whether it is required. The cases pin what the defaults do."
    target = ss
    for part in name.split("."):
        target = getattr(target, part)
    found = inspect.signature(target).parameters.values()
    return [[p.name, p.kind.name, p.default is p.empty and "VAR" not in p.kind.name] for p in found]


def test_the_public_names_remain():
    assert set(stored()["names"]["stochsens"]) <= set(ss.__all__)
    assert set(stored()["names"]["datasets"]) <= set(ss.datasets.__all__)


def test_every_released_call_still_binds():
    for name, released in stored()["signatures"].items():
        now = parameters(name)
        by_position = [[p[0] for p in ps if p[1] == "POSITIONAL_OR_KEYWORD"] for ps in (now, released)]
        assert by_position[0] == by_position[1], name
        assert {p[0] for p in now if p[2]} <= {p[0] for p in released if p[2]}, name
        if not any(p[1] == "VAR_KEYWORD" for p in now):
            assert {p[0] for p in released if p[1] != "VAR_KEYWORD"} <= {p[0] for p in now}, name


def test_bad_input_is_a_value_error(tmp_path, monkeypatch):
    assert issubclass(ss.InputError, ValueError)
    with pytest.raises(ss.InputError):
        ss.read(tmp_path / "absent.csv")
    monkeypatch.setenv("STOCHSENS_DATA", str(tmp_path))  # the folder is used, and not the network
    with pytest.raises(ss.InputError):
        ss.datasets.binge()


@pytest.mark.parametrize("name", RELEASE.cases)
def test_the_answers_are_those_of_the_release(name):
    RELEASE.check(name)


def record():
    callables = [name for name in ss.__all__ if name not in ("datasets", "InputError")]
    callables += [f"Study.{name}" for name in dir(ss.Study) if not name.startswith("_")]
    callables += [f"datasets.{name}" for name in ss.datasets.__all__]
    store = {
        "names": {"stochsens": ss.__all__, "datasets": ss.datasets.__all__},
        "signatures": {name: parameters(name) for name in callables},
    }
    RELEASE.record(store)


if __name__ == "__main__":
    record()
