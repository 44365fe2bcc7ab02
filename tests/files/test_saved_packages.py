"""Files as R, haven, pandas and pyreadstat write them: labels, missing codes, dates and durations."""

import io
import shutil
import subprocess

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

R_SCRIPT = """
suppressMessages({library(haven); library(survival); library(tibble)})
d <- data.frame(set = c(1, 1, 2, 2), z = c(1, 0, 1, 0), y = c(12.5, 3, 7, 0))
with_y <- function(y) {d$y <- y; d}
l <- d; attr(l$y, "label") <- "Stay in hospital"; l$day <- as.Date("2024-05-01") + c(0, 1, 1e9, NA)
saveRDS(l, "label.rds"); write_dta(l, "label.dta"); write_sav(l, "label.sav")
write_sas(l, "label.sas7bdat")
write_xpt(l, "label.xpt", name = "a"); write_xpt(l, "label5.xpt", name = "a", version = 5)

t <- tibble(set = factor(c(a = 1, b = 1, c = 2, d = 2, e = NA)),
            z = c(a = 1L, b = 0L, c = 1L, d = 0L, e = NA),
            y = c(d$y, NA), ok = c(a = TRUE, b = NA, c = TRUE, d = TRUE, e = TRUE), f = list(sum, 1, 2, 3, 4),
            inner = tibble(a = 1:5), m = matrix(1:10, 5), when = as.POSIXlt("2024-05-01"))
saveRDS(t, "tibble.rds"); t$set <- as.character(c(1L, 1L, 2L, 2L, NA)); saveRDS(t, "spelled.rds")
t$bytes <- as.raw(1:5); saveRDS(t, "bytes.rds")
saveRDS(cbind(d, a = 1, a = 2), "twice.rds")
fit <- glm(z ~ y, binomial, d); cox <- coxph(Surv(y + 1, z) ~ set, d)
f <- compiler::cmpfun(function(x) x + 1)
places <- list(.BaseNamespaceEnv, as.environment("package:stats"), as.raw(1:3))
suppressWarnings(save(fit, cox, f, places, d, file = "models.rda"))

text <- labelled_spss(c("12.5", "99", "7", "0"), c(Refused = "99"), na_values = "99")
codes <- labelled_spss(c(12.5, 998, 7, 0), c(Missing = 998, Missing = 999), na_range = c(998, 999))
saveRDS(with_y(text), "text.rds"); write_sav(with_y(text), "text.sav")
saveRDS(with_y(codes), "codes.rds"); write_sav(with_y(codes), "codes.sav")
tagged <- with_y(labelled(c(12.5, tagged_na("a"), 7, 0), c(Refused = tagged_na("a"))))
saveRDS(tagged, "tagged.rds"); write_dta(tagged, "tagged.dta")
shared <- with_y(labelled(c(12.5, 998, 7, 999), c(Missing = 998, Missing = 999)))
saveRDS(shared, "shared.rds"); write_dta(shared, "shared.dta"); write_sav(shared, "shared.sav")
shared <- with_y(labelled(c("12.5", "998", "7", "999"), c(Missing = "998", Missing = "999")))
saveRDS(shared, "shared_text.rds"); write_sav(shared, "shared_text.sav")

saveRDS(with_y(as.difftime(d$y, units = "weeks")), "weeks.rds")
write.csv(with_y(format(as.difftime(d$y, units = "weeks"))), "weeks.csv")
clock <- with_y(hms::hms(days = d$y))
write_sav(clock, "days.sav"); write_xpt(clock, "days.xpt", name = "a"); readr::write_csv(clock, "days.csv")
saveRDS(clock, "seconds.rds")
# The slots of lubridate's class.
setClass("Period", contains = "numeric",
         representation(year = "numeric", month = "numeric", day = "numeric",
                        hour = "numeric", minute = "numeric"))
o <- rep(0, 4)
period <- new("Period", o, year = o, month = o, day = c(12, 3, 7, 0), hour = c(12, 0, 0, 0), minute = o)
saveRDS(structure(list(set = d$set, z = d$z, y = period), class = "data.frame", row.names = 1:4), "days.rds")
s <- with_y(Surv(d$y, c(1, 0, 0, 1))); saveRDS(s, "surv.rds")
saveRDS(with_y(Surv(d$y, c(1, 0, 0, 1), type = "left")), "left.rds")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    needs = "for (name in c('haven', 'survival', 'readr')) find.package(name)"
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", needs], capture_output=True).returncode
    ):
        pytest.skip("needs R with haven, survival and readr, to write their own files")
    (folder := tmp_path_factory.mktemp("r")).joinpath("write.R").write_text(R_SCRIPT)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    "name", ["label.rds", "label.dta", "label.sav", "label.sas7bdat", "label.xpt", "label5.xpt"]
)
def test_a_variable_label_beside_an_impossible_date(from_r, name):
    assert from_long(from_r / name, **ROLES).y.tolist() == Y
    assert ss.read(from_r / name).attrs["variable_labels"] == {"y": "Stay in hospital"}


@pytest.mark.parametrize("name", ["tibble.rds", "spelled.rds", "bytes.rds", "twice.rds", "models.rda"])
def test_what_else_an_r_file_holds_does_not_matter(from_r, name):
    assert from_long(from_r / name, **ROLES).y.tolist() == Y
    assert ss.read(from_r / name)["set"].count() == 4


@pytest.mark.parametrize(
    "name", ["text.rds", "text.sav", "codes.rds", "codes.sav", "tagged.rds", "tagged.dta"]
)
def test_declared_missing_codes_are_missing(from_r, name):
    assert ss.read(from_r / name)["y"].isna().tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    "name", ["shared.rds", "shared.dta", "shared.sav", "shared_text.rds", "shared_text.sav"]
)
def test_missing_codes_that_share_a_label(from_r, name):
    with pytest.warns(UserWarning, match="998 = Missing.*999 = Missing"):
        from_long(from_r / name, **ROLES)


@pytest.mark.parametrize(
    "name", ["weeks.rds", "weeks.csv", "days.sav", "days.xpt", "days.csv", "days.rds", "seconds.rds"]
)
def test_durations_from_r(from_r, name):
    sets, unit = from_long(from_r / name, **ROLES), name.split(".")[0]
    assert sets.outcome_units == unit
    assert (sets.y / (86400 if unit == "seconds" else 1)).tolist() == Y


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet"])
def test_durations_from_pandas(tmp_path, writer):
    getattr(TABLE.assign(y=pd.to_timedelta(Y, unit="D")), writer)(path := tmp_path / "stay")
    sets = from_long(path, **ROLES)
    assert sets.y.tolist() == Y and sets.outcome_units == "days"


def test_surv_columns(from_r):
    table = ss.read(from_r / "surv.rds")
    assert table["y.time"].tolist() == Y and table["y.status"].tolist() == [1, 0, 0, 1]
    with pytest.raises(ss.InputError, match="'y.time', 'y.status'"):
        from_long(from_r / "surv.rds", **ROLES)
    with pytest.raises(ss.InputError, match="one plain value per row"):
        from_long(from_r / "left.rds", **ROLES)


def test_a_failure_of_our_reader_is_not_called_damage(from_r, monkeypatch):
    monkeypatch.setattr(objects, "_tolerant_parse", None)
    with pytest.raises(ss.InputError, match="our reader of R files failed.*saveRDS") as refusal:
        ss.read(from_r / "models.rda")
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
