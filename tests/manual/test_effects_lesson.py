"""What the lesson on the size of an effect says between its cells."""

import pytest


def test_the_claims_between_the_cells(lesson):
    page = lesson("tutorials/effects")
    assert page.average.estimate_low == pytest.approx(page.weighted)
    assert page.average.low < 3.63 < page.average.high  # the true effect, as training.R prints it
    assert page.constant.estimate_low < page.average.estimate_low - 0.3
    assert set(page.people.groupby("subclass").size()) <= set(range(2, 8))
