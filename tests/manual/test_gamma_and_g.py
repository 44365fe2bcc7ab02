"""What the lesson on Γ and g says of its results."""


def test_the_claims_between_the_cells(lesson):
    page = lesson("tutorials/gamma_and_g")
    table = page.found.table
    assert (table.gamma > page.study.sensitivity_value()).sum() == 4 and table.pvalue.max() < 1e-6
    assert table.gamma.idxmax() == "smokenow" and f"largest Γ, {table.gamma.max():.1f}," in page.prose
    assert table.g["smokenow"] > 0.45
    assert table.g.idxmin() == "age" and f"a g of {table.g.min():.2f}." in page.prose
    assert 3.8 < table.times["age"] < 4
    assert (
        page.together.conventional_gamma["smoking"]
        > table.conventional_gamma[["smokenow", "smokeQuit"]].prod()
    )
    assert 0.07 < page.needed < 0.08
    assert f"at least {int(10 * table.times_low['age']) / 10} times" in page.prose
    assert page.pvalue < 0.05 and abs(page.value - 26.70691) < 1e-4 and "by 26.7." in page.prose
    assert page.hammond.sensitivity_value(g=page.g, model="bernoulli") == float("inf")
