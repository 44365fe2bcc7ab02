"""What a family says: of awkward tables, of negative controls, and in its summary and charts."""

import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from test_family import DATA, family, study

import stochsens as ss


def test_a_file_is_read_once_and_each_warning_is_given_once():
    text = DATA.assign(z=DATA["z"].mask(DATA.index == 1)).to_csv(index=False).encode()

    class OneWay(io.BytesIO):
        def seekable(self):
            return False

    with pytest.warns(UserWarning) as caught:
        family(["y", "y2", "y3"], OneWay(text), by="site", controls="placebo")
    assert [str(warning.message).count("Left out 1 unit") for warning in caught] == [1]


def test_a_set_that_mixes_levels_counts_in_the_whole_study_alone():
    site = DATA["site"].copy()
    first = DATA.index[~DATA["set"].duplicated()]
    site[first[:3]], site[first[3]] = site[first[:3]].map({"north": "south", "south": "north"}), None
    with pytest.warns(UserWarning, match="^In 4 of the 110 sets, 'site' differs"):
        made = family(data=DATA.assign(site=site), by="site")
    pure = DATA[~DATA["set"].isin(DATA["set"][first[:4]]) & (DATA["site"] == "south")]
    assert made["y, site = south"].test(2).pvalue == pytest.approx(study("y", pure).test(2).pvalue)
    assert made["y"].test(2).pvalue == study("y").test(2).pvalue


def test_a_subgroup_with_no_informative_set_is_left_out_and_named():
    with pytest.warns(UserWarning, match="Left out 'event, site = north': No set is informative"):
        made = family("event", DATA.assign(event=DATA["event"] * (DATA["site"] == "south")), by="site")
    assert list(made) == ["event", "event, site = south"]
    with pytest.raises(ss.InputError, match="was left out"):
        made["event, site = north"]


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        ((DATA["site"] == "north") * 1.0, ["0", "1"]),
        (DATA["site"] == "north", ["False", "True"]),
        (DATA["site"].map({"north": 10, "south": 9}), ["9", "10"]),
        (pd.Categorical(DATA["site"], ["south", "east", "north"]), ["south", "north"]),
    ],
)
def test_levels_are_named_and_ordered_as_the_column_has_them(levels, names):
    assert list(family("y", DATA.assign(k=levels), by=["k"]))[1:] == [f"y, k = {name}" for name in names]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"by": "person"}, "2 to 60 levels.*has 381.*pd.cut"),
        ({"by": "one"}, "has 1"),
        ({"by": "z"}, "Match exactly"),
        ({"by": "y"}, "both name 'y'"),
        ({"by": "sight"}, "no column 'sight' for by"),
        ({"outcomes": []}, "outcomes is empty"),
        ({"outcomes": ["y", "y"]}, "named twice"),
        ({"outcomes": ["y", "any"]}, "Rename"),
        ({"outcomes": ["y", "one"]}, "'one'"),
        ({"outcomes": {"y": {"tau": 1}}}, "with the keys 'alternative'"),
        ({"outcomes": {"y": "equivalent"}}, "Unknown alternative"),
        ({"controls": "y"}, "both name 'y'"),
        ({"controls": {"placebo": "less"}}, "both directions"),
    ],
)
def test_bad_input_is_named(keywords, words):
    with pytest.raises(ss.InputError, match=words):
        family(data=DATA.assign(person=DATA.index, one=1, any=DATA["y3"]), **keywords)


def test_a_test_that_looks_the_wrong_way_is_named():
    with pytest.warns(UserWarning, match="For 'y3', the effect points against"):
        assert family(["y", "y3"]).sensitivity_values().loc["y3", "shared"] == 1
    assert family(["y3"]).sensitivity_values(alternative="less").loc["y3", "shared"] > 2


