"""Made-up people for the tests of benchmarks, and ways to match them that are not the library's."""

import numpy as np
import pandas as pd

import stochsens as ss

COVARIATES = ["age", "smokes", "site"]


def people(n=1000, seed=0, base=-1.8, effect=1.0):
    "`base` is the intercept in the logit of treatment."
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"age": rng.normal(size=n), "smokes": rng.integers(2, size=n)})
    table["site"] = rng.choice(["north", "south", "west"], n)
    west = table.site == "west"
    table["z"] = 1 * (rng.logistic(size=n) < base + 0.5 * table.age + table.smokes + 0.5 * west)
    return table.assign(y=effect * table.z + table.age + table.smokes + 0.5 * west + rng.normal(size=n))


def matched(table, covariates=COVARIATES, **options):
    return ss.match(table, treatment="z", covariates=covariates, **options).data


def within_cells(table, *cells):
    "Pairs in order of rows, within exact cells. Units of either arm that find no partner are dropped."
    table = table.assign(cell=table.groupby(list(cells)).ngroup())
    table["matched_set"] = table.cell * len(table) + table.groupby(["cell", "z"]).cumcount()
    return table[table.groupby("matched_set").z.transform("size") == 2]


def study_of(data, **options):
    design = {} if "strata" in options else {"matched_set": "matched_set"}
    return ss.Study(data, outcome="y", treatment="z", **design, **options)
