"""What the figures were measured on."""

import os
import platform
import re
import resource
import subprocess
import sys
import textwrap
import time
from importlib.metadata import version
from pathlib import Path

from mhwn_dsl.solver import list_backends

LIVE_SOLVERS = {"highs": "HiGHS", "gurobi": "Gurobi", "scip": "SCIP"}
LIBRARIES = ("mhwn-dsl", "linopy", "numba", "numpy", "scipy")


def description() -> str:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    processor = _from_proc("cpuinfo", "model name") or platform.machine()
    versions = [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in LIBRARIES), *_solvers()]
    text = (
        f"Measured on {os.cpu_count()} cores of {processor} with {memory:.0f} GB, under {platform.system()}, "
        f"at a load average of {os.getloadavg()[0]:.1f} beforehand. {', '.join(versions)}. "
        f"`mhwn --help` takes {_start_up_seconds():.2f} s."
    )
    return textwrap.fill(text, 120, break_on_hyphens=False)


def peak_megabytes() -> int:
    """The most memory that this process has held, libraries included."""
    # On Linux, getrusage would count the peak of the process that started this one too.
    if kilobytes := _from_proc("self/status", "VmHWM"):
        return int(kilobytes.removesuffix("kB")) // 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 2**20  # macOS counts bytes


def _solvers() -> list[str]:
    found = {backend.name: backend.version for backend in list_backends()}
    return [f"{title} {found.get(name) or 'missing'}" for name, title in LIVE_SOLVERS.items()]


def _start_up_seconds() -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "mhwn_dsl", "--help"], capture_output=True, check=True)
    return time.perf_counter() - began


def _from_proc(file: str, key: str) -> str | None:
    path = Path("/proc", file)
    found = re.search(rf"^{key}\s*:\s*(.+)", path.read_text(), re.MULTILINE) if path.exists() else None
    return found[1] if found else None
