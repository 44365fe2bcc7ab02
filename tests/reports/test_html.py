"""The summary as HTML, as far as it can be checked without a browser."""

import json
import pickle
import re
import subprocess
import sys
from html import escape

import numpy as np
import pandas as pd
import pytest

import stochsens as ss
from stochsens._cli.command import main

NAMES = ["<script>alert(1)</script>", "a\"b'c.d[0] $x$ =1+1"]


def report_data(page):
    def refuse(constant):
        raise AssertionError(constant)

    return json.loads(re.search('type="application/json">(.*?)</script>', page)[1], parse_constant=refuse)


def test_a_summary_neither_imports_altair_nor_draws_to_display():
    code = "import sys, stochsens as ss; ss.datasets.hammond().summary()._repr_html_(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"altair", "vl_convert", "ipywidgets"} & set(loaded.split())


def test_the_page_has_the_known_values_at_its_stops(tmp_path):
    pickle.loads(pickle.dumps(ss.datasets.hammond().summary(method="exact"))).to_html(tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    values = {g: [value for _, value, _ in models] for g, models in report_data(page)["stops"]}
    assert (values[0], values[0.1], values[0.2]) == (
        ["5.47"],
        ["8.56", "13.68", "9.07"],  # the last solves ((0.9√Γ + 0.1)/(0.1√Γ + 0.9))² = 5.472848
        ["21.25", "∞", "25.33"],
    )
    assert "<td>8.564</td>" in page and "Γ = 5.47" in page


def test_names_and_labels_stay_text():
    z = np.tile([1, 0], 30)
    labels = [f"</script><b>{i // 2}" for i in range(60)]
    data = pd.DataFrame({NAMES[0]: np.random.default_rng(0).normal(z), NAMES[1]: z, "set": labels})
    study = ss.Study(data, outcome=NAMES[0], treatment=NAMES[1], matched_set="set")
    summary = study.summary(g=dict.fromkeys(labels, 0.1) | {labels[0]: 0.2}, tau=0.1, alternative="two-sided")
    page, fragment = summary.to_html(), summary._repr_html_()
    assert all(escape(name) in text for name in NAMES for text in (page, fragment))
    assert page.count("</script>") == 2 and "<script" not in fragment
    assert list(report_data(page)["charts"]) == ["frontier", "pvalue", "interval", "confounder"]


def test_the_command_line_writes_the_page_and_keeps_json_clean(tmp_path, capsys):
    assert main(["report", "--json", "--html", str(tmp_path / "out.html")]) == 0
    assert json.loads(capsys.readouterr().out)["outcome"] in (tmp_path / "out.html").read_text(
        encoding="utf-8"
    )


def test_bad_destinations_are_refused(tmp_path, capsys):
    with pytest.raises(ss.InputError, match="Cannot write .*out.html"):
        ss.datasets.hammond().summary().to_html(tmp_path / "absent" / "out.html")
    (data := tmp_path / "data.csv").write_text(text := "s,z,y\n1,1,3.5\n1,0,2\n2,1,7\n2,0,1\n")
    assert main(["report", str(data), "--outcome=y", "--treatment=z", "--set=s", f"--html={data}"]) == 2
    assert "overwrite" in capsys.readouterr().err and data.read_text() == text
