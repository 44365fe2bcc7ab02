"""The guide to inputs and the lesson on one's own data say what the product does."""

import re

import numpy as np
import pandas as pd
import pytest

import stochsens as ss


def test_three_shapes_are_one_study(lesson):
    first, *others = (study.test(gamma=2).pvalue for study in lesson("guides/inputs").studies)
    assert others == pytest.approx([first, first])


def test_the_refusals_name_their_cures(lesson):
    printed = lesson("guides/inputs").printed
    assert "strata='subclass'" in printed and "decimal=','" in printed


@pytest.mark.filterwarnings("error")
def test_every_call_in_the_table_of_designs(lesson):
    table = lesson("guides/inputs").prose.split("| design |")[1].split("\n\n")[0]
    calls = re.findall(r"`((?:matched_set|strata)=[^`]+)`", table)
    rng, rows = np.random.default_rng(0), np.arange(40)
    data = pd.DataFrame({"z": rows % 2, "t": rng.exponential(size=40), "s": rng.integers(0, 2, 40)})
    data = data.assign(id=rows, subclass=rows // 2, set=rows // 4, site=1, sex=rows // 20, age_band=rows // 8)
    assert len(calls) == 8
    for call in calls:
        keywords = eval(f"dict({call})") | {"treatment": "z"}
        for roles in ({"outcome": "s"}, {"outcome": "t", "status": "s"}):
            assert "40 units" in repr(ss.Study(data, **roles, **keywords))


@pytest.mark.filterwarnings("error")
def test_every_call_on_one_file_in_the_table_of_tools(lesson):
    calls = re.findall(r'`Study\("m\.\w+", \.\.\., ([^`]+)\)`', lesson("guides/inputs").prose)
    rng, rows = np.random.default_rng(0), np.arange(30)
    first = np.where(rows % 3, np.nan, rows + 2)
    data = pd.DataFrame({"z": rows % 3 == 0, "t": rng.exponential(size=30)})
    sets, ids = dict.fromkeys(["subclass", "set", "stratumId", "cem_strata"], rows // 3), rows + 1
    columns = sets | {"id": ids, "_id": ids, "_n1": first, "nn1": first, "_n2": first + 1, "nn2": first + 1}
    columns |= {"match_id": first, "event": rows % 2}
    assert len(calls) == 9
    for call in calls:
        table = data.assign(**{name: values for name, values in columns.items() if f'"{name}"' in call})
        assert "10 s" in repr(ss.Study(table, outcome="t", treatment="z", **eval(f"dict({call})")))


class LastPairs:
    """Matches as causalml does, keeping only the pairs of its last call."""

    def match(self, data, treatment, scores):
        arms = [data.index[data[treatment] == z] for z in (1, 0)]
        self.matched_indexes_ = pd.DataFrame(zip(*arms, strict=False), columns=["from", "to"])


def test_the_causalml_recipe_keeps_every_group(lesson):
    rng, rows = np.random.default_rng(0), np.arange(120)
    data = pd.DataFrame({"site": rows % 3, "z": (rows % 4 == 0) * 1, "score": rng.random(120), "y": rows})
    names = {"ss": ss, "pd": pd, "data": data, "m": LastPairs()}
    exec(re.search(r"```python\n(.*?)```", lesson("guides/inputs").prose, re.S)[1], names)
    assert "30 sets, 60 units" in repr(names["study"])


def test_the_made_up_effect_is_found(lesson):
    page = lesson("tutorials/your_data")
    found = page.study.interval(1)
    assert "adds 6 to" in page.prose and found.low < 6 < found.high
    assert "150 sets, 450 units" in repr(page.study)
