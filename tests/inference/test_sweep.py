"""A sweep finds the intervals that are found one at a time, which the reference answers vouch for."""

from dataclasses import astuple
from functools import cache

import numpy as np
import pytest

import stochsens as ss
from stochsens._analysis.cache import Cache
from stochsens._analysis.question import ask
from stochsens._inference.intervals import DRAWN


def study_of(n_sets, size, statistic, places):
    table = np.random.default_rng(n_sets).standard_t(4, (n_sets, size)) * 2
    table[:, 0] += 1.5
    return ss.Study.from_wide(table.round(places), statistic)


@cache
def found_alone(design, gamma, g, alternative):
    return astuple(study_of(*design).interval(gamma, g=g, alternative=alternative))


@pytest.mark.parametrize("precision", [DRAWN, 1e-6])
@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize(
    "design",
    [
        (6, 2, "signed-rank", 2),
        (300, 2, "huber", 9),
        (2000, 2, "signed-rank", 0),
        (150, 2, "aligned-rank", 1),
        (150, 4, "mean", 9),
    ],
    ids=str,
)
def test_swept_intervals_are_the_intervals(design, alternative, precision):
    study = study_of(*design)
    asked = [
        ask(study._analysis.sets, gamma, g, alternative=alternative)
        for gamma in (1, 1.7, 9)
        for g in (0, 0.2)
    ]
    centre = found_alone(design, 1, 0, "two-sided")[0]
    for question, swept in zip(asked, Cache(study._analysis).intervals(asked, precision), strict=True):
        found = found_alone(design, question.bias.gamma, question.bias.g, alternative)
        reach = max(1, *(abs(end - centre) for end in found if np.isfinite(end)))
        # Beyond pairs a level can be crossed several times, within the 1e-3 of the reference intervals.
        assert astuple(swept) == pytest.approx(found, abs=precision * reach + 1e-3 * (design[1] > 2))


def test_a_sweep_scores_the_study_far_less_often():
    calls = []

    def own(y, matched_set):
        calls.append(1)
        return np.tanh(y - np.repeat(y.reshape(-1, 2).mean(axis=1), 2))

    study = study_of(500, 2, own, 9)
    asked = [
        ask(study._analysis.sets, gamma, g, alternative="two-sided")
        for gamma in range(1, 7)
        for g in (0, 0.1, 0.2)
    ]
    Cache(study._analysis).intervals(asked, DRAWN)
    swept = len(calls)
    Cache(study._analysis).intervals(asked)
    assert len(calls) - swept > 4 * swept
