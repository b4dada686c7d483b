"""The checkpoint file: a problem, its best plan and bound so far, and the columns of the search.

The file is one JSON object. `format` is `mhwn-checkpoint/1`. `model`, `options` and `input` give the problem, and
`blocks` is a digest of the compiled blocks. `plan` and `bound` are the best so far, or null. `columns.slots` has up to
2,000 slots, each a list of [node, MCS, power in mW, receivers]. `columns.trees` has up to 2,000 trees, each [stream,
list of [tail, head]]. `checksum` is the SHA-256 of the rest, as JSON with sorted keys. A bound cannot be verified as a
plan can, so a file with a wrong checksum is refused. Later releases read this format too.

A solve replaces the file whole, at most once a second and in at most 5% of its time, and once more at the end. If a
later write fails, the search warns and goes on. A resumed run verifies the saved plan, and its own plan has
`run.resumed`. It begins a new search, so it may end with another plan than an unbroken run would. If a variant's blocks
have changed, it resumes without the bound, and without the plan if the blocks refuse it. For `fair`, only the bound on
the smallest flow is saved. For `delay` from a scenario, a shorter frame replaces the saved plan, whatever its delay.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.decoding import decode
from mhwn_dsl.io.disk import FilePath, read_bytes, write_atomically
from mhwn_dsl.io.plan_schema import plan_from_dict
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.scenario import Scenario

FORMAT = "mhwn-checkpoint/1"
ANEW = "Name another file, or delete this one to start anew."


@dataclass(frozen=True)
class Checkpoint:
    """`blocks` is a digest of the compiled blocks, under which `bound` was proven. `columns` are by kind."""

    model: str
    options: dict[str, Any]
    input: Scenario | Plan
    blocks: str
    plan: Plan | None
    bound: float | None
    columns: dict[str, list[Any]]


def save_checkpoint(checkpoint: Checkpoint, path: FilePath) -> None:
    """Write the `checkpoint` to the file at `path`, with a checksum."""
    documents = {"input": checkpoint.input.to_dict(), "plan": checkpoint.plan and checkpoint.plan.to_dict()}
    data = {"format": FORMAT} | vars(checkpoint) | documents
    write_atomically(path, json.dumps(data | {"checksum": _checksum(data)}, separators=(",", ":")) + "\n")


def load_checkpoint(path: FilePath) -> Checkpoint:
    """Read the checkpoint at `path`. Its checksum guards the bound, which unlike the plan cannot be verified."""
    try:
        data = json.loads(decode(read_bytes(path), str(path)))
    except (ValueError, RecursionError):
        data = None
    kind = str(data.get("format")) if isinstance(data, dict) else ""
    if not kind.startswith("mhwn-checkpoint/"):
        advice = "To start from a plan, give it as --start." if kind.startswith("mhwn-plan/") else ANEW
        raise InputError(f"{path}: this is not a checkpoint, or only part of one. {advice}")
    if kind != FORMAT:
        raise InputError(f"{path}: this release reads {FORMAT}, not {kind}. Upgrade mhwn-dsl.")
    if data.pop("checksum", None) != _checksum(data):
        raise InputError(f"{path}: the checkpoint was edited or damaged, so its bound cannot be trusted. {ANEW}")
    given = data["input"]
    problem = plan_from_dict(given) if "slots" in given else Scenario.from_dict(given)
    plan = data["plan"] and plan_from_dict(data["plan"])
    return Checkpoint(data["model"], data["options"], problem, data["blocks"], plan, data["bound"], data["columns"])


def _checksum(data: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
