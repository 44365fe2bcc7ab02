"""The figures that the guide to two-group and mean-band states."""

import numpy as np
import pandas as pd

import stochsens as ss


def test_made_up_sets(lesson):
    page = lesson("guides/two_group_gap")
    assert page.wide.proven and page.wide.mean > page.narrow.mean
    assert (page.random_sets.query("gamma <= 5")[["sets missed", "mean miss"]].max() < [0.1, 0.0002]).all()


def falls(file, swapped):
    table = pd.read_csv(file)
    if swapped:
        table = table.assign(z=1 - table.z, y=-table.y)
    study = ss.Study(table, outcome="y", treatment="z", matched_set="set")
    frontier = study.frontier(g=[0.05, 0.1, 0.15, 0.2, 0.25, 0.3], models=("two-group", "mean-band"))
    values = frontier.pivot(index="g", columns="model", values="sensitivity_value")
    values = values[np.isfinite(values["two-group"])]
    return values.assign(name=file.stem, swapped=swapped, fall=1 - values["mean-band"] / values["two-group"])


def test_real_studies(shared):
    names = ["binge_sbp", "lead150", "ahdl", "mercury", "tbmetaphase"]
    real = pd.concat(falls(shared / f"data/{name}.csv", swap) for name in names for swap in (False, True))
    assert real.fall.min() >= 0
    assert real.query("name == 'binge_sbp' and not swapped").fall.max() < 0.0004
    assert real.query("not swapped").fall.max() < 0.002
    assert real[real["two-group"] < 10].fall.max() < 0.01
    assert 0.02 < real.fall.max() < 0.04
