"""Excel, Stata, SPSS, R and Parquet files, each written by another library or by R itself."""

import datetime
import io
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt

from stochsens._base.errors import InputError
from stochsens._files.reading import read
from stochsens._sets.long import from_long

TABLE = pd.DataFrame({"set": [1, 1, 2, 2], "z": [1, 0, 0, 1], "y": [120.3, 0.1, -7.0, 8.25]})
ROWS = [list(TABLE), *TABLE.astype(object).to_numpy().tolist()]
ROLES = {"outcome": "y", "treatment": "z", "matched_set": "set"}


def workbook(edit=None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(file)
    return file


def write_xls(path, edit=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data", cell_overwrite_ok=True)
    for (i, j), value in np.ndenumerate(np.array(ROWS, dtype=object)):
        sheet.write(i, j, value)
    if edit:
        edit(sheet)
    book.save(str(path))


WRITERS = {
    "xlsx": lambda path: TABLE.to_excel(path, index=False),
    "xls": write_xls,
    "dta": lambda path: TABLE.astype({"y": "float32"}).to_stata(path, write_index=False),
    "118.dta": lambda path: TABLE.to_stata(path, write_index=False, version=118),
    "sav": lambda path: pyreadstat.write_sav(TABLE, str(path)),
    "zsav": lambda path: pyreadstat.write_sav(TABLE, str(path), compress=True),
    "rds": lambda path: rdata.write_rds(path, TABLE),
    "rda": lambda path: rdata.write_rda(path, {"matched": TABLE}),
    "parquet": TABLE.to_parquet,
}


@pytest.fixture(params=WRITERS)
def path(request, tmp_path):
    WRITERS[request.param](path := tmp_path / f"study.{request.param}")
    return path


def test_each_format_by_path_and_as_a_nameless_upload(path):
    for source in (path, io.BytesIO(path.read_bytes())):
        sets = from_long(source, **ROLES)
        assert sets.y.tolist() == TABLE["y"].tolist()
        assert sets.treated.tolist() == [True, False, False, True]
        assert sets.labels[sets.set_index].tolist() == [1, 1, 2, 2]
    assert read(path, text=["set"])["set"].tolist() == ["1", "1", "2", "2"]


def test_a_truncated_file_is_refused_or_has_lost_nothing(path):
    content, whole, refused = path.read_bytes(), read(path), 0
    for length in {*np.linspace(0, len(content) - 1, 25, dtype=int), len(content) - 12}:
        path.write_bytes(content[:length])
        try:
            pd.testing.assert_frame_equal(read(path), whole)
        except InputError as error:
            assert path.name in str(error)
            refused += 1
    assert refused >= 10


@pytest.mark.parametrize(
    ("suffix", "module", "extra"),
    [
        ("xlsx", "openpyxl", "excel"),
        ("xls", "xlrd", "excel"),
        ("sav", "pyreadstat", "spss"),
        ("rds", "rdata", "r"),
        ("parquet", "pyarrow.parquet", "parquet"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, suffix, module, extra):
    WRITERS[suffix](path := tmp_path / f"study.{suffix}")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "stochsens\[{extra}\]"'):
        read(path)


def test_choosing_a_sheet():
    other = [["a", "b"], [1, 2]]
    assert read(workbook(Notes=[["About"], ["Made in May"]], Data=ROWS)).equals(TABLE)
    assert read(workbook(lambda b: setattr(b["Old"], "sheet_state", "hidden"), Old=other, New=ROWS)).equals(
        TABLE
    )
    file = workbook(Raw=other, Matched=ROWS)
    assert read(file, sheet="matched").equals(TABLE) and read(file, sheet=2).equals(TABLE)
    for sheet, fault in [(None, "several sheets.*'Raw', 'Matched'"), ("Final", "no sheet 'Final'")]:
        with pytest.raises(InputError, match=fault):
            read(file, sheet=sheet)


def test_an_untidy_sheet():
    body = [[None, str(s), z, f" {y} ".replace(".", ",")] for s, z, y in ROWS[1:]]
    rows = [["Trial 2"], [], [None, " set", "z ", "y"], *body[:2], [], *body[2:]]
    assert read(workbook(Data=rows)).equals(TABLE)


def test_labels_stored_as_text_stay_apart():
    table = read(workbook(Data=[["set", "id", "y"], ["1.1", "007", 1], ["1.10", "7", "2"]]))
    assert table.to_dict("list") == {"set": ["1.1", "1.10"], "id": ["007", "7"], "y": [1, 2]}


def test_merged_set_labels(tmp_path):
    def merge(book):
        book["Data"].merge_cells("A2:A3")
        book["Data"].merge_cells("A4:A5")

    write_xls(path := tmp_path / "merged.xls", lambda sheet: sheet.write_merge(1, 2, 0, 0, 1))
    assert read(workbook(merge, Data=ROWS))["set"].tolist() == read(path)["set"].tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("cell", "value", "fault"),
    [
        ("C3", "#DIV/0!", "'#DIV/0!' in row 3"),
        ("C3", "=C2*2", r"'=C2\*2' in row 3"),
        ("C3", datetime.datetime(2024, 5, 1), "2024-05-01"),
        ("C3", "2,5", "mixes decimal marks"),
        ("A3", "#REF!", "spreadsheet error '#REF!'"),
        ("A3", 12345678901234567, "over 15 digits"),
        ("B1", "y", "duplicate headers 'y'"),
    ],
)
def test_cells_that_are_refused(cell, value, fault):
    with pytest.raises(InputError, match=fault):
        from_long(workbook(lambda book: book["Data"].__setitem__(cell, value), Data=ROWS), **ROLES)


def test_an_error_cell_in_an_old_workbook(tmp_path):
    write_xls(path := tmp_path / "old.xls", lambda sheet: sheet.row(2).set_cell_error(2, "#DIV/0!"))
    with pytest.raises(InputError, match="#DIV/0!"):
        from_long(path, **ROLES)


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    def write(labels, **columns):
        path, table = tmp_path / f"labelled.{request.param}", TABLE.assign(**columns)
        if request.param == "dta":
            table.to_stata(path, write_index=False, value_labels=labels)
        else:
            pyreadstat.write_sav(table, str(path), variable_value_labels=labels)
        return path

    return write


@pytest.mark.parametrize(
    ("z", "labels", "treated_value"),
    [
        ([1, 0, 0, 1], {0: "Untreated", 1: "Treated"}, None),
        ([1, 0, 0, 1], {0: "never", 1: "daily"}, None),
        ([1, 0, 0, 1], {0: "never", 1: "daily"}, "daily"),
        ([0, 1, 1, 0], {0: "Treated", 1: "Control"}, None),
        ([1, 2, 2, 1], {1: "Yes", 2: "No"}, None),
        ([2, 1, 1, 2], {1: "No", 2: "Yes"}, 2),
        ([2, 1, 1, 2], {1: "placebo", 2: "aspirin"}, "Aspirin"),
        ([2, 1, 1, 2], {1: "placebo", 2: "aspirin"}, "2"),
    ],
)
def test_value_labels_of_the_treatment(labelled, z, labels, treated_value):
    path = labelled({"z": labels, "set": {1: "same", 2: "same"}}, z=z)
    sets = from_long(path, **ROLES, treated_value=treated_value)
    assert sets.treated.tolist() == [True, False, False, True] and len(sets.labels) == 2


def test_value_labels_in_messages(labelled):
    with pytest.raises(InputError, match="'1 = placebo', '2 = aspirin'"):
        from_long(labelled({"z": {1: "placebo", 2: "aspirin"}}, z=[2, 1, 1, 2]), **ROLES)
    with pytest.warns(UserWarning, match="99 = Refused"):
        from_long(labelled({"y": {99: "Refused"}}, y=[3, 99, 5, 1]), **ROLES)
    scale = from_long(labelled({"y": {0: "none", 10: "worst"}}, y=[0, 10, 7, 2]), **ROLES)
    assert scale.y.tolist() == [0, 10, 7, 2] and not scale.notes


def test_declared_missing_codes(tmp_path):
    sav, dta = str(tmp_path / "a.sav"), str(tmp_path / "a.dta")
    pyreadstat.write_sav(
        TABLE.assign(y=[1, 999, -8, 2]), sav, missing_ranges={"y": [999, {"lo": -9, "hi": -7}]}
    )
    pyreadstat.write_dta(TABLE.assign(y=[1.0, "a", "b", 2.0]), dta, missing_user_values={"y": ["a", "b"]})
    for path in (sav, dta):
        assert read(path)["y"].isna().tolist() == [False, True, True, False]


FROM_R = Path(__file__).parent / "from_r"


@pytest.mark.parametrize("name", ["a.rds", "b.rds", "c.rds", "d.rda", "e.csv", "f.csv", "g.txt"])
def test_files_that_r_wrote(name):
    sets = from_long(FROM_R / name, **ROLES)
    assert sets.y.tolist() == [30, 4, 100, 4]
    assert sets.labels[sets.set_index].tolist() == ["1.1", "1.1", "1.10", "1.10"]
    assert sets.units.tolist() == ["u1", "u2", "u3", "u4"]
    assert read(FROM_R / name)["n"].isna().tolist() == [False, True, False, False, False]


def test_r_objects():
    assert read(FROM_R / "a.rds")["rank"].max() == "high"
    assert read(FROM_R / "a.rds")["day"].iloc[0] == pd.Timestamp("2024-05-01")
    assert read(FROM_R / "several.rda", sheet="other")["a"].to_dict() == {1: 7, 2: 8}
    assert read(FROM_R / "several.rda", sheet="wide").to_numpy().tolist() == [[1, 3, 5], [2, 4, 6]]
    assert list(read(FROM_R / "twice.rds")) == ["a", "a"]
    faults = {"several.rda": "'d', 'other'", "model.rds": "not a data frame"}
    for name, fault in faults.items():
        with pytest.raises(InputError, match=fault):
            read(FROM_R / name)


def test_the_binge_study_agrees_with_its_csv(shared):
    everyone = read(shared / "data/binge.rda").set_index("SEQN")
    matched = pd.read_csv(shared / "data/binge_matched.csv")
    np.testing.assert_allclose(everyone.loc[matched["SEQN"], "bpSystolic"], matched["sbp"])
