"""Write an executed notebook as a page of Markdown for Quarto."""

import ast
import html
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

import yaml
from nbformat import NotebookNode

from website import contents
from website.contents import HOME, LINK
from website.outputs import lessons
from website.running import CHART, ROOT, PageError, sources

DIRECTIVES = re.compile(r"\A(?:#\|.*\n?)*")
HEADING = re.compile(r"# (?P<title>.+)\n+> (?P<description>.+)\n*")
INSTALL = re.compile(r"^## Install\n.*?^```sh\n", re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r"^!\[([^\]\"]+)\]\(\S+\)$", re.MULTILINE)
CODE = re.compile(r"(^```.*?^```)", re.MULTILINE | re.DOTALL)


def _fenced(text: str, kind: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{kind}\n{text.rstrip()}\n{fence}"


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if CHART in data:
        spec = html.escape(json.dumps(data[CHART]))
        return _fenced(f'<div class="output chart" data-spec="{spec}"></div>', "{=html}")
    if "text/markdown" in data:
        return data["text/markdown"]
    if "text/html" in data:
        return _fenced(f'<div class="output">{data["text/html"]}</div>', "{=html}")
    text = output.get("text") or data["text/plain"]
    is_prose = max(map(len, text.splitlines())) > 120  # a message, where shorter lines may be a table
    return _fenced(text, "{.output .wrapped}" if is_prose else "{.output}")


def _cell(cell: NotebookNode) -> Iterator[str]:
    if cell.cell_type != "code":
        yield cell.source
        return
    directives = DIRECTIVES.match(cell.source)[0]
    if (code := cell.source.removeprefix(directives)).strip() and "echo: false" not in directives:
        block = _fenced(code, "python")
        only_imports = all(isinstance(line, ast.Import | ast.ImportFrom) for line in ast.parse(code).body)
        if "code-fold: true" in directives or ("export" in directives and only_imports):
            label = "Imports" if only_imports else "Code"
            block = f"<details><summary>{label}</summary>\n\n{block}\n\n</details>"
        yield block
    yield from map(_output, cell.outputs)


def _relative(target: Path, page: Path) -> str:
    return Path(os.path.relpath(target, page.parent)).as_posix()


def _notes(page: Path, code: str) -> Iterator[str]:
    "What a reader can download from the page, and which proofs and source go with it."
    files = ", ".join(f'<a href="{file.name}" download>{file.name}</a>' for file in contents.companions(page))
    if page in lessons() and page != HOME and code:
        extra = " with the extra `data`" if "datasets.binge()" in code else ""
        install = f"[install]({_relative(HOME, page)}#install) stochsens{extra}"
        yield f"This page is a notebook. To run it, {install},"
        yield f'and <a href="{page.name}" download>download it</a> or copy its blocks in order into Jupyter.'
        if files:
            yield f"Keep {files} in the same folder."
        if '"../' in code:
            yield "It also reads files of the repository, so run it in its own folder there."
    elif files:
        yield f"This page uses {files}."
    for said, own in (("It checks the code in:", 0), ("This code is checked in:", 1)):
        if others := [pair[1 - own] for pair in contents.checks() if pair[own] == page]:
            yield f"{said} {'; '.join(f'[{contents.title(p)}]({_relative(p, page)})' for p in others)}."


def _relinked(markdown: str, page: Path, repository: str | None) -> str:
    "A link to what is not published goes to the repository, or is plain text if that has no address."

    def relink(link: re.Match[str]) -> str:
        words, path, anchor = link.groups("")
        target = (page.parent / path).resolve()
        if not target.exists():
            return link[0]  # code such as `f[i](x)`; the check of the site finds a broken link
        if contents.is_published(target):
            return f"[{words}]({re.sub(r'[.]ipynb$', '.qmd', path)}{anchor})"
        return (
            f"[{words}]({repository}/blob/HEAD/{target.relative_to(ROOT).as_posix()})"
            if repository
            else words
        )

    return "".join(
        part if part.startswith("```") else LINK.sub(relink, part) for part in CODE.split(markdown)
    )


def markdown_of(notebook: NotebookNode, page: Path, repository: str | None) -> str:
    "The text for Quarto. The home page's first commands under “Install” get the repository's address."
    body = "\n\n".join(part for cell in notebook.cells for part in _cell(cell))
    if not (heading := HEADING.match(body)):
        raise PageError("it must start with '# Title', and then '> a one-line summary'")
    body = PICTURE.sub(r'\g<0>{fig-alt="\1"}', body[heading.end() :])  # Quarto would make only a caption
    if page == HOME and repository:
        clone = f"git clone {repository}\ncd {repository.rpartition('/')[2]}\n"
        body = INSTALL.sub(lambda found: found[0] + clone, body, count=1)
    if notes := " ".join(_notes(page, sources(notebook, "code"))):
        body = f"::: {{.about-page}}\n{notes}\n:::\n\n{body}"
    matter = yaml.safe_dump(heading.groupdict(), allow_unicode=True, sort_keys=False)
    return f"---\n{matter}---\n\n{_relinked(body, page, repository)}\n"
