"""What the guide to limits says of its picture, and of the sizes that are taken."""

import re
from pathlib import Path

import pytest
from scipy.stats import binom

from stochsens._analysis.analysis import MOST_COUNTED, MOST_ROWS
from stochsens._files.sources import MAX_BYTES
from stochsens._inference.tails.exact import MOST_SETS, MOST_UNITS
from stochsens._inference.tails.strata import MOST_PEOPLE
from stochsens._scores.base import MAX_SET_SIZE
from stochsens._sets.compact_tables import MAX_PAIRS
from stochsens._solvers.models import MODELS


@pytest.fixture
def page(lesson, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "nbs" / "guides")
    return lesson("guides/limits")


def test_the_picture_of_true_levels(page):
    tie, skewed, rare = (
        t.pivot(index="gamma", columns="method", values="level") for t in page.levels.values()
    )
    assert all(levels["exact"].max() <= 0.05 for levels in (tie, skewed, rare))
    assert tie["normal"].max() > 0.08 and tie["joint"].max() < 0.05
    assert skewed["joint"].min() > 0.055
    assert rare["joint"].equals(rare["normal"]) and rare["normal"].max().round(2) == 0.09
    # At Γ = 1.5 the mean is 3.91 and the deviation 1.84, so the normal test rejects at 7 events.
    assert rare["normal"][1.5] == pytest.approx(binom.sf(6, 30, 1.5 / 11.5))


def test_the_sizes_are_those_that_are_enforced(page):
    stated = re.findall(r"\| ([\d,]+) \|$", page.prose.partition("## Sizes")[2], re.MULTILINE)
    matched = [MAX_SET_SIZE, MODELS["mean-band"].max_size, MOST_SETS, MOST_UNITS]
    others = [MOST_ROWS, MOST_COUNTED, MOST_PEOPLE, MAX_PAIRS, MAX_BYTES]
    assert stated == [f"{limit:,}" for limit in matched + others]
