"""Made-up cohorts and matches."""

import numpy as np
import pandas as pd

ROLES = {"outcome": "y", "treatment": "z"}


def matched(n_sets=120, controls=1, seed=0, pool=None):
    """A long table. With a `pool`, the controls are drawn from that many people, with replacement."""
    rng = np.random.default_rng(seed)
    n = n_sets * (1 + controls)
    people = pd.DataFrame(
        {
            "pid": 1000 + rng.permutation(n),
            "z": (np.arange(n) < n_sets) * 1,
            "y": rng.normal(5, 1, n).round(3),
            "age": rng.integers(20, 80, n),
            "sex": rng.choice(["f", "m"], n),
            "bmi": rng.normal(27, 4, n).round(1),
        }
    )
    drawn = np.arange(n - n_sets) if pool is None else rng.integers(0, pool, n - n_sets)
    table = people.iloc[[*range(n_sets), *(n_sets + drawn)]].reset_index(drop=True)
    return table.assign(set=np.arange(n) % n_sets + 1)


def with_labels(table, **labels):
    """A copy with value labels, as the readers record them."""
    table = table.copy()
    table.attrs["value_labels"] = labels
    return table
