"""What the explorer's tests share."""

import pytest

import stochsens as ss
from stochsens._analysis.cache import Cache


@pytest.fixture
def few_points(monkeypatch):
    """Charts as coarse as those of a very large study, for tests that do not read their curves."""
    monkeypatch.setattr(Cache, "is_slow", lambda *_: True)


@pytest.fixture(scope="module")
def explorer():
    return ss.explore()
