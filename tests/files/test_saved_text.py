"""Text and workbooks as people save them: thousands, signs, stray marks, and what stands around the table."""

import io
import warnings
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

import stochsens as ss
from stochsens._files.metadata import marks_used
from stochsens._files.reading import read_table
from stochsens._files.table_layout import ReadOptions
from stochsens._sets.long import from_long

ROLES = {"outcome": "y", "treatment": "z", "matched_set": "set"}
COSTS = [1660, 261, 1255, 758, 1037, 846, 2300, 1731, 910, 483]
BMI = [25.8, 27.1, 23.7, 21.8, 25.1, 24.8, 30.2, 28.3, 23.9, 19.8]
SWAP = str.maketrans(".,", ",.")
COMMAS = [f"{cost:,}" for cost in COSTS]
POINTS = [cost.translate(SWAP) for cost in COMMAS]
FORMS = [",", ";", "\t", "xlsx"]


def table_of(y, **others):
    return pd.DataFrame({"set": np.arange(len(y)) // 2 + 1, "z": 1 - np.arange(len(y)) % 2, "y": y, **others})


def saved(table, form, above=(), below=()):
    """`table` as a file, between the rows `above` and `below`."""
    rows = [*above, list(table), *table.astype(object).to_numpy().tolist(), *below]
    if form != "xlsx":
        lines = [form.join(f'"{cell}"' if form in str(cell) else str(cell) for cell in row) for row in rows]
        return io.BytesIO("\n".join([*lines, ""]).encode())
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file


def outcomes(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return from_long(source, **ROLES, **options).y.tolist()


CODES = {
    "nothing": {},
    "lists": {"meds": ["1,2", "3", "2,4", "1", "1,3"] * 2},
    "times": {"seen": ["9.30", "14.05", "8.45", "10.00", "16.20"] * 2},
    "diagnoses": {"icd": ["250.0", "250.1", "250.4", "250.1", "250.9"] * 2},
}


@pytest.mark.parametrize("form", [*FORMS, "frame", "parquet"])
@pytest.mark.parametrize("others", CODES)
@pytest.mark.parametrize(("y", "decimal"), [(COMMAS, "."), (POINTS, ",")])
def test_unclear_thousands_are_refused_until_the_mark_is_given(form, others, y, decimal):
    table = table_of(y, **CODES[others])
    source = (
        table
        if form == "frame"
        else io.BytesIO(table.to_parquet())
        if form == "parquet"
        else saved(table, form)
    )
    with pytest.raises(
        ss.InputError, match=r"'1.660' in row \d.*(1\.66 if.*1660 if|1660 if.*1\.66 if).*decimal="
    ):
        outcomes(source)
    assert outcomes(source, decimal=decimal) == COSTS
    assert outcomes(source, decimal=decimal.translate(SWAP))[:2] == [1.66, 261]


@pytest.mark.parametrize("form", FORMS)
def test_measurements_confirm_thousands_but_cannot_overrule_them(form):
    points, commas = [str(x) for x in BMI], [str(x).translate(SWAP) for x in BMI]
    for y, agreeing, opposed in [(COMMAS, points, commas), (POINTS, commas, points)]:
        assert outcomes(saved(table_of(y, bmi=agreeing), form)) == COSTS
        with pytest.raises(ss.InputError, match="decimals or thousands"):
            outcomes(saved(table_of(y, bmi=opposed), form))


@pytest.mark.parametrize("others", CODES)
@pytest.mark.parametrize("form", [",", ";", "\t", "xlsx"])
@pytest.mark.parametrize("y", ["1.660 2.610 12.255 7.000", "4.250 5 6.125 0", "1.661 57 88.123 3.004"])
def test_true_decimals_with_three_places(y, form, others):
    written = (y.translate(SWAP) if form == ";" else y).split()
    table = table_of(written, **{name: cells[:4] for name, cells in CODES[others].items()})
    assert outcomes(saved(table, form)) == [float(x) for x in y.split()]


@pytest.mark.parametrize("form", [",", "\t"])
@pytest.mark.parametrize(
    "y", ["4.251 2 6.127 5 9.033 7", "512.250 750 48.137 9.301", "85.000 50 61.250 72.000"]
)
def test_whole_numbers_that_sit_badly_among_decimals(y, form):
    with pytest.raises(ss.InputError, match="decimals or thousands"):
        outcomes(saved(table_of(y.split()), form))


@pytest.mark.parametrize("form", FORMS)
def test_a_dated_line_above_the_header_is_no_header(form):
    assert list(ss.read(saved(table_of(COSTS), form, [["Exported", "2024-05-01", "12:30"]]))) == [
        "set",
        "z",
        "y",
    ]


def test_a_header_in_another_unicode_form():
    file = saved(table_of(COSTS).rename(columns={"y": "cou\u0302t"}), ",")
    assert from_long(file, **ROLES | {"outcome": "co\u00fbt"}).y.tolist() == COSTS


def test_an_unclear_column_that_is_not_used():
    file = saved(table_of(BMI, cost=POINTS), "\t")
    assert outcomes(file) == BMI and ss.read(file, decimal=",")["cost"].tolist() == COSTS
    with pytest.raises(ss.InputError, match="'cost'.*decimal="):
        ss.read(file)
    with pytest.raises(ss.InputError, match="decimal must be '.' or ',', not 'comma'"):
        ss.read(file, decimal="comma")


@pytest.mark.parametrize("late", [["1.660"], ["2.000"]])
@pytest.mark.parametrize("rows", [300, 12_000])
def test_thousands_after_the_first_rows(rows, late):
    for y in (["261"] * (rows - 1) + late, late * (rows - 1) + ["261"]):
        with pytest.raises(ss.InputError, match="decimals or thousands"):
            outcomes(saved(table_of(y), "\t"))


@pytest.mark.parametrize("form", [",", "\t", "xlsx", "frame"])
@pytest.mark.parametrize(
    ("y", "numbers", "unit"),
    [
        ("$1,660|$261|-$5|$ -", [1660, 261, -5, 0], "$"),
        ("1.660,50 €|261,00 €|-5,25 €|0 €", [1660.5, 261, -5.25, 0], "€"),
        ("£1,660.50|(£261.00)|£ (5.25)|7", [1660.5, -261, -5.25, 7], "£"),
        ("12%|7.5 %|-3%|0", [12, 7.5, -3, 0], "%"),
        ("(1,660.5)|261-|5.25-|7", [-1660.5, -261, -5.25, 7], None),
        ("１２|－３．５|７|8", [12, -3.5, 7, 8], None),
        ("€ 26,-|€ 5,50|€ 1.200,-|€ 0,-", [26, 5.5, 1200, 0], "€"),
        ("₹1,23,456|₹12,345|₹999|₹0", [123456, 12345, 999, 0], "₹"),
        ("5,5 SEK|12 SEK|-3 SEK|0", [5.5, 12, -3, 0], "SEK"),
        ("12 days|1 day|0 days|2.5 days", [12, 1, 0, 2.5], "days"),
        ("3 days 12:00:00|0 days 06:00:00|-1 days +12:00:00|1 day, 0:00:00", [3.5, 0.25, -0.5, 1], "days"),
        ("01:30:00|00:15:00|26:00:00|00:00:00", [1.5, 0.25, 26, 0], "hours"),
        ("259200s (~3 days)|43200s (~12 hours)|0s|604800s (~1 weeks)", [3, 0.5, 0, 7], "days"),
        ("3d 12H 0M 0S|6H 0M 0S|1y 0m 0d 0H 0M 0S|0S", [3.5, 0.25, 365.25, 0], "days"),
    ],
)
def test_amounts_and_durations(y, numbers, unit, form):
    table = table_of(y.split("|"))
    sets = from_long(table if form == "frame" else saved(table, form), **ROLES)
    assert sets.y.tolist() == numbers and sets.outcome_units == unit


@pytest.mark.parametrize(
    ("y", "fault"),
    [
        (["$5", "€6", "$7", "$8"], "mixes units.*'€6' in row 3"),
        (["5%", "0.06", "7%", "8%"], "mixes units.*'0.06' in row 3"),
        (["5", "6+", "7+", "8"], r"'6\+' in row 3.*Surv.*status="),
        (["5", "10²", "7", "8"], "must hold numbers"),
    ],
)
@pytest.mark.parametrize("form", [",", "xlsx"])
def test_amounts_that_are_refused(y, fault, form):
    with pytest.raises(ss.InputError, match=fault):
        outcomes(saved(table_of(y), form))


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("rows", [[1, 7], [0, 1], [0, 4, 9], [3], [9], range(10)], ids=str)
@pytest.mark.parametrize("mark", ['"', '"as above'])
@pytest.mark.parametrize(
    "order", [["set", "z", "y", "a"], ["a", "set", "z", "y"], ["set", "a", "a", "z", "y"]], ids=str
)
def test_lone_quotation_marks_swallow_no_rows(separator, rows, mark, order):
    table = table_of(COSTS, a=[mark if i in rows else "ok" for i in range(10)])
    sets = from_long(saved(table[order], separator), **ROLES)
    assert sets.y.tolist() == COSTS and "quotation mark" in " ".join(sets.notes)


def test_lone_quotation_marks_far_down_and_far_apart():
    table = table_of(np.arange(20_000), a=['"' if i in (500, 19_000) else "ok" for i in range(20_000)])
    assert ss.read(saved(table, ","))["y"].tolist() == list(range(20_000))


def test_a_lone_quotation_mark_hides_no_short_row():
    with pytest.raises(ss.InputError, match="line 2 .* 4 cells"):
        ss.read(io.BytesIO(b'set,z,y,a,b\n1,1,5,"\n1,0,4,x,x\n2,1,7,",x\n2,0,3,x,x\n'))


def test_a_comment_over_several_lines_is_one_cell_in_one_row():
    table = table_of([*COSTS[:-1], "<5"], a=['seen twice,\n\nleft, then, "came", back'] * 10)
    file = io.BytesIO(table.to_csv(index=False).encode())
    assert ss.read(file)["a"].tolist() == table["a"].tolist()
    with pytest.raises(ss.InputError, match="'<5' in row 11"):
        outcomes(file)


def test_a_stray_byte_spoils_no_other_label():
    raw = "set,z,y,a\nZoë,1,5,x\nZoë,0,4,".encode() + b"\xa3\n\xe9,1,3,x\n" + "é,0,2,x\n".encode()
    assert ss.read(io.BytesIO(raw))["set"].tolist() == ["Zoë", "Zoë", "é", "é"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "above",
    [
        [["Exported", "2024-05-01", "version", 3]],
        [["Wave", 2, 2024], []],
        [["Study", "NHANES", "adults"]],
        [["Study", "NHANES", "wave", "two", "final"]],
        [[2024, 5, 1]],
        [["# seed: 1"], ["Rows", 10]],
    ],
)
@pytest.mark.parametrize(
    "below",
    [
        [["Source: NHANES"]],
        [["Source: NHANES", "", ""]],
        [[], ["Source: NHANES", 2017], ["* adults only"]],
        [["Data from NHANES", "2017"]],
        [[], ["NHANES"]],
        [["(10 rows)"]],
        [["Made by REDCap", "version 13", "on Monday"]],
        [["-----"], ["End"]],
    ],
)
def test_what_stands_around_the_table(form, above, below):
    sets = from_long(saved(table_of(COSTS), form, above, below), **ROLES)
    assert sets.y.tolist() == COSTS
    assert f"{len(above) + 12 + (not below[0])}" in next(
        note for note in sets.notes if "below the table" in note
    )


@pytest.mark.parametrize("last", ["6,1", "6", "Total,5,9241", "late pair,1,<5"])
def test_a_last_row_that_may_be_data_is_never_a_note(last):
    with pytest.raises(ss.InputError, match="(line|row) 12"):
        outcomes(saved(table_of(COSTS), ",", below=[last.split(",")]))


@pytest.mark.parametrize("form", [",", "xlsx"])
@pytest.mark.parametrize("first", ["", "ann", "7"])
@pytest.mark.parametrize("last", ["de la Cruz", "* moved"])
def test_a_last_row_with_words_and_gaps_is_kept(form, first, last):
    table = pd.DataFrame({"name": [first] * 3 + [last], "set": [1, 1, 2, 2], "z": ["yes", "no"] * 2})
    assert outcomes(saved(table.assign(y=COSTS[:4], note=""), form)) == COSTS[:4]


@pytest.mark.parametrize("form", [",", "xlsx"])
@pytest.mark.parametrize("line", [[], ["# remark"], ["a remark in words"], ["key", "value"], ["key", 1]])
def test_a_header_past_the_limit(form, line):
    with pytest.raises(ss.InputError, match="header must be within the first 200 rows"):
        outcomes(saved(table_of(COSTS), form, above=[["name", "value"][: len(line)]] + [line] * 250))


@pytest.mark.parametrize("form", FORMS)
def test_rows_are_numbered_as_in_a_spreadsheet(form):
    file = saved(table_of(COSTS), form, above=[["Trial 2"], []], below=[[], [], [6, 1, "<5"], [6, 0, 4]])
    with pytest.raises(ss.InputError, match=r"'<5' in row 16\b"):
        outcomes(file)
    assert "rows" in read_table(file, ReadOptions()).attrs and "rows" not in ss.read(file).attrs


@pytest.mark.parametrize("form", [",", "xlsx"])
def test_a_repeated_name_matters_only_if_it_is_used(form):
    table = table_of([f"${cost}" for cost in COMMAS], bmi=BMI)
    assert outcomes(saved(table[["set", "bmi", "z", "y", "bmi"]], form, below=[["Source: made up"]])) == COSTS
    with pytest.raises(ss.InputError, match="duplicate"):
        outcomes(saved(table[["set", "z", "y", "y"]], form))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("costs", "mark"), [(COMMAS, ","), (POINTS, ".")])
def test_a_mark_that_other_columns_contradict(form, costs, mark):
    bmi = [str(x).replace(".", "." if mark == "," else ",") for x in BMI]
    table = table_of(costs, bmi=bmi)
    for use in (ss.read, partial(from_long, **ROLES)):
        with pytest.warns(UserWarning, match=r"'y'.*read as 1\.66,.*it is 1660"):
            use(saved(table, form), decimal=mark)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        from_long(saved(table, form), **ROLES | {"outcome": "bmi"}, decimal=mark)
        assert from_long(saved(table, form), **ROLES, decimal=mark.translate(SWAP)).y.tolist() == COSTS


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("y;bmi\n1,660;25.8\n261;27.1\n", "."),
        ("y;n\n1,5;\n2;3\n", ","),
        ("y;n\n1;\n2;3\n", ""),
        ("y;n\n1,5;2.5\n", ".,"),
    ],
)
def test_the_marks_that_were_found(text, marks):
    assert marks_used(read_table(io.BytesIO(text.encode()), ReadOptions())) == marks
