"""Strata from their definition: every subset, and every outcome of G. It shares no code with the library."""

import itertools

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp
from scipy.stats import binom

import stochsens as ss


def random_strata(seed, n_strata=6, largest=7, outcome="measured", effect=1.0):
    """Strata of 2 to `largest` units, each with any number treated."""
    rng = np.random.default_rng(seed)
    sizes = np.append(largest, rng.integers(2, largest + 1, n_strata - 1))
    treated = np.append(largest // 2, rng.integers(1, sizes[1:]))
    z = np.concatenate([rng.permutation(n) < m for n, m in zip(sizes, treated, strict=True)])
    y = 3 * (effect * z + rng.standard_t(5, len(z)))
    y = {"measured": y, "whole": y.round(), "binary": y > 1.5}[outcome]
    return pd.DataFrame({"set": np.repeat(np.arange(n_strata), sizes), "z": z.astype(int), "y": y * 1.0})


def stratified(table, statistic="auto"):
    return ss.Study(table, outcome="y", treatment="z", strata="set", statistic=statistic)


def people_of(tables):
    """A row for each person in these 2×2 tables."""
    index, row, column = np.indices(np.shape(tables)).reshape(3, -1).repeat(np.ravel(tables), axis=1)
    return pd.DataFrame({"set": index, "z": 1 - row, "y": 1 - column})


def top_k(n, k, gamma, g, model):
    """Each unit's (low, high, p_high)."""
    top = gamma - (gamma - 1) * g
    return [(top, top, 1) if model == "two-group" else (1, gamma, 1 - g)] * k + [(1, gamma, g)] * (n - k)


def subsets(laws, m):
    """A row for each subset of m units, and its chance of being the treated one."""
    low, high, p_high = np.array(laws, float).T
    rows = np.array(list(itertools.product([False, True], repeat=len(low))))
    chosen = rows[rows.sum(axis=1) == m] * 1.0
    logs = np.log(np.where(rows, high, low)) @ chosen.T
    given = np.exp(logs - logsumexp(logs, axis=1, keepdims=True))
    return chosen, np.where(rows, p_high, 1 - p_high).prod(axis=1) @ given


def candidates(q, m, gamma, g, model):
    """The mean and variance of the treated units' total, with a row for each k."""
    q, found = np.sort(q)[::-1], []
    for k in range(1, len(q)):
        chosen, chances = subsets(top_k(len(q), k, gamma, g, model), m)
        found.append((mean := chances @ chosen @ q, chances @ (chosen @ q - mean) ** 2))
    return np.array(found)


def worst(q, m, gamma, g, model):
    means, variances = candidates(q, m, gamma, g, model).T
    return means.max(), variances[means >= means.max() - 1e-12 * np.abs(q).sum()].max()


def _ways(n, x):
    with np.errstate(invalid="ignore"):
        return np.where((x >= 0) & (x <= n), gammaln(n + 1) - gammaln(x + 1) - gammaln(n - x + 1), -np.inf)


def law_by_counting(n, m, k, gamma, g, model):
    """The chance that 0, …, m of the top k are treated, summed over every count of carriers in each group."""
    j = np.arange(m + 1)

    def weights(size):
        "The log weight of all subsets of j units, by the number of carriers among `size`."
        carriers = np.arange(size + 1)[:, None]
        terms = [_ways(carriers, i) + _ways(size - carriers, j - i) + i * np.log(gamma) for i in j]
        return np.logaddexp.reduce(terms, axis=0)

    if model == "two-group":
        top, chances = (_ways(k, j) + j * np.log(gamma - (gamma - 1) * g))[None], np.ones(1)
    else:
        top, chances = weights(k), binom.pmf(np.arange(k + 1), k, 1 - g)
    logs = top[:, None] + weights(n - k)[:, ::-1]
    given = np.exp(logs - logsumexp(logs, axis=2, keepdims=True))
    return np.einsum("a,b,abx->x", chances, binom.pmf(np.arange(n - k + 1), n - k, g), given)
