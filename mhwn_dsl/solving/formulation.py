"""A formulation: named blocks, and the methods that solve them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.tracker import Callback
from mhwn_dsl.compat.job import Job
from mhwn_dsl.errors import InputError
from mhwn_dsl.io import load, load_plan, write_atomically
from mhwn_dsl.io.disk import same_file
from mhwn_dsl.io.files import as_scenario
from mhwn_dsl.language.declared_links import with_declared_links
from mhwn_dsl.language.specification import Specification, named
from mhwn_dsl.network import Plan, Scenario
from mhwn_dsl.network.ignored_keys import REARRANGING
from mhwn_dsl.network.values import to_plain
from mhwn_dsl.solver import Backend
from mhwn_dsl.solver.setup import set_up
from mhwn_dsl.solver.write import model_text
from mhwn_dsl.solving.algorithm import Algorithm
from mhwn_dsl.solving.decisions import faults_of_decisions
from mhwn_dsl.solving.notebook import live_line
from mhwn_dsl.solving.problem import Problem, missing_link
from mhwn_dsl.solving.recognition import recognised
from mhwn_dsl.solving.results import Relaxed, SolvedPlan, relaxed_by
from mhwn_dsl.solving.run import Method, Run
from mhwn_dsl.solving.solve import solve
from mhwn_dsl.solving.vocabulary import Vocabulary
from mhwn_dsl.verifier import Verdict, verify

Source = Scenario | Plan | str | PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Formulation(Specification):
    """A model. It is immutable: `with_blocks`, `without_blocks`, `with_options` and `with_links` return a new one.

    Attributes:
        name: What plans call the model.
        doc: What it optimises, in a line.
        blocks: The statement of the problem.
        methods: By name, the algorithms that solve it. Any function of a `Run` will do.
        relaxations: By name, functions of a `Run` that return a `Master` and its solved `Relaxation`.
        parts: By name, functions of a `Run` that return a `Draft` for `write`.
        verified: Blocks that only restate a rule of the verifier, so that schedules need not be held against them.
        objective: The block that states the objective which the verifier knows.
        shortens: Whether an objective that ignores the frame's length is followed by a search for a short frame.
        finish: May rearrange the final plan, in ways that no block can tell.
        job_type: For programs of earlier releases. See `vocabulary`.
        options: Defaults that differ from those of the blocks.
        rules: Further blocks that state a rule of the verifier, which goes when they are replaced.
        links: See `with_links`.
        strategies: Given a `Run`, says by name how each block will be solved. `explain` warns of those with `Slow`.
        kind: The built-in model by whose rules the verifier judges its plans.
        vocabulary: What its frame blocks can speak of.
        around: Wraps an algorithm that is given to `solve` in the steps that this model's options need.
        restarts: Whether the method `auto` is repeated with more patience, for as long as there are a gap and time.
    """

    job_type: type[Job] = Job
    vocabulary: Vocabulary = Vocabulary()

    def solve(
        self,
        scenario: Source,
        *,
        solver: str | Backend | None = None,
        method: str | Method = "auto",
        time_limit: float | None = None,
        gap: float = 0.0,
        seed: int = 0,
        threads: int = 1,
        start: Plan | str | PathLike[str] | None = None,
        callback: Callback | None = None,
        pool: dict[str, Any] | None = None,
        checkpoint: str | PathLike[str] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        solver_log: str | PathLike[str] | None = None,
        **options: Any,
    ) -> SolvedPlan:
        """Find the best plan. A time limit, Ctrl-C or a solver's failure gives the best plan and bound so far.

        Args:
            scenario: A scenario, a plan for the models that take one, or the path of either.
            solver: One of `mhwn solvers`, or a `Backend` of your own.
            method: The name of one of `methods`, or an `Algorithm`.
            time_limit: In seconds.
            gap: Stop this close to the bound, as a fraction of the objective.
            seed: The same seed gives the same plan, unless a limit is hit.
            threads: For the solver.
            start: A plan to start from, or its path.
            callback: Is given a `Progress` each round, and ends the search by returning True. Without one, a
                notebook shows the progress.
            pool: Pass the same dict to solves of one scenario, and each starts from the columns of those before.
            checkpoint: A file to which the search is saved as it runs, and from which it resumes.
            solver_options: In the solver's own names. A name after `master:` or `pricing:` holds only there.
            solver_log: A file for the solver's log.
            **options: The parameters of the blocks.

        Returns:
            A plan that has passed the blocks, and the verifier for each rule that they leave unchanged.

        Raises:
            InputError: If the input, an option or a block is wrong.
            InfeasibleError: If there is proven to be no plan.
            NoPlanError: If none was found.
            SolverError: If the solver is missing, or fails before there is a plan.

        Example:
            multicast.solve("site.yaml", routing="fixed", time_limit=60)
        """
        search = self.algorithm(method)
        _require("gap", gap, Real, 1, "a fraction from 0 to 1, such as 0.05")
        if checkpoint is not None and "checkpoint" in self.parameters:  # a block's own option of that name comes first
            options["checkpoint"] = checkpoint
            checkpoint = None
        is_plain = isinstance(search, Algorithm) and self.job_type is Job
        begin = self.run if is_plain else self.job
        run = begin(scenario, options, solver, time_limit, seed, threads, solver_options, solver_log)
        run.gap = gap
        run.start = start if start is None or isinstance(start, Plan) else load_plan(start)
        if pool is not None:
            if pool.setdefault("scenario", run.problem.scenario) != run.problem.scenario:
                raise InputError("This pool holds the columns of another scenario. Pass a new, empty dict.")
            run.pool = pool.setdefault(self.links, {}) if self.links else pool  # type: ignore[call-overload]
        run.notes["method"] = method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
        with live_line() as show:
            run.callback = callback or show
            return solve(run, search, checkpoint)

    def algorithm(self, method: str | Method = "auto") -> Method:
        """Return what `solve` runs for a `method`. Raises InputError if the model has no method of that name."""
        if not callable(method):
            return named("method", method, self.methods)
        return method if self.around is None or method in self.methods.values() else self.around(method)

    def relax(
        self,
        scenario: Source,
        *,
        solver: str | Backend | None = None,
        method: str = "auto",
        time_limit: float | None = None,
        seed: int = 0,
        callback: Callback | None = None,
        **options: Any,
    ) -> Relaxed:
        """Solve the linear relaxation of the blocks as they are declared. The arguments are those of `solve`.

        Returns:
            Its value, bound, solution and dual values.

        Raises:
            InputError: If the model is not solved through a relaxation, as `delay` and `channels` are not.
        """
        job = self.job(scenario, options, solver, time_limit, seed)
        job.callback = callback
        with job.clock.catching_interrupts():
            return relaxed_by(job, method)

    def verify(self, plan: Plan) -> Verdict:
        """Hold a plan against the blocks, and against the verifier for each rule that they leave unchanged.

        Args:
            plan: Its options are taken from it.

        Returns:
            The verdict. Of the bound, it checks only that it lies on the right side of the objective.
        """
        options = {name: plan.options[each.flag] for name, each in self.parameters.items() if each.flag in plan.options}
        if plan.previous is not None:
            options["keep"] = replace(plan, cells=plan.previous)
        run = self.job_type.on(recognised(self.job(plan, options).problem))
        verdict = verify(replace(plan, scenario=run.problem.scenario), without=run.problem.formulation.changed_rules)
        return replace(verdict, faults=verdict.faults or _faults_under_blocks(run, plan))

    def write(
        self,
        scenario: Source,
        path: str | PathLike[str],
        part: str = "master",
        *,
        solver: str | Backend | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        **options: Any,
    ) -> None:
        """Save a model for another solver. The other arguments are those of `solve`.

        Args:
            scenario: The input.
            path: Its suffix, .lp or .mps, says how to write it.
            part: `master`, `pricing` or `compact`.
        """
        build = named("part", part, self.parts)
        form: Any = Path(path).suffix.lower()[1:]
        if form not in ("lp", "mps"):
            raise InputError(f"{path}: the suffix says how to write the model. End the name in .lp or .mps.")
        model = build(self.job(scenario, options, solver, time_limit, seed))
        size = abs(model.unit)
        matrices = model.matrices()
        matrices = replace(matrices, cost=matrices.cost * size)
        columns, rows = model.names()
        text = model_text(matrices, columns, rows, form, offset=model.offset * size, maximize=model.unit < 0)
        write_atomically(path, text)

    def job(
        self,
        source: Source,
        options: Mapping[str, Any],
        solver: str | Backend | None = None,
        limit: float | None = None,
        seed: int = 0,
        threads: int = 1,
        solver_options: Mapping[str, Any] | None = None,
        solver_log: str | PathLike[str] | None = None,
    ) -> Job:
        """Return a new run that also has the names of earlier releases. The arguments are those of `run`."""
        run = self.run(source, options, solver, limit, seed, threads, solver_options, solver_log)
        job = self.job_type.on(run.problem)
        job.notes |= run.notes
        return job

    def run(
        self,
        source: Source,
        options: Mapping[str, Any],
        solver: str | Backend | None = None,
        limit: float | None = None,
        seed: int = 0,
        threads: int = 1,
        solver_options: Mapping[str, Any] | None = None,
        solver_log: str | PathLike[str] | None = None,
    ) -> Run:
        """Return a new run on the input `source`, with the time `limit`. The other arguments are those of `solve`."""
        _require("time limit", 0 if limit is None else limit, Real, math.inf, "a number of seconds, 0 or more")
        _require("seed", seed, Integral, 2**31 - 1, "a whole number from 0 to 2147483647")
        _require("threads", threads, Integral, 1024, "a whole number from 1 to 1024", least=1)
        clock = Clock(limit)
        if solver_log is not None and isinstance(source, str | PathLike) and same_file(solver_log, source):
            raise InputError(f"{solver_log}: the solver's log would overwrite the input. Choose another name.")
        name, engine = set_up(solver, solver_options, solver_log, seed, threads)
        read = load(source) if isinstance(source, str | PathLike) else source
        scenario = with_declared_links(as_scenario(read), self.links) if self.links else as_scenario(read)
        scenario = self.vocabulary.prepared(scenario)
        given = replace(read, scenario=scenario) if isinstance(read, Plan) else None
        if given is not None and given.cells is not None and self.kind in REARRANGING:
            raise InputError(
                f"The model {self.name} rearranges a frame, but a periodic plan has none. "
                "Solve periodic again, with other deadlines or --channels."
            )
        run = Run(Problem(self, scenario, self.resolve(options), engine, clock, given), clock)
        run.notes |= {"solver": name, "seed": seed}
        if solver_options:
            run.notes["solver_options"] = to_plain(solver_options)
        return run


def _faults_under_blocks(run: Run, plan: Plan) -> tuple[str, ...]:
    if fault := missing_link(run.network, plan):
        return (fault,)
    uses = run.problem.uses_of(plan.routes)
    if plan.routes is None and plan.cells is None:
        uses = run.problem.quantities(plan.slots, uses)["carried"] > 0
    if (accepted := run.check(plan.schedule, uses)) is None:
        return (f"under the model's blocks, {run.refusal}",)
    if not math.isclose(value := accepted.plan.objective, plan.objective, rel_tol=1e-6, abs_tol=1e-6):
        return (f"the plan claims an objective of {plan.objective:.10g}, but the model's is {value:.10g}",)
    return faults_of_decisions(run, plan, accepted)


def _require(name: str, value: Any, kind: type, most: float, wanted: str, least: float = 0) -> None:
    if not (isinstance(value, kind) and least <= value <= most):  # type: ignore[operator]
        raise InputError(f"{name}: {value!r} will not do. Give {wanted}.")
