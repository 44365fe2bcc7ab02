"""What the lesson on matching says of its results."""


def test_the_claims_between_the_cells(lesson):
    page = lesson("tutorials/matching")
    assert page.people.z.value_counts().to_dict() == {0: 3919, 1: 206} and page.matched.data.z.sum() == 206
    sizes = page.matched.balance().abs().groupby(lambda name: name.split(":")[0]).max()
    assert len(sizes) == 9 and (sizes.before > 0.1).sum() == 8 and sizes.after.max() < 0.06
    papers = page.ss.match(page.people, **page.recipe, n_controls=1176).data
    assert (papers.groupby("matched_set").female.nunique() > 1).sum() == 45
    kept, left_out = (rows[["age", "bpRX"]].mean() for rows in page.groups.values())
    assert left_out.age < kept.age - 5 and left_out.bpRX < 0.1
    assert page.close.balance().after.abs().max() > sizes.after.max()
    assert abs(page.adjusted.interval(1).estimate_low - page.study.interval(1).estimate_low) < 0.2
    assert page.ten_each.balance().after.abs().max() > 0.2
    assert round(page.study.sensitivity_value()) == 2
