"""Matches under limits, and without the full table, against dense solvers that share no code with ours."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from test_matching import logits, people, rank_distances, run

import stochsens as ss
from stochsens._base.progress import listening
from stochsens._matching import assignment, limits
from stochsens._matching import distance as costs

pytestmark = pytest.mark.filterwarnings("ignore:Left out")
CALIPERS = [{}, {"caliper": 0.5}, {"caliper": 0.5, "strict": True}]
MIXES = [
    exact | within | caliper
    for exact, within, caliper in itertools.product(
        [{}, {"exact": "female"}], [{}, {"within": {"age": 6}}], CALIPERS
    )
]


def named(options):
    return "+".join(options) or "free"


def dense(data, exact=None, within=None, caliper=np.inf, strict=False):
    "The table of costs, from the definitions."
    x, z = data[["age", "bmi"]].to_numpy(), data.z.to_numpy()

    def gaps(values):
        return np.abs(np.subtract.outer(np.asarray(values)[z == 1], np.asarray(values)[z == 0]))

    cost = rank_distances(x, z)
    if caliper < np.inf:
        score = logits(x, z)
        over = np.maximum(gaps(score) - caliper * score.std(ddof=1), 0)
        cost += np.where(over > 0, np.inf, 0) if strict else 1000 * over
    for name, width in ({exact: 0} if exact else {}).items() | (within or {}).items():
        cost[gaps(data[name]) > width] = np.inf
    return cost


def achieved(result, data, cost, least, most):
    "The treated and controls kept, and their cost. The sets must be whole and allowed."
    sets = result.data.matched_set.reindex(data.index).to_numpy()
    together = sets[data.z == 1][:, None] == sets[data.z == 0]
    sizes = together.sum(axis=1)
    assert ((sizes == 0) | ((least <= sizes) & (sizes <= most))).all()
    assert list(result.unmatched.index) == list(data.index[data.z == 1][sizes == 0])
    assert result.total_distance == pytest.approx(cost[together].sum(), rel=1e-5)
    return (sizes > 0).sum(), sizes.sum(), cost[together].sum()


def by_places(cost, least, most):
    "SciPy's assignment, with a row for each place in a set, and a dear stand-in for each that stays empty."
    places = np.tile(cost, (most, 1))
    empty = np.where(np.arange(len(places)) < least * len(cost), 2e7, 1e7)
    rows, columns = linear_sum_assignment(np.hstack([places, np.tile(empty[:, None], len(places))]))
    rows, columns = rows[columns < cost.shape[1]], columns[columns < cost.shape[1]]
    return len(set(rows % len(cost))), len(rows), places[rows, columns].sum()


def by_listing(cost, least, most):
    "For the most treated units that can be kept, the least cost of each number of controls."
    n, m = cost.shape
    owners = np.indices([n + 1] * m).reshape(m, -1).T  # owner n: left out
    sizes = (owners[:, :, None] == np.arange(n)).sum(axis=1)
    totals = np.vstack([cost, np.zeros(m)])[owners, np.arange(m)].sum(axis=1)
    valid = ((sizes == 0) | ((least <= sizes) & (sizes <= most))).all(axis=1) & (totals < np.inf)
    kept = (sizes > 0).sum(axis=1)
    best = valid & (kept == kept[valid].max())
    return kept[valid].max(), pd.Series(totals[best]).groupby(sizes[best].sum(axis=1)).min()


@pytest.mark.parametrize("options", MIXES, ids=named)
@pytest.mark.parametrize("least, most, seed", [(1, 1, 4), (1, 3, 2), (2, 2, 7), (2, 3, 4)])
def test_every_mix_of_limits_gets_the_best_of_all_matches(options, least, most, seed):
    data = people(3, 6, seed)
    cost = dense(data, **options)
    kept, best = by_listing(cost, least, most)
    asked = {"covariates": ["age", "bmi"], "min_controls": least, "max_controls": most, **options}
    if not kept:
        with pytest.raises(ss.InputError, match="No treated unit"):
            run(data, **asked)
        return
    for total, expected in [(None, best.index.max()), (best.index.min(),) * 2]:
        result = run(data, n_controls=total, **asked)
        assert achieved(result, data, cost, least, most) == pytest.approx((kept, expected, best[expected]))
        assert result.gap == 0
    for total in best.index.min() - 1, best.index.max() + 1:
        with pytest.raises(ss.InputError, match="n_controls"):
            run(data, n_controls=total, **asked)


@pytest.mark.parametrize("options", MIXES, ids=named)
@pytest.mark.parametrize("n, m, most", [(150, 170, 1), (80, 200, 3)])
def test_the_scan_misses_no_pair_of_the_full_table(options, n, m, most, monkeypatch):
    monkeypatch.setattr(assignment, "MOST_FILLED", 0)
    monkeypatch.setattr(costs, "COLUMNS_TOGETHER", 4)
    monkeypatch.setattr(costs, "ROWS_TOGETHER", 4)
    data = people(n, m).assign(age=lambda d: d.age + 8 * d.z, bmi=lambda d: d.bmi // 5)
    cost, result = dense(data, **options), run(data, ["age", "bmi"], max_controls=most, **options)
    assert achieved(result, data, cost, 1, most) == pytest.approx(by_places(cost, 1, most), rel=1e-7)


def test_pairs_that_a_caliper_finds_scarce_are_as_good_as_scipys(monkeypatch):
    data = people(300, 320).assign(age=lambda d: d.age + 15 * d.z)
    cost = dense(data, caliper=0.2)
    monkeypatch.setattr(assignment, "MOST_STEPS", 1e6)
    monkeypatch.delattr(assignment, "linear_sum_assignment")
    found = achieved(run(data, ["age", "bmi"], caliper=0.2), data, cost, 1, 1)
    assert found == pytest.approx((300, 300, cost[linear_sum_assignment(cost)].sum()), rel=1e-9)


@pytest.mark.parametrize("options", [{"exact": "female"}, {"within": {"age": 2}}], ids=named)
@pytest.mark.parametrize("arcs", [0, 20])
def test_an_unproven_choice_states_bounds_that_hold(options, arcs, monkeypatch):
    data = people(8, 20)
    cost, asked = dense(data, **options), {"min_controls": 3, "max_controls": 3, **options}
    kept, _, best = achieved(run(data, ["age", "bmi"], **asked), data, cost, 3, 3)
    monkeypatch.setattr(limits, "MOST_ARCS", arcs)
    with pytest.warns(UserWarning, match="Left out") as caught:
        result = run(data, ["age", "bmi"], **asked)
    found, _, distance = achieved(result, data, cost, 3, 3)
    assert found == kept and distance - result.gap <= best + 1e-6
    assert ("not proven best" in str(caught[0].message)) == (result.gap > 0)
    if "exact" in options:
        groups = pd.crosstab(data.female, data.z)
        assert kept == np.minimum(groups[1], groups[0] // 3).sum() and "No more can" in repr(result)


def test_the_rivals_settle_the_number_kept_where_the_quick_rule_fails(monkeypatch):

    monkeypatch.setattr(limits, "_drop_surplus", lambda costs, least: (np.array([], int), costs.shape[0]))
    monkeypatch.setattr(limits, "MOST_ARCS", 10)
    for seed in range(6):
        data = people(4, 6, seed)
        cost, asked = dense(data, within={"age": 9}), {"min_controls": 2, "max_controls": 2}
        result = run(data, ["age", "bmi"], within={"age": 9}, **asked)
        kept, best = by_listing(cost, 2, 2)
        found, _, distance = achieved(result, data, cost, 2, 2)
        assert found == kept and distance - result.gap <= best.min() + 1e-6


def test_those_left_out_are_counted_listed_and_leave_the_balance():
    data = pd.DataFrame(
        {"z": [1, 1, 1, 0, 0], "site": ["a", "b ", "c", "b", "a"], "age": [30, 40, 90, 41, 33]}, list("vwxyz")
    )
    with pytest.warns(UserWarning, match=r"Left out 1 of 3 treated units.*row 'x'.*\.unmatched"):
        result = run(data, "age", exact="site")
    assert result.unmatched.equals(data.loc[["x"]])
    assert result.data.matched_set.to_dict() == {"v": 1, "w": 2, "y": 2, "z": 1}
    assert result.balance().after["age"] == pytest.approx(-2 / data.groupby("z").age.var().mean() ** 0.5)
    assert repr(result).startswith("2 of 3 treated units are matched to 2 of 2 controls")


@pytest.mark.filterwarnings("error")
def test_limits_that_leave_no_one_out_give_no_warning():
    result = run(people(), exact=["female"], within={"age": 100})
    assert result.unmatched.empty and list(result.unmatched) == list(people())


@pytest.mark.parametrize(
    "convert, width",
    [
        (lambda age: age / 10 + 25.1, 0.3),
        (lambda age: (age / 10).astype("float32"), 0.3),
        (lambda age: age.astype(str), 3),
        (lambda age: pd.to_datetime(age, unit="D"), pd.Timedelta(days=3)),
        (lambda age: pd.to_timedelta(age, unit="h"), np.timedelta64(3, "h")),
    ],
)
def test_within_allows_its_width_in_any_units(convert, width):
    data = people(30, 40)
    found = run(data.assign(x=convert(data.age)), "bmi", within={"x": width})
    assert found.data.matched_set.equals(run(data, "bmi", within={"age": 3}).data.matched_set)
    assert found.data.groupby("matched_set").age.agg(np.ptp).max() == 3


def test_a_missing_value_agrees_only_with_another():
    data = pd.DataFrame({"z": [1, 1, 0, 0], "x": [0, None, None, 0], "age": [30, 60, 30, 60]})
    assert run(data, "age", exact="x").data.matched_set.tolist() == [1, 2, 2, 1]
    with pytest.warns(UserWarning, match="'x' is missing in row 1, 2"):
        assert run(data, "age", within={"x": 50}).data.matched_set.tolist() == [1, 2, 2, 1]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"strict": True}, "give one, such as caliper"),
        ({"strict": "no", "caliper": 0.2}, "True or False"),
        ({"exact": "femal"}, "for exact. Did you mean 'female'"),
        ({"exact": ["female", "z"]}, "take it out of exact"),
        ({"exact": "bmi"}, "No treated unit has 1 control"),
        ({"within": ["age"]}, "as in {'age': 2}"),
        ({"within": {"age": -1}}, r"within\['age'\] must be"),
        ({"within": {"day": 30}}, "pandas.Timedelta"),
        ({"within": {"site": 1}}, "'site' of within"),
        ({"exact": "female", "n_controls": 13}, "at most 12 with these limits"),
        ({"exact": "female", "n_controls": 11}, "at least 12, not 11"),
    ],
)
def test_bad_limits_say_why(options, message):
    with pytest.raises(ss.InputError, match=message):
        run(people().assign(day=pd.Timestamp("2020-01-01"), site="north"), **options)


@pytest.mark.slow
def test_a_large_match_never_fills_its_table():
    data = people(1_100, 100_000)
    tracemalloc.start()
    kept = run(data).data
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(kept) == 2_200 and peak < 8 * 1_100 * 100_000 / 10


@pytest.mark.parametrize("options", [{"exact": "female"}, {}], ids=named)
def test_long_work_reports_progress_and_can_be_abandoned(options, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(assignment, "MOST_FILLED", 1000)  # so that these pairs count as large
    with listening(stop), pytest.raises(KeyboardInterrupt):
        run(people(), **options)
