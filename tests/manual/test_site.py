"""The site's pages, links and build script. `make test` executes every page apart from these."""

import dataclasses
import inspect
import re
import runpy
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import stochsens as ss
from website import build, outputs

ROOT = Path(__file__).resolve().parents[2]
docstrings = SimpleNamespace(**runpy.run_path(str(ROOT / "nbs" / "reference" / "docstrings.py")))
CONFIG = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
PAGES = {page: nbformat.read(page, as_version=4) for page in build.pages()}


def prose(notebook):
    "A notebook's Markdown, without its fenced code."
    text = "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return re.sub(r"^```.*?^```", "", text, flags=re.MULTILINE | re.DOTALL)


def words(notebook):
    "A notebook's Markdown, without any code or formulas."
    return re.sub(r"`[^`]*`|\$\$.*?\$\$|\$[^$\n]*\$", "x", prose(notebook), flags=re.DOTALL)


def anchors(markdown):
    "The identifiers that Pandoc gives to headings. A page's title has none."
    found = set()
    for heading in re.findall(r"^##+ (.+)", markdown, flags=re.MULTILINE):
        given = re.search(r"\{#(.+)\}", heading)
        automatic = "-".join(re.sub(r"[^\w\s.-]", "", heading.lower()).split())
        found.add(given[1] if given else re.sub(r"^[\W\d_]+", "", automatic))
    return found


def listed(contents):
    "The sidebar's pages. Quarto expands a string of contents as a glob, and leaves out its index page."
    if isinstance(contents, str):
        found = [page for page in ROOT.glob(contents) if page.stem != "index"]
        assert found, f"{contents} matches nothing"
        return found
    items = [{"href": item} if isinstance(item, str) else item for item in contents]
    own = [ROOT / item["href"] for item in items if "href" in item]
    return own + [page for item in items if "contents" in item for page in listed(item["contents"])]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    "The Markdown that the two pages of names show, once they are built."
    shown, target = {}, tmp_path_factory.mktemp("reference") / "page.ipynb"
    for page in (ROOT / "nbs" / "reference" / f"{name}.ipynb" for name in ("library", "results")):
        build.execute(page, target)
        shown[page] = nbformat.read(target, as_version=4).cells[-1].outputs[0].data["text/markdown"]
    return shown


def test_every_page_is_in_the_sidebar_once():
    assert Counter(listed(CONFIG["website"]["sidebar"]["contents"])) == Counter(list(PAGES))


def test_every_page_is_rendered_and_the_home_page_first():
    rendered = [page for pattern in CONFIG["project"]["render"] for page in ROOT.glob(pattern)]
    assert set(rendered) >= set(PAGES)
    assert rendered[0] == ROOT / "nbs" / "index.ipynb"
    assert (ROOT / CONFIG["format"]["html"]["css"]).is_file()


def test_no_page_is_exempt_from_running():
    "`python -m stochsens` alone cannot run in a kernel."
    skipping = r"skip_exec|^#\| *(eval: *false|notest)"
    exempt = [p for p, nb in PAGES.items() if any(re.search(skipping, c.source, re.M) for c in nb.cells)]
    assert exempt == [ROOT / "nbs" / "main.ipynb"]


def test_source_notebooks_are_committed_clean():
    for page, notebook in PAGES.items():
        nbformat.validate(notebook)
        assert set(notebook.metadata) <= {"kernelspec"}, page
        for cell in notebook.cells:
            assert not (cell.get("execution_count") or cell.metadata), page
            assert page in outputs.lessons() or not cell.get("outputs"), page


def test_all_notebooks_together_are_small():
    assert sum(page.stat().st_size for page in PAGES) < 6_000_000


def test_every_page_has_its_own_title_and_options_that_quarto_can_read():
    titles = Counter()
    for page in PAGES:
        notebook = nbformat.read(page, as_version=4)
        build.for_quarto(notebook)
        titles[yaml.safe_load(notebook.cells[0].source.strip("-"))["title"]] += 1
        assert not re.search(r"^# ", prose(notebook), flags=re.MULTILINE), f"{page} has a second title"
        for cell in notebook.cells:
            for option in re.findall(r"^#\|(.*)", cell.source, flags=re.MULTILINE):
                assert isinstance(yaml.safe_load(option), dict), (page, option)
    assert [title for title, count in titles.items() if count > 1] == []


