"""What the guide to the explorer says of it."""

import re

from stochsens._explorer.wording import LABELS
from stochsens._study.plotting import KEYWORDS


def test_the_guide_has_the_papers_value_and_every_chart(lesson):
    page = lesson("guides/explorer")
    assert "14.45" in page.printed
    assert set(re.findall(r'^\| `"(\w+)"` \|', page.prose, re.MULTILINE)) == set(KEYWORDS)
    roles = "status unit reused partner case_control covariates adjust outcomes by controls tau"
    assert all(f"**{LABELS[role]}**" in page.prose for role in roles.split())
    assert 1 < page.study.sensitivity_value() < 5, "the grid should span the sensitivity value"
