"""GLPK and CBC, which are programs that read and write files.

linopy's own readers keep six digits of GLPK's numbers, drop CBC's incumbent, and blur the reasons for a stop. It would
also split a command at a space in the name of the folder.
"""

from __future__ import annotations

import re
import subprocess
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mhwn_backends.base import TOLERANCE

MODEL = "model.lp"
SOLUTION = "solution.txt"
EXACT = "exact.txt"
LOG = "log.txt"
# For each of linopy's termination conditions, the words by which the solver reports it. The first match counts.
GLPK_CONDITIONS = {
    "optimal": r"^Status: +(INTEGER )?OPTIMAL",
    "terminated_by_limit": "TIME LIMIT EXCEEDED|MIP GAP TOLERANCE REACHED",
    "infeasible_or_unbounded": r"HAS NO (\w+ )?FEASIBLE SOLUTION|HAS UNBOUNDED",
}
CBC_CONDITIONS = {
    "optimal": "^Optimal",
    "terminated_by_limit": "^Stopped on (time|iterations|ctrl-c)",
    "infeasible_or_unbounded": "^(Infeasible|Integer infeasible|Unbounded)",
}


@dataclass(frozen=True)
class Report:
    """What a solver claims, as linopy's termination condition. Values and duals are by linopy's labels.

    `error` says why the solver could not be run to its end.
    """

    condition: str
    values: dict[int, float] = field(default_factory=dict)
    duals: dict[int, float] = field(default_factory=dict)
    error: str = ""


def run_glpk(folder: Path, options: dict[str, Any]) -> Report:
    """Solve the model in a `folder` with GLPK, under these `options`."""
    files = {"lp": MODEL, "output": SOLUTION, "write": EXACT}
    command = ["glpsol", *_words("--", files | options), "--nointopt"]  # its MIP presolver can loop for ever
    return _run(command, folder, _read_glpk)


def run_cbc(folder: Path, options: dict[str, Any]) -> Report:
    """Solve the model in a `folder` with CBC, under these `options`."""
    settings = {"printingOptions": "all", "import": MODEL, "timeMode": "elapsed", "increment": TOLERANCE} | options
    return _run(["cbc", *_words("-", settings), "-solve", "-solu", SOLUTION], folder, _read_cbc)


def _words(dashes: str, options: dict[str, Any]) -> list[str]:
    """Spell some `options` for a command line. One whose value is empty is a switch."""
    return [word for name, value in options.items() for word in (dashes + name, str(value)) if word]


def _run(command: list[str], folder: Path, read: Callable[[Path], Report]) -> Report:
    with (folder / LOG).open("wb") as log:
        code = subprocess.call(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    with suppress(OSError, LookupError):  # a solver that was killed leaves no files, or half of them
        return read(folder)
    return Report("error", error=f"it ended with code {code} and wrote no solution")


def _read_glpk(folder: Path) -> Report:
    """Read GLPK's files in a `folder`. The exact file numbers its rows and columns, and the readable one names them."""
    readable = (folder / SOLUTION).read_text()
    condition = _condition(GLPK_CONDITIONS, readable + (folder / LOG).read_text())
    label = {(kind, number): int(name) for number, kind, name in re.findall(r"^ *(\d+) ([cx])(\d+)\b", readable, re.M)}
    lines = [line.split() for line in (folder / EXACT).read_text().splitlines()]
    # A line is `j number status value dual` for an LP and `j number value` for a MIP; rows have `i`.
    values = {label["x", line[1]]: float(line[3 if len(line) == 5 else 2]) for line in lines if line[0] == "j"}
    duals = {label["c", line[1]]: float(line[4]) for line in lines if line[0] == "i" and len(line) == 5}
    return Report(condition, values, duals)


def _read_cbc(folder: Path) -> Report:
    """Read CBC's file in a `folder`: a verdict, then lines `number name value dual`, after `**` if out of bounds."""
    verdict, _, table = (folder / SOLUTION).read_text().partition("\n")
    lines = re.findall(r"\d+ ([cx])(\d+) +(\S+) +(\S+)$", table, re.M)
    values = {int(label): float(value) for kind, label, value, _ in lines if kind == "x"}
    duals = {int(label): float(dual) for kind, label, _, dual in lines if kind == "c"}
    return Report(_condition(CBC_CONDITIONS, verdict), values, duals)


def _condition(patterns: dict[str, str], text: str) -> str:
    return next((condition for condition, pattern in patterns.items() if re.search(pattern, text, re.M)), "unknown")
