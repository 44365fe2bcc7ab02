"""Imports run one way, and showing is apart from computing."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "stochsens"

# A module may import from its own room, and from those before it.
ROOMS = [
    *("_base", "_files", "_sets", "_scores", "_solvers", "_inference", "_effects", "_analysis"),
    *("_charts", "_reports", "_study"),
    *("_matching", "_benchmarks", "_planning", "datasets", "_explorer", "__init__", "_cli", "__main__"),
]
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py") if path.stem != "_modidx")


def imported(module):
    package = ".".join(["stochsens", *module.parent.parts])
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("module", MODULES, ids=str)
def test_a_module_imports_only_from_rooms_before_it(module):
    own = ROOMS.index(module.with_suffix("").parts[0])
    rooms = {
        f"{name}.__init__".split(".")[1] for name in imported(module) if name.split(".")[0] == "stochsens"
    }
    assert rooms <= set(ROOMS[: own + 1])


# What can run an analysis. The other modules of these rooms hold records and words.
WORKERS = (
    "_analysis.analysis",
    "_analysis.benchmark_tests.assess_benchmarks",
    "_analysis.build_summary",
    "_analysis.cache",
    "_analysis.chart_data",
    "_analysis.slider_frames",
)


@pytest.mark.parametrize("module", [m for m in MODULES if m.parts[0] in ("_charts", "_reports")], ids=str)
def test_what_shows_results_cannot_compute_them(module):
    assert not [name for name in imported(module) if name.removeprefix("stochsens.").startswith(WORKERS)]


def test_few_modules_lie_outside_a_room():
    assert len(list(PACKAGE.glob("*.py"))) <= 4
