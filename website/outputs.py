"""Store the outputs of the tutorials and guides, with charts as pictures; or check those that are stored."""

import argparse
import base64
import hashlib
import io
import json
import math
import os
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import vl_convert
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from PIL import Image

from website.running import ROOT, PageError, pages, run

NUMBER = re.compile(r"(\d+\.\d{7,}(?:e[-+]?\d+)?)")  # written so finely that machines may differ
MARKUP = re.compile(r"<style.*?</style>|<[^>]*>", re.DOTALL)
SCALE = 1.5


def lessons() -> list[Path]:
    "The pages that are committed with their outputs."
    return [
        page
        for page in pages()
        if page.parent.name in ("tutorials", "guides") or page == ROOT / "nbs/index.ipynb"
    ]


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _content(part: Any) -> Iterator[Any]:
    "A specification's tables and titles, wherever they lie in it."
    if isinstance(part, dict):
        yield from (part.get("datasets"), part.get("title"), part.get("data", {}).get("values"))
        for key in ("layer", "hconcat", "vconcat", "concat", "spec"):
            yield from _content(part.get(key))
    elif isinstance(part, list):
        for item in part:
            yield from _content(item)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def fingerprint(spec: dict[str, Any]) -> dict[str, Any]:
    "What a picture was drawn from. Its numbers are summed, as a digest would change with their last bits."
    cells = list(_leaves(list(_content(spec))))
    numbers = [cell for cell in cells if isinstance(cell, int | float) and math.isfinite(cell)]
    layout = json.dumps({key: part for key, part in spec.items() if key != "datasets"}, sort_keys=True)
    return {
        "words": _digest([cell for cell in cells if isinstance(cell, str) and not NUMBER.search(cell)]),
        "numbers": sum(math.asinh(x) * (2 + math.sin(i)) for i, x in enumerate(numbers)),
        "layout": _digest(NUMBER.sub(lambda x: f"{float(x[0]):.5g}", re.sub(r"data-\w{32}", "", layout))),
    }


def _spec(output: NotebookNode) -> dict[str, Any] | None:
    return next((data for kind, data in output.get("data", {}).items() if "vegalite" in kind), None)


def _pieces(output: NotebookNode) -> list[str]:
    "An output's text, with its finely written numbers in the odd places."
    data = output.get("data", {})
    text = output.get("text") or data.get("text/markdown") or MARKUP.sub(" ", data.get("text/html", ""))
    return NUMBER.split(" ".join((text or data.get("text/plain", "")).split()))


def is_current(stored: NotebookNode, fresh: NotebookNode, layout: bool) -> bool:
    "Whether a stored output says what a fresh one does; and, if `layout` counts, looks the same."
    if spec := _spec(fresh):
        old, new = stored.get("metadata", {}).get("drawn_from"), fingerprint(spec)
        same = bool(old) and all(old[key] == new[key] for key in ["words", "layout"][: 1 + layout])
        return same and abs(old["numbers"] - new["numbers"]) < 1e-3
    before, after = _pieces(stored), _pieces(fresh)
    return before[::2] == after[::2] and all(
        math.isclose(float(a), float(b), rel_tol=1e-6, abs_tol=1e-12)
        for a, b in zip(before[1::2], after[1::2], strict=True)
    )


def _for_storing(output: NotebookNode) -> NotebookNode:
    if not (spec := _spec(output)):
        return output
    image, file = Image.open(io.BytesIO(vl_convert.vegalite_to_png(spec, scale=SCALE))), io.BytesIO()
    # A palette makes the file about an eighth of the size.
    image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(file, "PNG", optimize=True)
    data = {"image/png": base64.b64encode(file.getvalue()).decode(), "text/plain": "<chart>"}
    shown = {"image/png": {"width": round(image.width / SCALE)}, "drawn_from": fingerprint(spec)}
    return nbformat.v4.new_output("display_data", data, metadata=shown)


def refresh(page: Path, write: bool) -> list[str]:
    "The first line of each cell whose stored outputs are stale. With `write`, they are replaced."
    stored = nbformat.read(page, as_version=4)
    fresh, stale = deepcopy(stored), []
    run(fresh, page.parent, renderer="spec")
    for old, new in zip(stored.cells, fresh.cells, strict=True):
        before, after = old.get("outputs", []), new.get("outputs", [])
        if len(before) != len(after) or not all(map(partial(is_current, layout=write), before, after)):
            stale.append(old.source.splitlines()[0])
            if write:
                old.outputs = [_for_storing(output) for output in after]
    if write and stale:
        nbformat.write(stored, page)
    return stale


def _report(page: Path, write: bool) -> tuple[bool, str]:
    "Whether all is well with a page, and what to say of it."
    folder = os.environ.get("STOCHSENS_DATA")
    if not write and folder and not Path(folder).is_dir() and "datasets.binge()" in page.read_text("utf-8"):
        return True, "skipped, as it needs the binge drinking data and STOCHSENS_DATA names no folder"
    try:
        stale = refresh(page, write)
    except (CellExecutionError, PageError) as error:
        return False, f"failed: {error}"
    if write or not stale:
        return True, f"{len(stale)} refreshed" if stale else "current"
    return False, "stale; run `make outputs`. The cells begin:" + "".join(f"\n    {line}" for line in stale)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if an output is stale")
    parser.add_argument("pages", nargs="*", type=Path, help="the notebooks (default: all that have outputs)")
    args = parser.parse_args()
    chosen, failures = [page.resolve() for page in args.pages] or lessons(), 0
    with ThreadPoolExecutor(2) as pool:
        for page, (well, said) in zip(
            chosen, pool.map(partial(_report, write=not args.check), chosen), strict=True
        ):
            print(f"{os.path.relpath(page, ROOT)}: {said}", flush=True)
            failures += not well
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
