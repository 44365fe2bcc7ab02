"""The literal solver of the supplement's program, loaded from its notebook for tests and benchmarks."""

import json
from pathlib import Path
from types import ModuleType

NOTEBOOK = Path(__file__).resolve().parents[1] / "nbs" / "proofs" / "literal_program.ipynb"

literal = ModuleType("literal")
for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
    source = "".join(cell["source"])
    if cell["cell_type"] == "code" and source.startswith("#| literal"):
        exec(compile(source, str(NOTEBOOK), "exec"), vars(literal))
