"""A user's program against release 2f838bd: all that it added to the program in `test_release_0_1.py`.

It imports public names only, and pins names, keywords, flags, keys, rows and their order, and numbers.
Wording may change, and a refusal may become an answer.

`release_2f838bd.json` holds what the release answered. If a test here fails, mend the library. To add a
case, run this file as a script with the release's Python environment.
"""

import base64
import inspect
import io
import json
import operator
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from registry import Registry, check, plain
from test_release_0_1 import (
    COLUMNS,
    FLAGS,
    G_BY_SET,
    INTERVAL,
    PAIRS,
    POWER,
    SETS,
    TEST,
    check_chart,
    command,
    fields,
    long_table,
    matched,
    options,
    pairs,
    parameters,
    sets,
    wobble,
)

import stochsens as ss

RELEASE = Registry(Path(__file__).with_name("release_2f838bd.json"))
case, stored = RELEASE.case, RELEASE.stored
ROLES = {"outcome": "y", "treatment": "z"}
ATTRIBUTABLE = "low events fraction prevented method"

# Made-up data

STRATA = long_table([(2, 3), (3, 2), (4, 4), (1, 3), (3, 5), (2, 0)] * 2).assign(
    site=lambda table: table["set"].str[1:].astype(int) % 2,
    band=lambda table: table["set"].str[1:].astype(int) // 2,
)
EVENTS = long_table([(1, 1), (1, 2), (1, 3)] * 10)
TIMES = EVENTS.assign(
    died=lambda table: (table["id"] % 5 > 0) * 1, end=lambda table: np.where(table["id"] % 5, "b", "a")
)
SPLIT = SETS.assign(a=SETS["set"].str[:2], b=SETS["set"].str[2:] + "x")
LISTED = [(2 * i, 2 * i + 1) for i in range(20)]
REUSED = pd.concat([PAIRS, PAIRS.iloc[[0, 1]].assign(set="again", id=[99, 2], y=[13.5, PAIRS["y"][1]])])
TABLES = [[[30, 70], [12, 88]], [[9, 11], [4, 26]]]
THOUSANDS = 'a,b\n"1,660",261\n"2,150","1,020"\n930,"1,100"\n"1,875",640\n'


@cache
def people():
    i = np.arange(1, 241)
    table = pd.DataFrame({"age": 50 + 20 * wobble(i), "bmi": 26 + 4 * wobble(5 * i + 2)})
    table["sex"] = np.where(wobble(7 * i + 3) > 0, "f", "m")
    table["z"] = ((table["age"] - 50) / 40 + (table["sex"] == "m") / 4 + wobble(11 * i + 5) > 0.7) * 1
    return table.assign(y=2 * table["z"] + table["age"] / 10 + (table["sex"] == "m") + wobble(13 * i + 7))


@cache
def matched_people():
    return ss.match(people(), treatment="z", covariates=["age", "bmi", "sex"]).data


def matched_study():
    return ss.Study(matched_people(), **ROLES, matched_set="matched_set")


@cache
def benchmarked():
    return ss.benchmark(matched_study(), people(), covariates=["age", "bmi", "sex"])


def strata(**chosen):
    return ss.Study(STRATA, **ROLES | chosen, strata="set")


def events():
    return ss.Study(EVENTS, **COLUMNS | {"outcome": "ill"})


def times(**chosen):
    return ss.Study(TIMES, **COLUMNS, status="died", **chosen)


# Answers as plain values

# The report's strings that a program can compare. Any other string is prose, and so are these lists.
CODES = {"alternative", "method", "model", "outcome_kind", "omitted", "units", "longer", "strongest"}
CODES |= {"treated_label", "event_label", "covariate"}
SENTENCES = {"notes", "alarms", "warnings"}


