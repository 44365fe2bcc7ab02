"""Text files: every dialect reads back equal, and an ambiguous or broken file is refused."""

import codecs
import csv
import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from stochsens._base.errors import InputError
from stochsens._files import sources
from stochsens._files.delimited import _separators
from stochsens._files.reading import read

CLEAN = "set,z,y\n1,1,12.5\n1,0,-3.25\n2,1,7\n2,0,8\n"
COLUMNS = {"set": [1, 1, 2, 2], "z": [1, 0, 1, 0], "y": [12.5, -3.25, 7, 8]}


def read_text(content, encoding="utf-8", **options):
    return read(io.BytesIO(content.encode(encoding)), **options)


def cells(table):
    return {name: [None if pd.isna(x) else x for x in table[name]] for name in table}


words = st.from_regex(r"[b-dé][a-zü ,;|\"'\t]{0,8}[a-z€]", fullmatch=True)
kinds = [st.integers(-(10**9), 10**9), st.floats(-1e12, 1e12, allow_subnormal=False), words]


@st.composite
def tables(draw):
    length = draw(st.integers(1, 8))
    table = {"id": list(range(length))}
    for name in draw(st.lists(st.sampled_from(["y", "größe", "a b", "x, kg"]), min_size=1, unique=True)):
        table[name] = draw(
            st.lists(draw(st.sampled_from(kinds)) | st.none(), min_size=length, max_size=length)
        )
    return table


@settings(max_examples=200)
@given(
    table=tables(),
    marks=st.sampled_from([",.", "\t.", ";,", ";.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    missing=st.sampled_from(["", "NA", "."]),
    title=st.booleans(),
    row_names=st.booleans(),
)
def test_any_dialect_reads_back_equal(table, marks, encoding, newline, quoting, missing, title, row_names):
    separator, mark = marks
    floats = [repr(x) for values in table.values() for x in values if isinstance(x, float)]
    assume(marks not in (";.", "\t,") or not any(re.fullmatch(r"-?\d{1,3}\.\d{3}", x) for x in floats))

    def spelled(x):
        return missing if x is None else repr(x).replace(".", mark) if isinstance(x, float) else x

    rows = [list(table), *([spelled(x) for x in row] for row in zip(*table.values(), strict=True))]
    if row_names:
        rows = [[f"r{i}" if i else "", *row] for i, row in enumerate(rows)]
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, lineterminator=newline, quoting=quoting)
    writer.writerows([["Matched sample"], []] * title + rows)
    assert cells(read_text(out.getvalue(), encoding)) == table


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.rstrip(),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", ",\n").replace("y,", "y"),
        CLEAN.replace("y", "y,"),
        CLEAN.replace("\n2,1", "\n\n , ,\n  \n2,1") + ",,,,,\n\x1a",
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("12.5", '"1.25E+01"'),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Exported,2024-05-01\nRows,4\n\n" + CLEAN,
        "Trial 2,,\n,,\n" + CLEAN,
        "Trial, wave two, final\n\n" + CLEAN,
        "Design,,Result\n" + CLEAN,
        "# a comment\n" + CLEAN,
        "A, b\nC, d\n" + CLEAN.replace(",", ";").replace(".", ","),
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
    ],
)
def test_untidy_files(text):
    assert cells(read_text(text)) == COLUMNS


@pytest.mark.parametrize(
    ("text", "y"),
    [
        ("a;y\n1;1,234\n2;987\n", ["1,234", "987"]),
        ("a;y\n1;1.234,5\n2;987\n", [1234.5, 987]),
        ("a;y\n0,5;1.234\n2;987\n", [1234, 987]),
        ("a;y\n0.5;1.234\n2;987\n", [1.234, 987]),
        ("a;y\n1;1\u00a0234,5\n2;987\n", [1234.5, 987]),
        ("a;y\n1;1'234.5\n2;987\n", [1234.5, 987]),
        ('a,y\n1,"1,234.5"\n2,987\n', [1234.5, 987]),
        ('a,y\n0.5,"1,234"\n2,987\n', [1234, 987]),
        ('a,y\n1,"1,5"\n2,987\n', [1.5, 987]),
        ('a,y\n"1,2",1.234\n2,NA \n', [1.234, None]),
        ("a,y\n1,1.234\n2,987\n", [1.234, 987]),
        ('a,y\n1,"1,234"\n2,987\n', ["1,234", "987"]),
        ("a\ty\n1\t1,234\n2\t987\n", ["1,234", "987"]),
        ("a;y\n1;1.5\n2;2,5\n", ["1.5", "2,5"]),
        ("a,y\n1,1.3\n2,1.10\n", ["1.3", "1.10"]),
        ("a,y\n1,1.30\n2,1.10\n", [1.3, 1.1]),
        ("y\n1,5\nNA\n-2\n", [1.5, None, -2]),
        ('y\n1.5\n""\n\n2\n', [1.5, None, 2]),
        ("a,y\n1,.a\n2,None\n", [None, "None"]),
        ("a,y\n1,9007199254740993\n2,\n", ["9007199254740993", None]),
        ("a,y\n1,9007199254740993\n2,1\n", [9007199254740993, 1]),
    ],
)
def test_numerals(text, y):
    assert cells(read_text(text))["y"] == y


