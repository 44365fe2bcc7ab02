"""The picture of true levels in the guide to limits says what its text says."""

from pathlib import Path

import nbformat
import pytest
from scipy.stats import binom

PAGE = Path(__file__).parents[2] / "nbs" / "guides" / "limits.ipynb"


def test_the_picture_of_true_levels():
    (cell,) = (cell for cell in nbformat.read(PAGE, as_version=4).cells if "def true_levels" in cell.source)
    exec(cell.source, drawn := {})
    tie, skewed, rare = (
        t.pivot(index="gamma", columns="method", values="level") for t in drawn["levels"].values()
    )
    assert all(levels["exact"].max() <= 0.05 for levels in (tie, skewed, rare))
    assert tie["normal"].max() > 0.08 and tie["joint"].max() < 0.05
    assert skewed["joint"].min() > 0.055
    assert rare["joint"].equals(rare["normal"]) and rare["normal"].max().round(2) == 0.09
    # At Γ = 1.5 the mean is 3.91 and the deviation 1.84, so the normal test rejects at 7 events.
    assert rare["normal"][1.5] == pytest.approx(binom.sf(6, 30, 1.5 / 11.5))
