"""Seeded property tests, and the way to the data that is kept beside the project."""

from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the real studies are not distributed with the project: ../shared is absent")
    return SHARED


def pytest_make_parametrize_id(val, argname):
    """A file's bytes can hold the time of day, and every worker must find the same test names."""
    return argname if isinstance(val, bytes) else None
