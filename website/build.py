"""Build the site: run each published notebook, write it as Markdown in _proc/, and render that as _site/."""

import argparse
import json
import shutil
import subprocess
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import distribution
from pathlib import Path

import nbformat
import vl_convert
import yaml

from website import contents
from website.outputs import lessons
from website.page import markdown_of
from website.running import NBS, ROOT, pages, run

BUILD, SITE = ROOT / "_proc", ROOT / "_site"
NO_QUARTO = (
    "Quarto is not installed. Get it from https://quarto.org/docs/get-started/ and run `make site` again."
)


def _write_page(page: Path, repository: str | None) -> None:
    run(notebook := nbformat.read(page, as_version=4), page.parent)
    (target := BUILD / contents.qmd(page)).parent.mkdir(parents=True, exist_ok=True)
    target.write_text(markdown_of(notebook, page, repository), encoding="utf-8")


def _write_pages(chosen: list[Path], repository: str | None) -> None:
    faults = []
    with ProcessPoolExecutor(2) as pool:
        for page, job in [(page, pool.submit(_write_page, page, repository)) for page in chosen]:
            print(name := page.relative_to(ROOT), flush=True)
            if error := job.exception():
                faults.append(f"{name} cannot be published: {''.join(traceback.format_exception(error))}")
    if faults:
        sys.exit("\n".join(faults))


def _write_project(repository: str | None) -> None:
    "Quarto's settings, with the sidebar; and the pictures, scripts and font that the pages load."
    config = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    config["website"]["sidebar"]["contents"] = contents.sidebar()
    if repository:
        config["website"]["sidebar"]["tools"] = [{"icon": "git", "href": repository, "text": "Repository"}]
    shutil.copytree(ROOT / "website" / "theme", theme := BUILD / "theme", dirs_exist_ok=True)
    # Quarto publishes those of these files to which a page links.
    shutil.copytree(NBS, BUILD, ignore=shutil.ignore_patterns("*.ipynb", "[._]*"), dirs_exist_ok=True)
    shutil.copy(str(distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")), theme)
    (theme / "vega.js").write_text(vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;"), "utf-8")
    (BUILD / "_quarto.yml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")


def one_entry_for_each_source_page(entries: list[dict]) -> list[dict]:
    "The search index, in which a page of source or a proof has one entry: its prose, without its code."
    kept, seen = [], set()
    for entry in entries:
        path = entry["href"].partition("#")[0]
        page = (NBS / path).with_suffix(".ipynb")
        if contents.folder_of(page) not in ("proofs", *contents.MATHEMATICS):
            kept.append(entry)
        elif page not in seen:
            seen.add(page)
            kept.append(entry | {"objectID": path, "href": path, "section": "", "text": contents.words(page)})
    return kept


def _finish(chosen: list[Path]) -> None:
    "Add the notebooks, which Quarto would have rendered: it warns that it cannot resolve the links to them."
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(BUILD / "_site", SITE)
    for page in set(chosen) & set(lessons()):
        shutil.copy(page, SITE / page.relative_to(NBS))
    entries = json.loads((index := SITE / "search.json").read_text(encoding="utf-8"))
    index.write_text(json.dumps(one_entry_for_each_source_page(entries)), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, help="build only these notebooks, for a quick look")
    chosen = [page.resolve() for page in parser.parse_args().pages]
    chosen = chosen or [page for page in pages() if contents.is_published(page)]
    if (quarto := shutil.which("quarto")) is None:
        sys.exit(NO_QUARTO)
    shutil.rmtree(BUILD, ignore_errors=True)
    _write_pages(chosen, repository := contents.repository())
    _write_project(repository)
    if subprocess.run([quarto, "render"], cwd=BUILD).returncode:
        sys.exit("Quarto failed; its message is above.")
    _finish(chosen)
    print("The site is in _site/. `make check-site` opens each page in Chromium.")


if __name__ == "__main__":
    main()
