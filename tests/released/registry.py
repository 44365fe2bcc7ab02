"""The cases of a release's program, and the store of what that release answered."""

import json
import math
import tempfile
import warnings
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest


def plain(value):
    if isinstance(value, pd.DataFrame):
        value = {"columns": list(value), "index": list(value.index), "values": value.to_dict("list")}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else f"float({value})"
    return value


def check(found, released, where):
    "`found` says all that `released` did."
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in found, f"{where} has lost {key!r}"
            check(found[key][: len(value)] if key == "columns" else found[key], value, f"{where}.{key}")
    elif isinstance(released, list):
        assert isinstance(found, list) and len(found) == len(released), where
        for i, value in enumerate(released):
            check(found[i], value, f"{where}[{i}]")
    elif isinstance(released, float):
        # A tiny p-value is held to its digits; any other zero may carry rounding error.
        slack = 0 if released and where.endswith("pvalue") else 1e-8
        assert found == pytest.approx(released, rel=1e-6, abs=slack), where
    elif released is not None:
        assert found == released, where


class Registry:
    def __init__(self, store):
        self.store, self.cases = store, {}

    def case(self, function):
        "Register a function that gives named answers. It runs in an empty folder."
        self.cases[function.__name__] = function
        return function

    def answers(self, name):
        with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return plain(dict(self.cases[name]()))

    def stored(self):
        return json.loads(self.store.read_text(encoding="utf-8"))

    def check(self, name):
        found, released = self.answers(name), self.stored()[name]
        assert found.keys() == released.keys()
        check(found, released, name)

    def record(self, others):
        "Write the store, with a line for each answer: the `others`, and then the cases'."
        groups = []
        for group, found in (others | {name: self.answers(name) for name in self.cases}).items():
            lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
            groups.append(f" {json.dumps(group)}: {{\n{lines}\n }}")
        self.store.write_text("{\n" + ",\n".join(groups) + "\n}\n", encoding="utf-8")
