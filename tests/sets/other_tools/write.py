"""Matches of a made-up cohort, as psmpy and causalml give them: run `python write.py` in this folder.

The stored files are from psmpy 0.3.16 and causalml 0.18.0. The outcome is the id, so that a study's sets
show who was matched with whom. JSON's table form keeps each column's type and the index.
"""

import numpy as np
import pandas as pd


def save(table, name):
    table.to_json(f"{name}.json", orient="table")


def main():
    from causalml.match import NearestNeighborMatch
    from psmpy import PsmPy

    rng, ids = np.random.default_rng(0), np.arange(1000, 1120)
    cohort = pd.DataFrame({"id": ids, "y": ids, "z": (ids % 4 == 0).astype(int), "x": rng.random(120)})
    save(cohort, "cohort")

    psm = PsmPy(cohort, treatment="z", indx="id", exclude=["y"])
    psm.logistic_ps(balance=False)
    psm.kdtree_matched(replacement=False)
    save(psm.matched_ids, "psmpy1")
    psm.kdtree_matched_12n(how_many=2)
    save(psm.matched_ids, "psmpy2")

    for name, replace in [("causalml", False), ("causalml_replaced", True)]:
        matcher = NearestNeighborMatch(ratio=2, replace=replace, random_state=0)
        matcher.match(cohort.set_index("id"), "z", ["x"])
        save(matcher.matched_indexes_, name)

    # Matched by group, it keeps only the last group's pairs: the manual's recipe works round that.
    matcher = NearestNeighborMatch(caliper=9, random_state=0)
    matcher.match_by_group(cohort.set_index("id").assign(site=ids % 3), "z", ["x"], "site")
    save(matcher.matched_indexes_, "causalml_by_group")


if __name__ == "__main__":
    main()
