"""The four charts: their numbers, their limits, and the files that they save."""

import base64
import json
import math
import re
import warnings

import altair as alt
import numpy as np
import pandas as pd
import pytest
import vl_convert
from scipy.stats import binom, nchypergeom_fisher, norm

import stochsens as ss

KINDS = ["frontier", "pvalue", "interval", "confounder"]
HAMMOND = ss.datasets.hammond()
PAIRS = ss.Study.from_differences(np.random.default_rng(1).normal(0.7, 1, 60))


def full_matching():
    z = np.tile([1, 0, 0, 1, 1, 1, 0], 20)
    sets = np.repeat(np.arange(40), [3, 4] * 20)
    data = pd.DataFrame({"s": sets, "z": z, "y": np.random.default_rng(2).normal(z, 1)})
    return ss.Study(data, outcome="y", treatment="z", matched_set="s")


FULL = full_matching()


def rows(chart, part):
    (table,) = chart.to_dict(validate=False)["datasets"].values()
    return [row for row in table if row["part"] == part]


def hammond_pvalue(gamma, g):
    """Under Bernoulli, in closed form: the man who died has the trait with chance 1 − g, his match g."""
    chance = (1 - g) ** 2 * gamma / (1 + gamma) + g * (1 - g) + g**2 / (1 + gamma)
    return norm.sf(110, 122 * chance, math.sqrt(122 * chance * (1 - chance)))


@pytest.mark.parametrize("kind", KINDS)
def test_each_chart_saves_and_has_a_title_and_tooltips(kind, tmp_path):
    chart = PAIRS.plot(kind)
    chart.save(tmp_path / "chart.png")
    chart.save(tmp_path / "chart.svg")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
    assert chart.title.text in (tmp_path / "chart.svg").read_text(encoding="utf-8")
    assert '"tooltip"' in chart.to_json()


def test_the_frontier_has_the_papers_values_and_shows_infinity():
    chart = HAMMOND.plot()
    found = {(row["model"], row["g"]): row["sensitivity_value"] for row in rows(chart, "value")}
    assert found["two-group", 0.2] == pytest.approx(22.757356)
    assert found["Bernoulli", 0.1] == pytest.approx(14.445249)
    assert ("Bernoulli", 0.2, "∞") in [
        (row["model"], row["g"], row["label"]) for row in rows(chart, "infinite")
    ]
    assert rows(chart, "conventional")[0]["sensitivity_value"] == pytest.approx(5.587795)
    assert chart.data["height"].max() < 100


def test_a_coarse_frontier_is_drawn_close_to_the_true_one():
    line = rows(HAMMOND.plot(g=[0, 0.05, 0.1, 0.15, 0.2], model="two-group"), "line")
    assert len(line) == 21
    for row in line:
        assert row["height"] == pytest.approx(HAMMOND.sensitivity_value(g=row["g"]), rel=0.005)


@pytest.mark.parametrize(("alternative", "sides"), [("greater", 1), ("two-sided", 2)])
def test_the_pvalue_chart_agrees_with_the_closed_form(alternative, sides):
    chart = HAMMOND.plot("pvalue", g=0.1, model="bernoulli", gamma=7, alternative=alternative)
    for part, column, floor, rel in [
        ("value", "pvalue", 0, 1e-9),
        ("point", "pvalue", 0, 1e-9),
        ("line", "height", 1e-4, 0.01),
    ]:
        assert rows(chart, part)
        for row in rows(chart, part):
            expected = min(sides * hammond_pvalue(row["gamma"], 0.1 * (row["model"] == "Bernoulli")), 1)
            assert row[column] == pytest.approx(max(expected, floor), rel=rel)


def test_exact_pvalues_are_the_binomial_tail():
    values = rows(HAMMOND.plot("pvalue", g=0, gamma=[2, 5, 9], method="exact"), "value")
    expected = [binom.sf(109, 122, row["gamma"] / (1 + row["gamma"])) for row in values]
    assert len(values) == 4 and [row["pvalue"] for row in values] == pytest.approx(expected, rel=1e-9)


def test_the_interval_chart_has_the_hodges_lehmann_interval_and_marks_infinite_limits():
    chart = ss.Study.from_differences(range(1, 9), "signed-rank").plot("interval", gamma=[1, 50], g=0)
    first = rows(chart, "band")[0]
    assert (first["estimate_low"], first["low"], first["high"]) == (4.5, 2.5, 6.5)
    assert {row["limits"] for row in rows(chart, "beyond")} == {"-∞ to ∞"}


