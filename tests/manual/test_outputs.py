"""Every lesson runs and its stored outputs are current; they are refreshed without needless change."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from website.outputs import lessons, refresh, stale_cells
from website.running import NBS, ROOT, PageError, run

CELLS = [
    "import altair as alt\nx, noise = map(float, open('input').read().split())",
    "print('the value is', x + noise)",
    "alt.Chart(alt.Data(values=[{'x': x + noise}])).mark_point().encode(x='x:Q')",
]


def notebook_of(*cells):
    return new_notebook(cells=list(map(new_code_cell, cells)))


@pytest.mark.parametrize("page", lessons(), ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_stored_outputs_are_current(page, lesson):
    stored, fresh = nbformat.read(page, as_version=4), lesson(page.relative_to(NBS).as_posix()[:-6]).notebook
    stale = [stored.cells[i].source.splitlines()[0] for i in stale_cells(stored, fresh, layout=False)]
    assert stale == [], "the cells that begin so are stale: run `make outputs`"


def test_outputs_change_only_when_their_numbers_do(tmp_path):
    nbformat.write(notebook_of(*CELLS), page := tmp_path / "page.ipynb")
    (tmp_path / "input").write_text("0.123456789 0")
    assert refresh(page) == 2
    stored = page.read_bytes()
    assert set(nbformat.read(page, as_version=4).cells[2].outputs[0].data) == {"image/png", "text/plain"}

    (tmp_path / "input").write_text("0.123456789 1e-15")
    assert refresh(page) == 0 and page.read_bytes() == stored

    (tmp_path / "input").write_text("0.123456789 0.002")
    run(fresh := notebook_of(*CELLS), tmp_path)
    assert stale_cells(nbformat.read(page, as_version=4), fresh, layout=False) == [1, 2]


def test_a_page_shows_what_jupyter_would_but_no_noise(tmp_path):
    notebook = notebook_of(
        "from __future__ import annotations\nimport warnings\n"
        "print('one')\nwarnings.warn('careful')\ndisplay(2)\n6 * 7",
        "import pickle\ndef later(x: Undefined): ...\npickle.dumps(later);",
        "import ipywidgets\nipywidgets.IntSlider()",
    )
    run(notebook, tmp_path)
    (printed, displayed, last), quiet, (widget,) = (cell.outputs for cell in notebook.cells)
    assert printed.text == "one\nUserWarning: careful\n"
    assert [displayed.data, last.data, quiet] == [{"text/plain": "2"}, {"text/plain": "42"}, []]
    assert list(widget.data) == ["text/markdown"]


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("import os\nos.getcwd()", PageError),
        ("1 / 0", ZeroDivisionError),
        ("class Broken:\n    def _repr_html_(self):\n        return 1 / 0\nBroken()", ZeroDivisionError),
    ],
)
def test_a_page_that_fails_or_shows_a_path_is_refused(tmp_path, code, error):
    with pytest.raises(error):
        run(notebook_of(code), tmp_path)
