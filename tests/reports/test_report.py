"""The summary's numbers and cautions."""

import math

import numpy as np
import pandas as pd
import pytest
from brute_force import random_table, study_of

import stochsens as ss


def words(summary):
    return " ".join(str(summary).split())


def test_hammonds_paragraph():
    found = ss.datasets.hammond().summary().to_dict()
    text = found["paragraph"]
    assert text.index("5.59") < text.index("8.83") < text.index("14.45") < text.index("data cannot check")
    assert "one-sided" in text and "level 0.05" in text and "odds ratio 9.17" in text
    assert found["warnings"] == [] and found["sensitivity_values"][0]["model"] == "conventional"


def test_odds_ratio_in_larger_sets():
    """By hand: (2/3 + 1/3 + 1/2) / (1/3)."""
    study = ss.Study.from_wide([[1, 0, 0], [1, 1, 0], [1, 0, None], [0, 1, 0], [0, 0, 0]])
    assert study.summary().to_dict()["estimate"]["value"] == pytest.approx(4.5)


def test_few_sets_bring_a_warning_and_the_exact_value():
    found = ss.Study.from_counts(10, 0).summary().to_dict()
    assert "normal approximation" in found["warnings"][0] and found["estimate"]["value"] == "inf"
    assert found["exact_pvalue"] == 2**-10
    assert found["sensitivity_values"][0]["exact"] == pytest.approx(1 / (0.05**-0.1 - 1))
    assert "method='exact'" in words(study_of(random_table(0)).summary())


def test_an_effect_in_the_other_direction_is_named():
    study = ss.Study.from_counts(12, 110)
    assert (
        "points against" in words(study.summary())
        and "points against" in study.summary().to_dict()["paragraph"]
    )
    with pytest.warns(UserWarning, match="alternative='less'") as caught:
        assert study.sensitivity_value() == 1
    assert caught[0].filename == __file__
    assert study.sensitivity_value(alternative="less") == pytest.approx(5.587795)
    assert study.sensitivity_value(alternative="two-sided", alpha=0.1) == pytest.approx(5.587795)


@pytest.mark.filterwarnings("error")
def test_a_weak_effect_is_not_called_backwards():
    study = ss.Study.from_counts(61, 59)
    assert study.sensitivity_value() == 1 and math.isnan(study.min_g(2))
    assert "does not reject" in words(study.summary()) and "against" not in words(study.summary())


def test_design_and_what_was_left_out():
    table = pd.DataFrame(
        {"set": [1, 1, 2, 2, 2, 3, 3, 3, 4], "z": [1, 0, 1, 0, 0, 1, 1, 0, 1], "y": range(9)}
    )
    with pytest.warns(UserWarning):
        text = words(study_of(table).summary())
    assert "3 matched sets of 1 treated unit and 1 to 2 controls, or of 1 control and 2 treated units" in text
    assert "left out" in text.lower()


def test_g_by_set_and_unrestricted_are_stated():
    study = study_of(random_table(0, effect=2))
    text = words(study.summary(g={i: i / 100 for i in range(25)}, unrestricted=0.2))
    assert "by set" in text and "20% of informative sets" in text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scores", [lambda y, _: np.log(y), lambda y, _: np.tile([1.0, 0], 8)])
def test_own_scores_that_give_no_estimate_still_give_a_report(scores):
    summary = ss.Study.from_wide([[9 + i, 0.5 + i] for i in range(7)] + [[2, 1]], scores).summary()
    assert summary.to_dict()["estimate"]["value"] is None and "undefined" in words(summary)
    assert summary.to_dict()["exact_pvalue"] == pytest.approx(2**-8)
    assert "undefined" in summary.to_html()


def test_an_exact_bound_is_called_a_bound():
    study = ss.Study.from_differences(np.random.default_rng(0).normal(0.3, 1, 80))
    assert "upper bounds" in words(study.summary(method="exact", g=0))
    assert "upper bounds" not in words(study.with_statistic("signed-rank").summary(method="exact", g=0))
