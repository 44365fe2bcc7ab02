"""Attacks on the mean-band bounds, and on the steps of their proofs."""

from functools import partial

import numpy as np
import pytest

from stochsens._solvers.base import laplace_nodes
from stochsens._solvers.mean_band import one_control as mean_band_control
from stochsens._solvers.mean_band import solver as mean_band
from stochsens._solvers.mean_band.ode_bound import ode_bound
from stochsens._solvers.mean_band.solver import MeanBand, by_cases, plain_bound
from stochsens._solvers.mean_band.two_point_laws import Band, path_law, top_k_peaks
from stochsens._solvers.top_k import TwoGroup

pytestmark = pytest.mark.filterwarnings("error")
both_kinds = pytest.mark.parametrize("one_control", [False, True])


def crowded_sets(size, count, gamma, seed=0):
    """Depths, often tied, around the level at which a unit is intermediate; and a g for each set."""
    rng = np.random.default_rng(seed)
    g = np.minimum(rng.uniform(0.02, 0.55, count), 0.5)
    level = 1 / (1 + (gamma - (gamma - 1) * g) / (1 + (gamma - 1) * g * rng.uniform(0.3, 1, count)))
    inner = level * (1 + rng.choice([0, 0.02, 0.2], count) * rng.integers(-2, 3, (size - 2, count)))
    return np.vstack([np.zeros(count), np.sort(inner, axis=0), np.ones(count)]), g


def grid_laws(gamma, g, points):
    """A grid of G, and every extreme law on it with its mean in the band, as rows of chances."""
    ends = [1 + (gamma - 1) * g, gamma - (gamma - 1) * g]
    grid = np.unique([*np.geomspace(1, gamma, points), *ends])
    unit = np.eye(len(grid))
    i, j, end = np.nonzero((grid[:, None, None] < ends) & (ends < grid[:, None]))
    on_the_way = (np.take(ends, end) - grid[i]) / (grid[j] - grid[i])
    two_points = unit[i] + (unit[j] - unit[i]) * on_the_way[:, None]
    return grid, np.vstack([unit[(grid >= ends[0]) & (grid <= ends[1])], two_points])


def best_on_a_grid(depth, gamma, g, one_control, points, restarts):
    """The least shortfall reached by units that take turns to pick their best law on a grid."""
    (grid, laws), rng = grid_laws(gamma, g, points), np.random.default_rng(0)
    weights = np.meshgrid(*[1 / grid if one_control else grid] * len(depth), indexing="ij", sparse=True)
    table, best = sum(d * w for d, w in zip(depth, weights, strict=True)) / sum(weights), np.inf
    for _ in range(restarts):
        chosen = laws[rng.integers(len(laws), size=len(depth))]
        for j in [0, len(depth) - 1, *range(1, len(depth) - 1)] * 4:
            values = np.moveaxis(table, j, 0)
            for other in np.delete(chosen, j, axis=0)[::-1]:
                values = values @ other
            chosen[j] = laws[np.argmin(laws @ values)]
        best = min(best, (laws @ values).min())
    return best


@both_kinds
@pytest.mark.parametrize(("size", "points", "restarts"), [(3, 60, 1), (4, 16, 4), (5, 8, 4)])
@pytest.mark.parametrize("gamma", [4, 40])
def test_no_law_on_a_grid_beats_the_bound(size, points, restarts, gamma, one_control):
    depth, g = crowded_sets(size, 25, gamma)
    rival = [
        best_on_a_grid(d, gamma, each, one_control, points, restarts)
        for d, each in zip(depth.T, g, strict=True)
    ]
    solver = MeanBand(depth, one_control)
    assert np.all(solver.bounds(gamma, g).shortfall <= np.add(rival, 1e-12))
    assert np.all(solver.moments(gamma, g).shortfall <= np.add(rival, 1e-10))
    assert np.any(TwoGroup(depth, one_control).moments(gamma, g).shortfall > np.add(rival, 1e-8))


@both_kinds
@pytest.mark.parametrize("gamma", [50, 1e4])
def test_in_a_large_set_no_unit_gains_by_leaving_the_path(gamma, one_control):
    (depth, g), power = crowded_sets(20, 6, gamma), -1 if one_control else 1
    found, (t, weights) = MeanBand(depth, one_control).laws(gamma, g), laplace_nodes(20 / gamma, 20 * gamma)
    for i, d in enumerate(depth.T):
        grid, laws = grid_laws(gamma, g[i], 40)
        low, high, p = (part[:, i, None] for part in (found.low**power, found.high**power, found.p_high))
        at_low, at_high = (1 - p) * np.exp(-t * low), p * np.exp(-t * high)
        laplace = at_low + at_high + 1e-300
        hazard = (low * at_low + high * at_high) / laplace
        for j in range(len(d)):
            cost = np.delete(laplace, j, axis=0).prod(axis=0) * ((d - d[j]) @ hazard) * weights
            assert laplace[j] @ cost <= (laws @ (np.exp(-np.outer(grid**power, t)) @ cost)).min() + 1e-11


