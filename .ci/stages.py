"""Run several of the Makefile's targets side by side, and report every one that fails.

The last one named prints as it goes. What another prints is shown at the end, if it fails.
"""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor


def run(make: str, stage: str, live: bool) -> tuple[subprocess.CompletedProcess[str], float]:
    start, command = time.monotonic(), [make, "--no-print-directory", stage]
    output = None if live else subprocess.PIPE
    done = subprocess.run(command, stdout=output, stderr=subprocess.STDOUT, text=True, errors="replace")
    return done, time.monotonic() - start


def main(make: str, *stages: str) -> int:
    with ThreadPoolExecutor(len(stages)) as pool:
        results = list(pool.map(lambda stage: run(make, stage, live=stage == stages[-1]), stages))
    for stage, (done, _) in zip(stages, results, strict=True):
        if done.returncode and done.stdout:
            print(f"\n{f' make {stage} ':=^80}\n{done.stdout}")
    print()
    for stage, (done, seconds) in zip(stages, results, strict=True):
        print(f"{'FAILED' if done.returncode else 'passed'}  {stage:<18}{seconds:4.0f} s")
    return int(any(done.returncode for done, _ in results))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