@pytest.mark.parametrize("model", ["two-group", "bernoulli", "mean-band"])
@pytest.mark.parametrize("options", [{}, {"alternative": "less", "tau": 2}, {"unrestricted": 0.5}])
@pytest.mark.parametrize("label", [0, 1, 7])
def test_the_confounder_is_the_one_that_the_test_uses(model, options, label):
    asked = {"gamma": 3, "g": pd.Series(np.linspace(0.1, 0.3, 40)), "model": model} | options
    table = FULL.least_favorable(**asked).query("set == @label").sort_values("score", ascending=False)
    drawn = rows(FULL.plot("confounder", matched_set=label, **asked), "chance")
    own = [row["probability"] for row in drawn if not row["model"].startswith("conventional")]
    assert own == pytest.approx(table["probability"].tolist(), abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("study", "options"),
    [
        (PAIRS, {"alternative": "less"}),
        (PAIRS, {"alternative": "two-sided", "g": 0.5, "gamma": 1}),
        (PAIRS, {"gamma": 1e300}),
        (FULL, {"model": "mean-band", "unrestricted": 0.2}),
        (ss.Study.from_differences([2.5]), {}),
    ],
)
def test_hard_cases_are_strict_json_that_draws(kind, study, options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The effect points against")
        spec = study.plot(kind, **options).to_dict(validate=False)
    assert "NaN" not in vl_convert.vegalite_to_svg(json.dumps(spec, allow_nan=False))


def test_a_frontier_that_is_all_infinite_or_all_one_says_so():
    assert len(rows(HAMMOND.plot(g=[0.4, 0.5]), "infinite")) == 4
    with pytest.warns(UserWarning, match="points against"):
        assert "not significant" in rows(HAMMOND.plot(alternative="less"), "conventional")[0]["note"]


def test_large_studies_send_few_rows():
    rng = np.random.default_rng(3)
    for study in (
        ss.Study.from_differences(rng.normal(0.3, 1, 10**6)),
        ss.Study.from_wide(rng.normal(size=(2, 1000))),
    ):
        for kind in ("frontier", "pvalue", "confounder"):
            assert len(study.plot(kind).data) < 400


def test_a_slider_carries_the_values_of_each_stop():
    chart = HAMMOND.plot(slider=True, model="bernoulli")
    assert chart.to_dict()["params"][0]["bind"]["input"] == "range"
    labels = {row["stop"]: row["label"] for row in rows(chart, "reading")}
    assert (labels[0], labels[0.1], labels[0.2]) == ("5.59", "14.45", "∞")


def test_a_label_cannot_end_the_script_that_altair_writes():
    data = {"s": ["</script><!--"] * 2, "z": [1, 0], "y": [3, 1.5]}
    page = ss.Study(data, outcome="y", treatment="z", matched_set="s").plot("confounder").to_html()
    assert page.count("</script>") == PAIRS.plot("confounder").to_html().count("</script>")


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("contour", {}, "Unknown kind 'contour'"),
        ("frontier", {"colour": "red"}, "no keyword 'colour'"),
        ("confounder", {"alpha": 0.1}, "no keyword 'alpha'"),
        ("interval", {"measure": "constant"}, "binary outcome"),
        ("frontier", {"g": {1: 0.1}}, "same g"),
        ("pvalue", {"gamma": [2]}, "at least two"),
        ("pvalue", {"gamma": 0.5}, "at least 1"),
        ("pvalue", {"slider": True, "g": 0.123}, "multiple of 0.01"),
        ("confounder", {"matched_set": "nowhere"}, "not the label"),
        ("confounder", {"matched_set": [1]}, "not the label"),
    ],
)
def test_bad_keywords_are_refused(kind, options, message):
    with pytest.raises(ss.InputError, match=message):
        HAMMOND.plot(kind, **options)


def test_units_that_share_a_law_share_a_row():
    study = ss.Study.from_wide(np.random.default_rng(4).normal(np.eye(11)[0], size=(30, 11)))
    drawn = rows(
        study.plot("confounder", gamma=3, models=["two-group", "bernoulli"], matched_set=2), "chance"
    )
    assert len(drawn) <= 12
    for model in {row["model"] for row in drawn}:
        sizes = [
            (sum(map(int, re.findall(r"(\d+) (?:treated|control)", row["unit"]))) or 1, row["probability"])
            for row in drawn
            if row["model"] == model
        ]
        assert sum(n for n, _ in sizes) == 11 and sum(n * p for n, p in sizes) == pytest.approx(1)


def test_a_long_grid_is_not_too_many_rows_for_altair():
    assert len(rows(HAMMOND.plot("pvalue", gamma=np.linspace(1, 12, 1500)), "value")) >= 3000


def test_a_chart_is_altairs_and_carries_a_picture_and_leaves_the_settings_alone():
    chart = HAMMOND.plot().properties(width=300)
    shown, _ = chart._repr_mimebundle_()
    assert isinstance(chart, alt.LayerChart) and "text/html" not in shown
    assert base64.b64decode(shown["image/png"]).startswith(b"\x89PNG")
    assert (alt.renderers.active, alt.data_transformers.active, alt.data_transformers.options) == (
        "default",
        "default",
        {},
    )
    with alt.renderers.enable("html"):
        assert "text/html" in chart._repr_mimebundle_()


@pytest.mark.parametrize("kind", KINDS)
def test_a_chart_draws_with_the_vega_lite_that_jupyter_has(kind):
    shown, _ = PAIRS.plot(kind, slider=True)._repr_mimebundle_()
    version = max(v for v in vl_convert.get_vegalite_versions() if v.startswith("5.2"))
    assert "NaN" not in vl_convert.vegalite_to_svg(shown["application/vnd.vegalite.v5+json"], version)


def test_the_confounder_in_a_table_of_counts_has_fishers_noncentral_chances():
    chart = ss.Study.from_tables([[30, 70], [20, 180]]).plot("confounder", gamma=2, g=0)
    events, others = rows(chart, "chance")
    treated_events = nchypergeom_fisher(300, 50, 100, 2).mean()
    assert events["unit"] == "1. each of 30 treated and 20 controls, score 1"
    assert [events["probability"], others["probability"]] == pytest.approx(
        [treated_events / 50, (100 - treated_events) / 250]
    )


def test_counts_of_pairs_name_no_set():
    assert HAMMOND.plot("confounder").title.subtitle[0].startswith("A discordant pair at")
