"""Run the benchmarks named on the command line, or all: each is a module here with a generator `rows`."""

import importlib
import os
import pkgutil
import platform
import sys
from pathlib import Path


def main() -> int:
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    topics = sys.argv[1:] or [name for name in modules if name not in ("__main__", "harness")]
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    missed = 0
    for topic in topics:
        print(f"\n## {topic}\n\n| job | result | target | met |\n|---|---|---|---|")
        for row in importlib.import_module(f"bench.{topic}").rows():
            verdict = "" if row.met is None else "yes" if row.met else "NO"
            print(f"| {row.job} | {row.result} | {row.target} | {verdict} |", flush=True)
            missed += verdict == "NO"
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
