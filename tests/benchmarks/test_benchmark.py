"""The numbers of a benchmark: known answers, closed forms, and the bias that it removes."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_people import COVARIATES, matched, people, study_of, within_cells
from scipy.optimize import minimize

import stochsens as ss
from stochsens._benchmarks import calibration

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
COHORT = Path(__file__).parents[2] / "nbs/tutorials/cohort.csv"
STRENGTH = ["gamma", "g", "g_se", "conventional_gamma"]


@pytest.fixture(scope="module")
def table():
    return people()


@pytest.fixture(scope="module")
def study(table):
    return study_of(matched(table))


def run(study, table, covariates=COVARIATES, **options):
    return ss.benchmark(study, table, covariates=covariates, **options).table


def logistic(table, columns):
    design = np.column_stack([np.ones(len(table)), columns]).astype(float)
    sign = 1 - 2 * table.z.to_numpy()

    def loss(beta):
        return np.logaddexp(0, sign * (design @ beta)).sum()

    return minimize(loss, np.zeros(design.shape[1]), jac="3-point", tol=1e-10).x[1:]


def test_the_binge_study(shared, monkeypatch):
    pytest.importorskip("rdata", reason="needs the extra 'data'")
    monkeypatch.setenv("STOCHSENS_DATA", str(shared / "data"))
    names = ["age", "female", "smokenow", "smokeQuit", "education", "bmi", "waisthip", "vigor", "bpRX"]
    by_optmatch = ss.Study(shared / "data/binge_matched.csv", outcome="sbp", treatment="z", matched_set="set")
    found = run(by_optmatch, ss.datasets.binge().rename(columns={"bpSystolic": "sbp"}), names)
    assert list(found.index) == names and list(found) == [
        *STRENGTH,
        "pvalue",
        "times",
        "times_low",
        "times_high",
    ]
    assert list(found.gamma[:6]) == pytest.approx([2.34, 2.41, 4.43, 2.73, 1.34, 1.16], abs=0.005)
    assert list(found.g[:6]) == pytest.approx([0.39, 0.44, 0.47, 0.50, 0.47, 0.49], abs=0.01)
    assert list(found.conventional_gamma[:6]) == pytest.approx([1.20, 1.10, 1.07, 1.01, 1.02, 1], abs=0.01)
    assert found.pvalue.max() < 1e-6 and (found.gamma > by_optmatch.sensitivity_value()).sum() == 4


def test_gamma_is_a_range_for_categories_and_two_deviations_otherwise(study, table):
    columns = np.column_stack([table.age, table.smokes, table.site == "south", table.site == "west"])
    terms = columns * logistic(table, columns)
    groups = {"age": "age", "smokes": ["smokes"], "site": "site", "life": ["smokes", "site"]}
    expected = [
        2 * terms[:, 0].std(ddof=1),
        np.ptp(terms[:, 1]),
        np.ptp(terms[:, 2:].sum(axis=1)),
        np.ptp(terms[:, 1:].sum(axis=1)),
        2 * terms[:, :2].sum(axis=1).std(ddof=1),
    ]
    found = run(study, table, groups | {"mixed": ["age", "smokes"]})
    assert list(found.index) == [*groups, "mixed"]
    np.testing.assert_allclose(np.log(found.gamma), expected, atol=1e-5)


@pytest.mark.parametrize("effect", [-1, 0, 1])
@pytest.mark.parametrize("model", ["bernoulli", "two-group", "mean-band", "population"])
def test_the_closed_form_in_pairs(effect, model):
    table = people(effect=effect)
    study = study_of(matched(table, ["age", "smokes"]), statistic="mean")
    point = run(study, table, ["age", "smokes"], model=model, alternative="two-sided").loc["smokes"]
    pairs = matched(table, ["age"]).set_index("matched_set")
    gap = pairs.loc[pairs.z == 1, ["smokes", "y"]] - pairs.loc[pairs.z == 0, ["smokes", "y"]]
    d = gap.y - np.polyfit(gap.smokes, gap.y, 1)[1]
    lean = (point.gamma - 1) / (point.gamma + 1) * (d * gap.smokes).sum() / d.abs().sum()
    assert point.conventional_gamma == pytest.approx((1 + lean) / (1 - lean), rel=1e-6)
    chance = ss.worst_case([1, 0], point.gamma, g=point.g, model=model).probabilities[0]
    assert chance == pytest.approx((1 + lean) / 2, rel=1e-6)
    if model == "population":
        root, g = np.sqrt(point.gamma), point.g
        assert ((1 - g) * root + g) / (g * root + 1 - g) == pytest.approx(point.conventional_gamma**0.5)
    if model == "bernoulli":
        assert 1 - 2 * point.g == pytest.approx((d * gap.smokes).sum() / d.abs().sum(), rel=1e-6)


def test_an_outcome_with_no_noise_is_aligned_perfectly_or_not_at_all(table):
    table = table.assign(y=table.smokes + table.z / 3)
    found = run(study_of(matched(table), statistic="mean"), table)
    assert list(found.g) == pytest.approx([0.5, 0, 0.5], abs=1e-6)
    assert list(found.conventional_gamma) == pytest.approx([1, found.gamma["smokes"], 1])
    assert found.times["age"] == np.inf


@pytest.mark.parametrize("options", [{}, {"model": "two-group", "alternative": "two-sided", "alpha": 0.01}])
def test_pvalue_and_times_are_the_studys_own(study, table, options):
    asked = {"model": "bernoulli"} | options
    for point in run(study, table, **options).itertuples():
        test = study.test(point.gamma, g=point.g, **{k: v for k, v in asked.items() if k != "alpha"})
        assert point.pvalue == pytest.approx(test.pvalue, rel=1e-9)
        assert point.conventional_gamma**point.times == pytest.approx(study.sensitivity_value(**asked))


def test_turning_the_outcome_or_a_covariate_over_changes_nothing(study, table):
    turned = table.assign(y=7 - 3 * table.y, smokes=table.smokes.map({0: "never", 1: "daily"}))
    mirror = study_of(turned.join(matched(table).matched_set, how="inner"))
    pd.testing.assert_series_equal(
        run(mirror, turned, alternative="less").loc["smokes"], run(study, table).loc["smokes"], rtol=1e-5
    )
    with pytest.warns(UserWarning, match="points against"):
        assert run(mirror, turned).times.isna().all()


def in_strata(table, **options):
    return study_of(table.assign(s=pd.qcut(table.age, 20)), strata="s", **options)


def on_age(**options):
    return lambda table, **roles: study_of(matched(table, ["age"], **options), **roles)


def in_a_caliper(table):
    return study_of(within_cells(table.assign(near=table.age.round(1)), "near"))


DESIGNS = {
    "pairs": (on_age(), -2),
    "1 to 5 controls": (on_age(max_controls=5, n_controls=500), -2.5),
    "more treated": (on_age(treated_value=0), 0.5),
    "two treated to a control": (on_age(treated_value=0, min_controls=2, max_controls=2), 1.3),
    "a caliper": (in_a_caliper, -1),
    "ranks in strata": (lambda table: in_strata(table, statistic="rank-sum"), -1.3),
}
OUTCOMES = {
    "measured": lambda t: t,
    "binary": lambda t: t.assign(y=t.y > 1),
    "censored": lambda t: t.assign(y=np.exp(t.y).clip(None, 5), died=np.exp(t.y) < 5),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "outcome"),
    [(name, "measured") for name in DESIGNS] + [("pairs", "binary"), ("pairs", "censored")],
)
def test_at_its_benchmark_a_hidden_covariate_makes_no_finding(design, outcome):
    (make, base), deviates = DESIGNS[design], []
    for seed in range(25):
        table = people(1200, seed, base, effect=0)
        table = OUTCOMES[outcome](table.assign(y=table.y - 0.5 * (table.site == "west")))
        study = make(table, **({"status": "died"} if "died" in table else {}))
        point = run(study, table, ["age", "smokes"], alternative="two-sided").loc["smokes"]
        deviates.append(
            [study.test(1).deviate, study.test(point.gamma, g=point.g, model="bernoulli").deviate]
        )
    ignored, at_benchmark = np.mean(deviates, axis=0)
    assert ignored > 1.645 and abs(at_benchmark) < 0.5


@pytest.mark.slow
def test_the_limits_of_times_agree_with_the_spread_over_samples():
    logs = []
    for seed in range(30):
        table = people(700, seed, effect=2)
        point = run(study_of(matched(table, ["age"])), table, ["age", "smokes"]).loc["smokes"]
        logs.append(np.log(point.conventional_gamma) * point.times / point[["times", "times_low"]].to_numpy())
    estimates, highs = np.transpose(logs)
    assert np.mean(highs - estimates) / 1.96 == pytest.approx(estimates.std(ddof=1), rel=0.25)


def cohort(n=9000):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"age": rng.integers(8, size=n), "sex": rng.integers(2, size=n)})
    table["z"] = 1 * (rng.logistic(size=n) < -2.6 + 0.35 * table.age + 0.3 * table.sex)
    table["y"] = 1 * (rng.logistic(size=n) < -5 + 0.4 * table.age + 0.3 * table.sex + 0.7 * table.z)
    return table.assign(bmi=rng.normal(size=n))


def cases_and_controls(table, cells, controls):
    place = table.groupby([*cells, "y"]).cumcount()
    sets = table.groupby(cells).ngroup() * len(table) + np.where(table.y, place, place // controls)
    return table.assign(matched_set=sets)[table.y.groupby(sets).transform("sum") == 1]


def odds_ratio(sample):
    "Mantel and Haenszel's, in sets of one size."
    n = pd.crosstab(sample.matched_set, [sample.z, sample.y])
    return (n[1, 1] * n[0, 0]).sum() / (n[1, 0] * n[0, 1]).sum()


def test_a_case_control_study_is_benchmarked_in_its_source_cohort():
    table = cohort()
    sample = cases_and_controls(table, ["age", "sex"], 4)
    moved = odds_ratio(cases_and_controls(table, ["sex"], 4)) / odds_ratio(sample)
    found = run(study_of(sample, strata="matched_set"), table, ["age", "sex", "bmi"])
    assert moved > 1.5 and found.conventional_gamma["age"] == pytest.approx(moved, rel=0.15)


@pytest.mark.parametrize("design", [{"strata": "matched_set"}, {"case_control": True}, {}])
def test_a_case_control_sample_is_refused(design):
    sample = cases_and_controls(cohort(), ["age", "sex"], 1)
    with nullcontext() if design else pytest.warns(UserWarning, match="looks like a case-control study"):
        study, part = study_of(sample, **design), study_of(sample[sample.sex == 1], **design)
    for one, table in ((study, sample), (study, sample.drop(columns="matched_set")), (part, sample)):
        with pytest.raises(ss.InputError, match="case-control sample.*source cohort"):
            run(one, table.reset_index(drop=True), ["age", "sex", "bmi"])


def test_the_new_match_is_exact_unless_that_column_is_hidden(table):
    names, exact = ["age", "smokes", "site"], {"exact": "site"}
    study = study_of(matched(table, names, **exact), statistic="mean")
    found = run(study, table, names, **exact)
    pairs = matched(table, ["age", "site"], **exact).set_index("matched_set")
    gap = pairs.loc[pairs.z == 1, ["smokes", "y"]] - pairs.loc[pairs.z == 0, ["smokes", "y"]]
    d = gap.y - np.polyfit(gap.smokes, gap.y, 1)[1]
    assert 1 - 2 * found.g["smokes"] == pytest.approx((d * gap.smokes).sum() / d.abs().sum(), rel=1e-6)
    plain = run(study, table, names)
    assert found.loc["site"].equals(plain.loc["site"]) and found.g["smokes"] != plain.g["smokes"]
    pd.testing.assert_frame_equal(run(study, table, names[:2], **exact), found[:2], rtol=1e-6)


def test_each_new_match_is_adjusted_as_the_study_is_but_not_for_the_hidden_covariate(table):
    names, sets = ["age", "smokes"], matched(table, ["age", "smokes"]).matched_set
    steep, found = table.assign(y=table.y + 300 * table.age), {}
    for name, people_ in (("plain", table), ("steep", steep)):
        for adjust in (False, True):
            study = study_of(people_.join(sets, how="inner"), covariates=names, adjust=adjust)
            found[name, adjust] = ss.benchmark(study, people_, covariates=names, alternative="two-sided")
    g = {key: each.table.g for key, each in found.items()}
    assert g["steep", True]["smokes"] == pytest.approx(g["plain", True]["smokes"])
    assert g["steep", False]["smokes"] > g["plain", False]["smokes"] + 0.1 and g["steep", True]["age"] < 0.2
    with pytest.raises(ss.InputError, match="another study"):
        study.summary(benchmark=found["steep", False])
    with pytest.raises(ss.InputError, match="adjusts for 'smokes', which covariates does not name"):
        run(study, steep, ["age", "site"])


def test_sparse_exact_cells_stay_out_of_the_model_and_are_noted(study, table):
    found = ss.benchmark(study, table.assign(ward=table.index % 120), covariates=COVARIATES, exact="ward")
    assert list(found.table.gamma) == pytest.approx(list(run(study, table).gamma))
    assert "'ward' are too many or too sparse" in " ".join(repr(found).split())


def test_a_missing_value_is_hidden_with_its_covariate(study, table):
    gaps = table.assign(age=table.age.mask(table.index % 10 == 0))
    found, known = run(study, gaps), gaps.age.fillna(0)
    columns = np.column_stack(
        [known, gaps.age.isna(), table.smokes, table.site == "south", table.site == "west"]
    )
    terms = columns * logistic(table, columns)
    assert np.log(found.gamma["age"]) == pytest.approx(2 * terms[:, :2].sum(axis=1).std(ddof=1), abs=1e-5)


def test_ranks_in_strata_are_scored_as_in_strata():
    # A small log Γ is in proportion to cov(q, x) / E|q|. For a normal outcome, the ranks' correlation with
    # it is √(3/π), and E|q| is √3/2 standard deviations against √(2/π). Ranks in pairs would give 0.74.
    table = people(2000, effect=0)
    ranks, means = (
        run(in_strata(table, statistic=name), table, alternative="two-sided").conventional_gamma["smokes"]
        for name in ("rank-sum", "mean")
    )
    assert np.log(ranks) / np.log(means) == pytest.approx(2 * np.sqrt(2) / np.pi, abs=0.05)


@pytest.mark.parametrize("roles", [{"outcome": "bleed"}, {"outcome": "months", "status": "died"}])
def test_a_match_by_matchit_is_benchmarked_as_ours_is(roles):
    everyone, names = pd.read_csv(COHORT).drop(columns="weights"), ["age", "sex", "diabetes", "kidney"]
    ours = ss.match(everyone, treatment="drug", covariates=names, min_controls=2, max_controls=2).data
    theirs = ss.Study(everyone.dropna(), treatment="drug", matched_set="subclass", **roles)
    expected = run(ss.Study(ours, treatment="drug", matched_set="matched_set", **roles), everyone, names)
    pd.testing.assert_frame_equal(run(theirs, COHORT, names)[STRENGTH], expected[STRENGTH])
    with pytest.raises(ss.InputError, match="matched table"):
        run(theirs, everyone.dropna(), names)


def test_the_study_may_come_from_pairs_or_have_other_words(study, table):
    words = table.assign(z=table.z.map({1: "A", 0: "B"}))
    pairs = matched(table).reset_index().pivot(index="matched_set", columns="z", values="index")
    other = ss.Study.from_pairs(words, pairs, outcome="y", treatment="z", treated_value="A")
    pd.testing.assert_frame_equal(run(other.with_names(outcome="pressure"), words), run(study, table))


def test_past_the_limit_it_matches_a_seeded_sample_and_says_so(monkeypatch):
    table = people(4000)
    study = study_of(matched(table))
    whole = run(study, table)
    monkeypatch.setattr(calibration, "MOST_PAIRS", 2_000_000)
    with pytest.warns(UserWarning, match="4,000 people .* seeded random sample"):
        found, again = (ss.benchmark(study, table, covariates=COVARIATES) for _ in range(2))
    assert found.table.equals(again.table) and "seeded random" in " ".join(repr(found).split())
    assert "seeded random" in study.summary(benchmark=found).to_dict()["benchmark"]["notes"][0]
    assert list(found.table.gamma) == pytest.approx(list(whole.gamma))
    assert (found.table.g_se > whole.g_se).all() and (
        (found.table.g - whole.g).abs() < 3 * found.table.g_se
    ).all()


def test_an_executor_gives_the_same_answer(study, table):
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, get_context("spawn")) as process:
        for executor in (threads, process):
            pd.testing.assert_frame_equal(run(study, table, executor=executor), run(study, table))
        with pytest.raises(ss.InputError, match="cannot be sent to another process"):
            run(study.with_statistic(lambda y, sets: y), table, executor=process)
