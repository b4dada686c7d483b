"""Resume a run from its checkpoint, and keep that file up to date while the run runs."""

from __future__ import annotations

import hashlib
import logging
import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from mhwn_dsl.errors import InputError
from mhwn_dsl.io import require_writable
from mhwn_dsl.io.checkpoint import ANEW, Checkpoint, load_checkpoint, save_checkpoint
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.files import as_scenario
from mhwn_dsl.network import Plan
from mhwn_dsl.solving.problem import missing_link
from mhwn_dsl.solving.run import Run

PAUSE = 1.0  # seconds between writes, at the least
WRITING_SHARE = 0.05  # of the time, at the most


class Checkpointing:
    """The checkpoint of a `run` at a `path`. A file that cannot be written, or is for another problem, is refused."""

    def __init__(self, run: Run, path: FilePath) -> None:
        self.run = run
        self.problem = run.problem
        self.path = path
        require_writable(path)
        self.saved = load_checkpoint(path) if os.path.isfile(path) and os.path.getsize(path) else None
        if self.saved and (difference := self._difference(self.saved)):
            raise InputError(f"{path}: this checkpoint is for {difference}. {ANEW}")
        self._written: object = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Resume the run, and keep saving it from another thread, since it may be inside a solver for minutes."""
        self._resume()
        over = threading.Event()

        def keep_writing() -> None:
            pause = PAUSE
            while not over.wait(pause):
                began = time.monotonic()
                self.write()
                pause = max(PAUSE, (time.monotonic() - began) / WRITING_SHARE)

        writer = threading.Thread(target=keep_writing, daemon=True)
        writer.start()
        try:
            yield
        finally:
            over.set()
            writer.join()
            self.write()

    def write(self) -> None:
        """Save whatever is new. The search does not stop for a file that cannot be written."""
        run = self.run
        bound = run.tracker.bound  # first, since it holds only with a plan that is at least as new
        best = run.tracker.best  # once, since the search goes on meanwhile
        plan = best.plan if best else run.column_pool.draft
        state = plan, bound, run.column_pool.changes
        if state == self._written or not (plan or run.column_pool.changes):
            return
        proven = bound * self.problem.checked().unit if best and math.isfinite(bound) else None
        now = Checkpoint(
            self.problem.formulation.name,
            {name: _comparable(value) for name, value in self.problem.options.items()},
            self.problem.given or self.problem.scenario,
            self._blocks,
            plan or (self.saved.plan if self.saved else None),
            proven,
            run.column_pool.described(),
        )
        try:
            save_checkpoint(now, self.path)
            self._written = state
        except InputError as error:
            run.log(f"The search goes on without a checkpoint: {error}", logging.WARNING)

    def _resume(self) -> None:
        run = self.run
        saved = self.saved
        blocks = self._blocks
        run.column_pool.watched = True
        _ = run.tracker  # made here, and not by both threads at once
        if saved is None:
            return
        run.column_pool.recalled = saved.columns
        run.notes["resumed"] = True
        if saved.blocks != blocks:
            run.log(f"The blocks have changed since {self.path} was saved, so its bound is dropped.", logging.WARNING)
        if saved.plan is None:
            return
        if fault := missing_link(run.network, saved.plan):
            run.log(f"The checkpoint's plan does not hold here ({fault}).", logging.WARNING)
        else:
            run.resume(saved.plan, saved.bound if saved.blocks == blocks else None)

    def _difference(self, saved: Checkpoint) -> str:
        if as_scenario(saved.input) != self.problem.scenario:
            return "another scenario"
        if saved.model != self.problem.formulation.name:
            return f"the model {saved.model}"
        if _frame(saved.input) != _frame(self.problem.given):
            return "another input plan"
        for name, parameter in self.problem.formulation.parameters.items():
            # An option that is newer than the checkpoint is taken to have had its default.
            if (value := saved.options.get(name, parameter.default)) != _comparable(self.problem.options[name]):
                return f"a run without --{parameter.flag}" if value is None else f"--{parameter.flag} {value}"
        return ""

    @cached_property
    def _blocks(self) -> str:
        problem = self.problem
        network = problem.network
        # While this rule is idle it is left out, so that checkpoints which are older than the rule keep their bound.
        names = [each.name for each in problem.formulation.blocks if network.capture or each.name != "capture_margin"]
        digest = hashlib.sha256(repr(names).encode())
        digest.update(network.tail.tobytes() + network.head.tobytes())
        programs = [problem.checked()]
        if problem.foreign_slot_blocks:
            programs.append(problem.declared_slot.over(problem.declared_slot.everything).program)
        for program in programs:
            matrix = program.matrices.matrix
            arrays = vars(program.matrices) | {"matrix": matrix.data, "rows": matrix.indptr, "columns": matrix.indices}
            digest.update(repr((program.unit, program.offset, list(program.variables))).encode())
            for array in arrays.values():
                digest.update(array.astype(float).tobytes())
        return digest.hexdigest()


def _comparable(option: object) -> object:
    """Return the value of an `option`, or for a plan a digest of its cells."""
    return hashlib.sha256(repr(option.cells).encode()).hexdigest()[:12] if isinstance(option, Plan) else option


def _frame(given: object) -> object:
    return (given.model, dict(given.options), given.slots) if isinstance(given, Plan) else None
