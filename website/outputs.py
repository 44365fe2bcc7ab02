"""Store the outputs of the tutorials and guides, with charts as pictures."""

import argparse
import base64
import hashlib
import io
import json
import math
import os
import re
import sys
import traceback
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from functools import cache, partial
from pathlib import Path
from typing import Any

import nbformat
import vl_convert
from nbformat import NotebookNode
from PIL import Image

from website.running import CHART, NBS, ROOT, pages, run

NUMBER = re.compile(r"(\d+\.\d{7,}(?:e[-+]?\d+)?)")  # written so finely that machines may differ
MARKUP = re.compile(r"<style.*?</style>|<[^>]*>", re.DOTALL)
SCALE = 1.5


@cache
def lessons() -> tuple[Path, ...]:
    "The pages that are committed with their outputs."
    return tuple(p for p in pages() if p.parent.name in ("tutorials", "guides") or p == NBS / "index.ipynb")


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
    return output.get("data", {}).get(CHART)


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


def stale_cells(stored: NotebookNode, fresh: NotebookNode, layout: bool) -> list[int]:
    "The positions of the cells whose stored outputs are not those of a fresh run."
    stale = []
    for position, (old, new) in enumerate(zip(stored.cells, fresh.cells, strict=True)):
        before, after = old.get("outputs", []), new.get("outputs", [])
        if len(before) != len(after) or not all(map(partial(is_current, layout=layout), before, after)):
            stale.append(position)
    return stale


def refresh(page: Path) -> int:
    "Replace the outputs that are stale, and say how many cells had them."
    stored = nbformat.read(page, as_version=4)
    run(fresh := deepcopy(stored), page.parent)
    for position in (stale := stale_cells(stored, fresh, layout=True)):
        stored.cells[position].outputs = [_for_storing(output) for output in fresh.cells[position].outputs]
    if stale:
        nbformat.write(stored, page)
    return len(stale)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, help="the notebooks (default: all that have outputs)")
    chosen, failures = [page.resolve() for page in parser.parse_args().pages] or lessons(), 0
    with ProcessPoolExecutor(min(2, len(chosen))) as pool:
        for page, job in [(page, pool.submit(refresh, page)) for page in chosen]:
            if error := job.exception():
                said, failures = f"failed: {''.join(traceback.format_exception(error))}", failures + 1
            else:
                said = f"{job.result()} refreshed" if job.result() else "current"
            print(f"{os.path.relpath(page, ROOT)}: {said}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
