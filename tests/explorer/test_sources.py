"""Files and counts become studies in the explorer, and no answer outlives its study."""

import io
import pickle
import re
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from driving import (
    DATA,
    TRIPLES,
    Z,
    check_lines,
    choose,
    downloaded,
    form,
    headline,
    offered,
    settled,
    upload,
    words,
)

import stochsens as ss
from stochsens._cli.command import main
from stochsens._explorer import serve
from stochsens._explorer.answers import Answers
from stochsens._explorer.launch import startup_for

pytestmark = pytest.mark.usefixtures("few_points")
HEADLINE = headline(TRIPLES)


def write_r(path):
    pytest.importorskip("rdata").write_rds(path, DATA)


WRITERS = {
    "csv.gz": lambda path: DATA.to_csv(path, index=False),
    "xlsx": lambda path: DATA.to_excel(path, index=False),
    "dta": lambda path: DATA.to_stata(path, write_index=False),
    "sav": lambda path: pytest.importorskip("pyreadstat").write_sav(DATA, str(path)),
    "xpt": lambda path: pytest.importorskip("pyreadstat").write_xport(DATA, str(path)),
    "parquet": DATA.set_index("set").to_parquet,
    "rds": write_r,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_kind_of_file_uploads(suffix, explorer, tmp_path):
    WRITERS[suffix](path := tmp_path / f"study.{suffix}")
    upload(explorer, path.name, path.read_bytes())
    assert HEADLINE in settled(explorer) and path.name in explorer.code


def test_a_sheet_or_an_r_object_can_be_chosen(explorer, tmp_path):
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        DATA.head(30).to_excel(writer, sheet_name="few", index=False)
        DATA.to_excel(writer, sheet_name="all", index=False)
    pytest.importorskip("rdata").write_rda(tmp_path / "two.rda", {"few": DATA.head(30), "all": DATA})
    for name, content in [("two.xlsx", book.getvalue()), ("two.rda", (tmp_path / "two.rda").read_bytes())]:
        upload(explorer, name, content, ("Sheet", "all"))
        assert HEADLINE in settled(explorer) and f'"{name}", sheet="all"' in explorer.code


def test_the_lines_reproduce_an_upload_with_awkward_names(explorer, tmp_path, monkeypatch, capsys):
    names = {"y": "</script>\"y'{}", "z": "=1+1", "set": "a.b[0]"}
    labels = [f"1.{'1' if i % 2 else '10'}{'0' * (i // 2 * 2)}" for i in DATA["set"]]
    data = DATA.assign(z=DATA["z"] + 1, set=labels).rename(columns=names)
    data.to_csv(tmp_path / "it's <b>.csv", index=False)
    monkeypatch.chdir(tmp_path)
    roles = zip(["Outcome", "Treatment", "Matched set"], names.values(), strict=True)
    assert "with the Treated value menu" in upload(explorer, "it's <b>.csv", data, *roles)
    choose(explorer, ("Treated value", "2"))
    explorer._names.fields["units"].value = "<b>'{0}"
    assert HEADLINE in settled(explorer)
    view = explorer._view
    shown = "".join(part.value for part in (view.heading, view.code, view.unbiased, explorer._picker.message))
    assert "</script>" not in shown and "<b>" not in shown
    check_lines(explorer, {}, capsys)


def nothing_is_on_show(explorer, title):
    view, verdict = explorer._view, settled(explorer)
    assert verdict.startswith("There is no study on show") and explorer.study is None and not explorer.code
    assert words(view.heading).strip() == title and view.body.layout.display == "none"
    assert not view.card.value and not any(chart.spec for chart in view.charts.values())
    return downloaded(explorer) is None


def test_no_answer_or_setting_outlives_its_study():
    explorer = ss.explore()
    explorer.g, explorer.model, explorer.alternative, explorer.method = 0.2, "bernoulli", "two-sided", "exact"
    explorer._names.fields["treatment"].value = "cigarettes"
    explorer._picker.uploader.receive({"id": "cut", "name": "cut.csv", "size": 99, "offset": 0}, [b"set,z"])
    assert nothing_is_on_show(explorer, "cut.csv")
    assert "Cannot read 'empty.csv'" in upload(explorer, "empty.csv", b"")
    assert nothing_is_on_show(explorer, "empty.csv")
    with pytest.raises(ss.InputError, match="no study"):
        explorer.g = 0.1
    assert "Choose its outcome column" in upload(explorer, "bp.csv", DATA.rename(columns={"y": "bp"}))
    assert nothing_is_on_show(explorer, "bp.csv")

    choose(explorer, ("Outcome", "bp"))
    assert HEADLINE in settled(explorer) and "bp.csv: 60" in explorer._view.heading.value
    kept = explorer.g, explorer.model, explorer.alternative, explorer.method
    assert kept == (0, "two-group", "greater", "normal")
    assert "The Outcome menu and the Matched set menu" in choose(explorer, ("Outcome", "set"))
    assert nothing_is_on_show(explorer, "bp.csv")


def test_a_report_that_is_being_written_is_dropped_with_its_study(monkeypatch):
    explorer, pages, uploaded = ss.explore(), [], threading.Event()
    monkeypatch.setattr(Answers, "report", lambda *_: uploaded.wait(30) and ("report.html", b"Hammond"))
    explorer._view.resources.download = lambda name, page: pages.append(page)
    explorer._view.download.click()
    upload(explorer, "empty.csv", b"")
    uploaded.set()
    explorer._reporter.wait()
    assert not pages


def test_an_unclear_mark_is_asked_for(explorer):
    wages = DATA.assign(y=[f"{round(900 + 200 * y):,}" for y in DATA["y"]])
    said = upload(explorer, "wages.tsv", wages.to_csv(sep="\t", index=False).encode())
    assert "Decimal mark menu" in said and "decimal=" not in said
    choose(explorer, ("Decimal mark", "point (1,234.5)"))
    right = ss.Study(
        DATA.assign(y=(900 + 200 * DATA["y"]).round()), outcome="y", treatment="z", matched_set="set"
    )
    assert headline(right) in settled(explorer) and 'decimal="."' in explorer.code


def test_the_mark_found_is_named_and_a_forced_one_is_doubted(explorer):
    file = Path(__file__).parents[1] / "cases/thousands_semicolons.csv"
    upload(explorer, file.name, file.read_bytes())
    assert form(explorer)["Decimal mark"].label == "as found: point"
    choose(explorer, ("Decimal mark", "comma (1.234,5)"))
    assert re.search("ss-caution.*Decimal mark menu.*1660", explorer._view.notes.value)


def test_losses_and_a_zero_scale_are_told_in_the_words_of_the_menus(explorer):
    visits = (DATA["y"] > 1.5) * np.arange(180.0)
    upload(explorer, "visits.csv", DATA.assign(y=visits.mask(DATA.index == 1)))
    notes = words(explorer._view.notes)
    assert "Left out 1 unit" in notes and "aligned rank" in notes and "statistic=" not in notes
    assert explorer.statistic == "aligned-rank"


def test_the_labels_taken_as_treated_and_event_are_shown(explorer):
    data = {"set": np.repeat(range(122), 2), "z": ["Smoker", "Never"] * 122}
    data["y"] = ["b", "a"] * 110 + ["a", "b"] * 12
    upload(explorer, "codes.csv", pd.DataFrame(data), ("Treated value", "Smoker"))
    assert "Event menu" in explorer.verdict
    choose(explorer, ("Event", "b"))
    assert "5.59" in settled(explorer) and all(
        x in explorer._view.notes.value for x in ("is Smoker", "is b.")
    )


RNG = np.random.default_rng(7)
REUSED = np.column_stack([np.arange(60), 100 + RNG.integers(0, 40, 60)]).ravel()
WIDE = DATA.assign(place=["t", "c1", "c2"] * 60).pivot(index="set", columns="place", values="y")
TIMES = DATA.assign(y=np.exp(DATA["y"]).round(2), dead=RNG.choice([1, 2], 180, p=[0.2, 0.8]))
STRATA = DATA.assign(a=DATA["set"] % 4, b=DATA["set"] // 20)
CASES = {"set": np.repeat(range(60), 4), "y": [1, 0, 0, 0] * 60}
CASES["z"] = 1 * (RNG.random(240) < 0.3 + 0.45 * np.array(CASES["y"]))
AS_STRATA = ("Design", "strata, or case-control sets")
ARMS = {"outcome": "y", "treatment": "z"}
DESIGNS = {
    "two set columns": (
        DATA.assign(set=DATA["set"] % 20, year=DATA["set"] // 20),
        [("Matched set 2", "year")],
        lambda _: TRIPLES,
    ),
    "strata": (
        STRATA,
        [AS_STRATA, ("Stratum", "a"), ("Stratum 2", "b")],
        lambda data: ss.Study(data, **ARMS, strata=["a", "b"]),
    ),
    "unmatched": (
        DATA,
        [("Design", "two unmatched samples")],
        lambda data: ss.Study(data, **ARMS, strata=[]),
    ),
    "case-control": (pd.DataFrame(CASES), [AS_STRATA], lambda data: ss.Study(data, **ARMS, strata="set")),
    "replacement": (
        pd.DataFrame({"set": np.arange(120) // 2, "id": REUSED, "z": 1 * (REUSED < 100)}).assign(
            y=(RNG.normal(size=140)[REUSED] + (REUSED < 100)).round(3)
        ),
        [("Unit id", "id"), ("Reused controls", "merge")],
        lambda data: ss.Study(data, **ARMS, matched_set="set", unit="id", reused="merge"),
    ),
    "partners": (
        DATA[::-1].assign(
            _id=DATA.index[::-1] + 1, _n1=(DATA.index + 2).where(Z == 1)[::-1], _n2=lambda t: t._n1 + 1
        ),
        [("Design", "columns of partners"), ("Partner", "_n1")],
        lambda _: TRIPLES,
    ),
    "censored": (
        TIMES,
        [("Status", "dead"), ("Event", "2")],
        lambda data: ss.Study(data, **ARMS, matched_set="set", status="dead", event=2),
    ),
    "a row per set": (
        WIDE,
        [("Design", "a row per pair or set"), ("Treated outcome", "t")]
        + [("Control outcome", "c1"), ("Control outcome 2", "c2")],
        lambda _: TRIPLES,
    ),
    "differences": (
        WIDE.assign(d=WIDE["t"] - WIDE["c1"]),
        [("Design", "differences of pairs"), ("Differences", "d")],
        lambda data: ss.Study.from_differences(data["d"]),
    ),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_each_design_is_chosen_by_menus_and_written_as_python(
    design, explorer, tmp_path, monkeypatch, capsys
):
    data, choices, make = DESIGNS[design]
    data.to_csv(tmp_path / "study.csv", index=False)
    monkeypatch.chdir(tmp_path)
    upload(explorer, "study.csv", data, *choices)
    explorer.g = 0.1
    assert headline(make(data), g=0.1, model=explorer.model) in explorer.verdict
    for kind in [value for _, value in explorer._view.tabs.options][::-1]:
        explorer._view.tabs.value = kind
        assert "not worked out" not in settled(explorer)
        shown = explorer._view.charts["detail"].spec, explorer._view.aside.value, explorer._view.passage.value
        assert sum(map(bool, shown)) == 1
    check_lines(explorer, {}, capsys)


def test_menus_offer_only_what_fits_the_design(explorer):
    data = DESIGNS["replacement"][0]
    upload(explorer, "reused.csv", data)
    assert (
        "replacement" in explorer._view.notes.value and "Reused controls menu" in explorer._view.notes.value
    )
    assert form(explorer)["Reused controls"].disabled
    choose(explorer, AS_STRATA)
    assert not {"Matched set", "Reused controls"} & form(explorer).keys()
    upload(explorer, "times.csv", TIMES, ("Status", "dead"), ("Event", "2"))
    assert [name for _, name in explorer._controls.named["statistic"].options] == [
        "log-rank",
        "prentice-wilcoxon",
    ]
    assert [kind for _, kind in explorer._view.tabs.options] == [
        "confounder",
        "interval",
        "survival",
        "paragraph",
    ]
    upload(explorer, "strata.csv", STRATA, AS_STRATA, ("Stratum", "a"))
    assert explorer.method == "joint"
    assert [name for _, name in explorer._controls.named["method"].options] == ["normal", "joint"]
    assert "mean-band" not in offered(explorer, "model")


def test_counts_of_pairs_and_their_attributable_events(explorer, capsys):
    explorer._picker.count()
    assert "not a count" in choose(explorer, ("Only the treated", "1.5"))
    choose(explorer, ("Only the treated", "110"), ("Only the control", "12"))
    explorer._view.tabs.value = "attributable"
    assert "5.59" in settled(explorer) and "“Both”" in explorer._view.aside.value
    choose(explorer, ("Both", "9"))
    explorer.gamma = 2
    least = ss.Study.from_counts(110, 12, both=9).attributable(2).low
    assert any(least in mark.values() for mark in explorer._view.charts["detail"].marks)
    assert not explorer._view.aside.value
    assert "attributable_chart" in check_lines(explorer, {}, capsys)


def test_settings_stay_where_they_can_and_a_loss_is_told(explorer):
    upload(explorer, "both.csv", STRATA.assign(ill=1 * (DATA["y"] > 0.5)))
    explorer.gamma, explorer.g, explorer.statistic, explorer.alternative = 1.3, 0.1, "mean", "two-sided"
    choose(explorer, ("Outcome", "ill"))
    kept = explorer.gamma, explorer.g, explorer.statistic, explorer.alternative
    assert kept == (1.3, 0.1, "count", "two-sided")
    assert words(explorer._controls.message).strip().startswith("Statistic is now “count of events”")


def test_tables_of_counts(explorer, capsys):
    explorer._picker.count()
    assert "Line 2" in choose(explorer, ("Design", "2×2 tables"), ("Tables", "30 70 10 90\n5 6 7"))
    choose(explorer, ("Tables", "9 7 3 11\n12 8 7 13"))
    study = ss.Study.from_tables([[[9, 7], [3, 11]], [[12, 8], [7, 13]]])
    assert headline(study) in settled(explorer)
    check_lines(explorer, {}, capsys)


def test_a_page_opens_with_the_choices_of_the_command(tmp_path):
    DATA.rename(columns={"y": "bp"}).to_csv(path := tmp_path / "study.csv", index=False)
    opening = startup_for(str(path), {"outcome": "bp", "statistic": "mean", "names": {"treatment": "salt"}})
    explorer = serve.served(pickle.loads(pickle.dumps(opening)))
    assert headline(TRIPLES.with_statistic("mean")) in explorer.verdict
    assert "salt on bp" in explorer._view.heading.value
    path.unlink()
    assert "Cannot read" in serve.served(opening).verdict


def test_the_command_refuses_bad_input_and_names_the_missing_extra(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(serve, "find_spec", lambda name: None)
    for arguments, message in [
        ([], "stochsens[explore]"),
        ([str(tmp_path / "absent.csv")], "Cannot read"),
        (["--outcome", "y"], "no FILE"),
        (["--port", "0"], "--port"),
    ]:
        assert main(["explore", *arguments]) == 2 and message in capsys.readouterr().err
