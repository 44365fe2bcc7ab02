"""Matched sets in a form that can be compared."""

from stochsens._base.kinds import CASE_CONTROL


def contents(sets):
    """The treated and control outcomes of each set, in a fixed order."""
    assert set(sets.set_index) == set(range(len(sets.labels))) and len(sets.units) == len(sets.y)
    members = (sets.set_index == i for i in range(len(sets.labels)))
    return sorted((sorted(sets.y[m & sets.treated]), sorted(sets.y[m & ~sets.treated])) for m in members)


def is_case_control(sets):
    return sets.outcome_kind is CASE_CONTROL
