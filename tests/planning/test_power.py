"""Power and sample size, against exact answers and a plain loop, and on every kind of executor."""

import math
import multiprocessing
import tracemalloc
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import stochsens as ss
from stochsens._base import progress as workers
from stochsens._base.progress import listening
from stochsens._planning import power as planning

SMALL = {"n_sets": 40, "effect": 0.5, "gamma": 1.5, "g": 0.1, "reps": 450, "seed": 7}


def sign_test_power(n, effect, chance):
    critical = n * chance + stats.norm.isf(0.05) * math.sqrt(n * chance * (1 - chance))
    return stats.binom(n, stats.norm.cdf(effect)).sf(math.ceil(critical) - 1)


def t_test_power(n, effect):
    """At Γ = 1 the deviate of the mean is a monotone function of Student's t."""
    z = stats.norm.isf(0.05)
    return stats.nct(n - 1, effect * math.sqrt(n)).sf(z * math.sqrt((n - 1) / (n - z**2)))


@pytest.mark.parametrize(
    "options, expected",
    [
        ({"gamma": 1, "effect": 0.2}, t_test_power(100, 0.2)),
        ({"gamma": 2, "statistic": "rank-sum"}, sign_test_power(100, 0.7, 2 / 3)),
        (
            {"gamma": 3, "g": 0.1, "model": "bernoulli", "statistic": "rank-sum"},
            sign_test_power(100, 0.7, 0.7),
        ),
    ],
)
def test_power_where_it_is_known_exactly(options, expected):
    found = ss.power(**{"n_sets": 100, "effect": 0.7, "reps": 3000, "seed": 0} | options)
    assert found.standard_error == pytest.approx(math.sqrt(expected * (1 - expected) / 3000), rel=0.05)
    assert abs(found.power - expected) < 3 * found.standard_error


def test_several_controls_agree_with_a_plain_loop():
    rng, rejected = np.random.default_rng(0), []
    for _ in range(600):
        table = rng.standard_t(4, (40, 4)) / 2 + [0.4, 0, 0, 0]
        rejected.append(ss.Study.from_wide(table, "huber").test(2, g=0.1).pvalue <= 0.05)
    found = ss.power(n_sets=40, effect=0.4, gamma=2, g=0.1, controls=3, noise="t4", statistic="huber", seed=0)
    assert 0.3 < found.power < 0.8
    assert abs(found.power - np.mean(rejected)) < 3 * math.hypot(found.standard_error, stats.sem(rejected))


def test_power_parts_at_the_design_sensitivity():
    limit = ss.design_sensitivity(0.5, 0.1)
    below, above = (
        ss.power(n_sets=20_000, effect=0.5, gamma=limit * k, g=0.1, reps=20, seed=0) for k in (0.8, 1.2)
    )
    assert (below.power, above.power) == (1, 0)


def test_a_function_scores_as_the_statistic_that_it_spells():
    assert ss.power(**SMALL, statistic=lambda y, sets: y) == ss.power(**SMALL)


def test_seeds():
    found = [ss.power(**SMALL | {"seed": seed}).power for seed in (2**70, 2**70 + 1, 2**70 + 2, 2**70)]
    assert found[0] == found[3]
    assert len(set(found)) > 1
    first, second = (ss.power(**SMALL | {"seed": np.random.default_rng(1)}) for _ in range(2))
    assert first == second


def simulated_on(executor):
    options = SMALL | {"noise": stats.skewnorm(2, loc=-0.8), "statistic": ss.Huber(2), "controls": 2}
    search = {"effect": 0.9, "gamma": 2, "reps": 150, "seed": 3}
    return ss.power(**options, executor=executor), ss.sample_size(**search, executor=executor)


@pytest.fixture(scope="module")
def serial():
    return simulated_on(None)


def test_threads(serial):
    with ThreadPoolExecutor(3) as threads:
        assert simulated_on(threads) == serial