@both_kinds
@pytest.mark.parametrize(("size", "gamma"), [(3, 1.5), (3, 1e6), (4, 10), (5, 3), (6, 50), (7, 1000)])
def test_a_failed_search_is_never_called_proven(size, gamma, one_control, monkeypatch):
    """The bound is capped at the law found, which could hide a bound that is too bold. So find nothing."""
    depth, g = crowded_sets(size, 60, gamma, seed=size)
    best = MeanBand(depth, one_control).moments(gamma, g).shortfall
    monkeypatch.setattr(mean_band, "may_be_intermediate", lambda band, depth: np.zeros(depth.shape, bool))
    blind = MeanBand(depth, one_control)
    missed, bounds = blind.moments(gamma, g).shortfall > best + 2e-9, blind.bounds(gamma, g)
    assert missed.any()
    assert not bounds.proven[missed].any()
    assert np.all(bounds.shortfall[missed] <= best[missed] + 1e-12)


@both_kinds
@pytest.mark.parametrize("gamma", [1, 1 + 1e-9, 1.00001, 1.1, 6, 50, 1e12, 1e100])
def test_sets_of_three_are_proven(gamma, one_control):
    depth, g = crowded_sets(3, 40, gamma)
    depth[1, :10], g[::7] = np.geomspace(1e-12, 0.999, 10), 1e-9
    assert MeanBand(depth, one_control).bounds(gamma, g).proven.all()


@both_kinds
def test_pairs_two_values_and_no_band_are_proven_with_no_gap(one_control):
    for depth, g in [([0, 3], 0.3), ([0, 0, 0, 2, 2], 0.3), ([0, 0.2, 0.2, 0.3, 1], 0)]:
        solver = MeanBand(np.array(depth, float)[:, None], one_control)
        assert solver.bounds(30, g) == (solver.moments(30, g).shortfall, True)


def test_sets_with_one_treated_unit_are_proven_at_any_size():
    for size, count in [(5, 60), (11, 20), (30, 2)]:
        depth, g = crowded_sets(size, count, 20)
        assert MeanBand(depth, False).bounds(20, g).proven.all()


def test_an_open_gap_is_admitted_and_beats_the_plain_bound():
    depth = np.array([[0], [0.17], [0.17], [1]])
    solver, band = MeanBand(depth, True), Band(28.0, np.array([[0.17]]), True)
    bounds = solver.bounds(28, 0.17)
    assert not bounds.proven[0]
    assert plain_bound(band, depth.T) < bounds.shortfall < solver.moments(28, 0.17).shortfall


@both_kinds
def test_the_plain_bound_holds(one_control):
    depth, g = crowded_sets(6, 100, 30)
    bound = plain_bound(Band(30.0, g[:, None], one_control), depth.T)
    assert np.all(bound <= MeanBand(depth, one_control).moments(30, g).shortfall)


@pytest.mark.parametrize(("gamma", "g"), [(1.5, 0.2), (10, 0.5), (50, 0.1), (1e4, 0.3)])
def test_the_range_of_hazards_is_that_of_the_laws_on_a_grid(gamma, g):
    (grid, laws), t = grid_laws(gamma, g, 150), np.geomspace(0.01, 10 * gamma, 40)
    decay = np.exp(-np.minimum(np.outer(1 / grid - 1 / gamma, t), 700))
    hazards = laws @ (decay / grid[:, None]) / (laws @ decay)
    least, most = np.squeeze(mean_band_control.hazard_range(Band(gamma, np.array([[g]]), True), t))
    assert np.all(least <= hazards.min(axis=0) * (1 + 1e-9))
    assert np.all(most >= hazards.max(axis=0) * (1 - 1e-9))
    np.testing.assert_allclose([least, most], [hazards.min(axis=0), hazards.max(axis=0)], rtol=0.1)


@pytest.mark.parametrize(("gamma", "count"), [(4, 60), (50, 8)])
def test_the_odes_allowance_covers_its_error(gamma, count, monkeypatch):
    depth, g = crowded_sets(5, count, gamma)
    band, bounds = Band(float(gamma), g[:, None], True), []
    for step in [0.05, 0.005]:
        monkeypatch.setattr(mean_band_control, "ode_bound", partial(ode_bound, step=step))
        bounds.append(by_cases(band, depth.T, np.ones(count), lambda steps: None))
    best, by_ode = MeanBand(depth, True).moments(gamma, g).shortfall, bounds[0] != bounds[1]
    without_allowance = best - (best - bounds[1]) / 1.01
    assert by_ode.sum() >= 5
    assert np.all(bounds[0][by_ode] <= without_allowance[by_ode])


def test_the_ode_between_fixed_weights_is_the_conventional_bound():
    depth, _ = crowded_sets(6, 20, 8)
    band, on = Band(8.0, np.full((20, 1), 0.01), False), depth.T < 0.5
    reference, ones = path_law(band, top_k_peaks(band, on), ~on), np.ones((20, 6, 1))
    bound = ode_bound(band, depth.T, reference, lambda t: (ones * t / 8, ones * t))
    conventional = np.min([np.average(depth, 0, [8] * k + [1] * (6 - k)) for k in range(1, 6)], axis=0)
    assert np.all((conventional - 2e-3 < bound) & (bound <= conventional))
