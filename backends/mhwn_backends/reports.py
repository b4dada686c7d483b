"""The solution files of GLPK and CBC.

linopy's own readers keep six digits of GLPK's numbers, drop CBC's incumbent, and blur the reasons for a stop.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

SOLUTION = "solution.txt"
EXACT = "exact.txt"
LOG = "log.txt"


@dataclass(frozen=True)
class Report:
    """What a solver claims, as linopy's termination condition. Values and duals are by linopy's labels.

    `error` says why the solver could not be run to its end.
    """

    condition: str
    values: dict[int, float] = field(default_factory=dict)
    duals: dict[int, float] = field(default_factory=dict)
    error: str = ""


def read_glpk(folder: Path) -> Report:
    """Read GLPK's files in a `folder`. The exact file numbers its rows and columns, and the readable one names them."""
    readable = (folder / SOLUTION).read_text()
    condition = _glpk_condition(readable, (folder / LOG).read_text())
    label = {(kind, number): int(name) for number, kind, name in re.findall(r"^ *(\d+) ([cx])(\d+)\b", readable, re.M)}
    lines = [line.split() for line in (folder / EXACT).read_text().splitlines()]
    # A line is `j number status value dual` for an LP and `j number value` for a MIP; rows have `i`.
    values = {label["x", line[1]]: float(line[3 if len(line) == 5 else 2]) for line in lines if line[0] == "j"}
    duals = {label["c", line[1]]: float(line[4]) for line in lines if line[0] == "i" and len(line) == 5}
    return Report(condition, values, duals)


def _glpk_condition(readable: str, log: str) -> str:
    if re.search(r"^Status: +(INTEGER )?OPTIMAL", readable, re.M):
        return "optimal"
    if "TIME LIMIT EXCEEDED" in log:
        return "time_limit"
    if re.search(r"HAS NO (\w+ )?FEASIBLE SOLUTION|HAS UNBOUNDED", log):
        return "infeasible_or_unbounded"
    return "unknown"


def read_cbc(folder: Path) -> Report:
    """Read CBC's file in a `folder`: a verdict, then lines `number name value dual`, after `**` if out of bounds."""
    verdict, _, table = (folder / SOLUTION).read_text().partition("\n")
    lines = re.findall(r"\d+ ([cx])(\d+) +(\S+) +(\S+)$", table, re.M)
    values = {int(label): float(value) for kind, label, value, _ in lines if kind == "x"}
    duals = {int(label): float(dual) for kind, label, _, dual in lines if kind == "c"}
    return Report(_cbc_condition(verdict), values, duals)


def _cbc_condition(verdict: str) -> str:
    if verdict.startswith("Optimal"):
        return "optimal"
    if verdict.startswith(("Stopped on time", "Stopped on iterations", "Stopped on ctrl-c")):
        return "terminated_by_limit"
    if verdict.startswith(("Infeasible", "Integer infeasible", "Unbounded")):
        return "infeasible_or_unbounded"
    return "unknown"
