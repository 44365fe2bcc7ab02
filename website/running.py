"""Run a notebook of the manual in this process, and leave it with the outputs that a reader should see.

A kernel for each page would spend longer on imports than most pages take to run.
"""

import ast
import codeop
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from io import StringIO
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

import altair as alt
import nbformat
import pandas as pd
from IPython.core.formatters import DisplayFormatter
from nbformat import NotebookNode
from nbformat.v4 import new_output

ROOT = Path(__file__).resolve().parents[1]
NBS = ROOT / "nbs"
CHART = "application/vnd.vegalite+json"
WIDGET = "application/vnd.jupyter.widget-view+json"
PRIVATE_FOLDERS = ROOT, ROOT.parent / "shared", Path(sys.prefix), Path.home(), Path(tempfile.gettempdir())

alt.renderers.register("spec", lambda spec: {CHART: spec})


class PageError(Exception):
    "A page that cannot be published."


@cache
def pages() -> tuple[Path, ...]:
    "Every notebook."
    return tuple(sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts))


def sources(notebook: NotebookNode, kind: str) -> str:
    "The text of all its cells of one kind: 'code' or 'markdown'."
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == kind)


def _shown(value: object) -> dict[str, Any]:
    "IPython's forms of `value`. The error of a broken `_repr_html_` is raised, where IPython would print it."
    with mock.patch("traceback.print_exception", _raise):
        data, _ = DisplayFormatter().format(value)
    return {"text/markdown": "*In Jupyter, the widget appears here.*"} if WIDGET in data else data


def _raise(_: type, error: BaseException, *__: object) -> None:
    raise error


class _Outputs(StringIO):
    "What one cell prints and displays, in order."

    def __init__(self) -> None:
        super().__init__()
        self.found: list[NotebookNode] = []

    def write(self, text: str) -> int:
        if self.found and self.found[-1].output_type == "stream":
            self.found[-1].text += text
        elif text:
            self.found.append(new_output("stream", name="stdout", text=text))
        return len(text)

    def display(self, *values: object, kind: str = "display_data") -> None:
        self.found += [new_output(kind, _shown(value)) for value in values]


@contextmanager
def _as_in_jupyter(folder: Path) -> Iterator[dict[str, Any]]:
    "Work in `folder`, import from it, and yield the variables of a new `__main__`."
    helpers = ["__main__", *(path.stem for path in folder.glob("*.py"))]
    hidden = {name: sys.modules.pop(name) for name in helpers if name in sys.modules}
    with (
        chdir(folder),
        mock.patch.object(sys, "path", [str(folder), *sys.path]),
        alt.renderers.enable("spec"),
        pd.option_context("display.max_columns", 20),
        warnings.catch_warnings(action="default"),
    ):
        for kind in (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", kind)
        # A warning is part of the lesson, but the line that raised it is not.
        warnings.showwarning = lambda message, kind, *_, **__: print(f"{kind.__name__}: {message}")
        try:
            yield vars(sys.modules.setdefault("__main__", ModuleType("__main__")))
        finally:
            for name in helpers:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)


def _run_cell(source: str, variables: dict[str, Any], compiler: codeop.Compile) -> list[NotebookNode]:
    name, outputs = f"<{source.splitlines()[0]}>", _Outputs()
    tree, last = ast.parse(source, name), None
    is_quiet = source.rstrip().endswith(";") or source.startswith("#| export")
    if tree.body and isinstance(tree.body[-1], ast.Expr) and not is_quiet:
        last = compiler(ast.Expression(tree.body.pop().value), name, "eval")
    variables["display"] = outputs.display
    with redirect_stdout(outputs), redirect_stderr(outputs):
        with mock.patch("IPython.display.display", outputs.display):
            exec(compiler(tree, name, "exec"), variables)
        if last and (value := eval(last, variables)) is not None:
            outputs.display(value, kind="execute_result")
    return outputs.found


def run(notebook: NotebookNode, folder: Path) -> dict[str, Any]:
    "Execute `notebook` in `folder`, and give its variables. A chart's output is its specification."
    compiler = codeop.Compile()  # it carries an import from `__future__` to the later cells
    with _as_in_jupyter(folder) as variables:
        for cell in notebook.cells:
            if cell.cell_type == "code" and cell.source.strip():
                cell.outputs = _run_cell(cell.source, variables, compiler)
    text = nbformat.v4.writes(notebook)
    for private in PRIVATE_FOLDERS:
        if len(private.parts) > 1 and re.search(rf"(?<![\w./]){re.escape(private.as_posix())}/", text):
            raise PageError(f"it shows a path under {private}")
    return variables
