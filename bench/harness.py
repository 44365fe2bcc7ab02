"""What every benchmark shares: timing, peers, and rows of results."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from stochsens._solvers.base import Remembered

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
RELEASE = "2f838bd"


class Row(NamedTuple):
    """One line of the report. `met` is None for a figure with no target, or one that was not measured."""

    job: str
    result: str
    target: str = ""
    met: bool | None = None


class MissingPeer(Exception):
    """A peer is not installed; the message says where it comes from."""


def forget_tables() -> None:
    """Drop what the solvers have kept from earlier runs."""
    for kept in Remembered.every:
        kept.clear()


def best_times(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The shortest time of each job, in seconds. The jobs take turns, to share the machine's noise."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            forget_tables()
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def run_r(package: str, code: str, *args: str) -> list[float]:
    """The numbers that R `code` prints with `package` attached. It finds `args` in the vector `args`."""
    found = (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
    )
    if not found:
        raise MissingPeer(f"needs R with the package {package} (github.com/cran/{package})")
    script = f"suppressMessages(library({package})); args <- commandArgs(TRUE); options(digits = 15)\n{code}"
    done = subprocess.run(["Rscript", "-", *args], input=script, capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.split()]


def released() -> Path:
    """A folder that holds the released package, taken from the repository's history."""
    folder = ROOT / "build" / RELEASE
    if not (folder / "stochsens").is_dir():
        archive = subprocess.run(["git", "archive", RELEASE, "stochsens"], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise MissingPeer(f"needs a clone whose history holds the release, {RELEASE}")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def run_in(folder: Path, code: str, *args: str) -> list[float]:
    """The numbers that Python `code` prints in a fresh process, with the package that is in `folder`."""
    command, path = [sys.executable, "-c", code, *args], {"PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=os.environ | path, capture_output=True, check=True)
    return [float(word) for word in done.stdout.split()]


def then_and_now(code: str, *args: str) -> tuple[list[float], list[float]]:
    """The same with the release, and with today's package."""
    return run_in(released(), code, *args), run_in(ROOT, code, *args)
