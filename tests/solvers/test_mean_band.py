"""The mean-band solver against the supplement's program, enumeration and its own invariances."""

import numpy as np
import pytest
from literal_program import literal

from stochsens._base.progress import listening
from stochsens._solvers.mean_band import solver as mean_band
from stochsens._solvers.mean_band.solver import MeanBand
from stochsens._solvers.top_k import TwoGroup

pytestmark = pytest.mark.filterwarnings("error")
both_kinds = pytest.mark.parametrize("one_control", [False, True])


def depths(scores):
    return (scores[0] - np.asarray(scores, float))[:, None]


def crowded(size, count, seed=0):
    """Depths near where a unit is intermediate at Γ = 20 and g = 0.3, so that many sets beat two-group."""
    inner = np.random.default_rng(seed).uniform(0.1, 0.35, (size - 2, count))
    return np.vstack([np.zeros(count), np.sort(inner, axis=0), np.ones(count)])


def check_law(depth, gamma, g, one_control):
    """The law is in the class, and listing its outcomes gives the chances and moments reported."""
    solver = MeanBand(depth, one_control)
    laws, moments = solver.laws(gamma, g), solver.moments(gamma, g)
    mean = laws.low * (1 - laws.p_high) + laws.high * laws.p_high
    assert np.all((laws.low >= 1) & (laws.low <= laws.high) & (laws.high <= gamma))
    assert np.all((laws.p_high >= 0) & (laws.p_high <= 1))
    assert np.all(mean >= (1 + (gamma - 1) * g) * (1 - 1e-12))
    assert np.all(mean <= (gamma - (gamma - 1) * g) * (1 + 1e-12))
    for i, column in enumerate(depth.T):
        drawn = literal.drawn_chances(laws.low[:, i], laws.high[:, i], laws.p_high[:, i], one_control)
        np.testing.assert_allclose(laws.drawn[:, i], drawn, atol=1e-12)
        assert moments.shortfall[i] == pytest.approx(drawn @ column, rel=1e-8, abs=1e-12)
        assert moments.variance[i] == pytest.approx(drawn @ (column - drawn @ column) ** 2, abs=1e-11)


# The first eight as they come, then sets in which two-group is beaten: 158 and 944 only by hedging together.
@pytest.mark.parametrize("seed", [*range(8), 59, 134, 158, 174, 256, 271, 395, 509, 568, 579, 944, 1157])
def test_the_literal_program_finds_nothing_better(seed):
    scores, gamma, g, one_control = problem = literal.random_problem(seed)
    rival, solver = scores[0] - literal.solve_literally(*problem).mean, MeanBand(depths(scores), one_control)
    assert solver.moments(gamma, g).shortfall[0] <= rival + 1e-9 * np.ptp(scores)
    assert solver.bounds(gamma, g).shortfall[0] <= rival + 1e-12 * np.ptp(scores)
    check_law(depths(scores), gamma, g, one_control)


@pytest.mark.parametrize(
    ("scores", "gamma", "g", "mean"),
    [([1.046, 0.376, -1.276], 5, 0.3, 0.313641), ([0, -1, -1, -5], 38, 0.41, -1.336493)],
)
def test_known_optima_are_found_and_proven(scores, gamma, g, mean):
    solver = MeanBand(depths(scores), False)
    assert scores[0] - solver.moments(gamma, g).shortfall[0] == pytest.approx(mean, abs=1e-6)
    assert solver.bounds(gamma, g).proven[0]


@both_kinds
@pytest.mark.parametrize("gamma", [1, 1 + 1e-12, 1.00001, 20, 1e9, 1e12, 1e300])
def test_extremes_give_laws_of_the_class(gamma, one_control):
    g = np.repeat([0, 1e-300, 1e-9, 0.3, 0.5], 2)
    depth = crowded(4, len(g))
    check_law(depth, gamma, g, one_control)
    solver = MeanBand(depth, one_control)
    shortfall, bound = solver.moments(gamma, g).shortfall, solver.bounds(gamma, g).shortfall
    assert np.all((bound >= 0) & (bound <= shortfall))
    assert np.all(shortfall <= TwoGroup(depth, one_control).moments(gamma, g).shortfall)


