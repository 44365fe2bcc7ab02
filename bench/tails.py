"""The exact and joint methods, and the summary's check of its approximation: their costs and errors."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import stochsens as ss
from bench.core import R_TIMER, SENM, mixed, study, table_of
from bench.harness import SHARED, MissingPeer, Row, best_times, run_r
from bench.strata import maker
from stochsens._analysis.question import ask
from stochsens._inference.level_check import check_value
from stochsens._inference.tails.exact import MOST_SETS

DATA = SHARED / "data"
REAL = ("binge_sbp", "lead150", "mercury", "tbmetaphase", "ahdl")


def real(name: str, statistic: str = "huber") -> ss.Study:
    return study(pd.read_csv(DATA / f"{name}.csv"), statistic)


def against_r() -> Row:
    job, target = "exact sensitivity value on the binge study, against R's approximate one", "≤ 10× its time"
    try:
        theirs, _ = run_r("sensitivitymult", R_TIMER.format(SENM), str(DATA / "binge_sbp.csv"))
    except MissingPeer as missing:
        return Row(job, f"not measured: {missing}", target)
    (ours,) = best_times(lambda: real("binge_sbp").sensitivity_value(method="exact"), repeats=3)
    return Row(
        job, f"{ours / theirs:.2f}× ({ours:.2f} s against {theirs:.2f} s)", target, ours <= 10 * theirs
    )


def error_share(statistic: str, most: float | None) -> Row:
    shares = {}
    for name in REAL:
        scored = real(name, statistic)
        for alpha, g in product((0.005, 0.05, 0.2), (0, 0.1)):
            if (gamma := scored.sensitivity_value(alpha=alpha, g=g)) < np.inf:
                found = scored.test(gamma, g=g, method="exact")
                shares[found.pvalue_error / found.pvalue] = name
    job = f"largest error of an exact p-value from 0.005 to 0.2, real studies, {statistic}"
    result = f"{max(shares):.1%} ({shares[max(shares)]})"
    return Row(job, result) if most is None else Row(job, result, f"≤ {most:.0%}", max(shares) <= most)


def joint_cost(name: str, sizes: np.ndarray) -> Row:
    large = study(table_of(sizes))
    jobs = (partial(large.sensitivity_value, g=0.1), partial(large.test, 1.5, g=0.1))
    times = [best_times(*(partial(job, method=m) for m in ("normal", "joint")), repeats=15) for job in jobs]
    value, test = (joint / normal for normal, joint in times)
    result = f"{value:.1f}× for a sensitivity value, {test:.1f}× for a test far in the tail"
    return Row(f"joint against normal, 10,000 sets of {name}", result, "≤ 3×", max(value, test) <= 3)


def check_cost(name: str, sound: ss.Study) -> Row:
    """The check of a default summary's five values, against the rest of that summary."""
    analysis, asked = sound._analysis, [{"g": 0}]
    asked += [{"g": g, "model": model} for g in (0.1, 0.2) for model in ("two-group", "bernoulli")]
    side, method = analysis.leading_side(ask(analysis.sets)), ask(analysis.sets).method
    values = [
        (ask(analysis.sets, **keywords).bias, sound.sensitivity_value(**keywords)) for keywords in asked
    ]
    check, whole = best_times(
        lambda: [check_value(side, bias, method, 0.05, value) for bias, value in values],
        sound.summary,
        repeats=3,
    )
    result = f"{check * 1e3:.0f} ms of the summary's {whole * 1e3:.0f} ms"
    return Row(f"the summary's check, {name}", result, "≤ half, or 0.2 s", check <= max(whole / 2, 0.2))


def rows() -> Iterator[Row]:
    if DATA.is_dir():
        yield against_r()
        for statistic in ("huber", "mean", "rank-sum", "signed-rank", "aligned-rank"):
            yield error_share(statistic, None if "rank" in statistic else 0.08)
        yield from (check_cost(name, real(name)) for name in ("binge_sbp", "mercury", "teeth"))
        yield check_cost("homocysteine", maker(pd.read_csv(DATA / "homocysteine.csv"), "huber")())
    else:
        yield Row("the real studies", "not measured: ../shared is absent")
    for n_sets in (2000, MOST_SETS):
        large = study(table_of(mixed(n_sets)))
        (time,) = best_times(partial(large.test, large.sensitivity_value(), method="exact"), repeats=1)
        yield Row(f"one exact test, {n_sets:,} sets of 2–11", f"{time:.1f} s")
    yield joint_cost("2–11", mixed(10_000))
    yield joint_cost("4", np.full(10_000, 4))
    yield check_cost("100,000 sets of 2–11", study(table_of(mixed(100_000))))
    yield check_cost("120 pairs off any lattice", study(table_of(np.full(120, 2))))
    yield check_cost("two 2×2 tables", ss.Study.from_tables([[[30, 20], [15, 40]], [[8, 1], [3, 9]]]))