def test_what_follows_the_sampled_rows_counts_too():
    start = "a;y\n" + "1;2\n" * 300
    assert read_text(start + "1;2,5\n")["y"].iloc[-1] == read_text(start + "1;2.5\n")["y"].iloc[-1] == 2.5
    for end, fault in [("1;2.500\n", "decimals or thousands"), ("1\n1;2;3\n", "line 302 .* 1 cell,")]:
        with pytest.raises(InputError, match=fault):
            read_text(start + end)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_large_file_on_disk(tmp_path, newline):
    rows = 400_000
    table = pd.DataFrame({"set": np.arange(rows), "y": np.arange(rows) / 8, "note": "1"})
    table.loc[rows - 1, "note"] = "late, text"
    table.to_csv(path := tmp_path / "large.csv", index=False, lineterminator=newline)
    pd.testing.assert_frame_equal(read(path), table, check_dtype=False)
    path.write_bytes(path.read_bytes().replace(b"\n262144,", b"\n262144,0,"))
    with pytest.raises(InputError, match="line 262146 .* 4 cells"):
        read(path)


@pytest.mark.parametrize(
    "text", ['"","y"\n"a",1\n"b",2\n', '"y","z"\n"a",1,0\n"b",2,0\n', "y\tz\na\t1\t0\nb\t2\t0\n"]
)
def test_row_names_become_the_index(text):
    assert read_text(text)["y"].to_dict() == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    "rows", ["set,z,y,\na,yes,NA,note\na,no,4,x\n", "set,z,y,w\na,yes,5,\n\nk,l,m,n\n1,2,3,4\n"]
)
def test_a_row_of_data_is_not_taken_for_the_header(rows):
    assert read_text(rows)["set"][0] == "a"


def test_a_misspelt_text_column():
    with pytest.raises(InputError, match="'sett'.*Did you mean 'set'"):
        read_text(CLEAN, text=["sett"])


def test_text_columns_stay_as_written():
    table = read_text("Set ,y\n1.1,1.1\n1.10,1.10\n007,7\nNA,0\n", text="set")
    assert cells(table) == {"Set": ["1.1", "1.10", "007", None], "y": [1.1, 1.1, 7, 0]}


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"set,z,y\n", "no rows of data"),
        (b"1,1,5\n1,0,4\n", "no header"),
        (b"set,z,y\n1,1,5\n1,0", "line 3 .* 2 cells"),
        (b"set,z,y\n1,5\n1,0,4\n", "line 2 .* 2 cells"),
        (b"id,z,y\n1,1,5,5\n2,0,4,5\n", "line 2 .* 4 cells"),
        (b'set,z,y\n1,1,5\n1,0,"4', "never closed"),
        (b"codes\ty\n1,2\t1.234\n3\t987\n", "'1.234' could mark decimals or thousands"),
        (b"set;y\n1;1.234\n1;987\n", "'1.234' could mark decimals or thousands"),
        (b"set,z,y\n1,1,5\n\0\0\0\0", "line 3 has a zero byte"),
        (codecs.BOM_UTF16_LE + b"a\0,\0b", "truncated"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (b"Dear colleague\nhere are the data\nwe spoke of\n", "not a table"),
        (b'{"set": [1, 1], "z": [1, 0]}', "not a table"),
        (b"<!DOCTYPE html>\n<p>1,2</p>\n<p>3,4</p>", "not a table"),
        (b"%PDF-1.4\n1 0 obj\n", "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
    ],
)
def test_refusals_name_the_file(tmp_path, content, fault):
    (path := tmp_path / "study.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"study\.csv.*{fault}"):
        read(path)


def test_sources(tmp_path):
    upload = io.BytesIO()
    upload.write(gzip.compress(CLEAN.encode()))
    assert cells(read(upload)) == cells(read(upload)) == cells(read(io.StringIO(CLEAN))) == COLUMNS
    empty = io.BytesIO()
    empty.name = "upload.csv"
    for source, fault in [
        (empty, "upload.csv"),
        (tmp_path / "x", "No such file"),
        (3, "path or a binary file"),
    ]:
        with pytest.raises(InputError, match=fault):
            read(source)
    with pytest.raises(InputError, match="no sheets"):
        read_text(CLEAN, sheet="a")


def test_the_size_limit(tmp_path, monkeypatch):
    with open(path := tmp_path / "huge.csv", "wb") as file:
        file.truncate(sources.MAX_BYTES + 1)
    with pytest.raises(InputError, match="huge.csv.*limit of 2 GB"):
        read(path)
    monkeypatch.setattr(sources, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read(io.BytesIO(gzip.compress(CLEAN.encode() * 100)))


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "</script>", "<LOD", "=1+1", "[mg]"])
def test_a_first_header_that_looks_like_markup_is_a_name(name):
    table = read(io.BytesIO(f"{name},z\n1.5,1\n2.5,0\n".encode()))
    assert table.to_dict("list") == {name: [1.5, 2.5], "z": [1, 0]}


@pytest.mark.parametrize("size", [1, 63, 64, 65, 1000, 2**20 + 77])
def test_separators_outside_quotes_are_counted_across_words_and_blocks(size):
    raw = bytes(np.random.default_rng(size).choice(list(b',"abcdefg'), size + 3).tolist())
    assert _separators(raw, 3, ",") == b"".join(raw[3:].split(b'"')[::2]).count(b",")
