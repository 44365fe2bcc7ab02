"""Build the site: execute a copy of each notebook into _proc/, and have Quarto render that as _site/."""

import argparse
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import yaml
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from website.running import ROOT, PageError, pages, run

BUILD = ROOT / "_proc"
NO_QUARTO = (
    "Quarto is not installed. Get it from https://quarto.org/docs/get-started/ and run `make site` again.\n"
    "To execute the pages without it, run `python -m website.build --execute-only`."
)

# Quarto reads `#|` lines as YAML. Its own options have a colon, and nbdev's directives have none.
DIRECTIVES = re.compile(r"\A(?:#\|.*\n?)+")
HEADING = re.compile(r"# (?P<title>.+)\n+> (?P<description>.+)\n*")


def for_quarto(notebook: NotebookNode) -> None:
    "Turn the title and summary into front matter, and remove nbdev's directives, so that all code is shown."
    first = notebook.cells[0]
    if not (heading := HEADING.match(first.source)):
        raise PageError("it must start with '# Title', and then '> a one-line summary'")
    first.source = first.source[heading.end() :]
    for cell in notebook.cells:
        if cell.cell_type == "code" and (found := DIRECTIVES.match(cell.source)):
            options = [line for line in found[0].splitlines(keepends=True) if ":" in line]
            cell.source = "".join(options) + cell.source[found.end() :]
            if re.search(r"eval: *false", found[0]):
                cell.metadata.tags = ["skip-execution"]
    matter = yaml.safe_dump(heading.groupdict(), allow_unicode=True, sort_keys=False)
    cells = [cell for cell in notebook.cells if cell.source.strip()]
    notebook.cells = [nbformat.v4.new_raw_cell(f"---\n{matter}---"), *cells]


def execute(page: Path, target: Path) -> None:
    "Write `page` to `target` with its outputs. Charts are interactive there, and load Vega from the web."
    notebook = nbformat.read(page, as_version=4)
    for_quarto(notebook)
    run(notebook, page.parent, renderer="html")
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, target)


def _fault(page: Path) -> str | None:
    "Execute `page` into the build folder, and say why it failed, if it did."
    print(name := page.relative_to(ROOT), flush=True)
    try:
        execute(page, BUILD / name)
    except (CellExecutionError, PageError) as error:
        return f"{name} cannot be published: {error}"
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--execute-only", action="store_true", help="stop before Quarto")
    render = not parser.parse_args().execute_only
    quarto = shutil.which("quarto")
    if render and quarto is None:
        sys.exit(NO_QUARTO)

    shutil.rmtree(BUILD, ignore_errors=True)
    for folder in ("nbs", "website"):
        shutil.copytree(
            ROOT / folder, BUILD / folder, ignore=shutil.ignore_patterns("*.ipynb", "*.py", "[._]*")
        )
    shutil.copy(ROOT / "_quarto.yml", BUILD)
    with ThreadPoolExecutor(2) as pool:
        if faults := [fault for fault in pool.map(_fault, pages()) if fault]:
            sys.exit("\n".join(faults))
    if render:
        if subprocess.run([str(quarto), "render"], cwd=BUILD).returncode:
            sys.exit("Quarto failed; its message is above.")
        shutil.rmtree(ROOT / "_site", ignore_errors=True)
        shutil.move(BUILD / "_site", ROOT / "_site")
        print("The site is in _site/.")


if __name__ == "__main__":
    main()
