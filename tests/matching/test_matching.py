"""Matching, against brute force, a second solver and the definitions."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.optimize import LinearConstraint, linear_sum_assignment, milp, minimize

import stochsens as ss
from stochsens._base.errors import InputError
from stochsens._matching import assignment
from stochsens._matching.assignment import FilledCosts, Quota
from stochsens._matching.distance import propensity_logits
from stochsens._matching.match import match
from stochsens._sets.covariates import expand


def people(n_treated=12, n_controls=50, seed=1):
    rng = np.random.default_rng(seed)
    z = rng.permutation(np.arange(n_treated + n_controls) < n_treated).astype(int)
    table = {"z": z, "age": rng.normal(50 + 4 * z, 10).round(), "bmi": rng.lognormal(3, 0.3, len(z))}
    return pd.DataFrame(table).assign(female=rng.integers(2, size=len(z)), y=rng.normal(z))


def run(data, covariates=("age", "bmi", "female"), **options):
    return match(data, treatment="z", covariates=covariates, **options)


def rank_distances(x, z):
    ranks = stats.rankdata(x, axis=0)
    covariance = np.cov(ranks, rowvar=False)
    ratio = np.sqrt(np.var(np.arange(len(x)), ddof=1) / np.diag(covariance))
    gaps = ranks[z == 1][:, None] - ranks[z == 0]
    return np.einsum("ijk,kl,ijl->ij", gaps, np.linalg.inv(covariance * np.outer(ratio, ratio)), gaps)


def logits(x, z):
    design = np.column_stack([np.ones(len(x)), stats.zscore(x)])
    loss = lambda beta: np.logaddexp(0, (1 - 2 * z) * (design @ beta)).sum()  # noqa: E731
    return design @ minimize(loss, np.zeros(design.shape[1]), jac="3-point", tol=1e-10).x


def cost_of(result, data, cost):
    sets = result.data.matched_set.reindex(data.index).to_numpy()
    return cost[sets[data.z == 1][:, None] == sets[data.z == 0]].sum()


def brute_force(cost, least, most, total):
    n, m = cost.shape
    owners = np.array(list(itertools.product(range(n + 1), repeat=m)))  # owner n: left out
    counts = (owners[:, :, None] == np.arange(n)).sum(axis=1)
    allowed = ((counts >= least) & (counts <= most)).all(axis=1) & (counts.sum(axis=1) == total)
    return np.vstack([cost, np.zeros(m)])[owners[allowed], np.arange(m)].sum(axis=1).min()


def assign(cost, quota):
    return np.divmod(assignment._solve(FilledCosts(cost), quota, 0, lambda _: None).arcs, cost.shape[1])


def assert_meets(quota, rows, columns, n):
    counts = np.bincount(rows, minlength=n)
    assert quota.least <= counts.min() <= counts.max() <= quota.most
    assert len(set(columns)) == len(columns) == quota.total


@given(st.data())
def test_assignment_is_the_best_of_all(data):
    n = data.draw(st.integers(1, 3))
    m = data.draw(st.integers(n, 7))
    least = data.draw(st.integers(1, m // n))
    most = data.draw(st.integers(least, m))
    quota = Quota(least, most, data.draw(st.integers(n * least, min(n * most, m))))
    cost = np.reshape(data.draw(st.lists(st.integers(0, 9), min_size=n * m, max_size=n * m)), (n, m)) / 1
    rows, columns = assign(cost, quota)
    assert_meets(quota, rows, columns, n)
    assert cost[rows, columns].sum() == brute_force(cost, *quota)


@pytest.mark.parametrize("coarse", [False, True])
@pytest.mark.parametrize("quota", [Quota(3, 3, 333), Quota(1, 4, 200), Quota(1, 5, 341), Quota(2, 3, 223)])
def test_pricing_reaches_the_optimum_of_the_whole_table(quota, coarse):
    rng = np.random.default_rng(3)
    treated, controls = rng.normal(1, 1, (111, 1, 2)), rng.normal(0, 1, (341, 2))
    gaps = treated.round() - controls.round() if coarse else treated - controls
    cost = (gaps**2).sum(axis=-1) + 1000 * np.maximum(np.abs(gaps[..., 0]) - 0.1, 0)
    copies = np.hstack(
        [np.tile(cost, (quota.most, 1)), np.zeros((111 * quota.most, 111 * quota.most - quota.total))]
    )
    copies[: 111 * quota.least, 341:] = np.inf
    rows, columns = assign(cost, quota)
    assert_meets(quota, rows, columns, 111)
    assert cost[rows, columns].sum() == pytest.approx(copies[linear_sum_assignment(copies)].sum(), abs=1e-7)


def linear_program(cost, quota):
    n, m = cost.shape
    by_row, by_column = sparse.kron(sparse.eye(n), np.ones(m)), sparse.kron(np.ones(n), sparse.eye(m))
    limits = [
        (by_row, quota.least, quota.most),
        (by_column, 0, 1),
        (np.ones(n * m), quota.total, quota.total),
    ]
    return milp(cost.ravel(), constraints=[LinearConstraint(*limit) for limit in limits]).fun


@pytest.mark.parametrize("costs", ["smooth", "tied", "all equal", "a caliper"])
@pytest.mark.parametrize("quota", [Quota(0, 1, 50), Quota(0, 3, 120), Quota(2, 2, 160), Quota(1, 80, 159)])
def test_the_flow_reaches_the_optimum_of_a_linear_program(quota, costs):
    rng = np.random.default_rng(4)
    gaps = rng.normal(1, 1, (80, 1, 3)) - rng.normal(0, 1, (160, 3))
    cost = (gaps**2).sum(axis=-1)
    penalty = 1000 * np.maximum(np.abs(gaps[..., 0]) - 0.1, 0)
    cost = {"smooth": cost, "tied": cost // 4, "all equal": 0 * cost, "a caliper": cost + penalty}[costs]
    rows, columns = assign(cost, quota)
    assert_meets(quota, rows, columns, 80)
    assert cost[rows, columns].sum() == pytest.approx(linear_program(cost, quota), abs=1e-6)


def test_a_quarter_of_the_controls_may_be_too_few_for_a_quarter_of_the_treated():
    result = run(people(67, 670), min_controls=10, max_controls=10)
    assert result.data.matched_set.value_counts().tolist() == [11] * 67


@pytest.mark.parametrize("caliper", [None, 0.1])
@pytest.mark.parametrize("least, most, total", [(1, 1, 3), (2, 2, 6), (1, 3, 5), (1, 4, 8)])
def test_match_minimises_the_defined_distance(least, most, total, caliper):
    data = people(3, 8, seed=4)
    x, z = data[["age", "bmi"]].to_numpy(), data.z.to_numpy()
    score = logits(x, z)
    over = np.abs(score[z == 1][:, None] - score[z == 0]) - (caliper or np.inf) * score.std(ddof=1)
    cost = rank_distances(x, z) + 1000 * np.maximum(over, 0)
    result = run(
        data, ["age", "bmi"], caliper=caliper, min_controls=least, max_controls=most, n_controls=total
    )
    assert cost_of(result, data, cost) == pytest.approx(brute_force(cost, least, most, total), rel=1e-12)
    assert result.total_distance == pytest.approx(cost_of(result, data, cost), rel=1e-6)
    assert result.beyond_caliper == cost_of(result, data, over > 0)
    assert (result.beyond_caliper > 0) == (caliper is not None)


def test_ordered_categories_are_polynomials():
    data = people().assign(level=lambda d: np.arange(len(d)) % 4)
    by_hand = np.array([[-3, 1, -1], [-1, -1, 3], [1, -1, -3], [3, 1, 1]])[data.level]
    cost = rank_distances(np.column_stack([data.age, by_hand]), data.z.to_numpy())
    data["level"] = pd.Categorical.from_codes(data.level, ["d", "a", "c", "b", "unused"], ordered=True)
    assert run(data, ["age", "level"]).total_distance == pytest.approx(
        cost[linear_sum_assignment(cost)].sum()
    )


def test_the_names_of_levels_do_not_matter():
    data = people().assign(region=lambda d: np.array(list("aabbbcd"))[np.arange(len(d)) % 7])
    renamed = data.assign(region=data.region.map({"a": "w", "b": "v", "c": "u", "d": "x"}))
    renamed["female"] = np.where(data.female, "F", "M")
    first, second = (run(d, ["bmi", "region", "female"]) for d in (data, renamed))
    assert first.total_distance == pytest.approx(second.total_distance)


@pytest.mark.parametrize(
    "convert",
    [
        lambda age: age.astype("Int64"),
        lambda age: age.astype(object),
        lambda age: age * 1e300,
        lambda age: age * 1e-300,
        lambda age: age + 1e9,
        lambda age: pd.to_datetime(age, unit="D"),
        lambda age: pd.to_timedelta(age, unit="D"),
    ],
)
def test_the_type_and_units_of_a_covariate_do_not_matter(convert):
    data = people()
    expected, found = (run(d, caliper=0.2) for d in (data, data.assign(age=convert(data.age))))
    assert found.data.matched_set.equals(expected.data.matched_set)
    np.testing.assert_allclose(found.balance(), expected.balance(), atol=1e-7)


def test_constant_and_collinear_covariates_change_nothing():
    data = people().assign(one=1.0, site="A", months=lambda d: 12 * d.age, male=lambda d: 1 - d.female)
    with pytest.warns(UserWarning, match="constant.*'one', 'site'"):
        padded = run(data, ["age", "bmi", "female", "one", "site", "months", "male"], caliper=0.2)
    assert padded.data.equals(run(data, caliper=0.2).data)


def test_data_keeps_the_rows_and_index_and_leaves_the_input_alone():
    data = people().set_axis([f"p{i // 2}" for i in range(62)]).assign(row=range(62))
    before = data.copy()
    kept = run(data, max_controls=3).data
    assert data.equals(before)
    assert kept.drop(columns=["matched_set", "weights"]).equals(data.iloc[kept.row])
    assert kept.row.is_monotonic_increasing
    assert kept.groupby("matched_set").z.agg(["sum", "size"]).to_numpy().tolist() == [[1, 4]] * 12


def test_by_default_as_many_controls_as_allowed_are_kept():
    assert len(run(people(), max_controls=10**30).data) == 62


def test_treated_value_and_files(tmp_path):
    data = people()
    data.assign(z=data.z.map({1: "B", 0: "N"})).to_csv(tmp_path / "people.csv", index=False)
    assert run(tmp_path / "people.csv", treated_value="B").data.matched_set.equals(run(data).data.matched_set)


@pytest.mark.parametrize("controls", [1, 2])
def test_ties_are_repeatable_and_do_not_follow_the_order_of_rows(controls):
    data = pd.DataFrame({"z": np.arange(2100) < 100, "female": np.arange(2100) % 2})
    first, second = (run(data, "female", max_controls=controls) for _ in range(2))
    assert first.data.equals(second.data)
    assert first.total_distance == 0
    assert stats.kstest(first.data.index[100:], stats.uniform(100, 2000).cdf).pvalue > 0.001


def test_a_caliper_is_harmless_when_all_propensities_are_equal():
    data = pd.DataFrame({"z": [1] * 3 + [0] * 6, "age": [0.1, 0.7, 0.9] * 3})
    result = run(data, "age", caliper=0.1)
    assert (result.total_distance, result.beyond_caliper) == (0, 0)


def test_balance_weights_each_set_once():
    data = people()
    result = run(data, max_controls=4, n_controls=25)
    names = ["age", "bmi", "female"]
    scale = np.sqrt(data.groupby("z")[names].var().mean())
    means = result.data.groupby(["z", "matched_set"])[names].mean().groupby("z").mean()
    np.testing.assert_allclose(result.balance().before, data.groupby("z")[names].mean().diff().loc[1] / scale)
    np.testing.assert_allclose(result.balance().after, means.diff().loc[1] / scale, atol=1e-12)


def test_an_ordered_category_has_its_levels_in_the_chart_and_its_contrasts_too_in_the_table():
    data = people().assign(level=pd.Categorical.from_codes(np.arange(62) % 3, list("abc"), ordered=True))
    result = run(data, ["age", "level"])
    table = result.balance()
    assert list(table.index) == ["age"] + [f"level: {row}" for row in [*"abc", "linear", "quadratic"]]
    codes = data.level.cat.codes.groupby(data.z)
    assert table.before["level: linear"] == pytest.approx(codes.mean().diff()[1] / codes.var().mean() ** 0.5)
    rows = [row for part in result.plot(limit=0.1).to_dict()["datasets"].values() for row in part]
    assert {"difference": 0.1} in rows
    assert {row["covariate"] for row in rows if "covariate" in row} == set(table.index[:4])


@pytest.mark.parametrize(
    "extra, named",
    [
        (lambda d: d.z * 2.0, "'extra'"),
        (lambda d: d.z + d.bmi / 1000, "'extra'"),
        (lambda d: d.index == d.index[d.z == 0][0], "'extra'"),
        (lambda d: d.bmi + d.z / 10, "combinations"),
    ],
)
def test_separation_is_refused_only_where_a_caliper_needs_the_model(extra, named):
    data = people().assign(extra=extra)
    with pytest.raises(InputError, match=f"separation.*{named}"):
        run(data, ["bmi", "extra"], caliper=0.2)
    result = run(data, ["bmi", "extra"])
    assert len(result.data) == 24
    assert result.plot().to_json()


def test_an_outlier_is_not_separation():
    data = people()
    data.loc[data.index[data.z == 0][0], "age"] = -5000
    found = propensity_logits(expand({"age": data.age}), data.z.to_numpy() == 1)
    assert found.min() < -100
    np.testing.assert_allclose(found, logits(data[["age"]].to_numpy(), data.z.to_numpy()), rtol=1e-4)


@pytest.mark.parametrize(
    "change, options, message",
    [
        ({}, {"min_controls": 5, "max_controls": 5}, "need 60 controls.*only 50"),
        ({}, {"min_controls": 2}, "raise max_controls to 2"),
        ({}, {"min_controls": 0}, "at least 1"),
        ({}, {"n_controls": 11}, "from 12 to 12, not 11"),
        ({}, {"max_controls": 10, "n_controls": 51}, "from 12 to 50, not 51"),
        ({}, {"caliper": -1}, "caliper must be"),
        ({}, {"covariates": []}, "at least one"),
        ({}, {"covariates": ["agee"]}, "Did you mean 'age'"),
        ({}, {"covariates": ["age", "z"]}, "cannot be a covariate"),
        ({}, {"treated_value": 0}, "Swap the groups"),
        ({"matched_set": 1}, {}, "already have"),
        ({"z": 0}, {}, "'z'"),
        ({"z": lambda d: d.z.mask(d.index == 3)}, {}, "missing in rows 3"),
        ({"age": lambda d: d.age.mask(d.index == 7, np.inf)}, {}, "infinite in rows 7"),
        ({"age": lambda d: d.age.astype(str)}, {}, "numbers as text"),
        ({"age": lambda d: [f"id{i}" for i in d.index]}, {}, "62 different labels"),
        ({"age": lambda d: [[i] for i in d.index]}, {}, "one number or label"),
        ({"age": 1}, {"covariates": ["age"]}, "Every covariate is constant"),
    ],
)
def test_bad_requests_say_why(change, options, message):
    with pytest.raises(InputError, match=message):
        run(people().assign(**change), **options)


@pytest.mark.parametrize("rows", [[7], range(0, 62, 3)], ids=["in one group", "in both"])
def test_a_missing_covariate_is_matched_on_by_its_indicator(rows):
    data = people()
    data.loc[rows, "age"] = np.nan
    by_hand = data.assign(age=data.age.fillna(data.age.mean()), gap=data.age.isna())
    found, expected = run(data, ["age", "bmi"]), run(by_hand, ["age", "gap", "bmi"])
    assert found.total_distance == pytest.approx(expected.total_distance)
    np.testing.assert_allclose(found.balance().loc["age: missing"], expected.balance().loc["gap"])
    assert run(data, caliper=0.2).data.z.sum() == 12


def test_weights_sum_to_one_in_each_arm_of_a_set_and_raise_no_alarm_in_a_study():
    result = run(people(), max_controls=4, n_controls=25)
    kept = result.data
    assert kept.groupby(["matched_set", "z"]).weights.sum().to_numpy() == pytest.approx(1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        study = ss.Study(
            kept, outcome="y", treatment="z", matched_set="matched_set", covariates=["age", "bmi"]
        )
    np.testing.assert_allclose(study.balance(people())[["before", "after"]], result.balance()[:2])


def test_a_column_of_weights_is_not_overwritten():
    with pytest.warns(UserWarning, match="'weights' is unchanged.*in 'matched_matched_weights'"):
        kept = run(people().assign(weights=7, matched_weights=8)).data
    assert kept.iloc[:, -4:].drop(columns="matched_set").drop_duplicates().values.tolist() == [[7, 8, 1]]
