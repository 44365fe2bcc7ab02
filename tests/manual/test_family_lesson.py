"""What the lesson on families says of its results."""


def test_the_claims_between_the_cells(lesson):
    page = lesson("tutorials/family")
    assert len(page.family) == 6 and page.matched.data.groupby("matched_set").sex.nunique().max() == 1
    assert (page.values.shared / page.values.holm).between(1, 1.05).all()
    unrelated = page.unrelated.sensitivity_values()
    assert unrelated.shared["any"] > 1.2 * unrelated.alone.max()
    assert page.checked.negative_controls().least_gamma["height"] > 1
