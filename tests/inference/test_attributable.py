"""Attributable events, against the reference table and against trying every attribution."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import MODELS, attribution_pvalues, random_table, study_of
from scipy.stats import binom

import stochsens as ss

REFERENCE = Path(__file__).parents[1] / "reference"
each_method = pytest.mark.parametrize("method", ["normal", "exact"])


@pytest.fixture(scope="module")
def table():
    return pd.read_csv(REFERENCE / "studies/binary_mixed.csv")


def table_of(rows):
    units = [(i, int(j == 0), y) for i, row in enumerate(rows) for j, y in enumerate(row)]
    return pd.DataFrame(units, columns=["set", "z", "y"])


@pytest.mark.parametrize(
    "file, rows",
    list(pd.read_csv(REFERENCE / "attributable.csv").groupby("file")),
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_reference_limits(file, rows):
    study = study_of(REFERENCE / file)
    found = [
        study.attributable(r.gamma, g=r.g, model=r.model, method=r.method).low for r in rows.itertuples()
    ]
    assert found == rows["low"].tolist()


@each_method
@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_answer_of_trying_every_attribution(seed, method):
    """The level is set a hair either side of each size's largest p-value, so the hardest must be found."""
    rng = np.random.default_rng(seed)
    sizes, risks = rng.integers(1, 7, 12), rng.random(12) * 0.5
    rows = [
        [int(rng.random() < 0.95), *1 * (rng.random(n) < risk)] for n, risk in zip(sizes, risks, strict=True)
    ]
    gamma, model, g = (1, 1.3, 2)[seed % 3], MODELS[seed // 6], rng.uniform(0, 0.5, 12) * (seed % 2)
    pvalues, study = attribution_pvalues(rows, gamma, g, model, method), study_of(table_of(rows))
    levels = np.outer(pvalues[pvalues < 0.49], [1 - 1e-7, 1 + 1e-7]).ravel()
    options = {"g": dict(enumerate(g)), "model": model, "method": method}
    assert len(levels)
    assert [study.attributable(gamma, alpha=a, **options).low for a in levels] == [
        (pvalues > a).argmax() for a in levels
    ]


@pytest.mark.parametrize("gamma", [1, 3, 8])
def test_many_pairs_against_every_split_of_the_attribution(gamma):
    low = ss.Study.from_counts(900, 50, both=200).attributable(gamma, method="exact").low

    def largest_pvalue(size):
        concordant = np.arange(min(size, 200) + 1)
        ahead = 900 - (size - concordant)
        return binom.sf(ahead - 1, ahead + 50 + concordant, gamma / (1 + gamma)).max()

    assert largest_pvalue(low - 1) <= 0.05 < largest_pvalue(low)


@pytest.mark.parametrize("spread", [1e-6, 0.4])
def test_pairs_that_all_favour_the_treated_each_with_its_own_g(spread):
    """The p-value is the product of the chances in the pairs that are left, so the largest are kept."""
    g = 0.05 + spread * np.random.default_rng(0).random(200)
    pvalues = np.cumprod(np.sort((3 * (1 - g) + g) / 4)[::-1])
    found = study_of(table_of([[1, 0]] * 200)).attributable(
        3, g=dict(enumerate(g)), model="bernoulli", method="exact"
    )
    assert found.low == (pvalues <= 0.05).sum()


@pytest.mark.parametrize("method", ["normal", "joint", "exact"])
@pytest.mark.parametrize("model", [*MODELS, "mean-band"])
def test_it_reaches_zero_at_the_sensitivity_value(table, method, model):
    study, options = study_of(table), {"g": 0.05, "model": model, "method": method}
    value = study.sensitivity_value(**options)
    lows = [
        study.attributable(gamma, **options).low
        for gamma in [*np.linspace(1, value / 1.000001, 6), value * 1.000001, 1e300]
    ]
    assert lows == sorted(lows, reverse=True) and lows[-3] > 0 == lows[-2]


@each_method
def test_prevented_events_are_those_caused_of_the_other_outcome(table, method):
    caused = study_of(table).attributable(1.5, g=0.1, method=method)
    prevented = study_of(table.assign(y=1 - table["y"])).attributable(
        1.5, g=0.1, method=method, alternative="less"
    )
    had, spared = (int(((table["z"] == 1) & (table["y"] == y)).sum()) for y in (1, 0))
    assert caused.low > 0 and (caused.events, caused.fraction) == (had, caused.low / had)
    assert (prevented.low, prevented.events, prevented.fraction) == (
        caused.low,
        spared,
        caused.low / (spared + caused.low),
    )


def test_each_direction_needs_only_its_own_concordant_pairs():
    caused = ss.Study.from_counts(40, 5, both=7).attributable(2)
    assert caused == ss.Study.from_counts(40, 5, both=7, neither=100).attributable(2)
    prevented = ss.Study.from_counts(5, 40, neither=7).attributable(2, alternative="less")
    assert (prevented.low, prevented.events, prevented.fraction) == (caused.low, None, None)
    with pytest.raises(ss.InputError, match="both="):
        ss.Study.from_counts(40, 5, neither=7).attributable(2)
    with pytest.raises(ss.InputError, match="neither="):
        ss.Study.from_counts(5, 40, both=7).attributable(2, alternative="less")


def test_the_same_sets_give_the_same_answer_however_they_come(table):
    expected = study_of(table).attributable(1.5, method="exact")
    cells = pd.crosstab(table["set"], [table["z"], table["y"]]).to_numpy()[:, ::-1].reshape(-1, 2, 2)
    strata = ss.Study(table, outcome="y", treatment="z", strata="set")
    for study in strata, ss.Study.from_tables(cells), study_of(table, "signed-rank"):
        assert study.attributable(1.5, method="exact") == expected
    assert study_of(table).attributable(1.5, g=0.4, unrestricted=1, method="exact") == expected


@each_method
def test_no_events_and_all_events(method):
    none = ss.Study.from_counts(0, 2, both=0).attributable(1, method=method)
    assert (none.low, none.events, none.fraction) == (0, 0, 0)
    # One event among 100 units rejects alone; once it is attributed, no variance is left.
    assert study_of(table_of([[1] + [0] * 99] * 3)).attributable(1, method=method).fraction == 1


def test_refusals(table):
    full = random_table(0)
    for study, options, message in [
        (study_of(full), {}, "binary outcome"),
        (study_of(full.assign(y=full["y"] > 0)), {}, "one treated unit in each set"),
        (ss.Study.from_tables([[30, 20], [10, 40]]), {}, "one treated unit in each set"),
        (study_of(table), {"alternative": "two-sided"}, "one-sided"),
        (study_of(table), {"g": 0.1, "unrestricted": 0.5}, "one g per set"),
    ]:
        with pytest.raises(ss.InputError, match=message):
            study.attributable(2, **options)


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("design", ["matched_set", "strata"])
def test_case_control_pairs_are_refused(design):
    table = {"set": np.arange(80) // 2, "y": [1, 0] * 40, "z": [1, 0] * 20 + [0, 1] * 5 + [1, 1] * 15}
    with pytest.raises(ss.InputError, match="case-control"):
        ss.Study(table, outcome="y", treatment="z", **{design: "set"}).attributable(1)