@both_kinds
def test_where_nothing_is_gained_the_answer_is_exactly_two_groups(one_control):
    depth = np.sort(np.random.default_rng(1).integers(1, 6, (5, 200)), axis=0).astype(float)
    depth[0] = 0
    wide, narrow = MeanBand(depth, one_control), TwoGroup(depth, one_control)
    same = wide.moments(4, 0.2).shortfall == narrow.moments(4, 0.2).shortfall
    assert 0.5 < same.mean() < 1
    for method in ["moments", "laws"]:
        for ours, theirs in zip(getattr(wide, method)(4, 0.2), getattr(narrow, method)(4, 0.2), strict=True):
            np.testing.assert_array_equal(ours[..., same], theirs[..., same])


@both_kinds
def test_a_set_is_solved_alike_alone_rescaled_and_among_others(one_control, monkeypatch):
    depth, g = crowded(5, 24), np.linspace(0, 0.5, 24)
    solver = MeanBand(depth, one_control)
    solver.moments(7, 0.1)
    together = np.array([*solver.moments(20, g), solver.bounds(20, g).shortfall])
    assert (together[0] < TwoGroup(depth, one_control).moments(20, g).shortfall).sum() >= 3
    for i, scale in enumerate(np.geomspace(1e-100, 1e100, 24)):
        alone = MeanBand(depth[:, [i]] * scale, one_control)
        found = np.ravel([*alone.moments(20, g[i]), alone.bounds(20, g[i]).shortfall])
        np.testing.assert_allclose(found / [scale, scale**2, scale], together[:, i], rtol=1e-9)
    monkeypatch.setattr(mean_band, "_CELLS", 1)
    backward = MeanBand(depth[:, ::-1], one_control).moments(20, g[::-1])
    np.testing.assert_allclose(np.array(backward)[:, ::-1], together[:2], rtol=1e-12)


def test_sets_alike_up_to_scale_are_searched_once():
    heard = []
    with listening(lambda *event: heard.append(event)):
        found = MeanBand(depths([1.046, 0.376, -1.276]) * 2.0 ** np.arange(40), False).moments(5, 0.3)
    assert [event[1:] for event in heard] == [(1, 1)]
    np.testing.assert_allclose(found.shortfall / 2.0 ** np.arange(40), 1.046 - 0.313641, atol=1e-6)


@pytest.mark.parametrize("method", ["moments", "bounds"])
def test_long_work_reports_progress_and_can_be_abandoned(method):
    def interrupt(description, done, total):
        if 0 < done < total and (method == "moments" or "bounds" in description):
            raise KeyboardInterrupt

    solver = MeanBand(crowded(5, 1000), False)
    before = solver.moments(20, 0.3)
    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        getattr(solver, method)(20, 0.3)
    np.testing.assert_array_equal(solver.moments(20, 0.3), before)


@both_kinds
def test_the_largest_set_matches_a_simulation_of_its_law(one_control):
    depth, rng = crowded(MeanBand.max_size, 1), np.random.default_rng(0)
    solver = MeanBand(depth, one_control)
    laws, shortfall = solver.laws(20, 0.3), solver.moments(20, 0.3).shortfall[0]
    draws = np.where(rng.uniform(size=(len(depth), 20_000)) < laws.p_high, laws.high, laws.low)
    weight = 1 / draws if one_control else draws
    simulated = depth[:, 0] @ weight / weight.sum(axis=0)
    assert abs(simulated.mean() - shortfall) < 4 * simulated.std() / np.sqrt(len(simulated))
    assert shortfall <= TwoGroup(depth, one_control).moments(20, 0.3).shortfall[0]
