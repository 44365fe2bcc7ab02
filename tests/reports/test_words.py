"""The summary as a referee reads it: the paragraphs, the table of bounds and the checks."""

import json
import re
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stochsens as ss

CASES = Path(__file__).parents[1] / "cases"
ROLES = {"outcome": "y", "treatment": "z"}


def real(shared, name, **keywords):
    design = {} if "strata" in keywords else {"matched_set": "set"}
    return ss.Study(shared / f"data/{name}.csv", **ROLES | design | keywords)


def words(summary):
    return " ".join(str(summary).split())


def test_the_binge_paragraphs(shared):
    names = {"outcome": "systolic pressure", "treatment": "binge drinking", "units": "mmHg"}
    found = real(shared, "binge_sbp").with_names(**names).summary().to_dict()
    result, method = found["paragraph"].split("\n\n")
    assert "binge drinking was associated with higher systolic pressure" in result and "p < 0.001" in result
    assert re.search(r" \d\.\d mmHg, 95% confidence interval \d\.\d to \d+\.\d;", result)
    assert "Γ = 2.08" in result and "no longer significant" in result and "on the treated 8.6 mmHg" in result
    for needed in ("constant effect", "given all its outcomes", "not as a frequency", "cannot check"):
        assert needed in method
    assert len(found["paragraph"].split()) <= 260
    background = found["background"]
    assert "not a probability" in background and "At Γ = 2.77, the association" in background
    lam, delta = map(float, re.search(r"treatment by (\S+) and .* by (\d+\.\d)\.", background).groups())
    assert (lam * delta + 1) / (lam + delta) == pytest.approx(2.078, abs=0.02)
    assert found["warnings"] == [] and found["version"] == ss.__version__


def test_the_table_of_bounds_is_in_every_form_and_spans_the_value():
    study = ss.Study.from_differences(np.random.default_rng(0).normal(0.7, 1, 60), "mean")
    summary = study.summary(g=0.1, model="bernoulli")
    rows = pd.DataFrame(summary.to_dict()["bounds"])
    grid = rows["gamma"].unique()
    assert grid[0] == 1 < study.sensitivity_value() < grid[-1] and (grid * 4 % 1 == 0).all()
    expected = study.bounds(grid, g=[0, 0.1], model="bernoulli")
    assert rows["pvalue"].tolist() == pytest.approx(expected["pvalue"].tolist())
    ends = ["estimate_low", "estimate_high", "low", "high"]
    assert np.allclose(rows[ends][: len(grid)].astype(float), expected[ends][: len(grid)], atol=1e-5)
    last = "{:.3f} to {:.3f}".format(*expected[["low", "high"]].iloc[len(grid) - 1])
    assert last in str(summary) and last in summary._repr_html_()


def test_a_very_large_study_gets_its_intervals_when_it_names_the_grid(monkeypatch):
    monkeypatch.setattr("stochsens._analysis.build_summary._MOST_UNITS", 100)
    study = ss.Study.from_differences(np.random.default_rng(0).normal(0.7, 1, 60), "mean")
    assert study.summary(g=0).to_dict()["bounds"][-1]["low"] is None and "gamma=" in str(study.summary(g=0))
    assert "gamma=" in str(study.summary(g=0.1)) and "gamma=" not in str(study.summary(g=0.1, gamma=[1, 2]))
    assert study.summary(g=0, gamma=[2]).to_dict()["bounds"][0]["low"] == pytest.approx(
        study.interval(2).low, abs=1e-5
    )


def test_approximate_intervals_in_an_exact_summary_are_called_so():
    study = ss.Study.from_wide(np.random.default_rng(0).normal([2, 0, 0], 1, (6, 3)))
    text = words(study.summary(g=0, gamma=[1], method="exact"))
    assert (
        "constant effect are by the normal approximation" in text and "p-value, by the exact method" in text
    )


def test_one_gamma_joins_the_grid_and_a_list_is_the_grid():
    def grid(gamma):
        return [row["gamma"] for row in ss.datasets.hammond().summary(g=0, gamma=gamma).to_dict()["bounds"]]

    assert grid([3, 1.5]) == [1.5, 3] and grid(2.7) == sorted([*grid(None), 2.7])


def test_hammonds_pairs_are_discordant_and_have_exact_values():
    found = ss.datasets.hammond().summary().to_dict()
    assert (
        "122 discordant pairs" in found["paragraph"]
        and "9.17, 95% confidence interval 5.05 to 16.63" in (found["paragraph"])
    )
    exact = [row["exact"] for row in found["sensitivity_values"]]
    assert exact[:4] == pytest.approx([5.472848, 8.564294, 13.681185, 21.248788]) and exact[4] == "inf"
    assert found["exact_pvalue"] == pytest.approx(stats.binom.sf(109, 122, 0.5))


