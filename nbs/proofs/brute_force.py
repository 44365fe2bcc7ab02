"""The model, computed from its definition. The proof checks share this file; it imports no solver."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize


class Law(NamedTuple):
    "One unit's law of G."

    points: np.ndarray
    chances: np.ndarray


def assignments(n, one_control=False):
    "A row for each way to treat a set of n units."
    return 1 - np.eye(n) if one_control else np.eye(n)


def outcomes(laws):
    "A row for each outcome of independent G's, and the chance of each row."
    picks = np.indices([len(law.points) for law in laws]).reshape(len(laws), -1)
    values = np.array([law.points[pick] for law, pick in zip(laws, picks, strict=True)])
    chances = np.array([law.chances[pick] for law, pick in zip(laws, picks, strict=True)])
    return values.T, chances.prod(axis=0)


def given(values, one_control=False):
    "The chance of each assignment given G: in proportion to the product of the treated units' G."
    weights = np.exp(np.log(values) @ assignments(values.shape[-1], one_control).T)
    return weights / weights.sum(axis=-1, keepdims=True)


def assignment_chances(laws, one_control=False):
    "The chance of each assignment, averaged over G."
    values, chances = outcomes(laws)
    return chances @ given(values, one_control)


def moments(scores, laws, one_control=False):
    "The mean and variance of the sum of the treated units' scores."
    totals, chances = assignments(len(laws), one_control) @ scores, assignment_chances(laws, one_control)
    mean = chances @ totals
    return mean, chances @ (totals - mean) ** 2


def certain(gamma, place):
    "G lies at this place for certain, on the scale where 1 is at 0 and Γ is at 1."
    return Law(np.array([1 + (gamma - 1) * place]), np.ones(1))


def coin(gamma, p):
    "G is Γ with chance p, and else 1."
    return Law(np.array([1.0, gamma]), np.array([1 - p, p]))


def reported(table):
    "The laws in a table that the library returned."
    rows = table[["low", "high", "p_high"]].to_numpy()
    return [Law(np.array([low, high]), np.array([1 - p, p])) for low, high, p in rows]


def in_band(places, weights, gamma, g):
    "The law with these places and weights, moved toward one end if its mean is outside the band."
    places, chances = np.clip(places, 0, 1), (weights + 1e-15) / (weights + 1e-15).sum()
    mean = places @ chances
    if mean > 1 - g:
        places = places * (1 - g) / mean
    elif mean < g:
        places = 1 - (1 - places) * (1 - g) / (1 - mean)
    return Law(1 + (gamma - 1) * places, chances)


def random_laws(rng, n, gamma, g, model):
    "A random product law of the class."
    if model == "bernoulli":
        return [coin(gamma, p) for p in rng.uniform(g, 1 - g, n)]
    laws = [in_band(rng.beta(0.4, 0.4, 3), rng.exponential(size=3), gamma, g) for _ in range(n)]
    return laws if model == "mean-band" else [laws[group] for group in rng.integers(2, size=n)]


def corner_laws(n, gamma, g, model):
    "The product laws of the class whose means are at the band's ends, with no spread or with the most."
    corners = [coin(gamma, g), coin(gamma, 1 - g), certain(gamma, g), certain(gamma, 1 - g)]
    for picks in product(range(2 if model == "bernoulli" else 4), repeat=n):
        if model == "mean-band" or len(set(picks)) <= 2:
            yield [corners[pick] for pick in picks]


def climb(rng, scores, gamma, g, one_control, groups, points=3):
    "The mean at which SLSQP stops, from a random start. Unit j has law `groups[j]`, on free `points`."
    shape = 2, max(groups) + 1, points

    def mean(x):
        laws = [in_band(places, weights, gamma, g) for places, weights in zip(*x.reshape(shape), strict=True)]
        return moments(scores, [laws[group] for group in groups], one_control)[0]

    def free_mean(x):
        places, weights = x.reshape(shape)
        return moments(scores, [Law(1 + (gamma - 1) * places[j], weights[j]) for j in groups], one_control)[0]

    def slack(x):
        means = x.reshape(shape).prod(axis=0).sum(axis=1)
        return np.concatenate([means - g, 1 - g - means])

    start = np.stack([rng.uniform(size=shape[1:]), rng.dirichlet(np.ones(points), shape[1])])
    found = minimize(
        lambda x: -100 * free_mean(x) / np.ptp(scores),
        start.ravel(),
        method="SLSQP",
        bounds=[(0, 1)] * start.size,
        constraints=[
            {"type": "ineq", "fun": slack},
            {"type": "eq", "fun": lambda x: x.reshape(shape)[1].sum(axis=1) - 1},
        ],
        options={"ftol": 1e-8},
    )
    return mean(found.x)  # SLSQP may stop a little outside the band, so its answer is moved back in
