"""The site's pages, links and build. `website/check.py` checks what Quarto makes of them."""

import dataclasses
import inspect
import re
import runpy
import sys
from collections import Counter
from functools import cache
from types import SimpleNamespace

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import stochsens as ss
from website import build, contents, outputs
from website.page import markdown_of
from website.running import NBS, ROOT, PageError, pages, run, sources

docstrings = SimpleNamespace(**runpy.run_path(str(ROOT / "nbs" / "reference" / "docstrings.py")))
PAGES = {page: nbformat.v4.reads(page.read_text(encoding="utf-8")) for page in pages()}
REPOSITORY = "https://example.org/owner/name"


def prose(notebook):
    "A notebook's Markdown, without its fenced code."
    return re.sub(r"^```.*?^```", "", sources(notebook, "markdown"), flags=re.MULTILINE | re.DOTALL)


def words(notebook):
    "A notebook's Markdown, without any code or formulas."
    return re.sub(r"`[^`]*`|\$\$.*?\$\$|\$[^$\n]*\$", "x", prose(notebook), flags=re.DOTALL)


@cache
def anchors(markdown):
    "The identifiers that Pandoc gives to headings. A page's title has none."
    found = set()
    for heading in re.findall(r"^##+ (.+)", markdown, flags=re.MULTILINE):
        given = re.search(r"\{#(.+)\}", heading)
        automatic = "-".join(re.sub(r"[^\w\s.-]", "", heading.lower()).split())
        found.add(given[1] if given else re.sub(r"^[\W\d_]+", "", automatic))
    return found


def listed(items):
    "The pages of a sidebar."
    for item in items:
        yield from [item] if isinstance(item, str) else [item["href"]] if "href" in item else []
        yield from [] if isinstance(item, str) else listed(item.get("contents", []))


@pytest.fixture(scope="module")
def reference(lesson):
    "The Markdown that the two pages of names show."
    names = ["reference/library", "reference/results"]
    shown = [lesson(name).notebook.cells[-1].outputs[0].data["text/markdown"] for name in names]
    return {NBS / f"{name}.ipynb": text for name, text in zip(names, shown, strict=True)}


def test_every_published_page_is_in_the_sidebar_once_and_plumbing_is_not():
    found = list(listed(contents.sidebar()))
    assert Counter(found) == Counter(contents.qmd(page) for page in PAGES if contents.is_published(page))
    assert found[:2] == ["index.qmd", "tutorials/first_analysis.qmd"]
    assert found.index("proofs/heaviest_tail.qmd") < found.index("proofs/top_k.qmd")
    assert found.index("solvers/base.qmd") < found.index("solvers/top_k.qmd")
    assert not [name for name in found if name.startswith(("files/", "explorer/", "cli/"))]


def test_the_index_of_proofs_runs_and_lists_every_proof_with_the_code_that_it_checks(lesson):
    assert set(contents.in_order("proofs")) <= set(
        contents.linked(lesson("proofs/index").prose, contents.PROOFS)
    )
    assert all(contents.is_published(source) for _, source in contents.checks())
    solvers = {source for _, source in contents.checks() if contents.folder_of(source) == "solvers"}
    assert {NBS / "solvers/top_k.ipynb", *NBS.glob("solvers/*/solver.ipynb")} <= solvers


def test_the_commands_page_has_each_flag_and_explains_each_key(lesson):
    page = lesson("reference/command_line")
    helped = "".join(
        out.data["text/markdown"] for cell in page.notebook.cells for out in cell.get("outputs", [])
    )
    assert set(re.findall(r"--[a-z][a-z-]+", page.prose)) <= set(re.findall(r"--[a-z][a-z-]+", helped))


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


def test_every_page_has_one_title_of_its_own():
    titles = Counter()
    for page, notebook in PAGES.items():
        titles[
            yaml.safe_load(markdown_of(new_notebook(cells=notebook.cells[:1]), page, None).split("---\n")[1])[
                "title"
            ]
        ] += 1
        assert len(re.findall(r"^# ", prose(notebook), flags=re.MULTILINE)) == 1, page
    assert [title for title, count in titles.items() if count > 1] == []


def test_links_and_anchors_resolve(reference):
    broken = []
    for page, notebook in PAGES.items():
        generated = sources(notebook, "code") + reference.get(page, "")
        links = re.findall(r"\]\(([^)\s]+)\)", words(notebook))
        links += re.findall(r"\]\((\S+?\.ipynb(?:#[\w-]+)?)\)", generated)
        for link in (link for link in links if not link.startswith("https://")):
            path, _, anchor = link.partition("#")
            target = (page.parent / path).resolve() if path else page
            if target in PAGES:
                good = not anchor or anchor in anchors(
                    prose(PAGES[target]) + "\n" + reference.get(target, "")
                )
            else:
                good = target.is_file() and target.is_relative_to(ROOT)
            if not good:
                broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert broken == []


