"""The first chart of a process: Altair's import, and vl-convert's engine."""

import io
import subprocess
import sys
from importlib.util import find_spec

import pytest
import vl_convert

import stochsens as ss
from stochsens._charts.assets import convert

pytestmark = pytest.mark.slow

THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
import stochsens as ss

with ThreadPoolExecutor(4) as pool:
    list(pool.map(lambda _: ss.datasets.hammond().plot().to_dict(), range(4)))
assert "altair" in sys.modules and "rfc3987_syntax" not in sys.modules

from jsonschema import Draft7Validator

conforms = Draft7Validator.FORMAT_CHECKER.conforms
assert conforms("http://example.org/é", "iri") and not conforms("no address", "iri")
"""
LIMITED = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (6_000_000 * 1024,) * 2)
import stochsens as ss

chart = ss.datasets.hammond().plot()
assert "application/vnd.vegalite.v5+json" in chart._repr_mimebundle_()[0]
for name, options in ("chart.png", {}), ("chart.html", {"inline": True}):
    try:
        chart.save(name, **options)
    except ss.InputError as error:
        assert "ulimit -v" in str(error)
ss.datasets.hammond().summary().save("report.md")
"""


@pytest.mark.skipif(not find_spec("rfc3987_syntax"), reason="the grammars come with Jupyter")
def test_threads_draw_their_first_charts_without_building_the_grammars():
    subprocess.run([sys.executable, "-c", THREADS], check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_a_limit_on_virtual_memory_costs_at_most_the_pictures(tmp_path):
    done = subprocess.run([sys.executable, "-c", LIMITED], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    text = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "5.59" in text and ("![Figure 1]" in text) != ("without its figures" in done.stderr)
    assert ("without its figures" in " ".join(text.split())) == ("without its figures" in done.stderr)


def test_a_chart_saves_as_vl_convert_draws_it_even_after_the_engine_has_died(tmp_path):
    chart = ss.datasets.hammond().plot("pvalue", g=0.12, gamma=8)
    chart.save(tmp_path / "chart.png", scale_factor=2)
    assert (tmp_path / "chart.png").read_bytes() == vl_convert.vegalite_to_png(chart.to_dict(), scale=2)
    convert._process.kill()
    convert._process.wait()
    chart.save(svg := io.StringIO(), format="svg")
    assert all(words in svg.getvalue() for words in ("g = 0.12", "Γ = 8", "two-group"))
    with pytest.raises(ValueError, match="conversion failed"):
        convert("vegalite_to_svg", {"mark": "no such mark"})
