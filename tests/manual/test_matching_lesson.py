"""What the lesson on matching says of its results."""


def test_the_claims_between_the_cells(lesson):
    page = lesson("tutorials/matching")
    assert page.people.z.value_counts().to_dict() == {0: 3919, 1: 206} and page.matched.data.z.sum() == 206
    sizes = page.matched.balance().abs().groupby(lambda name: name.split(":")[0]).max()
    assert len(sizes) == 9 and (sizes.before > 0.2).sum() == 6 and sizes.after.max() < 0.1
    assert page.ten_each.balance().after.abs().max() > 0.2
    assert round(page.study.sensitivity_value()) == 2
