"""The interval chart of a large study, beside the release."""

from collections.abc import Iterator

from bench.harness import MissingPeer, Row, then_and_now
from bench.startup import faster

CODE = """
import sys, time
import numpy as np
import stochsens as ss

least, most, statistic = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
rng = np.random.default_rng(1)
table = rng.normal(0.5 * (np.arange(most) == 0), size=(20_000, most))
table[np.arange(most) >= rng.integers(least, most + 1, (20_000, 1))] = np.nan
for _ in range(3):  # the first also imports Altair
    study, start = ss.Study.from_wide(table, statistic), time.perf_counter()
    study.plot("interval")
    print(time.perf_counter() - start)
"""


def rows() -> Iterator[Row]:
    for least, most, statistic in [
        (2, 2, "huber"),
        (4, 4, "huber"),
        (2, 11, "huber"),
        (4, 4, "aligned-rank"),
    ]:
        sizes = " to ".join(dict.fromkeys(map(str, (least, most))))
        job = f"the interval chart, 20,000 sets of {sizes}, {statistic}"
        try:
            (then_first, *thens), (first, *nows) = then_and_now(CODE, str(least), str(most), statistic)
        except MissingPeer as missing:
            yield Row(job, str(missing))
        else:
            yield faster(job, min(thens), min(nows))
            yield faster("the same, as the first chart of a process", then_first, first)
