"""Which notebooks the site publishes, in what order, and what goes with each."""

import os
import re
import subprocess
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import nbformat

from website.running import NBS, ROOT, pages, sources

HOME, PROOFS = NBS / "index.ipynb", NBS / "proofs" / "index.ipynb"
MANUAL = {"tutorials": "Tutorials", "guides": "Guides", "reference": "Reference", "proofs": "Proof checks"}
# The folders of source that hold mathematics. The others are left to the repository.
MATHEMATICS = ["scores", "solvers", "inference", "effects", "matching", "benchmarks", "planning"]
LINK = re.compile(r"(?<!!)\[((?:[^\[\]]|\[[^\]]*\])+)\]\((?!\w+:|#)([^)\s#]+)(#[^)\s]*)?\)")


@cache
def text(page: Path, kind: str) -> str:
    "A notebook's 'markdown' or its 'code'."
    return sources(nbformat.reads(page.read_text(encoding="utf-8"), as_version=4), kind)


def title(page: Path) -> str:
    return text(page, "markdown").partition("\n")[0].removeprefix("# ")


def words(page: Path) -> str:
    "A page's prose below its title, without formulas or markup."
    prose = re.sub(
        r"\$\$.*?\$\$|\$[^$\n]*\$", "…", text(page, "markdown").partition("\n")[2], flags=re.DOTALL
    )
    return " ".join(re.sub(r"[#>*`|]|--+", "", LINK.sub(r"\1", prose)).split())


def folder_of(page: Path) -> str:
    return page.relative_to(NBS).parts[0]


def is_published(page: Path) -> bool:
    return page == HOME or (page.is_relative_to(NBS) and folder_of(page) in [*MANUAL, *MATHEMATICS])


def linked(markdown: str, page: Path) -> list[Path]:
    "The files to which this text of `page` links, in order."
    return [(page.parent / link[2]).resolve() for link in LINK.finditer(markdown)]


def in_order(folder: str) -> list[Path]:
    "The manual's pages as its index first links to them, and source before the source that imports it."
    found = [page for page in pages() if folder_of(page) == folder and page != PROOFS]
    if folder in MATHEMATICS:
        modules = {page: f"from stochsens._{'.'.join(page.relative_to(NBS).parts)[:-6]} " for page in found}
        needs = {p: [q for q in found if q != p and modules[q] in text(p, "code")] for p in found}
        return list(TopologicalSorter(needs).static_order())
    index = PROOFS if folder == "proofs" else HOME
    order = [*linked(text(index, "markdown"), index), *found]
    return sorted(found, key=order.index)


def qmd(page: Path) -> str:
    "The name under which Quarto gets a page."
    return page.relative_to(NBS).with_suffix(".qmd").as_posix()


def sidebar() -> list[dict[str, Any]]:
    def section(name: str, folder: str) -> dict[str, Any]:
        return {"section": name, "contents": [qmd(page) for page in in_order(folder)]}

    *manual, proofs = (section(name, folder) for folder, name in MANUAL.items())
    source = [section(folder.capitalize(), folder) for folder in MATHEMATICS if in_order(folder)]
    inside = {"section": "How it works", "contents": [proofs | {"href": qmd(PROOFS)}, *source]}
    return [{"text": "Home", "href": qmd(HOME)}, *manual, inside]


def checks() -> list[tuple[Path, Path]]:
    "Each proof with each page of source that it checks: the rows of the proofs' index say which."
    rows = [linked(line, PROOFS) for line in text(PROOFS, "markdown").splitlines() if line.startswith("|")]
    return [(row[0], page) for row in rows for page in row[1:] if folder_of(page) != "proofs"]


def companions(page: Path) -> list[Path]:
    "The files beside a notebook that its code reads or imports."
    code = "" if folder_of(page) == "reference" else text(page, "code")  # the reference hides its code
    beside = [path for path in sorted(page.parent.iterdir()) if path.is_file() and path.suffix != ".ipynb"]
    return [path for path in beside if path.name in code or re.search(rf"(from|import) {path.stem}\b", code)]


def repository() -> str | None:
    "The repository's web address: that of the publishing workflow, or else of the git remote, if any."
    if name := os.environ.get("GITHUB_REPOSITORY"):
        return f"{os.environ['GITHUB_SERVER_URL']}/{name}"
    try:
        command = ["git", "remote", "get-url", "origin"]
        remote = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    except FileNotFoundError:
        return None
    return web_address(remote.strip())


def web_address(remote: str) -> str | None:
    "A remote's address without its user's name and password. A folder has none."
    found = re.fullmatch(
        r"https?://(?:[^/]*@)?([^/]+)/(.+)|ssh://(?:[^/]*@)?([^/:]+)(?::\d+)?/(.+)|[^/@]+@([^/:]+):(.+)",
        remote.rstrip("/").removesuffix(".git"),
    )
    return found and "https://" + "/".join(filter(None, found.groups()))
