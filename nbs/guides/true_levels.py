"""The picture in the guide to limits: how often each method rejects a true null hypothesis, at g = 0."""

from bisect import bisect_left
from functools import cache

import altair as alt
import numpy as np
import pandas as pd

import stochsens as ss
from stochsens._inference.testing import METHODS

ALPHA = 0.05


def true_levels(scores, n_sets, gammas):
    """The level of each method's test in `n_sets` sets that all have these whole scores, the highest first.

    The law of the total is found by convolution, under each confounder that favours the top k of every set.
    The library is asked only which totals it rejects.
    """

    def laws_of_sums(chances):
        laws = [np.ones(1)]
        for _ in range(n_sets):
            laws.append(np.convolve(laws[-1], np.bincount(scores, chances)))
        return laws

    ways = laws_of_sums(np.ones(len(scores)))
    totals = np.flatnonzero(ways[-1])

    @cache
    def study_with(total):
        rows = []
        for rest in ways[-2::-1]:
            unit = next(j for j, q in enumerate(scores) if 0 <= total - q < len(rest) and rest[total - q])
            rows.append(np.roll(scores, -unit))
            total -= scores[unit]
        return ss.Study.from_wide(rows, "mean")

    def level(gamma, method, tails):
        def rejects(place):
            return study_with(totals[place]).test(gamma, method=method).pvalue <= ALPHA

        near = np.flatnonzero((tails < 0.3) & (tails > 0.002))
        return tails[near[bisect_left(near, True, key=rejects)]]

    rows = []
    for gamma in gammas:
        odds = np.where(np.tri(len(scores) - 1, len(scores)), gamma, 1)
        laws = np.array([laws_of_sums(row / row.sum())[-1] for row in odds])
        tails = np.cumsum(laws[:, ::-1], axis=1)[:, ::-1].max(axis=0)[totals]
        rows += [(gamma, method, level(gamma, method, tails)) for method in METHODS]
    table = pd.DataFrame(rows, columns=["gamma", "method", "level"])
    table.attrs["study"] = f"{n_sets} sets scoring {_listed(scores)}"
    return table


def _listed(scores):
    zeros = scores.count(0)
    return ", ".join(map(str, scores)) if zeros < 3 else f"{_listed(scores[:-zeros])} and {zeros} zeros"


def picture(levels):
    """A panel for each table of levels, under its name."""
    colours = alt.Scale(domain=list(METHODS), range=[method.colour for method in METHODS.values()])
    legend = alt.Legend(orient="bottom", title=None, symbolType="stroke", symbolStrokeWidth=3)
    panels = [
        alt.Chart(table, width=190, height=210, title=alt.Title(name, subtitle=table.attrs["study"]))
        .mark_line(strokeJoin="round")
        .encode(
            x=alt.X("gamma", title="Γ", scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=5)),
            y=alt.Y("level", title=None if i else f"true level of the {ALPHA:.0%} test")
            .scale(domain=[0, 0.12])
            .axis(format="%", tickCount=6),
            color=alt.Color("method", scale=colours, legend=legend),
            strokeWidth=alt.condition(alt.datum.method == "normal", alt.value(5), alt.value(2)),
        )
        + alt.Chart().mark_rule(strokeDash=[4, 4], color="grey").encode(y=alt.datum(ALPHA))
        for i, (name, table) in enumerate(levels.items())
    ]
    return alt.hconcat(*panels)
