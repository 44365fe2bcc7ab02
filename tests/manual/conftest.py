"""Lessons hold no checks of their own, so their tests look at what they computed."""

import functools
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest

from website.contents import companions
from website.running import NBS, run, sources


@pytest.fixture(scope="session")
def lesson(tmp_path_factory):
    """`lesson("tutorials/paper")` runs that page once for all tests, and gives its variables as attributes.

    The attribute `prose` is the page's Markdown, `printed` is what it printed, and `notebook` is the page
    with its fresh outputs. A tutorial runs as its reader runs it: beside only the files that it offers.
    """

    @functools.cache
    def run_once(name):
        page = NBS / f"{name}.ipynb"
        notebook, folder = nbformat.read(page, as_version=4), page.parent
        data = os.environ.get("STOCHSENS_DATA")
        if "datasets.binge()" in sources(notebook, "code") and not (data and Path(data).is_dir()):
            pytest.skip("the page needs the binge drinking data, and STOCHSENS_DATA names no folder")
        if folder.name == "tutorials":
            folder = tmp_path_factory.mktemp(page.stem)
            for file in companions(page):
                shutil.copy(file, folder)
        found = run(notebook, folder)
        printed = "".join(out.get("text", "") for cell in notebook.cells for out in cell.get("outputs", []))
        told = {"prose": sources(notebook, "markdown"), "printed": printed, "notebook": notebook}
        return SimpleNamespace(**found | told)

    return run_once
