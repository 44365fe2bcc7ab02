"""Run a notebook of the manual, and leave it with the outputs that a reader should see."""

import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[1]
WIDGET = "application/vnd.jupyter.widget-view+json"
PRIVATE_FOLDERS = ROOT, ROOT.parent / "shared", Path(sys.prefix), Path.home(), Path(tempfile.gettempdir())

# Runs before a page, unseen. A warning is part of the lesson, but the file and line that raised it are not.
PRELUDE = """
import altair as _altair, warnings as _warnings
_altair.renderers.register("spec", lambda spec: {{"application/vnd.vegalite+json": spec}})
_altair.renderers.enable({renderer!r})
_warnings.showwarning = lambda message, kind, *_, **__: print(f"{{kind.__name__}}: {{message}}")
"""


class PageError(Exception):
    "A page that cannot be published."


def pages() -> list[Path]:
    "Every notebook."
    return sorted(path for path in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def _tidy(notebook: NotebookNode) -> None:
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.execution_count = None
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = None
            if WIDGET in output.get("data", {}):
                output.data = {"text/markdown": "*In Jupyter, the widget appears here.*"}
    text = nbformat.writes(notebook)
    for folder in PRIVATE_FOLDERS:
        if len(folder.parts) > 1 and re.search(rf"(?<![\w./]){re.escape(folder.as_posix())}/", text):
            raise PageError(f"it shows a path under {folder}")


def run(notebook: NotebookNode, folder: Path, renderer: str) -> None:
    "Execute `notebook` in `folder`, with no progress bars. `renderer` is Altair's 'html', or 'spec'."
    metadata = dict(notebook.metadata)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(PRELUDE.format(renderer=renderer)))
    with tempfile.TemporaryDirectory() as scratch:
        client = NotebookClient(
            notebook, record_timing=False, store_widget_state=False, coalesce_streams=True
        )
        kernel = client.create_kernel_manager()
        if sys.platform != "win32":  # a socket file, so that no port is opened
            kernel.transport, kernel.ip = "ipc", f"{scratch}/kernel"
        client.execute(cwd=folder, env=os.environ | {"TQDM_DISABLE": "1"})
    notebook.metadata = metadata
    del notebook.cells[0]
    _tidy(notebook)