def test_links_and_anchors_resolve(reference):
    broken = []
    for page, notebook in PAGES.items():
        code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
        links = re.findall(r"\]\(([^)\s]+)\)", words(notebook)) + re.findall(r"\]\((\S+?\.ipynb)\)", code)
        for link in (link for link in links if not link.startswith("https://")):
            path, _, anchor = link.partition("#")
            target = (page.parent / path).resolve() if path else page
            if target in PAGES:
                good = not anchor or anchor in anchors(
                    prose(PAGES[target]) + "\n" + reference.get(target, "")
                )
            else:  # only what is under nbs/ is published
                good = target.is_file() and target.is_relative_to(ROOT / "nbs") and target.suffix != ".py"
            if not good:
                broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert broken == []


def test_no_page_has_a_citation_that_only_quarto_can_show():
    assert [page for page, notebook in PAGES.items() if re.search(r"(?<![\w\\])@\w", words(notebook))] == []


@pytest.mark.parametrize("page", outputs.lessons(), ids=lambda page: page.stem)
def test_a_lesson_has_no_checks_and_skips_no_step(page):
    code = "\n".join(cell.source for cell in PAGES[page].cells if cell.cell_type == "code")
    assert re.findall(r"\bassert\w*|is not None:|STOCHSENS_DATA|shared/|[Ss]kipped", code) == []


def test_every_public_name_is_in_the_reference(reference):
    library, _ = reference.values()
    names = [*ss.__all__, *(f"datasets.{name}" for name in ss.datasets.__all__)]
    names += [f"Study.{name}" for name in dir(ss.Study) if not name.startswith("_")]
    assert Counter(re.findall(r"^##+ `(.+)`", library, flags=re.MULTILINE)) >= Counter(names)


def test_every_attribute_of_a_result_is_in_the_reference(reference):
    _, text = reference.values()
    study = ss.Study.from_differences([1, 2, 3, 5, -1])
    units = {"z": [1, 1, 0, 0, 0], "x": [1.0, 4, 2, 3, 6]}
    results = [study.test(2, g=0.1, model="mean-band"), study.interval(1), study.summary()]
    results += [ss.worst_case([1, 0], 2), ss.match(units, treatment="z", covariates=["x"])]
    for result in results:
        kind = type(result).__name__
        assert f"## `{kind}`" in text
        fields = (
            [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
        )
        for name in (name for name in {*dir(result), *fields} if not name.startswith("_")):
            assert (f"`{kind}.{name}`" if inspect.ismethod(getattr(result, name)) else f"`{name}`") in text


def test_a_docstring_becomes_markdown():
    def function():
        """Costs $2 * n, or `a * b`.

        Parameters
        ----------
        low, high
            Either "one", or
            model="two".
        """

    assert docstrings.describe(function).split("\n\n")[::2] == [
        r"Costs \$2 \* n, or `a * b`.",
        '`low`, `high`\n:   Either `"one"`, or `model="two"`.',
    ]


def built(folder, *code, heading="# A: title\n\n> Its summary."):
    nbformat.write(
        new_notebook(cells=[new_markdown_cell(heading), *map(new_code_cell, code)]), folder / "in.ipynb"
    )
    before = (folder / "in.ipynb").read_bytes()
    build.execute(folder / "in.ipynb", folder / "out.ipynb")
    assert (folder / "in.ipynb").read_bytes() == before
    return nbformat.read(folder / "out.ipynb", as_version=4).cells


def test_a_built_page_shows_exported_code_and_results_but_no_noise(tmp_path):
    matter, exported, skipped, noisy, widget = built(
        tmp_path,
        "#| default_exp _module",
        "#| export\n6 * 7",
        "#| export\n#| eval: false\n1 / 0",
        "import warnings, tqdm\nlist(tqdm.trange(3, leave=False))\nwarnings.warn('careful')",
        "import ipywidgets\nipywidgets.IntSlider()",
    )
    assert yaml.safe_load(matter.source.strip("-")) == {"title": "A: title", "description": "Its summary."}
    assert (exported.source, exported.outputs[0].data["text/plain"]) == ("6 * 7", "42")
    assert (skipped.source, skipped.outputs) == ("#| eval: false\n1 / 0", [])
    assert [output.text for output in noisy.outputs] == ["UserWarning: careful\n"]
    assert list(widget.outputs[0].data) == ["text/markdown"]


def test_a_page_that_is_unfit_is_refused(tmp_path):
    with pytest.raises(build.PageError, match="shows a path"):
        built(tmp_path, "import os\nos.getcwd()")
    with pytest.raises(build.PageError, match="must start with"):
        built(tmp_path, heading="No title")


def test_without_quarto_the_build_says_where_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "argv", ["build"])
    with pytest.raises(SystemExit, match="quarto.org"):
        build.main()
