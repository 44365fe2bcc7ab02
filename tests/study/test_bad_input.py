"""Each bad argument gets an InputError that names the value and what is allowed."""

import math

import numpy as np
import pytest
from brute_force import random_table, study_of

import stochsens as ss

TABLE = random_table(0)
STUDY, BINARY = study_of(TABLE), ss.datasets.hammond()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 0.5}, "at least 1, not 0.5"),
        ({"gamma": math.nan}, "not nan"),
        ({"gamma": math.inf}, "finite"),
        ({"gamma": "2"}, "not '2'"),
        ({"gamma": [1, 2]}, r"not \[1, 2\]"),
        ({"gamma": None}, "not None"),
        ({"g": -0.1}, "0 to 0.5, not -0.1"),
        ({"g": 0.51}, "0 to 0.5, not 0.51"),
        ({"g": math.nan}, "not nan"),
        ({"model": "beta"}, "'beta'.*'two-group', 'bernoulli', 'mean-band'"),
        ({"alternative": "both"}, "'both'.*'two-sided'"),
        ({"unrestricted": 1.5}, "0 to 1, not 1.5"),
    ],
)
@pytest.mark.parametrize("method", ["test", "interval", "least_favorable"])
def test_keywords(method, options, message):
    with pytest.raises(ss.InputError, match=message):
        getattr(STUDY, method)(**{"gamma": 2} | options)


CASES = {
    "'fast'.*'exact'": lambda: STUDY.test(2, method="fast"),
    "tau must be a finite number, not nan": lambda: STUDY.test(2, tau=math.nan),
    "too large": lambda: STUDY.test(2, tau=1e200),
    "alpha .* not 5": lambda: STUDY.sensitivity_value(alpha=5),
    "alpha .* not 0": lambda: STUDY.min_g(2, alpha=0),
    "not 0.7": lambda: STUDY.frontier(g=[0, 0.7]),
    "g is empty": lambda: STUDY.frontier(g=[]),
    "not both": lambda: STUDY.summary(model="bernoulli", models=["two-group"]),
    "tau=1 needs an additive effect": lambda: BINARY.test(2, tau=1),
    "no constant additive effect.*'odds-ratio'": lambda: BINARY.interval(2, measure="constant"),
    "'wilcox'.*'signed-rank'": lambda: study_of(TABLE, "wilcox"),
    "'huber:x'": lambda: study_of(TABLE, "huber:x"),
    "Unknown statistic <class": lambda: study_of(TABLE, ss.Huber),
    "needs a binary outcome": lambda: study_of(TABLE, "count"),
    "below trim = 1, not 2": lambda: ss.Huber(1, 2),
    "whole number.*2.5": lambda: ss.WeightedRank(8, 2.5, 8),
    "gave 3 scores": lambda: study_of(TABLE, lambda y, s: y[:3]).test(2),
    "must be finite": lambda: study_of(TABLE, lambda y, s: y * np.nan).test(2),
    "same score": lambda: study_of(TABLE, lambda y, s: 0 * y).test(2),
    "No set is informative": lambda: study_of(TABLE.assign(y=TABLE["set"] * 1.5)).test(2),
    "same outcome": lambda: ss.Study.from_differences([0, 0, 0]).interval(2),
    "once tau=2": lambda: ss.Study.from_differences([2, 2, 2]).test(2, tau=2),
    "scale is zero.*'aligned-rank'": lambda: ss.Study.from_differences([0, 0, 0, 1, 2], "huber").test(2),
    "5,001 units, and the limit is 5,000": lambda: ss.Study.from_wide([np.arange(5001.0)]),
    "mean-band.*model='two-group'": lambda: ss.Study.from_wide([np.arange(900.0)]).test(
        2, g=0.1, model="mean-band"
    ),
    "at least 2 scores": lambda: ss.worst_case([1], 2),
    "position 1 is nan": lambda: ss.worst_case([1, math.nan], 2),
    "flat list": lambda: ss.worst_case([[1, 2], [3]], 2),
    "above gamma = 3, not 2": lambda: ss.amplify(3, 2),
}


@pytest.mark.parametrize("message", CASES)
def test_message(message):
    with pytest.raises(ss.InputError, match=message):
        CASES[message]()


def test_a_zero_scale_does_not_stop_another_statistic():
    study = ss.Study.from_differences([0, 0, 0, 1, 2]).with_statistic("rank-sum")
    assert study.test(1, method="exact").pvalue == 0.25
