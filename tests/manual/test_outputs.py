"""Stored outputs are refreshed without needless change, and a stale one is found."""

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

from website.outputs import refresh

CELLS = [
    "import altair as alt\nx, noise = map(float, open('input').read().split())",
    "print('the value is', x + noise)",
    "alt.Chart(alt.Data(values=[{'x': x + noise}])).mark_point().encode(x='x:Q')",
]


def test_outputs_change_only_when_their_numbers_do(tmp_path):
    nbformat.write(new_notebook(cells=list(map(new_code_cell, CELLS))), page := tmp_path / "page.ipynb")
    (tmp_path / "input").write_text("0.123456789 0")
    assert refresh(page, write=True) == CELLS[1:]
    stored = page.read_bytes()
    assert set(nbformat.read(page, as_version=4).cells[2].outputs[0].data) == {"image/png", "text/plain"}

    (tmp_path / "input").write_text("0.123456789 1e-15")
    assert refresh(page, write=True) == [] and page.read_bytes() == stored

    (tmp_path / "input").write_text("0.123456789 0.002")
    assert refresh(page, write=False) == CELLS[1:] and page.read_bytes() == stored
