"""Long tables: each ordinary form gives the clean table's sets, and each trap is refused or reported."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from contents import contents
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stochsens._base.errors import InputError
from stochsens._files.numerals import widen
from stochsens._sets.long import from_long

pytestmark = pytest.mark.filterwarnings("error")

Z = np.array([1, 0, 0, 1, 0, 1, 1, 0])
TABLE = pd.DataFrame({"set": [1, 1, 1, 2, 2, 3, 3, 3], "z": Z, "y": [5.1, 3.3, 0.1, 7, 2, 9, 8, 120.3]})
SETS = [([5.1], [0.1, 3.3]), ([7], [2]), ([8, 9], [120.3])]
ROLES = {"outcome": "y", "treatment": "z", "matched_set": "set"}


def build(table=TABLE, /, **changes):
    options = {
        key: changes.pop(key) for key in ("treated_value", "event", "unit", "measured") if key in changes
    }
    return from_long(table.assign(**changes), **ROLES, **options)


def labelled(*labels):
    return [labels[i - 1] for i in TABLE["set"]]


@pytest.mark.parametrize(
    "table",
    [
        TABLE.iloc[::-1],
        TABLE.convert_dtypes(),
        TABLE.convert_dtypes(dtype_backend="pyarrow"),
        TABLE.astype("float32"),
        TABLE.astype("float32").astype("Float32"),
        TABLE.astype("float32").astype("float32[pyarrow]"),
        TABLE.astype("float32").astype("category"),
        TABLE.astype("Sparse[float]"),
        TABLE.astype(object),
        TABLE.astype(str),
        TABLE.astype(str).astype(pd.ArrowDtype(pa.string())),
        TABLE.astype("category"),
        TABLE.map(lambda x: Decimal(str(x))),
        TABLE.astype({"set": "uint8", "z": "boolean"}),
        TABLE.rename(columns={"y": " Y", "set": "SET"}),
        TABLE.set_axis([0, 1, 2, 3] * 2),
        TABLE.set_index([list("aabbccdd"), list("xyxyxyxy")]),
        TABLE.set_index("set"),
        TABLE.set_index(["set", "z"]),
        TABLE.to_dict("list"),
        TABLE.to_dict("records"),
        TABLE.to_records(),
        pa.table(TABLE),
        pa.record_batch(TABLE),
        pl.from_pandas(TABLE).cast({"y": pl.Float32}),
        pl.from_pandas(TABLE).lazy().with_columns(pl.col("set").cast(pl.String).cast(pl.Categorical)),
    ],
    ids=lambda table: type(table).__name__,
)
def test_kinds_of_table(table):
    sets = from_long(table, **ROLES)
    assert contents(sets) == SETS and not sets.outcome_kind.two_valued and not sets.notes


@pytest.mark.parametrize(
    "labels",
    [
        labelled("1.1", "1.10", "1.100"),
        labelled("a", "A", "ä"),
        labelled(1.1, 1.2, 1.3),
        labelled(-(2**63), 0, 2**63 - 1),
        labelled(2**70, 2**70 + 1, 2**70 + 2),
        np.array(labelled(2**63, 2**63 + 1, 2**63 + 2), dtype="uint64"),
        np.array(labelled(-128, -127, -120), dtype="int8"),
        labelled(("a", 1), ("a", 2), ("b", 1)),
        pd.to_datetime(labelled("2020-01-01", "2020-01-02", "2020-01-03")),
        pd.Categorical(labelled("c", "a", "e"), categories=list("abcde")),
        ["a", " a", "a ", 2, "2", 3, 3.0, "3"],
    ],
)
def test_kinds_of_label(labels):
    assert contents(build(set=labels)) == SETS


@pytest.mark.parametrize(
    "labels", [(1, 2, 3), ("1.1", "1.10", "2"), ("1", "01", "001"), (2**55, 2**55 + 1, 5)]
)
def test_labels_in_a_csv_with_an_unmatched_row(labels):
    text = TABLE.assign(set=labelled(*labels)).to_csv(index=False) + "NA,0,4\n"
    sets = from_long(io.BytesIO(text.encode()), **ROLES)
    assert contents(sets) == SETS and set(sets.labels) == set(labels)


def test_labels_that_stop_being_integers_late_in_a_csv():
    text = "set,z,y\n" + "".join(f"{s},1,5\n{s},0,{s}\n" for s in [*range(200), "1.1", "1.10"])
    assert len(from_long(io.BytesIO(text.encode()), **ROLES).labels) == 202


def test_long_ids_with_nulls_in_polars_and_arrow():
    columns = {"set": [*labelled(2**60, 2**60 + 1, 2**60 + 2), None], "z": [*Z, 0], "y": [*TABLE["y"], 1.0]}
    for table in (pl.DataFrame(columns), pa.table(columns)):
        assert contents(from_long(table, **ROLES)) == SETS


@pytest.mark.parametrize("nothing", [None, np.nan, pd.NA, "", " ", "NA", "nan", ".", "None", "2.NA"])
def test_the_unmatched_are_counted_and_not_read(nothing):
    extra = pd.DataFrame(
        {"set": pd.Series([nothing] * 3, dtype=object), "z": [1, 0, 7], "y": [1, "<5", np.inf]}
    )
    sets = build(pd.concat([TABLE, extra], ignore_index=True))
    assert contents(sets) == SETS and sets.notes[-1] == "Left out 3 unmatched rows, in no matched set."
    if isinstance(nothing, str) and nothing.strip():
        assert repr(nothing) in sets.notes[0]


@pytest.mark.parametrize(
    ("one", "zero", "chosen"),
    [
        (True, False, None),
        ("1", "0.0", None),
        ("YES", " no", None),
        ("True", "FALSE", None),
        ("Treated", "control", None),
        (2, 1, 2),
        (2, 1, "2"),
        (1.0, 2.0, "1"),
        ("2", "1", np.int64(2)),
        (0, 1, 0),
        (False, True, "false"),
        ("no", "yes", "No"),
        ("aspirin", "placebo", "Aspirin"),
    ],
)
def test_codings(one, zero, chosen):
    codes = [one if z else zero for z in Z]
    assert contents(build(z=codes, treated_value=chosen)) == SETS
    sets = build(y=codes, event=chosen)
    assert sets.outcome_kind.two_valued and sets.y.tolist() == Z.tolist()


def test_two_values_may_be_measurements():
    sets = build(y=Z + 1, measured=True)
    assert not sets.outcome_kind.two_valued and sets.y.tolist() == (Z + 1).tolist()


def with_cell(name, row, value):
    values = TABLE[name].tolist()
    values[row] = value
    return {name: values}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"z": Z + 1}, "'1', '2'.*treated_value="),
        ({"z": np.where(Z, "aspirin", "placebo")}, "'aspirin', 'placebo'.*treated_value="),
        ({"z": Z + 1, "treated_value": 3}, "treated_value=3 is not a value.*'1', '2'"),
        ({"treated_value": [1]}, "is not a value"),
        (with_cell("z", 0, 9) | {"treated_value": 1}, "'0', '1', '9'; the rarest is '9', in row 0"),
        ({"y": Z + 1}, "1 and 2.*event="),
        ({"y": np.where(Z, "dead", "alive")}, "'alive', 'dead'.*event="),
        ({"y": ["yes", "no", "maybe", *["no"] * 5]}, "'maybe'"),
        ({"event": 7}, "two values"),
        (with_cell("y", 4, "<5"), r"'<5' in row 4 \(data row 5"),
        (with_cell("y", 4, "n/a?"), r"'n/a\?' in row 4"),
        (with_cell("y", 4, "1_000"), "'1_000' in row 4"),
        (with_cell("y", 4, -np.inf), "infinite.*row 4"),
        (with_cell("y", 4, "Inf"), "infinite.*row 4"),
        (with_cell("y", 4, [1, 2]), "one plain value"),
        ({"y": ["1,234", *"2345678"]}, "decimals or thousands"),
        ({"y": [1.234, "2,5", 3, 4, 5, 6, 7, 8]}, "mixes decimal marks"),
        ({"y": pd.date_range("2020-01-01", periods=8)}, "must hold numbers"),
        ({"y": TABLE["y"] * 1j}, "must hold numbers"),
        ({"y": np.nan}, "No matched set"),
        ({"z": 1}, "No matched set"),
        ({"set": None}, "No matched set.*8 unmatched"),
        ({"set": labelled("a", "a", "b")}, r"several controls in 1 set \('a'\).*full matching"),
        ({"set": labelled(1.1, 1.10, 2)}, "1.1 and 1.10"),
        ({"set": TABLE["set"] + 2.0**53}, "floating point"),
        ({"set": (TABLE["set"] + 2**24).astype("float32")}, "floating point"),
        ({"id": list("abcdbfgh"), "unit": "id"}, r"several sets \(id 'b'\).*not independent"),
        ({"id": list("abbdefgh"), "unit": "id"}, "'b' more than once within a set"),
        ({"id": [1, None, 3, 4, 5, 6, 7, 8], "unit": "id"}, "no id in row 1"),
        ({"unit": "set"}, "both name 'set'"),
        ({"unit": "sett"}, "Did you mean 'set'"),
        ({"unit": ["y"]}, "name of a column"),
    ],
)
def test_refusals(changes, fault):
    with pytest.raises(InputError, match=fault):
        build(**changes)


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (TABLE.iloc[:0], "No matched set"),
        (pd.DataFrame(), "no column 'y'"),
        (TABLE[["set", "z", "y", "y"]], "duplicate headers 'y'"),
        (TABLE.to_numpy(), "must be a table"),
        (None, "must be a table"),
    ],
)
def test_tables_that_are_refused(data, fault):
    with pytest.raises(InputError, match=fault):
        from_long(data, **ROLES)


def test_losses_raise_one_warning_and_are_noted():
    with pytest.warns(UserWarning) as caught:
        sets = build(**with_cell("y", 1, None), **with_cell("z", 3, None), id=list("abcdefgh"), unit="id")
    assert contents(sets) == [([5.1], [0.1]), SETS[2]]
    assert sets.labels.tolist() == [1, 3] and sets.units.tolist() == list("acfgh")
    assert [str(w.message) for w in caught] == [" ".join(sets.notes)]
    assert sets.notes == (
        "Left out 2 units with a missing outcome or treatment (unit 'b', 'd'; in set 1, 2).",
        "Left out 1 set with no treated unit or no control (set 2; 1 unit).",
    )


def test_signs_of_replacement_and_of_a_placeholder_label():
    with pytest.warns(UserWarning, match="with replacement"):
        build(TABLE.loc[[0, 1, 3, 1]], set=[1, 1, 2, 2])
    rest = pd.DataFrame({"set": -1, "z": [1] + [0] * 30, "y": 1.5})
    with pytest.warns(UserWarning, match="label -1 has 31 rows"):
        build(pd.concat([TABLE, rest], ignore_index=True))


@pytest.mark.parametrize("kind", ["float64", "Float64", object])
def test_the_table_is_neither_changed_nor_shared(kind):
    table = TABLE.astype(kind).set_axis(np.arange(8) * 3)
    before = table.copy(deep=True)
    sets = from_long(table, **ROLES)
    pd.testing.assert_frame_equal(table, before)
    for ours in (sets.y, sets.set_index, sets.labels.to_numpy(), sets.units.to_numpy()):
        assert not any(
            np.shares_memory(ours, np.asarray(x.array)) for x in (table.index, table["y"], table["set"])
        )


@pytest.mark.filterwarnings("ignore:Left out")
@given(st.lists(st.tuples(*(st.none() | st.integers(0, top) for top in (5, 1, 99))), max_size=14))
def test_against_a_plain_loop(rows):
    arms = {}
    for label, z, y in rows:
        if label is not None and z is not None:
            arms.setdefault(label, ([], []))[1 - z].append(y)
    known = [tuple(sorted(y for y in arm if y is not None) for arm in both) for both in arms.values()]
    expected = sorted(both for both in known if all(both))
    table = pd.DataFrame(rows, columns=list(TABLE))
    if not expected or any(min(map(len, both)) > 1 for both in arms.values()):
        with pytest.raises(InputError):
            build(table, measured=True)
    else:
        assert contents(build(table, measured=True)) == expected


@given(arrays(np.float32, 40))
def test_widening_gives_the_printed_value(values):
    np.testing.assert_array_equal(widen(values), [float(str(x)) for x in values])


def test_widening_over_random_bits_and_powers():
    bits = np.random.default_rng(0).integers(0, 0x7F800000, 100_000, dtype=np.uint32).view(np.float32)
    values = np.concatenate(
        [bits, np.float32(2.0 ** np.arange(-60, 40)), np.float32(10.0 ** np.arange(-20, 20))]
    )
    np.testing.assert_array_equal(widen(values), values.astype(str).astype(float))
