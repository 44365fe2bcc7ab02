"""Files as R, haven, pandas and pyreadstat write them: labels, missing codes, dates and durations."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import stochsens as ss
from stochsens._files import r_data as objects
from stochsens._sets.long import from_long

ROLES = {"outcome": "y", "treatment": "z", "matched_set": "set"}
TABLE = pd.DataFrame({"set": [1, 1, 2, 2], "z": [1, 0, 1, 0], "y": [12.5, 3, 7, 0]})
Y = TABLE["y"].tolist()

FROM_R = Path(__file__).parent / "from_haven"


@pytest.mark.parametrize(
    "name", ["label.rds", "label.dta", "label.sav", "label.sas7bdat", "label.xpt", "label5.xpt"]
)
def test_a_variable_label_beside_an_impossible_date(name):
    assert from_long(FROM_R / name, **ROLES).y.tolist() == Y
    assert ss.read(FROM_R / name).attrs["variable_labels"] == {"y": "Stay in hospital"}


@pytest.mark.parametrize("name", ["tibble.rds", "spelled.rds", "bytes.rds", "twice.rds", "models.rda"])
def test_what_else_an_r_file_holds_does_not_matter(name):
    assert from_long(FROM_R / name, **ROLES).y.tolist() == Y
    assert ss.read(FROM_R / name)["set"].count() == 4


@pytest.mark.parametrize(
    "name", ["text.rds", "text.sav", "codes.rds", "codes.sav", "tagged.rds", "tagged.dta"]
)
def test_declared_missing_codes_are_missing(name):
    assert ss.read(FROM_R / name)["y"].isna().tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    "name", ["shared.rds", "shared.dta", "shared.sav", "shared_text.rds", "shared_text.sav"]
)
def test_missing_codes_that_share_a_label(name):
    with pytest.warns(UserWarning, match="998 = Missing.*999 = Missing"):
        from_long(FROM_R / name, **ROLES)


@pytest.mark.parametrize(
    "name", ["weeks.rds", "weeks.csv", "days.sav", "days.xpt", "days.csv", "days.rds", "seconds.rds"]
)
def test_durations_from_r(name):
    sets, unit = from_long(FROM_R / name, **ROLES), name.split(".")[0]
    assert sets.outcome_units == unit
    assert (sets.y / (86400 if unit == "seconds" else 1)).tolist() == Y


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet"])
def test_durations_from_pandas(tmp_path, writer):
    getattr(TABLE.assign(y=pd.to_timedelta(Y, unit="D")), writer)(path := tmp_path / "stay")
    sets = from_long(path, **ROLES)
    assert sets.y.tolist() == Y and sets.outcome_units == "days"


def test_surv_columns():
    table = ss.read(FROM_R / "surv.rds")
    assert table["y.time"].tolist() == Y and table["y.status"].tolist() == [1, 0, 0, 1]
    with pytest.raises(ss.InputError, match="'y.time', 'y.status'"):
        from_long(FROM_R / "surv.rds", **ROLES)
    with pytest.raises(ss.InputError, match="one plain value per row"):
        from_long(FROM_R / "left.rds", **ROLES)


def test_a_failure_of_our_reader_is_not_called_damage(monkeypatch):
    monkeypatch.setattr(objects, "_tolerant_parse", None)
    with pytest.raises(ss.InputError, match="our reader of R files failed.*saveRDS") as refusal:
        ss.read(FROM_R / "models.rda")
    assert "damaged" not in str(refusal.value)


def test_parquet_with_an_impossible_date_and_a_repeated_name():
    days = pa.array([0, 1, 2**30, None], pa.int32()).cast(pa.date32())
    table = pa.Table.from_arrays([*map(pa.array, TABLE.to_numpy().T), days, days], [*TABLE, "day", "day"])
    pq.write_table(table, file := io.BytesIO())
    assert from_long(file, **ROLES).y.tolist() == Y


def test_labels_survive_a_trip_through_parquet(tmp_path):
    labels = {"z": {1: "aspirin", 0: "placebo"}}
    TABLE.to_stata(path := tmp_path / "a.dta", write_index=False, value_labels=labels)
    sets = from_long(io.BytesIO(ss.read(path).to_parquet()), **ROLES, treated_value="placebo")
    assert sets.treated.tolist() == [False, True, False, True]


def test_a_stray_byte_in_an_spss_file(tmp_path):
    pyreadstat.write_sav(
        TABLE.assign(a=["Zoë", "caf# noir", "x", "x"]),
        str(path := tmp_path / "a.sav"),
        column_labels={"y": "Durée"},
    )
    table = ss.read(io.BytesIO(path.read_bytes().replace(b"caf#", b"caf\xe9")))
    assert table["a"].tolist()[:2] == ["Zoë", "café noir"] and table.attrs["variable_labels"] == {
        "y": "Durée"
    }
    np.testing.assert_array_equal(table["y"], Y)


def test_sas_transport_files_that_are_refused(tmp_path):
    pyreadstat.write_xport(TABLE, str(path := tmp_path / "a.xpt"), file_format_version=5)
    raw = path.read_bytes()
    assert from_long(path, **ROLES).y.tolist() == Y
    for content, fault in [
        (raw[:-70], "truncated"),
        (raw + raw[240:], "several"),
        (b"**COMPRESSED** " * 5, "CPORT"),
    ]:
        with pytest.raises(ss.InputError, match=fault):
            ss.read(io.BytesIO(content))


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_each_stata_column_gets_its_own_labels(version):
    labels = {"z": {0: "Placebo", 1: "Aspirin"}, "set": {1: "North", 2: "South"}}
    TABLE.to_stata(file := io.BytesIO(), write_index=False, value_labels=labels, version=version)
    raw = file.getvalue()
    # Stata lets labels have any name. Here those of `z` are called `y`, which is another column's.
    start = raw.index(b"z\0", raw.index(b"z\0") + 1)
    renamed = raw[:start] + raw[start:].replace(b"z" + b"\0" * 32, b"y" + b"\0" * 32)
    assert renamed != raw
    for content in (raw, renamed):
        assert ss.read(io.BytesIO(content)).attrs["value_labels"] == labels
