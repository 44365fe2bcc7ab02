"""Slow, literal versions of the definitions, which share no code with the library."""

import itertools
import math
from fractions import Fraction
from statistics import median

import numpy as np
import pandas as pd
from scipy.stats import norm, rankdata

import stochsens as ss

STATISTICS = [
    "huber",
    "huber:3:0.5",
    "mean",
    "rank-sum",
    "signed-rank",
    "weighted-rank:8:6:8",
    "aligned-rank",
]
MODELS = ["two-group", "bernoulli"]


def random_table(seed, n_sets=25, largest=5, whole=False, effect=1.0):
    """A full match: sets of 2 to `largest` units, a third of them with one control."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, largest + 1, n_sets)
    index = np.repeat(np.arange(n_sets), sizes)
    first = np.diff(index, prepend=-1) == 1
    z = first != (rng.random(n_sets) < 1 / 3)[index]
    y = 3 * (rng.normal(size=n_sets)[index] + effect * z + rng.standard_t(5, len(z)))
    return pd.DataFrame({"set": index, "z": z.astype(int), "y": y.round() if whole else y})


def study_of(table, statistic="auto", **options):
    return ss.Study(table, outcome="y", treatment="z", matched_set="set", statistic=statistic, **options)


def figures(result):
    return result.pvalue, result.deviate, result.statistic, result.expectation, result.variance


def scores(table, statistic):
    """Each set's scores. Ties are found in rational arithmetic."""
    sets = [[Fraction(y) for y in rows["y"]] for _, rows in table.groupby("set")]
    name, *numbers = statistic.split(":")
    if name == "huber":
        trim, inner = map(Fraction, numbers or (2.5, 0))
        scale = median(abs(a - b) for y in sets for a, b in itertools.combinations(y, 2))

        def psi(x):
            return (1 if x > 0 else -1) * min(max((abs(x) - inner) / (trim - inner), 0), 1)

        return [[float(sum(psi((a - b) / scale) for b in y) / len(y)) for a in y] for y in sets]
    centred = [[float(a - sum(y) / len(y)) for a in y] for y in sets]
    if name == "mean":
        return centred
    if name == "aligned-rank":
        return np.split(rankdata(np.concatenate(centred)), np.cumsum([len(y) for y in sets])[:-1])
    weight = p = rankdata([float(max(y) - min(y)) for y in sets]) / len(sets)
    if name == "rank-sum":
        weight = np.ones(len(sets))
    if name == "weighted-rank":
        m, lo, hi = map(int, numbers)
        weight = sum(i * math.comb(m, i) * p ** (i - 1) * (1 - p) ** (m - i) for i in range(lo, hi + 1))
    return [rankdata(y) * w for y, w in zip(centred, weight, strict=True)]


def chances_of_treatment(laws, one_control):
    """From each unit's (low, high, p_high), by listing every outcome of G."""
    low, high, p_high = np.array(laws, float).T
    is_high = np.array(list(itertools.product([False, True], repeat=len(low))))
    weights = np.where(is_high, high, low) ** (-1 if one_control else 1)
    drawn = np.where(is_high, p_high, 1 - p_high).prod(axis=1) @ (
        weights / weights.sum(axis=1, keepdims=True)
    )
    return 1 - drawn if one_control else drawn


def worst_moments(q, gamma, g, model, one_control):
    """The mean and variance of the treated units' total, under the worst split of the sorted scores."""
    q, band_top = np.sort(q)[::-1], gamma - (gamma - 1) * g
    pushed = (band_top, band_top, 1) if model == "two-group" else (1, gamma, 1 - g)
    found = []
    for k in range(1, len(q)):
        treated = chances_of_treatment([pushed] * k + [(1, gamma, g)] * (len(q) - k), one_control)
        drawn = 1 - treated if one_control else treated
        found.append((treated @ q, drawn @ (q - drawn @ q) ** 2))
    best = max(mean for mean, _ in found)
    return best, max(variance for mean, variance in found if mean >= best - 1e-12 * np.abs(q).max())


def moments_by_set(table, statistic, gamma, g, model, sign=1):
    """A row per set: sign × the treated units' total, with its worst-case mean and variance."""
    rows = []
    for (label, units), q in zip(table.groupby("set"), scores(table, statistic), strict=True):
        q, z, own = sign * np.array(q), units["z"].to_numpy(), g[label] if isinstance(g, dict) else g
        rows.append((q @ z, *worst_moments(q, gamma, own, model, z.sum() > 1)))
    return np.array(rows)


def survival_scores(table, statistic):
    """Each unit's log-rank or Prentice–Wilcoxon score, from the columns `y` and `status`."""
    found = []
    for unit in table.itertuples():
        pool = table[table["set"] == unit.set] if statistic == "log-rank" else table
        y, ended = pool["y"].to_numpy(), pool["status"].to_numpy() == 1
        hazards = {t: (ended & (y == t)).sum() / (y >= t).sum() for t in set(y[ended]) if t <= unit.y}
        after = math.prod(1 - h for h in hazards.values())
        before = math.prod(1 - h for t, h in hazards.items() if t < unit.y)
        log_rank = sum(hazards.values()) - unit.status
        found.append(log_rank if statistic == "log-rank" else 1 - after - unit.status * before)
    return np.array(found)


def attribution_pvalues(rows, gamma, g, model, method):
    """The largest p-value among the attributions of each size, by trying every one.

    A row holds a set's outcomes, the treated unit's first; `g` has a value for each row.
    """

    def chance(y, own):
        return worst_moments(y, gamma, own, model, False)[0] if 0 < sum(y) < len(y) else float(y[0])

    options = [[chance(y, own), chance([0, *y[1:]], own)][: 1 + y[0]] for y, own in zip(rows, g, strict=True)]
    picks = np.array(list(itertools.product(*(range(len(option)) for option in options))))
    chances, sizes = np.array(list(itertools.product(*options))), picks.sum(axis=1)
    observed = sizes.max() - sizes
    if method == "exact":
        law = np.eye(1, len(rows) + 1).repeat(len(picks), axis=0)
        for p in chances.T[:, :, None]:
            law = law * (1 - p) + np.roll(law, 1, axis=1) * p
        pvalues = (law * (np.arange(len(rows) + 1) >= observed[:, None])).sum(axis=1)
    else:
        sd = np.sqrt((chances * (1 - chances)).sum(axis=1))
        pvalues = np.where(sd > 0, norm.sf((observed - chances.sum(axis=1)) / np.where(sd > 0, sd, 1)), 1)
    return np.array([pvalues[sizes == size].max() for size in range(sizes.max() + 1)])
