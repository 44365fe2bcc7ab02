"""The time to import stochsens, beside that of the libraries that it cannot do without."""

import compileall
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import stochsens
from bench.harness import Row, best_times


def rows() -> Iterator[Row]:
    compileall.compile_dir(stochsens.__path__[0], quiet=1)  # as pip does for the others
    commands = [
        [sys.executable, "-c", f"import {names}"] for names in ("stochsens", "pandas, scipy.optimize")
    ]
    ours, floor = best_times(
        *(partial(subprocess.run, command, check=True) for command in commands), repeats=9
    )
    result = f"{ours / floor:.2f}× ({ours:.2f} s)"
    yield Row("import stochsens, against pandas and scipy.optimize", result, "≤ 1.3×", ours / floor <= 1.3)
