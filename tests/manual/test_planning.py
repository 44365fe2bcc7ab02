"""What the lesson on planning says of its results."""


def test_the_claims_between_the_cells(lesson):
    page = lesson("tutorials/planning")
    assert page.limit > 2.5
    for _, limits in page.limits.groupby("noise"):
        assert limits.limit.iloc[-2:].min() > limits.limit.iloc[:-2].max()
    assert (page.sizes.iloc[1] < page.sizes.iloc[0]).all()
    assert (page.sizes["g = 0.1"] < page.sizes["g = 0"]).all()
    assert page.found[1].power < page.found[2].power < page.found[3].power
