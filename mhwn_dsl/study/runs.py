"""A run of a study and its outcome. A run's key is a digest of all that decides its result."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

ESTIMATE = "estimate"
WITH_PLAN = ("optimal", "feasible")
WITH_RESULT = (*WITH_PLAN, ESTIMATE)
WITHOUT_VERDICT = ("no plan", "failed")
CUT_SHORT = ("solver", "limit")  # the values of `stopped` after a failure of the solver, or at one of its own limits
PENDING = "pending"  # not done, through no fault of the run's, and so not recorded
MOST_CHARACTERS = 1000
PICKLE = "model.pickle"  # among the files of a run, a model from memory
KEPT = "kept.plan.json"  # among the files of a run, the plan of its option `keep`
FIGURES = ("relaxation", "rounds", "columns")  # of a plan's run, which every study's results have


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:20]


@lru_cache(maxsize=1)  # the runs on one scenario follow each other
def _digest_of_json(text: str) -> str:
    return digest(json.loads(text))


@dataclass(frozen=True, eq=False)
class StudyRun:
    """One model on one input, with all that a process needs for it, so that it reads none of the study's files.

    `input` is the JSON of a scenario or plan. A run that comes `after` another gets that one's plan in its place.
    For a variant, `code` holds its files by name. It also holds any plan to keep. `imports` has a digest of each other
    module of the user's that the run depends on, also through its input.
    """

    model: str
    code: Mapping[str, bytes]
    options: Mapping[str, Any]
    seed: int
    solver: str
    input: str
    after: StudyRun | None = None
    imports: Mapping[str, str] = field(default_factory=dict)
    label: str = ""
    keeps_log: bool = False

    @cached_property
    def key(self) -> str:
        """A digest of what decides the result, apart from `imports`. Labels and the study do not change it."""
        code = {name: hashlib.sha256(content).hexdigest() for name, content in self.code.items()}
        search = None if self.model == ESTIMATE else [self.seed, self.solver]
        given = self.after.key if self.after else _digest_of_json(self.input)
        return digest([self.model, code, dict(self.options), search, given])

    @property
    def chain(self) -> list[StudyRun]:
        """The runs that lead up to this one, and then itself."""
        return [*self.after.chain, self] if self.after else [self]


@dataclass(frozen=True)
class Outcome:
    """A row of the results. `measure` says what the objective counts.

    `figures` has further numbers by the name of their column. `log` is the solver's, and is not kept in the row.
    """

    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    measure: str = ""
    length: float | None = None
    total_energy: float | None = None
    total_flow: float | None = None
    seconds: float | None = None
    stopped: str = ""
    message: str = ""
    figures: Mapping[str, float] = field(default_factory=dict)
    log: str = field(default="", repr=False, compare=False)

    def row(self) -> dict[str, Any]:
        """The fields that every result has."""
        return {name: value for name, value in vars(self).items() if name not in ("figures", "log")}

    @property
    def is_unfinished(self) -> bool:
        """Whether `retry` repeats the run."""
        return self.status in WITHOUT_VERDICT or self.stopped in CUT_SHORT


def failure(message: str, status: str = "failed") -> Outcome:
    return Outcome(status, message=storable(message))


def storable(message: str) -> str:
    """Make a `message` fit for NetCDF, which pads every message to the longest and takes only valid Unicode."""
    return message[:MOST_CHARACTERS].encode(errors="backslashreplace").decode()


# An outcome, with the JSON of its plan or estimate if there is one.
Answer = tuple[Outcome, str | None]