def test_a_process_pool(serial):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert simulated_on(pool) == serial
        with pytest.raises(ss.InputError, match="another process"):
            ss.power(**SMALL, statistic=lambda y, sets: y, executor=pool)


def test_a_local_dask_cluster(serial, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the extra 'dask'")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert simulated_on(client.get_executor()) == serial
        assert ss.power(**SMALL, executor=client) == ss.power(**SMALL)


class Idle(Executor):
    """Runs nothing, so that what is pending can be counted; asking for a result interrupts."""

    def __init__(self):
        self.futures = []

    def submit(self, *task):
        self.futures.append(Future())
        if len(self.futures) == 1:
            self.futures[0].set_exception(KeyboardInterrupt())
        return self.futures[-1]


def test_few_tasks_are_pending_and_an_interrupt_cancels_them():
    idle = Idle()
    with pytest.raises(KeyboardInterrupt):
        ss.power(**SMALL | {"reps": 10**12}, executor=idle)
    assert len(idle.futures) == workers.PENDING
    assert all(future.cancelled() for future in idle.futures[1:])


def test_memory_does_not_grow_with_reps():
    def peak(reps):
        tracemalloc.start()
        ss.power(**SMALL | {"n_sets": 2000, "reps": reps})
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    with listening(lambda *_: None):
        assert peak(40) * 1.5 > peak(800)


def test_both_show_progress():
    heard = []
    with listening(lambda *event: heard.append(event)):
        ss.power(**SMALL)
        assert heard[-1] == ("Simulating studies", 450, 450)
        ss.sample_size(effect=1, gamma=1, reps=50, seed=0)
        assert ("Simulating studies of several sizes", 50, None) in heard


def test_studies_that_cannot_be_tested_are_counted_aloud():
    with pytest.warns(UserWarning, match="20 of 20 simulated studies"):
        found = ss.power(
            n_sets=99, effect=0, gamma=1, noise=stats.bernoulli(0.1), statistic="huber", reps=20, seed=0
        )
    assert found.power == 0


@pytest.mark.parametrize("seed", range(2))
def test_sample_size_finds_the_exact_answer_within_its_error(seed):
    found = ss.sample_size(effect=0.6, gamma=1, power=0.9, seed=seed)
    assert found.power >= 0.9
    assert abs(t_test_power(found.n_sets, 0.6) - 0.9) < 3 * found.standard_error


@pytest.mark.parametrize(
    "options, message",
    [
        ({"effect": 0.25, "gamma": 2}, "design sensitivity, 1.873"),
        ({"effect": 0.5, "gamma": 3.2, "statistic": "signed-rank"}, "design sensitivity, 3.171"),
        ({"effect": -1, "gamma": 1}, "do not favour"),
        ({"effect": 0, "gamma": 1, "controls": 2}, "effect above 0"),
        ({"effect": 1, "gamma": 1, "power": 80}, "below 1"),
    ],
)
def test_a_hopeless_search_is_refused_before_simulating(options, message):
    idle = Idle()
    with pytest.raises(ss.InputError, match=message):
        ss.sample_size(**options, executor=idle)
    assert not idle.futures


def test_the_search_stops_at_its_cap(monkeypatch):
    monkeypatch.setattr(planning, "MOST_SETS", 300)
    with pytest.raises(ss.InputError, match="cap of 300 sets, where the power is about 0.00"):
        ss.sample_size(effect=0.2, gamma=5, controls=2, seed=0)


@pytest.mark.parametrize(
    "name, value",
    [
        ("n_sets", 0),
        ("n_sets", 10**9),
        ("effect", math.inf),
        ("gamma", 0.5),
        ("g", [0.1]),
        ("model", "beta"),
        ("controls", 1.5),
        ("noise", "gauss"),
        ("statistic", "t"),
        ("alpha", 5),
        ("reps", 0),
        ("seed", -1),
        ("executor", 4),
        ("executor", ThreadPoolExecutor),
    ],
)
def test_bad_input_is_named(name, value):
    with pytest.raises(ss.InputError, match=name):
        ss.power(**SMALL | {name: value})
