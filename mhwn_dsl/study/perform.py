"""Do one run, and put whatever comes of it into an answer."""

import json
import math
import pickle
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mhwn_dsl.errors import INTERRUPTED, InfeasibleError, InputError, MhwnError, NoPlanError
from mhwn_dsl.estimates import estimate
from mhwn_dsl.io.plan_schema import plan_from_dict
from mhwn_dsl.io.plan_wording import scope_of_bound, troubles
from mhwn_dsl.network import Plan, Scenario
from mhwn_dsl.network.json_text import to_json
from mhwn_dsl.network.plan import PLAN_FORMAT
from mhwn_dsl.network.problems import suggestion
from mhwn_dsl.network.values import to_number, to_plain
from mhwn_dsl.study.runs import ESTIMATE, FIGURES, KEPT, PICKLE, Answer, Outcome, StudyRun, failure, storable

MEASURES = {"energy": "energy", "delay": "delay", "fair": "smallest flow"}
SOLVE_KINDS = {"time_limit": float, "gap": float, "threads": int}
ESTIMATE_OPTIONS = ("method", "buffer_db")


def perform(run: StudyRun) -> Answer:
    """Do a `run`, with any variant's files in the current folder. An interrupt raises, and gives no answer."""
    log = Path("solver.log")
    log.unlink(missing_ok=True)
    outcome, result = _answer(run, log if run.keeps_log else None)
    return replace(outcome, log=log.read_text(errors="replace") if log.exists() else ""), result


def _answer(run: StudyRun, log: Path | None) -> Answer:
    try:
        data = json.loads(run.input)
        given = plan_from_dict(data) if data["format"] == PLAN_FORMAT else Scenario.from_dict(data)
        return _estimate(given, dict(run.options)) if run.model == ESTIMATE else _solve(given, run, log)
    except InfeasibleError as error:
        return failure(str(error), "infeasible"), None
    except NoPlanError as error:
        if error.exit_code == INTERRUPTED:
            raise KeyboardInterrupt from None
        return failure(str(error), "no plan"), None
    except MhwnError as error:
        return failure(str(error)), None
    except (Exception, SystemExit) as error:
        return failure(f"{run.model}: {type(error).__name__}: {error}"), None


def _solve(given: Scenario | Plan, run: StudyRun, log: Path | None) -> Answer:
    from mhwn_dsl.catalogue import find_model  # loads linopy, which an estimate does without

    model = pickle.loads(run.code[PICKLE]) if PICKLE in run.code else find_model(run.model)
    kinds = SOLVE_KINDS | {name: parameter.kind for name, parameter in model.parameters.items()}
    options = {name: _as(kinds.get(name), value) for name, value in run.options.items()}
    if KEPT in run.code:
        options["keep"] = plan_from_dict(json.loads(run.code[KEPT]))
    plan = model.solve(given, solver=run.solver, seed=run.seed, solver_log=log, **options)
    if plan.run["stopped"] == "interrupt":
        raise KeyboardInterrupt
    outcome = Outcome(
        plan.status,
        plan.objective,
        plan.bound,
        None if plan.gap == math.inf else plan.gap,
        measure=plan.options.get("objective-block") or _measure(plan),
        length=plan.length,
        total_energy=sum(plan.energy.values()) if plan.energy else None,
        total_flow=sum(plan.flows.values()) if plan.flows else None,
        seconds=plan.run["seconds"],
        stopped=plan.run["stopped"],
        message=storable(" ".join(filter(None, [troubles(plan), scope_of_bound(plan)]))),
        figures=_figures(plan),
    )
    return outcome, plan.to_json()


def _measure(plan: Plan) -> str:
    """Say what the built-in objective of a `plan` counts."""
    if plan.cells is None:
        return MEASURES.get(plan.kind, "frame length")
    if plan.options.get("objective") == "streams":
        return "carried weight"
    return "latency over deadline" if plan.previous is None else "new cells"


def _figures(plan: Plan) -> dict[str, float]:
    """Return the figures of a `plan`'s search, and the variant's own variables that are single numbers."""
    figures = {name: plan.run[name] for name in FIGURES if name in plan.run}
    if plan.cells is not None:
        figures |= {"cells": len(plan.cells), "left_out": len(plan.left_out)}
    figures |= {f"seconds_{name}": seconds for name, seconds in plan.run["time"].items()}
    return figures | {f"value_{name}": float(array) for name, array in plan.decisions.items() if not array.dims}


def _as(kind: type | None, value: Any) -> Any:
    """Convert a value to the option's `kind`, such as "2.5" to a number. The model refuses what does not fit."""
    if kind in (int, float) and isinstance(value, str):
        with suppress(ValueError):
            return to_plain(to_number(value))
    return str(value) if kind is str and type(value) is int else value


def _estimate(given: Scenario | Plan, options: dict[str, Any]) -> Answer:
    for name in options:
        if name not in ESTIMATE_OPTIONS:
            raise InputError(f"an estimate has no option {name}; {suggestion(name, ESTIMATE_OPTIONS)}")
    began = time.monotonic()
    result = estimate(given, **options)
    outcome = Outcome(
        ESTIMATE,
        min(result.flows[stream.id] / stream.weight for stream in result.scenario.streams),
        measure=MEASURES["fair"],
        total_flow=sum(result.flows.values()),
        seconds=round(time.monotonic() - began, 3),
        message=result.caveat,
    )
    return outcome, to_json(result.to_dict())
