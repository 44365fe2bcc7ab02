"""Run the topics named on the command line, or all: a topic is a module here with a generator `rows`.

`topic:part` runs one of its other generators alone, as in `python -m bench strata:counts`.
"""

import importlib
import os
import platform
import sys
from pathlib import Path


def main() -> int:
    files = sorted(Path(__file__).parent.glob("[!_]*.py"))
    topics = sys.argv[1:] or [
        file.stem for file in files if "\ndef rows(" in file.read_text(encoding="utf-8")
    ]
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    missed = 0
    for topic in topics:
        module, _, part = topic.partition(":")
        print(f"\n## {topic}\n\n| job | result | target | met |\n|---|---|---|---|")
        for row in getattr(importlib.import_module(f"bench.{module}"), part or "rows")():
            verdict = "" if row.met is None else "yes" if row.met else "NO"
            print(f"| {row.job} | {row.result} | {row.target} | {verdict} |", flush=True)
            missed += verdict == "NO"
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