@pytest.mark.parametrize(
    ("name", "statistic", "level"),
    [("lead150", "mean", 0.063), ("tbmetaphase", "rank-sum", 0.070), ("mercury", "huber", None)],
)
def test_the_summary_checks_its_approximation(shared, name, statistic, level):
    found = real(shared, name, statistic=statistic).summary(g=0).to_dict()
    if level is None:
        assert found["warnings"] == found["doubts"] == []
        return
    [row], [doubt] = found["sensitivity_values"], found["doubts"]
    assert doubt["level"] == pytest.approx(level, abs=0.002) and row["exact"] < row["sensitivity_value"]
    assert f"sensitivity value is Γ = {row['exact']:.2f}" in found["paragraph"]
    assert "promises too much" in found["warnings"][0]


def test_a_finding_that_only_the_approximation_makes_is_not_claimed():
    found = ss.Study.from_counts(4, 0).summary().to_dict()
    assert found["pvalue"] < 0.05 < found["exact_pvalue"] == 1 / 16
    assert "not significantly" in found["verdict"] and "the sensitivity value is 1," in found["paragraph"]


def test_events_caused_and_prevented():
    study = ss.Study.from_counts(110, 12, both=9, neither=40)
    unasked = study.summary(g=0, gamma=[2])
    assert "caused" not in unasked.to_dict()["paragraph"] and "never prevents an event" in words(unasked)
    found = study.summary(g=0, gamma=[2], measure="attributable").to_dict()
    low = study.attributable(2).low
    assert f"Γ = 2, at least {low} of the 119 events among the treated were caused" in found["paragraph"]
    assert found["effect_on_treated"] == pytest.approx(98 / 171)
    asked = {"g": 0, "gamma": [2], "alternative": "less", "measure": "attributable"}
    mirrored = ss.Study.from_counts(12, 110, neither=9).summary(**asked)
    assert f"at least {low} events among the treated were prevented" in words(mirrored)
    assert "both=" in words(ss.Study.from_counts(110, 12).summary(g=0))


def test_a_two_sided_summary_counts_events_at_half_its_level_and_says_so():
    study = ss.Study.from_counts(40, 15, both=9)
    text = words(study.summary(g=0, gamma=[1], alternative="two-sided"))
    low = study.attributable(1, alpha=0.025).low
    assert low < study.attributable(1).low and f"≥ {low}" in text
    assert "lower 97.5% confidence limit" in text
    assert "In 64 matched pairs with an event," in text


def test_where_the_approximation_is_in_doubt_events_are_counted_exactly():
    summary = ss.Study.from_counts(8, 0, both=0).summary(g=0, gamma=[1, 2])
    # With k of the 8 events left unattributed, the tail is (Γ/(1 + Γ))^k.
    lows = [8 - max(k for k in range(9) if (gamma / (1 + gamma)) ** k > 0.05) for gamma in (1, 2)]
    assert [row["attributable"] for row in summary.to_dict()["bounds"]] == lows
    assert "confidence limit, by the exact method" in words(summary)


def test_an_approximate_interval_that_outlasts_the_exact_test_is_not_said_to_give_way_first():
    study = ss.Study.from_wide([[3 + i / 10, 0, i / 10, 1, 0.5, 0.2] for i in range(3)], "mean")
    found = study.summary(g=0).to_dict()
    assert found["interval_null_gamma"] > study.sensitivity_value(method="exact") > 1
    assert "intervals stay approximate" in found["paragraph"] and "gives way" not in found["paragraph"]


def test_censored_times(shared):
    summary = real(shared, "retinopathy", status="status").with_names(units="months").summary(g=0)
    text, arms = words(summary), summary.to_dict()["arms"]
    assert (
        "longer times" in text
        and "hazard ratio within sets 0.38, 95% confidence interval 0.26 to 0.57" in text
    )
    assert "nor its censoring" in text and "higher" not in text and "months" in text
    assert (arms["treated"]["events"], arms["controls"]["events"]) == (54, 101)


