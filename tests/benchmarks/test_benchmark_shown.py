"""A benchmark as a reader meets it: printed, in a summary, and drawn."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import vl_convert
from made_up_people import COVARIATES, matched, people, study_of

import stochsens as ss
from stochsens._analysis.benchmark_tests import CAVEAT


@pytest.fixture(scope="module")
def study():
    return study_of(matched(people()))


@pytest.fixture(scope="module")
def found(study):
    return ss.benchmark(study, people(), covariates=COVARIATES)


def flat(text):
    return " ".join(str(text).split())


def test_the_caveat_goes_wherever_the_numbers_do(study, found, tmp_path):
    summary = study.summary(benchmark=found)
    summary.to_html(tmp_path / "page.html")
    page, subtitle = (tmp_path / "page.html").read_text("utf-8"), " ".join(found.plot().title.subtitle)
    sentence = summary.to_dict()["benchmark"]["sentence"]
    for text in (found, found._repr_html_(), summary, summary._repr_html_(), page, subtitle, sentence):
        assert CAVEAT in flat(text)
    assert "g_low" in page and "benchmark" not in flat(study.summary())


def test_the_conventional_value_comes_first_and_then_the_strongest(study):
    table = people()
    table["site"] = table.z + np.random.default_rng(1).normal(size=len(table))  # the largest Γ, and no bias
    found = ss.benchmark(study, table, covariates=COVARIATES)
    top = found.table.sort_values("conventional_gamma").iloc[-1]
    assert top.name != found.table.gamma.idxmax()
    pieces = [
        f"Γ = {study.sensitivity_value():.2f}",
        f"The strongest of the 3 benchmarks is {top.name}:",
        f"conventional Γ of {top.conventional_gamma:.2f} (Γ = {top.gamma:.2f} with g = {top.g:.2f}",
        f"It would take at least {np.floor(10 * top.times_low) / 10} times that bias (a ratio of logarithms",
    ]
    for text in (found, study.summary(benchmark=found).to_dict()["paragraph"]):
        assert re.search(".*".join(map(re.escape, pieces)), flat(text))


def test_a_summary_asks_its_own_question_of_the_benchmark(study, found):
    asked = {"alternative": "two-sided", "alpha": 0.001}
    told = json.loads(json.dumps(study.summary(benchmark=found, **asked).to_dict(), allow_nan=False))
    rows = (
        pd.DataFrame(told["benchmark"]["covariates"]).set_index("name").rename_axis("covariate").astype(float)
    )
    pd.testing.assert_frame_equal(rows, ss.benchmark(study, people(), covariates=COVARIATES, **asked).table)


@pytest.mark.parametrize(
    ("effect", "says", "never"),
    [
        (0.35, "enough to explain the finding away", "would take"),
        (-0.05, "does not reject", "times that bias"),
    ],
)
def test_a_weak_finding_gets_no_comfort(effect, says, never):
    table = people(effect=effect)
    text = flat(ss.benchmark(study_of(matched(table)), table, covariates=COVARIATES))
    assert says in text and never not in text and "still rejects" not in text


@pytest.mark.parametrize("effect", [0.6, 3])
def test_a_small_multiple_is_called_no_comfort_and_the_pvalue_no_test(effect):
    table = people(effect=effect)
    study = study_of(matched(table))
    found = ss.benchmark(study, table, covariates=COVARIATES, alpha=0.1)
    top = found.table.sort_values("conventional_gamma").iloc[-1]
    assert top.times > 1 and (top.times_low < 1.5) == (effect < 1)
    assert ("no comfort" in study.summary(benchmark=found).to_dict()["paragraph"]) == (effect < 1)
    assert "not a test at the 10% level" in flat(found)


def test_each_covariate_that_upsets_the_finding_is_named(study, found):
    told = study.summary(benchmark=found, tau=0.7).to_dict()["benchmark"]
    assert [row["pvalue"] > 0.05 for row in told["covariates"]] == [True, True, False]
    assert "no longer rejects at the Γ and g of age or smokes." in told["sentence"]


def test_beside_another_effect_the_benchmarks_are_called_approximate(study, found):
    asked = {"measure": "average", "alternative": "equivalent", "tau": (-1, 3)}
    told = study.summary(benchmark=found, g=0.1, gamma=[1], **asked).to_dict()["benchmark"]
    row = told["covariates"][0]
    assert row["pvalue"] == study.test(row["gamma"], g=row["g"], model="bernoulli", **asked).pvalue
    assert "only approximate for the average effect" in told["notes"][0]


def test_a_summary_refuses_another_studys_benchmark(study, found):
    others = [
        (study_of(matched(people(seed=1))), found, "another study"),
        (study.with_statistic("mean"), found, "with that statistic"),
        (study, found.table, "result of ss.benchmark"),
    ]
    for other, benchmark, message in others:
        with pytest.raises(ss.InputError, match=message):
            other.summary(benchmark=benchmark)


def test_the_points_and_their_intervals_are_the_tables(found):
    drawn = found.plot().data.query("part == 'benchmark'").set_index("covariate").loc[COVARIATES]
    table = found.table
    np.testing.assert_allclose(drawn[["height", "g"]], table[["gamma", "g"]], rtol=1e-4)
    np.testing.assert_allclose(drawn.g_low, table.g - 1.96 * table.g_se, rtol=1e-4)
    np.testing.assert_allclose(drawn.g_high, (table.g + 1.96 * table.g_se).clip(upper=0.5), rtol=1e-4)


@pytest.mark.parametrize(("extra", "named"), [(9, 12), (22, 22)])
def test_labels_do_not_collide(study, extra, named):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(1000, extra))).add_prefix("noise")
    names = [*COVARIATES, *noise]
    spec = ss.benchmark(study, people().join(noise), covariates=names).plot().to_dict()
    texts = re.findall(
        r'translate\([-\d.]+,([-\d.]+)\)"[^>]*>([^<]*)</text>', vl_convert.vegalite_to_svg(spec)
    )
    heights = sorted(float(y) for y, text in texts if text in names)
    assert len(heights) == named and np.diff(heights).min() > 12  # the letters are 11 pixels high


def test_a_name_stays_text(study):
    name = "</script><b>age"
    found = ss.benchmark(study, people(), covariates={name: "age", "the rest": ["smokes", "site"]})
    assert name in repr(found) and "<b>age" not in found._repr_html_()
    assert name not in found.plot().to_html()
