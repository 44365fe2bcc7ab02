"""A report in each format, read back by a parser that is not ours."""

import io
import json
import re
import shutil
import subprocess
import sys
from html import unescape

import docx
import mistune
import pytest

import stochsens as ss
from stochsens._reports.html import fragment, page
from stochsens._reports.layout import Provenance, Report, TextTable, as_text
from stochsens._reports.markup import as_latex, as_markdown
from stochsens._reports.word import as_word

NAMES = [
    "<script>alert(1)</script>",
    r"\input{x} 50% of $a_b$ & #1 ~ ^",
    "[a](b) *c* | `d` &amp; ![e](f)",
    "1. first",
    "- dash -- '' ,,",
    "> # Γ α é ß",
]
SOURCE = Provenance("0.1", "2026-01-01", "a_b.csv", 'study = "```"\n\n[1]')
ORDER = ["Title", "Asked", "Caution", "First", "Second", "Third", "Result", "Fact", "Explained", "Cited"]
ORDERED = Report(
    "Title",
    "pairs",
    "Verdict",
    [("Fact", "one")],
    [TextTable("s", caption, [["a", "b"], ["c", "1"]]) for caption in ORDER[3:6]],
    ["Caution"],
    ["Result"],
    ["Cited"],
    [("Asked", "Answered")],
    ["Explained"],
)
ROWS = [["name", "value"], *([name, "< 0.001"] for name in NAMES)]
ODD = Report(
    NAMES[1], "pairs", NAMES[2], [(n, n) for n in NAMES], [TextTable("s", NAMES[0], ROWS)], *[NAMES] * 3
)


def word(report):
    return docx.Document(io.BytesIO(as_word(report, SOURCE, [])))


@pytest.mark.parametrize(
    "write",
    [
        as_text,
        fragment,
        lambda report: page(report, SOURCE, {}, None),
        lambda report: as_markdown(report, SOURCE, {}),
        lambda report: as_latex(report, SOURCE, {}),
        lambda report: "\n".join(paragraph.text for paragraph in word(report).paragraphs),
    ],
)
def test_every_format_has_the_same_parts_in_the_same_order(write):
    text = write(ORDERED)
    places = [text.index(part) for part in ORDER]
    assert places == sorted(places) and "Verdict" not in text and "Figures" not in text
    bare = write(Report("Title", "pairs", "Verdict", [], [], [], [], []))
    assert "References" not in bare


def test_names_stay_text_in_markdown():
    html = mistune.html(as_markdown(ODD, SOURCE, {}))
    for tag in "td", "p", "li":
        assert set(NAMES) <= set(map(unescape, re.findall(f"<{tag}[^>]*>([^<]*)</{tag}>", html)))
    assert unescape(re.search("<code[^>]*>([^<]*)", html)[1]).strip() == SOURCE.script


def test_names_stay_text_in_word():
    document = word(ODD._replace(background=["a\x00b\ud800"]))
    assert [[cell.text for cell in row.cells] for row in document.tables[0].rows] == ROWS
    assert {*NAMES, r"a\x00b\ud800"} <= {paragraph.text for paragraph in document.paragraphs}


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX")
def test_latex_compiles_and_prints_names_as_they_are(tmp_path):
    long = TextTable(
        "s", "Long", [["", "n\nall"], *([f"[{i}] " + "word " * 12, "*"] for i in range(70))], "Key"
    )
    with pytest.warns(UserWarning, match="no letter for '中'"):
        text = as_latex(ODD._replace(tables=[*ODD.tables, long], background=["中"]), SOURCE, {})
    (tmp_path / "r.tex").write_text(text, encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "r.tex"], cwd=tmp_path, check=True, input=b"")
    printed = subprocess.check_output(["pdftotext", "r.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    assert all(name in printed for name in [*NAMES[:4], "dash --", "Γ", "[69]", "[U+4E2D]"])


@pytest.mark.slow
def test_saved_figures_are_at_the_g_that_was_asked_for(tmp_path):
    summary = ss.datasets.hammond().summary(g=0.12, gamma=8)
    for suffix in "docx", "md", "tex", "JSON":
        summary.save(tmp_path / f"my 100%.{suffix}")
    assert json.loads((tmp_path / "my 100%.JSON").read_text()) == summary.to_dict()
    document = docx.Document(tmp_path / "my 100%.docx")
    captions = [p.text for p in document.paragraphs if p.style.name == "Caption" and "Figure" in p.text]
    assert len(captions) == len(document.inline_shapes) >= 3
    assert all(re.search(r"g = 0\.12\b", caption) for caption in captions)
    assert "22.90 (Bernoulli)" in captions[0] and "Γ = 8" in captions[0] and "Γ = 8" in captions[-1]
    for suffix, link, start in ("md", r"!\[.*\]\((.*)\)", b"\x89PNG"), ("tex", r"ratio\]{(.*?)}", b"%PDF"):
        paths = re.findall(link, (tmp_path / f"my 100%.{suffix}").read_text(encoding="utf-8"))
        assert [(tmp_path / path).read_bytes()[:4] for path in paths] == [start] * len(captions)


def test_a_format_that_cannot_be_written_is_refused(tmp_path, monkeypatch):
    summary = ss.datasets.hammond().summary()
    with pytest.raises(ss.InputError, match=r"'report.pdf'.*\.docx, \.tex"):
        summary.save(tmp_path / "report.pdf")
    with pytest.raises(ss.InputError, match="Cannot write .*report.json"):
        summary.save(tmp_path / "absent" / "report.json")
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ss.InputError, match=r"stochsens\[word\]"):
        summary.save(tmp_path / "report.docx")
    assert not any(tmp_path.iterdir())
