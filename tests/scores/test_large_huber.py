"""Huber's scores in large sets, against the table of all differences."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from subsets import stratified

import stochsens as ss
from stochsens._scores.huber import median_difference

OUTCOMES = {
    "normal": lambda y: y,
    "tenths far from zero": lambda y: 1e4 + y.round(1),
    "three values": lambda y: np.sign(y.round()),
    "outliers": lambda y: np.where(abs(y) > 2.3, 1e12 * y, y),
    "skewed": lambda y: np.exp(4 * y),
}


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("sizes", [[500], [502], [300, 65, 65, 64, *[4] * 50], [70, *[30] * 60]])
@pytest.mark.parametrize(("trim", "inner"), [(2.5, 0), (3, 1)])
def test_scores(outcome, sizes, trim, inner):
    index = np.repeat(np.arange(len(sizes)), sizes)
    y = OUTCOMES[outcome](np.random.default_rng(len(index)).normal(size=len(index)))
    gaps = [np.subtract.outer(own, own) for own in np.split(y, np.cumsum(sizes)[:-1])]
    scale = np.median(np.concatenate([abs(d[np.triu_indices(len(d), 1)]) for d in gaps]))
    psi = [np.sign(d) * np.clip((abs(d) / scale - inner) / (trim - inner), 0, 1) for d in gaps]
    table = pd.DataFrame({"set": index, "z": np.arange(len(y)) % 2, "y": y})
    found = stratified(table, ss.Huber(trim, inner)).least_favorable(1)["score"]
    np.testing.assert_allclose(found, np.concatenate([p.mean(axis=1) for p in psi]), rtol=0, atol=1e-8)


def test_a_zero_scale_is_found_without_listing():
    y = np.where(np.arange(5000) % 5, 7.1, np.arange(5000))
    with pytest.raises(ss.InputError, match="scale is zero"):
        stratified(pd.DataFrame({"set": 0, "z": np.arange(5000) % 2, "y": y}), "huber").test(1)


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("seed", range(6))
def test_the_scale_of_blocks_that_differ_in_size_and_spread(outcome, seed):
    rng = np.random.default_rng(seed)
    shapes = zip(rng.integers([300, 65, 2], [600, 200, 65]), rng.integers(1, [3, 4, 30]), strict=True)
    blocks = [np.sort(OUTCOMES[outcome](rng.normal(size=s)) * rng.choice([1, 50]), axis=0) for s in shapes]
    listed = np.concatenate([pdist(column[:, None], "cityblock") for block in blocks for column in block.T])
    assert median_difference(blocks) == pytest.approx(np.median(listed), rel=1e-9)
