"""The lines that a page gives for remaking it are run, and must give the same report."""

import numpy as np
import pandas as pd
import pytest

import stochsens as ss
from stochsens._study.choices import study_from

Z = np.tile([1, 0], 12)
OUTCOME = "y\"); raise SystemExit #'"
TABLE = pd.DataFrame({"set": np.arange(24) // 2, "z": Z, OUTCOME: np.random.default_rng(0).normal(Z + 5)})
TABLE = TABLE.assign(
    other=TABLE[OUTCOME][::-1].to_numpy() - 1, arm=np.where(Z, "A", "B"), seen=Z | (Z.cumsum() > 3)
)
ROLES = {"outcome": OUTCOME, "treatment": "z", "matched_set": "set"}
TABLES = {"men": [[9, 3], [4, 8]], "women": [[5, 3], [2, 8]]}
G = {i: i / 50 for i in range(12)}


def centred(y, _):
    return y - y.mean()


SUMMARIES = {
    "hammond": lambda: ss.datasets.hammond().with_statistic("rank-sum").summary(g=0, gamma=3.3),
    "tables": lambda: ss.Study.from_tables(np.array([[9, 3], [4, 8]])).summary(method="exact"),
    "labelled tables": lambda: ss.Study.from_tables(TABLES).summary(g=0),
    "file": lambda: (
        ss.Study("a b.csv", **ROLES | {"treatment": "arm"}, treated_value="A", statistic=ss.Huber(3, 0.5))
        .with_names(outcome="lead", units="µg")
        .summary(g=0.05, model="bernoulli", alternative="two-sided", tau=0.1, alpha=0.1, gamma=[1, 2])
    ),
    "status": lambda: ss.Study("a b.csv", **ROLES, status="seen").summary(g=0),
    "frame": lambda: ss.Study(TABLE, **ROLES, statistic=centred).summary(g=G, unrestricted=0.2, gamma=[1]),
    "wide": lambda: study_from("a b.csv", {"wide": [OUTCOME, "other"], "decimal": "."}).summary(g=0),
    "differences": lambda: study_from("a b.csv", {"differences": "other"}).summary(g=0),
    "sheet": lambda: study_from("book.xlsx", ROLES | {"sheet": "two"}).summary(g=0),
}


@pytest.mark.parametrize("name", SUMMARIES)
def test_the_script_remakes_the_report(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("a b.csv", index=False)
    if name == "sheet":
        pytest.importorskip("openpyxl", reason="needs the extra 'excel'")
        with pd.ExcelWriter("book.xlsx") as book:
            TABLE[:8].to_excel(book, sheet_name="one", index=False)
            TABLE.to_excel(book, sheet_name="two", index=False)
    summary = SUMMARIES[name]()
    script = summary._script.removesuffix('summary.to_html("report.html")')
    supplied = {"data": TABLE, "g": G, "centred": centred, "tables": TABLES}
    exec(script, made := {name: value for name, value in supplied.items() if f"# Supply {name}" in script})
    assert made["summary"].to_dict() == summary.to_dict()