def without_prose(value, key=None):
    "A report whose prose is null: its keys are pinned, and its words are not."
    if isinstance(value, dict):
        return {name: without_prose(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return None if key in SENTENCES else [without_prose(item, key) for item in value]
    return None if isinstance(value, str) and key not in CODES and value not in ("inf", "-inf") else value


def report(summary):
    return without_prose(json.loads(json.dumps(summary.to_dict(), allow_nan=False)))


# Making a study


@case
def constructors():
    Path("wide.csv").write_text(THOUSANDS)
    commas = PAIRS.assign(y=PAIRS["y"].map("{:.3f}".format).str.replace(".", ","))
    followed = PAIRS.assign(died=(PAIRS["id"] % 5 > 0) * 1)
    studies = {
        "sets of two columns": ss.Study(SPLIT, **ROLES, matched_set=["a", "b"]),
        "strata": strata(),
        "strata of two columns": ss.Study(STRATA, **ROLES, strata=["site", "band"], statistic="aligned-rank"),
        "two samples": ss.Study(STRATA, **ROLES, strata=[], statistic="rank-sum"),
        "binary strata": strata(outcome="ill"),
        "case-control": ss.Study(EVENTS, outcome="z", treatment="ill", strata="set"),
        "censored": times(),
        "log-rank": times(statistic="log-rank"),
        "prentice-wilcoxon": times().with_statistic("prentice-wilcoxon"),
        "coded status": ss.Study(TIMES, **COLUMNS, status="end", event="b"),
        "censored strata": ss.Study(STRATA.assign(s=STRATA["id"] % 4 > 0), **ROLES, strata="set", status="s"),
        "merged": ss.Study(REUSED, **COLUMNS, unit="id", reused="merge"),
        "not reused": ss.Study(PAIRS, **COLUMNS, unit="id", reused="refuse"),
        "decimal comma": ss.Study(commas, **COLUMNS, statistic="mean", decimal=","),
        "pairs, censored": ss.Study.from_pairs(followed, LISTED, **ROLES, status="died"),
        "pairs, merged": ss.Study.from_pairs(PAIRS, [*LISTED[:-1], (38, 1)], **ROLES, reused="merge"),
        "pairs, decimal comma": ss.Study.from_pairs(commas, LISTED, **ROLES, statistic="mean", decimal=","),
        "wide, decimal point": ss.Study.from_wide("wide.csv", "mean", decimal="."),
        "counts": ss.Study.from_counts(30, 8, both=5, neither=40),
        "one table": ss.Study.from_tables(TABLES[0]),
        "tables": ss.Study.from_tables(tables=TABLES),
        "named tables": ss.Study.from_tables(dict(zip("ab", TABLES, strict=True))),
        "named": sets().with_names(outcome="lead", treatment="smoking", units="µg/dl"),
    }
    for name, study in studies.items():
        assert isinstance(study, ss.Study)
        yield name, fields(study.test(1.5, g=0.1), f"{TEST} method")
    for mark in ".,":
        yield f"read with {mark}", ss.read(io.BytesIO(THOUSANDS.encode()), decimal=mark)


@case
def labels_of_a_file():
    labels = {"variable_labels": {"y": "Blood lead"}, "value_labels": {"z": {0: "No", 1: "Yes"}}}
    PAIRS.to_stata("pairs.dta", write_index=False, **labels)
    found = ss.read("pairs.dta").attrs
    yield "attrs", {"variable_labels": found["variable_labels"], "value_labels": list(found["value_labels"])}
    yield "units", ss.read(io.BytesIO(b"set,y\n1,$12\n1,$9\n")).attrs["units"]


def test_names_reach_the_report():
    found = sets().with_names(outcome="lead", treatment="smoking", units="µg/dl").summary().to_dict()
    assert [found[key] for key in ("outcome", "treatment", "units")] == ["lead", "smoking", "µg/dl"]
    assert found["version"] == ss.__version__


# Asking it


@case
def methods():
    for name, study in {"sets": sets(), "strata": strata(), "censored": times()}.items():
        for method in ("auto", "normal", "joint"):
            chosen = {"g": 0.1, "model": "bernoulli", "method": method}
            yield f"{name}, {method}", fields(study.test(2, **chosen), f"{TEST} method")
            yield f"{name}, {method}, value", study.sensitivity_value(**chosen)
        yield f"{name}, least g", study.min_g(25, method="joint")
        yield f"{name}, frontier", study.frontier([0, 0.1], method="joint")
        yield f"{name}, law", study.least_favorable(2, g=0.1).head(12)
    yield "strata, interval", fields(strata(statistic="mean").interval(1.5, g=0.1), INTERVAL)
    yield "exact, strata", fields(strata(outcome="ill").test(2, g=0.1, method="exact"), f"{TEST} method")
    yield "exact, few sets", fields(ss.Study(SETS[:15], **COLUMNS).test(2, g=0.1, method="exact"), TEST)


def test_an_exact_pvalue_is_within_its_stated_error_of_the_released_one():
    "Past a few sets it is a bound, which a later version may tighten."
    found = sets().test(3, g=0.1, method="exact")
    released = stored()["bound"]["exact"]
    assert released["pvalue"] - released["pvalue_error"] <= found.pvalue <= released["pvalue"] * 1.03


@case
def bounds():
    yield "defaults", pairs("mean").bounds()
    yield "binary", ss.datasets.hammond().bounds([5, 6], [0, 0.1], method="exact")
    yield "censored", times().bounds(gamma=[1, 2])
    yield "models", sets("mean").bounds([1, 2], [0.1, 0.2], models=["bernoulli", "two-group"])
    yield "g by set", sets("mean").bounds(2, G_BY_SET, model="bernoulli")
    chosen = {"alternative": "two-sided", "method": "joint", "tau": 1, "unrestricted": 0.25, "alpha": 0.1}
    yield "keywords", sets("mean").bounds(gamma=[1.5, 2], g=0.1, model="bernoulli", **chosen)


@case
def attributable_events():
    for name, chosen in options("tau", "unrestricted"):
        if name not in ("g by mapping", "g by Series", "two-sided"):
            yield name, fields(events().attributable(1.5, **chosen), ATTRIBUTABLE)
    by_set = {label: 0.05 * (i % 5) for i, label in enumerate(EVENTS["set"].unique())}
    yield "g by set", fields(events().attributable(1.5, g=by_set, unrestricted=0), ATTRIBUTABLE)
    counts = ss.Study.from_counts(110, 12, both=5)
    yield "counts", fields(counts.attributable(gamma=2, g=0.1, method="exact"), ATTRIBUTABLE)
    prevented = ss.Study.from_counts(8, 40, both=3, neither=20).attributable(1.5, alternative="less")
    yield "prevented", fields(prevented, ATTRIBUTABLE)


@case
def summaries():
    one = {"g": 0.1, "model": "two-group"}
    found = {
        "hammond": ss.datasets.hammond().summary(),
        "all counts": ss.Study.from_counts(40, 8, both=5, neither=30).summary(**one),
        "prevented": ss.Study.from_counts(8, 40, both=3, neither=20).summary(**one, alternative="less"),
        "rare events": ss.Study.from_counts(9, 1).summary(**one),
        "grid": sets("mean").summary(**one, gamma=[1, 1.5, 2]),
        "one gamma": pairs("mean").summary(**one, gamma=1.7),
        "strata": strata(statistic="mean").summary(**one),
        "tables": ss.Study.from_tables(TABLES).summary(**one),
        "case-control": ss.Study(EVENTS, outcome="z", treatment="ill", strata="set").summary(**one),
        "coded": ss.Study(EVENTS, **COLUMNS | {"outcome": "state"}, event=1).summary(**one),
        "censored": times().summary(**one),
        "merged": ss.Study(REUSED, **COLUMNS, statistic="mean", unit="id", reused="merge").summary(**one),
        "benchmark": matched_study().summary(**one, gamma=[1, 2], benchmark=benchmarked()),
    }
    for name, summary in found.items():
        yield name, report(summary)


def test_the_new_plots_are_altair_charts():
    check_chart(events().plot("attributable", gamma=[1, 2], g=0.1, model="bernoulli", alpha=0.1))
    check_chart(times().plot("survival"))
    check_chart(benchmarked().plot())


# Beside the study


@case
def benchmarks():
    "Each match has one optimum, so any exact solver gives these numbers."
    yield "defaults", benchmarked().table
    people().to_csv("people.csv", index=False)
    chosen = {"model": "two-group", "alternative": "two-sided", "alpha": 0.1}
    groups = {"body": ["bmi", "sex"], "age": ["age"]}
    with ThreadPoolExecutor(2) as executor:
        found = ss.benchmark(
            study=matched_study(), people="people.csv", covariates=groups, executor=executor, **chosen
        )
    yield "keywords", found.table


def test_a_benchmark_prints_displays_and_reaches_the_explorer():
    assert "bmi" in str(benchmarked()) and "bmi" in benchmarked()._repr_html_()
    explorer = ss.explore(matched_study(), benchmark=benchmarked())
    explorer.method = "joint"
    assert "joint" in explorer.code


# The command


@case
def reports():
    tables = {"strata": STRATA, "times": TIMES, "reused": REUSED, "people": people()}
    for name, table in (tables | {"split": SPLIT, "matched": matched_people()}).items():
        table.to_csv(f"{name}.csv", index=False)
    Path("wide.csv").write_text(THOUSANDS)
    roles, mean = "--outcome y --treatment z", "--statistic mean"
    lines = {
        "strata": f"strata.csv {roles} --strata site band {mean}",
        "two samples": f"strata.csv {roles} --strata {mean}",
        "sets of two columns": f"split.csv {roles} --set a b {mean} --method joint",
        "censored": f"times.csv {FLAGS} --status end --event b --statistic prentice-wilcoxon",
        "merged": f"reused.csv {FLAGS} --unit id --reused merge {mean}",
        "wide": f"wide.csv --wide a b --decimal . {mean}",
        "differences": f"times.csv --differences y --tau 10 {mean}",
        "counts": "--counts 40 8 --both 5 --neither 30",
        "tables": "--table 30 70 12 88 --table 9 11 4 26",
        "names": f"times.csv {FLAGS} {mean} --outcome-name lead --treatment-name smoking --units mg",
        "benchmark": f"matched.csv {roles} --set matched_set {mean} "
        "--benchmark people.csv --covariates age body=bmi,sex",
    }
    for name, line in lines.items():
        status, out = command(f"report {line} --g 0.1 --model two-group --gamma 1 2 --json")
        yield name, {"status": status, "report": without_prose(json.loads(out))}


def flags(name):
    return sorted(set(re.findall(r"--[a-z][a-z-]*", command(f"{name} --help")[1])))


@pytest.mark.parametrize("name", ["report", "explore"])
def test_every_flag_remains(name):
    assert set(stored()["flags"][name]) <= set(flags(name))


# Names, signatures and pickles


def results():
    "One of each kind of result."
    return {
        "test": sets().test(2),
        "mean-band test": sets().test(2, g=0.1, model="mean-band"),
        "interval": pairs().interval(1),
        "attributable": events().attributable(1),
        "summary": ss.Study.from_counts(30, 8).summary(g=0.1),
        "worst case": ss.worst_case([1, 0], 2),
        "match": matched(),
        "benchmark": benchmarked(),
        "power": ss.power(n_sets=15, effect=0.8, gamma=1.5, seed=1, reps=50),
        "Huber": ss.Huber(3, 0.5),
        "WeightedRank": ss.WeightedRank(8, 6, 7),
    }


PICKLED = {
    "test": f"{TEST} method",
    "interval": INTERVAL,
    "attributable": ATTRIBUTABLE,
    "power": POWER,
    "Huber": "trim inner",
    "WeightedRank": "m lo hi",
}


def test_names_and_attributes_remain():
    assert set(stored()["names"]["stochsens"]) <= set(ss.__all__)
    for name, result in results().items():
        lost = [key for key in stored()["attributes"].get(name, []) if not hasattr(result, key)]
        assert not lost, name


def test_every_released_call_still_binds():
    for name, released in stored()["signatures"].items():
        signature = inspect.signature(operator.attrgetter(name)(ss))
        by_position = [key for key, kind, _ in released if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(signature.parameters)[: len(by_position)] == by_position, name
        named = [key for key, kind, _ in released if kind == "KEYWORD_ONLY"]
        signature.bind(*by_position, **dict.fromkeys(named))
        signature.bind(**dict.fromkeys(by_position + named))
        signature.bind(**{key: None for key, _, required in released if required})


@pytest.mark.parametrize("name", PICKLED)
def test_a_pickle_made_by_the_release_opens(name):
    saved = stored()["pickles"][name]
    result = pickle.loads(base64.b64decode(saved["pickle"]))
    check(plain(fields(result, PICKLED[name])), saved["fields"], name)
    assert repr(result) and pickle.loads(pickle.dumps(result)) == result
    if name in ("Huber", "WeightedRank"):
        assert sets(result).test(2) == sets(type(result)(**saved["fields"])).test(2)


@pytest.mark.parametrize("name", RELEASE.cases)
def test_the_answers_are_those_of_the_release(name):
    RELEASE.check(name)


def record():
    callables = [name for name in ss.__all__ if name not in ("datasets", "InputError")]
    callables += [f"Study.{name}" for name in dir(ss.Study) if not name.startswith("_")]
    found = results()
    store = {
        "names": {"stochsens": ss.__all__},
        "signatures": {name: parameters(name) for name in callables},
        "flags": {name: flags(name) for name in ("report", "explore")},
        "attributes": {
            name: [key for key in dir(result) if key[0] != "_"]
            for name, result in found.items()
            if type(result).__name__ not in ss.__all__
        },
        "pickles": {
            name: {
                "fields": plain(fields(found[name], keys)),
                "pickle": base64.b64encode(pickle.dumps(found[name])).decode(),
            }
            for name, keys in PICKLED.items()
        },
        "bound": {"exact": fields(sets().test(3, g=0.1, method="exact"), "pvalue pvalue_error")},
    }
    RELEASE.record(store)


if __name__ == "__main__":
    record()
