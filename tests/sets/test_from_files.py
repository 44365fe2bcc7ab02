"""From an untidy file to the published answer, through the public interface."""

import json

import pandas as pd
import pyreadstat
import pytest
import rdata

import stochsens as ss
from stochsens._cli.command import main

WRITERS = {
    "csv": lambda table, path: table.to_csv(path, sep=";", decimal=",", encoding="utf-16", na_rep="."),
    "xlsx": lambda table, path: table.to_excel(path, startrow=2),
    "dta": lambda table, path: table.to_stata(path),
    "sav": lambda table, path: pyreadstat.write_sav(table, str(path)),
    "rds": lambda table, path: rdata.write_rds(path, table.astype({"Smokes": "category"})),
    "parquet": lambda table, path: table.to_parquet(path),
}
HAMMOND = 5.587795  # the conventional sensitivity value of 110 against 12 discordant pairs


@pytest.fixture(scope="module")
def hammond():
    rows = [(i, "Yes", 1 if i < 110 else 2) for i in range(122)]
    rows += [(i, "no", 2 if i < 110 else 1) for i in range(122)] + [(None, "no", 1)] * 3
    table = pd.DataFrame(rows, columns=["Pair", "Smokes", "Died"])
    return table.sample(frac=1, random_state=0, ignore_index=True)


@pytest.mark.parametrize("suffix", WRITERS)
def test_hammond_from_each_format(hammond, tmp_path, suffix):
    WRITERS[suffix](hammond, path := tmp_path / f"hammond.{suffix}")
    study = ss.Study(path, outcome="died", treatment="smokes", matched_set="pair", event=1)
    assert study.sensitivity_value() == pytest.approx(HAMMOND, rel=1e-6)
    assert study.sensitivity_value(g=dict.fromkeys(range(122), 0.1)) == pytest.approx(8.830441, rel=1e-6)
    assert "3 unmatched rows" in str(study.summary())


def test_the_command_line(hammond, tmp_path, capsys):
    WRITERS["xlsx"](hammond, path := tmp_path / "hammond.xlsx")
    main(["report", str(path), "--outcome=died", "--treatment=smokes", "--set=pair", "--event=1", "--json"])
    assert "5.58779" in json.dumps(json.loads(capsys.readouterr().out))