@pytest.mark.parametrize(
    ("size", "keywords", "warned"),
    [(2, {}, True), (2, {"statistic": "prentice-wilcoxon"}, True), (4, {}, True)],
)
def test_unequal_follow_up_is_warned_of_by_the_exact_method_too(size, keywords, warned):
    rng, z = np.random.default_rng(0), np.tile(np.arange(size) == 0, 40)
    time, end = rng.exponential(3, len(z)), rng.uniform(0.5, 1, len(z)) * (1 + 3 * z)
    table = {"set": np.arange(len(z)) // size, "z": z, "y": np.minimum(time, end), "status": time < end}
    study = ss.Study(table, **ROLES, matched_set="set", status="status", **keywords)
    found = study.summary(g=0, gamma=[1], method="exact").to_dict()
    assert any("followed for longer" in text for text in found["warnings"]) == warned
    assert ("followed for longer" in found["paragraph"]) == warned
    assert ("unless dropout is unrelated to prognosis" in found["paragraph"]) == (size == 2 and not keywords)


def test_the_effect_on_the_treated_is_matchits(shared):
    columns = {"outcome": "re78", "treatment": "treat", "matched_set": "subclass"}
    text = words(real(shared, "lalonde_variable", **columns, statistic="mean").summary(g=0))
    assert "524.97, which counts each treated unit alike" in text and "mean difference 667" in text


def test_strata_are_counted_and_called_our_extension(shared):
    found = real(shared, "homocysteine", strata="set").summary(g=0.1, model="bernoulli", gamma=[1]).to_dict()
    assert (found["design"]["sets"], found["design"]["one_armed"], found["method"]) == (90, 18, "joint")
    assert "18 strata" in found["paragraph"] and "extension of g to strata" in found["paragraph"]
    assert "matched units" not in found["paragraph"] and not found["few_sets"]


def test_a_case_control_study_speaks_of_cases_and_exposure():
    summary = ss.Study(
        CASES / "case_control.csv", outcome="case", treatment="exposed", strata="set"
    ).summary()
    found = summary.to_dict()
    assert found["sensitivity_values"][0]["exact"] == pytest.approx(2.0924, abs=1e-4)
    assert "odds of exposure" in found["paragraph"] and "67 of 101 cases" in words(summary)
    assert "(crude 34.7%), in the strata analysed" in words(summary)
    assert found["paragraph"].index("population model") < found["paragraph"].index("two-group model")
    assert [row["model"] for row in found["sensitivity_values"][1:3]] == ["two-group", "bernoulli"]
    assert "treat" not in found["paragraph"] and found["effect_on_treated"] is None


def test_a_table_of_a_million_is_no_small_study():
    found = ss.Study.from_tables([[6000, 494_000], [3000, 497_000]]).summary(g=0).to_dict()
    assert "two unmatched samples" in found["paragraph"] and not found["few_sets"]
    assert found["arms"]["treated"]["events"] == 6000 and found["design"]["controls"] == 500_000


def test_the_labels_taken_as_treated_and_as_the_event_are_named():
    table = {"set": np.arange(8) // 2, "arm": ["Statin", "Usual"] * 4, "end": ["Dead", "Alive"] * 4}
    codes = {"treated_value": "Statin", "event": "Dead"}
    summary = ss.Study(table, outcome="end", treatment="arm", matched_set="set", **codes).summary(g=0)
    for text in str(summary), summary._repr_html_(), summary.to_dict()["paragraph"]:
        assert "Statin" in text and "Dead" in text


def test_a_warning_about_the_table_stands_among_the_cautions():
    with pytest.warns(UserWarning, match="replacement"):
        study = ss.Study(CASES / "with_replacement.csv", **ROLES, matched_set="subclass")
    summary = study.summary(g=0, gamma=[1])
    [caution] = [text for text in summary.to_dict()["warnings"] if "replacement" in text]
    assert summary._repr_html_().index(escape(caution)) < summary._repr_html_().index("<table")


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
@pytest.mark.parametrize(
    "study",
    [
        ss.Study.from_counts(1, 0),
        ss.Study.from_counts(0, 40, both=2, neither=3),
        ss.Study.from_counts(5, 5),
        ss.Study.from_differences([1e-12 * i for i in range(1, 9)], "mean"),
        ss.Study.from_differences([-1e18 * i for i in range(1, 9)], "signed-rank"),
        ss.Study.from_differences([2.5] * 7, "mean"),
    ],
)
def test_extreme_studies_still_read_as_prose(study, alternative):
    summary = study.summary(alternative=alternative)
    assert not re.search(r"\b(nan|inf|None)\b|  |\.\.| [,.;]|\{", summary.to_dict()["paragraph"])
    assert not re.search(r"\b(nan|inf|None)\b", str(summary))
    assert "nan" not in json.dumps(summary.to_dict(), allow_nan=False).split('"')


def test_a_bernoulli_value_has_the_populations_beside_it():
    text = ss.datasets.hammond().summary(g=0.1, model="bernoulli").to_dict()["paragraph"]
    assert "14.45 under the Bernoulli model; 9.33 under the population model" in text
    alone = ss.datasets.hammond().summary(g=0.1, model="population").to_dict()["paragraph"]
    assert "whatever their own outcomes" in alone and "Fogarty" not in alone


@pytest.mark.parametrize(
    ("sampled", "risks", "labelled"), [(None, True, True), (False, True, False), (True, False, False)]
)
def test_risks_from_counts_depend_on_the_sampling(sampled, risks, labelled):
    summary = ss.Study.from_counts(29, 3, both=27, neither=4, case_control=sampled).summary(g=0)
    found, text = summary.to_dict(), words(summary)
    assert ("risk difference 41.3" in found["paragraph"]) == ("events caused" in text) == risks
    assert ("from a cohort" in found["paragraph"]) == ("* Only if" in text) == labelled
    assert (found["effect_on_treated"] is not None) == risks


def test_a_binary_outcome_has_every_effect_and_the_e_value():
    summary = ss.Study.from_tables([[60, 140], [30, 170]], case_control=False).summary(g=0, gamma=[1, 2])
    effects = {each["measure"]: each for each in summary.to_dict()["effects"]}
    assert [effects[name]["value"] for name in ("average", "ratio", "odds-ratio")] == pytest.approx(
        [0.15, 2, 17 / 7]
    )
    assert effects["ratio"]["e_value"] == pytest.approx(2 + 2**0.5) and "3.41" in str(summary)
    assert effects["odds-ratio"]["bounds"][1]["estimate_low"] == pytest.approx(17 / 14)
    assert "(crude 30.0%)" in words(summary)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_average_on_the_other_side_is_in_the_headline(sign):
    differences = sign * np.array([1.0] * 45 + [2.0] * 45 + [-20.0] * 10)
    found = ss.Study.from_differences(differences).summary(g=0, alternative="two-sided").to_dict()
    for text in found["verdict"], found["paragraph"], found["answers"][0]["answer"]:
        assert f"on the treated, {-sign * 0.65:.2f}, points the other way from the Huber M-estimate, " in text
    assert "other way" not in str(ss.Study.from_differences(abs(differences)).summary(g=0))


def test_with_no_finding_the_report_gives_the_interval_and_stops():
    summary = ss.Study.from_differences(np.random.default_rng(0).normal(0, 1, 80)).summary()
    text = words(summary)
    assert "no finding to explain away" in text and "95% confidence interval" in text
    assert (
        "g = " not in text and "two-group" not in text and len(summary.to_dict()["sensitivity_values"]) == 5
    )


def test_the_intervals_have_their_own_confidence():
    study = ss.Study.from_counts(110, 12)
    usual, chosen = (study.summary(g=0, alpha=0.025, confidence=level) for level in (None, 0.95))
    assert "97.5% confidence interval" in words(usual) and "97.5%" not in words(chosen)
    assert chosen.to_dict()["estimate"]["low"] == pytest.approx(5.051666)
    assert chosen.to_dict()["sensitivity_values"] == usual.to_dict()["sensitivity_values"]
    assert "confidence=0.95" in chosen._script and "100%" not in str(study.summary(g=0, alpha=1e-13))


def test_a_margin_is_claimed_on_the_effects_scale():
    trial = ss.Study.from_tables([[90, 2910], [100, 2900]], case_control=False)
    asked = {"measure": "average", "tau": 0.02, "alternative": "less"}
    found = trial.summary(g=0, **asked).to_dict()
    value = trial.sensitivity_value(**asked)
    assert (
        f"was below 2 percentage points stays significant under a hidden bias of up to Γ = {value:.2f}"
        in found["verdict"]
    )
    assert (
        "not shown to be below 0.1 percentage points"
        in trial.summary(g=0, **asked | {"tau": 0.001}).to_dict()["verdict"]
    )


def test_the_default_statistic_says_when_it_is_not_hubers():
    study = ss.Study.from_differences([0] * 30 + [*range(1, 20)]).with_names(outcome="cost")
    assert "Huber's scale is zero" in words(study.summary(g=0))
    assert study.test(2) == study.with_statistic("aligned-rank").test(2)


@pytest.mark.parametrize("concordant", [{}, {"both": 10, "neither": 100}])
def test_discordant_case_control_pairs_give_no_prevalence_of_exposure(concordant):
    text = str(ss.Study.from_counts(30, 8, case_control=True, **concordant).summary())
    assert "The case alone in 30 pairs, the control alone in 8" in text and "78.9%" not in text
