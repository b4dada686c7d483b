"""How long the command takes on a small network, beside the time to load its libraries."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.section import Section

LIBRARIES = ("-c", "import linopy, highspy, numba")
SOLVE = ("-m", "mhwn_dsl", "solve", "multicast", "example:campus", "--quiet")
RUNS = {"Filled": 5, "Empty": 1}


def with_cache(state: str, _limit: float) -> list[str]:
    _seconds(SOLVE)
    pairs = []
    for _ in range(RUNS[state]):
        with tempfile.TemporaryDirectory() as folder:
            pairs.append(
                (_seconds(SOLVE, **{"NUMBA_CACHE_DIR": folder} if state == "Empty" else {}), _seconds(LIBRARIES))
            )
    solve, libraries = (median(each) for each in zip(*pairs, strict=True))
    return [f"{solve:.1f} s", f"{libraries:.1f} s", f"{solve / libraries:.1f}"]


def _seconds(arguments: tuple[str, ...], **variables: str) -> float:
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables  # as pip would have byte-compiled it
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True, env=environment)
    return time.perf_counter() - began


STARTING = Section(
    "Starting", ["Kernel cache", "Solve", "Libraries alone", "Ratio"], with_cache, list(RUNS), limit=0, solves=0
)