@pytest.fixture(scope="module")
def confounded():
    "A hidden trait raises `fake` a little and `height` much. Only `real` is affected by the treatment."
    rng, z = np.random.default_rng(3), np.tile([1, 0], 300)
    trait = (z == np.repeat(rng.random(300) < 0.75, 2)) * 1.0
    noise = rng.normal(size=(3, 600)) / 2
    columns = {"fake": trait / 2 + noise[0], "height": 2 * trait + noise[1], "real": 2 * z + noise[2]}
    data = pd.DataFrame({"set": np.arange(600) // 2, "z": z} | columns)
    return family(["fake", "real"], data, controls="height")


def test_a_control_gives_the_least_bias_that_explains_it(confounded):
    found, own = confounded.negative_controls(g=0.1), confounded["height"]
    assert found.loc["height", "pvalue"] == pytest.approx(own.test(1, alternative="two-sided").pvalue)
    least = own.sensitivity_value(g=0.1, alternative="two-sided")
    assert found["least_gamma"].tolist() == pytest.approx([least] * 2, rel=1e-3)


def test_no_finding_is_reported_below_the_bias_that_the_controls_show(confounded):
    with pytest.warns(UserWarning, match="negative controls differ"):
        values = confounded.sensitivity_values()
    assert values.loc["fake", "alone"] > 1.2 and values.loc["fake", ["holm", "shared"]].tolist() == [1, 1]
    assert values.loc["real", "shared"] > 10
    with pytest.warns(UserWarning, match="shows bias, and not an effect"):
        confounded.test(1.1)
    report = confounded.summary(g=0, gamma=1.1).to_dict()
    assert "There is no finding for fake" in report["paragraph"]
    assert "evidence of hidden bias of at least Γ = " in report["paragraph"]
    assert {row["adjusted"] for row in report["pvalues"]} == {None}
    assert report["controls"][0]["estimate"] is None


def test_the_summary_has_the_familys_numbers_and_survives_pickling():
    made = family(controls="placebo")
    summary = pickle.loads(pickle.dumps(made.summary(g=0.1, model="bernoulli")))
    report = json.loads(json.dumps(summary.to_dict(), allow_nan=False))
    rows = {
        row["member"]: row["shared"] for row in report["sensitivity_values"] if row["model"] == "bernoulli"
    }
    assert "(g = 0.1, population)" in report["paragraph"]
    assert rows == made.sensitivity_values(g=0.1, model="bernoulli")["shared"].to_dict()
    assert f"Γ = {made.sensitivity_values().loc['any', 'shared']:.2f}" in report["verdict"]
    assert "does not show that there is no hidden bias" in report["paragraph"]


def test_a_summary_by_holm_claims_no_shared_confounder():
    made = family(matched_set=None, strata="site")
    assert "since the design has strata" in made.summary(g=0).to_dict()["paragraph"]
    assert "Fogarty, C. B. and Small" not in str(made.summary(g=0))
    with pytest.raises(ss.InputError, match="No confounder is shared"):
        made.plot("confounder")


@pytest.mark.slow
def centred(y, _):
    return y - y.mean()


@pytest.mark.parametrize("statistic", ["mean", ss.Huber(3, 0.5), centred], ids=["name", "object", "function"])
def test_the_script_keeps_the_familys_statistic(statistic):
    summary = family(statistic=statistic).summary(g=0)
    exec(re.sub(r"summary\.save.*", "", summary._script), again := {"data": DATA, "centred": centred})
    assert again["summary"].to_dict() == summary.to_dict() != family().summary(g=0).to_dict()


def test_the_page_keeps_names_as_text_and_its_script_makes_it_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "</script><b>y"
    DATA.rename(columns={"y": name}).to_csv("study.csv", index=False)
    made = family({name: {"statistic": ss.Huber(3)}, "y3": "less"}, "study.csv", controls=["placebo"])
    summary = made.summary(g=0, alpha=0.1, gamma=2)
    assert name not in summary.to_html()
    exec(re.sub(r"summary\.save.*", "", summary._script), again := {})
    assert again["summary"].to_dict() == summary.to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("outcomes", [["y", "y2"], ["y"]])
def test_the_charts_show_the_familys_numbers(outcomes):
    made = family(outcomes)

    def rows(chart, field):
        return pd.DataFrame(next(r for r in chart.to_dict()["datasets"].values() if field in r[0]))

    points = rows(made.plot(g=0.1), "kind")
    shown = points["value"][points["kind"] == "one shared confounder"]
    assert shown.tolist() == made.sensitivity_values(g=0.1)["shared"].tolist()
    units = rows(made.plot("confounder", gamma=2), "ratio")
    assert len(units) == len(DATA) and units["ratio"].mean() == pytest.approx(1, abs=1e-3)
    assert units["ratio"].corr(units["x"]) > 0.3


def test_the_summary_says_what_was_done_with_the_covariates():
    data = DATA.assign(age=DATA["z"] + DATA["y"] + DATA["placebo"])
    plain, adjusted = (
        family("y", data, covariates="age", adjust=a).summary(g=0).to_dict() for a in (False, True)
    )
    assert "use adjust=True" in " ".join(plain["warnings"]) and "adjusted for age" not in plain["paragraph"]
    assert "Each test is adjusted for age" in adjusted["paragraph"]
    assert plain["balance"][0]["treated"] == pytest.approx(data["age"][data["z"] == 1].mean())
