"""The moments and law of the number treated among the top k, from four units to a million million."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom
from subsets import law_by_counting, subsets, top_k

from stochsens._base.progress import listening
from stochsens._solvers.models import MODELS
from stochsens._solvers.strata.count_distribution import deficit_laws
from stochsens._solvers.strata.count_moments import deficit_moments
from stochsens._solvers.strata.large_strata import at_k
from stochsens._solvers.strata.small_strata import cases_of
from stochsens._solvers.strata.solver import Strata, StrataSolver, solver_for

both_models = pytest.mark.parametrize("model", ["two-group", "bernoulli"])
BIASES = [
    (1, 0.2),
    (1 + 1e-9, 0.3),
    (3, 0),
    (3, 0.1),
    (40, 0.5),
    (1e4, 1e-6),
    (np.exp(40), 0),
    (np.exp(40), 0.3),
]


def found(model, n, m, k, gamma, g):
    return np.squeeze(deficit_moments(MODELS[model].solver, np.array([n]), np.array([m]), np.c_[k], gamma, g))


def moments(values, chances):
    return (mean := chances @ values), chances @ (values - mean) ** 2


def test_counting_carriers_agrees_with_listing_subsets():
    for model in "two-group", "bernoulli":
        chosen, chances = subsets(top_k(7, 4, 5, 0.2, model), 3)
        listed = np.bincount(chosen[:, :4].sum(axis=1).astype(int), chances)
        np.testing.assert_allclose(law_by_counting(7, 3, 4, 5, 0.2, model), listed, rtol=1e-12)


@both_models
@pytest.mark.parametrize(("gamma", "g"), BIASES)
def test_every_shape_of_seven_units_by_both_routes(model, gamma, g):
    k = np.arange(1, 7)
    for m in range(1, 7):
        listed = (subsets(top_k(7, top, gamma, g, model), m) for top in k)
        expected = [
            moments(min(top, m) - z[:, :top].sum(1), p) for top, (z, p) in zip(k, listed, strict=True)
        ]
        np.testing.assert_allclose(found(model, 7, m, k, gamma, g).T, expected, rtol=0, atol=1e-12)
        cases = cases_of(MODELS[model].solver, np.full(6, 7), np.full(6, m), gamma, g)
        np.testing.assert_allclose(np.transpose(at_k(cases, k)), expected, rtol=0, atol=1e-12)


@both_models
@pytest.mark.parametrize(("gamma", "g"), BIASES[2:])
@pytest.mark.parametrize(
    ("n", "m", "k"), [(256, 30, 20), (90, 14, 40), (300, 40, 9), (280, 3, 270), (260, 50, 45)]
)
def test_larger_strata_against_counting(model, gamma, g, n, m, k):
    law = law_by_counting(n, m, k, gamma, g, model)[: min(k, m) + 1][::-1]
    expected = moments(np.arange(len(law)), law)
    everywhere = found(model, n, m, np.arange(1, n), gamma, g)
    np.testing.assert_allclose(everywhere[:, k - 1], expected, rtol=1e-9, atol=1e-11)
    ours = deficit_laws(cases_of(MODELS[model].solver, np.array([n]), np.array([m]), gamma, g), np.array([k]))
    needed = (ours.deficit <= expected[0]) | (law[ours.deficit] > 1e-12)
    np.testing.assert_allclose(np.exp(ours.log_chance)[needed], law[ours.deficit][needed], rtol=1e-7)
    assert law[ours.deficit].sum() == pytest.approx(1, abs=1e-10)


@both_models
@pytest.mark.parametrize(("gamma", "g"), [(2.5, 0.1), (300, 0.4), (np.exp(40), 0), (np.exp(40), 0.2)])
def test_interpolation_gives_what_each_k_does_alone(model, gamma, g):
    n, m, k = 3000, 1100, np.r_[1, 2, 57:3000:131, 1099:1102, 2999]
    alone = at_k(cases_of(MODELS[model].solver, np.full(len(k), n), np.full(len(k), m), gamma, g), k)
    together = found(model, n, m, np.arange(1, n), gamma, g)
    np.testing.assert_allclose(together[:, k - 1], alone, rtol=1e-9, atol=1e-10)


@both_models
def test_a_rare_event_in_a_huge_table_keeps_its_digits(model):
    """Fifty units among 10^12 are treated independently, at odds that the rest set."""
    n, gamma, g, top = 10**12, 3, 0.2, 2.6

    def chance(theta, carrying):
        return np.dot([1 - carrying, carrying], theta / (theta + 1 / np.array([1, gamma])))

    theta = brentq(lambda theta: chance(theta, g) - 0.3, 0, 9, xtol=1e-15)
    p = top * theta / (1 + top * theta) if model == "two-group" else chance(theta, 1 - g)
    np.testing.assert_allclose(
        found(model, n, 3 * n // 10, [50], gamma, g), binom.stats(50, 1 - p), rtol=1e-8
    )
    # The fifty that lack an event, when all the rest have it and are pushed toward treatment.
    theta = (
        0.3 / 0.7 / top
        if model == "two-group"
        else brentq(lambda t: chance(t, 1 - g) - 0.3, 0, 9, xtol=1e-15)
    )
    expected = binom.stats(50, chance(theta, g))
    np.testing.assert_allclose(found(model, n, 3 * n // 10, [n - 50], gamma, g), expected, rtol=1e-8)


def test_a_tiny_shortfall_is_not_lost():
    """With k = m, a deficit of one has the weight m(n − m)/Γ."""
    for n, m in (40, 10), (4000, 1000):
        expected = m * (n - m) / np.exp(40)
        assert found("two-group", n, m, [m], np.exp(40), 0) == pytest.approx([expected] * 2, rel=1e-6, abs=0)


@pytest.mark.parametrize("model", ["two-group", "bernoulli"])
@pytest.mark.parametrize(("gamma", "g"), [(1, 0), (3, 0), (9, 0.2)])
def test_a_table_with_four_scores_is_its_people(model, gamma, g):
    rng, kind = np.random.default_rng(0), MODELS[model].solver
    counts = rng.multinomial(200, [0.2, 0.3, 0.1, 0.4], 12).T
    depth, n, m = np.sort(rng.random(counts.shape), axis=0), counts.sum(axis=0), rng.integers(2, 199, 12)
    depth -= depth[0]
    people = np.column_stack([np.repeat(*column) for column in zip(depth.T, counts.T, strict=True)])
    table, listed = Strata(depth, counts, n, m), Strata(people, np.ones(people.shape, bool), n, m)
    found, expected = solver_for(kind, table), StrataSolver(kind, listed)
    np.testing.assert_allclose(found.moments(gamma, g), expected.moments(gamma, g), rtol=1e-9)
    least = found.candidates(gamma, g).shortfall.min(axis=0)
    np.testing.assert_allclose(least, expected.moments(gamma, g).shortfall, rtol=1e-9)
    huge = solver_for(kind, Strata(depth[:, :2], counts[:, :2] * 10**9, n[:2] * 10**9, m[:2] * 10**9))
    np.testing.assert_allclose(huge.moments(gamma, g).shortfall / 10**9, least[:2], rtol=0.01)


@both_models
@pytest.mark.parametrize(("n", "m", "gamma"), [(640, 250, 1e3), (9000, 3000, 3)])
def test_the_largest_recurrence_and_the_longest_stretches_give_each_k(model, n, m, gamma):
    k = np.r_[1, 2, 5 : n : n // 9, m, n - 1]
    alone = at_k(cases_of(MODELS[model].solver, np.full(len(k), n), np.full(len(k), m), gamma, 0.2), k)
    np.testing.assert_allclose(found(model, n, m, np.arange(1, n), gamma, 0.2)[:, k - 1], alone, rtol=1e-7)


def test_many_strata_report_progress_and_can_be_abandoned():
    def stop(description, done, total):
        raise InterruptedError(f"{description}: {done} of {total}")

    cases = cases_of(MODELS["two-group"].solver, np.full(9000, 300), np.full(9000, 90), 2, 0.1)
    with listening(stop), pytest.raises(InterruptedError, match="Strata: 1 of 4"):
        at_k(cases, np.full(9000, 100))


def test_the_population_model_with_a_g_for_each_stratum():
    g, k = np.array([0, 0.1, 0.3]), np.arange(1, 7)
    gammas = (((1 - g) * 3 + g) / (3 * g + 1 - g)) ** 2  # of Γ = 9
    ours = deficit_moments(MODELS["population"].solver, np.full(3, 7), np.full(3, 3), np.c_[k, k, k], 9, g)
    for stratum, gamma in enumerate(gammas):
        for top in k:
            z, chances = subsets(top_k(7, top, gamma, 0, "two-group"), 3)
            expected = moments(min(top, 3) - z[:, :top].sum(1), chances)
            np.testing.assert_allclose(np.array(ours)[:, top - 1, stratum], expected, rtol=1e-12)