def test_no_page_has_a_citation_that_only_quarto_can_show():
    assert [page for page, notebook in PAGES.items() if re.search(r"(?<![\w\\])@\w", words(notebook))] == []


@pytest.mark.parametrize("page", outputs.lessons(), ids=lambda page: page.stem)
def test_a_lesson_has_no_checks_and_skips_no_step(page):
    code = sources(PAGES[page], "code")
    assert re.findall(r"\bassert\w*|is not None:|STOCHSENS_DATA|shared/|[Ss]kipped|echo: false", code) == []


def test_every_public_name_is_in_the_reference(reference):
    library, _ = reference.values()
    names = [*ss.__all__, *(f"datasets.{name}" for name in ss.datasets.__all__)]
    names += [f"Study.{name}" for name in dir(ss.Study) if not name.startswith("_")]
    for pattern in (r"^## `(.+)`", r"^\| \[`(.+?)`\]"):
        assert Counter(re.findall(pattern, library, flags=re.MULTILINE)) >= Counter(names)


def test_a_cross_reference_is_a_link_but_an_argument_is_not(reference):
    library, _ = reference.values()
    entries = dict(re.findall(r"^## `(.+?)`(.*?)(?=^## |\Z)", library, flags=re.MULTILINE | re.DOTALL))
    assert "[`test`](library.ipynb#Study-test)" in entries["Study.sensitivity_value"]
    assert "(results.ipynb#Interval)" in entries["Study.interval"]
    assert "`power`" in entries["sample_size"] and "\n[`power`]" not in entries["sample_size"]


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


def built(*cells, heading="# A: title\n\n> Its summary.", page="reference/results.ipynb", repository=None):
    run(notebook := new_notebook(cells=[new_markdown_cell(heading), *cells]), NBS)
    return markdown_of(notebook, NBS / page, repository)


def test_a_built_page_shows_code_and_results_but_no_directives():
    code = ["#| default_exp _module", "#| export\nprint(42)\n6 * 7", "#| echo: false\nprint('```')"]
    _, matter, body = built(*map(new_code_cell, code)).split("---\n")
    assert yaml.safe_load(matter) == {"title": "A: title", "description": "Its summary."}
    shown = "```python print(42) 6 * 7 ``` ```{.output} 42 ``` ````{.output} ``` ````"
    assert " ".join(body.split()) == shown
    with pytest.raises(PageError, match="must start with"):
        built(heading="No title")


def test_a_link_to_plumbing_goes_to_the_repository_or_nowhere():
    cell = new_markdown_cell("[a](../solvers/base.ipynb#x), [b](../files/reading.ipynb).")
    assert built(cell).endswith("[a](../solvers/base.qmd#x), b.\n")
    assert f"[b]({REPOSITORY}/blob/HEAD/nbs/files/reading.ipynb)" in built(cell, repository=REPOSITORY)


def test_the_install_section_names_the_repository_only_if_it_is_known():
    home = new_notebook(cells=[cell for cell in PAGES[contents.HOME].cells if cell.cell_type == "markdown"])
    known, unknown = (markdown_of(home, contents.HOME, address) for address in (REPOSITORY, None))
    assert f"```sh\ngit clone {REPOSITORY}\ncd name\npip install" in known and "git clone" not in unknown


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        (f"{REPOSITORY}.git", REPOSITORY),
        ("https://user:secret@example.org/owner/name/", REPOSITORY),
        ("git@example.org:owner/name.git", REPOSITORY),
        ("ssh://git@example.org:2222/owner/name.git", REPOSITORY),
        ("/srv/git/name.git", None),
        ("", None),
    ],
)
def test_a_remote_becomes_a_web_address(remote, address):
    assert contents.web_address(remote) == address


def test_the_workflow_gives_the_address_before_the_remote(monkeypatch):
    monkeypatch.setenv("GITHUB_SERVER_URL", "https://example.org")
    monkeypatch.setenv("GITHUB_REPOSITORY", "owner/name")
    assert contents.repository() == REPOSITORY


def test_a_page_offers_its_files_and_a_solver_and_its_proof_link_to_each_other():
    assert contents.companions(NBS / "guides/limits.ipynb") == [NBS / "guides/true_levels.py"]
    assert NBS / "tutorials/cohort.csv" in contents.companions(NBS / "tutorials/cohort.ipynb")
    for page, other in [("solvers/top_k", "proofs/top_k"), ("proofs/top_k", "solvers/top_k")]:
        assert f"](../{other}.qmd)" in built(page=f"{page}.ipynb")


def test_without_quarto_the_build_says_where_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "argv", ["build"])
    with pytest.raises(SystemExit, match="quarto.org"):
        build.main()
