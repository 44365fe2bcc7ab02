"""Lessons hold no checks of their own, so their tests look at what they computed."""

import contextlib
import functools
import io
import os
import warnings
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest

NBS = Path(__file__).resolve().parents[2] / "nbs"


@pytest.fixture(scope="session")
def lesson():
    """`lesson("tutorials/paper")` runs that page once, and gives its variables as attributes.

    The attribute `prose` is the page's Markdown, and `printed` is what it printed.
    """

    @functools.cache
    def run(name):
        page = NBS / f"{name}.ipynb"
        cells = nbformat.read(page, as_version=4).cells
        code = [cell.source for cell in cells if cell.cell_type == "code"]
        folder = os.environ.get("STOCHSENS_DATA")
        if "datasets.binge()" in "".join(code) and not (folder and Path(folder).is_dir()):
            pytest.skip("the page needs the binge drinking data, and STOCHSENS_DATA names no folder")
        found, printed = {"__name__": "__main__", "display": lambda *shown: None}, io.StringIO()
        with contextlib.chdir(page.parent), contextlib.redirect_stdout(printed), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            for source in code:
                exec(compile(source, str(page), "exec"), found)
        prose = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        return SimpleNamespace(**found | {"prose": prose, "printed": printed.getvalue()})

    return run
