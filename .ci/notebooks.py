"""`nbdev-test`, in a process that is set up as `tests/conftest.py` sets up pytest's."""

import gc
import sys

from nbdev.test import nbdev_test

from stochsens._charts.assets import import_lightly

if __name__ == "__main__":
    gc.set_threshold(20_000)
    import_lightly()
    gc.freeze()
    sys.exit(nbdev_test())
