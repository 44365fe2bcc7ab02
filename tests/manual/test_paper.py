"""The page that reproduces the paper agrees with each number that the paper publishes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def page(lesson):
    return lesson("tutorials/paper")


def test_figures_1_and_2(page):
    assert_allclose(page.limits.ours, page.limits.published, atol=0.005)
    assert_allclose(page.needed.ours, page.needed.published, atol=0.005)


def test_figure_3_rounded_up(page):
    assert_allclose(np.ceil(100 * page.smoking.ours) / 100, page.smoking.published)


def test_figure_4(page):
    assert (page.matched.balance().after.abs() < 0.2).all()
    assert (len(page.controls), page.controls.sum()) == (206, 1176)


def test_table_1(page):
    assert_allclose(page.ours.conventional, page.published.conventional, atol=0.1)
    assert_allclose(page.ours, page.published, rtol=0.08)
